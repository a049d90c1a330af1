//! This module decodes and encodes GRAI-96, the GS1 identifier of a returnable asset. A JIMGA tag has one
//! in its UII bank.

use serde::{Deserialize, Serialize};

use super::coding::decimal;
use crate::base::text::{Text, text};

const HEADER: u8 = 0x33;
const SERIAL_BITS: u32 = 38;
/// The company prefix and the asset type share 44 bits and 12 digits. The partition says how they are
/// divided.
const SHARED_BITS: u32 = 44;
const SHARED_DIGITS: usize = 12;
/// The width of the asset type for each partition. The partition number is also the number of digits in the
/// asset type.
const ASSET_TYPE_BITS: [u32; 7] = [4, 7, 10, 14, 17, 20, 24];

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Grai {
    pub filter: u8,
    /// The digits of the company prefix, with leading zeros.
    pub company_prefix: String,
    /// The digits of the asset type, with leading zeros. It is empty if the prefix has twelve digits.
    pub asset_type: String,
    pub serial: u64,
}

impl Grai {
    pub fn decode(uii: &[u8]) -> Result<Self, Text> {
        if uii.len() != 12 || uii[0] != HEADER {
            return Err(text!("a GRAI-96 has 12 bytes and begins with 33h"));
        }
        let mut rest = uii.iter().fold(0_u128, |bits, &byte| bits << 8 | u128::from(byte));
        let mut take_last = |width: u32| {
            let taken = rest & ((1 << width) - 1);
            rest >>= width;
            taken as u64
        };
        let (serial, shared) = (take_last(SERIAL_BITS), take_last(SHARED_BITS));
        let (partition, filter) = (take_last(3) as usize, take_last(3) as u8);
        let asset_bits = ASSET_TYPE_BITS.get(partition).ok_or_else(|| {
            text!("there is no partition {partition}; it must be 0 to 6", partition)
        })?;
        Ok(Self {
            filter,
            company_prefix: digits(shared >> asset_bits, SHARED_DIGITS - partition)?,
            asset_type: digits(shared & ((1 << asset_bits) - 1), partition)?,
            serial,
        })
    }

    pub fn encode(&self) -> Result<Vec<u8>, Text> {
        let partition = self.asset_type.len();
        let (asset_bits, prefix, asset_type) = self.partitioned().ok_or_else(|| {
            text!("the company prefix needs 6 to 12 digits, and 12 in total with the asset type")
        })?;
        let parts = [
            (self.filter.into(), 3),
            (partition as u64, 3),
            (prefix, SHARED_BITS - asset_bits),
            (asset_type, asset_bits),
            (self.serial, SERIAL_BITS),
        ];
        let mut bits = u128::from(HEADER);
        for (value, width) in parts {
            if value >> width != 0 {
                return Err(text!("{value} does not fit in {width} bits", value, width));
            }
            bits = bits << width | u128::from(value);
        }
        Ok(bits.to_be_bytes()[4..].to_vec())
    }

    /// Returns the width of the asset type in bits, then the prefix and the asset type as numbers.
    fn partitioned(&self) -> Option<(u32, u64, u64)> {
        let partition = self.asset_type.len();
        let asset_bits = *ASSET_TYPE_BITS.get(partition)?;
        let prefix = decimal(&self.company_prefix, SHARED_DIGITS - partition)?;
        let asset_type = if partition == 0 { 0 } else { decimal(&self.asset_type, partition)? };
        Some((asset_bits, prefix, asset_type))
    }
}

fn digits(number: u64, count: usize) -> Result<String, Text> {
    match count {
        _ if number >= 10_u64.pow(count as u32) => {
            Err(text!("{number} has more than the {count} digits of its partition", number, count))
        }
        0 => Ok(String::new()),
        _ => Ok(format!("{number:0count$}")),
    }
}
