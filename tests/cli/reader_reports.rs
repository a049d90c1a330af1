//! These tests cover what a reader's report says on its first page, and whom it is for.

use rstest::rstest;

use crate::harness::*;
use crate::html::{elements, visible};

/// Returns the text of the table that has this heading on the first page.
fn first_page_table(html: &str, heading: &str) -> String {
    let first_page = html.split_once("<main>").unwrap().1.split("<h2").next().unwrap();
    elements(first_page, "<table").into_iter().find(|table| table.contains(heading)).unwrap()
}

#[test]
fn the_first_page_tells_untried_checks_from_those_skipped_for_another_reason() {
    let lab = Lab::new();
    let printed = lab.run("run modbus --fault write-count-in-bytes,no-function-04").exits(1).stdout;
    assert_facts(lines_with(&printed, "modbus.shared-block"), &["modbus.write-words"]);
    let result = lab.json("report", 0);
    assert_facts(&result["summary"], &["8 other checks"]);

    let html = lab.report(&result, "report.html");
    assert_facts(first_page_table(&html, "Finding"), &["Function 10", "Function 04", "D.5"]);
    let untried = first_page_table(&html, "not tried");
    assert_facts(lines_with(&untried, "Function 10"), &["Largest write", "Bits of tag memory"]);
    assert_facts(lines_with(&untried, "Function 04"), &["Serial number", "Read-only registers"]);
    let others = first_page_table(&html, "without a verdict");
    assert_facts(&others, &["TCP header", "does not carry Modbus TCP"]);
    assert!(!untried.contains("TCP header") && !others.contains("Largest write"));
}

#[rstest]
#[case("ignores-crc", "modbus.bad-crc")]
#[case("joins-cut-frames", "modbus.cut-frame")]
#[case("deaf-after-bad-frame", "modbus.recovery")]
#[case("ignores-byte-count", "modbus.write-count")]
fn a_defect_of_function_10_does_not_hide_these_defects(#[case] fault: &str, #[case] id: &str) {
    let result = Lab::new().json(&format!("run modbus --fault write-count-in-bytes,{fault}"), 1);
    assert_eq!(ids_with(&result, "fail"), ["modbus.write-words", id]);
}

#[test]
fn a_bad_crc_is_not_tried_when_no_write_works() {
    let result = Lab::new().json("run modbus --fault write-count-in-bytes,write-word-ignored", 1);
    assert_eq!(check(&result, "modbus.bad-crc")["verdict"], "skipped");
}

#[test]
fn a_slow_reader_fails_the_suites_limit_and_not_the_standard() {
    let result = Lab::new().json("run modbus --fault slow-reader", 1);
    assert!(!check(&result, "modbus.response-time")["clause"].text().contains("21007"));
    assert_eq!(result["conformity"], "not-stated");
    let result = Lab::new().json("run modbus --fault slow-reader,stuck-led", 1);
    assert_eq!(result["conformity"], "does-not-conform");
}

#[test]
fn the_order_of_the_crc_is_cited_to_modbus_and_its_ruling() {
    let lab = Lab::new();
    let result = lab.json("run modbus --fault crc-high-first", 1);
    let failures = first_page_table(&lab.report(&result, "report.html"), "Finding");
    assert_facts(&failures, &["Modbus", "M3"]);
    assert!(!failures.contains("D.2"));
}

#[test]
fn the_labs_check_of_its_own_reader_never_names_the_customer() {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 2 {QUICK} --customer Acme --remarks for-Acme"), 0);
    let result = lab.json("report --customer Acme-Ltd --reason Acme-renamed", 0);
    let own = visible(&lab.report(&result, "reader-report.html"));
    assert_facts(&own, &["INTERNAL", "Do not send"]);
    assert!(!own.contains("Acme") && !own.contains("Customer") && !own.contains("Objections"));
    let sent = visible(&lab.report(&result, "report.html"));
    assert!(sent.contains("Acme-Ltd") && sent.contains("Objections") && !sent.contains("INTERNAL"));
}
