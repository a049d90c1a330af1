//! These tests cover the content of the reports, in each format and both languages.

use std::process::Command;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::html::{elements, visible};

const FAULTY_LOT: &str = "inspect --lot-size 20 --seed 7 --set endurance.cycles=600 \
    --fault slow-tag=20%,short-range=20%,wears-out,bad-date=40%,oversize=40%,wrong-colour=40%,esd-sensitive=30%,answers-broadcast";

fn with_awkward_names(lab: &Lab) -> Value {
    let names =
        ["--lot-id", "=1+1", "--supplier", "<b>A & B</b> #emph[x] '); DROP TABLE runs;--\x1b[2J"];
    run_to_end(lab.command(&format!("inspect --lot-size 8 {QUICK} --json")).args(names))
        .exits(0)
        .json()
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
fn the_report_gives_its_conclusion_first_marks_what_is_missing_and_needs_no_other_file() {
    let lab = Lab::new();
    let html = lab.report(&lab.json(FAULTY_LOT, 1), "report.html");
    let text = visible(&html);
    let order = [
        "class=\"statements\"",
        "class=\"conclusion fail\"",
        "5.2.1",
        "class=\"signatures\"",
        "class=\"seal\"",
        "<h2>Results by item",
        "DB31&#x2f;T365.1-2006</h2>",
        "<td>D13</td>",
        "class=\"end\"",
    ];
    assert!(order.map(|markup| html.find(markup).expect(markup)).is_sorted());
    let headings = html.lines().filter(|line| {
        ["<h2", "<thead", "<div class=\"signatures", "<p class=\"end"]
            .iter()
            .any(|start| line.starts_with(start))
    });
    snapshot("outline", headings.map(visible).collect::<Vec<_>>(), &[]);
    snapshot("notices", elements(&html, "<p class=\"notice\"")[..2].to_vec(), &["DRAFT"]);
    let with_gaps =
        html.lines().filter(|line| line.starts_with("<tr>") && line.contains("class=\"missing\""));
    snapshot("missing_particulars", with_gaps.map(visible).collect::<Vec<_>>(), &[]);
    assert!(!text.contains("ISO 21007-2:2015"), "no DB31 tag is judged by it");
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
#[case(FAULTY_LOT, "report.html")]
#[case(FAULTY_LOT, "reader-report.html")]
#[case("inspect --lot-size 8 --fault hasty-operator", "report.html")]
#[case("run --fault short-range --set endurance.cycles=100", "report.html")]
#[case(
    "inspect --suite jimga-lot --lot-size 8 --seed 1 --fault short-range=30%,indoor-rating",
    "report.html"
)]
fn a_chinese_report_has_no_english_left(#[case] arguments: &str, #[case] file: &str) {
    // These words are parts of check ids, flags, keys, units and declared values, and are not translated.
    const NAMES: [&str; 15] = [
        "standard",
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
    assert!(has_chinese(&text));
}

#[rstest]
#[case::requirement_and_single_verdict("| 4.9, 8.9 | B | ms |", &["< 1000 ms", "30"])]
#[case::the_standards_value("Working temperature, high | 4.2, 8.2", &["50 °C", "1 h"])]
#[case::the_labs_tolerance("53 °C", &["50 °C", "48"])]
#[case::the_drawing("| 6.1 | C | mm |", &["30 ± 0.3", "4 ± 0.2"])]
#[case::an_observation_as_a_statement("Anti-transfer | 5.3", &["| pass"])]
#[case::the_text_of_a_ruling("D13 |", &["Table 12"])]
#[case::dead_tags_have_a_row("Baseline | 8.1 | A, B | – |", &["8", "0", "| pass"])]
#[case::the_sizes_of_passing_tags("diameter (mm)", &["thickness (mm)"])]
fn a_lot_report_has_these_rows(#[case] marker: &str, #[case] facts: &[&str]) {
    let lab = Lab::new();
    let text =
        visible(&lab.report(&lab.json(&format!("inspect --lot-size 8 {QUICK}"), 0), "report.html"));
    snapshot("row", lines_with(&text, marker), facts);
}

/// A picture of one transparent pixel.
const PNG: &[u8] =
    b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x06\0\0\0\x1F\x15\xC4\x89\
    \0\0\0\rIDATx\x9Cc````\0\0\0\x05\0\x01\xA5\xF6E@\0\0\0\0IEND\xAEB`\x82";
const OWN_FORM: &str = "[lab]\nlogo = 'logo.png'\nauthorised_by = 'Head'\nstatements = ['Ours <only>']\nstatements_zh = ['本机构的声明']";

#[test]
fn a_lab_adds_its_logo_its_number_and_its_statements_and_the_run_keeps_them() {
    let lab = Lab::new();
    lab.write("logo.png", PNG).rig("modbus", "sim", OWN_FORM);
    let number = "Q\"}</style>7";
    let result = run_to_end(
        lab.command("run timing --rig rig.toml --json").args(["--report-number", number]),
    )
    .exits(0)
    .json();
    assert_eq!(result["report"]["lab_number"], number);
    let html = lab.report(&result, "report.html");
    assert_eq!(html.matches("</style>").count(), 1);
    assert!(html.contains("Ours &lt;only&gt;") && !html.contains("DRAFT"));
    assert_eq!(elements(&html, "<ol"), ["Ours <only>"], "these replace the default statements");
    // No lab can remove the sentence that limits the report's scope.
    snapshot("conclusion_with_scope", elements(&html, "<ul class=\"remarks"), &["apply only"]);

    std::fs::remove_file(lab.path("logo.png")).unwrap();
    let html = lab.report(&lab.json("report --lang zh", 0), "report.html");
    assert!(html.contains("<img src=\"data:image") && html.contains("本机构的声明"));
}

#[rstest]
#[case::cut_short(&PNG[..40])]
#[case::svg(b"<svg onload='x'/>")]
fn a_logo_that_cannot_be_printed_is_refused_at_its_line(#[case] picture: &[u8]) {
    let lab = Lab::new();
    lab.write("logo.png", picture).rig("modbus", "sim", OWN_FORM);
    lab.run("run timing --rig rig.toml").refuses("bad_logo", &["logo = 'logo.png'"]);
}

#[test]
#[ignore = "needs Python's jsonschema"]
fn results_match_the_published_schema() {
    let lab = Lab::new();
    let results = [
        lab.json(FAULTY_LOT, 1),
        lab.json("run --fault dead-line", 3),
        lab.json("inspect --fault warm-room", 3),
        lab.json("inspect --suite jimga-lot --lot-size 8", 0),
    ];
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    python.args(["tests/peers/validate.py", "docs/result.schema.json"].map(project));
    run_to_end(python.args(results.iter().map(|result| lab.file_of(result, "result.json"))))
        .exits(0);
}

#[cfg(not(feature = "pdf"))]
#[test]
fn without_the_feature_it_says_how_to_get_pdf() {
    let lab = Lab::new();
    lab.json("run timing", 0);
    lab.run("report --pdf").refuses("no_pdf_feature", &["--features pdf"]);
}

#[cfg(feature = "pdf")]
#[rstest]
#[case("en", "SIMULATED", "Page{}of")]
#[case("zh", "模拟", "第{}页共")]
#[ignore = "needs pdftotext and a Chinese font"]
fn every_pdf_page_is_marked_and_users_text_stays_text(
    #[case] lang: &str,
    #[case] mark: &str,
    #[case] page_label: &str,
) {
    let lab = Lab::new();
    let result = with_awkward_names(&lab);
    lab.write("logo.png", PNG).rig("modbus", "sim", OWN_FORM);
    lab.run(&format!("report --pdf --lang {lang} --rig rig.toml")).exits(0);
    let text =
        run_to_end(Command::new("pdftotext").arg(lab.file_of(&result, "report.pdf")).arg("-"))
            .exits(0)
            .stdout;
    assert!(text.contains("=1+1") && text.contains("<b>A & B</b> #emph[x]"), "{text}");
    let pages: Vec<&str> = text.split_terminator('\x0C').collect();
    assert!(pages.len() > 3 && pages.iter().all(|page| page.contains(mark)));
    for (number, page) in (1..).zip(&pages) {
        let label = page_label.replace("{}", &number.to_string()) + &pages.len().to_string();
        assert!(page.replace(' ', "").contains(&label), "{page}");
    }
    lab.run("report --verify").exits(0);
}

#[cfg(feature = "pdf")]
#[test]
#[ignore = "needs Debian's DejaVu fonts"]
fn with_no_chinese_font_it_says_so_and_prints_no_boxes() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    let report = |lang| {
        run_to_end(
            lab.command(&format!("report --pdf --lang {lang}"))
                .env("TAGPROOF_FONTS", "/usr/share/fonts/truetype/dejavu"),
        )
    };
    assert_facts(report("zh").exits(2).stderr, &["Noto Sans CJK SC"]);
    assert!(!lab.file_of(&result, "report.pdf").exists());
    report("en").exits(0);
}
