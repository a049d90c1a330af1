//! This module writes a run's reports into its folder, and logs that in the journal.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Edition, RunSummary, RunView, Typesetter, csv, document, folder, html, json, junit};
use crate::base::error::{Error, Result};
use crate::base::text::{Lang, text};
use crate::journal::{Authorisation, BUILD, Event, Issue, IssueDetails, IssueStatus, Journal};

/// The version of this program.
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
const RESULT_FILE: &str = Issue::RESULT_FILE;

/// The content of each file, by its name.
pub(super) type Files = BTreeMap<String, Vec<u8>>;

/// The reports that [`issue`] has written.
pub struct IssuedReports {
    pub folder: PathBuf,
    /// The names of the files, with the main report first.
    pub files: Vec<String>,
    /// The content of `result.json`.
    pub json: String,
    /// It is `None` if the files of an earlier release were left as they are.
    pub edition: Option<Edition>,
}

impl IssuedReports {
    fn new(folder: PathBuf, files: Files, edition: Option<Edition>) -> Self {
        let json = files.get(RESULT_FILE).map(|json| String::from_utf8_lossy(json).into_owned());
        let mut files: Vec<String> = files.into_keys().collect();
        files.sort_by_key(|name| (!name.starts_with("report."), name.len()));
        Self { folder, files, json: json.unwrap_or_default(), edition }
    }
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

/// Writes the reports into the run's folder. `authorised_by` is a person who authorises them now, and will sign
/// them by hand.
///
/// This program cannot reprint what an earlier release wrote. It leaves those files as they are if they are
/// all that is asked for, and otherwise writes a draft of the next issue.
pub fn issue(
    journal: &Journal,
    view: &RunView<'_>,
    (lang, typesetter): (Lang, Option<&Typesetter>),
    authorised_by: Option<&str>,
) -> Result<IssuedReports> {
    journal.secure_for_reports()?;
    let (folder, latest) = (journal.store().folder_of(&journal.run), view.record.issues.last());
    folder::put_in_order(&folder, view.record)?;
    let edition = Edition::plan(view, lang, authorised_by.map(Authorisation::by_hand));
    if let Some(earlier) = latest.filter(|latest| latest.digest == view.digest)
        && view.kept.is_some()
        && !(edition.is_a_reprint || view.is_interim() || authorised_by.is_some())
        && let Some(files) =
            files_that_suffice(view, (&folder, earlier), lang, typesetter.is_some())
    {
        return Ok(IssuedReports::new(folder, files, None));
    }
    let mut files = render(view, &edition, typesetter)?;
    let reprinted = latest.filter(|_| edition.is_a_reprint);
    // A reprint keeps the existing files unchanged, because they may have been signed or sent.
    if let Some(reprinted) = reprinted {
        files.extend(files_to_keep(&intact_files(&folder, reprinted), reprinted, lang));
    }
    store_issue(journal, view, edition, files, reprinted.and_then(Issue::signed_list).cloned())
}

/// Logs an issue and puts its files in the run's folder. The logging is the moment at which it takes effect.
pub(super) fn store_issue(
    journal: &Journal,
    view: &RunView<'_>,
    edition: Edition,
    files: Files,
    signed_list: Option<String>,
) -> Result<IssuedReports> {
    let folder = journal.store().folder_of(&journal.run);
    let issue = Issue {
        number: edition.issue_number,
        time: edition.issued_at,
        digest: view.digest.clone(),
        files: files.iter().map(|(name, content)| (name.clone(), Issue::hash(content))).collect(),
        details: Some(IssueDetails {
            release: RELEASE.to_owned(),
            lang: edition.lang,
            verdict: (!view.is_interim()).then_some(view.verdict),
            build: Some(BUILD.to_owned()),
            result: view.result_to_issue(),
            status: Some(
                edition.authorisation.clone().map_or(IssueStatus::Draft, IssueStatus::Authorised),
            ),
            signed_list,
            chain: view.chain.clone(),
        }),
    };
    let logged = folder::prepare(&folder, &files, view.record, &issue)
        .and_then(|()| journal.log(Event::Issued(issue)))
        .map_err(|error| Error::storage(text!("no report was changed: {error}", error)));
    let put_in_order = folder::put_in_order(&folder, &journal.record());
    logged.and(put_in_order)?;
    RunSummary::cache_after_issue(journal, view, files.keys().cloned().collect());
    Ok(IssuedReports::new(folder, files, Some(edition)))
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
pub(super) fn render(
    view: &RunView<'_>,
    edition: &Edition,
    typesetter: Option<&Typesetter>,
) -> Result<Files> {
    let mut files = render_documents(view, edition, typesetter)?;
    let edition = &Edition { lang: view.record.lang, ..edition.clone() };
    files.insert(RESULT_FILE.to_owned(), json::render(view, edition).into());
    files.insert("junit.xml".to_owned(), junit::render(view, edition).into());
    files.insert("measurements.csv".to_owned(), csv::render(view, edition).into());
    Ok(files)
}

pub(super) fn render_documents(
    view: &RunView<'_>,
    edition: &Edition,
    typesetter: Option<&Typesetter>,
) -> Result<Files> {
    let mut files = Files::new();
    for (stem, document) in document::build_documents(view, edition) {
        files.insert(format!("{stem}.html"), html::render(&document)?.into());
        if let Some(typesetter) = typesetter {
            files.insert(format!("{stem}.pdf"), typesetter.render(&document)?);
        }
    }
    Ok(files)
}

/// Whether one of an issue's files goes into the signed folder. The lab's check of its own reader does not.
pub(super) fn is_for_the_customer(name: &str) -> bool {
    name.starts_with("report.") || [RESULT_FILE, "measurements.csv"].contains(&name)
}

/// Reads the files of an issue that are still exactly as they were issued.
fn intact_files(folder: &Path, issue: &Issue) -> Files {
    let read = |name: &String| Some((name.clone(), issue.read_if_intact(folder, name)?));
    issue.files.keys().filter_map(read).collect()
}

/// Returns the files that a reprint keeps, under their new names. `report.html` is in the
/// language that was requested last, and the other copy is `report.en.html` or `report.zh.html`.
fn files_to_keep(intact: &Files, issue: &Issue, requested: Lang) -> Files {
    let main_lang = issue.details.as_ref().map_or(requested, |terms| terms.lang).code();
    let renamed = |(name, content): (&String, &Vec<u8>)| {
        let (stem, lang, extension) = match name.split('.').collect::<Vec<_>>()[..] {
            [stem, extension @ ("html" | "pdf")] => (stem, main_lang, extension),
            [stem, lang, extension] => (stem, lang, extension),
            _ => return (name.clone(), content.clone()),
        };
        let name = if lang == requested.code() {
            format!("{stem}.{extension}")
        } else {
            format!("{stem}.{lang}.{extension}")
        };
        (name, content.clone())
    };
    intact.iter().map(renamed).collect()
}
