//! This module lists every requirement of a run's standards, and says how the run covered it (ruling D23).

mod db31;
mod iso;
mod run;

use serde::Serialize;

use self::run::RunFacts;
use super::Judgement;
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::journal::Record;

/// How a requirement was covered. The status does not say whether the requirement was met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CoverageStatus {
    Measured,
    Observed,
    Declared,
    NotTested,
    NotApplicable,
}

impl CoverageStatus {
    pub fn word(self) -> Text {
        match self {
            Self::Measured => text!("measured"),
            Self::Observed => text!("observed"),
            Self::Declared => text!("declared"),
            Self::NotTested => text!("not tested"),
            Self::NotApplicable => text!("not applicable"),
        }
    }
}

/// One requirement of a standard, and how this run covered it.
#[derive(Debug, Clone)]
pub struct ClauseCoverage {
    pub standard: Standard,
    /// The clauses that state the requirement or its test, separated by commas.
    pub clauses: &'static str,
    pub subject: Text,
    pub status: CoverageStatus,
    /// The explanation of the status.
    pub reason: Text,
    /// A sentence to show beside the verdict, if someone could wrongly assume that the requirement was
    /// tested.
    pub warning: Option<Text>,
}

impl ClauseCoverage {
    pub fn each_clause(&self) -> impl Iterator<Item = &'static str> {
        self.clauses.split(", ")
    }

    /// Returns the first clause number and the subject, such as `4.1 (frequency)`.
    pub(super) fn clause_and_subject(&self) -> Text {
        let clause = Text::label(self.each_clause().next().unwrap_or_default());
        text!("{clause} ({item})", clause, item = &self.subject)
    }
}

/// One row of a standard's table: the clauses, their subject, and the function that finds their status in a
/// run.
struct Requirement(&'static str, &'static str, fn(&RunFacts<'_, '_>) -> ExplainedStatus);

/// The status of a requirement, with its explanation.
struct ExplainedStatus {
    status: CoverageStatus,
    reason: Text,
    warning: Option<Text>,
}

impl ExplainedStatus {
    fn new(status: CoverageStatus, reason: Text) -> Self {
        Self { status, reason, warning: None }
    }

    fn not_tested(reason: Text) -> Self {
        Self::new(CoverageStatus::NotTested, reason)
    }

    fn not_applicable(reason: Text) -> Self {
        Self::new(CoverageStatus::NotApplicable, reason)
    }

    /// Whether the requirement was measured, observed or declared.
    fn is_covered(&self) -> bool {
        !matches!(self.status, CoverageStatus::NotTested | CoverageStatus::NotApplicable)
    }

    /// Applies `next` if the requirement is covered. Otherwise nothing changes.
    fn if_covered(self, next: impl FnOnce(Self) -> Self) -> Self {
        if self.is_covered() { next(self) } else { self }
    }

    /// Adds a note to the explanation, if the requirement is covered.
    fn with_note(self, note: Text) -> Self {
        self.if_covered(|explained| Self {
            reason: Text::clauses([explained.reason, note]),
            ..explained
        })
    }

    /// Combines two parts of one requirement. If either part was not tested, the requirement is not tested.
    fn and(self, other: Self) -> Self {
        match (self.status, other.status) {
            (CoverageStatus::NotTested, _) | (_, CoverageStatus::NotApplicable) => self,
            (_, CoverageStatus::NotTested) | (CoverageStatus::NotApplicable, _) => other,
            _ => self.with_note(other.reason),
        }
    }
}

pub fn list_coverage(record: &Record, judgement: &Judgement<'_>) -> Vec<ClauseCoverage> {
    let run = RunFacts::from_judgement(record, judgement);
    let coverage_of = |standard: Standard| {
        let table = if standard == Standard::Db31 { db31::REQUIREMENTS } else { iso::REQUIREMENTS };
        let run = &run;
        table.iter().map(move |&Requirement(clauses, subject, find)| {
            let ExplainedStatus { status, reason, warning } = find(run);
            ClauseCoverage {
                standard,
                clauses,
                subject: Text::label(subject),
                status,
                reason,
                warning,
            }
        })
    };
    run.standards().into_iter().flat_map(coverage_of).collect()
}
