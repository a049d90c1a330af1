//! This module keeps the file that marks a folder as a backup, and lists what the backup held when it was made.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::copy::{Copied, Hashes, hash_file};
use super::listing::{Listing, portable_name};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::{Store, store_backup};

pub(super) const FILE_NAME: &str = "tagproof-backup.json";

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Manifest {
    made: Timestamp,
    /// The number of runs and events in the store.
    records: i64,
    /// The SHA-256 of each file, by its path.
    files: BTreeMap<String, String>,
}

impl Manifest {
    /// Reads every file in `folder` back, and writes the manifest if all are right. The store must be closed.
    pub fn complete(folder: &Path, records: i64, mut hashes: Hashes) -> Result<Self> {
        for (name, hash) in &hashes {
            let path = folder.join(name);
            if hash_file(&path)? != *hash {
                return Err(Error::saving(
                    &path,
                    text!("the copy differs from the original; the disk may be faulty"),
                ));
            }
        }
        hashes.insert(
            store_backup::FILE_NAME.into(),
            hash_file(&folder.join(store_backup::FILE_NAME))?,
        );
        let files = hashes.into_iter().map(|(name, hash)| (portable_name(&name), hash)).collect();
        let manifest = Self { made: Timestamp::now(), records, files };
        let json = serde_json::to_vec_pretty(&manifest).map_err(Error::storage)?;
        Copied::default().write(&json[..], folder, Path::new(FILE_NAME)).map(|()| manifest)
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    /// Reads the manifest of the backup in `folder`. Returns `None` if the folder is empty or does not exist, and
    /// an error if it holds anything else.
    pub fn of_earlier_backup(folder: &Path) -> Result<Option<Self>> {
        let is_empty = match std::fs::read_dir(folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => true,
            entries => entries.map_err(|cause| Error::in_file(folder, cause))?.next().is_none(),
        };
        if is_empty {
            return Ok(None);
        }
        let json = std::fs::read(folder.join(FILE_NAME)).unwrap_or_default();
        serde_json::from_slice(&json)
            .map(Some)
            .map_err(|_| refusal(folder, text!("this folder is not a backup")))
    }

    /// Refuses to replace the backup in `folder` if it holds work that the new backup lacks.
    pub fn check_nothing_is_lost(
        &self,
        folder: &Path,
        new_store: &Store,
        new_files: &Hashes,
    ) -> Result<()> {
        let compared = new_store.compare_with(folder).map_err(|error| {
            refusal(folder, text!("the store of this backup cannot be read ({error})", error))
        })?;
        if let Some(run) = compared.run_with_more {
            let reason = if compared.record_count > self.records {
                text!("this backup has been used with --out, and has newer work in run {run}", run)
            } else if compared.shares_a_run {
                text!(
                    "this backup has records of run {run} that were lost or changed in the store since",
                    run
                )
            } else {
                text!("this is a backup of another store")
            };
            return Err(refusal(folder, reason));
        }
        if store_backup::is_open(folder) {
            return Err(refusal(folder, text!("another program is using this backup")));
        }
        let listing = Listing::read(folder)?;
        // A hidden folder, such as that of a version control system, may hold anything.
        let mut foreign = listing
            .links
            .iter()
            .chain(listing.hidden.iter().filter(|name| folder.join(name).is_dir()))
            .next();
        for name in listing.files.keys() {
            let hash = hash_file(&folder.join(name))?;
            if ![self.files.get(&portable_name(name)), new_files.get(name)].contains(&Some(&hash)) {
                foreign = Some(name);
            }
        }
        foreign.map_or(Ok(()), |name| {
            let file = portable_name(name);
            Err(refusal(
                folder,
                text!("{file} was added or changed after this backup was made", file),
            ))
        })
    }
}

fn refusal(folder: &Path, reason: Text) -> Error {
    Error::in_file(
        folder,
        text!("{reason}, so it was left as it is; give --to a new folder", reason),
    )
}
