//! These tests cover operators' entries, the decision rule and a supplier's history.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::{elements, visible};
use crate::rechain::edit_unnoticed;

fn inspected(lab: &Lab) -> Value {
    lab.json(&format!("inspect --lot-size 8 {QUICK}"), 0)
}

#[test]
fn a_correction_needs_a_reason_changes_the_verdict_and_keeps_both_values() {
    let lab = Lab::new();
    let result = inspected(&lab);
    let size = check(&result, "db31-lot.size");
    assert_eq!(size["source"], "operator");
    let correction = format!(
        "enter --stage size --tag {} --field diameter --value 31,5",
        size["uid"].as_str().unwrap()
    );
    lab.run(&correction).refuses("correction_without_reason", &["diameter"]);

    let corrected = lab.json(&format!("{correction} --reason misread"), 0);
    assert_eq!(corrected["verdict"], "fail");
    let report = lab.report(&result, "report.html");
    assert!(report.contains(&format!(
        "<td>{}</td><td>31.5</td><td>misread</td>",
        measured(size, "diameter")
    )));
}

#[rstest]
#[case::dwell_cut_short("storage-cold --field started --value now", &["6 h"])]
#[case::too_warm("storage-cold --field temperature --value -17", &["-17"])]
#[case::before_the_baseline("x-ray --field ended --value 2026-01-01T00:00", &[])]
fn an_exposure_that_missed_its_conditions_cannot_pass(#[case] entry: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    inspected(&lab);
    let result = lab.json(&format!("enter --reason log --stage {entry}"), 0);
    assert_eq!(result["verdict"], "inconclusive");
    snapshot("conditions_missed", deviations(&result), facts);
    let id = format!("db31-lot.{}", entry.split(' ').next().unwrap());
    assert!(tag_verdicts(&result, &id).len() >= 2);
    assert!(checks(&result, &id).all(|check| check["verdict"] == "inconclusive"));
}

#[test]
fn outside_work_and_a_suppliers_declaration_are_marked() {
    let lab = Lab::new();
    assert_eq!(check(&inspected(&lab), "db31-lot.retention")["source"], "supplier");
    let result =
        lab.json("enter --stage x-ray --field provider --value Radiology --reason sent-out", 0);
    assert!(checks(&result, "db31-lot.x-ray").all(|check| check["provider"] == "Radiology"));
    let report = visible(&lab.report(&result, "report.html"));
    snapshot("outside_provider", &lines_with(&report, "Radiology")[0], &[]);
}

#[test]
fn with_no_terminal_an_inspection_waits_for_its_entries_and_takes_them_from_a_sheet() {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let begun = lab.json("inspect --lot-size 8 --rig rig.toml", 3);
    snapshot(
        "waiting_for_entries",
        &begun["remaining"][1],
        &["Conditioning and room climate", "4"],
    );
    snapshot("interim_title", elements(&lab.report(&begun, "report.html"), "<h1"), &[]);
    let template = lab.run("enter --template").exits(0).stdout;
    snapshot("template_row", lines_with(&template, "conditioning,,,humidity,,,"), &["40", "60 %"]);

    let sheet = "Stage;Field;Value\nconditioning;started;2026/1/5 9:00\nconditioning;ended;2026/1/6 9:00\n\
                 conditioning;Temperature;22,5 °C\nconditioning;humidity;";
    lab.write("bad.csv", format!("{sheet}damp"))
        .run("enter --from bad.csv")
        .refuses("bad_sheet", &["bad.csv: row 5"]);
    assert_eq!(lab.json("history", 0)["runs"][0]["remaining"], begun["remaining"]);
    let result = lab.write("good.csv", format!("{sheet}48%")).json("enter --from good.csv", 0);
    assert_eq!(measured(check(&result, "db31-lot.conditioning"), "dwell"), 24.0);
    assert_eq!(result["remaining"][1]["item"], "Baseline");
}

#[test]
fn a_guard_band_applies_only_if_the_lab_chooses_it() {
    let lab = Lab::new();
    let uncertainty = "[lab.uncertainty]\ntime_ms = 800";
    lab.rig("modbus", "sim+tcp", uncertainty)
        .json("run timing --rig rig.toml --set timing.limit_ms=850", 0);
    lab.rig("modbus", "sim+tcp", &format!("[lab]\ndecision_rule = 'guard-band'\n{uncertainty}"));
    snapshot(
        "guard_band",
        conclusion(&lab.json("run timing --rig rig.toml --set timing.limit_ms=850", 1)),
        &["800 ms"],
    );
}

#[test]
fn impossible_dates_are_refused() {
    let lab = Lab::new();
    inspected(&lab);
    lab.run("enter --stage storage-cold --field ended --value 2020-01-01T10:00 --reason slip")
        .refuses("end_before_start", &["2020-01-01"]);
    lab.run("report --received 2999-01-01").refuses("received_in_the_future", &["--received"]);
}

#[test]
fn a_stated_package_that_the_tags_contradict_is_a_deviation() {
    let deviations_of = |package| {
        Lab::new().json(&format!("inspect --lot-size 3 --seed 1 --package {package}"), 0)["deviations"].take()
    };
    assert_eq!(deviations_of("hard"), json!([]));
    snapshot("wrong_package", deviations_of("soft"), &["soft", "3"]);
}

/// Makes the stored runs look like those of a real reader, because simulated lots do not count in a history.
pub fn mark_runs_as_real(lab: &Lab) {
    let sql = r#"UPDATE runs SET setup = replace(setup, '"port":"sim"', '"port":"COM3"');
                 UPDATE events SET event = replace(event, '"simulated":true', '"simulated":false')"#;
    edit_unnoticed(lab, sql);
}

fn submit(lab: &Lab, times: usize, options: &str) {
    lab.write("suite.toml", FINISH_ONLY);
    for _ in 0..times {
        assert!(lab.run(&format!("inspect --suite suite.toml --supplier Acme {options}")).code < 2);
    }
}

fn next_severity(lab: &Lab, options: &str) -> Value {
    lab.json(&format!("plan --lot-size 1200 --suite suite.toml --supplier ACME {options}"), 0)["classes"][0]["severity"].take()
}

#[test]
fn rejected_lots_tighten_and_then_discontinue_a_suppliers_inspection() {
    let lab = Lab::new();
    submit(&lab, 2, "--fault rough-finish");
    assert_eq!(next_severity(&lab, ""), "normal", "simulated lots never count");
    mark_runs_as_real(&lab);
    assert_eq!(next_severity(&lab, "--severity normal"), "tightened");

    submit(&lab, 5, "--fault rough-finish");
    mark_runs_as_real(&lab);
    assert_eq!(lab.json("history", 0)["suppliers"][0]["classes"][0]["next"], "discontinued");
    lab.run("inspect --suite suite.toml --supplier Acme")
        .refuses("discontinued", &["--severity tightened"]);
    let resumed = lab.json("inspect --suite suite.toml --supplier Acme --severity tightened", 0);
    let report = visible(&lab.report(&resumed, "report.html"));
    snapshot("tightened_sample", lines_with(&report, "tightened"), &["13"]);
    assert_eq!(
        [&class(&resumed, "C")["n"], &class(&resumed, "C")["severity"]],
        [&json!(13), &json!("tightened")]
    );
}

#[test]
fn reduced_inspection_needs_both_a_good_history_and_a_request() {
    let lab = Lab::new();
    submit(&lab, 9, "");
    mark_runs_as_real(&lab);
    lab.run("inspect --suite suite.toml --supplier Acme --severity reduced")
        .refuses("reduced_too_early", &["30"]);
    submit(&lab, 1, "");
    mark_runs_as_real(&lab);
    assert_eq!(
        (next_severity(&lab, ""), next_severity(&lab, "--severity reduced")),
        (json!("normal"), json!("reduced"))
    );
}

#[rstest]
fn a_lot_counts_once(#[values("--resubmitted", "--lot-id L1")] again: &str) {
    let lab = Lab::new();
    submit(&lab, 1, "--fault rough-finish --lot-id L1");
    submit(&lab, 1, &format!("--fault rough-finish {again}"));
    mark_runs_as_real(&lab);
    assert_eq!(next_severity(&lab, ""), "normal");
}

#[test]
fn a_second_draw_is_on_record() {
    let lab = Lab::new();
    let arguments = format!("inspect --lot-size 8 --lot-id L1 {QUICK}");
    let (first, second) = (lab.json(&arguments, 0), lab.json(&arguments, 0));
    assert_eq!(second["lot"]["earlier_draws"], json!([first["run"]]));
    let sentence =
        format!("This lot was drawn before, in run {}: it was accepted.", first["run"].text());
    assert!(second["caveats"].as_array().unwrap().contains(&json!(sentence)));
}

#[test]
fn exposures_may_not_overlap() {
    let lab = Lab::new();
    inspected(&lab);
    let earlier = entered_time(&lab, "working-cold", "started");
    let result = lab.json(
        &format!("enter --reason log --stage working-hot --field started --value {earlier}"),
        0,
    );
    snapshot("overlap", deviations(&result), &["Working temperature, low"]);
}

#[test]
fn a_tag_left_too_long_in_the_oven_is_not_blamed() {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 8 {QUICK} --fault oven-erases --set stage.storage-hot-hard.dwell_h=1"), 1);
    let later =
        entered_time(&lab, "storage-hot-hard", "ended") + jiff::SignedDuration::from_mins(30);
    edit_unnoticed(
        &lab,
        r#"UPDATE runs SET setup = replace(setup, '"recovery_h":2.0', '"recovery_h":1.0')"#,
    );
    let result = lab.json(
        &format!("enter --reason log --stage storage-hot-hard --field ended --value {later}"),
        0,
    );
    assert_eq!(tag_verdicts(&result, "db31-lot.storage-hot-hard"), ["inconclusive"; 8]);
    assert!(
        checks(&result, "db31-lot.storage-hot-hard")
            .any(|conditions| conditions["verdict"] == "pass")
    );
}
