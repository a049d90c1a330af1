//! This module is the driver for readers that follow ISO 21007-2 Annex D.

mod client;
#[cfg(test)]
mod line_fault_tests;
mod profile;

use tokio_modbus::{ExceptionCode, Request, Response};

use self::client::Client;
pub use self::profile::{ByteOrder, Presence, Profile, ProfiledReader, UidOrder};
use super::{Reader, ReaderError, ReaderInfo, Result, SIMULATOR_MARK, version_text};
use crate::base::hex;
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::link::Wire;
use crate::device::modbus::registers::{self, AUTO_DETECT};
use crate::device::modbus::{Dialect, Exchange, Line, RegisterMap, pdu};

/// What the rig file says about the reader. `None` means that the file does not say.
#[derive(Debug, Clone, Copy, Default)]
pub struct Claims {
    pub dialect: Option<Dialect>,
    pub register_map: Option<RegisterMap>,
    pub max_words: Option<u16>,
    /// Whether the reader is on a serial port whose settings tagproof controls.
    pub serial: bool,
}

pub struct ModbusReader {
    pub line: Line,
    pub claims: Claims,
    client: Client,
    register_map: Option<RegisterMap>,
    version: Option<Vec<u8>>,
    simulated: bool,
    /// Whether to send a tag select when no tag is seen. This is the driver's only write that does not go to
    /// a tag.
    pub can_select: bool,
}

impl ModbusReader {
    pub fn new(mut line: Line, claims: Claims) -> Self {
        line.dialect = claims.dialect;
        let (client, register_map) = (Client::new(), claims.register_map);
        Self {
            line,
            claims,
            client,
            register_map,
            version: None,
            simulated: false,
            can_select: true,
        }
    }

    pub fn max_words_read(&self) -> u16 {
        let dialect = self.line.dialect.unwrap_or(Dialect::AnnexD);
        dialect.max_words_read().min(self.claims.max_words.unwrap_or(u16::MAX))
    }

    pub fn max_words_written(&self) -> u16 {
        pdu::MAX_WORDS_WRITTEN.min(self.claims.max_words.unwrap_or(u16::MAX))
    }

    /// Returns the exchange on which the last operation failed, if the reader is at fault and not the line.
    pub fn repeated_malformed_answer(&self) -> Option<&Exchange> {
        self.client.repeated_malformed_answer()
    }

    fn call(&mut self, request: Request<'_>) -> Result<Response> {
        self.client
            .call(&mut self.line, request)?
            .map_err(|exception| self.error_for_exception(exception))
    }

    fn error_for_exception(&self, exception: ExceptionCode) -> ReaderError {
        let code = hex::compact(&[exception.into()]);
        match exception {
            _ if [self.line.no_tag_exception, pdu::exception::FAILURE]
                .contains(&exception.into()) =>
            {
                ReaderError::Tag(text!("the reader reports no tag, or a failed tag operation"))
            }
            ExceptionCode::IllegalDataAddress => ReaderError::OutOfRange,
            ExceptionCode::IllegalFunction | ExceptionCode::IllegalDataValue => {
                ReaderError::Unsupported(text!(
                    "the reader refused a valid request with exception {code}; if it has a lower limit on words per request, set max_words in the rig file",
                    code
                ))
            }
            _ => ReaderError::Line(text!("the reader answered with exception {code}", code)),
        }
    }

    fn read_words(&mut self, address: u16, count: u16) -> Result<Vec<u8>> {
        match self.call(Request::ReadHoldingRegisters(address, count))? {
            Response::ReadHoldingRegisters(words) => {
                let pairs: Vec<[u8; 2]> = words.into_iter().map(u16::to_be_bytes).collect();
                Ok(pairs.into_flattened())
            }
            _ => Err(ReaderError::no_answer()),
        }
    }

    /// Reads `length` bytes, with at most `max_per_request` words in each request.
    fn read_in_chunks(
        &mut self,
        first: u16,
        length: usize,
        max_per_request: u16,
    ) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        while data.len() < length {
            let words = (length - data.len()).div_ceil(2).min(max_per_request.into());
            let read = self.read_words(first + (data.len() / 2) as u16, words as u16)?;
            if data.is_empty() { data = read } else { data.extend(read) }
        }
        Ok(data)
    }

    fn write_in_chunks(&mut self, first: u16, data: &[u8], max_per_request: u16) -> Result<()> {
        for (index, part) in data.chunks(usize::from(max_per_request) * 2).enumerate() {
            let words = part.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
            self.call(Request::WriteMultipleRegisters(
                first + index as u16 * max_per_request,
                words,
            ))?;
        }
        Ok(())
    }

    /// Reads the tag's serial number. Returns `None` if the registers are all 00h or all FFh.
    fn serial_number(&mut self, map: RegisterMap) -> Result<Option<Uid>> {
        let words = self.read_words(map.serial_number(), registers::SERIAL_NUMBER_WORDS)?;
        let bytes = words.try_into().ok().filter(|bytes| ![[0x00; 8], [0xFF; 8]].contains(bytes));
        // If both byte orders are plausible, keep the reader's order, which is the same every time.
        Ok(bytes.map(|bytes| Uid::from_either_order(bytes).unwrap_or(Uid::new(bytes))))
    }

    /// Tries both register maps (ruling M4), and prefers the one that holds an ISO 15693 UID.
    fn find_serial_number(&mut self) -> Result<Uid> {
        let mut found: Option<(RegisterMap, Uid)> = None;
        let mut failure = no_serial_number();
        for map in RegisterMap::ALL {
            match self.serial_number(map) {
                Ok(Some(uid)) if uid.is_iso15693() => {
                    found = Some((map, uid));
                    break;
                }
                Ok(other) => found = found.or(other.map(|uid| (map, uid))),
                Err(ReaderError::OutOfRange | ReaderError::Unsupported(_)) => {}
                Err(no_tag @ ReaderError::Tag(_)) => failure = no_tag,
                Err(error) => return Err(error),
            }
        }
        let (map, uid) = found.ok_or(failure)?;
        self.register_map = Some(map);
        Ok(uid)
    }

    /// Sends a tag select, without which some readers do not see a new tag (D.4.4). The next attempt to
    /// identify the tag shows whether it helped.
    fn select_tag(&mut self) {
        let detect_briefly = u16::from_be_bytes([AUTO_DETECT, 1]);
        let selected =
            self.call(Request::WriteSingleRegister(registers::TAG_SELECT, detect_briefly));
        self.can_select =
            !matches!(selected, Err(ReaderError::OutOfRange | ReaderError::Unsupported(_)));
    }
}

fn no_serial_number() -> ReaderError {
    ReaderError::Unsupported(text!("the reader gives no serial number for the tag"))
}

/// Converts a byte offset to a register address. Addresses count words (ruling M5).
fn word_address(offset: usize, length: usize) -> Result<u16> {
    let within = (offset + length) / 2 <= registers::TAG_AREA_END.into();
    within.then_some((offset / 2) as u16).ok_or(ReaderError::OutOfRange)
}

impl Reader for ModbusReader {
    fn connect(&mut self) -> Result<()> {
        let mut silences = 0;
        for _ in 0..4 {
            let version =
                self.read_words(registers::DRIVER_VERSION, registers::DRIVER_VERSION_WORDS);
            // A simulator with a fault may send its name in a frame that is otherwise invalid.
            self.simulated |= self.line.wire.has_received(SIMULATOR_MARK);
            match version {
                Err(ReaderError::Line(_)) => {}
                Err(lost @ ReaderError::Rig(_)) => return Err(lost),
                version => {
                    self.version = version.ok();
                    return Ok(());
                }
            }
            // A reader may ignore a request for a register that it lacks, so try another register.
            if let Err(silent @ ReaderError::Line(_)) = self.read_words(0, 1) {
                silences += 1;
                if silences == 2 {
                    return Err(silent);
                }
            }
        }
        Ok(())
    }

    fn info(&self) -> ReaderInfo {
        ReaderInfo {
            simulated: self.simulated,
            firmware: self.version.as_deref().map(version_text),
            dialect: self.line.dialect,
            register_map: self.register_map,
            echo: self.line.echo,
            transmission: None,
        }
    }

    fn identify(&mut self) -> Result<TagId> {
        let found = match self.register_map.map(|map| self.serial_number(map)) {
            None => self.find_serial_number(),
            Some(Err(ReaderError::OutOfRange)) => Err(no_serial_number()),
            Some(read) => read.and_then(|uid| uid.ok_or_else(ReaderError::no_tag)),
        };
        if self.can_select && matches!(found, Err(ReaderError::Tag(_))) {
            self.select_tag();
        }
        found.map(TagId::Uid)
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.read_in_chunks(word_address(offset, length)?, length, self.max_words_read())
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.write_in_chunks(word_address(offset, data.len())?, data, self.max_words_written())
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.line.wire
    }

    fn annex_d(&mut self) -> Option<&mut ModbusReader> {
        Some(self)
    }
}
