//! Asking a run to stop. The work in hand notices, restores the tag and winds up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// Each run is given its own. Clones are the same token.
#[derive(Debug, Clone, Default)]
pub struct Stop {
    requested: Arc<AtomicBool>,
    /// A request that has not been added to `requests` yet.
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

    /// For a signal handler, which can only set flags: setting both is a request.
    pub fn flags(&self) -> [Arc<AtomicBool>; 2] {
        [Arc::clone(&self.requested), Arc::clone(&self.uncounted)]
    }

    /// A function that tells whether a request has come since it was last called. Every Ctrl-C
    /// must brake a positioner, even one that is moving back because of the Ctrl-C before.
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
    fn stopping_one_run_leaves_another_going() {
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
