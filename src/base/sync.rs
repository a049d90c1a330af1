//! This module locks the state that the benches of a run share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Takes the lock even if another thread has panicked, so that the other benches can restore their tags.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
