//! A user's own fixed-length format (ISO 21007-2 clause 7), described in TOML.

mod file;

use std::sync::Arc;

use serde_json::Value;

pub use self::file::LayoutError;
pub(crate) use self::file::Mistake;
use self::file::{Item, Type};
use super::decoded::Content;
use super::field::Field;
use super::finding::{Flaw, ISO, Judge};
use super::record::{self, Image, ORIGINAL, Record};
use super::{Annotation, Decoded, EncodeError, Format};

/// A fixed-length format, checked for sense.
#[derive(Debug, Clone)]
pub struct Layout {
    name: Arc<str>,
    /// In the order of the memory.
    items: Arc<[Item]>,
}

impl Layout {
    /// Reads a layout file; `docs/formats.md` describes it.
    ///
    /// # Errors
    ///
    /// The file is not such TOML, items overlap or repeat, or a default does not fit its item.
    pub fn parse(toml: &str) -> Result<Self, LayoutError> {
        Ok(Self::read(toml)?)
    }

    pub(crate) fn read(toml: &str) -> Result<Self, Mistake> {
        let (name, items) = file::parse(toml)?;
        Ok(Self { name: name.into(), items: items.into() })
    }

    /// The memory that holds `record`, whose keys are the names of the items.
    ///
    /// # Errors
    ///
    /// As for [`encode`](super::encode).
    pub fn encode(&self, record: &Value) -> Result<Vec<u8>, EncodeError> {
        Content::encode(self, record::object(record)?)
    }

    pub(super) fn decode(&self, memory: &[u8]) -> Decoded {
        let mut judge = Judge::new(ISO, memory);
        if memory.len() < self.size() {
            judge.report("7.2.3", Flaw::short_memory(memory.len(), self.size()));
        }
        for item in self.items.iter() {
            let field = item.field();
            if let Some(flaw) = item.broken_constant(memory).or_else(|| field.flaw(memory)) {
                field.report(&mut judge, flaw);
            }
        }
        Decoded::new(self.clone(), judge)
    }

    fn size(&self) -> usize {
        self.items.last().map_or(0, |item| item.field().place.offsets().end)
    }

    fn fields(&self) -> Vec<Field<'_>> {
        self.items.iter().map(Item::field).collect()
    }
}

impl Content for Layout {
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
        let mut image = Image::beneath(record, self.size())?;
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
            if let Some(flaw) = item.broken_constant(&image.bytes).filter(|_| !is_kept) {
                return Err(EncodeError::new(field.key, flaw.problem()));
            }
        }
        Ok(image.bytes)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        self.fields().iter().filter_map(|field| field.annotate(memory)).collect()
    }

    fn rulings(&self) -> Vec<&'static str> {
        let ruling = |item: &Item| match item.r#type {
            Type::Ascii => Some("V12"),
            Type::Binary => None,
            Type::Decimal => Some("F2"),
        };
        self.items.iter().filter_map(ruling).collect()
    }

    fn used_bytes(&self, _: &[u8]) -> usize {
        self.size()
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        let fields = self.items.iter().filter(|item| item.identifies).map(Item::field);
        let parts = fields.map(|field| field.show(memory).filter(|_| field.is_sound(memory)));
        let parts: Vec<_> = parts.collect::<Option<_>>()?;
        parts.iter().any(|part| !part.is_empty()).then(|| parts.join("/"))
    }
}
