//! These tests act as the operator for trays of tags on a simulated FEIG reader.
#![cfg(unix)]

use crate::cue;
use crate::harness::*;
use crate::prompts::SUITE;
use crate::terminal::*;

const WHOLE_TRAY: &str = "tray 1 2 3 4 5 6";

/// Starts to inspect a lot of six tags, which are all drawn, and waits for the prompt for the first tray.
fn bench(faults: &str, more_of_the_suite: &str) -> (Bench, Process) {
    let suite = format!(
        "{}\n{more_of_the_suite}",
        SUITE.replace("level = 'II'", "level = 'II', aql = 0.1")
    );
    let mut bench = Bench::with_lot_of(
        6,
        &format!("--driver feig --unpaced {faults}"),
        "tray_size = 8",
        &suite,
    );
    let child = bench.start("inspect list.txt --rig rig.toml --suite suite.toml");
    bench.with_the_reference().sees(cue::lay_first_tray(6));
    (bench, child)
}

fn expose(bench: &mut Bench) -> &mut Bench {
    bench
        .sees(cue::WHEN_DONE)
        .types("")
        .sees(cue::ACTUAL_DOSE)
        .types("15")
        .sees(cue::WHO_DID_IT)
        .types("")
}

#[test]
fn a_tag_outside_the_sample_is_named_and_a_missing_tag_is_asked_for_alone() {
    let (mut bench, child) = bench("", "");
    let stranger = bench.simulator.send("place 9");
    bench.by_hand("tray 1 2 3 4 9 6").sees(cue::NOT_IN_SAMPLE_ON_TRAY);
    bench.sees(cue::tray_passed(5)).sees(cue::will_be_asked_for_alone(5)).sees(cue::place_alone(5));
    bench.sees(cue::too_many_tags(6)).by_hand("place 5").sees(cue::passed(5)).by_hand("remove");
    expose(&mut bench).sees(cue::LAY_TRAY).by_hand(WHOLE_TRAY).sees(cue::tray_passed(6));
    let result = result_of(child, 0);
    assert_eq!(tag_verdicts(&result, "suite.uv"), ["pass"; 6]);
    assert_eq!(bench.simulator.send("place 9"), stranger);
}

#[test]
fn a_reader_that_cannot_hold_the_tray_is_given_fewer() {
    let (mut bench, child) = bench("--fault small-tag-buffer", "");
    bench
        .by_hand(WHOLE_TRAY)
        .sees(cue::tray_size_lowered_to(3))
        .sees(cue::TAKE_TRAY_OFF)
        .by_hand("remove")
        .types("");
    bench
        .sees(cue::tray_of_at_most(3))
        .by_hand("tray 1 2 3")
        .sees(cue::tray_passed(3))
        .sees(cue::tags_left(3));
    bench.by_hand("tray 4 5 6").sees(cue::tray_passed(3)).sees(cue::WHEN_DONE).types("q");
    let result = result_of(child, 3);
    assert_eq!(tag_verdicts(&result, "suite.baseline"), ["pass"; 6]);
    snapshot("tray_size_lowered", &result["notes"], &["tray_size", "3"]);
}

#[test]
fn a_tray_left_on_the_antenna_passes_no_tag_even_one_that_it_hid() {
    let (mut bench, child) = bench("", "");
    bench
        .by_hand(WHOLE_TRAY)
        .sees(cue::tray_passed(6))
        .by_hand("tray 1 2 3 4 5")
        .sees(cue::TAGS_STILL_ON_READER);
    expose(&mut bench).sees(cue::TRAY_ALREADY_ON_READER).sees(cue::LAY_TRAY).by_hand("place 6");
    bench.sees(cue::all_went_through("Ultraviolet", "6")).types("n").sees(cue::tray_passed(0));
    bench.types("q");
    let result = result_of(child, 3);
    assert!(tag_verdicts(&result, "suite.uv").is_empty());
    snapshot("remaining", &result["remaining"], &["6"]);
}

#[test]
fn a_tray_is_tested_in_the_chamber_without_being_lifted() {
    let (mut bench, child) = bench("", "dwell_h = 0.001\nin_chamber = true");
    bench.by_hand(WHOLE_TRAY).sees(cue::WHEN_DWELL_BEGAN).types("").sees(cue::DWELL_IS_OVER);
    bench
        .types("")
        .sees(cue::ACTUAL_DOSE)
        .types("15")
        .sees(cue::all_went_through("Ultraviolet", "1, 2, 3, 4, 5, 6"))
        .types("y");
    bench.sees(cue::tray_passed(6));
    assert_eq!(tag_verdicts(&result_of(child, 0), "suite.uv"), ["pass"; 6]);
}
