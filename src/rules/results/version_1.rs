//! This module gives the results that format version 1 stored for a lot that it finished.
//!
//! Reports were signed on those results, so the lot keeps them.

use super::tally::Count;
use super::{LotResults, Tally, mean_check};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::Version1;
use crate::rules::inspection::Inspection;

/// The stored results, if version 1 finished the run and no evidence has come since.
pub fn finished_in_version_1<'a>(lot: &Inspection<'a>) -> Option<LotResults<'a>> {
    let stored = lot
        .record
        .version_1
        .as_ref()
        .filter(|stored| stored.is_current && lot.record.repairs.is_empty())?;
    let tally = |class: &'a Class| {
        let verdicts = |_, stage: &Stage| {
            let id = lot.check_id(stage);
            let verdict =
                |position| (position, stored.results.verdict(&id, Subject::Position(position)));
            class_sample(lot, stored, stage).into_iter().map(verdict).collect()
        };
        Some(Count::from_results(lot, class, verdicts).against(class, lot.lot.class(&class.name)?))
    };
    let tallies: Vec<Tally<'a>> = lot.suite.classes.iter().filter_map(tally).collect();
    let kept = LotResults::new(lot, stored.results.clone(), tallies);
    let is_finished = Verdict::overall(kept.deciding.iter().copied()).is_settled()
        && lot.suite.stages.iter().all(|stage| is_finished(lot, stored, stage));
    is_finished.then_some(kept)
}

/// It replaced no tag, but for taking the first sound ones for endurance.
fn class_sample(lot: &Inspection<'_>, stored: &Version1, stage: &Stage) -> Vec<u32> {
    let planned = stage.class.as_deref().and_then(|name| lot.lot.class(name));
    let mut draw: Vec<u32> = lot.lot.draw.iter().map(|drawn| drawn.position).collect();
    if stage.kind == StageKind::Endurance {
        draw.sort_by_key(|position| stored.retired.contains(position));
    }
    draw.truncate(planned.map_or(0, |planned| planned.plan.n as usize));
    draw.retain(|&position| lot.applies(stage, position));
    draw
}

fn is_finished(lot: &Inspection<'_>, stored: &Version1, stage: &Stage) -> bool {
    let id = lot.check_id(stage);
    let is_judged = |&position: &u32| {
        let result = stored.results.get(&id, Subject::Position(position));
        result.is_some_and(|result| {
            result.verdict().is_settled() || stored.retired.contains(&position)
        })
    };
    let has_its_lot_result = match mean_check(stage.kind) {
        Some(mean) => stored.results.get(mean.id, Subject::Lot).is_some(),
        None if stage.kind.is_timed() || stage.kind.is_asked_once() => {
            stored.results.verdict(&id, Subject::Lot).is_settled()
        }
        None => true,
    };
    has_its_lot_result && class_sample(lot, stored, stage).iter().all(is_judged)
}
