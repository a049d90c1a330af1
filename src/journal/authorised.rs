//! This module follows which issues of a run's reports were authorised. Only those use up a number, and only
//! those replace one another.
//!
//! [`IssueStatus`] and [`Authorisation`] are stored. Read [`super::payload`] before you change them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Issue, JobDetails, Logged, Record};
use crate::config::rig::Rig;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum IssueStatus {
    /// A draft or an interim report.
    Draft,
    Authorised(Authorisation),
}

/// A person's approval of one exact record.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Authorisation {
    pub by: String,
    /// The id of the key that signed the report. It is `None` for a report that is signed by hand.
    pub key: Option<String>,
}

impl Authorisation {
    pub fn by_hand(name: &str) -> Self {
        Self { by: name.trim().to_owned(), key: None }
    }
}

/// An authorised issue with the details that it printed, so that a later issue can show what has changed.
#[derive(Debug, Clone)]
pub struct AuthorisedIssue {
    /// The latest writing of the issue, at the place in the journal of its first.
    pub issue: Logged<Issue>,
    /// It is `None` for an issue of format version 1 that names nobody.
    pub authorisation: Option<Authorisation>,
    pub job_details: JobDetails,
    pub rigs: Arc<[Rig]>,
}

impl Issue {
    pub fn status(&self) -> Option<&IssueStatus> {
        self.details.as_ref()?.status.as_ref()
    }

    pub fn is_a_draft(&self) -> bool {
        self.status() == Some(&IssueStatus::Draft)
    }

    pub fn signed_list(&self) -> Option<&String> {
        self.details.as_ref()?.signed_list.as_ref()
    }
}

impl Record {
    /// Returns the latest authorised issue. It stays in force while later drafts are written.
    pub fn issue_in_force(&self) -> Option<&AuthorisedIssue> {
        self.authorised_issues.last()
    }

    /// Returns the highest issue number that has been used up, or 0.
    pub fn last_issue_number(&self) -> u32 {
        let numbered = self.issues.iter().filter(|issue| !issue.is_a_draft());
        numbered.map(|issue| issue.number).max().unwrap_or(0)
    }

    /// Returns the name that was given in advance to authorise the first issue. The run's own overrides the
    /// rig file's.
    pub fn named_authoriser(&self) -> Option<&str> {
        let name = self.job_details.authorised_by.as_ref();
        let name = name.or(self.rigs[0].lab.authorised_by.as_ref())?.trim();
        (!name.is_empty()).then_some(name)
    }

    pub(super) fn add_issue(&mut self, issue: Logged<Issue>) {
        let named = self.named_authoriser().map(Authorisation::by_hand);
        // An older issue counts if it was final and named someone. The oldest had no mark for a draft.
        let (counts, authorisation) = match (&issue.details, issue.status()) {
            (_, Some(IssueStatus::Authorised(authorisation))) => {
                (true, Some(authorisation.clone()))
            }
            (_, Some(IssueStatus::Draft)) => (false, None),
            (Some(details), None) => (details.verdict.is_some() && named.is_some(), named),
            (None, None) => (true, named),
        };
        self.earlier_result.note_issue(&issue);
        self.issues.push(issue.content.clone());
        match self.authorised_issues.last_mut() {
            _ if !counts => {}
            Some(last) if last.issue.number == issue.number => {
                (last.issue.content, last.authorisation) = (issue.content, authorisation);
            }
            last => {
                // The rigs are shared if they are equal. They usually are, and a rig may hold a large logo.
                let same = last.map(|last| last.rigs.clone()).filter(|rigs| **rigs == *self.rigs);
                let rigs = same.unwrap_or_else(|| self.rigs.as_slice().into());
                let job_details = self.job_details.clone();
                self.authorised_issues.push(AuthorisedIssue {
                    issue,
                    authorisation,
                    job_details,
                    rigs,
                });
            }
        }
    }
}
