//! This module lists the requirements of DB31/T365.1-2006. Clauses 1 to 3 have no requirements.

use super::run::RunFacts;
use super::{CoverageStatus, ExplainedStatus, Requirement};
use crate::base::outcome::TagFormat;
use crate::base::text::{Text, label, text};
use crate::base::uid::Uid;
use crate::config::rig::Mounting;
use crate::config::suite::StandardStage::*;
use crate::rules::checks;

#[rustfmt::skip]
pub(super) static REQUIREMENTS: &[Requirement] = &[
    Requirement("4.1", label!("frequency"), frequency),
    Requirement("4.2, 8.2", label!("working temperature"), |run| run.stage(WorkingCold).and(run.stage(WorkingHot))),
    Requirement("4.2, 8.3", label!("storage temperature"), storage),
    Requirement("4.2, 6.2", label!("shape after storage"), |run| run.stage(Shape)),
    Requirement("4.3, 8.4", label!("working humidity"), |run| run.stage(HumidityLow).and(run.stage(HumidityHigh))),
    Requirement("4.4, 8.5", label!("ultraviolet"), |run| run.stage(Ultraviolet)),
    Requirement("4.5, 8.6", label!("X-rays"), |run| run.stage(XRay)),
    Requirement("4.6, 8.7", label!("electrostatic discharge"), |run| run.stage(Electrostatic)),
    Requirement("4.7, 8.8", label!("static magnetic field"), |run| run.stage(Magnetic)),
    Requirement("4.8", label!("working on metal"), on_metal),
    Requirement("4.8", label!("fixing"), |run| run.stage(Fixing)),
    Requirement("4.9", label!("read/write time"), |run| run.check(checks::TIMING)),
    Requirement("4.10", label!("read/write distance"), |run| run.check(checks::RANGE)),
    Requirement("4.11", label!("write cycles"), |run| run.check(checks::ENDURANCE)),
    Requirement("4.11", label!("data retention"), |run| run.stage(Retention)),
    Requirement("5.1", label!("unique UIDs"), |run| run.stage(UniqueUids)),
    Requirement("5.1", label!("no copied tags"), |run| {
        run.data_or(TagFormat::Db31, &["5.1"], ExplainedStatus::not_tested(text!("only a lot's tags are compared")))
    }),
    Requirement("5.2.1, 7.8", label!("the issuer's signature"), signature),
    Requirement("5.2.2", label!("locking of blocks"), locking),
    Requirement("5.3", label!("anti-transfer"), |run| run.stage(AntiTransfer)),
    Requirement("6.1", label!("size"), |run| run.stage(Size)),
    Requirement("6.1", label!("fit to the cylinder"), |run| run.stage(Fit)),
    Requirement("6.3", label!("colour"), |run| run.stage(Colour)),
    Requirement("6.4.1", label!("content of the marking"), |run| run.stage(Marking)),
    Requirement("6.4.2", label!("method of marking"), |run| run.stage(MarkingMethod)),
    Requirement("7.1", label!("memory and its zones"), |run| data(run, "7.1")),
    Requirement("7.2", label!("layout of the UID"), |run| data(run, "7.2")),
    Requirement("7.3", label!("issue zone"), |run| data(run, "7.3")),
    Requirement("7.4", label!("cylinder zone"), |run| data(run, "7.4")),
    Requirement("7.4.1", label!("electronic ID code"), |run| id_code(run, "7.4.1")),
    Requirement("7.4.2", label!("electronic ID code"), |run| id_code(run, "7.4.2")),
    Requirement("7.4.3", label!("electronic ID code"), |run| id_code(run, "7.4.3")),
    Requirement("7.4.4", label!("electronic ID code"), |run| id_code(run, "7.4.4")),
    Requirement("7.4.5", label!("code of the gas"), |run| data(run, "7.4.5").with_note(text!("only the signature can show a change"))),
    Requirement("7.4.6", label!("the cylinder's serial number"), |run| run.stage(Serial)),
    Requirement("7.4.6", label!("form of the serial number"), |run| data(run, "7.4.6")),
    Requirement("7.5", label!("inspection zone"), |run| history_zone(run, "7.5")),
    Requirement("7.6", label!("filling zone"), |run| history_zone(run, "7.6")),
    Requirement("7.7", label!("dispatch zone"), |run| history_zone(run, "7.7")),
    Requirement("7.9", label!("reserved zone"), |run| data(run, "7.9")),
    Requirement("8.1", label!("working on receipt"), |run| run.stage(Baseline)),
    Requirement("8.1", label!("conditioning"), |run| run.stage(Conditioning)),
    Requirement("8.1", label!("room climate during the tests"), |run| run.stage(Room)),
    Requirement("8.9", label!("mean read/write time"), |run| run.mean(checks::TIMING)),
    Requirement("8.10", label!("mean read/write distance"), |run| run.mean(checks::RANGE)),
    Requirement("9.1, Table 12", label!("sampling"), |_| {
        ExplainedStatus::not_applicable(text!("it is a procedure of the lab, not a property of a tag"))
    }),
    Requirement("Table 12", label!("surface finish"), |run| run.stage(Finish)),
];

fn frequency(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let explanation = text!("the tags answer as ISO/IEC 15693 tags, which work at 13.56 MHz");
    let inferred = run.air_interface(|id| id.uid().is_some_and(Uid::is_iso15693), explanation);
    data(run, "4.1").if_failed_else(inferred)
}

/// Returns the status of the storage temperatures. Hot storage is needed only for the package that the lot
/// has.
fn storage(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let [hard, soft] = [StorageHotHard, StorageHotSoft].map(|oven| run.stage(oven));
    let hot = match (hard.status, soft.status) {
        (CoverageStatus::NotTested, _) if soft.is_covered() => soft,
        (_, CoverageStatus::NotTested) if hard.is_covered() => hard,
        _ => hard.and(soft),
    };
    run.stage(StorageCold).and(hot)
}

/// Returns the status of working on metal. It rests on the range test, and on the mounting that the rig file
/// gives. The range test cannot tell why a tag failed, so its failures count under 4.10 only.
fn on_metal(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    run.check(checks::RANGE).if_covered(|explained| {
        let mountings: Option<Vec<Mounting>> =
            run.record.range_conditions().iter().map(|conditions| conditions.mounting).collect();
        let Some(mut mountings) = mountings else {
            return ExplainedStatus::not_tested(text!("the rig file does not give the mounting"));
        };
        mountings.dedup();
        let mounted = Text::list(mountings.iter().map(|mounting| mounting.describe()));
        let reason = text!("the rig file says that range was measured {mounted}", mounted);
        if mountings.contains(&Mounting::None) {
            return ExplainedStatus::not_tested(reason);
        }
        let inferred = ExplainedStatus::new(CoverageStatus::Inferred, reason);
        if explained.counts.has_failure() {
            inferred.with_note(text!("its failures are counted under 4.10"))
        } else {
            inferred
        }
    })
}

fn data(run: &RunFacts<'_, '_>, number: &str) -> ExplainedStatus {
    run.required_data(TagFormat::Db31, &[number])
}

fn id_code(run: &RunFacts<'_, '_>, number: &str) -> ExplainedStatus {
    data(run, number).with_note(text!("only its digits are checked, and not against DB31/T364"))
}

/// Returns the status of a zone that a new tag may leave unwritten (ruling D5).
fn history_zone(run: &RunFacts<'_, '_>, number: &str) -> ExplainedStatus {
    run.data(TagFormat::Db31, &[number])
}

/// Returns the status of the signature. Without the issuer's key, only a blank signature can be found.
fn signature(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    if run.record.setup.suites.iter().any(|suite| suite.data_format.issuer_key.is_some()) {
        let none = ExplainedStatus::not_tested(text!("no signature could be verified"));
        let explained = run.data_or(TagFormat::Db31, &["5.2.1"], none);
        return if explained.counts.tested() > explained.counts.failed() {
            explained.with_note(text!("the issuer's key was used"))
        } else {
            explained
        };
    }
    let no_key = || ExplainedStatus {
        warning: Some(text!("No tag's signature was verified, so a forged tag would pass.")),
        ..ExplainedStatus::not_tested(text!(
            "no signature was verified, as no issuer key was given"
        ))
    };
    run.data_or(TagFormat::Db31, &["5.2.1"], no_key()).if_covered(|blank| blank.and(no_key()))
}

/// Returns the status from the lock test, or from the supplier's declaration if only that is available.
fn locking(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let (tested, declared) = (run.check(checks::LOCK), run.stage(Locking));
    match (tested.is_covered(), declared.is_covered()) {
        (false, true) => declared,
        (true, true) if declared.counts.has_failure() => tested.and(declared),
        _ => tested,
    }
}
