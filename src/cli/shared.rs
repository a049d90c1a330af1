//! The options that the commands share.

use std::path::PathBuf;

use clap::Args;

use crate::app::start::Job;
use crate::base::random::Random;
use crate::base::text::{Lang, Text};
use crate::config::Permission;
use crate::config::suite::Setting;
use crate::journal::{Particulars, Record};
use crate::sim::fault::Injection;

const USUAL_FOLDER: &str = if cfg!(windows) { "reports\\runs" } else { "reports/runs" };

#[derive(Debug, Clone, Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// A rig file, `sim` (the default) or `sim-uhf`; repeat it to use several readers at once
    #[arg(long, global = true, value_name = "FILE|sim")]
    pub rig: Vec<String>,
    /// Where the store and the reports are
    #[arg(long, global = true, value_name = "DIR", default_value = USUAL_FOLDER)]
    pub out: PathBuf,
    /// Print the result alone, as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// For the draw and the simulator; random unless set, and always reported
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// The language of reports, findings and prompts [default: the run's own, or en]
    #[arg(long = "lang", global = true, value_enum, ignore_case = true, value_name = "LANG")]
    pub asked_lang: Option<Lang>,
    /// Who makes the entries [default: the rig file's operator]
    #[arg(long, global = true, value_name = "NAME")]
    pub by: Option<String>,
    /// Change a suite's parameter, as in endurance.cycles=500
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<Setting>,
    /// Permit what cannot be undone on hardware
    #[arg(
        long,
        global = true,
        value_enum,
        ignore_case = true,
        value_delimiter = ',',
        value_name = "LIST"
    )]
    pub allow: Vec<Permission>,
    /// Give the simulator a fault, as in slow-tag=3%; `selftest --list` has them all
    #[arg(long, global = true, value_delimiter = ',', value_name = "NAME[=SHARE%]")]
    pub fault: Vec<Injection>,
}

impl Shared {
    pub fn lang(&self) -> Lang {
        self.asked_lang.unwrap_or_default()
    }

    /// The same options, in the run's language unless another was asked for.
    pub fn for_run(&self, record: &Record) -> Self {
        Self { asked_lang: self.asked_lang.or(Some(record.lang)), ..self.clone() }
    }

    pub fn say(&self, text: &Text) -> String {
        text.get(self.lang()).to_owned()
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(Random::fresh_seed)
    }

    pub fn job(&self, particulars: Particulars) -> Job {
        Job {
            rigs: self.rig.clone(),
            settings: self.set.clone(),
            seed: self.seed(),
            faults: self.fault.clone(),
            allowed: self.allow.clone(),
            lang: self.lang(),
            particulars,
        }
    }
}
