//! These tests cover the counts of each clause: which tags exercised it, and which failed it.

use std::collections::BTreeSet;

use rstest::rstest;
use serde_json::Value;

use crate::harness::*;

const KEY: &str = "--set data-format.issuer_key=issuer.pem";
const ISO: &str = "--suite iso-lot";
const JIMGA: &str = "--suite jimga-lot --rig sim-uhf";

/// Each fault of a tag, the options of a lot that shows it, and the clauses that it breaks. The clauses are
/// taken from the text of the standards.
#[rustfmt::skip]
const FAULTS: &[(&str, &str, &[&str])] = &[
    ("slow-tag", "", &["4.9", "8.9"]),
    ("sometimes-slow", "--lot-size 50", &["4.9"]),
    ("slow-writes", "", &["4.9", "8.9"]),
    ("short-range", "", &["4.10", "8.10"]),
    ("short-write-range", "", &["4.10", "8.10"]),
    ("wears-out", "--set endurance.cycles=600", &["4.11"]),
    ("wears-out-late", "--lot-size 2 --set endurance.cycles=10000", &["4.11"]),
    ("write-disturb", "--lot-size 2 --set endurance.cycles=10000", &["4.11"]),
    ("forgets-writes", "", &["4.11"]),
    ("drops-writes", "--set endurance.cycles=600", &["4.11"]),
    ("needs-retries", "--set endurance.cycles=600", &["4.11"]),
    ("dead-service-zones", "", &["4.11"]),
    ("bad-date", "", &["7.3"]),
    ("blank-signature", "", &["5.2.1", "7.8"]),
    ("forged-signature=50%", KEY, &["5.2.1", "7.8"]),
    ("cloned-tag", "", &["5.1"]),
    ("cloned-tag=50%", KEY, &["5.1", "5.2.1", "7.8"]),
    ("small-memory", "", &["7.1"]),
    ("bad-uid", "", &["7.2"]),
    ("weak-lock", "--rig rig.toml", &["5.2.2"]),
    ("dead-tag", "", &["8.1"]),
    ("locked-tag", "", &["8.1"]),
    ("blank-tag=50%", "--lot-size 50", &["7.1"]),
    ("history-locked", "", &["7.1"]),
    ("reserved-locked", "", &[]),
    ("reserved-in-use", "", &[]),
    ("full-tag", "--allow overwrite", &[]),
    ("uv-sensitive", "", &["4.4", "8.5"]),
    ("xray-sensitive", "", &["4.5", "8.6"]),
    ("xray-freezes-bits", "", &["4.5", "8.6"]),
    ("xray-blocks-writes", "", &["4.5", "8.6"]),
    ("esd-sensitive", "", &["4.6", "8.7"]),
    ("magnet-sensitive", "", &["4.7", "8.8"]),
    ("cold-sensitive", "", &["4.2", "8.2"]),
    ("sometimes-cold-sensitive", "--lot-size 50", &["4.2", "8.2"]),
    ("heat-sensitive", "", &["4.2", "8.2"]),
    ("dry-sensitive", "", &["4.3", "8.4"]),
    ("damp-sensitive", "", &["4.3", "8.4"]),
    ("frost-cracks", "", &["4.2", "8.3"]),
    ("oven-erases", "", &["4.2", "8.3"]),
    ("soft-oven-erases", "", &["4.2", "8.3"]),
    ("warps", "", &["4.2", "6.2"]),
    ("oversize", "", &["6.1"]),
    ("rough-finish", "", &["Table 12"]),
    ("wrong-colour", "", &["6.3"]),
    ("unmarked", "", &["6.4.1"]),
    ("ink-marking", "", &["6.4.2"]),
    ("misprinted", "", &["7.4.6"]),
    ("metal-clip", "", &["4.8"]),
    ("poor-fit", "", &["6.1"]),
    ("no-uid-pledge", "", &["5.1"]),
    ("transferable", "", &["5.3"]),
    ("short-retention", "", &["4.11"]),

    ("unregistered", ISO, &["6.2.5"]),
    ("own-makers-code", ISO, &["6.4.3"]),
    ("other-cylinder", ISO, &["6.6.2", "6.6.3", "6.6.4"]),
    ("slow-air", ISO, &["8.1", "8.3"]),
    ("undocumented", ISO, &["8.1"]),
    ("indoor-rating", ISO, &["A"]),
    ("dead-tag", ISO, &["4.4"]),
    ("blank-tag=50%", "--suite iso-lot --lot-size 50", &["4.4", "6.1"]),
    ("cloned-tag", ISO, &["4.4", "6.1"]),
    ("bad-date", ISO, &["6.6"]),
    ("small-memory", ISO, &["5.1", "5.2"]),

    ("bad-uii", JIMGA, &["Table E.2"]),
    ("no-tid-serial", JIMGA, &[]),
    ("dead-tag", JIMGA, &["E.2.1"]),
    ("bad-date", JIMGA, &["E.2.2 to E.2.31"]),
    ("cloned-tag", JIMGA, &["E.2.2 to E.2.31", "Table E.2"]),
    ("small-memory", JIMGA, &["Table E.2"]),
    ("short-range", JIMGA, &["Table E.2"]),
];

/// Inspects a simulated lot. It is small and quick, unless the options say otherwise.
fn inspect(options: &str) -> Value {
    let lab = Lab::new();
    let key = std::fs::read(project("fixtures/keys/simulator.pem")).unwrap();
    lab.write("issuer.pem", key).rig("feig", "sim", "");
    let size = if options.contains("--lot-size") { "" } else { "--lot-size 8" };
    let output = lab.run(&format!("inspect {QUICK} {size} {options} --json"));
    assert!(!output.stdout.is_empty(), "{options}: {}", output.stderr);
    output.json()
}

fn entries(result: &Value) -> impl Iterator<Item = &Value> {
    result["coverage"].as_array().unwrap().iter()
}

fn failed_clauses(result: &Value) -> BTreeSet<&str> {
    let failed = entries(result).filter(|entry| entry["failed"].as_u64().unwrap() > 0);
    failed.map(|entry| entry["clause"].as_str().unwrap()).collect()
}

/// Returns the status, the number tested and the number failed of the first entry for the clause.
fn row<'a>(result: &'a Value, clause: &str) -> (&'a str, u64, u64) {
    let entry = entries(result).find(|entry| entry["clause"] == clause).unwrap();
    let count = |key: &str| entry[key].as_u64().unwrap();
    (entry["status"].as_str().unwrap(), count("tested"), count("failed"))
}

fn count_of(result: &Value, id: &str, verdict: &str) -> u64 {
    tag_verdicts(result, id).into_iter().filter(|found| *found == verdict).count() as u64
}

#[test]
fn every_fault_of_a_tag_has_its_clauses_listed() {
    let catalogue = Lab::new().json("selftest --list", 0);
    let of_tags = catalogue.as_array().unwrap().iter().filter(|fault| fault["part"] == "tag");
    let names: BTreeSet<_> = of_tags.map(|fault| fault["name"].as_str().unwrap()).collect();
    let listed = FAULTS.iter().map(|(fault, ..)| fault.split('=').next().unwrap()).collect();
    assert_eq!(names, listed);
}

/// The faults are tested in four parts, which can run at the same time.
#[rstest]
fn a_fault_fails_its_own_clauses_and_no_other(#[values(0, 1, 2, 3)] part: usize) {
    let mut wrong = Vec::new();
    for (fault, options, expected) in FAULTS.iter().skip(part).step_by(4) {
        let result = inspect(&format!("--fault {fault} {options}"));
        let found = failed_clauses(&result);
        if found != expected.iter().copied().collect() {
            wrong.push(format!("{fault} {options}: {found:?}, and not {expected:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn forged_signatures_are_counted_under_the_signatures_clauses_only() {
    let result = inspect(&format!("--lot-size 50 --fault forged-signature=30% {KEY}"));
    let forged = count_of(&result, "data-format.record", "fail");
    assert!((1..8).contains(&forged), "{forged}");
    for clause in ["5.2.1", "7.8"] {
        assert_eq!(row(&result, clause), ("measured", 8, forged), "{clause}");
    }
    for clause in ["7.1", "7.2", "7.3", "7.4", "7.4.1", "7.4.5"] {
        assert_eq!(row(&result, clause), ("measured", 8, 0), "{clause}");
    }
}

#[rstest]
#[case::no_header_or_optional_scheme(ISO, &["4.3", "4.5", "6.3", "6.3.4", "6.4", "6.4.4", "6.5", "6.7", "6.8", "6.9", "6.11"])]
#[case::unwritten_history("", &["7.5", "7.6", "7.7"])]
#[case::no_modbus_over_llrp(JIMGA, &["9.2"])]
#[case::no_modbus_over_feig("--suite iso-lot --rig rig.toml", &["9.2"])]
fn what_no_tag_carries_does_not_apply(#[case] options: &str, #[case] clauses: &[&str]) {
    let result = inspect(options);
    for clause in clauses {
        assert_eq!(row(&result, clause), ("not-applicable", 0, 0), "{clause}");
    }
}

#[rstest]
#[case::schemes_01_and_12(ISO, &["5.2", "6.1", "6.2", "6.6", "9.2"])]
#[case::a_written_history("--fault full-tag --allow overwrite", &["7.5", "7.6", "7.7"])]
#[case::a_tag_counts_once_in_two_stages("", &["8.2", "8.3", "8.4"])]
fn what_the_tags_carry_is_measured(#[case] options: &str, #[case] clauses: &[&str]) {
    // A lot of 50 has a sample of 8 under the plan with Ac 0, and of 13 at an AQL of 1.0.
    let sample = if options.is_empty() { 13 } else { 8 };
    let result = inspect(&format!("--lot-size 50 {options}"));
    for clause in clauses {
        assert_eq!(row(&result, clause), ("measured", sample, 0), "{clause}");
    }
}

#[rstest]
#[case::frequency_and_mounting("", &["4.1", "4.8"])]
#[case::air_interface(JIMGA, &["Table E.2"])]
fn what_is_inferred_is_not_called_measured(#[case] options: &str, #[case] clauses: &[&str]) {
    let result = inspect(options);
    for clause in clauses {
        assert_eq!(row(&result, clause), ("inferred", 0, 0), "{clause}");
    }
}

#[test]
fn a_uhf_tag_with_db31_data_fails_the_frequency() {
    let result = Lab::new().json("run data-format --rig sim-uhf --set data-format.format=db31", 1);
    assert_eq!(row(&result, "4.1"), ("measured", 1, 1));
}

#[test]
fn a_blank_signature_does_not_hide_that_none_was_verified() {
    let result = inspect("--lot-size 50 --fault blank-signature=50%");
    assert!(failed_clauses(&result).contains("5.2.1"));
    assert_facts(&result["summary"], &["No tag's signature was verified"]);
}

#[test]
fn a_slow_tag_that_was_drawn_only_for_the_mean_is_counted_apart() {
    let result = inspect("--lot-size 50 --fault slow-tag");
    let entry = entries(&result).find(|entry| entry["clause"] == "4.9").unwrap();
    // Class B has 13 tags, and the mean needs 30.
    assert_eq!([&entry["tested"], &entry["failed"], &entry["failed_outside_sample"]], [13, 13, 17]);
}

#[test]
fn data_that_fails_another_standards_format_is_still_shown() {
    let result = inspect("--set data-format.format=jimga");
    assert_eq!(failed_clauses(&result), ["7"].into());
}
