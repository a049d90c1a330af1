//! This module simulates an ACR1552U reader. It accepts APDUs directly, as from a PC/SC service, or
//! inside CCID messages.

use std::time::Duration;

use super::cable::{Device, ErrorReason, Reply};
use super::chip::AirError;
use super::rf_field::{RfField, SharedRfField};
use crate::base::sync::lock;
use crate::device::chip;
use crate::device::link::NO_TAG;
use crate::device::reader::apdu::ccid::{self, Message};
use crate::device::reader::apdu::{
    GET_HISTORICAL_BYTES, GET_UID, READ_BINARY, UPDATE_BINARY, transparent,
};
use crate::device::reader::{SIMULATOR_MARK, iso15693};

const USB_TIME: Duration = Duration::from_millis(1);
const SUCCESS: [u8; 2] = [0x90, 0x00];
const UNKNOWN_STATUS: [u8; 2] = [0x6F, 0x00];
const SESSION_STEP_DONE: [u8; 5] = [0xC0, 0x03, 0x00, 0x90, 0x00];
const ATR: [u8; 20] = [
    0x3B, 0x8F, 0x80, 0x01, 0x80, 0x4F, 0x0C, 0xA0, 0, 0, 0x03, 0x06, 0x0B, 0, 0x14, 0, 0, 0, 0,
    0x77,
];

pub struct SimulatedPcsc {
    field: SharedRfField,
    in_session: bool,
    is_field_off: bool,
}

impl SimulatedPcsc {
    pub fn new(field: SharedRfField) -> Self {
        Self { field, in_session: false, is_field_off: false }
    }

    /// Returns the response to an APDU, or `None` if there is no tag.
    fn answer(&mut self, apdu: &[u8]) -> Option<Vec<u8>> {
        let mut field = lock(&self.field);
        if apdu == transparent::FIELD_ON {
            self.is_field_off = false;
            return Some([&SESSION_STEP_DONE[..], &SUCCESS].concat());
        }
        let uid = *field.inventory().first().filter(|_| !self.is_field_off)?;
        let data = match *apdu {
            _ if apdu == GET_UID => Ok(uid.air().to_vec()),
            _ if apdu == GET_HISTORICAL_BYTES => Ok(SIMULATOR_MARK.to_vec()),
            _ if apdu == transparent::START || apdu == transparent::END => {
                self.in_session = apdu == transparent::START;
                Ok(SESSION_STEP_DONE.to_vec())
            }
            _ if self.in_session && apdu == transparent::CHOOSE_ISO_15693 => {
                Ok(SESSION_STEP_DONE.to_vec())
            }
            _ if self.in_session && apdu == transparent::FIELD_OFF => {
                self.is_field_off = true;
                field.cut_power();
                Ok(SESSION_STEP_DONE.to_vec())
            }
            [0xFF, 0xC2, 0x00, 0x01, _, ref objects @ .., 0x00] if self.in_session => {
                Ok(pass_through(&mut field, objects))
            }
            [0xFF, READ_BINARY, 0, block, _] => {
                storage_block_index(&field, block).and_then(|at| field.read(at..at + 1))
            }
            [0xFF, UPDATE_BINARY, ..] if chip::writes_need_option(uid) => Err(AirError::NoAnswer),
            [0xFF, UPDATE_BINARY, 0, block, _, ref data @ ..] => storage_block_index(&field, block)
                .and_then(|at| field.write(at, data))
                .map(|()| Vec::new()),
            _ => return Some(vec![0x6A, 0x81]),
        };
        Some(match data {
            Ok(data) => [&data[..], &SUCCESS].concat(),
            Err(AirError::NoSuchBlock) => vec![0x6A, 0x82],
            Err(AirError::Locked) => vec![0x69, 0x82],
            Err(AirError::Unspecified) => UNKNOWN_STATUS.into(),
            Err(_) => vec![0x63, 0x00],
        })
    }

    fn time_taken(&self) -> Duration {
        USB_TIME + lock(&self.field).take_time()
    }
}

/// Returns the index of a block for a storage command. These commands cannot reach a tag that needs the
/// protocol extension.
fn storage_block_index(field: &RfField, block: u8) -> Result<usize, AirError> {
    field
        .chips
        .first()
        .filter(|tag| tag.takes_plain_commands())
        .ok_or(AirError::NoAnswer)?
        .index_of(block)
}

fn pass_through(field: &mut RfField, objects: &[u8]) -> Vec<u8> {
    let objects = transparent::objects(objects).unwrap_or_default();
    let frame = objects
        .iter()
        .find(|(tag, _)| *tag == transparent::TRANSCEIVE)
        .map_or(&[][..], |(_, frame)| frame);
    let answer = match run_iso15693_command(field, frame) {
        Ok(data) => [&[0x00], &data[..]].concat(),
        Err(AirError::Collision) => {
            return [&SESSION_STEP_DONE[..], &[0x96, 0x02, 0x02, 0x00]].concat();
        }
        Err(error) => match error.code() {
            Some(code) => vec![0x01, code],
            None => return vec![0xC0, 0x03, 0x01, 0x64, 0x01],
        },
    };
    [
        &SESSION_STEP_DONE[..],
        &[0x92, 0x01, 0x00, 0x96, 0x02, 0x00, 0x00, 0x97, answer.len() as u8],
        &answer,
    ]
    .concat()
}

fn run_iso15693_command(field: &mut RfField, frame: &[u8]) -> Result<Vec<u8>, AirError> {
    let tag = field.tag()?;
    let (uid, size) =
        (tag.uid, tag.stated_blocks().map(|blocks| [blocks, tag.block_size as u8 - 1]));
    if frame == iso15693::INVENTORY {
        return Ok([&[0], &uid.air()[..]].concat());
    }
    let (&[flags, command], addressed) = frame.split_first_chunk().ok_or(AirError::NoAnswer)?;
    let (option, is_extended) =
        (flags & iso15693::OPTION_FLAG != 0, flags & iso15693::EXTENSION_FLAG != 0);
    let parameters =
        addressed.strip_prefix(&uid.air()).filter(|_| is_extended != tag.takes_plain_commands());
    let (at, data) = match (parameters.ok_or(AirError::NoAnswer)?, is_extended) {
        ([], _) if command == iso15693::SYSTEM_INFORMATION => {
            let size = size.ok_or(AirError::NoAnswer)?;
            return Ok([&[0x06], &uid.air()[..], &[0], &size].concat());
        }
        ([block, data @ ..], false) | ([block, 0, data @ ..], true) => {
            (tag.index_of(*block)?, data)
        }
        _ => return Err(AirError::NoAnswer),
    };
    match command {
        iso15693::READ_BLOCK => field.read(at..at + 1),
        _ if option != chip::writes_need_option(uid) => Err(AirError::WrongOption),
        iso15693::WRITE_BLOCK => field.write(at, data).map(|()| Vec::new()),
        iso15693::LOCK_BLOCK => field.lock(at).map(|()| Vec::new()),
        _ => Err(AirError::NoAnswer),
    }
}

impl Device for SimulatedPcsc {
    fn handle_request(&mut self, apdu: &[u8]) -> Option<Reply> {
        Some(Reply { bytes: self.answer(apdu).unwrap_or(NO_TAG.into()), after: self.time_taken() })
    }

    fn error_answer(&self, apdu: &[u8], why: ErrorReason) -> Option<Vec<u8>> {
        (why == ErrorReason::Unexplained && apdu != transparent::END).then(|| UNKNOWN_STATUS.into())
    }
}

/// The most data bytes in one CCID answer. It is small, so that the driver's handling of chained
/// answers is used all the time.
const MAX_PART_BYTES: usize = 24;

pub struct SimulatedCcid {
    reader: SimulatedPcsc,
    powered: bool,
    unsent: Vec<u8>,
}

impl SimulatedCcid {
    pub fn new(field: SharedRfField) -> Self {
        Self { reader: SimulatedPcsc::new(field), powered: false, unsent: Vec::new() }
    }
}

impl Device for SimulatedCcid {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        let request = Message::take(&mut bytes.to_vec())?;
        let continued = request.parameters[1] == ccid::CONTINUE;
        let answer = match request.kind {
            ccid::SLOT_STATUS => Some(Vec::new()),
            ccid::POWER_ON => self.reader.answer(&GET_UID).map(|_| ATR.to_vec()),
            ccid::TRANSFER if continued => Some(std::mem::take(&mut self.unsent)),
            ccid::TRANSFER if self.powered => self.reader.answer(&request.data),
            _ => None,
        };
        self.powered = answer.is_some() && (self.powered || request.kind == ccid::POWER_ON);
        let mut data = answer.clone().unwrap_or_default();
        self.unsent = data.split_off(data.len().min(MAX_PART_BYTES));
        let chain = u8::from(continued) << 1 | u8::from(!self.unsent.is_empty());
        let parameters = if answer.is_some() {
            [u8::from(!self.powered), 0, chain]
        } else {
            [ccid::FAILED | 0x02, 0xFE, 0]
        };

        let kind = if request.kind == ccid::SLOT_STATUS { 0x81 } else { 0x80 };
        let message = |parameters, data| {
            Message { kind, sequence: request.sequence, parameters, data }.bytes()
        };
        let writes = request.data.get(1) == Some(&UPDATE_BINARY);
        let more_time =
            if writes { message([ccid::MORE_TIME, 1, 0], Vec::new()) } else { Vec::new() };
        Some(Reply {
            bytes: [more_time, message(parameters, data)].concat(),
            after: self.reader.time_taken(),
        })
    }
}
