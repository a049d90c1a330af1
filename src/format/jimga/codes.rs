//! This module has the codings, rules and value descriptions that only JIMGA items use.

use serde_json::Value;

use crate::base::text::{Text, label, text};
use crate::format::bits::Bits;
use crate::format::coding::{Coding, FlaggedCode, big_endian, decimal, string};
use crate::format::finding::Flaw;
use crate::format::names;

/// The cylinder class is two 3-bit numbers, written as `2-3` (E.2.3).
#[derive(Debug)]
pub struct Class;

/// Looks up a class in Table E.4. Each octal digit below is one of the two numbers of the class.
fn class(bits: Bits) -> Option<&'static str> {
    Some(match bits.number() {
        0o00 => label!("needs no retest"),
        0o11 => label!("seamless, over 500 l"),
        0o12 => label!("seamless, under 500 l"),
        0o21 => label!("welded, cryogenic or brazed, over 500 l"),
        0o22 => label!("welded, cryogenic or brazed, under 500 l"),
        0o23 => label!("LPG, 50 l to 120 l"),
        0o24 => label!("LPG, under 50 l"),
        0o25 => label!("welded, cryogenic or brazed, under 25 l"),
        0o26 => label!("LPG fuel tank of a vehicle"),
        0o31 => label!("FRP, for oxygen therapy at home"),
        _ => return None,
    })
}

impl Coding for Class {
    fn read(&self, bits: Bits) -> Value {
        format!("{}-{}", bits.number() >> 3, bits.number() & 7).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        match *string(value)?.as_bytes() {
            [first @ b'0'..=b'7', b'-', second @ b'0'..=b'7'] => {
                Ok(vec![(first - b'0') << 3 | (second - b'0')])
            }
            _ => Err(text!("expected a class such as 2-3, found {value}", value)),
        }
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let problem = || {
            text!(
                "Table E.4 has no class {class}; it has 0-0, 1-1, 1-2, 2-1 to 2-6 and 3-1",
                class = self.read(bits)
            )
        };
        class(bits).is_none().then(|| Flaw::error("unknown-code", problem()).with_ruling("F4"))
    }
}

/// The owner code is a letter followed by a 10-bit number, written as `L001` (E.2.10).
#[derive(Debug)]
pub struct Owner;

impl Owner {
    const NONE: u64 = (b'A' as u64) << 10;

    fn split(bits: Bits) -> Option<(char, u64)> {
        match bits.number() {
            0 | Self::NONE => None,
            code => Some((char::from((code >> 10) as u8), code & 0x3FF)),
        }
    }
}

impl Coding for Owner {
    fn read(&self, bits: Bits) -> Value {
        Self::split(bits).map(|(letter, number)| format!("{letter}{number:03}")).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        if value.is_null() {
            return Ok(big_endian(Self::NONE));
        }
        string(value)?
            .split_at_checked(1)
            .filter(|(letter, _)| letter.as_bytes()[0].is_ascii_uppercase())
            .and_then(|(letter, number)| {
                Some(u64::from(letter.as_bytes()[0]) << 10 | decimal(number, 3)?)
            })
            .map(big_endian)
            .ok_or_else(|| text!("expected an owner such as L001, found {value}", value))
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let outside =
            |number| text!("{number} is outside {least} to {most}", number, least = 1, most = 999);
        let flaw = match Self::split(bits)? {
            ('A'..='Z', 1..=999) => return None,
            ('A'..='Z', 0) => Flaw::warning("out-of-range", outside(0)),
            ('A'..='Z', number) => Flaw::error("out-of-range", outside(number)),
            _ => Flaw::error("bad-character", text!("it must begin with a letter from A to Z")),
        };
        Some(flaw.with_ruling("F4"))
    }
}

pub fn known_format_id(bits: Bits) -> Option<Flaw> {
    let problem = || text!("it is {id}, and the JIMGA format is 27 (1Bh)", id = bits.number());
    (bits.number() != 27).then(|| Flaw::error("wrong-identifier", problem()).with_ruling("F2"))
}

pub fn must_be_zero(bits: Bits) -> Option<Flaw> {
    let flaw =
        || Flaw::warning("reserved-in-use", text!("reserved bits are not zero")).with_ruling("F4");
    (bits.number() != 0).then(flaw)
}

fn reserved_value(bits: Bits) -> Flaw {
    Flaw::warning("reserved-in-use", text!("code {code} is reserved", code = bits.number()))
        .with_ruling("F4")
}

pub fn known_unit(bits: Bits) -> Option<Flaw> {
    names::unit(bits.number()).is_none().then(|| reserved_value(bits))
}

pub fn known_use(bits: Bits) -> Option<Flaw> {
    kind_of_use(bits).is_none().then(|| reserved_value(bits))
}

fn kind_of_use(bits: Bits) -> Option<&'static str> {
    Some(match bits.number() {
        0 => label!("industrial"),
        1 => label!("medical"),
        2 => label!("food additive"),
        3 => label!("specialty gas"),
        4 => label!("standard gas"),
        _ => return None,
    })
}

/// Returns the UN number of the gas, or `None` if it is not set or is a private JIMGA code.
pub fn un_number(bits: Bits) -> Option<u64> {
    match FlaggedCode::split(bits) {
        (false, code @ 1..) => Some(code),
        _ => None,
    }
}

pub fn class_name(bits: Bits) -> Option<Text> {
    class(bits).map(Text::label)
}

pub fn gas_name(bits: Bits) -> Option<Text> {
    names::gas(un_number(bits)?)
}

pub fn unit_name(bits: Bits) -> Option<Text> {
    names::unit(bits.number()).map(Text::label)
}

pub fn use_name(bits: Bits) -> Option<Text> {
    kind_of_use(bits).map(Text::label)
}
