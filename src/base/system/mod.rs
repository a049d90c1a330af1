//! This module holds the code that differs between operating systems.

mod location;
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(windows), path = "unix.rs")]
mod native;

use std::io;
use std::path::Path;

pub use self::location::unsafe_place;
pub use self::native::{language_if_double_clicked, while_awake};
use super::stop::Stop;

/// Installs handlers that turn Ctrl-C and similar signals into stop requests on the returned token.
///
/// A repeated signal is caught too: a second Ctrl-C must not leave a tag altered, and every wait has a
/// time-out. A signal that cannot be caught ends the process, and `resume` restores the tag later.
pub fn catch_interruptions() -> Stop {
    native::catch_interruptions()
}

/// Gives each of two folders the other's name, in one step. Only Linux can, and not on every file system.
#[cfg(target_os = "linux")]
pub fn exchange_folders(one: &Path, other: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, one, CWD, other, RenameFlags::EXCHANGE)?)
}

#[cfg(not(target_os = "linux"))]
pub fn exchange_folders(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
