//! A tag: blocks of EEPROM, locks, wear, and what stress does to it.

use std::ops::Range;
use std::time::Duration;

use super::type_c::TypeC;
use crate::base::uid::Uid;
use crate::device::chip::{self, Quirk};

/// The first byte that an exposure can change.
const LEAKY_FROM: usize = 40;

/// Why a command over the air failed.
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
    /// The tag's own error code, if it answered.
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
    /// A Type C tag never shows it.
    pub uid: Uid,
    pub type_c: Option<TypeC>,
    /// From the first block of user memory on, with any system blocks after it.
    pub memory: Vec<u8>,
    user_bytes: usize,
    pub block_size: usize,
    pub locked: Vec<bool>,
    pub locks_hold: bool,
    pub wear: Wear,
    pub power_up: Duration,
    pub write_time: Duration,
    /// The field strengths that it needs, in A/m.
    pub field_to_read: f64,
    pub field_to_write: f64,
    pub frailties: Vec<Frailty>,
    pub destroyed: bool,
    /// Silenced by the climate that it is in now.
    pub stunned: bool,
    /// The share of the RF field that reaches it where it lies now, among other tags.
    pub coupling: f64,
}

#[derive(Debug, Clone)]
pub struct Wear {
    /// By block.
    pub writes: Vec<u32>,
    /// After so many writes, each block's weakest cell sticks at 0.
    pub endurance: u32,
    pub weakest_bit: usize,
    /// After so many writes, programming a block flips a cell of the next.
    pub disturbs_after: u32,
}

/// What happens once a quantity of an exposure leaves the range that the tag stands.
#[derive(Debug, Clone)]
pub struct Frailty {
    pub quantity: &'static str,
    pub stands: Range<f64>,
    pub injury: Injury,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Injury {
    Stuns,
    LosesBit,
    Destroys,
}

impl Chip {
    /// A sound tag of typical make.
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
            power_up: Duration::from_millis(1),
            write_time: Duration::from_millis(5),
            field_to_read: 1.0,
            field_to_write: 1.3,
            frailties: Vec::new(),
            destroyed: false,
            stunned: false,
            coupling: 1.0,
        }
    }

    pub fn blocks(&self) -> usize {
        self.memory.len() / self.block_size
    }

    /// Where a block, as it is numbered on the air, lies in [`Self::memory`].
    pub fn index_of(&self, block: u8) -> Result<usize, AirError> {
        usize::from(block)
            .checked_sub(chip::first_user_block(self.uid))
            .ok_or(AirError::NoSuchBlock)
    }

    /// The count of blocks, less one, that fits its system information. `None` if it gives none.
    pub fn stated_blocks(&self) -> Option<u8> {
        let last =
            u8::try_from(chip::first_user_block(self.uid) + self.blocks() - 1).unwrap_or(u8::MAX);
        (!chip::has_quirk(self.uid, Quirk::NoSystemInformation)).then_some(last)
    }

    /// Whether a plain read or write reaches it.
    pub fn takes_plain_commands(&self) -> bool {
        !chip::has_quirk(self.uid, Quirk::ProtocolExtension)
    }

    pub fn read(&self, blocks: Range<usize>) -> Result<&[u8], AirError> {
        let bytes = blocks.start * self.block_size..blocks.end * self.block_size;
        self.memory.get(bytes).ok_or(AirError::NoSuchBlock)
    }

    /// `data` is one block long.
    pub fn write(&mut self, block: usize, data: &[u8]) -> Result<(), AirError> {
        self.read(block..block + 1)?;
        if self.locked[block] && self.locks_hold {
            return Err(if chip::has_quirk(self.uid, Quirk::HidesLocks) {
                AirError::Unspecified
            } else {
                AirError::Locked
            });
        }
        // A counter or a system block takes any write as a command, which nothing undoes.
        if block * self.block_size >= self.user_bytes {
            let count = &mut self.memory[block * self.block_size];
            *count = count.saturating_add(1);
            return Ok(());
        }
        let (start, wear) = (block * self.block_size, &mut self.wear);
        self.memory[start..start + self.block_size].copy_from_slice(data);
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

    pub fn lock(&mut self, block: usize) -> Result<(), AirError> {
        *self.locked.get_mut(block).ok_or(AirError::NoSuchBlock)? = true;
        Ok(())
    }

    fn injuries<'a>(&'a self, conditions: &'a [(&str, f64)]) -> impl Iterator<Item = Injury> + 'a {
        let gives_way = |frailty: &&Frailty| {
            conditions.iter().any(|(quantity, value)| {
                *quantity == frailty.quantity && !frailty.stands.contains(value)
            })
        };
        self.frailties.iter().filter(gives_way).map(|frailty| frailty.injury)
    }

    /// Does the lasting damage of an exposure.
    pub fn expose(&mut self, conditions: &[(&str, f64)]) {
        for injury in self.injuries(conditions).collect::<Vec<_>>() {
            match injury {
                Injury::Stuns => {}
                Injury::Destroys => self.destroyed = true,
                // Only a charged cell can leak, so blank memory shows nothing.
                Injury::LosesBit => {
                    let charged = self.memory.iter_mut().skip(LEAKY_FROM).find(|byte| **byte != 0);
                    charged.into_iter().for_each(|byte| *byte &= *byte - 1);
                }
            }
        }
    }

    /// Sets the climate that it is in now. None is a room's.
    pub fn surround_with(&mut self, conditions: &[(&str, f64)]) {
        let stunned = self.injuries(conditions).any(|injury| injury == Injury::Stuns);
        self.stunned = stunned;
    }
}
