//! This module lists the caveats: the limits of a verdict, which a report shows beside it (ruling D23).

use super::{ClauseCoverage, CoverageStatus, Judgement, equipment_caveats};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::base::wording::count_tags;
use crate::config::rig::Mounting;
use crate::config::suite::{Stage, StageKind};
use crate::journal::Record;
use crate::rules::inspection::StageRecord;

pub fn list_caveats(record: &Record, judgement: &Judgement<'_>) -> Vec<Text> {
    let mut caveats = untested_clauses(judgement);
    if judgement
        .inspection
        .as_ref()
        .is_some_and(|inspection| inspection.is_unissued() == Some(true))
    {
        caveats.push(text!("The tags are unissued, so their data and marking were not judged."));
    }
    caveats.extend(unanswered_stages(judgement));
    caveats.extend(short_items(judgement));
    caveats.extend(second_tries(judgement));
    caveats.extend(range_caveats(record));
    caveats.extend(weak_field_caveat(record, judgement));
    caveats.extend(equipment_caveats::list(record, judgement));
    caveats
}

/// Says that the run was closed, and lists what was left untested.
pub fn closing(record: &Record, judgement: &Judgement<'_>) -> Vec<Text> {
    let Some(closed) = &record.closed else { return Vec::new() };
    let reason = Text::list(closed.by.iter().chain([&closed.reason]));
    let mut caveats =
        vec![text!("The run was closed before its work was done ({reason}).", reason)];
    let items = judgement.untested_items();
    if !items.is_empty() {
        caveats.push(text!("Not tested, or not finished: {items}.", items = Text::clauses(items)));
    }
    caveats
}

/// Names the clauses that were not tested, or only declared or inferred, and adds the warnings of single
/// clauses.
fn untested_clauses(judgement: &Judgement<'_>) -> Vec<Text> {
    let caveats_for_standard = |clauses: &[ClauseCoverage]| {
        let standard = clauses[0].standard.name();
        let with_status = |wanted: &[CoverageStatus]| {
            let all = || clauses.iter().filter(|clause| wanted.contains(&clause.status));
            let found: Vec<_> =
                all().filter(|clause| !all().any(|parent| clause.is_part_of(parent))).collect();
            (!found.is_empty())
                .then(|| Text::clauses(found.into_iter().map(ClauseCoverage::clause_and_subject)))
        };
        // A plain run leaves out most clauses, so it is shorter to name the others.
        if judgement.inspection.is_none() {
            let tested = with_status(&[CoverageStatus::Measured])
                .filter(|_| with_status(&[CoverageStatus::NotTested]).is_some());
            let only = |clauses| {
                text!(
                    "Of {standard}, only these clauses were tested: {clauses}.",
                    standard,
                    clauses
                )
            };
            return Vec::from_iter(tested.map(only));
        }
        let untested = with_status(&[CoverageStatus::NotTested]).map(|clauses| {
            text!("Clauses of {standard} not tested: {clauses}.", standard, clauses)
        });
        let declared = with_status(&[CoverageStatus::Declared])
            .map(|clauses| text!("Based only on the supplier's declaration: {clauses}.", clauses));
        let inferred = with_status(&[CoverageStatus::Inferred])
            .map(|clauses| text!("Inferred, and not measured: {clauses}.", clauses));
        untested.into_iter().chain(declared).chain(inferred).collect()
    };
    let by_standard = judgement.coverage.chunk_by(|one, next| one.standard == next.standard);
    let mut caveats: Vec<Text> = by_standard.flat_map(caveats_for_standard).collect();
    caveats.extend(judgement.coverage.iter().filter_map(|clause| clause.warning.clone()));
    caveats
}

/// Names the stages that were answered `n/a`. This includes stages that a lab added, which belong to no
/// clause.
fn unanswered_stages(judgement: &Judgement<'_>) -> Option<Text> {
    let inspection = judgement.inspection.as_ref()?;
    let is_unanswered = |stage: &&Stage| {
        let is_skipped = |result: &CheckResult| {
            result.verdict() == Verdict::Skipped && result.outcome.deviations.is_empty()
        };
        stage.kind.is_asked_once()
            && stage.is_yes_or_no()
            && !inspection.awaits_issue(stage)
            && !inspection.is_for_other_package(stage)
            && judgement.results.for_check(&inspection.check_id(stage)).any(is_skipped)
    };
    let items: Vec<Text> =
        inspection.suite.stages.iter().filter(is_unanswered).map(Stage::heading).collect();
    (!items.is_empty()).then(|| text!("Answered n/a: {items}.", items = Text::list(items)))
}

/// Names the items of an accepted class that some tags of its sample could not take, although they count
/// neither as nonconforming nor as suspect.
fn short_items(judgement: &Judgement<'_>) -> Vec<Text> {
    let Some(inspection) = &judgement.inspection else { return Vec::new() };
    let mut caveats = Vec::new();
    for tally in judgement.tallies.iter().filter(|tally| tally.verdict == Verdict::Pass) {
        for item in tally.stage_counts.iter().filter(|item| item.passed + item.failed > 0) {
            let id = inspection.check_id(item.stage);
            let is_left_out = |&&position: &&u32| {
                judgement.results.verdict(&id, Subject::Position(position)) == Verdict::Skipped
                    && !tally.failed.contains(&position)
                    && !judgement.is_suspect(position)
            };
            if let count @ 1.. = item.positions.iter().filter(is_left_out).count() {
                let (item, tags) = (item.stage.heading(), count_tags(count));
                caveats.push(text!(
                    "“{item}” could not be judged for {tags} of its sample.",
                    item,
                    tags
                ));
            }
        }
    }
    caveats
}

/// Names the tags that passed only when they were put down again (ruling D26).
fn second_tries(judgement: &Judgement<'_>) -> Option<Text> {
    let inspection = judgement.inspection.as_ref()?;
    let at_stage = |stage_record: &StageRecord<'_>| {
        let log = stage_record.log;
        let needed_a_second_try = |&&position: &&u32| {
            log.readings_of(position).iter().any(|read| log.passed_after_a_silence(position, read))
        };
        let tags: Vec<_> = log.silent.keys().filter(needed_a_second_try).collect();
        let item = stage_record.stage.heading();
        (!tags.is_empty()).then(|| text!("{item}: {tags}", item, tags = Text::list(tags)))
    };
    let items: Vec<Text> = inspection.stages.iter().filter_map(at_stage).collect();
    (!items.is_empty()).then(|| {
        text!(
            "These tags did not work at first, and passed when they were put down again: {items}.",
            items = Text::clauses(items)
        )
    })
}

/// Returns the caveats about the mounting and the field strength with which range was measured (ruling
/// D11).
fn range_caveats(record: &Record) -> Vec<Text> {
    let measured = record.range_conditions();
    let mountings = || measured.iter().map(|conditions| conditions.mounting);
    let mut caveats = Vec::new();
    if mountings().any(|mounting| mounting.is_none()) {
        caveats.push(text!("The mounting of the tags when range was measured is not recorded."));
    }
    if mountings().any(|mounting| mounting == Some(Mounting::Plate)) {
        caveats.push(text!(
            "Range was measured on a metal plate, but clause 8.10 specifies cylinders."
        ));
    }
    if measured.iter().any(|conditions| conditions.field_strength.is_none()) {
        caveats.push(text!("The field strength at which range was measured is not known."));
    }
    caveats
}

/// Warns that a lot's range failures may come from a weak field. A strong reference tag still reaches the
/// limit in such a field, so only its known range can rule that out (ruling D26).
fn weak_field_caveat(record: &Record, judgement: &Judgement<'_>) -> Option<Text> {
    let inspection = judgement.inspection.as_ref()?;
    let range = inspection.check_id(inspection.stage_of_kind(StageKind::Range)?.stage);
    let has_failure =
        judgement.results.for_check(&range).any(|result| result.verdict() == Verdict::Fail);
    let is_known =
        record.range_conditions().iter().all(|conditions| conditions.has_reference_range);
    (has_failure && !is_known).then(|| {
        text!("The reference tag was tried only at the range limit, because its own range is not recorded. A weak field may have contributed to the range failures.")
    })
}
