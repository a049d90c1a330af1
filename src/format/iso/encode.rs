//! A record of elements to bytes.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::data_set::{DataSet, OBJECT_IDENTIFIER, STARTS, is_terminator};
use super::element::{IDENTIFIER, LONG_FORM, SCHEME, lay_out, least_width, unit_of};
use super::schemes::{
    LONG_PACKAGE, MANUFACTURER, OPAQUE, PACKAGE, Scheme, TEST_PRESSURE, WIDE_MANUFACTURER,
};
use super::sighting::start_in;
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
    let earlier = start_in(&original).map(|start| DataSet::read(&original, start, Some(unit)));
    if elements.is_empty() && earlier.is_none() {
        return Err(EncodeError::new(ELEMENTS, text!("there must be at least one element")));
    }

    let mut memory = match &earlier {
        Some(earlier) if earlier.start == start => original[..start].to_vec(),
        _ => vec![0; start],
    };
    if let Some(standard) = setting::<u16>(record, HEADER)? {
        memory.extend(OBJECT_IDENTIFIER.into_iter().chain(standard.to_be_bytes()));
    }
    for (index, values) in elements.iter().enumerate() {
        let unchanged = earlier
            .as_ref()
            .filter(|earlier| earlier.unit == unit)
            .and_then(|earlier| earlier.elements.get(index))
            .filter(|element| {
                crate::format::record::same(values, &element.record(&original).into())
            });
        memory.extend(match unchanged {
            Some(element) => original[element.bytes.clone()].to_vec(),
            None => element(values, unit)
                .map_err(|error| error.inside(&format!("{ELEMENTS}[{index}]")))?,
        });
    }
    memory.extend(earlier.iter().flat_map(|earlier| &original[earlier.end..]));
    Ok(memory)
}

/// The value of a key that is not a field.
fn setting<T: DeserializeOwned>(record: &Record, key: &str) -> Result<Option<T>, EncodeError> {
    let given = record.get(key).unwrap_or(&Value::Null);
    let whole = given.is_f64().then(|| whole_number(given).ok()).flatten().map(Value::from);
    serde::Deserialize::deserialize(whole.as_ref().unwrap_or(given))
        .map_err(|cause| EncodeError::new(key, Text::verbatim(cause)))
}

fn element(values: &Value, unit: LengthUnit) -> Result<Vec<u8>, EncodeError> {
    let values = record::object(values)?;
    let identifier = identifier(values)?;
    let scheme = Scheme::by_identifier(identifier);
    let form = scheme.map_or(OPAQUE, |scheme| form_for(scheme, values));
    let extra_for = |field: &Field| {
        Some(field.coding.width_for(values.get(field.key)?).saturating_sub(field.place.width))
    };
    let extra = form.iter().find(|field| field.stretches).and_then(extra_for).unwrap_or(0);
    let width = least_width(form) + extra;
    let length =
        length(width, unit_of(scheme, unit)).map_err(|cause| EncodeError::new("", cause))?;

    let mut data = Image::zeroed(width.div_ceil(8));
    let own_key = if scheme.is_some() { SCHEME } else { IDENTIFIER };
    record::write(&lay_out(form, 0, extra), values, &[own_key], &mut data)?;
    Ok([vec![identifier], length, data.bytes].concat())
}

fn identifier(values: &Record) -> Result<u8, EncodeError> {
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

/// The shorter form of a scheme, unless the values need the longer (V7, V9).
fn form_for(scheme: &Scheme, values: &Record) -> &'static [Field<'static>] {
    let code = values.get(WIDE_MANUFACTURER[0].key).and_then(Value::as_u64);
    match scheme.number {
        MANUFACTURER if code > Some(u16::MAX.into()) => WIDE_MANUFACTURER,
        PACKAGE if values.contains_key(TEST_PRESSURE.key) => LONG_PACKAGE,
        _ => scheme.fields,
    }
}

/// V2.
fn length(width: usize, unit: LengthUnit) -> Result<Vec<u8>, Text> {
    match (unit, width.div_ceil(8)) {
        (LengthUnit::Bits, _) => u8::try_from(width).map(|count| vec![count]).ok(),
        (LengthUnit::Octets, count @ ..0x80) => Some(vec![count as u8]),
        (LengthUnit::Octets, count) => {
            u16::try_from(count).map(|count| [&[LONG_FORM][..], &count.to_be_bytes()].concat()).ok()
        }
    }
    .ok_or_else(|| text!("the element has {width} bits, more than its length can count", width))
}
