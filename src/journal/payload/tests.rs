//! These tests check that stored payloads read back correctly, including those of older releases.

use rstest::rstest;

use super::*;
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::outcome::{DefectKind, Limit, Measurement, Outcome, TagFormat};
use crate::config::rig::Rig;
use crate::config::suite::{self, BUILT_IN};

#[rstest]
fn every_example_rig_reads_back_unchanged(#[files("rigs/*.toml")] path: std::path::PathBuf) {
    let rig = Rig::load(path.to_str().unwrap()).unwrap();
    let json = write(&StoredRig::from_live(rig.clone())).unwrap();
    assert_eq!(read::<StoredRig>(VERSION, &json).unwrap().into_live(), rig);
}

#[test]
fn every_built_in_suite_reads_back_unchanged() {
    for (name, _) in BUILT_IN {
        let suite = suite::load(name, &[]).unwrap();
        let json = write(&StoredSuite::from_live(suite.clone())).unwrap();
        assert_eq!(read::<StoredSuite>(VERSION, &json).unwrap().into_live(), suite);
    }
}

#[test]
fn a_stored_value_outside_todays_bounds_still_reads() {
    let json = write(&StoredSuite::from_live(suite::load("timing", &[]).unwrap())).unwrap();
    let suite = read::<StoredSuite>(VERSION, &json.replace(r#""repeats":3"#, r#""repeats":1"#));
    assert_eq!(suite.unwrap().into_live().timing.repeats.0, 1);
}

#[rstest]
#[case::not_a_number(Measurement::new("x", f64::NAN, ""))]
#[case::an_infinite_limit(Measurement::new("x", 1, "").within(Limit::at_least(f64::INFINITY)))]
fn a_value_that_would_not_read_back_is_not_written(#[case] measurement: Measurement) {
    let check = Check { kind: CheckKind::Stage, id: "", title: "", clause: "", rulings: &[] };
    let outcome = Outcome::measured(vec![measurement], Text::default());
    let event = Event::Checked(check.result(Subject::Lot, None, outcome));
    assert!(write(&event).unwrap_err().en().contains("could not be read back"));
}

#[test]
fn a_later_version_is_refused() {
    assert!(
        read::<Text>(VERSION + 1, r#"{"en":"","zh":""}"#)
            .unwrap_err()
            .en()
            .contains("later release")
    );
}

#[rstest]
#[case::a_reader("modbus.crc", r#"{"bench":0}"#, CheckKind::Reader)]
#[case::a_rig("modbus.rig", r#"{"bench":0}"#, CheckKind::Rig)]
#[case::a_stage_that_is_named_rig("db31-lot.rig", r#""lot""#, CheckKind::Stage)]
#[case::a_suite_that_is_named_range("range.x-ray", r#"{"position":3}"#, CheckKind::Stage)]
fn a_stored_result_gets_its_kind(#[case] id: &str, #[case] subject: &str, #[case] kind: CheckKind) {
    assert_eq!(older_result(id, subject, "[]").kind, kind);
}

#[test]
fn an_older_result_gets_its_format_and_its_clone_from_its_rulings() {
    let outcome =
        older_result("data-format.record", r#"{"position":3}"#, r#"["D1","D2","D22"]"#).outcome;
    assert_eq!(
        (outcome.format, outcome.has_defect(DefectKind::Clone)),
        (Some(TagFormat::Db31), true)
    );
}

fn older_result(id: &str, subject: &str, rulings: &str) -> CheckResult {
    let json = format!(
        r#"{{"id":"{id}","title":"","clause":"","subject":{subject},"uid":null,
            "outcome":{{"verdict":"fail","message":{{"en":"","zh":""}},"rulings":{rulings}}}}}"#
    );
    read::<StoredResult>(1, &json).unwrap().into_live()
}
