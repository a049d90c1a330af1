//! A suite, as it is stored.

use serde::{Deserialize, Serialize};

use super::mirror::{Keeps, NotStored, kept_as_they_are, mirror};
use crate::base::clause::Clause;
use crate::config::suite::{
    Class, Condition, DataFormat, Drawing, Endurance, Family, Modbus, Range, Stage, StageKind,
    Standard, Suite, Timing, Topic, UhfRange, identify_stages,
};
use crate::format::{Format, LengthUnit, Package};
use crate::sampling::{Aql, Level};

kept_as_they_are!(Aql, Drawing, Family, Format, LengthUnit, Level, Package, StageKind);
kept_as_they_are!(Clause, Standard, Topic);

mirror!(StoredSuite for Suite {
    name: String,
    #[serde(default)]
    standard: Standard,
    #[serde(default)]
    read_only: bool,
    checks: Vec<Family>,
    #[serde(rename = "data-format")]
    data_format: StoredDataFormat,
    modbus: StoredModbus,
    timing: StoredTiming,
    range: StoredRange,
    #[serde(rename = "uhf-range", default = "unused_uhf_range")]
    uhf_range: StoredUhfRange,
    endurance: StoredEndurance,
    #[serde(rename = "class")]
    classes: Vec<StoredClass>,
    #[serde(rename = "stage")]
    stages: StoredStages,
});

mirror!(StoredDataFormat for DataFormat {
    format: Option<Format>,
    length_unit: Option<LengthUnit>,
    layout: Option<String>,
    issuer_key: Option<String>,
    signed_bytes: Option<[u32; 2]>,
    signed_uid_in_air_order: bool,
});

mirror!(StoredModbus for Modbus {
    response_limit_ms: f64,
    timed_requests: u32,
    burst: u32,
});

mirror!(StoredTiming for Timing {
    limit_ms: f64,
    repeats: u32,
    mean_of: u32,
});

mirror!(StoredRange for Range {
    limit_mm: u32,
    max_mm: u32,
    attempts: u32,
    mean_of: u32,
});

mirror!(StoredUhfRange for UhfRange {
    read_m: f64,
    write_m: f64,
    write_limit_ms: f64,
    attempts: u32,
});

/// A suite that was stored without it has no check that reads it.
fn unused_uhf_range() -> StoredUhfRange {
    Keeps::keep(UhfRange::default())
}

mirror!(StoredEndurance for Endurance {
    cycles: u32,
});

mirror!(StoredClass for Class {
    name: String,
    level: Level,
    aql: Option<Aql>,
    further: bool,
    follows: Option<String>,
});

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct StoredStages(Vec<StoredStage>);

impl Keeps<Vec<Stage>> for StoredStages {
    fn keep(live: Vec<Stage>) -> Self {
        Self(Keeps::keep(live))
    }

    fn live(self) -> Vec<Stage> {
        let mut stages = self.0.live();
        identify_stages(&mut stages);
        stages
    }
}

mirror!(StoredStage for Stage {
    name: String,
    kind: StageKind,
    title: String,
    clause: Clause,
    class: Option<String>,
    instruction: Option<String>,
    requirement: Option<String>,
    #[serde(default)]
    quotes: Vec<String>,
    package: Option<Package>,
    conditions: Vec<StoredCondition>,
    dwell_h: Option<f64>,
    recovery_h: Option<f64>,
    in_chamber: bool,
    drawing: Option<Drawing>,
    issued_only: Option<bool>,
    declares: Option<Topic>,
    #[serde(skip)]
    stands_for: NotStored,
});

mirror!(StoredCondition for Condition {
    name: String,
    unit: String,
    nominal: Option<f64>,
    min: f64,
    max: f64,
});
