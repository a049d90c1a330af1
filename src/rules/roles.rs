//! This module notes when a tester also reviews or authorises their own work.

use crate::base::text::{Text, text};
use crate::config::rig::is_same_name;
use crate::journal::Record;

/// Returns the people who tested: the rig file's operator, unless the readings and entries name others.
pub fn testers(record: &Record) -> Vec<&str> {
    let mut names: Vec<&str> = record.testers.iter().map(String::as_str).collect();
    if names.is_empty() {
        names.extend(record.rigs[0].lab.operator.as_deref());
    }
    names
}

pub fn reviewer(record: &Record) -> Option<&str> {
    record.job_details.reviewed_by.as_deref().or(record.rigs[0].lab.reviewed_by.as_deref())
}

/// Returns a caveat for each of the reviewer and the authoriser who also tested.
pub fn caveats(record: &Record, authoriser: Option<&str>) -> Vec<Text> {
    let has_tested =
        |name: &&str| testers(record).into_iter().any(|tester| is_same_name(tester, name));
    let reviewed = reviewer(record).filter(has_tested).map(|name| {
        text!("{name} took part in the tests and also reviewed them, so the review is not independent.", name)
    });
    let authorised = authoriser
        .filter(has_tested)
        .map(|name| text!("{name} took part in the tests and also authorised this report.", name));
    reviewed.into_iter().chain(authorised).collect()
}
