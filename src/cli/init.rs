use clap::Args;

use super::Exit;
use super::output::print;
use crate::app::init;
use crate::base::error::Result;

/// Write editable suites, a rig file and a blank declaration into the current folder
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof init
  tagproof run suites/timing.toml --rig rig.toml
  tagproof inspect --suite suites/db31-lot.toml")]
pub struct Init {}

impl Init {
    pub(super) fn execute(self) -> Result<Exit> {
        init::write_files(|path, is_new| {
            print(format!("{} {}", if is_new { "wrote" } else { "kept " }, path.display()))
        })?;
        print(
            "\nA suite's name means the built-in one. To use your copy, give its path: tagproof run suites/timing.toml",
        );
        Ok(Exit::Pass)
    }
}
