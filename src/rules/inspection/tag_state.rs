//! Where one tag stands at each stage, and what has become of it.

use super::validity::{reading_in, whereabouts};
use super::{Inspection, InvalidReason, Span, StageRecord};
use crate::base::climate::Quantity;
use crate::base::outcome::{Measurement, Verdict};
use crate::config::suite::StageKind;
use crate::journal::{Enrolment, Logged, Order, Reading, Whereabouts};
use crate::rules::checks;
use crate::rules::entry::Question;

#[derive(Debug, Clone)]
pub enum TagState<'a> {
    /// The stage is for another package, or for the lot as a whole.
    NotApplicable,
    /// Nothing that counts has been done.
    Due,
    /// The tag is in this round, and entries or its reading are to come.
    InRound(u32),
    /// What was done does not count.
    Void {
        doubt: InvalidReason,
        round: Option<u32>,
        reading: Option<&'a Logged<Reading>>,
    },
    /// The entries are there, and count once the exposures before them have been judged.
    Provisional,
    Conditioned(u32),
    Read(&'a Logged<Reading>),
    Enrolled(&'a Logged<Enrolment>),
    /// The entries that count are those made in this span.
    Entered(Span),
}

impl TagState<'_> {
    pub fn is_settled(&self) -> bool {
        !matches!(self, Self::Due | Self::InRound(_) | Self::Void { .. } | Self::Provisional)
    }

    pub(super) fn is_a_trial(&self) -> bool {
        matches!(self, Self::Read(reading) if checks::is_a_trial(&reading.outcome))
    }

    pub fn round(&self) -> Option<u32> {
        match self {
            Self::InRound(round) | Self::Conditioned(round) => Some(*round),
            Self::Void { round, .. } => *round,
            Self::Read(reading) => reading.round,
            _ => None,
        }
    }
}

/// Why a tag can show nothing more on a reader. The number is the index of the stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Damage {
    /// It was dead on receipt, or took no write (ruling D18).
    Dead,
    /// It failed this stage for good.
    Spoilt(usize),
    /// It was found damaged after something that the lab did wrong in this stage (ruling D19).
    Broken(usize),
}

pub struct SampledTag<'a> {
    pub position: u32,
    /// By stage.
    pub states: Vec<TagState<'a>>,
    pub damage: Option<Damage>,
    pub is_withdrawn: bool,
    /// By stage: whether a class or a mean still looks to this tag for a result.
    pub(super) takes: Vec<bool>,
    /// A mean needs its distance, and it has had only a trial at the limit (ruling D12).
    pub(super) owes_a_distance: bool,
    pub(super) baseline: Option<&'a Logged<Reading>>,
}

impl SampledTag<'_> {
    pub fn takes(&self, at: &StageRecord<'_>) -> bool {
        self.takes[at.index] && !matches!(self.states[at.index], TagState::NotApplicable)
    }

    pub fn can_be_read(&self) -> bool {
        self.damage.is_none() && !self.is_withdrawn
    }
}

impl<'a> Inspection<'a> {
    pub(super) fn follow(&self, position: u32) -> SampledTag<'a> {
        let mut tag = SampledTag {
            position,
            states: Vec::with_capacity(self.stages.len()),
            damage: None,
            is_withdrawn: self.evidence.withdrawn.contains_key(&position),
            takes: vec![false; self.stages.len()],
            owes_a_distance: false,
            baseline: self.sound_baseline(position),
        };
        for at in &self.stages {
            let state = self.state_in(at, &tag, self.latest_attempt(at, position));
            tag.states.push(state);
        }
        tag.damage = self.damage_of(&tag);
        if !tag.can_be_read() {
            self.fall_back_on_earlier_attempts(&mut tag);
        }
        tag
    }

    /// The run, cut at each retest of this tag. Retesting the data means taking the baseline again.
    pub fn attempts(&self, at: &StageRecord<'_>, position: u32) -> Vec<Span> {
        let mut cuts: Vec<Order> = self.retests(at, position).chain([0, Order::MAX]).collect();
        cuts.sort_unstable();
        cuts.array_windows().map(|&[from, to]| from..to).collect()
    }

    pub(super) fn latest_attempt(&self, at: &StageRecord<'_>, position: u32) -> Span {
        self.retests(at, position).max().unwrap_or(0)..Order::MAX
    }

    fn retests<'s>(
        &'s self,
        at: &'s StageRecord<'_>,
        position: u32,
    ) -> impl Iterator<Item = Order> + 's {
        let of_data = (at.stage.kind == StageKind::Baseline)
            .then(|| self.stage_of_kind(StageKind::DataFormat));
        let logs = [at.log].into_iter().chain(of_data.flatten().map(|data| data.log));
        logs.flat_map(move |log| log.retests_of(position)).map(|retest| retest.order)
    }

    /// A retest that can no longer be made leaves the result before it standing.
    fn fall_back_on_earlier_attempts(&self, tag: &mut SampledTag<'a>) {
        for at in &self.stages {
            if tag.states[at.index].is_settled() {
                continue;
            }
            let earlier = self.attempts(at, tag.position).into_iter().rev();
            if let Some(settled) =
                earlier.map(|span| self.state_in(at, tag, span)).find(TagState::is_settled)
            {
                tag.states[at.index] = settled;
            }
        }
        tag.damage = self.damage_of(tag);
    }

    /// By the evidence of one attempt. The tag's standings at earlier stages must be known.
    pub fn state_in(
        &self,
        at: &StageRecord<'a>,
        tag: &SampledTag<'a>,
        attempt: Span,
    ) -> TagState<'a> {
        let state = match at.stage.kind {
            StageKind::Conditioning => conditioned(at, tag.position),
            StageKind::Exposure => self.exposed(at, tag, &attempt),
            StageKind::Baseline
            | StageKind::Timing
            | StageKind::Range
            | StageKind::UhfRead
            | StageKind::UhfWrite
            | StageKind::Lock
            | StageKind::Endurance => self.read(at, tag, &attempt),
            StageKind::DataFormat => {
                let mut enrolments =
                    self.evidence.enrolments.get(&tag.position).into_iter().flatten();
                enrolments
                    .find(|tag| attempt.contains(&tag.order))
                    .map_or(TagState::Due, TagState::Enrolled)
            }
            StageKind::Size | StageKind::Visual | StageKind::Colour => {
                self.entered(at, tag, attempt)
            }
            StageKind::Observation | StageKind::Declaration | StageKind::Room => {
                TagState::NotApplicable
            }
        };
        let left_out = || !self.applies(at.stage, tag.position) || self.awaits_issue(at.stage);
        if !state.is_settled() && left_out() { TagState::NotApplicable } else { state }
    }

    fn read(&self, at: &StageRecord<'a>, tag: &SampledTag<'a>, attempt: &Span) -> TagState<'a> {
        let readings = at.log.readings_of(tag.position).iter();
        let findings = readings.filter(|reading| {
            attempt.contains(&reading.order) && reading.outcome.verdict.is_settled()
        });
        weigh(findings.map(|reading| match self.why_invalid(at, reading, tag.baseline) {
            Some(doubt) => TagState::Void { doubt, round: None, reading: Some(reading) },
            None => TagState::Read(reading),
        }))
    }

    fn exposed(&self, at: &StageRecord<'a>, tag: &SampledTag<'a>, attempt: &Span) -> TagState<'a> {
        let position = tag.position;
        let rounds = at.rounds.iter().filter(|round| {
            attempt.contains(&round.log.opened) && round.log.tags.contains(&position)
        });
        weigh(rounds.map(|round| {
            let Some(done) = &round.done else { return TagState::InRound(round.number) };
            let reading = reading_in(at, round, position);
            match (
                self.why_exposure_is_invalid((at, round, done), position, reading, tag.baseline),
                reading,
            ) {
                (None, Some(reading)) => TagState::Read(reading),
                (None, None) => TagState::InRound(round.number),
                (Some(doubt), None) if doubt.may_have_damaged() => TagState::InRound(round.number),
                (Some(doubt), reading) => {
                    TagState::Void { doubt, round: Some(round.number), reading }
                }
            }
        }))
    }

    /// The exposures that a stage of entries looks at the effect of: those of its class that come
    /// before it. So shape is judged after storage.
    pub(super) fn exposures_before<'s>(
        &'s self,
        at: &'s StageRecord<'_>,
    ) -> impl Iterator<Item = &'s StageRecord<'a>> {
        let is_one = |earlier: &&StageRecord<'_>| {
            earlier.stage.kind == StageKind::Exposure && earlier.stage.class == at.stage.class
        };
        self.stages[..at.index].iter().filter(is_one)
    }

    /// The event after which entries about this tag count, or the exposure that it has yet to have.
    pub(super) fn entries_open(
        &self,
        at: &StageRecord<'_>,
        tag: &SampledTag<'_>,
    ) -> Result<Order, usize> {
        self.exposures_before(at).try_fold(0, |open, exposure| match &tag.states[exposure.index] {
            TagState::NotApplicable => Ok(open),
            had @ (TagState::Read(_) | TagState::InRound(_)) => {
                let done = had.round().and_then(|round| exposure.round(round).done.as_ref());
                done.map(|done| open.max(done.end_entered)).ok_or(exposure.index)
            }
            _ => Err(exposure.index),
        })
    }

    fn entered(&self, at: &StageRecord<'a>, tag: &SampledTag<'a>, attempt: Span) -> TagState<'a> {
        let Ok(open) = self.entries_open(at, tag) else { return TagState::Due };
        let span = attempt.start.max(open)..attempt.end;
        let entry = |question: &Question| at.entry(Some(tag.position), question, &span);
        if at.tag_questions.is_empty()
            || !at.tag_questions.iter().all(|question| entry(question).is_some())
        {
            return TagState::Due;
        }
        if !self.exposures_before(at).all(|exposure| tag.states[exposure.index].is_settled()) {
            return TagState::Provisional;
        }
        let refused =
            entry(&Question::Answer).filter(|answer| answer.as_yes_or_no() == Some(false));
        match refused.filter(|answer| self.had_harsh_round(at, tag.position, answer.order)) {
            Some(_) => {
                TagState::Void { doubt: InvalidReason::AfterHarshRound, round: None, reading: None }
            }
            None => TagState::Entered(span),
        }
    }

    fn had_harsh_round(&self, at: &StageRecord<'_>, position: u32, before: Order) -> bool {
        let temperature = Quantity::Temperature.name();
        let set_for_the_tag = || {
            let stages = self.exposures_before(at).map(|exposure| exposure.stage);
            let its_own = stages.filter(|stage| self.applies(stage, position));
            its_own.flat_map(|stage| &stage.conditions).filter(|set| set.name == temperature)
        };
        // A chamber at 29 °C has not warped a tag that must bear an oven.
        let is_bearable = |actual: &Measurement| {
            actual.name != temperature
                || (set_for_the_tag().any(|set| set.min <= actual.value)
                    && set_for_the_tag().any(|set| actual.value <= set.max))
        };
        self.exposures_before(at).flat_map(|exposure| &exposure.rounds).any(|round| {
            let is_harmless = round.stage.in_chamber
                && !round.overshot()
                && round.measurements().iter().all(is_bearable);
            round.log.tags.contains(&position)
                && round.done.as_ref().is_some_and(|done| done.end_entered < before)
                && whereabouts(round, position, before) != Whereabouts::LeftBehind
                && ((round.was_too_harsh() && !is_harmless) || round.is_overdone())
        })
    }

    /// The first that came to it.
    fn damage_of(&self, tag: &SampledTag<'_>) -> Option<Damage> {
        let harms = self.stages.iter().zip(&tag.states).filter_map(|(at, state)| match state {
            TagState::Read(reading) if reading.spoilt && at.stage.kind == StageKind::Baseline => {
                Some((reading.order, Damage::Dead))
            }
            TagState::Read(reading) if reading.spoilt => {
                Some((reading.order, Damage::Spoilt(at.index)))
            }
            TagState::Void { reading, .. } if is_broken(state) => Some((
                reading.map_or(Order::MAX, |reading| reading.order),
                Damage::Broken(at.index),
            )),
            _ => None,
        });
        harms.min_by_key(|&(order, _)| order).map(|(_, damage)| damage)
    }
}

fn is_broken(state: &TagState<'_>) -> bool {
    match state {
        TagState::Void { doubt: InvalidReason::AfterHarshRound, .. } => true,
        TagState::Void { doubt, reading: Some(reading), .. } => {
            reading.spoilt && doubt.may_have_damaged()
        }
        _ => false,
    }
}

/// Of all that was tried in one attempt, a failure that counts stands whatever came later
/// (ruling D20). Then comes a pass, by a measurement before a trial at the limit; then damage by
/// the lab; and otherwise the latest try.
fn weigh<'a>(tries: impl Iterator<Item = TagState<'a>>) -> TagState<'a> {
    let weight = |state: &TagState<'_>| match state {
        TagState::Read(reading) if reading.outcome.verdict == Verdict::Fail => 4,
        TagState::Read(_) => 3 - u8::from(state.is_a_trial()),
        unsettled => u8::from(is_broken(unsettled)),
    };
    tries.fold(TagState::Due, |best, next| {
        if weight(&best) == 0 || weight(&next) > weight(&best) { next } else { best }
    })
}

fn conditioned<'a>(at: &StageRecord<'_>, position: u32) -> TagState<'a> {
    let mut rounds = at.rounds.iter().filter(|round| round.log.tags.contains(&position));
    match rounds.clone().find(|round| round.is_met()).or(rounds.next_back()) {
        None => TagState::Due,
        Some(round) if round.is_met() => TagState::Conditioned(round.number),
        Some(round) if round.done.is_none() => TagState::InRound(round.number),
        Some(round) => {
            let doubt = InvalidReason::ConditionsMissed { too_harsh: false };
            TagState::Void { doubt, round: Some(round.number), reading: None }
        }
    }
}
