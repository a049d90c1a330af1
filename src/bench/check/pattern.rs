//! This module writes a test pattern to a blank tag before the exposures, and erases it afterwards (ruling
//! D16). Blank memory could not show that data is kept.
//!
//! A pattern can be recognised from its bytes alone, so that it is never taken for a customer's data.

use super::Tag;
use super::tag::with_retries;
use crate::base::random::Random;
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::format;
use crate::journal::{Backup, Event, Repair, tag_name};

/// The pattern is written in pieces of this size, so that a locked block does not stop the other blocks
/// from getting it.
const PIECE_BYTES: usize = 16;
/// The number of different patterns for each kind of blank memory. It is small enough to try them all.
const PATTERNS: u32 = 1 << 20;
/// Fewer bytes than this could equal some pattern by chance.
const MIN_BYTES_RECOGNISED: usize = 8;
/// A pattern is still recognised if an exposure has damaged one byte in this many.
const BYTES_PER_DAMAGED_BYTE: usize = 32;

/// Gives a byte both a 0 bit and a 1 bit, so that a change in either direction is seen.
fn with_both_bits(byte: u8) -> u8 {
    byte & 0x7F | 0x01
}

/// Returns the bytes of the pattern for the tag at this position, whose blank bytes are `blank`.
fn pattern_bytes(position: u32, blank: u8) -> impl Iterator<Item = u8> {
    let mut random = Random::stream((position % PATTERNS).into(), "pattern", blank.into());
    std::iter::repeat_with(move || with_both_bits(random.next() as u8))
}

/// Returns the value of the tag's blank bytes, if the memory holds all or a part of a test pattern and
/// nothing else.
pub(super) fn blank_under(memory: &[u8]) -> Option<u8> {
    let is_written = |byte: &&u8| !format::is_blank(&[**byte]);
    let written = memory.iter().filter(is_written);
    let max_damaged = written.clone().count() / BYTES_PER_DAMAGED_BYTE;
    // Nearly all real data fails this quick test, and needs no search.
    if written.clone().count() < MIN_BYTES_RECOGNISED
        || written.filter(|&&byte| byte != with_both_bits(byte)).count() > max_damaged
    {
        return None;
    }
    let is_pattern = |&(position, blank): &(u32, u8)| {
        let pairs = memory.iter().zip(pattern_bytes(position, blank));
        pairs
            .filter(|(byte, wanted)| is_written(byte) && *byte != wanted)
            .nth(max_damaged)
            .is_none()
    };
    let mut candidates = (0..PATTERNS).flat_map(|position| [(position, 0x00), (position, 0xFF)]);
    candidates.find(is_pattern).map(|(_, blank)| blank)
}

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

    /// Writes all of the memory, except any blocks that refuse. The tag is identified after each piece, so a
    /// tag that is swapped in gets at most one piece, and can be restored.
    fn write_in_pieces(&mut self, memory: &[u8]) -> BenchResult<()> {
        self.written_from = 0;
        self.confirm_identity()?;
        for (start, piece) in (0..).step_by(PIECE_BYTES).zip(memory.chunks(PIECE_BYTES)) {
            match with_retries(self.bench, 2, |reader| reader.write(start, piece)) {
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => {}
                Err(error) => return Err(error.into()),
            }
            let present = self.confirm_identity();
            self.back_up_swapped_in_tag(start..start + piece.len())?;
            present?;
        }
        Ok(())
    }

    /// Writes the pattern to every writable block. Until the pattern is in the record, an open backup makes
    /// sure that the tag is blanked again.
    pub fn write_pattern(&mut self, position: u32) -> BenchResult<()> {
        let blank = self.memory.user.clone();
        let repair =
            self.journal.open_repair(self.backup_of_all_memory(blank.clone()), Vec::new())?;
        let first = blank.first().copied().unwrap_or_default();
        let pattern: Vec<u8> = pattern_bytes(position, first).take(blank.len()).collect();
        self.write_in_pieces(&pattern)?;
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
        self.write_blank(blank, Event::PatternEnded { position })
    }

    /// Erases a pattern that this run has no record of. An earlier run left it, or the store was replaced
    /// by an older copy.
    pub(super) fn erase_left_over_pattern(&mut self) -> BenchResult<()> {
        // A tag with no identity may belong to an open lot, which needs its pattern.
        let Some(id) = self.id.filter(|_| !self.has_pattern()) else { return Ok(()) };
        let Some(blank) = blank_under(&self.memory.user) else { return Ok(()) };
        let enrolled = {
            let evidence = &self.journal.record().evidence;
            evidence.position_of(id).and_then(|position| evidence.expected_memory(position))
        };
        let blank = enrolled.map_or(vec![blank; self.memory.user.len()], |memory| memory.user);
        // A tag that was enrolled with data is compared with that data, whatever it holds now.
        if !format::is_blank(&blank) {
            return Ok(());
        }
        if self.bench.may_have_low_power() {
            return Err(CheckError::Unresponsive(text!(
                "the tag must lie alone on the antenna to be restored"
            )));
        }
        let note = text!(
            "{tag} held a test pattern from earlier work, which is erased",
            tag = tag_name(self.id)
        );
        self.write_blank(blank, Event::Noted(note))
    }

    fn write_blank(&mut self, blank: Vec<u8>, event: Event) -> BenchResult<()> {
        let repair =
            self.journal.open_repair(self.backup_of_all_memory(blank.clone()), vec![event])?;
        self.write_in_pieces(&blank)?;
        self.write_back(&blank)?;
        self.memory.user = blank;
        Ok(self.journal.close_repair(repair, Vec::new())?)
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn pattern(position: u32, blank: u8) -> Vec<u8> {
        pattern_bytes(position, blank).take(256).collect()
    }

    #[rstest]
    fn a_pattern_is_recognised_whole_damaged_or_half_written(
        #[values(1, 1200, PATTERNS + 7)] position: u32,
        #[values(0x00, 0xFF)] blank: u8,
    ) {
        let mut memory = pattern(position, blank);
        assert_eq!(blank_under(&memory), Some(blank));
        memory[0] ^= 0x80;
        assert_eq!(blank_under(&memory), Some(blank));
        memory[..240].fill(blank);
        assert_eq!(blank_under(&memory), Some(blank));
    }

    #[test]
    fn data_is_not_taken_for_a_pattern() {
        let mut written_over = pattern(1, 0);
        written_over[..16].copy_from_slice(b"CYLINDER 0012345");
        for memory in [written_over, vec![0; 256], b"1357913579135791".to_vec()] {
            assert_eq!(blank_under(&memory), None);
        }
    }
}
