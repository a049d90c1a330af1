//! This module issues a run's reports, and verifies that a folder of reports still matches its run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::folder::FileSwap;
use super::{RunSummary, RunView, Typesetter, csv, document, html, json, junit};
use crate::base::error::Result;
use crate::base::hex;
use crate::base::text::{Lang, Text, text};
use crate::journal::{Event, Issue, IssueDetails, Journal, StoredRun};

/// The version of this program. A report that another version issues gets a new issue number.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
const RESULT_FILE: &str = "result.json";

/// The content of each file, by its name.
type Files = BTreeMap<String, Vec<u8>>;

/// The number, date and language of the reports that are being issued. The number stays the same until the
/// run's record or the program's version changes.
pub struct Edition {
    /// The number of the issue within its run, starting at 1.
    pub issue_number: u32,
    /// The run's name and the issue number, as `run/2`.
    pub report_number: String,
    /// The report number of the previous issue.
    pub replaces: Option<String>,
    pub issued_at: Timestamp,
    pub lang: Lang,
}

/// The reports that [`issue`] has written.
pub struct IssuedReports {
    pub folder: PathBuf,
    /// The names of the files, with the main report first.
    pub files: Vec<String>,
    /// The content of `result.json`.
    pub json: String,
}

pub(super) fn report_number(run: &str, issue_number: u32) -> String {
    format!("{run}/{issue_number}")
}

fn sha256_hex(content: &[u8]) -> String {
    hex::compact(&Sha256::digest(content))
}

/// Returns whether an issue of the reports can have a file with this name.
pub fn is_report_file_name(name: &str) -> bool {
    let is_a_document = |[stem, extension]: [&str; 2]| {
        ["report", "reader-report"].contains(&stem) && ["html", "pdf"].contains(&extension)
    };
    match name.split('.').collect::<Vec<_>>()[..] {
        [stem, "en" | "zh", extension] => is_a_document([stem, extension]),
        [stem, extension] => {
            is_a_document([stem, extension])
                || [RESULT_FILE, "junit.xml", "measurements.csv"].contains(&name)
        }
        _ => false,
    }
}

/// Writes the reports into the run's folder, and logs the issue in the journal. A translation or a reprint
/// of the same record keeps the previous issue's number and date. Anything else is a new issue, and the
/// previous files are moved to `superseded/`.
pub fn issue(
    journal: &Journal,
    view: &RunView<'_>,
    lang: Lang,
    typesetter: Option<&Typesetter>,
) -> Result<IssuedReports> {
    let (folder, previous) = (journal.store().folder_of(&journal.run), view.record.issues.last());
    let reprinted = previous.filter(|previous| {
        previous.digest == view.digest
            && previous.details.as_ref().is_some_and(|terms| terms.release == RELEASE)
    });
    let issue_number =
        previous.map_or(1, |previous| previous.number + u32::from(reprinted.is_none()));
    let edition = Edition {
        issue_number,
        report_number: report_number(&journal.run, issue_number),
        replaces: (issue_number > 1).then(|| report_number(&journal.run, issue_number - 1)),
        issued_at: reprinted.map_or_else(Timestamp::now, |reprinted| reprinted.time),
        lang,
    };
    let json = json::render(view, &edition);
    let mut files = render(view, &edition, typesetter)?;
    files.insert(RESULT_FILE.to_owned(), json.clone().into());
    let intact = reprinted.map(|reprinted| intact_files(&folder, reprinted)).unwrap_or_default();
    // A reprint keeps the existing documents unchanged, because they may have been signed or sent.
    if let Some(reprinted) = reprinted {
        files.extend(documents_to_keep(&intact, reprinted, lang));
    }

    let mut swap = FileSwap::prepare(&folder, &files)?;
    let archive =
        folder.join("superseded").join(previous.map_or(0, |previous| previous.number).to_string());
    for name in previous.iter().flat_map(|previous| previous.files.keys()).chain(files.keys()) {
        swap.remove_old(name, (!intact.contains_key(name)).then_some(&archive))?;
    }
    swap.install_new()?;
    journal.log(Event::Issued(Issue {
        number: issue_number,
        time: edition.issued_at,
        digest: view.digest.clone(),
        files: files.iter().map(|(name, content)| (name.clone(), sha256_hex(content))).collect(),
        details: Some(IssueDetails {
            release: RELEASE.to_owned(),
            lang,
            verdict: (!view.is_interim()).then_some(view.verdict),
        }),
    }))?;
    swap.commit();
    let mut files: Vec<String> = files.into_keys().collect();
    RunSummary::cache_after_issue(journal, view, &files);
    files.sort_by_key(|name| (!name.starts_with("report."), name.len()));
    Ok(IssuedReports { folder, files, json })
}

/// Renders every file of an issue except `result.json`.
fn render(view: &RunView<'_>, edition: &Edition, typesetter: Option<&Typesetter>) -> Result<Files> {
    let mut files = Files::new();
    for (stem, document) in document::build_documents(view, edition) {
        files.insert(format!("{stem}.html"), html::render(&document)?.into());
        if let Some(typesetter) = typesetter {
            files.insert(format!("{stem}.pdf"), typesetter.render(&document)?);
        }
    }
    files.insert("junit.xml".to_owned(), junit::render(view, edition).into());
    files.insert("measurements.csv".to_owned(), csv::render(view, edition).into());
    Ok(files)
}

/// Reads the files of an issue that are still exactly as they were issued.
fn intact_files(folder: &Path, issue: &Issue) -> Files {
    let read = |(name, issued_hash): (&String, &String)| {
        let content = fs::read(folder.join(name)).ok()?;
        (sha256_hex(&content) == *issued_hash).then(|| (name.clone(), content))
    };
    issue.files.iter().filter_map(read).collect()
}

/// Returns the HTML and PDF files that a reprint keeps, under their new names. `report.html` is in the
/// language that was requested last, and the other copy is `report.en.html` or `report.zh.html`.
fn documents_to_keep(intact: &Files, issue: &Issue, requested: Lang) -> Files {
    let main_lang = issue.details.as_ref().map_or(requested, |terms| terms.lang).code();
    let renamed = |(name, content): (&String, &Vec<u8>)| {
        let (stem, lang, extension) = match name.split('.').collect::<Vec<_>>()[..] {
            [stem, extension @ ("html" | "pdf")] => (stem, main_lang, extension),
            [stem, lang, extension] => (stem, lang, extension),
            _ => return None,
        };
        let name = if lang == requested.code() {
            format!("{stem}.{extension}")
        } else {
            format!("{stem}.{lang}.{extension}")
        };
        Some((name, content.clone()))
    };
    intact.iter().filter_map(renamed).collect()
}

/// Lists every difference between a folder and the run's latest issue. Files are compared by the hashes in
/// the journal and are not rendered again, so a change of wording in the program has no effect.
pub fn verify(stored: &StoredRun, folder: &Path, is_a_copy: bool) -> Vec<Text> {
    let Some(latest) = stored.record.issues.last() else {
        return vec![text!("no report has been issued for this run")];
    };
    let hash_of = |name: &str| fs::read(folder.join(name)).ok().map(|content| sha256_hex(&content));
    // Find the issue that the folder holds, by the hash of its `result.json`. Several issues can share
    // that hash, and the folder may have been copied before a PDF or a translation was added.
    let result_hash = hash_of(RESULT_FILE);
    let issues_with_that_result = || {
        stored
            .record
            .issues
            .iter()
            .rev()
            .filter(|issue| issue.files.get(RESULT_FILE) == result_hash.as_ref())
    };
    let all_files_match = |issue: &&Issue| {
        issue.files.iter().all(|(name, issued_hash)| hash_of(name).as_ref() == Some(issued_hash))
    };
    let in_folder = issues_with_that_result().find(|issue| !is_a_copy || all_files_match(issue));
    let in_folder = in_folder.or(issues_with_that_result().next()).unwrap_or(latest);

    let mut differences = Vec::new();
    if in_folder.number != latest.number {
        let [in_folder, latest] =
            [in_folder, latest].map(|issue| report_number(&stored.record.setup.run, issue.number));
        differences.push(text!(
            "the folder holds report {in_folder}, which has been replaced by {latest}",
            in_folder,
            latest
        ));
    }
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

/// Returns the name of the run whose reports a folder holds. It is read from `result.json`, so the folder
/// may have any name.
pub fn run_in_folder(folder: &Path) -> Option<String> {
    let result: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(RESULT_FILE)).ok()?).ok()?;
    result.get("run")?.as_str().map(str::to_owned)
}
