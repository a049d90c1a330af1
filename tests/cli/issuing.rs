//! These tests cover issuing a report again, translating it and verifying it, and errors in Chinese.

use std::collections::BTreeSet;
use std::fs;

use rstest::rstest;
use serde_json::{Value, json};

use crate::cue;
use crate::harness::*;
use crate::html::{elements, part_with, visible};

#[test]
fn drafts_and_interim_reports_use_up_no_number() {
    let lab = Lab::new();
    let interim = lab.json("inspect --lot-size 4 --fault warm-room", 3);
    lab.run("report --verify").exits(0);
    lab.json("enter --close --reason cancelled", 0);
    let draft = lab.json("report --customer Example", 0);
    assert_eq!((&interim["authorised"], &draft["authorised"]), (&Value::Null, &Value::Null));
    lab.run("report --verify").exits(0);

    let first = lab.json("report --authorised-by Head", 0);
    assert_eq!(first["authorised"], json!({ "by": "Head", "key": null }));
    assert_eq!(first["report"]["number"], format!("{}/1", first["run"].text()));
    assert_eq!(first["report"]["replaces"], Value::Null);
    assert!(
        !lab.report(&first, "report.html").contains("replaces")
            && !lab.file_of(&first, "superseded").exists()
    );
}

#[test]
fn an_amendment_is_a_draft_until_it_is_authorised_with_a_reason() {
    let lab = Lab::new();
    lab.rig("modbus", "sim", "[lab]\nauthorised_by = 'Head'");
    let first = lab.json("run timing --rig rig.toml", 0);
    assert_eq!(first["authorised"]["by"], "Head");
    let signed = lab.report(&first, "report.html");

    let draft = lab.json("report --customer Example", 0);
    assert_eq!(
        (&draft["authorised"], &draft["report"]["in_force"]),
        (&Value::Null, &first["report"]["number"])
    );
    assert_eq!(lab.report(&first, "in-force/report.html"), signed);
    let without_reason = lab.run("report --authorised-by Head --json").exits(0);
    assert!(without_reason.stderr.contains("--reason") && without_reason.json() == draft);

    let second = lab.json("report --authorised-by Head --reason Named", 0);
    assert_eq!(second["report"]["number"], draft["report"]["number"]);
    assert_eq!(second["report"]["replaces"], first["report"]["number"]);
    assert_eq!(lab.json("report --authorised-by Head --reason Named", 0), second);
    let text = visible(&lab.report(&second, "report.html"));
    snapshot("replaces", lines_with(&text, &first["report"]["number"].text()), &["Named"]);
    assert_eq!(lab.report(&first, "superseded/1/report.html"), signed);
    assert!(!lab.file_of(&first, "in-force").exists());
}

#[rstest]
#[case::three_people("--by Ann --reviewed-by Bo --authorised-by Cy", 0)]
#[case::one_reviews("--by Ann --reviewed-by ANN --authorised-by Cy", 1)]
#[case::one_does_all("--by Ann --reviewed-by Ann --authorised-by Ann", 2)]
fn readings_name_the_tester_who_does_not_approve_their_own_work_without_a_caveat(
    #[case] names: &str,
    #[case] count: usize,
) {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 4 {QUICK} {names}"), 0);
    assert!(checks(&result, "timing.operation").all(|reading| reading["by"] == "Ann"));
    let shown = visible(&lab.report(&result, "report.html"));
    assert!(shown.contains("Tested by\nAnn"));
    for text in [shown, result["caveats"].text()] {
        assert_eq!(text.matches("took part in the tests").count(), count);
    }
}

#[rstest]
#[case::edited(&["report.html"], |lab: &Lab, run: &Value| std::fs::write(lab.file_of(run, "report.html"), "Pass").unwrap())]
#[case::deleted(&["junit.xml"], |lab: &Lab, run: &Value| std::fs::remove_file(lab.file_of(run, "junit.xml")).unwrap())]
#[case::store_edited(&[], |lab: &Lab, _: &Value| {
    let store = lab.store();
    store.execute_batch(r#"UPDATE events SET event = replace(event, '"fail"', '"pass"')"#).unwrap();
})]
fn verify_finds_each_kind_of_change(#[case] facts: &[&str], #[case] tamper: fn(&Lab, &Value)) {
    let lab = Lab::new();
    let result = lab.json("run timing --fault slow-tag", 1);
    lab.run("report --verify").exits(0);
    tamper(&lab, &result);
    snapshot("difference", &lab.json("report --verify", 1)["differences"], facts);
}

#[test]
fn a_folder_verifies_under_another_name() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    std::fs::rename(lab.file_of(&result, ""), lab.path("sent")).unwrap();
    assert_eq!(lab.json("report --verify sent", 0)["run"], result["run"]);
}

#[test]
fn a_translation_is_the_same_issue_and_both_copies_stay() {
    let lab = Lab::new();
    let english = lab.json("run timing --authorised-by Head", 0);
    let signed = lab.report(&english, "report.html");
    fs::create_dir(lab.path("sent")).unwrap();
    for name in ["report.html", "result.json", "junit.xml", "measurements.csv"] {
        fs::copy(lab.file_of(&english, name), lab.path("sent").join(name)).unwrap();
    }

    let chinese = lab.json("report --lang zh", 0);
    assert_eq!(chinese["report"], english["report"]);
    assert_eq!(lab.report(&chinese, "report.en.html"), signed);
    let translated = lab.report(&chinese, "report.html");
    assert!(translated.contains("<html lang=\"zh-CN\">") && !translated.contains("代替"));
    snapshot(
        "translated_number",
        &lines_with(&visible(&translated), &chinese["report"]["number"].text())[0],
        &[],
    );

    assert_eq!(lab.json("report", 0), english);
    assert_eq!(
        [lab.report(&english, "report.html"), lab.report(&english, "report.zh.html")],
        [signed, translated]
    );
    assert!(!lab.file_of(&english, "superseded").exists());
    lab.run("report --verify").exits(0);
    lab.run("report --verify sent").exits(0);

    lab.json("report --customer Example --authorised-by Head --reason Named", 0);
    assert!(lab.file_of(&english, "superseded/1/report.zh.html").exists());
    assert!(!lab.file_of(&english, "report.zh.html").exists());
    lab.run("report --verify sent").exits(1);
}

#[test]
fn a_reprint_puts_back_a_changed_file_and_keeps_the_changed_one() {
    let lab = Lab::new();
    let result = lab.json("run timing --customer Example", 0);
    let issued = lab.report(&result, "report.html");
    fs::write(lab.file_of(&result, "report.html"), "stamped").unwrap();
    assert_eq!(lab.json("report --customer Example", 0)["report"], result["report"]);
    assert_eq!(lab.report(&result, "report.html"), issued);
    assert_eq!(lab.report(&result, "superseded/1/report.html"), "stamped");
}

#[test]
fn a_reissue_shows_each_change_with_its_reason() {
    let lab = Lab::new();
    lab.rig("modbus", "sim", "[lab]\nname = 'Old lab'\naddress = 'Old road'");
    lab.json(
        &format!(
            "inspect --lot-size 8 --rig rig.toml --customer First --authorised-by Head {QUICK}"
        ),
        0,
    );
    lab.rig("feig", "tcp://127.0.0.1:1", "[lab]\naddress = 'New road'");
    let second = lab.json(
        "report --rig rig.toml --customer Second --reason Moved --by Clerk --authorised-by Head",
        0,
    );
    assert_eq!(
        (&second["readers"][0]["driver"], &second["simulated"]),
        (&"modbus".into(), &true.into())
    );
    lab.run("enter --stage fixing --value n --reason Screwed --by Checker");
    let third = lab.json("report --authorised-by Head", 0);
    let html = lab.report(&third, "report.html");
    let statements = elements(&html, "<section class=\"statements\"").text();
    snapshot(
        "lab_after_reissue",
        ["Old lab", "New road"].map(|value| lines_with(&statements, value)).concat(),
        &[],
    );
    snapshot(
        "changes",
        part_with(&html, "Moved"),
        &["Clerk", "First | Second", "Old road | New road", ": 1", "pass | fail"],
    );
    snapshot("corrections", part_with(&html, "Screwed"), &["Screwed | Checker"]);
}

#[test]
fn a_reissue_needs_only_the_labs_section() {
    let lab = Lab::new();
    lab.json("run timing", 0);
    lab.write("lab.toml", "[lab]\nadress = 'New road'")
        .run("report --rig lab.toml")
        .refuses("unknown_lab_key", &["lab.toml:2:1"]);
    let result =
        lab.write("lab.toml", "[Lab]\naddress = 'New road'").json("report --rig lab.toml", 0);
    assert!(lab.report(&result, "report.html").contains("New road"));
}

#[rstest]
#[case::decision_rule("decision_rule = 'guard-band'\nuncertainty = { time_ms = 20 }")]
#[case::field_strength("field_strength = 12")]
fn a_reissue_cannot_change_how_the_results_were_judged(#[case] keys: &str) {
    let lab = Lab::new();
    lab.json("run range", 0);
    lab.rig("modbus", "sim", &format!("[lab]\n{keys}"))
        .run("report --rig rig.toml --customer X")
        .refuses("judged_otherwise", &["rig.toml"]);
    lab.run("report --verify").exits(0);
}

#[test]
fn an_issue_that_cannot_be_written_whole_leaves_the_last_one_whole() {
    let lab = Lab::new();
    let first = lab.json("run timing --authorised-by Head", 0);
    let issued = lab.report(&first, "report.html");
    fs::write(lab.file_of(&first, "superseded"), "in the way").unwrap();
    let listing = || {
        fs::read_dir(lab.file_of(&first, ""))
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect::<BTreeSet<_>>()
    };
    let before = listing();
    let amend = "report --customer Example --authorised-by Head --reason Named";
    assert!(lab.run(amend).exits(3).stderr.contains(cue::NO_REPORT_CHANGED));
    assert_eq!(lab.report(&first, "report.html"), issued);
    assert_eq!(listing(), before);

    fs::remove_file(lab.file_of(&first, "superseded")).unwrap();
    assert_eq!(lab.json(amend, 0)["report"]["replaces"], first["report"]["number"]);
    lab.run("report --verify").exits(0);
}

#[rstest]
#[case::a_list("inspect list.csv --rig sim --lang zh", &["第 3 行", "`E004`"])]
#[case::a_rig_file("run timing --rig rig.toml --lang zh", &["`baud`"])]
#[case::no_file("run timing --rig nowhere.toml --lang zh", &["nowhere.toml"])]
#[case::a_flag("inspect --lang zh --recieved 1", &["'--recieved'"])]
#[case::a_value("inspect --lang=zh --received 明天", &["--received"])]
#[case::by_the_runs_own_language("enter --stage size --tag 1 --field diameter --value abc", &["abc"])]
fn errors_are_in_chinese(#[case] arguments: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    lab.write("list.csv", "UID\nE004015000000001\nE004\nE004015000000002").rig(
        "modbus",
        "sim",
        "buad = 9600",
    );
    if arguments.starts_with("enter") {
        lab.json(&format!("inspect --lot-size 4 --lang zh {QUICK}"), 0);
    }
    let stderr = lab.run(arguments).exits(2).stderr;
    assert!(has_chinese(stderr.strip_prefix("错误：").expect(&stderr)), "{stderr}");
    snapshot("chinese_error", stderr, facts);
}
