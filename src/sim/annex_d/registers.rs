//! This module implements the reader's own registers (D.4, D.7).

use std::time::Duration;

use super::{AnnexD, RequestResult};
use crate::base::sync::lock;
use crate::device::modbus::pdu::exception;
use crate::device::modbus::registers::*;
use crate::device::reader::SIMULATOR_MARK;
use crate::sim::fault::Fault;

/// The type code that this reader gives to ISO 15693 tags.
const TAG_TYPE: u8 = 0x01;
const PASSWORD_BYTES: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Registers {
    pub status: [bool; 8],
    tag_select: [u8; 2],
    time_base: u8,
    id_reads: u8,
}

impl AnnexD {
    pub(super) fn read_register(&mut self, address: u16, count: u16) -> RequestResult<Vec<u8>> {
        let (map, length) = (self.model.map, usize::from(count) * 2);
        let versions = MODBUS_VERSION..DRIVER_VERSION + DRIVER_VERSION_WORDS;
        let mut data = match address {
            _ if address == map.serial_number() => self.serial_number()?,
            _ if address == map.tag_id() => self.tag_id()?,
            MODBUS_VERSION if self.has(Fault::VersionFails) => return Err(exception::FAILURE),
            _ if versions.contains(&address) => [&[1, 0], &SIMULATOR_MARK[..]]
                .concat()
                .split_off(usize::from(address - MODBUS_VERSION) * 2),
            TAG_SELECT => [self.registers.tag_select, [0, self.registers.time_base]].concat(),
            TIME_BASE => vec![0, self.registers.time_base],
            SLAVE_ADDRESS if self.has(Fault::AddressRegisterWrong) => vec![0, 1],
            SLAVE_ADDRESS => vec![0, self.model.address],
            _ if address == map.password() && self.has(Fault::PasswordReadable) => {
                vec![0; PASSWORD_BYTES]
            }
            _ if RESERVED.contains(&address) && self.has(Fault::ReservedReadable) => {
                vec![0; length]
            }
            _ if address == map.password() || address == map.new_password() => {
                return Err(exception::FUNCTION);
            }
            _ => return Err(exception::ADDRESS),
        };
        data.truncate(length);
        (data.len() == length).then_some(data).ok_or(exception::ADDRESS)
    }

    pub(super) fn write_register(&mut self, address: u16, data: &[u8]) -> RequestResult<()> {
        let map = self.model.map;
        let read_only = [map.serial_number(), map.tag_id(), MODBUS_VERSION, DRIVER_VERSION];
        match (address, data) {
            (TAG_SELECT, &[kind, timeout]) => self.select_tag(kind, timeout)?,
            (TIME_BASE, [_, _]) if self.has(Fault::TimeBaseForgotten) => {}
            (TIME_BASE, &[_, unit]) => self.registers.time_base = unit,
            (SLAVE_ADDRESS, &[0, 1..=255]) if self.has(Fault::AddressChangeIgnored) => {}
            (SLAVE_ADDRESS, &[0, new @ 1..=255]) => self.model.address = new,
            (LINE_SETTINGS, &[high, low]) => {
                let settings = line_settings_from(u16::from_be_bytes([high, low]));
                let settings = settings.ok_or(exception::VALUE)?;
                if self.model.settings.is_some() && !self.has(Fault::LineChangeIgnored) {
                    self.model.settings = Some(settings);
                }
            }
            (TAG_SELECT | TIME_BASE | SLAVE_ADDRESS | LINE_SETTINGS, _) => {
                return Err(exception::VALUE);
            }
            // The simulated tags have no password, so any of the right length is accepted.
            _ if address == map.password() || address == map.new_password() => {
                if data.len() != PASSWORD_BYTES && !self.has(Fault::PasswordByFunction06) {
                    return Err(exception::VALUE);
                }
            }
            _ if read_only.contains(&address) && self.has(Fault::ReadOnlyAcknowledged) => {}
            _ => return Err(exception::ADDRESS),
        }
        Ok(())
    }

    fn select_tag(&mut self, kind: u8, timeout: u8) -> RequestResult<()> {
        if ![AUTO_DETECT, TAG_TYPE].contains(&kind) {
            return Err(exception::VALUE);
        }
        if lock(&self.field).tag().is_err() {
            let unit = match self.registers.time_base {
                _ if self.has(Fault::NoDetectionWait) => 0,
                0 => DEFAULT_TIME_BASE_MS,
                unit => unit.into(),
            };
            self.waited += Duration::from_millis(u64::from(unit) * u64::from(timeout));
            return Err(exception::FAILURE);
        }
        self.registers.tag_select =
            [if self.has(Fault::TypeNotReported) { kind } else { TAG_TYPE }, timeout];
        Ok(())
    }

    /// Returns the tag's UID. The two register maps represent two vendors, who also use different byte
    /// orders.
    fn serial_number(&mut self) -> RequestResult<Vec<u8>> {
        let uid = lock(&self.field).tag().map_err(|_| exception::FAILURE)?.uid;
        let mut bytes = if self.model.map == RegisterMap::Clause { uid.bytes() } else { uid.air() };
        if self.has(Fault::SerialWordsSwapped) {
            bytes.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        Ok(bytes.to_vec())
    }

    /// Returns the maker's code and the chip's type.
    fn tag_id(&mut self) -> RequestResult<Vec<u8>> {
        let [_, maker, kind, ..] =
            lock(&self.field).tag().map_err(|_| exception::FAILURE)?.uid.bytes();
        self.registers.id_reads = self.registers.id_reads.wrapping_add(1);
        Ok(vec![maker, if self.has(Fault::TagIdUnstable) { self.registers.id_reads } else { kind }])
    }
}
