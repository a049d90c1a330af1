//! What a report may claim (ruling D23). The verdict is by the suite's limits and plans, which a
//! lab can change. Conformity is by the standard's own.

use std::collections::BTreeSet;

use serde::Serialize;

use super::Judgement;
use crate::base::outcome::{CheckResult, Subject, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{self, Class, Stage, StageKind, Standard, Suite};
use crate::journal::Record;
use crate::rules::checks;
use crate::rules::checks::UhfTest;
use crate::rules::inspection::{Damage, Inspection, Sample, SampledTag};
use crate::rules::measurement::{OPERATION_TIME, WRITE_RANGE};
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
        judged
            .results
            .iter()
            .all(|result| result.suite() == "range" || !breaks_the_standard(result))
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

/// A value is held to the standard's limit, whatever limit the suite held it to.
fn breaks_the_standard(result: &CheckResult) -> bool {
    let value = |name: &str| {
        result.outcome.value(name).or_else(|| result.outcome.value(&format!("mean_{name}")))
    };
    // Each limit's default is its standard's.
    let standard = Suite::default();
    let broken = if let Some(broken) = UhfTest::ALL
        .into_iter()
        .find(|test| test.check().id == result.id)
        .and_then(|test| test.is_broken_by(&result.outcome, &standard.uhf_range))
    {
        broken
    } else if let Some(time) = value(OPERATION_TIME) {
        !checks::time_limit(&standard.timing, None).admits(time)
    } else if let Some(gap) = value(WRITE_RANGE) {
        !checks::range_limit(&standard.range, None).admits(gap)
    } else if let Some(time) = value("response_time") {
        time >= standard.modbus.response_limit_ms.0
    } else if let Some(cycle) = value("first_failing_cycle") {
        cycle <= standard.endurance.cycles.0.into()
    } else {
        result.verdict() == Verdict::Fail
    };
    broken && result.verdict().is_judged()
}

/// Where the standard has no plans, the agreed ones stand in for them (ruling I1). Only what the
/// standard demands counts, and not what else a suite may test.
fn agreed_plans_reject(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let standard = lot.suite.standard;
    let is_demanded = |stage: &Stage| standard.counterpart(stage).is_some();
    let breaks = |stage: &Stage, subject| {
        is_demanded(stage)
            && judged.results.get(&lot.check_id(stage), subject).is_some_and(breaks_the_standard)
    };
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
                breaks(stage, Subject::Position(position)) && !is_only_read_only(stage, position)
            })
        };
        lot.lot.class(&class.name).is_some_and(|planned| {
            tags.filter(is_nonconforming).count() >= planned.plan.re as usize
        })
    };
    lot.suite.stages.iter().any(|stage| stage.kind.is_asked_once() && breaks(stage, Subject::Lot))
        || judged.results.iter().any(|result| is_of_a_clone(result) && breaks_the_standard(result))
        || lot.suite.classes.iter().zip(&lot.samples).any(rejects)
}

fn is_of_a_clone(result: &CheckResult) -> bool {
    result.outcome.rulings.iter().any(|ruling| ruling == "D22")
}

fn standard_rejects(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let standard = lot.suite.standard.suite();
    let is_standards = |id: &str| standard.stages.iter().any(|stage| lot.check_id(stage) == id);
    // A mean of fewer tags than the standard's is not its mean.
    let is_whole_mean = |id: &str| {
        (id == checks::MEAN_TIME.id && lot.suite.timing.mean_of == standard.timing.mean_of)
            || (id == checks::MEAN_RANGE.id && lot.suite.range.mean_of == standard.range.mean_of)
    };
    let of_the_lot = judged.results.iter().filter(|result| match result.subject {
        Subject::Lot => is_standards(&result.id) || is_whole_mean(&result.id),
        _ => is_of_a_clone(result),
    });
    of_the_lot.into_iter().any(breaks_the_standard)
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

    let stages: Vec<String> = lot
        .suite
        .standard
        .suite()
        .stages_of(class)
        .filter(|(_, stage)| is_no_harsher(lot, stage))
        .map(|(_, stage)| lot.check_id(stage))
        .collect();
    let counts_dead_tags = ["A", "B"].contains(&class.name.as_str());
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

/// A tag that fails under other conditions, or for longer, has not failed the standard's test.
fn is_no_harsher(lot: &Inspection<'_>, required: &Stage) -> bool {
    lot.suite.stage(&required.name).is_some_and(|stage| {
        let is_within = |set: &suite::Condition| {
            required.conditions.iter().any(|needed| {
                set.name == needed.name && set.min >= needed.min && set.max <= needed.max
            })
        };
        stage.kind == required.kind
            && stage.dwell() <= required.dwell()
            && stage.conditions.iter().all(is_within)
    })
}
