//! This module inspects small random lots from start to finish, with faults and with an operator who makes
//! mistakes. The simulator knows the true state of each tag, so the correct verdict is known too.

mod oracle;
mod scenario;
mod simulation;

use std::collections::BTreeMap;
use std::path::Path;

use super::map_in_parallel;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::journal::Store;
use crate::sim::clumsy::Slip;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ProblemKind {
    /// A verdict or a count does not match the true state of the tags.
    Wrong,
    /// A task remained that could not be finished.
    Stuck,
    /// A tag's memory was not restored.
    Altered,
}

#[derive(Debug, serde::Serialize)]
pub struct Problem {
    /// The seed that reproduces the problem with `selftest --lots 1`.
    pub seed: u64,
    pub kind: ProblemKind,
    /// A description of the problem. The field's name is a JSON key.
    pub what: String,
}

#[derive(Debug, Default)]
pub struct LotsSummary {
    pub verdicts: Vec<Verdict>,
    pub problems: Vec<Problem>,
    pub slips: BTreeMap<Slip, u32>,
}

impl LotsSummary {
    pub fn lots_with(&self, verdict: Verdict) -> usize {
        self.verdicts.iter().filter(|&&found| found == verdict).count()
    }

    pub fn problems_of(&self, kind: ProblemKind) -> usize {
        self.problems.iter().filter(|problem| problem.kind == kind).count()
    }
}

/// Inspects one lot for each of `count` consecutive seeds. The runs are stored only if `keep_in` gives a
/// folder. `on_progress` is called after each lot.
pub fn run(
    first_seed: u64,
    count: u32,
    keep_in: Option<&Path>,
    on_progress: impl Fn() + Sync,
) -> Result<LotsSummary> {
    let seeds: Vec<u64> = (0..count).map(|lot| first_seed.wrapping_add(lot.into())).collect();
    let inspect = |&seed: &u64| {
        simulation::inspect(seed, keep_in.map_or_else(Store::in_memory, Store::open_or_create)?)
    };
    let mut summary =
        LotsSummary { slips: Slip::ALL.map(|slip| (slip, 0)).into(), ..LotsSummary::default() };
    for (seed, outcome) in seeds.iter().zip(map_in_parallel(&seeds, inspect, on_progress)) {
        let outcome = outcome?;
        summary.verdicts.push(outcome.verdict);
        summary.problems.extend(outcome.problems.into_iter().map(|(kind, what)| Problem {
            seed: *seed,
            kind,
            what,
        }));
        for (slip, count) in outcome.slips {
            *summary.slips.entry(slip).or_default() += count;
        }
    }
    Ok(summary)
}
