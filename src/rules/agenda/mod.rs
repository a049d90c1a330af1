//! What a run still needs: what can be done now, what is due later, and what blocks the rest.
//!
//! A run is unfinished exactly when its agenda is not empty, and then at least one item is ready.

mod lot;

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;

pub(super) use self::lot::{can_be_followed_at_once, can_follow_at_once, of_lot};
use super::entry::OpenQuestion;
use super::inspection::Inspection;
use crate::base::text::{Text, text};
use crate::journal::{Record, Repair, tag_name};
use crate::rules::results::finished_in_version_1;

#[derive(Debug, Clone, Default)]
pub struct Agenda {
    pub items: Vec<Task>,
}

#[derive(Debug, Clone)]
pub struct Task {
    pub title: Text,
    pub needs: Text,
    /// The index of the stage that it belongs to.
    pub stage: Option<usize>,
    pub step: Step,
    /// The index of the stage that must get further first.
    pub behind: Option<usize>,
    /// When a dwell or a rest that is under way will be over.
    pub not_before: Option<Timestamp>,
}

/// The next thing to do about an item. Tags are given by their positions.
#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// Run the suites' unsettled checks on the tag at hand.
    Check,
    /// Begin a round. `after` is why the last one did not count.
    OpenRound {
        tags: Vec<u32>,
        after: Option<Text>,
    },
    Enter(Vec<OpenQuestion>),
    Read(Batch),
    /// Give blank tags their test pattern back, for an exposure that is to be repeated.
    WritePattern(Vec<u32>),
    /// Put sampled tags back as they were received.
    RestoreTags(Vec<u32>),
    /// Likewise for a reader, or for a tag that is not one of a sample.
    Mend(Repair),
    DrawMore,
}

/// The tags that are to be put on a reader for one stage.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Batch {
    pub round: Option<u32>,
    pub tags: Vec<u32>,
    /// Those that must leave the reader with a test pattern, if blank.
    pub with_exposures_to_come: BTreeSet<u32>,
    /// By index, the stages that some of them can take next without being lifted.
    pub further: BTreeMap<usize, BTreeSet<u32>>,
    /// Those in the mean of range. For the others a trial at the limit is enough (ruling D12).
    pub need_a_distance: BTreeSet<u32>,
}

pub fn agenda(record: &Record) -> Agenda {
    match Inspection::from_record(record) {
        Some(inspection) if finished_in_version_1(&inspection).is_some() => Agenda::default(),
        Some(inspection) => of_lot(&inspection),
        None => of_plain_run(record),
    }
}

impl Agenda {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// What can be done now. Tags that are in the midst of a round come first.
    pub fn ready(&self) -> Vec<&Task> {
        let mut ready: Vec<&Task> =
            self.items.iter().filter(|item| item.behind.is_none()).collect();
        ready.sort_by_key(|item| item.step.round().is_none());
        ready
    }
}

impl Task {
    fn new(title: Text, needs: Text, step: Step) -> Self {
        Self { title, needs, stage: None, step, behind: None, not_before: None }
    }

    fn mending(repair: &Repair) -> Self {
        let (title, needs) = match repair {
            Repair::Tag(backup) => (
                tag_name(backup.tag),
                text!("left altered; put it on the reader and resume, to restore it"),
            ),
            Repair::Reader { port, .. } => (
                text!("the reader on {port}", port),
                text!("its settings may be changed; resume, or run doctor"),
            ),
        };
        Self::new(title, needs, Step::Mend(repair.clone()))
    }

    /// Whether it has only to wait for its time.
    pub fn is_waiting(&self, now: Timestamp) -> bool {
        self.not_before.is_some_and(|time| now < time)
    }

    pub fn summary(&self) -> Text {
        text!("{item}: {why}", item = &self.title, why = &self.needs)
    }
}

impl Step {
    /// The number of the round that it goes on with.
    pub fn round(&self) -> Option<u32> {
        match self {
            Self::Enter(open_questions) => open_questions.first()?.round,
            Self::Read(batch) => batch.round,
            _ => None,
        }
    }

    pub fn needs_a_reader(&self) -> bool {
        matches!(self, Self::Read(_) | Self::WritePattern(_) | Self::RestoreTags(_))
    }

    /// Whether it puts back something that a test changed.
    pub fn restores(&self) -> bool {
        matches!(self, Self::RestoreTags(_) | Self::Mend(_))
    }
}

/// Checks that are unsettled for the same reason make one item.
pub(super) fn of_plain_run(record: &Record) -> Agenda {
    let mut reasons = BTreeSet::new();
    let unsettled = record.checks.iter().filter(|result| !result.verdict().is_settled());
    let checks = unsettled
        .filter(|result| reasons.insert((result.suite(), result.outcome.message.en())))
        .map(|result| {
            Task::new(Text::label(result.suite()), result.outcome.message.clone(), Step::Check)
        });
    let repairs = record.repairs.iter().map(|open| Task::mending(&open.repair));
    Agenda { items: checks.chain(repairs).collect() }
}
