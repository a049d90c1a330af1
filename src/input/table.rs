//! Tables, row by row: CSV and its relatives in any encoding, and XLSX.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::encoding::likely_encoding;
use super::workbook;
use crate::base::error::{Error, Result};

pub(super) const MOST_ROWS: usize = 20_000_000;
/// How far down the header may be.
pub const MOST_TITLE_ROWS: usize = 100;
const LONGEST_ROW: usize = 1 << 20;
/// What the encoding and the separator are told from.
const HEAD: u64 = 64 << 10;

#[derive(Debug, Clone, Default, clap::Args)]
pub struct TableOptions {
    /// The table's encoding, if it is not UTF-8, UTF-16 or GBK
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    pub encoding: Option<&'static Encoding>,
    /// The sheet to read, where a workbook has several
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

fn encoding_named(name: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label(name.as_bytes())
        .ok_or_else(|| "try gbk, big5, shift_jis or windows-1252".to_owned())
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

    pub fn error(&self, path: &Path, cause: impl std::fmt::Display) -> Error {
        Error::in_file(path, format!("row {}: {cause}", self.number))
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
    let unexplained = cell.split(['(', '（', '[']).next().unwrap_or_default();
    unexplained.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) type Visit<'v> = &'v mut dyn FnMut(Row<'_>) -> Result<()>;

pub fn each_row(
    path: &Path,
    options: &TableOptions,
    mut visit: impl FnMut(Row<'_>) -> Result<()>,
) -> Result<()> {
    let unreadable = |cause: io::Error| Error::in_file(path, cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut head = Vec::new();
    file.by_ref().take(HEAD).read_to_end(&mut head).map_err(unreadable)?;
    let mut tidy_visit = |row: Row<'_>| {
        if row.number > MOST_ROWS {
            return Err(Error::in_file(path, format!("more than the limit of {MOST_ROWS} rows")));
        }
        let cells: Vec<&str> = row.cells.iter().copied().map(tidy).collect();
        if cells.iter().all(|cell| cell.is_empty()) {
            Ok(())
        } else {
            visit(Row { cells: &cells, ..row })
        }
    };
    match head.as_slice() {
        [b'P', b'K', 3, 4, ..] => {
            workbook::each_row(path, options.sheet.as_deref(), &mut tidy_visit)
        }
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Err(Error::in_file(
            path,
            "an old or password-protected Excel file; save it as plain XLSX or CSV",
        )),
        _ => each_text_row(path, head, file, options.encoding, &mut tidy_visit),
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

fn each_text_row(
    path: &Path,
    head: Vec<u8>,
    rest: File,
    stated: Option<&'static Encoding>,
    visit: Visit<'_>,
) -> Result<()> {
    let encoding = stated.unwrap_or_else(|| likely_encoding(&head));
    let sample = encoding.decode(&head).0.into_owned();
    if sample.contains('\0') {
        return Err(Error::in_file(path, "this is not a text file or an XLSX workbook"));
    }
    let bytes = Cursor::new(head).chain(rest);
    let text =
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).bom_override(true).build(bytes);
    let (row_length, ended) = (Cell::new(0), Cell::new(false));
    let lines = Lines {
        text: text.chain(&b"\n"[..]),
        after_return: false,
        row_length: &row_length,
        ended: &ended,
    };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator(&sample))
        .from_reader(lines);

    let (mut record, mut number) = (csv::StringRecord::new(), 0);
    while reader
        .read_record(&mut record)
        .map_err(|cause| Error::in_file(path, format!("after row {number}: {cause}")))?
    {
        row_length.set(0);
        number = reader.position().line() as usize - 1;
        let cells: Vec<&str> = record.iter().collect();
        // The line feed added above ends every row, unless a quote is still open.
        if ended.get() {
            let opened =
                number + 1 - cells.iter().map(|cell| cell.matches('\n').count()).sum::<usize>();
            return Err(Error::in_file(path, format!("row {opened}: a quote is never closed")));
        }
        if !cells[0].to_ascii_lowercase().starts_with("sep=") {
            visit(Row { number, cells: &cells })?;
        }
    }
    Ok(())
}

/// Excel's `sep=;` line, or else the separator that is on most lines, outside quotes.
fn separator(sample: &str) -> u8 {
    if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', stated, ..] =
        sample.trim_start_matches('"').as_bytes()
    {
        return *stated;
    }
    let lines_with = |separator: &u8| {
        let unquoted = |line: &&str| {
            line.split('"').step_by(2).any(|part| part.as_bytes().contains(separator))
        };
        sample.split(['\n', '\r']).filter(unquoted).count()
    };
    // In a tie the later wins: a comma is the likeliest to be part of a value.
    [b',', b'|', b';', b'\t'].into_iter().max_by_key(lines_with).unwrap_or(b',')
}

/// Turns every kind of line end into `\n`, and stops at a row that never ends.
struct Lines<'a, R> {
    text: R,
    after_return: bool,
    row_length: &'a Cell<usize>,
    ended: &'a Cell<bool>,
}

impl<R: Read> Read for Lines<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.text.read(buffer)?;
            self.ended.set(read == 0);
            self.row_length.set(self.row_length.get() + read);
            if self.row_length.get() > LONGEST_ROW {
                return Err(io::Error::other(
                    "a row is longer than the limit of 1 MiB; is a quote left open?",
                ));
            }
            if !self.after_return && !buffer[..read].contains(&b'\r') {
                return Ok(read);
            }
            let mut kept = 0;
            for index in 0..read {
                let byte = buffer[index];
                if !(std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || read == 0 {
                return Ok(kept);
            }
        }
    }
}
