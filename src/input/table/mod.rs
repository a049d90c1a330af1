//! This module reads tables row by row. It detects the format from the content, and ignores the file's
//! name.

mod markup;
mod separated;
mod sheets;
mod xlsx;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use zip::ZipArchive;

use self::markup::MarkupBook;
use self::xlsx::XlsxBook;
use super::ascii;
use super::encoding::{likely_encoding, strip_garbled_bom};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::{Text, text};

pub(super) const MAX_ROWS: usize = 20_000_000;
/// The largest number of rows that may come before the header.
pub const MAX_TITLE_ROWS: usize = 100;
const MAX_COLUMNS: usize = 16_384;
/// The size limit for data that is held in memory instead of being streamed.
const MAX_IN_MEMORY_MIB: u64 = 256;
/// The number of bytes at the start of a file from which the encoding and the separator are detected.
const SAMPLE_BYTES: u64 = 64 << 10;
/// The label of a total begins or ends with one of these words.
const TOTALS: [&str; 7] = ["total", "totals", "合计", "总计", "共计", "小计", "总数"];

#[derive(Debug, Clone, Default, clap::Args)]
pub struct TableOptions {
    /// The table's encoding, if it is not UTF-8, UTF-16 or GBK
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    pub encoding: Option<&'static Encoding>,
    /// The sheet to read, where a workbook has several
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

fn encoding_named(name: &str) -> Result<&'static Encoding, Text> {
    Encoding::for_label(name.as_bytes())
        .ok_or_else(|| text!("try gbk, big5, shift_jis or windows-1252"))
}

/// A row that is not empty. Its number is the one that a spreadsheet or an editor shows.
pub struct Row<'a> {
    pub number: usize,
    pub cells: &'a [&'a str],
}

impl<'a> Row<'a> {
    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub fn error(&self, path: &Path, cause: impl Cause) -> Error {
        Error::in_file(path, text!("row {number}: {cause}", number = self.number, cause))
    }

    /// Returns whether the row is a `#` comment. `#17` is an item's number, not a comment.
    pub fn is_a_comment(&self) -> bool {
        self.cell(0).strip_prefix('#').is_some_and(|rest| rest.trim().parse::<u32>().is_err())
    }

    /// Returns whether the row is a total or a signature line, and not one of the table's items.
    pub fn is_a_remark(&self) -> bool {
        let is_total = |cell: &&str| {
            let name = heading(cell);
            name == "sum"
                || TOTALS.iter().any(|total| name.starts_with(total) || name.ends_with(total))
        };
        let first = self.cells.iter().find(|cell| !cell.is_empty());
        self.cells.iter().any(is_total)
            || first.is_some_and(|cell| {
                cell.ends_with([':', '：']) || cell.contains(": ") || cell.contains('：')
            })
    }

    /// Trims the cells and passes the row to `visit`. Returns `None` instead if every cell is empty.
    fn visit_trimmed<T>(self, visit: impl FnOnce(Row<'_>) -> T) -> Option<T> {
        let cells: Vec<&str> = self.cells.iter().copied().map(trim_cell).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| visit(Row { cells: &cells, ..self }))
    }

    /// Returns the columns whose heading is one of `names`. The names must be in lower case, without
    /// spaces or punctuation.
    pub fn columns_headed(&self, names: &[&str]) -> Vec<usize> {
        (0..self.cells.len())
            .filter(|&column| names.contains(&heading(self.cells[column]).as_str()))
            .collect()
    }
}

/// Normalises a heading for comparison, so that "Tag_UID (hex)" and "tag uid" are equal.
pub fn heading(cell: &str) -> String {
    let normalised = ascii(&strip_garbled_bom(cell));
    let before_brackets = normalised.split(['(', '[']).next().unwrap_or_default();
    before_brackets.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

type RowVisitor<'v> = &'v mut dyn FnMut(Row<'_>) -> Result<()>;
/// A test of whether a row shows that its sheet is the one to read.
pub type SheetTest<'f> = &'f dyn Fn(&Row<'_>) -> bool;

type SeparatedReader = fn(&Path, &str, &mut dyn Read, RowVisitor<'_>) -> Result<()>;

pub fn each_row(
    path: &Path,
    options: &TableOptions,
    is_expected_row: SheetTest<'_>,
    visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    read(path, options, (is_expected_row, separated::each_row), visit)
}

/// Works like `each_row`, for a small file in which no cell has a line break. An unclosed quote then
/// affects only its own line.
pub fn each_line(
    path: &Path,
    options: &TableOptions,
    is_expected_row: SheetTest<'_>,
    visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    read(path, options, (is_expected_row, separated::each_line), visit)
}

fn read(
    path: &Path,
    options: &TableOptions,
    (is_expected_row, separated): (SheetTest<'_>, SeparatedReader),
    mut visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    let file_error = |cause: Text| Error::in_file(path, cause);
    let unreadable = |cause: io::Error| Error::in_file(path, cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut head = Vec::new();
    file.by_ref().take(SAMPLE_BYTES).read_to_end(&mut head).map_err(unreadable)?;
    let visit: RowVisitor<'_> = &mut |row| {
        if row.number > MAX_ROWS {
            return Err(file_error(text!(
                "more than the limit of {most_rows} rows",
                most_rows = MAX_ROWS
            )));
        }
        row.visit_trimmed(&mut visit).unwrap_or(Ok(()))
    };
    let choice = (options.sheet.as_deref(), is_expected_row);
    let from_markup = |bytes: io::Result<Vec<u8>>| {
        let bytes = bytes.map_err(unreadable)?;
        MarkupBook::parse(&String::from_utf8_lossy(&bytes)).map_err(file_error)
    };

    if head.starts_with(b"PK\x03\x04") {
        let mut archive = ZipArchive::new(file).map_err(|cause| xlsx::damaged(path, cause))?;
        return match archive.by_name("content.xml") {
            Ok(open_document) => sheets::each_row(
                path,
                &mut from_markup(xlsx::read_part(open_document))?,
                choice,
                visit,
            ),
            Err(_) => sheets::each_row(path, &mut XlsxBook::open(path)?, choice, visit),
        };
    }
    let encoding = options.encoding.unwrap_or_else(|| likely_encoding(&head));
    let sample = encoding.decode(&head).0.into_owned();
    if let Some(cause) = unsupported_format(&head, &sample) {
        return Err(file_error(cause));
    }
    let bytes = Cursor::new(head).chain(file);
    let mut text =
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).bom_override(true).build(bytes);
    if is_markup(&sample) {
        sheets::each_row(path, &mut from_markup(xlsx::read_part(text))?, choice, visit)
    } else {
        separated(path, &sample, &mut text, visit)
    }
}

fn is_markup(sample: &str) -> bool {
    let sample = sample.trim_start().to_lowercase();
    sample.starts_with('<') && ["<?xml", "<html", "<table"].iter().any(|mark| sample.contains(mark))
}

fn unsupported_format(head: &[u8], sample: &str) -> Option<Text> {
    match head {
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Some(text!("an old or password-protected Excel file; save it as plain XLSX or CSV"))
        }
        _ if sample.starts_with("MIME-Version:") => {
            Some(text!("a single-file web page; save it as XLSX or CSV"))
        }
        _ => sample.contains('\0').then_some(text!("this is not a text file or a workbook")),
    }
}

/// Removes a cell's padding, and the `="..."` or `'` that stops a spreadsheet from reading text as a
/// number.
fn trim_cell(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\x1A'));
    let formula = cell.strip_prefix('=').unwrap_or(cell);
    let quoted = formula.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.or_else(|| cell.strip_prefix('\'')).unwrap_or(cell).trim()
}
