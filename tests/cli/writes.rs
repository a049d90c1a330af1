//! These tests cover what a test write must show (ruling D25), and tags that are slower than the time-out.

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

/// Inspects a small lot on this simulated reader, and checks the exit code.
fn inspect(driver: &str, more: &str, code: i32) -> Value {
    let lab = Lab::new();
    lab.rig(driver, "sim", "");
    lab.json(&format!("inspect --rig rig.toml --lot-size 3 --seed 1 --set checks=[] {more}"), code)
}

const FEW_CYCLES: &str = "--set endurance.cycles=10";

#[rstest]
fn a_full_tag_has_all_its_service_bytes_written_and_restored(
    #[values("modbus", "feig", "pcsc")] driver: &str,
) {
    let result = inspect(driver, &format!("{FEW_CYCLES} --fault full-tag"), 0);
    assert_eq!(measured(check(&result, "endurance.cycles"), "locked_bytes"), 0.0);
}

#[test]
fn a_locked_block_is_left_out_of_the_last_write() {
    let result = inspect("modbus", &format!("{FEW_CYCLES} --fault reserved-locked"), 0);
    assert_eq!(measured(check(&result, "endurance.cycles"), "locked_bytes"), 4.0);
}

#[rstest]
#[case::frozen_bits("modbus", "xray-freezes-bits", "db31-lot.x-ray")]
#[case::a_refusal_is_not_a_lock("feig", "xray-blocks-writes", "db31-lot.x-ray")]
#[case::forgets_when_lifted("modbus", "forgets-writes", "endurance.cycles")]
#[case::forgets_at_a_feig_reset("feig", "forgets-writes", "db31-lot.baseline")]
#[case::forgets_at_an_acr_reset("ccid", "forgets-writes", "db31-lot.baseline")]
#[case::dead_service_zones("feig", "dead-service-zones", "endurance.cycles")]
#[case::slower_than_the_timeout("modbus", "slow-writes", "timing.operation")]
fn a_lot_with_bad_writes_is_rejected(#[case] driver: &str, #[case] fault: &str, #[case] id: &str) {
    let result = inspect(driver, &format!("{FEW_CYCLES} --fault {fault}"), 1);
    assert!(tag_verdicts(&result, id).contains(&"fail"), "{:?}", ids_with(&result, "fail"));
}

#[test]
fn a_reader_with_a_cache_passes_no_endurance_tag() {
    let result = inspect("modbus", &format!("{FEW_CYCLES} --fault caches-tag,forgets-writes"), 3);
    let verdicts = tag_verdicts(&result, "endurance.cycles");
    assert!(!verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == "inconclusive"));
}

#[test]
fn the_first_write_that_is_not_stored_fails_the_tag() {
    let result = Lab::new().json("run endurance --seed 1 --fault drops-writes", 1);
    assert_eq!(measured(check(&result, "endurance.cycles"), "first_failing_cycle"), 500.0);
}

#[test]
fn retries_fail_a_tag_only_if_the_reference_tag_needs_none() {
    let result = inspect("feig", "--set endurance.cycles=200 --fault needs-retries", 1);
    assert_eq!(measured(check(&result, "endurance.cycles"), "refused_cycles"), 3.0);
    assert!(ids_with(&result, "fail").contains(&"endurance.cycles"));

    let result = inspect("feig", "--set endurance.cycles=2000 --fault interference", 3);
    assert_eq!(ids_with(&result, "fail"), [""; 0]);
    assert!(ids_with(&result, "inconclusive").contains(&"db31-lot.rig"));

    Lab::new().json("run endurance --seed 1 --set endurance.cycles=200 --fault needs-retries", 3);
}

#[test]
fn a_noisy_line_does_not_count_against_a_tag() {
    let result = inspect("modbus", "--set endurance.cycles=200 --fault lost-answers=10%", 0);
    let endurance = check(&result, "endurance.cycles");
    assert!(measured(endurance, "retried_cycles") > 10.0);
    assert_eq!(measured(endurance, "refused_cycles"), 0.0);
}

#[rstest]
#[case::slow_to_write("modbus", "sim+tcp", "", "slow-writes")]
#[case::slow_to_write_on_feig("feig", "sim", "", "slow-writes")]
#[case::slow_at_everything("modbus", "sim", "timeout_ms = 100", "slow-tag")]
fn a_tag_that_is_slower_than_the_timeout_fails_time(
    #[case] driver: &str,
    #[case] port: &str,
    #[case] more: &str,
    #[case] fault: &str,
) {
    let lab = Lab::new();
    lab.rig(driver, port, more);
    let result = lab.json(&format!("run timing --rig rig.toml --seed 1 --fault {fault}"), 1);
    assert!(measured(check(&result, "timing.operation"), "operation_time") > 1000.0);
}

/// A quick reader repeats a refused write hundreds of times, and loses many connections while it does.
#[test]
fn dropped_connections_do_not_add_up_to_a_rig_fault() {
    let faults = "short-write-range,llrp-link-drops,llrp-reports-overtake";
    let result = Lab::new().json(&format!("run uhf-range --rig sim-uhf --fault {faults}"), 1);
    assert_eq!(ids_with(&result, "fail"), ["uhf-range.write"]);
}

#[test]
fn a_slow_tag_does_not_fail_the_reader() {
    let result = Lab::new().json("run modbus --seed 1 --fault slow-writes", 3);
    assert_eq!(ids_with(&result, "fail"), [""; 0]);
}
