//! This module issues a run's reports, and verifies that a folder of reports still matches its run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::folder::FileSwap;
use super::{RunSummary, RunView, Typesetter, csv, document, html, json, junit};
use crate::base::error::Result;
use crate::base::text::{Lang, Text, text};
use crate::journal::{BUILD, Event, Issue, IssueDetails, Journal, StoredRun};

/// The version of this program.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
const RESULT_FILE: &str = Issue::RESULT_FILE;

/// The content of each file, by its name.
type Files = BTreeMap<String, Vec<u8>>;

/// The number, date and language of the reports that are being issued. The number stays the same until the
/// run's record or the program changes.
#[derive(Clone)]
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

impl IssuedReports {
    fn new(folder: PathBuf, files: Files) -> Self {
        let json = files.get(RESULT_FILE).map(|json| String::from_utf8_lossy(json).into_owned());
        let mut files: Vec<String> = files.into_keys().collect();
        files.sort_by_key(|name| (!name.starts_with("report."), name.len()));
        Self { folder, files, json: json.unwrap_or_default() }
    }
}

pub(super) fn report_number(run: &str, issue_number: u32) -> String {
    format!("{run}/{issue_number}")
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
///
/// This program cannot reprint what an earlier release wrote. It leaves those files as they are if they are
/// all that is asked for, and otherwise makes a new issue.
pub fn issue(
    journal: &Journal,
    view: &RunView<'_>,
    lang: Lang,
    typesetter: Option<&Typesetter>,
) -> Result<IssuedReports> {
    let (folder, previous) = (journal.store().folder_of(&journal.run), view.record.issues.last());
    let of_this_record = previous.filter(|previous| previous.digest == view.digest);
    let reprinted = of_this_record.filter(|previous| {
        previous.details.as_ref().is_some_and(|details| details.build.as_deref() == Some(BUILD))
    });
    if let (Some(earlier), None, Some(_)) = (of_this_record, reprinted, &view.kept)
        && !view.is_interim()
        && let Some(files) =
            files_that_suffice(view, (&folder, earlier), lang, typesetter.is_some())
    {
        return Ok(IssuedReports::new(folder, files));
    }
    let issue_number =
        previous.map_or(1, |previous| previous.number + u32::from(reprinted.is_none()));
    let edition = Edition {
        issue_number,
        report_number: report_number(&journal.run, issue_number),
        replaces: (issue_number > 1).then(|| report_number(&journal.run, issue_number - 1)),
        issued_at: reprinted.map_or_else(Timestamp::now, |reprinted| reprinted.time),
        lang,
    };
    let mut files = render(view, &edition, typesetter)?;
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
        files: files.iter().map(|(name, content)| (name.clone(), Issue::hash(content))).collect(),
        details: Some(IssueDetails {
            release: RELEASE.to_owned(),
            lang,
            verdict: (!view.is_interim()).then_some(view.verdict),
            build: Some(BUILD.to_owned()),
            result: view.result_to_issue(),
        }),
    }))?;
    swap.commit();
    RunSummary::cache_after_issue(journal, view, files.keys().cloned().collect());
    Ok(IssuedReports::new(folder, files))
}

/// Returns the files of a finished run's issue, if all are intact and the requested report is among them.
fn files_that_suffice(
    view: &RunView<'_>,
    (folder, issue): (&Path, &Issue),
    lang: Lang,
    needs_pdf: bool,
) -> Option<Files> {
    let intact = intact_files(folder, issue);
    let main_lang = issue.details.as_ref().map_or(view.record.lang, |details| details.lang);
    let extension = if needs_pdf { "pdf" } else { "html" };
    let requested = if lang == main_lang {
        format!("report.{extension}")
    } else {
        format!("report.{}.{extension}", lang.code())
    };
    (intact.len() == issue.files.len() && intact.contains_key(&requested)).then_some(intact)
}

/// Renders every file of an issue. Only the documents follow the edition's language. The files that programs
/// read are in the run's own language, so that a translation does not change them.
fn render(view: &RunView<'_>, edition: &Edition, typesetter: Option<&Typesetter>) -> Result<Files> {
    let mut files = Files::new();
    for (stem, document) in document::build_documents(view, edition) {
        files.insert(format!("{stem}.html"), html::render(&document)?.into());
        if let Some(typesetter) = typesetter {
            files.insert(format!("{stem}.pdf"), typesetter.render(&document)?);
        }
    }
    let edition = &Edition { lang: view.record.lang, ..edition.clone() };
    files.insert(RESULT_FILE.to_owned(), json::render(view, edition).into());
    files.insert("junit.xml".to_owned(), junit::render(view, edition).into());
    files.insert("measurements.csv".to_owned(), csv::render(view, edition).into());
    Ok(files)
}

/// Reads the files of an issue that are still exactly as they were issued.
fn intact_files(folder: &Path, issue: &Issue) -> Files {
    let read = |name: &String| Some((name.clone(), issue.read_if_intact(folder, name)?));
    issue.files.keys().filter_map(read).collect()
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
    let hash_of =
        |name: &str| fs::read(folder.join(name)).ok().map(|content| Issue::hash(&content));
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
