//! DB31/T365.1 4.10: the largest gap at which a tag on metal reads, and reads and writes.

mod experience;
mod search;

pub use self::experience::Experience;
pub use self::search::FIELD_STRENGTH;
use self::search::{Reach, Search, searching, usable_gaps};
use super::Tag;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{Attempted, Bench, CheckError};
use crate::config::suite::Range;
use crate::rules::checks;
use crate::rules::measurement::{GAPS_TRIED, READ_RANGE, TRIAL_GAP, WRITE_RANGE};

const REFERENCE_TOLERANCE_MM: u32 = 2;

pub fn least_passing_gap(bench: &Bench, range: &Range) -> Attempted<u32> {
    usable_gaps(bench, range).map(|(_, least)| least)
}

/// Searches for both ranges.
pub fn check(tag: &mut Tag<'_>, range: &Range) -> Attempted<Outcome> {
    if tag.bench.is_uhf() {
        return Err(CheckError::Unable(text!(
            "this is for tags at 13.56 MHz; for UHF tags, run uhf-range"
        )));
    }
    let limit = checks::range_limit(range, tag.bench.facts.guard.range_mm);
    searching(tag, range, None, |search| measure(search, limit))
}

/// With the fewest changes of spacer. The search begins on the spacers that the last tag has left,
/// goes by what earlier tags reached, and is for the write range alone, on which the verdict rests.
pub fn check_by_spacers(
    tag: &mut Tag<'_>,
    range: &Range,
    experience: &mut Experience,
) -> Attempted<Outcome> {
    let limit = checks::range_limit(range, tag.bench.facts.guard.range_mm);
    searching(tag, range, Some(experience), |search| measure(search, limit))
}

/// Passes a tag that works across the spacer on which it lies (ruling D12). It fails none.
pub fn trial(tag: &mut Tag<'_>, range: &Range) -> Attempted<Outcome> {
    let (gap, limit) =
        (tag.bench.gap_by_hand, checks::range_limit(range, tag.bench.facts.guard.range_mm));
    tag.with_scratch(|tag, scratch| {
        if !tag.always_works(Some(scratch.start), range.attempts.0)? {
            return Err(CheckError::Unresponsive(text!("does not work at {gap} mm", gap)));
        }
        let message = text!(
            "reads and writes at {gap} mm (limit {bound})",
            gap,
            bound = limit.describe("mm")
        );
        let outcome =
            Outcome::measured(vec![Measurement::new(TRIAL_GAP, gap, "mm").within(limit)], message);
        Ok(Outcome { rulings: vec!["D12".to_owned()], ..outcome })
    })
}

/// Whether the reference tag works at the limit, or as far out as the rig file says that it does.
/// A field too weak for that would fail sound tags.
pub fn check_reference(tag: &mut Tag<'_>, range: &Range) -> Attempted<Outcome> {
    let known =
        tag.bench.facts.reference_range_mm.unwrap_or(0).saturating_sub(REFERENCE_TOLERANCE_MM);
    searching(tag, range, None, |search| {
        let gap = known.clamp(search.first_gap, search.farthest());
        let mut works = search.try_gap(gap)? == Reach::Writes;
        // Enter may have been pressed before the spacer was in, or while it was going in.
        if search.by_hand() {
            search
                .tag
                .bench
                .prompter
                .remark(text!("Once more, to be sure: see that the spacer is in."));
        }
        if !works || search.by_hand() {
            works = search.try_gap(gap)? == Reach::Writes;
        }
        let message = match works {
            true => text!("works at {gap} mm", gap),
            false => text!("does not work at {gap} mm", gap),
        };
        Ok(Outcome::new(Verdict::pass_if(works), message))
    })
}

fn measure(search: &mut Search<'_, '_>, limit: Limit) -> Attempted<Outcome> {
    let farthest = search.farthest();
    let mut write = search.write_range(limit)?;
    let is_unconfirmed = write == farthest && search.may_not_have_moved();
    let is_measured =
        is_unconfirmed && (search.by_hand() || search.tag.bench.prompter.is_attended());
    let read = if is_measured {
        write = search.measured_gap()?;
        write
    } else {
        search.read_range()?
    };
    search.tag.bench.positioner_is_proven |= is_measured || !is_unconfirmed;

    let mut measurements = Vec::from(
        [(WRITE_RANGE, write), (READ_RANGE, read)]
            .map(|(name, gap)| Measurement::new(name, gap, "mm").within(limit)),
    );
    let bound = limit.describe("mm");
    let message = if search.is_sparing() {
        measurements.push(Measurement::new(GAPS_TRIED, search.gaps_tried(), ""));
        text!(
            "writes up to {write} mm, and reads at {read} mm or more (limit {bound})",
            write,
            read,
            bound
        )
    } else {
        text!(
            "writes up to {write} mm and reads up to {read} mm (limit {bound})",
            write,
            read,
            bound
        )
    };
    let mut outcome = Outcome::measured(measurements, message);
    if read == farthest {
        outcome
            .warnings
            .push(text!("the search ends at {farthest} mm; the tag may reach further", farthest));
    }
    if is_unconfirmed && !is_measured {
        outcome.warnings.push(text!(
            "no gap was seen to fail, so the gap rests on the positioner's count of its steps"
        ));
    }
    Ok(outcome)
}
