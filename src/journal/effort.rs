//! What an inspection has cost in hand work.

use std::ops::AddAssign;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::base::sync::lock;

/// Also the most that a kill leaves uncounted.
const ACTS_TO_AN_EVENT: u32 = 10;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    /// Of a tag, or of a whole tray.
    pub placements: u32,
    /// Spacers put in, changed or taken out.
    pub gap_changes: u32,
    /// Values and confirmations.
    pub answers: u32,
    /// Spent testing sampled tags.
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

/// Effort that is not stored yet. It goes along with the journal's other writes.
#[derive(Debug, Clone, Default)]
pub struct Meter(Arc<Mutex<Effort>>);

impl Meter {
    pub fn count(&self, add: impl FnOnce(&mut Effort)) {
        add(&mut lock(&self.0));
    }

    pub(super) fn take(&self) -> Option<Effort> {
        Some(std::mem::take(&mut *lock(&self.0))).filter(|effort| *effort != Effort::default())
    }

    pub(super) fn take_if_enough(&self) -> Option<Effort> {
        let Effort { placements, gap_changes, answers, .. } = *lock(&self.0);
        (placements + gap_changes + answers >= ACTS_TO_AN_EVENT).then(|| self.take())?
    }
}
