//! This module has the codings, rules and value descriptions that only DB31 fields use.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::base::text::{Text, text};
use crate::format::bits::Bits;
use crate::format::coding::{Coding, bcd, big_endian, decimal, string, whole_number};
use crate::format::finding::Flaw;
use crate::format::names;

/// The kind of package that encloses a DB31 tag, as its tag class states it (DB31/T365.1 7.3.1).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Package {
    /// A hard package, which is tag class 1.
    Hard,
    /// A soft package, which is tag class 2.
    Soft,
}

impl Package {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hard => "hard",
            Self::Soft => "soft",
        }
    }
}

/// The tag class is one digit in a byte, with a zero before it or an F nibble after it (ruling D3).
#[derive(Debug)]
pub struct TagClass;

impl TagClass {
    fn number(bits: Bits) -> Option<u64> {
        let byte = bits.number() as u8;
        bcd(&[if byte & 0x0F == 0x0F { byte >> 4 } else { byte }])
    }

    pub fn package(bits: Bits) -> Option<Package> {
        match Self::number(bits)? {
            1 => Some(Package::Hard),
            2 => Some(Package::Soft),
            _ => None,
        }
    }
}

impl Coding for TagClass {
    fn read(&self, bits: Bits) -> Value {
        Self::number(bits).map_or_else(|| format!("{:02X}", bits.number()).into(), Value::from)
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        match whole_number(value)? {
            class @ (1 | 2) => Ok(big_endian(class)),
            _ => Err(no_such_class()),
        }
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        Self::package(bits)
            .is_none()
            .then(|| Flaw::error("unknown-code", no_such_class()).with_ruling("D3"))
    }
}

fn no_such_class() -> Text {
    text!("the class must be 1 (hard package) or 2 (soft package)")
}

/// The version has one digit for the edition and one for the revision, so 10h is 1.0 (ruling D3).
#[derive(Debug)]
pub struct Version;

impl Coding for Version {
    fn read(&self, bits: Bits) -> Value {
        format!("{:X}.{:X}", bits.number() >> 4, bits.number() & 0x0F).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        string(value)?
            .split_once('.')
            .and_then(|(edition, revision)| Some(decimal(edition, 1)? << 4 | decimal(revision, 1)?))
            .map(big_endian)
            .ok_or_else(|| text!("expected a version such as 1.0, found {value}", value))
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let flaw = || {
            Flaw::error("bad-digit", text!("a version needs two decimal digits")).with_ruling("D3")
        };
        bcd(&bits.bytes()).is_none().then(flaw)
    }
}

/// The medium (the gas) is a UN number in binary. BCD is accepted with a warning if the bytes are not a
/// valid UN number in binary (ruling D4).
#[derive(Debug)]
pub struct Medium;

impl Medium {
    pub fn un_number(bits: Bits) -> Option<u64> {
        Some(bits.number()).filter(is_un_number).or_else(|| bcd(&bits.bytes()).filter(is_un_number))
    }
}

fn is_un_number(number: &u64) -> bool {
    (1..=3599).contains(number)
}

fn no_such_un_number(number: u64) -> Text {
    text!("{number} is not a UN number, which is from 1 to 3599", number)
}

impl Coding for Medium {
    fn read(&self, bits: Bits) -> Value {
        Self::un_number(bits).unwrap_or(bits.number()).into()
    }

    fn write(&self, value: &Value, _: usize) -> Result<Vec<u8>, Text> {
        let number = whole_number(value)?;
        is_un_number(&number).then(|| big_endian(number)).ok_or_else(|| no_such_un_number(number))
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let flaw = match Self::un_number(bits) {
            Some(number) if number == bits.number() => return None,
            Some(number) => Flaw::warning(
                "medium-in-bcd",
                text!("UN {number} is in BCD, not in binary", number),
            ),
            None => Flaw::error("out-of-range", no_such_un_number(bits.number())),
        };
        Some(flaw.with_ruling("D4"))
    }
}

/// Checks that the first digit of a zone's identifier is `ZONE`.
pub fn identifier<const ZONE: u64>(bits: Bits) -> Option<Flaw> {
    let problem = || text!("its first digit must be {digit}", digit = ZONE);
    (bits.number() >> 4 != ZONE)
        .then(|| Flaw::error("wrong-identifier", problem()).with_ruling("D5"))
}

pub fn within<const LEAST: u64, const MOST: u64>(bits: Bits) -> Option<Flaw> {
    let number = bits.number();
    let problem =
        || text!("{number} is outside {least} to {most}", number, least = LEAST, most = MOST);
    (!(LEAST..=MOST).contains(&number))
        .then(|| Flaw::error("out-of-range", problem()).with_ruling("D5"))
}

/// Returns the province that the first two digits of a code stand for.
fn province(bits: Bits) -> Option<&'static str> {
    names::province(bcd(&bits.bytes()[..1])?)
}

pub fn known_province(bits: Bits) -> Option<Flaw> {
    let flaw = || {
        Flaw::error(
            "unknown-code",
            text!("GB/T 2260 has no such province; it must be a code such as 31 (Shanghai)"),
        )
        .with_ruling("D5")
    };
    province(bits).is_none().then(flaw)
}

pub fn province_name(bits: Bits) -> Option<Text> {
    province(bits).map(Text::label)
}

pub fn package_name(bits: Bits) -> Option<Text> {
    Some(match TagClass::package(bits)? {
        Package::Hard => text!("hard package"),
        Package::Soft => text!("soft package"),
    })
}

pub fn gas_name(bits: Bits) -> Option<Text> {
    names::gas_with_colour(Medium::un_number(bits)?)
}

pub fn status_name(bits: Bits) -> Option<Text> {
    match bits.number() {
        0 => Some(text!("normal; may be filled")),
        1..=9 => Some(text!("not normal")),
        _ => None,
    }
}
