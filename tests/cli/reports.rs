use std::process::Command;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

const TROUBLED: &str = "inspect --lot-size 20 --seed 7 --set endurance.cycles=600 \
    --fault slow-tag=20%,short-range=20%,wears-out,bad-date=40%,oversize=40%,wrong-colour=40%,esd-sensitive=30%,answers-broadcast";

fn with_awkward_names(lab: &Lab) -> Value {
    let names =
        ["--lot-id", "=1+1", "--supplier", "<b>A & B</b> #emph[x] '); DROP TABLE runs;--\x1b[2J"];
    Ran::of(lab.command(&format!("inspect --lot-size 8 {QUICK} --json")).args(names))
        .exits(0)
        .json()
}

/// What a browser would show, less the charts' own markup.
fn visible(html: &str) -> String {
    let body = html
        .split_once("<body>")
        .unwrap()
        .1
        .replace("&#x2f;", "/")
        .replace("&#x27;", "'")
        .replace("&lt;", "＜");
    body.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect::<Vec<_>>().join(" ")
}

#[test]
fn users_text_stays_text_everywhere() {
    let lab = Lab::new();
    let result = with_awkward_names(&lab);
    assert_eq!(result["lot"]["id"], "=1+1");
    for file in ["report.html", "junit.xml"] {
        let content = lab.report(&result, file);
        assert!(
            content.contains("&lt;b&gt;A &amp; B&lt;")
                && !content.contains("<b>A")
                && !content.contains('\x1b'),
            "{file}"
        );
    }
    let csv = lab.report(&result, "measurements.csv");
    assert!(csv.starts_with("\u{FEFF}run,") && csv.contains(",'=1+1,"));
    let history = lab.run("history").exits(0).stdout;
    assert!(history.contains("<b>A & B</b>") && !history.contains('\x1b'));
}

#[rstest]
#[case("report.html", "SIMULATED")]
#[case("reader-report.html", "SIMULATED")]
#[case("junit.xml", "classname=\"simulated.timing\"")]
#[case("measurements.csv", "/1,true,")]
#[case("result.json", "\"simulated\": true")]
fn every_format_says_that_it_is_simulated(#[case] file: &str, #[case] mark: &str) {
    let lab = Lab::new();
    assert!(
        lab.report(&lab.json(&format!("inspect --lot-size 8 {QUICK}"), 0), file).contains(mark)
    );
}

#[test]
fn the_report_answers_first_shows_what_is_missing_and_needs_no_other_file() {
    let lab = Lab::new();
    let html = lab.report(&lab.json(TROUBLED, 1), "report.html");
    let text = visible(&html);
    let order = [
        "Rejected",
        "Table 12",
        "Failures",
        "Results by item",
        "Particulars",
        "Rulings",
        "Authorised by",
        "Appendix",
        "End of report",
    ];
    assert!(order.map(|part| text.find(part).unwrap()).is_sorted());
    assert!(text.split_whitespace().collect::<Vec<_>>().join(" ").contains("Customer missing"));
    assert!(!html.contains("src=") && !html.contains("href=") && !html.contains("<script"));
}

#[test]
fn an_inconclusive_check_is_an_error_in_junit() {
    let lab = Lab::new();
    let junit = lab.report(&lab.json("run timing --fault no-tag", 3), "junit.xml");
    assert!(
        junit.contains(r#"failures="0" errors="1""#) && junit.contains("<error message="),
        "{junit}"
    );
}

#[rstest]
#[case(TROUBLED, "report.html")]
#[case(TROUBLED, "reader-report.html")]
#[case("inspect --lot-size 8 --fault hasty-operator", "report.html")]
#[case("run --fault short-range --set endurance.cycles=100", "report.html")]
#[case(
    "inspect --suite jimga-lot --lot-size 8 --seed 1 --fault short-range=30%,indoor-rating",
    "report.html"
)]
fn a_chinese_report_has_no_english_left(#[case] arguments: &str, #[case] file: &str) {
    // Words of check ids, flags, keys, units and declared values.
    const NAMES: [&str; 14] = [
        "llrp",
        "jimga",
        "tagproof",
        "range",
        "distance",
        "modbus",
        "annex",
        "endurance",
        "cycles",
        "allow",
        "reconfigure",
        "broadcast",
        "kbit",
        "miller",
    ];
    let lab = Lab::new();
    lab.run(arguments);
    let result = lab.json("report --lang zh", 0);
    let mut text = visible(&lab.report(&result, file));
    // A run's name ends in random hexadecimal, which can look like a word.
    for name in result["faults"].as_array().unwrap().iter().chain([&result["run"]]) {
        text = text.replace(name.as_str().unwrap(), "");
    }
    let words = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| word.len() > 3 && word.chars().skip(1).all(|c| c.is_ascii_lowercase()));
    let english: Vec<&str> =
        words.filter(|word| !NAMES.contains(&word.to_lowercase().as_str())).collect();
    assert_eq!(english, [""; 0]);
    assert!(text.contains("报告编号"));
}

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
#[ignore = "needs Python's jsonschema"]
fn results_keep_to_the_published_schema() {
    let lab = Lab::new();
    let results = [
        lab.json(TROUBLED, 1),
        lab.json("run --fault dead-line", 3),
        lab.json("inspect --fault warm-room", 3),
        lab.json("inspect --suite jimga-lot --lot-size 8", 0),
    ];
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    python.args(["tests/peers/validate.py", "docs/result.schema.json"].map(project));
    Ran::of(python.args(results.iter().map(|result| lab.file_of(result, "result.json")))).exits(0);
}

#[cfg(not(feature = "pdf"))]
#[test]
fn without_the_feature_it_says_how_to_get_pdf() {
    let lab = Lab::new();
    lab.json("run timing", 0);
    lab.run("report --pdf").refuses("--features pdf");
}

#[cfg(feature = "pdf")]
#[rstest]
#[case("en", "SIMULATED")]
#[case("zh", "模拟")]
#[ignore = "needs pdftotext and a Chinese font"]
fn every_pdf_page_is_marked_and_users_text_stays_text(#[case] lang: &str, #[case] mark: &str) {
    let lab = Lab::new();
    let result = with_awkward_names(&lab);
    lab.run(&format!("report --pdf --lang {lang}")).exits(0);
    let text = Ran::of(Command::new("pdftotext").arg(lab.file_of(&result, "report.pdf")).arg("-"))
        .exits(0)
        .stdout;
    assert!(text.contains("=1+1") && text.contains("<b>A & B</b> #emph[x]"), "{text}");
    let pages: Vec<&str> = text.split_terminator('\x0C').collect();
    assert!(pages.len() > 3 && pages.iter().all(|page| page.contains(mark)));
    lab.run("report --verify").exits(0);
}

#[cfg(feature = "pdf")]
#[test]
#[ignore = "needs Debian's DejaVu fonts"]
fn with_no_chinese_font_it_says_so_and_prints_no_boxes() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    let report = |lang| {
        Ran::of(
            lab.command(&format!("report --pdf --lang {lang}"))
                .env("TAGPROOF_FONTS", "/usr/share/fonts/truetype/dejavu"),
        )
    };
    report("zh").refuses("Noto Sans CJK SC");
    assert!(!lab.file_of(&result, "report.pdf").exists());
    report("en").exits(0);
}
