//! This module counts the hand work that an inspection has needed.

use std::ops::AddAssign;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::base::sync::lock;

/// The effort is stored after this many actions. A killed process loses at most about this many.
const ACTIONS_PER_EVENT: u32 = 10;

/// An amount of work at the bench.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    /// The number of times that a tag or a whole tray was put on a reader.
    pub placements: u32,
    /// The number of times that spacers were added, changed or removed, or the stand was moved.
    pub gap_changes: u32,
    /// The number of values and confirmations given.
    pub answers: u32,
    /// The time that readers spent testing sampled tags.
    pub reader_seconds: f64,
}

impl AddAssign for Effort {
    fn add_assign(&mut self, more: Self) {
        self.placements += more.placements;
        self.gap_changes += more.gap_changes;
        self.answers += more.answers;
        self.reader_seconds += more.reader_seconds;
    }
}

/// Counts the effort that is not stored yet. The journal stores it together with its other writes.
#[derive(Debug, Clone, Default)]
pub struct EffortCounter(Arc<Mutex<Effort>>);

impl EffortCounter {
    pub fn count(&self, add: impl FnOnce(&mut Effort)) {
        add(&mut lock(&self.0));
    }

    /// Returns the effort counted so far, if there is any, and resets the count.
    pub(super) fn take(&self) -> Option<Effort> {
        Some(std::mem::take(&mut *lock(&self.0))).filter(|effort| *effort != Effort::default())
    }

    /// Works like [`Self::take`], but only if there are enough actions for an event.
    pub(super) fn take_if_enough(&self) -> Option<Effort> {
        let Effort { placements, gap_changes, answers, .. } = *lock(&self.0);
        (placements + gap_changes + answers >= ACTIONS_PER_EVENT).then(|| self.take())?
    }
}
