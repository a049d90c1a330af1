//! This module reads TOML files, and reports errors with the line that caused them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use super::{decode_text, read_bounded};
use crate::base::error::{Cause, Error, Result, suggestion};
use crate::base::text::{Text, text};

const LIMIT_MIB: u64 = 1;
const MAX_CORRECTIONS: usize = 100;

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

    /// Returns whether the file has this top-level key or table, in any letter case.
    pub fn has(&self, key: &str) -> bool {
        let (root, _) = DeTable::parse_recoverable(&self.source);
        root.get_ref().keys().any(|present| present.get_ref().eq_ignore_ascii_case(key))
    }

    /// Parses the file. A typing mistake that has only one possible meaning is corrected first.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let mut source = self.source.replace('\u{A0}', "  ");
        for _ in 0..MAX_CORRECTIONS {
            let Err(error) = toml::from_str::<T>(&source) else { break };
            let Some((span, corrected)) = error.span().and_then(|span| {
                Some((span.clone(), correction(source.get(span)?, error.message())?))
            }) else {
                break;
            };
            source.replace_range(span, &corrected);
        }
        toml::from_str(&source)
            .map_err(|e| self.error_at(e.span(), explain_toml_error(e.message())))
    }

    /// Builds an error that points at the value under a path of keys and array indices. If that value
    /// is missing, the error points at its nearest parent.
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

/// Corrects a known word in the wrong letter case, or a number in quotes. The correction has the same
/// length in bytes, so that error positions stay valid.
fn correction(typed: &str, error_message: &str) -> Option<String> {
    let unquoted = typed.trim_matches(['"', '\'']);
    let corrected = if error_message.starts_with("unknown") {
        let known = error_message
            .split('`')
            .skip(3)
            .step_by(2)
            .find(|known| known.eq_ignore_ascii_case(unquoted))?;
        typed.replace(unquoted, known)
    } else {
        let expects_number = ["expected i64", "expected f64", "expected u8", "expected u16"]
            .iter()
            .any(|kind| error_message.ends_with(kind));
        (expects_number && unquoted.parse::<f64>().is_ok()).then(|| format!(" {unquoted} "))?
    };
    (corrected != typed && corrected.len() == typed.len()).then_some(corrected)
}

/// Adds the nearest known word to serde's "unknown field `x`, expected one of `a`, `b`".
pub fn explain_toml_error(message: &str) -> Text {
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
