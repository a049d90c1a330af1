//! This module chooses the next task of the agenda, so that the operator does not wait while there is
//! work.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use jiff::Timestamp;

use crate::journal::Order;
use crate::rules::agenda::{Agenda, Step, Task};

/// The stage and the kind of step of a task. They identify the task when the agenda is recomputed.
pub type TaskKey = (Option<usize>, Discriminant<Step>);
/// A value that changes whenever the record advances.
pub type ProgressMarker = (Order, usize);

pub fn task_key(task: &Task) -> TaskKey {
    (task.stage, discriminant(&task.step))
}

/// Chooses tasks, and remembers the ones that were postponed.
#[derive(Default)]
pub struct Scheduler {
    /// Each postponed task, with the record's progress at the time.
    postponed: HashMap<TaskKey, ProgressMarker>,
}

/// The task to do now, with what the operator should know about the other tasks.
pub struct NextTask<'i> {
    pub task: &'i Task,
    /// The task whose dwell or rest ends first. It may be the same as `task`.
    pub awaited: Option<&'i Task>,
    /// The other tasks that could be done now.
    pub others: Vec<&'i Task>,
}

impl Scheduler {
    pub fn postpone(&mut self, task: &Task, marker: ProgressMarker) {
        self.postponed.insert(task_key(task), marker);
    }

    /// Chooses the next task, or returns `None` if the sitting has nothing more to do.
    ///
    /// Work that can be done now comes first, and then the wait that ends soonest. Last comes a round
    /// that was postponed while its tags were away, if something else has been done since.
    pub fn next<'i>(
        &mut self,
        agenda: &'i Agenda,
        now: Timestamp,
        marker: ProgressMarker,
    ) -> Option<NextTask<'i>> {
        let (postponed, offered): (Vec<_>, Vec<_>) = agenda
            .ready()
            .into_iter()
            .partition(|task| self.postponed.contains_key(&task_key(task)));
        let (waiting, mut work): (Vec<_>, Vec<_>) =
            offered.into_iter().partition(|task| task.is_waiting(now));
        let awaited = waiting.into_iter().min_by_key(|task| task.not_before);
        let may_be_back = |task: &&Task| {
            matches!(task.step, Step::Enter(_))
                && task.step.round().is_some()
                && self.postponed[&task_key(task)] != marker
        };
        let task = if work.is_empty() {
            awaited.or(postponed.into_iter().find(may_be_back))?
        } else {
            work.remove(0)
        };
        self.postponed.remove(&task_key(task));
        Some(NextTask { task, awaited, others: work })
    }
}
