//! Ctrl-C and its kin ask the run to stop.

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::base::stop::Stop;

/// Catches the signals from now on. A repeated signal is caught too: every wait has a time-out,
/// and an impatient second Ctrl-C must not leave a tag altered.
pub fn listen() -> Stop {
    #[cfg(unix)]
    let signals = [SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
    #[cfg(not(unix))]
    let signals = [SIGINT, SIGTERM];
    let stop = Stop::default();
    for (signal, flag) in
        signals.into_iter().flat_map(|signal| stop.flags().map(|flag| (signal, flag)))
    {
        // Without the handler a signal ends the process, and `resume` restores the tag instead.
        let _ = signal_hook::flag::register(signal, flag);
    }
    stop
}
