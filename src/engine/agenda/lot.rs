//! An inspection's agenda: an item for each stage that has work left, in the suite's order.

use std::collections::{BTreeSet, HashMap};

use super::{Agenda, Item, Step};
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::engine::entry::Blank;
use crate::engine::inspection::{Doubt, Inspection, SampledTag, Shortfall, StageRecord, Standing};
use crate::engine::judge;
use crate::journal::Repair;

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
    Agenda { items }
}

fn positions<'t>(tags: impl IntoIterator<Item = &'t SampledTag<'t>>) -> Vec<u32> {
    tags.into_iter().map(|tag| tag.position).collect()
}

impl<'a> Planner<'_, 'a> {
    /// A lot that is rejected already gets no more than its first reserve.
    fn further_draw(&self) -> Option<Item> {
        let mut samples =
            self.lot.samples.iter().chain(self.lot.stages.iter().flat_map(|at| &at.mean));
        let used_up = samples.any(|sample| sample.shortfall == Some(Shortfall::ReserveUsedUp));
        let needs = match self.lot.lot.manifest {
            Some(_) => text!("more tags must be drawn; resume with --list and the packing list"),
            None => text!("more tags must be drawn"),
        };
        (used_up && !judge::is_rejected(self.lot))
            .then(|| Item::new(text!("The draw"), needs, Step::DrawMore))
    }

    fn stage_item(&self, at: &StageRecord<'a>) -> Option<Item> {
        let due: Vec<&SampledTag<'a>> = self.lot.due_at(at).collect();
        let unfilled = self.lot.slots(at).into_iter().filter(|slot| slot.value.is_none());
        let (open, too_early): (Vec<_>, Vec<_>) =
            unfilled.partition(|slot| slot.too_early.is_none());
        let (entries, tags) = (
            open.len() + too_early.len(),
            if at.stage.kind.takes_readings() { due.len() } else { 0 },
        );
        let needs = match (entries, tags) {
            (0, 0) => return None,
            (_, 0) => text!("{entries} entries to make", entries),
            (0, _) => text!("{tags} tags to test", tags),
            _ => text!("{entries} entries to make and {tags} tags to test", entries, tags),
        };
        let blanks: Vec<Blank> = open.into_iter().map(|slot| slot.blank).collect();
        let mut item = Item {
            stage: Some(at.index),
            ..Item::new(at.stage.heading(), needs, Step::Enter(Vec::new()))
        };
        if at.stage.kind.is_timed() {
            self.plan_round(at, &due, blanks, &mut item);
        } else if tags > 0 {
            let ready = self.ready(at, &due);
            (item.behind, item.step) =
                (self.blocker(at, &due, ready.is_empty()), self.reading(at, None, &ready));
        } else {
            let concerned = if due.is_empty() { self.lot.tags.iter().collect() } else { due };
            (item.behind, item.step) =
                (self.blocker(at, &concerned, blanks.is_empty()), Step::Enter(blanks));
        }
        Some(item)
    }

    fn ready<'t>(
        &self,
        at: &StageRecord<'_>,
        due: &[&'t SampledTag<'a>],
    ) -> Vec<&'t SampledTag<'a>> {
        due.iter().copied().filter(|tag| self.next.get(&tag.position) == Some(&at.index)).collect()
    }

    /// A stage waits for its stragglers to catch up, so that the chamber runs once for them all.
    /// It waits for a later stage only if it has nothing to go on with.
    fn blocker(
        &self,
        at: &StageRecord<'_>,
        tags: &[&SampledTag<'_>],
        is_idle: bool,
    ) -> Option<usize> {
        let first = tags.iter().filter_map(|tag| self.next.get(&tag.position)).min().copied();
        first.filter(|&first| first < at.index || is_idle)
    }

    fn plan_round(
        &self,
        at: &StageRecord<'a>,
        due: &[&SampledTag<'a>],
        mut blanks: Vec<Blank>,
        item: &mut Item,
    ) {
        let ready = self.ready(at, due);
        let round_of = |tag: &&SampledTag<'_>| match tag.standings[at.index] {
            Standing::InRound(round) => Some(round),
            _ => None,
        };
        if let Some(number) = ready.iter().filter_map(round_of).min() {
            blanks.retain(|blank| blank.round == Some(number));
            item.not_before =
                blanks.first().and_then(|blank| at.round(number).due(&blank.question));
            let in_it: Vec<_> =
                ready.into_iter().filter(|tag| round_of(tag) == Some(number)).collect();
            item.step = if blanks.is_empty() {
                self.reading(at, Some(number), &in_it)
            } else {
                Step::Enter(blanks)
            };
            return;
        }
        item.behind = self.blocker(at, due, ready.is_empty());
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
        let own = due.iter().find_map(|tag| match tag.standings[at.index] {
            Standing::Void { doubt, round, .. } => {
                Some((doubt, round.map(|round| at.round(round))))
            }
            _ => None,
        });
        let last = at.rounds.last().filter(|round| round.done.is_some() && !round.is_met());
        let (doubt, round) =
            own.or(last.map(|round| (Doubt::ConditionsMissed { too_harsh: false }, Some(round))))?;
        Some(doubt.describe(self.lot, round))
    }

    fn reading(&self, at: &StageRecord<'a>, round: Option<u32>, tags: &[&SampledTag<'a>]) -> Step {
        let will_not_count = round.is_some_and(|round| !at.round(round).is_met());
        let has_more = |tag: &&&SampledTag<'a>| {
            will_not_count || self.has_exposures_to_come(tag, Some(at.index))
        };
        let with_exposures_to_come = tags.iter().filter(has_more).map(|tag| tag.position).collect();
        Step::Read { round, tags: positions(tags.iter().copied()), with_exposures_to_come }
    }

    fn has_exposures_to_come(&self, tag: &SampledTag<'a>, besides: Option<usize>) -> bool {
        let exposures = self.lot.stages.iter().filter(|at| at.stage.kind == StageKind::Exposure);
        exposures.filter(|at| Some(at.index) != besides).any(|at| self.lot.is_due(at, tag))
    }

    /// A run that leaves a tag or a reader altered is not finished. A lost tag is past helping.
    fn restoring(&self) -> Vec<Item> {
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
                other => items.push(Item::mending(other)),
            }
        }
        altered.retain(|position| !evidence.withdrawn.contains_key(position));
        if !altered.is_empty() {
            let title = text!("Tags {tags}", tags = Text::list(&altered));
            let needs = text!("left altered; resume, and put them on the reader to be restored");
            items.push(Item::new(title, needs, Step::RestoreTags(altered.into_iter().collect())));
        }
        items
    }
}
