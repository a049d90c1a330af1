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
    Requirement("4.9, 8.9", label!("read/write time"), |run| run.check(checks::TIMING)),
    Requirement("4.10, 8.10", label!("read/write distance"), |run| run.check(checks::RANGE)),
    Requirement("4.11", label!("write cycles"), |run| run.check(checks::ENDURANCE)),
    Requirement("4.11", label!("data retention"), |run| run.stage(Retention)),
    Requirement("5.1", label!("unique UIDs"), |run| run.stage(UniqueUids).with_note(text!("the UIDs that were read were compared"))),
    Requirement("5.2.1, 5.1, 7.8", label!("the issuer's signature"), signature),
    Requirement("5.2.2", label!("locking of blocks"), locking),
    Requirement("5.3", label!("anti-transfer"), |run| run.stage(AntiTransfer)),
    Requirement("6.1", label!("size"), |run| run.stage(Size)),
    Requirement("6.1", label!("fit to the cylinder"), |run| run.stage(Fit)),
    Requirement("6.3", label!("colour"), |run| run.stage(Colour)),
    Requirement("6.4.1", label!("content of the marking"), |run| run.stage(Marking)),
    Requirement("6.4.2", label!("method of marking"), |run| run.stage(MarkingMethod)),
    Requirement("7.1, 7.9", label!("memory and its zones"), chip),
    Requirement("7.2", label!("layout of the UID"), chip),
    Requirement("7.3", label!("issue zone"), data),
    Requirement("7.4.1, 7.4.2, 7.4.3, 7.4.4", label!("electronic ID code"), |run| {
        data(run).with_note(text!("only its digits and its province are checked, and not against DB31/T364"))
    }),
    Requirement("7.4.5", label!("code of the gas"), |run| data(run).with_note(text!("only the signature can show a change"))),
    Requirement("7.4.6", label!("the cylinder's serial number"), |run| run.stage(Serial)),
    Requirement("7.5, 7.6, 7.7", label!("inspection, filling and dispatch zones"), data),
    Requirement("8.1", label!("conditioning"), |run| run.stage(Conditioning)),
    Requirement("8.1", label!("room climate during the tests"), |run| run.stage(Room)),
    Requirement("9.1, Table 12", label!("sampling"), |_| {
        ExplainedStatus::not_applicable(text!("it is a procedure of the lab, not a property of a tag"))
    }),
    Requirement("Table 12", label!("surface finish"), |run| run.stage(Finish)),
];

fn frequency(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let explanation = text!("the tags answer as ISO/IEC 15693 tags, which work at 13.56 MHz");
    run.air_interface(|id| id.uid().is_some_and(Uid::is_iso15693), explanation)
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

fn on_metal(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    run.check(checks::RANGE).if_covered(|explained| {
        let mountings: Option<Vec<Mounting>> =
            run.record.range_conditions().iter().map(|conditions| conditions.mounting).collect();
        let Some(mut mountings) = mountings else {
            return ExplainedStatus::not_tested(text!("the rig file does not give the mounting"));
        };
        mountings.dedup();
        let mounted = Text::list(mountings.iter().map(|mounting| mounting.describe()));
        let reason = text!("range was measured {mounted}", mounted);
        if mountings.contains(&Mounting::None) {
            ExplainedStatus::not_tested(reason)
        } else {
            ExplainedStatus { reason, ..explained }
        }
    })
}

fn data(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    run.data(TagFormat::Db31)
}

/// Returns the status of the memory and UID requirements. They are also judged on unissued tags (ruling
/// D16).
fn chip(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let explained = data(run);
    if explained.status == CoverageStatus::NotApplicable {
        run.check(checks::DATA)
    } else {
        explained
    }
}

fn signature(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let has_a_key =
        run.record.setup.suites.iter().any(|suite| suite.data_format.issuer_key.is_some());
    data(run).if_covered(|explained| {
        if has_a_key {
            explained.with_note(text!("signatures were verified with the issuer's key"))
        } else {
            ExplainedStatus {
                warning: Some(text!("No signature was verified, so a forged tag would pass.")),
                ..ExplainedStatus::not_tested(text!(
                    "no signature was verified, as no issuer key was given"
                ))
            }
        }
    })
}

/// Returns the status from the lock test, or from the supplier's declaration if only that is available.
fn locking(run: &RunFacts<'_, '_>) -> ExplainedStatus {
    let (tested, declared) = (run.check(checks::LOCK), run.stage(Locking));
    if !tested.is_covered() && declared.is_covered() { declared } else { tested }
}
