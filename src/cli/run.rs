use clap::Args;

use super::{Exit, Shared, sitting};
use crate::base::error::{Error, Result};
use crate::config::suite::{self, BUILT_IN, LOT_SUITE, Suite};
use crate::journal::Particulars;

/// Run suites on the one reader and tag at hand
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof run                                        every suite, on the simulator
  tagproof run modbus --rig rig.toml                  judge a reader
  tagproof run timing range --rig rig.toml            judge a tag
  tagproof run endurance --rig rig.toml --allow wear")]
pub struct Run {
    /// modbus, data-format, timing, range, endurance, or a suite file [default: those five]
    #[arg(value_name = "SUITE")]
    suites: Vec<String>,
    #[command(flatten)]
    particulars: Particulars,
}

impl Run {
    pub(super) fn execute(mut self, shared: &Shared) -> Result<Exit> {
        if self.suites.is_empty() {
            self.suites = BUILT_IN
                .iter()
                .map(|&(name, _)| name.to_owned())
                .filter(|name| name != LOT_SUITE)
                .collect();
        }
        let mut suites: Vec<Suite> = Vec::new();
        for name in &self.suites {
            let suite = suite::load(name, &shared.set)?;
            if !suite.stages.is_empty() {
                return Err(Error::Input(format!(
                    "{name} inspects a lot; use `tagproof inspect --suite {name}`"
                )));
            }
            let overlaps = |earlier: &&Suite| {
                earlier.checks.iter().any(|family| suite.checks.contains(family))
            };
            if let Some(earlier) = suites.iter().find(overlaps) {
                return Err(Error::Input(format!(
                    "{name} repeats checks of {}; run them one at a time",
                    earlier.name
                )));
            }
            suites.push(suite);
        }
        // The tag's verdicts rest on the reader, and a worn tag would spoil the others.
        suites.sort_by_key(|suite| {
            (!suite.uses(suite::Family::Modbus), suite.uses(suite::Family::Endurance))
        });
        sitting::begin(
            shared,
            &shared.setup(shared.rigs()?, suites, None, shared.seed(), self.particulars)?,
        )
    }
}
