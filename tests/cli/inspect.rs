use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn the_bare_command_accepts_a_simulated_lot_and_writes_its_reports() {
    let lab = Lab::new();
    let ran = lab.run("inspect").exits(0);
    assert!(ran.stdout.contains("ACCEPTED [SIMULATED]"), "{}", ran.stdout);
    let path = ran.stdout.lines().find_map(|line| line.strip_prefix("Report: ")).unwrap();
    let saved = std::fs::read(lab.path(path).with_file_name("result.json")).unwrap();
    let result: Value = serde_json::from_slice(&saved).unwrap();

    assert_eq!((&result["simulated"], &result["lot"]["size"]), (&json!(true), &json!(1200)));
    assert_eq!(result["deviations"], json!([]));
    for (name, plan) in
        [("A", [80, 0, 1]), ("B", [80, 2, 3]), ("C", [80, 5, 6]), ("endurance", [5, 0, 1])]
    {
        assert_eq!(["n", "ac", "re"].map(|key| class(&result, name)[key].as_u64().unwrap()), plan);
    }
    assert_eq!(checks(&result, "timing.operation").count(), 80);
    assert!(checks(&result, "endurance.cycles").all(|tag| measured(tag, "cycles") == 10_000.0));
    assert!(lab.report(&result, "report.html").matches("<svg").count() >= 4);
    assert!(lab.report(&result, "junit.xml").contains(r#"failures="0" errors="0""#));
}

#[test]
fn a_lot_with_a_fifth_of_slow_tags_is_rejected_and_the_report_says_why() {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect {QUICK} --fault slow-tag=20%"), 1);
    let slow = checks(&result, "timing.operation")
        .filter(|tag| measured(tag, "operation_time") >= 1000.0)
        .count();
    assert!(slow >= 3);
    assert_eq!(class(&result, "B")["nonconforming"], slow);
    assert_eq!(class(&result, "A")["verdict"], "pass");
    let reason = format!("class B has {slow} nonconforming of 80 tags, where 2 are allowed");
    assert!(lab.report(&result, "report.html").contains(&reason));
}

#[test]
fn failures_within_the_acceptance_number_do_not_reject() {
    let result = Lab::new().json(&format!("inspect {QUICK} --fault rough-finish=3%"), 0);
    assert!((1..=5).contains(&class(&result, "C")["nonconforming"].as_u64().unwrap()));
}

#[test]
fn a_tag_that_fails_two_items_of_a_class_counts_once() {
    let result =
        Lab::new().json(&format!("inspect --lot-size 8 {QUICK} --fault slow-tag,short-range"), 1);
    assert_eq!(class(&result, "B")["nonconforming"], 8);
}

#[test]
fn tags_drawn_only_for_the_mean_do_not_count_for_class_b() {
    let result = Lab::new().json(&format!("inspect --lot-size 100 {QUICK} --fault slow-tag"), 1);
    assert_eq!(checks(&result, "timing.operation").count(), 30);
    assert_eq!(
        (&class(&result, "B")["n"], &class(&result, "B")["nonconforming"]),
        (&json!(13), &json!(13))
    );
    assert_eq!(check(&result, "timing.mean")["verdict"], "fail");
}

#[test]
fn a_seed_repeats_the_draw_and_every_measurement() {
    let lab = Lab::new();
    let arguments = format!("inspect --lot-size 20 {QUICK}");
    let result = lab.json(&arguments, 0);
    assert_eq!(result["checks"], lab.json(&arguments, 0)["checks"]);
    assert_eq!(result["lot"]["positions"], lab.json("plan --lot-size 20 --seed 7", 0)["positions"]);
}

#[test]
fn a_readers_own_failure_is_reported_apart_from_the_lot() {
    let result =
        Lab::new().json(&format!("inspect --lot-size 8 {QUICK} --fault answers-broadcast"), 0);
    assert_eq!(result["readers"][0]["verdict"], "fail");
}

#[rstest]
#[case("swapped-bytes", &["modbus.byte-order"])]
#[case("weak-field", &[])]
#[case("dead-line", &[])]
#[case("hot-oven", &[])]
fn a_rigs_fault_is_never_a_tags(#[case] fault: &str, #[case] failed: &[&str]) {
    let result = Lab::new().json(&format!("inspect --lot-size 8 {QUICK} --fault {fault}"), 3);
    assert_eq!(ids_with(&result, "fail"), failed);
}

#[test]
fn a_packing_list_is_never_inspected_on_the_simulator_by_accident() {
    Lab::new()
        .write("list.txt", "E004010000000001\nE004010000000002")
        .run("inspect list.txt")
        .refuses("--rig");
}
