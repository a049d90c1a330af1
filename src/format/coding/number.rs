//! This module has the codings for binary numbers, flags and decimal floating-point numbers.

use serde_json::{Value, json};

use super::{Coding, big_endian, whole_number};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::format::bits::Bits;

/// An unsigned big-endian binary number. A value of more than 64 bits does not fit a JSON number, so a
/// record has it as text: `"0x01FF…"`.
#[derive(Debug)]
pub struct Unsigned;

fn without_leading_zeros(number: &[u8]) -> &[u8] {
    &number[number.iter().take_while(|&&byte| byte == 0).count()..]
}

impl Coding for Unsigned {
    fn read(&self, bits: Bits) -> Value {
        match bits.checked_number() {
            Some(number) => number.into(),
            None => format!("0x{}", hex::compact(without_leading_zeros(&bits.bytes()))).into(),
        }
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        let large = value.as_str().and_then(|digits| hex::parse(digits.strip_prefix("0x")?));
        match large {
            Some(number) if !number.is_empty() => Ok(number),
            _ => whole_number(value).map(big_endian),
        }
    }

    fn width_for(&self, value: &Value) -> usize {
        self.write(value, 0).map_or(0, |number| without_leading_zeros(&number).len() * 8)
    }
}

/// A Boolean value in one bit.
#[derive(Debug)]
pub struct Flag;

impl Coding for Flag {
    fn read(&self, bits: Bits) -> Value {
        (bits.number() != 0).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        let set =
            value.as_bool().ok_or_else(|| text!("expected true or false, found {value}", value))?;
        Ok(vec![set.into()])
    }
}

/// A code whose first bit says whether it is from a private list or the public one (E.2.7, E.2.11).
#[derive(Debug)]
pub struct FlaggedCode;

impl FlaggedCode {
    /// Returns whether the code is private, and the code without that bit.
    pub fn split(bits: Bits) -> (bool, u64) {
        let flag = 1 << (bits.width() - 1);
        (bits.number() & flag != 0, bits.number() & !flag)
    }
}

impl Coding for FlaggedCode {
    fn read(&self, bits: Bits) -> Value {
        let (private, code) = Self::split(bits);
        json!({"private": private, "code": code})
    }

    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text> {
        let keys = value.as_object().map(|object| object.len());
        let (Some(2), Some(private), Some(code)) =
            (keys, value["private"].as_bool(), value["code"].as_u64())
        else {
            return Err(text!("expected the keys `private` and `code`, found {value}", value));
        };
        let width = width - 1;
        if code >> width != 0 {
            return Err(text!("{value} does not fit in {width} bits", value = code, width));
        }
        Ok(big_endian(u64::from(private) << width | code))
    }
}

/// A decimal floating-point number: a mantissa, followed by the bits that select its power of ten.
#[derive(Debug)]
pub struct Scaled {
    /// The power of ten for each value of the exponent bits.
    powers: &'static [i32],
}

impl Scaled {
    /// The exponent has a sign bit and three bits of magnitude (6.6.2).
    pub const SIGNED: Self =
        Self { powers: &[0, 1, 2, 3, 4, 5, 6, 7, 0, -1, -2, -3, -4, -5, -6, -7] };
    /// The exponent has two bits, and selects a step from 0.001 to 1 (E.2.14, E.2.15).
    pub const THOUSANDTHS: Self = Self { powers: &[-3, -2, -1, 0] };
    /// The exponent has two bits, and selects a step from 0.01 to 10 (E.2.17).
    pub const HUNDREDTHS: Self = Self { powers: &[-2, -1, 0, 1] };

    fn power_bits(&self) -> usize {
        self.powers.len().ilog2() as usize
    }

    pub fn quantity(&self, number: u64) -> f64 {
        let power = self.powers[number as usize % self.powers.len()];
        times_ten_to((number >> self.power_bits()) as f64, power)
    }
}

/// Multiplies by a power of ten. For a whole mantissa both operands are exact, so the result is the same
/// `f64` that parsing the decimal number would give.
fn times_ten_to(mantissa: f64, power: i32) -> f64 {
    let scale = f64::from(10_u32.pow(power.unsigned_abs()));
    if power < 0 { mantissa / scale } else { mantissa * scale }
}

impl Coding for Scaled {
    fn read(&self, bits: Bits) -> Value {
        self.quantity(bits.number()).into()
    }

    /// If several encodings are exact, chooses the one with the smallest mantissa.
    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text> {
        let wanted = value.as_f64().filter(|wanted| *wanted >= 0.0);
        let wanted =
            wanted.ok_or_else(|| text!("expected a number from 0 up, found {value}", value))?;
        let largest = (1 << (width - self.power_bits())) - 1;
        let candidates = self.powers.iter().zip(0..).map(|(power, choice)| {
            let mantissa = (times_ten_to(wanted, -power).round() as u64).min(largest);
            mantissa << self.power_bits() | choice
        });
        let distance = |number: u64| (self.quantity(number) - wanted).abs();
        let best = candidates.min_by(|&a, &b| distance(a).total_cmp(&distance(b)).then(a.cmp(&b)));
        let best = best.unwrap_or_default();
        let nearest = self.quantity(best);
        if nearest == wanted {
            Ok(big_endian(best))
        } else {
            Err(text!("{value} cannot be stored exactly; the nearest is {nearest}", value, nearest))
        }
    }
}
