//! This module implements a user's own fixed-length format (ISO 21007-2 clause 7), described in TOML.

mod file;

use std::sync::Arc;

use serde_json::Value;

pub use self::file::LayoutError;
pub(crate) use self::file::LayoutParseError;
use self::file::{ItemType, LayoutItem};
use super::decoded::FormatContent;
use super::field::Field;
use super::finding::{FindingCollector, Flaw, ISO};
use super::record::{self, Image, ORIGINAL, Record};
use super::{Annotation, Decoded, EncodeError, Format};

/// A fixed-length tag format of your own, as ISO 21007-2 clause 7 allows.
///
/// Describe the format in TOML and load it with [`Layout::parse`]. To decode with it, set
/// [`Options::layout`](super::Options::layout). Cloning a layout is cheap.
///
/// # Examples
///
/// ```
/// use serde_json::json;
/// use tagproof::format::{Layout, Options, decode};
///
/// let layout = Layout::parse(
///     r#"
///     name = "acme"
///
///     [[items]]
///     item = 1
///     name = "serial"
///     type = "ascii"
///     offset = 0
///     length = 48
///     "#,
/// )?;
/// let memory = layout.encode(&json!({"serial": "AB12"}))?;
/// assert_eq!(memory, b"AB12  ");
///
/// let mut options = Options::default();
/// options.layout = Some(layout);
/// assert_eq!(decode(&memory, None, &options).record()["serial"], "AB12");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Layout {
    name: Arc<str>,
    /// The items, in memory order.
    items: Arc<[LayoutItem]>,
}

impl Layout {
    /// Parses and validates the text of a layout file.
    ///
    /// The file has a `name` and a list of `items`. Each item has a number (`item`), a `name`, a `type`
    /// (`ascii`, `binary` or `decimal`), and an `offset` and a `length` in bits. `docs/formats.md` in the
    /// repository also describes the optional keys `default`, `constant` and `identifies`.
    ///
    /// # Errors
    ///
    /// Returns an error if the text is not TOML of this form, if a name or a length is not allowed, if
    /// items overlap or have the same name or number, or if a default does not fit its item.
    pub fn parse(toml: &str) -> Result<Self, LayoutError> {
        Ok(Self::read(toml)?)
    }

    pub(crate) fn read(toml: &str) -> Result<Self, LayoutParseError> {
        let (name, items) = file::parse(toml)?;
        Ok(Self { name: name.into(), items: items.into() })
    }

    /// Encodes a record as tag memory. The keys of the record are the names of the items.
    ///
    /// An item that is missing from the record gets its default.
    ///
    /// # Errors
    ///
    /// Returns an error if a key is unknown, if an item without a default is missing, if a value does not
    /// fit its item, or if a constant item is given another value.
    pub fn encode(&self, record: &Value) -> Result<Vec<u8>, EncodeError> {
        FormatContent::encode(self, record::object(record)?)
    }

    pub(super) fn decode(&self, memory: &[u8]) -> Decoded {
        let mut collector = FindingCollector::new(ISO, memory);
        if memory.len() < self.size() {
            collector.report("7.2.3", Flaw::short_memory(memory.len(), self.size()));
        }
        for item in self.items.iter() {
            let field = item.field();
            if let Some(flaw) = item.constant_mismatch(memory).or_else(|| field.flaw(memory)) {
                field.report(&mut collector, flaw);
            }
        }
        Decoded::new(self.clone(), collector)
    }

    fn size(&self) -> usize {
        self.items.last().map_or(0, |item| item.field().place.offsets().end)
    }

    fn fields(&self) -> Vec<Field<'_>> {
        self.items.iter().map(LayoutItem::field).collect()
    }
}

impl FormatContent for Layout {
    fn format(&self) -> Option<Format> {
        None
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn record(&self, memory: &[u8]) -> Record {
        record::read(&self.fields(), memory)
    }

    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError> {
        let mut image = Image::original_or_zeroed(record, self.size())?;
        let before = image.bytes.clone();
        let mut values = record.clone();
        for item in self.items.iter().filter(|item| item.field().place.bits_in(&before).is_some()) {
            if let Some(default) = &item.default {
                values.entry(item.field().key).or_insert_with(|| default.get_ref().clone());
            }
        }
        record::write(&self.fields(), &values, &[ORIGINAL], &mut image)?;
        for item in self.items.iter() {
            let field = item.field();
            let is_kept =
                record.contains_key(ORIGINAL) && field.read(&before) == field.read(&image.bytes);
            if let Some(flaw) = item.constant_mismatch(&image.bytes).filter(|_| !is_kept) {
                return Err(EncodeError::new(field.key, flaw.problem()));
            }
        }
        Ok(image.bytes)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        self.fields().iter().filter_map(|field| field.annotate(memory)).collect()
    }

    fn rulings(&self) -> Vec<&'static str> {
        let ruling = |item: &LayoutItem| match item.r#type {
            ItemType::Ascii => Some("V12"),
            ItemType::Binary => None,
            ItemType::Decimal => Some("F2"),
        };
        self.items.iter().filter_map(ruling).collect()
    }

    fn exercised(&self, _: &[u8]) -> Vec<&'static str> {
        let mut clauses = vec!["7.2.3", "9.2"];
        if self.items.iter().any(|item| item.identifies) {
            clauses.push("4.4");
        }
        clauses
    }

    fn used_bytes(&self, _: &[u8]) -> usize {
        self.size()
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        let fields = self.items.iter().filter(|item| item.identifies).map(LayoutItem::field);
        let parts = fields.map(|field| field.show(memory).filter(|_| field.is_valid(memory)));
        let parts: Vec<_> = parts.collect::<Option<_>>()?;
        parts.iter().any(|part| !part.is_empty()).then(|| parts.join("/"))
    }
}
