//! This module puts the new sample of each undecided class on the agenda (ruling D24).

use super::{Step, Task};
use crate::base::text::text;
use crate::rules::inspection::{Inspection, TagState};
use crate::rules::results::{LotResults, Tally, may_have_suspects};

/// Returns a task for each undecided class that may have a new sample. A rejected lot needs none.
pub(super) fn new_sample_tasks(inspection: &Inspection<'_>) -> Vec<Task> {
    if !may_have_suspects(inspection) {
        return Vec::new();
    }
    let results = LotResults::from_inspection(inspection);
    let task = |tally: &Tally<'_>| {
        let sample = inspection.new_sample_for(tally.class).ok()?;
        let title = text!("New sample for {class}", class = tally.class.heading());
        let needs = text!(
            "the class is undecided, with {counts}; test {size} more tags, or waive the suspects",
            counts = tally.describe_counts(),
            size = tally.plan.plan.n
        );
        let blocked_by = stage_to_finish_first(inspection, tally);
        Some(Task { blocked_by, ..Task::new(title, needs, Step::DrawNewSample(sample)) })
    };
    let undecided =
        results.tallies.iter().filter(|tally| tally.is_undecided() && !results.is_rejected());
    undecided.filter_map(task).collect()
}

/// Whether the class is undecided, and no work that is under way can decide it.
pub fn awaits_a_decision(inspection: &Inspection<'_>, tally: &Tally<'_>) -> bool {
    tally.is_undecided() && stage_to_finish_first(inspection, tally).is_none()
}

/// Returns a stage whose results may still reject the class: one at which a suspect is to be tested again, or
/// an exposure whose tags have not all been checked.
fn stage_to_finish_first(inspection: &Inspection<'_>, tally: &Tally<'_>) -> Option<usize> {
    let retested = tally.open_suspects().find_map(|suspect| {
        let tag = inspection.tag(suspect.position)?;
        let is_open = inspection.is_due(&inspection.stages[suspect.stage], tag)
            || matches!(tag.states[suspect.stage], TagState::AwaitingReference);
        is_open.then_some(suspect.stage)
    });
    let has_unchecked_tags = |&index: &usize| {
        inspection
            .tags_due_at(&inspection.stages[index])
            .any(|tag| matches!(tag.states[index], TagState::InRound(_)))
    };
    retested.or_else(|| {
        inspection.suite.stages_of(tally.class).map(|(index, _)| index).find(has_unchecked_tags)
    })
}
