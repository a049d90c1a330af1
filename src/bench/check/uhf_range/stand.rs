//! This module has the operator put a UHF tag's stand at the right distance, and makes sure that the tag
//! was really there.

use super::series::TrialSeries;
use super::{TrialConditions, metres};
use crate::base::clock::milliseconds;
use crate::base::text::text;
use crate::bench::check::Tag;
use crate::bench::prompt::Confirmation;
use crate::bench::{Bench, BenchResult, CheckError, StandConfirmation};
use crate::rules::checks::UhfTest;

/// No passive tag has a range this long. Such an estimate suggests that the tag is nearer than it should
/// be.
const UNLIKELY_RANGE_M: f64 = 15.0;

/// Asks the operator to put the stand at this distance, unless it is already there. Returns false if nobody
/// did it.
pub fn ask_to_move_stand(bench: &mut Bench, millimetres: u32) -> bool {
    let instruction = text!(
        "Put the stand {distance} m from the antenna, then press Enter. The tag goes on it, on its cylinder, facing the antenna. Keep other tags in a metal box.",
        distance = metres(millimetres)
    );
    bench.gap_by_hand == millimetres || bench.set_gap_by_hand(millimetres, instruction)
}

/// Makes a series with the tag at its distance.
///
/// The operator may press Enter too early. That must not pass a tag that was near the antenna, or fail one
/// that was still in the operator's hand. So the operator confirms the position after the first series at a
/// distance, after a failure, and after the first unusually strong answer.
pub(super) fn measure_at_distance(
    tag: &mut Tag<'_>,
    conditions: &TrialConditions<'_>,
    mut measure: impl FnMut(&mut Tag<'_>) -> BenchResult<TrialSeries>,
) -> BenchResult<TrialSeries> {
    let distance_mm = conditions.distance_mm;
    if tag.bench.settings.distance_mm.is_some() {
        return measure(tag);
    }
    if !tag.bench.prompter.is_attended() {
        return Err(CheckError::NotPossible(text!(
            "this needs an operator, or distance_m in the rig file's [tag]"
        )));
    }
    loop {
        if !ask_to_move_stand(tag.bench, distance_mm) {
            return Err(tag.bench.no_answer_error());
        }
        let series = measure(tag)?;
        let is_strong = series.threshold_dbm.is_some_and(|threshold| {
            threshold <= conditions.powers[0]
                || conditions.estimate_m(threshold) >= UNLIKELY_RANGE_M
        });
        let needed = if is_strong {
            StandConfirmation::DistanceWithStrongSignal
        } else {
            StandConfirmation::Distance
        };
        if series.passes(conditions) && tag.bench.stand_confirmation >= needed {
            return Ok(series);
        }
        let question = text!(
            "Did the tag stand {distance} m from the antenna, facing it, with nothing between them, for the whole test? (y/n)",
            distance = metres(distance_mm)
        );
        if tag
            .bench
            .prompter
            .confirm(Confirmation::WasAtDistance(distance_mm), question)
            .ok_or_else(|| tag.bench.no_answer_error())?
        {
            tag.bench.stand_confirmation = tag.bench.stand_confirmation.max(needed);
            return Ok(series);
        }
        if !tag.bench.close_the_gap() {
            return Err(tag.bench.no_answer_error());
        }
    }
}

/// Makes sure that the distance caused a failure. The tag is brought close to the antenna. It must answer
/// there, and after a write trial it must also be written in time.
///
/// If nobody can move the tag, it must still answer. After a slow write, a read must then be fast enough to
/// show that the reader is not the cause.
pub(super) fn confirm_distance_is_the_cause(
    tag: &mut Tag<'_>,
    conditions: &TrialConditions<'_>,
    (series, word): (&TrialSeries, usize),
) -> BenchResult<()> {
    let is_fixed = tag.bench.settings.distance_mm.is_some();
    if !tag.bench.close_the_gap() {
        return Err(tag.bench.no_answer_error());
    }
    tag.confirm_identity()?;
    let is_confirmed = match (conditions.trial, series.slowest_ms) {
        (UhfTest::Read, _) => true,
        (UhfTest::Write, _) if !is_fixed => tag
            .write_a_word(word, conditions)?
            .is_some_and(|time| conditions.write_limit.allows(time)),
        (UhfTest::Write, Some(time)) if !conditions.write_limit.allows(time) => {
            tag.reader().wire().take_span();
            tag.read(&(word..word + 2))?;
            conditions
                .write_limit
                .allows(2.0 * milliseconds(tag.reader().wire().take_span().elapsed))
        }
        (UhfTest::Write, _) => true,
    };
    if !is_confirmed {
        return Err(CheckError::Unresponsive(text!(
            "a word was not written in time, and the distance may not be the cause"
        )));
    }
    Ok(())
}
