//! This module reduces a judgement to what a screen shows. The result borrows nothing, so it can be sent
//! between threads.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use serde::Serialize;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::report::ClassRow;
use crate::report::{CauseRow, RunSummary, RunView, frame_lines, measurement_line};
use crate::rules::agenda::{Step, Task};
use crate::rules::inspection::{Inspection, SampledTag, StageRecord};
use crate::rules::judge::StageProgress;

/// The state of a run, as the station shows it. The templates read its fields by name.
#[derive(Debug, Serialize)]
pub struct Overview {
    #[serde(flatten)]
    pub summary: RunSummary,
    pub is_finished: bool,
    /// The run's conclusion, as a full sentence.
    pub sentence: Text,
    pub caveats: Vec<Text>,
    /// The positions of the sample's tags, in ascending order.
    pub tags: Vec<u32>,
    pub classes: Vec<ClassCount>,
    pub cause_headings: [Text; 5],
    pub causes: Vec<CauseRow>,
    pub has_suspects_to_waive: bool,
    pub stages: Vec<StageLine>,
    /// The error of each rig that does not work.
    pub rig_faults: Vec<Text>,
    /// The tasks that can be done now, and the dwells that are in progress.
    pub ready: Vec<TaskLine>,
    /// Whether the reserve is used up, so that more tags can be drawn only with the packing list.
    pub needs_its_list: bool,
    /// The checks of the readers. In a plain run, it also has the checks of the tag.
    pub checks: Vec<CheckLine>,
    /// The progress of each of `tags`, by the name of the stage. The key `None` is for the whole inspection.
    #[serde(skip)]
    marks: HashMap<Option<String>, Vec<TagProgress>>,
}

/// The progress of one tag, at one stage or in the whole inspection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TagProgress {
    Waiting,
    Done,
    /// The tag has failed at some stage.
    Failed,
    /// The tag has failed at another stage, and is still waiting for this one.
    FailedAndWaiting,
    /// The stage does not apply to the tag, or the tag has been withdrawn.
    NotApplicable,
}

/// One class's sampling plan, and its counts of nonconforming and suspect tags so far.
#[derive(Debug, Serialize)]
pub struct ClassCount {
    name: Text,
    n: u32,
    ac: u32,
    re: u32,
    nonconforming: u32,
    suspect: u32,
    verdict: Verdict,
}

/// One row in the list of stages.
#[derive(Debug, Serialize)]
pub struct StageLine {
    name: String,
    title: Text,
    /// The stage's next task, or `None` if the stage is done.
    work: Option<TaskLine>,
    /// The worst verdict among the stage's results.
    verdict: Verdict,
    failures: usize,
    takes_entries: bool,
    takes_a_log: bool,
    can_be_retested: bool,
}

/// A task of the agenda, as a screen shows it.
#[derive(Debug, Serialize)]
pub struct TaskLine {
    title: Text,
    needs: Text,
    not_before: Option<Timestamp>,
}

/// One row in the list of checks.
#[derive(Debug, Serialize)]
pub struct CheckLine {
    id: String,
    title: Text,
    clause: String,
    verdict: Verdict,
    /// The verdict in words.
    word: Text,
    is_pending: bool,
    message: Text,
    /// The check's measurements and warnings.
    details: Vec<Text>,
    /// For each exchange, the frame sent, the frame expected and the frame received.
    frames: Vec<[Text; 3]>,
    rulings: Vec<String>,
}

impl TagProgress {
    /// Returns the progress after a new reading that the overview does not include yet.
    pub(super) fn with_reading(self, verdict: Verdict, is_of_this_stage: bool) -> Self {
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
    pub fn from_view(view: &RunView<'_>) -> Self {
        let (record, summary) = (view.record, RunSummary::from_view(view));
        let failed: Vec<&CheckResult> =
            view.results.iter().filter(|result| result.verdict() == Verdict::Fail).collect();
        let (lot, conclusion) = (view.inspection.as_ref(), view.conclusion());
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
            caveats: conclusion.caveats,
            sentence: conclusion.sentence,
            tags: lot.into_iter().flat_map(by_position).map(|tag| tag.position).collect(),
            classes: view.class_rows().map(ClassCount::from_row).collect(),
            cause_headings: CauseRow::headings(),
            causes: view.cause_rows(),
            has_suspects_to_waive: view.has_suspects_to_waive(),
            stages: lot.map(|lot| stage_lines(view, lot)).unwrap_or_default(),
            rig_faults: record
                .checks
                .iter()
                .filter(is_a_rig_fault)
                .map(|result| result.outcome.message.clone())
                .collect(),
            ready: TaskLine::ready_in(view),
            needs_its_list: view.agenda.tasks.iter().any(|task| task.step == Step::DrawMore),
            checks: record.checks.iter().map(line).collect(),
            marks: lot.map(|lot| marks(lot, &failed)).unwrap_or_default(),
        }
    }

    /// Returns the tags' progress at the stage. If the stage has none, it returns that of the whole
    /// inspection.
    pub(super) fn marks_at(&self, stage: Option<&str>) -> &[TagProgress] {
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

fn marks(
    lot: &Inspection<'_>,
    failed: &[&CheckResult],
) -> HashMap<Option<String>, Vec<TagProgress>> {
    let failed: HashSet<Subject> = failed.iter().map(|result| result.subject).collect();
    let mark = |stages: &[StageRecord<'_>], tag: &SampledTag<'_>| {
        let is_waiting =
            !tag.is_withdrawn && stages.iter().any(|stage_record| lot.is_due(stage_record, tag));
        let has_taken = |stage_record: &StageRecord<'_>| {
            tag.states[stage_record.index].is_settled() && tag.is_needed_at(stage_record)
        };
        match (failed.contains(&Subject::Position(tag.position)), is_waiting) {
            (true, true) => TagProgress::FailedAndWaiting,
            (true, false) => TagProgress::Failed,
            (false, true) => TagProgress::Waiting,
            (false, false) if !tag.is_withdrawn && stages.iter().any(has_taken) => {
                TagProgress::Done
            }
            (false, false) => TagProgress::NotApplicable,
        }
    };
    let tags = by_position(lot);
    let is_per_tag = |stage_record: &&StageRecord<'_>| !stage_record.stage.kind.is_asked_once();
    let per_stage = lot.stages.iter().filter(is_per_tag).map(|stage_record| {
        (Some(stage_record.stage.name.clone()), std::slice::from_ref(stage_record))
    });
    let with_whole_inspection = per_stage.chain([(None, &lot.stages[..])]);
    with_whole_inspection
        .map(|(name, stages)| (name, tags.iter().map(|tag| mark(stages, tag)).collect()))
        .collect()
}

fn stage_lines(view: &RunView<'_>, lot: &Inspection<'_>) -> Vec<StageLine> {
    let line = |stage_record: &StageRecord<'_>| {
        let (stage, StageProgress { task, verdict, failures }) =
            (stage_record.stage, view.progress_of(lot, stage_record));
        StageLine {
            name: stage.name.clone(),
            title: stage.heading(),
            work: task.map(TaskLine::from_task),
            verdict,
            failures,
            takes_entries: stage.kind.takes_entries(),
            takes_a_log: !stage.climate_conditions().is_empty(),
            can_be_retested: stage.kind.judges_single_tags(),
        }
    };
    let applies = |stage_record: &&StageRecord<'_>| {
        !lot.is_for_other_package(stage_record.stage) && !lot.awaits_issue(stage_record.stage)
    };
    lot.stages.iter().filter(applies).map(line).collect()
}

impl ClassCount {
    fn from_row(row: ClassRow<'_, '_>) -> Self {
        let tally = row.tally;
        let plan = tally.plan.plan;
        Self {
            name: row.qualify(tally.class.heading()),
            n: plan.n,
            ac: plan.ac,
            re: plan.re,
            nonconforming: tally.nonconforming,
            suspect: tally.suspect_count(),
            verdict: tally.verdict,
        }
    }
}

impl TaskLine {
    pub fn ready_in(view: &RunView<'_>) -> Vec<Self> {
        view.agenda.ready().into_iter().map(Self::from_task).collect()
    }

    fn from_task(task: &Task) -> Self {
        Self { title: task.title.clone(), needs: task.needs.clone(), not_before: task.not_before }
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
