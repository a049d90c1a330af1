//! Counts each class against its plan.

use std::collections::BTreeMap;

use super::clones::Clones;
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::{ClassPlan, Results};
use crate::rules::inspection::{Damage, Inspection, Sample, Shortfall};

#[derive(Debug, Clone)]
pub struct Tally<'a> {
    pub class: &'a Class,
    pub plan: &'a ClassPlan,
    /// A tag that fails several items counts once (ruling D13).
    pub nonconforming: u32,
    /// Of those, the tags that did not work on receipt (ruling D18).
    pub dead: u32,
    /// Tags that have failed nothing, and lack a result.
    pub untested: u32,
    pub verdict: Verdict,
    pub items: Vec<StageCount<'a>>,
}

/// One stage of a class, over the class's sample.
#[derive(Debug, Clone)]
pub struct StageCount<'a> {
    pub stage: &'a Stage,
    pub passed: u32,
    pub failed: u32,
    pub untested: u32,
}

/// A class's verdicts as they are added up.
pub struct Count<'a> {
    /// Each tag's worst, by position.
    tags: BTreeMap<u32, Verdict>,
    items: Vec<StageCount<'a>>,
}

impl<'a> Count<'a> {
    /// `verdicts` gives the position and verdict of each tag that counts at a stage.
    pub fn from_results(
        lot: &Inspection<'a>,
        class: &'a Class,
        verdicts: impl Fn(usize, &Stage) -> Vec<(u32, Verdict)>,
    ) -> Self {
        let mut count = Self { tags: BTreeMap::new(), items: Vec::new() };
        for (index, stage) in lot.suite.stages_of(class) {
            let verdicts = verdicts(index, stage);
            let with =
                |wanted| verdicts.iter().filter(|&&(_, verdict)| verdict == wanted).count() as u32;
            let [passed, failed, untested] =
                [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(with);
            count.items.push(StageCount { stage, passed, failed, untested });
            verdicts.into_iter().for_each(|(position, verdict)| count.add(position, verdict));
        }
        count
    }

    fn add(&mut self, position: u32, verdict: Verdict) {
        let worst = self.tags.entry(position).or_insert(verdict);
        *worst = verdict.max(*worst);
    }

    pub fn against(self, class: &'a Class, plan: &'a ClassPlan) -> Tally<'a> {
        let with = |wanted| self.tags.values().filter(|&&verdict| verdict == wanted).count() as u32;
        let [passed, nonconforming, untested] =
            [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(with);
        let verdict = if nonconforming >= plan.plan.re {
            Verdict::Fail
        } else if untested > 0 {
            Verdict::Inconclusive
        } else if passed + nonconforming == 0 {
            Verdict::Skipped
        } else {
            Verdict::Pass
        };
        Tally { class, plan, nonconforming, dead: 0, untested, verdict, items: self.items }
    }
}

pub fn count_classes<'a>(
    lot: &Inspection<'a>,
    results: &Results,
    clones: &Clones,
) -> Vec<Tally<'a>> {
    let classes = lot.suite.classes.iter().zip(&lot.samples);
    classes.filter_map(|(class, sample)| tally(lot, (class, sample), results, clones)).collect()
}

fn tally<'a>(
    lot: &Inspection<'a>,
    (class, sample): (&'a Class, &Sample),
    results: &Results,
    clones: &Clones,
) -> Option<Tally<'a>> {
    let tags =
        |indices: &[usize]| indices.iter().map(|&index| &lot.tags[index]).collect::<Vec<_>>();
    let (held, replaced) = (tags(&sample.held), tags(&sample.replaced));
    let mut count = Count::from_results(lot, class, |index, stage| {
        let id = lot.check_id(stage);
        let verdict = |position| (position, results.verdict(&id, Subject::Position(position)));
        let mut verdicts: BTreeMap<u32, Verdict> = held
            .iter()
            .filter(|tag| tag.takes(&lot.stages[index]))
            .map(|tag| verdict(tag.position))
            .collect();
        let cloned = clones.found.keys().copied().filter(|_| stage.kind == StageKind::DataFormat);
        let others = replaced.iter().map(|tag| tag.position).chain(cloned).map(verdict);
        verdicts.extend(others.filter(|&(_, verdict)| verdict == Verdict::Fail));
        verdicts.into_iter().collect()
    });
    let counts_dead = lot.counts_in(class, Damage::Dead);
    let dead: Vec<_> = held
        .iter()
        .chain(&replaced)
        .filter(|tag| counts_dead && tag.damage == Some(Damage::Dead))
        .collect();
    dead.iter().for_each(|tag| count.add(tag.position, Verdict::Fail));

    let mut tally =
        Tally { dead: dead.len() as u32, ..count.against(class, lot.lot.class(&class.name)?) };
    // Uniqueness is no matter of sampling, so no acceptance number excuses a clone (ruling D22).
    let judges_data =
        tally.items.iter().any(|item| item.stage.kind == StageKind::DataFormat && item.failed > 0);
    if judges_data && !clones.found.is_empty() {
        tally.verdict = Verdict::Fail;
    }
    if sample.held.is_empty() || sample.shortfall == Some(Shortfall::ReserveUsedUp) {
        tally.verdict = tally.verdict.max(Verdict::Inconclusive);
    }
    Some(tally)
}
