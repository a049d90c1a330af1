//! This module makes the result of each tag at each stage.

use super::clones::Clones;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Measurement, Outcome, ResultSource, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::StageKind;
use crate::format::{describe_colour, describe_gas, package_colour};
use crate::journal::Value;
use crate::rules::entry::Question;
use crate::rules::inspection::{Damage, EventRange, Inspection, SampledTag, StageRecord, TagState};

/// Returns the results of all tags at one stage. The data-format stage also gets a result for every clone.
pub fn results_for_tags<'a>(
    inspection: &Inspection<'a>,
    stage_record: &StageRecord<'a>,
    clones: &Clones,
) -> Vec<CheckResult> {
    let result = |position, outcome| {
        inspection.result(stage_record.stage, Subject::Position(position), outcome)
    };
    let class = inspection
        .suite
        .classes
        .iter()
        .position(|class| Some(&class.name) == stage_record.stage.class.as_ref());
    let replaced = class.map_or(&[][..], |class| &inspection.samples[class].replaced);
    let first_sample = 0..class.map_or(0, |class| inspection.samples[class].start);
    let mut results = Vec::new();
    for (index, tag) in inspection.tags.iter().enumerate() {
        // Every tag is enrolled, but only those of the class's sample are judged on their data.
        let is_outside_sample = stage_record.stage.kind == StageKind::DataFormat
            && !tag.is_needed_at(stage_record)
            && !replaced.contains(&index)
            && !first_sample.contains(&index);
        let outcome = valid_outcome(
            inspection,
            stage_record,
            tag.position,
            &tag.states[stage_record.index],
            clones,
        )
        .filter(|_| !is_outside_sample);
        if let Some(outcome) =
            outcome.or_else(|| outcome_without_evidence(inspection, stage_record, tag))
        {
            results.push(result(tag.position, outcome));
        }
    }
    if stage_record.stage.kind == StageKind::DataFormat {
        let clone = |&position: &u32| {
            Some(result(
                position,
                clones.judge(inspection, position, inspection.evidence.enrolment(position)?),
            ))
        };
        results.extend(clones.found.keys().filter_map(clone));
    }
    results
}

/// Returns the outcome that follows from the tag's valid evidence, or `None` if it has none.
pub fn valid_outcome(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    position: u32,
    state: &TagState<'_>,
    clones: &Clones,
) -> Option<Outcome> {
    use StageKind::*;
    match state {
        TagState::Read(reading) => {
            let provider = reading
                .round
                .and_then(|round| stage_record.round(round).provider())
                .map(str::to_owned);
            let mut outcome = Outcome { provider, ..reading.outcome.clone() };
            if reading.is_damaged && stage_record.stage.kind != Endurance {
                outcome.rulings.push("D18".to_owned());
            }
            if stage_record.log.passed_after_a_silence(position, reading) {
                outcome.warnings.push(text!(
                    "the tag did not work at first, and worked when it was put down again"
                ));
                outcome.rulings.push("D26".to_owned());
            }
            Some(outcome)
        }
        TagState::Enrolled(tag) => Some(clones.judge(inspection, position, tag)),
        TagState::Entered(events) => {
            let outcome = match stage_record.stage.kind {
                Size => size_outcome(inspection, stage_record, position, events),
                Colour => colour_outcome(inspection, stage_record, position, events),
                Conditioning | Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite
                | Exposure | Lock | Endurance | Visual | Observation | Declaration | Room => {
                    Some(answer_outcome(
                        inspection,
                        stage_record,
                        stage_record.entry(Some(position), &Question::Answer, events)?.content,
                    ))
                }
            };
            Some(Outcome { source: ResultSource::Operator, ..outcome? })
        }
        _ => None,
    }
}

/// Returns an outcome that explains why the tag has no valid evidence, if there is something to explain.
fn outcome_without_evidence(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    tag: &SampledTag<'_>,
) -> Option<Outcome> {
    let was_damaged_by_lab = tag.damage == Some(Damage::LabError(stage_record.index));
    if !(tag.is_needed_at(stage_record) || was_damaged_by_lab)
        || stage_record.stage.kind == StageKind::Conditioning
    {
        return None;
    }
    match (&tag.states[stage_record.index], tag.damage) {
        (_, Some(Damage::DeadOnReceipt)) if inspection.already_counts(stage_record, tag) => {
            Some(Outcome::skipped(text!("not done, because the tag did not work on receipt")))
        }
        (_, Some(Damage::FailedStage(cause))) if inspection.already_counts(stage_record, tag) => {
            Some(Outcome::skipped(text!(
                "the tag already counts in this class, for {item}",
                item = inspection.stages[cause].stage.heading()
            )))
        }
        (TagState::Invalid { reason, round, reading }, _)
            if reading.is_some() || was_damaged_by_lab =>
        {
            let why = reason.describe(inspection, round.map(|round| stage_record.round(round)));
            let found = reading
                .map_or_else(|| text!("it is damaged"), |reading| reading.outcome.message.clone());
            let message = text!("not judged, because {why}; the finding was: {found}", why, found);
            let verdict = if was_damaged_by_lab && has_full_sample(inspection, stage_record) {
                Verdict::Skipped
            } else {
                Verdict::Inconclusive
            };
            let measurements =
                reading.map(|reading| reading.outcome.measurements.clone()).unwrap_or_default();
            Some(Outcome { measurements, ..Outcome::new(verdict, message) })
        }
        (TagState::AwaitingReference, _) => Some(Outcome::inconclusive(text!(
            "it failed ({found}), and the reference tag must now take the same test",
            found = &stage_record.log.readings_of(tag.position).last()?.outcome.message
        ))),
        _ => {
            let latest = stage_record.log.readings_of(tag.position).last()?;
            (!latest.outcome.verdict.is_settled() && tag.can_be_read())
                .then(|| latest.outcome.clone())
        }
    }
}

/// Whether the stage's class has a full sample, so that every tag that it lost has been replaced.
pub fn has_full_sample(inspection: &Inspection<'_>, stage_record: &StageRecord<'_>) -> bool {
    let mut classes = inspection.suite.classes.iter().zip(&inspection.samples);
    classes.any(|(class, sample)| {
        Some(&class.name) == stage_record.stage.class.as_ref() && sample.shortfall.is_none()
    })
}

/// Judges the tag's entered dimensions against the drawing.
fn size_outcome(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    position: u32,
    events: &EventRange,
) -> Option<Outcome> {
    let guard = inspection.record.rigs.first()?.lab.guard_bands().size_mm;
    let (mut measurements, mut shown) = (Vec::new(), Vec::new());
    for question in &stage_record.tag_questions {
        let Question::Dimension(dimension) = question else { continue };
        let value = stage_record.entry(Some(position), question, events)?.as_number()?;
        let limit = dimension.limit().guarded(guard);
        measurements.push(Measurement::new(&dimension.name, value, "mm").within(limit));
        shown.push(text!(
            "{name} {value} mm (limit {bound})",
            name = quantity(&dimension.name),
            value,
            bound = limit.describe("mm")
        ));
    }
    Some(Outcome::measured(measurements, Text::clauses(shown)))
}

/// Judges the tag's colour: against the order if the lot is unissued, and otherwise against the tag's gas.
fn colour_outcome(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    position: u32,
    events: &EventRange,
) -> Option<Outcome> {
    let code = stage_record.entry(Some(position), &Question::Colour, events)?.as_colour()?.code();
    let seen = describe_colour(code);
    if inspection.is_unissued()? {
        let due = stage_record.lot_value(&Question::OrderedColour)?.as_colour()?.code();
        let message =
            text!("the package is {seen}, and {due} was ordered", seen, due = describe_colour(due));
        return Some(Outcome {
            rulings: vec!["D16".to_owned()],
            ..Outcome::new(Verdict::pass_if(code == due), message)
        });
    }
    let enrolled = inspection.evidence.enrolment(position);
    match enrolled.and_then(|tag| tag.un_number).and_then(|gas| Some((gas, package_colour(gas)?))) {
        Some((gas, due)) => Some(Outcome::new(
            Verdict::pass_if(code == due),
            text!(
                "the package is {seen}, and {gas} requires {due}",
                seen,
                gas = describe_gas(gas),
                due = describe_colour(due)
            ),
        )),
        // The tag has not been read yet, so its gas is still unknown.
        None if enrolled.is_none() && !inspection.has_been_read(position) => None,
        None if enrolled.is_none() => {
            Some(Outcome::skipped(text!("the tag could not be read, so its gas is not known")))
        }
        None => Some(Outcome::skipped(text!(
            "the tag's data names no gas for which Table 1 gives a colour"
        ))),
    }
}

/// Judges the answer to a stage's yes-or-no question.
pub fn answer_outcome(
    inspection: &Inspection<'_>,
    stage_record: &StageRecord<'_>,
    value: &Value,
) -> Outcome {
    let Some(is_yes) = value.as_yes_or_no() else {
        return Outcome::skipped(text!("the answer was n/a"));
    };
    let stage = stage_record.stage;
    let message = if is_yes {
        let answered =
            || text!("the answer to “{question}” was yes", question = stage.instruction());
        inspection.statement(stage).unwrap_or_else(answered)
    } else {
        inspection.describe_no(stage)
    };
    Outcome::new(Verdict::pass_if(is_yes), message)
}
