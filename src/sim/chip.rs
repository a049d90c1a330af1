//! This module simulates one tag: its EEPROM blocks, its locks, its wear, and the damage that exposures
//! cause.

use std::ops::Range;
use std::time::Duration;

use super::type_c::TypeC;
use super::write_faults::WriteFaults;
use crate::base::random::Random;
use crate::base::uid::Uid;
use crate::device::chip::{self, Quirk};

/// The first byte that an exposure can change.
const FIRST_LEAKING_BYTE: usize = 40;
/// The bits of each byte that an exposure can freeze.
const FREEZING_BITS: u8 = 0b0101_0000;
/// The bytes that an exposure can make unwritable.
const BLOCKING_BYTES: Range<usize> = 208..224;

/// The reason why a command over the air failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AirError {
    NoAnswer,
    Collision,
    NoSuchBlock,
    Locked,
    WrongOption,
    Unspecified,
}

impl AirError {
    /// Returns the tag's own error code, if the tag answered.
    pub fn code(self) -> Option<u8> {
        match self {
            Self::NoAnswer | Self::Collision => None,
            Self::WrongOption => Some(0x03),
            Self::Unspecified => Some(0x0F),
            Self::NoSuchBlock => Some(0x10),
            Self::Locked => Some(0x12),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Chip {
    /// The UID. A Type C tag has one here too, but never sends it.
    pub uid: Uid,
    pub type_c: Option<TypeC>,
    /// The user memory from its first block, followed by any system blocks.
    pub memory: Vec<u8>,
    user_bytes: usize,
    pub block_size: usize,
    pub locked: Vec<bool>,
    pub locks_hold: bool,
    pub wear: Wear,
    pub write_faults: WriteFaults,
    pub power_up: Duration,
    /// The two power-up times of a tag that has either one, by chance, at each placement.
    pub power_up_choices: Option<[Duration; 2]>,
    /// The chance that decides how an intermittent tag behaves at each placement.
    pub luck: Random,
    /// The time to write one block.
    pub write_time: Duration,
    /// The time that each request to write takes in addition, however many blocks it has.
    pub write_delay: Duration,
    /// The field strength that the tag needs to be read, in A/m.
    pub field_to_read: f64,
    /// The field strength that the tag needs to be written, in A/m.
    pub field_to_write: f64,
    pub sensitivities: Vec<Sensitivity>,
    pub destroyed: bool,
    /// Whether the current climate stops the tag from answering.
    pub silenced: bool,
    /// The fraction of the RF field that reaches the tag in its current place among other tags.
    pub coupling: f64,
}

#[derive(Debug, Clone)]
pub struct Wear {
    /// The number of writes to each block.
    pub writes: Vec<u32>,
    /// After this number of writes to a block, its weakest cell is stuck at 0.
    pub endurance: u32,
    pub weakest_bit: usize,
    /// After this number of writes to a block, each further write flips a bit in the next block.
    pub disturbs_after: u32,
}

/// The effect on a tag when one quantity of an exposure is outside the range that the tag tolerates.
#[derive(Debug, Clone)]
pub struct Sensitivity {
    pub quantity: &'static str,
    pub tolerates: Range<f64>,
    pub effect: ExposureEffect,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExposureEffect {
    Silences,
    /// Silences the tag on about half of its placements.
    SometimesSilences,
    FreezesBits,
    BlocksWrites,
    LosesBit,
    Destroys,
}

impl Chip {
    /// Creates a typical tag without faults.
    pub fn new(uid: Uid, mut memory: Vec<u8>, block_size: usize) -> Self {
        let blocks = memory.len().div_ceil(block_size);
        memory.resize(blocks * block_size, 0);
        Self {
            uid,
            type_c: None,
            user_bytes: chip::user_bytes(uid, memory.len()),
            memory,
            block_size,
            locked: vec![false; blocks],
            locks_hold: true,
            wear: Wear {
                writes: vec![0; blocks],
                endurance: 2_000_000,
                weakest_bit: 0,
                disturbs_after: u32::MAX,
            },
            write_faults: WriteFaults::default(),
            power_up: Duration::from_millis(1),
            power_up_choices: None,
            luck: Random::new(0),
            write_delay: Duration::ZERO,
            write_time: Duration::from_millis(5),
            field_to_read: 1.0,
            field_to_write: 1.3,
            sensitivities: Vec::new(),
            destroyed: false,
            silenced: false,
            coupling: 1.0,
        }
    }

    pub fn blocks(&self) -> usize {
        self.memory.len() / self.block_size
    }

    /// Converts a block number used over the air to a block index in [`Self::memory`].
    pub fn index_of(&self, block: u8) -> Result<usize, AirError> {
        usize::from(block)
            .checked_sub(chip::first_user_block(self.uid))
            .ok_or(AirError::NoSuchBlock)
    }

    /// Returns the block count minus one, limited to one byte, as the system information states it.
    /// Returns `None` if the chip has no system information.
    pub fn stated_blocks(&self) -> Option<u8> {
        let last =
            u8::try_from(chip::first_user_block(self.uid) + self.blocks() - 1).unwrap_or(u8::MAX);
        (!chip::has_quirk(self.uid, Quirk::NoSystemInformation)).then_some(last)
    }

    /// Returns whether the tag accepts reads and writes without the protocol extension.
    pub fn takes_plain_commands(&self) -> bool {
        !chip::has_quirk(self.uid, Quirk::ProtocolExtension)
    }

    pub fn read(&self, blocks: Range<usize>) -> Result<&[u8], AirError> {
        let bytes = blocks.start * self.block_size..blocks.end * self.block_size;
        self.memory.get(bytes).ok_or(AirError::NoSuchBlock)
    }

    /// Writes one block. `data` must be one block long.
    pub fn write(&mut self, block: usize, data: &[u8]) -> Result<(), AirError> {
        self.read(block..block + 1)?;
        if self.locked[block] && self.locks_hold {
            return Err(if chip::has_quirk(self.uid, Quirk::HidesLocks) {
                AirError::Unspecified
            } else {
                AirError::Locked
            });
        }
        // A counter or a system block treats any write as a command, which cannot be undone.
        if block * self.block_size >= self.user_bytes {
            let count = &mut self.memory[block * self.block_size];
            *count = count.saturating_add(1);
            return Ok(());
        }
        let (start, wear) = (block * self.block_size, &mut self.wear);
        self.write_faults.write(&mut self.memory, start, data, wear.writes[block])?;
        wear.writes[block] += 1;
        if wear.writes[block] > wear.endurance {
            self.memory[start + wear.weakest_bit / 8 % self.block_size] &=
                !(1 << (wear.weakest_bit % 8));
        }
        if wear.writes[block] > wear.disturbs_after
            && let Some(neighbour) = self.memory.get_mut(start + self.block_size)
        {
            *neighbour ^= 0x10;
        }
        Ok(())
    }

    pub fn lose_power(&mut self) {
        self.write_faults.lose_power(&mut self.memory);
    }

    pub fn lock(&mut self, block: usize) -> Result<(), AirError> {
        *self.locked.get_mut(block).ok_or(AirError::NoSuchBlock)? = true;
        Ok(())
    }

    fn effects<'a>(
        &'a self,
        conditions: &'a [(&str, f64)],
    ) -> impl Iterator<Item = ExposureEffect> + 'a {
        let is_exceeded = |sensitivity: &&Sensitivity| {
            conditions.iter().any(|(quantity, value)| {
                *quantity == sensitivity.quantity && !sensitivity.tolerates.contains(value)
            })
        };
        self.sensitivities.iter().filter(is_exceeded).map(|sensitivity| sensitivity.effect)
    }

    /// Applies the permanent damage of an exposure.
    pub fn expose(&mut self, conditions: &[(&str, f64)]) {
        for effect in self.effects(conditions).collect::<Vec<_>>() {
            match effect {
                ExposureEffect::Silences | ExposureEffect::SometimesSilences => {}
                ExposureEffect::FreezesBits => self.write_faults.frozen_bits = FREEZING_BITS,
                ExposureEffect::BlocksWrites => {
                    for byte in BLOCKING_BYTES.filter(|&byte| byte < self.memory.len()) {
                        self.locked[byte / self.block_size] = true;
                    }
                }
                ExposureEffect::Destroys => self.destroyed = true,
                // Only a charged cell can leak, so blank memory does not change.
                ExposureEffect::LosesBit => {
                    let charged =
                        self.memory.iter_mut().skip(FIRST_LEAKING_BYTE).find(|byte| **byte != 0);
                    if let Some(byte) = charged {
                        *byte &= *byte - 1;
                    }
                }
            }
        }
    }

    /// Puts the tag on an antenna, in this climate. An empty list means room conditions.
    pub fn place_in(&mut self, conditions: &[(&str, f64)]) {
        let is_unlucky = self.luck.chance(0.5);
        if let Some(choices) = self.power_up_choices {
            self.power_up = choices[usize::from(is_unlucky)];
        }
        let silenced = self.effects(conditions).any(|effect| {
            effect == ExposureEffect::Silences
                || (effect == ExposureEffect::SometimesSilences && is_unlucky)
        });
        self.silenced = silenced;
    }
}
