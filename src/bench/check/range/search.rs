//! This module searches for one tag's range by trying it at different gaps. A positioner or the operator
//! sets each gap.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::RangeHistory;
use crate::base::outcome::{Limit, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::check::operation::TestWrite;
use crate::bench::prompt::{Answer, Request};
use crate::bench::{Bench, BenchResult, CheckError, positioning};
use crate::config::suite::RangeParameters;
use crate::journal::Value;

/// The field strength that DB31/T365.1 8.10 requires, in A/m.
pub const FIELD_STRENGTH: RangeInclusive<f64> = 1.5..=7.5;

/// What the tag can do at a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Nothing,
    Reads,
    Writes,
}

/// The latest result at each gap that was tried, by the gap in millimetres.
pub(super) type Trials = BTreeMap<u32, Reach>;

/// The state of the search for one tag's range.
pub(super) struct RangeSearch<'s, 'a> {
    pub tag: &'s mut Tag<'a>,
    /// The smallest gap that meets the limit.
    pub passing_gap: u32,
    gaps: RangeInclusive<u32>,
    write_at: usize,
    attempts: u32,
    /// The ranges of earlier tags. They are given only to a search that minimises changes of spacer.
    history: Option<&'s mut RangeHistory>,
    trials: Trials,
    /// The result of the previous trial.
    last_reach: Reach,
    /// The gaps at which the tag was written directly after a trial in which it was not. Only then is it
    /// certain that the spacer was changed before the operator pressed Enter.
    confirmed_gaps: BTreeSet<u32>,
    /// Whether the tag may have been moved away from the nearest gap.
    is_away: bool,
}

/// Runs `work` with a new search, and restores the tag afterwards.
///
/// The tag must be seen to work before and after the trials. Otherwise its silence at a gap would prove
/// nothing.
pub(super) fn with_search(
    tag: &mut Tag<'_>,
    range: &RangeParameters,
    mut history: Option<&mut RangeHistory>,
    mut work: impl FnMut(&mut RangeSearch<'_, '_>) -> BenchResult<Outcome>,
) -> BenchResult<Outcome> {
    let (gaps, passing_gap) = usable_gaps(tag.bench, range)?;
    tag.with_scratch(|tag, scratch| {
        let mut search = RangeSearch {
            is_away: tag.bench.gap_by_hand > 0,
            tag,
            passing_gap,
            gaps: gaps.clone(),
            write_at: scratch.start,
            attempts: range.attempts.0,
            history: history.as_deref_mut(),
            trials: Trials::new(),
            last_reach: Reach::Writes,
            confirmed_gaps: BTreeSet::new(),
        };
        let outcome = search.begin().and_then(|()| work(&mut search));
        if outcome.as_ref().is_ok_and(|found| found.verdict == Verdict::Pass)
            && search.can_leave_spacers()?
        {
            return outcome;
        }
        let returned = search.return_to_nearest_gap(outcome.is_ok());
        outcome.and_then(|outcome| returned.map(|()| outcome))
    })
}

/// Returns the gaps that can be searched, and the smallest gap that meets the limit.
pub(super) fn usable_gaps(
    bench: &Bench,
    range: &RangeParameters,
) -> BenchResult<(RangeInclusive<u32>, u32)> {
    if let Some(strength) = bench.settings.field_strength.filter(|s| !FIELD_STRENGTH.contains(s)) {
        return Err(CheckError::NotPossible(text!(
            "the rig's field is {strength} A/m, and clause 8.10 needs 1.5 to 7.5",
            strength
        )));
    }
    let needed = range.limit_mm.0 + bench.settings.guard.range_mm.unwrap_or(0.0).ceil() as u32;
    let travel = bench.positioner.as_ref().map_or(0..=u32::MAX, |positioner| positioner.travel());
    let gaps = *travel.start()..=range.max_mm.0.min(*travel.end());
    if !gaps.contains(&needed) {
        return Err(CheckError::NotPossible(text!(
            "the positioner cannot set a gap of {needed} mm",
            needed
        )));
    }
    Ok((gaps, needed))
}

impl RangeSearch<'_, '_> {
    pub fn farthest(&self) -> u32 {
        *self.gaps.end()
    }

    pub fn has_spacers(&self) -> bool {
        self.tag.bench.has_spacers()
    }

    /// Whether the search uses earlier tags' ranges to minimise changes of spacer.
    pub fn minimises_spacer_changes(&self) -> bool {
        self.history.is_some()
    }

    pub fn gaps_tried(&self) -> u32 {
        self.trials.len() as u32
    }

    /// Whether the gap may not really have changed. The operator can forget the spacers for any tag. A
    /// positioner that only counts its steps is trusted once it has been seen to move a tag.
    pub fn may_not_have_moved(&self) -> bool {
        let bench = &self.tag.bench;
        bench
            .positioner
            .as_ref()
            .is_none_or(|positioner| positioner.counts_steps() && !bench.positioner_is_verified)
    }

    pub fn write_range(&mut self, limit: Limit) -> BenchResult<u32> {
        let mut range = self.largest_gap(Reach::Writes)?;
        while self.repeat_changes_range(range, limit)? {
            range = self.largest_gap(Reach::Writes)?;
        }
        if let Some(history) = self.history.as_mut().filter(|_| range < *self.gaps.end()) {
            history.add(range, &self.trials);
        }
        Ok(range)
    }

    /// Returns the read range. A search that minimises changes of spacer tries no more gaps, and returns
    /// the largest gap at which it has already read the tag.
    pub fn read_range(&mut self) -> BenchResult<u32> {
        if self.minimises_spacer_changes() {
            Ok(self.bounds(Reach::Reads).0)
        } else {
            self.largest_gap(Reach::Reads)
        }
    }

    /// Asks the operator to measure the gap. This is needed when the tag works at every gap, because it may
    /// never have been moved.
    pub fn measured_gap(&mut self) -> BenchResult<u32> {
        let text = text!(
            "The tag works at every gap tried. Measure the gap now between tag and antenna, and type it in mm."
        );
        let bench = &mut *self.tag.bench;
        match bench
            .prompter
            .ask(Request::MeasuredGap, text)
            .ok_or_else(|| bench.no_answer_error())?
        {
            Answer::Value(Value::Number(gap))
                if gap >= self.passing_gap.into() && self.reach()? == Reach::Writes =>
            {
                Ok((gap as u32).min(self.farthest()))
            }
            _ => Err(CheckError::NotPossible(text!(
                "the tag worked at every gap tried, and no gap was confirmed; were the spacers in place, or did the positioner move?"
            ))),
        }
    }

    /// Sets the gap, and makes a trial there.
    pub fn try_gap(&mut self, gap: u32) -> BenchResult<Reach> {
        self.tag.bench.fail_if_stopping()?;
        let set = self.set_gap(gap);
        self.is_away |= !matches!(set, Err(CheckError::NotPossible(_)));
        set?;
        self.tag.wait_for_detection();
        self.try_here(gap)
    }

    /// Makes the first trial, at the gap where the tag was put down.
    fn begin(&mut self) -> BenchResult<()> {
        match self.tag.bench.gap_by_hand {
            0 => self.return_to_nearest_gap(true),
            gap => self.try_here(gap).map(drop),
        }
    }

    /// Makes a trial without moving the tag, and records the result for `gap`.
    fn try_here(&mut self, gap: u32) -> BenchResult<Reach> {
        let reach = self.reach()?;
        if std::mem::replace(&mut self.last_reach, reach) != Reach::Writes && reach == Reach::Writes
        {
            self.confirmed_gaps.insert(gap);
        }
        self.trials.insert(gap, reach);
        if self.minimises_spacer_changes() && reach == Reach::Writes {
            // Restore the tag now, because the search may end at a gap where it cannot be written.
            self.try_to_restore()?;
        }
        if gap <= self.passing_gap && !self.trials.values().any(|&reach| reach == Reach::Writes) {
            self.return_to_nearest_gap(true)?;
        }
        Ok(reach)
    }

    fn reach(&mut self) -> BenchResult<Reach> {
        Ok(if self.tag.always_works(Some(self.write_at), self.attempts)? {
            Reach::Writes
        } else if self.tag.always_works(None, self.attempts)? {
            Reach::Reads
        } else {
            Reach::Nothing
        })
    }

    /// Tries to restore the tag's memory at the present gap. Returns whether that succeeded.
    fn try_to_restore(&mut self) -> BenchResult<bool> {
        match self.tag.write_back(&self.tag.memory.user.clone()) {
            Err(CheckError::Unresponsive(_)) => Ok(false),
            written => written.map(|()| true),
        }
    }

    /// Whether the spacers can stay in place for the next tag. They are taken out after a tag with locked
    /// blocks, because across a gap a lock looks like a short range.
    fn can_leave_spacers(&mut self) -> BenchResult<bool> {
        Ok(self.minimises_spacer_changes()
            && self.last_reach != Reach::Nothing
            && self.tag.writable.is_none()
            && self.try_to_restore()?)
    }

    /// Moves the tag back to the nearest gap. With `must_work`, the tag must work there. If it does not,
    /// the operator is asked once more, so that a forgotten spacer cannot fail it.
    fn return_to_nearest_gap(&mut self, must_work: bool) -> BenchResult<()> {
        let (nearest, mut asked_again) =
            (*self.gaps.start(), !(self.has_spacers() && self.is_away));
        loop {
            if self.is_away {
                self.set_gap(nearest)?;
                self.tag.wait_for_detection();
            }
            let worked = if must_work {
                self.tag
                    .operate_with_retries(TestWrite::at(self.write_at).with_field_reset())
                    .map(drop)
            } else {
                Ok(())
            };
            if matches!(worked, Err(CheckError::Unresponsive(_)))
                && !std::mem::replace(&mut asked_again, true)
            {
                let warning = text!("The tag does not work at the antenna. Is a spacer still in?");
                self.tag.bench.prompter.warn(warning);
                continue;
            }
            (self.is_away, self.last_reach) = (false, Reach::Writes);
            self.trials.insert(nearest, Reach::Writes);
            return worked;
        }
    }

    /// Repeats the trials on either side of the range, if the verdict or the value would otherwise depend
    /// on a single trial. Returns true if this changed the range.
    fn repeat_changes_range(&mut self, range: u32, limit: Limit) -> BenchResult<bool> {
        if !limit.allows(range.into()) {
            return Ok(self.try_gap(range + 1)? == Reach::Writes);
        }
        if !self.has_spacers() {
            return Ok(range == self.passing_gap && self.try_gap(range)? != Reach::Writes);
        }
        if self.confirmed_gaps.contains(&range) || range == self.farthest() {
            return Ok(false);
        }
        let reaches_further =
            self.last_reach == Reach::Writes && self.try_gap(range + 1)? == Reach::Writes;
        Ok(reaches_further || self.try_gap(range)? != Reach::Writes)
    }

    /// Returns the largest gap that is known to work, and the smallest gap that is known not to work.
    fn bounds(&self, needed: Reach) -> (u32, u32) {
        let failing = self.trials.iter().find(|&(_, &reach)| reach < needed);
        let fails = failing.map_or(self.farthest() + 1, |(&gap, _)| gap);
        (self.trials.range(..fails).next_back().map_or(0, |(&gap, _)| gap), fails)
    }

    /// Tries gaps until it has found the largest one at which the tag can do what is `needed`.
    fn largest_gap(&mut self, needed: Reach) -> BenchResult<u32> {
        loop {
            let (works, fails) = self.bounds(needed);
            if fails - works <= 1 {
                return Ok(works);
            }
            let gap = match &self.history {
                Some(history) if fails > self.passing_gap => {
                    let passing = works.max(self.passing_gap - 1);
                    history.next_gap(
                        (passing, fails),
                        &self.trials,
                        self.last_reach,
                        self.passing_gap,
                    )
                }
                _ if (works + 1..fails).contains(&self.passing_gap) => self.passing_gap,
                _ => works.midpoint(fails),
            };
            self.try_gap(gap)?;
        }
    }

    fn set_gap(&mut self, gap: u32) -> BenchResult<()> {
        let bench = &mut *self.tag.bench;
        if !bench.has_spacers() {
            return positioning::move_to(bench, self.tag.journal, gap);
        }
        let text =
            text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap);
        if bench.set_gap_by_hand(gap, text) { Ok(()) } else { Err(bench.no_answer_error()) }
    }
}
