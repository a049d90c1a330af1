//! These tests show how a report says that each clause was covered (ruling D23).

use rstest::rstest;

use super::journal::TestLab;
use crate::config::suite::Standard::{self, Db31, Iso21007};
use crate::rules::judge;
use crate::rules::judge::CoverageStatus::{
    self, Declared, Measured, NotApplicable, NotTested, Observed,
};

/// Returns the status of the first requirement that cites the clause.
fn status(lab: &TestLab, clause: &str) -> CoverageStatus {
    let coverage = judge(&lab.record).coverage;
    coverage
        .iter()
        .find(|covered| covered.each_clause().any(|cited| cited == clause))
        .unwrap()
        .status
}

#[rstest]
#[case(Db31, &[("4.5", Measured), ("4.9", Measured), ("6.1", Measured), ("7.3", Measured), ("8.3", Measured)])]
#[case(Db31, &[("5.3", Observed), ("6.2", Observed), ("5.1", Declared), ("9.1", NotApplicable)])]
#[case::without_the_issuers_key(Db31, &[("5.2.1", NotTested)])]
#[case(Iso21007, &[("6.2", Measured), ("6.4.4", Observed), ("6.4.3", Declared)])]
#[case::with_nothing_declared(Iso21007, &[("8.3", NotTested)])]
#[case::other_data_and_readers(Iso21007, &[("7.2", NotApplicable), ("E.1", NotApplicable), ("D", NotApplicable)])]
fn a_finished_lot_says_how_each_clause_was_covered(
    #[case] standard: Standard,
    #[case] expected: &[(&str, CoverageStatus)],
) {
    let mut lab = TestLab::by_standard(standard, &[]);
    lab.finish();
    let found: Vec<_> =
        expected.iter().map(|&(clause, _)| (clause, status(&lab, clause))).collect();
    assert_eq!(found, expected);
}

#[rstest]
#[case("stage.timing.name=speed", "4.9", Measured, 0)]
#[case("stage.x-ray.name=X-ray", "4.5", Measured, 0)]
#[case("stage.x-ray.name=gamma", "4.5", NotTested, 1)]
#[case::half_of_a_requirement("stage.working-hot.name=sauna", "8.2", NotTested, 1)]
#[case::an_optional_stage("stage.serial.name=other", "7.4.6", NotTested, 0)]
fn a_stage_is_reported_as_left_out_only_if_its_clause_is_not_tested(
    #[case] setting: &str,
    #[case] clause: &str,
    #[case] expected: CoverageStatus,
    #[case] deviations: usize,
) {
    let mut lab = TestLab::by_standard(Db31, &[setting]);
    lab.finish();
    assert_eq!((status(&lab, clause), judge(&lab.record).deviations.len()), (expected, deviations));
}

#[test]
fn an_unfinished_stage_leaves_its_clause_untested() {
    let mut lab = TestLab::by_standard(Db31, &[]);
    lab.up_to_reading("x-ray", 3);
    assert_eq!([status(&lab, "4.4"), status(&lab, "4.5")], [Measured, NotTested]);
}

#[test]
fn an_answer_of_not_known_leaves_its_clause_untested() {
    let mut lab = TestLab::by_standard(Db31, &[]);
    lab.enter_wrongly("anti-transfer", "answer", "n/a").finish();
    assert_eq!(status(&lab, "5.3"), NotTested);
}
