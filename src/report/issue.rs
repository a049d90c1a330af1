//! Issuing a run's reports, and checking that a folder still matches its run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::folder::Swap;
use super::{RunSummary, Typesetter, View, csv, document, html, json, junit};
use crate::base::error::Result;
use crate::base::hex;
use crate::base::text::{Lang, Text, text};
use crate::journal::{Event, Issue, Journal, Stored, Terms};

pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
const RESULT: &str = "result.json";

/// File contents, by name.
type Files = BTreeMap<String, Vec<u8>>;

/// One issue of the reports, in one language. Each state of the record has one number.
pub struct Edition {
    /// From 1.
    pub count: u32,
    pub number: String,
    pub replaces: Option<String>,
    pub issued: Timestamp,
    pub lang: Lang,
}

pub struct Issued {
    pub folder: PathBuf,
    pub files: Vec<String>,
    pub json: String,
}

pub(super) fn number(run: &str, issue: u32) -> String {
    format!("{run}/{issue}")
}

fn fingerprint(content: &[u8]) -> String {
    hex::compact(&Sha256::digest(content))
}

/// Whether an issue can have a file of this name.
pub fn is_a_file_name(name: &str) -> bool {
    let is_a_document = |[stem, ending]: [&str; 2]| {
        ["report", "reader-report"].contains(&stem) && ["html", "pdf"].contains(&ending)
    };
    match name.split('.').collect::<Vec<_>>()[..] {
        [stem, "en" | "zh", ending] => is_a_document([stem, ending]),
        [stem, ending] => {
            is_a_document([stem, ending])
                || [RESULT, "junit.xml", "measurements.csv"].contains(&name)
        }
        _ => false,
    }
}

/// A translation or a reprint of the same record keeps the issue's number and date. Anything else
/// is a new issue, and the one before goes to `superseded/`.
pub fn issue(
    journal: &Journal,
    view: &View<'_>,
    lang: Lang,
    typesetter: Option<&Typesetter>,
) -> Result<Issued> {
    let (folder, earlier) = (journal.store().folder_of(&journal.run), view.record.issues.last());
    let same = earlier.filter(|earlier| {
        earlier.digest == view.digest
            && earlier.terms.as_ref().is_some_and(|terms| terms.release == RELEASE)
    });
    let count = earlier.map_or(1, |earlier| earlier.number + u32::from(same.is_none()));
    let edition = Edition {
        count,
        number: number(&journal.run, count),
        replaces: (count > 1).then(|| number(&journal.run, count - 1)),
        issued: same.map_or_else(Timestamp::now, |same| same.at),
        lang,
    };
    let json = json::render(view, &edition);
    let mut files = render(view, &edition, typesetter)?;
    files.insert(RESULT.to_owned(), json.clone().into());
    let intact = same.map(|same| intact_files(&folder, same)).unwrap_or_default();
    // What may have been signed or sent stays as it is.
    files.extend(same.into_iter().flat_map(|same| documents_kept(&intact, same, lang)));

    let mut swap = Swap::prepare(&folder, &files)?;
    let archive =
        folder.join("superseded").join(earlier.map_or(0, |earlier| earlier.number).to_string());
    for name in earlier.iter().flat_map(|earlier| earlier.files.keys()).chain(files.keys()) {
        swap.clear_away(name, (!intact.contains_key(name)).then_some(&archive))?;
    }
    swap.put_in_place()?;
    journal.log(Event::Issued(Issue {
        number: count,
        at: edition.issued,
        digest: view.digest.clone(),
        files: files.iter().map(|(name, content)| (name.clone(), fingerprint(content))).collect(),
        terms: Some(Terms {
            release: RELEASE.to_owned(),
            lang,
            verdict: (!view.is_interim()).then_some(view.verdict),
        }),
    }))?;
    swap.keep();
    let mut files: Vec<String> = files.into_keys().collect();
    RunSummary::keep_as_issued(journal, view, &files);
    files.sort_by_key(|name| (!name.starts_with("report."), name.len()));
    Ok(Issued { folder, files, json })
}

fn render(view: &View<'_>, edition: &Edition, typesetter: Option<&Typesetter>) -> Result<Files> {
    let mut files = Files::new();
    for (stem, document) in document::all(view, edition) {
        files.insert(format!("{stem}.html"), html::render(&document)?.into());
        if let Some(typesetter) = typesetter {
            files.insert(format!("{stem}.pdf"), typesetter.render(&document)?);
        }
    }
    files.insert("junit.xml".to_owned(), junit::render(view, edition).into());
    files.insert("measurements.csv".to_owned(), csv::render(view, edition).into());
    Ok(files)
}

fn intact_files(folder: &Path, issue: &Issue) -> Files {
    let read = |(name, issued): (&String, &String)| {
        let content = fs::read(folder.join(name)).ok()?;
        (fingerprint(&content) == *issued).then(|| (name.clone(), content))
    };
    issue.files.iter().filter_map(read).collect()
}

/// `report.html` is in the language last asked for, and the other copy is `report.en.html` or `report.zh.html`.
fn documents_kept(intact: &Files, issue: &Issue, asked: Lang) -> Files {
    let unnamed = issue.terms.as_ref().map_or(asked, |terms| terms.lang).code();
    let renamed = |(name, content): (&String, &Vec<u8>)| {
        let (stem, lang, ending) = match name.split('.').collect::<Vec<_>>()[..] {
            [stem, ending @ ("html" | "pdf")] => (stem, unnamed, ending),
            [stem, lang, ending] => (stem, lang, ending),
            _ => return None,
        };
        let name = if lang == asked.code() {
            format!("{stem}.{ending}")
        } else {
            format!("{stem}.{lang}.{ending}")
        };
        Some((name, content.clone()))
    };
    intact.iter().filter_map(renamed).collect()
}

/// Every way in which the folder differs from the run's latest issue.
pub fn verify(stored: &Stored, folder: &Path, is_a_copy: bool) -> Vec<Text> {
    let Some(latest) = stored.record.issues.last() else {
        return vec![text!("no report has been issued for this run")];
    };
    let found = |name: &str| fs::read(folder.join(name)).ok().map(|content| fingerprint(&content));
    // A copy of the folder may have been taken before a PDF or a translation was added.
    let result = found(RESULT);
    let with_that_result = || {
        stored.record.issues.iter().rev().filter(|issue| issue.files.get(RESULT) == result.as_ref())
    };
    let is_all_there = |issue: &&Issue| {
        issue.files.iter().all(|(name, issued)| found(name).as_ref() == Some(issued))
    };
    let held = with_that_result().find(|issue| !is_a_copy || is_all_there(issue));
    let held = held.or(with_that_result().next()).unwrap_or(latest);

    let mut differences = Vec::new();
    if held.number != latest.number {
        let [held, latest] =
            [held, latest].map(|issue| number(&stored.record.setup.run, issue.number));
        differences.push(text!(
            "the folder holds report {held}, which {latest} has replaced",
            held,
            latest
        ));
    }
    if held.digest != stored.digest() {
        differences.push(text!("the run's record has changed since the report was issued"));
    }
    for (name, issued) in &held.files {
        match found(name) {
            None => differences.push(text!("{name} is missing", name)),
            Some(found) if found != *issued => {
                differences.push(text!("{name} has been changed", name))
            }
            Some(_) => {}
        }
    }
    differences
}

/// The run whose report a folder holds, whatever the folder is called.
pub fn run_of(folder: &Path) -> Option<String> {
    let result: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(RESULT)).ok()?).ok()?;
    result.get("run")?.as_str().map(str::to_owned)
}
