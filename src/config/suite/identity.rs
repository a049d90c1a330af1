//! This module decides which of a suite's stages are the standards' own.
//!
//! It is decided once, when the suite is loaded from a file or from the store. Deviations, conformity
//! and coverage all read the answer from [`Stage::stands_for`], so they cannot disagree.

use super::{Stage, StageKind, Topic};

/// A stage that one of the standards asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StandardStage {
    Conditioning,
    Baseline,
    DataFormat,
    Size,
    Finish,
    Colour,
    Timing,
    Range,
    Ultraviolet,
    XRay,
    Electrostatic,
    Magnetic,
    WorkingCold,
    WorkingHot,
    HumidityLow,
    HumidityHigh,
    StorageCold,
    StorageHotHard,
    StorageHotSoft,
    Shape,
    Marking,
    MarkingMethod,
    Serial,
    AntiTransfer,
    Fixing,
    Retention,
    UniqueUids,
    Fit,
    /// The supplier's declaration that blocks can be locked. It is used when the reader cannot lock them.
    Locking,
    Room,
    Lock,
    Endurance,
    ReadRange,
    WriteRange,
    AirInterface,
    Protocol,
    Service,
    Allocation,
    MakersCode,
    Stamp,
}

/// How a suite's stage of the right kind is recognised.
#[derive(Clone, Copy, PartialEq)]
enum RecognisedBy {
    /// The kind is enough, so the stage may have any name.
    Kind,
    /// The standards have several stages of this kind, so the stage must keep its usual name.
    Name,
    DeclaredTopic(Topic),
}

/// Each stage of the standards, with its usual name and its kind.
#[rustfmt::skip]
const STAGES: &[(StandardStage, &str, StageKind, RecognisedBy)] = {
    use {RecognisedBy::*, StandardStage::*};
    &[
        (Conditioning, "conditioning", StageKind::Conditioning, Kind),
        (Baseline, "baseline", StageKind::Baseline, Kind),
        (DataFormat, "data-format", StageKind::DataFormat, Kind),
        (Size, "size", StageKind::Size, Kind),
        (Finish, "finish", StageKind::Visual, Name),
        (Colour, "colour", StageKind::Colour, Kind),
        (Timing, "timing", StageKind::Timing, Kind),
        (Range, "range", StageKind::Range, Kind),
        (Ultraviolet, "ultraviolet", StageKind::Exposure, Name),
        (XRay, "x-ray", StageKind::Exposure, Name),
        (Electrostatic, "electrostatic", StageKind::Exposure, Name),
        (Magnetic, "magnetic", StageKind::Exposure, Name),
        (WorkingCold, "working-cold", StageKind::Exposure, Name),
        (WorkingHot, "working-hot", StageKind::Exposure, Name),
        (HumidityLow, "humidity-low", StageKind::Exposure, Name),
        (HumidityHigh, "humidity-high", StageKind::Exposure, Name),
        (StorageCold, "storage-cold", StageKind::Exposure, Name),
        (StorageHotHard, "storage-hot-hard", StageKind::Exposure, Name),
        (StorageHotSoft, "storage-hot-soft", StageKind::Exposure, Name),
        (Shape, "shape", StageKind::Visual, Name),
        (Marking, "marking", StageKind::Observation, Name),
        (MarkingMethod, "marking-method", StageKind::Observation, Name),
        (Serial, "serial", StageKind::Observation, Name),
        (AntiTransfer, "anti-transfer", StageKind::Observation, Name),
        (Fixing, "fixing", StageKind::Observation, Name),
        (Retention, "retention", StageKind::Declaration, Name),
        (UniqueUids, "unique-uids", StageKind::Declaration, Name),
        (Fit, "fit", StageKind::Declaration, Name),
        (Locking, "locking", StageKind::Declaration, Name),
        (Room, "room", StageKind::Room, Name),
        (Lock, "lock", StageKind::Lock, Kind),
        (Endurance, "endurance", StageKind::Endurance, Kind),
        (ReadRange, "read-range", StageKind::UhfRead, Kind),
        (WriteRange, "write-range", StageKind::UhfWrite, Kind),
        (AirInterface, "air-interface", StageKind::Declaration, DeclaredTopic(Topic::AirInterface)),
        (Protocol, "protocol", StageKind::Declaration, DeclaredTopic(Topic::Protocol)),
        (Service, "service", StageKind::Declaration, DeclaredTopic(Topic::Service)),
        (Allocation, "allocation", StageKind::Declaration, Name),
        (MakersCode, "makers-code", StageKind::Declaration, Name),
        (Stamp, "stamp", StageKind::Observation, Name),
    ]
};

impl StandardStage {
    /// Whether the standards give no test for the stage's clause. A suite may leave such a stage out
    /// without a deviation, and its report then names the clause as not tested.
    pub fn is_optional(self) -> bool {
        use StandardStage::*;
        [
            MarkingMethod,
            Serial,
            Fixing,
            Fit,
            UniqueUids,
            Room,
            Lock,
            Allocation,
            MakersCode,
            Stamp,
            Locking,
        ]
        .contains(&self)
    }
}

/// Sets [`Stage::stands_for`] in each stage. At most one stage stands for each of the standards' stages.
pub fn identify_stages(stages: &mut [Stage]) {
    for &(identity, name, kind, recognised) in STAGES {
        let topic =
            if let RecognisedBy::DeclaredTopic(topic) = recognised { Some(topic) } else { None };
        let has_the_name = |stage: &Stage| stage.name.eq_ignore_ascii_case(name);
        let candidates = stages.iter_mut().filter(|stage| {
            (stage.kind, stage.declares) == (kind, topic)
                && (recognised != RecognisedBy::Name || has_the_name(stage))
        });
        // If there are several candidates, take the one with the usual name, or else the first.
        if let Some(stage) = candidates.min_by_key(|stage| !has_the_name(stage)) {
            stage.stands_for = Some(identity);
        }
    }
    // An old suite may not have the key `issued_only`. It defaults to true for a stage named `marking`
    // (ruling D16).
    for marking in stages.iter_mut().filter(|stage| stage.name == "marking") {
        marking.issued_only.get_or_insert(true);
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::config::suite::{LOT_SUITE, Standard, load};

    #[test]
    fn every_stage_of_a_built_in_suite_is_recognised() {
        for stage in Standard::ALL.iter().flat_map(|standard| &standard.suite().stages) {
            assert!(stage.stands_for.is_some(), "{}", stage.name);
        }
    }

    #[rstest]
    #[case("stage.x-ray.name=X-ray", "X-ray", Some(StandardStage::XRay))]
    #[case("stage.x-ray.name=gamma", "gamma", None)]
    #[case("stage.timing.name=speed", "speed", Some(StandardStage::Timing))]
    #[case::the_name_of_another_kind(
        "stage.size.name=locking",
        "locking",
        Some(StandardStage::Size)
    )]
    #[case::another_kind("stage.fit.kind=observation", "fit", None)]
    #[case::a_second_of_its_kind("stage.finish.kind=colour", "finish", None)]
    #[case::the_one_with_the_usual_name(
        "stage.finish.kind=colour",
        "colour",
        Some(StandardStage::Colour)
    )]
    fn a_stage_is_recognised_by_its_kind_or_by_its_kind_and_name(
        #[case] setting: &str,
        #[case] name: &str,
        #[case] expected: Option<StandardStage>,
    ) {
        let suite = load(LOT_SUITE, &[setting.parse().unwrap()]).unwrap();
        assert_eq!(suite.stage(name).unwrap().stands_for, expected);
    }
}
