//! This module defines the options that every command accepts.

use std::path::PathBuf;

use clap::Args;

use crate::app::start::RunOptions;
use crate::base::random::Random;
use crate::base::text::{Lang, Text};
use crate::config::Permission;
use crate::config::suite::Setting;
use crate::journal::{JobDetails, Record};
use crate::sim::fault::InjectedFault;

const DEFAULT_OUT_FOLDER: &str = if cfg!(windows) { "reports\\runs" } else { "reports/runs" };

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Shared options")]
pub struct SharedOptions {
    /// A rig file, `sim` (the default) or `sim-uhf`; repeat the option to use several readers at once
    #[arg(long, global = true, value_name = "FILE|sim")]
    pub rig: Vec<String>,
    /// The folder that holds the store and the reports
    #[arg(long, global = true, value_name = "DIR", default_value = DEFAULT_OUT_FOLDER)]
    pub out: PathBuf,
    /// Print only the result, as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// The seed for the draw and the simulator; it is random unless given, and is always reported
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// The language of reports, findings and prompts [default: the run's own, or en]
    #[arg(long = "lang", global = true, value_enum, ignore_case = true, value_name = "LANG")]
    pub requested_lang: Option<Lang>,
    /// Your name, which is recorded with each reading and entry [default: the rig file's operator]
    #[arg(long, global = true, value_name = "NAME")]
    pub by: Option<String>,
    /// Change a suite's parameter, for example endurance.cycles=500
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<Setting>,
    /// Allow tests that can change a real tag or reader permanently
    #[arg(
        long,
        global = true,
        value_enum,
        ignore_case = true,
        value_delimiter = ',',
        value_name = "LIST"
    )]
    pub allow: Vec<Permission>,
    /// Give the simulator a fault, for example slow-tag=3%; `selftest --list` lists all faults
    #[arg(long, global = true, value_delimiter = ',', value_name = "NAME[=SHARE%]")]
    pub fault: Vec<InjectedFault>,
}

impl SharedOptions {
    pub fn lang(&self) -> Lang {
        self.requested_lang.unwrap_or_default()
    }

    /// Returns a copy of these options that uses the run's language, unless `--lang` was given.
    pub fn for_run(&self, record: &Record) -> Self {
        Self { requested_lang: self.requested_lang.or(Some(record.lang)), ..self.clone() }
    }

    /// Returns the text in the chosen language.
    pub fn translate(&self, text: &Text) -> String {
        text.get(self.lang()).to_owned()
    }

    /// Returns the value of `--seed`. Without that option, each call returns a new random seed.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(Random::fresh_seed)
    }

    pub fn job(&self, job_details: JobDetails) -> RunOptions {
        RunOptions {
            rigs: self.rig.clone(),
            settings: self.set.clone(),
            seed: self.seed(),
            faults: self.fault.clone(),
            allowed: self.allow.clone(),
            lang: self.lang(),
            job_details,
        }
    }
}
