//! What a report may claim (ruling D23). The verdict is by the suite's limits and plans, which a
//! lab can change. Conformity is by the standard's own.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Judgement;
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{DefectKind, Limit, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{self, Class, Stage, StageKind, Standard, Suite};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::checks::UhfTest;
use crate::rules::inspection::{Damage, Inspection, Sample, SampledTag};
use crate::rules::measurement::{
    FIRST_FAILING_CYCLE, MEAN_OPERATION_TIME, MEAN_WRITE_RANGE, OPERATION_TIME, RESPONSE_TIME,
    WRITE_RANGE,
};
use crate::rules::results::mean_check;
use crate::sampling::Severity;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conformity {
    /// For the items tested.
    Conforms,
    DoesNotConform,
    NotStated,
}

impl Conformity {
    /// What to say of it, where the verdict alone would mislead.
    pub(super) fn caveat(self, verdict: Verdict) -> Option<Text> {
        match (verdict, self) {
            (Verdict::Pass | Verdict::Inconclusive, Self::DoesNotConform) => {
                Some(text!("By the standard's own limits and plans, these results do not conform."))
            }
            (Verdict::Pass | Verdict::Fail, Self::NotStated) => Some(text!(
                "No statement of conformity is made, as the limits, plans or samples are not the standard's."
            )),
            _ => None,
        }
    }
}

pub fn judge_conformity(record: &Record, judged: &Judgement<'_>) -> Conformity {
    let (is_broken, is_short) = match &judged.inspection {
        Some(lot) => (
            match lot.suite.standard.sets_sampling_plans() {
                true => standard_rejects(lot, judged),
                false => agreed_plans_reject(lot, judged),
            },
            lot.every_sample().any(|sample| sample.shortfall.is_some()),
        ),
        None => (judged.results.iter().any(breaks_the_standard), false),
    };
    let was_by_the_standard = record.setup.deviations.is_empty()
        && judged.results.iter().all(|result| result.outcome.deviations.is_empty());
    // Off metal, a range says nothing of the standard's either way (ruling D11).
    let off_metal = super::deviations::of_the_mounting(record, &judged.results).is_some();
    let only_by_range = || {
        judged.results.iter().all(|result| {
            [CheckKind::Range, CheckKind::MeanRange].contains(&result.kind)
                || !breaks_the_standard(result)
        })
    };
    if off_metal && only_by_range() {
        Conformity::NotStated
    } else if is_broken {
        Conformity::DoesNotConform
    } else if judged.verdict == Verdict::Pass && was_by_the_standard && !is_short {
        Conformity::Conforms
    } else {
        Conformity::NotStated
    }
}

/// Whether the result fails by the standard's own limit, whatever limit the suite judged it by.
fn breaks_the_standard(result: &CheckResult) -> bool {
    // The default of each limit is the standard's.
    let (standard, outcome) = (Suite::default(), &result.outcome);
    let is_outside = |name, limit: Limit| outcome.value(name).map(|value| !limit.admits(value));
    let (time, range) =
        (checks::time_limit(&standard.timing, None), checks::range_limit(&standard.range, None));
    let by_its_values = match result.kind {
        CheckKind::Timing => is_outside(OPERATION_TIME, time),
        CheckKind::MeanTime => is_outside(MEAN_OPERATION_TIME, time),
        CheckKind::Range => is_outside(WRITE_RANGE, range),
        CheckKind::MeanRange => is_outside(MEAN_WRITE_RANGE, range),
        CheckKind::UhfRead => UhfTest::Read.is_broken_by(outcome, &standard.uhf_range),
        CheckKind::UhfWrite => UhfTest::Write.is_broken_by(outcome, &standard.uhf_range),
        CheckKind::Reader => {
            is_outside(RESPONSE_TIME, Limit::under(standard.modbus.response_limit_ms.0))
        }
        CheckKind::Endurance => outcome
            .value(FIRST_FAILING_CYCLE)
            .map(|cycle| cycle <= standard.endurance.cycles.0.into()),
        CheckKind::Rig | CheckKind::Data | CheckKind::Lock | CheckKind::Stage => None,
    };
    result.verdict().is_judged() && by_its_values.unwrap_or(result.verdict() == Verdict::Fail)
}

/// Where the standard has no plans, the agreed ones stand in for them (ruling I1). Only what the
/// standard demands counts, and not what else a suite may test.
fn agreed_plans_reject(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let standard = lot.suite.standard;
    // Clause 9.2 allows a tag that reads and takes no write. Annex E does not.
    let is_only_read_only = |stage: &Stage, position| {
        (standard, stage.kind) == (Standard::Iso21007, StageKind::Baseline)
            && lot.evidence.enrolment(position).is_some()
    };
    let rejects = |(class, sample): (&Class, &Sample)| {
        let tags = sample.held.iter().chain(&sample.replaced).map(|&tag| lot.tags[tag].position);
        let is_nonconforming = |&position: &u32| {
            let mut stages = lot.suite.stages_of(class);
            stages.any(|(_, stage)| {
                breaks_at(lot, judged, stage, Subject::Position(position))
                    && !is_only_read_only(stage, position)
            })
        };
        lot.lot.class(&class.name).is_some_and(|planned| {
            tags.filter(is_nonconforming).count() >= planned.plan.re as usize
        })
    };
    fails_as_a_whole(lot, judged)
        || has_a_clone(judged)
        || lot.suite.classes.iter().zip(&lot.samples).any(rejects)
}

/// No acceptance number excuses a clone (ruling D22).
fn has_a_clone(judged: &Judgement<'_>) -> bool {
    let is_a_clone = |result: &&CheckResult| result.outcome.has_defect(DefectKind::Clone);
    judged.results.iter().filter(is_a_clone).any(breaks_the_standard)
}

/// Whether a stage that the standard asks for has a result about this subject that breaks the standard.
fn breaks_at(
    lot: &Inspection<'_>,
    judged: &Judgement<'_>,
    stage: &Stage,
    subject: Subject,
) -> bool {
    lot.suite.standard.counterpart(stage).is_some()
        && judged.results.get(&lot.check_id(stage), subject).is_some_and(breaks_the_standard)
}

/// Whether an observation or a declaration that the standard asks for has failed.
fn fails_as_a_whole(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let mut of_the_lot = lot.suite.stages.iter().filter(|stage| stage.kind.is_asked_once());
    of_the_lot.any(|stage| breaks_at(lot, judged, stage, Subject::Lot))
}

/// Whether the standard's own limits and plans would reject the lot.
fn standard_rejects(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let standard = lot.suite.standard.suite();
    let breaks_the_mean = |required: &Stage| {
        // A mean of another number of tags is not the standard's mean.
        let mean = mean_check(required.kind)
            .filter(|_| lot.suite.mean_of(required) == standard.mean_of(required));
        mean.and_then(|mean| judged.results.get(mean.id, Subject::Lot))
            .is_some_and(breaks_the_standard)
    };
    fails_as_a_whole(lot, judged)
        || has_a_clone(judged)
        || standard.stages.iter().any(breaks_the_mean)
        || standard.classes.iter().any(|class| rejects_class(lot, judged, class))
}

fn rejects_class(lot: &Inspection<'_>, judged: &Judgement<'_>, class: &Class) -> bool {
    let severity = lot.lot.class(&class.name).map_or(Severity::Normal, |planned| planned.severity);
    let plan = class.plan(lot.lot.size, severity);
    let own = lot.suite.classes.iter().zip(&lot.samples).find(|(own, _)| own.name == class.name);
    let replaced: BTreeSet<usize> =
        own.iter().flat_map(|(_, sample)| sample.replaced.iter().copied()).collect();
    let last =
        (0..lot.tags.len()).filter(|tag| !replaced.contains(tag)).take(plan.n as usize).last();

    let standard = lot.suite.standard.suite();
    let own_stage = |(_, required)| {
        lot.suite.counterpart(required).filter(|stage| is_no_harsher(stage, required))
    };
    let stages: Vec<String> =
        standard.stages_of(class).filter_map(own_stage).map(|stage| lot.check_id(stage)).collect();
    let counts_dead_tags = standard.counts_dead_tags(class);
    let is_nonconforming = |tag: &&SampledTag<'_>| {
        let mut results =
            stages.iter().filter_map(|id| judged.results.get(id, Subject::Position(tag.position)));
        (counts_dead_tags && tag.damage == Some(Damage::Dead)) || results.any(breaks_the_standard)
    };
    let reach = last
        .map_or(lot.tags.len(), |last| last + 1)
        .max(replaced.last().map_or(0, |last| last + 1).min(plan.n as usize));
    lot.tags[..reach].iter().filter(is_nonconforming).count() >= plan.re as usize
}

/// A tag that fails under other conditions, or after a longer dwell, has not failed the standard's test.
fn is_no_harsher(stage: &Stage, required: &Stage) -> bool {
    let is_within = |set: &suite::Condition| {
        required
            .conditions
            .iter()
            .any(|needed| set.name == needed.name && set.min >= needed.min && set.max <= needed.max)
    };
    stage.dwell() <= required.dwell() && stage.conditions.iter().all(is_within)
}
