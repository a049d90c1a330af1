//! This module chooses the tags of each class's sample and of each mean, and the stage that each tag goes
//! to next.
//!
//! A sample takes the first tags of the draw that can give it a result (rulings D12, D18 and D19).

use super::{Damage, Inspection, SampledTag, StageRecord, TagState};
use crate::base::tag::TagId;
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::DrawnTag;

/// The tags that a class or a mean is judged on. Each tag is an index into [`Inspection::tags`].
#[derive(Debug, Clone, Default)]
pub struct Sample {
    /// The tags that are in the sample now.
    pub members: Vec<usize>,
    /// The tags that others have replaced. Their earlier failures still count.
    pub replaced: Vec<usize>,
    /// The index at which the sample begins. It is above 0 only for a class's new sample, and the tags before
    /// it are then the first sample (ruling D24).
    pub start: usize,
    /// The number of tags that the sample should have.
    pub size: u32,
    /// The reason why the sample has fewer tags than it should, if it has.
    pub shortfall: Option<Shortfall>,
}

/// The reason why a sample is too small.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shortfall {
    /// The lot has more tags, but they have not been drawn yet.
    ReserveUsedUp,
    /// The lot has no more tags.
    LotUsedUp,
}

impl<'a> Inspection<'a> {
    /// Fills the sample of each class and each mean, and marks the stages at which each tag is needed.
    pub(super) fn fill_samples(&mut self) {
        let draw = self.draw();
        for class in &self.suite.classes {
            let size = self.lot.class(&class.name).map_or(0, |planned| planned.plan.n);
            let last_of_first_sample = self.evidence.new_samples.get(&class.name);
            let start = last_of_first_sample
                .and_then(|last| draw.iter().position(|position| *position == last.content))
                .map_or(0, |last| last + 1);
            let sample = self.build_sample(&draw, (start, size), |inspection, tag| {
                inspection.stays_in(class, tag)
            });
            self.suite.stages_of(class).for_each(|(stage, _)| self.mark_as_needed(&sample, stage));
            self.samples.push(sample);
        }
        for (index, stage) in self.suite.stages.iter().enumerate() {
            let Some(size) = self.suite.mean_sample_size(stage) else { continue };
            let gives_a_value = |_: &Self, tag: &SampledTag<'_>| match &tag.states[index] {
                trial if trial.is_a_trial() => tag.can_be_read(),
                TagState::Read(reading) => !reading.outcome.measurements.is_empty(),
                TagState::NotApplicable => false,
                _ => tag.can_be_read(),
            };
            if !self.is_for_other_package(stage) {
                let sample = self.build_sample(&draw, (0, size.min(self.lot.size)), gives_a_value);
                self.mark_as_needed(&sample, index);
                for &member in &sample.members {
                    self.tags[member].needs_measured_range |=
                        self.tags[member].states[index].is_a_trial();
                }
                self.stages[index].mean = Some(sample);
            }
        }
        let suite = self.suite;
        let needs_a_reader = |stage: &Stage| {
            let class = stage.class.as_deref().and_then(|name| suite.class(name));
            !stage.kind.is_entered_for_each_tag()
                || class.is_some_and(|class| suite.counts_dead_tags(class))
        };
        let needs_a_reader: Vec<bool> = suite.stages.iter().map(needs_a_reader).collect();
        for tag in &mut self.tags {
            // A tag that is only looked at or measured needs no conditioning and no baseline (ruling D24).
            let is_tested = tag
                .needed_at_stage
                .iter()
                .zip(&needs_a_reader)
                .any(|(&needed, &on_reader)| needed && on_reader);
            for (index, _) in
                suite.stages.iter().enumerate().filter(|(_, stage)| !stage.kind.is_sampled())
            {
                tag.needed_at_stage[index] = is_tested;
            }
        }
    }

    /// Returns the positions of the tags that may be sampled, in the order of the draw. A lab may take its
    /// reference tag from the lot, and that tag is left out.
    pub(super) fn draw(&self) -> Vec<u32> {
        let references: Vec<TagId> =
            self.record.references.iter().flat_map(|id| id.names()).collect();
        let is_reference = |drawn: &&DrawnTag| drawn.id.is_some_and(|id| references.contains(&id));
        self.evidence
            .drawn
            .iter()
            .filter(|drawn| !is_reference(drawn))
            .map(|drawn| drawn.position)
            .collect()
    }

    /// Builds a sample from the first `size` tags of the draw, from index `start` on, for which `stays` is true.
    fn build_sample(
        &mut self,
        draw: &[u32],
        (start, size): (usize, u32),
        stays: impl Fn(&Self, &SampledTag<'a>) -> bool,
    ) -> Sample {
        let mut sample = Sample { start, size, ..Sample::default() };
        self.add_tags(
            draw.get(self.tags.len()..draw.len().min(start + size as usize)).unwrap_or_default(),
        );
        for (index, &position) in draw.iter().enumerate().skip(start) {
            if sample.members.len() == size as usize {
                break;
            }
            if index == self.tags.len() {
                self.add_tags(&[position]);
            }
            if stays(self, &self.tags[index]) {
                sample.members.push(index);
            } else {
                sample.replaced.push(index);
            }
        }
        if sample.members.len() < size as usize {
            let more_in_the_lot = self.evidence.drawn.len() < self.lot.size as usize;
            sample.shortfall =
                Some(if more_in_the_lot { Shortfall::ReserveUsedUp } else { Shortfall::LotUsedUp });
        }
        sample
    }

    /// Works out the states of these tags, and appends the tags in the given order.
    ///
    /// They are evaluated in order of position. The evidence is stored in that order, so this is much
    /// faster.
    fn add_tags(&mut self, drawn: &[u32]) {
        let mut by_position: Vec<(u32, usize)> = drawn.iter().copied().zip(0..).collect();
        by_position.sort_unstable();
        let mut evaluated = Vec::from_iter(drawn.iter().map(|_| None));
        for (position, index) in by_position {
            evaluated[index] = Some(self.evaluate_tag(position));
        }
        self.tags.extend(evaluated.into_iter().flatten());
    }

    /// Marks every tag of the sample as needed at this stage.
    fn mark_as_needed(&mut self, sample: &Sample, stage: usize) {
        sample.members.iter().for_each(|&tag| self.tags[tag].needed_at_stage[stage] = true);
    }

    /// Whether the tag stays in the class's sample. Otherwise the next tag of the draw replaces it.
    ///
    /// A damaged tag stays if its damage counts in the class, or if the class has no reader test left for
    /// it. It never stays if the lab may have damaged it at one of the class's stages.
    pub(super) fn stays_in(&self, class: &Class, tag: &SampledTag<'_>) -> bool {
        let needs_working_tag = |&(index, stage): &(usize, &Stage)| {
            stage.kind.needs_a_working_tag() && !tag.states[index].is_settled()
        };
        let has_finished_reader_tests =
            || !self.suite.stages_of(class).any(|stage| needs_working_tag(&stage));
        match tag.damage {
            _ if tag.is_withdrawn => false,
            None => true,
            Some(Damage::LabError(stage)) if self.is_stage_of_class(class, stage) => false,
            Some(damage) => self.counts_in(class, damage) || has_finished_reader_tests(),
        }
    }

    fn is_stage_of_class(&self, class: &Class, stage: usize) -> bool {
        self.stages[stage].stage.class.as_ref() == Some(&class.name)
    }

    /// Whether this damage alone makes a tag nonconforming in the class.
    pub fn counts_in(&self, class: &Class, damage: Damage) -> bool {
        match damage {
            Damage::DeadOnReceipt => self.suite.counts_dead_tags(class),
            Damage::FailedStage(stage) => self.is_stage_of_class(class, stage),
            Damage::LabError(_) => false,
        }
    }

    /// Whether the tag's damage already makes it nonconforming in this stage's class.
    pub fn already_counts(&self, stage_record: &StageRecord<'_>, tag: &SampledTag<'_>) -> bool {
        let class = stage_record.stage.class.as_deref().and_then(|name| self.suite.class(name));
        class.zip(tag.damage).is_some_and(|(class, damage)| self.counts_in(class, damage))
    }

    /// Whether something is still to be done with this tag at this stage.
    pub fn is_due(&self, stage_record: &StageRecord<'_>, tag: &SampledTag<'_>) -> bool {
        use StageKind::*;
        let state = &tag.states[stage_record.index];
        if stage_record.stage.kind == Baseline && !tag.is_needed_at(stage_record) {
            return self.needs_its_gas_read(tag);
        }
        let can_take_stage = match stage_record.stage.kind {
            // The data is judged from the baseline reading, so this stage has no work of its own.
            DataFormat => false,
            Size | Visual | Colour => {
                matches!(state, TagState::Due) && !self.already_counts(stage_record, tag)
            }
            Conditioning | Baseline | Timing | Range | UhfRead | UhfWrite | Exposure | Lock
            | Endurance | Observation | Declaration | Room => tag.can_be_read(),
        };
        // An exposed tag must be read for that exposure if any stage still needs the tag, even if a
        // correction has removed it from this class. Otherwise its damage would be counted at another
        // stage.
        let needs_reading_after_exposure =
            matches!(state, TagState::InRound(_)) && tag.needed_at_stage.contains(&true);
        let is_open = !(state.is_settled() || matches!(state, TagState::AwaitingReference))
            || (tag.needs_measured_range && state.is_a_trial());
        (tag.is_needed_at(stage_record) || needs_reading_after_exposure)
            && is_open
            && can_take_stage
    }

    /// Whether the tag must be read only because its colour is judged by the gas that its data names.
    fn needs_its_gas_read(&self, tag: &SampledTag<'_>) -> bool {
        self.stage_of_kind(StageKind::Colour).is_some_and(|colour| tag.is_needed_at(colour))
            && self.is_unissued() != Some(true)
            && !self.has_been_read(tag.position)
    }

    /// Whether a reader has reached a verdict on the tag at the baseline, even one that does not count.
    pub fn has_been_read(&self, position: u32) -> bool {
        let readings = self
            .stage_of_kind(StageKind::Baseline)
            .map_or(&[][..], |baseline| baseline.log.readings_of(position));
        readings.iter().any(|reading| reading.outcome.verdict.is_settled())
    }

    /// Returns the tags that still have work at this stage.
    pub fn tags_due_at<'s>(
        &'s self,
        stage_record: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s SampledTag<'a>> + Clone {
        self.tags.iter().filter(move |tag| self.is_due(stage_record, tag))
    }

    /// Returns the conditioning and reader stages that the tag still needs, in the suite's order.
    pub fn remaining_stages<'s>(
        &'s self,
        tag: &'s SampledTag<'_>,
    ) -> impl Iterator<Item = &'s StageRecord<'a>> {
        let is_ordered_stage = |stage_record: &&StageRecord<'_>| {
            stage_record.stage.kind.takes_readings()
                || stage_record.stage.kind == StageKind::Conditioning
        };
        self.stages
            .iter()
            .filter(is_ordered_stage)
            .filter(move |stage_record| self.is_due(stage_record, tag))
    }

    /// Returns the index of the one conditioning or reader stage that the tag may go to now.
    ///
    /// This is normally the first stage that is due. But a tag that has been exposed is read for that
    /// exposure before anything else is done to it, and a retest of its damage comes before any other test.
    /// Otherwise another stage would be blamed for that damage.
    pub fn next_stage(&self, tag: &SampledTag<'_>) -> Option<usize> {
        let due = || self.remaining_stages(tag);
        let first = due().next()?;
        let unread_exposure = |stage_record: &StageRecord<'_>| {
            let round = match &tag.states[stage_record.index] {
                TagState::InRound(round)
                | TagState::Invalid { round: Some(round), reading: None, .. } => *round,
                TagState::Invalid { round: Some(round), reading: Some(reading), .. }
                    if reading.is_damaged =>
                {
                    *round
                }
                _ => return None,
            };
            Some((stage_record.round(round).log.opened, stage_record.index))
        };
        let exposed = due().filter_map(unread_exposure).min().filter(|_| tag.baseline.is_some());
        let retests_damage = |stage_record: &&StageRecord<'_>| {
            let mut readings = stage_record.log.readings_of(tag.position).iter();
            let retest = stage_record.log.retests_of(tag.position).last();
            let last = readings.rfind(|reading| reading.outcome.verdict.is_settled());
            last.zip(retest)
                .is_some_and(|(last, retest)| last.is_damaged && last.order < retest.order)
        };
        let can_wait = tag.baseline.is_some() && first.stage.kind.is_sampled();
        let next = due().find(retests_damage).filter(|_| can_wait).unwrap_or(first);
        Some(exposed.map_or(next.index, |(_, stage)| stage))
    }
}
