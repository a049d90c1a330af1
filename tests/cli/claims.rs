//! These tests cover what a result claims: the clauses that were tested, its caveats, and conformity.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::html::visible;

/// Returns the status of every requirement that cites the clause, in the standard's order.
fn statuses(result: &Value, clause: &str) -> String {
    let entries =
        result["coverage"].as_array().unwrap().iter().filter(|entry| entry["clause"] == clause);
    entries.map(|entry| entry["status"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[rstest]
#[case("inspect", "4.1", "inferred")]
#[case("inspect", "4.2", "measured measured observed")]
#[case("inspect", "4.8", "inferred observed")]
#[case("inspect", "4.11", "measured declared")]
#[case("inspect --fault forged-signature=100%", "5.2.1", "not-tested")]
#[case::modbus_has_no_lock("inspect --fault weak-lock=100%", "5.2.2", "not-tested")]
#[case("inspect --fault blank-tag=100% --unissued", "7.3", "not-applicable")]
#[case("inspect --fault blank-tag=100% --unissued", "7.2", "measured")]
#[case::dead_tags_show_nothing("inspect --fault dead-tag=100%", "4.4", "not-tested")]
#[case::unfinished("inspect --fault hasty-operator", "4.9", "not-tested")]
#[case("inspect --suite iso-lot", "6.2", "measured")]
#[case("inspect --suite iso-lot", "6.6.2", "observed")]
#[case("inspect --suite iso-lot", "8.3", "declared")]
#[case("inspect --suite iso-lot", "D", "not-applicable")]
#[case("inspect --suite iso-lot", "E.1", "not-applicable")]
#[case::no_db31_clause("inspect --suite iso-lot", "4.9", "")]
#[case("inspect --suite jimga-lot", "Table E.2", "inferred measured measured")]
#[case("inspect --suite jimga-lot", "6.2", "not-applicable")]
#[case("run modbus", "D", "measured")]
#[case("run modbus", "6.2", "not-applicable")]
#[case("run timing", "4.9", "measured")]
#[case("run timing", "4.10", "not-tested")]
#[case::a_rigs_fault_shows_nothing("run timing --fault dead-line", "4.9", "not-tested")]
fn coverage_is_worked_out_from_the_record(
    #[case] command: &str,
    #[case] clause: &str,
    #[case] expected: &str,
) {
    let size = if command.starts_with("inspect") { "--lot-size 4" } else { "" };
    let result = Lab::new().run(&format!("{command} {size} {QUICK} --json")).json();
    assert_eq!(statuses(&result, clause), expected, "{:#}", result["coverage"]);
}

#[rstest]
#[case::db31("db31-lot", "## DB31")]
#[case::iso("iso-lot", "## ISO")]
#[ignore = "reads ../shared"]
fn shared_specification_has_a_status_for_every_clause(#[case] suite: &str, #[case] heading: &str) {
    let page = std::fs::read_to_string(project("../shared/spec/coverage.md")).unwrap();
    let table = page.split(heading).nth(1).unwrap().split("\n## ").next().unwrap();
    let result = Lab::new().json(&format!("inspect --suite {suite} --lot-size 4 {QUICK}"), 0);
    let cited: Vec<&str> = table
        .lines()
        .filter_map(|row| row.strip_prefix("| ")?.split(" | ").next())
        .skip(1)
        .collect();
    assert!(cited.len() > 20);
    let clauses = cited.iter().flat_map(|cell| cell.split(", "));
    let clauses = clauses.flat_map(|span| {
        if span.starts_with('E') { vec![span] } else { span.split(" to ").collect() }
    });
    assert_eq!(
        clauses.filter(|clause| statuses(&result, clause).is_empty()).collect::<Vec<_>>(),
        [""; 0]
    );
}

const OVERDUE: &str = "[[lab.equipment]]\nname = 'Oven'\ncalibration_due = 2001-01-01";

#[rstest]
#[case::no_key_lock_or_mounting("", &["5.2.1", "5.2.2", "4.8"])]
#[case::on_a_plate("[tag]\nmounting = 'plate'", &["8.10"])]
#[case::calibration_overdue(OVERDUE, &["Oven"])]
fn the_caveats_are_shown_with_the_verdict(#[case] keys: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    let result = lab
        .rig("modbus", "sim", keys)
        .json(&format!("inspect --rig rig.toml --lot-size 4 {QUICK}"), 0);
    snapshot("caveats", &result["caveats"], facts);

    let html = lab.report(&result, "report.html");
    let before_signatures = html.split_once("class=\"signatures\"").unwrap().0;
    let conclusion = visible(before_signatures.split_once("class=\"conclusion pass\"").unwrap().1);
    for caveat in result["caveats"].as_array().unwrap() {
        assert_facts(&result["summary"], &[&caveat.text()]);
        assert_facts(&conclusion, &[&caveat.text()]);
    }
}

#[test]
fn a_later_calibration_does_not_hide_that_it_was_overdue() {
    let lab = Lab::new();
    lab.rig("modbus", "sim", OVERDUE).json("run timing --rig rig.toml", 0);
    let result =
        lab.rig("modbus", "sim", &OVERDUE.replace("2001", "2999")).json("report --rig rig.toml", 0);
    snapshot("overdue_earlier", &result["caveats"], &["Oven"]);
}

#[rstest]
#[case::not_known("anti-transfer", "n/a", "pass", "conforms", &["n/a", "Anti-transfer"])]
#[case::ink("marking-method",
    "n",
    "fail",
    "does-not-conform", &["marking is not cut by laser"])]
#[case::the_room_is_the_labs("room", "n", "pass", "not-stated", &["8.1"])]
fn an_answer_for_the_whole_lot_decides_its_verdict_and_conformity(
    #[case] stage: &str,
    #[case] answer: &str,
    #[case] verdict: &str,
    #[case] conformity: &str,
    #[case] facts: &[&str],
) {
    let lab = Lab::new();
    lab.json("inspect --lot-size 2 --seed 7", 0);
    let result = lab.json(&format!("enter --stage {stage} --value {answer} --reason again"), 0);
    assert_eq!([&result["verdict"], &result["conformity"]], [verdict, conformity]);
    snapshot("answer_for_the_lot", result["summary"].text().replace(". ", ".\n"), facts);
}

#[test]
fn range_on_no_metal_states_no_conformity() {
    let lab = Lab::new();
    let result =
        lab.rig("modbus", "sim", "[tag]\nmounting = 'none'").json("run range --rig rig.toml", 0);
    assert_eq!(
        (result["conformity"].as_str(), statuses(&result, "4.8").as_str()),
        (Some("not-stated"), "not-tested not-tested")
    );
}

#[rstest]
#[case("", 0, "pass")]
#[case("--fault blank-tag=100% --unissued", 0, "pass")]
#[case("--fault weak-lock=100%", 1, "fail")]
fn only_the_tags_that_endurance_uses_up_are_locked(
    #[case] faults: &str,
    #[case] code: i32,
    #[case] verdict: &str,
) {
    let lab = Lab::new();
    let result = lab
        .rig("feig", "sim", "")
        .json(&format!("inspect --rig rig.toml --lot-size 20 {QUICK} {faults}"), code);
    let positions = |id| checks(&result, id).map(|check| &check["position"]).collect::<Vec<_>>();
    assert_eq!(positions("data-format.lock"), positions("endurance.cycles"));
    assert_eq!(tag_verdicts(&result, "data-format.lock"), [verdict; 2]);
    assert_eq!(statuses(&result, "5.2.2"), "measured");
}

#[test]
fn a_suite_without_the_stages_that_the_standard_has_no_test_for_does_not_deviate() {
    let built_in = std::fs::read_to_string(project("suites/db31-lot.toml")).unwrap();
    let is_kept = |stage: &&str| {
        !["name = \"fixing\"", "name = \"lock\"", "name = \"room\""]
            .iter()
            .any(|name| stage.starts_with(name))
    };
    let lab = Lab::new();
    lab.write(
        "own.toml",
        built_in.split("\n[[stage]]\n").filter(is_kept).collect::<Vec<_>>().join("\n[[stage]]\n"),
    );
    let result = lab.json("inspect --suite own.toml --lot-size 2 --seed 7", 0);
    assert_eq!(
        (&result["conformity"], &result["deviations"]),
        (&"conforms".into(), &serde_json::json!([]))
    );
    snapshot("stages_left_out", lines_with(&result["caveats"].text(), "4.8"), &[]);
}
