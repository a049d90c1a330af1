//! CSV and its relatives, streamed.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;

use super::{Row, Visit};
use crate::base::error::{Error, Result};

const LONGEST_ROW: usize = 1 << 20;

pub(super) fn each_line(
    path: &Path,
    sample: &str,
    text: &mut dyn Read,
    visit: Visit<'_>,
) -> Result<()> {
    let text = io::read_to_string(text).map_err(|cause| Error::in_file(path, cause))?;
    let closed = |line: &str| {
        if line.matches('"').count() % 2 == 1 { line.replace('"', "") } else { line.to_owned() }
    };
    let lines: String = text.split_inclusive(['\n', '\r']).map(closed).collect();
    each_row(path, sample, &mut lines.as_bytes(), visit)
}

/// `sample` is the start of the text.
pub(super) fn each_row(
    path: &Path,
    sample: &str,
    text: &mut dyn Read,
    visit: Visit<'_>,
) -> Result<()> {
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
        .delimiter(separator(sample))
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
