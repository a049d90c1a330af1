//! Getting the tag to its distance, and making sure that it was there.

use super::series::Series;
use super::{Conditions, metres};
use crate::base::clock::milliseconds;
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::prompt::Confirmation;
use crate::bench::{Attempted, Bench, CheckError, Vouched};
use crate::rules::checks::UhfTest;

/// No passive tag reaches so far.
const UNLIKELY_RANGE_M: f64 = 15.0;

/// False if nobody has.
pub fn put_the_stand_at(bench: &mut Bench, millimetres: u32) -> bool {
    let instruction = text!(
        "Put the stand {distance} m from the antenna, then press Enter. The tag goes on it, on its cylinder, facing the antenna. Keep other tags in a metal box.",
        distance = metres(millimetres)
    );
    bench.gap_by_hand == millimetres || bench.set_gap_by_hand(millimetres, instruction)
}

/// A hasty Enter must neither pass a tag that lay near, nor fail one that was in the operator's hand.
pub(super) fn at_the_distance(
    tag: &mut Tag<'_>,
    conditions: &Conditions<'_>,
    mut make: impl FnMut(&mut Tag<'_>) -> Attempted<Series>,
) -> Attempted<Series> {
    let distance_mm = conditions.distance_mm;
    if tag.bench.facts.distance_mm.is_some() {
        return make(tag);
    }
    if !tag.bench.prompter.is_attended() {
        return Err(CheckError::Unable(text!(
            "this needs an operator, or distance_m in the rig file's [tag]"
        )));
    }
    loop {
        if !put_the_stand_at(tag.bench, distance_mm) {
            return Err(tag.bench.unanswered());
        }
        let series = make(tag)?;
        let is_strong = series.threshold_dbm.is_some_and(|threshold| {
            threshold <= conditions.powers[0]
                || conditions.estimate_m(threshold) >= UNLIKELY_RANGE_M
        });
        let needed = if is_strong { Vouched::EvenForStrongTags } else { Vouched::ItsPlace };
        if series.passes(conditions) && tag.bench.vouched >= needed {
            return Ok(series);
        }
        let question = text!(
            "Did the tag stand {distance} m from the antenna, facing it, with nothing between them, all the while? (y/n)",
            distance = metres(distance_mm)
        );
        if tag
            .bench
            .prompter
            .confirm(Confirmation::StandsAt(distance_mm), question)
            .ok_or_else(|| tag.bench.unanswered())?
        {
            tag.bench.vouched = tag.bench.vouched.max(needed);
            return Ok(series);
        }
        if !tag.bench.close_the_gap() {
            return Err(tag.bench.unanswered());
        }
    }
}

/// Before it fails for its distance, it must do close up what it did not do there. Where nobody can
/// move it, it must still answer, and as quickly as a sound reader lets it.
pub(super) fn show_that_it_is_there(
    tag: &mut Tag<'_>,
    conditions: &Conditions<'_>,
    (series, word): (&Series, usize),
) -> Attempted<()> {
    let is_fixed = tag.bench.facts.distance_mm.is_some();
    if !tag.bench.close_the_gap() {
        return Err(tag.bench.unanswered());
    }
    tag.confirm_identity()?;
    let is_shown = match (conditions.trial, series.slowest_ms) {
        (UhfTest::Read, _) => true,
        (UhfTest::Write, _) if !is_fixed => tag
            .write_a_word(word, conditions)?
            .is_some_and(|time| conditions.write_limit.admits(time)),
        (UhfTest::Write, Some(time)) if !conditions.write_limit.admits(time) => {
            tag.reader().wire().take_span();
            tag.read(&(word..word + 2))?;
            conditions
                .write_limit
                .admits(2.0 * milliseconds(tag.reader().wire().take_span().elapsed))
        }
        (UhfTest::Write, _) => true,
    };
    is_shown.then_some(()).ok_or_else(|| {
        CheckError::Unresponsive(text!(
            "a word is not written in time, and the distance is not shown to be the cause"
        ))
    })
}
