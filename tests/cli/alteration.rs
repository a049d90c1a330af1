//! These tests change a store as someone with `sqlite3` could, and show that the run is then flagged, gets no
//! more reports, and helps no other lot.

use std::fs;

use rstest::rstest;
use serde_json::{Value, json};

use crate::entries::mark_runs_as_real;
use crate::harness::*;
use crate::html::visible;
use crate::rechain::rewrite_chains;
use crate::station::client::Station;

const LOT: &str = "inspect --lot-size 3 --suite suite.toml --supplier Acme";
const PASS_THE_TAGS: &str = r#"UPDATE events SET event = json_set(event, '$.entered.value', 'yes')
                               WHERE event ->> '$.entered.stage' = 'finish' AND run = 1;"#;
const DELETE_THE_ISSUES: &str = r#"DELETE FROM events WHERE event LIKE '{"issued"%' AND run = 1;"#;

/// Inspects the lot `L1`, which is rejected.
fn rejected_lot() -> (Lab, Value) {
    let lab = Lab::new();
    lab.write("suite.toml", FINISH_ONLY);
    let result = lab.json(&format!("{LOT} --lot-id L1 --seed 7 --fault rough-finish"), 1);
    (lab, result)
}

fn edit(lab: &Lab, sql: &str) {
    lab.store().execute_batch(&format!("PRAGMA foreign_keys = OFF; {sql}")).unwrap();
}

fn drop_triggers(lab: &Lab) {
    let sql = "SELECT group_concat('DROP TRIGGER ' || name, ';') FROM sqlite_schema WHERE type = 'trigger'";
    edit(lab, &lab.store().query_row(sql, [], |row| row.get::<_, String>(0)).unwrap());
}

/// Asserts that `history` flags the run, and that every command refuses it. Returns the reason.
#[track_caller]
fn is_refused(lab: &Lab, result: &Value) -> String {
    let (run, history) = (result["run"].text(), lab.json("history", 0));
    assert_eq!(history["altered"][0]["run"], run);
    for listed in history["runs"].as_array().unwrap().iter().filter(|listed| listed["run"] == run) {
        assert_eq!(
            (&listed["altered"], &listed["verdict"]),
            (&json!(true), &json!("inconclusive"))
        );
    }
    let why = history["altered"][0]["why"].text();
    let key_file = lab.path("head.key");
    if !key_file.exists() {
        run_to_end(lab.command("keygen --save head.key").env("TAGPROOF_PASSPHRASE", "x")).exits(0);
    }
    for command in [
        "report",
        "report --original",
        "report --authorised-by Head",
        "authorise --key head.key --by Head",
        "resume",
        "enter --stage finish --value yes",
    ] {
        assert_facts(lab.run(&format!("{command} {run}")).exits(2).stderr, &[&why]);
    }
    assert_eq!(lab.json(&format!("report --verify {run}"), 1)["differences"], json!([why]));
    why
}

#[rstest]
fn changed_results_name_the_first_event_and_leave_other_runs_alone(
    #[values(false, true)] hides_the_reports: bool,
) {
    let (lab, result) = rejected_lot();
    let other = lab.json("run timing", 0);
    let sql = "SELECT count(*) + 1 FROM events WHERE id < (SELECT min(id) FROM events
               WHERE event ->> '$.entered.stage' = 'finish' AND event ->> '$.entered.value' != 'yes')";
    let first: u32 = lab.store().query_row(sql, [], |row| row.get(0)).unwrap();
    if hides_the_reports {
        drop_triggers(&lab);
        edit(&lab, DELETE_THE_ISSUES);
        fs::remove_dir_all(lab.file_of(&result, "")).unwrap();
    }
    edit(&lab, PASS_THE_TAGS);
    let why = is_refused(&lab, &result);
    assert_facts(&why, &[&format!("event {first} "), "stage finish", "backup"]);
    assert_eq!(lab.file_of(&result, "report.html").exists(), !hides_the_reports);

    let listed = lab.run("history").exits(0);
    assert!(listed.stdout.contains("ALTERED") && listed.stderr.contains(&why));
    assert_eq!(lab.json("report", 0), other);
    lab.run("report --verify").exits(0);
}

#[rstest]
#[case::trace("DELETE FROM traces")]
#[case::last_event(DELETE_THE_ISSUES)]
#[case::setup("UPDATE runs SET setup = json_set(setup, '$.seed', 8)")]
#[case::row_of_the_run("DELETE FROM runs")]
#[case::every_row("DELETE FROM runs; DELETE FROM chains; DELETE FROM events; DELETE FROM traces")]
#[case::chain("DELETE FROM chains; UPDATE events SET link = NULL, trace = NULL")]
#[case::chain_and_version("DELETE FROM chains; PRAGMA user_version = 5")]
fn each_removal_is_named(#[case] sql: &str) {
    let (lab, result) = rejected_lot();
    edit(&lab, sql);
    let why = is_refused(&lab, &result);
    let digits_hidden = why.replace(&result["run"].text(), "RUN").replace(char::is_numeric, "#");
    snapshot("finding", digits_hidden, &[]);
    lab.json("run timing", 0);
}

/// Each case leaves one thing that shows the earlier chain: an issue, or a result file in one place.
#[rstest]
fn a_fresh_chain_is_noticed(
    #[values("issue", "", "in-force", "superseded/1", "signed/1")] witness: &str,
) {
    let (lab, result) = rejected_lot();
    let file = lab.report(&result, "result.json");
    fs::remove_dir_all(lab.file_of(&result, "")).unwrap();
    if witness != "issue" {
        lab.write(&format!("reports/runs/{}/{witness}/result.json", result["run"].text()), file);
        edit(&lab, DELETE_THE_ISSUES);
    }
    edit(&lab, "DELETE FROM chains; UPDATE events SET link = NULL; PRAGMA user_version = 6");
    assert_facts(
        is_refused(&lab, &result),
        &[if witness == "issue" { "reports" } else { witness }],
    );
}

#[test]
fn the_documented_method_gives_the_stored_chain_and_a_rewritten_one_is_noticed() {
    let (lab, result) = rejected_lot();
    assert_eq!(rewrite_chains(&lab), []);
    lab.run("report --verify").exits(0);
    let sql = "SELECT hex(link) FROM events ORDER BY id LIMIT 1 OFFSET ? - 1";
    let link = lab.store().query_row(sql, [result["chain"]["events"].as_i64()], |row| row.get(0));
    assert_eq!(link, Ok(result["chain"]["value"].text()));
    assert_eq!(result["chain"]["protected_since"], result["started"]);

    edit(&lab, PASS_THE_TAGS);
    rewrite_chains(&lab);
    assert_facts(is_refused(&lab, &result), &["result.json"]);
}

#[test]
fn an_older_copy_of_the_store_has_fewer_events_than_the_folder() {
    let (lab, result) = rejected_lot();
    let store = lab.path("reports/runs/tagproof.sqlite");
    let older = fs::read(&store).unwrap();
    let later = lab.json("report --customer Acme", 0);
    fs::write(store, older).unwrap();
    assert_facts(is_refused(&lab, &result), &[&format!("from {}", later["chain"]["events"])]);
}

#[test]
fn a_change_that_sets_off_no_trigger_is_found_by_a_full_check() {
    let (lab, result) = rejected_lot();
    assert_eq!(lab.json("history --check", 0)["altered"], json!([]));
    let store = lab.store();
    store.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false).unwrap();
    store.execute_batch(PASS_THE_TAGS).unwrap();
    assert_eq!(lab.json("history", 0)["runs"][0]["verdict"], "fail");
    assert_eq!(lab.json("history --check", 1)["altered"][0]["run"], result["run"]);
    is_refused(&lab, &result);
}

#[rstest]
#[case::passed(PASS_THE_TAGS)]
#[case::renamed("UPDATE runs SET supplier = 'other', lot_id = 'other' WHERE id = 1")]
#[case::removed("DELETE FROM runs WHERE id = 1")]
#[case::made_a_rehearsal(
    r#"UPDATE runs SET setup = replace(setup, '"COM3"', '"sim"') WHERE id = 1"#
)]
fn an_altered_lot_does_not_spare_its_supplier_tightened_inspection(#[case] sql: &str) {
    let (lab, _) = rejected_lot();
    lab.json(&format!("{LOT} --seed 7 --fault rough-finish"), 1);
    mark_runs_as_real(&lab);
    edit(&lab, sql);
    let plan = lab.json("plan --lot-size 1200 --suite suite.toml --supplier Acme", 0);
    assert_eq!(plan["classes"][0]["severity"], "tightened");
    assert_eq!(lab.json("history", 0)["suppliers"][0]["classes"][0]["next"], "tightened");
}

#[rstest]
fn the_verdict_of_an_altered_draw_is_not_known(
    #[values(PASS_THE_TAGS, "DELETE FROM runs")] sql: &str,
) {
    let (lab, first) = rejected_lot();
    edit(&lab, sql);
    let second = lab.json(&format!("{LOT} --lot-id L1 --seed 7"), 0);
    assert_eq!(second["conformity"], "not-stated");
    let run = first["run"].text();
    assert_facts(&second["caveats"], &[&format!("in run {run}: its verdict is not known")]);
    assert_facts(deviations(&second), &[&format!("may have been rejected in {run}")]);
}

#[cfg(unix)]
#[test]
fn a_tag_that_an_altered_run_left_changed_is_still_restored() {
    use crate::interrupting::{CHECKPOINTS, kill, start_until, stored};
    let lab = Lab::new();
    let mut simulator = Simulator::start(&lab, "--tcp 0 --unpaced", "");
    let original = simulator.send("dump");
    let endurance = "run endurance --rig rig.toml --allow wear --set endurance.cycles=9999999";
    kill(start_until(&lab, endurance, CHECKPOINTS, 1));
    assert_eq!(lab.json("history --check", 0)["altered"], json!([]));
    edit(&lab, "DELETE FROM events WHERE id = 1");
    lab.run("resume").exits(2);
    assert_eq!(stored(&lab, "repairs WHERE NOT done"), 1);
    lab.json("run timing --rig rig.toml", 0);
    assert_eq!((simulator.send("dump"), stored(&lab, "repairs WHERE NOT done")), (original, 0));
}

#[test]
fn the_station_flags_an_altered_run_and_shows_no_verdict() {
    let (lab, result) = rejected_lot();
    let station = Station::start(&lab, "");
    edit(&lab, PASS_THE_TAGS);
    for path in ["/".to_owned(), format!("/runs/{}", result["run"].text())] {
        let page = station.get(&path).body;
        assert_facts(visible(&page), &["has been altered", "stage finish"]);
        assert!(!page.contains("verdict pass") && !page.contains("verdict fail"));
    }
}

fn old_store() -> Lab {
    let lab = Lab::new();
    let fixture = fs::read(project("fixtures/stores/v2.sqlite")).unwrap();
    lab.write("reports/runs/tagproof.sqlite", fixture);
    lab
}

#[test]
fn an_upgraded_run_says_from_when_it_is_protected() {
    let (lab, began) = (old_store(), jiff::Timestamp::now());
    let result = lab.json("report amended", 0);
    let since: jiff::Timestamp = result["chain"]["protected_since"].text().parse().unwrap();
    assert!(since >= began && result["chain"]["from_start"] == false);
    snapshot(
        "upgraded",
        lines_with(&visible(&lab.report(&result, "report.html")), "Protected"),
        &[],
    );
    edit(&lab, "DELETE FROM traces WHERE run = 1");
    is_refused(&lab, &result);
}

#[test]
fn a_change_from_before_the_upgrade_is_shown_by_the_digest_of_an_issue() {
    let lab = old_store();
    edit(&lab, "UPDATE events SET at = '2020-01-01T00:00:00Z' WHERE id = 70");
    let history = lab.json("history", 0);
    assert_facts(is_refused(&lab, &history["runs"][0]), &["the writing of reports"]);
    assert_eq!(history["runs"][1]["altered"], false);
}

#[test]
fn processes_that_upgrade_and_work_at_once_see_no_alteration() {
    let lab = old_store();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| lab.json("run timing", 0));
            scope.spawn(|| (0..3).for_each(|_| drop(lab.json("history --check", 0))));
        }
    });
    assert_eq!(lab.json("history --check", 0)["runs"].as_array().unwrap().len(), 4);
}
