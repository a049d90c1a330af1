//! This module says what a check is, and what its result holds.

use serde::{Deserialize, Serialize};

use super::clause::Clause;
use super::outcome::{Outcome, Verdict};
use super::tag::TagId;
use super::text::{Text, text};

/// What a check tests. Rules decide by this, and never by the spelling of an id.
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

/// What a result is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    /// The lot as a whole.
    Lot,
    /// A reader, or the one tag on it, by the rig's index.
    Bench(usize),
    /// A sampled tag, by its position in the delivery, from 1.
    Position(u32),
    /// A further round of a stage, by its number. The first that counts is about the [`Self::Lot`].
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

    /// Its title and its message.
    pub fn titled(&self) -> Text {
        text!("{item}: {why}", item = Text::label(&self.title), why = &self.outcome.message)
    }

    /// The name of its suite, for grouping results when they are shown.
    pub fn suite(&self) -> &str {
        self.id.split_once('.').map_or(&self.id, |(suite, _)| suite)
    }
}
