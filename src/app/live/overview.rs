//! A judgement boiled down to what a screen shows. It borrows nothing, so it can be handed between threads.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use serde::Serialize;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::report::{RunSummary, View, frame_lines, measurement_line};
use crate::rules::agenda::{Step, Task};
use crate::rules::inspection::{Inspection, SampledTag, StageRecord};
use crate::rules::judge::StageProgress;
use crate::rules::results::Tally;

#[derive(Debug, Serialize)]
pub struct Overview {
    #[serde(flatten)]
    pub summary: RunSummary,
    pub is_finished: bool,
    pub sentence: Text,
    /// The positions of the sample, from the lowest.
    pub tags: Vec<u32>,
    pub classes: Vec<ClassCount>,
    pub stages: Vec<StageLine>,
    /// Why each rig that does not work was given up on.
    pub rig_faults: Vec<Text>,
    /// What can be done now, and dwells that are under way.
    pub ready: Vec<Work>,
    /// The reserve is used up, and more can be drawn only from the packing list.
    pub needs_its_list: bool,
    /// Of the readers, and in a plain run of the tag.
    pub checks: Vec<CheckLine>,
    /// For each of `tags`, by the name of the stage. `None` is the inspection as a whole.
    #[serde(skip)]
    marks: HashMap<Option<String>, Vec<Mark>>,
}

/// Where one tag stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Waiting,
    Done,
    /// At any stage.
    Failed,
    /// It has failed at another stage, and has this one still to take.
    FailedAndWaiting,
    /// The stage is not for it, or it has been withdrawn.
    Out,
}

#[derive(Debug, Serialize)]
pub struct ClassCount {
    name: Text,
    n: u32,
    ac: u32,
    re: u32,
    nonconforming: u32,
    verdict: Verdict,
}

#[derive(Debug, Serialize)]
pub struct StageLine {
    name: String,
    title: Text,
    /// `None` once it is done.
    work: Option<Work>,
    /// The worst of its results.
    verdict: Verdict,
    failures: usize,
    takes_entries: bool,
    takes_a_log: bool,
    can_be_retested: bool,
}

#[derive(Debug, Serialize)]
pub struct Work {
    title: Text,
    needs: Text,
    not_before: Option<Timestamp>,
}

#[derive(Debug, Serialize)]
pub struct CheckLine {
    id: String,
    title: Text,
    clause: String,
    verdict: Verdict,
    word: Text,
    is_pending: bool,
    message: Text,
    /// Its measurements and warnings.
    details: Vec<Text>,
    /// Sent, expected and received.
    frames: Vec<[Text; 3]>,
    rulings: Vec<String>,
}

impl Mark {
    /// With a reading that has only just been stored.
    pub(super) fn after(self, verdict: Verdict, is_of_this_stage: bool) -> Self {
        match (self, verdict) {
            (Self::FailedAndWaiting, Verdict::Pass | Verdict::Fail) if is_of_this_stage => {
                Self::Failed
            }
            (Self::Waiting | Self::FailedAndWaiting, Verdict::Fail) if !is_of_this_stage => {
                Self::FailedAndWaiting
            }
            (_, Verdict::Fail) => Self::Failed,
            (Self::Waiting, Verdict::Pass) if is_of_this_stage => Self::Done,
            _ => self,
        }
    }
}

impl Overview {
    pub fn from_view(view: &View<'_>) -> Self {
        let (record, summary) = (view.record, RunSummary::from_view(view));
        let failed: Vec<&CheckResult> =
            view.results.iter().filter(|result| result.verdict() == Verdict::Fail).collect();
        let lot = view.inspection.as_ref();
        let line = |result: &CheckResult| {
            CheckLine::from_result(result, record.setup.planned.contains(result))
        };
        let is_a_rig_fault = |result: &&CheckResult| {
            result.kind == CheckKind::Rig
                && !result.verdict().is_settled()
                && !record.setup.planned.contains(result)
        };
        Self {
            is_finished: summary.is_finished(),
            summary,
            sentence: view.conclusion().in_full(),
            tags: lot.into_iter().flat_map(by_position).map(|tag| tag.position).collect(),
            classes: view.tallies.iter().map(ClassCount::from_tally).collect(),
            stages: lot.map(|lot| stage_lines(view, lot)).unwrap_or_default(),
            rig_faults: record
                .checks
                .iter()
                .filter(is_a_rig_fault)
                .map(|result| result.outcome.message.clone())
                .collect(),
            ready: Work::ready_in(view),
            needs_its_list: view.agenda.items.iter().any(|item| item.step == Step::DrawMore),
            checks: record.checks.iter().map(line).collect(),
            marks: lot.map(|lot| marks(lot, &failed)).unwrap_or_default(),
        }
    }

    pub(super) fn marks_at(&self, stage: Option<&str>) -> &[Mark] {
        self.marks
            .get(&stage.map(str::to_owned))
            .or(self.marks.get(&None))
            .map_or(&[], Vec::as_slice)
    }
}

fn by_position<'l, 'a>(lot: &'l Inspection<'a>) -> Vec<&'l SampledTag<'a>> {
    let mut tags: Vec<_> = lot.tags.iter().collect();
    tags.sort_unstable_by_key(|tag| tag.position);
    tags
}

fn marks(lot: &Inspection<'_>, failed: &[&CheckResult]) -> HashMap<Option<String>, Vec<Mark>> {
    let failed: HashSet<Subject> = failed.iter().map(|result| result.subject).collect();
    let mark = |stages: &[StageRecord<'_>], tag: &SampledTag<'_>| {
        let is_waiting = !tag.is_withdrawn && stages.iter().any(|at| lot.is_due(at, tag));
        let has_taken = |at: &StageRecord<'_>| tag.states[at.index].is_settled() && tag.takes(at);
        match (failed.contains(&Subject::Position(tag.position)), is_waiting) {
            (true, true) => Mark::FailedAndWaiting,
            (true, false) => Mark::Failed,
            (false, true) => Mark::Waiting,
            (false, false) if !tag.is_withdrawn && stages.iter().any(has_taken) => Mark::Done,
            (false, false) => Mark::Out,
        }
    };
    let tags = by_position(lot);
    let of_tags = |at: &&StageRecord<'_>| !at.stage.kind.is_asked_once();
    let each = lot
        .stages
        .iter()
        .filter(of_tags)
        .map(|at| (Some(at.stage.name.clone()), std::slice::from_ref(at)));
    let with_the_whole = each.chain([(None, &lot.stages[..])]);
    with_the_whole
        .map(|(name, stages)| (name, tags.iter().map(|tag| mark(stages, tag)).collect()))
        .collect()
}

fn stage_lines(view: &View<'_>, lot: &Inspection<'_>) -> Vec<StageLine> {
    let line = |at: &StageRecord<'_>| {
        let (stage, StageProgress { task, verdict, failures }) =
            (at.stage, view.progress_of(lot, at));
        StageLine {
            name: stage.name.clone(),
            title: stage.heading(),
            work: task.map(Work::from_item),
            verdict,
            failures,
            takes_entries: stage.kind.takes_entries(),
            takes_a_log: !stage.climate().is_empty(),
            can_be_retested: stage.kind.judges_single_tags(),
        }
    };
    let applies =
        |at: &&StageRecord<'_>| !lot.is_for_other_tags(at.stage) && !lot.awaits_issue(at.stage);
    lot.stages.iter().filter(applies).map(line).collect()
}

impl ClassCount {
    fn from_tally(tally: &Tally<'_>) -> Self {
        let plan = tally.plan.plan;
        Self {
            name: tally.class.heading(),
            n: plan.n,
            ac: plan.ac,
            re: plan.re,
            nonconforming: tally.nonconforming,
            verdict: tally.verdict,
        }
    }
}

impl Work {
    pub fn ready_in(view: &View<'_>) -> Vec<Self> {
        view.agenda.ready().into_iter().map(Self::from_item).collect()
    }

    fn from_item(item: &Task) -> Self {
        Self { title: item.title.clone(), needs: item.needs.clone(), not_before: item.not_before }
    }
}

impl CheckLine {
    fn from_result(result: &CheckResult, is_pending: bool) -> Self {
        let outcome = &result.outcome;
        Self {
            id: result.id.clone(),
            title: Text::label(&result.title),
            clause: result.clause.to_string(),
            verdict: outcome.verdict,
            word: outcome.verdict.word(),
            is_pending,
            message: outcome.message.clone(),
            details: outcome
                .measurements
                .iter()
                .map(measurement_line)
                .chain(outcome.warnings.iter().cloned())
                .collect(),
            frames: outcome.frames.iter().map(frame_lines).collect(),
            rulings: outcome.rulings.clone(),
        }
    }
}
