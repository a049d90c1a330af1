//! The options that the commands share.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::app::sitting as session;
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::base::text::{Lang, Text};
use crate::config::Permission;
use crate::config::rig::Rig;
use crate::config::suite::{Setting, Suite};
use crate::journal::Store;
use crate::journal::{Lot, Particulars, Setup};
use crate::report;
use crate::sim::fault::{Faults, Injection};

#[derive(Debug, Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// A rig file, or `sim` (the default); repeat it to use several readers at once
    #[arg(long, global = true, value_name = "FILE|sim")]
    pub rig: Vec<String>,
    /// Where the store and the reports are
    #[arg(long, global = true, value_name = "DIR", default_value = "reports/runs")]
    pub out: PathBuf,
    /// Print the result alone, as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// For the draw and the simulator; random unless set, and always reported
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// The language of reports, findings and prompts
    #[arg(long, global = true, value_enum, ignore_case = true, default_value_t)]
    pub lang: Lang,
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
    pub fn say(&self, text: &Text) -> String {
        text.get(self.lang).to_owned()
    }

    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(Random::fresh_seed)
    }

    pub fn rigs(&self) -> Result<Vec<Rig>> {
        if self.rig.is_empty() {
            return Ok(vec![Rig::load("sim")?]);
        }
        let rigs: Vec<Rig> = self.rig.iter().map(|name| Rig::load(name)).collect::<Result<_>>()?;
        let simulated = |rig: &Rig| rig.reader.port.is_simulated();
        if rigs.iter().any(simulated) && !rigs.iter().all(simulated) {
            return Err(Error::input("--rig: one run cannot mix the simulator with other rigs"));
        }
        for (index, rig) in rigs.iter().enumerate().skip(1) {
            let name = &self.rig[index];
            if !simulated(rig)
                && rigs[..index].iter().any(|earlier| earlier.reader.port == rig.reader.port)
            {
                return Err(Error::Input(format!(
                    "{name}: another --rig has the port {} too",
                    rig.reader.port
                )));
            }
            if (rig.lab.decision_rule, rig.lab.uncertainty)
                != (rigs[0].lab.decision_rule, rigs[0].lab.uncertainty)
            {
                return Err(Error::Input(format!(
                    "{name}: the rigs of one run need the same decision rule and uncertainties"
                )));
            }
        }
        Ok(rigs)
    }

    pub fn setup(
        &self,
        rigs: Vec<Rig>,
        suites: Vec<Suite>,
        lot: Option<Lot>,
        seed: u64,
        particulars: Particulars,
    ) -> Result<Setup> {
        if !self.fault.is_empty() && !rigs[0].reader.port.is_simulated() {
            return Err(Error::input("--fault is for the simulator, and this rig is not it"));
        }
        let setup = session::setup(rigs, suites, lot, seed, Faults(self.fault.clone()));
        Ok(Setup { allowed: self.allow.clone(), particulars, ..setup })
    }

    /// The store, and a run in it: by its name or its folder, or else the latest.
    pub fn stored_run(&self, typed: Option<&str>) -> Result<(Store, String)> {
        let no_runs = || Error::in_file(&self.out, "there are no runs here; is --out right?");
        let path = typed.map(Path::new);
        let beside = path
            .filter(|path| path.is_dir())
            .and_then(Path::parent)
            .map(Store::open)
            .transpose()?
            .flatten();
        let store = beside.map_or_else(|| Store::open(&self.out)?.ok_or_else(no_runs), Ok)?;
        let mut runs = store.runs()?;
        let Some(path) = path else { return Ok((store, runs.pop().ok_or_else(no_runs)?)) };
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let run = if runs.contains(&name) { name } else { report::run_of(path).unwrap_or(name) };
        Ok((store, run))
    }
}
