//! This module changes the files in a run's folder, so that a kill at any moment leaves the old issue or the
//! new one.
//!
//! [`prepare`] writes the new files, and moves the old ones aside, all under hidden names. The issue is then
//! logged. [`put_in_order`] looks only at the journal and the hidden files, so it completes a logged issue and
//! undoes one that was not logged, whenever it is called.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::issue::{Files, is_report_file_name};
use super::signed;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::journal::{Issue, Record};

/// The folder that holds the authorised issue while the run's folder holds a later draft.
const IN_FORCE: &str = "in-force";
const SUPERSEDED: &str = "superseded";
const NEW: &str = "part";
const OLD: &str = "old";

pub(super) fn hidden_path(folder: &Path, name: &str, extension: &str) -> PathBuf {
    folder.join(format!(".{name}.{extension}"))
}

/// Writes a file, and waits until it is on the disk.
pub(super) fn write_durably(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(content).and_then(|()| file.sync_all())
}

/// Replaces one file that belongs to no issue.
pub(super) fn replace_file(folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    let (path, hidden) = (folder.join(name), hidden_path(folder, name, NEW));
    let replaced = fs::write(&hidden, content).and_then(|()| fs::rename(&hidden, &path));
    replaced
        .inspect_err(|_| drop(fs::remove_file(&hidden)))
        .map_err(|cause| save_error(&path, &cause))
}

/// Does every step of an issue that can fail, such as on a full disk. On Windows, a file that another program
/// has open cannot be moved.
pub(super) fn prepare(folder: &Path, files: &Files, record: &Record, issue: &Issue) -> Result<()> {
    // A draft can be written again at any time, so it need not wait for the disk.
    let write = |path: &Path, content: &[u8]| {
        if issue.is_a_draft() { fs::write(path, content) } else { write_durably(path, content) }
    };
    for (name, content) in files {
        write(&hidden_path(folder, name, NEW), content)
            .map_err(|cause| save_error(&folder.join(name), &cause))?;
    }
    let latest = record.issues.last();
    if let Some(latest) =
        latest.filter(|latest| !latest.is_a_draft() && latest.number != issue.number)
    {
        let archive = archive_of(folder, latest, issue.is_a_draft() && is_in_force(record, latest));
        fs::create_dir_all(&archive).map_err(|cause| save_error(&archive, &cause))?;
    }
    let old_names = latest.iter().flat_map(|latest| latest.files.keys());
    for name in old_names.chain(files.keys()).collect::<BTreeSet<_>>() {
        let path = folder.join(name);
        if path.symlink_metadata().is_ok() {
            rename(&path, &hidden_path(folder, name, OLD))?;
        }
    }
    Ok(())
}

/// Makes the folder agree with the run's latest issue, and archives or deletes the hidden files.
pub fn put_in_order(folder: &Path, record: &Record) -> Result<()> {
    let latest = record.issues.last();
    for (path, name, is_new) in hidden_files(folder) {
        let hash = fs::read(&path).map(|content| Issue::hash(&content)).unwrap_or_default();
        let has_it = |issue: &&Issue| issue.files.values().any(|issued| *issued == hash);
        let is_wanted = latest.is_some_and(|latest| latest.files.get(&name) == Some(&hash));
        if is_wanted && folder.join(&name).symlink_metadata().is_err() {
            rename(&path, &folder.join(&name))?;
            continue;
        }
        let archive = match record.issues.iter().rfind(has_it) {
            _ if is_new => None,
            Some(issue) if issue.is_a_draft() || Some(issue) == latest => None,
            Some(issue) => {
                let stays = is_in_force(record, issue) && latest.is_some_and(Issue::is_a_draft);
                Some(archive_of(folder, issue, stays))
            }
            // Someone has edited this file, so it may be the only copy of their work.
            None => {
                Some(folder.join(SUPERSEDED).join(latest.map_or(0, |it| it.number).to_string()))
            }
        };
        match archive {
            Some(archive) => move_into(&archive, &path, &name)?,
            None => fs::remove_file(&path).map_err(|cause| save_error(&path, &cause))?,
        }
    }
    archive_replaced_issue(folder, record)?;
    signed::put_in_order(folder, record)
}

/// Whether the folder shows that an issue was interrupted.
pub fn needs_putting_in_order(folder: &Path) -> bool {
    !hidden_files(folder).is_empty() || signed::has_hidden_folder(folder)
}

/// Lists the hidden files, each with its real name and whether it is new. The new ones come first.
fn hidden_files(folder: &Path) -> Vec<(PathBuf, String, bool)> {
    let parse = |entry: fs::DirEntry| {
        let file_name = entry.file_name().into_string().ok()?;
        let (name, extension) = file_name.strip_prefix('.')?.rsplit_once('.')?;
        (is_report_file_name(name) && [NEW, OLD].contains(&extension))
            .then(|| (entry.path(), name.to_owned(), extension == NEW))
    };
    let mut files: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().filter_map(parse).collect();
    files.sort_by_key(|&(_, _, is_new)| !is_new);
    files
}

fn is_in_force(record: &Record, issue: &Issue) -> bool {
    record.issue_in_force().is_some_and(|in_force| in_force.issue.number == issue.number)
}

fn archive_of(folder: &Path, issue: &Issue, stays_in_force: bool) -> PathBuf {
    if stays_in_force {
        folder.join(IN_FORCE)
    } else {
        folder.join(SUPERSEDED).join(issue.number.to_string())
    }
}

/// Moves the files of the issue that was in force to `superseded/`, once a later one has been authorised.
fn archive_replaced_issue(folder: &Path, record: &Record) -> Result<()> {
    let in_force = folder.join(IN_FORCE);
    let (Ok(entries), [.., replaced, _]) = (fs::read_dir(&in_force), &record.authorised_issues[..])
    else {
        return Ok(());
    };
    if record.issues.last().is_some_and(Issue::is_a_draft) {
        return Ok(());
    }
    let archive = archive_of(folder, &replaced.issue, false);
    for entry in entries.flatten() {
        move_into(&archive, &entry.path(), &entry.file_name().to_string_lossy())?;
    }
    fs::remove_dir(&in_force).map_err(|cause| save_error(&in_force, &cause))
}

/// Moves a file into an archive. If the archive already has that name, a number is put before it.
fn move_into(archive: &Path, path: &Path, name: &str) -> Result<()> {
    fs::create_dir_all(archive).map_err(|cause| save_error(archive, &cause))?;
    let mut candidates = (1..).map(|copy| {
        archive.join(if copy == 1 { name.to_owned() } else { format!("{copy}-{name}") })
    });
    let unused = candidates.find(|candidate| candidate.symlink_metadata().is_err());
    rename(path, &unused.unwrap_or_default())
}

fn rename(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).map_err(|cause| save_error(from, &cause))
}

fn save_error(path: &Path, cause: &io::Error) -> Error {
    Error::saving(
        path,
        text!(
            "{cause}. If another program has this file open, close it and run `tagproof report`",
            cause
        ),
    )
}
