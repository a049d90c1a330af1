//! The packing list: which tags the lot holds.

mod codes;
mod rows;

use std::path::Path;

use sha2::{Digest, Sha256};

pub use self::codes::parse_tag;
use self::codes::{Code, Survey};
use self::rows::Reading;
use super::table::{Row, TableOptions, each_row};
use super::uid_column::Identifier;
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

#[derive(Debug, Clone, Default, clap::Args)]
pub struct ManifestOptions {
    /// The column of UIDs, EPCs or TIDs: its heading, its letter, its number from 1, or `all`
    #[arg(long, value_name = "COLUMN")]
    pub uid_column: Option<String>,
    #[command(flatten)]
    pub table: TableOptions,
}

#[derive(Debug)]
pub struct Manifest {
    file: String,
    tags: Tags,
}

/// Sorted by their identifiers, so that the draw does not depend on the order of the rows.
#[derive(Debug)]
enum Tags {
    Uids(Vec<Listed<Uid>>),
    Codes(Vec<Listed<Code>>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Listed<I> {
    id: I,
    position: u32,
    row: u32,
}

fn read_as<I: Identifier>(
    path: &Path,
    table: &TableOptions,
    column: Option<&str>,
) -> Result<Vec<Listed<I>>> {
    let mut reading = Reading::for_file(path, column);
    let has_some = |row: &Row<'_>| row.cells.iter().any(|cell| I::sure(cell).is_some());
    each_row(path, table, &has_some, |row| reading.take(&row))?;
    let mut tags: Vec<Listed<I>> = reading.finish()?;
    tags.sort_unstable();
    let repeats = tags.array_windows().filter(|[first, second]| first.id == second.id);
    if let Some([first, second]) = repeats.min_by_key(|[_, second]| second.row) {
        let cause = text!(
            "row {row}: {name} {id} is repeated from row {other_row}",
            row = second.row,
            name = Text::label(I::NAME),
            id = first.id,
            other_row = first.row
        );
        return Err(Error::in_file(path, cause));
    }
    Ok(tags)
}

/// `None` unless the file is a list of UHF tags.
fn read_codes(path: &Path, options: &ManifestOptions) -> Option<Result<Vec<Listed<Code>>>> {
    let mut survey = Survey::default();
    let has_some = |row: &Row<'_>| row.cells.iter().any(|cell| Code::sure(cell).is_some());
    let surveyed = each_row(path, &options.table, &has_some, |row| {
        survey.take(&row);
        Ok(())
    });
    (surveyed.is_ok() && survey.is_of_uhf_tags()).then(|| {
        let column = options
            .uid_column
            .as_deref()
            .map_or_else(|| survey.best_column(), |chosen| Ok(Some(chosen)));
        let tags =
            read_as(path, &options.table, column.map_err(|cause| Error::in_file(path, cause))?)?;
        refuse_another_length(&tags).map_err(|cause| Error::in_file(path, cause)).map(|()| tags)
    })
}

/// A code has no fixed length and no check digit, so only the others show that one is cut short.
fn refuse_another_length(tags: &[Listed<Code>]) -> Result<(), Text> {
    let digits = |tag: &Listed<Code>| 2 * tag.id.bytes().len();
    let mut lengths: Vec<usize> = tags.iter().map(digits).collect();
    lengths.sort_unstable();
    let usual = lengths[lengths.len() / 2];
    tags.iter().filter(|tag| digits(tag) != usual).min_by_key(|tag| tag.row).map_or(Ok(()), |odd| {
        Err(text!(
            "row {row}: {id} has {digits} digits, and the other codes have {usual}",
            row = odd.row,
            id = odd.id,
            digits = digits(odd),
            usual
        ))
    })
}

impl Manifest {
    pub fn read(path: &Path, options: &ManifestOptions) -> Result<Self> {
        let tags = match read_as(path, &options.table, options.uid_column.as_deref()) {
            Ok(uids) => Tags::Uids(uids),
            Err(error) => Tags::Codes(read_codes(path, options).unwrap_or(Err(error))?),
        };
        Ok(Self { file: path.file_name().unwrap_or_default().to_string_lossy().into_owned(), tags })
    }

    pub fn size(&self) -> u32 {
        match &self.tags {
            Tags::Uids(tags) => tags.len() as u32,
            Tags::Codes(tags) => tags.len() as u32,
        }
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    /// The position and identity of the tag that comes `index` places after the lowest.
    pub fn nth_in_order(&self, index: u32) -> (u32, Option<TagId>) {
        match &self.tags {
            Tags::Uids(tags) => {
                (tags[index as usize].position, Some(tags[index as usize].id.into()))
            }
            Tags::Codes(tags) => (tags[index as usize].position, tags[index as usize].id.id()),
        }
    }

    /// SHA-256 of the sorted identifiers, which knows the lot again under any file name.
    pub fn digest(&self) -> String {
        let digest = match &self.tags {
            Tags::Uids(tags) => {
                tags.iter().map(|tag| tag.id.bytes()).fold(Sha256::new(), Sha256::chain_update)
            }
            Tags::Codes(tags) => {
                tags.iter().map(|tag| tag.id.bytes()).fold(Sha256::new(), Sha256::chain_update)
            }
        };
        hex::compact(&digest.finalize())
    }
}
