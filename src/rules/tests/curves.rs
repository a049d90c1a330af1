//! These tests show how a logger's curve changes a round that has already been entered and read (ruling
//! D21).

use jiff::SignedDuration;
use rstest::rstest;

use super::journal::{TagBehaviour, TestLab};
use crate::base::climate::Point;
use crate::base::outcome::Verdict::{self, Fail, Inconclusive, Pass, Skipped};
use crate::journal::{Event, RoundId};
use crate::rules::inspection::Inspection;

/// Builds the temperatures of a curve. Each stretch is a number of readings at one temperature.
fn curve(stretches: &[(usize, f64)]) -> Vec<f64> {
    stretches.iter().flat_map(|&(count, value)| vec![value; count]).collect()
}

/// The dwell is entered as an hour. Tags 1 to 4 are read at 62, 64, 66 and 68 minutes.
#[rstest]
#[case::always_in_the_window(-10, &[(10, -10.0)], [Pass; 4])]
#[case::still_cooling_at_the_start(0, &[(1, 5.0), (9, -10.0)], [Inconclusive; 4])]
#[case::cold_long_before_the_tags_went_in(-120, &[(16, -10.0), (6, 5.0)], [Inconclusive; 4])]
#[case::the_door_opened_during_the_checks(-5, &[(7, -10.0), (1, 5.0)], [Inconclusive; 4])]
#[case::the_door_opened_after_the_checks(-10, &[(8, -10.0), (1, 5.0)], [Pass; 4])]
#[case::a_little_too_cold_at_first(-20, &[(2, -15.0), (9, -10.0)], [Pass; 4])]
fn a_curve_decides_which_readings_in_a_chamber_are_valid(
    #[case] from: i64,
    #[case] stretches: &[(usize, f64)],
    #[case] expected: [Verdict; 4],
) {
    let mut lab = TestLab::with_lot_of(20);
    lab.up_to("oven").import("cold", from, &curve(stretches));
    assert_eq!([1, 2, 3, 4].map(|tag| lab.result("cold", tag).unwrap()), expected);
}

#[test]
fn a_tag_that_is_read_while_the_chamber_is_out_of_its_window_is_not_judged() {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("cold", 3, TagBehaviour::Silent)
        .up_to_reading("cold", 3)
        .wait(10)
        .up_to_reading("cold", 4)
        .wait(10)
        .up_to("oven");
    lab.import("cold", 0, &curve(&[(7, -10.0), (1, 5.0), (2, -10.0)]));
    assert_eq!([2, 3, 4].map(|tag| lab.result("cold", tag).unwrap()), [Pass, Inconclusive, Pass]);
}

/// The dwell is entered as six hours, and tag 2 has lost data in it.
#[rstest]
#[case::always_in_the_window(-10, &[(40, 120.0)], [Pass, Fail])]
#[case::too_hot_before_the_tags_went_in(-20, &[(2, 160.0), (40, 120.0)], [Pass, Fail])]
#[case::too_hot_midway(0, &[(10, 120.0), (1, 160.0), (30, 120.0)], [Inconclusive, Skipped])]
#[case::too_cool_midway(0, &[(10, 120.0), (1, 100.0), (30, 120.0)], [Inconclusive, Fail])]
fn a_curve_decides_whether_an_oven_round_is_valid(
    #[case] from: i64,
    #[case] stretches: &[(usize, f64)],
    #[case] expected: [Verdict; 2],
) {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("oven", 2, TagBehaviour::Bad).finish().import(
        "oven",
        from,
        &curve(stretches),
    );
    assert_eq!([1, 2].map(|tag| lab.result("oven", tag).unwrap()), expected);
}

#[test]
fn a_whole_dwell_after_an_overshoot_passes_tags_and_fails_none() {
    let mut lab = TestLab::with_lot_of(20);
    lab.set_behaviour("oven", 2, TagBehaviour::Bad).up_to("oven").step();
    lab.step();
    lab.wait(20).up_to("shape").import("oven", 0, &curve(&[(2, 130.0), (38, 120.0)]));
    assert_eq!([1, 2].map(|tag| lab.result("oven", tag).unwrap()), [Pass, Skipped]);
}

/// The probe is read every ten minutes. The clock is set back after the fourth point, and the fifth is too cold.
#[test]
fn a_clock_that_is_set_back_hides_no_point_of_the_probe() {
    let mut lab = TestLab::with_lot_of(20);
    let (stage, started) =
        (lab.stage("cold"), lab.up_to_reading("cold", 1).now - SignedDuration::from_mins(50));
    for (minutes, temperature) in [(0, -10.0), (10, -10.0), (20, -10.0), (30, -10.0), (-90, -40.0)]
    {
        let at = started + SignedDuration::from_mins(minutes);
        let point = Point { at, temperature: Some(temperature), humidity: None };
        let round = RoundId { stage: stage.name.clone(), number: 1 };
        lab.log(Event::ProbeRead { round, interval_s: 600, point });
    }
    let inspection = Inspection::from_record(&lab.record).unwrap();
    let cold = inspection.stages.iter().find(|other| other.stage.name == stage.name).unwrap();
    let curve = cold.round(1).curve.as_ref().unwrap();
    assert!(curve.overshot && curve.points.is_sorted_by_key(|point| point.at));
}
