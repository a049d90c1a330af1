//! This module is the driver for Modbus readers that have their own register map, which the rig file
//! describes.

use serde::{Deserialize, Serialize};

use super::ModbusReader;
use crate::base::bounded::Bounded;
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::link::Wire;
use crate::device::reader::{Reader, ReaderError, ReaderInfo, Result};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// The register that holds the tag's first word.
    pub memory_address: u16,
    /// The number of registers that map to the tag's memory.
    pub memory_words: Bounded<1, 65_536>,
    /// The first of the four registers that hold the UID.
    pub uid_address: u16,
    /// The byte order of the UID. If it is not set, the position of E0h decides.
    pub uid_order: Option<UidOrder>,
    pub byte_order: ByteOrder,
    pub max_read_words: Option<Bounded<1, 125>>,
    pub max_write_words: Option<Bounded<1, 123>>,
    /// The exception code by which the reader says that it has no tag. A UID of all zeros also means that.
    pub no_tag_exception: Option<u8>,
    pub presence: Option<Presence>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum UidOrder {
    E0First,
    E0Last,
}

/// Which half of a register holds the earlier byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ByteOrder {
    HighFirst,
    LowFirst,
}

/// A status register in which one of the bits of `mask` is set while a tag is present.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Presence {
    pub address: u16,
    pub mask: u16,
}

impl ByteOrder {
    /// Converts bytes from the tag's order to the registers' order, or back.
    pub fn arrange(self, mut bytes: Vec<u8>) -> Vec<u8> {
        if self == Self::LowFirst {
            bytes.chunks_mut(2).for_each(<[u8]>::reverse);
        }
        bytes
    }
}

pub struct ProfiledReader {
    registers: ModbusReader,
    profile: Profile,
}

impl ProfiledReader {
    pub fn new(mut registers: ModbusReader, profile: Profile) -> Self {
        registers.line.no_tag_exception =
            profile.no_tag_exception.unwrap_or(registers.line.no_tag_exception);
        Self { registers, profile }
    }

    /// Fails if the presence register shows no tag. A reader with such a register may return old data after
    /// the tag has been removed.
    fn require_tag(&mut self) -> Result<()> {
        let Some(Presence { address, mask }) = self.profile.presence else { return Ok(()) };
        let status = self.registers.read_words(address, 1)?;
        if u16::from_be_bytes([status[0], status[1]]) & mask == 0 {
            Err(ReaderError::no_tag())
        } else {
            Ok(())
        }
    }

    fn register_address(&self, offset: usize, length: usize) -> Result<u16> {
        let end = (offset + length) / 2;
        let fits = end <= self.profile.memory_words.0 as usize
            && usize::from(self.profile.memory_address) + end <= 1 << 16;
        if fits {
            Ok(self.profile.memory_address + (offset / 2) as u16)
        } else {
            Err(ReaderError::OutOfRange)
        }
    }
}

impl Reader for ProfiledReader {
    fn connect(&mut self) -> Result<()> {
        let mut attempts = (0..3).map(|_| self.registers.read_words(self.profile.uid_address, 4));
        match attempts.find(|answer| !matches!(answer, Err(ReaderError::Line(_)))) {
            None => Err(ReaderError::no_answer()),
            Some(Err(ReaderError::OutOfRange)) => Err(ReaderError::Rig(text!(
                "the reader has no register at the profile's uid_address; correct uid_address in the rig file"
            ))),
            Some(answer) => answer.map(drop),
        }
    }

    fn info(&self) -> ReaderInfo {
        ReaderInfo { echo: self.registers.line.echo, ..ReaderInfo::default() }
    }

    fn identify(&mut self) -> Result<TagId> {
        self.require_tag()?;
        let words = self.registers.read_words(self.profile.uid_address, 4)?;
        let bytes =
            self.profile.byte_order.arrange(words).try_into().ok().filter(|&bytes| bytes != [0; 8]);
        let bytes = bytes.ok_or_else(ReaderError::no_tag)?;
        let uid = match self.profile.uid_order {
            Some(UidOrder::E0First) => Ok(Uid::new(bytes)),
            Some(UidOrder::E0Last) => Ok(Uid::from_air(bytes)),
            None => Uid::from_either_order(bytes).filter(|uid| uid.is_iso15693()).ok_or_else(|| {
                ReaderError::Rig(text!("the byte order of the UID {uid} is not clear; set uid_order and check byte_order in the rig file", uid = Uid::new(bytes)))
            }),
        };
        uid.map(TagId::Uid)
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        let max_per_request = self.profile.max_read_words.map_or(125, |words| words.0 as u16);
        let data = self.registers.read_in_chunks(
            self.register_address(offset, length)?,
            length,
            max_per_request,
        )?;
        self.require_tag().map(|()| self.profile.byte_order.arrange(data))
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.require_tag()?;
        let max_per_request = self.profile.max_write_words.map_or(123, |words| words.0 as u16);
        self.registers.write_in_chunks(
            self.register_address(offset, data.len())?,
            &self.profile.byte_order.arrange(data.to_vec()),
            max_per_request,
        )
    }

    fn wire(&mut self) -> &mut Wire {
        self.registers.wire()
    }
}
