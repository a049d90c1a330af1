//! Which tags each class and each mean holds: the first of the draw that can give it a result
//! (rulings D12, D18 and D19), and which stage each tag goes to next.

use super::{Damage, Inspection, SampledTag, StageRecord, TagState};
use crate::base::tag::TagId;
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::Drawn;

#[derive(Debug, Clone, Default)]
pub struct Sample {
    /// Indices into [`Inspection::tags`].
    pub held: Vec<usize>,
    /// Those whose place another has taken. What they had already failed still counts.
    pub replaced: Vec<usize>,
    /// How many it should hold.
    pub size: u32,
    pub shortfall: Option<Shortfall>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// The lot has more tags, which have yet to be drawn.
    ReserveUsedUp,
    LotUsedUp,
}

impl<'a> Inspection<'a> {
    pub(super) fn fill_samples(&mut self) {
        // A lab may take its reference tag from the lot, so the reserve may name it.
        let references: Vec<TagId> =
            self.record.references.iter().flat_map(|id| id.names()).collect();
        let is_reference = |drawn: &&Drawn| drawn.id.is_some_and(|id| references.contains(&id));
        let draw: Vec<u32> = self
            .evidence
            .drawn
            .iter()
            .filter(|drawn| !is_reference(drawn))
            .map(|drawn| drawn.position)
            .collect();
        for class in &self.suite.classes {
            let size = self.lot.class(&class.name).map_or(0, |planned| planned.plan.n);
            let sample = self.fill(&draw, size, |this, tag| this.stays_in(class, tag));
            self.suite.stages_of(class).for_each(|(stage, _)| self.enlist(&sample, stage));
            self.samples.push(sample);
        }
        for (index, stage) in self.suite.stages.iter().enumerate() {
            let Some(size) = self.suite.mean_of(stage) else { continue };
            let gives_a_value = |_: &Self, tag: &SampledTag<'_>| match &tag.states[index] {
                trial if trial.is_a_trial() => tag.can_be_read(),
                TagState::Read(reading) => !reading.outcome.measurements.is_empty(),
                TagState::NotApplicable => false,
                _ => tag.can_be_read(),
            };
            if !self.is_for_other_tags(stage) {
                let sample = self.fill(&draw, size.min(self.lot.size), gives_a_value);
                self.enlist(&sample, index);
                for &held in &sample.held {
                    self.tags[held].owes_a_distance |= self.tags[held].states[index].is_a_trial();
                }
                self.stages[index].mean = Some(sample);
            }
        }
        for tag in &mut self.tags {
            let is_needed = tag.takes.contains(&true);
            let for_every_tag = self.stages.iter().filter(|at| !at.stage.kind.is_sampled());
            for_every_tag.for_each(|at| tag.takes[at.index] = is_needed);
        }
    }

    fn fill(
        &mut self,
        draw: &[u32],
        size: u32,
        stays: impl Fn(&Self, &SampledTag<'a>) -> bool,
    ) -> Sample {
        let mut sample = Sample { size, ..Sample::default() };
        self.follow_all(
            draw.get(self.tags.len()..draw.len().min(size as usize)).unwrap_or_default(),
        );
        for (index, &position) in draw.iter().enumerate() {
            if sample.held.len() == size as usize {
                break;
            }
            if index == self.tags.len() {
                self.follow_all(&[position]);
            }
            if stays(self, &self.tags[index]) { &mut sample.held } else { &mut sample.replaced }
                .push(index);
        }
        let more_in_the_lot = self.evidence.drawn.len() < self.lot.size as usize;
        let shortfall =
            if more_in_the_lot { Shortfall::ReserveUsedUp } else { Shortfall::LotUsedUp };
        sample.shortfall = (sample.held.len() < size as usize).then_some(shortfall);
        sample
    }

    /// Evidence is kept by position, and is much quicker to go through in that order.
    fn follow_all(&mut self, drawn: &[u32]) {
        let mut by_position: Vec<(u32, usize)> = drawn.iter().copied().zip(0..).collect();
        by_position.sort_unstable();
        let mut followed = Vec::from_iter(drawn.iter().map(|_| None));
        for (position, index) in by_position {
            followed[index] = Some(self.follow(position));
        }
        self.tags.extend(followed.into_iter().flatten());
    }

    fn enlist(&mut self, sample: &Sample, stage: usize) {
        sample.held.iter().for_each(|&tag| self.tags[tag].takes[stage] = true);
    }

    fn stays_in(&self, class: &Class, tag: &SampledTag<'_>) -> bool {
        let needs_it_sound = |&(index, stage): &(usize, &Stage)| {
            stage.kind.needs_a_working_tag() && !tag.states[index].is_settled()
        };
        let has_shown_enough = || !self.suite.stages_of(class).any(|stage| needs_it_sound(&stage));
        match tag.damage {
            _ if tag.is_withdrawn => false,
            None => true,
            Some(Damage::Broken(stage)) if self.is_in(class, stage) => false,
            Some(damage) => self.counts_in(class, damage) || has_shown_enough(),
        }
    }

    fn is_in(&self, class: &Class, stage: usize) -> bool {
        self.stages[stage].stage.class.as_ref() == Some(&class.name)
    }

    /// Whether a tag with this harm is nonconforming in the class, whatever else it does there.
    pub fn counts_in(&self, class: &Class, damage: Damage) -> bool {
        match damage {
            Damage::Dead => self.suite.counts_dead_tags(class),
            Damage::Spoilt(stage) => self.is_in(class, stage),
            Damage::Broken(_) => false,
        }
    }

    /// Whether the tag already counts as nonconforming in this stage's class, through its harm.
    pub fn already_counts(&self, at: &StageRecord<'_>, tag: &SampledTag<'_>) -> bool {
        let class = at.stage.class.as_deref().and_then(|name| self.suite.class(name));
        class.zip(tag.damage).is_some_and(|(class, damage)| self.counts_in(class, damage))
    }

    /// Whether something is still to be done with this tag at this stage.
    pub fn is_due(&self, at: &StageRecord<'_>, tag: &SampledTag<'_>) -> bool {
        use StageKind::*;
        let state = &tag.states[at.index];
        let can_take_it = match at.stage.kind {
            // It is judged from the baseline, and has no work of its own.
            DataFormat => false,
            Size | Visual | Colour => {
                matches!(state, TagState::Due) && !self.already_counts(at, tag)
            }
            Conditioning | Baseline | Timing | Range | UhfRead | UhfWrite | Exposure | Lock
            | Endurance | Observation | Declaration | Room => tag.can_be_read(),
        };
        // A tag that has been exposed is read for it while anything else still needs it, even if a
        // correction has taken it out of this class. Otherwise its damage would be found elsewhere.
        let is_owed_a_reading = matches!(state, TagState::InRound(_)) && tag.takes.contains(&true);
        let is_open = !state.is_settled() || (tag.owes_a_distance && state.is_a_trial());
        (tag.takes(at) || is_owed_a_reading) && is_open && can_take_it
    }

    pub fn due_at<'s>(
        &'s self,
        at: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s SampledTag<'a>> + Clone {
        self.tags.iter().filter(move |tag| self.is_due(at, tag))
    }

    /// Of conditioning and readings, in the suite's order.
    pub fn stages_to_come<'s>(
        &'s self,
        tag: &'s SampledTag<'_>,
    ) -> impl Iterator<Item = &'s StageRecord<'a>> {
        let in_turn = |at: &&StageRecord<'_>| {
            at.stage.kind.takes_readings() || at.stage.kind == StageKind::Conditioning
        };
        self.stages.iter().filter(in_turn).filter(move |at| self.is_due(at, tag))
    }

    /// The index of the one stage of conditioning or readings that the tag may go to now. That is
    /// the first that is due, except that a tag which has been exposed is read for that before
    /// anything else is done to it.
    pub fn next_stage(&self, tag: &SampledTag<'_>) -> Option<usize> {
        let due = || self.stages_to_come(tag);
        let first = due().next()?;
        let unaccounted_since = |at: &StageRecord<'_>| {
            let round = match &tag.states[at.index] {
                TagState::InRound(round)
                | TagState::Void { round: Some(round), reading: None, .. } => *round,
                TagState::Void { round: Some(round), reading: Some(reading), .. }
                    if reading.spoilt =>
                {
                    *round
                }
                _ => return None,
            };
            Some((at.round(round).log.opened, at.index))
        };
        let exposed =
            due().filter_map(unaccounted_since).min().filter(|_| first.stage.kind.is_sampled());
        Some(exposed.map_or(first.index, |(_, stage)| stage))
    }
}
