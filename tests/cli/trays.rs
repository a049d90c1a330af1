//! Trays on a served FEIG reader, with this test as the operator.
#![cfg(unix)]

use std::process::Child;

use crate::harness::*;
use crate::prompts::SUITE;
use crate::terminal::*;

const WHOLE_TRAY: &str = "tray 1 2 3 4 5 6";

/// Six tags, which are all drawn.
fn bench(faults: &str, more_of_the_suite: &str) -> (Bench, Child) {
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
    bench.with_the_reference().sees("Baseline, 6 to go: lay down a tray");
    (bench, child)
}

fn expose(bench: &mut Bench) -> &mut Bench {
    bench
        .sees("When was this done?")
        .types("")
        .sees("Actual dose")
        .types("15")
        .sees("Who did this?")
        .types("")
}

#[test]
fn a_stranger_is_named_and_a_missing_tag_is_asked_for_alone() {
    let (mut bench, child) = bench("", "");
    let stranger = bench.simulator.tell("place 9");
    bench.hand("tray 1 2 3 4 9 6").sees("is on the tray, and is not in the sample");
    bench.sees("Tray: 5 tags passed. These will be asked for alone: 5.").sees("put down tag 5");
    bench
        .sees("6 tags on the antenna, and one is wanted")
        .hand("place 5")
        .sees("Tag 5: pass")
        .hand("remove");
    expose(&mut bench).sees("lay down a tray").hand(WHOLE_TRAY).sees("Tray: 6 tags passed.");
    let result = result_of(child, 0);
    assert_eq!(tag_verdicts(&result, "suite.uv"), ["pass"; 6]);
    assert_eq!(bench.simulator.tell("place 9"), stranger);
}

#[test]
fn a_reader_that_cannot_hold_the_tray_is_given_fewer() {
    let (mut bench, child) = bench("--fault small-tag-buffer", "");
    bench
        .hand(WHOLE_TRAY)
        .sees("a tray now has at most 3")
        .sees("Take the tray off")
        .hand("remove")
        .types("");
    bench.sees("up to 3 tags").hand("tray 1 2 3").sees("Tray: 3 tags passed").sees("3 to go");
    bench.hand("tray 4 5 6").sees("Tray: 3 tags passed").sees("When was this done?").types("q");
    let result = result_of(child, 3);
    assert_eq!(tag_verdicts(&result, "suite.baseline"), ["pass"; 6]);
    mentions(&result["notes"], "lower tray_size");
}

#[test]
fn a_tray_left_on_the_antenna_passes_no_tag_even_one_that_it_hid() {
    let (mut bench, child) = bench("", "");
    bench
        .hand(WHOLE_TRAY)
        .sees("Tray: 6 tags passed")
        .hand("tray 1 2 3 4 5")
        .sees("Tags are still on a reader");
    expose(&mut bench)
        .sees("A tray was on the reader already")
        .sees("lay down a tray")
        .hand("place 6");
    bench
        .sees("Did these all go through the whole of Ultraviolet: 6?")
        .types("n")
        .sees("Tray: 0 tags passed");
    bench.types("q");
    let result = result_of(child, 3);
    assert!(tag_verdicts(&result, "suite.uv").is_empty());
    mentions(&result["remaining"], "6 tags to test");
}

#[test]
fn the_chambers_door_stays_shut_on_a_tray() {
    let (mut bench, child) = bench("", "dwell_h = 0.001\nin_chamber = true");
    bench.hand(WHOLE_TRAY).sees("When did the dwell begin?").types("").sees("the time is up");
    bench
        .types("")
        .sees("Actual dose")
        .types("15")
        .sees("Did these all go through the whole of")
        .types("y");
    bench.sees("Tray: 6 tags passed");
    assert_eq!(tag_verdicts(&result_of(child, 0), "suite.uv"), ["pass"; 6]);
}
