//! These tests inspect lots as they arrive: with tags that are blank, locked, too small, cloned or dead.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;

fn inspect(options: &str, code: i32) -> Value {
    Lab::new().json(&format!("inspect --set endurance.cycles=100 {options}"), code)
}

fn nonconforming(result: &Value) -> [u64; 4] {
    ["A", "B", "C", "data-format"]
        .map(|name| class(result, name)["nonconforming"].as_u64().unwrap())
}

#[test]
fn an_unissued_lot_is_judged_on_what_it_can_have() {
    let result = inspect("--lot-size 8 --unissued", 0);
    assert_eq!(result["lot"]["unissued"], true);
    assert_eq!(check(&result, "db31-lot.marking")["verdict"], "skipped");
    snapshot("unissued_data", &check(&result, "data-format.record")["message"], &[]);
    snapshot("unissued_colour", &check(&result, "db31-lot.colour")["message"], &["R03"]);
}

#[rstest]
#[case::the_pattern_shows_lost_data("uv-sensitive", "db31-lot.ultraviolet")]
#[case("small-memory", "data-format.record")]
#[case("bad-uid", "data-format.record")]
#[case("history-locked", "data-format.record")]
#[case("wrong-colour", "db31-lot.colour")]
fn an_unissued_lot_can_fail(#[case] fault: &str, #[case] failed: &str) {
    assert_eq!(
        ids_with(&inspect(&format!("--lot-size 3 --unissued --fault {fault}"), 1), "fail"),
        [failed]
    );
}

#[rstest]
#[case("yes", 0)]
#[case("no", 1)]
fn a_blank_sample_is_asked_about(#[case] answer: &str, #[case] code: i32) {
    let lab = Lab::new();
    let asked = lab.json(&format!("inspect --lot-size 3 {QUICK} --fault blank-tag"), 3);
    assert_eq!(ids_with(&asked, "fail"), [""; 0]);
    lab.json(&format!("enter --stage baseline --field unissued --value {answer}"), 0);
    lab.json("resume", code);
}

#[test]
fn a_blank_tag_among_issued_ones_fails_data_format() {
    assert_eq!(
        ids_with(&inspect("--seed 7 --lot-size 20 --fault blank-tag=40%", 1), "fail"),
        ["data-format.record"]
    );
}

#[rstest]
fn a_sound_lot_passes_when_its_owner_has_locked_or_filled_the_spare_memory(
    #[values("reserved-locked", "reserved-in-use", "full-tag")] fault: &str,
) {
    assert_eq!(
        ids_with(&inspect(&format!("--lot-size 3 --fault {fault}"), 0), "inconclusive"),
        [""; 0]
    );
}

#[rstest]
#[case("reserved-locked", 0)]
#[case("reserved-in-use", 0)]
#[case("full-tag", 3)]
fn data_is_overwritten_only_with_permission_and_is_restored(
    #[case] fault: &str,
    #[case] code_without_permission: i32,
) {
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, &format!("--tcp 0 --unpaced --fault {fault}"), "");
    let original = simulator.send("dump");
    let run =
        "run data-format timing endurance --rig rig.toml --set endurance.cycles=10 --allow wear";
    lab.json(run, code_without_permission);
    lab.json(&format!("{run},overwrite"), 0);
    assert_eq!(simulator.send("dump"), original);
}

#[test]
fn a_tag_with_too_little_memory_fails_that_alone() {
    let result = inspect("--lot-size 3 --fault small-memory", 1);
    assert_eq!(ids_with(&result, "fail"), ["data-format.record"]);
    assert_eq!(tag_verdicts(&result, "db31-lot.x-ray"), ["pass"; 2]);
}

#[test]
fn a_clone_outside_the_data_sample_rejects_the_lot() {
    let result = inspect("--seed 1 --lot-size 50 --fault cloned-tag=12%", 1);
    snapshot("clone", first_message(&result, "data-format.record", "fail"), &["5.1"]);
}

#[rstest]
fn a_tag_that_never_worked_counts_in_a_and_b_and_its_cause_is_given_once(
    #[values("dead-tag", "locked-tag")] fault: &str,
) {
    let result = inspect(&format!("--lot-size 3 --fault {fault}"), 1);
    assert_eq!(nonconforming(&result), [2, 3, 0, 0]);
    assert_eq!(ids_with(&result, "fail"), ["db31-lot.baseline"]);
    assert_eq!(tag_verdicts(&result, "db31-lot.ultraviolet"), ["skipped"; 2]);
    assert_eq!(result["remaining"], json!([]));
}

#[test]
fn dead_tags_are_replaced_for_the_mean() {
    let result = inspect("--seed 6 --lot-size 100 --fault dead-tag=2%", 0);
    for mean in ["timing.mean", "range.mean"] {
        snapshot(&mean.replace('.', "_"), &check(&result, mean)["message"], &["30"]);
    }
    assert_eq!(result["lot"]["positions"].as_array().unwrap().len(), 32);
}

#[test]
fn tags_that_an_exposure_damages_are_replaced_in_the_other_classes() {
    let result = inspect("--seed 1 --set class.A.aql=6.5 --fault esd-sensitive=5%", 0);
    assert!(nonconforming(&result)[0] > 0);
    assert_eq!(tag_verdicts(&result, "db31-lot.storage-cold"), ["pass"; 80]);
    assert_eq!(result["remaining"], json!([]));
}

#[test]
fn a_suite_that_only_looks_at_tags_does_not_accept_dead_ones() {
    let lab = Lab::new();
    let result =
        lab.write("suite.toml", FINISH_ONLY).json("inspect --suite suite.toml --fault dead-tag", 1);
    assert_eq!(class(&result, "C")["nonconforming"], class(&result, "C")["n"]);
}

/// Tags are lost until the reserve is used up, and the lot has more tags to draw.
#[test]
fn a_packing_list_is_asked_for_again_when_the_reserve_is_used_up() {
    let lab = Lab::new();
    let list: String = (1..=200).map(|number| format!("E0040100{number:08X}\n")).collect();
    lab.write("list.txt", list).write("other.txt", "E004010000000001\nE004010000000002");
    let mut result = lab
        .write("suite.toml", FINISH_ONLY)
        .json("inspect list.txt --rig sim --suite suite.toml", 0);
    while !result["remaining"].text().contains("--list") {
        let last = result["lot"]["positions"].as_array().unwrap().last().unwrap().clone();
        result = lab.json(&format!("enter --tag {last} --lost --reason dropped"), 0);
    }
    snapshot("reserve_used_up", &lab.json("resume", 3)["remaining"], &["--list"]);
    lab.run("resume --list other.txt").refuses("wrong_list", &["other.txt"]);
    lab.json("resume --list list.txt", 0);
}

#[rstest]
#[case::a_new_cylinder("10 20260101 00000000 0000 0000 00 20990101", 0, None)]
#[case::only_the_identifier("10 00000000 00000000 0000 0000 00 00000000", 0, None)]
#[case::an_inspection_with_no_date("10 20260101 00000000 4131 0012 01 20990101", 1, None)]
#[case::overdue("10 20100101 20150101 4131 0012 01 20180101", 0, Some("7.5.6"))]
#[case::in_the_future("10 20260101 20980101 4131 0012 01 20990101", 0, Some("7.5.3"))]
fn the_inspection_zone_is_judged_on_the_day_of_the_test(
    #[case] zone: &str,
    #[case] code: i32,
    #[case] clause_of_warning: Option<&str>,
) {
    let (lab, mut image) = (Lab::new(), vector("db31", "record 0"));
    image.replace_range(320..416, &format!("{:0<96}", zone.replace(' ', "")));
    let _simulator = Simulator::start(&lab, &format!("--tcp 0 --unpaced --tag {image}"), "");
    let result = lab.json("run data-format --rig rig.toml", code);
    let warnings = &check(&result, "data-format.record")["warnings"];
    match clause_of_warning {
        Some(clause) => snapshot("inspection_zone", warnings, &[clause]),
        None => assert_eq!(warnings, &Value::Null),
    }
}

#[test]
fn whole_lots_get_the_true_verdict_despite_faults_and_operator_mistakes() {
    let summary = Lab::new().json("selftest --lots 4 --seed 11", 0);
    assert_eq!(
        ["lots", "wrong", "stuck", "altered"].map(|key| summary[key].as_u64().unwrap()),
        [4, 0, 0, 0]
    );
    assert!(summary["slips"]["early-enter"].as_u64().unwrap() > 0);
}
