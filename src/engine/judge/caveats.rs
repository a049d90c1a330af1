//! The limits of a verdict, which are named beside it (ruling D23).

use super::Judgement;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::{Stage, StageKind, Standard};
use crate::engine::check::range;
use crate::engine::inspection::Inspection;
use crate::journal::Record;

/// The clauses of DB31/T365.1 that stages cite, by which they are known to have been tested.
const CITED_CLAUSES: [&str; 14] = [
    "4.2", "4.3", "4.4", "4.5", "4.6", "4.7", "4.9", "4.10", "4.11", "5.3", "6.1", "6.2", "6.3",
    "6.4",
];

pub fn of(record: &Record, judged: &Judgement<'_>) -> Vec<Text> {
    let untested = judged.inspection.as_ref().map(|lot| {
        let standard = lot.suite.standard;
        let clauses = if standard == Standard::Db31 {
            untested_clauses(lot, judged)
        } else {
            untested_iso_clauses(lot, judged)
        };
        text!(
            "Clauses of {standard} not tested: {clauses}.",
            standard = standard.name(),
            clauses = Text::list(clauses)
        )
    });
    let measured_range = judged
        .results
        .iter()
        .any(|result| result.id == range::DISTANCE.id && is_judged(result.verdict()));
    let unknown_field = (measured_range
        && record.rigs.iter().any(|rig| rig.lab.field_strength.is_none()))
    .then(|| text!("The field strength at which range was measured is not known."));
    untested.into_iter().chain(overdue_calibration(record)).chain(unknown_field).collect()
}

fn is_judged(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Pass | Verdict::Fail)
}

fn untested_clauses(lot: &Inspection<'_>, judged: &Judgement<'_>) -> Vec<Text> {
    let was_tested = |stage: &Stage| {
        let id = lot.check_id(stage);
        judged.results.iter().any(|result| result.id == id && is_judged(result.verdict()))
    };
    let stages: Vec<_> = lot
        .suite
        .stages
        .iter()
        .filter(|stage| !lot.is_for_other_tags(stage))
        .map(|stage| (stage, was_tested(stage)))
        .collect();
    let is_tested = |clause: &&str| {
        let mut citing = stages
            .iter()
            .filter(|(stage, _)| stage.clause.split([' ', ',']).any(|cited| cited == *clause))
            .peekable();
        citing.peek().is_some() && citing.all(|&(_, tested)| tested)
    };
    let judged_data =
        stages.iter().any(|&(stage, tested)| stage.kind == StageKind::DataFormat && tested)
            && lot.is_unissued() == Some(false);
    let others = [
        Some(text!("4.8 (the mounting)")),
        (!judged_data || lot.suite.data_format.issuer_key.is_none())
            .then(|| text!("5.2.1 (no signature was verified)")),
        Some(text!("5.2.2 (locking)")),
        is_tested(&"6.4").then(|| text!("6.4.2 (how the marking is made)")),
        (!judged_data).then(|| text!("7 (data)")),
    ];
    let cited = CITED_CLAUSES.iter().filter(|clause| !is_tested(clause)).map(Text::verbatim);
    cited.chain(others.into_iter().flatten()).collect()
}

fn untested_iso_clauses(lot: &Inspection<'_>, judged: &Judgement<'_>) -> Vec<Text> {
    let was_tested =
        |required: &Stage| {
            let mut own =
                lot.suite.stages.iter().filter(|stage| {
                    (stage.kind, stage.declares) == (required.kind, required.declares)
                });
            let is_of_blank_tags =
                required.kind == StageKind::DataFormat && lot.is_unissued() != Some(false);
            !is_of_blank_tags
                && own.any(|stage| {
                    judged.results.iter().any(|result| {
                        result.id == lot.check_id(stage) && is_judged(result.verdict())
                    })
                })
        };
    let standard = lot.suite.standard;
    let untested = standard.suite().stages.iter().filter(|stage| !was_tested(stage)).map(|stage| {
        text!(
            "{clause} ({item})",
            clause = stage.clause.trim_start_matches(standard.name()).trim(),
            item = stage.heading()
        )
    });
    untested
        .chain([
            text!("6.2.5 and 6.3.4 (who allocated the numbers)"),
            text!("6.4 and 6.6 (agreement with the cylinder's stamp)"),
        ])
        .collect()
}

fn overdue_calibration(record: &Record) -> Option<Text> {
    let equipment = record.rigs.iter().flat_map(|rig| &rig.lab.equipment);
    let mut names: Vec<&str> = equipment
        .filter(|piece| piece.is_overdue_at(record.last_worked))
        .map(|piece| piece.name.as_str())
        .collect();
    names.sort_unstable();
    names.dedup();
    (!names.is_empty())
        .then(|| text!("Calibration was overdue for: {names}.", names = Text::list(names)))
}
