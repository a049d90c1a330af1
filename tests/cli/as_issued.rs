//! These tests show that a lot keeps what an earlier release issued, until it gets new evidence.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rstest::rstest;
use serde_json::{Value, json};

use crate::harness::*;
use crate::html::visible;
use crate::rechain::edit_unnoticed;
use crate::station::client::Station;

/// The lot `colour` was said to conform with one tag of the wrong colour. Only its `result.json` is kept.
const COLOUR: &str = "reports/runs/20261224-181608-17b73e";
/// The lot `retested` was accepted in its third issue, after a retest had overturned a failure.
const RETESTED: &str = "reports/runs/20261224-181609-0bf17c";

/// Returns the content of each file in a folder, by its name. Hidden files and subfolders are left out.
fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap());
    let named = entries.map(|entry| (entry.file_name().into_string().unwrap(), entry.path()));
    named
        .filter(|(name, path)| path.is_file() && !name.starts_with('.'))
        .map(|(name, path)| (name, fs::read(path).unwrap()))
        .collect()
}

/// Opens a store of format version 2. Its third lot, `open`, has lost a tag and is unfinished.
fn upgraded_lab() -> Lab {
    let lab = Lab::new();
    for folder in ["reports/runs", COLOUR, RETESTED] {
        let fixture = project(&folder.replace("reports/runs", "fixtures/stores/v2-earlier-rules"));
        for (name, content) in files_in(&fixture) {
            lab.write(&format!("{folder}/{name}"), content);
        }
    }
    lab
}

/// Makes the store look as if another build had written its issues and its summaries.
fn upgrade(lab: &Lab) {
    let sql = "UPDATE events SET event = json_replace(event, '$.issued.terms.build', 'other',
                   '$.issued.terms.result.judged_by', 'other') WHERE event LIKE '{\"issued\"%'";
    edit_unnoticed(lab, sql);
}

fn issue_number(result: &Value) -> u32 {
    result["report"]["number"].as_str().unwrap().rsplit('/').next().unwrap().parse().unwrap()
}

#[test]
fn history_gives_the_issued_verdicts_and_says_where_todays_rules_differ() {
    let lab = upgraded_lab();
    let runs = lab.json("history", 0)["runs"].take();
    for run in [&runs[0], &runs[1]] {
        assert_eq!((&run["verdict"], &run["remaining"]), (&json!("pass"), &json!([])));
        let difference = run["todays_differences"][0].as_str().unwrap();
        assert_facts(lab.run("history").stdout, &[difference]);
    }
    snapshot("no_statement_today", &runs[0]["todays_differences"], &["colour"]);
    snapshot("undecided_today", &runs[1]["todays_differences"], &["1 suspect"]);
    assert_eq!(runs[2]["todays_differences"], json!([]));

    let sql = "SELECT gist ->> '$.decided[0].plan.name' FROM gists WHERE run = 2";
    let counts_for_switching: String = lab.store().query_row(sql, [], |row| row.get(0)).unwrap();
    assert_eq!(counts_for_switching, "C");
}

#[test]
fn the_station_shows_the_issued_verdict_and_where_todays_rules_differ() {
    let lab = upgraded_lab();
    let station = Station::start(&lab, "");
    let (list, run) = (station.get("/").body, RETESTED.replace("reports", ""));
    assert_eq!(list.matches("class=\"verdict pass\"").count(), 2);
    let page = station.get(&run).shows("class=\"verdict pass\"").body;
    let history = lab.json("history", 0);
    for html in [list, page] {
        assert_facts(
            visible(&html),
            &[history["runs"][1]["todays_differences"][0].as_str().unwrap()],
        );
    }
}

#[rstest]
fn a_finished_lot_keeps_its_files(#[values("report", "resume", "resume --rig sim")] command: &str) {
    let lab = upgraded_lab();
    let issued = files_in(&lab.path(RETESTED));
    let printed = lab.json(&format!("{command} retested"), 0);
    assert_eq!(printed, serde_json::from_slice::<Value>(&issued["result.json"]).unwrap());
    assert!(files_in(&lab.path(RETESTED)) == issued);
    lab.run("report retested --verify").exits(0);
}

#[rstest]
fn a_reissue_has_a_new_number_and_the_issued_result(
    #[values("--lang zh", "--customer Acme")] change: &str,
) {
    let lab = upgraded_lab();
    let issued = files_in(&lab.path(RETESTED));
    let before: Value = serde_json::from_slice(&issued["result.json"]).unwrap();
    let after = lab.json(&format!("report retested {change}"), 0);
    assert_eq!(issue_number(&after), issue_number(&before) + 1);
    for key in ["verdict", "conformity", "remaining"] {
        assert_eq!(after[key], before[key], "{key}");
    }
    assert_eq!(
        (&class(&after, "C")["verdict"], &class(&after, "C")["suspect"]),
        (&json!("pass"), &json!(0))
    );
    let archive = format!("{RETESTED}/superseded/{}", issue_number(&before));
    assert!(files_in(&lab.path(&archive)) == issued);
    lab.run("report retested --verify").exits(0);
}

#[test]
fn a_result_that_has_been_reissued_no_longer_needs_its_file() {
    let lab = upgraded_lab();
    let reissued = lab.json("report colour", 0);
    assert_eq!(
        (&reissued["conformity"], &reissued["deviations"]),
        (&json!("conforms"), &json!([]))
    );
    let note = reissued["caveats"][0].as_str().unwrap();
    snapshot("stands", note, &["colour"]);
    assert!(visible(&lab.report(&reissued, "report.html")).contains(note));

    fs::remove_dir_all(lab.path(COLOUR)).unwrap();
    assert_eq!(lab.json("report colour", 0), reissued);
}

#[rstest]
fn without_its_intact_file_a_lot_keeps_its_stored_verdict(#[values(false, true)] is_edited: bool) {
    let lab = upgraded_lab();
    let path = lab.path(&format!("{RETESTED}/result.json"));
    if is_edited {
        fs::write(&path, fs::read_to_string(&path).unwrap().replace("not-stated", "conforms"))
            .unwrap();
    } else {
        fs::remove_file(path).unwrap();
    }
    lab.run("report retested --verify").exits(1);
    let reissued = lab.json("resume retested", 0);
    assert_eq!(
        (&reissued["conformity"], &reissued["remaining"]),
        (&json!("not-stated"), &json!([]))
    );
    snapshot("verdict_alone", lines_with(&reissued["caveats"].text(), "result.json"), &[]);
}

#[test]
fn new_evidence_opens_a_lot_under_todays_rules() {
    let lab = upgraded_lab();
    lab.json("enter colour --stage marking --value no --reason misread", 0);
    let corrected = lab.json("enter colour --stage marking --value yes --reason misread", 0);
    assert_eq!(corrected["conformity"], "not-stated");
    snapshot("reopened", &corrected["caveats"][0], &[]);
    assert_eq!(lab.json("history", 0)["runs"][0]["todays_differences"], json!([]));
}

#[test]
fn an_unfinished_lot_goes_on_with_the_evidence_that_it_has() {
    let finished = upgraded_lab().json("resume open", 0);
    assert_eq!(finished["lot"]["withdrawn"][0]["reason"], "dropped");
}

#[test]
fn finished_runs_are_not_judged_again_to_find_the_unfinished_one() {
    let lab = upgraded_lab();
    assert_eq!(lab.json("resume", 0)["lot"]["id"], "open");
    lab.json("history --last 1", 0);
    let sql = "SELECT count(*) FROM gists WHERE build != (SELECT build FROM gists WHERE run = 3)";
    assert_eq!(lab.store().query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap(), 2);
}

/// The stored result is changed, to imitate a release whose rules rejected the lot.
#[test]
fn the_result_that_is_stored_with_an_issue_is_kept_by_the_next_release() {
    let lab = Lab::new();
    let accepted = lab.json(&format!("inspect --lot-size 3 {QUICK}"), 0);
    upgrade(&lab);
    assert_eq!(lab.json("report", 0), accepted);
    assert_eq!(lab.json("history", 0)["runs"][0]["todays_differences"], json!([]));

    let sql = "UPDATE events SET event = json_replace(event, '$.issued.terms.result.verdict', 'fail',
                   '$.issued.terms.result.classes[0].verdict', 'fail',
                   '$.issued.terms.result.classes[0].nonconforming', 2) WHERE event LIKE '{\"issued\"%'";
    edit_unnoticed(&lab, sql);
    let reissued = lab.json("report --customer Acme", 0);
    assert_eq!(
        (&reissued["verdict"], &class(&reissued, "A")["nonconforming"]),
        (&json!("fail"), &json!(2))
    );
    snapshot("accepted_today", &reissued["caveats"][0], &["accepted"]);
}
