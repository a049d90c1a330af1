//! This module converts between a table of fields and a record, which is a JSON object.

use std::fmt;

use serde_json::Value;

use super::field::Field;
use crate::base::hex;
use crate::base::text::{Text, printable, text};

pub(super) type Record = serde_json::Map<String, Value>;

/// The key that holds the memory that a record was decoded from.
///
/// The same values can be encoded in several ways (padding, exponents, forms of length), and a signature
/// covers the exact bytes. So encoding starts from this memory, and rewrites only the values that differ.
pub(super) const ORIGINAL: &str = "original";

/// The error that [`encode`](super::encode) and [`Layout::encode`](super::Layout::encode) return.
///
/// It names the key that is wrong and the cause. `Display` shows both in English, and
/// [`message`](Self::message) has them in Chinese too.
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

    /// Puts `outer` in front of the key's path, for an error inside a nested object.
    pub(super) fn inside(self, outer: &str) -> Self {
        match self.key.as_str() {
            "" => Self::new(outer, self.cause),
            inner => Self::new(&format!("{outer}.{inner}"), self.cause),
        }
    }

    /// Returns the path of the key that is wrong, such as `cylinder.serial` or `elements[0].code`.
    ///
    /// The path is empty if the error is about the whole record.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// Returns the key and the cause as one message, in English and Chinese.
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

/// Reads the fields into a record. Fields that extend past the end of the memory are omitted.
pub(super) fn read(fields: &[Field], memory: &[u8]) -> Record {
    let entry = |field: &Field| {
        let value = field.read(memory).filter(|value| field.appears_in_record(value))?;
        Some((field.key.to_owned(), value))
    };
    fields.iter().filter_map(entry).collect()
}

/// Stores a record's values in the image. `other_keys` are the further allowed keys, which the caller
/// handles.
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
    let Some(unknown_key) = record.keys().find(|key| !known.clone().any(|known| known == *key))
    else {
        return Ok(());
    };
    let nearest =
        known.min_by_key(|known| strsim::levenshtein(known, unknown_key)).unwrap_or_default();
    Err(EncodeError::new(
        unknown_key,
        text!("there is no such key; the nearest is `{nearest}`", nearest),
    ))
}

/// Returns the memory that the record was decoded from, if the record has the key [`ORIGINAL`].
pub(super) fn original(record: &Record) -> Result<Option<Vec<u8>>, EncodeError> {
    let parse = |value: &Value| {
        let cause = || text!("expected pairs of hexadecimal digits, found {value}", value);
        value.as_str().and_then(hex::parse).ok_or_else(|| EncodeError::new(ORIGINAL, cause()))
    };
    record.get(ORIGINAL).map(parse).transpose()
}

/// The memory that is being encoded.
pub(super) struct Image {
    pub bytes: Vec<u8>,
    is_original: bool,
}

impl Image {
    pub fn zeroed(size: usize) -> Self {
        Self { bytes: vec![0; size], is_original: false }
    }

    /// Starts from the record's original memory if it has one, and otherwise from `size` zero bytes.
    pub fn original_or_zeroed(record: &Record, size: usize) -> Result<Self, EncodeError> {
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
        if self.is_original && values_equal(&value, &present) {
            return Ok(());
        }
        field.write(&mut self.bytes, &value).map_err(|cause| EncodeError::new(field.key, cause))
    }
}

/// Compares two values, and treats 290 and 290.0 as equal. A record then encodes to the same bytes after a
/// JSON tool has rewritten its numbers.
pub fn values_equal(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len()
                && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| values_equal(a, b)))
        }
        _ if a.is_f64() || b.is_f64() => a.as_f64() == b.as_f64(),
        _ => a == b,
    }
}
