//! `run` on a real terminal, with this test as the operator.
#![cfg(unix)]

use rstest::rstest;

use crate::harness::*;
use crate::terminal::*;

#[test]
fn a_tag_swapped_mid_test_is_caught_and_restored() {
    let mut bench = Bench::new();
    let (second, first) = (bench.simulator.tell("place 2"), bench.simulator.tell("place 1"));
    let child = bench.start("run range --rig rig.toml");
    bench
        .sees("gap to 20 mm")
        .hand("place 2")
        .types("")
        .sees("gap to 0 mm")
        .types("")
        .sees("back on the antenna");
    assert_eq!(bench.simulator.tell("dump"), second);
    bench.hand("place 1");
    mentions(&result_of(child, 3)["summary"], "was swapped");
    assert_eq!(bench.simulator.tell("dump"), first);
}

#[test]
fn pressing_enter_too_soon_does_not_fail_the_reader() {
    let mut bench = Bench::served("--baud 76800");
    let child = bench.start("run modbus --rig rig.toml");
    bench.sees("Take the tag off").types("").sees("Move it well away").hand("remove").types("");
    bench.sees("Put the same tag back").hand("place 1").types("");
    bench.sees("Take the tag off").hand("remove").types("");
    bench.sees("Put the same tag back").hand("place 1").types("");
    assert_eq!(check(&result_of(child, 0), "modbus.no-tag")["verdict"], "pass");
}

#[test]
fn a_tag_left_lying_does_not_fail_the_reader() {
    let mut bench = Bench::served("--baud 76800");
    let child = bench.start("run modbus --rig rig.toml");
    for _ in ["no-tag", "detection-timeout"] {
        bench.sees("Take the tag off").types("").sees("Move it well away").types("");
        bench.sees("Is every tag off it").types("").sees("Type y or n").types("n");
        bench.sees("Move it well away").hand("remove").types("");
        bench.sees("Put the same tag back").hand("place 1").types("");
    }
    assert_eq!(check(&result_of(child, 0), "modbus.detection-timeout")["verdict"], "pass");
}

/// Neither a reader's data nor its refusal shows whether a tag is near.
#[rstest]
#[case("stale-without-tag", "modbus.no-tag")]
#[case("no-detection-wait", "modbus.detection-timeout")]
fn only_the_operators_word_that_no_tag_is_near_fails_the_reader(
    #[case] fault: &str,
    #[case] id: &str,
) {
    let mut bench = Bench::served(&format!("--baud 76800 --fault {fault}"));
    let (child, mut questions) = (bench.start("run modbus --rig rig.toml"), 0);
    for _ in ["no-tag", "detection-timeout"] {
        bench.sees("Take the tag off").hand("remove").types("");
        if bench.sees_one_of(&["Move it well away", "Put the same tag back"]) == 0 {
            bench.types("").sees("Is every tag off it").types("y").sees("Put the same tag back");
            questions += 1;
        }
        bench.hand("place 1").types("");
    }
    let result = result_of(child, 1);
    assert_eq!((questions, ids_with(&result, "fail")), (1, vec![id]));
}

#[test]
fn a_spacer_that_was_not_in_yet_does_not_pass_a_tag() {
    let mut bench = Bench::served("--unpaced --fault short-range");
    let child = bench.hand("place 1").start("run range --rig rig.toml");
    bench.sees("gap to 20 mm").types("");
    loop {
        let gap = bench.sees("gap to ").sees_up_to(" mm");
        bench.hand(&format!("gap {gap}")).types("");
        if gap == "0" {
            break;
        }
    }
    assert!(measured(check(&result_of(child, 1), "range.distance"), "write_range") < 20.0);
}

#[test]
fn q_stops_endurance_and_the_tag_is_restored() {
    let mut bench = Bench::new();
    let original = bench.simulator.tell("place 1");
    let child =
        bench.start("run endurance --rig rig.toml --allow wear --set endurance.cycles=1000000");
    wait_until(|| bench.simulator.tell("dump") != original);
    bench.types("q");
    mentions(&result_of(child, 3)["summary"], "interrupted");
    assert_eq!(bench.simulator.tell("dump"), original);
}

#[test]
fn with_no_spacer_in_place_range_does_not_pass() {
    let mut bench = Bench::new();
    let child = bench.hand("place 1").start("run range --rig rig.toml");
    while bench.sees("gap to ").sees_up_to(" mm") != "83" {
        bench.types("");
    }
    bench.types("").sees("Measure the gap").types("").sees("gap to 0 mm").types("");
    mentions(&result_of(child, 3)["summary"], "no gap was confirmed");
}

#[test]
fn ctrl_c_pauses_and_endurance_shows_its_count_and_the_time_left() {
    let mut bench = Bench::new();
    let child = bench
        .hand("place 1")
        .start("run endurance --rig rig.toml --allow wear --set endurance.cycles=1000000");
    bench.sees(" of 1000000, ").sees(" left").types("\x03");
    mentions(&result_of(child, 3)["summary"], "interrupted");
}
