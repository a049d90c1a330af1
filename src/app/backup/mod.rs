//! This module makes a backup of an out folder. The backup is built beside its place, checked, and only then put
//! there, so that a kill or a full disk leaves the old one.

mod copy;
mod listing;
mod manifest;
mod named_files;
mod private_keys;
mod staging;

use std::path::{Path, PathBuf};

use self::listing::LeftOut;
use self::manifest::Manifest;
use self::staging::Staging;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::journal::Store;

/// A backup that has been made and checked.
pub struct Backup {
    pub folder: PathBuf,
    pub runs: usize,
    pub files: usize,
    pub left_out: Vec<LeftOut>,
    /// The runs that were copied, but are altered or cannot be opened.
    pub unreadable: Vec<(String, Error)>,
}

/// Copies the store and the files of `out` to the folder `to`, which is new, empty, or an earlier backup.
pub fn make(out: &Path, to: &Path) -> Result<Backup> {
    let store = super::runs::open_store(out)?;
    let source = out.canonicalize().map_err(|cause| Error::in_file(out, cause))?;
    let target = resolve(to)?;
    if target.starts_with(&source) {
        return Err(Error::in_file(
            to,
            text!(
                "this is inside the folder that is to be copied; choose a folder on another disk"
            ),
        ));
    }
    Manifest::of_earlier_backup(&target)?;

    let staging = Staging::begin(&target)?;
    let folder = staging.new_backup();
    let copied = copy::copy_all(&store, &source, &folder)?;
    let copy = Store::open_or_create(&folder)?;
    copy.check_integrity()?;
    let runs = copy.runs()?;
    let damage = |run: &String| {
        let error = copy.load(run).and_then(|stored| stored.unaltered(run)).err()?;
        Some((run.clone(), error.with_path(out)))
    };
    let unreadable = runs.iter().filter_map(damage).collect();
    // The old backup is examined last, because someone may have worked in it during the copy.
    if let Some(earlier) = Manifest::of_earlier_backup(&target)? {
        earlier.check_nothing_is_lost(&target, &copy, &copied.hashes)?;
    }
    let records = copy.record_count()?;
    drop(copy);
    let manifest = Manifest::complete(&folder, records, copied.hashes)?;
    staging.put_in_place()?;
    Ok(Backup {
        folder: to.to_owned(),
        runs: runs.len(),
        files: manifest.file_count(),
        left_out: copied.left_out,
        unreadable,
    })
}

/// Returns the full path of the backup, with no links in it. The folder above it must exist, so that a backup
/// for a drive that is not connected does not end up on this PC's own disk.
fn resolve(to: &Path) -> Result<PathBuf> {
    let absolute = std::path::absolute(to).map_err(|cause| Error::in_file(to, cause))?;
    match (absolute.parent(), absolute.file_name()) {
        (Some(parent), Some(name)) if absolute.symlink_metadata().is_err() => parent
            .canonicalize()
            .map(|parent| parent.join(name))
            .map_err(|cause| Error::in_file(parent, cause)),
        _ => absolute.canonicalize().map_err(|cause| Error::in_file(to, cause)),
    }
}
