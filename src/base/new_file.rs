//! Writing a file for the user, never over one of theirs.

use std::io::{self, Write};
use std::path::Path;

/// False if there is a file of that name already. One that cannot be finished is not left behind.
pub fn write(path: &Path, content: &str) -> io::Result<bool> {
    let mut file = match std::fs::File::create_new(path) {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Ok(false),
        opened => opened?,
    };
    let written = file.write_all(content.as_bytes());
    drop(file);
    written.map(|()| true).inspect_err(|_| drop(std::fs::remove_file(path)))
}
