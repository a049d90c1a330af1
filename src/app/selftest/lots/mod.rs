//! Whole inspections of small random lots, through faults and an operator's slips. The simulator
//! knows the truth about each tag, so the right verdict is known too.

mod oracle;
mod scenario;
mod trial;

use std::collections::BTreeMap;
use std::path::Path;

use super::on_every_core;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::journal::Store;
use crate::sim::clumsy::Slip;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A verdict or a count that the truth does not bear out.
    Wrong,
    /// Work was left that nothing could finish.
    Stuck,
    /// A tag did not end as it began.
    Altered,
}

#[derive(Debug, serde::Serialize)]
pub struct Problem {
    /// `selftest --lots 1` with this seed shows it again.
    pub seed: u64,
    pub kind: Kind,
    pub what: String,
}

#[derive(Debug, Default)]
pub struct Summary {
    pub verdicts: Vec<Verdict>,
    pub problems: Vec<Problem>,
    pub slips: BTreeMap<Slip, u32>,
}

impl Summary {
    pub fn lots_with(&self, verdict: Verdict) -> usize {
        self.verdicts.iter().filter(|&&found| found == verdict).count()
    }

    pub fn problems_of(&self, kind: Kind) -> usize {
        self.problems.iter().filter(|problem| problem.kind == kind).count()
    }
}

/// The lots of `count` seeds in a row. Their runs are stored only if a folder is given. `done` is
/// called after each.
pub fn run(
    first_seed: u64,
    count: u32,
    keep_in: Option<&Path>,
    done: impl Fn() + Sync,
) -> Result<Summary> {
    let seeds: Vec<u64> = (0..count).map(|lot| first_seed.wrapping_add(lot.into())).collect();
    let inspect = |&seed: &u64| {
        trial::inspect(seed, keep_in.map_or_else(Store::in_memory, Store::open_or_create)?)
    };
    let mut summary =
        Summary { slips: Slip::ALL.map(|slip| (slip, 0)).into(), ..Summary::default() };
    for (seed, tried) in seeds.iter().zip(on_every_core(&seeds, inspect, done)) {
        let tried = tried?;
        summary.verdicts.push(tried.verdict);
        summary.problems.extend(tried.problems.into_iter().map(|(kind, what)| Problem {
            seed: *seed,
            kind,
            what,
        }));
        tried
            .slips
            .into_iter()
            .for_each(|(slip, count)| *summary.slips.entry(slip).or_default() += count);
    }
    Ok(summary)
}
