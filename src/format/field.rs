//! A [`Field`] declares one field of a format. Each format is a table of such fields.
//!
//! A field names its coding. Checking, decoding, encoding and the annotated dump all use this one
//! declaration.

use serde_json::Value;

use super::Annotation;
use super::bits::{Bits, Place};
use super::coding::Coding;
use super::finding::{FindingCollector, Flaw};
use crate::base::text::{Text, printable, text};

#[derive(Debug, Clone, Copy)]
pub struct Field<'a> {
    /// The field's key in a record.
    pub key: &'a str,
    /// The English name that users see.
    pub name: &'a str,
    pub place: Place,
    pub coding: &'static dyn Coding,
    pub clause: &'static str,
    /// Whether the width is only a minimum, so that the field grows to fill its element.
    pub has_variable_width: bool,
    rule: Option<fn(Bits) -> Option<Flaw>>,
    meaning: fn(Bits) -> Option<Text>,
    /// The default value. It is JSON text, so that a constant can hold it.
    default: Option<&'a str>,
    omits_default: bool,
}

impl<'a> Field<'a> {
    pub const fn new(
        key: &'a str,
        name: &'a str,
        place: Place,
        coding: &'static dyn Coding,
        clause: &'static str,
    ) -> Self {
        Self {
            key,
            name,
            place,
            coding,
            clause,
            has_variable_width: false,
            rule: None,
            meaning: |_| None,
            default: None,
            omits_default: false,
        }
    }

    /// Adds a rule that rejects or warns about some of the values that the coding can represent.
    pub const fn rule(self, rule: fn(Bits) -> Option<Flaw>) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// Adds a function that explains the value in the annotated dump.
    pub const fn meaning(self, meaning: fn(Bits) -> Option<Text>) -> Self {
        Self { meaning, ..self }
    }

    /// Sets the value that is encoded if a record does not have the key.
    pub const fn default(self, json: &'a str) -> Self {
        Self { default: Some(json), ..self }
    }

    /// Omits the key from a decoded record if the field holds its default.
    pub const fn omit_if_default(self) -> Self {
        Self { omits_default: true, ..self }
    }

    pub const fn coded_as(self, coding: &'static dyn Coding) -> Self {
        Self { coding, ..self }
    }

    pub const fn variable_width(self) -> Self {
        Self { has_variable_width: true, ..self }
    }

    pub fn default_value(&self) -> Option<Value> {
        serde_json::from_str(self.default?).ok()
    }

    pub fn appears_in_record(&self, value: &Value) -> bool {
        !self.omits_default || self.default_value().as_ref() != Some(value)
    }

    /// Returns the field's value, or `None` if the memory is too short.
    pub fn read(&self, memory: &[u8]) -> Option<Value> {
        Some(self.coding.read(self.place.bits_in(memory)?))
    }

    /// Returns the value as users see it, with control characters escaped.
    pub fn show(&self, memory: &[u8]) -> Option<String> {
        Some(match self.read(memory)? {
            Value::Null => String::new(),
            Value::String(words) => printable(&words).replace('\n', "\\n"),
            other => other.to_string(),
        })
    }

    /// Returns the most serious flaw of the field. A field that extends past the end of the memory has no
    /// flaw.
    #[inline]
    pub fn flaw(&self, memory: &[u8]) -> Option<Flaw> {
        let bits = self.place.bits_in(memory)?;
        match self.coding.check(bits) {
            Some(flaw) if flaw.is_error() => Some(flaw),
            warning => self.rule.and_then(|rule| rule(bits)).or(warning),
        }
    }

    /// Whether the memory holds the whole field, and the field has no error.
    pub fn is_valid(&self, memory: &[u8]) -> bool {
        self.place.bits_in(memory).is_some()
            && self.flaw(memory).is_none_or(|flaw| !flaw.is_error())
    }

    /// Returns the field's clause, unless the memory ends before the field does.
    pub fn clause_if_in(&self, memory: &[u8]) -> Option<&'static str> {
        self.place.bits_in(memory).map(|_| self.clause)
    }

    pub fn judge(&self, collector: &mut FindingCollector) {
        if let Some(flaw) = self.flaw(collector.memory) {
            self.report(collector, flaw);
        }
    }

    pub fn report(&self, collector: &mut FindingCollector, flaw: Flaw) {
        collector.report_at(self.clause, self.name, self.place.offsets(), flaw);
    }

    /// Stores `value`. Returns an error if the value does not fit, or if decoding it would find an error.
    pub fn write(&self, memory: &mut [u8], value: &Value) -> Result<(), Text> {
        let width = self.place.width;
        self.place
            .put(memory, &self.coding.write(value, width)?)
            .ok_or_else(|| text!("{value} does not fit in {width} bits", value, width))?;
        match self.flaw(memory) {
            Some(flaw) if flaw.is_error() => Err(flaw.problem()),
            _ => Ok(()),
        }
    }

    pub fn annotate(&self, memory: &[u8]) -> Option<Annotation> {
        let bits = self.place.bits_in(memory)?;
        let meaning = match self.coding.read(bits) {
            Value::Null => Some(text!("not set")),
            _ => (self.meaning)(bits),
        };
        let (bytes, name) = (self.place.offsets(), Text::label(self.name));
        Some(Annotation { bytes, name, value: self.show(memory)?, meaning })
    }
}
