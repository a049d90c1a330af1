//! This module decides what a report may claim about conformity (ruling D23).
//!
//! The verdict follows the suite's limits and plans, which a lab can change. Conformity follows the
//! standard's own limits and plans.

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

/// The statement that a report makes about conformity to the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conformity {
    /// The items that were tested conform.
    Conforms,
    DoesNotConform,
    NotStated,
}

impl Conformity {
    /// Returns a sentence about conformity, if the verdict alone would be misleading.
    pub(super) fn caveat(self, verdict: Verdict) -> Option<Text> {
        match (verdict, self) {
            (Verdict::Pass | Verdict::Inconclusive, Self::DoesNotConform) => {
                Some(text!("By the standard's own limits and plans, these results do not conform."))
            }
            (Verdict::Pass | Verdict::Fail, Self::NotStated) => Some(text!(
                "No statement of conformity is made, because the limits, plans or samples differ from the standard's."
            )),
            _ => None,
        }
    }
}

pub fn judge_conformity(record: &Record, judgement: &Judgement<'_>) -> Conformity {
    let (is_nonconforming, has_short_sample) = match &judgement.inspection {
        Some(inspection) => (
            if inspection.suite.standard.sets_sampling_plans() {
                standard_rejects(inspection, judgement)
            } else {
                agreed_plans_reject(inspection, judgement)
            },
            inspection.every_sample().any(|sample| sample.shortfall.is_some()),
        ),
        None => (judgement.results.iter().any(fails_the_standard), false),
    };
    let has_no_deviations = record.setup.deviations.is_empty()
        && judgement.results.iter().all(|result| result.outcome.deviations.is_empty());
    // A range that was not measured on metal shows neither conformity nor nonconformity (ruling D11).
    let off_metal = super::deviations::mounting_deviation(record, &judgement.results).is_some();
    let only_range_fails = || {
        judgement.results.iter().all(|result| {
            [CheckKind::Range, CheckKind::MeanRange].contains(&result.kind)
                || !fails_the_standard(result)
        })
    };
    if off_metal && only_range_fails() {
        Conformity::NotStated
    } else if is_nonconforming {
        Conformity::DoesNotConform
    } else if judgement.verdict == Verdict::Pass && has_no_deviations && !has_short_sample {
        Conformity::Conforms
    } else {
        Conformity::NotStated
    }
}

/// Whether the result fails the standard's own limit, even if the suite judged it by another limit.
fn fails_the_standard(result: &CheckResult) -> bool {
    // The default suite has the standard's limits.
    let (standard, outcome) = (Suite::default(), &result.outcome);
    let is_outside = |name, limit: Limit| outcome.value(name).map(|value| !limit.allows(value));
    let (time, range) =
        (checks::time_limit(&standard.timing, None), checks::range_limit(&standard.range, None));
    let fails_by_values = match result.kind {
        CheckKind::Timing => is_outside(OPERATION_TIME, time),
        CheckKind::MeanTime => is_outside(MEAN_OPERATION_TIME, time),
        CheckKind::Range => is_outside(WRITE_RANGE, range),
        CheckKind::MeanRange => is_outside(MEAN_WRITE_RANGE, range),
        CheckKind::UhfRead => UhfTest::Read.is_failed_by(outcome, &standard.uhf_range),
        CheckKind::UhfWrite => UhfTest::Write.is_failed_by(outcome, &standard.uhf_range),
        CheckKind::Reader => {
            is_outside(RESPONSE_TIME, Limit::under(standard.modbus.response_limit_ms.0))
        }
        CheckKind::Endurance => outcome
            .value(FIRST_FAILING_CYCLE)
            .map(|cycle| cycle <= standard.endurance.cycles.0.into()),
        CheckKind::Rig | CheckKind::Data | CheckKind::Lock | CheckKind::Stage => None,
    };
    result.verdict().is_judged() && fails_by_values.unwrap_or(result.verdict() == Verdict::Fail)
}

/// Whether the lab's plans reject the lot, for a standard that has no plans of its own (ruling I1). Only
/// the standard's requirements count here, not any other tests in the suite.
fn agreed_plans_reject(inspection: &Inspection<'_>, judgement: &Judgement<'_>) -> bool {
    let standard = inspection.suite.standard;
    // Clause 9.2 allows a read-only tag, but Annex E does not.
    let is_allowed_read_only = |stage: &Stage, position| {
        (standard, stage.kind) == (Standard::Iso21007, StageKind::Baseline)
            && inspection.evidence.enrolment(position).is_some()
    };
    let rejects = |(class, sample): (&Class, &Sample)| {
        let tags =
            sample.members.iter().chain(&sample.replaced).map(|&tag| inspection.tags[tag].position);
        let is_nonconforming = |&position: &u32| {
            inspection.suite.stages_of(class).any(|(_, stage)| {
                stage_fails_the_standard(inspection, judgement, stage, Subject::Position(position))
                    && !is_allowed_read_only(stage, position)
            })
        };
        inspection.lot.class(&class.name).is_some_and(|planned| {
            tags.filter(is_nonconforming).count() >= planned.plan.re as usize
        })
    };
    lot_requirement_fails(inspection, judgement)
        || has_a_clone(judgement)
        || inspection.suite.classes.iter().zip(&inspection.samples).any(rejects)
}

/// Whether any tag failed as a clone. One clone is enough, whatever the acceptance number is (ruling D22).
fn has_a_clone(judgement: &Judgement<'_>) -> bool {
    let is_a_clone = |result: &&CheckResult| result.outcome.has_defect(DefectKind::Clone);
    judgement.results.iter().filter(is_a_clone).any(fails_the_standard)
}

/// Whether the standard requires this stage, and its result for this subject fails the standard.
fn stage_fails_the_standard(
    inspection: &Inspection<'_>,
    judgement: &Judgement<'_>,
    stage: &Stage,
    subject: Subject,
) -> bool {
    inspection.suite.standard.counterpart(stage).is_some()
        && judgement
            .results
            .get(&inspection.check_id(stage), subject)
            .is_some_and(fails_the_standard)
}

/// Whether an observation or a declaration that the standard asks for has failed.
fn lot_requirement_fails(inspection: &Inspection<'_>, judgement: &Judgement<'_>) -> bool {
    let mut lot_stages = inspection.suite.stages.iter().filter(|stage| stage.kind.is_asked_once());
    lot_stages.any(|stage| stage_fails_the_standard(inspection, judgement, stage, Subject::Lot))
}

/// Whether the standard's own limits and plans would reject the lot.
fn standard_rejects(inspection: &Inspection<'_>, judgement: &Judgement<'_>) -> bool {
    let standard = inspection.suite.standard.suite();
    let mean_fails = |required: &Stage| {
        // A mean over a different number of tags is not the standard's mean.
        let mean = mean_check(required.kind).filter(|_| {
            inspection.suite.mean_sample_size(required) == standard.mean_sample_size(required)
        });
        mean.and_then(|mean| judgement.results.get(mean.id, Subject::Lot))
            .is_some_and(fails_the_standard)
    };
    lot_requirement_fails(inspection, judgement)
        || has_a_clone(judgement)
        || standard.stages.iter().any(mean_fails)
        || standard.classes.iter().any(|class| rejects_class(inspection, judgement, class))
}

/// Whether the standard's plan for this class would reject the lot. `class` is the standard's class, and
/// only the tags that its sample would include are counted.
fn rejects_class(inspection: &Inspection<'_>, judgement: &Judgement<'_>, class: &Class) -> bool {
    let severity =
        inspection.lot.class(&class.name).map_or(Severity::Normal, |planned| planned.severity);
    let plan = class.plan(inspection.lot.size, severity);
    let suite_class = inspection
        .suite
        .classes
        .iter()
        .zip(&inspection.samples)
        .find(|(suite_class, _)| suite_class.name == class.name);
    let replaced: BTreeSet<usize> =
        suite_class.iter().flat_map(|(_, sample)| sample.replaced.iter().copied()).collect();
    let last_in_sample = (0..inspection.tags.len())
        .filter(|tag| !replaced.contains(tag))
        .take(plan.n as usize)
        .last();

    let standard = inspection.suite.standard.suite();
    let suite_stage = |(_, required)| {
        inspection.suite.counterpart(required).filter(|stage| is_no_harsher(stage, required))
    };
    let check_ids: Vec<String> = standard
        .stages_of(class)
        .filter_map(suite_stage)
        .map(|stage| inspection.check_id(stage))
        .collect();
    let counts_dead_tags = standard.counts_dead_tags(class);
    let is_nonconforming = |tag: &&SampledTag<'_>| {
        let mut results = check_ids
            .iter()
            .filter_map(|id| judgement.results.get(id, Subject::Position(tag.position)));
        (counts_dead_tags && tag.damage == Some(Damage::DeadOnReceipt))
            || results.any(fails_the_standard)
    };
    let sample_end = last_in_sample
        .map_or(inspection.tags.len(), |last| last + 1)
        .max(replaced.last().map_or(0, |last| last + 1).min(plan.n as usize));
    inspection.tags[..sample_end].iter().filter(is_nonconforming).count() >= plan.re as usize
}

/// Whether the suite's stage stays within the dwell and the conditions of the standard's stage. A tag that
/// fails under other conditions, or after a longer dwell, has not failed the standard's test.
fn is_no_harsher(stage: &Stage, required: &Stage) -> bool {
    let is_within = |condition: &suite::Condition| {
        required.conditions.iter().any(|needed| {
            condition.name == needed.name
                && condition.min >= needed.min
                && condition.max <= needed.max
        })
    };
    stage.dwell() <= required.dwell() && stage.conditions.iter().all(is_within)
}
