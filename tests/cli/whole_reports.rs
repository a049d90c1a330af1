//! These tests keep the whole text of each kind of report, in both languages. They also compare each lot
//! report with its `result.json`.

use std::process::Command;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;
use crate::html::{elements, visible};

/// A lot of 60. Classes A and B have 13 tags with Ac 0, and class C has 20 with Ac 1.
const LOT: &str = "inspect --lot-size 60 --seed 7 --lot-id L-7 --supplier Tagmaker --customer Gasworks \
    --customer-contact 021-555-0100 --item Tags --condition sealed";

/// What varies between runs or with the day, besides what every snapshot leaves out.
const VARYING: [(&str, &str); 4] = [
    (r"SHA-256 [0-9A-F]{64}", "SHA-256 [hash]"),
    (r"\[date\] (to|至) \[date\]", "[date]"),
    // A cylinder's code holds the year in which it was registered.
    (r"\b(\d{8})\d\d(\d{6})\b", "${1}yy$2"),
    // The tests of the rulings cover their text.
    (r"(?m)^([DFIMV]\d+) \|.*", "$1"),
];

fn without_charts(html: &str) -> String {
    let mut parts = html.split("<svg");
    let first = parts.next().into_iter();
    first.chain(parts.map(|part| part.split_once("</svg>").unwrap().1)).collect()
}

/// Compares the latest run's report with its snapshots, and returns the English one.
fn keep_both_languages(lab: &Lab, name: &str) -> (Value, String) {
    let result = lab.json("report --authorised-by Head", 0);
    let data_files = || ["result.json", "measurements.csv"].map(|file| lab.report(&result, file));
    let (english, data) = (lab.report(&result, "report.html"), data_files());
    lab.run("report --lang zh").exits(0);
    assert_eq!(data_files(), data, "a translation changes no data file");
    for (lang, html) in [("en", &english), ("zh", &lab.report(&result, "report.html"))] {
        let text = visible(&without_charts(html));
        snapshot_with_filters(&format!("{name}.{lang}"), text, &VARYING);
    }
    (result, english)
}

/// Asserts that the causes hold exactly the failed tags, and that the report shows each cause and tag.
fn compare_with_json(result: &Value, html: &str) {
    let causes = result["lot"]["causes"].as_array().unwrap();
    let mut in_causes: Vec<u64> = causes
        .iter()
        .flat_map(|cause| cause["tags"].as_array().unwrap())
        .map(|tag| tag.as_u64().unwrap())
        .collect();
    let failed =
        result["checks"].as_array().unwrap().iter().filter(|check| check["verdict"] == "fail");
    let mut failed: Vec<u64> = failed.filter_map(|check| check["position"].as_u64()).collect();
    for tags in [&mut in_causes, &mut failed] {
        tags.sort();
        tags.dedup();
    }
    assert_eq!(in_causes, failed);
    assert_eq!(causes.iter().any(|cause| cause["decided"] == true), result["verdict"] == "fail");

    let text = visible(html);
    let first_page = text.split_once("\nResults by item\n").unwrap().0;
    for cause in causes.iter().filter(|cause| cause["decided"] == true) {
        assert_facts(first_page, &[&cause["what"].text(), &cause["clause"].text()]);
    }
    for caveat in result["caveats"].as_array().unwrap() {
        assert_facts(first_page, &[&caveat.text()]);
    }
    for tag in failed {
        assert!(text.lines().any(|line| line.starts_with(&format!("tag {tag} "))), "tag {tag}");
    }
}

fn keep_lot_report(lab: &Lab, name: &str, verdict: &str) -> (Value, String) {
    let (result, html) = keep_both_languages(lab, name);
    assert_eq!(result["verdict"], verdict);
    compare_with_json(&result, &html);
    (result, html)
}

#[test]
fn an_accepted_lot_names_the_failures_that_its_plan_allows() {
    let lab = Lab::new();
    lab.json(&format!("{LOT} --fault oversize=1%"), 0);
    let (result, _) = keep_lot_report(&lab, "accepted", "pass");
    assert_eq!(result["lot"]["causes"][0]["effect"], "allowed-by-the-plan");
}

#[test]
fn a_rejected_lot() {
    let lab = Lab::new();
    let faults = "slow-tag=15%,wrong-colour=15%,oversize=1%,blank-signature=15%,transferable";
    lab.json(&format!("{LOT} --fault {faults}"), 1);
    keep_lot_report(&lab, "rejected", "fail");
}

#[test]
fn an_undecided_lot_names_its_suspects_and_has_no_place_to_sign() {
    let lab = Lab::new();
    lab.json(&format!("{LOT} --fault esd-sensitive=15%"), 1);
    lab.json("enter --stage electrostatic --field voltage --value 8 --reason misread", 0);
    let (_, html) = keep_lot_report(&lab, "undecided", "inconclusive");
    assert!(!html.contains("class=\"signatures\""));
}

#[test]
fn a_waived_lot() {
    let lab = Lab::new();
    let tag = lab.json(LOT, 0)["lot"]["positions"][0].clone();
    lab.json(&format!("enter --tag {tag} --stage x-ray --retest --reason unsure --by Lead"), 0);
    lab.json("enter --stage x-ray --round 2 --field ended --value now", 0);
    lab.json(&format!("enter --tag {tag} --lost --reason broken"), 0);
    lab.json("enter --waive --reason dropped --by Lead", 0);
    lab.json("resume", 0);
    keep_lot_report(&lab, "waived", "pass");
}

#[test]
fn a_closed_lot() {
    let lab = Lab::new();
    lab.json(&format!("{LOT} --fault hot-oven"), 3);
    lab.json("enter --close --reason cancelled --by Lead", 0);
    keep_lot_report(&lab, "closed", "inconclusive");
}

#[test]
fn an_iso_lot() {
    let lab = Lab::new();
    lab.json(&format!("{LOT} --suite iso-lot"), 0);
    keep_lot_report(&lab, "iso", "pass");
}

#[test]
fn a_jimga_lot_that_the_labs_plan_accepts_does_not_conform() {
    let lab = Lab::new();
    let loose_plan = "--set class.function.aql=10 --fault short-range=14%";
    lab.json(&format!("{LOT} --suite jimga-lot {loose_plan}"), 0);
    let (result, _) = keep_lot_report(&lab, "jimga", "pass");
    assert_eq!(result["conformity"], "does-not-conform");
}

#[test]
fn a_reader() {
    let lab = Lab::new();
    lab.json("run modbus --seed 7 --fault write-count-in-bytes,stuck-led,slow-reader", 1);
    keep_both_languages(&lab, "reader");
}

#[test]
fn a_long_list_goes_whole_to_the_annex_and_hides_no_other_cause() {
    let lab = Lab::new();
    let faults = "--fault oversize,magnet-sensitive=5%,dead-tag=3%";
    let result = lab.json(&format!("inspect --lot-size 500 {QUICK} {faults}"), 1);
    let html = lab.report(&result, "report.html");
    compare_with_json(&result, &html);
    let text = visible(&html);
    let (body, annex) = text.split_once("\nAnnex A").unwrap();
    let is_too_wide = |line: &&str| line.starts_with("tag ") && line.contains("| diameter");
    let too_wide = tag_verdicts(&result, "db31-lot.size").len();
    assert_eq!(annex.lines().filter(is_too_wide).count(), too_wide);
    assert!(body.lines().filter(is_too_wide).count() < too_wide / 10);
    assert!(body.contains("Static magnetic field (4.7, 8.8)"));
}

#[rstest]
#[case::transferable("transferable", "5.3", "survived")]
#[case::metal_clip("metal-clip", "4.8", "fixed with metal")]
#[case::unmarked("unmarked", "6.4.1", "do not show")]
#[case::short_retention("short-retention", "4.11", "does not declare")]
fn a_failed_observation_says_what_was_found(
    #[case] fault: &str,
    #[case] clause: &str,
    #[case] found: &str,
) {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 8 {QUICK} --fault {fault}"), 1);
    let cause = &result["lot"]["causes"][0];
    assert_eq!((&cause["clause"], &cause["decided"]), (&clause.into(), &true.into()));
    assert_facts(&cause["what"], &[found]);
    assert_facts(lab.run("report").stdout, &[&cause["what"].text()]);
}

#[test]
fn a_failure_outside_the_class_sample_is_a_cause_that_did_not_count() {
    let lab = Lab::new();
    // Class B has 13 tags, and the mean takes 30.
    let result = lab.json("inspect --lot-size 60 --seed 7 --fault slow-tag=30%", 1);
    let slow = result["lot"]["causes"].as_array().unwrap().iter();
    let slow: Vec<_> = slow.filter(|cause| cause["clause"] == "4.9").collect();
    assert_eq!(slow[0]["tags"].as_array().unwrap().len(), class(&result, "B")["nonconforming"]);
    assert_eq!(
        (&slow[1]["effect"], &slow[1]["decided"]),
        (&"outside-the-sample".into(), &false.into())
    );
}

#[test]
fn the_customers_contact_is_on_the_first_page_and_not_on_the_cover() {
    let lab = Lab::new();
    let result = lab.json(&format!("{LOT} --suite iso-lot"), 0);
    let html = lab.report(&result, "report.html");
    assert!(!elements(&html, "<section class=\"cover\"").text().contains("021-555"));
    assert_facts(elements(&html, "<table class=\"facts\"")[0].clone(), &["021-555-0100"]);
}

#[rstest]
#[case::english("en")]
#[case::chinese("zh")]
#[ignore = "needs Chromium and pdftotext"]
fn the_default_lot_prints_on_13_pages_and_none_is_nearly_empty(#[case] lang: &str) {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --seed 1 --lang {lang}"), 0);
    let pdf = lab.path("printed.pdf");
    let mut chromium = Command::new("chromium");
    chromium.args(["--headless", "--no-sandbox", "--no-pdf-header-footer"]);
    // This keeps the browser from contacting any server.
    chromium.args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]);
    chromium.arg(format!("--user-data-dir={}", lab.path("profile").display()));
    chromium.arg(format!("--print-to-pdf={}", pdf.display()));
    run_to_end(chromium.arg(lab.file_of(&result, "report.html"))).exits(0);
    let text =
        run_to_end(Command::new("pdftotext").arg("-layout").arg(pdf).arg("-")).exits(0).stdout;
    let pages: Vec<&str> = text.split_terminator('\x0C').collect();
    assert!((10..=13).contains(&pages.len()), "{} pages", pages.len());
    for page in &pages[2..] {
        assert!(page.lines().filter(|line| line.trim().chars().count() > 20).count() > 6, "{page}");
    }
}

#[test]
fn every_tag_with_a_repeated_code_is_kept_off_cylinders() {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 60 {QUICK} --fault cloned-tag=20%"), 1);
    let failed = checks(&result, "data-format.record").filter(|check| check["verdict"] == "fail");
    let text = visible(&lab.report(&result, "report.html"));
    // The first of them to be drawn passes, because only the others repeat a code.
    assert_facts(
        lines_with(&text, "the original is not known"),
        &[&format!("| {} |", failed.count() + 1)],
    );
}
