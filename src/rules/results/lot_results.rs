//! Results about the whole lot: rounds' conditions, means, observations and declarations.

use std::collections::BTreeSet;

use super::tag_results::{answer, is_made_up};
use crate::base::check::{Check, CheckResult, Subject};
use crate::base::outcome::{Measurement, Outcome, Source, Verdict, tidy};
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

/// The check of the mean that a stage of this kind must also meet (ruling D12).
pub fn mean_check(kind: StageKind) -> Option<Check<'static>> {
    kind.mean().map(|mean| match mean {
        Mean::Time => checks::MEAN_TIME,
        Mean::Range => checks::MEAN_RANGE,
    })
}

/// The id of the stage's result that the lot cannot pass without, if it has one.
pub fn deciding_id(lot: &Inspection<'_>, at: &StageRecord<'_>) -> Option<String> {
    let kind = at.stage.kind;
    if lot.is_for_other_tags(at.stage) {
        None
    } else if kind.is_asked_once() && kind != StageKind::Room {
        Some(lot.check_id(at.stage))
    } else {
        mean_check(kind).map(|check| check.id.to_owned())
    }
}

pub fn results_for_the_lot(lot: &Inspection<'_>, at: &StageRecord<'_>) -> Vec<CheckResult> {
    use StageKind::*;
    let of_lot = |outcome| lot.result(at.stage, Subject::Lot, outcome);
    if lot.is_for_other_tags(at.stage) {
        return vec![of_lot(Outcome::skipped(text!("the lot has no tags of this package")))];
    }
    if lot.awaits_issue(at.stage) {
        let outcome = Outcome::skipped(text!("this does not apply until the tags are issued"));
        return vec![of_lot(Outcome { rulings: vec!["D16".to_owned()], ..outcome })];
    }
    let told_by = |source| {
        Some(of_lot(Outcome { source, ..answer(lot, at, at.lot_value(&Question::Answer)?) }))
    };
    match at.stage.kind {
        Conditioning | Exposure => rounds(lot, at),
        Observation => Vec::from_iter(told_by(Source::Operator)),
        Room => Vec::from_iter(told_by(Source::Operator).map(as_the_labs_matter)),
        Declaration => Vec::from_iter(match at.declared() {
            Some(declared) => {
                declared.compare(lot.evidence.enrolled().next().map(|(_, tag)| tag.id)).map(of_lot)
            }
            None => told_by(Source::Supplier),
        }),
        Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite | Lock | Endurance | Size
        | Visual | Colour => {
            Vec::from_iter(at.mean.as_ref().and_then(|sample| mean(lot, at, sample)))
        }
    }
}

/// A room that was too warm is a deviation, and no defect of the tags.
fn as_the_labs_matter(mut result: CheckResult) -> CheckResult {
    if result.verdict() == Verdict::Fail {
        result.outcome.deviations.push(result.outcome.message.clone());
        result.outcome.verdict = Verdict::Skipped;
    }
    result
}

/// A round that has been done again for all of its tags is left out. The notes tell of it.
fn rounds(lot: &Inspection<'_>, at: &StageRecord<'_>) -> Vec<CheckResult> {
    let mut results = Vec::new();
    for round in at.rounds.iter().filter(|round| round.done.is_some()) {
        let subject = if results.is_empty() { Subject::Lot } else { Subject::Round(round.number) };
        results.extend(
            conditions(lot, at, round).map(|outcome| lot.result(at.stage, subject, outcome)),
        );
    }
    results
}

fn conditions(lot: &Inspection<'_>, at: &StageRecord<'_>, round: &Round<'_>) -> Option<Outcome> {
    let tags: Vec<_> =
        lot.tags.iter().filter(|tag| tag.states[at.index].round() == Some(round.number)).collect();
    let mut doubts = BTreeSet::from_iter(
        (!round.is_met()).then_some(InvalidReason::ConditionsMissed { too_harsh: false }),
    );
    let mut is_history = true;
    for tag in tags.iter().filter(|tag| !tag.is_withdrawn) {
        let state = &tag.states[at.index];
        is_history &= state.is_settled() || !lot.is_due(at, tag);
        // These are about one tag's failure, or are there already.
        if let &TagState::Void { doubt, .. } = state
            && !matches!(
                doubt,
                InvalidReason::Overdone
                    | InvalidReason::Overshot
                    | InvalidReason::AfterHarshRound
                    | InvalidReason::ConditionsMissed { .. }
            )
            && (lot.is_due(at, tag) || doubt.may_have_damaged())
        {
            doubts.insert(doubt);
        }
    }
    let missed = Text::clauses(doubts.iter().map(|doubt| doubt.describe(lot, Some(round))));
    let outcome = match doubts.is_empty() {
        _ if tags.iter().all(|tag| tag.is_withdrawn && !tag.states[at.index].is_settled()) => {
            return None;
        }
        true => Outcome::new(Verdict::Pass, text!("the conditions were met")),
        false if is_history && is_made_up(lot, at) => {
            Outcome::skipped(text!("deviation: {missed}", missed))
        }
        false => Outcome::inconclusive(text!("deviation: {missed}", missed)),
    };
    let (measurements, provider) =
        (round.measurements().to_vec(), round.provider().map(str::to_owned));
    let source = if round.is_measured() { Source::Measured } else { Source::Operator };
    let warnings =
        Vec::from_iter(round.overshot().then(|| InvalidReason::Overshot.describe(lot, None)));
    Some(Outcome { measurements, provider, source, warnings, ..outcome })
}

/// Once every tag of the mean has its value.
fn mean(lot: &Inspection<'_>, at: &StageRecord<'_>, sample: &Sample) -> Option<CheckResult> {
    let guard = lot.record.rigs.first()?.lab.guard_bands();
    let check = mean_check(at.stage.kind)?;
    let (name, name_of_mean, unit, limit) = match at.stage.kind.mean()? {
        Mean::Time => (
            OPERATION_TIME,
            MEAN_OPERATION_TIME,
            "ms",
            checks::time_limit(&lot.suite.timing, guard.time_ms),
        ),
        Mean::Range => (
            WRITE_RANGE,
            MEAN_WRITE_RANGE,
            "mm",
            checks::range_limit(&lot.suite.range, guard.range_mm),
        ),
    };
    let value = |&tag: &usize| match &lot.tags[tag].states[at.index] {
        TagState::Read(reading) => reading.outcome.value(name),
        _ => None,
    };
    let values: Vec<f64> = sample.held.iter().map(value).collect::<Option<_>>()?;
    let (count, mean) = (values.len(), values.iter().sum::<f64>() / values.len() as f64);
    let outcome = if count == 0 {
        Outcome::inconclusive(text!("no tag gave a value"))
    } else if sample.shortfall == Some(Shortfall::ReserveUsedUp) {
        Outcome::inconclusive(text!("only {count} of the tags drawn gave a value", count))
    } else {
        let measurement = Measurement::new(name_of_mean, tidy(mean), unit).within(limit);
        let (mean, bound) = (format!("{mean:.1}"), limit.describe(unit));
        let message = text!(
            "the mean of {count} tags is {mean} {unit} (limit {bound})",
            count,
            mean,
            unit,
            bound
        );
        Outcome::measured(vec![measurement], message)
    };
    Some(check.result(Subject::Lot, None, outcome))
}
