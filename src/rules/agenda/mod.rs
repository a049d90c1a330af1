//! This module lists the tasks that a run still needs: those that can be done now, those that are due
//! later, and those that wait for another stage.
//!
//! A run is unfinished exactly when its agenda is not empty. At least one task is then ready.

mod lot;
mod undecided;

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

pub(super) use self::lot::{can_be_followed_at_once, can_follow_at_once, for_lot};
pub use self::undecided::awaits_a_decision;
use super::entry::OpenQuestion;
use super::inspection::{Inspection, NewSample};
use crate::base::text::{Text, text};
use crate::journal::{Record, Repair, tag_name};
use crate::rules::results::kept_result;

/// The tasks that are left in a run.
#[derive(Debug, Clone, Default)]
pub struct Agenda {
    pub tasks: Vec<Task>,
    /// The tasks that will never be done, because the run was closed.
    pub dropped: Vec<Task>,
}

/// One piece of work that is left, such as the rest of a stage.
#[derive(Debug, Clone)]
pub struct Task {
    pub title: Text,
    /// A description of the work that is left, such as "3 tags to test".
    pub needs: Text,
    /// The index of the stage that the task belongs to.
    pub stage: Option<usize>,
    pub step: Step,
    /// The index of the stage that must make progress before this task can be done.
    pub blocked_by: Option<usize>,
    /// The time at which the current dwell or recovery ends.
    pub not_before: Option<Timestamp>,
}

/// The next action for a task. Tags are given by their positions.
#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Run the checks that are still inconclusive on the tag that is on the reader.
    Check,
    /// Begin a round. If it is a repeat, `after` says why the previous round was not valid.
    OpenRound { tags: Vec<u32>, after: Option<Text> },
    /// Ask the operator these questions.
    Enter(Vec<OpenQuestion>),
    /// Test these tags on a reader.
    Read(Batch),
    /// Write the test pattern to blank tags again, before an exposure is repeated.
    WritePattern(Vec<u32>),
    /// Restore sampled tags to the contents that they were received with.
    RestoreTags(Vec<u32>),
    /// Restore a reader's settings, or a tag that is not in a sample.
    RestoreOther(Repair),
    /// Draw more tags, because the reserve is used up.
    DrawMore,
    /// Have the operator confirm that these tags are in the delivery (ruling D19).
    Pick(Vec<u32>),
    /// Give the reference tag the tests that sampled tags have failed (ruling D26). Each pair is a bench and
    /// the index of a stage.
    TestReference(BTreeSet<(usize, usize)>),
    /// Give an undecided class its new sample (ruling D24).
    DrawNewSample(NewSample),
}

/// The tags that are to be put on a reader for one stage.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Batch {
    pub round: Option<u32>,
    pub tags: Vec<u32>,
    /// The tags that have more exposures to come. If they are blank, they must keep a test pattern.
    pub with_exposures_to_come: BTreeSet<u32>,
    /// The stages that can follow while a tag is still on the reader. Each stage index maps to its tags.
    pub next_stages: BTreeMap<usize, BTreeSet<u32>>,
    /// The tags whose range must be measured, for the mean. The others need only a trial at the limit
    /// (ruling D12).
    pub need_measured_range: BTreeSet<u32>,
}

/// Works out the tasks that are left in a run.
pub fn agenda(record: &Record) -> Agenda {
    let inspection = Inspection::from_record(record);
    let mut agenda = inspection.as_ref().map_or_else(|| for_plain_run(record), for_lot);
    if kept_result(record, inspection.as_ref()).is_some() {
        agenda.keep_only_repairs(record);
    }
    agenda
}

/// Whether an earlier release finished the run and nothing is left to restore. Such a run needs no sitting.
pub fn stands_as_issued(record: &Record) -> bool {
    record.possible_repairs().next().is_none()
        && kept_result(record, Inspection::from_record(record).as_ref()).is_some()
}

impl Agenda {
    /// Makes the agenda from all the work that is left. A closed run only has to restore what it changed.
    fn from_tasks(record: &Record, tasks: Vec<Task>) -> Self {
        if record.closed.is_none() {
            return Self { tasks, dropped: Vec::new() };
        }
        let (mut tasks, dropped): (Vec<_>, _) =
            tasks.into_iter().partition(|task| task.step.restores());
        tasks.iter_mut().for_each(|task| task.blocked_by = None);
        Self { tasks, dropped }
    }

    /// Removes the work that today's rules would ask of a run that an earlier release finished.
    pub(super) fn keep_only_repairs(&mut self, record: &Record) {
        self.tasks.retain(|task| task.is_an_open_repair(record));
        self.tasks.iter_mut().for_each(|task| task.blocked_by = None);
    }

    pub fn is_empty(&self) -> bool {
        self.tasks.is_empty()
    }

    /// Returns the titles of the tests that closing the run left undone or unfinished.
    pub fn untested_items(&self) -> Vec<&Text> {
        let is_a_test = |task: &&Task| {
            !matches!(task.step, Step::Pick(_) | Step::DrawMore | Step::TestReference(_))
        };
        let mut items: Vec<&Text> =
            self.dropped.iter().filter(is_a_test).map(|task| &task.title).collect();
        items.dedup();
        items
    }

    /// Returns the tasks that are not blocked. Those that continue a round come first.
    pub fn ready(&self) -> Vec<&Task> {
        let mut ready: Vec<&Task> =
            self.tasks.iter().filter(|task| task.blocked_by.is_none()).collect();
        ready.sort_by_key(|task| task.step.round().is_none());
        ready
    }
}

impl Task {
    fn new(title: Text, needs: Text, step: Step) -> Self {
        Self { title, needs, stage: None, step, blocked_by: None, not_before: None }
    }

    fn for_repair(repair: &Repair) -> Self {
        let (title, needs) = match repair {
            Repair::Tag(backup) => (
                tag_name(backup.tag),
                text!(
                    "its data has not been restored; put it on the reader and resume, or withdraw it if it is lost or broken"
                ),
            ),
            Repair::Reader { port, .. } => (
                text!("the reader on {port}", port),
                text!("its settings may have been changed; resume, or run doctor"),
            ),
        };
        Self::new(title, needs, Step::RestoreOther(repair.clone()))
    }

    /// Whether the task restores a tag or a reader, and the run has a backup that is still open.
    pub(super) fn is_an_open_repair(&self, record: &Record) -> bool {
        self.step.restores() && record.possible_repairs().next().is_some()
    }

    /// Whether the task must wait for a dwell or a recovery to end.
    pub fn is_waiting(&self, now: Timestamp) -> bool {
        self.not_before.is_some_and(|time| now < time)
    }

    pub fn summary(&self) -> Text {
        text!("{item}: {finding}", item = &self.title, finding = &self.needs)
    }
}

impl Step {
    /// Returns the number of the round that the step continues.
    pub fn round(&self) -> Option<u32> {
        match self {
            Self::Enter(open_questions) => open_questions.first()?.round,
            Self::Read(batch) => batch.round,
            _ => None,
        }
    }

    pub fn needs_a_reader(&self) -> bool {
        matches!(
            self,
            Self::Read(_) | Self::WritePattern(_) | Self::RestoreTags(_) | Self::TestReference(_)
        )
    }

    /// Whether the step restores something that a test changed.
    pub fn restores(&self) -> bool {
        matches!(self, Self::RestoreTags(_) | Self::RestoreOther(_))
    }
}

/// Works out the agenda of a plain run. A suite's checks that are inconclusive for the same reason share
/// one task.
pub(super) fn for_plain_run(record: &Record) -> Agenda {
    let mut reasons = BTreeSet::new();
    let unsettled = record.checks.iter().filter(|result| !result.verdict().is_settled());
    let checks = unsettled
        .filter(|result| reasons.insert((result.suite(), result.outcome.message.en())))
        .map(|result| {
            Task::new(Text::label(result.suite()), result.outcome.message.clone(), Step::Check)
        });
    let repairs = record.possible_repairs().map(Task::for_repair);
    Agenda::from_tasks(record, checks.chain(repairs).collect())
}
