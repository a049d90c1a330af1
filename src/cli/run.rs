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
  tagproof run uhf-range --rig llrp.toml --allow overwrite
  tagproof run endurance --rig rig.toml --allow wear")]
pub struct Run {
    /// modbus, data-format, timing, range, endurance, uhf-range, or a suite file [default: the first five; on an LLRP reader, data-format and uhf-range]
    #[arg(value_name = "SUITE")]
    suites: Vec<String>,
    #[command(flatten)]
    particulars: Particulars,
}

impl Run {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        sitting::begin(
            shared,
            &start::plain_run(&shared.job(self.particulars), &self.suites)?,
            None,
        )
    }
}
