//! This module checks a signed folder, with no store. The folder comes from outside, so only its own plain
//! files are read, and each has a size limit.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::Serialize;

use super::{
    Claims, KEY_FILE, LIST_FILE, PublicKey, RECORD_FILE, REPORT_FILE, SIGNATURE_FILE, list, verdict,
};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::Issue;
use crate::report::issue::Files;

/// The most that is read of the list or the signature, and of all the other files together.
const MAX_LIST_BYTES: u64 = 16 << 10;
const MAX_TOTAL_BYTES: u64 = 512 << 20;
/// The most entries of the folder that are looked at.
const MAX_ENTRIES: usize = 100;
/// The files that Windows and macOS add to a folder when someone looks at it.
const SYSTEM_FILES: [&str; 4] = ["thumbs.db", "ehthumbs.db", "desktop.ini", ".ds_store"];

/// What checking a signed folder has found.
#[derive(Default)]
pub struct Verification {
    /// What the folder says about itself, if its `result.json` is intact and its signature verifies.
    pub claims: Option<Claims>,
    /// The key that made the signature, if it verifies.
    pub key: Option<PublicKey>,
    /// The hash of the list that was signed.
    pub list_hash: Option<String>,
    /// Whether the verdict follows from the record. It is `None` if the record could not be judged.
    pub verdict_follows: Option<bool>,
    /// It is empty if the folder is sound.
    pub problems: Vec<Problem>,
}

pub struct Problem {
    pub kind: ProblemKind,
    pub message: Text,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProblemKind {
    NotSigned,
    BadSignature,
    WrongKey,
    ChangedFile,
    MissingFile,
    AddedFile,
    /// The files are as they were signed, but tagproof did not write them so.
    BadContent,
    /// The rules that the report claims give another result.
    OtherVerdict,
    /// The report is by another release's rules, and these rules give another result.
    OtherRules,
}

impl ProblemKind {
    pub(super) fn because(self, message: Text) -> Problem {
        Problem { kind: self, message }
    }
}

pub fn is_a_signed_folder(folder: &Path) -> bool {
    [LIST_FILE, SIGNATURE_FILE].iter().any(|name| folder.join(name).symlink_metadata().is_ok())
}

pub fn is_inside(folder: &Path, file: &Path) -> bool {
    let both = folder.canonicalize().ok().zip(file.canonicalize().ok());
    both.is_some_and(|(folder, file)| file.starts_with(folder))
}

/// Checks the signature and every file, and judges the record again. `trusted` is the signer's key, got in
/// some other way. Without it the key in the folder is used, which anyone could have made.
pub fn verify(folder: &Path, trusted: Option<&PublicKey>) -> Result<Verification> {
    if folder.is_file() {
        let cause =
            text!("this is a file; give the whole folder, and unpack it first if it came as a zip");
        return Err(Error::in_file(folder, cause));
    }
    let names = entries_of(folder).map_err(|cause| Error::in_file(folder, cause))?;
    let mut found = Verification::default();
    let files = match check_files(folder, &names, trusted, &mut found) {
        Ok(files) => files,
        Err(problem) => {
            found.problems.push(problem);
            return Ok(found);
        }
    };
    verdict::check(files, &mut found);
    Ok(found)
}

/// Returns the hash of the folder's list, if the folder is as it was signed. The record is not judged.
pub(super) fn intact_list(folder: &Path) -> Option<String> {
    let mut found = Verification::default();
    check_files(folder, &entries_of(folder).ok()?, None, &mut found).ok()?;
    found.list_hash.filter(|_| found.problems.is_empty())
}

fn entries_of(folder: &Path) -> std::io::Result<BTreeSet<String>> {
    let entries = fs::read_dir(folder)?.take(MAX_ENTRIES);
    entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}

/// Returns the files that are as they were signed, and notes the others. An error means that nothing in the
/// folder can be believed.
fn check_files(
    folder: &Path,
    names: &BTreeSet<String>,
    trusted: Option<&PublicKey>,
    found: &mut Verification,
) -> Result<Files, Problem> {
    use ProblemKind::*;
    if !is_a_signed_folder(folder) {
        let is_signed = |path: &Path| !path.is_symlink() && is_a_signed_folder(path);
        if let Some(name) = names.iter().find(|name| is_signed(&folder.join(name))) {
            return Err(NotSigned.because(text!(
                "this folder is not signed; try the folder {name} inside it",
                name
            )));
        }
        return Err(NotSigned.because(text!(
            "this folder is not signed; ask the laboratory for the folder that `tagproof authorise` wrote"
        )));
    }
    let read = |name, limit| read_plain_file(folder, name, limit);
    let (hashes, signature) =
        (read(LIST_FILE, MAX_LIST_BYTES)?, read(SIGNATURE_FILE, MAX_LIST_BYTES)?);
    let own_key = PublicKey::parse(&String::from_utf8_lossy(&read(KEY_FILE, MAX_LIST_BYTES)?))
        .map_err(|_| changed(KEY_FILE))?;
    if let Some(trusted) = trusted.filter(|&trusted| *trusted != own_key) {
        return Err(WrongKey.because(text!(
            "the folder's key, with the id {found}, is not the key that you gave, with the id {id}",
            found = own_key.id(),
            id = trusted.id()
        )));
    }
    own_key.verify(&hashes, &signature).map_err(|cause| {
        BadSignature.because(text!(
            "{cause}, so SHA256SUMS, its signature or signer.pub is not as it was signed",
            cause
        ))
    })?;
    (found.key, found.list_hash) = (Some(own_key), Some(Issue::hash(&hashes)));
    let listed = list::read(&hashes).map_err(|cause| BadContent.because(cause))?;

    let (mut files, mut allowance) = (Files::new(), MAX_TOTAL_BYTES);
    for (name, hash) in &listed {
        match read(name, allowance) {
            Ok(content) if Issue::hash(&content) == *hash => {
                allowance -= content.len() as u64;
                files.insert(name.clone(), content);
            }
            Ok(_) => found.problems.push(changed(name)),
            Err(problem) => found.problems.push(problem),
        }
    }
    found.problems.extend(unlisted_files(folder, names, &listed));
    Ok(files)
}

/// Finds the files that the list should have had, and those that are in the folder and not on the list.
fn unlisted_files(
    folder: &Path,
    names: &BTreeSet<String>,
    listed: &BTreeMap<String, String>,
) -> Vec<Problem> {
    let required = [Issue::RESULT_FILE, RECORD_FILE, REPORT_FILE, KEY_FILE].into_iter();
    let left_out = required.filter(|name| !listed.contains_key(*name));
    let left_out =
        left_out.map(|name| ProblemKind::MissingFile.because(text!("{name} was not signed", name)));
    let is_the_systems = |name: &str| {
        let is_a_companion = name.strip_prefix("._").is_some_and(|rest| names.contains(rest));
        (is_a_companion || SYSTEM_FILES.contains(&name.to_lowercase().as_str()))
            && folder.join(name).symlink_metadata().is_ok_and(|about| about.is_file())
    };
    let added = names.iter().filter(|name| {
        !listed.contains_key(*name)
            && ![LIST_FILE, SIGNATURE_FILE].contains(&name.as_str())
            && !is_the_systems(name)
    });
    let added = added.map(|name| {
        ProblemKind::AddedFile.because(text!("{name} was added after the folder was signed", name))
    });
    left_out.chain(added).collect()
}

fn changed(name: &str) -> Problem {
    ProblemKind::ChangedFile.because(text!("{name} has been changed", name))
}

/// Reads one of the folder's files. A link, a device or a pipe is never opened.
fn read_plain_file(folder: &Path, name: &str, limit: u64) -> Result<Vec<u8>, Problem> {
    let path = folder.join(name);
    let about = path
        .symlink_metadata()
        .map_err(|_| ProblemKind::MissingFile.because(text!("{name} is missing", name)))?;
    let refused = |cause: Text| ProblemKind::ChangedFile.because(cause.prefixed(name));
    if !about.is_file() {
        return Err(refused(text!("it is a link or a folder, and not a file")));
    }
    if about.len() > limit {
        return Err(refused(text!("it is far larger than any that tagproof writes")));
    }
    let mut content = Vec::new();
    let read = File::open(&path).and_then(|file| file.take(limit).read_to_end(&mut content));
    read.map(|_| content).map_err(|cause| refused(Text::from_phrase(cause)))
}
