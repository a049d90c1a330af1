//! Why a reading does not count: evidence counts only in its order (ruling D20).

use jiff::{SignedDuration, Timestamp};

use super::round::Done;
use super::{Inspection, Round, StageRecord};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::journal::{Logged, Order, Reading, Whereabouts};

/// Typed times are to the minute.
const ROUNDING: SignedDuration = SignedDuration::from_mins(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InvalidReason {
    ConditionsMissed {
        too_harsh: bool,
    },
    /// The tag failed after far more than the standard's dwell.
    Overdone,
    /// The tag failed, and the round's curve went beyond the window.
    Overshot,
    /// The tag failed, and an earlier round that was too harsh may be why.
    AfterHarshRound,
    NotConditioned,
    BeforeTheBaseline,
    /// The tag had the exposure with this index meanwhile.
    Overlaps(usize),
    ReadTooEarly,
    LeftTheChamber,
    /// The curve shows that the chamber was not in its window when the tag was tested.
    OutOfTheWindow,
    LeftBehind,
}

impl InvalidReason {
    /// Whether the lab may have damaged the tag, so that damage cannot be laid on the supplier.
    /// The tags of such a round are read all the same, or a repeat would be blamed for it.
    pub fn may_have_damaged(self) -> bool {
        matches!(
            self,
            Self::ConditionsMissed { too_harsh: true }
                | Self::Overdone
                | Self::Overshot
                | Self::AfterHarshRound
                | Self::Overlaps(_)
        )
    }

    pub fn describe(self, inspection: &Inspection<'_>, round: Option<&Round<'_>>) -> Text {
        match self {
            Self::ConditionsMissed { .. } => {
                Text::clauses(round.map(Round::misses).unwrap_or_default())
            }
            Self::Overdone => text!("the dwell was more than a quarter too long"),
            Self::Overshot => {
                text!("the conditions were for a time harsher than the window allows")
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
        }
    }
}

pub(super) fn is_before(earlier: Timestamp, later: Timestamp) -> bool {
    later.duration_since(earlier) > ROUNDING
}

impl<'a> Inspection<'a> {
    /// The first reading that showed the tag to work, after its conditioning.
    pub(super) fn sound_baseline(&self, position: u32) -> Option<&'a Logged<Reading>> {
        let baseline = self.stage_of_kind(StageKind::Baseline)?;
        baseline.log.readings_of(position).iter().find(|reading| {
            reading.outcome.verdict == Verdict::Pass
                && self.was_conditioned(baseline, position, reading.at)
        })
    }

    /// Whether each conditioning that comes before this stage was over by then.
    fn was_conditioned(&self, at: &StageRecord<'_>, position: u32, by: Timestamp) -> bool {
        let conditioned = |round: &Round<'_>| {
            let in_time = round.done.as_ref().is_some_and(|done| !is_before(by, done.over));
            round.log.tags.contains(&position) && round.is_met() && in_time
        };
        let earlier = self.stages[..at.index]
            .iter()
            .filter(|earlier| earlier.stage.kind == StageKind::Conditioning);
        earlier.into_iter().all(|conditioning| conditioning.rounds.iter().any(conditioned))
    }

    /// For a reading that follows no round.
    pub(super) fn why_invalid(
        &self,
        at: &StageRecord<'_>,
        reading: &Logged<Reading>,
        baseline: Option<&Logged<Reading>>,
    ) -> Option<InvalidReason> {
        let follows_baseline = baseline.is_some_and(|baseline| baseline.order < reading.order);
        if !self.was_conditioned(at, reading.position, reading.at) {
            Some(InvalidReason::NotConditioned)
        } else {
            (at.stage.kind != StageKind::Baseline && !follows_baseline)
                .then_some(InvalidReason::BeforeTheBaseline)
        }
    }

    /// For one tag of a round, with its reading if it has had one.
    pub(super) fn why_exposure_is_invalid(
        &self,
        (at, round, done): (&StageRecord<'_>, &Round<'_>, &Done),
        position: u32,
        reading: Option<&Logged<Reading>>,
        baseline: Option<&Logged<Reading>>,
    ) -> Option<InvalidReason> {
        let read = reading.map_or(Order::MAX, |reading| reading.order);
        let was_not_there = match whereabouts(round, position, read) {
            Whereabouts::WithTheOthers => false,
            Whereabouts::LeftBehind => true,
            // The operator is asked when the tag is put down.
            Whereabouts::OnAReader => reading.is_some(),
        };
        let failed = reading.is_some_and(|reading| reading.outcome.verdict == Verdict::Fail);
        let out_of_the_chamber =
            reading.map_or(round.log.left.is_some(), |_| done.late.contains(&read));
        let before_baseline = baseline
            .is_none_or(|baseline| is_before(done.began, baseline.at) || read < baseline.order);
        let doubts = [
            was_not_there.then_some(InvalidReason::LeftBehind),
            (!round.is_met())
                .then(|| InvalidReason::ConditionsMissed { too_harsh: round.was_too_harsh() }),
            before_baseline.then_some(InvalidReason::BeforeTheBaseline),
            (!self.was_conditioned(at, position, done.began))
                .then_some(InvalidReason::NotConditioned),
            self.overlapped((round, done), position, reading).map(InvalidReason::Overlaps),
            reading
                .filter(|reading| is_before(reading.at, done.over))
                .map(|_| InvalidReason::ReadTooEarly),
            out_of_the_chamber.then_some(InvalidReason::LeftTheChamber),
            done.out_of_the_window.contains(&read).then_some(InvalidReason::OutOfTheWindow),
            (failed && round.overshot()).then_some(InvalidReason::Overshot),
            (failed && round.is_overdone()).then_some(InvalidReason::Overdone),
            (failed && was_silent_after_harsh_round(at, position, read))
                .then_some(InvalidReason::AfterHarshRound),
        ];
        doubts.into_iter().flatten().next()
    }

    /// Another exposure that the tag had, or had not been read for, between this round's start and
    /// the reading. Of two rounds that clash, the one entered later is doubted: nothing that comes
    /// afterwards may take a failure away.
    fn overlapped(
        &self,
        (round, done): (&Round<'_>, &Done),
        position: u32,
        reading: Option<&Logged<Reading>>,
    ) -> Option<usize> {
        let until = reading.map_or(done.over, |reading| reading.at);
        let known_by = reading.map_or(Order::MAX, |reading| reading.order.max(done.times_entered));
        let clashes = |at: &StageRecord<'_>, other: &Round<'_>| {
            let Some(theirs) = &other.done else { return false };
            let read =
                || reading_in(at, other, position).filter(|reading| reading.order < known_by);
            theirs.times_entered < known_by
                && other.log.opened != round.log.opened
                && is_before(theirs.began, until)
                && is_before(done.began, theirs.last_read.max(theirs.over))
                && other.log.tags.contains(&position)
                && is_before(
                    done.began,
                    read().map_or(theirs.over, |reading| reading.at.max(theirs.over)),
                )
                && whereabouts(other, position, known_by) != Whereabouts::LeftBehind
                && self.applies(at.stage, position)
        };
        let mut exposures = self.stages.iter().filter(|at| at.stage.kind == StageKind::Exposure);
        exposures.find(|at| at.rounds.iter().any(|other| clashes(at, other))).map(|at| at.index)
    }
}

/// As last told before this event.
pub(super) fn whereabouts(round: &Round<'_>, position: u32, before: Order) -> Whereabouts {
    let told = round.log.whereabouts.get(&position).into_iter().flatten();
    told.take_while(|told| told.order < before)
        .last()
        .map_or(Whereabouts::WithTheOthers, |told| told.what)
}

/// The first reading that reached a finding. A round gives each tag one chance.
pub(super) fn reading_in<'a>(
    at: &StageRecord<'a>,
    round: &Round<'_>,
    position: u32,
) -> Option<&'a Logged<Reading>> {
    let mut readings = at.log.readings_of(position).iter();
    readings
        .find(|reading| reading.round == Some(round.number) && reading.outcome.verdict.is_settled())
}

/// In a chamber, a tag that has been destroyed looks like one that is only silent there.
fn was_silent_after_harsh_round(at: &StageRecord<'_>, position: u32, before: Order) -> bool {
    let harsh = at.rounds.iter().filter(|round| round.was_too_harsh());
    let mut readings = harsh.filter_map(|round| reading_in(at, round, position));
    readings.any(|reading| reading.order < before && reading.outcome.verdict == Verdict::Fail)
}
