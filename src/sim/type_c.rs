//! This module adds the EPC and TID banks of an ISO/IEC 18000-6 Type C tag, and computes the power that
//! reaches the tag.

use super::chip::{AirError, Chip};
use super::rf_field::{RfField, USUAL_STRENGTH};
use crate::base::tag::{Bank, TagId, TypeCId};
use crate::device::llrp::EPC_FROM_WORD;

/// The gain of the reader's antenna. With 1 W, it gives the 4 W EIRP that Japan allows.
const ANTENNA_GAIN_DB: f64 = 6.0;
/// The path loss over 1 m in free space, at 920 MHz.
const LOSS_AT_1_M_DB: f64 = 31.7;
const MIN_DISTANCE_M: f64 = 0.1;
const FADING_DB: f64 = 0.2;

#[derive(Debug, Clone)]
pub struct TypeC {
    pub epc: Vec<u8>,
    pub tid: Vec<u8>,
    /// The power that must reach the tag for a read. It includes the gain of the tag's antenna on a
    /// cylinder.
    pub dbm_to_read: f64,
    pub dbm_to_write: f64,
}

impl TypeC {
    /// Returns the distance at which a sound reader can just read the tag, at 30 dBm.
    pub fn read_range_mm(&self) -> f64 {
        1000.0 * 10_f64.powf((30.0 + ANTENNA_GAIN_DB - LOSS_AT_1_M_DB - self.dbm_to_read) / 20.0)
    }
}

impl Chip {
    pub fn id(&self) -> TagId {
        let type_c = self.type_c.as_ref().and_then(|tag| TypeCId::from_banks(&tag.tid, &tag.epc));
        type_c.map_or(self.uid.into(), TagId::TypeC)
    }

    /// Returns the whole content of a memory bank, from its first word.
    pub(super) fn bank(&self, bank: Bank) -> Vec<u8> {
        let Some(TypeC { epc, tid, .. }) = &self.type_c else { return Vec::new() };
        match bank {
            Bank::User => self.memory.clone(),
            Bank::Tid => tid.clone(),
            Bank::Epc => {
                // The control word begins with the EPC's length in words.
                let covered = [&[((epc.len() / 2) << 3) as u8, 0], &epc[..]].concat();
                let crc =
                    crc::Crc::<u16, crc::NoTable>::new(&crc::CRC_16_GENIBUS).checksum(&covered);
                [&crc.to_be_bytes()[..], &covered].concat()
            }
        }
    }

    pub(super) fn write_epc(&mut self, word: usize, content: &[u8]) -> Result<(), AirError> {
        let start = 2 * word.checked_sub(EPC_FROM_WORD.into()).ok_or(AirError::Locked)?;
        let place = self.type_c.as_mut().and_then(|tag| tag.epc.get_mut(start..start + 2));
        place.map(|place| place.copy_from_slice(content)).ok_or(AirError::NoSuchBlock)
    }
}

impl RfField {
    /// Returns the power, in dBm, that reaches the tag with this index.
    pub(super) fn power_at(&mut self, index: usize, transmitted_dbm: f64) -> f64 {
        let metres = (self.gap_mm / 1000.0).max(MIN_DISTANCE_M);
        let share_of_the_field =
            self.strength / USUAL_STRENGTH * self.chips[index].coupling / metres;
        transmitted_dbm + ANTENNA_GAIN_DB - LOSS_AT_1_M_DB
            + 20.0 * share_of_the_field.log10()
            + self.noise.between(-FADING_DB, FADING_DB)
    }
}
