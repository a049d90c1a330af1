//! This module separates a packing list's tags from its titles, totals and signature lines. It never
//! skips a row that holds a UID, or that should hold one.

use std::path::Path;

use super::ListedTag;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::table::{MAX_TITLE_ROWS, Row};
use crate::input::uid_column::{
    Identifier, column_from_content, column_from_header, refuse_other_identifiers,
};

pub(super) struct ListParser<'a, I> {
    path: &'a Path,
    /// The value of `--uid-column`, unless that is `all`.
    requested: Option<&'a str>,
    reads_all_columns: bool,
    /// The column that the header names. It is only a candidate until the first data row shows where
    /// the UIDs are.
    header_column: Option<usize>,
    columns: Vec<usize>,
    /// The rows that were read before the column was known. One of them may hold a damaged UID.
    titles: Vec<(usize, Vec<String>)>,
    /// The kind of content in each cell of the last tag's row.
    last_tag_cells: Vec<CellKind>,
    /// Whether the rows of tags look like remarks. They do, for example, if the supplier is called Total.
    tags_look_like_remarks: bool,
    /// The error for the first row after the last tag that holds no tag. It is reported only if more
    /// tags follow.
    pending_error: Option<Error>,
    /// The column, row and identifier of each tag found so far.
    tags: Vec<(u32, u32, I)>,
}

#[derive(Clone, Copy, PartialEq)]
enum CellKind {
    Empty,
    Number,
    Words,
}

impl CellKind {
    fn from_cell(cell: &str) -> Self {
        match cell {
            "" => Self::Empty,
            _ if cell.parse::<f64>().is_ok() => Self::Number,
            _ => Self::Words,
        }
    }
}

impl<'a, I: Identifier> ListParser<'a, I> {
    pub fn for_file(path: &'a Path, requested: Option<&'a str>) -> Self {
        let reads_all_columns =
            requested.is_some_and(|requested| requested.eq_ignore_ascii_case("all"));
        let requested = requested.filter(|_| !reads_all_columns);
        let (columns, titles, last_tag_cells, tags) = Default::default();
        Self {
            path,
            requested,
            reads_all_columns,
            header_column: None,
            columns,
            titles,
            last_tag_cells,
            tags_look_like_remarks: false,
            pending_error: None,
            tags,
        }
    }

    pub fn add_row(&mut self, row: &Row<'_>) -> Result<()> {
        let path = self.path;
        let row_error = |cause| row.error(path, cause);
        if row.cells.iter().any(|cell| contains_later_rows::<I>(cell)) {
            return Err(row_error(text!(
                "a cell holds several lines with {name}s; is there a stray quote above?",
                name = Text::label(I::NAME)
            )));
        }
        if self.columns.is_empty() && !self.find_column(row).map_err(row_error)? {
            self.titles.push((row.number, row.cells.iter().map(|&cell| cell.to_owned()).collect()));
            return if self.titles.len() > MAX_TITLE_ROWS {
                Err(self.no_uids_error())
            } else {
                Ok(())
            };
        }
        if self.tags.is_empty() && self.header_column.is_none() {
            self.refuse_damaged_uid_in_titles()?;
        }
        if self.reads_all_columns {
            let is_new = |column: &usize| {
                !self.columns.contains(column) && I::detect(row.cell(*column)).is_some()
            };
            self.columns.extend((0..row.cells.len()).filter(is_new).collect::<Vec<_>>());
        }
        let row_id = self.columns.iter().find_map(|&column| I::parse_cell(row.cell(column)).ok());
        if self.requested.is_none() {
            refuse_other_identifiers(row, row_id.as_ref(), &self.columns)
                .map_err(|cause| row_error(text!("{cause}, or `--uid-column all`", cause)))?;
        }
        if row_id.is_none() {
            return self.skip_or_refuse(row);
        }
        self.tags_look_like_remarks |= self.tags.is_empty() && row.is_a_remark();
        self.pending_error.take().map_or(Ok(()), Err)?;
        for &column in self.columns.iter().filter(|&&column| !row.cell(column).is_empty()) {
            self.tags.push((
                column as u32,
                row.number as u32,
                I::parse_cell(row.cell(column)).map_err(row_error)?,
            ));
        }
        self.last_tag_cells.clear();
        self.last_tag_cells.extend(row.cells.iter().map(|cell| CellKind::from_cell(cell)));
        Ok(())
    }

    /// Looks for the column of UIDs, and returns true if this row is the first of the list. A column
    /// that holds UIDs is preferred to the one that a heading names, because "Tag ID" may be the
    /// supplier's own number.
    fn find_column(&mut self, row: &Row<'_>) -> Result<bool, Text> {
        let column_with_uid =
            (0..row.cells.len()).find(|&column| I::detect(row.cell(column)).is_some());
        let named_column = column_from_header::<I>(row, self.requested);
        if column_with_uid.is_none() && named_column != Ok(None) {
            // If several columns have such a heading, the first data row decides.
            self.header_column = if self.requested.is_some() {
                named_column?
            } else {
                named_column.unwrap_or_default()
            };
            return Ok(false);
        }
        let confirmed_header_column = self.header_column.filter(|&column| {
            I::resembles(row.cell(column))
                && (column_with_uid.is_none() || row.cell(column).len() >= 14)
        });
        self.columns.extend(match self.requested {
            Some(_) if self.header_column.is_some() => self.header_column,
            Some(_) => column_from_content::<I>(row, self.requested)?,
            None => confirmed_header_column.or(column_with_uid).or(self.header_column),
        });
        Ok(!self.columns.is_empty())
    }

    /// Skips a row without a UID, or refuses it if it should have one. A printed list repeats its
    /// header on every page, and ends with totals and signatures.
    fn skip_or_refuse(&mut self, row: &Row<'_>) -> Result<()> {
        let filled = self.columns.iter().copied().find(|&column| !row.cell(column).is_empty());
        let column = filled.unwrap_or(self.columns[0]);
        let cell = row.cell(column);
        let cause = I::parse_cell(cell).err().filter(|_| filled.is_some());
        let error = row.error(
            self.path,
            cause.unwrap_or_else(|| {
                text!(
                    "there is no {name} in column {column}",
                    name = Text::label(I::NAME),
                    column = column + 1
                )
            }),
        );

        let is_a_formula_error =
            cell.starts_with('#') && (cell == "#N/A" || cell.ends_with(['!', '?']));
        if row.is_a_comment() && !is_a_formula_error {
            return Ok(());
        }
        if is_a_formula_error || self.columns.iter().any(|&column| I::resembles(row.cell(column))) {
            return Err(error);
        }
        if let Some(cell) =
            row.cells.iter().find(|cell| self.requested.is_none() && I::is_mentioned_in(cell))
        {
            return Err(row.error(
                self.path,
                text!(
                    "`{cell}` has a {name} in it, and is not in column {column}",
                    cell,
                    name = Text::label(I::NAME),
                    column = column + 1
                ),
            ));
        }
        if column_from_header::<I>(row, self.requested) != Ok(None) {
            // The rows before this repeated header were the title of a new page or box.
            self.pending_error = None;
            return Ok(());
        }
        let is_the_count = cell.parse() == Ok(self.tags.len()) && self.last_tag_cells.len() == 1;
        let is_a_remark = row.is_a_remark()
            && !(self.tags_look_like_remarks && self.looks_like_a_tag_row(row, cell));
        let is_a_row_of_units = self.tags.is_empty()
            && !cell.starts_with(char::is_alphanumeric)
            && row.cells.iter().all(|cell| CellKind::from_cell(cell) != CellKind::Number);
        if is_a_remark || is_the_count || is_a_row_of_units {
            return Ok(());
        }
        if self.tags.is_empty() || self.looks_like_a_tag_row(row, cell) {
            return Err(error);
        }
        self.pending_error.get_or_insert(error);
        Ok(())
    }

    /// Returns whether the row's other cells look like those of the last tag. If that tag had no other
    /// cells, a single word in the UID column, such as "unreadable", counts as a tag.
    fn looks_like_a_tag_row(&self, row: &Row<'_>, uid_cell: &str) -> bool {
        let is_other = |&(column, &kind): &(usize, &CellKind)| {
            kind != CellKind::Empty && !self.columns.contains(&column)
        };
        let first_other = self.last_tag_cells.iter().enumerate().find(is_other);
        first_other.map_or_else(
            || !uid_cell.is_empty() && !uid_cell.contains(' '),
            |(column, &kind)| {
                CellKind::from_cell(row.cell(column)) == kind && !row.cell(column).contains(' ')
            },
        )
    }

    /// Refuses a title row that looks like a damaged UID. Otherwise a list without a header could lose
    /// its first tag.
    fn refuse_damaged_uid_in_titles(&self) -> Result<()> {
        for (number, cells) in &self.titles {
            let in_column =
                |&(at, _): &(usize, &String)| self.columns.is_empty() || self.columns.contains(&at);
            if let Some((_, cell)) =
                cells.iter().enumerate().filter(in_column).find(|(_, cell)| I::resembles(cell))
            {
                let cause = I::parse_cell(cell).err().unwrap_or_else(|| I::why_not_detected(cell));
                return Err(Error::in_file(
                    self.path,
                    text!("row {number}: {cause}", number, cause),
                ));
            }
        }
        Ok(())
    }

    fn no_uids_error(&self) -> Error {
        let damaged =
            self.refuse_damaged_uid_in_titles().err().filter(|_| self.requested.is_none());
        damaged.unwrap_or_else(|| match self.requested {
            Some(requested) => Error::in_file(
                self.path,
                text!(
                    "there is no column `{wanted}` with {name}s",
                    wanted = requested,
                    name = Text::label(I::NAME)
                ),
            ),
            None => Error::in_file(
                self.path,
                text!(
                    "no {name}s were found; name their column with --uid-column",
                    name = Text::label(I::NAME)
                ),
            ),
        })
    }

    /// Returns the tags. Positions are numbered down the first column, then down the next.
    pub fn finish(mut self) -> Result<Vec<ListedTag<I>>> {
        match self.tags.len() {
            0 => return Err(self.no_uids_error()),
            1 => {
                return Err(Error::in_file(
                    self.path,
                    text!("a lot needs at least 2 tags; test a single one with `tagproof run`"),
                ));
            }
            _ => self.tags.sort_unstable(),
        }
        Ok(self
            .tags
            .into_iter()
            .zip(1..)
            .map(|((_, row, id), position)| ListedTag { id, position, row })
            .collect())
    }
}

/// Returns whether a cell has an identifier after its first line. An unclosed quote puts later rows
/// into one cell.
fn contains_later_rows<I: Identifier>(cell: &str) -> bool {
    let mut parts = cell.lines().skip(1).flat_map(|line| line.split([',', ';', '\t']));
    parts.any(|part| I::detect(part).is_some())
}
