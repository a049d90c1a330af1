//! This module says what a change does to a report that has been authorised, before the change is stored.

use crate::base::text::{Text, text};
use crate::journal::{Event, Record};
use crate::report::{describe_result, report_number};
use crate::rules::judge::judge;

/// Returns a warning if the run has an authorised report, and `events` would change its record.
pub fn warn_about(record: &Record, events: &[Event]) -> Option<Text> {
    let in_force = record.issue_in_force().filter(|_| !events.is_empty())?;
    let mut changed = record.clone();
    events.iter().for_each(|event| changed.apply(jiff::Timestamp::now(), event.clone()));
    let (before, after) = (describe_verdict(record), describe_verdict(&changed));
    let verdict = if before == after {
        text!("The verdict stays “{after}”.", after)
    } else {
        text!("This changes the verdict from “{before}” to “{after}”.", before, after)
    };
    Some(text!(
        "Report {number} has been authorised. {verdict} The change gives a new draft, and {number} stays in force until that is authorised, with a reason.",
        number = report_number(&record.setup.run, in_force.issue.number),
        verdict
    ))
}

fn describe_verdict(record: &Record) -> Text {
    let judgement = judge(record);
    describe_result(judgement.verdict, judgement.conformity, judgement.inspection.is_some())
}
