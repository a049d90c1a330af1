//! Trying one tag at gap after gap, set by a positioner or by hand.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::time::Duration;

use super::Experience;
use crate::base::outcome::{Limit, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::check::{Tag, sight};
use crate::bench::prompt::{Answer, Request};
use crate::bench::{Attempted, Bench, CheckError, positioning};
use crate::config::suite::Range;
use crate::device::reader::ReaderError;
use crate::journal::Value;

const NOTICING_TIME: Duration = Duration::from_secs(1);
/// Clause 8.10, in A/m.
pub const FIELD_STRENGTH: RangeInclusive<f64> = 1.5..=7.5;

/// How much works at a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Nothing,
    Reads,
    Writes,
}

pub(super) type Trials = BTreeMap<u32, Reach>;

pub(super) struct Search<'s, 'a> {
    pub tag: &'s mut Tag<'a>,
    /// The least gap that passes.
    pub first_gap: u32,
    gaps: RangeInclusive<u32>,
    write_at: usize,
    attempts: u32,
    /// Only in a search that spares the operator spacers.
    experience: Option<&'s mut Experience>,
    trials: Trials,
    /// What the trial before found.
    last: Reach,
    /// The gaps at which the tag wrote straight after a trial at which it did not. Only then is it
    /// certain that a spacer was changed, and Enter not pressed too soon.
    sure: BTreeSet<u32>,
    is_away: bool,
}

/// The tag must be seen to work before and after its silences, or they mean nothing.
pub(super) fn searching(
    tag: &mut Tag<'_>,
    range: &Range,
    mut experience: Option<&mut Experience>,
    mut work: impl FnMut(&mut Search<'_, '_>) -> Attempted<Outcome>,
) -> Attempted<Outcome> {
    let (gaps, first_gap) = usable_gaps(tag.bench, range)?;
    tag.with_scratch(|tag, scratch| {
        let mut search = Search {
            is_away: tag.bench.gap_by_hand > 0,
            tag,
            first_gap,
            gaps: gaps.clone(),
            write_at: scratch.start,
            attempts: range.attempts.0,
            experience: experience.as_deref_mut(),
            trials: Trials::new(),
            last: Reach::Writes,
            sure: BTreeSet::new(),
        };
        let outcome = search.begin().and_then(|()| work(&mut search));
        if outcome.as_ref().is_ok_and(|found| found.verdict == Verdict::Pass)
            && search.can_stay()?
        {
            return outcome;
        }
        let returned = search.come_back(outcome.is_ok());
        outcome.and_then(|outcome| returned.map(|()| outcome))
    })
}

/// The gaps to search, and the least that passes.
pub(super) fn usable_gaps(bench: &Bench, range: &Range) -> Attempted<(RangeInclusive<u32>, u32)> {
    if let Some(strength) = bench.facts.field_strength.filter(|s| !FIELD_STRENGTH.contains(s)) {
        return Err(CheckError::Unable(text!(
            "the rig's field is {strength} A/m, and clause 8.10 needs 1.5 to 7.5",
            strength
        )));
    }
    let needed = range.limit_mm.0 + bench.facts.guard.range_mm.unwrap_or(0.0).ceil() as u32;
    let travel = bench.positioner.as_ref().map_or(0..=u32::MAX, |positioner| positioner.travel());
    let gaps = *travel.start()..=range.max_mm.0.min(*travel.end());
    if !gaps.contains(&needed) {
        return Err(CheckError::Unable(text!(
            "the positioner cannot set a gap of {needed} mm",
            needed
        )));
    }
    Ok((gaps, needed))
}

impl Search<'_, '_> {
    pub fn farthest(&self) -> u32 {
        *self.gaps.end()
    }

    pub fn by_hand(&self) -> bool {
        self.tag.bench.has_spacers()
    }

    pub fn is_sparing(&self) -> bool {
        self.experience.is_some()
    }

    pub fn gaps_tried(&self) -> u32 {
        self.trials.len() as u32
    }

    /// Spacers can be forgotten for any tag. A motor that has moved one tag moves the next.
    pub fn may_not_have_moved(&self) -> bool {
        let bench = &self.tag.bench;
        bench
            .positioner
            .as_ref()
            .is_none_or(|positioner| positioner.counts_steps() && !bench.positioner_is_proven)
    }

    pub fn write_range(&mut self, limit: Limit) -> Attempted<u32> {
        let mut range = self.largest_gap(Reach::Writes)?;
        while self.wants_another_look(range, limit)? {
            range = self.largest_gap(Reach::Writes)?;
        }
        if let Some(experience) = self.experience.as_mut().filter(|_| range < *self.gaps.end()) {
            experience.add(range, &self.trials);
        }
        Ok(range)
    }

    /// A sparing search gives only what it has seen on its way.
    pub fn read_range(&mut self) -> Attempted<u32> {
        if self.is_sparing() {
            Ok(self.bounds(Reach::Reads).0)
        } else {
            self.largest_gap(Reach::Reads)
        }
    }

    /// A tag that works at every gap may never have been moved, so the gap is measured.
    pub fn measured_gap(&mut self) -> Attempted<u32> {
        let text = text!(
            "The tag works at every gap tried. Measure the gap now between tag and antenna, and type it in mm."
        );
        let bench = &mut *self.tag.bench;
        match bench.prompter.ask(Request::MeasuredGap, text).ok_or_else(|| bench.unanswered())? {
            Answer::Value(Value::Number(gap))
                if gap >= self.first_gap.into() && self.reach()? == Reach::Writes =>
            {
                Ok((gap as u32).min(self.farthest()))
            }
            _ => Err(CheckError::Unable(text!(
                "the tag worked at every gap tried, and no gap was confirmed; were the spacers in place, or did the positioner move?"
            ))),
        }
    }

    pub fn try_gap(&mut self, gap: u32) -> Attempted<Reach> {
        self.tag.bench.unless_stopping()?;
        let set = self.set_gap(gap);
        self.is_away |= !matches!(set, Err(CheckError::Unable(_)));
        set?;
        self.let_reader_notice();
        self.try_here(gap)
    }

    /// Where the tag was put down.
    fn begin(&mut self) -> Attempted<()> {
        match self.tag.bench.gap_by_hand {
            0 => self.come_back(true),
            gap => self.try_here(gap).map(drop),
        }
    }

    fn try_here(&mut self, gap: u32) -> Attempted<Reach> {
        let reach = self.reach()?;
        if std::mem::replace(&mut self.last, reach) != Reach::Writes && reach == Reach::Writes {
            self.sure.insert(gap);
        }
        self.trials.insert(gap, reach);
        if self.is_sparing() && reach == Reach::Writes {
            // The search may end at a gap where the tag cannot be written.
            self.tidy_up()?;
        }
        if gap <= self.first_gap && !self.trials.values().any(|&reach| reach == Reach::Writes) {
            self.come_back(true)?;
        }
        Ok(reach)
    }

    fn reach(&mut self) -> Attempted<Reach> {
        Ok(if self.tag.always_works(Some(self.write_at), self.attempts)? {
            Reach::Writes
        } else if self.tag.always_works(None, self.attempts)? {
            Reach::Reads
        } else {
            Reach::Nothing
        })
    }

    /// Whether the tag now reads as it was found.
    fn tidy_up(&mut self) -> Attempted<bool> {
        match self.tag.write_back(&self.tag.memory.user.clone()) {
            Err(CheckError::Unresponsive(_)) => Ok(false),
            written => written.map(|()| true),
        }
    }

    /// Whether the spacers can be left in for the next tag. After one with locked blocks they are
    /// not, as across a gap a lock looks like a short range.
    fn can_stay(&mut self) -> Attempted<bool> {
        Ok(self.is_sparing()
            && self.last != Reach::Nothing
            && self.tag.writable.is_none()
            && self.tidy_up()?)
    }

    /// To the nearest gap, where the tag must work. A spacer that is still in must not fail it.
    fn come_back(&mut self, must_work: bool) -> Attempted<()> {
        let (nearest, mut asked_again) = (*self.gaps.start(), !(self.by_hand() && self.is_away));
        loop {
            if self.is_away {
                self.set_gap(nearest)?;
                self.let_reader_notice();
            }
            let worked =
                if must_work { self.tag.operate_surely(self.write_at).map(drop) } else { Ok(()) };
            if matches!(worked, Err(CheckError::Unresponsive(_)))
                && !std::mem::replace(&mut asked_again, true)
            {
                let warning = text!("The tag does not work at the antenna. Is a spacer still in?");
                self.tag.bench.prompter.warn(warning);
                continue;
            }
            (self.is_away, self.last) = (false, Reach::Writes);
            self.trials.insert(nearest, Reach::Writes);
            return worked;
        }
    }

    /// Tries the gaps on either side of the range once more, where the verdict or the value would
    /// otherwise rest on one trial. True if that has moved the range.
    fn wants_another_look(&mut self, range: u32, limit: Limit) -> Attempted<bool> {
        if !limit.admits(range.into()) {
            return Ok(self.try_gap(range + 1)? == Reach::Writes);
        }
        if !self.by_hand() {
            return Ok(range == self.first_gap && self.try_gap(range)? != Reach::Writes);
        }
        if self.sure.contains(&range) || range == self.farthest() {
            return Ok(false);
        }
        let reaches_further =
            self.last == Reach::Writes && self.try_gap(range + 1)? == Reach::Writes;
        Ok(reaches_further || self.try_gap(range)? != Reach::Writes)
    }

    /// The largest gap known to work, and the smallest known not to.
    fn bounds(&self, needed: Reach) -> (u32, u32) {
        let failing = self.trials.iter().find(|&(_, &reach)| reach < needed);
        let fails = failing.map_or(self.farthest() + 1, |(&gap, _)| gap);
        (self.trials.range(..fails).next_back().map_or(0, |(&gap, _)| gap), fails)
    }

    fn largest_gap(&mut self, needed: Reach) -> Attempted<u32> {
        loop {
            let (works, fails) = self.bounds(needed);
            if fails - works <= 1 {
                return Ok(works);
            }
            let gap = match &self.experience {
                Some(experience) if fails > self.first_gap => {
                    let passing = works.max(self.first_gap - 1);
                    experience.next_gap((passing, fails), &self.trials, self.last, self.first_gap)
                }
                _ if (works + 1..fails).contains(&self.first_gap) => self.first_gap,
                _ => works.midpoint(fails),
            };
            self.try_gap(gap)?;
        }
    }

    fn set_gap(&mut self, gap: u32) -> Attempted<()> {
        let bench = &mut *self.tag.bench;
        if !bench.has_spacers() {
            return positioning::move_to(bench, self.tag.journal, gap);
        }
        let text =
            text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap);
        if bench.set_gap_by_hand(gap, text) { Ok(()) } else { Err(bench.unanswered()) }
    }

    /// A reader that polls takes a moment to find a tag that has just been moved or put back.
    fn let_reader_notice(&mut self) {
        let clock = self.tag.reader().wire().clock().clone();
        let give_up = clock.now() + NOTICING_TIME;
        while matches!(sight(self.tag.bench), Err(ReaderError::Tag(_))) && clock.now() < give_up {
            clock.sleep(NOTICING_TIME / 4);
        }
    }
}
