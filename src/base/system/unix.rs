//! This module implements the system functions for Linux and macOS.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use crate::base::stop::Stop;
use crate::base::text::Lang;

pub fn catch_interruptions() -> Stop {
    let stop = Stop::default();
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        for flag in stop.flags() {
            let _ = signal_hook::flag::register(signal, flag);
        }
    }
    stop
}

/// Runs `work`, and does not prevent sleep. On these systems the user does that with `systemd-inhibit` or
/// `caffeinate`.
pub fn while_awake<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Returns `None`, because on these systems a file manager starts a program without a terminal.
pub fn language_if_double_clicked() -> Option<Lang> {
    None
}

/// Returns false, because these systems have mounts and no drive letters.
pub fn is_network_drive(_: &std::path::Path) -> bool {
    false
}
