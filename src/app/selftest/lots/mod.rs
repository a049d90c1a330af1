//! This module inspects random lots from start to finish, each of them twice: once carefully, and once with
//! faults of the rig and an operator who makes mistakes. The simulator knows the true state of each tag, so the
//! results can be checked without knowing the rules that gave them.

mod defects;
mod desk;
mod lab;
mod oracle;
mod scenario;
mod simulation;
mod twins;

use std::collections::BTreeMap;
use std::path::Path;

use super::map_in_parallel;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::journal::Store;
use crate::rules::judge::Conformity;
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

/// The results of the twins with slips, and the problems of all the inspections.
#[derive(Debug, Default)]
pub struct LotsSummary {
    pub verdicts: Vec<Verdict>,
    pub conforming: u32,
    /// The number of lots in which a class had a new sample.
    pub with_new_sample: u32,
    pub full_size: u32,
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
        twins::inspect(seed, keep_in.map_or_else(Store::in_memory, Store::open_or_create)?)
    };
    let mut summary =
        LotsSummary { slips: Slip::ALL.map(|slip| (slip, 0)).into(), ..LotsSummary::default() };
    for (seed, outcome) in seeds.iter().zip(map_in_parallel(&seeds, inspect, on_progress)) {
        let outcome = outcome?;
        summary.verdicts.push(outcome.verdict);
        summary.conforming += u32::from(outcome.conformity == Conformity::Conforms);
        summary.with_new_sample += u32::from(outcome.has_a_new_sample);
        summary.full_size += u32::from(outcome.is_full_size);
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
