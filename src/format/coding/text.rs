//! This module has the codings for characters, packed decimal digits and plain bytes.

use serde_json::Value;

use super::{Coding, string};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::format::bits::Bits;
use crate::format::finding::Flaw;

/// ASCII text, with one character in each byte.
#[derive(Debug)]
pub enum Ascii {
    /// The text fills its element, and has at least this many characters (ruling V12).
    AtLeast(usize),
    /// The text is padded with spaces (ruling F4).
    SpacePadded,
    /// DB31's type `an`. The text is padded with spaces or zeros, and any printable character is allowed
    /// (ruling D3).
    An,
}

impl Ascii {
    pub fn unpadded<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        let padding: &[u8] = match self {
            Self::AtLeast(_) => b"",
            Self::SpacePadded => b" ",
            Self::An => b" \0",
        };
        &bytes[..bytes.iter().rposition(|byte| !padding.contains(byte)).map_or(0, |last| last + 1)]
    }
}

fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

impl Coding for Ascii {
    fn read(&self, bits: Bits) -> Value {
        self.unpadded(&bits.bytes()).iter().copied().map(char::from).collect::<String>().into()
    }

    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text> {
        let (words, room) = (string(value)?, width / 8);
        if !words.bytes().all(is_printable) {
            return Err(text!("{value} has a character that is not printable ASCII", value));
        }
        if words.len() > room {
            return Err(text!("{value} is longer than {room} characters", value, room));
        }
        let mut bytes = words.as_bytes().to_vec();
        bytes.resize(room, b' ');
        Ok(bytes)
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let bytes = bits.bytes();
        let characters = self.unpadded(&bytes);
        if let Some(&stray) = characters.iter().find(|&&byte| !is_printable(byte)) {
            let problem = text!(
                "{byte}h is not printable ASCII, which is 20h to 7Eh",
                byte = hex::compact(&[stray])
            );
            let ruling = if matches!(self, Self::An) { "D3" } else { "V12" };
            return Some(Flaw::error("bad-character", problem).with_ruling(ruling));
        }
        match (self, characters.len()) {
            (Self::An, 0) => {
                Some(Flaw::warning("empty-field", text!("the field is empty")).with_ruling("D3"))
            }
            (Self::An, _) => None,
            (&Self::AtLeast(least), count) if count < least => {
                let problem = text!(
                    "the text is too short: its length is {count}, and the minimum is {least}",
                    count,
                    least
                );
                Some(Flaw::error("short-text", problem).with_ruling("V12"))
            }
            _ => {
                let unusual =
                    characters.iter().find(|c| !matches!(c, b'A'..=b'Z' | b'0'..=b'9'))?;
                let character = char::from(*unusual);
                let problem = text!("`{character}` is outside A-Z and 0-9", character);
                Some(Flaw::warning("unusual-character", problem).with_ruling("V12"))
            }
        }
    }

    fn width_for(&self, value: &Value) -> usize {
        value.as_str().map_or(0, |words| words.len() * 8)
    }
}

/// Decodes packed BCD. Returns `None` if a nibble is not a decimal digit.
pub fn bcd(bytes: &[u8]) -> Option<u64> {
    bytes.iter().try_fold(0, |number, &byte| {
        let (tens, ones) = (u64::from(byte >> 4), u64::from(byte & 0x0F));
        (tens <= 9 && ones <= 9).then_some(number * 100 + tens * 10 + ones)
    })
}

fn nibbles(bytes: &[u8]) -> impl DoubleEndedIterator<Item = u8> {
    bytes.iter().flat_map(|byte| [byte >> 4, byte & 0x0F])
}

/// DB31's type `cn`: packed BCD, padded on the right with F nibbles (ruling D3). Leading zeros are
/// significant, so a record has the value as text.
#[derive(Debug)]
pub enum Digits {
    /// A field that has only padding is an error, because the tag is useless without this code.
    Essential,
    /// A field that has only padding causes a warning.
    Expected,
}

impl Coding for Digits {
    fn read(&self, bits: Bits) -> Value {
        hex::compact(&bits.bytes()).trim_end_matches('F').into()
    }

    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text> {
        let (digits, room) = (string(value)?, width / 4);
        let fits = digits.len() <= room && digits.bytes().all(|digit| digit.is_ascii_digit());
        hex::parse(&format!("{digits:F<room$}")).filter(|_| fits).ok_or_else(|| {
            text!("expected up to {room} decimal digits, found {value}", room, value)
        })
    }

    fn check(&self, bits: Bits) -> Option<Flaw> {
        let bytes = bits.bytes();
        if bytes.iter().all(|byte| byte >> 4 <= 9 && byte & 0x0F <= 9) {
            return None;
        }
        let flaw = match nibbles(&bytes).rev().skip_while(|&nibble| nibble == 0xF).max() {
            Some(0..=9) => return None,
            Some(stray) => {
                let nibble = format!("{stray:X}");
                Flaw::error(
                    "bad-digit",
                    text!(
                        "{nibble} is not a decimal digit; each half of a byte must be 0 to 9",
                        nibble
                    ),
                )
            }
            None => match self {
                Self::Essential => Flaw::error(
                    "empty-field",
                    text!("the field is empty; it must hold decimal digits"),
                ),
                Self::Expected => Flaw::warning("empty-field", text!("the field is empty")),
            },
        };
        Some(flaw.with_ruling("D3"))
    }
}

/// Bytes with no known structure. A record has them as hexadecimal text.
#[derive(Debug)]
pub enum Hex {
    Plain,
    /// A record has `null` if all the bytes are zero. This suits space that is often unused.
    ZerosAsNull,
}

impl Coding for Hex {
    fn read(&self, bits: Bits) -> Value {
        match self {
            Self::ZerosAsNull if bits.number() == 0 => Value::Null,
            _ => hex::compact(&bits.bytes()).into(),
        }
    }

    fn write(&self, value: &Value, width: usize) -> Result<Vec<u8>, Text> {
        if matches!((self, value), (Self::ZerosAsNull, Value::Null)) {
            return Ok(Vec::new());
        }
        let bytes = hex::parse(string(value)?)
            .ok_or_else(|| text!("expected pairs of hexadecimal digits, found {value}", value))?;
        match (bytes.len(), width / 8) {
            (count, room) if count == room => Ok(bytes),
            (count, room) => Err(text!("expected {room} bytes, found {count}", room, count)),
        }
    }

    fn width_for(&self, value: &Value) -> usize {
        value.as_str().and_then(hex::parse).map_or(0, |bytes| bytes.len() * 8)
    }
}
