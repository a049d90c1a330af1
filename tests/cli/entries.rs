//! Operators' entries, the decision rule and a supplier's history.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;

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
    lab.run(&correction).refuses("needs a reason");

    let corrected = lab.json(&format!("{correction} --reason misread"), 0);
    assert_eq!(corrected["verdict"], "fail");
    let report = lab.report(&result, "report.html");
    assert!(report.contains(&format!(
        "<td>{}</td><td>31.5</td><td>misread</td>",
        measured(size, "diameter")
    )));
}

#[rstest]
#[case::dwell_cut_short("storage-cold --field started --value now", "dwell was")]
#[case::too_warm("storage-cold --field temperature --value -17", "temperature was -17")]
#[case::before_the_baseline("x-ray --field ended --value 2026-01-01T00:00", "before the baseline")]
fn an_exposure_that_missed_its_conditions_cannot_pass(
    #[case] entry: &str,
    #[case] deviation: &str,
) {
    let lab = Lab::new();
    inspected(&lab);
    let result = lab.json(&format!("enter --reason log --stage {entry}"), 0);
    assert_eq!(result["verdict"], "inconclusive");
    mentions(&result["deviations"], deviation);
    let id = format!("db31-lot.{}", entry.split(' ').next().unwrap());
    assert!(tag_verdicts(&result, &id).len() >= 2);
    assert!(checks(&result, &id).all(|check| check["verdict"] == "inconclusive"));
}

#[test]
fn outside_work_and_a_suppliers_word_are_marked() {
    let lab = Lab::new();
    assert_eq!(check(&inspected(&lab), "db31-lot.retention")["source"], "supplier");
    let result =
        lab.json("enter --stage x-ray --field provider --value Radiology --reason sent-out", 0);
    assert!(checks(&result, "db31-lot.x-ray").all(|check| check["provider"] == "Radiology"));
    assert!(lab.report(&result, "report.html").contains("[outside provider: Radiology]"));
}

#[test]
fn with_no_terminal_an_inspection_waits_for_its_entries_and_takes_them_from_a_sheet() {
    let lab = Lab::new();
    let _simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let begun = lab.json("inspect --lot-size 8 --rig rig.toml", 3);
    assert_eq!(
        begun["remaining"][0],
        json!({ "item": "Conditioning and room climate", "needs": "4 entries to make" })
    );
    assert!(lab.report(&begun, "report.html").contains("(interim)"));
    assert!(
        lab.run("enter --template")
            .exits(0)
            .stdout
            .contains("conditioning,,,humidity,,,40 to 60 %")
    );

    let sheet = "Stage;Field;Value\nconditioning;started;2026/1/5 9:00\nconditioning;ended;2026/1/6 9:00\n\
                 conditioning;Temperature;22,5 °C\nconditioning;humidity;";
    lab.write("bad.csv", format!("{sheet}damp"))
        .run("enter --from bad.csv")
        .refuses("bad.csv: row 5");
    assert_eq!(lab.json("history", 0)["runs"][0]["remaining"], begun["remaining"]);
    let result = lab.write("good.csv", format!("{sheet}48%")).json("enter --from good.csv", 0);
    assert_eq!(measured(check(&result, "db31-lot.conditioning"), "dwell"), 24.0);
    assert_eq!(result["remaining"][0]["item"], "Baseline");
}

#[test]
fn a_guard_band_applies_only_if_the_lab_chooses_it() {
    let lab = Lab::new();
    let uncertainty = "[lab.uncertainty]\ntime_ms = 800";
    lab.rig("modbus", "sim+tcp", uncertainty)
        .json("run timing --rig rig.toml --set timing.limit_ms=850", 0);
    lab.rig("modbus", "sim+tcp", &format!("[lab]\ndecision_rule = 'guard-band'\n{uncertainty}"));
    mentions(
        &lab.json("run timing --rig rig.toml --set timing.limit_ms=850", 1)["summary"],
        "guard band 800 ms",
    );
}

#[test]
fn impossible_dates_are_refused() {
    let lab = Lab::new();
    inspected(&lab);
    lab.run("enter --stage storage-cold --field ended --value 2020-01-01T10:00 --reason slip")
        .refuses("is before the start");
    lab.run("report --received 2999-01-01").refuses("in the future");
}

#[test]
fn a_stated_package_that_the_tags_contradict_is_a_deviation() {
    let deviations = |package| {
        Lab::new().json(&format!("inspect --lot-size 3 --seed 1 --package {package}"), 0)["deviations"].take()
    };
    assert_eq!(deviations("hard"), json!([]));
    mentions(&deviations("soft"), "taken as soft, though the data of 3 tags says otherwise");
}

/// Makes the stored runs look like a real lab's.
pub fn pass_off_as_real(lab: &Lab) {
    let store = lab.store();
    let sql = r#"UPDATE runs SET setup = replace(setup, '"port":"sim"', '"port":"COM3"');
                 UPDATE events SET event = replace(event, '"simulated":true', '"simulated":false')"#;
    store.execute_batch(sql).unwrap();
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
    pass_off_as_real(&lab);
    assert_eq!(next_severity(&lab, "--severity normal"), "tightened");

    submit(&lab, 5, "--fault rough-finish");
    pass_off_as_real(&lab);
    assert_eq!(lab.json("history", 0)["suppliers"][0]["classes"][0]["next"], "discontinued");
    lab.run("inspect --suite suite.toml --supplier Acme").refuses("discontinued");
    let resumed = lab.json("inspect --suite suite.toml --supplier Acme --severity tightened", 0);
    assert!(lab.report(&resumed, "report.html").contains("13 of 13, tightened"));
}

#[test]
fn reduced_needs_both_the_record_and_consent() {
    let lab = Lab::new();
    submit(&lab, 9, "");
    pass_off_as_real(&lab);
    lab.run("inspect --suite suite.toml --supplier Acme --severity reduced")
        .refuses("switching score of 30");
    submit(&lab, 1, "");
    pass_off_as_real(&lab);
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
    pass_off_as_real(&lab);
    assert_eq!(next_severity(&lab, ""), "normal");
}

#[test]
fn a_second_draw_is_on_record() {
    let lab = Lab::new();
    let arguments = format!("inspect --lot-size 8 --lot-id L1 {QUICK}");
    let (first, second) = (lab.json(&arguments, 0), lab.json(&arguments, 0));
    assert_eq!(second["lot"]["earlier_draws"], json!([first["run"]]));
    mentions(&second["deviations"], "not the first draw");
}

fn entered(lab: &Lab, stage: &str, field: &str) -> jiff::Timestamp {
    let store = lab.store();
    let sql = "SELECT event ->> '$.entered.value' FROM events WHERE event ->> '$.entered.stage' = ? AND event ->> '$.entered.field' = ?";
    store.query_row(sql, [stage, field], |row| row.get::<_, String>(0)).unwrap().parse().unwrap()
}

#[test]
fn exposures_may_not_overlap() {
    let lab = Lab::new();
    inspected(&lab);
    let earlier = entered(&lab, "working-cold", "started");
    let result = lab.json(
        &format!("enter --reason log --stage working-hot --field started --value {earlier}"),
        0,
    );
    mentions(&result["deviations"], "overlaps Working temperature, low");
}

#[test]
fn a_tag_left_too_long_in_the_oven_is_not_blamed() {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 8 {QUICK} --fault oven-erases --set stage.storage-hot-hard.dwell_h=1"), 1);
    let later = entered(&lab, "storage-hot-hard", "ended") + jiff::SignedDuration::from_mins(30);
    let store = lab.store();
    store
        .execute_batch(
            r#"UPDATE runs SET setup = replace(setup, '"recovery_h":2.0', '"recovery_h":1.0')"#,
        )
        .unwrap();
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
