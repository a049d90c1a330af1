//! This check finds the largest gap at which a tag on metal can be read, and the largest at which it can
//! also be written (DB31/T365.1 4.10).

mod history;
mod reference;
mod search;

pub use self::history::RangeHistory;
pub use self::reference::check_reference;
pub use self::search::FIELD_STRENGTH;
use self::search::{RangeSearch, usable_gaps, with_search};
use super::Tag;
use crate::base::outcome::{Limit, Measurement, Outcome};
use crate::base::text::text;
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::RangeParameters;
use crate::rules::checks;
use crate::rules::measurement::{GAPS_TRIED, READ_RANGE, TRIAL_GAP, WRITE_RANGE};

/// Returns the smallest gap that meets the limit, including any guard band.
pub fn min_passing_gap(bench: &Bench, range: &RangeParameters) -> BenchResult<u32> {
    usable_gaps(bench, range).map(|(_, gap)| gap)
}

/// Searches for the write range and the read range.
pub fn check(tag: &mut Tag<'_>, range: &RangeParameters) -> BenchResult<Outcome> {
    if tag.bench.is_uhf() {
        return Err(CheckError::NotPossible(text!(
            "this is for tags at 13.56 MHz; for UHF tags, run uhf-range"
        )));
    }
    let limit = checks::range_limit(range, tag.bench.settings.guard.range_mm);
    with_search(tag, range, None, |search| measure(search, limit))
}

/// Measures the range with as few changes of spacer as possible.
///
/// The search starts on the spacers that were left from the previous tag, and is guided by the ranges of
/// earlier tags. It searches only for the write range, which decides the verdict.
pub fn check_by_spacers(
    tag: &mut Tag<'_>,
    range: &RangeParameters,
    history: &mut RangeHistory,
) -> BenchResult<Outcome> {
    let limit = checks::range_limit(range, tag.bench.settings.guard.range_mm);
    with_search(tag, range, Some(history), |search| measure(search, limit))
}

/// Passes a tag that works on the spacer that it lies on (ruling D12). It never fails a tag: one that does
/// not work gives an error.
pub fn trial(tag: &mut Tag<'_>, range: &RangeParameters) -> BenchResult<Outcome> {
    let (gap, limit) =
        (tag.bench.gap_by_hand, checks::range_limit(range, tag.bench.settings.guard.range_mm));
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

/// Runs the search, and makes the outcome.
fn measure(search: &mut RangeSearch<'_, '_>, limit: Limit) -> BenchResult<Outcome> {
    let farthest = search.farthest();
    let mut write = search.write_range(limit)?;
    let is_unconfirmed = write == farthest && search.may_not_have_moved();
    let is_measured =
        is_unconfirmed && (search.has_spacers() || search.tag.bench.prompter.is_attended());
    let read = if is_measured {
        write = search.measured_gap()?;
        write
    } else {
        search.read_range()?
    };
    search.tag.bench.positioner_is_verified |= is_measured || !is_unconfirmed;

    let mut measurements = Vec::from(
        [(WRITE_RANGE, write), (READ_RANGE, read)]
            .map(|(name, gap)| Measurement::new(name, gap, "mm").within(limit)),
    );
    let bound = limit.describe("mm");
    let message = if search.minimises_spacer_changes() {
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
            "the tag worked at every gap, so the gap is known only from the positioner's step count"
        ));
    }
    Ok(outcome)
}
