//! The one declaration of a field, from which it is judged, read, written and annotated.

use serde_json::Value;

use super::Annotation;
use super::bits::{Bits, Place};
use super::coding::Coding;
use super::finding::{Flaw, Judge};
use crate::base::text::{Text, printable, text};

#[derive(Debug, Clone, Copy)]
pub struct Field<'a> {
    /// The key in a record.
    pub key: &'a str,
    /// The name for people, in English.
    pub name: &'a str,
    pub place: Place,
    pub coding: &'static dyn Coding,
    pub clause: &'static str,
    /// Whether the width is only a minimum, and the field takes what room its element has.
    pub stretches: bool,
    rule: Option<fn(Bits) -> Option<Flaw>>,
    meaning: fn(Bits) -> Option<Text>,
    /// As JSON text, which a constant can hold.
    default: Option<&'a str>,
    quiet: bool,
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
            stretches: false,
            rule: None,
            meaning: |_| None,
            default: None,
            quiet: false,
        }
    }

    /// Allows fewer values than the coding can spell.
    pub const fn rule(self, rule: fn(Bits) -> Option<Flaw>) -> Self {
        Self { rule: Some(rule), ..self }
    }

    /// Explains the value in the annotated dump.
    pub const fn meaning(self, meaning: fn(Bits) -> Option<Text>) -> Self {
        Self { meaning, ..self }
    }

    /// Lets a record leave the key out.
    pub const fn default(self, json: &'a str) -> Self {
        Self { default: Some(json), ..self }
    }

    /// Keeps the key out of a decoded record while it holds its default.
    pub const fn quiet(self) -> Self {
        Self { quiet: true, ..self }
    }

    pub const fn coded_as(self, coding: &'static dyn Coding) -> Self {
        Self { coding, ..self }
    }

    pub const fn stretching(self) -> Self {
        Self { stretches: true, ..self }
    }

    pub fn default_value(&self) -> Option<Value> {
        serde_json::from_str(self.default?).ok()
    }

    pub fn is_worth_showing(&self, value: &Value) -> bool {
        !self.quiet || self.default_value().as_ref() != Some(value)
    }

    /// `None` if the memory ends first.
    pub fn read(&self, memory: &[u8]) -> Option<Value> {
        Some(self.coding.read(self.place.bits_in(memory)?))
    }

    /// The value as it is shown to people, safe for a terminal.
    pub fn show(&self, memory: &[u8]) -> Option<String> {
        Some(match self.read(memory)? {
            Value::Null => String::new(),
            Value::String(words) => printable(&words).replace('\n', "\\n"),
            other => other.to_string(),
        })
    }

    /// The gravest flaw of the field. One that the memory does not reach has none.
    #[inline]
    pub fn flaw(&self, memory: &[u8]) -> Option<Flaw> {
        let bits = self.place.bits_in(memory)?;
        match self.coding.check(bits) {
            Some(flaw) if flaw.is_error() => Some(flaw),
            lesser => self.rule.and_then(|rule| rule(bits)).or(lesser),
        }
    }

    /// Whether the memory holds the field, and without an error.
    pub fn is_sound(&self, memory: &[u8]) -> bool {
        self.place.bits_in(memory).is_some()
            && self.flaw(memory).is_none_or(|flaw| !flaw.is_error())
    }

    pub fn judge(&self, judge: &mut Judge) {
        if let Some(flaw) = self.flaw(judge.memory) {
            self.report(judge, flaw);
        }
    }

    pub fn report(&self, judge: &mut Judge, flaw: Flaw) {
        judge.report_at(self.clause, self.name, self.place.offsets(), flaw);
    }

    /// Stores `value`, unless it does not fit or would be judged an error.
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
