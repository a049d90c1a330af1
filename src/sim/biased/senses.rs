//! This module has all that the biased operator can notice about a tag without a prompt or a result.

use std::time::Duration;

use crate::base::sync::lock;
use crate::sim::SimulatedOperator;
use crate::sim::fault::Fault;

/// A delay of this much in every request makes a test take several times as long as usual.
const NOTICEABLE_DELAY: Duration = Duration::from_millis(100);

impl SimulatedOperator {
    pub(super) fn sees_wrong_colour(&self, position: u32) -> bool {
        lock(&self.delivery).has(position, Fault::WrongColour)
    }

    /// Whether the test that has just ended took noticeably long. Simulated tests take no real time, so the
    /// tag's delay stands for what a person would see.
    pub(super) fn last_test_was_slow(&self) -> bool {
        matches!(&lock(&self.field).chips[..], [chip] if chip.power_up >= NOTICEABLE_DELAY)
    }
}
