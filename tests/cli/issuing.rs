use std::collections::BTreeSet;
use std::fs;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::reports::visible;

#[test]
fn a_reissue_has_a_new_number_cites_the_old_one_and_keeps_it() {
    let lab = Lab::new();
    let first = lab.json("run timing", 0);
    let signed = lab.report(&first, "report.html");
    let second = lab.json("report --customer Example", 0);
    assert_ne!(second["report"]["number"], first["report"]["number"]);
    assert_eq!(second["report"]["replaces"], first["report"]["number"]);
    let text = visible(&lab.report(&second, "report.html"));
    assert!(
        text.contains(&format!("replaces report {}", first["report"]["number"].as_str().unwrap()))
            && text.contains("Example")
    );
    assert_eq!(lab.report(&first, "superseded/1/report.html"), signed);
}

#[rstest]
#[case::edited("report.html has been changed", |lab: &Lab, run: &Value| std::fs::write(lab.file_of(run, "report.html"), "Pass").unwrap())]
#[case::deleted("junit.xml is missing", |lab: &Lab, run: &Value| std::fs::remove_file(lab.file_of(run, "junit.xml")).unwrap())]
#[case::store_edited("record has changed", |lab: &Lab, _: &Value| {
    let store = lab.store();
    store.execute_batch(r#"UPDATE events SET event = replace(event, '"fail"', '"pass"')"#).unwrap();
})]
fn verify_notices(#[case] said: &str, #[case] tamper: fn(&Lab, &Value)) {
    let lab = Lab::new();
    let result = lab.json("run timing --fault slow-tag", 1);
    lab.run("report --verify").exits(0);
    tamper(&lab, &result);
    mentions(&lab.json("report --verify", 1)["differences"], said);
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
    let english = lab.json("run timing", 0);
    let signed = lab.report(&english, "report.html");
    fs::create_dir(lab.path("sent")).unwrap();
    for name in ["report.html", "result.json", "junit.xml", "measurements.csv"] {
        fs::copy(lab.file_of(&english, name), lab.path("sent").join(name)).unwrap();
    }

    let chinese = lab.json("report --lang zh", 0);
    assert_eq!(chinese["report"], english["report"]);
    assert_eq!(lab.report(&chinese, "report.en.html"), signed);
    let translated = lab.report(&chinese, "report.html");
    assert!(translated.contains("报告编号") && !translated.contains("代替"));

    assert_eq!(lab.json("report", 0), english);
    assert_eq!(
        [lab.report(&english, "report.html"), lab.report(&english, "report.zh.html")],
        [signed, translated]
    );
    assert!(!lab.file_of(&english, "superseded").exists());
    lab.run("report --verify").exits(0);
    lab.run("report --verify sent").exits(0);

    lab.json("report --customer Example", 0);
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
    lab.json(&format!("inspect --lot-size 8 --rig rig.toml --customer First {QUICK}"), 0);
    lab.rig("feig", "tcp://127.0.0.1:1", "[lab]\naddress = 'New road'");
    let second = lab.json("report --rig rig.toml --customer Second --reason Moved --by Clerk", 0);
    assert_eq!(
        (&second["readers"][0]["driver"], &second["simulated"]),
        (&"modbus".into(), &true.into())
    );
    lab.run("enter --stage fixing --value n --reason Screwed --by Checker");
    let third = lab.json("report", 0);
    let text = visible(&lab.report(&third, "report.html"));
    for part in [
        "Laboratory Old lab Address New road",
        "Moved (by Clerk)",
        "Customer First Second",
        "Address Old road New road",
        "Corrected entries: 1",
        "Verdict pass fail",
        "Screwed Checker",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
}

#[test]
fn a_reissue_needs_only_the_labs_section() {
    let lab = Lab::new();
    lab.json("run timing", 0);
    lab.write("lab.toml", "[lab]\nadress = 'New road'")
        .run("report --rig lab.toml")
        .refuses("lab.toml:2:1");
    let result =
        lab.write("lab.toml", "[Lab]\naddress = 'New road'").json("report --rig lab.toml", 0);
    assert!(lab.report(&result, "report.html").contains("New road"));
}

#[rstest]
#[case("decision_rule = 'guard-band'\nuncertainty = { time_ms = 20 }", "another decision rule")]
#[case("field_strength = 12", "field strength")]
fn a_reissue_cannot_change_how_the_results_were_judged(#[case] keys: &str, #[case] cause: &str) {
    let lab = Lab::new();
    lab.json("run range", 0);
    lab.rig("modbus", "sim", &format!("[lab]\n{keys}"))
        .run("report --rig rig.toml --customer X")
        .refuses(cause);
    lab.run("report --verify").exits(0);
}

#[test]
fn an_issue_that_cannot_be_written_whole_leaves_the_last_one_whole() {
    let lab = Lab::new();
    let first = lab.json("run timing", 0);
    let issued = lab.report(&first, "report.html");
    fs::write(lab.file_of(&first, "superseded"), "in the way").unwrap();
    let listing = || {
        fs::read_dir(lab.file_of(&first, ""))
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect::<BTreeSet<_>>()
    };
    let before = listing();
    assert!(lab.run("report --customer Example").exits(3).stderr.contains("no report was changed"));
    assert_eq!(lab.report(&first, "report.html"), issued);
    assert_eq!(listing(), before);

    fs::remove_file(lab.file_of(&first, "superseded")).unwrap();
    assert_eq!(lab.json("report", 0)["report"]["replaces"], first["report"]["number"]);
    lab.run("report --verify").exits(0);
}

#[rstest]
#[case::a_list("inspect list.csv --rig sim --lang zh", "第 3 行：`E004` 不是 UID")]
#[case::a_rig_file("run timing --rig rig.toml --lang zh", "是否指 `baud`？")]
#[case::no_file("run timing --rig nowhere.toml --lang zh", "没有这个文件")]
#[case::a_flag("inspect --lang zh --recieved 1", "不认识参数 '--recieved'")]
#[case::a_value("inspect --lang=zh --received 明天", "请把日期写成")]
#[case::by_the_runs_own_language(
    "enter --stage size --tag 1 --field diameter --value abc",
    "不是数字"
)]
fn errors_are_in_chinese(#[case] arguments: &str, #[case] said: &str) {
    let lab = Lab::new();
    lab.write("list.csv", "UID\nE004015000000001\nE004\nE004015000000002").rig(
        "modbus",
        "sim",
        "buad = 9600",
    );
    if arguments.starts_with("enter") {
        lab.json(&format!("inspect --lot-size 4 --lang zh {QUICK}"), 0);
    }
    let told = lab.run(arguments).exits(2).stderr;
    assert!(told.starts_with("错误：") && told.contains(said), "{told}");
}
