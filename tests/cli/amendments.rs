//! Lost tags, retests, unlikely values, and saying which lot is meant.

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;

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
fn a_lost_tag_counts_against_nobody_and_the_next_takes_its_place_from_the_first_stage() {
    let lab = Lab::new();
    let (before, tag) = inspected(&lab, "", 0);
    let lost = lab.json(&format!("enter --tag {tag} --lost --reason dropped --by Lab"), 0);
    assert_eq!(
        (&lost["verdict"], &lost["remaining"][0]["item"]),
        (&json!("inconclusive"), &json!("Conditioning and room climate"))
    );
    lab.run(&format!("enter --tag {tag} --lost --reason again")).refuses("has been withdrawn");

    let after = lab.json("resume", 0);
    assert_eq!(
        after["lot"]["withdrawn"],
        json!([{ "position": tag, "uid": after["lot"]["withdrawn"][0]["uid"], "reason": "dropped", "by": "Lab" }])
    );
    for id in ["db31-lot.baseline", "db31-lot.size", "db31-lot.x-ray", "db31-lot.shape"] {
        assert_eq!(tag_verdicts(&after, id).len(), tag_verdicts(&before, id).len() + 1, "{id}");
    }
    assert!(lab.report(&after, "report.html").contains("Withdrawn tags"));
}

#[test]
fn a_further_round_from_a_sheet_must_be_named() {
    let lab = Lab::new();
    let tag = inspected(&lab, "", 0).1;
    lab.json(&format!("enter --tag {tag} --stage x-ray --retest --reason unsure --by Lab"), 0);
    assert!(lab.run("enter --template").stdout.contains("x-ray,,,dose,,,0.1 to 0.11 Gy,2"));
    lab.run("enter --stage x-ray --field dose --value 0.105")
        .refuses("needs its round, which is 2");
    let sheet = "stage,field,value,round\nx-ray,ended,now,2\nx-ray,photon energy,100,2\nx-ray,dose,0.105,2\nx-ray,provider,Radiology,2";
    let entered = lab.write("sheet.csv", sheet).json("enter --from sheet.csv", 0);
    assert_eq!(entered["remaining"], json!([{ "item": "X-ray", "needs": "1 tag to test" }]));
    assert_eq!(check(&lab.json("resume", 0), "db31-lot.x-ray")["provider"], "Radiology");
}

#[test]
fn a_retest_needs_a_name_shows_both_results_and_deviates_if_it_overturns_a_failure() {
    let lab = Lab::new();
    let tag = inspected(&lab, "", 0).1;
    let shape = format!("enter --stage shape --tag {tag}");
    assert_eq!(lab.json(&format!("{shape} --value no --reason warped"), 0)["verdict"], "fail");
    lab.run(&format!("{shape} --retest --reason wrong-tag")).refuses("needs a name");
    lab.json(&format!("{shape} --retest --reason wrong-tag --by Lead"), 0);

    let result = lab.json("resume", 0);
    let retest = &result["lot"]["retests"][0];
    assert_eq!(
        [&retest["before"]["verdict"], &retest["after"]["verdict"], &retest["by"]],
        ["fail", "pass", "Lead"]
    );
    mentions(&result["deviations"], "a retest overturned that (wrong-tag)");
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
        .refuses("cannot be entered yet");
    lab.run("enter --stage x-ray --field dose --value 0.1")
        .refuses("the baseline must be taken first");
}

#[rstest]
#[case("301", "far from the drawing's 30 mm", 0)]
#[case("-30", "is not a size", 2)]
#[case("0", "is not a size", 2)]
fn an_unlikely_size_is_not_stored_without_a_question(
    #[case] size: &str,
    #[case] said: &str,
    #[case] when_sure: i32,
) {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 2 {QUICK}"), 0);
    let entry =
        format!("enter --stage size --tag 1 --field diameter --value {size} --reason again");
    lab.run(&entry).refuses(said);
    lab.run(&format!("{entry} --sure")).exits(when_sure);
}

#[test]
fn a_mistyped_date_is_put_right_and_costs_nothing() {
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
    mentions(&mistyped["remaining"][0], "or its entries corrected");
    assert_eq!(lab.json(&format!("{started} {right}"), 0)["checks"], before["checks"]);
}

#[rstest]
fn with_two_lots_open_a_bare_command_asks_which(
    #[values("enter --template", "report", "resume")] command: &str,
) {
    let lab = Lab::new();
    for id in ["L-1", "L-2"] {
        lab.json(&format!("inspect --lot-size 2 --lot-id {id} --fault warm-room"), 3);
    }
    let ran = lab.run(command);
    assert!(ran.stderr.contains("L-1") && ran.stderr.contains("L-2"), "{}", ran.stderr);
    ran.refuses("more than one lot could be meant");
    let ran = lab.run(&format!("{command} l-1"));
    assert!((ran.stdout + &ran.stderr).contains("Lot L-1, run "));
}

#[test]
fn a_lot_that_was_drawn_twice_is_named_by_its_run() {
    let lab = Lab::new();
    let runs = [(); 2]
        .map(|()| lab.json(&format!("inspect --lot-size 2 --lot-id L {QUICK}"), 0)["run"].take());
    lab.run("report L").refuses("lot L has more than one run");
    assert_eq!(lab.json(&format!("report {}", runs[0].as_str().unwrap()), 0)["run"], runs[0]);
}

#[test]
fn a_run_keeps_its_language() {
    let lab = Lab::new();
    lab.json("inspect --lot-size 2 --fault warm-room --lang zh", 3);
    mentions(&lab.json("resume", 3)["summary"], "本批");
    mentions(&lab.json("resume --lang en", 3)["summary"], "The lot");
}

#[test]
fn the_tag_to_fetch_for_a_lost_one_is_named() {
    let lab = Lab::new();
    let (_, lost) = inspected(&lab, "", 0);
    let told = lab.run(&format!("enter --tag {lost} --lost --reason dropped")).exits(0).stderr;
    let after = lab.json("resume", 0);
    let newcomer = after["lot"]["positions"].as_array().unwrap().last().unwrap();
    assert!(told.contains(&format!("Fetch tag {newcomer} ")), "{told}");
}
