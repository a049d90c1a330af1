//! Linux and macOS.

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

/// Here that is left to `systemd-inhibit` or `caffeinate`.
pub fn while_awake<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// File managers here give a program no terminal.
pub fn language_of_its_own_window() -> Option<Lang> {
    None
}
