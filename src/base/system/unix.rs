//! Linux and macOS.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use crate::base::stop::Stop;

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
pub fn has_a_window_of_its_own() -> bool {
    false
}

pub fn speaks_chinese() -> bool {
    std::env::var("LANG").is_ok_and(|locale| locale.starts_with("zh"))
}
