//! This module judges how often the endurance test had to repeat a cycle (ruling D25).
//!
//! Only a cycle in which the reader reported a failed tag operation counts. An answer that is lost or damaged
//! on the line says nothing about the tag.

use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::journal::Checkpoint;
use crate::rules::measurement::CYCLES;

/// One cycle in this many may need a retry.
const CYCLES_PER_RETRY: u32 = 100;
/// The reference tag makes enough cycles to meet this many retries, if the rig caused the sampled tag's. The
/// chance that it then meets none is about one in a thousand.
const EXPECTED_RETRIES: u32 = 7;
const MIN_REFERENCE_CYCLES: u32 = 20;

/// Whether these are too many retries for this number of cycles.
pub(super) fn are_too_many(retries: u32, cycles: u32) -> bool {
    retries > cycles / CYCLES_PER_RETRY
}

pub(super) fn measurements(reached: Checkpoint, required: u32) -> [Measurement; 2] {
    let limit = Limit::at_most((required / CYCLES_PER_RETRY).into());
    [
        Measurement::new("retried_cycles", reached.retries, "cycles"),
        Measurement::new("refused_cycles", reached.refusals, "cycles").within(limit),
    ]
}

/// A test that was stopped because it needed too many retries. The tag or the rig may be the cause.
#[derive(Debug, Clone, Copy)]
pub struct TooManyRetries {
    pub(super) reached: Checkpoint,
    pub(super) required: u32,
}

impl TooManyRetries {
    pub fn describe(self) -> Text {
        text!(
            "{count} of the first {cycles} cycles needed a retry, which is over 1 % of {required}",
            count = self.reached.refusals,
            cycles = self.reached.cycles,
            required = self.required
        )
    }

    /// Returns how many cycles the reference tag must make with no retry, to show that the rig needs none.
    pub fn reference_cycles(self) -> u32 {
        let cycles_per_retry = self.reached.cycles.div_ceil(self.reached.refusals.max(1));
        (EXPECTED_RETRIES * cycles_per_retry).max(MIN_REFERENCE_CYCLES)
    }

    /// Returns the outcome if the reference tag has shown that the rig needs no retries.
    pub fn failure(self) -> Outcome {
        self.outcome(Verdict::Fail, text!("the reference tag needed none"))
    }

    pub(super) fn without_a_reference(self) -> Outcome {
        self.outcome(
            Verdict::Inconclusive,
            text!("the tag or the rig may be at fault, so run the test with a good tag to compare"),
        )
    }

    fn outcome(self, verdict: Verdict, conclusion: Text) -> Outcome {
        let mut outcome = Outcome::new(verdict, Text::clauses([self.describe(), conclusion]));
        outcome.measurements.push(Measurement::new(CYCLES, self.reached.cycles, "cycles"));
        outcome.measurements.extend(measurements(self.reached, self.required));
        outcome
    }
}
