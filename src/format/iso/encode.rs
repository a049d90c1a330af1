//! This module encodes a record as an ISO 21007-2 data set.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::data_set::{DataSet, OBJECT_IDENTIFIER, STARTS, is_terminator};
use super::element::{IDENTIFIER, LONG_FORM, SCHEME, lay_out, length_unit_for, min_width};
use super::schemes::{
    LONG_PACKAGE, MANUFACTURER, OPAQUE, PACKAGE, Scheme, TEST_PRESSURE, WIDE_MANUFACTURER,
};
use super::search::start_in;
use super::{ELEMENTS, HEADER, LENGTH_UNIT, START};
use crate::base::text::{Text, text};
use crate::format::coding::whole_number;
use crate::format::field::Field;
use crate::format::record::{self, Image, ORIGINAL, Record};
use crate::format::{EncodeError, LengthUnit};

pub fn encode(record: &Record) -> Result<Vec<u8>, EncodeError> {
    record::refuse_unknown_keys(
        record,
        [ELEMENTS, HEADER, LENGTH_UNIT, START, ORIGINAL].into_iter(),
    )?;
    let elements: Vec<Value> =
        setting(record, ELEMENTS)?.ok_or_else(|| EncodeError::missing(ELEMENTS))?;
    let unit = setting(record, LENGTH_UNIT)?.unwrap_or(LengthUnit::Octets);
    let start = setting(record, START)?.unwrap_or(0);
    if !STARTS.contains(&start) {
        return Err(EncodeError::new(START, text!("a data set starts at offset 0, 64 or 128")));
    }
    let original = record::original(record)?.unwrap_or_default();
    let original_set = start_in(&original).map(|start| DataSet::read(&original, start, Some(unit)));
    if elements.is_empty() && original_set.is_none() {
        return Err(EncodeError::new(ELEMENTS, text!("there must be at least one element")));
    }

    let mut memory = match &original_set {
        Some(original_set) if original_set.start == start => original[..start].to_vec(),
        _ => vec![0; start],
    };
    if let Some(standard) = setting::<u16>(record, HEADER)? {
        memory.extend(OBJECT_IDENTIFIER.into_iter().chain(standard.to_be_bytes()));
    }
    for (index, values) in elements.iter().enumerate() {
        let unchanged = original_set
            .as_ref()
            .filter(|original_set| original_set.unit == unit)
            .and_then(|original_set| original_set.elements.get(index))
            .filter(|element| record::values_equal(values, &element.record(&original).into()));
        memory.extend(match unchanged {
            Some(element) => original[element.bytes.clone()].to_vec(),
            None => encode_element(values, unit)
                .map_err(|error| error.inside(&format!("{ELEMENTS}[{index}]")))?,
        });
    }
    if let Some(original_set) = &original_set {
        memory.extend_from_slice(&original[original_set.end..]);
    }
    Ok(memory)
}

/// Reads the value of a key that is not a field, such as `start` or `scheme`.
fn setting<T: DeserializeOwned>(record: &Record, key: &str) -> Result<Option<T>, EncodeError> {
    let given = record.get(key).unwrap_or(&Value::Null);
    let whole = given.is_f64().then(|| whole_number(given).ok()).flatten().map(Value::from);
    serde::Deserialize::deserialize(whole.as_ref().unwrap_or(given))
        .map_err(|cause| EncodeError::new(key, Text::verbatim(cause)))
}

fn encode_element(values: &Value, unit: LengthUnit) -> Result<Vec<u8>, EncodeError> {
    let values = record::object(values)?;
    let identifier = identifier_for(values)?;
    let scheme = Scheme::by_identifier(identifier);
    let form = scheme.map_or(OPAQUE, |scheme| form_for(scheme, values));
    let extra_for = |field: &Field| {
        Some(field.coding.width_for(values.get(field.key)?).saturating_sub(field.place.width))
    };
    let extra = form.iter().find(|field| field.has_variable_width).and_then(extra_for).unwrap_or(0);
    let width = min_width(form) + extra;
    let length = encode_length(width, length_unit_for(scheme, unit))
        .map_err(|cause| EncodeError::new("", cause))?;

    let mut data = Image::zeroed(width.div_ceil(8));
    let own_key = if scheme.is_some() { SCHEME } else { IDENTIFIER };
    record::write(&lay_out(form, 0, extra), values, &[own_key], &mut data)?;
    Ok([vec![identifier], length, data.bytes].concat())
}

fn identifier_for(values: &Record) -> Result<u8, EncodeError> {
    match (setting(values, SCHEME)?, setting(values, IDENTIFIER)?) {
        (Some(number), _) => Scheme::by_number(number).map(Scheme::identifier).ok_or_else(|| {
            EncodeError::new(SCHEME, text!("Table 1 has no scheme {number}", number))
        }),
        (None, Some(octet)) if is_terminator(octet) => {
            Err(EncodeError::new(IDENTIFIER, text!("00h and FFh mark the end of the data")))
        }
        (None, Some(octet)) if Scheme::by_identifier(octet).is_none() => Ok(octet),
        (None, _) => Err(EncodeError::missing(SCHEME)),
    }
}

/// Chooses the shorter form of a scheme, unless the values need the longer form (rulings V7, V9).
fn form_for(scheme: &Scheme, values: &Record) -> &'static [Field<'static>] {
    let code = values.get(WIDE_MANUFACTURER[0].key).and_then(Value::as_u64);
    match scheme.number {
        MANUFACTURER if code > Some(u16::MAX.into()) => WIDE_MANUFACTURER,
        PACKAGE if values.contains_key(TEST_PRESSURE.key) => LONG_PACKAGE,
        _ => scheme.fields,
    }
}

/// Encodes the length of an element whose data has `width` bits (ruling V2).
fn encode_length(width: usize, unit: LengthUnit) -> Result<Vec<u8>, Text> {
    match (unit, width.div_ceil(8)) {
        (LengthUnit::Bits, _) => u8::try_from(width).map(|count| vec![count]).ok(),
        (LengthUnit::Octets, count @ ..0x80) => Some(vec![count as u8]),
        (LengthUnit::Octets, count) => {
            u16::try_from(count).map(|count| [&[LONG_FORM][..], &count.to_be_bytes()].concat()).ok()
        }
    }
    .ok_or_else(|| text!("the element has {width} bits, too many for its length field", width))
}
