//! TOML files, with errors that point at the line.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{decode_text, read_bounded};
use crate::base::error::{Cause, Error, Result, suggestion};
use crate::base::text::{Text, text};

const LIMIT_MIB: u64 = 1;
const MOST_SLIPS: usize = 100;

pub struct TomlFile {
    pub path: PathBuf,
    pub source: String,
}

impl TomlFile {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = read_bounded(path, LIMIT_MIB)?;
        let source = decode_text(&bytes).map_err(|cause| Error::in_file(path, cause))?;
        Ok(Self { path: path.to_owned(), source })
    }

    /// Whether it has this key or table at its top, in any letter case.
    pub fn has(&self, key: &str) -> bool {
        let (root, _) = DeTable::parse_recoverable(&self.source);
        root.get_ref().keys().any(|own| own.get_ref().eq_ignore_ascii_case(key))
    }

    /// Slips with only one meaning are read as what was meant.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let mut source = self.source.replace('\u{A0}', "  ");
        for _ in 0..MOST_SLIPS {
            let Err(error) = toml::from_str::<T>(&source) else { break };
            let Some((span, meant)) = error
                .span()
                .and_then(|span| Some((span.clone(), meant(source.get(span)?, error.message())?)))
            else {
                break;
            };
            source.replace_range(span, &meant);
        }
        toml::from_str(&source).map_err(|e| self.error_at(e.span(), explain(e.message())))
    }

    /// An error about the value at a path of keys and array indices, or as near to it as exists.
    pub fn error_in(&self, keys: &[&str], cause: impl Cause) -> Error {
        let root = DeTable::parse(&self.source).map(|table| DeValue::Table(table.into_inner()));
        let (mut value, mut span) = (root.as_ref().ok(), None);
        for key in keys {
            let child = value.and_then(|parent| match key.parse::<usize>() {
                Ok(index) => parent.get(index),
                Err(_) => parent.get(*key),
            });
            span = child.map(toml::Spanned::span).or(span);
            value = child.map(toml::Spanned::get_ref);
        }
        self.error_at(span, cause)
    }

    pub fn error_at(&self, span: Option<Range<usize>>, cause: impl Cause) -> Error {
        let Some(before) = span.and_then(|span| self.source.get(..span.start)) else {
            return Error::in_file(&self.path, cause);
        };
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let number = 1 + before.matches('\n').count();
        let column = 1 + before[line_start..].chars().count();
        let line: String =
            self.source[line_start..].chars().take_while(|&c| c != '\n').take(120).collect();
        let cause = text!("{cause}\n  line {number} | {line}", cause, number, line);
        Error::in_file(&self.path, cause).at(number, column)
    }
}

/// A known word in another case, or a number in quotes, put right in as many bytes.
fn meant(typed: &str, complaint: &str) -> Option<String> {
    let bare = typed.trim_matches(['"', '\'']);
    let meant = if complaint.starts_with("unknown") {
        let known = complaint
            .split('`')
            .skip(3)
            .step_by(2)
            .find(|known| known.eq_ignore_ascii_case(bare))?;
        typed.replace(bare, known)
    } else {
        let wants_number = ["expected i64", "expected f64", "expected u8", "expected u16"]
            .iter()
            .any(|kind| complaint.ends_with(kind));
        (wants_number && bare.parse::<f64>().is_ok()).then(|| format!(" {bare} "))?
    };
    (meant != typed && meant.len() == typed.len()).then_some(meant)
}

/// Adds the nearest known word to serde's "unknown field `x`, expected one of `a`, `b`".
pub fn explain(message: &str) -> Text {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(typed) if message.starts_with("unknown") => {
            let renamed = message.replacen("unknown field", "unknown key", 1);
            let renamed = renamed.replacen("unknown variant", "unknown value", 1);
            Text::from_library(renamed).followed_by(suggestion(typed, quoted))
        }
        _ => Text::from_library(message.replacen("missing field", "missing key", 1)),
    }
}
