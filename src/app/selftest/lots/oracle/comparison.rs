//! This module compares the twin with slips with the careful one. No slip may help a lot.

use super::super::defects::Shows;
use super::Oracle;
use super::findings::{ClassFindings, Findings};
use crate::base::outcome::Verdict;
use crate::rules::judge::Conformity;

impl Oracle<'_> {
    pub(super) fn compare_with(&mut self, careful: &Findings) {
        let (findings, truth) = (self.findings, self.truth);
        let conforms = findings.conformity == Conformity::Conforms;
        let classes =
            findings.classes.iter().zip(&careful.classes).zip(&truth.simulation.lot.classes);
        for ((own, twin), planned) in classes {
            if own.verdict != Verdict::Pass || own.first_sample.is_some() {
                continue;
            }
            // A standard that has no plans allows no failure (ruling I1).
            let allows_none = conforms && !truth.suite.standard.sets_sampling_plans();
            let allowed = if allows_none { 0 } else { planned.plan.ac as usize };
            let mut failed = twin.counted.nonconforming.clone();
            failed.retain(|&tag| !self.had_no_chance_to_fail(own, tag));
            self.require(failed.len() <= allowed, || {
                let (name, statement) = (&own.class.name, findings.conformity);
                format!("class {name} is accepted ({statement:?}), and the careful twin failed tags {failed:?}")
            });
        }
        if conforms && careful.conformity != Conformity::Conforms {
            let has_a_new_sample =
                findings.classes.iter().any(|class| class.first_sample.is_some());
            let has_escaped = |&tag: &u32| {
                !truth.is_good(tag) && (truth.notes.is_gone(tag) || self.may_pass_by_chance(tag))
            };
            self.require(has_a_new_sample || careful.drawn.iter().any(has_escaped), || {
                "the lot conforms on the same tags on which the careful twin does not".to_owned()
            });
        }
    }

    /// Whether a tag that the careful twin failed had left this inspection before anything could show its
    /// fault, or has a fault that happened not to show.
    fn had_no_chance_to_fail(&self, own: &ClassFindings, tag: u32) -> bool {
        let is_a_member = own.sample.members.contains(&tag);
        let is_in_sample = own.sample.tags().any(|other| other == tag);
        !is_in_sample
            || (!self.truth.has_shown_fault_in(&own.class, tag)
                && (!is_a_member || self.may_pass_by_chance(tag)))
    }

    /// Whether the tag's result depends on luck or on the reader, or on a test that this inspection lacks.
    fn may_pass_by_chance(&self, tag: u32) -> bool {
        let truth = self.truth;
        truth.may_fail_any_write(tag)
            || truth
                .defects_of(tag)
                .any(|defect| defect.shows == Shows::ByChance || !truth.is_looked_for(defect))
    }
}
