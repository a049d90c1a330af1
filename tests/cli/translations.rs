//! These tests show that a translation changes only the documents, and not the files that programs read.

use rstest::rstest;

use crate::harness::*;
use crate::station::client::Station;

const DATA_FILES: [&str; 3] = ["result.json", "measurements.csv", "junit.xml"];

#[rstest]
#[case("en", "zh")]
#[case("zh", "en")]
fn a_translation_leaves_the_data_files_as_they_were(#[case] own: &str, #[case] other: &str) {
    let lab = Lab::new();
    let result = lab.json(&format!("inspect --lot-size 2 {QUICK} --lang {own}"), 0);
    let data = || DATA_FILES.map(|name| lab.report(&result, name));
    let issued = data();

    assert_eq!(lab.json(&format!("report --lang {other}"), 0), result);
    assert!(lab.report(&result, "report.html").contains(&format!("<html lang=\"{other}")));
    assert!(data() == issued);
    lab.run("report --verify").exits(0);
}

#[rstest]
fn a_new_issue_in_another_language_has_its_data_in_the_runs_own(
    #[values("report L --customer Acme", "enter L --tag 1 --lost --reason dropped", "resume L")]
    command: &str,
) {
    let lab = Lab::new();
    lab.json(&format!("inspect --lot-size 2 --lot-id L {QUICK}"), 0);
    let result = lab.run(&format!("{command} --lang zh --json")).json();
    assert!(has_chinese(lab.report(&result, "report.html")));
    assert!(!has_chinese(&result["summary"]));
    assert!(!DATA_FILES.iter().any(|name| has_chinese(lab.report(&result, name))));
}

#[test]
fn the_station_translates_only_the_documents() {
    let lab = Lab::new();
    let result = lab.json("run timing", 0);
    let issued = DATA_FILES.map(|name| lab.report(&result, name));
    let (station, run) = (Station::start(&lab, ""), format!("/runs/{}", result["run"].text()));
    station.post(&format!("{run}/reissue"), "report_lang=zh").has_status(200);
    assert!(has_chinese(lab.report(&result, "report.html")));
    assert!(DATA_FILES.map(|name| lab.report(&result, name)) == issued);
}
