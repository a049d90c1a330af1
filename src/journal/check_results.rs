//! This module holds the results of a run's checks, and finds them by check and subject.

use std::collections::BTreeMap;

use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;

/// One result for each check and subject, in the order in which each first appeared.
#[derive(Debug, Clone, Default)]
pub struct CheckResults {
    all: Vec<CheckResult>,
    index: BTreeMap<String, BTreeMap<Subject, usize>>,
}

impl CheckResults {
    /// Adds a result, or replaces the earlier result for the same check and subject.
    pub fn add(&mut self, result: CheckResult) {
        let for_check = self.index.entry(result.id.clone()).or_default();
        let index = *for_check.entry(result.subject).or_insert(self.all.len());
        match self.all.get_mut(index) {
            Some(earlier) => *earlier = result,
            None => self.all.push(result),
        }
    }

    pub fn get(&self, id: &str, subject: Subject) -> Option<&CheckResult> {
        self.index.get(id)?.get(&subject).map(|&index| &self.all[index])
    }

    pub fn for_check<'s>(
        &'s self,
        id: &str,
    ) -> impl Iterator<Item = &'s CheckResult> + Clone + use<'s> {
        self.index.get(id).into_iter().flat_map(BTreeMap::values).map(|&index| &self.all[index])
    }

    /// Returns a check's verdict. A check that has no result is inconclusive.
    pub fn verdict(&self, id: &str, subject: Subject) -> Verdict {
        self.get(id, subject).map_or(Verdict::Inconclusive, CheckResult::verdict)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, CheckResult> {
        self.all.iter()
    }
}

impl Extend<CheckResult> for CheckResults {
    fn extend<T: IntoIterator<Item = CheckResult>>(&mut self, results: T) {
        results.into_iter().for_each(|result| self.add(result));
    }
}
