//! This module makes the endurance test's last write, and reads it after the tag has lost power. In a lot,
//! that write also covers the bytes that are used in service (ruling D25).

use std::ops::Range;

use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::check::tag::{MAX_TAG_ATTEMPTS, with_retries};
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::format::HISTORY_ZONES;

/// The size of one write. It equals that of a cycle's write, which the reader is known to manage.
const PIECE_BYTES: usize = 16;
/// A piece that is refused is written again in parts of this size, because a lock covers only one block.
const BLOCK_BYTES: usize = 4;

/// What the last write covers besides the cycled bytes, and how the tag may be made to lose power.
#[derive(Debug, Clone, Default)]
pub struct LastWrite {
    /// More bytes to write both ways. Those that are locked are left out.
    pub service_bytes: Range<usize>,
    /// The service bytes that took a write at the baseline. A refusal there is not a lock.
    pub unlocked: Range<usize>,
    /// Whether the operator lifts the tag, if the reader cannot reset its field.
    pub may_lift: bool,
}

impl LastWrite {
    /// Makes the last write after the `cells` have passed their cycles, and returns the whole test's outcome.
    pub(super) fn check(
        &self,
        tag: &mut Tag<'_>,
        cells: Range<usize>,
        cycled: Outcome,
    ) -> BenchResult<Outcome> {
        let service = self.service_bytes.start..self.service_bytes.end.min(tag.memory.user.len());
        let mut pieces = split(&service, PIECE_BYTES);
        if cells.start < service.start || cells.end > service.end {
            pieces.push(cells.clone());
        }
        let start = pieces.iter().map(|piece| piece.start).min().unwrap_or(cells.start);
        let end = pieces.iter().map(|piece| piece.end).max().unwrap_or(cells.end);
        tag.test_in_scratch(start..end, |tag, _| {
            let expected = tag.memory.user.clone();
            let mut writer = Writer { tag, plan: self, cells, expected, written: Vec::new() };
            let outcome = writer.run(&pieces, cycled);
            writer.restore_all_but_the_first_zones_header();
            outcome
        })
    }
}

fn split(bytes: &Range<usize>, size: usize) -> Vec<Range<usize>> {
    bytes.clone().step_by(size).map(|start| start..bytes.end.min(start + size)).collect()
}

struct Writer<'w, 'a> {
    tag: &'w mut Tag<'a>,
    plan: &'w LastWrite,
    cells: Range<usize>,
    /// What the whole memory should hold now.
    expected: Vec<u8>,
    /// The pieces that the tag has accepted.
    written: Vec<Range<usize>>,
}

impl Writer<'_, '_> {
    fn run(&mut self, pieces: &[Range<usize>], mut outcome: Outcome) -> BenchResult<Outcome> {
        // The two masks are complements. With the restoring write, they take every bit both ways.
        for mask in [0xA5, 0x5A] {
            pieces.iter().try_for_each(|piece| self.write(piece, mask))?;
            if let Some(wrong) = self.wrong_bytes()? {
                let byte = wrong.first;
                let message = text!("byte {byte} did not store the value that was written", byte);
                return Ok(wrong.fail(outcome, message));
            }
        }
        if self.remove_power()?
            && let Some(wrong) = self.wrong_bytes()?
        {
            let byte = wrong.first;
            let message = text!("byte {byte} did not keep its value when the tag lost power", byte);
            return Ok(wrong.fail(outcome, message));
        }
        let service = self.plan.service_bytes.clone().filter(|&byte| byte < self.expected.len());
        let locked = service.filter(|&byte| !self.was_written(byte)).count();
        if !self.plan.service_bytes.is_empty() {
            outcome.measurements.push(Measurement::new("locked_bytes", locked as u32, "bytes"));
        }
        Ok(outcome)
    }

    fn was_written(&self, byte: usize) -> bool {
        self.written.iter().any(|piece| piece.contains(&byte))
    }

    /// Writes the original data with the bits of `mask` inverted. The mask also varies from byte to byte, so
    /// that a write to the wrong place is seen.
    fn write(&mut self, piece: &Range<usize>, mask: u8) -> BenchResult<()> {
        self.tag.bench.fail_if_stopping()?;
        self.tag.confirm_identity()?;
        let value = |byte: usize| self.tag.memory.user[byte] ^ mask ^ (byte % 31) as u8;
        let data: Vec<u8> = piece.clone().map(value).collect();
        let must_accept = |byte| {
            self.cells.contains(&byte)
                || self.plan.unlocked.contains(&byte)
                || self.was_written(byte)
        };
        let may_be_locked = !piece.clone().any(must_accept);
        match with_retries(self.tag.bench, MAX_TAG_ATTEMPTS, |reader| {
            reader.write(piece.start, &data)
        }) {
            Ok(()) => {
                self.expected[piece.clone()].copy_from_slice(&data);
                self.written.push(piece.clone());
                Ok(())
            }
            Err(ReaderError::Tag(_) | ReaderError::Locked) if piece.len() > BLOCK_BYTES => {
                split(piece, BLOCK_BYTES).iter().try_for_each(|block| self.write(block, mask))
            }
            Err(ReaderError::Tag(_) | ReaderError::Locked) if may_be_locked => Ok(()),
            Err(refusal @ (ReaderError::Tag(_) | ReaderError::Locked)) => {
                Err(CheckError::Unresponsive(text!(
                    "byte {byte} no longer takes a write: {why}",
                    byte = piece.start + 1,
                    why = refusal.describe()
                )))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Returns whether the tag was made to lose power.
    fn remove_power(&mut self) -> BenchResult<bool> {
        if self.tag.reset_field()? {
            return Ok(true);
        }
        if self.plan.may_lift {
            self.tag.have_it_lifted(&self.cells, &self.expected[self.cells.clone()])?;
        }
        Ok(self.plan.may_lift)
    }

    fn wrong_bytes(&mut self) -> BenchResult<Option<WrongBytes>> {
        let actual = self.tag.read_confirmed(0..self.expected.len(), Some(&self.expected))?;
        self.tag.confirm_identity()?;
        let mut wrong = (1..).zip(actual.iter().zip(&self.expected)).filter(|(_, (a, b))| a != b);
        Ok(wrong.next().map(|(first, _)| WrongBytes { first, count: 1 + wrong.count() as u32 }))
    }

    /// Restores everything except the first block of the history zones, which is restored after it. Until
    /// then the zones are invalid, so an interrupted test cannot be mistaken for a record made in service.
    fn restore_all_but_the_first_zones_header(&mut self) {
        if self.was_written(HISTORY_ZONES.start) && self.tag.confirm_identity().is_ok() {
            let header =
                HISTORY_ZONES.start..self.expected.len().min(HISTORY_ZONES.start + BLOCK_BYTES);
            let mut memory = self.tag.memory.user.clone();
            memory[header.clone()].copy_from_slice(&self.expected[header]);
            // An error is ignored, because the whole memory is restored and compared next.
            let _ = self.tag.write_back(&memory);
        }
    }
}

/// The bytes that two reads show to be wrong. They count from 1.
#[derive(Clone, Copy)]
struct WrongBytes {
    first: u32,
    count: u32,
}

impl WrongBytes {
    fn fail(self, mut outcome: Outcome, message: Text) -> Outcome {
        outcome.measurements.extend([
            Measurement::new("wrong_bytes", self.count, "bytes").within(Limit::at_most(0.0)),
            Measurement::new("failing_byte", self.first, ""),
        ]);
        Outcome { verdict: Verdict::Fail, message, ..outcome }
    }
}
