//! These tests inspect simulated lots by DB31/T365.1, and check the sample, the verdict and conformity.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::elements;

#[test]
fn with_no_options_a_simulated_lot_is_accepted_and_its_reports_are_written() {
    let lab = Lab::new();
    let output = lab.run("inspect").exits(0);
    snapshot("default_lot", &output.stdout, &["ACCEPTED [SIMULATED]"]);
    let path = output.stdout.split_whitespace().find(|word| word.ends_with("report.html")).unwrap();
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
    let html = lab.report(&result, "report.html");
    let shown = elements(&html, "<section class=\"conclusion fail\"").text();
    snapshot("slow_tags", shown.lines().next().unwrap(), &["B", &slow.to_string(), "80", "2"]);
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
fn a_fault_of_the_rig_never_fails_a_tag(#[case] fault: &str, #[case] failed: &[&str]) {
    let result = Lab::new().json(&format!("inspect --lot-size 8 {QUICK} --fault {fault}"), 3);
    assert_eq!(ids_with(&result, "fail"), failed);
}

#[test]
fn a_packing_list_is_never_inspected_on_the_simulator_by_accident() {
    Lab::new()
        .write("list.txt", "E004010000000001\nE004010000000002")
        .run("inspect list.txt")
        .refuses("list_without_rig", &["--rig"]);
}

#[rstest]
#[case::by_the_standard("", 0, "conforms")]
#[case::a_stricter_suite_that_is_met("--set timing.limit_ms=900", 0, "conforms")]
#[case::a_stricter_one_that_is_not("--lot-size 8 --set range.limit_mm=35", 1, "not-stated")]
#[case::a_weaker_limit("--set timing.limit_ms=5000", 0, "not-stated")]
#[case::that_lets_slow_tags_through(
    "--set timing.limit_ms=5000 --fault slow-tag",
    0,
    "does-not-conform"
)]
#[case::a_weaker_plan_that_lets_a_dead_one_through(
    "--lot-size 5 --set class.A.aql=10 --set class.B.aql=10 --fault dead-tag=20% --seed 1",
    0,
    "does-not-conform"
)]
#[case::rejected("--fault uv-sensitive", 1, "does-not-conform")]
#[case::unfinished("--fault warm-room", 3, "not-stated")]
fn conformity_is_stated_only_by_the_standards_own_limits_and_plans(
    #[case] options: &str,
    #[case] code: i32,
    #[case] stated: &str,
) {
    let size = if options.contains("--lot-size") { "" } else { "--lot-size 2" };
    let seed = if options.contains("--seed") { "" } else { "--seed 7" };
    let quick = if stated == "conforms" { "" } else { "--set endurance.cycles=100" };
    assert_eq!(
        Lab::new().json(&format!("inspect {size} {seed} {quick} {options}"), code)["conformity"],
        stated
    );
}

#[test]
fn the_summary_names_every_caveat() {
    let lab = Lab::new();
    let oven = "[[lab.equipment]]\nname = 'Oven 2'\ncalibration_due = 2020-01-01";
    lab.rig("modbus", "sim", oven).json(&format!("inspect --lot-size 2 {QUICK} --rig rig.toml"), 0);
    let result = lab.json("enter --stage anti-transfer --value n/a --reason unsure", 0);
    let summary = result["summary"].text().replace(". ", ".\n");
    snapshot("caveats", summary, &["5.2.1", "5.2.2", "5.3", "Oven 2"]);
}
