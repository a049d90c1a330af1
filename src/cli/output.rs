//! This module prints to standard output and standard error.
//!
//! Control characters are escaped, so text from a user, a file or a device cannot send commands to the
//! terminal. Write errors are ignored, because a closed pipe is normal.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use crate::base::error::Error;
use crate::base::text::{Lang, printable, text};

pub fn print(line: impl AsRef<str>) {
    let _ = writeln!(io::stdout(), "{}", printable(line.as_ref()));
}

/// Prints a line on standard error. Everything except a command's result goes there.
pub fn print_stderr(line: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "{}", printable(line.as_ref()));
}

pub fn print_error(error: &Error, lang: Lang) {
    print_stderr(text!("error: {error}", error).get(lang));
}

/// Prints content without escaping it. Use it for formats that have their own escaping, such as JSON.
pub fn print_raw(content: impl AsRef<[u8]>) {
    let _ = io::stdout().write_all(content.as_ref());
}

pub fn print_json(value: &serde_json::Value) {
    print_raw(json_for_stdout(&format!("{value:#}\n")));
}

/// Returns JSON as bytes that are safe to write to standard output.
///
/// A Windows shell may decode redirected output with the PC's code page, which damages all characters
/// except ASCII. In that case the other characters are escaped.
pub fn json_for_stdout(json: &str) -> Cow<'_, [u8]> {
    if cfg!(windows) && !json.is_ascii() && !io::stdout().is_terminal() {
        escape_non_ascii(json).into_bytes().into()
    } else {
        json.as_bytes().into()
    }
}

/// Replaces each non-ASCII character with a `\u` escape. JSON can have such characters only inside strings,
/// where the escape has the same meaning.
fn escape_non_ascii(json: &str) -> String {
    let escape_unit = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    json.encode_utf16().map(escape_unit).collect()
}

/// Formats the rows as a table with aligned columns.
pub fn format_columns(rows: &[Vec<String>]) -> String {
    let width = |cell: &String| console::measure_text_width(&printable(cell));
    let widest =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0);
    let widths: Vec<usize> =
        (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(widest).collect();
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(cell, column_width)| cell.clone() + &" ".repeat(column_width - width(cell) + 2));
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn escaping_non_ascii_characters_does_not_change_the_json_value() {
        let value = json!({ "供货单位": "上海\\µ \"𠮷\"\n" });
        let escaped = escape_non_ascii(&format!("{value:#}"));
        assert!(escaped.is_ascii());
        assert_eq!(serde_json::from_str::<Value>(&escaped).unwrap(), value);
    }
}
