//! This module looks up how a run covered a stage or a check. The tables of the standards are built from
//! these look-ups.

use super::counts::TestResults;
use super::{CoverageStatus, ExplainedStatus};
use crate::base::check::{Check, CheckKind, CheckResult, Subject};
use crate::base::outcome::{ResultSource, TagFormat, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::config::suite::{Family, Stage, StageKind, Standard, StandardStage};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::inspection::Inspection;
use crate::rules::judge::Judgement;
use crate::rules::results::mean_check;

/// The facts about a run that decide its coverage.
pub(super) struct RunFacts<'r, 'a> {
    pub record: &'r Record,
    pub judgement: &'r Judgement<'a>,
    pub inspection: Option<&'r Inspection<'a>>,
    /// The data formats that were found on the tags.
    pub formats: Vec<TagFormat>,
    /// The results of the data-format check.
    pub data_results: TestResults<'r>,
}

impl<'r, 'a> RunFacts<'r, 'a> {
    pub fn from_judgement(record: &'r Record, judgement: &'r Judgement<'a>) -> Self {
        let results = judgement
            .results
            .for_check(checks::DATA.id)
            .filter(|result| result.verdict().is_judged());
        let mut formats = Vec::new();
        if record.setup.suites.iter().any(|suite| suite.data_format.layout.is_some()) {
            formats.push(TagFormat::OwnLayout);
        } else {
            for found in results.filter_map(|result| result.outcome.format) {
                if !formats.contains(&found) {
                    formats.push(found);
                }
            }
        }
        let inspection = judgement.inspection.as_ref();
        let data_results = match inspection {
            Some(lot) => stage_with(lot, checks::DATA)
                .map(|stage| results_of_stage(judgement, lot, stage))
                .unwrap_or_default(),
            None => TestResults::all_counted(judgement.results.for_check(checks::DATA.id)),
        };
        Self { record, judgement, inspection, formats, data_results }
    }

    fn uses(&self, families: &[Family]) -> bool {
        families.iter().any(|&family| self.record.uses(family))
    }

    /// Returns the standards that the run is compared with. A lot names its standard. A plain run gets
    /// those that its checks and its tag's data belong to, or both if that is unclear.
    pub fn standards(&self) -> Vec<Standard> {
        if let Some(standard) = self.record.standard() {
            return vec![standard];
        }
        let uses_iso = self.uses(&[Family::Modbus, Family::UhfRange])
            || self.formats.iter().any(|&format| format != TagFormat::Db31);
        let uses_db31 = self.uses(&[Family::Timing, Family::Range, Family::Endurance])
            || self.formats.contains(&TagFormat::Db31);
        match (uses_db31, uses_iso) {
            (true, false) => vec![Standard::Db31],
            (false, true) => vec![Standard::Iso21007],
            _ => vec![Standard::Db31, Standard::Iso21007],
        }
    }

    pub fn claims_annex_e(&self) -> bool {
        match self.record.standard() {
            Some(standard) => standard == Standard::Jimga,
            None => self.uses(&[Family::UhfRange]) || self.formats.contains(&TagFormat::Jimga),
        }
    }

    /// Returns the status of a requirement for which the run has no test.
    pub fn without_a_test(&self) -> ExplainedStatus {
        let tests_only_a_reader = self.inspection.is_none()
            && self
                .record
                .setup
                .suites
                .iter()
                .flat_map(|suite| &suite.checks)
                .all(|&family| family == Family::Modbus);
        if tests_only_a_reader {
            ExplainedStatus::not_applicable(text!("it concerns a tag, and a reader was under test"))
        } else {
            ExplainedStatus::not_tested(text!("the suite has no test for it"))
        }
    }

    /// Returns the status from the suite's stage that stands for this stage of the standard.
    pub fn stage(&self, identity: StandardStage) -> ExplainedStatus {
        let own = self
            .inspection
            .and_then(|inspection| Some((inspection, inspection.suite.stage_for(identity)?)));
        own.map_or_else(
            || self.without_a_test(),
            |(inspection, stage)| self.status_from_stage(inspection, stage),
        )
    }

    /// Returns the status from a check that both a plain run and a lot's stage can make.
    pub fn check(&self, check: Check<'_>) -> ExplainedStatus {
        let Some(inspection) = self.inspection else {
            let results = self.judgement.results.for_check(check.id);
            return self.status_from_results(&TestResults::all_counted(results));
        };
        stage_with(inspection, check).map_or_else(
            || self.without_a_test(),
            |stage| self.status_from_stage(inspection, stage),
        )
    }

    /// Returns the status of the mean of a check's values. Only a lot has one (ruling D12).
    pub fn mean(&self, check: Check<'_>) -> ExplainedStatus {
        let stage = self.inspection.and_then(|inspection| stage_with(inspection, check));
        let Some(mean) = stage.and_then(|stage| mean_check(stage.kind)) else {
            return self.without_a_test();
        };
        let Some(result) = self.judgement.results.get(mean.id, Subject::Lot) else {
            let unfinished = ExplainedStatus::not_tested(text!("the test is not finished"));
            return self.check(check).if_covered(|_| unfinished);
        };
        self.status_from_results(&TestResults::all_counted([result])).if_covered(|explained| {
            let reason = met_or_not(&explained, result.outcome.message.clone());
            ExplainedStatus { reason, ..explained }
        })
    }

    fn status_from_stage(&self, inspection: &Inspection<'_>, stage: &Stage) -> ExplainedStatus {
        use StageKind::*;
        if inspection.is_for_other_package(stage) {
            return ExplainedStatus::not_applicable(text!("the lot has no tags of this package"));
        }
        if inspection.awaits_issue(stage) {
            return ExplainedStatus::not_applicable(text!(
                "this does not apply until the tags are issued"
            ));
        }
        let results = results_of_stage(self.judgement, inspection, stage);
        let mut explained = self.status_from_results(&results);
        if results.is_unfinished {
            let unfinished = ExplainedStatus::not_tested(text!("the test is not finished"));
            explained = explained.if_failed_else(unfinished);
        }
        explained.if_covered(|explained| match stage.kind {
            // A person enters these values, but reads them from an instrument.
            Size | Conditioning => {
                ExplainedStatus { status: CoverageStatus::Measured, ..explained }
            }
            Exposure | UhfRead | UhfWrite => ExplainedStatus {
                reason: text!("{item}: {why}", item = stage.heading(), why = explained.reason),
                ..explained
            },
            Baseline | DataFormat | Timing | Range | Lock | Endurance | Visual | Colour
            | Observation | Declaration | Room => explained,
        })
    }

    fn status_from_results(&self, results: &TestResults<'_>) -> ExplainedStatus {
        let counts = results.count(|_| true, |_| true);
        let failed_outside = results
            .outside_sample
            .iter()
            .copied()
            .filter(|result| result.verdict() == Verdict::Fail);
        let Some(first) = results.judged().chain(failed_outside).next() else {
            let reason = results.counted.first().map(|result| result.outcome.message.clone());
            return match reason {
                None if self.inspection.is_some() => {
                    ExplainedStatus::not_tested(text!("no tag could be judged"))
                }
                reason => reason.map_or_else(|| self.without_a_test(), ExplainedStatus::not_tested),
            };
        };
        let (status, source) = match first.outcome.source {
            ResultSource::Measured => (CoverageStatus::Measured, text!("by the lab's record")),
            ResultSource::Operator => (CoverageStatus::Observed, text!("by the operator's entry")),
            ResultSource::Supplier => (
                CoverageStatus::Declared,
                text!("by the supplier's declaration, which was not verified"),
            ),
        };
        let mut explained = ExplainedStatus { status, ..ExplainedStatus::measured(counts) };
        if matches!(first.subject, Subject::Lot | Subject::Round(_)) {
            explained.reason = met_or_not(&explained, source);
        }
        explained
    }

    /// Returns the status from the reader checks with these ids, or from all reader checks if `ids` is
    /// empty.
    pub fn reader(&self, ids: &[&str]) -> ExplainedStatus {
        if self.inspection.is_some() || !self.uses(&[Family::Modbus]) {
            return ExplainedStatus::not_applicable(text!(
                "it concerns a reader, and tags were under test"
            ));
        }
        let is_wanted = |result: &&CheckResult| {
            result.kind == CheckKind::Reader
                && result.id != crate::rules::checks::RESPONSE_TIME
                && (ids.is_empty() || ids.contains(&result.id.as_str()))
        };
        let results = TestResults::all_counted(self.judgement.results.iter().filter(is_wanted));
        let count = |wanted: &[Verdict]| {
            results.counted.iter().filter(|result| wanted.contains(&result.verdict())).count()
        };
        self.status_from_results(&results).if_covered(|explained| {
            let reason = text!(
                "checks: {made} made, {failed} failed, {left} not made",
                made = count(&[Verdict::Pass, Verdict::Fail]),
                failed = count(&[Verdict::Fail]),
                left = count(&[Verdict::Skipped, Verdict::Inconclusive])
            );
            ExplainedStatus { reason, ..explained }
        })
    }

    /// Returns the status of an air interface. It is inferred if any tag gave an id that `is_of_interface`
    /// accepts.
    pub fn air_interface(
        &self,
        is_of_interface: fn(TagId) -> bool,
        explanation: Text,
    ) -> ExplainedStatus {
        let plain_results = self
            .judgement
            .results
            .iter()
            .filter(|result| self.inspection.is_none() && result.verdict().is_judged());
        let enrolled = self.record.evidence.enrolled().map(|(_, tag)| tag.id);
        let mut ids = enrolled.chain(plain_results.filter_map(|result| result.tag)).peekable();
        if ids.peek().is_none() {
            ExplainedStatus::not_tested(text!("no tag has given its identity"))
        } else if ids.any(is_of_interface) {
            ExplainedStatus::new(CoverageStatus::Inferred, explanation)
        } else {
            ExplainedStatus::not_tested(text!("the tags' identities are of another air interface"))
        }
    }
}

/// Returns the lot's stage that makes this check.
fn stage_with<'a>(inspection: &Inspection<'a>, check: Check<'_>) -> Option<&'a Stage> {
    inspection.suite.stages.iter().find(|stage| checks::for_stage(stage.kind) == Some(check))
}

/// Returns a stage's results, divided as its class counts them.
fn results_of_stage<'r>(
    judgement: &'r Judgement<'_>,
    inspection: &Inspection<'_>,
    stage: &Stage,
) -> TestResults<'r> {
    // An exposure's results for the lot are about its conditions, so only the tags' results count.
    let judges_tags = stage.kind.judges_single_tags();
    let results = judgement
        .results
        .for_check(&inspection.check_id(stage))
        .filter(|result| !judges_tags || matches!(result.subject, Subject::Position(_)));
    let in_class = judgement.counts_of_stage(stage).map(|(_, count)| &count.positions);
    let (counted, outside_sample) = results.partition(|result| match (result.subject, in_class) {
        (Subject::Position(position), Some(positions)) => {
            positions.contains(&position) || !result.verdict().is_judged()
        }
        _ => true,
    });
    let waits_for =
        if stage.kind == StageKind::DataFormat { StageKind::Baseline } else { stage.kind };
    let is_unfinished = judgement.agenda.tasks.iter().filter_map(|task| task.stage).any(|index| {
        let open = inspection.stages[index].stage;
        open.kind == waits_for && (open.name == stage.name || waits_for != stage.kind)
    });
    TestResults { counted, outside_sample, is_unfinished }
}

/// Gives the verdict of a result about the whole lot, and what it rests on.
fn met_or_not(explained: &ExplainedStatus, source: Text) -> Text {
    if explained.counts.has_failure() {
        text!("not met, {source}", source)
    } else {
        text!("met, {source}", source)
    }
}
