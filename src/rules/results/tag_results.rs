//! The result of each tag at each stage.

use super::clones::Clones;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Measurement, Outcome, Source, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::StageKind;
use crate::format::package_colour;
use crate::journal::Value;
use crate::rules::entry::Question;
use crate::rules::inspection::{Damage, Inspection, SampledTag, Span, StageRecord, TagState};

pub fn results_for_tags<'a>(
    lot: &Inspection<'a>,
    at: &StageRecord<'a>,
    clones: &Clones,
) -> Vec<CheckResult> {
    let result = |position, outcome| lot.result(at.stage, Subject::Position(position), outcome);
    let class =
        lot.suite.classes.iter().position(|class| Some(&class.name) == at.stage.class.as_ref());
    let replaced = class.map_or(&[][..], |class| &lot.samples[class].replaced);
    let mut results = Vec::new();
    for (index, tag) in lot.tags.iter().enumerate() {
        // Every tag is enrolled, but only those of the class's sample are judged on their data.
        let outside =
            at.stage.kind == StageKind::DataFormat && !tag.takes(at) && !replaced.contains(&index);
        let outcome =
            found(lot, at, tag.position, &tag.states[at.index], clones).filter(|_| !outside);
        results.extend(
            outcome
                .or_else(|| not_found(lot, at, tag))
                .map(|outcome| result(tag.position, outcome)),
        );
    }
    if at.stage.kind == StageKind::DataFormat {
        let clone = |&position: &u32| {
            Some(result(position, clones.judge(lot, position, lot.evidence.enrolment(position)?)))
        };
        results.extend(clones.found.keys().filter_map(clone));
    }
    results
}

/// The outcome of evidence that counts.
pub fn found(
    lot: &Inspection<'_>,
    at: &StageRecord<'_>,
    position: u32,
    state: &TagState<'_>,
    clones: &Clones,
) -> Option<Outcome> {
    use StageKind::*;
    match state {
        TagState::Read(reading) => {
            let provider =
                reading.round.and_then(|round| at.round(round).provider()).map(str::to_owned);
            let mut outcome = Outcome { provider, ..reading.outcome.clone() };
            outcome
                .rulings
                .extend((reading.spoilt && at.stage.kind != Endurance).then(|| "D18".to_owned()));
            Some(outcome)
        }
        TagState::Enrolled(tag) => Some(clones.judge(lot, position, tag)),
        TagState::Entered(span) => {
            let outcome = match at.stage.kind {
                Size => size(lot, at, position, span),
                Colour => colour(lot, at, position, span),
                Conditioning | Baseline | DataFormat | Timing | Range | UhfRead | UhfWrite
                | Exposure | Lock | Endurance | Visual | Observation | Declaration | Room => {
                    Some(answer(lot, at, at.entry(Some(position), &Question::Answer, span)?.what))
                }
            };
            Some(Outcome { source: Source::Operator, ..outcome? })
        }
        _ => None,
    }
}

/// Why there is none, where that is worth saying.
fn not_found(lot: &Inspection<'_>, at: &StageRecord<'_>, tag: &SampledTag<'_>) -> Option<Outcome> {
    let was_broken_here = tag.damage == Some(Damage::Broken(at.index));
    if !(tag.takes(at) || was_broken_here) || at.stage.kind == StageKind::Conditioning {
        return None;
    }
    match (&tag.states[at.index], tag.damage) {
        (_, Some(Damage::Dead)) if lot.already_counts(at, tag) => {
            Some(Outcome::skipped(text!("not done, because the tag did not work on receipt")))
        }
        (_, Some(Damage::Spoilt(cause))) if lot.already_counts(at, tag) => {
            Some(Outcome::skipped(text!(
                "the tag already counts in this class, for {item}",
                item = lot.stages[cause].stage.heading()
            )))
        }
        (TagState::Void { doubt, round, reading }, _) if reading.is_some() || was_broken_here => {
            let why = doubt.describe(lot, round.map(|round| at.round(round)));
            let found = reading
                .map_or_else(|| text!("it is damaged"), |reading| reading.outcome.message.clone());
            let message = text!("not judged, because {why}; it was found that {found}", why, found);
            let verdict = if was_broken_here && is_made_up(lot, at) {
                Verdict::Skipped
            } else {
                Verdict::Inconclusive
            };
            let measurements =
                reading.map(|reading| reading.outcome.measurements.clone()).unwrap_or_default();
            Some(Outcome { measurements, ..Outcome::new(verdict, message) })
        }
        _ => {
            let latest = at.log.readings_of(tag.position).last()?;
            (!latest.outcome.verdict.is_settled() && tag.can_be_read())
                .then(|| latest.outcome.clone())
        }
    }
}

/// Whether other tags have taken the place of all that the stage's class has lost.
pub fn is_made_up(lot: &Inspection<'_>, at: &StageRecord<'_>) -> bool {
    let mut classes = lot.suite.classes.iter().zip(&lot.samples);
    classes.any(|(class, sample)| {
        Some(&class.name) == at.stage.class.as_ref() && sample.shortfall.is_none()
    })
}

fn size(lot: &Inspection<'_>, at: &StageRecord<'_>, position: u32, span: &Span) -> Option<Outcome> {
    let guard = lot.record.rigs.first()?.lab.guard_bands().size_mm;
    let (mut measurements, mut shown) = (Vec::new(), Vec::new());
    for question in &at.tag_questions {
        let Question::Dimension(dimension) = question else { continue };
        let value = at.entry(Some(position), question, span)?.as_number()?;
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

fn colour(
    lot: &Inspection<'_>,
    at: &StageRecord<'_>,
    position: u32,
    span: &Span,
) -> Option<Outcome> {
    let code = at.entry(Some(position), &Question::Colour, span)?.as_colour()?.code();
    let seen = Text::label(code);
    if lot.is_unissued()? {
        let due = at.lot_value(&Question::OrderedColour)?.as_colour()?.code();
        let message = text!("the package is {seen}, and {due} was ordered", seen, due);
        return Some(Outcome {
            rulings: vec!["D16".to_owned()],
            ..Outcome::new(Verdict::pass_if(code == due), message)
        });
    }
    let enrolled = lot.evidence.enrolment(position);
    match enrolled.and_then(|tag| tag.un_number).and_then(|gas| Some((gas, package_colour(gas)?))) {
        Some((gas, due)) => Some(Outcome::new(
            Verdict::pass_if(code == due),
            text!("the package is {seen}, and UN {gas} calls for {due}", seen, gas, due),
        )),
        None if enrolled.is_none() && lot.tag(position)?.damage.is_none() => None,
        None => Some(Outcome::skipped(text!("the tag names no gas that Table 1 gives a colour"))),
    }
}

pub fn answer(lot: &Inspection<'_>, at: &StageRecord<'_>, value: &Value) -> Outcome {
    let Some(is_so) = value.as_yes_or_no() else {
        return Outcome::skipped(text!("the answer was n/a"));
    };
    let question = at.stage.instruction();
    let message = match (lot.statement(at.stage), is_so) {
        (Some(statement), true) => statement,
        (Some(statement), false) => text!("Not met: {statement}", statement),
        (None, true) => text!("{question} Yes", question),
        (None, false) => text!("{question} No", question),
    };
    Outcome::new(Verdict::pass_if(is_so), message)
}
