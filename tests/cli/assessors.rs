//! These tests cover the control charts of the reference tag, the build's identity and the validation record.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::visible;

const DRIFT: &str = "may have drifted";
const INSPECT: &str = "inspect --lot-size 2 --suite suite.toml --rig rig.toml --json";
const WITH_RANGE: &str = "class = [{ name = 'B', level = 'II' }]
stage = [{ name = 'baseline', kind = 'baseline', title = 'Baseline', clause = '8.1' },
         { name = 'range', kind = 'range', title = 'Range', clause = '4.10', class = 'B' }]";

fn chart(lab: &Lab, quantity: &str) -> Value {
    let all = lab.json("history --reference", 0);
    all["charts"]
        .as_array()
        .unwrap()
        .iter()
        .find(|chart| chart["quantity"] == quantity)
        .unwrap()
        .clone()
}

fn assert_no_warning(output: &Output) {
    assert!(!output.stderr.contains(DRIFT) && !output.stdout.contains(DRIFT), "{}", output.stderr);
}

/// The simulated reference tag has a range of about 36 mm.
#[rstest]
#[case::a_positioner("", "write_range", 35.0..=38.0)]
#[case::spacers("[tag]\nreference_range_mm = 36\n[stage]\ndriver = 'manual'", "write_range", 35.0..=38.0)]
#[case::a_known_range_that_is_too_long("[tag]\nreference_range_mm = 38\n[stage]\ndriver = 'manual'", "write_range", 36.0..=37.0)]
#[case::a_known_range_that_is_too_short("[tag]\nreference_range_mm = 28\n[stage]\ndriver = 'manual'", "trial_gap", 31.0..=31.0)]
#[case::no_known_range("[stage]\ndriver = 'manual'", "trial_gap", 20.0..=20.0)]
fn a_check_of_the_rig_stores_the_reference_tags_time_and_range(
    #[case] rig: &str,
    #[case] name: &str,
    #[case] expected: std::ops::RangeInclusive<f64>,
) {
    let lab = Lab::new();
    lab.write("suite.toml", WITH_RANGE).rig("modbus", "sim", rig);
    let result = lab.run(&format!("{INSPECT} --seed 1")).exits(0).json();
    let first = &result["rig_checks"][0];
    assert!(expected.contains(&measured(first, name)), "{first}");
    assert!(measured(first, "operation_time") > 0.0);
    let range = chart(&lab, "write_range");
    assert_eq!((&range["uid"], &range["limits"]), (&first["uid"], &Value::Null));
    assert_eq!(range["points"][0]["lower_bound"], name == "trial_gap");
}

#[test]
fn a_weakened_field_is_named_at_the_check_in_the_report_and_before_the_next_lot() {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY).rig("modbus", "sim", "name = 'Bench 1'");
    let inspect = |more: &str| lab.run(&format!("{INSPECT} --seed 1 {more}")).exits(0);
    (0..11).for_each(|_| assert_no_warning(&inspect("")));

    // This suite has no range stage, so the lot is accepted all the same.
    let weak = inspect("--fault weak-field").json();
    assert!(weak["caveats"].text().contains(DRIFT));
    assert!(visible(&lab.report(&weak, "report.html")).contains(DRIFT));
    assert!(lab.json("doctor --rig rig.toml", 0)["remarks"].text().contains(DRIFT));
    lab.run("history --reference --save charts.html").exits(0);
    let page = std::fs::read_to_string(lab.path("charts.html")).unwrap();
    assert_eq!(page.matches("<svg").count(), 2);
    assert_facts(visible(&page), &["SIMULATED", "out of control", &weak["run"].text()]);

    // Another reader has its own chart, and so has a real reader of the same name.
    lab.rig("modbus", "sim", "name = 'Bench 2'");
    assert_no_warning(&inspect("--fault weak-field"));
    let _real = Simulator::start(&lab, "--tcp 0 --unpaced", "name = 'Bench 1'");
    assert_no_warning(&lab.run("doctor --rig rig.toml").exits(0));

    lab.rig("modbus", "sim", "name = 'Bench 1'");
    let mended = inspect("");
    assert!(mended.stderr.contains(DRIFT) && !mended.stdout.contains(DRIFT));
    assert_no_warning(&inspect(""));
}

#[test]
fn a_uhf_rig_has_a_threshold_power() {
    let lab = Lab::new();
    let result = lab.json("inspect --lot-size 2 --suite jimga-lot --seed 1", 0);
    let stored = measured(&result["rig_checks"][0], "threshold_power");
    assert!((15.0..30.0).contains(&stored));
    let power = chart(&lab, "threshold_power");
    assert_eq!((&power["points"][0]["value"], &power["distance_m"]), (&json!(stored), &json!(2.5)));
}

#[test]
fn a_report_names_the_build_that_the_version_gives() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    let source = result["build"]["source"].text();
    assert_eq!((source.len(), &result["build"]["run_begun_by"]), (64, &Value::Null));
    let version = format!("tagproof {} (build {source})", env!("CARGO_PKG_VERSION"));
    assert_eq!(lab.run("--version").exits(0).stdout.trim(), version);
    assert!(visible(&lab.report(&result, "report.html")).contains(&version));
}

#[test]
fn the_validation_record_has_the_build_every_fault_and_the_risk() {
    let lab = Lab::new();
    lab.run("selftest --list --save record.html").exits(2);
    let result = lab.json("selftest --lots 1 --save record.html", 0);
    let page = std::fs::read_to_string(lab.path("record.html")).unwrap();
    let text = visible(&page);
    assert!(text.contains(lab.run("--version").stdout.trim()));
    assert_facts(&text, &[&result["platform"].text(), "No hardware", "signature", "fewer lots"]);
    for fault in lab.json("selftest --list", 0).as_array().unwrap() {
        let cell = format!("<tr><td>{}</td>", fault["name"].text());
        let row = page.lines().find(|line| line.starts_with(&cell)).unwrap();
        assert!(fault["check"].as_str().is_none_or(|check| row.contains(check)), "{row}");
    }
    assert!(page.contains("<svg") && result["risk"]["points"][0]["conforms"] == 1);
    lab.run("selftest --save record.html").exits(2);
}
