//! The packing list: which tags the lot holds.

mod rows;

use std::path::Path;

use sha2::{Digest, Sha256};

use self::rows::Reading;
use super::table::{Row, TableOptions, each_row};
use super::uid_column::sure_uid;
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::uid::Uid;

#[derive(Debug, Clone, Default, clap::Args)]
pub struct ManifestOptions {
    /// The column of UIDs: its heading, its letter, its number from 1, or `all`
    #[arg(long, value_name = "COLUMN")]
    pub uid_column: Option<String>,
    #[command(flatten)]
    pub table: TableOptions,
}

#[derive(Debug)]
pub struct Manifest {
    file: String,
    /// Sorted by UID, so that the draw does not depend on the order of the rows.
    tags: Vec<Listed>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Listed {
    uid: Uid,
    position: u32,
    row: u32,
}

impl Manifest {
    pub fn read(path: &Path, options: &ManifestOptions) -> Result<Self> {
        let mut reading = Reading::of(path, options.uid_column.as_deref());
        let has_uids = |row: &Row<'_>| row.cells.iter().any(|cell| sure_uid(cell).is_some());
        each_row(path, &options.table, &has_uids, |row| reading.take(&row))?;
        let mut tags = reading.finish()?;
        tags.sort_unstable();
        let repeats = tags.array_windows().filter(|[first, second]| first.uid == second.uid);
        if let Some([first, second]) = repeats.min_by_key(|[_, second]| second.row) {
            let cause =
                format!("row {}: UID {} is repeated from row {}", second.row, first.uid, first.row);
            return Err(Error::in_file(path, cause));
        }
        Ok(Self { file: path.file_name().unwrap_or_default().to_string_lossy().into_owned(), tags })
    }

    pub fn size(&self) -> u32 {
        self.tags.len() as u32
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    /// The position and UID of the tag that comes `index` places after the lowest UID.
    pub fn nth_by_uid(&self, index: u32) -> (u32, Uid) {
        let Listed { uid, position, .. } = self.tags[index as usize];
        (position, uid)
    }

    /// SHA-256 of the sorted UIDs, which knows the lot again under any file name.
    pub fn digest(&self) -> String {
        let uids = self.tags.iter().map(|tag| tag.uid.bytes());
        hex::compact(&uids.fold(Sha256::new(), Sha256::chain_update).finalize())
    }
}
