//! Printing. Whatever a user, a file or a device has said is shown, and never obeyed, and a closed
//! pipe is no error.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use crate::base::error::Error;
use crate::base::text::{Lang, printable, text};

pub fn print(line: impl AsRef<str>) {
    let _ = writeln!(io::stdout(), "{}", printable(line.as_ref()));
}

/// On standard error, which carries everything but the result.
pub fn remark(line: impl AsRef<str>) {
    let _ = writeln!(io::stderr(), "{}", printable(line.as_ref()));
}

pub fn complain(error: &Error, lang: Lang) {
    remark(text!("error: {error}", error).get(lang));
}

/// For text that is in a format of its own, with its own escaping.
pub fn print_raw(content: impl AsRef<[u8]>) {
    let _ = io::stdout().write_all(content.as_ref());
}

pub fn print_json(value: &serde_json::Value) {
    print_raw(json_for_the_shell(&format!("{value:#}\n")));
}

/// A Windows shell may decode what it redirects by the code page, which only ASCII comes through.
pub fn json_for_the_shell(json: &str) -> Cow<'_, [u8]> {
    if cfg!(windows) && !json.is_ascii() && !io::stdout().is_terminal() {
        json_in_ascii(json).into_bytes().into()
    } else {
        json.as_bytes().into()
    }
}

/// JSON has other characters only in its strings, where an escape means the same.
fn json_in_ascii(json: &str) -> String {
    let spelt = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    json.encode_utf16().map(spelt).collect()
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

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn json_in_ascii_means_the_same() {
        let value = json!({ "供货单位": "上海\\µ \"𠮷\"\n" });
        let escaped = json_in_ascii(&format!("{value:#}"));
        assert!(escaped.is_ascii());
        assert_eq!(serde_json::from_str::<Value>(&escaped).unwrap(), value);
    }
}
