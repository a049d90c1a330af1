//! This module groups a lot's failures by their causes, and says what each cause did to the verdict.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::Serialize;

use super::Judgement;
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::clause::Clause;
use crate::base::outcome::{DefectKind, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Class, Stage, StageKind};
use crate::format::describe_gas;
use crate::rules::checks;
use crate::rules::inspection::{Damage, Inspection};
use crate::rules::results::Tally;

/// One kind of failure that was found in a lot.
pub struct Cause<'a> {
    pub stage: &'a Stage,
    pub clause: Clause,
    /// What was wrong, in words that hold for every tag of the cause.
    pub what: Text,
    /// The tags in ascending order. It is empty if the cause is about the lot as a whole.
    pub tags: Vec<FailedTag>,
    /// The classes in which the tags count.
    pub classes: Vec<&'a Class>,
    pub effect: Effect,
}

pub struct FailedTag {
    pub position: u32,
    /// What was found in this tag, and what was required.
    pub finding: Text,
}

/// What a cause did to the lot's verdict. The variants are in falling order of weight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Effect {
    RejectsTheLot,
    /// The tags count in a class that is unfinished or undecided.
    NotDecided,
    /// The tags count in a class that is accepted.
    AllowedByThePlan,
    /// The tags are in a first sample, and a new sample has taken its place (ruling D24).
    InTheFirstSample,
    /// The tags are in no sample that counts this failure. They were drawn for a mean or for another class.
    OutsideTheSample,
    /// The lot keeps the verdict of an earlier release, whose rules gave another result.
    NotKnown,
}

impl Effect {
    pub fn describe(self) -> Text {
        match self {
            Self::RejectsTheLot => text!("rejects the lot"),
            Self::NotDecided => text!("counts; its class is not decided"),
            Self::AllowedByThePlan => text!("allowed by the plan"),
            Self::InTheFirstSample => text!("in the first sample, which was replaced"),
            Self::OutsideTheSample => text!("outside the class's sample, so not counted"),
            Self::NotKnown => text!("see the earlier report"),
        }
    }
}

/// One thing that is wrong with one tag. A tag's data can have several.
struct Failure {
    clause: Clause,
    what: Text,
    finding: Text,
    is_a_clone: bool,
}

impl<'a> Judgement<'a> {
    /// Returns the causes of a lot's failures, with those that weigh most first. A plain run has none.
    pub fn causes(&self) -> Vec<Cause<'a>> {
        let Some(lot) = &self.inspection else { return Vec::new() };
        let mut causes = Vec::new();
        for stage in lot.suite.stages.iter() {
            causes.extend(self.causes_in_tags(lot, stage));
            causes.extend(self.cause_in_the_lot(lot, stage));
        }
        for cause in &mut causes {
            cause.tags.sort_by_key(|tag| tag.position);
            if !self.todays_differences().is_empty() {
                cause.effect = Effect::NotKnown;
            }
        }
        let rank_of_class = |cause: &Cause<'_>| {
            lot.suite.classes.iter().position(|class| cause.classes.contains(&class))
        };
        causes.sort_by_key(|cause| (cause.effect, rank_of_class(cause), Reverse(cause.tags.len())));
        causes
    }

    fn cause_in_the_lot(&self, lot: &Inspection<'a>, stage: &'a Stage) -> Option<Cause<'a>> {
        let result =
            self.lot_result(lot, stage).filter(|result| result.verdict() == Verdict::Fail)?;
        let message = &result.outcome.message;
        let what = match result.kind {
            CheckKind::MeanTime => text!("the tags are too slow on average; {message}", message),
            CheckKind::MeanRange => text!("the range is too short on average; {message}", message),
            _ if stage.declares.is_some() => {
                text!("the declared values do not meet the clause ({message})", message)
            }
            _ => message.clone(),
        };
        let (clause, effect) = (result.clause.clone(), Effect::RejectsTheLot);
        Some(Cause { stage, clause, what, tags: Vec::new(), classes: Vec::new(), effect })
    }

    fn causes_in_tags(&self, lot: &Inspection<'a>, stage: &'a Stage) -> Vec<Cause<'a>> {
        let mut causes: Vec<Cause<'a>> = Vec::new();
        for result in self.results.for_check(&lot.check_id(stage)) {
            let (Subject::Position(position), Verdict::Fail) = (result.subject, result.verdict())
            else {
                continue;
            };
            for Failure { clause, what, finding, is_a_clone } in
                failures(lot, stage, position, result)
            {
                let (classes, effect) = self.effect_of(lot, stage, position, is_a_clone);
                let is_same = |cause: &Cause<'_>| {
                    (&cause.clause, &cause.what, &cause.classes, cause.effect)
                        == (&clause, &what, &classes, effect)
                };
                let index = causes.iter().position(is_same).unwrap_or_else(|| {
                    causes.push(Cause { stage, clause, what, tags: Vec::new(), classes, effect });
                    causes.len() - 1
                });
                match causes[index].tags.last_mut().filter(|tag| tag.position == position) {
                    Some(tag) => tag.finding = Text::clauses([&tag.finding, &finding]),
                    None => causes[index].tags.push(FailedTag { position, finding }),
                }
            }
        }
        if stage.kind == StageKind::Colour {
            causes.iter_mut().for_each(|cause| name_the_gases(lot, cause));
        }
        causes
    }

    /// Returns the classes that count a tag's failure at this stage, and what that does to the lot.
    fn effect_of(
        &self,
        lot: &Inspection<'a>,
        stage: &Stage,
        position: u32,
        is_a_clone: bool,
    ) -> (Vec<&'a Class>, Effect) {
        let is_dead = stage.kind == StageKind::Baseline
            && lot.tag(position).is_some_and(|tag| tag.damage == Some(Damage::DeadOnReceipt));
        let effect_in = |tally: &Tally<'a>| {
            let is_of_class = stage.class.as_ref() == Some(&tally.class.name);
            if !(is_of_class || (is_dead && lot.suite.counts_dead_tags(tally.class))) {
                return None;
            }
            // A class that fails below Re has a clone, and only the clone rejects it (ruling D22).
            let rejects = is_a_clone || tally.nonconforming >= tally.plan.plan.re;
            let effect = match tally.verdict {
                _ if !tally.each_sample().any(|sample| sample.failed.contains(&position)) => {
                    is_of_class.then_some(Effect::OutsideTheSample)?
                }
                _ if !tally.failed.contains(&position) => Effect::InTheFirstSample,
                Verdict::Fail if rejects => Effect::RejectsTheLot,
                Verdict::Inconclusive => Effect::NotDecided,
                _ => Effect::AllowedByThePlan,
            };
            Some((tally.class, effect))
        };
        let (classes, effects): (_, Vec<_>) = self.tallies.iter().filter_map(effect_in).unzip();
        (classes, effects.into_iter().min().unwrap_or(Effect::OutsideTheSample))
    }
}

/// Lists what is wrong in one failed result.
fn failures(
    lot: &Inspection<'_>,
    stage: &Stage,
    position: u32,
    result: &CheckResult,
) -> Vec<Failure> {
    let outcome = &result.outcome;
    if outcome.defects.is_empty() {
        let (what, finding) = (describe_failure(lot, stage, position), finding_of(stage, result));
        return vec![Failure {
            clause: clause_for_one_tag(lot, stage),
            what,
            finding,
            is_a_clone: false,
        }];
    }
    let failures = outcome.defects.iter().map(|defect| Failure {
        clause: defect.clause.clone(),
        what: defect.what.clone(),
        finding: defect.detail.clone(),
        is_a_clone: defect.kind == DefectKind::Clone,
    });
    failures.collect()
}

/// Returns the clause that one tag's failure breaks. The standard's stage also cites the clause of its mean,
/// which no single tag can fail (ruling D12).
fn clause_for_one_tag(lot: &Inspection<'_>, stage: &Stage) -> Clause {
    let has_a_mean = stage.kind.mean().is_some() && lot.suite.standard.counterpart(stage).is_some();
    let check = checks::for_stage(stage.kind).filter(|_| has_a_mean);
    check.map_or_else(|| stage.clause.clone(), |check| check.clause.into())
}

/// Returns a failed result's message. Of a tag's dimensions, it gives only those that are out of tolerance.
fn finding_of(stage: &Stage, result: &CheckResult) -> Text {
    if stage.kind != StageKind::Size {
        return result.outcome.message.clone();
    }
    let wrong = result.outcome.measurements.iter().filter(|size| !size.conforms());
    Text::clauses(wrong.filter_map(|size| {
        let (name, bound) = (quantity(&size.name), size.limit?.describe(&size.unit));
        Some(text!("{name} {value} mm (limit {bound})", name, value = size.value, bound))
    }))
}

/// Says what it means when a tag fails this stage.
fn describe_failure(lot: &Inspection<'_>, stage: &Stage, position: u32) -> Text {
    use StageKind::*;
    let item = stage.heading();
    match stage.kind {
        Baseline if lot.suite.read_only || lot.evidence.enrolment(position).is_none() => {
            text!("the tag could not be read on receipt")
        }
        Baseline => text!("the tag answered on receipt, but failed the test of writing"),
        DataFormat => text!("the data does not have the required format"),
        Timing => text!("one read/write operation takes too long"),
        Range => text!("the read/write distance is too short"),
        UhfRead => text!("the tag cannot be read at the required distance"),
        UhfWrite => text!("the tag cannot be written in time at the required distance"),
        Exposure if stage.in_chamber => {
            text!("the tag did not work correctly during the test “{item}”", item)
        }
        Exposure => text!("the tag lost data or stopped working after the test “{item}”", item),
        Lock => text!("a block could not be protected by locking it"),
        Endurance => text!("the tag did not store data reliably for the required number of cycles"),
        Size => text!("the size is outside the drawing's tolerance"),
        Colour if lot.is_unissued() == Some(true) => {
            text!("the package does not have the colour that was ordered")
        }
        Colour => text!("the package has the wrong colour for its gas"),
        Conditioning | Visual | Observation | Declaration | Room => lot.describe_no(stage),
    }
}

/// Adds the tags' gases to a cause about their colour, because a wrong colour names the wrong gas.
fn name_the_gases(lot: &Inspection<'_>, cause: &mut Cause<'_>) {
    let gas_of = |tag: &FailedTag| lot.evidence.enrolment(tag.position)?.un_number;
    let gases: BTreeSet<u16> = cause.tags.iter().filter_map(gas_of).collect();
    if !gases.is_empty() && lot.is_unissued() == Some(false) {
        let gases = Text::list(gases.into_iter().map(describe_gas));
        cause.what = text!("{what}, which is {gases}", what = &cause.what, gases);
    }
}
