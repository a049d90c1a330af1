//! These tests show that stores of earlier releases still open, and that a damaged run does not affect
//! the other runs in its store.

use rstest::rstest;
use serde_json::json;

use crate::harness::*;
use crate::html::visible;
use crate::rechain::edit_unnoticed;

fn with_store(name: &str) -> Lab {
    let lab = Lab::new();
    lab.write(
        "reports/runs/tagproof.sqlite",
        std::fs::read(project(&format!("fixtures/stores/{name}.sqlite"))).unwrap(),
    );
    lab
}

/// A reader's result is stored with its message. The message of an entry's result is composed when the
/// entry is judged, so a later release may word it differently. It may also cite more rulings.
fn stored_part_of_checks(result: &serde_json::Value) -> Vec<serde_json::Value> {
    let mut checks = result["checks"].as_array().unwrap().clone();
    for check in checks.iter_mut().filter(|check| check["source"] != "measured") {
        check["message"].take();
    }
    for check in &mut checks {
        check["rulings"].take();
    }
    checks
}

/// Removes the keys that `earlier` does not have, at every depth, because a later release may add keys.
fn remove_added_keys(value: &mut serde_json::Value, earlier: &serde_json::Value) {
    if let Some(object) = value.as_object_mut() {
        object.retain(|key, _| earlier.get(key).is_some());
        object.iter_mut().for_each(|(key, value)| remove_added_keys(value, &earlier[key]));
    }
    for (index, item) in value.as_array_mut().into_iter().flatten().enumerate() {
        remove_added_keys(item, &earlier[index]);
    }
}

fn reissues_as_it_was(lab: &Lab, run: &str, version: &str) -> serde_json::Value {
    let saved = std::fs::read(project(&format!("fixtures/stores/{version}.json"))).unwrap();
    let expected: serde_json::Value = serde_json::from_slice(&saved).unwrap();
    let reissued = lab.json(&format!("report {run}"), 0);
    for key in ["verdict", "digest"] {
        assert_eq!(reissued[key], expected[key], "{key}");
    }
    assert_eq!(stored_part_of_checks(&reissued), stored_part_of_checks(&expected));
    let mut lot = reissued["lot"].clone();
    remove_added_keys(&mut lot, &expected["lot"]);
    assert_eq!(lot, expected["lot"]);
    reissued
}

/// The store has chains, and `signed` is the folder that its one lot's customer was sent.
#[test]
fn a_chain_and_a_signed_folder_of_version_3_still_verify() {
    let lab = with_store("v3-signed/tagproof");
    let signed = project("fixtures/stores/v3-signed/signed");
    for file in std::fs::read_dir(signed).unwrap().map(|entry| entry.unwrap()) {
        let name = format!("sent/{}", file.file_name().display());
        lab.write(&name, std::fs::read(file.path()).unwrap());
    }
    assert_eq!(lab.json("history --check", 0)["altered"], json!([]));
    assert_eq!(lab.json("verify sent --key sent/signer.pub", 0)["problems"], json!([]));
    assert_eq!(lab.json("report --verify sent", 0)["differences"], json!([]));
    let reissued = lab.json("report signed", 0);
    assert_eq!(
        (&reissued["verdict"], &reissued["chain"]["from_start"]),
        (&json!("pass"), &json!(true))
    );
}

/// The store holds a lot with a new sample and a waiver, and a second draw from it that was closed.
#[test]
fn a_store_of_version_3_opens_whole() {
    let lab = with_store("v3");
    let runs = lab.json("history", 0)["runs"].take();
    let [waived, closed] = [0, 1].map(|index| runs[index]["run"].as_str().unwrap());
    reissues_as_it_was(&lab, waived, "v3");
    let closed = lab.json(&format!("resume {closed}"), 3);
    assert_eq!(
        (&closed["remaining"], &closed["lot"]["earlier_draws"]),
        (&json!([]), &json!([waived]))
    );
}

/// The store holds a rejected lot with a lost tag and a retest, and an unfinished lot of blank tags.
#[test]
fn a_store_of_version_2_opens_whole() {
    let lab = with_store("v2");
    let reissued = reissues_as_it_was(&lab, "amended", "v2");
    assert!(lab.report(&reissued, "report.html").contains("wrong spacer"));
    snapshot("v2_unfinished", conclusion(&lab.json("resume blank", 3)), &["29"]);
}

/// The store holds a rejected lot with a correction, a lot killed during endurance, and a run on a
/// port that was killed with its tag altered.
#[test]
fn a_store_of_version_1_opens_whole() {
    let lab = with_store("v1");
    let runs = lab.json("history", 0)["runs"].take();
    let [rejected, unfinished, altered] =
        [0, 1, 2].map(|index| runs[index]["run"].as_str().unwrap());

    let reissued = reissues_as_it_was(&lab, rejected, "v1");
    assert!(lab.report(&reissued, "report.html").contains("misread"));
    assert!(lab.run(&format!("trace {altered}")).exits(0).stdout.contains(" < "));
    snapshot("v1_tag_left_altered", &runs[2]["remaining"], &[]);
    assert_eq!(reissued["notes"], json!([]), "today's rules agree, so nothing is added");
    lab.json(&format!("resume {unfinished}"), 0);
}

#[test]
fn a_later_releases_store_is_refused_and_left_alone() {
    let lab = with_store("v1");
    lab.store().pragma_update(None, "user_version", 99).unwrap();
    lab.run("run timing").refuses("later_release", &[]);
}

/// Opens a store that version 1 wrote. In that version, the lot `clones` was accepted although clones
/// were read, `stuck` could never be finished, and `infinite` could not be read back. The folder
/// `signed` holds the reports of a plain run.
fn with_earlier_rules() -> Lab {
    with_store("v1-earlier-rules/tagproof")
}

#[test]
fn a_check_that_could_not_read_every_run_does_not_pass() {
    let lab = with_earlier_rules();
    let checked = lab.json("history --check --last 1", 1);
    assert_eq!(
        (&checked["altered"], checked["unreadable"].as_array().unwrap().len()),
        (&json!([]), 1)
    );
    lab.run("history --check --out typo").exits(2);
}

#[test]
fn a_kept_result_that_verify_could_not_confirm_is_not_signed() {
    let lab = with_earlier_rules();
    let run = |arguments| run_to_end(lab.command(arguments).env("TAGPROOF_PASSPHRASE", "x"));
    run("keygen --save head.key").exits(0);
    let refused = run("authorise clones --key head.key --by Head").exits(2);
    assert_facts(refused.stderr, &["earlier release", "on paper"]);
}

#[test]
fn reports_of_version_1_still_verify() {
    let lab = with_earlier_rules();
    let signed = project("fixtures/stores/v1-earlier-rules/signed");
    for file in std::fs::read_dir(signed).unwrap().map(|entry| entry.unwrap()) {
        lab.write(
            &format!("signed/{}", file.file_name().display()),
            std::fs::read(file.path()).unwrap(),
        );
    }
    assert_eq!(lab.json("report --verify signed", 0)["differences"], json!([]));
}

#[test]
fn a_finished_run_keeps_its_verdict_and_its_reissue_says_where_todays_would_differ() {
    let lab = with_earlier_rules();
    let reissued = lab.json("report clones", 0);
    assert_eq!((&reissued["verdict"], &reissued["remaining"]), (&json!("pass"), &json!([])));
    let difference = &lines_with(&reissued["caveats"].text(), "earlier release")[0];
    snapshot("rules_differ", difference, &["rejected"]);
    assert_facts(&reissued["summary"], &[difference]);
    assert_facts(visible(&lab.report(&reissued, "report.html")), &[difference]);

    // A new entry makes the current rules apply.
    let corrected = lab.json("enter clones --stage marking --value n/a --reason unsure", 0);
    assert_eq!(corrected["verdict"], "fail");
    snapshot(
        "judged_again",
        lines_with(&corrected["summary"].text().replace(". ", ".\n"), "earlier release"),
        &[],
    );
}

#[test]
fn a_run_that_version_1_could_never_finish_resumes() {
    assert_eq!(with_earlier_rules().json("resume stuck", 0)["remaining"], json!([]));
}

#[test]
fn a_run_that_version_1_could_not_read_back_does_not_block_other_runs() {
    let lab = with_earlier_rules();
    let history = lab.json("history", 0);
    assert_eq!(history["runs"].as_array().unwrap().len(), 3);
    snapshot("unreadable_run", &history["unreadable"], &[]);
    let next = lab.json(&format!("inspect --lot-size 3 --supplier Acme {QUICK}"), 0);
    snapshot("unreadable_history", deviations(&next), &[]);
}

#[rstest]
#[case::cut_short("UPDATE events SET event = '{\"tested' WHERE id = 70")]
#[case::not_text("UPDATE events SET at = x'FF' WHERE id = 70")]
#[case::from_a_later_release("UPDATE events SET version = 99 WHERE id = 70")]
fn one_damaged_run_does_not_block_the_store(#[case] damage: &str) {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 3 --lot-id bad {QUICK}"), 0);
    lab.json("run timing --fault no-tag", 3);
    // The chain is whole, as it is if the run was stored like this.
    edit_unnoticed(&lab, damage);
    snapshot("damaged_run", lab.run("report bad").exits(3).stderr, &[]);
    assert_eq!(lab.json("history", 0)["runs"].as_array().unwrap().len(), 1);
    lab.json("resume", 3);
    lab.json("run timing", 0);
}

#[test]
fn a_suite_that_could_not_be_read_back_is_refused_before_anything_is_stored() {
    let lab = Lab::new();
    let suite = std::fs::read_to_string(project("suites/db31-lot.toml"))
        .unwrap()
        .replace("min = 0.1,", "min = -inf,");
    let output = lab.write("suite.toml", suite).run("inspect --suite suite.toml");
    output.refuses("infinite_limit", &["suite.toml:", "min"]);
    assert!(!lab.path("reports").exists());
}

/// Apart from its issues, the journal holds only evidence. It holds no verdict of a sampled tag.
#[test]
fn no_result_that_can_be_worked_out_is_stored() {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 3 {QUICK}"), 0);
    let count = |subject: &str| -> u32 {
        let sql = "SELECT count(*) FROM events WHERE event -> '$.checked.subject' LIKE ?";
        lab.store().query_row(sql, [subject], |row| row.get(0)).unwrap()
    };
    assert!(count("%bench%") > 40);
    assert_eq!(count("%bench%"), count("%"));
}

/// A folder in the place of a hidden file stops the reports from being written, after the entry is stored.
#[test]
fn an_entry_whose_reports_were_never_written_leaves_no_stale_verdict() {
    let lab = Lab::new();
    let accepted = lab.json(&format!("inspect --lot-size 3 {QUICK}"), 0);
    let obstacle = lab.file_of(&accepted, ".junit.xml.part");
    std::fs::create_dir(&obstacle).unwrap();
    lab.run("enter --stage marking --value no --reason looked-again").exits(3);
    std::fs::remove_dir(obstacle).unwrap();
    assert!(lab.report(&accepted, "report.html").contains("class=\"conclusion pass\""));

    snapshot("record_changed", &lab.json("report --verify", 1)["differences"], &[]);
    assert_eq!(lab.json("history", 0)["runs"][0]["verdict"], "fail");
    lab.json("resume", 1);
    lab.run("report --verify").exits(0);
}

fn stored_summaries(lab: &Lab) -> u32 {
    lab.store().query_row("SELECT count(*) FROM gists", [], |row| row.get(0)).unwrap()
}

#[test]
fn history_is_the_same_with_and_without_its_stored_summaries() {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 8 --lot-id L1 --supplier S {QUICK}"), 0);
    lab.json("run timing --fault dead-line", 3);
    assert_eq!(stored_summaries(&lab), 2);
    let kept = lab.json("history", 0);
    lab.store().execute("DELETE FROM gists", []).unwrap();
    assert_eq!((lab.json("history", 0), stored_summaries(&lab)), (kept, 2));
}

/// The stored summary is sealed, so an edited one is made again.
#[rstest]
fn a_stored_summary_that_was_changed_is_not_used(#[values("", ", build = 'other'")] change: &str) {
    let lab = Lab::new();
    lab.json("run timing", 0);
    let sql = format!("UPDATE gists SET gist = json_set(gist, '$.verdict', 'fail'){change}");
    assert_eq!(lab.store().execute(&sql, []), Ok(1));
    assert_eq!(lab.json("history", 0)["runs"][0]["verdict"], "pass");
    assert_eq!(lab.json("report", 0)["verdict"], "pass");
}
