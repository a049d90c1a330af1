//! This module writes editable copies of the built-in suites, examples of a rig file and the lab
//! file, and a supplier's declaration.

use std::path::Path;

use super::enter::declaration_template;
use crate::base::error::{Error, Result};
use crate::base::new_file;
use crate::config::rig::LabFile;
use crate::config::suite::BUILT_IN;

const EXAMPLE_RIG: &str = include_str!("../../rigs/modbus-serial.toml");
const EXAMPLE_LAB: &str = include_str!("../../rigs/lab/lab.toml");

/// Writes the lab file into `out`, and the other files into the current folder. An existing file is never
/// replaced. `on_file` is called with each path, and with whether the file was written.
pub fn write_files(out: &Path, on_file: impl Fn(&Path, bool)) -> Result<()> {
    let folder = Path::new("suites");
    let suites = BUILT_IN.map(|(name, source)| (folder.join(format!("{name}.toml")), source));
    let declaration = declaration_template();
    let others = [
        ("rig.toml".into(), EXAMPLE_RIG),
        ("declaration.toml".into(), &declaration),
        (LabFile::path_in(out), EXAMPLE_LAB),
    ];
    for folder in [folder, out] {
        std::fs::create_dir_all(folder).map_err(|cause| Error::in_file(folder, cause))?;
    }
    for (path, source) in suites.into_iter().chain(others) {
        on_file(
            &path,
            new_file::write(&path, source).map_err(|cause| Error::in_file(&path, cause))?,
        );
    }
    Ok(())
}
