//! The limits of a verdict, which are named beside it (ruling D23).

use super::{Covered, Judgement, Status};
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::Mounting;
use crate::config::suite::Stage;
use crate::journal::Record;
use crate::rules::checks;

pub fn list_caveats(record: &Record, judged: &Judgement<'_>) -> Vec<Text> {
    let mut caveats = untested_clauses(judged);
    if judged.inspection.as_ref().is_some_and(|lot| lot.is_unissued() == Some(true)) {
        caveats.push(text!("The tags are unissued, so their data and marking were not judged."));
    }
    caveats.extend(unanswered(judged));
    if judged.results.has_judged(checks::RANGE.id) {
        caveats.extend(conditions_of_range(record));
    }
    caveats.extend(calibration(record));
    caveats
}

fn untested_clauses(judged: &Judgement<'_>) -> Vec<Text> {
    let of_standard = |clauses: &[Covered]| {
        let standard = clauses[0].standard.name();
        let with = |wanted: &[Status]| {
            let found: Vec<_> =
                clauses.iter().filter(|clause| wanted.contains(&clause.status)).collect();
            (!found.is_empty()).then(|| Text::clauses(found.into_iter().map(Covered::titled)))
        };
        // A plain run leaves out most clauses, so it is shorter to name the others.
        if judged.inspection.is_none() {
            let tested = with(&[Status::Measured]).filter(|_| with(&[Status::NotTested]).is_some());
            let only = |clauses| {
                text!(
                    "Of {standard}, only these clauses were tested: {clauses}.",
                    standard,
                    clauses
                )
            };
            return Vec::from_iter(tested.map(only));
        }
        let untested = with(&[Status::NotTested]).map(|clauses| {
            text!("Clauses of {standard} not tested: {clauses}.", standard, clauses)
        });
        let declared = with(&[Status::Declared])
            .map(|clauses| text!("Taken on the supplier's word: {clauses}.", clauses));
        untested.into_iter().chain(declared).collect()
    };
    let by_standard = judged.coverage.chunk_by(|one, next| one.standard == next.standard);
    let mut caveats: Vec<Text> = by_standard.flat_map(of_standard).collect();
    caveats.extend(judged.coverage.iter().filter_map(|clause| clause.warning.clone()));
    caveats
}

/// Those that a lab has added to its suite too, which belong to no clause.
fn unanswered(judged: &Judgement<'_>) -> Option<Text> {
    let lot = judged.inspection.as_ref()?;
    let is_unanswered = |stage: &&Stage| {
        let is_skipped = |result: &CheckResult| {
            result.verdict() == Verdict::Skipped && result.outcome.deviations.is_empty()
        };
        stage.kind.is_asked_once()
            && stage.is_yes_or_no()
            && !lot.awaits_issue(stage)
            && !lot.is_for_other_tags(stage)
            && judged.results.of_check(&lot.check_id(stage)).any(is_skipped)
    };
    let items: Vec<Text> =
        lot.suite.stages.iter().filter(is_unanswered).map(Stage::heading).collect();
    (!items.is_empty()).then(|| text!("Answered n/a: {items}.", items = Text::list(items)))
}

/// Ruling D11.
fn conditions_of_range(record: &Record) -> impl Iterator<Item = Text> {
    let mountings = || record.rigs.iter().map(|rig| rig.tag.mounting);
    let conditions = [
        mountings()
            .any(|mounting| mounting.is_none())
            .then(|| text!("The mounting of the tags when range was measured is not recorded.")),
        mountings().any(|mounting| mounting == Some(Mounting::Plate)).then(|| {
            text!("Range was measured on a metal plate, where clause 8.10 has cylinders.")
        }),
        record
            .rigs
            .iter()
            .any(|rig| rig.lab.field_strength.is_none())
            .then(|| text!("The field strength at which range was measured is not known.")),
    ];
    conditions.into_iter().flatten()
}

/// A new date in the rig file may be a typo put right, or a calibration made after the tests.
fn calibration(record: &Record) -> impl Iterator<Item = Text> {
    let overdue = record.overdue_equipment();
    let earlier: Vec<_> = record.once_overdue.difference(&overdue).collect();
    let earlier = (!earlier.is_empty()).then(|| text!(
        "While tests were being made, the rig file gave calibration as overdue for: {names}. It was changed afterwards.",
        names = Text::list(earlier)
    ));
    let overdue = (!overdue.is_empty())
        .then(|| text!("Calibration was overdue for: {names}.", names = Text::list(&overdue)));
    overdue.into_iter().chain(earlier)
}
