//! This module is the `run` command, which runs suites on a single reader and tag.

use clap::Args;

use super::output::print_stderr;
use super::{Exit, SharedOptions, sitting};
use crate::app::start;
use crate::base::error::Result;
use crate::journal::JobDetails;

/// Run test suites on a single reader and tag
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof run                                        every suite, on the simulator
  tagproof run modbus --rig rig.toml                  judge a reader
  tagproof run timing range --rig rig.toml            judge a tag
  tagproof run uhf-range --rig llrp.toml --allow overwrite
  tagproof run endurance --rig rig.toml --allow wear")]
pub struct RunArgs {
    /// modbus, data-format, timing, range, endurance, uhf-range, or a suite file [default: the first five; on an LLRP reader, data-format and uhf-range]
    #[arg(value_name = "SUITE")]
    suites: Vec<String>,
    #[command(flatten)]
    job_details: JobDetails,
}

impl RunArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        let setup = start::plain_run(&shared.job(self.job_details), &shared.out, &self.suites)?;
        let warnings = start::equipment_warnings(&setup);
        warnings.iter().for_each(|warning| print_stderr(shared.translate(warning)));
        sitting::start_run(shared, &setup, None)
    }
}
