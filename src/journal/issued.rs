//! This module defines the result that is stored with each final issue of a run's reports. A later release
//! keeps that result, whatever its own rules would give, until the run gets new evidence.
//!
//! These types are stored. Read [`super::payload`] before you change one.

use serde::{Deserialize, Serialize};

use super::Issue;
use crate::base::outcome::Verdict;
use crate::base::text::Text;

/// The fingerprint of this program's source. Two releases may have the same version number, but their
/// fingerprints differ.
pub const BUILD: &str = env!("TAGPROOF_SOURCE");

/// The statement that a report makes about conformity to the standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conformity {
    /// The items that were tested conform.
    Conforms,
    DoesNotConform,
    NotStated,
}

/// What the reports of a finished run concluded. A part is `None` if an earlier release did not store it,
/// and it could not be read from that release's files.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IssuedResult {
    /// The [`BUILD`] whose rules gave the result. A reissue that keeps the result also keeps this.
    pub judged_by: Option<String>,
    pub verdict: Verdict,
    pub conformity: Option<Conformity>,
    pub deviations: Option<Vec<Text>>,
    /// The counts of the classes and of the further requirements.
    pub classes: Option<Vec<IssuedClass>>,
}

/// The counts and the verdict of one class.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IssuedClass {
    #[serde(rename = "class")]
    pub name: String,
    pub nonconforming: u32,
    pub untested: u32,
    pub verdict: Verdict,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub suspects: Vec<IssuedSuspect>,
    /// The counts of the first sample, if these are the counts of a new one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_sample: Option<Box<IssuedClass>>,
}

/// A tag whose failure could be neither counted nor ruled out (ruling D24).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IssuedSuspect {
    pub position: u32,
    pub stage: String,
    pub reason: Text,
    pub is_waived: bool,
}

impl IssuedResult {
    pub(super) fn from_verdict(verdict: Verdict) -> Self {
        Self { judged_by: None, verdict, conformity: None, deviations: None, classes: None }
    }
}

/// Follows a run's issues and its evidence, to tell whether the result of an earlier release still stands.
#[derive(Debug, Clone, Default)]
pub struct EarlierResult {
    /// The result that an earlier release issued, if no evidence has been added since.
    pub standing: Option<IssuedResult>,
    /// Whether evidence was added after an earlier release had issued a report that was not marked interim.
    pub was_reopened: bool,
    /// Whether the latest issue is such a report, and no evidence has been added since.
    is_current: bool,
}

impl EarlierResult {
    pub(super) fn note_issue(&mut self, issue: &Issue) {
        let result = issue.details.as_ref().and_then(|details| {
            details.result.clone().or(details.verdict.map(IssuedResult::from_verdict))
        });
        self.standing = result.filter(|result| result.judged_by.as_deref() != Some(BUILD));
        // An issue without details does not say whether it was final. Only its files can.
        self.is_current = self.standing.is_some() || issue.details.is_none();
        self.was_reopened &= !self.is_current;
    }

    pub(super) fn note_evidence(&mut self) {
        self.was_reopened |= self.is_current;
        (self.standing, self.is_current) = (None, false);
    }

    pub(super) fn is_current(&self) -> bool {
        self.is_current
    }
}
