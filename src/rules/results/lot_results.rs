//! This module makes the results that are about the whole lot: the conditions of rounds, the means, the
//! observations and the declarations.

use std::collections::BTreeSet;

use super::tag_results::{answer_outcome, has_full_sample};
use crate::base::check::{Check, CheckResult, Subject};
use crate::base::outcome::{Measurement, Outcome, ResultSource, Verdict, round_off_noise};
use crate::base::text::{Text, text};
use crate::config::suite::{Mean, StageKind};
use crate::rules::checks;
use crate::rules::entry::Question;
use crate::rules::inspection::{
    Inspection, InvalidReason, Round, Sample, Shortfall, StageRecord, TagState,
};
use crate::rules::measurement::{
    MEAN_OPERATION_TIME, MEAN_WRITE_RANGE, OPERATION_TIME, WRITE_RANGE,
};

/// Returns the check of the mean that a stage of this kind must also meet (ruling D12).
pub fn mean_check(kind: StageKind) -> Option<Check<'static>> {
    kind.mean().map(|mean| match mean {
        Mean::Time => checks::MEAN_TIME,
        Mean::Range => checks::MEAN_RANGE,
    })
}

/// Returns the id of the stage's result about the whole lot, if that result helps to decide the lot's
/// verdict.
pub fn deciding_id(inspection: &Inspection<'_>, stage_record: &StageRecord<'_>) -> Option<String> {
    let kind = stage_record.stage.kind;
    if inspection.is_for_other_package(stage_record.stage) {
        None
    } else if kind.is_asked_once() && kind != StageKind::Room {
        Some(inspection.check_id(stage_record.stage))
    } else {
        mean_check(kind).map(|check| check.id.to_owned())
    }
}

pub fn results_for_the_lot(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
) -> Vec<CheckResult> {
    use StageKind::*;
    let lot_result = |outcome| inspection.result(stage_record.stage, Subject::Lot, outcome);
    if inspection.is_for_other_package(stage_record.stage) {
        return vec![lot_result(Outcome::skipped(text!("the lot has no tags of this package")))];
    }
    if inspection.awaits_issue(stage_record.stage) {
        let outcome = Outcome::skipped(text!("this does not apply until the tags are issued"));
        return vec![lot_result(Outcome { rulings: vec!["D16".to_owned()], ..outcome })];
    }
    let answered_by = |source| {
        Some(lot_result(Outcome {
            source,
            ..answer_outcome(inspection, stage_record, stage_record.lot_value(&Question::Answer)?)
        }))
    };
    match stage_record.stage.kind {
        Conditioning | Exposure => round_results(inspection, stage_record),
        Observation => Vec::from_iter(answered_by(ResultSource::Operator)),
        Room => Vec::from_iter(answered_by(ResultSource::Operator).map(failure_as_deviation)),
        Declaration => Vec::from_iter(match stage_record.declared() {
            Some(declared) => declared
                .compare(inspection.evidence.enrolled().next().map(|(_, tag)| tag.id))
                .map(lot_result),
            None => answered_by(ResultSource::Supplier),
        }),
        Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite | Lock | Endurance | Size
        | Visual | Colour => Vec::from_iter(
            stage_record
                .mean
                .as_ref()
                .and_then(|sample| mean_result(inspection, stage_record, sample)),
        ),
    }
}

/// Turns a failure into a deviation. A test room that was too warm is the lab's error, not a defect of the
/// tags.
fn failure_as_deviation(mut result: CheckResult) -> CheckResult {
    if result.verdict() == Verdict::Fail {
        result.outcome.deviations.push(result.outcome.message.clone());
        result.outcome.verdict = Verdict::Skipped;
    }
    result
}

/// Returns one result for the conditions of each completed round. A round that was repeated for all of its
/// tags gets no result; the run's notes mention it.
fn round_results(inspection: &Inspection<'_>, stage_record: &StageRecord<'_>) -> Vec<CheckResult> {
    let mut results = Vec::new();
    for round in stage_record.rounds.iter().filter(|round| round.completed.is_some()) {
        let subject = if results.is_empty() { Subject::Lot } else { Subject::Round(round.number) };
        if let Some(outcome) = round_outcome(inspection, stage_record, round) {
            results.push(inspection.result(stage_record.stage, subject, outcome));
        }
    }
    results
}

/// Judges whether a round was done correctly. Returns `None` if no tag relies on the round any more.
fn round_outcome(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    round: &Round<'_>,
) -> Option<Outcome> {
    let tags: Vec<_> = inspection
        .tags
        .iter()
        .filter(|tag| tag.states[stage_record.index].round() == Some(round.number))
        .collect();
    let mut reasons = BTreeSet::new();
    if !round.is_met() {
        reasons.insert(InvalidReason::ConditionsMissed { too_harsh: false });
    }
    let mut needs_no_repeat = true;
    for tag in tags.iter().filter(|tag| !tag.is_withdrawn) {
        let state = &tag.states[stage_record.index];
        needs_no_repeat &= state.is_settled() || !inspection.is_due(stage_record, tag);
        // The reasons that are left out are about one tag's failure, or were already added above.
        if let &TagState::Invalid { reason, .. } = state
            && !matches!(
                reason,
                InvalidReason::DwellTooLong
                    | InvalidReason::Overshot
                    | InvalidReason::AfterHarshRound
                    | InvalidReason::ConditionsMissed { .. }
            )
            && (inspection.is_due(stage_record, tag) || reason.may_have_damaged_tag())
        {
            reasons.insert(reason);
        }
    }
    let missed =
        Text::clauses(reasons.iter().map(|reason| reason.describe(inspection, Some(round))));
    if tags.iter().all(|tag| tag.is_withdrawn && !tag.states[stage_record.index].is_settled()) {
        return None;
    }
    let outcome = if reasons.is_empty() {
        Outcome::new(Verdict::Pass, text!("the conditions were met"))
    } else if needs_no_repeat && has_full_sample(inspection, stage_record) {
        Outcome::skipped(text!("deviation: {missed}", missed))
    } else {
        Outcome::inconclusive(text!("deviation: {missed}", missed))
    };
    let (measurements, provider) =
        (round.measurements().to_vec(), round.provider().map(str::to_owned));
    let source = if round.is_measured() { ResultSource::Measured } else { ResultSource::Operator };
    let mut warnings = Vec::new();
    if round.overshot() {
        warnings.push(InvalidReason::Overshot.describe(inspection, None));
    }
    Some(Outcome { measurements, provider, source, warnings, ..outcome })
}

/// Returns the result for the stage's mean. Returns `None` until every tag of the mean has a value.
fn mean_result(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    sample: &Sample,
) -> Option<CheckResult> {
    let guard = inspection.record.rigs.first()?.lab.guard_bands();
    let check = mean_check(stage_record.stage.kind)?;
    let (name, name_of_mean, unit, limit) = match stage_record.stage.kind.mean()? {
        Mean::Time => (
            OPERATION_TIME,
            MEAN_OPERATION_TIME,
            "ms",
            checks::time_limit(&inspection.suite.timing, guard.time_ms),
        ),
        Mean::Range => (
            WRITE_RANGE,
            MEAN_WRITE_RANGE,
            "mm",
            checks::range_limit(&inspection.suite.range, guard.range_mm),
        ),
    };
    let value = |&tag: &usize| match &inspection.tags[tag].states[stage_record.index] {
        TagState::Read(reading) => reading.outcome.value(name),
        _ => None,
    };
    let values: Vec<f64> = sample.members.iter().map(value).collect::<Option<_>>()?;
    let (count, mean) = (values.len(), values.iter().sum::<f64>() / values.len() as f64);
    let outcome = if count == 0 {
        Outcome::inconclusive(text!("no tag gave a value"))
    } else if sample.shortfall == Some(Shortfall::ReserveUsedUp) {
        Outcome::inconclusive(text!("only {count} of the tags drawn gave a value", count))
    } else {
        let measurement = Measurement::new(name_of_mean, round_off_noise(mean), unit).within(limit);
        let (mean, bound) = (format!("{mean:.1}"), limit.describe(unit));
        let message = if count == 1 {
            text!("the mean of 1 tag is {mean} {unit} (limit {bound})", mean, unit, bound)
        } else {
            text!(
                "the mean of {count} tags is {mean} {unit} (limit {bound})",
                count,
                mean,
                unit,
                bound
            )
        };
        Outcome::measured(vec![measurement], message)
    };
    Some(check.result(Subject::Lot, None, outcome))
}
