//! The unique identifier of an ISO/IEC 15693 chip.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::hex;
use crate::base::text::{Text, same_in_every_language, text};

/// A chip's UID, most significant byte (E0h) first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Uid([u8; 8]);

impl Uid {
    /// From bytes known to be in display order.
    pub const fn new(bytes: [u8; 8]) -> Self {
        Self(bytes)
    }

    /// The bytes in display order.
    pub const fn bytes(self) -> [u8; 8] {
        self.0
    }

    /// From bytes as they travel over the air, least significant first.
    pub(crate) fn from_air(mut bytes: [u8; 8]) -> Self {
        bytes.reverse();
        Self(bytes)
    }

    pub(crate) fn air(self) -> [u8; 8] {
        Self::from_air(self.0).0
    }

    /// From bytes in either order. E0h marks the first; with E0h at both ends, the maker's code
    /// beside it decides. `None` if that leaves it open.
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

    /// DB31/T365.1 7.2.1.
    pub(crate) fn is_iso15693(self) -> bool {
        self.0[0] == 0xE0
    }

    /// The chip maker, by the one-byte code of ISO/IEC 15693.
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

    /// Sixteen digits as people write them: any case, any separators, either byte order.
    fn from_str(typed: &str) -> Result<Self, String> {
        Self::read(typed).map_err(Text::for_serde)
    }
}

impl Uid {
    /// Does the work of [`FromStr`], and gives the cause of an error in every language.
    pub(crate) fn read(typed: &str) -> Result<Self, Text> {
        // Display order is how UIDs are printed, so it wins where both ends would do.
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

/// Stored UIDs are in display order already, and come back exactly as they went in.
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
