//! Telling a packing list's tags from its titles, totals and signatures. A row that holds a UID,
//! or should, is never passed over.

use std::path::Path;

use super::Listed;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::input::table::{MOST_TITLE_ROWS, Row};
use crate::input::uid_column::{Identifier, bare_column, headed_column, refuse_others};

pub(super) struct Reading<'a, I> {
    path: &'a Path,
    /// `--uid-column`, unless that is `all`.
    wanted: Option<&'a str>,
    takes_all: bool,
    /// The column that the header names, until the first row shows where the UIDs are.
    headed: Option<usize>,
    columns: Vec<usize>,
    /// The rows before the column is known. One may turn out to hold a spoilt UID.
    titles: Vec<(usize, Vec<String>)>,
    /// What kind of thing each cell of the last tag's row held.
    shape: Vec<Kind>,
    /// Whether the tags' own rows read like remarks, as those of a supplier called Total do.
    tags_look_like_remarks: bool,
    /// Why a row since the last tag is none. That is an error only if more tags follow.
    footer: Option<Error>,
    /// Each with its column and row.
    tags: Vec<(u32, u32, I)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Empty,
    Number,
    Words,
}

impl Kind {
    fn from_cell(cell: &str) -> Self {
        match cell {
            "" => Self::Empty,
            _ if cell.parse::<f64>().is_ok() => Self::Number,
            _ => Self::Words,
        }
    }
}

impl<'a, I: Identifier> Reading<'a, I> {
    pub fn for_file(path: &'a Path, wanted: Option<&'a str>) -> Self {
        let takes_all = wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case("all"));
        let wanted = wanted.filter(|_| !takes_all);
        let (columns, titles, shape, tags) = Default::default();
        Self {
            path,
            wanted,
            takes_all,
            headed: None,
            columns,
            titles,
            shape,
            tags_look_like_remarks: false,
            footer: None,
            tags,
        }
    }

    pub fn take(&mut self, row: &Row<'_>) -> Result<()> {
        let path = self.path;
        let refused = |cause| row.error(path, cause);
        if row.cells.iter().any(|cell| holds_a_row::<I>(cell)) {
            return Err(refused(text!(
                "a cell holds several lines with {name}s; is there a stray quote above?",
                name = Text::label(I::NAME)
            )));
        }
        if self.columns.is_empty() && !self.find_column(row).map_err(refused)? {
            self.titles.push((row.number, row.cells.iter().map(|&cell| cell.to_owned()).collect()));
            return if self.titles.len() > MOST_TITLE_ROWS { Err(self.no_uids()) } else { Ok(()) };
        }
        if self.tags.is_empty() && self.headed.is_none() {
            self.refuse_spoilt_title()?;
        }
        if self.takes_all {
            let is_new = |column: &usize| {
                !self.columns.contains(column) && I::sure(row.cell(*column)).is_some()
            };
            self.columns.extend((0..row.cells.len()).filter(is_new).collect::<Vec<_>>());
        }
        let own = self.columns.iter().find_map(|&column| I::in_cell(row.cell(column)).ok());
        if self.wanted.is_none() {
            refuse_others(row, own.as_ref(), &self.columns)
                .map_err(|cause| refused(text!("{cause}, or `--uid-column all`", cause)))?;
        }
        if own.is_none() {
            return self.pass_over(row);
        }
        self.tags_look_like_remarks |= self.tags.is_empty() && row.is_a_remark();
        self.footer.take().map_or(Ok(()), Err)?;
        for &column in self.columns.iter().filter(|&&column| !row.cell(column).is_empty()) {
            self.tags.push((
                column as u32,
                row.number as u32,
                I::in_cell(row.cell(column)).map_err(refused)?,
            ));
        }
        self.shape.clear();
        self.shape.extend(row.cells.iter().map(|cell| Kind::from_cell(cell)));
        Ok(())
    }

    /// True if this row is the first of the list. A heading yields to the column that has the
    /// UIDs, since "Tag ID" may be the supplier's own number.
    fn find_column(&mut self, row: &Row<'_>) -> Result<bool, Text> {
        let holding = (0..row.cells.len()).find(|&column| I::sure(row.cell(column)).is_some());
        let heads = headed_column::<I>(row, self.wanted);
        if holding.is_none() && heads != Ok(None) {
            // Where several columns are so headed, the first row tells.
            self.headed = if self.wanted.is_some() { heads? } else { heads.unwrap_or_default() };
            return Ok(false);
        }
        let believed = self.headed.filter(|&column| {
            I::resembles(row.cell(column)) && (holding.is_none() || row.cell(column).len() >= 14)
        });
        self.columns.extend(match self.wanted {
            Some(_) if self.headed.is_some() => self.headed,
            Some(_) => bare_column::<I>(row, self.wanted)?,
            None => believed.or(holding).or(self.headed),
        });
        Ok(!self.columns.is_empty())
    }

    /// For a row without a UID. A printed list repeats its header on every page, and ends in totals
    /// and signatures.
    fn pass_over(&mut self, row: &Row<'_>) -> Result<()> {
        let filled = self.columns.iter().copied().find(|&column| !row.cell(column).is_empty());
        let column = filled.unwrap_or(self.columns[0]);
        let cell = row.cell(column);
        let cause = I::in_cell(cell).err().filter(|_| filled.is_some());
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

        let is_a_formulas_error =
            cell.starts_with('#') && (cell == "#N/A" || cell.ends_with(['!', '?']));
        if row.is_a_comment() && !is_a_formulas_error {
            return Ok(());
        }
        if is_a_formulas_error || self.columns.iter().any(|&column| I::resembles(row.cell(column)))
        {
            return Err(error);
        }
        if let Some(cell) =
            row.cells.iter().find(|cell| self.wanted.is_none() && I::is_mentioned_in(cell))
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
        if headed_column::<I>(row, self.wanted) != Ok(None) {
            // What came before it was the title of a new page or box.
            self.footer = None;
            return Ok(());
        }
        let is_the_count = cell.parse() == Ok(self.tags.len()) && self.shape.len() == 1;
        let is_a_remark =
            row.is_a_remark() && !(self.tags_look_like_remarks && self.is_like_a_tags(row, cell));
        let gives_units = self.tags.is_empty()
            && !cell.starts_with(char::is_alphanumeric)
            && row.cells.iter().all(|cell| Kind::from_cell(cell) != Kind::Number);
        if is_a_remark || is_the_count || gives_units {
            return Ok(());
        }
        if self.tags.is_empty() || self.is_like_a_tags(row, cell) {
            return Err(error);
        }
        self.footer.get_or_insert(error);
        Ok(())
    }

    /// Whether the row's other cells are like those of the last tag. With none to go by, a single
    /// word where the UID belongs, such as "unreadable", is taken to stand for a tag.
    fn is_like_a_tags(&self, row: &Row<'_>, in_place_of_the_uid: &str) -> bool {
        let is_other = |&(column, &kind): &(usize, &Kind)| {
            kind != Kind::Empty && !self.columns.contains(&column)
        };
        let first_other = self.shape.iter().enumerate().find(is_other);
        first_other.map_or_else(
            || !in_place_of_the_uid.is_empty() && !in_place_of_the_uid.contains(' '),
            |(column, &kind)| {
                Kind::from_cell(row.cell(column)) == kind && !row.cell(column).contains(' ')
            },
        )
    }

    /// A bare list whose first UID is spoilt must not lose it as a title.
    fn refuse_spoilt_title(&self) -> Result<()> {
        for (number, cells) in &self.titles {
            let in_column =
                |&(at, _): &(usize, &String)| self.columns.is_empty() || self.columns.contains(&at);
            if let Some((_, cell)) =
                cells.iter().enumerate().filter(in_column).find(|(_, cell)| I::resembles(cell))
            {
                let cause = I::in_cell(cell).err().unwrap_or_else(|| I::unsure(cell));
                return Err(Error::in_file(
                    self.path,
                    text!("row {number}: {cause}", number, cause),
                ));
            }
        }
        Ok(())
    }

    fn no_uids(&self) -> Error {
        let spoilt = self.refuse_spoilt_title().err().filter(|_| self.wanted.is_none());
        spoilt.unwrap_or_else(|| match self.wanted {
            Some(wanted) => Error::in_file(
                self.path,
                text!(
                    "there is no column `{wanted}` with {name}s",
                    wanted,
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

    /// Positions run down each column in turn.
    pub fn finish(mut self) -> Result<Vec<Listed<I>>> {
        match self.tags.len() {
            0 => return Err(self.no_uids()),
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
            .map(|((_, row, id), position)| Listed { id, position, row })
            .collect())
    }
}

fn holds_a_row<I: Identifier>(cell: &str) -> bool {
    let mut parts = cell.lines().skip(1).flat_map(|line| line.split([',', ';', '\t']));
    parts.any(|part| I::sure(part).is_some())
}
