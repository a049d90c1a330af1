//! This module has the address map of ISO 21007-2 D.4 and D.7.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::device::link::{LineSettings, Parity};

/// The address that a reader has when it is delivered (ruling M1).
pub const PRESET_ADDRESS: u8 = 0x80;
pub const BROADCAST: u8 = 0;

/// The first address past the tag's area.
pub const TAG_AREA_END: u16 = 0x7D00;
pub const RESERVED: RangeInclusive<u16> = 0x7D00..=0x7DBF;
pub const MODBUS_VERSION: u16 = 0x7DC6;
pub const DRIVER_VERSION: u16 = 0x7DC7;
pub const DRIVER_VERSION_WORDS: u16 = 8;
pub const STATUS_BITS: RangeInclusive<u16> = 0x7FF0..=0x7FF7;
pub const TAG_SELECT: u16 = 0x7FF8;
pub const TIME_BASE: u16 = 0x7FF9;
pub const LINE_SETTINGS: u16 = 0x7FFB;
pub const SLAVE_ADDRESS: u16 = 0x8000;

/// The command, in the high byte of [`TAG_SELECT`], that makes the reader detect a tag (ruling M10).
pub const AUTO_DETECT: u8 = 0x10;
/// The unit of the detection time-out while the time base is 0 (D.4.4).
pub const DEFAULT_TIME_BASE_MS: u16 = 50;
pub const SERIAL_NUMBER_WORDS: u16 = 4;

/// The baud rates in the order of their codes, starting with code 1 (D.4.2).
pub const BAUD_RATES: [u32; 7] = [76_800, 38_400, 19_200, 9_600, 4_800, 2_400, 1_200];
const EVEN_PARITY: u8 = 0x40;
const SEVEN_BITS: u8 = 0x80;

/// Returns the value of [`LINE_SETTINGS`] that selects these settings, if there is one.
pub fn line_settings_word(settings: LineSettings) -> Option<u16> {
    let code = BAUD_RATES.iter().position(|&baud| baud == settings.baud)? as u8 + 1;
    let parity = match settings.parity {
        Parity::None => 0,
        Parity::Even => EVEN_PARITY,
        Parity::Odd => return None,
    };
    Some(u16::from_be_bytes([parity | code, 0]))
}

/// Decodes a value of [`LINE_SETTINGS`]. Returns `None` for the reserved baud rate, and for 7-bit characters,
/// which cannot carry RTU (ruling M9).
pub fn line_settings_from(word: u16) -> Option<LineSettings> {
    let [bits, _ignored] = word.to_be_bytes();
    let baud = *BAUD_RATES.get(usize::from(bits & 0x07).checked_sub(1)?)?;
    let parity = if bits & EVEN_PARITY == 0 { Parity::None } else { Parity::Even };
    (bits & SEVEN_BITS == 0).then_some(LineSettings::modbus(baud, parity))
}

/// Where the four tag control registers are (ruling M4).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum RegisterMap {
    /// From 7FE0h, as in D.4.5
    #[serde(rename = "7FE0", alias = "7fe0", alias = "d.4.5", alias = "D.4.5")]
    #[value(name = "7FE0")]
    Clause,
    /// From 7DC0h, as in the table of D.7
    #[serde(rename = "7DC0", alias = "7dc0", alias = "d.7", alias = "D.7")]
    #[value(name = "7DC0")]
    Table,
}

impl RegisterMap {
    pub const ALL: [Self; 2] = [Self::Clause, Self::Table];

    pub fn name(self) -> String {
        format!("{:04X}", self.password())
    }

    pub fn password(self) -> u16 {
        match self {
            Self::Clause => 0x7FE0,
            Self::Table => 0x7DC0,
        }
    }

    pub fn new_password(self) -> u16 {
        self.password() + 1
    }

    pub fn serial_number(self) -> u16 {
        self.password() + 2
    }

    pub fn tag_id(self) -> u16 {
        self.password() + 3
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn line_settings_follow_the_bits_of_d_4_2() {
        assert_eq!(line_settings_word(LineSettings::modbus(9600, Parity::Even)), Some(0x4400));
        assert_eq!(line_settings_from(0x01FF), Some(LineSettings::modbus(76_800, Parity::None)));
        assert_eq!(line_settings_from(0x4000), None);
    }
}
