//! This module holds the view of a stored run from which every report and summary is made.

use std::ops::Deref;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::journal::{ChainMark, Record, StoredRun};
use crate::rules::agenda::Step;
use crate::rules::agenda::Task;
use crate::rules::judge::{Judgement, judge};

/// A stored run together with its judgement. It dereferences to the [`Judgement`].
pub struct RunView<'a> {
    pub record: &'a Record,
    /// The SHA-256 hash of the run's record.
    pub digest: String,
    pub chain: Option<ChainMark>,
    /// Whether the latest reports show everything in the record.
    pub(super) is_reported: bool,
    judgement: Judgement<'a>,
    /// An inconclusive result for each stage that has work left, so that no format shows it as passed.
    unfinished: Vec<CheckResult>,
}

impl<'a> Deref for RunView<'a> {
    type Target = Judgement<'a>;

    fn deref(&self) -> &Judgement<'a> {
        &self.judgement
    }
}

impl<'a> RunView<'a> {
    pub fn from_stored(stored: &'a StoredRun) -> Self {
        let judgement = judge(&stored.record);
        let placeholder = |task: &Task| {
            let lot = judgement
                .inspection
                .as_ref()
                .filter(|_| !matches!(task.step, Step::TestReference(_)))?;
            let result = lot.result(
                lot.stages[task.stage?].stage,
                Subject::Lot,
                Outcome::inconclusive(task.needs.clone()),
            );
            judgement.results.get(&result.id, Subject::Lot).is_none().then_some(result)
        };
        let unfinished = judgement
            .agenda
            .tasks
            .iter()
            .chain(&judgement.agenda.dropped)
            .filter_map(placeholder)
            .collect();
        let (digest, is_reported) = (stored.digest(), stored.is_reported());
        Self {
            record: &stored.record,
            digest,
            chain: stored.mark.clone(),
            is_reported,
            judgement,
            unfinished,
        }
    }

    /// Returns every result, including the inconclusive ones for unfinished stages.
    pub fn results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results.iter().chain(&self.unfinished)
    }

    /// Returns the title of the stage that a task must wait for.
    pub fn blocking_stage_title(&self, task: &Task) -> Option<Text> {
        Some(self.inspection.as_ref()?.stages[task.blocked_by?].stage.heading())
    }

    pub fn reader_results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results().filter(|result| result.kind == CheckKind::Reader)
    }

    /// Returns the verdict on one reader, or `None` if that reader was not tested.
    pub fn reader_verdict(&self, bench: usize) -> Option<Verdict> {
        let results =
            self.reader_results().filter(|result| result.subject == Subject::Bench(bench));
        results.map(CheckResult::verdict).max().filter(|&verdict| verdict != Verdict::Skipped)
    }

    /// Returns whether work remains, so that a report issued now is not final.
    pub fn is_interim(&self) -> bool {
        !self.agenda.is_empty()
    }

    /// Returns the reason for a verdict that is kept from an earlier release, if today's results do not give
    /// that verdict and so cannot explain it.
    pub(super) fn reason_for_kept_verdict(&self) -> Option<Text> {
        let kept = self.kept.as_ref().filter(|kept| kept.todays_verdict != self.verdict);
        kept.map(|_| text!("the reasons are in the report that an earlier release issued"))
    }

    /// Names what a result is about: the lot, a round, a tag or a reader.
    pub fn describe_subject(&self, result: &CheckResult) -> Text {
        match (result.subject, result.tag) {
            (Subject::Lot, _) => text!("the lot"),
            (Subject::Round(number), _) => text!("round {number}", number),
            (Subject::Position(position), id) => describe_lot_tag(position, id),
            (Subject::Bench(_), Some(uid)) => text!("tag {uid}", uid),
            (Subject::Bench(index), None) => text!("reader {number}", number = index + 1),
        }
    }
}
