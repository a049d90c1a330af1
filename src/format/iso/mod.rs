//! The variable structure of ISO 21007-2, clauses 4 to 6.

mod data_set;
mod element;
mod encode;
mod schemes;
mod sighting;

use serde_json::json;

use self::data_set::{DataSet, HEADER_BYTES, HEADER_NAME, is_terminator};
pub(super) use self::encode::encode;
use self::schemes::UN_NUMBER;
pub(super) use self::sighting::Sighting;
use super::decoded::Content;
use super::finding::{ISO, Judge};
use super::record::Record;
use super::{Annotation, Decoded, EncodeError, Format, LengthUnit};
use crate::base::text::{Text, text};

// The keys of a record.
const ELEMENTS: &str = "elements";
const HEADER: &str = "header";
const LENGTH_UNIT: &str = "length_unit";
const START: &str = "start";

pub(super) fn decode(memory: &[u8], pinned: Option<LengthUnit>) -> Decoded {
    let Some(start) = sighting::start_in(memory) else {
        return Decoded::no_data(memory, Some(Format::Iso21007));
    };
    let mut set = DataSet::read(memory, start, pinned);
    let mut judge = Judge::new(ISO, memory);
    judge.findings.append(&mut set.findings);
    Decoded::new(set, judge)
}

impl Content for DataSet {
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

    fn readings(&self) -> Vec<Text> {
        let start = (self.start != 0)
            .then(|| text!("the data starts at offset {start}", start = self.start));
        let unit = self.shows_unit().then(|| match self.unit {
            LengthUnit::Octets => text!("lengths count octets"),
            LengthUnit::Bits => text!("lengths count bits"),
        });
        let codes = self
            .elements
            .iter()
            .filter_map(|element| element.field(schemes::WIDE_MANUFACTURER[0].key));
        let code_widths = codes
            .map(|code| text!("the manufacturer code has {width} bits", width = code.place.width));
        start.into_iter().chain(unit).chain(code_widths).collect()
    }

    fn rulings(&self) -> Vec<&'static str> {
        let mut rulings = vec!["V3", "V13", "V14"];
        rulings.extend(self.shows_unit().then_some("V1"));
        rulings.extend(self.header.map(|_| "V4"));
        rulings.extend((self.start != 0).then_some("V15"));
        for element in &self.elements {
            rulings.extend(element.scheme.map(|scheme| scheme.ruling));
            rulings.extend(element.has_long_length().then_some("V2"));
        }
        rulings
    }

    /// The terminator must stay. A broken chain may go on anywhere, so it leaves nothing free.
    fn used_bytes(&self, memory: &[u8]) -> usize {
        match memory.get(self.end) {
            Some(&next) if !is_terminator(next) => memory.len(),
            _ => self.end + 1,
        }
    }

    fn cylinder_code(&self, memory: &[u8]) -> Option<String> {
        let element = self.elements.iter().find(|element| element.identifies_cylinder())?;
        let parts: Option<Vec<_>> = element.fields.iter().map(|field| field.show(memory)).collect();
        Some(parts?.join("-")).filter(|_| element.is_understood(memory))
    }

    fn un_number(&self, memory: &[u8]) -> Option<u16> {
        let field = self.elements.iter().find_map(|element| element.field(UN_NUMBER.key))?;
        field.place.bits_in(memory)?.number().try_into().ok().filter(|&number| number != 0)
    }
}
