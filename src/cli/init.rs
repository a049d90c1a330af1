use std::io::Write;
use std::path::Path;

use clap::Args;

use super::Exit;
use super::output::print;
use crate::base::error::{Error, Result};
use crate::config::suite::BUILT_IN;

const RIG: &str = include_str!("../../rigs/modbus-serial.toml");

/// Write editable suites and a rig file into the current folder
#[derive(Debug, Args)]
#[command(after_help = "\
Examples:
  tagproof init
  tagproof run suites/timing.toml --rig rig.toml
  tagproof inspect --suite suites/db31-lot.toml")]
pub struct Init {}

impl Init {
    pub(super) fn execute(self) -> Result<Exit> {
        let suites = BUILT_IN
            .map(|(name, source)| (Path::new("suites").join(format!("{name}.toml")), source));
        std::fs::create_dir_all("suites")
            .map_err(|cause| Error::in_file(Path::new("suites"), cause))?;
        for (path, source) in suites.into_iter().chain([("rig.toml".into(), RIG)]) {
            match std::fs::File::create_new(&path)
                .and_then(|mut file| file.write_all(source.as_bytes()))
            {
                Ok(()) => print(format!("wrote {}", path.display())),
                Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {
                    print(format!("kept  {}", path.display()))
                }
                Err(cause) => return Err(Error::in_file(&path, cause)),
            }
        }
        print(
            "\nA suite's name means the built-in one. To use your copy, give its path: tagproof run suites/timing.toml",
        );
        Ok(Exit::Pass)
    }
}
