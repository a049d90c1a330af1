//! This module implements the variable structure of ISO 21007-2, clauses 4 to 6.

mod data_set;
mod element;
mod encode;
mod schemes;
mod search;

use serde_json::json;

use self::data_set::{DataSet, HEADER_BYTES, HEADER_NAME, is_terminator};
pub(super) use self::encode::encode;
use self::schemes::UN_NUMBER;
pub(super) use self::search::DataSetMatch;
use super::decoded::FormatContent;
use super::finding::{FindingCollector, ISO};
use super::record::Record;
use super::{Annotation, Decoded, EncodeError, Format, LengthUnit};
use crate::base::text::{Text, text};

// The keys of a record.
const ELEMENTS: &str = "elements";
const HEADER: &str = "header";
const LENGTH_UNIT: &str = "length_unit";
const START: &str = "start";

/// Decodes the memory's data set. Returns `None` if there is none.
pub(super) fn decode(memory: &[u8], required_unit: Option<LengthUnit>) -> Option<Decoded> {
    let start = search::start_in(memory)?;
    let mut set = DataSet::read(memory, start, required_unit);
    let mut collector = FindingCollector::new(ISO, memory);
    collector.findings.append(&mut set.findings);
    collector.part_names.append(&mut set.part_names);
    Some(Decoded::new(set, collector))
}

impl FormatContent for DataSet {
    fn format(&self) -> Option<Format> {
        Some(Format::Iso21007)
    }

    fn name(&self) -> &str {
        Format::Iso21007.name()
    }

    fn record(&self, memory: &[u8]) -> Record {
        let elements = self.elements.iter().map(|element| element.record(memory));
        let entries = [
            (START, (self.start != 0).then(|| json!(self.start))),
            (HEADER, self.header.map(|standard| json!(standard))),
            (LENGTH_UNIT, (self.unit == LengthUnit::Bits).then(|| json!(self.unit))),
            (ELEMENTS, Some(elements.collect())),
        ];
        entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    fn encode(&self, record: &Record) -> Result<Vec<u8>, EncodeError> {
        encode(record)
    }

    fn annotations(&self, memory: &[u8]) -> Vec<Annotation> {
        let header = self.header.map(|standard| Annotation {
            bytes: self.start..self.start + HEADER_BYTES,
            name: Text::label(HEADER_NAME),
            value: standard.to_string(),
            meaning: None,
        });
        let elements = self.elements.iter().flat_map(|element| element.annotations(memory));
        header.into_iter().chain(elements).collect()
    }

    fn decoding_notes(&self) -> Vec<Text> {
        let mut notes = Vec::new();
        if self.start != 0 {
            notes.push(text!("the data starts at offset {start}", start = self.start));
        }
        if self.depends_on_length_unit() {
            notes.push(match self.unit {
                LengthUnit::Octets => text!("lengths count octets"),
                LengthUnit::Bits => text!("lengths count bits"),
            });
        }
        let codes = self
            .elements
            .iter()
            .filter_map(|element| element.field(schemes::WIDE_MANUFACTURER[0].key));
        for code in codes {
            notes.push(text!("the manufacturer code has {width} bits", width = code.place.width));
        }
        notes
    }

    fn rulings(&self) -> Vec<&'static str> {
        let mut rulings = vec!["V3", "V13", "V14"];
        if self.depends_on_length_unit() {
            rulings.push("V1");
        }
        if self.header.is_some() {
            rulings.push("V4");
        }
        if self.start != 0 {
            rulings.push("V15");
        }
        for element in &self.elements {
            if let Some(scheme) = element.scheme {
                rulings.push(scheme.ruling);
            }
            if element.has_long_length() {
                rulings.push("V2");
            }
        }
        rulings
    }

    fn exercised(&self, _: &[u8]) -> Vec<&'static str> {
        let mut clauses = vec!["5.2", "6.1", "9.2"];
        if self.header.is_some() {
            clauses.push("4.5");
        }
        clauses.extend(self.elements.iter().flat_map(|element| element.clauses()));
        clauses
    }

    /// The terminator counts as used, because it must not be overwritten. If an element could not be read,
    /// the data may continue anywhere, so the whole memory counts as used.
    fn used_bytes(&self, memory: &[u8]) -> usize {
        match memory.get(self.end) {
            Some(&next) if !is_terminator(next) => memory.len(),
            _ => self.end + 1,
        }
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        let element = self.elements.iter().find(|element| element.identifies_cylinder())?;
        let parts: Option<Vec<_>> = element.fields.iter().map(|field| field.show(memory)).collect();
        Some(parts?.join("-")).filter(|_| element.has_valid_fields(memory))
    }

    fn un_number(&self, memory: &[u8]) -> Option<u16> {
        let field = self.elements.iter().find_map(|element| element.field(UN_NUMBER.key))?;
        field.place.bits_in(memory)?.number().try_into().ok().filter(|&number| number != 0)
    }
}
