//! This module converts between bytes and hexadecimal text.

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";

fn digit_pair(byte: u8) -> [char; 2] {
    [byte >> 4, byte & 0x0F].map(|nibble| char::from(DIGITS[usize::from(nibble)]))
}

/// Formats bytes without separators, as in `E00401`.
pub fn compact(bytes: &[u8]) -> String {
    let mut shown = String::with_capacity(2 * bytes.len());
    bytes.iter().copied().flat_map(digit_pair).for_each(|digit| shown.push(digit));
    shown
}

/// Formats bytes with spaces between them, as in `E0 04 01`.
pub fn spaced(bytes: &[u8]) -> String {
    let mut shown: String =
        bytes.iter().copied().map(digit_pair).flat_map(|[high, low]| [high, low, ' ']).collect();
    shown.pop();
    shown
}

/// Parses pairs of digits in upper or lower case. White space is allowed between the pairs.
pub fn parse(digits: &str) -> Option<Vec<u8>> {
    parse_word(digits).or_else(|| {
        let words: Option<Vec<_>> = digits.split_ascii_whitespace().map(parse_word).collect();
        Some(words?.concat())
    })
}

/// Parses pairs of digits that have no white space between them. The loop has no branches, for speed: a
/// supplier's table can hold half a gigabyte of digits.
fn parse_word(word: &str) -> Option<Vec<u8>> {
    let (pairs, []) = word.as_bytes().as_chunks::<2>() else { return None };
    let all_digits = word.bytes().fold(true, |all, digit| all & digit.is_ascii_hexdigit());
    // A letter, in upper or lower case, has bit 6 set. Its low nibble is its value minus nine.
    let byte = |&digit_pair: &[u8; 2]| {
        let digits = u16::from_le_bytes(digit_pair);
        let nibbles = (digits & 0x0F0F) + 9 * (digits >> 6 & 0x0101);
        (nibbles << 4 | nibbles >> 8) as u8
    };
    all_digits.then(|| pairs.iter().map(byte).collect())
}

/// Stores a field of bytes as hexadecimal text. Use it as `#[serde(with = "crate::base::hex::field")]`.
pub mod field {
    use crate::base::text::text;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::compact(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        super::parse(&String::deserialize(deserializer)?).ok_or_else(|| {
            D::Error::custom(text!("expected pairs of hexadecimal digits").for_serde())
        })
    }
}
