//! This module says what a check is, and what its result holds.

use serde::{Deserialize, Serialize};

use super::clause::Clause;
use super::outcome::{Outcome, Verdict};
use super::tag::TagId;
use super::text::{Text, text};

/// The property that a check tests. Rules decide by the kind, and never by the text of a check's id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CheckKind {
    /// One of the checks of a reader's Modbus interface.
    Reader,
    /// The check of a lot's rig, with the reference tag.
    Rig,
    Data,
    Lock,
    Timing,
    MeanTime,
    Range,
    MeanRange,
    UhfRead,
    UhfWrite,
    Endurance,
    /// A stage that only a lot has, such as an exposure or an observation.
    Stage,
}

/// A check's name, and the requirement that it judges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Check<'a> {
    pub kind: CheckKind,
    pub id: &'a str,
    pub title: &'a str,
    pub clause: &'a str,
    pub rulings: &'a [&'a str],
}

/// The thing that a result is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// The lot as a whole.
    Lot,
    /// A reader, or the single tag on it. The number is the index of the rig.
    Bench(usize),
    /// A sampled tag. The number is its position in the delivery, counted from 1.
    Position(u32),
    /// A later round of a stage, with its number. The first round that has a result uses [`Self::Lot`].
    Round(u32),
}

/// The outcome of one check on one subject.
#[derive(Debug, Clone, PartialEq)]
pub struct CheckResult {
    pub kind: CheckKind,
    pub id: String,
    pub title: String,
    pub clause: Clause,
    pub subject: Subject,
    pub tag: Option<TagId>,
    pub outcome: Outcome,
}

impl Check<'_> {
    /// Makes the check's result from an outcome, and adds the check's own rulings to it.
    pub fn result(
        &self,
        subject: Subject,
        tag: Option<TagId>,
        mut outcome: Outcome,
    ) -> CheckResult {
        outcome.rulings.extend(self.rulings.iter().map(|&ruling| ruling.to_owned()));
        outcome.rulings.sort();
        outcome.rulings.dedup();
        let (id, title, clause) = (self.id.into(), self.title.into(), self.clause.into());
        CheckResult { kind: self.kind, id, title, clause, subject, tag, outcome }
    }
}

impl CheckResult {
    pub fn verdict(&self) -> Verdict {
        self.outcome.verdict
    }

    /// Returns the title and the message as one line.
    pub fn title_and_message(&self) -> Text {
        text!("{item}: {finding}", item = Text::label(&self.title), finding = &self.outcome.message)
    }

    /// Returns the name of the suite, which is the first part of the id. Results are shown grouped by it.
    pub fn suite(&self) -> &str {
        self.id.split_once('.').map_or(&self.id, |(suite, _)| suite)
    }
}
