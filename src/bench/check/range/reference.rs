//! This module tries the reference tag's range, and measures it for the control chart.

use super::search::{RangeSearch, Reach, with_search};
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::BenchResult;
use crate::bench::check::Tag;
use crate::config::suite::RangeParameters;
use crate::rules::measurement::{TRIAL_GAP, WRITE_RANGE};

/// The reference tag is tested at this much less than its known range.
const TOLERANCE_MM: u32 = 2;
/// The search with spacers ends this far beyond the known range, so that it takes only a few changes.
const MAX_BEYOND_KNOWN_MM: u32 = 3;

/// Checks that the reference tag works at the limit, or near the range that the rig file gives for it. If
/// the RF field is too weak for that, it would fail good tags.
///
/// The outcome holds the range, if a positioner can measure it. With spacers that needs `may_use_hands` and
/// a known range. Otherwise it holds the largest gap at which the tag was shown to work.
pub fn check_reference(
    tag: &mut Tag<'_>,
    range: &RangeParameters,
    may_use_hands: bool,
) -> BenchResult<Outcome> {
    let known = tag.bench.settings.reference_range_mm;
    with_search(tag, range, None, |search| {
        let gap = known.unwrap_or(0).saturating_sub(TOLERANCE_MM);
        let gap = gap.clamp(search.passing_gap, search.farthest());
        let mut works = search.try_gap(gap)? == Reach::Writes;
        // The operator may have pressed Enter before the spacer was in place.
        if search.has_spacers() {
            search.tag.bench.prompter.remark(text!(
                "The test is repeated to confirm it. Check that the spacer is in place."
            ));
        }
        if !works || search.has_spacers() {
            works = search.try_gap(gap)? == Reach::Writes;
        }
        let measurement = match known {
            _ if !search.has_spacers() => measure_by_positioner(search)?,
            Some(known) if works && may_use_hands => Some(measure_by_spacers(search, gap, known)?),
            _ => works.then(|| Measurement::new(TRIAL_GAP, gap, "mm")),
        };
        let message = if works {
            text!("works at {gap} mm", gap)
        } else {
            text!("does not work at {gap} mm", gap)
        };
        let outcome = Outcome::new(Verdict::pass_if(works), message);
        Ok(Outcome { measurements: Vec::from_iter(measurement), ..outcome })
    })
}

/// Searches for the range. A tag that works at every gap gives no value if it may never have been moved.
fn measure_by_positioner(search: &mut RangeSearch<'_, '_>) -> BenchResult<Option<Measurement>> {
    let range = search.write_range(Limit::default())?;
    Ok(if range < search.farthest() {
        Some(Measurement::new(WRITE_RANGE, range, "mm"))
    } else {
        (!search.may_not_have_moved()).then(|| Measurement::new(TRIAL_GAP, range, "mm"))
    })
}

/// Steps by 1 mm from the `known` range, for a tag that has worked at the gap `works`. A steady rig needs
/// two changes of spacer.
fn measure_by_spacers(
    search: &mut RangeSearch<'_, '_>,
    mut works: u32,
    known: u32,
) -> BenchResult<Measurement> {
    let last = known.saturating_add(MAX_BEYOND_KNOWN_MM).min(search.farthest());
    for gap in known.max(works + 1)..=last {
        if search.try_gap(gap)? != Reach::Writes {
            let mut range = gap - 1;
            while range > works && search.try_gap(range)? != Reach::Writes {
                range -= 1;
            }
            return Ok(Measurement::new(WRITE_RANGE, range, "mm"));
        }
        works = gap;
    }
    Ok(Measurement::new(TRIAL_GAP, works, "mm"))
}
