//! This module streams CSV files, and similar files with other separators.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use memchr::{memchr, memchr_iter};

use super::{Row, RowVisitor};
use crate::base::error::{Cause, Error, Result};
use crate::base::text::{Text, text};

const MAX_ROW_BYTES: usize = 1 << 20;

pub(super) fn each_line(
    path: &Path,
    sample: &str,
    text: &mut dyn Read,
    visit: RowVisitor<'_>,
) -> Result<()> {
    let text = io::read_to_string(text).map_err(|cause| Error::in_file(path, cause))?;
    let without_unclosed_quotes = |line: &str| {
        if line.matches('"').count() % 2 == 1 { line.replace('"', "") } else { line.to_owned() }
    };
    let lines: String = text.split_inclusive(['\n', '\r']).map(without_unclosed_quotes).collect();
    each_row(path, sample, &mut lines.as_bytes(), visit)
}

/// Calls `visit` with each row. `sample` is the start of the text, from which the separator is detected.
pub(super) fn each_row(
    path: &Path,
    sample: &str,
    text: &mut dyn Read,
    visit: RowVisitor<'_>,
) -> Result<()> {
    let (row_length, ended) = (Cell::new(0), Cell::new(false));
    let lines = LineEndNormaliser {
        text: text.chain(&b"\n"[..]),
        after_return: false,
        row_length: &row_length,
        ended: &ended,
    };
    let (mut lines, separator) = (BufReader::new(lines), separator(sample));
    let failed = |number: usize, cause: Text| {
        Error::in_file(path, text!("after row {number}: {cause}", number, cause))
    };
    let mut visit_row = |number, cells: &[&str]| {
        row_length.set(0);
        let states_the_separator =
            cells[0].get(..4).is_some_and(|start| start.eq_ignore_ascii_case("sep="));
        if states_the_separator { Ok(()) } else { visit(Row { number, cells }) }
    };

    // Before the first quote, the text is split directly. That is several times as fast as the CSV parser.
    let (mut line, mut plain_rows) = (String::new(), 0);
    while lines.read_line(&mut line).map_err(|cause| failed(plain_rows, cause.into_text()))? > 0
        && memchr(b'"', line.as_bytes()).is_none()
    {
        plain_rows += 1;
        visit_row(plain_rows, &split(line.trim_end_matches('\n'), separator))?;
        line.clear();
    }

    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(line.as_bytes().chain(lines));
    let (mut record, mut number) = (csv::StringRecord::new(), plain_rows);
    while reader.read_record(&mut record).map_err(|cause| failed(number, cause_of(&cause)))? {
        number = plain_rows + reader.position().line() as usize - 1;
        let cells: Vec<&str> = record.iter().collect();
        // The line feed added above ends every row, unless a quote is still open.
        if ended.get() {
            let opened =
                number + 1 - cells.iter().map(|cell| cell.matches('\n').count()).sum::<usize>();
            return Err(Error::in_file(
                path,
                text!("row {opened}: a quote is never closed", opened),
            ));
        }
        visit_row(number, &cells)?;
    }
    Ok(())
}

/// The separator is ASCII, so it is never part of another character.
fn split(line: &str, separator: u8) -> Vec<&str> {
    let mut start = 0;
    let ends = memchr_iter(separator, line.as_bytes()).chain([line.len()]);
    ends.map(|end| &line[std::mem::replace(&mut start, end + 1)..end]).collect()
}

/// Returns the separator that Excel's `sep=;` line states. Without that line, it returns the separator
/// that appears outside quotes on the most lines.
fn separator(sample: &str) -> u8 {
    if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', stated @ ..0x80, ..] =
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
    // In a tie the later one wins. The comma is first because it is the most likely to be part of a value.
    [b',', b'|', b';', b'\t'].into_iter().max_by_key(lines_with).unwrap_or(b',')
}

fn cause_of(error: &csv::Error) -> Text {
    match error.kind() {
        csv::ErrorKind::Io(cause) => cause.into_text(),
        _ => Text::from_library(error),
    }
}

/// A reader that turns every kind of line end into `\n`, and fails if a row is too long.
struct LineEndNormaliser<'a, R> {
    text: R,
    after_return: bool,
    row_length: &'a Cell<usize>,
    ended: &'a Cell<bool>,
}

impl<R: Read> Read for LineEndNormaliser<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = self.text.read(buffer)?;
            self.ended.set(read == 0);
            self.row_length.set(self.row_length.get() + read);
            if self.row_length.get() > MAX_ROW_BYTES {
                return Err(io::Error::other(text!(
                    "a row is longer than the limit of 1 MiB; is a quote left open?"
                )));
            }
            if !self.after_return && memchr(b'\r', &buffer[..read]).is_none() {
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

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// Returns each row as its number followed by its cells.
    fn rows(text: &str) -> Result<Vec<String>> {
        let mut rows = Vec::new();
        each_row(Path::new("t.csv"), text, &mut text.as_bytes(), &mut |row| {
            rows.extend(row.visit_trimmed(|row| format!("{} {}", row.number, row.cells.join("|"))));
            Ok(())
        })?;
        Ok(rows)
    }

    #[rstest]
    #[case::none("a,b\n\nc,d\ne,f")]
    #[case::in_the_first_cell("\"a\",b\r\n\r\nc,d\r\ne,f\r\n")]
    #[case::later("a;b\r\rc;\"d\"\re;f")]
    #[case::at_the_very_end("a,b\n\nc,d\ne,\"f\"")]
    fn the_first_quote_may_come_anywhere(#[case] text: &str) {
        assert_eq!(rows(text).unwrap(), ["1 a|b", "3 c|d", "4 e|f"]);
    }

    #[test]
    fn a_stated_separator_must_be_ascii() {
        assert_eq!(rows("sep=，\na，b\n").unwrap(), ["2 a，b"]);
    }

    #[test]
    fn a_quote_left_open_is_found_after_plain_rows() {
        let error = rows("a,b\nc,d\ne,\"f\ng,h\n").unwrap_err().to_string();
        assert!(error.contains("row 3: a quote is never closed"), "{error}");
    }
}
