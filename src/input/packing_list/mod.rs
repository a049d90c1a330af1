//! This module reads a packing list, which names the tags in a lot.

mod codes;
mod rows;

use std::path::Path;

use sha2::{Digest, Sha256};

pub use self::codes::parse_tag;
use self::codes::{ContentSurvey, UhfCode};
use self::rows::ListParser;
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
    tags: ListedTags,
}

/// The listed tags. They are sorted by identifier, so that the draw does not depend on the order of the
/// rows.
#[derive(Debug)]
enum ListedTags {
    Uids(Vec<ListedTag<Uid>>),
    Codes(Vec<ListedTag<UhfCode>>),
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct ListedTag<I> {
    id: I,
    position: u32,
    row: u32,
}

fn read_as<I: Identifier>(
    path: &Path,
    table: &TableOptions,
    column: Option<&str>,
) -> Result<Vec<ListedTag<I>>> {
    let mut parser = ListParser::for_file(path, column);
    let has_identifier = |row: &Row<'_>| row.cells.iter().any(|cell| I::detect(cell).is_some());
    each_row(path, table, &has_identifier, |row| parser.add_row(&row))?;
    let mut tags: Vec<ListedTag<I>> = parser.finish()?;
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

/// Reads the file as a list of EPCs or TIDs. Returns `None` if it is not a list of UHF tags.
fn read_codes(path: &Path, options: &ManifestOptions) -> Option<Result<Vec<ListedTag<UhfCode>>>> {
    let mut survey = ContentSurvey::default();
    let has_identifier =
        |row: &Row<'_>| row.cells.iter().any(|cell| UhfCode::detect(cell).is_some());
    let surveyed = each_row(path, &options.table, &has_identifier, |row| {
        survey.add_row(&row);
        Ok(())
    });
    (surveyed.is_ok() && survey.lists_uhf_tags()).then(|| {
        let column = options
            .uid_column
            .as_deref()
            .map_or_else(|| survey.best_column(), |chosen| Ok(Some(chosen)));
        let tags =
            read_as(path, &options.table, column.map_err(|cause| Error::in_file(path, cause))?)?;
        refuse_unusual_length(&tags).map_err(|cause| Error::in_file(path, cause)).map(|()| tags)
    })
}

/// Refuses a code whose length differs from the others. A code has no fixed length and no check digit,
/// so this is the only way to notice a truncated one.
fn refuse_unusual_length(tags: &[ListedTag<UhfCode>]) -> Result<(), Text> {
    let digits = |tag: &ListedTag<UhfCode>| 2 * tag.id.bytes().len();
    let mut lengths: Vec<usize> = tags.iter().map(digits).collect();
    lengths.sort_unstable();
    let usual = lengths[lengths.len() / 2];
    tags.iter().filter(|tag| digits(tag) != usual).min_by_key(|tag| tag.row).map_or(
        Ok(()),
        |unusual| {
            Err(text!(
                "row {row}: {id} has {digits} digits, and the other codes have {usual}",
                row = unusual.row,
                id = unusual.id,
                digits = digits(unusual),
                usual
            ))
        },
    )
}

impl Manifest {
    pub fn read(path: &Path, options: &ManifestOptions) -> Result<Self> {
        let tags = match read_as(path, &options.table, options.uid_column.as_deref()) {
            Ok(uids) => ListedTags::Uids(uids),
            Err(error) => ListedTags::Codes(read_codes(path, options).unwrap_or(Err(error))?),
        };
        Ok(Self { file: path.file_name().unwrap_or_default().to_string_lossy().into_owned(), tags })
    }

    pub fn size(&self) -> u32 {
        match &self.tags {
            ListedTags::Uids(tags) => tags.len() as u32,
            ListedTags::Codes(tags) => tags.len() as u32,
        }
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    /// Returns the position and identity of the tag at `index`, counted from 0 in the order of the
    /// identifiers.
    pub fn nth_in_order(&self, index: u32) -> (u32, Option<TagId>) {
        match &self.tags {
            ListedTags::Uids(tags) => {
                (tags[index as usize].position, Some(tags[index as usize].id.into()))
            }
            ListedTags::Codes(tags) => {
                (tags[index as usize].position, tags[index as usize].id.id())
            }
        }
    }

    /// Returns the SHA-256 of the sorted identifiers. It identifies the lot, whatever the file is called.
    pub fn digest(&self) -> String {
        let digest = match &self.tags {
            ListedTags::Uids(tags) => {
                tags.iter().map(|tag| tag.id.bytes()).fold(Sha256::new(), Sha256::chain_update)
            }
            ListedTags::Codes(tags) => {
                tags.iter().map(|tag| tag.id.bytes()).fold(Sha256::new(), Sha256::chain_update)
            }
        };
        hex::compact(&digest.finalize())
    }
}
