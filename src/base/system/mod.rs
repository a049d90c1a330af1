//! This module holds the code that differs between operating systems.

#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(windows), path = "unix.rs")]
mod native;

pub use self::native::{language_if_double_clicked, while_awake};
use super::stop::Stop;

/// Installs handlers that turn Ctrl-C and similar signals into stop requests on the returned token.
///
/// A repeated signal is caught too: a second Ctrl-C must not leave a tag altered, and every wait has a
/// time-out. A signal that cannot be caught ends the process, and `resume` restores the tag later.
pub fn catch_interruptions() -> Stop {
    native::catch_interruptions()
}
