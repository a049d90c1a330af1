//! This module checks the result of an inspection against the truth, and against its careful twin.
//!
//! It does not work out which tags the rules would replace or suspect, so it cannot share their mistakes. It
//! takes tagproof's samples and counts as claims, and requires that the truth bears each of them out: only a bad
//! tag counts against a lot, and a bad tag never escapes once anything could have shown its fault.

mod classes;
mod comparison;
mod conclusion;
mod findings;
mod means;
mod truth;

pub use self::findings::Findings;
use self::truth::Truth;
use super::ProblemKind;
use super::defects::Damage;
use super::simulation::Simulation;
use crate::base::sync::lock;
use crate::sampling;
use crate::sim::clumsy::Slip;
use crate::sim::{REFERENCE, STRANGER};

struct Oracle<'a> {
    truth: Truth<'a>,
    findings: &'a Findings,
    /// The findings of the careful twin, if this inspection has slips.
    careful: Option<&'a Findings>,
    /// The positions of all the lot's tags, in the order of the draw.
    draw: Vec<u32>,
    wrong: Vec<String>,
}

/// Returns the problems of one inspection, at most one of each kind.
pub fn check(
    simulation: &Simulation<'_>,
    findings: &Findings,
    careful: Option<&Findings>,
) -> Vec<(ProblemKind, String)> {
    if let Some(problem) = simulation.problems.first() {
        return vec![problem.clone()];
    }
    if let Some(task) = &findings.task_left {
        return vec![(ProblemKind::Stuck, task.en().to_owned())];
    }
    let (notes, delivery) = (lock(&simulation.notes), lock(&simulation.world.delivery));
    let scenario = simulation.scenario;
    let truth = Truth { simulation, suite: &scenario.suite, notes: &notes, delivery: &delivery };
    let draw = sampling::draw(scenario.size, scenario.size, scenario.seed);
    let draw = draw.into_iter().map(|index| index + 1).collect();
    let mut oracle = Oracle { truth, findings, careful, draw, wrong: Vec::new() };
    oracle.check_results();

    let mut problems =
        Vec::from_iter(oracle.find_altered_tag().map(|what| (ProblemKind::Altered, what)));
    if !oracle.wrong.is_empty() {
        problems.push((ProblemKind::Wrong, oracle.wrong.join("; ")));
    }
    problems
}

impl Oracle<'_> {
    fn check_results(&mut self) {
        let (findings, planned) = (self.findings, &self.truth.simulation.lot.classes);
        self.require(findings.classes.len() == planned.len(), || {
            "a class has no result".to_owned()
        });
        for (found, planned) in findings.classes.iter().zip(planned) {
            self.check_class(found, planned.plan);
        }
        findings.means.iter().for_each(|mean| self.check_mean(mean));
        self.check_verdict();
        self.check_conformity();
        self.check_first_page();
        if let Some(careful) = self.careful {
            self.compare_with(careful);
        }
    }

    fn require(&mut self, is_right: bool, describe: impl FnOnce() -> String) {
        if !is_right {
            self.wrong.push(describe());
        }
    }

    fn is_closed(&self) -> bool {
        self.truth.notes.has_made(Slip::Closing)
    }

    /// Finds a tag whose memory was not restored, although the lab has it and it is not damaged. A tag of
    /// another lot may be written to only by way of restoring it, which that lot's own check shows.
    fn find_altered_tag(&self) -> Option<String> {
        let Truth { simulation, notes, delivery, .. } = self.truth;
        let was_written = delivery
            .used_tag(STRANGER)
            .is_some_and(|chip| chip.wear.writes.iter().any(|&count| count > 0));
        if was_written && !notes.has_made(Slip::SecondLot) {
            return Some("a tag of another lot was written to".to_owned());
        }
        let can_be_restored = |position| match self.truth.damage_of(position) {
            Damage::None => true,
            Damage::LosesData => simulation.scenario.is_unissued,
            Damage::Breaks => false,
        };
        let is_altered = |&position: &u32| {
            delivery.used_tag(position).is_some_and(|chip| {
                !notes.is_gone(position)
                    && can_be_restored(position)
                    && chip.memory != delivery.make(position).memory
            })
        };
        let altered = self.draw.iter().copied().chain([REFERENCE]).find(is_altered)?;
        Some(format!("tag {altered} is left altered"))
    }
}
