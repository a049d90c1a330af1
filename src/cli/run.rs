use clap::Args;

use super::{Exit, Shared, sitting};
use crate::app::start;
use crate::base::error::Result;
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
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        sitting::begin(shared, &start::plain_run(&shared.job(self.particulars), &self.suites)?)
    }
}
