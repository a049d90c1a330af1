//! This module builds the agenda of an inspection. It has one task for each stage with work left, in the
//! suite's order.

use std::collections::{BTreeSet, HashMap};

use super::{Agenda, Batch, Step, Task, undecided};
use crate::base::text::{Text, text};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Repair;
use crate::rules::entry::OpenQuestion;
use crate::rules::inspection::{
    Inspection, InvalidReason, ReferenceResult, SampledTag, Shortfall, StageRecord, TagState,
};
use crate::rules::results::LotResults;

struct Planner<'i, 'a> {
    inspection: &'i Inspection<'a>,
    /// The index of the stage that each tag goes to next, by the tag's position.
    next: HashMap<u32, usize>,
}

pub fn for_lot(inspection: &Inspection<'_>) -> Agenda {
    let next = inspection
        .tags
        .iter()
        .filter_map(|tag| Some((tag.position, inspection.next_stage(tag)?)))
        .collect();
    let planner = Planner { inspection, next };
    let mut tasks = Vec::from_iter(planner.reference_task());
    tasks.extend(undecided::new_sample_tasks(inspection));
    tasks.extend(planner.draw_task());
    tasks.extend(planner.pick_task());
    tasks.extend(
        inspection.stages.iter().filter_map(|stage_record| planner.stage_task(stage_record)),
    );

    // The answers at the baseline decide which later stages apply, so those stages wait for them.
    let baseline =
        inspection.stage_of_kind(StageKind::Baseline).map(|stage_record| stage_record.index);
    if tasks.iter().any(|task| task.stage == baseline && matches!(task.step, Step::Enter(_))) {
        let later = tasks.iter_mut().filter(|task| task.stage > baseline);
        later.for_each(|task| task.blocked_by = baseline);
    }
    tasks.extend(planner.restore_tasks());

    // The antenna stays in a chamber until the tags there are tested, so other reader work must wait.
    let is_under_way = |task: &&Task| {
        let is_in_a_chamber =
            task.stage.is_some_and(|stage| inspection.stages[stage].stage.in_chamber);
        is_in_a_chamber && task.blocked_by.is_none() && task.step.round().is_some()
    };
    if let Some(chamber) = tasks.iter().find(is_under_way).map(|task| task.stage) {
        let elsewhere = tasks
            .iter_mut()
            .filter(|task| task.step.needs_a_reader() && task.step.round().is_none());
        elsewhere.for_each(|task| task.blocked_by = task.blocked_by.or(chamber));
    }
    Agenda::from_tasks(inspection.record, tasks)
}

fn positions<'t>(tags: impl IntoIterator<Item = &'t SampledTag<'t>>) -> Vec<u32> {
    tags.into_iter().map(|tag| tag.position).collect()
}

/// Whether a tag can take this stage next while it is still on the reader. Endurance cannot follow like
/// this, because it takes long and wears the tag out.
pub fn can_follow_at_once(stage: &Stage) -> bool {
    stage.kind.can_follow_at_once() && stage.package.is_none() && !stage.is_issued_only()
}

/// Whether another stage can follow this one while the tag is still on the reader. None can follow in a
/// chamber, because its conditions are not those of the room.
pub fn can_be_followed_at_once(stage: &Stage) -> bool {
    !stage.in_chamber
}

impl<'a> Planner<'_, 'a> {
    /// Returns the task of drawing more tags, if the reserve is used up. A lot that is already rejected
    /// gets no more tags.
    fn draw_task(&self) -> Option<Task> {
        let used_up = self
            .inspection
            .every_sample()
            .any(|sample| sample.shortfall == Some(Shortfall::ReserveUsedUp));
        let needs = match self.inspection.lot.manifest {
            Some(_) => text!("more tags must be drawn; resume with --list and the packing list"),
            None => text!("more tags must be drawn"),
        };
        (used_up && !LotResults::from_inspection(self.inspection).is_rejected())
            .then(|| Task::new(text!("The draw"), needs, Step::DrawMore))
    }

    fn pick_task(&self) -> Option<Task> {
        let tags = self.inspection.tags_to_pick();
        let needs = match tags[..] {
            [] => return None,
            [position] => text!("pick tag {position} from the delivery", position),
            _ => text!("pick {count} tags from the delivery", count = tags.len()),
        };
        Some(Task::new(text!("Pick list"), needs, Step::Pick(tags)))
    }

    /// Returns the task of testing the reference tag, if any failure is waiting for that. One test serves all
    /// the failures on a bench.
    fn reference_task(&self) -> Option<Task> {
        let mut awaited = BTreeSet::new();
        for stage_record in self
            .inspection
            .stages
            .iter()
            .filter(|stage_record| stage_record.stage.kind.mean().is_some())
        {
            for reading in stage_record.log.readings.values().flatten() {
                if self.inspection.reference_result(stage_record, reading)
                    == ReferenceResult::Awaited
                {
                    awaited.extend(reading.to_confirm_on.map(|bench| (bench, stage_record.index)));
                }
            }
        }
        let &(_, stage) = awaited.first()?;
        let needs =
            text!("it must take a test that a sampled tag has failed, to show that the rig works");
        Some(Task {
            stage: Some(stage),
            ..Task::new(text!("The reference tag"), needs, Step::TestReference(awaited))
        })
    }

    /// Returns the task for a stage, or `None` if the stage has no work left.
    fn stage_task(&self, stage_record: &StageRecord<'a>) -> Option<Task> {
        let due: Vec<&SampledTag<'a>> = self.inspection.tags_due_at(stage_record).collect();
        let (open, too_early): (Vec<_>, Vec<_>) = self
            .inspection
            .empty_slots(stage_record)
            .into_iter()
            .partition(|slot| slot.too_early.is_none());
        let (entries, tags) = (
            open.len() + too_early.len(),
            if stage_record.stage.kind.takes_readings() { due.len() } else { 0 },
        );
        let needs = match (entries, tags) {
            (0, 0) => return None,
            (1, 0) => text!("1 entry to make"),
            (0, 1) => text!("1 tag to test"),
            (_, 0) => text!("{entries} entries to make", entries),
            (0, _) => text!("{tags} tags to test", tags),
            (1, 1) => text!("1 entry to make and 1 tag to test"),
            (1, _) => text!("1 entry to make and {tags} tags to test", tags),
            (_, 1) => text!("{entries} entries to make and 1 tag to test", entries),
            _ => text!("{entries} entries to make and {tags} tags to test", entries, tags),
        };
        let open_questions: Vec<OpenQuestion> = open.into_iter().map(|slot| slot.asked).collect();
        let mut task = Task {
            stage: Some(stage_record.index),
            ..Task::new(stage_record.stage.heading(), needs, Step::Enter(Vec::new()))
        };
        if stage_record.stage.kind.is_timed() {
            self.plan_round(stage_record, &due, open_questions, &mut task);
        } else if tags > 0 {
            let ready = self.ready_tags(stage_record, &due);
            task.blocked_by = self.earliest_next_stage(&due).filter(|_| ready.is_empty());
            task.step = self.read_step(stage_record, None, &ready);
        } else {
            let answerable_now = self.answerable_now(stage_record, &due, open_questions);
            let concerned =
                if due.is_empty() { self.inspection.tags.iter().collect() } else { due };
            task.blocked_by =
                self.earliest_next_stage(&concerned).filter(|_| answerable_now.is_empty());
            task.step = Step::Enter(answerable_now);
        }
        Some(task)
    }

    /// Returns the questions that can be answered now. A question must wait while its tag is in a round, or
    /// still needs an earlier stage.
    fn answerable_now(
        &self,
        stage_record: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
        mut open_questions: Vec<OpenQuestion>,
    ) -> Vec<OpenQuestion> {
        let is_available = |tag: &&&SampledTag<'a>| {
            let Some(&next) = self.next.get(&tag.position) else { return true };
            if !matches!(tag.states[next], TagState::InRound(_)) {
                return next >= stage_record.index;
            }
            // Tags that are being conditioned can be looked at, but not measured (clause 8.1).
            self.inspection.stages[next].stage.kind == StageKind::Conditioning
                && stage_record.stage.kind != StageKind::Size
        };
        let tags: BTreeSet<u32> = due.iter().filter(is_available).map(|tag| tag.position).collect();
        // The baseline may still show that the lot is unissued, or has the other package.
        let may_not_apply =
            stage_record.stage.is_issued_only() || stage_record.stage.package.is_some();
        let baseline = self.inspection.stage_of_kind(StageKind::Baseline);
        if may_not_apply
            && baseline
                .is_some_and(|baseline| self.inspection.tags_due_at(baseline).next().is_some())
        {
            return Vec::new();
        }
        if stage_record.stage.kind == StageKind::Room
            && self.next.values().any(|&next| next < stage_record.index)
        {
            return Vec::new();
        }
        open_questions
            .retain(|asked| asked.position.is_none_or(|position| tags.contains(&position)));
        open_questions
    }

    /// Returns those of the due tags for which this stage is the next one.
    fn ready_tags<'t>(
        &self,
        stage_record: &StageRecord<'_>,
        due: &[&'t SampledTag<'a>],
    ) -> Vec<&'t SampledTag<'a>> {
        due.iter()
            .copied()
            .filter(|tag| self.next.get(&tag.position) == Some(&stage_record.index))
            .collect()
    }

    /// Returns the index of the earliest stage that any of these tags goes to next.
    fn earliest_next_stage(&self, tags: &[&SampledTag<'_>]) -> Option<usize> {
        tags.iter().filter_map(|tag| self.next.get(&tag.position)).min().copied()
    }

    /// Fills in the task of a stage that has rounds. The task continues an open round, or else begins a new
    /// one.
    fn plan_round(
        &self,
        stage_record: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
        mut open_questions: Vec<OpenQuestion>,
        task: &mut Task,
    ) {
        let ready = self.ready_tags(stage_record, due);
        let round_of = |tag: &&SampledTag<'_>| match tag.states[stage_record.index] {
            TagState::InRound(round) => Some(round),
            _ => None,
        };
        if let Some(number) = ready.iter().filter_map(round_of).min() {
            open_questions.retain(|asked| asked.round == Some(number));
            task.not_before = open_questions
                .first()
                .and_then(|asked| stage_record.round(number).due(&asked.question));
            let in_round: Vec<_> =
                ready.into_iter().filter(|tag| round_of(tag) == Some(number)).collect();
            task.step = if open_questions.is_empty() {
                self.read_step(stage_record, Some(number), &in_round)
            } else {
                Step::Enter(open_questions)
            };
            return;
        }
        // A new round waits for tags that are still at earlier stages, so that the chamber runs only once.
        task.blocked_by = self
            .earliest_next_stage(due)
            .filter(|&first| first < stage_record.index || ready.is_empty());
        let after = self.reason_to_repeat(stage_record, due);
        if let Some(why) = &after {
            task.needs = match due.len() {
                1 => text!("repeat it for 1 tag, or correct its entries: {why}", why),
                tags => {
                    text!("repeat it for {tags} tags, or correct its entries: {why}", tags, why)
                }
            };
        }
        let is_exposure = stage_record.stage.kind == StageKind::Exposure;
        let without_pattern = positions(
            ready
                .iter()
                .copied()
                .filter(|tag| is_exposure && self.inspection.needs_test_pattern(tag)),
        );
        task.step = if without_pattern.is_empty() {
            Step::OpenRound { tags: positions(ready), after }
        } else {
            Step::WritePattern(without_pattern)
        };
    }

    /// Returns the reason why a round must be repeated.
    ///
    /// There is also a reason if the last round missed its conditions and all of its tags were replaced.
    /// The operator is then asked before more tags go into a faulty oven.
    fn reason_to_repeat(
        &self,
        stage_record: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
    ) -> Option<Text> {
        let from_tag = due.iter().find_map(|tag| match tag.states[stage_record.index] {
            TagState::Invalid { reason, round, .. } => {
                Some((reason, round.map(|round| stage_record.round(round))))
            }
            _ => None,
        });
        let last =
            stage_record.rounds.last().filter(|round| round.completed.is_some() && !round.is_met());
        let (reason, round) =
            from_tag.or(last.map(|round| {
                (InvalidReason::ConditionsMissed { too_harsh: false }, Some(round))
            }))?;
        Some(reason.describe(self.inspection, round))
    }

    /// Builds the step that tests these tags on a reader.
    fn read_step(
        &self,
        stage_record: &StageRecord<'a>,
        round: Option<u32>,
        tags: &[&SampledTag<'a>],
    ) -> Step {
        let will_not_count = round.is_some_and(|round| !stage_record.round(round).is_met());
        let needs_exposure = |tag: &&&SampledTag<'a>| {
            will_not_count || self.has_exposures_to_come(tag, Some(stage_record.index))
        };
        let with_exposures_to_come =
            tags.iter().filter(needs_exposure).map(|tag| tag.position).collect();
        let mut batch = Batch {
            round,
            tags: positions(tags.iter().copied()),
            with_exposures_to_come,
            ..Batch::default()
        };
        for tag in tags.iter().filter(|_| can_be_followed_at_once(stage_record.stage)) {
            let others = self
                .inspection
                .remaining_stages(tag)
                .filter(|other| other.index != stage_record.index);
            for other in others.take_while(|other| can_follow_at_once(other.stage)) {
                batch.next_stages.entry(other.index).or_default().insert(tag.position);
            }
        }
        let mean =
            self.inspection.stage_of_kind(StageKind::Range).and_then(|range| range.mean.as_ref());
        let in_the_mean = mean.into_iter().flat_map(|mean| &mean.members);
        batch.need_measured_range =
            in_the_mean.map(|&tag| self.inspection.tags[tag].position).collect();
        Step::Read(batch)
    }

    fn has_exposures_to_come(&self, tag: &SampledTag<'a>, except: Option<usize>) -> bool {
        let exposures = self
            .inspection
            .stages
            .iter()
            .filter(|stage_record| stage_record.stage.kind == StageKind::Exposure);
        exposures
            .filter(|stage_record| Some(stage_record.index) != except)
            .any(|stage_record| self.inspection.is_due(stage_record, tag))
    }

    /// Returns the tasks that restore tags and readers. A run is not finished while one of them is still
    /// changed. A withdrawn tag cannot be restored, so it is left out.
    fn restore_tasks(&self) -> Vec<Task> {
        let evidence = self.inspection.evidence;
        let mut tasks = Vec::new();
        let has_finished_exposures = |&position: &u32| {
            self.inspection.record.closed.is_some()
                || self
                    .inspection
                    .tag(position)
                    .is_none_or(|tag| !self.has_exposures_to_come(tag, None))
        };
        let mut changed: BTreeSet<u32> =
            evidence.patterns.keys().copied().filter(has_finished_exposures).collect();
        for repair in self.inspection.record.possible_repairs() {
            match repair {
                Repair::Tag(backup)
                    if let Some(position) = backup.tag.and_then(|id| evidence.position_of(id)) =>
                {
                    changed.insert(position);
                }
                other => tasks.push(Task::for_repair(other)),
            }
        }
        changed.retain(|position| !evidence.is_gone(*position));
        if !changed.is_empty() {
            let title = text!("Tags {tags}", tags = Text::list(&changed));
            let needs =
                text!("their data has not been restored; resume, and put them on the reader");
            tasks.push(Task::new(title, needs, Step::RestoreTags(changed.into_iter().collect())));
        }
        tasks
    }
}
