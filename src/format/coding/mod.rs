//! A coding defines how a value is represented in bits.

mod date;
mod number;
mod text;

use std::fmt::Debug;

use serde_json::Value;

pub use self::date::{BcdDate, LongDate, ShortDate};
pub use self::number::{Flag, FlaggedCode, Scaled, Unsigned};
pub use self::text::{Ascii, Digits, Hex, bcd};
use super::bits::Bits;
use super::finding::Flaw;
use crate::base::text::{Text, text};

pub trait Coding: Debug + Sync {
    /// Decodes the bits as a value for a record. Invalid bits are shown as closely as possible.
    fn read(&self, bits: Bits) -> Value;

    /// Encodes the value for a field of `width` bits, as a big-endian number.
    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text>;

    /// Returns what is wrong with the bits, if anything. This runs on every tag, so it must be fast for a
    /// valid value.
    fn check(&self, _bits: Bits) -> Option<Flaw> {
        None
    }

    /// Returns how many bits `value` needs in a field of variable width.
    fn width_for(&self, _value: &Value) -> usize {
        0
    }
}

pub fn whole_number(value: &Value) -> Result<u64, Text> {
    // Some programs write 2 as 2.0.
    let whole_float =
        || value.as_f64().filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number));
    value
        .as_u64()
        .or_else(|| Some(whole_float()? as u64))
        .ok_or_else(|| text!("expected a whole number from 0 up, found {value}", value))
}

pub fn string(value: &Value) -> Result<&str, Text> {
    value.as_str().ok_or_else(|| text!("expected text in quotes, found {value}", value))
}

/// Parses exactly `count` decimal digits, with no sign or space.
pub fn decimal(digits: &str, count: usize) -> Option<u64> {
    let plain = digits.len() == count && digits.bytes().all(|digit| digit.is_ascii_digit());
    digits.parse().ok().filter(|_| plain)
}

pub fn big_endian(number: u64) -> Vec<u8> {
    number.to_be_bytes().to_vec()
}
