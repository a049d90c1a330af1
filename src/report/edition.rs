//! This module decides the number, the date and the standing of the reports that are about to be written.
//!
//! A report is a draft until someone authorises that very record. A draft has the number that it would get,
//! and replaces nothing.

use jiff::Timestamp;

use super::RunView;
use crate::base::text::{Lang, Text, text};
use crate::config::rig::is_same_name;
use crate::journal::{Authorisation, BUILD, Issue, IssueStatus};
use crate::rules::roles;

#[derive(Clone)]
pub struct Edition {
    /// The number of the issue within its run, starting at 1.
    pub issue_number: u32,
    /// The run's name and the issue number, as `run/2`.
    pub report_number: String,
    /// The report number of the authorised issue before this one.
    pub previous: Option<String>,
    pub issued_at: Timestamp,
    pub lang: Lang,
    /// It is `None` for a draft or an interim report.
    pub authorisation: Option<Authorisation>,
    /// Whether this only reprints or translates what was written last.
    pub is_a_reprint: bool,
    /// The caveats about the people who sign.
    pub caveats: Vec<Text>,
}

pub fn report_number(run: &str, issue_number: u32) -> String {
    format!("{run}/{issue_number}")
}

impl Edition {
    /// Plans the next writing of the reports. `given` is an authorisation that is being given now. Without
    /// one, a name that was given in advance authorises the first final report, and no later one.
    pub fn plan(view: &RunView<'_>, lang: Lang, given: Option<Authorisation>) -> Self {
        let (record, run) = (view.record, &view.record.setup.run);
        let latest = record.issues.last().filter(|latest| is_of_this_record(view, latest));
        let before = latest.and_then(|latest| match latest.status()? {
            IssueStatus::Authorised(authorisation) => Some(authorisation),
            IssueStatus::Draft => None,
        });
        let authorisation = match (given, before) {
            _ if view.is_interim() => None,
            (Some(given), Some(before))
                if given.key.is_none() && is_same_person(&given, before) =>
            {
                Some(before.clone())
            }
            (None, None) if record.issue_in_force().is_none() => {
                record.named_authoriser().map(Authorisation::by_hand)
            }
            (given, before) => given.or(before.cloned()),
        };
        // A person who has signed by hand may sign the same issue with a key too.
        let is_same_issue = before.zip(authorisation.as_ref()).is_some_and(|(before, now)| {
            is_same_person(before, now) && (before.key.is_none() || before.key == now.key)
        });
        let issue_number = record.last_issue_number() + u32::from(!is_same_issue);
        let reprinted = latest.filter(|_| before == authorisation.as_ref());
        let mut numbers = record.authorised_issues.iter().map(|earlier| earlier.issue.number);
        Self {
            issue_number,
            report_number: report_number(run, issue_number),
            previous: numbers
                .rfind(|&number| number < issue_number)
                .map(|number| report_number(run, number)),
            issued_at: reprinted.map_or_else(Timestamp::now, |reprinted| reprinted.time),
            lang,
            is_a_reprint: reprinted.is_some(),
            caveats: roles::caveats(record, authorisation.as_ref().map(|given| given.by.as_str())),
            authorisation,
        }
    }

    /// Returns the report number of the issue that this one makes void.
    pub fn replaces(&self) -> Option<&String> {
        self.previous.as_ref().filter(|_| self.authorisation.is_some())
    }

    /// Returns the report number of the issue that stays in force, if this is only a draft.
    pub fn in_force(&self) -> Option<&String> {
        self.previous.as_ref().filter(|_| self.authorisation.is_none())
    }

    /// Says whether this is a draft or an issue, and what it means for the issue before it.
    pub fn describe_standing(&self) -> Text {
        let number = &self.report_number;
        match (self.authorisation.as_ref().map(|given| &given.by), &self.previous) {
            (None, None) => text!("The report is a draft until someone authorises it."),
            (None, Some(earlier)) => {
                text!(
                    "The report is a draft. Report {earlier} stays in force until someone authorises it.",
                    earlier
                )
            }
            (Some(by), None) => text!("Report {number} is authorised by {by}.", number, by),
            (Some(by), Some(earlier)) => {
                text!(
                    "Report {number} is authorised by {by}, and replaces {earlier}.",
                    number,
                    by,
                    earlier
                )
            }
        }
    }

    pub fn key(&self) -> Option<&String> {
        self.authorisation.as_ref()?.key.as_ref()
    }
}

/// Whether this program wrote the issue, from the record as it is now. It cannot reprint another's.
fn is_of_this_record(view: &RunView<'_>, issue: &Issue) -> bool {
    let build = issue.details.as_ref().and_then(|details| details.build.as_deref());
    issue.digest == view.digest && build == Some(BUILD)
}

fn is_same_person(one: &Authorisation, other: &Authorisation) -> bool {
    is_same_name(&one.by, &other.by)
}
