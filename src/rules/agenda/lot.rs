//! An inspection's agenda: an item for each stage that has work left, in the suite's order.

use std::collections::{BTreeSet, HashMap};

use super::{Agenda, Batch, Step, Task};
use crate::base::text::{Text, text};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Repair;
use crate::rules::entry::OpenQuestion;
use crate::rules::inspection::{
    Inspection, InvalidReason, SampledTag, Shortfall, StageRecord, TagState,
};
use crate::rules::results::LotResults;

struct Planner<'i, 'a> {
    lot: &'i Inspection<'a>,
    /// The stage that each tag goes to next, by position.
    next: HashMap<u32, usize>,
}

pub fn of_lot(lot: &Inspection<'_>) -> Agenda {
    let next =
        lot.tags.iter().filter_map(|tag| Some((tag.position, lot.next_stage(tag)?))).collect();
    let planner = Planner { lot, next };
    let mut items = Vec::from_iter(planner.further_draw());
    items.extend(lot.stages.iter().filter_map(|at| planner.stage_item(at)));

    // What is asked at the baseline decides which of the later stages apply.
    let baseline = lot.stage_of_kind(StageKind::Baseline).map(|at| at.index);
    if items.iter().any(|item| item.stage == baseline && matches!(item.step, Step::Enter(_))) {
        let later = items.iter_mut().filter(|item| item.stage > baseline);
        later.for_each(|item| item.behind = baseline);
    }
    items.extend(planner.restoring());

    // Until a chamber's tags have been tested, the antenna is in there with them.
    let is_under_way = |item: &&Task| {
        let is_in_a_chamber = item.stage.is_some_and(|stage| lot.stages[stage].stage.in_chamber);
        is_in_a_chamber && item.behind.is_none() && item.step.round().is_some()
    };
    if let Some(chamber) = items.iter().find(is_under_way).map(|item| item.stage) {
        let elsewhere = items
            .iter_mut()
            .filter(|item| item.step.needs_a_reader() && item.step.round().is_none());
        elsewhere.for_each(|item| item.behind = item.behind.or(chamber));
    }
    Agenda { items }
}

fn positions<'t>(tags: impl IntoIterator<Item = &'t SampledTag<'t>>) -> Vec<u32> {
    tags.into_iter().map(|tag| tag.position).collect()
}

/// Whether a tag that is on the reader can take this stage next, without being lifted. Endurance
/// cannot: it takes long, and uses the tag up.
pub fn can_follow_at_once(stage: &Stage) -> bool {
    stage.kind.can_follow_at_once() && stage.package.is_none() && !stage.is_issued_only()
}

/// Whether another stage can follow this one on the same placement. A chamber has other conditions than the room.
pub fn can_be_followed_at_once(stage: &Stage) -> bool {
    !stage.in_chamber
}

impl<'a> Planner<'_, 'a> {
    /// A lot that is rejected already gets no more than its first reserve.
    fn further_draw(&self) -> Option<Task> {
        let used_up = self
            .lot
            .every_sample()
            .any(|sample| sample.shortfall == Some(Shortfall::ReserveUsedUp));
        let needs = match self.lot.lot.manifest {
            Some(_) => text!("more tags must be drawn; resume with --list and the packing list"),
            None => text!("more tags must be drawn"),
        };
        (used_up && !LotResults::from_inspection(self.lot).is_rejected())
            .then(|| Task::new(text!("The draw"), needs, Step::DrawMore))
    }

    fn stage_item(&self, at: &StageRecord<'a>) -> Option<Task> {
        let due: Vec<&SampledTag<'a>> = self.lot.due_at(at).collect();
        let (open, too_early): (Vec<_>, Vec<_>) =
            self.lot.empty_slots(at).into_iter().partition(|slot| slot.too_early.is_none());
        let (entries, tags) = (
            open.len() + too_early.len(),
            if at.stage.kind.takes_readings() { due.len() } else { 0 },
        );
        let needs = match (entries, tags) {
            (0, 0) => return None,
            (1, 0) => text!("1 entry to make"),
            (0, 1) => text!("1 tag to test"),
            (_, 0) => text!("{entries} entries to make", entries),
            (0, _) => text!("{tags} tags to test", tags),
            _ => text!("{entries} entries to make and {tags} tags to test", entries, tags),
        };
        let open_questions: Vec<OpenQuestion> = open.into_iter().map(|slot| slot.asked).collect();
        let mut item = Task {
            stage: Some(at.index),
            ..Task::new(at.stage.heading(), needs, Step::Enter(Vec::new()))
        };
        if at.stage.kind.is_timed() {
            self.plan_round(at, &due, open_questions, &mut item);
        } else if tags > 0 {
            let ready = self.ready(at, &due);
            item.behind = self.first_stage_of(&due).filter(|_| ready.is_empty());
            item.step = self.reading(at, None, &ready);
        } else {
            let at_hand = self.at_hand(at, &due, open_questions);
            let concerned = if due.is_empty() { self.lot.tags.iter().collect() } else { due };
            item.behind = self.first_stage_of(&concerned).filter(|_| at_hand.is_empty());
            item.step = Step::Enter(at_hand);
        }
        Some(item)
    }

    /// The blanks that can be filled in now, since their tags are not away or still to be prepared.
    fn at_hand(
        &self,
        at: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
        mut open_questions: Vec<OpenQuestion>,
    ) -> Vec<OpenQuestion> {
        let is_at_hand = |tag: &&&SampledTag<'a>| {
            let Some(&next) = self.next.get(&tag.position) else { return true };
            if !matches!(tag.states[next], TagState::InRound(_)) {
                return next >= at.index;
            }
            // Tags that rest in the test room can be looked at, though not measured (clause 8.1).
            self.lot.stages[next].stage.kind == StageKind::Conditioning
                && at.stage.kind != StageKind::Size
        };
        let tags: BTreeSet<u32> = due.iter().filter(is_at_hand).map(|tag| tag.position).collect();
        // The baseline may yet show that the lot is unissued, or of the other package.
        let is_unsure = at.stage.is_issued_only() || at.stage.package.is_some();
        let baseline = self.lot.stage_of_kind(StageKind::Baseline);
        if is_unsure && baseline.is_some_and(|baseline| self.lot.due_at(baseline).next().is_some())
        {
            return Vec::new();
        }
        if at.stage.kind == StageKind::Room && self.next.values().any(|&next| next < at.index) {
            return Vec::new();
        }
        open_questions
            .retain(|asked| asked.position.is_none_or(|position| tags.contains(&position)));
        open_questions
    }

    fn ready<'t>(
        &self,
        at: &StageRecord<'_>,
        due: &[&'t SampledTag<'a>],
    ) -> Vec<&'t SampledTag<'a>> {
        due.iter().copied().filter(|tag| self.next.get(&tag.position) == Some(&at.index)).collect()
    }

    /// The earliest stage that any of these tags goes to next.
    fn first_stage_of(&self, tags: &[&SampledTag<'_>]) -> Option<usize> {
        tags.iter().filter_map(|tag| self.next.get(&tag.position)).min().copied()
    }

    fn plan_round(
        &self,
        at: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
        mut open_questions: Vec<OpenQuestion>,
        item: &mut Task,
    ) {
        let ready = self.ready(at, due);
        let round_of = |tag: &&SampledTag<'_>| match tag.states[at.index] {
            TagState::InRound(round) => Some(round),
            _ => None,
        };
        if let Some(number) = ready.iter().filter_map(round_of).min() {
            open_questions.retain(|asked| asked.round == Some(number));
            item.not_before =
                open_questions.first().and_then(|asked| at.round(number).due(&asked.question));
            let in_it: Vec<_> =
                ready.into_iter().filter(|tag| round_of(tag) == Some(number)).collect();
            item.step = if open_questions.is_empty() {
                self.reading(at, Some(number), &in_it)
            } else {
                Step::Enter(open_questions)
            };
            return;
        }
        // A round waits for its stragglers to catch up, so that the chamber runs once for them all.
        item.behind =
            self.first_stage_of(due).filter(|&first| first < at.index || ready.is_empty());
        let after = self.why_again(at, due);
        if let Some(why) = &after {
            item.needs = text!(
                "to be done again for {tags} tags, or its entries corrected: {why}",
                tags = due.len(),
                why
            );
        }
        let is_exposure = at.stage.kind == StageKind::Exposure;
        item.step = match positions(
            ready.iter().copied().filter(|tag| is_exposure && self.lot.lacks_pattern(tag)),
        ) {
            bare if bare.is_empty() => Step::OpenRound { tags: positions(ready), after },
            bare => Step::WritePattern(bare),
        };
    }

    /// Also where the last round broke all of its tags, so that an oven at fault is not fed more unasked.
    fn why_again(&self, at: &StageRecord<'a>, due: &[&SampledTag<'a>]) -> Option<Text> {
        let own = due.iter().find_map(|tag| match tag.states[at.index] {
            TagState::Void { doubt, round, .. } => {
                Some((doubt, round.map(|round| at.round(round))))
            }
            _ => None,
        });
        let last = at.rounds.last().filter(|round| round.done.is_some() && !round.is_met());
        let (doubt, round) =
            own.or(last
                .map(|round| (InvalidReason::ConditionsMissed { too_harsh: false }, Some(round))))?;
        Some(doubt.describe(self.lot, round))
    }

    fn reading(&self, at: &StageRecord<'a>, round: Option<u32>, tags: &[&SampledTag<'a>]) -> Step {
        let will_not_count = round.is_some_and(|round| !at.round(round).is_met());
        let has_more = |tag: &&&SampledTag<'a>| {
            will_not_count || self.has_exposures_to_come(tag, Some(at.index))
        };
        let with_exposures_to_come = tags.iter().filter(has_more).map(|tag| tag.position).collect();
        let mut batch = Batch {
            round,
            tags: positions(tags.iter().copied()),
            with_exposures_to_come,
            ..Batch::default()
        };
        for tag in tags.iter().filter(|_| can_be_followed_at_once(at.stage)) {
            let others = self.lot.stages_to_come(tag).filter(|other| other.index != at.index);
            for other in others.take_while(|other| can_follow_at_once(other.stage)) {
                batch.further.entry(other.index).or_default().insert(tag.position);
            }
        }
        let mean = self.lot.stage_of_kind(StageKind::Range).and_then(|range| range.mean.as_ref());
        let in_the_mean = mean.into_iter().flat_map(|mean| &mean.held);
        batch.need_a_distance = in_the_mean.map(|&tag| self.lot.tags[tag].position).collect();
        Step::Read(batch)
    }

    fn has_exposures_to_come(&self, tag: &SampledTag<'a>, besides: Option<usize>) -> bool {
        let exposures = self.lot.stages.iter().filter(|at| at.stage.kind == StageKind::Exposure);
        exposures.filter(|at| Some(at.index) != besides).any(|at| self.lot.is_due(at, tag))
    }

    /// A run that leaves a tag or a reader altered is not finished. A lost tag is past helping.
    fn restoring(&self) -> Vec<Task> {
        let evidence = self.lot.evidence;
        let mut items = Vec::new();
        let finished_with = |&position: &u32| {
            self.lot.tag(position).is_none_or(|tag| !self.has_exposures_to_come(tag, None))
        };
        let mut altered: BTreeSet<u32> =
            evidence.patterns.keys().copied().filter(finished_with).collect();
        for open in &self.lot.record.repairs {
            match &open.repair {
                Repair::Tag(backup)
                    if let Some(position) = backup.tag.and_then(|id| evidence.position_of(id)) =>
                {
                    altered.insert(position);
                }
                other => items.push(Task::mending(other)),
            }
        }
        altered.retain(|position| !evidence.withdrawn.contains_key(position));
        if !altered.is_empty() {
            let title = text!("Tags {tags}", tags = Text::list(&altered));
            let needs = text!("left altered; resume, and put them on the reader to be restored");
            items.push(Task::new(title, needs, Step::RestoreTags(altered.into_iter().collect())));
        }
        items
    }
}
