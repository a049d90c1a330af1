//! Results about the whole lot: rounds' conditions, means, observations and declarations.

use std::collections::BTreeSet;

use super::tag_results::{answer, is_made_up};
use crate::base::outcome::{
    Check, CheckResult, Measurement, Outcome, Source, Subject, Verdict, tidy,
};
use crate::base::text::{Text, label, text};
use crate::bench::check::{range, timing};
use crate::config::suite::StageKind;
use crate::rules::entry::Question;
use crate::rules::inspection::{
    Inspection, InvalidReason, Round, Sample, Shortfall, StageRecord, TagState,
};

pub const MEAN_TIME: Check = Check {
    id: "timing.mean",
    title: label!("Mean read/write time"),
    clause: "DB31/T365.1 8.9",
    rulings: &["D9", "D12"],
};
pub const MEAN_RANGE: Check = Check {
    id: "range.mean",
    title: label!("Mean read/write distance"),
    clause: "DB31/T365.1 8.10",
    rulings: &["D9", "D12"],
};

pub fn mean_id(kind: StageKind) -> Option<&'static str> {
    match kind {
        StageKind::Timing => Some(MEAN_TIME.id),
        StageKind::Range => Some(MEAN_RANGE.id),
        _ => None,
    }
}

/// The id of the stage's result that the lot cannot pass without, if it has one.
pub fn deciding_id(lot: &Inspection<'_>, at: &StageRecord<'_>) -> Option<String> {
    match at.stage.kind {
        _ if lot.is_for_other_tags(at.stage) => None,
        StageKind::Observation | StageKind::Declaration => Some(lot.check_id(at.stage)),
        kind => mean_id(kind).map(str::to_owned),
    }
}

pub fn results_for_the_lot(lot: &Inspection<'_>, at: &StageRecord<'_>) -> Vec<CheckResult> {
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
        StageKind::Conditioning | StageKind::Exposure => rounds(lot, at),
        StageKind::Observation => Vec::from_iter(told_by(Source::Operator)),
        StageKind::Room => Vec::from_iter(told_by(Source::Operator).map(as_the_labs_matter)),
        StageKind::Declaration => Vec::from_iter(match at.declared() {
            Some(declared) => {
                declared.compare(lot.evidence.enrolled().next().map(|(_, tag)| tag.id)).map(of_lot)
            }
            None => told_by(Source::Supplier),
        }),
        _ => Vec::from_iter(at.mean.as_ref().and_then(|sample| mean(lot, at, sample))),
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
    let (check, name, unit, limit) = match at.stage.kind {
        StageKind::Timing => (
            MEAN_TIME,
            timing::OPERATION_TIME,
            "ms",
            timing::limit(&lot.suite.timing, guard.time_ms),
        ),
        _ => (MEAN_RANGE, range::WRITE_RANGE, "mm", range::limit(&lot.suite.range, guard.range_mm)),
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
        let measurement = Measurement::new(&format!("mean_{name}"), tidy(mean), unit).within(limit);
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
