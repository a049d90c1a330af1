//! This module lists the files to decode in a folder, or those that match a wildcard pattern.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};

pub const WILDCARDS: [char; 2] = ['*', '?'];
const MAX_FOLDER_DEPTH: usize = 32;
/// Windows creates these files in folders. They never hold tag data.
const WINDOWS_SYSTEM_FILES: [&str; 2] = ["thumbs.db", "desktop.ini"];

/// Lists the files and subfolders of `folder`, which is `depth` levels below a folder that the user named.
pub fn list_folder(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    if depth > MAX_FOLDER_DEPTH {
        return Err(Error::in_file(
            folder,
            text!(
                "folders are nested more than {max_depth} levels deep",
                max_depth = MAX_FOLDER_DEPTH
            ),
        ));
    }
    let listed = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    listed.map(filter_and_sort).map_err(|cause| Error::in_file(folder, cause))
}

/// Returns the paths that match a pattern. Windows shells do not expand wildcards, so the program must. As
/// on Windows, case is ignored and `[` is an ordinary character.
pub fn expand_pattern(pattern: &str) -> Result<Vec<PathBuf>> {
    let pattern_error = |cause: Text| Error::in_file(Path::new(pattern), cause);
    let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
    let found = glob::glob_with(&pattern.replace('[', "[[]"), options)
        .map_err(|cause| pattern_error(Text::from_library(cause.msg)))?
        .collect::<Result<_, _>>()
        .map_err(|cause| Error::in_file(cause.path(), cause.error()))?;
    let paths = filter_and_sort(found);
    if paths.is_empty() {
        return Err(pattern_error(text!("no file matches this pattern")));
    }
    Ok(paths)
}

/// Sorts the paths, and removes hidden, temporary and system files, and anything that is unsafe to read.
fn filter_and_sort(mut paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        // A link to a folder may form a loop, and reading a pipe or a device may never end.
        let readable = path.is_file() || (path.is_dir() && !path.is_symlink());
        readable && !name.starts_with(['.', '~']) && !WINDOWS_SYSTEM_FILES.contains(&name.as_str())
    });
    paths.sort();
    paths
}
