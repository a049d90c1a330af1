//! Modbus readers with a register map of their own, which the rig file describes.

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
    /// The register of the tag's first word, and how many registers lead to the tag.
    pub memory_address: u16,
    pub memory_words: Bounded<1, 65_536>,
    /// The first of four registers.
    pub uid_address: u16,
    /// Told from where E0h is, unless set.
    pub uid_order: Option<UidOrder>,
    pub byte_order: ByteOrder,
    pub max_read_words: Option<Bounded<1, 125>>,
    pub max_write_words: Option<Bounded<1, 123>>,
    /// How the reader says that it has no tag. A UID of all zeros says so too.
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

/// A register in which one of these bits is set while a tag is there.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Presence {
    pub address: u16,
    pub mask: u16,
}

impl ByteOrder {
    /// From the tag's order to the registers', or back.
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

    /// A reader that signals by a bit may serve stale memory when the tag has gone.
    fn require_tag(&mut self) -> Result<()> {
        let Some(Presence { address, mask }) = self.profile.presence else { return Ok(()) };
        let status = self.registers.read_words(address, 1)?;
        if u16::from_be_bytes([status[0], status[1]]) & mask == 0 {
            Err(ReaderError::no_tag())
        } else {
            Ok(())
        }
    }

    fn register_of(&self, offset: usize, length: usize) -> Result<u16> {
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
                "the reader has no register at the profile's uid_address"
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
                ReaderError::Rig(text!("the order of the UID {uid} cannot be told; set uid_order, and check byte_order", uid = Uid::new(bytes)))
            }),
        };
        uid.map(TagId::Uid)
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        let most = self.profile.max_read_words.map_or(125, |words| words.0 as u16);
        let data = self.registers.read_run(self.register_of(offset, length)?, length, most)?;
        self.require_tag().map(|()| self.profile.byte_order.arrange(data))
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.require_tag()?;
        let most = self.profile.max_write_words.map_or(123, |words| words.0 as u16);
        self.registers.write_run(
            self.register_of(offset, data.len())?,
            &self.profile.byte_order.arrange(data.to_vec()),
            most,
        )
    }

    fn wire(&mut self) -> &mut Wire {
        self.registers.wire()
    }
}
