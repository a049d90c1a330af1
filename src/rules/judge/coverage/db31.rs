//! The requirements of DB31/T365.1-2006. Clauses 1 to 3 have none.

use super::run::Run;
use super::{Basis, Requirement, Status};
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
    Requirement("5.1", label!("unique UIDs"), |run| run.stage(UniqueUids).noting(text!("the UIDs that were read were compared"))),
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
        data(run).noting(text!("only its digits and its province are checked, and not against DB31/T364"))
    }),
    Requirement("7.4.5", label!("code of the gas"), |run| data(run).noting(text!("only the signature can show a change"))),
    Requirement("7.4.6", label!("the cylinder's serial number"), |run| run.stage(Serial)),
    Requirement("7.5, 7.6, 7.7", label!("inspection, filling and dispatch zones"), data),
    Requirement("8.1", label!("conditioning"), |run| run.stage(Conditioning)),
    Requirement("8.1", label!("room climate during the tests"), |run| run.stage(Room)),
    Requirement("9.1, Table 12", label!("sampling"), |_| {
        Basis::not_applicable(text!("it is the lab's procedure, and no property of a tag"))
    }),
    Requirement("Table 12", label!("surface finish"), |run| run.stage(Finish)),
];

fn frequency(run: &Run<'_, '_>) -> Basis {
    let basis = text!("the tags answer as ISO/IEC 15693 tags, which work at 13.56 MHz");
    run.air_interface(|id| id.uid().is_some_and(Uid::is_iso15693), basis)
}

/// A suite needs the oven of the lot's own package only.
fn storage(run: &Run<'_, '_>) -> Basis {
    let [hard, soft] = [StorageHotHard, StorageHotSoft].map(|oven| run.stage(oven));
    let hot = match (hard.status, soft.status) {
        (Status::NotTested, _) if soft.is_established() => soft,
        (_, Status::NotTested) if hard.is_established() => hard,
        _ => hard.and(soft),
    };
    run.stage(StorageCold).and(hot)
}

fn on_metal(run: &Run<'_, '_>) -> Basis {
    run.check(checks::RANGE).then(|basis| {
        let mountings: Option<Vec<Mounting>> =
            run.record.rigs.iter().map(|rig| rig.tag.mounting).collect();
        let Some(mut mountings) = mountings else {
            return Basis::not_tested(text!("the rig file does not give the mounting"));
        };
        mountings.dedup();
        let mounted = Text::list(mountings.iter().map(|mounting| mounting.describe()));
        let why = text!("range was measured {mounted}", mounted);
        if mountings.contains(&Mounting::None) {
            Basis::not_tested(why)
        } else {
            Basis { why, ..basis }
        }
    })
}

fn data(run: &Run<'_, '_>) -> Basis {
    run.data(TagFormat::Db31)
}

/// These are judged on a tag that has yet to be issued, too (ruling D16).
fn chip(run: &Run<'_, '_>) -> Basis {
    let basis = data(run);
    if basis.status == Status::NotApplicable { run.check(checks::DATA) } else { basis }
}

fn signature(run: &Run<'_, '_>) -> Basis {
    let has_a_key =
        run.record.setup.suites.iter().any(|suite| suite.data_format.issuer_key.is_some());
    data(run).then(|basis| match has_a_key {
        true => basis.noting(text!("signatures were verified with the issuer's key")),
        false => Basis {
            warning: Some(text!("No signature was verified, so a forged tag would pass.")),
            ..Basis::not_tested(text!("no signature was verified, as no issuer key was given"))
        },
    })
}

fn locking(run: &Run<'_, '_>) -> Basis {
    let (tested, declared) = (run.check(checks::LOCK), run.stage(Locking));
    if !tested.is_established() && declared.is_established() { declared } else { tested }
}
