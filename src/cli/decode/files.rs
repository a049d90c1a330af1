//! The files that a folder or a pattern stands for.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};

pub const WILDCARDS: [char; 2] = ['*', '?'];
const DEEPEST_FOLDER: usize = 32;
/// What Windows leaves in folders.
const CLUTTER: [&str; 2] = ["thumbs.db", "desktop.ini"];

pub fn entries(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    if depth > DEEPEST_FOLDER {
        return Err(Error::in_file(
            folder,
            text!(
                "folders are nested more than {deepest_folder} deep",
                deepest_folder = DEEPEST_FOLDER
            ),
        ));
    }
    let listed = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    listed.map(worth_reading).map_err(|cause| Error::in_file(folder, cause))
}

/// Windows' shells leave wildcards to the program. As there, case is ignored and a bracket is
/// part of a name.
pub fn matching(pattern: &str) -> Result<Vec<PathBuf>> {
    let refused = |cause: Text| Error::in_file(Path::new(pattern), cause);
    let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
    let found = glob::glob_with(&pattern.replace('[', "[[]"), options)
        .map_err(|cause| refused(Text::from_library(cause.msg)))?
        .collect::<Result<_, _>>()
        .map_err(|cause| Error::in_file(cause.path(), cause.error()))?;
    Some(worth_reading(found))
        .filter(|paths| !paths.is_empty())
        .ok_or_else(|| refused(text!("no file fits this pattern")))
}

fn worth_reading(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        // A link to a folder may lead in a circle, and a pipe or a device may never end.
        let readable = path.is_file() || (path.is_dir() && !path.is_symlink());
        readable && !name.starts_with(['.', '~']) && !CLUTTER.contains(&name.as_str())
    });
    paths.sort();
    paths
}
