//! Printing. Whatever a user, a file or a device has said is shown, and never obeyed, and a closed
//! pipe is no error.

use std::io::{self, Write};

use crate::base::error::Error;
use crate::base::text::{Lang, Text, printable, text};

pub fn print(line: impl AsRef<str>) {
    let _ = writeln!(io::stdout(), "{}", printable(line.as_ref()));
}

/// On standard error, which carries everything but the result.
pub fn remark(line: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "{}", printable(line.as_ref()));
}

pub fn complain(error: &Error, lang: Lang) {
    // Recognising an error takes a while, and a damaged table may have one in every row.
    let error = if lang == Lang::En { Text::verbatim(error) } else { Text::of_error(error) };
    remark(text!("error: {error}", error).get(lang));
}

/// For text that is in a format of its own, with its own escaping.
pub fn print_raw(content: impl AsRef<[u8]>) {
    let _ = io::stdout().write_all(content.as_ref());
}

pub fn print_json(value: &serde_json::Value) {
    print_raw(format!("{value:#}\n"));
}

/// Rows in aligned columns.
pub fn columns(rows: &[Vec<String>]) -> String {
    let width = |cell: &String| console::measure_text_width(&printable(cell));
    let widest =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0);
    let widths: Vec<usize> =
        (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(widest).collect();
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, room)| cell.clone() + &" ".repeat(room - width(cell) + 2));
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
