//! The command line: one file to a command, for parsing and printing only.

mod completions;
mod decode;
mod doctor;
mod double_click;
mod encode;
mod enter;
mod history;
mod init;
mod inspect;
mod output;
mod plan;
mod progress;
mod report;
mod resume;
mod run;
mod save;
mod selftest;
mod shared;
mod simulate;
mod sitting;
mod station;
mod summary;
mod terminal;
mod trace;
mod usage;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::output::complain;
use self::shared::Shared;
use crate::app::runs::{self, Purpose};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::outcome::Verdict;

/// Conformance harness for the RFID tags on gas cylinders and their readers
#[derive(Parser)]
#[command(
    name = "tagproof",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  tagproof inspect                          a simulated lot of 1,200 tags
  tagproof station                          the same work, in a browser
  tagproof run modbus --rig rig.toml        judge a reader

Exit codes: 0 pass, 1 fail, 2 wrong command or input, 3 inconclusive"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Subcommand)]
enum Command {
    Inspect(inspect::Inspect),
    Station(station::Station),
    Run(run::Run),
    Resume(resume::Resume),
    Enter(enter::Enter),
    Report(report::Report),
    History(history::History),
    Plan(plan::Plan),
    Decode(decode::Decode),
    Encode(encode::Encode),
    Trace(trace::Trace),
    Simulate(simulate::Simulate),
    Selftest(selftest::Selftest),
    Doctor(doctor::Doctor),
    Init(init::Init),
    Completions(completions::Completions),
}

/// How a command ends. The numbers are a contract.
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
    if let Some(lang) = double_click::language() {
        return double_click::open_the_station(lang);
    }
    let Cli { command, shared } = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage::refuse(&error),
    };
    let run = command.run().map(|(named, purpose)| (named.cloned(), purpose));
    let exit = command.execute(&shared).unwrap_or_else(|error| {
        let of_the_run = || {
            let (named, purpose) = run?;
            runs::language_of(&shared.out, named.as_deref(), purpose)
        };
        complain(&error, shared.asked_lang.or_else(of_the_run).unwrap_or_default());
        Exit::from(&error)
    });
    exit.into()
}

impl Command {
    /// How the command finds its run, if it works on one that is stored.
    fn run(&self) -> Option<(Option<&String>, Purpose)> {
        match self {
            Self::Resume(command) => Some((command.run.as_ref(), Purpose::Resuming)),
            Self::Enter(command) => Some((command.run.as_ref(), Purpose::Entering)),
            Self::Report(command) => Some((command.run.as_ref(), Purpose::Looking)),
            _ => None,
        }
    }

    fn execute(self, shared: &Shared) -> Result<Exit> {
        match self {
            Self::Inspect(command) => command.execute(shared),
            Self::Station(command) => command.execute(shared),
            Self::Run(command) => command.execute(shared),
            Self::Resume(command) => command.execute(shared),
            Self::Enter(command) => command.execute(shared),
            Self::Report(command) => command.execute(shared),
            Self::History(command) => command.execute(shared),
            Self::Plan(command) => command.execute(shared),
            Self::Decode(command) => command.execute(shared),
            Self::Encode(command) => command.execute(shared),
            Self::Trace(command) => command.execute(shared),
            Self::Simulate(command) => command.execute(shared),
            Self::Selftest(command) => command.execute(shared),
            Self::Doctor(command) => command.execute(shared),
            Self::Init(command) => command.execute(),
            Self::Completions(command) => Ok(command.execute()),
        }
    }
}
