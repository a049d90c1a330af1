//! These tests show how a report says that each clause was covered (ruling D23).

use rstest::rstest;

use super::journal::TestLab;
use crate::base::check::Subject;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::Memory;
use crate::config::suite;
use crate::config::suite::Standard::{self, Db31, Iso21007};
use crate::format::tests::valid_memory;
use crate::format::{Format, Options};
use crate::journal::{Record, Setup};
use crate::rules::data_format::{self, TagImage};
use crate::rules::judge::CoverageStatus::{
    self, Declared, Measured, NotApplicable, NotTested, Observed,
};
use crate::rules::{checks, judge};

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
#[case(Iso21007, &[("6.2", Measured), ("6.2.5", Declared), ("6.4.4", NotApplicable)])]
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

#[test]
fn a_replaced_tag_that_passed_is_not_counted() {
    let mut lab = TestLab::by_standard(Db31, &[]);
    lab.up_to("x-ray");
    let first = judge(&lab.record).drawn[0];
    lab.withdraw(first).finish();
    let judgement = judge(&lab.record);
    let ultraviolet = judgement.coverage.iter().find(|row| row.clauses == "4.4, 8.5").unwrap();
    // Code letter D has 8 tags. The withdrawn tag and its replacement both passed.
    assert_eq!(lab.result("ultraviolet", first), Some(Verdict::Pass));
    assert_eq!((ultraviolet.counts.tested(), ultraviolet.counts.failed()), (8, 0));
}

fn judge_data(format: Format, user: Vec<u8>) -> Outcome {
    let memory = Memory { user, ..Memory::default() };
    let image = TagImage { id: None, memory: &memory, whole: true, history_locked: false };
    data_format::judge(image, &Options { format: Some(format), ..Options::default() }, &[])
}

/// Returns the record of a plain run that has only this result of the data-format check.
fn plain_run(outcome: Outcome) -> Record {
    let suites = vec![suite::load("data-format", &[]).unwrap()];
    let setup = Setup { lot: None, suites, ..TestLab::with_lot_of(8).record.setup };
    let mut record = Record::new(setup);
    record.checks.add(checks::DATA.result(Subject::Bench(0), None, outcome));
    record
}

fn failed_clauses(record: &Record) -> Vec<&'static str> {
    let rows = judge(record).coverage.into_iter();
    rows.filter(|row| row.counts.failed() > 0).map(|row| row.clauses).collect()
}

#[rstest]
fn damage_to_any_byte_is_shown_under_a_clause(
    #[values(Format::Db31, Format::Iso21007, Format::Jimga)] format: Format,
) {
    let valid = valid_memory(format);
    let mut failures = 0;
    for index in 0..valid.len() {
        let mut memory = valid.clone();
        memory[index] = 0xEE;
        let outcome = judge_data(format, memory);
        if outcome.verdict == Verdict::Fail {
            failures += 1;
            assert!(!failed_clauses(&plain_run(outcome)).is_empty(), "byte {index}");
        }
    }
    assert!(failures > 0);
}

#[test]
fn an_older_result_is_shown_for_the_data_as_a_whole() {
    let outcome = judge_data(Format::Db31, valid_memory(Format::Db31)[..200].to_vec());
    let record = plain_run(Outcome { defects: Vec::new(), exercised: Vec::new(), ..outcome });
    let coverage = judge(&record).coverage;
    let measured = coverage.iter().filter(|row| row.status == Measured);
    assert_eq!(measured.map(|row| row.clauses).collect::<Vec<_>>(), ["7"]);
    assert_eq!(failed_clauses(&record), ["7"]);
}

#[test]
fn a_defect_says_what_is_wrong_apart_from_the_tags_own_bytes() {
    let defect = |day| {
        let mut memory = valid_memory(Format::Db31);
        memory[4..8].copy_from_slice(&[0x20, 0x19, 0x02, day]);
        judge_data(Format::Db31, memory).defects.remove(0)
    };
    let (one, other) = (defect(0x30), defect(0x31));
    assert_eq!(one.clause.as_str(), "DB31/T365.1 7.3.4");
    assert_eq!([one.what.en(), other.what.en()], ["the issue date is not a valid date"; 2]);
    assert!(one.detail.en().contains("20 19 02 30") && other.detail.en().contains("20 19 02 31"));
}
