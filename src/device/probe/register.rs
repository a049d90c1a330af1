//! A [`Register`] says where a controller keeps one quantity, and how the number is encoded.

use serde::{Deserialize, Serialize};
use tokio_modbus::Request;

use crate::base::bounded::{Bounded, Positive};
use crate::base::climate::Degrees;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Register {
    /// The register's address as it is sent on the wire, counted from 0.
    pub register: u16,
    /// The Modbus function: 3 reads holding registers, and 4 reads input registers.
    pub function: Option<Bounded<3, 4>>,
    #[serde(default, rename = "type")]
    pub number: NumberType,
    #[serde(default)]
    pub word_order: WordOrder,
    /// The factor by which the raw number is multiplied.
    pub scale: Option<Positive>,
    pub unit: Option<Degrees>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NumberType {
    #[default]
    Int16,
    Uint16,
    Int32,
    Float32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WordOrder {
    #[default]
    HighFirst,
    LowFirst,
}

impl Register {
    pub fn function(&self) -> u8 {
        self.function.map_or(3, |function| function.0 as u8)
    }

    pub fn scale(&self) -> f64 {
        self.scale.map_or(1.0, |scale| scale.0)
    }

    /// Returns the request that reads this register. A probe is never sent any other request.
    pub(super) fn request(&self) -> Request<'static> {
        let words =
            if matches!(self.number, NumberType::Int16 | NumberType::Uint16) { 1 } else { 2 };
        match self.function() {
            4 => Request::ReadInputRegisters(self.register, words),
            _ => Request::ReadHoldingRegisters(self.register, words),
        }
    }

    /// Converts the words to °C or per cent. Returns `None` if there are too few or too many words.
    pub(super) fn decode(&self, words: &[u16]) -> Option<f64> {
        let joined = |first: u16, second: u16| match self.word_order {
            WordOrder::HighFirst => u32::from(first) << 16 | u32::from(second),
            WordOrder::LowFirst => u32::from(second) << 16 | u32::from(first),
        };
        let count: f64 = match (self.number, words) {
            (NumberType::Int16, &[word]) => word.cast_signed().into(),
            (NumberType::Uint16, &[word]) => word.into(),
            (NumberType::Int32, &[first, second]) => joined(first, second).cast_signed().into(),
            (NumberType::Float32, &[first, second]) => f32::from_bits(joined(first, second)).into(),
            _ => return None,
        };
        Some(self.unit.unwrap_or_default().to_celsius(count * self.scale()))
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::outcome::round_off_noise;

    #[rstest]
    #[case("scale = 0.1", &[0xFF33], Some(-20.5))]
    #[case("scale = 0.1\nunit = 'F'", &[1220], Some(50.0))]
    #[case("scale = 0.001\ntype = 'uint16'", &[0xC350], Some(50.0))]
    #[case("scale = 0.01\ntype = 'int32'", &[0xFFFF, 0xFC18], Some(-10.0))]
    #[case("type = 'float32'\nword_order = 'low-first'", &[0x0000, 0x42F1], Some(120.5))]
    #[case("type = 'float32'", &[0x42F1], None)]
    fn numbers(#[case] keys: &str, #[case] words: &[u16], #[case] expected: Option<f64>) {
        let register: Register = toml::from_str(&format!("register = 0\n{keys}")).unwrap();
        assert_eq!(register.decode(words).map(round_off_noise), expected);
    }
}
