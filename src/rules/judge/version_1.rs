//! Inspections that were stored in format version 1. One that was finished keeps the verdicts that
//! its reports were signed on, and says where today's rules would give others.

use super::lot_results::{MEAN_RANGE, MEAN_TIME};
use super::tally::Count;
use super::{Judgement, Tally, deciding, deviations};
use crate::base::outcome::{Subject, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::{Results, Version1};
use crate::rules::agenda::Agenda;
use crate::rules::inspection::Inspection;

/// Whether version 1 finished the run, and no evidence has come since.
pub fn keeps_version_1(lot: &Inspection<'_>) -> bool {
    kept(lot).is_some()
}

fn kept<'a>(lot: &Inspection<'a>) -> Option<(&'a Results, Vec<Tally<'a>>, Verdict)> {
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
    let verdict = Verdict::overall(deciding(lot, &stored.results, &tallies));
    let is_finished = verdict.is_settled()
        && lot.suite.stages.iter().all(|stage| is_finished(lot, stored, stage));
    is_finished.then_some((&stored.results, tallies, verdict))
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
    let has_its_lot_result = match stage.kind {
        StageKind::Timing => stored.results.get(MEAN_TIME.id, Subject::Lot).is_some(),
        StageKind::Range => stored.results.get(MEAN_RANGE.id, Subject::Lot).is_some(),
        StageKind::Conditioning
        | StageKind::Exposure
        | StageKind::Observation
        | StageKind::Declaration => stored.results.verdict(&id, Subject::Lot).is_settled(),
        _ => true,
    };
    has_its_lot_result && class_sample(lot, stored, stage).iter().all(is_judged)
}

/// Takes today's judgement. Gives the one to report, and whether today's rules dispute it.
pub fn reconcile(mut today: Judgement<'_>) -> (Judgement<'_>, bool) {
    let Some(lot) = &today.inspection else { return (today, false) };
    let release = &lot.record.setup.version;
    let Some((results, tallies, verdict)) = kept(lot) else {
        let count = lot
            .record
            .version_1
            .as_ref()
            .map_or(0, |stored| overturned(&stored.results, &today.results));
        today.caveats.extend((count > 0).then(|| {
            text!(
                "Judged afresh from its evidence by today's rules, this record differs in {count} results from what tagproof {release} stored.",
                count,
                release
            )
        }));
        return (today, false);
    };
    let differences = differences(&today, &tallies, verdict);
    let is_disputed = !differences.is_empty();
    let caveat = is_disputed.then(|| {
        text!(
            "This is the verdict that tagproof {release} gave. Today's rules would differ on the same record: {differences}.",
            release,
            differences = Text::clauses(differences)
        )
    });
    let signed = Judgement {
        verdict,
        results: results.clone(),
        agenda: Agenda::default(),
        deviations: [lot.record.setup.deviations.clone(), deviations::of_the_delivery(lot)]
            .concat(),
        caveats: Vec::from_iter(caveat),
        drawn: lot.lot.draw.iter().map(|drawn| drawn.position).collect(),
        tallies,
        ..today
    };
    (signed, is_disputed)
}

/// How many passes and failures are no longer what they were.
fn overturned(stored: &Results, today: &Results) -> usize {
    let judged = stored.iter().filter(|result| result.verdict().is_judged());
    let of_the_lot = judged.filter(|result| !matches!(result.subject, Subject::Bench(_)));
    of_the_lot
        .filter(|result| today.verdict(&result.id, result.subject) != result.verdict())
        .count()
}

fn differences(today: &Judgement<'_>, tallies: &[Tally<'_>], verdict: Verdict) -> Vec<Text> {
    let of_lot = (today.verdict != verdict).then(|| match today.verdict {
        Verdict::Fail => text!("the lot would be rejected"),
        Verdict::Pass => text!("the lot would be accepted"),
        _ => text!("the lot would be neither accepted nor rejected"),
    });
    let recounted = today
        .tallies
        .iter()
        .zip(tallies)
        .filter(|(now, then)| now.nonconforming != then.nonconforming);
    let of_classes = recounted.map(|(now, then)| {
        let (class, now, then) = (now.class.heading(), now.nonconforming, then.nonconforming);
        text!("{class} would have {now} nonconforming in place of {then}", class, now, then)
    });
    let work = today
        .agenda
        .items
        .first()
        .map(|item| text!("more would be needed ({work})", work = item.summary()));
    of_lot.into_iter().chain(of_classes).chain(work).collect()
}
