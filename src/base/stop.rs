//! A stop token asks a run to stop. The running work sees the request, restores the tag and ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// A stop token. Each run has its own, and the clones of a token share its state.
#[derive(Debug, Clone, Default)]
pub struct Stop {
    requested: Arc<AtomicBool>,
    /// Whether there is a request that has not been added to `requests` yet.
    uncounted: Arc<AtomicBool>,
    requests: Arc<AtomicU32>,
}

impl Stop {
    pub fn request(&self) {
        self.flags().iter().for_each(|flag| flag.store(true, Relaxed));
    }

    pub fn is_requested(&self) -> bool {
        self.requested.load(Relaxed)
    }

    /// Returns the two flags that together make a request. A signal handler uses them, because it can only
    /// set flags.
    pub fn flags(&self) -> [Arc<AtomicBool>; 2] {
        [Arc::clone(&self.requested), Arc::clone(&self.uncounted)]
    }

    /// Returns a function that tells whether a new request has come since its last call.
    ///
    /// Every Ctrl-C must stop the positioner, even while it is moving back because of an earlier Ctrl-C.
    pub fn each_request(&self) -> impl FnMut() -> bool + Send + use<> {
        let (stop, mut seen) = (self.clone(), 0);
        move || {
            let new = u32::from(stop.uncounted.swap(false, Relaxed));
            let requests = stop.requests.fetch_add(new, Relaxed) + new;
            std::mem::replace(&mut seen, requests) != requests
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stopping_one_run_does_not_stop_another() {
        let (one, other) = (Stop::default(), Stop::default());
        one.clone().request();
        assert_eq!((one.is_requested(), other.is_requested()), (true, false));
    }

    #[test]
    fn every_watcher_sees_every_request_once() {
        let stop = Stop::default();
        let (mut first, mut second) = (stop.each_request(), stop.each_request());
        for _ in 0..2 {
            stop.request();
            assert_eq!([first(), second(), first(), second()], [true, true, false, false]);
        }
    }
}
