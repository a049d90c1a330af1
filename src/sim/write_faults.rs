//! This module simulates the ways in which a tag's memory can fail to take a write, or to keep it.

use std::ops::Range;

use super::chip::AirError;

const FIRST_DROPPED_WRITE: u32 = 500;
const WRITES_BEFORE_REFUSALS: u32 = 80;
const WRITES_PER_REFUSAL: u32 = 40;

#[derive(Debug, Clone, Default)]
pub struct WriteFaults {
    /// Whether every write is lost when the tag loses power.
    pub forgets: bool,
    /// Whether a much used block stores only one write in three.
    pub drops_writes: bool,
    /// Whether a much used block sometimes fails a write, and says so.
    pub needs_retries: bool,
    /// The bytes that acknowledge a write, and store nothing.
    pub dead_bytes: Range<usize>,
    /// The bits of each byte that keep their value.
    pub frozen_bits: u8,
    /// What the memory returns to without power, if the tag has writes to forget.
    lasting: Option<Vec<u8>>,
    attempts: u32,
}

impl WriteFaults {
    /// Writes the block that begins at `start`, and has had `earlier_writes` before this one.
    pub fn write(
        &mut self,
        memory: &mut [u8],
        start: usize,
        data: &[u8],
        earlier_writes: u32,
    ) -> Result<(), AirError> {
        if self.needs_retries && earlier_writes >= WRITES_BEFORE_REFUSALS {
            self.attempts += 1;
            if self.attempts.is_multiple_of(WRITES_PER_REFUSAL) {
                return Err(AirError::NoAnswer);
            }
        }
        let number = earlier_writes + 1;
        if self.drops_writes && number >= FIRST_DROPPED_WRITE && number % 3 != 1 {
            return Ok(());
        }
        if self.forgets {
            self.lasting.get_or_insert_with(|| memory.to_vec());
        }
        for (byte, new) in (start..).zip(data).filter(|(byte, _)| !self.dead_bytes.contains(byte)) {
            memory[byte] = memory[byte] & self.frozen_bits | new & !self.frozen_bits;
        }
        Ok(())
    }

    pub fn lose_power(&mut self, memory: &mut Vec<u8>) {
        if let Some(lasting) = self.lasting.take() {
            *memory = lasting;
        }
    }
}
