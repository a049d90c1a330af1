//! This module holds the stored form of a suite.

use serde::{Deserialize, Serialize};

use super::stored_form::{NotStored, StoredForm, stored_struct, stored_unchanged};
use crate::base::clause::Clause;
use crate::config::suite::{
    Class, Condition, DataFormatParameters, Drawing, EnduranceParameters, Family, ModbusParameters,
    RangeParameters, Stage, StageKind, Standard, Suite, TimingParameters, Topic,
    UhfRangeParameters, identify_stages,
};
use crate::format::{Format, LengthUnit, Package};
use crate::sampling::{Aql, Level};

stored_unchanged!(Aql, Drawing, Family, Format, LengthUnit, Level, Package, StageKind);
stored_unchanged!(Clause, Standard, Topic);

stored_struct!(StoredSuite for Suite {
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

stored_struct!(StoredDataFormat for DataFormatParameters {
    format: Option<Format>,
    length_unit: Option<LengthUnit>,
    layout: Option<String>,
    issuer_key: Option<String>,
    signed_bytes: Option<[u32; 2]>,
    signed_uid_in_air_order: bool,
});

stored_struct!(StoredModbus for ModbusParameters {
    response_limit_ms: f64,
    timed_requests: u32,
    burst: u32,
});

stored_struct!(StoredTiming for TimingParameters {
    limit_ms: f64,
    repeats: u32,
    mean_of: u32,
});

stored_struct!(StoredRange for RangeParameters {
    limit_mm: u32,
    max_mm: u32,
    attempts: u32,
    mean_of: u32,
});

stored_struct!(StoredUhfRange for UhfRangeParameters {
    read_m: f64,
    write_m: f64,
    write_limit_ms: f64,
    attempts: u32,
});

/// Returns the default for a suite that was stored without UHF settings. No check of such a suite reads
/// them.
fn unused_uhf_range() -> StoredUhfRange {
    StoredForm::from_live(UhfRangeParameters::default())
}

stored_struct!(StoredEndurance for EnduranceParameters {
    cycles: u32,
});

stored_struct!(StoredClass for Class {
    name: String,
    level: Level,
    aql: Option<Aql>,
    further: bool,
    follows: Option<String>,
});

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct StoredStages(Vec<StoredStage>);

impl StoredForm<Vec<Stage>> for StoredStages {
    fn from_live(live: Vec<Stage>) -> Self {
        Self(StoredForm::from_live(live))
    }

    fn into_live(self) -> Vec<Stage> {
        let mut stages = self.0.into_live();
        identify_stages(&mut stages);
        stages
    }
}

stored_struct!(StoredStage for Stage {
    name: String,
    kind: StageKind,
    title: String,
    clause: Clause,
    class: Option<String>,
    instruction: Option<String>,
    requirement: Option<String>,
    failure: Option<String>,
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

stored_struct!(StoredCondition for Condition {
    name: String,
    unit: String,
    nominal: Option<f64>,
    min: f64,
    max: f64,
});
