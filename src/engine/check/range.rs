//! DB31/T365.1 4.10: the largest gap at which a tag on metal reads, and reads and writes.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::time::Duration;

use super::operation::Operation;
use super::{Attempted, Tag, Trouble};
use crate::base::outcome::{Check, Limit, Measurement, Outcome, Verdict};
use crate::base::text::{label, text};
use crate::config::suite::Range;
use crate::device::reader::ReaderError;
use crate::engine::bench::Bench;
use crate::engine::entry::Value;
use crate::engine::positioning;
use crate::engine::prompt::{Act, Answer, Want};

pub const DISTANCE: Check = Check {
    id: "range.distance",
    title: label!("Read/write distance"),
    clause: "DB31/T365.1 4.10",
    rulings: &["D11"],
};
pub const WRITE_RANGE: &str = "write_range";
pub const READ_RANGE: &str = "read_range";

const NOTICING_TIME: Duration = Duration::from_secs(1);
const REFERENCE_TOLERANCE_MM: u32 = 2;
/// Clause 8.10, in A/m.
const FIELD_STRENGTH: RangeInclusive<f64> = 1.5..=7.5;

/// How much works at a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Nothing,
    Reads,
    Writes,
}

pub fn limit(range: &Range, guard: Option<f64>) -> Limit {
    Limit::at_least(range.limit_mm.0.into()).guarded(guard)
}

pub fn check(tag: &mut Tag<'_>, range: &Range) -> Attempted<Outcome> {
    let limit = limit(range, tag.bench.facts.guard.range_mm);
    searching(tag, range, |search| {
        let farthest = *search.gaps.end();
        let mut write = search.largest_gap(Reach::Writes)?;
        while search.wants_another_look(write, limit)? {
            write = search.largest_gap(Reach::Writes)?;
        }
        let is_unconfirmed = write == farthest && search.may_not_have_moved();
        let is_measured =
            is_unconfirmed && (search.by_hand() || search.tag.bench.desk.is_attended());
        let read = if is_measured {
            write = search.measured_gap()?;
            write
        } else {
            search.largest_gap(Reach::Reads)?
        };
        search.tag.bench.positioner_is_proven |= is_measured || !is_unconfirmed;

        let measurements = [(WRITE_RANGE, write), (READ_RANGE, read)]
            .map(|(name, gap)| Measurement::new(name, gap, "mm").within(limit));
        let bound = limit.describe("mm");
        let message = text!(
            "writes up to {write} mm and reads up to {read} mm (limit {bound})",
            write,
            read,
            bound
        );
        let mut outcome = Outcome::measured(measurements.into(), message);
        if read == farthest {
            outcome.warnings.push(text!(
                "the search ends at {farthest} mm; the tag may reach further",
                farthest
            ));
        }
        if is_unconfirmed && !is_measured {
            outcome.warnings.push(text!(
                "no gap was seen to fail, so the gap rests on the positioner's count of its steps"
            ));
        }
        Ok(outcome)
    })
}

/// Whether the reference tag works at the limit, or as far out as the rig file says that it does.
/// A field too weak for that would fail sound tags.
pub fn check_reference(tag: &mut Tag<'_>, range: &Range) -> Attempted<Outcome> {
    let known =
        tag.bench.facts.reference_range_mm.unwrap_or(0).saturating_sub(REFERENCE_TOLERANCE_MM);
    searching(tag, range, |search| {
        let gap = known.clamp(search.first_gap, *search.gaps.end());
        let mut works = search.try_gap(gap)? == Reach::Writes;
        // Enter may have been pressed before the spacer was in, or while it was going in.
        if !works || search.by_hand() {
            works = search.try_gap(gap)? == Reach::Writes;
        }
        let message = match works {
            true => text!("works at {gap} mm", gap),
            false => text!("does not work at {gap} mm", gap),
        };
        Ok(Outcome::new(Verdict::of(works), message))
    })
}

/// The tag must work close up before and after, or its silences between mean nothing.
fn searching(
    tag: &mut Tag<'_>,
    range: &Range,
    mut work: impl FnMut(&mut Search<'_, '_>) -> Attempted<Outcome>,
) -> Attempted<Outcome> {
    let (gaps, first_gap) = usable_gaps(tag.bench, range)?;
    let nearest = *gaps.start();
    tag.with_scratch(|tag, scratch| {
        tag.operate_surely(scratch.start)?;
        let trials = BTreeMap::from([(nearest, Reach::Writes)]);
        let attempts = range.attempts.0;
        let mut search = Search {
            tag,
            write_at: scratch.start,
            gaps: gaps.clone(),
            first_gap,
            attempts,
            trials,
            last: Reach::Writes,
            sure: BTreeSet::new(),
            moved: false,
        };
        let outcome = work(&mut search);
        let returned = search.come_back(outcome.is_ok());
        outcome.and_then(|outcome| returned.map(|()| outcome))
    })
}

/// The gaps to search, and the least that passes.
fn usable_gaps(bench: &Bench, range: &Range) -> Attempted<(RangeInclusive<u32>, u32)> {
    if let Some(strength) = bench.facts.field_strength.filter(|s| !FIELD_STRENGTH.contains(s)) {
        return Err(Trouble::Unable(text!(
            "the rig's field is {strength} A/m, and clause 8.10 needs 1.5 to 7.5",
            strength
        )));
    }
    let needed = range.limit_mm.0 + bench.facts.guard.range_mm.unwrap_or(0.0).ceil() as u32;
    let travel = bench.positioner.as_ref().map_or(0..=u32::MAX, |positioner| positioner.travel());
    let gaps = *travel.start()..=range.max_mm.0.min(*travel.end());
    if !gaps.contains(&needed) {
        return Err(Trouble::Unable(text!(
            "the positioner cannot set a gap of {needed} mm",
            needed
        )));
    }
    Ok((gaps, needed))
}

fn set_gap(tag: &mut Tag<'_>, gap: u32) -> Attempted<()> {
    let bench = &mut *tag.bench;
    if bench.positioner.is_some() {
        return positioning::move_to(bench, tag.journal, gap);
    }
    let text = text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap);
    if bench.desk.have(Act::SetGap(gap), text) { Ok(()) } else { Err(bench.unanswered()) }
}

struct Search<'s, 'a> {
    tag: &'s mut Tag<'a>,
    write_at: usize,
    gaps: RangeInclusive<u32>,
    /// The least that passes, which is tried first.
    first_gap: u32,
    attempts: u32,
    /// Both searches use every trial, which spares the operator some spacers.
    trials: BTreeMap<u32, Reach>,
    /// What the trial before found.
    last: Reach,
    /// The gaps at which the tag wrote straight after a trial at which it did not. Only then is it
    /// certain that a spacer was changed, and Enter not pressed too soon.
    sure: BTreeSet<u32>,
    moved: bool,
}

impl Search<'_, '_> {
    /// To the nearest gap, where the tag must work. A spacer that is still in must not fail it.
    fn come_back(&mut self, must_work: bool) -> Attempted<()> {
        let mut asked_again = !self.by_hand();
        loop {
            let set = if self.moved { set_gap(self.tag, *self.gaps.start()) } else { Ok(()) };
            self.let_reader_notice();
            if !must_work {
                return set;
            }
            match set.and_then(|()| self.tag.operate_surely(self.write_at)) {
                Err(Trouble::Unresponsive(_)) if !std::mem::replace(&mut asked_again, true) => {
                    self.tag
                        .bench
                        .desk
                        .warn(text!("The tag does not work at the antenna. Is a spacer still in?"));
                }
                worked => return worked.map(drop),
            }
        }
    }

    fn by_hand(&self) -> bool {
        self.tag.bench.positioner.is_none()
    }

    /// Spacers can be forgotten for any tag. A motor that has moved one tag moves the next.
    fn may_not_have_moved(&self) -> bool {
        let bench = &self.tag.bench;
        bench
            .positioner
            .as_ref()
            .is_none_or(|positioner| positioner.counts_steps() && !bench.positioner_is_proven)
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
        if self.sure.contains(&range) || range == *self.gaps.end() {
            return Ok(false);
        }
        let reaches_further =
            self.last == Reach::Writes && self.try_gap(range + 1)? == Reach::Writes;
        Ok(reaches_further || self.try_gap(range)? != Reach::Writes)
    }

    /// A tag that works at every gap may never have been moved, so the gap is measured.
    fn measured_gap(&mut self) -> Attempted<u32> {
        let text = text!(
            "The tag works at every gap tried. Measure the gap now between tag and antenna, and type it in mm."
        );
        let answer = self
            .tag
            .bench
            .desk
            .ask(Want::MeasuredGap, text)
            .ok_or_else(|| self.tag.bench.unanswered())?;
        match answer {
            Answer::Value(Value::Number(gap))
                if gap >= self.first_gap.into() && self.always_works(Some(self.write_at))? =>
            {
                Ok((gap as u32).min(*self.gaps.end()))
            }
            _ => Err(Trouble::Unable(text!(
                "the tag worked at every gap tried, and no gap was confirmed; were the spacers in place, or did the positioner move?"
            ))),
        }
    }

    fn largest_gap(&mut self, needed: Reach) -> Attempted<u32> {
        loop {
            let failing = self.trials.iter().find(|&(_, &reach)| reach < needed);
            let fails = failing.map_or(self.gaps.end() + 1, |(&gap, _)| gap);
            let works = self.trials.range(..fails).next_back().map_or(0, |(&gap, _)| gap);
            if fails - works <= 1 {
                return Ok(works);
            }
            let limit_untried = (works + 1..fails).contains(&self.first_gap);
            self.try_gap(if limit_untried { self.first_gap } else { works.midpoint(fails) })?;
        }
    }

    fn try_gap(&mut self, gap: u32) -> Attempted<Reach> {
        self.tag.bench.unless_stopping()?;
        let set = set_gap(self.tag, gap);
        self.moved |= !matches!(set, Err(Trouble::Unable(_)));
        set?;
        self.let_reader_notice();
        let reach = if self.always_works(Some(self.write_at))? {
            Reach::Writes
        } else if self.always_works(None)? {
            Reach::Reads
        } else {
            Reach::Nothing
        };
        if std::mem::replace(&mut self.last, reach) != Reach::Writes && reach == Reach::Writes {
            self.sure.insert(gap);
        }
        self.trials.insert(gap, reach);
        Ok(reach)
    }

    /// A reader that polls takes a moment to find a tag that has just been moved or put back.
    fn let_reader_notice(&mut self) {
        let clock = self.tag.reader().wire().clock().clone();
        let give_up = clock.now() + NOTICING_TIME;
        while matches!(super::sight(self.tag.bench), Err(ReaderError::Tag(_)))
            && clock.now() < give_up
        {
            clock.sleep(NOTICING_TIME / 4);
        }
    }

    fn always_works(&mut self, write_at: Option<usize>) -> Attempted<bool> {
        for _ in 0..self.attempts {
            if let Operation::Refused(_) = self.tag.operate(write_at)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
