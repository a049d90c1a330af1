//! These tests cover `run`: the built-in suites for one tag, and suite files that users write.

use rstest::rstest;

use crate::harness::*;

#[rstest]
fn every_suite_passes_in_each_dialect_map_and_framing(
    #[values("sim", "sim+tcp")] port: &str,
    #[values(("annex-d", "7FE0"), ("standard", "7DC0"))] model: (&str, &str),
) {
    let lab = Lab::new();
    lab.rig("modbus", port, &format!("dialect = '{}'\nregister_map = '{}'", model.0, model.1));
    let result = lab.json(&format!("run --rig rig.toml {QUICK}"), 0);
    let passes: Vec<_> = result["checks"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|check| check["verdict"] == "pass")
        .collect();
    assert!(passes.len() > 40);
    for passed in passes {
        assert!(passed["clause"].as_str().unwrap().len() > 10);
        assert!(
            passed["measurements"].as_array().unwrap().iter().any(|m| m["limit"].is_object()),
            "{passed}"
        );
    }
}

#[test]
fn timing_shows_the_time_on_the_wire() {
    let result = Lab::new().json("run timing --seed 1", 0);
    let timing = check(&result, "timing.operation");
    // Each byte takes eleven bits at 9,600 baud.
    assert!(
        (measured(timing, "wire_time") - measured(timing, "wire_bytes") * 11.0 / 9.6).abs() < 0.01
    );
    assert!(measured(timing, "operation_time") > measured(timing, "wire_time"));
}

#[test]
fn an_operation_that_needed_a_retry_is_measured_again() {
    let result =
        Lab::new().json("run timing --seed 1 --set timing.repeats=20 --fault lost-answers=8%", 0);
    assert!(measured(check(&result, "timing.operation"), "slowest_operation") < 400.0);
}

#[test]
fn a_slow_line_is_not_a_slow_tag() {
    let lab = Lab::new();
    let result = lab.rig("modbus", "sim", "baud = 1200").json("run timing --rig rig.toml", 3);
    snapshot("slow_line", conclusion(&result), &[]);
}

#[test]
fn spacers_find_the_same_range_as_the_positioner() {
    let lab = Lab::new();
    lab.rig("modbus", "sim", "[stage]\ndriver = 'manual'");
    let [staged, spaced] =
        ["sim", "rig.toml"].map(|rig| lab.json(&format!("run range --seed 3 --rig {rig}"), 0));
    assert_eq!(staged["checks"], spaced["checks"]);
}

#[test]
fn a_range_on_its_limit_passes_and_one_below_fails() {
    let lab = Lab::new();
    let reach =
        measured(check(&lab.json("run range --seed 3", 0), "range.distance"), "write_range");
    lab.json(&format!("run range --seed 3 --set range.limit_mm={reach}"), 0);
    lab.json(&format!("run range --seed 3 --set range.limit_mm={}", reach + 2.0), 1);
}

#[test]
fn wear_is_reported_by_cycle_and_bit() {
    let result = Lab::new().json("run endurance --seed 1 --fault wears-out", 1);
    let endurance = check(&result, "endurance.cycles");
    assert!((300.0..=482.0).contains(&measured(endurance, "first_failing_cycle")));
    assert!((209.0..=212.0).contains(&measured(endurance, "failing_byte")));
    assert!(measured(endurance, "failing_bit") < 8.0);
}

#[test]
fn a_lost_frame_is_not_wear() {
    let result = Lab::new().json("run endurance --seed 1 --set endurance.cycles=2000 --fault lost-answers,late-answers,damaged-answers", 0);
    assert!(measured(check(&result, "endurance.cycles"), "retried_cycles") > 100.0);
    snapshot("fewer_cycles", &result["deviations"], &["endurance.cycles", "2000"]);
}

#[test]
fn a_users_suite_works_in_place_of_a_built_in_one() {
    let lab = Lab::new();
    lab.write("strict.toml", "checks = ['timing']\n[timing]\nlimit_ms = 50")
        .rig("modbus", "sim+tcp", "");
    assert_eq!(
        ids_with(&lab.json("run strict.toml --rig rig.toml", 1), "fail"),
        ["timing.operation"]
    );
}

#[rstest]
#[case::unknown_key("checks = ['timing']\n\n[timing]\nlimit = 5", &["mine.toml:4:1", "`limit_ms`"])]
#[case::unknown_check("checks = ['timeing']", &["mine.toml:1:11", "`timing`"])]
#[case::no_checks("name = 'x'\nchecks = []", &["mine.toml:2:10"])]
#[case::open_array("checks = ['range'\n", &["mine.toml:1:"])]
fn a_bad_suite_file_is_refused_by_line(#[case] source: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    lab.write("mine.toml", source).run("run mine.toml").refuses("bad_suite", facts);
    assert!(!lab.path("reports").exists());
}

#[test]
fn a_port_that_will_not_open_is_inconclusive() {
    let lab = Lab::new();
    lab.rig("modbus", lab.path("no-such-port").to_str().unwrap(), "");
    let result = lab.json("run --rig rig.toml", 3);
    assert_eq!(result["simulated"], false);
    assert!(ids_with(&result, "pass").is_empty() && ids_with(&result, "fail").is_empty());
    assert_facts(&result["summary"], &["no-such-port"]);
}
