//! What each operating system does in its own way.

#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(windows), path = "unix.rs")]
mod native;

pub use self::native::{language_of_its_own_window, while_awake};
use super::stop::Stop;

/// Has Ctrl-C and its kin ask for a stop, from now on. A repeated one is caught too: every wait has
/// a time-out, and an impatient second Ctrl-C must not leave a tag altered. Where one cannot be
/// caught it ends the process, and `resume` restores the tag instead.
pub fn catch_interruptions() -> Stop {
    native::catch_interruptions()
}
