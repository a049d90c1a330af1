//! This module says which results a verdict is about, and which rulings it relies on.

use std::collections::BTreeSet;

use super::Judgement;
use crate::base::check::{CheckResult, Subject};
use crate::config::suite::Standard;
use crate::rules::earlier_draws;

/// Returns the ids of the rulings that the passes and failures among these results cite.
pub fn rulings_cited_by<'r>(results: impl Iterator<Item = &'r CheckResult>) -> BTreeSet<&'r str> {
    let judged = results.filter(|result| result.verdict().is_judged());
    judged.flat_map(|result| &result.outcome.rulings).map(String::as_str).collect()
}

impl Judgement<'_> {
    /// Whether the run's verdict is about this result. A lot's verdict is not about its readers.
    pub fn concerns_verdict(&self, result: &CheckResult) -> bool {
        self.inspection.is_none() || !matches!(result.subject, Subject::Bench(_))
    }

    /// Returns the ids of the rulings that the verdict relies on: those of its results, and those about
    /// sampling.
    pub fn rulings(&self) -> BTreeSet<&str> {
        let mut rulings =
            rulings_cited_by(self.results.iter().filter(|result| self.concerns_verdict(result)));
        let Some(inspection) = &self.inspection else { return rulings };
        rulings.insert("D23");
        if inspection.suite.standard == Standard::Db31 {
            rulings.extend(["D13", "D14"]);
        } else {
            rulings.insert("I1");
        }
        if self.drawn.len() > inspection.lot.draw.len() || !inspection.evidence.withdrawn.is_empty()
        {
            rulings.insert("D19");
        }
        if self
            .tallies
            .iter()
            .flat_map(|tally| tally.each_sample())
            .any(|sample| !sample.suspects.is_empty())
        {
            rulings.insert("D24");
        }
        if !earlier_draws::runs(inspection.record).is_empty() || inspection.lot.resubmitted {
            rulings.insert("D27");
        }
        if !self.retests.is_empty() {
            rulings.insert("D20");
        }
        rulings
    }
}
