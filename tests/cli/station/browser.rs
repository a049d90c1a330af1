//! These tests use the station's pages in headless Chromium. The steps are in `tests/peers/browser.py`.

use std::process::Command;

use rstest::rstest;

use super::client::Station;
use crate::harness::*;

#[rstest]
#[case("a_rehearsal_is_accepted", "pass")]
#[case("a_rehearsal_is_rejected", "fail")]
#[case("nothing_is_lost_or_done_twice", "inconclusive")]
#[case("the_guards_hold", "inconclusive")]
#[case("a_vendor_opens_a_failure", "fail")]
#[ignore = "needs Chromium and Selenium"]
fn in_chromium(#[case] steps: &str, #[case] verdict: &str) {
    let lab = Lab::new();
    let station = Station::start(&lab, QUICK);
    let mut python = Command::new(project("target/peers/venv/bin/python"));
    run_to_end(
        python
            .arg(project("tests/peers/browser.py"))
            .args([steps, &station.server.port])
            .current_dir(lab.path("")),
    )
    .exits(0);
    assert_eq!(lab.json("history", 0)["runs"][0]["verdict"], verdict);
}
