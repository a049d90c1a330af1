//! This module writes a new file for the user, and never overwrites an existing one.

use std::io::{self, Write};
use std::path::Path;

/// Creates the file and writes `content` to it. Returns `false` if a file of that name already exists. If
/// writing fails, the incomplete file is removed.
pub fn write(path: &Path, content: &str) -> io::Result<bool> {
    let mut file = match std::fs::File::create_new(path) {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Ok(false),
        opened => opened?,
    };
    let written = file.write_all(content.as_bytes());
    drop(file);
    written.map(|()| true).inspect_err(|_| drop(std::fs::remove_file(path)))
}
