//! This module parses and shows the unique identifier (UID) of an ISO/IEC 15693 chip.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::hex;
use crate::base::text::{Text, same_in_every_language, text};

/// The 64-bit unique identifier of an ISO/IEC 15693 chip.
///
/// A `Uid` is held and shown in display order: the most significant byte, E0h, comes first. Many readers
/// report the bytes in the opposite order, and [`str::parse`] accepts both. With serde, a `Uid` is a string
/// of sixteen hexadecimal digits.
///
/// # Examples
///
/// ```
/// use tagproof::Uid;
///
/// let uid: Uid = "55:44:33:22:11:01:04:e0".parse()?;
/// assert_eq!(uid.to_string(), "E004011122334455");
/// assert_eq!(uid.bytes()[0], 0xE0);
/// # Ok::<(), String>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Uid([u8; 8]);

impl Uid {
    /// Makes a UID from bytes in display order. The bytes are not checked or reordered.
    pub const fn new(bytes: [u8; 8]) -> Self {
        Self(bytes)
    }

    /// Returns the bytes in display order, with the most significant byte first.
    pub const fn bytes(self) -> [u8; 8] {
        self.0
    }

    /// Makes a UID from bytes in the order of transmission, with the least significant byte first.
    pub(crate) fn from_air(mut bytes: [u8; 8]) -> Self {
        bytes.reverse();
        Self(bytes)
    }

    /// Returns the bytes in the order of transmission, with the least significant byte first.
    pub(crate) fn air(self) -> [u8; 8] {
        Self::from_air(self.0).0
    }

    /// Makes a UID from bytes in either order.
    ///
    /// The end that has E0h is the first byte. If both ends have E0h, the end with a known maker's code
    /// next to it is the first. Returns `None` if the order is still ambiguous.
    pub(crate) fn from_either_order(bytes: [u8; 8]) -> Option<Self> {
        let (forward, backward) = (Self(bytes), Self::from_air(bytes));
        match (forward.is_iso15693(), backward.is_iso15693()) {
            (_, false) => Some(forward),
            (false, true) => Some(backward),
            _ if forward == backward => Some(forward),
            _ => match (forward.maker(), backward.maker()) {
                (Some(_), None) => Some(forward),
                (None, Some(_)) => Some(backward),
                _ => None,
            },
        }
    }

    /// Whether the UID begins with E0h, as DB31/T365.1 7.2.1 requires.
    pub(crate) fn is_iso15693(self) -> bool {
        self.0[0] == 0xE0
    }

    /// Returns the name of the chip maker, from the one-byte code of ISO/IEC 15693.
    pub(crate) fn maker(self) -> Option<&'static str> {
        Some(match self.0[1] {
            0x02 => "STMicroelectronics",
            0x04 => "NXP",
            0x05 => "Infineon",
            0x07 => "Texas Instruments",
            0x08 => "Fujitsu",
            0x16 => "EM Microelectronic",
            0x1D => "Fudan",
            0x2B => "Maxim",
            _ => return None,
        })
    }
}

same_in_every_language!(Uid);

impl FromStr for Uid {
    type Err = String;

    /// Parses sixteen hexadecimal digits, in upper or lower case and in either byte order. Common
    /// separators, such as spaces, `:` and `-`, are ignored.
    fn from_str(typed: &str) -> Result<Self, String> {
        Self::read(typed).map_err(Text::for_serde)
    }
}

impl Uid {
    /// Parses a UID as [`FromStr`] does, but returns the error in every language.
    pub(crate) fn read(typed: &str) -> Result<Self, Text> {
        // UIDs are printed in display order, so that order is assumed if the order is ambiguous.
        let oriented = |bytes| Self::from_either_order(bytes).unwrap_or(Self(bytes));
        if let Some(Ok(bytes)) = hex::parse(typed).map(<[u8; 8]>::try_from) {
            return Ok(oriented(bytes));
        }
        let upper = typed.trim().to_uppercase();
        if upper.contains("E+") || (upper.matches('.').count() == 1 && upper.contains('E')) {
            return Err(text!(
                "`{typed}` is a number in scientific notation: a spreadsheet has changed this \
                 UID and its digits are lost; export the column again as text",
                typed
            ));
        }
        let separator = |c: char| c.is_whitespace() || ":-.,_'：\u{200B}\u{FEFF}".contains(c);
        let digits: String = upper.replace("0X", "").chars().filter(|&c| !separator(c)).collect();
        if let Some(stray) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
            return Err(text!(
                "`{typed}` is not a UID: `{stray}` is not a hexadecimal digit",
                typed,
                stray
            ));
        }
        let bytes =
            hex::parse(&digits).and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| {
                text!(
                    "`{typed}` is not a UID: it has {count} digits, and a UID has 16",
                    typed,
                    count = digits.len()
                )
            })?;
        Ok(oriented(bytes))
    }
}

/// Parses a stored UID. Plain hexadecimal digits are taken to be in display order, and are never reversed.
impl TryFrom<String> for Uid {
    type Error = String;

    fn try_from(stored: String) -> Result<Self, String> {
        Self::read_stored(&stored).map_err(Text::for_serde)
    }
}

impl Uid {
    pub(crate) fn read_stored(stored: &str) -> Result<Self, Text> {
        let exact = hex::parse(stored).and_then(|bytes| bytes.try_into().ok()).map(Self);
        exact.map_or_else(|| Self::read(stored), Ok)
    }
}

impl From<Uid> for String {
    fn from(uid: Uid) -> Self {
        hex::compact(&uid.0)
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::compact(&self.0))
    }
}

impl fmt::Debug for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("E004011122334455")]
    #[case(" e0:04:01:11:22:33:44:55 ")]
    #[case("0xE0 0x04 0x01 0x11 0x22 0x33 0x44 0x55")]
    #[case("E0.04.01.11.22.33.44.55")]
    #[case("55-44-33-22-11-01-04-E0")]
    fn every_spelling_is_the_same_uid(#[case] typed: &str) {
        assert_eq!(typed.parse::<Uid>().unwrap().to_string(), "E004011122334455");
    }

    #[rstest]
    #[case("4.0108E+13", "spreadsheet")]
    #[case("E0040111223344", "14 digits")]
    #[case("E00401112233445G", "`G`")]
    fn a_bad_uid_names_its_cause(#[case] typed: &str, #[case] cause: &str) {
        assert!(typed.parse::<Uid>().unwrap_err().contains(cause));
    }

    #[test]
    fn with_e0_at_both_ends_the_maker_tells_the_order() {
        let air = [0xE0, 0x99, 3, 4, 5, 1, 0x04, 0xE0];
        assert_eq!(Uid::from_either_order(air), Some(Uid::from_air(air)));
        assert_eq!(Uid::from_either_order([0xE0, 0x07, 3, 4, 5, 1, 0x04, 0xE0]), None);
    }
}
