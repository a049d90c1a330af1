//! Blank tags carry a test pattern through the exposures, and end blank (ruling D16).

use super::Tag;
use super::tag::persist;
use crate::base::random::Random;
use crate::base::text::text;
use crate::bench::{Attempted, CheckError};
use crate::device::reader::ReaderError;
use crate::journal::{Backup, Event, Repair};

/// A refused write spoils no more than this, so a locked block leaves the rest its pattern.
const PIECE: usize = 16;

impl Tag<'_> {
    pub(super) fn carries_pattern(&self) -> bool {
        let evidence = &self.journal.record().evidence;
        self.id
            .and_then(|id| evidence.position_of(id))
            .is_some_and(|at| evidence.patterns.contains_key(&at))
    }

    fn whole_backup(&self, memory: Vec<u8>) -> Repair {
        Repair::Tag(Backup { tag: self.id, scratch: 0..memory.len(), memory })
    }

    /// Fills every block that takes it. Until that is on record, a backup says to blank the tag.
    pub fn write_pattern(&mut self, position: u32) -> Attempted<()> {
        let blank = self.memory.user.clone();
        let repair = self.journal.open_repair(self.whole_backup(blank.clone()), Vec::new())?;
        // Each tag's own, with both values in every byte, so that a cell that tips either way shows.
        let mut random = Random::stream(position.into(), "pattern", 0);
        let pattern: Vec<u8> = blank.iter().map(|_| random.next() as u8 & 0x7F | 0x01).collect();
        self.written_from = 0;
        for (index, piece) in pattern.chunks(PIECE).enumerate() {
            self.confirm_identity()?;
            match persist(self.bench, 2, |reader| reader.write(index * PIECE, piece)) {
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => {}
                Err(error) => return Err(error.into()),
            }
        }
        let memory = self.read_confirmed(0..pattern.len(), Some(&pattern))?;
        self.confirm_identity()?;
        if memory == blank {
            return Err(CheckError::Unresponsive(text!("no part of the tag takes a write")));
        }
        self.memory.user.clone_from(&memory);
        Ok(self.journal.close_repair(repair, vec![Event::PatternWritten { position, memory }])?)
    }

    /// From the moment that the pattern is off the record, a backup says to blank the tag.
    pub fn wipe_pattern(&mut self, position: u32, blank: Vec<u8>) -> Attempted<()> {
        let ended = vec![Event::PatternEnded { position }];
        let repair = self.journal.open_repair(self.whole_backup(blank.clone()), ended)?;
        self.write_back(&blank)?;
        self.memory.user = blank;
        Ok(self.journal.close_repair(repair, Vec::new())?)
    }
}
