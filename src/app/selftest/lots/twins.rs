//! This module inspects one seed's lot twice, and has the oracle check both results.

use std::collections::BTreeMap;

use super::ProblemKind;
use super::oracle::{self, Findings};
use super::scenario::{Scenario, SuiteKind};
use super::simulation::Simulation;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::base::sync::lock;
use crate::journal::Store;
use crate::rules::judge::Conformity;
use crate::sim::STRANGER;
use crate::sim::clumsy::Slip;

const CLUMSY: &str = "the twin with slips";

/// The result of one seed. The verdict and the statement are those of the twin with slips.
pub struct TwinsOutcome {
    pub verdict: Verdict,
    pub conformity: Conformity,
    pub has_a_new_sample: bool,
    pub is_full_size: bool,
    pub problems: Vec<(ProblemKind, String)>,
    pub slips: BTreeMap<Slip, u32>,
}

/// Inspects the seed's lot carefully, and then again with slips. All the runs go into `store`.
pub fn inspect(seed: u64, store: Store) -> Result<TwinsOutcome> {
    let scenario = Scenario::generate(seed)?;
    let (mut careful, mut clumsy) =
        (Simulation::careful(&scenario), Simulation::with_slips(&scenario));
    // Simulated lots are the same lot only if they have the same id (ruling D27).
    if clumsy.decide_slip(Slip::SecondDraw) {
        careful.lot.id = Some(format!("{seed}-{}", Random::fresh_seed()));
        clumsy.lot.id.clone_from(&careful.lot.id);
    }
    let mut problems = Vec::new();
    let mut finish =
        |name: &str, simulation: &mut Simulation<'_>, (store, run): (Store, String), twin| {
            let journal = simulation.open(store, &run)?;
            let journal = simulation.finish(journal)?;
            let findings = Findings::from_journal(&journal)?;
            let found = oracle::check(simulation, &findings, twin);
            let faults = simulation.scenario.describe_faults();
            problems.extend(
                found
                    .into_iter()
                    .map(|(kind, what)| (kind, format!("{name}: {what} (the lot has {faults})"))),
            );
            Result::<_>::Ok((journal.into_store(), findings))
        };

    let begun = careful.begin(store)?;
    let (store, careful_findings) = finish("the careful twin", &mut careful, begun, None)?;
    let findings = if clumsy.decide_slip(Slip::SecondLot) {
        // The second lot is interrupted, and its first tag lies about while this lot is inspected.
        let second_scenario = scenario.second_lot();
        let mut second = Simulation::careful(&second_scenario);
        let (store, second_run) = second.begin(store)?;
        let journal = second.open(store, &second_run)?;
        second.plan_a_kill();
        let store = second.run_sitting(journal)?.into_store();
        let stray = second.lot.draw[0].position;
        move_tag((&second, stray), (&clumsy, STRANGER));

        let begun = clumsy.begin(store)?;
        let (store, findings) = finish(CLUMSY, &mut clumsy, begun, Some(&careful_findings))?;
        move_tag((&clumsy, STRANGER), (&second, stray));
        finish("the second lot", &mut second, (store, second_run), None)?;
        findings
    } else {
        let begun = clumsy.begin(store)?;
        finish(CLUMSY, &mut clumsy, begun, Some(&careful_findings))?.1
    };
    Ok(TwinsOutcome {
        verdict: findings.verdict,
        conformity: findings.conformity,
        has_a_new_sample: findings.classes.iter().any(|class| class.first_sample.is_some()),
        is_full_size: scenario.suite_kind == SuiteKind::FullSize,
        problems,
        slips: lock(&clumsy.notes).slips.clone(),
    })
}

/// Moves a tag from its position in one simulation to a position in another.
fn move_tag((from, old): (&Simulation<'_>, u32), (to, new): (&Simulation<'_>, u32)) {
    let tag = lock(&from.world.delivery).take(old);
    lock(&to.world.delivery).put_back(new, tag);
}
