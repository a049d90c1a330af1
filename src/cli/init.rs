//! This module is the `init` command, which writes example files for the user to edit.

use clap::Args;

use super::output::print;
use super::{Exit, SharedOptions};
use crate::app::init;
use crate::base::error::Result;

/// Write editable suites, a rig file and a blank declaration into the current folder, and lab.toml into --out
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof init
  tagproof run suites/timing.toml --rig rig.toml
  tagproof inspect --suite suites/db31-lot.toml")]
pub struct InitArgs {}

impl InitArgs {
    pub(super) fn execute(self, shared: &SharedOptions) -> Result<Exit> {
        init::write_files(&shared.out, |path, is_new| {
            print(format!("{} {}", if is_new { "wrote" } else { "kept " }, path.display()))
        })?;
        print(
            "\nA name such as `timing` always selects the built-in suite. To use your copy, give its path: tagproof run suites/timing.toml",
        );
        Ok(Exit::Pass)
    }
}
