//! This module makes the endurance test's cycles, and finds out why a cycle went wrong.

use std::ops::Range;
use std::time::Duration;

use super::retries;
use crate::base::check::Subject;
use crate::base::clock::milliseconds;
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::check::tag::{MAX_LINE_ATTEMPTS, MAX_TAG_ATTEMPTS};
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::journal::{Checkpoint, Event, Progress};

/// The test data. It alternates with its complement, so every bit changes in every cycle. All its bytes
/// differ, so a write to the wrong place is seen.
const PATTERN: [u8; 16] = [
    0x00, 0xFF, 0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0, 0x69, 0x96, 0x3C, 0xC3, 0x5A, 0xA5, 0x66, 0x99,
];
/// How many bytes on each side of the pattern are also read back in every cycle.
const NEIGHBOUR_BYTES: usize = 4;
/// The number of cycles between checkpoints. A resumed run repeats at most this many cycles.
const CHECKPOINT_INTERVAL: u32 = 100;
/// The number of cycles between two comparisons of the whole memory.
const WHOLE_MEMORY_INTERVAL: u32 = 1000;
/// After this many good cycles both patterns have been written, which shows that the reader can write them.
const CYCLES_THAT_PROVE_THE_READER: u32 = 2;

/// A bit that two reads show to be wrong. Bytes count from 0, and bit 0 is the least significant.
#[derive(Debug, Clone, Copy)]
pub struct WrongBit {
    pub byte: usize,
    pub bit: u32,
    /// Whether the bit is outside the bytes that were written.
    pub is_neighbour: bool,
}

/// Runs the write and read cycles on one tag.
pub struct Cycler<'c, 'a> {
    tag: &'c mut Tag<'a>,
    scratch: Range<usize>,
    /// The bytes that each cycle writes.
    pub cells: Range<usize>,
    /// The bytes that each cycle reads back: `cells` and their neighbours.
    window: Range<usize>,
    /// What the whole memory should hold now.
    expected: Vec<u8>,
    pub reached: Checkpoint,
    /// The number of good cycles since the tag was put on the antenna.
    good_cycles: u32,
    /// The total time and the number of the writes that needed no retry, since the last checkpoint.
    write_times: (Duration, u32),
}

impl<'c, 'a> Cycler<'c, 'a> {
    pub fn new(tag: &'c mut Tag<'a>, scratch: Range<usize>, reached: Checkpoint) -> Self {
        let cells = scratch.start..scratch.start + PATTERN.len().min(scratch.len() / 4 * 4);
        let window = cells.start.saturating_sub(NEIGHBOUR_BYTES)
            ..scratch.end.min(cells.end + NEIGHBOUR_BYTES);
        let expected = tag.memory.user.clone();
        let reached =
            Checkpoint { scratch: Some((scratch.start as u32, scratch.end as u32)), ..reached };
        Self {
            tag,
            scratch,
            cells,
            window,
            expected,
            reached,
            good_cycles: 0,
            write_times: Default::default(),
        }
    }

    /// Runs cycles until `required` are done, a wrong bit is found, or too many have needed a retry.
    ///
    /// The reference tag can only show what the rig does now. If the retries may have come from the rig of an
    /// earlier sitting, the cycles prove nothing either way, and the count begins again.
    pub fn run(&mut self, required: u32, subject: Subject) -> BenchResult<Option<WrongBit>> {
        let start = self.reached;
        let mut defect = self.run_until(required, subject);
        let (refusals, cycles) = (self.reached.refusals - start.refusals, self.good_cycles);
        if matches!(defect, Ok(None))
            && self.has_too_many_retries(required)
            && !retries::are_too_many(refusals, cycles)
        {
            self.reached = Checkpoint { scratch: self.reached.scratch, ..Checkpoint::default() };
            defect = self.run_until(required, subject);
        }
        if matches!(defect, Err(CheckError::Unresponsive(_))) && self.good_cycles > 0 {
            self.tag.writable = Some(self.scratch.clone());
            self.log_checkpoint(subject, true)?;
        }
        defect
    }

    pub fn has_too_many_retries(&self, required: u32) -> bool {
        retries::are_too_many(self.reached.refusals, required)
    }

    /// Whether these cycles all succeed with no failed tag operation. Nothing is logged.
    pub fn needs_no_retry(&mut self, cycles: u32) -> BenchResult<bool> {
        for _ in 0..cycles {
            self.tag.bench.fail_if_stopping()?;
            if self.cycle()?.is_some() || self.reached.refusals > 0 {
                return Ok(false);
            }
            self.count_good_cycle();
        }
        Ok(true)
    }

    fn count_good_cycle(&mut self) {
        self.reached.cycles += 1;
        self.good_cycles += 1;
    }

    fn run_until(&mut self, required: u32, subject: Subject) -> BenchResult<Option<WrongBit>> {
        let clock = self.tag.reader().wire().clock().clone();
        let (began, first) = (clock.now(), self.reached.cycles);
        while self.reached.cycles < required && !self.has_too_many_retries(required) {
            let cycle = self.reached.cycles + 1;
            let mut defect = self.cycle()?;
            let interrupted = self.tag.bench.fail_if_stopping();
            let is_last =
                cycle == required || self.has_too_many_retries(required) || interrupted.is_err();
            if defect.is_none() && (is_last || cycle.is_multiple_of(WHOLE_MEMORY_INTERVAL)) {
                defect = self.find_wrong_bit(0..self.expected.len())?.0;
            }
            if defect.is_some() {
                return self.checkpoint(subject, true).map(|()| defect);
            }
            self.count_good_cycle();
            if is_last || cycle.is_multiple_of(CHECKPOINT_INTERVAL) {
                self.checkpoint(subject, false)?;
            }
            let left = ((clock.now() - began) / (cycle - first)).saturating_mul(required - cycle);
            self.tag.journal.show(Progress::Cycling { done: cycle, required, left });
            interrupted?;
        }
        Ok(None)
    }

    /// Logs a checkpoint. The cycles count only if the same tag is still on the antenna, so that is checked
    /// first.
    fn checkpoint(&mut self, subject: Subject, failing: bool) -> BenchResult<()> {
        self.tag.confirm_identity()?;
        self.log_checkpoint(subject, failing)
    }

    fn log_checkpoint(&mut self, subject: Subject, failing: bool) -> BenchResult<()> {
        if let (time, count @ 1..) = std::mem::take(&mut self.write_times) {
            self.reached.write_ms = milliseconds(time / count);
        }
        let (journal, bench) = (self.tag.journal, self.tag.bench.index);
        journal.trace(bench, self.tag.reader().wire().take_trace(), failing);
        Ok(journal.log(Event::Cycled { subject, uid: self.tag.id, reached: self.reached })?)
    }

    fn cycle(&mut self) -> BenchResult<Option<WrongBit>> {
        // Most readers write to any tag that is on the antenna, so check that it is the right one.
        self.tag.confirm_identity()?;
        let has_pattern = self.expected[self.cells.clone()] == PATTERN[..self.cells.len()];
        let complement = if has_pattern { 0xFF } else { 0x00 };
        for (cell, pattern) in self.expected[self.cells.clone()].iter_mut().zip(PATTERN) {
            *cell = pattern ^ complement;
        }
        let reader = self.tag.bench.reader.as_mut();
        reader.wire().take_span();
        let written = reader.write(self.cells.start, &self.expected[self.cells.clone()]);
        let took = reader.wire().take_span().elapsed;
        let read_back =
            written.clone().and_then(|()| reader.read(self.window.start, self.window.len()));
        if read_back.as_ref().is_ok_and(|actual| *actual == self.expected[self.window.clone()]) {
            self.write_times = (self.write_times.0 + took, self.write_times.1 + 1);
            return Ok(None);
        }
        self.reached.retries += 1;
        let defect = self.investigate(written)?;
        let was_refused = matches!(read_back, Err(ReaderError::Tag(_) | ReaderError::Locked));
        self.reached.refusals += u32::from(was_refused && defect.is_none());
        Ok(defect)
    }

    /// Finds out why a cycle went wrong, and repeats its write if needed. A lost frame is not wear: only
    /// wrong data that is read twice from the tag counts as a defect. If the write was acknowledged, it is a
    /// defect even if the next write is stored.
    fn investigate(
        &mut self,
        mut written: Result<(), ReaderError>,
    ) -> BenchResult<Option<WrongBit>> {
        let (mut lost, mut answered, mut unstored) = (0, 0, None);
        loop {
            match &written {
                Err(ReaderError::Line(_)) if lost < MAX_LINE_ATTEMPTS => lost += 1,
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => {
                    (lost, answered) = (0, answered + 1)
                }
                Err(error) => return Err(error.clone().into()),
            }
            let (Some(defect), is_garbled) = self.find_wrong_bit(self.window.clone())? else {
                // The reader has now managed this very write, so it did not cause an earlier one to be lost.
                return Ok(unstored);
            };
            if written.is_ok() && !defect.is_neighbour {
                unstored = Some(defect);
            }
            let reader_proven = self.good_cycles >= CYCLES_THAT_PROVE_THE_READER;
            if reader_proven && (defect.is_neighbour || written.is_ok()) {
                return Ok(Some(defect));
            }
            if answered == MAX_TAG_ATTEMPTS {
                let is_clearly_the_tag = reader_proven && is_garbled;
                // Cells that refuse their very first write are locked, not worn.
                let is_locked = self.reached.cycles == 0 && written.is_err();
                if is_clearly_the_tag
                    || (!defect.is_neighbour && !is_locked && self.other_cells_are_writable()?)
                {
                    return Ok(Some(defect));
                }
                return Err(CheckError::Unresponsive(self.describe_refusal(written.err())));
            }
            written =
                self.tag.bench.reader.write(self.cells.start, &self.expected[self.cells.clone()]);
        }
    }

    /// Reads these bytes, and returns the first wrong bit. Also returns whether some byte is garbled: it
    /// holds neither this cycle's value nor the previous cycle's.
    fn find_wrong_bit(&mut self, bytes: Range<usize>) -> BenchResult<(Option<WrongBit>, bool)> {
        let actual = self.tag.read_confirmed(bytes.clone(), Some(&self.expected[bytes.clone()]))?;
        self.tag.confirm_identity()?;
        let differences =
            bytes.zip(actual).map(|(byte, actual)| (byte, actual ^ self.expected[byte]));
        let wrong: Vec<(usize, u8)> = differences.filter(|&(_, bits)| bits != 0).collect();
        let defect = wrong.first().map(|&(byte, bits)| WrongBit {
            byte,
            bit: bits.trailing_zeros(),
            is_neighbour: !self.cells.contains(&byte),
        });
        Ok((defect, wrong.iter().any(|&(_, bits)| bits != 0xFF)))
    }

    /// Whether the same data can be written to unused cells. If it can, the reader is not at fault.
    fn other_cells_are_writable(&mut self) -> BenchResult<bool> {
        let unused = self.cells.end..self.cells.end + self.cells.len();
        let data = self.expected[self.cells.clone()].to_vec();
        Ok(unused.end <= self.scratch.end
            && self.tag.reader().write(unused.start, &data).is_ok()
            && self.tag.read_confirmed(unused, Some(&data))? == data)
    }

    fn describe_refusal(&self, error: Option<ReaderError>) -> Text {
        let reason =
            error.map_or_else(|| text!("what was written did not read back"), |e| e.describe());
        text!("in cycle {cycle}, {why}", cycle = self.reached.cycles + 1, why = reason)
    }
}
