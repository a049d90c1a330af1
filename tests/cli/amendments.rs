//! These tests cover lost tags, retests, unlikely values, and naming the lot that a command is about.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::part_with;

/// Inspects a lot of 40. Returns the result, and the position of the first tag drawn.
fn inspected(lab: &Lab, options: &str, code: i32) -> (Value, Value) {
    let result = lab.json(
        &format!(
            "inspect --lot-size 40 {QUICK} --set timing.mean_of=8 --set range.mean_of=8 {options}"
        ),
        code,
    );
    let first = result["lot"]["positions"][0].clone();
    (result, first)
}

#[test]
fn a_lost_tag_is_not_counted_and_the_next_tag_replaces_it_from_the_first_stage() {
    let lab = Lab::new();
    let (before, tag) = inspected(&lab, "", 0);
    let lost = lab.json(&format!("enter --tag {tag} --lost --reason dropped --by Lab"), 0);
    assert_eq!(
        (
            &lost["verdict"],
            &lost["remaining"][0]["tags"].as_array().map(Vec::len),
            &lost["remaining"][1]["item"]
        ),
        (&json!("inconclusive"), &Some(1), &json!("Conditioning and room climate"))
    );
    lab.run(&format!("enter --tag {tag} --lost --reason again"))
        .refuses("lost_twice", &[&tag.to_string()]);

    let after = lab.json("resume", 0);
    assert_eq!(
        after["lot"]["withdrawn"],
        json!([{ "position": tag, "uid": after["lot"]["withdrawn"][0]["uid"], "reason": "dropped", "by": "Lab" }])
    );
    for id in ["db31-lot.baseline", "db31-lot.size", "db31-lot.x-ray", "db31-lot.shape"] {
        assert_eq!(tag_verdicts(&after, id).len(), tag_verdicts(&before, id).len() + 1, "{id}");
    }
    let withdrawn = part_with(&lab.report(&after, "report.html"), "<td>dropped</td>");
    snapshot("withdrawn_tags", withdrawn, &["dropped | Lab"]);
}

#[test]
fn a_further_round_from_a_sheet_must_be_named() {
    let lab = Lab::new();
    let tag = inspected(&lab, "", 0).1;
    lab.json(&format!("enter --tag {tag} --stage x-ray --retest --reason unsure --by Lab"), 0);
    let row = lines_with(&lab.run("enter --template").stdout, "x-ray,,,dose,,,");
    snapshot("template_row", row, &["0.1", "0.11 Gy,2"]);
    lab.run("enter --stage x-ray --field dose --value 0.105").refuses("round_not_named", &["2"]);
    let sheet = "stage,field,value,round\nx-ray,ended,now,2\nx-ray,photon energy,100,2\nx-ray,dose,0.105,2\nx-ray,provider,Radiology,2";
    let entered = lab.write("sheet.csv", sheet).json("enter --from sheet.csv", 0);
    assert_eq!(entered["remaining"].as_array().unwrap().len(), 1);
    snapshot("remaining_after_sheet", &entered["remaining"], &["X-ray", "1"]);
    assert_eq!(check(&lab.json("resume", 0), "db31-lot.x-ray")["provider"], "Radiology");
}

#[test]
fn a_retest_needs_a_name_shows_both_results_and_deviates_if_it_overturns_a_failure() {
    let lab = Lab::new();
    let tag = inspected(&lab, "", 0).1;
    let shape = format!("enter --stage shape --tag {tag}");
    assert_eq!(lab.json(&format!("{shape} --value no --reason warped"), 0)["verdict"], "fail");
    lab.run(&format!("{shape} --retest --reason wrong-tag"))
        .refuses("retest_without_name", &["--by"]);
    lab.json(&format!("{shape} --retest --reason wrong-tag --by Lead"), 0);

    let result = lab.json("resume", 0);
    let retest = &result["lot"]["retests"][0];
    assert_eq!(
        [&retest["before"]["verdict"], &retest["after"]["verdict"], &retest["by"]],
        ["fail", "pass", "Lead"]
    );
    snapshot("overturned", lines_with(&result["deviations"].text(), "wrong-tag"), &[]);
    assert!(lab.report(&result, "report.html").contains("<td>wrong-tag</td><td>Lead</td>"));
}

#[rstest]
fn a_real_defect_fails_its_retest_too(
    #[values(("slow-tag", "timing"), ("uv-sensitive", "ultraviolet"), ("bad-date", "data-format"), ("dead-tag", "baseline"))]
    case: (&str, &str),
) {
    let (lab, (fault, stage)) = (Lab::new(), case);
    lab.json(&format!("inspect --lot-size 2 {QUICK} --fault {fault}"), 1);
    let ordered = lab.json(&format!("enter --stage {stage} --retest --reason doubt --by Lead"), 0);
    assert_eq!(ordered["verdict"], "inconclusive");
    assert_eq!(lab.json("resume", 1)["lot"]["retests"][1]["after"]["verdict"], "fail");
}

#[test]
fn shape_cannot_be_entered_before_storage() {
    let lab = Lab::new();
    let tag = inspected(&lab, "--fault warm-room", 3).1;
    lab.run(&format!("enter --stage shape --tag {tag} --value yes"))
        .refuses("shape_too_early", &["shape"]);
    lab.run("enter --stage x-ray --field dose --value 0.1")
        .refuses("exposure_too_early", &["x-ray"]);
}

#[rstest]
#[case::far_too_large("301", &["301", "30 mm", "--sure"], 0)]
#[case::negative("-30", &["-30"], 2)]
#[case::zero("0", &["0"], 2)]
fn an_unlikely_size_is_not_stored_without_a_question(
    #[case] size: &str,
    #[case] facts: &[&str],
    #[case] when_sure: i32,
) {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 2 {QUICK}"), 0);
    let entry =
        format!("enter --stage size --tag 1 --field diameter --value {size} --reason again");
    lab.run(&entry).refuses("unlikely_size", facts);
    lab.run(&format!("{entry} --sure")).exits(when_sure);
}

#[test]
fn a_corrected_date_gives_the_original_results_again() {
    let lab = Lab::new();
    let before = lab.json(&format!("inspect --lot-size 2 {QUICK}"), 0);
    let right: String = lab
        .store()
        .query_row(
            "SELECT event ->> '$.entered.value' FROM events WHERE event LIKE '{\"entered%'",
            [],
            |row| row.get(0),
        )
        .unwrap();
    let started = "enter --stage conditioning --field started --reason typo --value";
    let mistyped = lab.json(&format!("{started} now"), 0);
    snapshot("mistyped_date", &mistyped["remaining"][0], &[]);
    assert_eq!(lab.json(&format!("{started} {right}"), 0)["checks"], before["checks"]);
}

#[rstest]
fn with_two_lots_open_a_command_must_name_its_lot(
    #[values("enter --template", "report", "resume")] command: &str,
) {
    let lab = Lab::new();
    for id in ["L-1", "L-2"] {
        lab.json(&format!("inspect --lot-size 2 --lot-id {id} --fault warm-room"), 3);
    }
    lab.run(command).refuses("two_open_lots", &["L-1", "L-2"]);
    let output = lab.run(&format!("{command} l-1"));
    let printed = output.stdout + &output.stderr;
    assert!(!printed.contains("L-2"), "{printed}");
    snapshot("chosen_lot", &lines_with(&printed, "L-1")[0], &[]);
}

#[test]
fn a_lot_that_was_drawn_twice_is_named_by_its_run() {
    let lab = Lab::new();
    let runs = [(); 2]
        .map(|()| lab.json(&format!("inspect --lot-size 2 --lot-id L {QUICK}"), 0)["run"].take());
    lab.run("report L").refuses("two_runs_of_a_lot", &[&runs[0].text(), &runs[1].text()]);
    assert_eq!(lab.json(&format!("report {}", runs[0].as_str().unwrap()), 0)["run"], runs[0]);
}

#[test]
fn a_run_keeps_its_language() {
    let lab = Lab::new();
    lab.json("inspect --lot-size 2 --fault warm-room --lang zh", 3);
    assert!(has_chinese(&lab.json("resume", 3)["summary"]));
    assert!(!has_chinese(&lab.json("resume --lang en", 3)["summary"]));
}

#[test]
fn the_tag_to_fetch_for_a_lost_one_is_named() {
    let lab = Lab::new();
    let (_, lost) = inspected(&lab, "", 0);
    let stderr = lab.run(&format!("enter --tag {lost} --lost --reason dropped")).exits(0).stderr;
    let after = lab.json("resume", 0);
    let replacement = after["lot"]["positions"].as_array().unwrap().last().unwrap();
    snapshot("tag_to_fetch", stderr, &[&replacement.to_string()]);
}
