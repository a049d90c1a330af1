//! The driver for readers that follow ISO 21007-2 Annex D.

mod client;
mod profile;
#[cfg(test)]
mod untidy_lines;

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

/// What the rig file says about the reader, where it says anything.
#[derive(Debug, Clone, Copy, Default)]
pub struct Claims {
    pub dialect: Option<Dialect>,
    pub register_map: Option<RegisterMap>,
    pub most_words: Option<u16>,
    /// It is on a serial port whose settings the harness controls.
    pub serial: bool,
}

pub struct ModbusReader {
    pub line: Line,
    pub claims: Claims,
    client: Client,
    register_map: Option<RegisterMap>,
    version: Option<Vec<u8>>,
    simulated: bool,
    /// Whether to try a select when no tag is seen. It is the one write that is not to a tag.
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

    pub fn most_words_read(&self) -> u16 {
        let dialect = self.line.dialect.unwrap_or(Dialect::AnnexD);
        dialect.most_words_read().min(self.claims.most_words.unwrap_or(u16::MAX))
    }

    pub fn most_words_written(&self) -> u16 {
        pdu::MOST_WORDS_WRITTEN.min(self.claims.most_words.unwrap_or(u16::MAX))
    }

    /// The exchange that the last operation failed on, if that is the reader's fault and not the line's.
    pub fn repeated_misfit(&self) -> Option<&Exchange> {
        self.client.repeated_misfit()
    }

    fn call(&mut self, request: Request<'_>) -> Result<Response> {
        self.client.call(&mut self.line, request)?.map_err(|exception| self.meaning_of(exception))
    }

    fn meaning_of(&self, exception: ExceptionCode) -> ReaderError {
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
                    "the reader refused a valid request with exception {code}; if it moves fewer words at once, set max_words in the rig file",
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

    /// Reads `length` bytes, `most` words at a time.
    fn read_run(&mut self, first: u16, length: usize, most: u16) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        while data.len() < length {
            let words = (length - data.len()).div_ceil(2).min(most.into());
            let read = self.read_words(first + (data.len() / 2) as u16, words as u16)?;
            if data.is_empty() { data = read } else { data.extend(read) }
        }
        Ok(data)
    }

    fn write_run(&mut self, first: u16, data: &[u8], most: u16) -> Result<()> {
        for (index, part) in data.chunks(usize::from(most) * 2).enumerate() {
            let words = part.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
            self.call(Request::WriteMultipleRegisters(first + index as u16 * most, words))?;
        }
        Ok(())
    }

    /// `None` if the register is blank.
    fn serial_number(&mut self, map: RegisterMap) -> Result<Option<Uid>> {
        let words = self.read_words(map.serial_number(), registers::SERIAL_NUMBER_WORDS)?;
        let bytes = words.try_into().ok().filter(|bytes| ![[0x00; 8], [0xFF; 8]].contains(bytes));
        // Where both orders make sense, the reader's own is at least the same every time.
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
                Err(trouble) => return Err(trouble),
            }
        }
        let (map, uid) = found.ok_or(failure)?;
        self.register_map = Some(map);
        Ok(uid)
    }

    /// Some readers see a new tag only after a select (D.4.4). The next attempt shows the effect.
    fn select_tag(&mut self) {
        let briefly = u16::from_be_bytes([AUTO_DETECT, 1]);
        let selected = self.call(Request::WriteSingleRegister(registers::TAG_SELECT, briefly));
        self.can_select =
            !matches!(selected, Err(ReaderError::OutOfRange | ReaderError::Unsupported(_)));
    }
}

fn no_serial_number() -> ReaderError {
    ReaderError::Unsupported(text!("the reader gives no serial number for the tag"))
}

/// Ruling M5: addresses count words.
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
            // A simulator with a fault may name itself in a frame that is no good otherwise.
            self.simulated |= self.line.wire.has_received(SIMULATOR_MARK);
            match version {
                Err(ReaderError::Line(_)) => {}
                Err(lost @ ReaderError::Rig(_)) => return Err(lost),
                version => {
                    self.version = version.ok();
                    return Ok(());
                }
            }
            // A reader may ignore a register that it lacks, so see whether it is there at all.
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
        self.read_run(word_address(offset, length)?, length, self.most_words_read())
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.write_run(word_address(offset, data.len())?, data, self.most_words_written())
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.line.wire
    }

    fn annex_d(&mut self) -> Option<&mut ModbusReader> {
        Some(self)
    }
}
