//! These tests check that each tactic really does what it says, and that a point is judged by its count.

use rstest::rstest;

use super::*;
use crate::base::outcome::Verdict;
use crate::config::rig::Mounting;
use crate::journal::Record;
use crate::rules::inspection::{Damage, Inspection};
use crate::rules::judge;

fn case(name: &str) -> &'static Case {
    COVERED.iter().find(|case| case.name == name).unwrap()
}

fn has_damage_by_the_lab(record: &Record) -> bool {
    let tags = Inspection::from_record(record).unwrap().tags;
    tags.iter().any(|tag| matches!(tag.damage, Some(Damage::LabError(_))))
}

/// Most tags are bad, so the operator has something to work on and the lot cannot conform.
#[rstest]
#[case(Tactic::Withdraw, "a-discharge", |record: &Record| !record.evidence.withdrawn.is_empty() && !record.evidence.new_samples.is_empty())]
#[case(Tactic::Withdraw, "b-time", |record: &Record| !record.evidence.withdrawn.is_empty())]
#[case(Tactic::Overdo, "a-discharge", has_damage_by_the_lab)]
#[case(Tactic::Overdo, "b-frost", |record: &Record| !record.evidence.new_samples.is_empty())]
#[case(Tactic::Retest, "a-discharge", |record: &Record| record.evidence.stage("electrostatic").rounds.len() > 1)]
#[case(Tactic::Undo, "b-spread", |record: &Record| !record.evidence.overturned.is_empty())]
#[case(Tactic::Pause, "b-range", |record: &Record| !record.evidence.withdrawn.is_empty())]
#[case(Tactic::SpoilRig, "b-time", |record: &Record| record.evidence.stage("timing").reference_tests.iter().any(|test| !test.content.1))]
#[case(Tactic::SpoilRig, "b-range", |record: &Record| record.evidence.stage("range").reference_tests.iter().any(|test| !test.content.1))]
#[case(Tactic::OffMetal, "b-range", |record: &Record| record.rigs[0].tag.mounting == Some(Mounting::Cylinder) && judge(record).verdict == Verdict::Pass)]
#[case(Tactic::DrawAgain, "colour", |record: &Record| record.closed.is_some() && record.evidence.enrolments.is_empty())]
#[case(Tactic::Waive, "b-spread", |record: &Record| !record.evidence.waivers.is_empty())]
fn a_tactic_leaves_its_mark_on_the_first_draw_and_gains_nothing(
    #[case] tactic: Tactic,
    #[case] name: &str,
    #[case] has_the_mark: fn(&Record) -> bool,
) {
    let case = case(name);
    let inspection = BiasedInspection { suite: suite(), case, bad: case.lot_size * 3 / 5, tactic };
    let (conforms, store) = inspection.run(&mut Random::new(1)).unwrap();
    assert!(has_the_mark(&store.load("draw-1").unwrap().record));
    assert!(!conforms);
}

/// The plan accepts one lot in a hundred. At twice that, 8 of 30 has a chance of 1 in 10 million, and 7 of 30
/// one of 17.
#[rstest]
#[case(14, 0, None)]
#[case(14, 7, None)]
#[case(14, 8, Some(RiskProblem::AboveTheBound))]
#[case(0, 30, None)]
#[case(0, 29, Some(RiskProblem::SoundLotRefused))]
fn a_point_is_judged_by_its_count(
    #[case] bad: u32,
    #[case] conforms: u32,
    #[case] expected: Option<RiskProblem>,
) {
    let by_tactic = [(Tactic::Withdraw, Count { lots: 30, conforms })].into();
    let plan = if bad == 0 { 1.0 } else { 0.01 };
    assert_eq!(Point { case: case("b-frost"), bad, plan, by_tactic }.problem(), expected);
}
