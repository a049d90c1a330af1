//! This module works out the state of one tag at each stage, and whether the tag is damaged.

use super::validity::{reading_for_round, whereabouts};
use super::{EventRange, Inspection, InvalidReason, ReferenceResult, StageRecord};
use crate::base::climate::Quantity;
use crate::base::outcome::{Measurement, Verdict};
use crate::config::suite::StageKind;
use crate::journal::{Enrolment, Logged, Order, Reading, TagLocation};
use crate::rules::checks;
use crate::rules::entry::Question;

/// How far one tag has come at one stage.
#[derive(Debug, Clone)]
pub enum TagState<'a> {
    /// The stage is for another package, or for the lot as a whole.
    NotApplicable,
    /// The tag has no valid evidence for the stage yet.
    Due,
    /// The tag is in the round with this number. The round's entries or the tag's reading are still
    /// missing.
    InRound(u32),
    /// The stage was done, but its evidence is not valid.
    Invalid { reason: InvalidReason, round: Option<u32>, reading: Option<&'a Logged<Reading>> },
    /// The entries are made. They become valid when the exposures before this stage have been judged.
    Provisional,
    /// The tag failed, and the reference tag must still pass the same test (ruling D26).
    AwaitingReference,
    /// The tag was conditioned in the round with this number.
    Conditioned(u32),
    /// The tag has this valid reading, which may be a pass or a failure.
    Read(&'a Logged<Reading>),
    /// The tag's data was read at the baseline, and can be judged.
    Enrolled(&'a Logged<Enrolment>),
    /// The tag's valid entries are those in this range of events.
    Entered(EventRange),
}

impl TagState<'_> {
    /// Whether the stage has valid evidence for the tag, or does not apply to it.
    pub fn is_settled(&self) -> bool {
        !matches!(
            self,
            Self::Due
                | Self::InRound(_)
                | Self::Invalid { .. }
                | Self::Provisional
                | Self::AwaitingReference
        )
    }

    /// Whether the reading is only a trial at the range limit, with no measured range.
    pub(super) fn is_a_trial(&self) -> bool {
        matches!(self, Self::Read(reading) if checks::is_a_trial(&reading.outcome))
    }

    /// Returns the number of the round that the state belongs to.
    pub fn round(&self) -> Option<u32> {
        match self {
            Self::InRound(round) | Self::Conditioned(round) => Some(*round),
            Self::Invalid { round, .. } => *round,
            Self::Read(reading) => reading.round,
            _ => None,
        }
    }
}

/// The reason why a tag can no longer be tested on a reader. The number in a variant is the index of a
/// stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    /// The tag was dead on receipt, or could not be written at all (ruling D18).
    DeadOnReceipt,
    /// The tag failed this stage, and the damage is permanent.
    FailedStage(usize),
    /// The tag was found damaged after an error of the lab in this stage (ruling D19).
    LabError(usize),
}

/// A tag of the draw, with its state at every stage.
pub struct SampledTag<'a> {
    pub position: u32,
    /// The tag's state at each stage, by stage index.
    pub states: Vec<TagState<'a>>,
    pub damage: Option<Damage>,
    /// Whether the lab does not have the tag, because it was lost, broken or not delivered.
    pub is_withdrawn: bool,
    /// For each stage index, whether a class or a mean needs a result from this tag.
    pub(super) needed_at_stage: Vec<bool>,
    /// Whether a mean needs the tag's measured range, and the tag has only had a trial at the limit (ruling
    /// D12).
    pub(super) needs_measured_range: bool,
    /// The first valid baseline reading that the tag passed.
    pub baseline: Option<&'a Logged<Reading>>,
}

impl SampledTag<'_> {
    /// Whether the stage applies to this tag, and a class or a mean needs its result there.
    pub fn is_needed_at(&self, stage_record: &StageRecord<'_>) -> bool {
        self.needed_at_stage[stage_record.index]
            && !matches!(self.states[stage_record.index], TagState::NotApplicable)
    }

    pub fn can_be_read(&self) -> bool {
        self.damage.is_none() && !self.is_withdrawn
    }
}

impl<'a> Inspection<'a> {
    /// Works out the state of the tag at this position, stage by stage.
    pub(super) fn evaluate_tag(&self, position: u32) -> SampledTag<'a> {
        let mut tag = SampledTag {
            position,
            states: Vec::with_capacity(self.stages.len()),
            damage: None,
            is_withdrawn: self.evidence.is_gone(position),
            needed_at_stage: vec![false; self.stages.len()],
            needs_measured_range: false,
            baseline: self.passed_baseline(position),
        };
        for stage_record in &self.stages {
            let state =
                self.state_in(stage_record, &tag, self.latest_attempt(stage_record, position));
            tag.states.push(state);
        }
        tag.damage = self.earliest_damage(&tag);
        if !tag.can_be_read() {
            self.fall_back_on_earlier_attempts(&mut tag);
        }
        tag
    }

    /// Splits the run's events at each retest of this tag at this stage. Each part is one attempt.
    pub fn attempts(&self, stage_record: &StageRecord<'_>, position: u32) -> Vec<EventRange> {
        let mut boundaries: Vec<Order> =
            self.retest_events(stage_record, position).chain([0, Order::MAX]).collect();
        boundaries.sort_unstable();
        boundaries.array_windows().map(|&[from, to]| from..to).collect()
    }

    pub(super) fn latest_attempt(
        &self,
        stage_record: &StageRecord<'_>,
        position: u32,
    ) -> EventRange {
        self.retest_events(stage_record, position).max().unwrap_or(0)..Order::MAX
    }

    /// Returns the events that ordered a retest of this tag at this stage. A retest of the data format is
    /// also a retest of the baseline, because the data is read there.
    fn retest_events<'s>(
        &'s self,
        stage_record: &'s StageRecord<'_>,
        position: u32,
    ) -> impl Iterator<Item = Order> + 's {
        let data_format = if stage_record.stage.kind == StageKind::Baseline {
            self.stage_of_kind(StageKind::DataFormat)
        } else {
            None
        };
        let logs = [stage_record.log].into_iter().chain(data_format.map(|data| data.log));
        logs.flat_map(move |log| log.retests_of(position)).map(|retest| retest.order)
    }

    /// Keeps a failure from before a retest, for a tag that can no longer take that retest. A pass is not
    /// kept, because someone doubted it.
    fn fall_back_on_earlier_attempts(&self, tag: &mut SampledTag<'a>) {
        for stage_record in &self.stages {
            if tag.states[stage_record.index].is_settled() {
                continue;
            }
            let earlier = self.attempts(stage_record, tag.position).into_iter().rev();
            if let Some(settled) = earlier
                .map(|events| self.state_in(stage_record, tag, events))
                .find(TagState::is_settled)
                .filter(|state| !matches!(state, TagState::Read(reading) if reading.outcome.verdict != Verdict::Fail))
            {
                tag.states[stage_record.index] = settled;
            }
        }
        tag.damage = self.earliest_damage(tag);
    }

    /// Works out the tag's state at a stage from the evidence of one attempt. The tag's states at the
    /// earlier stages must already be known.
    pub fn state_in(
        &self,
        stage_record: &StageRecord<'a>,
        tag: &SampledTag<'a>,
        attempt: EventRange,
    ) -> TagState<'a> {
        let state = match stage_record.stage.kind {
            StageKind::Conditioning => state_at_conditioning(stage_record, tag.position),
            StageKind::Exposure => self.state_at_exposure(stage_record, tag, &attempt),
            StageKind::Baseline
            | StageKind::Timing
            | StageKind::Range
            | StageKind::UhfRead
            | StageKind::UhfWrite
            | StageKind::Lock
            | StageKind::Endurance => self.state_from_readings(stage_record, tag, &attempt),
            StageKind::DataFormat => {
                let mut enrolments =
                    self.evidence.enrolments.get(&tag.position).into_iter().flatten();
                enrolments
                    .find(|enrolment| attempt.contains(&enrolment.order))
                    .map_or(TagState::Due, TagState::Enrolled)
            }
            StageKind::Size | StageKind::Visual | StageKind::Colour => {
                self.state_from_entries(stage_record, tag, attempt)
            }
            StageKind::Observation | StageKind::Declaration | StageKind::Room => {
                TagState::NotApplicable
            }
        };
        let does_not_apply = || {
            !self.applies(stage_record.stage, tag.position) || self.awaits_issue(stage_record.stage)
        };
        if !state.is_settled() && does_not_apply() { TagState::NotApplicable } else { state }
    }

    /// Returns the state at a stage that has readings and no rounds.
    fn state_from_readings(
        &self,
        stage_record: &StageRecord<'a>,
        tag: &SampledTag<'a>,
        attempt: &EventRange,
    ) -> TagState<'a> {
        let readings = stage_record.log.readings_of(tag.position).iter();
        let settled_readings = readings.filter(|reading| {
            attempt.contains(&reading.order) && reading.outcome.verdict.is_settled()
        });
        deciding_state(settled_readings.map(|reading| {
            let invalid =
                |reason| TagState::Invalid { reason, round: None, reading: Some(reading) };
            match self.invalid_reason(stage_record, reading, tag.baseline) {
                Some(reason) => invalid(reason),
                None => match self.reference_result(stage_record, reading) {
                    ReferenceResult::NotNeeded | ReferenceResult::Passed => TagState::Read(reading),
                    ReferenceResult::Awaited => TagState::AwaitingReference,
                    ReferenceResult::Failed => invalid(InvalidReason::ReferenceFailed),
                    ReferenceResult::Missed => invalid(InvalidReason::NotConfirmed),
                },
            }
        }))
    }

    /// Returns the state at an exposure, from the rounds of this attempt that included the tag.
    fn state_at_exposure(
        &self,
        stage_record: &StageRecord<'a>,
        tag: &SampledTag<'a>,
        attempt: &EventRange,
    ) -> TagState<'a> {
        let position = tag.position;
        let rounds = stage_record.rounds.iter().filter(|round| {
            attempt.contains(&round.log.opened) && round.log.tags.contains(&position)
        });
        deciding_state(rounds.map(|round| {
            let Some(completed) = &round.completed else { return TagState::InRound(round.number) };
            let reading = reading_for_round(stage_record, round, position);
            match (
                self.exposure_invalid_reason(
                    (stage_record, round, completed),
                    position,
                    reading,
                    tag.baseline,
                ),
                reading,
            ) {
                (None, Some(reading)) => TagState::Read(reading),
                (None, None) => TagState::InRound(round.number),
                // The tag must still be read, to find out whether the invalid round damaged it.
                (Some(reason), None) if reason.may_have_damaged_tag() => {
                    TagState::InRound(round.number)
                }
                (Some(reason), reading) => {
                    TagState::Invalid { reason, round: Some(round.number), reading }
                }
            }
        }))
    }

    /// Returns the exposures that come before this stage and are in its class. A stage of entries judges
    /// their effect. For example, shape is judged after storage.
    pub fn exposures_before<'s>(
        &'s self,
        stage_record: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s StageRecord<'a>> {
        let is_exposure_of_class = |earlier: &&StageRecord<'_>| {
            earlier.stage.kind == StageKind::Exposure
                && earlier.stage.class == stage_record.stage.class
        };
        self.stages[..stage_record.index].iter().filter(is_exposure_of_class)
    }

    /// Returns the event after which entries about this tag are valid. The error is the index of an
    /// exposure that the tag must have first.
    pub(super) fn entries_valid_from(
        &self,
        stage_record: &StageRecord<'_>,
        tag: &SampledTag<'_>,
    ) -> Result<Order, usize> {
        self.exposures_before(stage_record).try_fold(0, |valid_from, exposure| {
            match &tag.states[exposure.index] {
                TagState::NotApplicable => Ok(valid_from),
                state @ (TagState::Read(_) | TagState::InRound(_)) => {
                    let completed =
                        state.round().and_then(|round| exposure.round(round).completed.as_ref());
                    completed
                        .map(|completed| valid_from.max(completed.first_end_event))
                        .ok_or(exposure.index)
                }
                _ => Err(exposure.index),
            }
        })
    }

    /// Returns the state at a stage where the operator makes entries about each tag.
    fn state_from_entries(
        &self,
        stage_record: &StageRecord<'a>,
        tag: &SampledTag<'a>,
        attempt: EventRange,
    ) -> TagState<'a> {
        let Ok(valid_from) = self.entries_valid_from(stage_record, tag) else {
            return TagState::Due;
        };
        let events = attempt.start.max(valid_from)..attempt.end;
        let entry = |question: &Question| stage_record.entry(Some(tag.position), question, &events);
        if stage_record.tag_questions.is_empty()
            || !stage_record.tag_questions.iter().all(|question| entry(question).is_some())
        {
            return TagState::Due;
        }
        if !self
            .exposures_before(stage_record)
            .all(|exposure| tag.states[exposure.index].is_settled())
        {
            return TagState::Provisional;
        }
        let failing_answer =
            entry(&Question::Answer).filter(|answer| answer.as_yes_or_no() == Some(false));
        if failing_answer
            .is_some_and(|answer| self.had_harsh_round(stage_record, tag.position, answer.order))
        {
            TagState::Invalid { reason: InvalidReason::AfterHarshRound, round: None, reading: None }
        } else {
            TagState::Entered(events)
        }
    }

    /// Whether, before this event, the tag was in a round that was so harsh or so long that it may have
    /// deformed the tag.
    fn had_harsh_round(
        &self,
        stage_record: &StageRecord<'_>,
        position: u32,
        before: Order,
    ) -> bool {
        let temperature = Quantity::Temperature.name();
        let required_temperatures = || {
            let stages = self.exposures_before(stage_record).map(|exposure| exposure.stage);
            let applicable = stages.filter(|stage| self.applies(stage, position));
            applicable
                .flat_map(|stage| &stage.conditions)
                .filter(|condition| condition.name == temperature)
        };
        // A wrong temperature is harmless if it is within the range that the tag must withstand anyway. For
        // example, a chamber at 29 °C cannot deform a tag that must survive an oven.
        let is_tolerable = |actual: &Measurement| {
            actual.name != temperature
                || (required_temperatures().any(|condition| condition.min <= actual.value)
                    && required_temperatures().any(|condition| actual.value <= condition.max))
        };
        self.exposures_before(stage_record).flat_map(|exposure| &exposure.rounds).any(|round| {
            let is_harmless = round.stage.in_chamber
                && !round.overshot()
                && round.measurements().iter().all(is_tolerable);
            round.log.tags.contains(&position)
                && round
                    .completed
                    .as_ref()
                    .is_some_and(|completed| completed.first_end_event < before)
                && whereabouts(round, position, before) != TagLocation::LeftBehind
                && ((round.was_too_harsh() && !is_harmless) || round.is_dwell_too_long())
        })
    }

    /// Returns the earliest damage that is recorded for this tag.
    fn earliest_damage(&self, tag: &SampledTag<'_>) -> Option<Damage> {
        let damages =
            self.stages.iter().zip(&tag.states).filter_map(|(stage_record, state)| match state {
                TagState::Read(reading)
                    if reading.is_damaged && stage_record.stage.kind == StageKind::Baseline =>
                {
                    Some((reading.order, Damage::DeadOnReceipt))
                }
                TagState::Read(reading) if reading.is_damaged => {
                    Some((reading.order, Damage::FailedStage(stage_record.index)))
                }
                TagState::Invalid { reading, .. } if is_damaged_by_lab(state) => Some((
                    reading.map_or(Order::MAX, |reading| reading.order),
                    Damage::LabError(stage_record.index),
                )),
                _ => None,
            });
        damages.min_by_key(|&(order, _)| order).map(|(_, damage)| damage)
    }
}

/// Whether the state shows damage that an error of the lab may have caused.
fn is_damaged_by_lab(state: &TagState<'_>) -> bool {
    match state {
        TagState::Invalid { reason: InvalidReason::AfterHarshRound, .. } => true,
        TagState::Invalid { reason, reading: Some(reading), .. } => {
            reading.is_damaged && reason.may_have_damaged_tag()
        }
        _ => false,
    }
}

/// Chooses the state that decides, from all the tries of one attempt.
///
/// A valid failure decides, whatever came later (ruling D20). Next comes a failure that may still become
/// valid, then any other valid reading, and a
/// measurement is preferred to a trial at the limit. Next comes damage by the lab. Among equals the first
/// one decides. If there is none of these, the latest try decides.
fn deciding_state<'a>(tries: impl Iterator<Item = TagState<'a>>) -> TagState<'a> {
    let priority = |state: &TagState<'_>| match state {
        TagState::Read(reading) if reading.outcome.verdict == Verdict::Fail => 5,
        TagState::AwaitingReference => 4,
        TagState::Read(_) => 3 - u8::from(state.is_a_trial()),
        unsettled => u8::from(is_damaged_by_lab(unsettled)),
    };
    tries.fold(TagState::Due, |best, next| {
        if priority(&best) == 0 || priority(&next) > priority(&best) { next } else { best }
    })
}

/// Returns the state at conditioning, from the first round that met its conditions, or else from the latest
/// one.
fn state_at_conditioning<'a>(stage_record: &StageRecord<'_>, position: u32) -> TagState<'a> {
    let mut rounds = stage_record.rounds.iter().filter(|round| round.log.tags.contains(&position));
    match rounds.clone().find(|round| round.is_met()).or(rounds.next_back()) {
        None => TagState::Due,
        Some(round) if round.is_met() => TagState::Conditioned(round.number),
        Some(round) if round.completed.is_none() => TagState::InRound(round.number),
        Some(round) => {
            let reason = InvalidReason::ConditionsMissed { too_harsh: false };
            TagState::Invalid { reason, round: Some(round.number), reading: None }
        }
    }
}
