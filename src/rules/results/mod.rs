//! This module turns the evidence of an inspection into results, and counts them in each class.
//!
//! The agenda and the judge both build on these results.

mod clones;
mod lot_results;
mod retests;
mod tag_results;
mod tally;
mod version_1;

use self::clones::Clones;
pub use self::lot_results::mean_check;
pub use self::retests::{Retest, find_retests};
pub use self::tally::{StageCount, Tally};
pub use self::version_1::finished_in_version_1;
use super::inspection::Inspection;
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::journal::Results;

/// Every result of a lot, and the count of each class.
pub struct LotResults<'a> {
    pub results: Results,
    pub tallies: Vec<Tally<'a>>,
    /// The verdicts that make up the lot's verdict: those of its classes, means, observations and declarations.
    pub deciding: Vec<Verdict>,
}

impl<'a> LotResults<'a> {
    pub fn from_inspection(lot: &Inspection<'a>) -> Self {
        let (mut results, clones) = (lot.record.checks.clone(), Clones::among(lot));
        for at in &lot.stages {
            results.extend(tag_results::results_for_tags(lot, at, &clones));
            results.extend(lot_results::results_for_the_lot(lot, at));
        }
        let tallies = tally::count_classes(lot, &results, &clones);
        Self::new(lot, results, tallies)
    }

    /// A reader's own results decide nothing, and a round's conditions act only through its tags.
    fn new(lot: &Inspection<'a>, results: Results, tallies: Vec<Tally<'a>>) -> Self {
        let of_lot = lot.stages.iter().filter_map(|at| lot_results::deciding_id(lot, at));
        let of_lot = of_lot.map(|id| results.verdict(&id, Subject::Lot));
        let deciding = tallies.iter().map(|tally| tally.verdict).chain(of_lot).collect();
        Self { results, tallies, deciding }
    }

    pub fn is_rejected(&self) -> bool {
        self.deciding.contains(&Verdict::Fail)
    }
}
