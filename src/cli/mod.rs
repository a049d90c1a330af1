//! This module is the command line. Each command has its own file, which only parses arguments and prints
//! results.

mod authorise;
mod backup;
mod completions;
mod decode;
mod doctor;
mod double_click;
mod encode;
mod enter;
mod history;
mod init;
mod inspect;
mod keygen;
mod output;
mod passphrase;
mod plan;
mod progress;
mod report;
mod resume;
mod run;
mod save;
mod selftest;
mod shared_options;
mod simulate;
mod sitting;
mod stability;
mod station;
mod store_location;
mod summary;
mod terminal;
mod trace;
mod usage;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::output::print_error;
use self::shared_options::SharedOptions;
use crate::app::runs::{self, RunPurpose};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::outcome::Verdict;

/// Conformance harness for the RFID tags on gas cylinders and their readers
#[derive(Parser)]
#[command(
    name = "tagproof",
    version = crate::journal::VERSION_LINE,
    max_term_width = 100,
    after_help = "\
Examples:
  tagproof inspect                          a simulated lot of 1,200 tags
  tagproof station                          inspect a lot in a browser
  tagproof run modbus --rig rig.toml        judge a reader

Exit codes: 0 pass, 1 fail, 2 wrong command or input, 3 inconclusive"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: SharedOptions,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::InspectArgs),
    Station(station::StationArgs),
    Run(run::RunArgs),
    Resume(resume::ResumeArgs),
    Enter(enter::EnterArgs),
    Report(report::ReportArgs),
    Authorise(authorise::AuthoriseArgs),
    Verify(verify::VerifyArgs),
    Keygen(keygen::KeygenArgs),
    History(history::HistoryArgs),
    Backup(backup::BackupArgs),
    Plan(plan::PlanArgs),
    Decode(decode::DecodeArgs),
    Encode(encode::EncodeArgs),
    Trace(trace::TraceArgs),
    Simulate(simulate::SimulateArgs),
    Selftest(selftest::SelftestArgs),
    Doctor(doctor::DoctorArgs),
    Init(init::InitArgs),
    Completions(completions::CompletionsArgs),
}

/// The exit code of a command. Users' scripts depend on these numbers, so they must not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Pass = 0,
    Fail = 1,
    WrongInput = 2,
    Inconclusive = 3,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Inconclusive | Verdict::Skipped => Self::Inconclusive,
        }
    }
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Input => Self::WrongInput,
            ErrorKind::Storage => Self::Inconclusive,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Runs the `tagproof` command with this process's arguments.
pub fn main() -> ExitCode {
    if let Some(lang) = double_click::language_if_started() {
        return double_click::open_station(lang);
    }
    let Cli { command, shared } = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage::print_parse_error(&error),
    };
    let stored_run = command.stored_run().map(|(name, purpose)| (name.cloned(), purpose));
    let exit = command.execute(&shared).unwrap_or_else(|error| {
        let language_of_run = || {
            let (name, purpose) = stored_run?;
            runs::language_of(&shared.out, name.as_deref(), purpose)
        };
        print_error(&error, shared.requested_lang.or_else(language_of_run).unwrap_or_default());
        Exit::from(&error)
    });
    exit.into()
}

impl Command {
    /// Returns the run's name, if the user gave one, and what the command needs the run for. Returns `None`
    /// for a command whose errors are not shown in a stored run's language.
    fn stored_run(&self) -> Option<(Option<&String>, RunPurpose)> {
        match self {
            Self::Resume(command) => Some((command.run.as_ref(), RunPurpose::Resuming)),
            Self::Enter(command) => Some((command.run.as_ref(), RunPurpose::Entering)),
            Self::Report(command) => Some((command.run.as_ref(), RunPurpose::Viewing)),
            Self::Authorise(command) => Some((command.run.as_ref(), RunPurpose::Viewing)),
            _ => None,
        }
    }

    fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        store_location::warn_if_unsafe(&self, shared);
        match self {
            Self::Inspect(command) => command.execute(shared),
            Self::Station(command) => command.execute(shared),
            Self::Run(command) => command.execute(shared),
            Self::Resume(command) => command.execute(shared),
            Self::Enter(command) => command.execute(shared),
            Self::Report(command) => command.execute(shared),
            Self::Authorise(command) => command.execute(shared),
            Self::Verify(command) => command.execute(shared),
            Self::Keygen(command) => command.execute(shared),
            Self::History(command) => command.execute(shared),
            Self::Backup(command) => command.execute(shared),
            Self::Plan(command) => command.execute(shared),
            Self::Decode(command) => command.execute(shared),
            Self::Encode(command) => command.execute(shared),
            Self::Trace(command) => command.execute(shared),
            Self::Simulate(command) => command.execute(shared),
            Self::Selftest(command) => command.execute(shared),
            Self::Doctor(command) => command.execute(shared),
            Self::Init(command) => command.execute(shared),
            Self::Completions(command) => Ok(command.execute()),
        }
    }
}
