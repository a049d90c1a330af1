//! This module writes the signed folder of an issue. The folder is made under a hidden name, and gets its own
//! only once the issue has been logged. Nothing writes to it after that.

use std::fs;
use std::path::{Path, PathBuf};

use super::{KEY_FILE, LIST_FILE, RECORD_FILE, SIGNATURE_FILE, SigningKey, list, record, verify};
use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, printable, text};
use crate::journal::{Authorisation, Issue, Journal, Record};
use crate::report::folder::{self, hidden_path, write_durably};
use crate::report::issue::{self, Files};
use crate::report::{Edition, RunView, Typesetter};

const SIGNED: &str = "signed";

/// Returns the path of an issue's signed folder. Its name says which report it is, wherever it is sent.
fn folder_of_issue(run_folder: &Path, run: &str, number: u32) -> PathBuf {
    run_folder.join(SIGNED).join(format!("{run}-{number}"))
}

fn hidden_folder(run_folder: &Path) -> PathBuf {
    hidden_path(run_folder, SIGNED, "part")
}

/// Authorises the run's record as it is now, and writes the signed folder. If this person has already signed
/// this record with this key, that issue is returned unchanged.
pub fn authorise(
    journal: &Journal,
    (by, key): (&str, &SigningKey),
    (lang, typesetter): (Lang, Option<&Typesetter>),
) -> Result<(Edition, PathBuf)> {
    journal.secure_for_reports()?;
    let mut stored = journal.stored().clone();
    let run_folder = journal.store().folder_of(&journal.run);
    folder::put_in_order(&run_folder, &stored.record)?;
    // The reports are made from the record that is sent, so they name nothing that it leaves out.
    let sent = record::write(&journal.store(), &stored.record)?;
    let read_back = record::read(sent.as_bytes()).map_err(Error::storage)?.record;
    let whole = std::mem::replace(&mut stored.record, read_back);
    (stored.record.earlier_result, stored.record.zone) = (whole.earlier_result, whole.zone);
    let view = RunView::from_stored(&stored);
    let authorisation = Authorisation { by: by.to_owned(), key: Some(key.public.id()) };
    let edition = Edition::plan(&view, lang, Some(authorisation));
    let path = folder_of_issue(&run_folder, &journal.run, edition.issue_number);
    if edition.is_a_reprint && path.is_dir() {
        let signed = view.record.issues.last().and_then(Issue::signed_list);
        if verify::intact_list(&path).is_none_or(|found| Some(&found) != signed) {
            return Err(Error::in_file(
                &path,
                text!(
                    "this has been changed since it was signed; move it elsewhere, and authorise again"
                ),
            ));
        }
        return Ok((edition, path));
    }
    if path.symlink_metadata().is_ok() {
        return Err(Error::in_file(
            &path,
            text!("this is in the way of the signed folder; move it elsewhere"),
        ));
    }

    let mut files = issue::render(&view, &edition, typesetter)?;
    let other = if lang == Lang::En { Lang::Zh } else { Lang::En };
    for (name, content) in
        issue::render_documents(&view, &Edition { lang: other, ..edition.clone() }, typesetter)?
    {
        files.insert(name.replacen('.', &format!(".{}.", other.code()), 1), content);
    }
    let mut signed: Files = files.clone();
    signed.retain(|name, _| issue::is_for_the_customer(name));
    signed.insert(RECORD_FILE.to_owned(), sent.into());
    signed.insert(KEY_FILE.to_owned(), key.public.to_file().into());
    let hashes = list::write(&signed);
    let comment =
        format!("report {} authorised by {by} at {}", edition.report_number, edition.issued_at);
    signed.insert(
        SIGNATURE_FILE.to_owned(),
        key.sign(hashes.as_bytes(), &printable(&comment))?.into(),
    );
    signed.insert(LIST_FILE.to_owned(), hashes.clone().into());

    let hidden = hidden_folder(&run_folder);
    let written = fs::create_dir_all(run_folder.join(SIGNED))
        .and_then(|()| fs::create_dir(&hidden))
        .and_then(|()| {
            signed.iter().try_for_each(|(name, content)| write_durably(&hidden.join(name), content))
        });
    written
        .inspect_err(|_| drop(fs::remove_dir_all(&hidden)))
        .map_err(|cause| Error::saving(&path, cause))?;
    issue::store_issue(
        journal,
        &view,
        edition.clone(),
        files,
        Some(Issue::hash(hashes.as_bytes())),
    )?;
    Ok((edition, path))
}

pub fn has_hidden_folder(run_folder: &Path) -> bool {
    hidden_folder(run_folder).is_dir()
}

/// Gives the hidden folder its name if its issue has been logged, and otherwise deletes it.
pub fn put_in_order(run_folder: &Path, record: &Record) -> Result<()> {
    let hidden = hidden_folder(run_folder);
    if !hidden.is_dir() {
        return Ok(());
    }
    let hash = fs::read(hidden.join(LIST_FILE)).ok().map(|list| Issue::hash(&list));
    let result = match record
        .issues
        .last()
        .filter(|issue| hash.is_some() && issue.signed_list() == hash.as_ref())
    {
        Some(issue) => {
            fs::rename(&hidden, folder_of_issue(run_folder, &record.setup.run, issue.number))
        }
        None => fs::remove_dir_all(&hidden),
    };
    result.map_err(|cause| Error::saving(&hidden, cause))
}

/// Lists how the run's signed folders differ from what was signed. A folder that has been moved away is no
/// difference, because it is meant to be sent.
pub fn compare_with_run(record: &Record, run_folder: &Path) -> Vec<Text> {
    let mut differences = Vec::new();
    for issue in record.authorised_issues.iter().map(|authorised| &authorised.issue) {
        let path = folder_of_issue(run_folder, &record.setup.run, issue.number);
        if issue.signed_list().is_some()
            && path.is_dir()
            && verify::intact_list(&path).as_ref() != issue.signed_list()
        {
            differences.push(text!("{name} has been changed", name = path.display()));
        }
    }
    differences
}
