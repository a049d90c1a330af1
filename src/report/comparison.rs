//! This module checks that a folder of reports still matches its run in the lab's store.

use std::fs;
use std::path::Path;

use super::edition::report_number;
use crate::base::text::{Text, text};
use crate::journal::{Issue, Record, StoredRun};

/// Lists every difference between a folder and the run's latest issue. Files are compared by the hashes in
/// the journal and are not rendered again, so a change of wording in the program has no effect.
pub fn compare_with_run(stored: &StoredRun, folder: &Path, is_a_copy: bool) -> Vec<Text> {
    let Some(latest) = stored.record.issues.last() else {
        return vec![text!("no report has been issued for this run")];
    };
    let hash_of =
        |name: &str| fs::read(folder.join(name)).ok().map(|content| Issue::hash(&content));
    // Find the issue that the folder holds, by the hash of its `result.json`. Several issues can share
    // that hash, and the folder may have been copied before a PDF or a translation was added.
    let result_hash = hash_of(Issue::RESULT_FILE);
    let issues_with_that_result = || {
        stored
            .record
            .issues
            .iter()
            .rev()
            .filter(|issue| issue.files.get(Issue::RESULT_FILE) == result_hash.as_ref())
    };
    let all_files_match = |issue: &&Issue| {
        issue.files.iter().all(|(name, issued_hash)| hash_of(name).as_ref() == Some(issued_hash))
    };
    let in_folder = issues_with_that_result().find(|issue| !is_a_copy || all_files_match(issue));
    let in_folder = in_folder.or(issues_with_that_result().next()).unwrap_or(latest);

    let mut differences = Vec::from_iter(describe_replacement(&stored.record, in_folder));
    if in_folder.digest != stored.digest() {
        differences.push(text!("the run's record has changed since the report was issued"));
    }
    for (name, issued_hash) in &in_folder.files {
        match hash_of(name) {
            None => differences.push(text!("{name} is missing", name)),
            Some(found) if found != *issued_hash => {
                differences.push(text!("{name} has been changed", name))
            }
            Some(_) => {}
        }
    }
    differences
}

/// Says which report has taken the place of this issue, if one has.
pub fn describe_replacement(record: &Record, issue: &Issue) -> Option<Text> {
    let (run, last) = (&record.setup.run, record.last_issue_number());
    let (in_folder, latest) = (report_number(run, issue.number), report_number(run, last));
    if issue.is_a_draft() {
        (last >= issue.number).then(|| {
            text!("the folder holds a draft, and report {latest} has been authorised since", latest)
        })
    } else {
        (last > issue.number).then(|| {
            text!(
                "the folder holds report {in_folder}, which has been replaced by {latest}",
                in_folder,
                latest
            )
        })
    }
}

/// Returns the name of the run whose reports a folder holds. It is read from `result.json`, so the folder
/// may have any name.
pub fn run_in_folder(folder: &Path) -> Option<String> {
    let result: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(Issue::RESULT_FILE)).ok()?).ok()?;
    result.get("run")?.as_str().map(str::to_owned)
}
