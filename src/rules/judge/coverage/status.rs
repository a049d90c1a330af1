//! This module defines how a requirement was covered, and how the parts of a requirement add up.

use serde::Serialize;

use super::counts::ClauseCounts;
use crate::base::text::{Text, text};

/// How a requirement was covered. The status does not say whether the requirement was met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CoverageStatus {
    Measured,
    Observed,
    Declared,
    /// It was concluded from another result or from the rig file, and has no test of its own.
    Inferred,
    NotTested,
    NotApplicable,
}

impl CoverageStatus {
    pub fn word(self) -> Text {
        match self {
            Self::Measured => text!("measured"),
            Self::Observed => text!("observed"),
            Self::Declared => text!("declared"),
            Self::Inferred => text!("inferred"),
            Self::NotTested => text!("not tested"),
            Self::NotApplicable => text!("not applicable"),
        }
    }
}

/// The status of a requirement, with its explanation.
pub(super) struct ExplainedStatus {
    pub status: CoverageStatus,
    pub reason: Text,
    pub counts: ClauseCounts,
    pub warning: Option<Text>,
    /// Whether one part of the requirement has a failure, and another part was not tested.
    pub is_partial: bool,
}

impl ExplainedStatus {
    pub fn new(status: CoverageStatus, reason: Text) -> Self {
        Self { status, reason, counts: ClauseCounts::default(), warning: None, is_partial: false }
    }

    pub fn measured(counts: ClauseCounts) -> Self {
        let reason = counts.describe();
        Self { counts, ..Self::new(CoverageStatus::Measured, reason) }
    }

    pub fn not_tested(reason: Text) -> Self {
        Self::new(CoverageStatus::NotTested, reason)
    }

    pub fn not_applicable(reason: Text) -> Self {
        Self::new(CoverageStatus::NotApplicable, reason)
    }

    pub fn is_covered(&self) -> bool {
        !matches!(self.status, CoverageStatus::NotTested | CoverageStatus::NotApplicable)
    }

    /// Applies `next` if the requirement is covered. Otherwise nothing changes.
    pub fn if_covered(self, next: impl FnOnce(Self) -> Self) -> Self {
        if self.is_covered() { next(self) } else { self }
    }

    /// Keeps this status if it has a failure, which must never be hidden. Otherwise returns `other`.
    pub fn if_failed_else(self, other: Self) -> Self {
        if self.counts.has_failure() { self } else { other }
    }

    /// Adds a note to the explanation, if the requirement is covered.
    pub fn with_note(self, note: Text) -> Self {
        self.if_covered(|explained| Self {
            reason: Text::clauses([explained.reason, note]),
            ..explained
        })
    }

    /// Combines two parts of one requirement. If either part was not tested, the requirement is not tested,
    /// unless the other part has a failure.
    pub fn and(self, other: Self) -> Self {
        use CoverageStatus::{NotApplicable, NotTested};
        match (self.status, other.status) {
            (_, NotApplicable) => self,
            (NotApplicable, _) => other,
            (NotTested, _) if other.counts.has_failure() => other.without_part(self),
            (_, NotTested) if self.counts.has_failure() => self.without_part(other),
            (NotTested, _) => self,
            (_, NotTested) => other,
            _ => Self {
                reason: Text::clauses([self.reason, other.reason]),
                counts: self.counts.union(other.counts),
                is_partial: self.is_partial || other.is_partial,
                ..self
            },
        }
    }

    fn without_part(self, untested: Self) -> Self {
        let note = text!("for the rest, {why}", why = untested.reason);
        Self { warning: untested.warning, is_partial: true, ..self.with_note(note) }
    }
}
