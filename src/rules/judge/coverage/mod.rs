//! This module lists every requirement of a run's standards, and says how the run covered it (ruling D23).

mod counts;
mod data;
mod db31;
mod iso;
mod run;
mod status;

use self::counts::ClauseCounts;
use self::run::RunFacts;
pub use self::status::CoverageStatus;
use self::status::ExplainedStatus;
use super::Judgement;
use crate::base::text::{Text, label, text};
use crate::config::suite::Standard;
use crate::journal::Record;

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
    pub counts: ClauseCounts,
    /// A sentence to show beside the verdict, if someone could wrongly assume that the requirement was
    /// tested.
    pub warning: Option<Text>,
}

impl ClauseCoverage {
    pub fn each_clause(&self) -> impl Iterator<Item = &'static str> {
        self.clauses.split(", ")
    }

    /// Whether this requirement's first clause is a subclause of the other's, as 7.4.1 is of 7.4.
    pub(super) fn is_part_of(&self, other: &Self) -> bool {
        let (own, parent) = (self.each_clause().next(), other.each_clause().next());
        let rest = own.zip(parent).and_then(|(own, parent)| own.strip_prefix(parent));
        rest.is_some_and(|rest| rest.starts_with('.'))
    }

    /// Returns the first clause number and the subject, such as `4.1 (frequency)`.
    pub(super) fn clause_and_subject(&self) -> Text {
        let clause = match self.each_clause().next().unwrap_or_default() {
            letter if letter.len() == 1 && letter.parse::<u8>().is_err() => {
                text!("Annex {letter}", letter)
            }
            number => Text::label(number),
        };
        text!("{clause} ({item})", clause, item = &self.subject)
    }
}

/// One row of a standard's table: the clauses, their subject, and the function that finds their status in a
/// run.
struct Requirement(&'static str, &'static str, fn(&RunFacts<'_, '_>) -> ExplainedStatus);

pub fn list_coverage(record: &Record, judgement: &Judgement<'_>) -> Vec<ClauseCoverage> {
    let run = RunFacts::from_judgement(record, judgement);
    let mut coverage = Vec::new();
    for standard in run.standards() {
        let (table, data_clauses) = match standard {
            Standard::Db31 => (db31::REQUIREMENTS, "7"),
            Standard::Iso21007 | Standard::Jimga => (iso::REQUIREMENTS, "4 to 7"),
        };
        for &Requirement(clauses, subject, find) in table {
            coverage.push(clause_coverage(standard, clauses, subject, find(&run)));
        }
        if let Some(explained) = run.data_as_a_whole(standard) {
            let subject = label!("the data as a whole");
            coverage.push(clause_coverage(standard, data_clauses, subject, explained));
        }
    }
    coverage
}

fn clause_coverage(
    standard: Standard,
    clauses: &'static str,
    subject: &str,
    ExplainedStatus { status, reason, counts, warning, is_partial }: ExplainedStatus,
) -> ClauseCoverage {
    let subject = Text::label(subject);
    let mut covered =
        ClauseCoverage { standard, clauses, subject, status, reason, counts, warning };
    if is_partial && covered.warning.is_none() {
        let clause = covered.clause_and_subject();
        covered.warning = Some(text!("Tested only in part: {clause}.", clause));
    }
    covered
}
