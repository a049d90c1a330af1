//! This module is the driver for readers that accept APDUs. It sends the PC/SC storage commands, over USB
//! CCID or through a PC/SC service.

pub mod ccid;
pub mod pcsc;
pub mod transparent;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::blocks::BlockReader;
use super::iso15693::{self, Geometry};
use super::{ReaderError, ReaderInfo, Result, SIMULATOR_MARK};
use crate::base::hex;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::chip::{self, Quirk};
use crate::device::link::Wire;

pub const GET_UID: [u8; 5] = [0xFF, 0xCA, 0x00, 0x00, 0x00];
pub const GET_HISTORICAL_BYTES: [u8; 5] = [0xFF, 0xCA, 0x01, 0x00, 0x00];
pub const READ_BINARY: u8 = 0xB0;
pub const UPDATE_BINARY: u8 = 0xD6;
/// How often a command is repeated after an unknown status. Readers give those while a tag is being placed.
const RETRIES_ON_AN_UNKNOWN_STATUS: u32 = 3;

/// Carries an APDU to the tag in the RF field.
pub trait Transport: Send {
    /// Makes contact with the reader, whether or not it has a tag.
    fn connect(&mut self) -> Result<()>;
    /// Sends an APDU, and returns the answer with its status word.
    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>>;
    /// Sends an APDU that is meant for the reader itself, even if the tag seems to have gone.
    fn transmit_to_reader(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        self.transmit(apdu)
    }
    fn wire(&mut self) -> &mut Wire;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CommandSet {
    /// The commands that every PC/SC reader has: get the UID, read and write.
    Storage,
    /// The storage commands, and also the ACR1552U's transparent exchange.
    Acr1552,
}

pub struct ApduReader<T> {
    transport: T,
    commands: CommandSet,
    simulated: Option<bool>,
    /// The last tag that was written successfully.
    written: Option<Uid>,
}

impl<T: Transport> ApduReader<T> {
    pub fn new(transport: T, commands: CommandSet) -> Self {
        Self { transport, commands, simulated: None, written: None }
    }
}

/// Sends an APDU, and returns the answer's data if its status word is success.
fn exchange(transport: &mut impl Transport, apdu: &[u8]) -> Result<Vec<u8>> {
    for _ in 0..RETRIES_ON_AN_UNKNOWN_STATUS {
        match exchange_once(transport, apdu) {
            Err(ReaderError::Unsupported(_)) => {}
            answer => return answer,
        }
    }
    exchange_once(transport, apdu)
}

fn exchange_once(transport: &mut impl Transport, apdu: &[u8]) -> Result<Vec<u8>> {
    let answer = transport.transmit(apdu)?;
    let (data, &status) = answer.split_last_chunk::<2>().ok_or_else(ReaderError::no_tag)?;
    let shown = || hex::spaced(&status);
    match status {
        [0x90, 0x00] => Ok(data.to_vec()),
        [0x6A, 0x82] | [0x6B, 0x00] => Err(ReaderError::OutOfRange),
        [0x69, 0x82] => Err(ReaderError::Locked),
        [0x63..=0x65, _] => Err(ReaderError::Tag(text!(
            "the reader reports a failed tag operation (status {shown}h)",
            shown = shown()
        ))),
        // Other statuses differ between readers, and a wrong guess could blame the tag.
        _ => Err(ReaderError::Unsupported(text!(
            "the reader refused the command (status {shown}h)",
            shown = shown()
        ))),
    }
}

impl<T: Transport> BlockReader for ApduReader<T> {
    fn connect(&mut self) -> Result<()> {
        self.transport.connect()
    }

    fn info(&self) -> ReaderInfo {
        ReaderInfo { simulated: self.simulated == Some(true), ..ReaderInfo::default() }
    }

    fn identify(&mut self) -> Result<Uid> {
        let bytes = exchange(&mut self.transport, &GET_UID)?
            .try_into()
            .map_err(|_| ReaderError::not_iso15693())?;
        if self.simulated.is_none() {
            self.simulated = match exchange(&mut self.transport, &GET_HISTORICAL_BYTES) {
                Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_))) => return Err(error),
                bytes => Some(bytes.is_ok_and(|bytes| bytes == SIMULATOR_MARK)),
            };
        }
        Uid::from_either_order(bytes).ok_or_else(|| {
            ReaderError::Rig(text!(
                "the UID {uid} is valid in both byte orders, and the reader's byte order is not known; read this tag with another type of reader",
                uid = Uid::new(bytes)
            ))
        })
    }

    fn geometry(&mut self, uid: Uid) -> Result<Option<Geometry>> {
        if self.commands == CommandSet::Storage {
            return Ok(None);
        }
        // The storage commands see one tag at a time. Only an inventory reveals a second tag.
        transparent::exchange(&mut self.transport, &iso15693::INVENTORY)?
            .ok_or_else(ReaderError::no_tag)?;
        // Such a chip's system information has a different layout, and gives a size that one-byte block
        // numbers cannot address.
        if self.extends_protocol_for(uid) {
            return Ok(None);
        }
        let answer = self.pass_through(uid, iso15693::SYSTEM_INFORMATION, None, &[])?;
        // Some chips have no system information.
        answer
            .as_deref()
            .and_then(|answer| iso15693::answer_data(answer).ok())
            .map_or(Ok(None), iso15693::parse_geometry)
    }

    /// Finds the block size by reading the first block. For a storage read with no length, some readers
    /// return one block and others several, so only a usual block size is accepted.
    fn read_block_size(&mut self, uid: Uid) -> Result<Option<usize>> {
        if self.commands == CommandSet::Acr1552 {
            return Ok(
                Some(self.read_transparently(uid, 0)?.len()).filter(|size| (1..=32).contains(size))
            );
        }
        match exchange(&mut self.transport, &[0xFF, READ_BINARY, 0, 0, 0]) {
            Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_))) => Err(error),
            read => Ok(read.ok().map(|block| block.len()).filter(|size| [1, 4, 8].contains(size))),
        }
    }

    fn sends_protocol_extension(&self) -> bool {
        self.commands == CommandSet::Acr1552
    }

    fn read_blocks(
        &mut self,
        uid: Uid,
        blocks: Range<usize>,
        block_size: usize,
    ) -> Result<Vec<u8>> {
        let data = if self.extends_protocol_for(uid) {
            self.read_transparently(uid, blocks.start as u8)?
        } else {
            exchange(
                &mut self.transport,
                &[0xFF, READ_BINARY, 0, blocks.start as u8, block_size as u8],
            )?
        };
        if data.len() == block_size { Ok(data) } else { Err(ReaderError::damaged_answer(&data)) }
    }

    fn write_block(&mut self, uid: Uid, block: u8, data: &[u8]) -> Result<()> {
        let needs_option = chip::writes_need_option(uid);
        let needs_transparent_session = (needs_option && self.commands == CommandSet::Acr1552)
            || self.extends_protocol_for(uid);
        let written = if needs_transparent_session {
            self.write_transparently(uid, block, data)
        } else {
            exchange(
                &mut self.transport,
                &[&[0xFF, UPDATE_BINARY, 0, block, data.len() as u8], data].concat(),
            )
            .map(drop)
        };
        match written {
            // Until one write has worked, the reader is as likely a cause as the tag.
            Err(ReaderError::Tag(_) | ReaderError::Locked)
                if needs_option && self.written != Some(uid) =>
            {
                Err(option_flag_error())
            }
            written => written.map(|()| self.written = Some(uid)),
        }
    }

    fn can_lock(&self) -> bool {
        self.commands == CommandSet::Acr1552
    }

    fn lock_block(&mut self, uid: Uid, block: u8) -> Result<()> {
        match self.pass_through(uid, iso15693::LOCK_BLOCK, Some(block), &[])? {
            Some(answer) => iso15693::answer_data(&answer).map(drop),
            None if chip::writes_need_option(uid) => Err(option_flag_error()),
            None => Err(ReaderError::no_tag()),
        }
    }

    fn reset_field(&mut self) -> Result<()> {
        if self.commands == CommandSet::Storage {
            return Err(ReaderError::cannot_reset_field());
        }
        match transparent::reset_field(&mut self.transport) {
            // Some readers refuse a command with the same status that they give for a missing tag.
            Err(ReaderError::Tag(_)) if self.identify().is_ok() => {
                Err(ReaderError::cannot_reset_field())
            }
            reset => reset,
        }
    }

    fn wire(&mut self) -> &mut Wire {
        self.transport.wire()
    }
}

impl<T: Transport> ApduReader<T> {
    fn extends_protocol_for(&self, uid: Uid) -> bool {
        self.sends_protocol_extension() && chip::has_quirk(uid, Quirk::ProtocolExtension)
    }

    fn pass_through(
        &mut self,
        uid: Uid,
        command: u8,
        block: Option<u8>,
        data: &[u8],
    ) -> Result<Option<Vec<u8>>> {
        transparent::exchange(&mut self.transport, &iso15693::request(uid, command, block, data))
    }

    fn read_transparently(&mut self, uid: Uid, block: u8) -> Result<Vec<u8>> {
        let answer = self.pass_through(uid, iso15693::READ_BLOCK, Some(block), &[])?;
        iso15693::answer_data(&answer.ok_or_else(ReaderError::no_tag)?).map(<[u8]>::to_vec)
    }

    /// Writes a block through the transparent session. With the option flag, a tag may write without
    /// answering. In that case the block is read back to see whether the write worked.
    fn write_transparently(&mut self, uid: Uid, block: u8, data: &[u8]) -> Result<()> {
        match self.pass_through(uid, iso15693::WRITE_BLOCK, Some(block), data)? {
            Some(answer) => iso15693::answer_data(&answer).map(drop),
            None if self.read_blocks(uid, block.into()..usize::from(block) + 1, data.len())?
                == data =>
            {
                Ok(())
            }
            None => Err(ReaderError::no_tag()),
        }
    }
}

fn option_flag_error() -> ReaderError {
    ReaderError::Unsupported(text!(
        "Tag-it chips need the option flag for writing and locking, and this reader may not support it; try another reader"
    ))
}
