//! This module is the `resume` command, which continues an unfinished run.

use std::path::PathBuf;

use clap::Args;

use super::{Exit, SharedOptions, sitting};
use crate::app::resume::{self, ResumeChanges};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::text;
use crate::input::ManifestOptions;

/// Continue a run from where it stopped
#[derive(Debug, Args)]
#[command(after_help = "\
A run keeps its own copy of its suites, rig, draw and language. Give --rig only if a reader has
moved or been replaced, and --allow for a permission that the run does not have yet.

Examples:
  tagproof resume
  tagproof resume L-0412 --allow wear")]
pub struct ResumeArgs {
    /// A run's name or a lot's id [default: the unfinished run]
    pub(super) run: Option<String>,
    /// The lot's packing list; needed only when more tags must be drawn from it
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    #[command(flatten)]
    list_options: ManifestOptions,
}

impl ResumeArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        if !shared.set.is_empty() || !shared.fault.is_empty() || shared.seed.is_some() {
            return Err(Error::input(text!(
                "--set, --fault and --seed cannot be changed after a run has started; resume without them"
            )));
        }
        let stop = system::catch_interruptions();
        let packing_list = self.list.map(|path| (path, self.list_options));
        let changes =
            ResumeChanges { rigs: &shared.rig, lang: shared.requested_lang, packing_list };
        sitting::work_on_run(
            shared,
            resume::reopen(&shared.out, self.run.as_deref(), &changes)?,
            stop,
        )
    }
}
