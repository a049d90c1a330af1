//! Tables, row by row. The content tells the format, whatever the file is called.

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
use super::encoding::{likely_encoding, without_a_garbled_mark};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::{Text, text};

pub(super) const MOST_ROWS: usize = 20_000_000;
/// How far down the header may be.
pub const MOST_TITLE_ROWS: usize = 100;
const MOST_COLUMNS: usize = 16_384;
/// Of what is not streamed.
const MOST_HELD_MIB: u64 = 256;
/// What the encoding and the separator are told from.
const HEAD: u64 = 64 << 10;
/// How the heading of a total begins or ends.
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

/// A row with something in it. Its number is the one that a spreadsheet or an editor shows.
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

    /// `#17` is an item's number, and begins no comment.
    pub fn is_a_comment(&self) -> bool {
        self.cell(0).strip_prefix('#').is_some_and(|rest| rest.trim().parse::<u32>().is_err())
    }

    /// Whether it is a total, or a line to sign, and not one of the table's items.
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

    /// Hands on the row without its cells' padding, unless nothing is left of it.
    fn tidied<T>(self, take: impl FnOnce(Row<'_>) -> T) -> Option<T> {
        let cells: Vec<&str> = self.cells.iter().copied().map(tidy).collect();
        cells.iter().any(|cell| !cell.is_empty()).then(|| take(Row { cells: &cells, ..self }))
    }

    /// The columns whose heading is one of `names`, given in lower case without spaces or marks.
    pub fn columns_headed(&self, names: &[&str]) -> Vec<usize> {
        (0..self.cells.len())
            .filter(|&column| names.contains(&heading(self.cells[column]).as_str()))
            .collect()
    }
}

/// "Tag_UID (hex)" and "tag uid" are the same heading.
pub fn heading(cell: &str) -> String {
    let plain = ascii(&without_a_garbled_mark(cell));
    let unexplained = plain.split(['(', '[']).next().unwrap_or_default();
    unexplained.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

type Visit<'v> = &'v mut dyn FnMut(Row<'_>) -> Result<()>;
/// Whether a row shows that its sheet is the one to read.
pub type Fits<'f> = &'f dyn Fn(&Row<'_>) -> bool;

type Separated = fn(&Path, &str, &mut dyn Read, Visit<'_>) -> Result<()>;

pub fn each_row(
    path: &Path,
    options: &TableOptions,
    fits: Fits<'_>,
    visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    read(path, options, (fits, separated::each_row), visit)
}

/// For a small file in which no cell has a line break, so that a quote left open spoils only its line.
pub fn each_line(
    path: &Path,
    options: &TableOptions,
    fits: Fits<'_>,
    visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    read(path, options, (fits, separated::each_line), visit)
}

fn read(
    path: &Path,
    options: &TableOptions,
    (fits, separated): (Fits<'_>, Separated),
    mut visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    let refused = |cause: Text| Error::in_file(path, cause);
    let unreadable = |cause: io::Error| Error::in_file(path, cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD).read_to_end(&mut head).map_err(unreadable)?;
    let visit: Visit<'_> = &mut |row| {
        if row.number > MOST_ROWS {
            return Err(refused(text!(
                "more than the limit of {most_rows} rows",
                most_rows = MOST_ROWS
            )));
        }
        row.tidied(&mut visit).unwrap_or(Ok(()))
    };
    let choice = (options.sheet.as_deref(), fits);
    let from_markup = |bytes: io::Result<Vec<u8>>| {
        let bytes = bytes.map_err(unreadable)?;
        MarkupBook::parse(&String::from_utf8_lossy(&bytes)).map_err(refused)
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
    if let Some(cause) = unreadable_kind(&head, &sample) {
        return Err(refused(cause));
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

fn unreadable_kind(head: &[u8], sample: &str) -> Option<Text> {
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

/// Without padding, and without what keeps a spreadsheet from taking text for a number.
fn tidy(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}' | '\x1A'));
    let formula = cell.strip_prefix('=').unwrap_or(cell);
    let quoted = formula.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    quoted.or_else(|| cell.strip_prefix('\'')).unwrap_or(cell).trim()
}
