//! This module adds up the result of a lot that format version 1 finished. That version stored each tag's
//! verdicts, and did not store the lot's verdict with its issues.

use super::tally::ClassCounter;
use super::{LotResults, Tally, mean_check};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::{IssuedResult, Version1};
use crate::rules::inspection::Inspection;

/// Returns the result, if version 1 finished the run and no evidence has been added since.
pub fn finished_in_version_1<'a>(inspection: &Inspection<'a>) -> Option<IssuedResult> {
    let stored = inspection
        .record
        .version_1
        .as_ref()
        .filter(|stored| stored.is_current && inspection.record.repairs.is_empty())?;
    let tally = |class: &'a Class| {
        let verdicts = |_, stage: &Stage| {
            let id = inspection.check_id(stage);
            let verdict =
                |position| (position, stored.results.verdict(&id, Subject::Position(position)));
            class_sample(inspection, stored, stage).into_iter().map(verdict).collect()
        };
        Some(
            ClassCounter::from_results(inspection, class, verdicts)
                .into_tally(class, inspection.lot.class(&class.name)?),
        )
    };
    let tallies: Vec<Tally<'a>> = inspection.suite.classes.iter().filter_map(tally).collect();
    let kept = LotResults::new(inspection, stored.results.clone(), tallies);
    let verdict = Verdict::overall(kept.deciding);
    let is_finished = verdict.is_settled()
        && inspection.suite.stages.iter().all(|stage| is_stage_finished(inspection, stored, stage));
    is_finished.then(|| IssuedResult {
        judged_by: None,
        verdict,
        conformity: None,
        deviations: None,
        classes: Some(kept.tallies.iter().map(|tally| tally.to_issued(inspection)).collect()),
    })
}

/// Returns the positions of the tags that version 1 used for a stage. It never replaced a tag, except that
/// endurance took the first undamaged ones.
fn class_sample(inspection: &Inspection<'_>, stored: &Version1, stage: &Stage) -> Vec<u32> {
    let planned = stage.class.as_deref().and_then(|name| inspection.lot.class(name));
    let mut draw: Vec<u32> = inspection.lot.draw.iter().map(|drawn| drawn.position).collect();
    if stage.kind == StageKind::Endurance {
        draw.sort_by_key(|position| stored.damaged_tags.contains(position));
    }
    draw.truncate(planned.map_or(0, |planned| planned.plan.n as usize));
    draw.retain(|&position| inspection.applies(stage, position));
    draw
}

/// Whether version 1 stored every result that the stage needs.
fn is_stage_finished(inspection: &Inspection<'_>, stored: &Version1, stage: &Stage) -> bool {
    let id = inspection.check_id(stage);
    let is_judged = |&position: &u32| {
        let result = stored.results.get(&id, Subject::Position(position));
        result.is_some_and(|result| {
            result.verdict().is_settled() || stored.damaged_tags.contains(&position)
        })
    };
    let has_its_lot_result = match mean_check(stage.kind) {
        Some(mean) => stored.results.get(mean.id, Subject::Lot).is_some(),
        None if stage.kind.is_timed() || stage.kind.is_asked_once() => {
            stored.results.verdict(&id, Subject::Lot).is_settled()
        }
        None => true,
    };
    has_its_lot_result && class_sample(inspection, stored, stage).iter().all(is_judged)
}
