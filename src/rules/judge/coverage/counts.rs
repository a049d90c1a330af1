//! This module counts the tags in which a clause was exercised, and those that failed it.

use std::collections::BTreeSet;

use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};

/// What was tested against a clause, and what failed it. A tag counts once, however many tests the clause
/// has. A result about the whole lot, or about a reader, counts as one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ClauseCounts {
    tested: BTreeSet<Subject>,
    failed: BTreeSet<Subject>,
    /// The tags that failed and do not count in their class: those that were drawn only for a mean (ruling
    /// D12), and those of a sample that a new one has replaced (ruling D24).
    failed_outside_sample: BTreeSet<Subject>,
}

impl ClauseCounts {
    pub fn tested(&self) -> usize {
        self.tested.len()
    }

    pub fn failed(&self) -> usize {
        self.failed.len()
    }

    pub fn failed_outside_sample(&self) -> usize {
        self.failed_outside_sample.difference(&self.failed).count()
    }

    pub(super) fn has_failure(&self) -> bool {
        !self.failed.is_empty() || !self.failed_outside_sample.is_empty()
    }

    pub(super) fn union(mut self, other: Self) -> Self {
        self.tested.extend(other.tested);
        self.failed.extend(other.failed);
        self.failed_outside_sample.extend(other.failed_outside_sample);
        self
    }

    /// Says how many tags were tested, and how many failed.
    pub(super) fn describe(&self) -> Text {
        let counts =
            text!("{count} tested, {failed} failed", count = self.tested(), failed = self.failed());
        match self.failed_outside_sample() {
            0 => counts,
            more => text!("{counts}; {more} more failed outside the sample", counts, more),
        }
    }
}

/// The results of one test.
#[derive(Default)]
pub(super) struct TestResults<'r> {
    /// The results that the report's table of items counts, and those that are not a pass or a failure.
    pub counted: Vec<&'r CheckResult>,
    pub outside_sample: Vec<&'r CheckResult>,
    pub is_unfinished: bool,
}

impl<'r> TestResults<'r> {
    pub fn all_counted(results: impl IntoIterator<Item = &'r CheckResult>) -> Self {
        Self { counted: results.into_iter().collect(), ..Self::default() }
    }

    /// Returns the counted results that are a pass or a failure.
    pub fn judged(&self) -> impl Iterator<Item = &'r CheckResult> {
        self.counted.iter().copied().filter(|result| result.verdict().is_judged())
    }

    /// Counts the results for one clause. `exercises` says whether a result was checked against the clause,
    /// and `breaks` says whether a failed result failed that clause.
    pub fn count(
        &self,
        exercises: impl Fn(&CheckResult) -> bool,
        breaks: impl Fn(&CheckResult) -> bool,
    ) -> ClauseCounts {
        let fails = |result: &&CheckResult| result.verdict() == Verdict::Fail && breaks(result);
        let subject = |result: &CheckResult| match result.subject {
            Subject::Round(_) => Subject::Lot,
            subject => subject,
        };
        let tested = self.judged().filter(|result| exercises(result) || fails(result));
        let outside_sample = self.outside_sample.iter().copied();
        ClauseCounts {
            tested: tested.map(subject).collect(),
            failed: self.judged().filter(fails).map(subject).collect(),
            failed_outside_sample: outside_sample.filter(fails).map(subject).collect(),
        }
    }
}
