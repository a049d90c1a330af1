//! Counts each class against its plan, and says what the inspection still needs.

use std::collections::{BTreeMap, BTreeSet};

use super::Inspection;
use super::judge::lot_check_id;
use crate::base::outcome::{Subject, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Stage};
use crate::journal::ClassPlan;

#[derive(Debug, Clone)]
pub struct Tally<'a> {
    pub class: &'a Class,
    pub plan: &'a ClassPlan,
    /// A tag that fails several items counts once (ruling D13).
    pub nonconforming: u32,
    /// Tags that have failed nothing, and lack a result.
    pub untested: u32,
    pub verdict: Verdict,
    pub items: Vec<Item<'a>>,
}

/// One stage of a class, over the class's sample.
#[derive(Debug, Clone)]
pub struct Item<'a> {
    pub stage: &'a Stage,
    pub passed: u32,
    pub failed: u32,
    pub untested: u32,
}

impl<'a> Inspection<'a> {
    pub fn tallies(self) -> Vec<Tally<'a>> {
        self.suite
            .classes
            .iter()
            .filter_map(|class| Some(self.tally(class, self.lot.class(&class.name)?)))
            .collect()
    }

    fn tally(self, class: &'a Class, plan: &'a ClassPlan) -> Tally<'a> {
        let mut tags: BTreeMap<u32, Verdict> = BTreeMap::new();
        let mut items = Vec::new();
        for stage in
            self.suite.stages.iter().filter(|stage| stage.class.as_ref() == Some(&class.name))
        {
            let (id, taken) =
                (self.check_id(stage), self.sample(stage).into_iter().collect::<BTreeSet<u32>>());
            let mut item = Item { stage, passed: 0, failed: 0, untested: 0 };
            for position in
                self.class_sample(stage).into_iter().filter(|position| taken.contains(position))
            {
                let verdict = self.record.verdict(&id, Subject::Position(position));
                tags.entry(position)
                    .and_modify(|worst| *worst = verdict.max(*worst))
                    .or_insert(verdict);
                item.passed += u32::from(verdict == Verdict::Pass);
                item.failed += u32::from(verdict == Verdict::Fail);
                item.untested += u32::from(verdict == Verdict::Inconclusive);
            }
            items.push(item);
        }
        let count = |wanted| tags.values().filter(|&&verdict| verdict == wanted).count() as u32;
        let (nonconforming, untested) = (count(Verdict::Fail), count(Verdict::Inconclusive));
        let verdict = match () {
            () if nonconforming >= plan.plan.re => Verdict::Fail,
            () if untested > 0 => Verdict::Inconclusive,
            () if count(Verdict::Pass) + nonconforming == 0 => Verdict::Skipped,
            () => Verdict::Pass,
        };
        Tally { class, plan, nonconforming, untested, verdict, items }
    }

    /// The classes and the results about the whole lot. The readers' own results play no part.
    pub fn overall(self, tallies: &[Tally<'_>]) -> Verdict {
        let of_lot = self.suite.stages.iter().filter_map(|stage| lot_check_id(self, stage));
        let of_lot = of_lot.map(|id| self.record.verdict(&id, Subject::Lot));
        let unfinished = self.suite.stages.iter().any(|stage| self.remaining(stage).is_some());
        let classes = tallies.iter().map(|tally| tally.verdict);
        Verdict::overall(classes.chain(of_lot).chain(unfinished.then_some(Verdict::Inconclusive)))
    }

    /// The work that this stage still needs.
    pub fn remaining(self, stage: &Stage) -> Option<Text> {
        let (entries, tags) = (self.unfilled(stage).len(), self.waiting(stage).len());
        let timed = stage.kind.is_timed();
        let unjudged = || {
            self.sample(stage)
                .into_iter()
                .filter(|&p| {
                    self.record.result(&self.check_id(stage), Subject::Position(p)).is_none()
                })
                .count()
        };
        let result_of_lot =
            lot_check_id(self, stage).map(|id| self.record.result(&id, Subject::Lot));
        match (entries, tags) {
            (1.., 1..) => {
                Some(text!("{entries} entries to make and {tags} tags to test", entries, tags))
            }
            (1.., 0) => Some(text!("{entries} entries to make", entries)),
            (0, 1..) => Some(text!("{tags} tags to test", tags)),
            _ if timed
                && self.conditions(stage).is_some_and(|met| met.verdict != Verdict::Pass) =>
            {
                Some(match self.can_repeat(stage) {
                    true => text!("to be done again, as the conditions were not met"),
                    false => text!("a new inspection, as the conditions were not met"),
                })
            }
            _ if unjudged() > 0 || result_of_lot == Some(None) => Some(text!("to be judged")),
            _ => None,
        }
    }
}
