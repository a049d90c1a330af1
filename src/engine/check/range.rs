//! DB31/T365.1 4.10: the largest gap at which a tag on metal reads, and reads and writes.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use super::operation::Operation;
use super::{Attempted, Tag, Trouble};
use crate::base::outcome::{Check, Limit, Measurement, Outcome, Verdict};
use crate::base::text::{label, text};
use crate::config::suite::Range;
use crate::device::reader::ReaderError;
use crate::engine::bench::Bench;
use crate::engine::prompt::{Request, Task};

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
        // No tag passes on one trial: Enter may have been pressed before the spacer was in.
        if write == search.first_gap && search.try_gap(write)? != Reach::Writes {
            write = search.largest_gap(Reach::Writes)?;
        }
        // No tag fails on one trial: the gap that stopped it gets a second.
        while !limit.admits(write.into()) && search.try_gap(write + 1)? == Reach::Writes {
            write = search.largest_gap(Reach::Writes)?;
        }
        let read = search.largest_gap(Reach::Reads)?;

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
        let works = search.try_gap(gap)? == Reach::Writes || search.try_gap(gap)? == Reach::Writes;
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
    work: impl FnOnce(&mut Search<'_, '_>) -> Attempted<Outcome>,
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
            gaps,
            first_gap,
            attempts,
            trials,
            moved: false,
        };
        let outcome = work(&mut search);
        let returned = if search.moved { set_gap(search.tag.bench, nearest) } else { Ok(()) };
        search.let_reader_notice();
        let outcome = outcome?;
        returned.and_then(|()| tag.operate_surely(scratch.start)).map(|_| outcome)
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

fn set_gap(bench: &mut Bench, gap: u32) -> Attempted<()> {
    if let Some(positioner) = &mut bench.positioner {
        let moved = positioner.set_gap(gap);
        return moved
            .map_err(|why| Trouble::unless_interrupted().err().unwrap_or(Trouble::Rig(why)));
    }
    let text = text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap);
    bench
        .operator
        .ask(&Request { task: Task::SetGap(gap), text })
        .map(drop)
        .ok_or_else(Trouble::no_operator)
}

struct Search<'s, 'a> {
    tag: &'s mut Tag<'a>,
    write_at: usize,
    gaps: RangeInclusive<u32>,
    first_gap: u32,
    attempts: u32,
    /// Both searches use every trial, which spares the operator some spacers.
    trials: BTreeMap<u32, Reach>,
    moved: bool,
}

impl Search<'_, '_> {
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
        Trouble::unless_interrupted()?;
        let set = set_gap(self.tag.bench, gap);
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
