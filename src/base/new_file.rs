//! This module writes a new file for the user, and never overwrites an existing one.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::Path;

/// Creates the file and writes `content` to it. Returns `false` if a file of that name already exists. If
/// writing fails, the incomplete file is removed.
pub fn write(path: &Path, content: &str) -> io::Result<bool> {
    create(path, content, &mut OpenOptions::new())
}

/// Writes a new file that only its owner may read. On Windows the file has the permissions of its folder.
pub fn write_private(path: &Path, content: &str) -> io::Result<bool> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    create(path, content, &mut options)
}

fn create(path: &Path, content: &str, options: &mut OpenOptions) -> io::Result<bool> {
    let mut file = match options.write(true).create_new(true).open(path) {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Ok(false),
        opened => opened?,
    };
    let written = file.write_all(content.as_bytes());
    drop(file);
    written.map(|()| true).inspect_err(|_| drop(std::fs::remove_file(path)))
}
