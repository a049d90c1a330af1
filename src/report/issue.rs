//! Writing a run's reports into its folder, and checking that a folder still matches its run.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use sha2::{Digest, Sha256};

use super::{Typesetter, View, csv, document, html, json, junit};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Lang, Text, text};
use crate::journal::{Event, Issue};
use crate::journal::{Journal, Stored};

const RESULT: &str = "result.json";
/// Every file that an issue can have.
pub const FILE_NAMES: [&str; 7] = [
    "report.html",
    "report.pdf",
    "reader-report.html",
    "reader-report.pdf",
    RESULT,
    "junit.xml",
    "measurements.csv",
];

/// One issue of the reports. Each has its own number.
pub struct Edition {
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

fn number(run: &str, issue: u32) -> String {
    format!("{run}/{issue}")
}

fn fingerprint(content: &[u8]) -> String {
    hex::compact(&Sha256::digest(content))
}

pub fn issue(
    journal: &Journal,
    view: &View<'_>,
    lang: Lang,
    typesetter: Option<&Typesetter>,
) -> Result<Issued> {
    let (folder, earlier) = (journal.store().folder_of(&journal.run), view.record.issues.last());
    let count = earlier.map_or(1, |earlier| earlier.number + 1);
    let edition = Edition {
        number: number(&journal.run, count),
        replaces: earlier.map(|earlier| number(&journal.run, earlier.number)),
        issued: Timestamp::now(),
        lang,
    };

    let json = json::render(view, &edition);
    let mut files: Vec<(String, Vec<u8>)> = Vec::new();
    for (stem, document) in document::all(view, &edition) {
        files.push((format!("{stem}.html"), html::render(&document)?.into()));
        if let Some(typesetter) = typesetter {
            files.push((format!("{stem}.pdf"), typesetter.render(&document)?));
        }
    }
    files.push((RESULT.to_owned(), json.clone().into()));
    files.push(("junit.xml".to_owned(), junit::render(view, &edition).into()));
    files.push(("measurements.csv".to_owned(), csv::render(view, &edition).into()));

    publish(&folder, &files, earlier)?;
    let fingerprints: BTreeMap<_, _> =
        files.iter().map(|(name, content)| (name.clone(), fingerprint(content))).collect();
    journal.log(Event::Issued(Issue {
        number: count,
        at: edition.issued,
        digest: view.digest.clone(),
        files: fingerprints,
    }))?;
    Ok(Issued { folder, files: files.into_iter().map(|(name, _)| name).collect(), json })
}

/// All the new files are on disk before any old one moves. The old ones may have been signed, so
/// they are kept.
fn publish(folder: &Path, files: &[(String, Vec<u8>)], earlier: Option<&Issue>) -> Result<()> {
    let draft = |name: &str| folder.join(format!(".{name}.part"));
    for (name, content) in files {
        fs::write(draft(name), content)
            .map_err(|cause| Error::saving(&folder.join(name), cause))?;
    }
    if let Some(earlier) = earlier {
        let shelf = folder.join("superseded").join(earlier.number.to_string());
        fs::create_dir_all(&shelf).map_err(|cause| Error::saving(&shelf, cause))?;
        for name in earlier
            .files
            .keys()
            .filter(|name| folder.join(name).exists() && !shelf.join(name).exists())
        {
            fs::rename(folder.join(name), shelf.join(name))
                .map_err(|cause| Error::saving(&folder.join(name), cause))?;
        }
    }
    files.iter().try_for_each(|(name, _)| {
        fs::rename(draft(name), folder.join(name))
            .map_err(|cause| Error::saving(&folder.join(name), cause))
    })
}

/// Every way in which the folder differs from the run's latest issue.
pub fn verify(stored: &Stored, folder: &Path) -> Vec<Text> {
    let Some(latest) = stored.record.issues.last() else {
        return vec![text!("no report has been issued for this run")];
    };
    let found = |name: &str| fs::read(folder.join(name)).ok().map(|content| fingerprint(&content));
    let result = found(RESULT);
    let held = stored
        .record
        .issues
        .iter()
        .rfind(|issue| issue.files.get(RESULT) == result.as_ref())
        .unwrap_or(latest);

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
