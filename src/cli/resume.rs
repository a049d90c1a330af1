use std::path::PathBuf;

use clap::Args;

use super::{Exit, Shared, sitting};
use crate::app::resume::{self, Changes};
use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::text;
use crate::input::ManifestOptions;

/// Go on with a run where it stopped
#[derive(Debug, Args)]
#[command(after_help = "\
A run keeps its own copy of its suites, rig, draw and language. Give --rig only if a reader has
moved or been replaced, and --allow for a permission that the run lacks.

Examples:
  tagproof resume
  tagproof resume L-0412 --allow wear")]
pub struct Resume {
    /// A run's name or a lot's id [default: the one that is unfinished]
    pub(super) run: Option<String>,
    /// The packing list again, when more tags must be drawn from it
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    #[command(flatten)]
    list_options: ManifestOptions,
}

impl Resume {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if !shared.set.is_empty() || !shared.fault.is_empty() || shared.seed.is_some() {
            return Err(Error::input(text!(
                "a run keeps the --set, --fault and --seed that it began with"
            )));
        }
        let stop = system::catch_interruptions();
        let packing_list = self.list.map(|path| (path, self.list_options));
        let changes = Changes { rigs: &shared.rig, lang: shared.asked_lang, packing_list };
        sitting::work(shared, resume::reopen(&shared.out, self.run.as_deref(), &changes)?, stop)
    }
}
