//! This module turns the evidence of an inspection into results, and counts them in each class.
//!
//! The agenda and the judge both build on these results.

mod clones;
mod issued;
mod lot_results;
mod retests;
mod suspects;
mod tag_results;
mod tally;
mod version_1;

use self::clones::Clones;
pub use self::issued::kept_result;
pub use self::lot_results::mean_check;
pub use self::retests::{Retest, find_retests};
pub use self::suspects::{Suspect, may_have_suspects};
pub use self::tally::{StageCount, Tally};
use super::inspection::Inspection;
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::journal::CheckResults;

/// Every result of a lot, and the count of each class.
pub struct LotResults<'a> {
    pub results: CheckResults,
    pub tallies: Vec<Tally<'a>>,
    /// The verdicts that decide the lot's verdict: those of its classes, means, observations and
    /// declarations.
    pub deciding: Vec<Verdict>,
}

impl<'a> LotResults<'a> {
    pub fn from_inspection(inspection: &Inspection<'a>) -> Self {
        let (mut results, clones) = (inspection.record.checks.clone(), Clones::find(inspection));
        for stage_record in &inspection.stages {
            results.extend(tag_results::results_for_tags(inspection, stage_record, &clones));
            results.extend(lot_results::results_for_the_lot(inspection, stage_record));
        }
        let tallies = tally::count_classes(inspection, &results, &clones);
        Self::new(inspection, results, tallies)
    }

    /// Collects the deciding verdicts. A reader's own results are not among them. A round's conditions are
    /// not either: they affect the verdict only through the results of the round's tags.
    fn new(inspection: &Inspection<'a>, results: CheckResults, tallies: Vec<Tally<'a>>) -> Self {
        let ids = inspection
            .stages
            .iter()
            .filter_map(|stage_record| lot_results::deciding_id(inspection, stage_record));
        let lot_verdicts = ids.map(|id| results.verdict(&id, Subject::Lot));
        let deciding = tallies.iter().map(|tally| tally.verdict).chain(lot_verdicts).collect();
        Self { results, tallies, deciding }
    }

    pub fn is_rejected(&self) -> bool {
        self.deciding.contains(&Verdict::Fail)
    }
}
