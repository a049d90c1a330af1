//! What a report may claim (ruling D23). The verdict is by the suite's limits and plans, which a
//! lab can change. Conformity is by the standard's own.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use serde::Serialize;

use super::Judgement;
use crate::base::outcome::{CheckResult, Subject, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{self, Class, LOT_SUITE, Stage, Suite};
use crate::engine::check::{range, timing};
use crate::engine::inspection::{Harm, Inspection, SampledTag};
use crate::journal::Record;
use crate::sampling::Severity;

static STANDARD: LazyLock<Suite> =
    LazyLock::new(|| suite::load(LOT_SUITE, &[]).expect("a test loads the built-in suites"));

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

pub fn of(record: &Record, judged: &Judgement<'_>) -> Conformity {
    let (is_broken, is_short) = match &judged.inspection {
        Some(lot) => (
            standard_rejects(lot, judged),
            lot.every_sample().any(|sample| sample.shortfall.is_some()),
        ),
        None => (judged.results.iter().any(breaks_the_standard), false),
    };
    if is_broken {
        Conformity::DoesNotConform
    } else if judged.verdict == Verdict::Pass && record.setup.deviations.is_empty() && !is_short {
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
    let broken = if let Some(time) = value(timing::OPERATION_TIME) {
        !timing::limit(&STANDARD.timing, None).admits(time)
    } else if let Some(gap) = value(range::WRITE_RANGE) {
        !range::limit(&STANDARD.range, None).admits(gap)
    } else if let Some(time) = value("response_time") {
        time >= STANDARD.modbus.response_limit_ms.0
    } else if let Some(cycle) = value("first_failing_cycle") {
        cycle <= STANDARD.endurance.cycles.0.into()
    } else {
        result.verdict() == Verdict::Fail
    };
    broken && matches!(result.verdict(), Verdict::Pass | Verdict::Fail)
}

fn standard_rejects(lot: &Inspection<'_>, judged: &Judgement<'_>) -> bool {
    let is_standards = |id: &str| STANDARD.stages.iter().any(|stage| lot.check_id(stage) == id);
    // A mean of fewer tags than the standard's is not its mean.
    let is_whole_mean = |id: &str| match id {
        "timing.mean" => lot.suite.timing.mean_of == STANDARD.timing.mean_of,
        "range.mean" => lot.suite.range.mean_of == STANDARD.range.mean_of,
        _ => false,
    };
    let of_the_lot = judged.results.iter().filter(|result| match result.subject {
        Subject::Lot => is_standards(&result.id) || is_whole_mean(&result.id),
        _ => result.outcome.rulings.iter().any(|ruling| ruling == "D22"),
    });
    of_the_lot.into_iter().any(breaks_the_standard)
        || STANDARD.classes.iter().any(|class| rejects_class(lot, judged, class))
}

fn rejects_class(lot: &Inspection<'_>, judged: &Judgement<'_>, class: &Class) -> bool {
    let severity = lot.lot.class(&class.name).map_or(Severity::Normal, |planned| planned.severity);
    let plan = class.plan(lot.lot.size, severity);
    let own = lot.suite.classes.iter().zip(&lot.samples).find(|(own, _)| own.name == class.name);
    let replaced: BTreeSet<usize> =
        own.iter().flat_map(|(_, sample)| sample.replaced.iter().copied()).collect();
    let last =
        (0..lot.tags.len()).filter(|tag| !replaced.contains(tag)).take(plan.n as usize).last();

    let stages: Vec<String> = STANDARD
        .stages_of(class)
        .filter(|(_, stage)| is_no_harsher(lot, stage))
        .map(|(_, stage)| lot.check_id(stage))
        .collect();
    let counts_dead_tags = ["A", "B"].contains(&class.name.as_str());
    let is_nonconforming = |tag: &&SampledTag<'_>| {
        let mut results =
            stages.iter().filter_map(|id| judged.results.get(id, Subject::Position(tag.position)));
        (counts_dead_tags && tag.harm == Some(Harm::Dead)) || results.any(breaks_the_standard)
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
