//! This module gives the progress and the verdict of one stage, over all the tags that took it. Each stage
//! is one item of a lot's report.

use std::collections::BTreeSet;

use super::Judgement;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::config::suite::{Stage, StageKind};
use crate::rules::agenda::Task;
use crate::rules::inspection::{Inspection, StageRecord};
use crate::rules::results::{StageCount, Tally, mean_check};

/// How far one stage has come.
pub struct StageProgress<'j> {
    /// The work that the stage still needs. It is `None` when the stage is done.
    pub task: Option<&'j Task>,
    /// The worst of the stage's results, whether or not its class accepts that many failures.
    pub verdict: Verdict,
    pub failures: usize,
}

impl<'a> Judgement<'a> {
    /// Returns the progress of a stage. A stage that judges the enrolled data also waits for the baseline's
    /// task.
    pub fn progress_of(
        &self,
        inspection: &Inspection<'_>,
        stage_record: &StageRecord<'_>,
    ) -> StageProgress<'_> {
        let task_of = |stage_record: &StageRecord<'_>| {
            self.agenda
                .tasks
                .iter()
                .chain(&self.agenda.dropped)
                .find(|task| task.stage == Some(stage_record.index))
        };
        let baseline = inspection
            .stage_of_kind(StageKind::Baseline)
            .filter(|_| stage_record.stage.kind.judges_the_enrolled_data());
        let verdicts = self
            .results
            .for_check(&inspection.check_id(stage_record.stage))
            .map(CheckResult::verdict);
        StageProgress {
            task: task_of(stage_record).or(baseline.and_then(task_of)),
            verdict: verdicts.clone().max().unwrap_or(Verdict::Skipped),
            failures: verdicts.filter(|&verdict| verdict == Verdict::Fail).count(),
        }
    }

    /// Returns the titles of the tests that closing the run left undone or unfinished. They include the stages
    /// that were only waiting for the baseline.
    pub fn untested_items(&self) -> Vec<Text> {
        let mut items: Vec<Text> = self.agenda.untested_items().into_iter().cloned().collect();
        for lot in self.inspection.iter().filter(|_| !self.agenda.dropped.is_empty()) {
            let open =
                lot.stages.iter().filter(|stage| self.progress_of(lot, stage).task.is_some());
            let titles: Vec<Text> = open.map(|stage_record| stage_record.stage.heading()).collect();
            items.extend(
                titles.into_iter().filter(|title| !items.contains(title)).collect::<Vec<_>>(),
            );
        }
        items
    }

    /// Returns the tally of the stage's class, and the stage's own counts. Returns `None` for a stage in no
    /// class.
    pub fn counts_of_stage(&self, stage: &Stage) -> Option<(&Tally<'a>, &StageCount<'a>)> {
        let mut counts = self
            .tallies
            .iter()
            .flat_map(|tally| tally.stage_counts.iter().map(move |count| (tally, count)));
        counts.find(|(_, count)| count.stage.name == stage.name)
    }

    /// Returns the positions of the tags that failed any test, whether or not a class counts that.
    pub fn failed_tags(&self) -> BTreeSet<u32> {
        let failed = self.results.iter().filter_map(|result| match result.subject {
            Subject::Position(position) if result.verdict() == Verdict::Fail => Some(position),
            _ => None,
        });
        failed.collect()
    }

    /// Whether the tag is suspect in any sample of any class.
    pub fn is_suspect(&self, position: u32) -> bool {
        let mut suspects =
            self.tallies.iter().flat_map(Tally::each_sample).flat_map(|sample| &sample.suspects);
        suspects.any(|suspect| suspect.position == position)
    }

    /// Whether the stage is a baseline that belongs to no class. Such a baseline is taken of every tag
    /// drawn.
    pub fn is_a_classless_baseline(&self, stage: &Stage) -> bool {
        stage.kind == StageKind::Baseline && self.counts_of_stage(stage).is_none()
    }

    /// Returns the stage's result about the whole lot: an observation, a declaration or a mean.
    pub fn lot_result(&self, inspection: &Inspection<'_>, stage: &Stage) -> Option<&CheckResult> {
        let has_own_result = stage.kind.is_asked_once() || inspection.awaits_issue(stage);
        let own_id = || has_own_result.then(|| inspection.check_id(stage));
        self.results.get(
            &mean_check(stage.kind).map(|mean| mean.id.to_owned()).or_else(own_id)?,
            Subject::Lot,
        )
    }

    /// Returns the verdict on a stage. A sampled stage fails if its class fails and a tag failed at this
    /// stage. If the stage has a mean, the mean must pass too.
    pub fn stage_verdict(&self, inspection: &Inspection<'_>, stage: &Stage) -> Verdict {
        if self.is_a_classless_baseline(stage) {
            return self.verdict_on_the_baseline(inspection);
        }
        let counts_of_stage = self.counts_of_stage(stage);
        let has_suspects = |tally: &Tally<'_>| {
            tally
                .open_suspects()
                .any(|suspect| inspection.stages[suspect.stage].stage.name == stage.name)
        };
        let tags_verdict =
            counts_of_stage.map(|(tally, count)| match (tally.verdict, count.failed) {
                (verdict @ (Verdict::Fail | Verdict::Inconclusive), 1..) => verdict,
                _ if count.untested > 0 || (tally.is_undecided() && has_suspects(tally)) => {
                    Verdict::Inconclusive
                }
                _ if count.passed + count.failed == 0 => Verdict::Skipped,
                _ => Verdict::Pass,
            });
        let needs_lot_result =
            counts_of_stage.is_none() || inspection.suite.mean_sample_size(stage).is_some();
        let lot_verdict = self.lot_result(inspection, stage).map(CheckResult::verdict);
        let lot_verdict = lot_verdict.or(needs_lot_result.then_some(Verdict::Inconclusive));
        tags_verdict.max(lot_verdict).unwrap_or(Verdict::Inconclusive)
    }

    /// Returns the worst verdict of the classes in which dead tags count (ruling D18). The baseline cannot
    /// pass while tags are still due for it.
    fn verdict_on_the_baseline(&self, inspection: &Inspection<'_>) -> Verdict {
        let class_verdicts =
            self.tallies.iter().filter(|tally| tally.dead > 0).map(|tally| tally.verdict);
        let is_due = |stage_record| inspection.tags_due_at(stage_record).next().is_some();
        let is_open = inspection.stage_of_kind(StageKind::Baseline).is_some_and(is_due);
        class_verdicts
            .chain(is_open.then_some(Verdict::Inconclusive))
            .fold(Verdict::Pass, Verdict::max)
    }
}
