//! The packing list: which tags the lot holds.

use std::path::Path;

use sha2::{Digest, Sha256};

use super::table::{MOST_TITLE_ROWS, Row, TableOptions, each_row, heading};
use super::uid_column::{bare_uid_column, headed_uid_column};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::uid::Uid;

const TOTALS: [&str; 6] = ["total", "totals", "sum", "合计", "总计", "共计"];

#[derive(Debug, Clone, Default, clap::Args)]
pub struct ManifestOptions {
    /// The column of UIDs: its heading, its letter, or its number from 1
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
        let mut reading = Reading {
            path,
            wanted: options.uid_column.as_deref(),
            column: None,
            titles: Vec::new(),
            tags: Vec::new(),
        };
        each_row(path, &options.table, |row| reading.take(&row))?;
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

struct Reading<'a> {
    path: &'a Path,
    wanted: Option<&'a str>,
    column: Option<usize>,
    /// The rows before the column is known. One may turn out to hold a spoilt UID.
    titles: Vec<(usize, Vec<String>)>,
    tags: Vec<Listed>,
}

impl Reading<'_> {
    fn take(&mut self, row: &Row<'_>) -> Result<()> {
        let path = self.path;
        let refused = |cause| row.error(path, cause);
        let headed = headed_uid_column(row, self.wanted);
        let holds_a_row = |cell: &&str| {
            cell.lines()
                .skip(1)
                .flat_map(|line| line.split([',', ';', '\t']))
                .any(|part| part.parse().is_ok_and(Uid::is_iso15693))
        };
        if row.cells.iter().any(holds_a_row) {
            return Err(refused(
                "a cell holds several lines with UIDs; is there a stray quote above?".to_owned(),
            ));
        }
        let Some(column) = self.column else {
            self.column = headed.map_err(refused)?;
            if self.column.is_none() {
                self.column = bare_uid_column(row, self.wanted).map_err(refused)?;
                return self.take_without_header(row);
            }
            return Ok(());
        };
        let is_total = row.cells.iter().any(|cell| TOTALS.contains(&heading(cell).as_str()));
        let is_comment = row.cell(0).starts_with('#');
        match row.cell(column).parse::<Uid>() {
            Ok(uid) => self.tags.push(Listed {
                uid,
                position: self.tags.len() as u32 + 1,
                row: row.number as u32,
            }),
            // A printed list repeats its header on every page, and ends in a total.
            Err(_) if is_total || is_comment || headed == Ok(Some(column)) => {}
            Err(_) if row.cell(column).is_empty() => {
                return Err(refused(format!("there is no UID in column {}", column + 1)));
            }
            Err(cause) => return Err(refused(cause)),
        }
        Ok(())
    }

    fn take_without_header(&mut self, row: &Row<'_>) -> Result<()> {
        if self.column.is_some() {
            self.refuse_spoilt_uid()?;
            return self.take(row);
        }
        self.titles.push((row.number, row.cells.iter().map(|&cell| cell.to_owned()).collect()));
        if self.titles.len() > MOST_TITLE_ROWS { Err(self.no_uids()) } else { Ok(()) }
    }

    /// A bare list whose first UID is spoilt must not lose it as a title.
    fn refuse_spoilt_uid(&self) -> Result<()> {
        for (number, cells) in &self.titles {
            let in_column = cells
                .iter()
                .enumerate()
                .filter(|&(at, _)| self.column.is_none_or(|column| column == at));
            if let Some((_, cell)) = in_column.into_iter().find(|(_, cell)| resembles_uid(cell)) {
                let cause = cell
                    .parse::<Uid>()
                    .err()
                    .unwrap_or_else(|| format!("`{cell}` has E0 at neither end"));
                return Err(Error::in_file(self.path, format!("row {number}: {cause}")));
            }
        }
        Ok(())
    }

    fn no_uids(&self) -> Error {
        let spoilt = self.refuse_spoilt_uid().err().filter(|_| self.wanted.is_none());
        spoilt.unwrap_or_else(|| match self.wanted {
            Some(wanted) => {
                Error::in_file(self.path, format!("there is no column `{wanted}` with UIDs"))
            }
            None => {
                Error::in_file(self.path, "no UIDs were found; name their column with --uid-column")
            }
        })
    }

    fn finish(self) -> Result<Vec<Listed>> {
        match self.tags.len() {
            0 => Err(self.no_uids()),
            1 => Err(Error::in_file(
                self.path,
                "a lot needs at least 2 tags; test a single one with `tagproof run`",
            )),
            _ => Ok(self.tags),
        }
    }
}

fn resembles_uid(cell: &str) -> bool {
    let digits = cell.chars().filter(char::is_ascii_hexdigit).count();
    let others = cell.chars().filter(|c| c.is_alphanumeric()).count() - digits;
    // People type O for 0, l for 1 and S for 5.
    let retyped = cell.to_uppercase().replace('O', "0").replace(['I', 'L'], "1").replace('S', "5");
    cell.to_uppercase().contains("E+")
        || retyped.parse().is_ok_and(Uid::is_iso15693)
        || (digits >= 10 && others <= 1)
        || (cell.starts_with("E0") && others == 0)
}
