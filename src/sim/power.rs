//! The PC's power, which can fail between any two things that the harness does.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Clones are the same supply.
#[derive(Debug, Clone)]
pub struct Power {
    /// How many more frames can be sent or writes made.
    left: Arc<AtomicU64>,
}

impl Power {
    pub fn unfailing() -> Self {
        Self { left: Arc::new(u64::MAX.into()) }
    }

    pub fn fail_after(&self, steps: u64) {
        self.left.store(steps, Relaxed);
    }

    /// False once it has failed.
    pub fn draw(&self) -> bool {
        self.left.try_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok()
    }

    pub fn has_failed(&self) -> bool {
        self.left.load(Relaxed) == 0
    }
}
