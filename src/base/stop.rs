//! Ctrl-C and SIGTERM ask for a stop; work in hand notices, restores the tag and winds up.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

static FRESH: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Catches the signals from now on. A repeated signal is caught too: every wait has a time-out,
/// and an impatient second Ctrl-C must not leave a tag altered.
pub fn listen() {
    #[cfg(unix)]
    let signals = [SIGINT, SIGTERM, signal_hook::consts::SIGHUP];
    #[cfg(not(unix))]
    let signals = [SIGINT, SIGTERM];
    for signal in signals {
        // Without the handler a signal ends the process, and `resume` restores the tag instead.
        let _ = signal_hook::flag::register(signal, Arc::clone(&REQUESTED));
        let _ = signal_hook::flag::register(signal, Arc::clone(&FRESH));
    }
}

pub fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Whether a signal has come since this thread last asked. Each one stops a moving positioner, even
/// one that is moving back because of the last.
pub fn take_fresh() -> bool {
    static SIGNALS: AtomicU32 = AtomicU32::new(0);
    thread_local!(static SEEN: Cell<u32> = const { Cell::new(0) });
    let fresh = u32::from(FRESH.swap(false, Ordering::Relaxed));
    let signals = SIGNALS.fetch_add(fresh, Ordering::Relaxed) + fresh;
    SEEN.replace(signals) != signals
}
