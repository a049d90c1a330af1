//! This module names the checks of a tag, with the clause and the limit that each one judges by.
//!
//! The bench carries the checks out. The judge and the reports know them only from here.

use super::measurement::{DISTANCE, POWER, SUCCESSES, TRIAL_GAP, WRITE_TIME};
use crate::base::check::{Check, CheckKind};
use crate::base::outcome::{Limit, Outcome};
use crate::base::text::label;
use crate::config::suite::{RangeParameters, StageKind, TimingParameters, UhfRangeParameters};

pub const DATA: Check = Check {
    kind: CheckKind::Data,
    id: "data-format.record",
    title: label!("Data format"),
    clause: "DB31/T365.1 7; ISO 21007-2 4-7",
    rulings: &[],
};
pub const LOCK: Check = Check {
    kind: CheckKind::Lock,
    id: "data-format.lock",
    title: label!("Block lock"),
    clause: "DB31/T365.1 5.2.2",
    rulings: &[],
};
pub const TIMING: Check = Check {
    kind: CheckKind::Timing,
    id: "timing.operation",
    title: label!("Read/write time"),
    clause: "DB31/T365.1 4.9",
    rulings: &["D10"],
};
pub const MEAN_TIME: Check = Check {
    kind: CheckKind::MeanTime,
    id: "timing.mean",
    title: label!("Mean read/write time"),
    clause: "DB31/T365.1 8.9",
    rulings: &["D9", "D12"],
};
pub const RANGE: Check = Check {
    kind: CheckKind::Range,
    id: "range.distance",
    title: label!("Read/write distance"),
    clause: "DB31/T365.1 4.10",
    rulings: &["D11"],
};
pub const MEAN_RANGE: Check = Check {
    kind: CheckKind::MeanRange,
    id: "range.mean",
    title: label!("Mean read/write distance"),
    clause: "DB31/T365.1 8.10",
    rulings: &["D9", "D12"],
};
pub const UHF_READ: Check = Check {
    kind: CheckKind::UhfRead,
    id: "uhf-range.read",
    title: label!("Reading at a distance"),
    clause: "ISO 21007-2 E.2.1",
    rulings: &["I4"],
};
pub const UHF_WRITE: Check = Check {
    kind: CheckKind::UhfWrite,
    id: "uhf-range.write",
    title: label!("Writing at a distance"),
    clause: "ISO 21007-2 E.2.1",
    rulings: &["I4"],
};
pub const ENDURANCE: Check = Check {
    kind: CheckKind::Endurance,
    id: "endurance.cycles",
    title: label!("Endurance"),
    clause: "DB31/T365.1 4.11",
    rulings: &["D14"],
};

/// This check of a reader, and [`READ_ADDRESSING`], together test clause 9 of ISO 21007-2.
pub const BYTE_ORDER: &str = "modbus.byte-order";
pub const READ_ADDRESSING: &str = "modbus.read-addressing";
/// This check judges by the suite's own limit. Annex D has none, so its failure breaks no clause.
pub const RESPONSE_TIME: &str = "modbus.response-time";

/// The power at which ISO 21007-2 Table E.2 sets its ranges: 1 W.
pub const STANDARD_DBM: f64 = 30.0;

/// Returns the check that a stage of this kind makes on each tag, if a plain run has the same check.
pub fn for_stage(kind: StageKind) -> Option<Check<'static>> {
    use StageKind::*;
    match kind {
        DataFormat => Some(DATA),
        Timing => Some(TIMING),
        Range => Some(RANGE),
        UhfRead => Some(UHF_READ),
        UhfWrite => Some(UHF_WRITE),
        Lock => Some(LOCK),
        Endurance => Some(ENDURANCE),
        Conditioning | Baseline | Exposure | Size | Visual | Colour | Observation | Declaration
        | Room => None,
    }
}

pub fn time_limit(timing: &TimingParameters, guard: Option<f64>) -> Limit {
    Limit::under(timing.limit_ms.0).guarded(guard)
}

pub fn range_limit(range: &RangeParameters, guard: Option<f64>) -> Limit {
    Limit::at_least(range.limit_mm.0.into()).guarded(guard)
}

/// Whether the tag was only tried at the range limit, so that its actual range is not known.
pub fn is_a_trial(outcome: &Outcome) -> bool {
    outcome.value(TRIAL_GAP).is_some()
}

/// One of the two range tests of ISO 21007-2 Table E.2 (ruling I4).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UhfTest {
    Read,
    Write,
}

impl UhfTest {
    pub const ALL: [Self; 2] = [Self::Read, Self::Write];

    pub fn for_stage(kind: StageKind) -> Option<Self> {
        Self::ALL.into_iter().find(|test| Some(test.check()) == for_stage(kind))
    }

    pub fn check(self) -> Check<'static> {
        if self == Self::Read { UHF_READ } else { UHF_WRITE }
    }

    pub fn required_m(self, range: &UhfRangeParameters) -> f64 {
        if self == Self::Read { range.read_m.0 } else { range.write_m.0 }
    }

    /// Returns the distance at which the tag must work, with the lab's guard band added.
    pub fn distance_mm(self, range: &UhfRangeParameters, guard_mm: Option<f64>) -> u32 {
        (self.required_m(range) * 1000.0 + guard_mm.unwrap_or(0.0).ceil()).round() as u32
    }

    /// Whether the outcome fails the limits in `range`, even if it was judged by other limits. Returns
    /// `None` if the outcome does not have the measurements that are needed.
    pub fn is_failed_by(self, outcome: &Outcome, range: &UhfRangeParameters) -> Option<bool> {
        let successes =
            outcome.measurements.iter().find(|measurement| measurement.name == SUCCESSES)?;
        let is_too_slow =
            outcome.value(WRITE_TIME).is_some_and(|time| time > range.write_limit_ms.0);
        let has_too_few_successes =
            !successes.conforms() && successes.value < range.attempts.0.into();
        let is_the_standards_test = outcome.deviations.is_empty()
            && outcome.value(DISTANCE)? <= self.required_m(range)
            && outcome.value(POWER)? >= STANDARD_DBM;
        Some(is_the_standards_test && (is_too_slow || has_too_few_successes))
    }
}
