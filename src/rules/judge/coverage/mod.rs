//! Every clause of a run's standards, and how far the record shows it (ruling D23). A status says
//! how a clause was established, and not whether it was met.

mod db31;
mod iso;
mod run;

use serde::Serialize;

use self::run::Run;
use super::Judgement;
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::journal::Record;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Measured,
    Observed,
    Declared,
    NotTested,
    NotApplicable,
}

impl Status {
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

/// One requirement of a standard, as this run leaves it.
#[derive(Debug, Clone)]
pub struct Covered {
    pub standard: Standard,
    /// The clauses that state it or its test, with commas between them.
    pub clauses: &'static str,
    pub subject: Text,
    pub status: Status,
    pub why: Text,
    /// Where a reader could take the clause for shown, a sentence to go beside the verdict.
    pub warning: Option<Text>,
}

impl Covered {
    pub fn each_clause(&self) -> impl Iterator<Item = &'static str> {
        self.clauses.split(", ")
    }

    pub(super) fn titled(&self) -> Text {
        let clause = Text::label(self.each_clause().next().unwrap_or_default());
        text!("{clause} ({item})", clause, item = &self.subject)
    }
}

/// A row of a standard's table: its clauses, their subject, and how to read their status off a run.
struct Requirement(&'static str, &'static str, fn(&Run<'_, '_>) -> Basis);

struct Basis {
    status: Status,
    why: Text,
    warning: Option<Text>,
}

impl Basis {
    fn new(status: Status, why: Text) -> Self {
        Self { status, why, warning: None }
    }

    fn not_tested(why: Text) -> Self {
        Self::new(Status::NotTested, why)
    }

    fn not_applicable(why: Text) -> Self {
        Self::new(Status::NotApplicable, why)
    }

    fn is_established(&self) -> bool {
        !matches!(self.status, Status::NotTested | Status::NotApplicable)
    }

    /// What follows from this, once it is established.
    fn then(self, next: impl FnOnce(Self) -> Self) -> Self {
        if self.is_established() { next(self) } else { self }
    }

    /// With a word on how far it goes.
    fn noting(self, note: Text) -> Self {
        self.then(|basis| Self { why: Text::clauses([basis.why, note]), ..basis })
    }

    /// For a requirement that several stages share: one that was left out leaves it untested.
    fn and(self, other: Self) -> Self {
        match (self.status, other.status) {
            (Status::NotTested, _) | (_, Status::NotApplicable) => self,
            (_, Status::NotTested) | (Status::NotApplicable, _) => other,
            _ => self.noting(other.why),
        }
    }
}

pub fn list_coverage(record: &Record, judged: &Judgement<'_>) -> Vec<Covered> {
    let run = Run::from_judgement(record, judged);
    let of_standard = |standard: Standard| {
        let table = if standard == Standard::Db31 { db31::REQUIREMENTS } else { iso::REQUIREMENTS };
        let run = &run;
        table.iter().map(move |&Requirement(clauses, subject, find)| {
            let Basis { status, why, warning } = find(run);
            Covered { standard, clauses, subject: Text::label(subject), status, why, warning }
        })
    };
    run.standards().into_iter().flat_map(of_standard).collect()
}
