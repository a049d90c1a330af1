//! This module checks a lot's verdict, its statement of conformity, and the counts on the report's first page.

use std::collections::BTreeSet;

use super::super::defects::{self, MEMORY_DEFECTS};
use super::super::scenario::SuiteKind;
use super::Oracle;
use super::findings::Counted;
use crate::base::outcome::Verdict;
use crate::base::text::text;
use crate::config::suite::Class;
use crate::rules::judge::Conformity;
use crate::sampling::Severity;
use crate::sim::clumsy::Slip;
use crate::sim::fault::Fault;

impl Oracle<'_> {
    /// Checks that the verdict follows from the classes and the means, which are checked themselves.
    pub(super) fn check_verdict(&mut self) {
        let findings = self.findings;
        let classes = findings.classes.iter().map(|class| class.verdict);
        let means = findings
            .means
            .iter()
            .map(|mean| mean.result.map_or(Verdict::Inconclusive, |(_, verdict)| verdict));
        let parts: Vec<Verdict> = classes.chain(means).collect();
        let must_fail = self.whole_lot_is_bad() || self.has_read_clones();
        let expected = if parts.contains(&Verdict::Fail) || (must_fail && !self.is_closed()) {
            Verdict::Fail
        } else if parts.contains(&Verdict::Inconclusive) || self.is_closed() {
            Verdict::Inconclusive
        } else {
            Verdict::Pass
        };
        let verdict = findings.verdict;
        self.require(verdict == expected || (must_fail && verdict == Verdict::Fail), || {
            format!("the verdict should be {expected:?}, and is {verdict:?}")
        });
    }

    pub(super) fn check_conformity(&mut self) {
        let (findings, simulation) = (self.findings, self.truth.simulation);
        let scenario = simulation.scenario;
        match findings.conformity {
            Conformity::Conforms => {
                let obstacle = self.obstacle_to_conformity();
                self.require(obstacle.is_none(), || {
                    format!("the lot conforms, although {}", obstacle.unwrap_or_default())
                });
            }
            Conformity::DoesNotConform => self.require(self.has_enough_bad_tags(), || {
                "the lot is said not to conform, and too few of its tags are bad".to_owned()
            }),
            Conformity::NotStated if simulation.is_careful => {
                let is_sound = findings.drawn.iter().all(|&tag| self.truth.is_good(tag))
                    && !self.whole_lot_is_bad();
                let is_rejected =
                    findings.verdict == Verdict::Fail && scenario.suite_kind == SuiteKind::FullSize;
                self.require(!(is_rejected || (is_sound && scenario.can_conform())), || {
                    "no statement of conformity is made".to_owned()
                });
            }
            Conformity::NotStated => {}
        }
    }

    /// Returns a fact about this inspection that no conforming lot can have.
    fn obstacle_to_conformity(&self) -> Option<&'static str> {
        let (findings, simulation, notes) =
            (self.findings, self.truth.simulation, self.truth.notes);
        let is_short = findings
            .classes
            .iter()
            .zip(&simulation.lot.classes)
            .any(|(found, planned)| found.sample.members.len() < planned.plan.n as usize);
        let was_rejected = self.careful.is_some_and(|twin| twin.verdict == Verdict::Fail);
        let obstacles = [
            (findings.verdict != Verdict::Pass, "it is not accepted"),
            (!simulation.scenario.can_conform(), "the suite is weaker than the standard"),
            (is_short, "a sample is not whole"),
            (notes.has_made(Slip::WrongStatement), "its tags contradict what was stated"),
            (simulation.history.measured_off_metal, "range was measured with no metal"),
            (notes.has_made(Slip::SecondDraw) && was_rejected, "an earlier draw rejected it"),
        ];
        obstacles.into_iter().find(|&(is_true, _)| is_true).map(|(_, obstacle)| obstacle)
    }

    /// Whether the tags that were used are bad enough to fail the standard's own plans.
    fn has_enough_bad_tags(&self) -> bool {
        let (truth, drawn) = (self.truth, &self.findings.drawn);
        let standard = truth.suite.standard;
        let is_rejected = |class: &Class| {
            let plan = standard.suite().plan_of(class, self.draw.len() as u32, Severity::Normal);
            let bad = drawn
                .iter()
                .filter(|&&tag| truth.may_be_bad_in(class, tag) || truth.has_a_lasting_typo(tag));
            bad.count() >= if standard.sets_sampling_plans() { plan.re as usize } else { 1 }
        };
        let mean_fails =
            self.findings.means.iter().any(|mean| matches!(mean.result, Some((_, Verdict::Fail))));
        let is_full_size = truth.simulation.scenario.suite_kind == SuiteKind::FullSize;
        let is_accepted_by_the_standard = is_full_size
            && standard.sets_sampling_plans()
            && self.findings.verdict != Verdict::Fail;
        !is_accepted_by_the_standard
            && (self.whole_lot_is_bad()
                || mean_fails
                || standard.suite().classes.iter().any(is_rejected))
    }

    fn whole_lot_is_bad(&self) -> bool {
        self.truth
            .simulation
            .scenario
            .tag_faults
            .has(defects::of_a_whole_lot(self.truth.suite.standard))
    }

    /// Whether two tags were read that hold the same whole data.
    fn has_read_clones(&self) -> bool {
        let truth = self.truth;
        let is_a_read_clone = |&&tag: &&u32| {
            truth
                .defects_of(tag)
                .any(|defect| defect.fault == Fault::ClonedTag && truth.is_looked_for(defect))
                && !MEMORY_DEFECTS.iter().any(|&fault| truth.delivery.has(tag, fault))
                && truth.was_read(tag)
        };
        self.findings.drawn.iter().filter(is_a_read_clone).count() > 1
    }

    /// Checks the conclusion's numbers against the classes' tags, and against the operator's notes.
    pub(super) fn check_first_page(&mut self) {
        let (findings, notes) = (self.findings, self.truth.notes);
        let count = |tags: fn(&Counted) -> &Vec<u32>| {
            let counts = findings.classes.iter().flat_map(|class| class.each_count());
            counts.flat_map(tags).collect::<BTreeSet<_>>().len()
        };
        let mut counts = text!(
            "Nonconforming tags: {nonconforming}. Suspect tags: {suspect}. Withdrawn tags: {withdrawn}.",
            nonconforming = count(|counted| &counted.nonconforming),
            suspect = count(|counted| &counted.suspect),
            withdrawn = notes.lost.len()
        );
        if !notes.missing.is_empty() && !self.is_closed() {
            counts = text!(
                "{counts} Tags not delivered: {missing}.",
                counts,
                missing = notes.missing.len()
            );
        }
        self.require(findings.conclusion.en().contains(counts.en()), || {
            format!("the first page does not say `{}`", counts.en())
        });
    }
}
