//! This module simulates the PC's power supply, which can fail between any two steps of the harness.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A power supply that can be set to fail. All clones share the same supply.
#[derive(Debug, Clone)]
pub struct Power {
    /// The number of steps before the power fails. Sending a frame or writing to the store is one step.
    steps_left: Arc<AtomicU64>,
}

impl Power {
    pub fn unfailing() -> Self {
        Self { steps_left: Arc::new(u64::MAX.into()) }
    }

    pub fn fail_after(&self, steps: u64) {
        self.steps_left.store(steps, Relaxed);
    }

    /// Uses up one step. Returns false if the power has failed.
    pub fn take_step(&self) -> bool {
        self.steps_left.try_update(Relaxed, Relaxed, |steps_left| steps_left.checked_sub(1)).is_ok()
    }

    pub fn has_failed(&self) -> bool {
        self.steps_left.load(Relaxed) == 0
    }
}
