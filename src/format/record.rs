//! A table of fields as a JSON object, both ways.

use std::fmt;

use serde_json::Value;

use super::field::Field;
use crate::base::hex;
use crate::base::text::{Text, printable, text};

pub(super) type Record = serde_json::Map<String, Value>;

/// The key of the memory that a record was decoded from. The same values can be spelled in several
/// ways (padding, exponents, forms of length), and a signature covers the spelling, so encoding
/// starts from this memory and rewrites only the values that differ.
pub(super) const ORIGINAL: &str = "original";

/// Why a record cannot be encoded.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EncodeError {
    key: String,
    cause: Text,
}

impl EncodeError {
    pub(super) fn new(key: &str, cause: Text) -> Self {
        Self { key: key.to_owned(), cause }
    }

    pub(super) fn missing(key: &str) -> Self {
        Self::new(key, text!("this key is missing"))
    }

    /// The same error, seen from the object that holds `outer`.
    pub(super) fn inside(self, outer: &str) -> Self {
        match self.key.as_str() {
            "" => Self::new(outer, self.cause),
            inner => Self::new(&format!("{outer}.{inner}"), self.cause),
        }
    }

    /// The path of the key at fault, such as `cylinder.serial`; empty for the record as a whole.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The key and the cause, in every language.
    pub fn message(&self) -> Text {
        match printable(&self.key).as_str() {
            "" => self.cause.clone(),
            key => text!("`{key}`: {cause}", key, cause = self.cause),
        }
    }
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message().en())
    }
}

impl std::error::Error for EncodeError {}

pub(super) fn object(value: &Value) -> Result<&Record, EncodeError> {
    let cause = || text!("expected an object, found {value}", value);
    value.as_object().ok_or_else(|| EncodeError::new("", cause()))
}

/// The values of the fields that the memory reaches.
pub(super) fn read(fields: &[Field], memory: &[u8]) -> Record {
    let entry = |field: &Field| {
        let value = field.read(memory).filter(|value| field.is_worth_showing(value))?;
        Some((field.key.to_owned(), value))
    };
    fields.iter().filter_map(entry).collect()
}

/// Stores a record's values. `other_keys` are those that the caller deals with.
pub(super) fn write(
    fields: &[Field],
    record: &Record,
    other_keys: &[&str],
    image: &mut Image,
) -> Result<(), EncodeError> {
    refuse_unknown_keys(
        record,
        fields.iter().map(|field| field.key).chain(other_keys.iter().copied()),
    )?;
    fields.iter().try_for_each(|field| image.write(field, record.get(field.key)))
}

pub(super) fn refuse_unknown_keys<'a>(
    record: &Record,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<(), EncodeError> {
    let Some(stray) = record.keys().find(|key| !known.clone().any(|known| known == *key)) else {
        return Ok(());
    };
    let nearest = known.min_by_key(|known| strsim::levenshtein(known, stray)).unwrap_or_default();
    Err(EncodeError::new(stray, text!("there is no such key; the nearest is `{nearest}`", nearest)))
}

/// The memory that the record was decoded from, if it says.
pub(super) fn original(record: &Record) -> Result<Option<Vec<u8>>, EncodeError> {
    let parse = |value: &Value| {
        let cause = || text!("expected pairs of hexadecimal digits, found {value}", value);
        value.as_str().and_then(hex::parse).ok_or_else(|| EncodeError::new(ORIGINAL, cause()))
    };
    record.get(ORIGINAL).map(parse).transpose()
}

/// Memory being encoded.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    is_original: bool,
}

impl Image {
    pub fn zeroed(size: usize) -> Self {
        Self { bytes: vec![0; size], is_original: false }
    }

    /// The record's original memory, or else `size` zeros.
    pub fn beneath(record: &Record, size: usize) -> Result<Self, EncodeError> {
        Ok(match original(record)? {
            Some(bytes) => Self { bytes, is_original: true },
            None => Self::zeroed(size),
        })
    }

    fn write(&mut self, field: &Field, given: Option<&Value>) -> Result<(), EncodeError> {
        let Some(present) = field.read(&self.bytes) else {
            let cause = || text!("the original memory ends before this field");
            return given.map_or(Ok(()), |_| Err(EncodeError::new(field.key, cause())));
        };
        let value = given.cloned().or_else(|| field.default_value());
        let value = value.ok_or_else(|| EncodeError::missing(field.key))?;
        if self.is_original && same(&value, &present) {
            return Ok(());
        }
        field.write(&mut self.bytes, &value).map_err(|cause| EncodeError::new(field.key, cause))
    }
}

/// Equality for which 290 is 290.0, so that a record keeps its bytes through any JSON tool.
pub fn same(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| same(a, b)))
        }
        _ if a.is_f64() || b.is_f64() => a.as_f64() == b.as_f64(),
        _ => a == b,
    }
}
