//! This module reads one element of a data set: an identifier, a length, and the fields of its scheme.

use std::ops::Range;

use super::schemes::{
    ACCESSORIES, LONG_PACKAGE, MANUFACTURER, OPAQUE, PACKAGE, Scheme, TEST_PRESSURE,
    WIDE_MANUFACTURER, WORKING_PRESSURE,
};
use crate::base::hex;
use crate::base::text::{Text, label, text};
use crate::format::bits::Place;
use crate::format::coding::Scaled;
use crate::format::field::Field;
use crate::format::finding::{FindingCollector, Flaw};
use crate::format::record::{self, Record};
use crate::format::{Annotation, Finding, LengthUnit};

/// In a record, an element has the key `scheme`. If Table 1 does not list its first octet, it has the key
/// `identifier` instead.
pub const SCHEME: &str = "scheme";
pub const IDENTIFIER: &str = "identifier";
/// This first octet of a length means that the length is in the next two octets (ruling V2).
pub const LONG_FORM: u8 = 0x82;

#[derive(Debug)]
pub struct Element {
    pub identifier: u8,
    pub scheme: Option<&'static Scheme>,
    /// The offsets of the whole element.
    pub bytes: Range<usize>,
    /// The offset of the data, after the identifier and the length.
    data_start: usize,
    /// The length as the tag states it.
    count: usize,
    unit: LengthUnit,
    /// The fields, with their actual places in the memory.
    pub fields: Vec<Field<'static>>,
}

/// Returns the unit of this scheme's length, on a tag that uses `unit` (ruling V1).
pub fn length_unit_for(scheme: Option<&Scheme>, unit: LengthUnit) -> LengthUnit {
    if scheme.is_some_and(Scheme::may_count_bits) { unit } else { LengthUnit::Octets }
}

/// Places the fields one after another from bit `start`. The variable-width field gets `extra` more bits.
pub fn lay_out(form: &[Field<'static>], mut start: usize, extra: usize) -> Vec<Field<'static>> {
    let mut fields = form.to_vec();
    for field in &mut fields {
        field.place = Place::bits(
            start,
            field.place.width + if field.has_variable_width { extra } else { 0 },
        );
        start = field.place.end();
    }
    fields
}

pub fn min_width(form: &[Field]) -> usize {
    form.iter().map(|field| field.place.width).sum()
}

impl Element {
    /// Reads and checks the element at `start`. Returns `None` if its length is invalid or the memory ends
    /// inside it.
    pub fn read(collector: &mut FindingCollector, start: usize, unit: LengthUnit) -> Option<Self> {
        let memory = collector.memory;
        let identifier = memory[start];
        let scheme = Scheme::by_identifier(identifier);
        let unit = length_unit_for(scheme, unit);
        let (count, data_start) = match (unit, &memory[start + 1..]) {
            (LengthUnit::Bits, &[count, ..]) | (_, &[count @ ..0x80, ..]) => {
                (count.into(), start + 2)
            }
            (_, &[LONG_FORM, high, low, ..]) => (u16::from_be_bytes([high, low]).into(), start + 4),
            // The memory ends inside the length, which is reported below.
            (_, [] | [LONG_FORM, ..]) => (0, memory.len() + 1),
            _ => {
                let problem = text!("a length of 80h or more must have the form 82 hh ll");
                let flaw = Flaw::error("bad-length", problem).with_ruling("V2");
                collector.report_at("5.2.3", scheme_name(scheme), start..start + 2, flaw);
                return None;
            }
        };
        let octets = if unit == LengthUnit::Bits { usize::div_ceil(count, 8) } else { count };
        let bytes = start..data_start + octets;
        if bytes.end > memory.len() {
            let problem = text!(
                "the element runs past the end of the memory: it needs at least {needs} bytes, and there are {has}",
                needs = bytes.len(),
                has = memory.len() - start
            );
            let flaw = Flaw::error(Finding::SHORT_MEMORY, problem).with_ruling("V3");
            collector.report_at("5.2.4", scheme_name(scheme), start..memory.len(), flaw);
            return None;
        }
        let mut element =
            Self { identifier, scheme, bytes, data_start, count, unit, fields: Vec::new() };
        element.fields = element
            .place_fields(collector)
            .unwrap_or_else(|| lay_out(OPAQUE, data_start * 8, octets * 8));
        element.fields.iter().for_each(|field| field.judge(collector));
        element.judge_pressures(collector);
        element.judge_padding(collector);
        Some(element)
    }

    /// Places the scheme's fields in the memory. If the scheme is unknown or the length does not suit it,
    /// reports a finding and returns `None`.
    fn place_fields(&self, collector: &mut FindingCollector) -> Option<Vec<Field<'static>>> {
        let Some(scheme) = self.scheme else {
            let problem = text!("Table 1 has no such identifier; the data is kept as bytes");
            self.report(collector, Flaw::warning("unknown-scheme", problem).with_ruling("V11"));
            return None;
        };
        if (scheme.number, self.unit, self.count) == (PACKAGE, LengthUnit::Bits, 0x44) {
            let problem = text!("the length is 68 bits, and the fields have 60");
            self.report(collector, Flaw::warning("odd-length", problem).with_ruling("V9"));
        }
        let (form, width) = self.form(scheme, collector.memory);
        let extra = width.checked_sub(min_width(form)).filter(|&extra| can_widen(form, extra));
        if extra.is_none() {
            let count = self.count;
            let problem = match self.unit {
                LengthUnit::Octets => text!("this scheme cannot be {count} octets long", count),
                LengthUnit::Bits => text!("this scheme cannot be {count} bits long", count),
            };
            let problem = Text::clauses([problem, allowed_lengths(scheme, form)]);
            self.report(collector, Flaw::error("bad-length", problem).with_ruling(scheme.ruling));
        }
        Some(lay_out(form, self.data_start * 8, extra?))
    }

    /// Chooses the form of the scheme that matches the length. Returns its fields and the number of bits
    /// that they must fill (rulings V7, V9, V11).
    fn form(&self, scheme: &Scheme, memory: &[u8]) -> (&'static [Field<'static>], usize) {
        use LengthUnit::{Bits, Octets};
        let data = &memory[self.data_start..self.bytes.end];
        let width = if self.unit == Bits { self.count } else { self.count * 8 };
        match (scheme.number, self.unit, width) {
            (MANUFACTURER, Bits, _) if width % 8 == 1 => (WIDE_MANUFACTURER, width),
            (MANUFACTURER, Octets, _) if matches!(data.last(), Some(0x00 | 0x80)) => {
                (WIDE_MANUFACTURER, width - 7)
            }
            (PACKAGE, _, 72) => (LONG_PACKAGE, width),
            (PACKAGE, Octets, 64) | (PACKAGE, Bits, 0x44) => (scheme.fields, 60),
            (ACCESSORIES, ..) => (OPAQUE, data.len() * 8),
            _ => (scheme.fields, width),
        }
    }

    fn judge_pressures(&self, collector: &mut FindingCollector) {
        let bar = |declared: Field| {
            let field = self.field(declared.key)?;
            Some((field, Scaled::SIGNED.quantity(field.place.bits_in(collector.memory)?.number())))
        };
        if let (Some((_, working)), Some((field, test))) =
            (bar(WORKING_PRESSURE), bar(TEST_PRESSURE))
            && test <= working
        {
            let problem =
                text!("{test} bar is not above the working pressure, {working} bar", test, working);
            field.report(collector, Flaw::warning("low-test-pressure", problem).with_ruling("V14"));
        }
    }

    fn judge_padding(&self, collector: &mut FindingCollector) {
        let start = self.fields.last().map_or(self.data_start * 8, |field| field.place.end());
        let padding = Place::bits(start, self.bytes.end * 8 - start);
        if padding.bits_in(collector.memory).is_some_and(|bits| bits.number() != 0) {
            let problem = text!("the bits after the last field are not zero");
            let flaw = Flaw::warning("padding-in-use", problem).with_ruling("V1");
            collector.report_at("5.2.4", scheme_name(self.scheme), padding.offsets(), flaw);
        }
    }

    /// Reports a flaw of the identifier or the length.
    pub fn report(&self, collector: &mut FindingCollector, flaw: Flaw) {
        let clause = self.scheme.map_or("6.1", |scheme| scheme.clause);
        collector.report_at(
            clause,
            scheme_name(self.scheme),
            self.bytes.start..self.data_start,
            flaw,
        );
    }

    pub fn field(&self, key: &str) -> Option<&Field<'static>> {
        self.fields.iter().find(|field| field.key == key)
    }

    /// Returns the clauses that the element was checked against.
    pub fn clauses(&self) -> impl Iterator<Item = &'static str> {
        let fields = self.fields.iter().map(|field| field.clause);
        self.scheme.map(|scheme| scheme.clause).into_iter().chain(fields)
    }

    pub fn has_long_length(&self) -> bool {
        self.data_start - self.bytes.start > 2
    }

    pub fn identifies_cylinder(&self) -> bool {
        self.scheme.is_some_and(Scheme::identifies_cylinder)
    }

    /// Whether the data was read as fields, and none of them has an error.
    pub fn has_valid_fields(&self, memory: &[u8]) -> bool {
        self.field(OPAQUE[0].key).is_none()
            && self.fields.iter().all(|field| field.is_valid(memory))
    }

    pub fn record(&self, memory: &[u8]) -> Record {
        let (key, number) =
            self.scheme.map_or((IDENTIFIER, self.identifier), |scheme| (SCHEME, scheme.number));
        [(key.to_owned(), number.into())]
            .into_iter()
            .chain(record::read(&self.fields, memory))
            .collect()
    }

    pub fn annotations(&self, memory: &[u8]) -> impl Iterator<Item = Annotation> {
        let count = self.count;
        let heading = Annotation {
            bytes: self.bytes.start..self.data_start,
            name: Text::label(scheme_name(self.scheme)),
            value: hex::compact(&[self.identifier]),
            meaning: Some(match self.unit {
                LengthUnit::Octets if count == 1 => text!("1 octet"),
                LengthUnit::Octets => text!("{count} octets", count),
                LengthUnit::Bits => text!("{count} bits", count),
            }),
        };
        let present = self.fields.iter().filter(|field| field.place.width > 0);
        [heading].into_iter().chain(present.filter_map(move |field| field.annotate(memory)))
    }
}

fn scheme_name(scheme: Option<&Scheme>) -> &'static str {
    scheme.map_or(label!("Unknown scheme"), |scheme| scheme.name)
}

/// Says which lengths a scheme's data may have.
fn allowed_lengths(scheme: &Scheme, form: &[Field]) -> Text {
    let bits = min_width(form);
    match form.iter().find(|field| field.has_variable_width) {
        _ if scheme.number == PACKAGE => text!("it must have 60 or 72 bits, in 8 or 9 octets"),
        Some(field) if field.place.width > 0 => text!("it must have at least {bits} bits", bits),
        Some(_) => text!("it must have {bits} bits, and then whole octets of text", bits),
        None => text!("it must have {bits} bits", bits),
    }
}

/// Whether the form can be `extra` bits wider than its minimum. Text and plain bytes, which are declared
/// with width 0, grow by whole octets. A number grows by any number of bits.
fn can_widen(form: &[Field], extra: usize) -> bool {
    match form.iter().find(|field| field.has_variable_width) {
        Some(field) => field.place.width > 0 || extra.is_multiple_of(8),
        None => extra == 0,
    }
}
