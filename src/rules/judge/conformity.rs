//! This module decides what a report may claim about conformity (ruling D23).
//!
//! The verdict follows the suite's limits and plans, which a lab can change. Conformity follows the
//! standard's own limits and plans.

use std::collections::BTreeSet;

use super::deviations::Deviations;
use super::{Conformity, Judgement};
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{DefectKind, Limit, Verdict};
use crate::base::text::{Text, text};
use crate::base::wording::{join_first, name_first_tags};
use crate::config::suite::{self, Class, Stage, StageKind, Standard, Suite};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::checks::UhfTest;
use crate::rules::inspection::{Damage, Inspection, SampledTag};
use crate::rules::measurement::{
    FIRST_FAILING_CYCLE, MEAN_OPERATION_TIME, MEAN_WRITE_RANGE, OPERATION_TIME, WRITE_RANGE,
};
use crate::rules::results::mean_check;
use crate::sampling::Severity;

/// The largest number of deviations, and of tags, that a caveat names. The report lists all of them.
const MAX_DEVIATIONS_NAMED: usize = 3;
const MAX_TAGS_NAMED: usize = 12;

/// Returns the sentences about conformity that the verdict needs, so that it does not mislead.
pub fn caveats(judgement: &Judgement<'_>, deviations: &Deviations) -> Vec<Text> {
    let blocking = (!deviations.blocking.is_empty())
        .then(|| join_first(&deviations.blocking, MAX_DEVIATIONS_NAMED));
    let mut caveats = Vec::new();
    match (judgement.verdict, judgement.conformity, &blocking) {
        (verdict, Conformity::DoesNotConform, _) => {
            let is_a_surprise = verdict != Verdict::Fail;
            let in_general = text!("By the standard's own limits and plans, these results do not conform.");
            caveats.extend(name_nonconforming_tags(judgement).or(is_a_surprise.then_some(in_general)))
        }
        (Verdict::Pass, Conformity::NotStated, Some(deviations)) => {
            return vec![text!(
                "No statement of conformity is made, because the work deviated from the standard: {deviations}.",
                deviations
            )];
        }
        (Verdict::Pass, Conformity::NotStated, None) if !deviations.waivers.is_empty() => caveats
            .push(text!("No statement of conformity is made, because suspect tags were waived.")),
        (Verdict::Pass | Verdict::Fail, Conformity::NotStated, _) => caveats.push(text!(
            "No statement of conformity is made, because the limits, plans or samples differ from the standard's."
        )),
        _ => {}
    }
    caveats.extend(
        blocking.map(|deviations| {
            text!("The work deviated from the standard: {deviations}.", deviations)
        }),
    );
    caveats
}

/// Names the tags that fail a standard that has no plans. Only they are said not to conform (ruling I1).
fn name_nonconforming_tags(judgement: &Judgement<'_>) -> Option<Text> {
    let lot =
        judgement.inspection.as_ref().filter(|lot| !lot.suite.standard.sets_sampling_plans())?;
    let tags = tags_that_fail_the_standard(lot, judgement);
    (!tags.is_empty()).then(|| {
        text!(
            "Tested tags that do not conform to {standard}: {count} ({tags}).",
            standard = lot.suite.standard.edition(),
            count = tags.len(),
            tags = name_first_tags(tags.iter().copied(), MAX_TAGS_NAMED)
        )
    })
}

/// Decides the statement. `conforms` needs a pass, and no deviation in `blocking`.
pub fn judge_conformity(
    record: &Record,
    judgement: &Judgement<'_>,
    blocking: &[Text],
) -> Conformity {
    let has_failed = |result: &CheckResult| {
        result.verdict() == Verdict::Fail && judgement.concerns_verdict(result)
    };
    let (is_nonconforming, has_unexcused_failure) = match &judgement.inspection {
        Some(inspection) if inspection.suite.standard.sets_sampling_plans() => {
            (standard_rejects(inspection, judgement), false)
        }
        // A standard that has no plans allows no failure (ruling I1).
        Some(inspection) => (
            lot_requirement_fails(inspection, judgement)
                || !tags_that_fail_the_standard(inspection, judgement).is_empty(),
            judgement.results.iter().any(has_failed),
        ),
        None => (judgement.results.iter().any(fails_the_standard), false),
    };
    // A range that was not measured on metal shows neither conformity nor nonconformity (ruling D11).
    let only_range_fails = || {
        judgement.results.iter().all(|result| {
            [CheckKind::Range, CheckKind::MeanRange].contains(&result.kind)
                || !fails_the_standard(result)
        })
    };
    if super::deviations::was_measured_off_metal(record) && only_range_fails() {
        Conformity::NotStated
    } else if is_nonconforming {
        Conformity::DoesNotConform
    } else if judgement.verdict == Verdict::Pass && blocking.is_empty() && !has_unexcused_failure {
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
        CheckKind::Reader => (result.id == checks::RESPONSE_TIME).then_some(false),
        CheckKind::Endurance => outcome
            .value(FIRST_FAILING_CYCLE)
            .map(|cycle| cycle <= standard.endurance.cycles.0.into()),
        CheckKind::Rig | CheckKind::Data | CheckKind::Lock | CheckKind::Stage => None,
    };
    result.verdict().is_judged() && fails_by_values.unwrap_or(result.verdict() == Verdict::Fail)
}

/// Returns the positions of the tags that fail one of the standard's requirements. Any other tests in the
/// suite do not count here.
fn tags_that_fail_the_standard(
    inspection: &Inspection<'_>,
    judgement: &Judgement<'_>,
) -> BTreeSet<u32> {
    let standard = inspection.suite.standard;
    // Clause 9.2 allows a read-only tag, but Annex E does not.
    let is_allowed_read_only = |stage: &Stage, position| {
        (standard, stage.kind) == (Standard::Iso21007, StageKind::Baseline)
            && inspection.evidence.enrolment(position).is_some()
    };
    let fails = |&position: &u32| {
        inspection.suite.stages.iter().any(|stage| {
            stage_fails_the_standard(inspection, judgement, stage, Subject::Position(position))
                && !is_allowed_read_only(stage, position)
        })
    };
    inspection.evidence.drawn.iter().map(|drawn| drawn.position).filter(fails).collect()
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
    let plan = inspection.suite.standard.suite().plan_of(class, inspection.lot.size, severity);
    let tally = judgement.tallies.iter().find(|tally| tally.class.name == class.name);
    // The plan of a further requirement is not the standard's, so a lab may loosen it (ruling D14).
    if class.further && tally.is_some_and(|tally| tally.verdict != Verdict::Fail) {
        return false;
    }
    let mut samples = inspection.suite.classes.iter().zip(&inspection.samples);
    let sample =
        samples.find(|(suite_class, _)| suite_class.name == class.name).map(|(_, sample)| sample);
    let (start, replaced) = sample.map_or((0, &[][..]), |sample| (sample.start, &sample.replaced));
    let mut in_sample = (start..inspection.tags.len()).filter(|tag| !replaced.contains(tag));
    let end = in_sample
        .nth((plan.n as usize).saturating_sub(1))
        .map_or(inspection.tags.len(), |last| last + 1);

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
    let rejects =
        |tags: &[SampledTag<'_>]| tags.iter().filter(is_nonconforming).count() >= plan.re as usize;
    rejects(&inspection.tags[..start]) || rejects(&inspection.tags[start..end])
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
