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
    /// The supplier's word that blocks can be locked, for a reader that cannot lock them.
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
enum Recognised {
    /// The kind is enough, so the stage may have any name.
    ByKind,
    /// The standards have several stages of this kind, so the stage must keep its usual name.
    ByName,
    ByTopic(Topic),
}

/// Each stage of the standards, with its usual name and its kind.
#[rustfmt::skip]
const STAGES: &[(StandardStage, &str, StageKind, Recognised)] = {
    use {Recognised::*, StandardStage::*};
    &[
        (Conditioning, "conditioning", StageKind::Conditioning, ByKind),
        (Baseline, "baseline", StageKind::Baseline, ByKind),
        (DataFormat, "data-format", StageKind::DataFormat, ByKind),
        (Size, "size", StageKind::Size, ByKind),
        (Finish, "finish", StageKind::Visual, ByName),
        (Colour, "colour", StageKind::Colour, ByKind),
        (Timing, "timing", StageKind::Timing, ByKind),
        (Range, "range", StageKind::Range, ByKind),
        (Ultraviolet, "ultraviolet", StageKind::Exposure, ByName),
        (XRay, "x-ray", StageKind::Exposure, ByName),
        (Electrostatic, "electrostatic", StageKind::Exposure, ByName),
        (Magnetic, "magnetic", StageKind::Exposure, ByName),
        (WorkingCold, "working-cold", StageKind::Exposure, ByName),
        (WorkingHot, "working-hot", StageKind::Exposure, ByName),
        (HumidityLow, "humidity-low", StageKind::Exposure, ByName),
        (HumidityHigh, "humidity-high", StageKind::Exposure, ByName),
        (StorageCold, "storage-cold", StageKind::Exposure, ByName),
        (StorageHotHard, "storage-hot-hard", StageKind::Exposure, ByName),
        (StorageHotSoft, "storage-hot-soft", StageKind::Exposure, ByName),
        (Shape, "shape", StageKind::Visual, ByName),
        (Marking, "marking", StageKind::Observation, ByName),
        (MarkingMethod, "marking-method", StageKind::Observation, ByName),
        (Serial, "serial", StageKind::Observation, ByName),
        (AntiTransfer, "anti-transfer", StageKind::Observation, ByName),
        (Fixing, "fixing", StageKind::Observation, ByName),
        (Retention, "retention", StageKind::Declaration, ByName),
        (UniqueUids, "unique-uids", StageKind::Declaration, ByName),
        (Fit, "fit", StageKind::Declaration, ByName),
        (Locking, "locking", StageKind::Declaration, ByName),
        (Room, "room", StageKind::Room, ByName),
        (Lock, "lock", StageKind::Lock, ByKind),
        (Endurance, "endurance", StageKind::Endurance, ByKind),
        (ReadRange, "read-range", StageKind::UhfRead, ByKind),
        (WriteRange, "write-range", StageKind::UhfWrite, ByKind),
        (AirInterface, "air-interface", StageKind::Declaration, ByTopic(Topic::AirInterface)),
        (Protocol, "protocol", StageKind::Declaration, ByTopic(Topic::Protocol)),
        (Service, "service", StageKind::Declaration, ByTopic(Topic::Service)),
        (Allocation, "allocation", StageKind::Declaration, ByName),
        (MakersCode, "makers-code", StageKind::Declaration, ByName),
        (Stamp, "stamp", StageKind::Observation, ByName),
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
        let topic = if let Recognised::ByTopic(topic) = recognised { Some(topic) } else { None };
        let has_the_name = |stage: &Stage| stage.name.eq_ignore_ascii_case(name);
        let candidates = stages.iter_mut().filter(|stage| {
            (stage.kind, stage.declares) == (kind, topic)
                && (recognised != Recognised::ByName || has_the_name(stage))
        });
        // Of several, the one with the usual name is taken, or else the first.
        if let Some(stage) = candidates.min_by_key(|stage| !has_the_name(stage)) {
            stage.stands_for = Some(identity);
        }
    }
    // A suite may be older than the key `issued_only`, whose default is by this name (ruling D16).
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
    fn a_stage_is_known_by_its_kind_and_if_need_be_by_its_name(
        #[case] setting: &str,
        #[case] name: &str,
        #[case] expected: Option<StandardStage>,
    ) {
        let suite = load(LOT_SUITE, &[setting.parse().unwrap()]).unwrap();
        assert_eq!(suite.stage(name).unwrap().stands_for, expected);
    }
}
