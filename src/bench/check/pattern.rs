//! This module writes a test pattern to a blank tag before the exposures, and erases it afterwards (ruling
//! D16). Blank memory could not show that data is kept.

use super::Tag;
use super::tag::with_retries;
use crate::base::random::Random;
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::journal::{Backup, Event, Repair};

/// The pattern is written in pieces of this size, so that a locked block does not stop the other blocks
/// from getting it.
const PIECE_BYTES: usize = 16;

impl Tag<'_> {
    pub(super) fn has_pattern(&self) -> bool {
        let evidence = &self.journal.record().evidence;
        self.id
            .and_then(|id| evidence.position_of(id))
            .is_some_and(|position| evidence.patterns.contains_key(&position))
    }

    fn backup_of_all_memory(&self, memory: Vec<u8>) -> Repair {
        Repair::Tag(Backup { tag: self.id, scratch: 0..memory.len(), memory })
    }

    /// Writes the pattern to every writable block. Until the pattern is in the record, an open backup makes
    /// sure that the tag is blanked again.
    pub fn write_pattern(&mut self, position: u32) -> BenchResult<()> {
        let blank = self.memory.user.clone();
        let repair =
            self.journal.open_repair(self.backup_of_all_memory(blank.clone()), Vec::new())?;
        // Each tag gets its own pattern. Every byte has both a 0 bit and a 1 bit, so a change in either
        // direction is seen.
        let mut random = Random::stream(position.into(), "pattern", 0);
        let pattern: Vec<u8> = blank.iter().map(|_| random.next() as u8 & 0x7F | 0x01).collect();
        self.written_from = 0;
        for (index, piece) in pattern.chunks(PIECE_BYTES).enumerate() {
            self.confirm_identity()?;
            match with_retries(self.bench, 2, |reader| reader.write(index * PIECE_BYTES, piece)) {
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => {}
                Err(error) => return Err(error.into()),
            }
        }
        let memory = self.read_confirmed(0..pattern.len(), Some(&pattern))?;
        self.confirm_identity()?;
        if memory == blank {
            return Err(CheckError::Unresponsive(text!("no part of the tag can be written")));
        }
        self.memory.user.clone_from(&memory);
        Ok(self.journal.close_repair(repair, vec![Event::PatternWritten { position, memory }])?)
    }

    /// Erases the pattern. The end of the pattern is logged together with a backup, so the tag is blanked
    /// later if this is interrupted.
    pub fn erase_pattern(&mut self, position: u32, blank: Vec<u8>) -> BenchResult<()> {
        let ended = vec![Event::PatternEnded { position }];
        let repair = self.journal.open_repair(self.backup_of_all_memory(blank.clone()), ended)?;
        self.write_back(&blank)?;
        self.memory.user = blank;
        Ok(self.journal.close_repair(repair, Vec::new())?)
    }
}
