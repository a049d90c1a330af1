//! This module decides whether a reading is valid. Evidence is valid only if the steps were done in the
//! right order and under the right conditions (ruling D20).

use jiff::{SignedDuration, Timestamp};

use super::round::CompletedRound;
use super::{Inspection, Round, StageRecord};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::journal::{Logged, Order, Reading, TagLocation};

/// The tolerance for comparing times. Typed times are only exact to the minute.
const TYPED_TIME_TOLERANCE: SignedDuration = SignedDuration::from_mins(1);

/// The reason why a reading or an entry is not valid evidence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InvalidReason {
    /// A condition or a duration of the round was outside its limit.
    ConditionsMissed {
        too_harsh: bool,
    },
    /// The tag failed after a dwell that was much longer than required.
    DwellTooLong,
    /// The tag failed, and the round's curve went beyond the window.
    Overshot,
    /// The tag failed, and an earlier round that was too harsh may be the cause.
    AfterHarshRound,
    NotConditioned,
    /// The test began before the tag had passed its baseline.
    BeforeTheBaseline,
    /// The tag had another exposure before it was read. The number is the index of that stage.
    Overlaps(usize),
    /// The tag was read before the dwell or the recovery had ended.
    ReadTooEarly,
    /// The tag was taken out of the chamber before its test, or is not known to have stayed in it.
    LeftTheChamber,
    /// The curve shows that the chamber was not in its window when the tag was tested.
    OutOfTheWindow,
    /// The tag was not exposed with the others of its round, or nobody has confirmed that it was.
    LeftBehind,
    /// The tag failed, and so did the reference tag at the same test (ruling D26).
    ReferenceFailed,
    /// The tag failed, and its sitting ended before the reference tag took the same test (ruling D26).
    NotConfirmed,
}

/// How the reference tag did at a test that a sampled tag had failed (ruling D26).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReferenceResult {
    /// The reading counts without the reference tag.
    NotNeeded,
    Awaited,
    Passed,
    Failed,
    /// The sitting ended first. A later test would show nothing, because the rig may have changed.
    Missed,
}

impl InvalidReason {
    /// Whether the lab may have damaged the tag, so that damage cannot be counted against the supplier.
    ///
    /// The tags of such a round are still read. Otherwise the damage would be found after the repeated
    /// round, and would be counted there.
    pub fn may_have_damaged_tag(self) -> bool {
        matches!(
            self,
            Self::ConditionsMissed { too_harsh: true }
                | Self::DwellTooLong
                | Self::Overshot
                | Self::AfterHarshRound
                | Self::Overlaps(_)
        )
    }

    pub fn describe(self, inspection: &Inspection<'_>, round: Option<&Round<'_>>) -> Text {
        match self {
            Self::ConditionsMissed { .. } => {
                Text::clauses(round.map(Round::describe_missed_limits).unwrap_or_default())
            }
            Self::DwellTooLong => text!("the dwell was more than a quarter too long"),
            Self::Overshot => {
                text!("for part of the time, the conditions were harsher than the window allows")
            }
            Self::OutOfTheWindow => {
                text!("tags were tested while the chamber was outside its window")
            }
            Self::AfterHarshRound => {
                text!("the tag had been through harsher conditions than the standard's")
            }
            Self::NotConditioned => text!("the tag had not been conditioned"),
            Self::BeforeTheBaseline => text!("it began before the baseline was taken"),
            Self::Overlaps(other) => {
                text!("it overlaps {item}", item = inspection.stages[other].stage.heading())
            }
            Self::ReadTooEarly => text!("tags were tested before it ended"),
            Self::LeftTheChamber => text!("the tags left the chamber before they were tested"),
            Self::LeftBehind => text!("a tag was not with the others"),
            Self::ReferenceFailed => text!("the reference tag failed the same test"),
            Self::NotConfirmed => {
                text!("the work stopped before the reference tag took the same test")
            }
        }
    }
}

/// Whether the first time is before the second by more than the tolerance for typed times.
pub(super) fn is_before(earlier: Timestamp, later: Timestamp) -> bool {
    later.duration_since(earlier) > TYPED_TIME_TOLERANCE
}

impl<'a> Inspection<'a> {
    /// Works like [`is_before`], but allows for a clock that was set back. The order of the journal then
    /// counts, and not the times (ruling D20).
    fn was_before(&self, earlier: Timestamp, later: Timestamp) -> bool {
        later.duration_since(earlier) > TYPED_TIME_TOLERANCE + self.record.clock_setback
    }

    pub fn reference_result(
        &self,
        stage_record: &StageRecord<'_>,
        reading: &Logged<Reading>,
    ) -> ReferenceResult {
        let Some(bench) = reading.to_confirm_on else { return ReferenceResult::NotNeeded };
        let next_sitting = self.record.later_sittings.iter().find(|&&began| began > reading.order);
        let rest_of_sitting = reading.order..next_sitting.copied().unwrap_or(Order::MAX);
        let mut tests = stage_record.log.reference_tests.iter();
        match tests.find(|test| rest_of_sitting.contains(&test.order) && test.content.0 == bench) {
            Some(test) if test.content.1 => ReferenceResult::Passed,
            Some(_) => ReferenceResult::Failed,
            None if next_sitting.is_some() => ReferenceResult::Missed,
            None => ReferenceResult::Awaited,
        }
    }

    /// Returns the first baseline reading that the tag passed after its conditioning.
    pub(super) fn passed_baseline(&self, position: u32) -> Option<&'a Logged<Reading>> {
        let baseline = self.stage_of_kind(StageKind::Baseline)?;
        baseline.log.readings_of(position).iter().find(|reading| {
            reading.outcome.verdict == Verdict::Pass
                && self.was_conditioned(baseline, position, reading.time)
        })
    }

    /// Whether the tag had completed every conditioning stage before this stage by the time `deadline`.
    fn was_conditioned(
        &self,
        stage_record: &StageRecord<'_>,
        position: u32,
        deadline: Timestamp,
    ) -> bool {
        let conditioned = |round: &Round<'_>| {
            let in_time = round
                .completed
                .as_ref()
                .is_some_and(|completed| !self.was_before(deadline, completed.ready_at));
            round.log.tags.contains(&position) && round.is_met() && in_time
        };
        let earlier = self.stages[..stage_record.index]
            .iter()
            .filter(|earlier| earlier.stage.kind == StageKind::Conditioning);
        earlier.into_iter().all(|conditioning| conditioning.rounds.iter().any(conditioned))
    }

    /// Returns the reason why a reading is not valid, for a stage that has no rounds.
    pub(super) fn invalid_reason(
        &self,
        stage_record: &StageRecord<'_>,
        reading: &Logged<Reading>,
        baseline: Option<&Logged<Reading>>,
    ) -> Option<InvalidReason> {
        let follows_baseline = baseline.is_some_and(|baseline| baseline.order < reading.order);
        if !self.was_conditioned(stage_record, reading.position, reading.time) {
            Some(InvalidReason::NotConditioned)
        } else if stage_record.stage.kind != StageKind::Baseline && !follows_baseline {
            Some(InvalidReason::BeforeTheBaseline)
        } else {
            None
        }
    }

    /// Returns the first reason why a round is not valid for one tag. `reading` is `None` if the tag has
    /// not been read for the round yet.
    pub(super) fn exposure_invalid_reason(
        &self,
        (stage_record, round, completed): (&StageRecord<'_>, &Round<'_>, &CompletedRound),
        position: u32,
        reading: Option<&Logged<Reading>>,
        baseline: Option<&Logged<Reading>>,
    ) -> Option<InvalidReason> {
        let reading_order = reading.map_or(Order::MAX, |reading| reading.order);
        let was_not_there = match whereabouts(round, position, reading_order) {
            TagLocation::WithTheOthers | TagLocation::TakenOut => false,
            TagLocation::LeftBehind => true,
            // The operator is asked about this when the tag is put on the reader. It is open until then.
            TagLocation::OnAReader => reading.is_some(),
        };
        let failed = reading.is_some_and(|reading| reading.outcome.verdict == Verdict::Fail);
        let out_of_the_chamber = whereabouts(round, position, reading_order)
            == TagLocation::TakenOut
            || reading.map_or(round.log.left_chamber.is_some(), |_| {
                completed.unconfirmed_readings.contains(&reading_order)
            });
        let before_baseline = baseline.is_none_or(|baseline| {
            self.was_before(completed.began, baseline.time) || reading_order < baseline.order
        });
        if was_not_there {
            Some(InvalidReason::LeftBehind)
        } else if !(round.is_met() || failed && round.was_milder()) {
            // A tag that fails under milder conditions would fail under the right ones too (ruling D20).
            Some(InvalidReason::ConditionsMissed { too_harsh: round.was_too_harsh() })
        } else if before_baseline {
            Some(InvalidReason::BeforeTheBaseline)
        } else if !self.was_conditioned(stage_record, position, completed.began) {
            Some(InvalidReason::NotConditioned)
        } else if let Some(other) = self.overlapping_exposure((round, completed), position, reading)
        {
            Some(InvalidReason::Overlaps(other))
        } else if reading.is_some_and(|reading| self.was_before(reading.time, completed.ready_at)) {
            Some(InvalidReason::ReadTooEarly)
        } else if out_of_the_chamber {
            Some(InvalidReason::LeftTheChamber)
        } else if completed.readings_outside_window.contains(&reading_order) {
            Some(InvalidReason::OutOfTheWindow)
        } else if failed && round.overshot() {
            Some(InvalidReason::Overshot)
        } else if failed && round.is_dwell_too_long() {
            Some(InvalidReason::DwellTooLong)
        } else if failed && failed_in_harsh_round(stage_record, position, reading_order) {
            Some(InvalidReason::AfterHarshRound)
        } else {
            None
        }
    }

    /// Returns the stage index of another exposure that overlaps this round for this tag.
    ///
    /// An exposure lasts from the start of its round until the tag is read. If two rounds overlap, only the
    /// one that was entered later is invalid, because a later event must not remove a failure.
    fn overlapping_exposure(
        &self,
        (round, completed): (&Round<'_>, &CompletedRound),
        position: u32,
        reading: Option<&Logged<Reading>>,
    ) -> Option<usize> {
        let until = reading.map_or(completed.ready_at, |reading| reading.time);
        let known_by =
            reading.map_or(Order::MAX, |reading| reading.order.max(completed.last_time_event));
        let overlaps = |stage_record: &StageRecord<'_>, other: &Round<'_>| {
            let Some(other_completed) = &other.completed else { return false };
            let other_reading = || {
                reading_for_round(stage_record, other, position)
                    .filter(|reading| reading.order < known_by)
            };
            other_completed.last_time_event < known_by
                && other.log.opened != round.log.opened
                && self.was_before(other_completed.began, until)
                && self.was_before(
                    completed.began,
                    other_completed.last_read.max(other_completed.ready_at),
                )
                && other.log.tags.contains(&position)
                && self.was_before(
                    completed.began,
                    other_reading().map_or(other_completed.ready_at, |reading| {
                        reading.time.max(other_completed.ready_at)
                    }),
                )
                && whereabouts(other, position, known_by) != TagLocation::LeftBehind
                && self.applies(stage_record.stage, position)
        };
        let mut exposures = self
            .stages
            .iter()
            .filter(|stage_record| stage_record.stage.kind == StageKind::Exposure);
        exposures
            .find(|stage_record| {
                stage_record.rounds.iter().any(|other| overlaps(stage_record, other))
            })
            .map(|stage_record| stage_record.index)
    }
}

/// Returns where the tag was during the round, as last recorded before this event.
pub(super) fn whereabouts(round: &Round<'_>, position: u32, before: Order) -> TagLocation {
    let recorded = round.log.locations.get(&position).into_iter().flatten();
    recorded
        .take_while(|recorded| recorded.order < before)
        .last()
        .map_or(TagLocation::WithTheOthers, |recorded| recorded.content)
}

/// Returns the tag's first reading for the round that is not inconclusive. A round gives each tag one
/// chance.
pub(super) fn reading_for_round<'a>(
    stage_record: &StageRecord<'a>,
    round: &Round<'_>,
    position: u32,
) -> Option<&'a Logged<Reading>> {
    let mut readings = stage_record.log.readings_of(position).iter();
    readings
        .find(|reading| reading.round == Some(round.number) && reading.outcome.verdict.is_settled())
}

/// Whether the tag failed in a too harsh round of this stage, before this event.
///
/// That round may have destroyed it. In a chamber, a destroyed tag looks the same as a tag that only does
/// not answer under those conditions.
fn failed_in_harsh_round(stage_record: &StageRecord<'_>, position: u32, before: Order) -> bool {
    let harsh = stage_record.rounds.iter().filter(|round| round.was_too_harsh());
    let mut readings = harsh.filter_map(|round| reading_for_round(stage_record, round, position));
    readings.any(|reading| reading.order < before && reading.outcome.verdict == Verdict::Fail)
}
