//! These tests use `run` on a pseudo-terminal, and act as its operator.
#![cfg(unix)]

use rstest::rstest;

use crate::cue;
use crate::harness::*;
use crate::terminal::*;

#[test]
fn a_tag_swapped_mid_test_is_caught_and_restored() {
    let mut bench = Bench::new();
    let (second, first) = (bench.simulator.send("place 2"), bench.simulator.send("place 1"));
    let child = bench.start("run range --rig rig.toml");
    bench
        .sees(cue::set_gap(20))
        .by_hand("place 2")
        .types("")
        .sees(cue::set_gap(0))
        .types("")
        .sees(cue::PUT_BACK_TO_RESTORE);
    assert_eq!(bench.simulator.send("dump"), second);
    bench.by_hand("place 1");
    snapshot("swapped_tag", conclusion(&result_of(child, 3)), &[]);
    assert_eq!(bench.simulator.send("dump"), first);
}

#[test]
fn pressing_enter_too_soon_does_not_fail_the_reader() {
    let mut bench = Bench::served("--baud 76800");
    let child = bench.start("run modbus --rig rig.toml");
    bench.sees(cue::TAKE_TAG_OFF).types("").sees(cue::MOVE_TAG_AWAY).by_hand("remove").types("");
    bench.sees(cue::PUT_TAG_BACK).by_hand("place 1").types("");
    bench.sees(cue::TAKE_TAG_OFF).by_hand("remove").types("");
    bench.sees(cue::PUT_TAG_BACK).by_hand("place 1").types("");
    assert_eq!(check(&result_of(child, 0), "modbus.no-tag")["verdict"], "pass");
}

#[test]
fn a_tag_left_lying_does_not_fail_the_reader() {
    let mut bench = Bench::served("--baud 76800");
    let child = bench.start("run modbus --rig rig.toml");
    for _ in ["no-tag", "detection-timeout"] {
        bench.sees(cue::TAKE_TAG_OFF).types("").sees(cue::MOVE_TAG_AWAY).types("");
        bench.sees(cue::CONFIRM_NO_TAG).types("").sees(cue::TYPE_YES_OR_NO).types("n");
        bench.sees(cue::MOVE_TAG_AWAY).by_hand("remove").types("");
        bench.sees(cue::PUT_TAG_BACK).by_hand("place 1").types("");
    }
    assert_eq!(check(&result_of(child, 0), "modbus.detection-timeout")["verdict"], "pass");
}

/// The reader's answers cannot show whether a tag is near, so the operator must confirm that none is.
#[rstest]
#[case("stale-without-tag", "modbus.no-tag")]
#[case("no-detection-wait", "modbus.detection-timeout")]
fn the_reader_fails_only_after_the_operator_confirms_that_no_tag_is_near(
    #[case] fault: &str,
    #[case] id: &str,
) {
    let mut bench = Bench::served(&format!("--baud 76800 --fault {fault}"));
    let (child, mut questions) = (bench.start("run modbus --rig rig.toml"), 0);
    for _ in ["no-tag", "detection-timeout"] {
        bench.sees(cue::TAKE_TAG_OFF).by_hand("remove").types("");
        if bench.sees_one_of(&[cue::MOVE_TAG_AWAY, cue::PUT_TAG_BACK]) == 0 {
            bench.types("").sees(cue::CONFIRM_NO_TAG).types("y").sees(cue::PUT_TAG_BACK);
            questions += 1;
        }
        bench.by_hand("place 1").types("");
    }
    let result = result_of(child, 1);
    assert_eq!((questions, ids_with(&result, "fail")), (1, vec![id]));
}

#[test]
fn a_spacer_that_was_not_in_yet_does_not_pass_a_tag() {
    let mut bench = Bench::served("--unpaced --fault short-range");
    let child = bench.by_hand("place 1").start("run range --rig rig.toml");
    bench.sees(cue::set_gap(20)).types("");
    let deadline = Deadline::for_step();
    loop {
        deadline.check("the prompt to take the spacers out");
        let gap = bench.sees(cue::SET_GAP).sees_up_to(" ");
        bench.by_hand(&format!("gap {gap}")).types("");
        if gap == "0" {
            break;
        }
    }
    assert!(measured(check(&result_of(child, 1), "range.distance"), "write_range") < 20.0);
}

#[test]
fn q_stops_endurance_and_the_tag_is_restored() {
    let mut bench = Bench::new();
    let original = bench.simulator.send("place 1");
    let child =
        bench.start("run endurance --rig rig.toml --allow wear --set endurance.cycles=1000000");
    bench.simulator.wait_for_a_write(&original);
    bench.types("q");
    snapshot("interrupted", conclusion(&result_of(child, 3)), &[]);
    assert_eq!(bench.simulator.send("dump"), original);
}

#[test]
fn with_no_spacer_in_place_range_does_not_pass() {
    let mut bench = Bench::new();
    let child = bench.by_hand("place 1").start("run range --rig rig.toml");
    let deadline = Deadline::for_step();
    while bench.sees(cue::SET_GAP).sees_up_to(" ") != "83" {
        deadline.check("the prompt for the widest gap");
        bench.types("");
    }
    bench.types("").sees(cue::MEASURE_GAP).types("").sees(cue::set_gap(0)).types("");
    snapshot("no_spacer", conclusion(&result_of(child, 3)), &[]);
}

#[test]
fn ctrl_c_pauses_and_endurance_shows_its_count_and_the_time_left() {
    let mut bench = Bench::new();
    let child = bench
        .by_hand("place 1")
        .start("run endurance --rig rig.toml --allow wear --set endurance.cycles=1000000");
    bench.sees(cue::cycle_of(1_000_000)).sees(cue::TIME_LEFT).types("\x03");
    snapshot("interrupted", conclusion(&result_of(child, 3)), &[]);
}
