//! The verdict on one item of a lot's report: a stage, over all the tags that took it.

use super::Judgement;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::config::suite::{Stage, StageKind};
use crate::rules::agenda::Task;
use crate::rules::inspection::{Inspection, StageRecord};
use crate::rules::results::{StageCount, Tally, mean_check};

/// How far one stage has come.
pub struct StageProgress<'j> {
    /// What the stage still needs. It is `None` once the stage is done.
    pub task: Option<&'j Task>,
    /// The worst of the stage's results, whether or not its class accepts that many failures.
    pub verdict: Verdict,
    pub failures: usize,
}

impl<'a> Judgement<'a> {
    pub fn progress_of(&self, lot: &Inspection<'_>, at: &StageRecord<'_>) -> StageProgress<'_> {
        let task_of = |at: &StageRecord<'_>| {
            self.agenda.items.iter().find(|task| task.stage == Some(at.index))
        };
        let baseline = lot
            .stage_of_kind(StageKind::Baseline)
            .filter(|_| at.stage.kind.judges_the_enrolled_data());
        let verdicts = self.results.of_check(&lot.check_id(at.stage)).map(CheckResult::verdict);
        StageProgress {
            task: task_of(at).or(baseline.and_then(task_of)),
            verdict: verdicts.clone().max().unwrap_or(Verdict::Skipped),
            failures: verdicts.filter(|&verdict| verdict == Verdict::Fail).count(),
        }
    }

    /// The class that counts the stage's tags, and its counts. `None` for what is judged once for the lot.
    pub fn counted(&self, stage: &Stage) -> Option<(&Tally<'a>, &StageCount<'a>)> {
        let mut items =
            self.tallies.iter().flat_map(|tally| tally.items.iter().map(move |item| (tally, item)));
        items.find(|(_, item)| item.stage.name == stage.name)
    }

    /// A baseline of no class is taken of every tag drawn.
    pub fn is_a_classless_baseline(&self, stage: &Stage) -> bool {
        stage.kind == StageKind::Baseline && self.counted(stage).is_none()
    }

    /// An observation, a declaration, or a mean.
    pub fn of_the_lot(&self, lot: &Inspection<'_>, stage: &Stage) -> Option<&CheckResult> {
        let is_its_own = stage.kind.is_asked_once() || lot.awaits_issue(stage);
        let own = || is_its_own.then(|| lot.check_id(stage));
        self.results
            .get(&mean_check(stage.kind).map(|mean| mean.id.to_owned()).or_else(own)?, Subject::Lot)
    }

    /// A sampled item fails with its class, if it had a part in that. A mean must be met as well.
    pub fn verdict_on_item(&self, lot: &Inspection<'_>, stage: &Stage) -> Verdict {
        if self.is_a_classless_baseline(stage) {
            return self.verdict_on_the_baseline(lot);
        }
        let counted = self.counted(stage);
        let by_tags = counted.map(|(tally, item)| match (tally.verdict, item.failed) {
            (verdict @ (Verdict::Fail | Verdict::Inconclusive), 1..) => verdict,
            _ if item.untested > 0 => Verdict::Inconclusive,
            _ if item.passed + item.failed == 0 => Verdict::Skipped,
            _ => Verdict::Pass,
        });
        let needs_one = counted.is_none() || lot.suite.mean_of(stage).is_some();
        let of_the_lot = self.of_the_lot(lot, stage).map(CheckResult::verdict);
        let of_the_lot = of_the_lot.or(needs_one.then_some(Verdict::Inconclusive));
        by_tags.max(of_the_lot).unwrap_or(Verdict::Inconclusive)
    }

    /// By the classes that its dead tags count in (ruling D18).
    fn verdict_on_the_baseline(&self, lot: &Inspection<'_>) -> Verdict {
        let of_classes =
            self.tallies.iter().filter(|tally| tally.dead > 0).map(|tally| tally.verdict);
        let is_due = |at| lot.due_at(at).next().is_some();
        let is_open = lot.stage_of_kind(StageKind::Baseline).is_some_and(is_due);
        of_classes.chain(is_open.then_some(Verdict::Inconclusive)).fold(Verdict::Pass, Verdict::max)
    }
}
