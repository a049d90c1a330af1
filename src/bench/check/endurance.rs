//! This check shows that a tag is written and read correctly 10,000 times (DB31/T365.1 4.11).

use std::ops::Range;
use std::time::Duration;

use super::Tag;
use super::tag::{MAX_LINE_ATTEMPTS, MAX_TAG_ATTEMPTS};
use crate::base::check::Subject;
use crate::base::clock::milliseconds;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{BenchResult, CheckError};
use crate::config::suite::EnduranceParameters;
use crate::device::reader::ReaderError;
use crate::journal::{Checkpoint, Event, Progress};
use crate::rules::measurement::{CYCLES, FIRST_FAILING_CYCLE};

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

/// Runs the test, or continues it from its last checkpoint.
pub fn check(
    tag: &mut Tag<'_>,
    endurance: &EnduranceParameters,
    subject: Subject,
) -> BenchResult<Outcome> {
    tag.bench.ask_permission_to_wear()?;
    let earlier = tag.journal.record().last_checkpoint(subject);
    let required = endurance.cycles.0;
    let reached = earlier.unwrap_or_default();
    // Damage from before a crash still counts, although the tag has been restored since then.
    if let Some((byte, bits)) = tag.restored_damage.filter(|_| earlier.is_some()) {
        return Ok(judge(
            reached,
            required,
            Some(WrongBit { byte, bit: bits.trailing_zeros(), is_neighbour: true }),
        ));
    }
    // A resumed test keeps its scratch bytes. Otherwise a worn block would be avoided as if it were locked.
    let earlier_scratch = reached.scratch.map(|(start, end)| start as usize..end as usize);
    tag.writable = earlier_scratch.filter(|scratch| scratch.end <= tag.memory.user.len());
    let outcome = tag.with_scratch(|tag, scratch| {
        let mut cycler = Cycler::new(tag, scratch.clone(), reached);
        let defect = cycler.run_until(required, subject);
        if matches!(defect, Err(CheckError::Unresponsive(_))) && cycler.good_cycles > 0 {
            cycler.tag.writable = Some(scratch);
            cycler.log_checkpoint(subject, true)?;
        }
        Ok(judge(cycler.reached, required, defect?))
    })?;
    if outcome.verdict == Verdict::Fail && tag.confirm_identity().is_ok() {
        super::give_up_restoring(tag.journal, tag.id)?;
    }
    Ok(outcome)
}

/// A bit that two reads show to be wrong. Bytes count from 0, and bit 0 is the least significant.
#[derive(Debug, Clone, Copy)]
struct WrongBit {
    byte: usize,
    bit: u32,
    /// Whether the bit is outside the bytes that were written.
    is_neighbour: bool,
}

fn judge(reached: Checkpoint, required: u32, defect: Option<WrongBit>) -> Outcome {
    let cycles = reached.cycles;
    let mut measurements = vec![
        Measurement::new(CYCLES, cycles.min(required - u32::from(defect.is_some())), "cycles")
            .within(Limit::at_least(required.into())),
        Measurement::new("retried_cycles", reached.retries, "cycles"),
    ];
    let Some(WrongBit { byte, bit, is_neighbour }) = defect else {
        let message = if cycles == 1 {
            text!("1 cycle written and read back correctly")
        } else {
            text!("{cycles} cycles written and read back correctly", cycles)
        };
        return Outcome::measured(measurements, message);
    };
    let (cycle, byte) = (cycles + 1, byte as u32 + 1);
    measurements.extend(
        [(FIRST_FAILING_CYCLE, cycle), ("failing_byte", byte), ("failing_bit", bit)]
            .map(|(name, value)| Measurement::new(name, value, "")),
    );
    let message = if is_neighbour {
        text!(
            "by cycle {cycle}, bit {bit} of byte {byte} had changed, though it was not written",
            cycle,
            bit,
            byte
        )
    } else {
        text!(
            "in cycle {cycle}, bit {bit} of byte {byte} did not store the value that was written",
            cycle,
            bit,
            byte
        )
    };
    Outcome::measured(measurements, message)
}

/// Runs the write and read cycles on one tag.
struct Cycler<'c, 'a> {
    tag: &'c mut Tag<'a>,
    scratch: Range<usize>,
    /// The bytes that each cycle writes.
    cells: Range<usize>,
    /// The bytes that each cycle reads back: `cells` and their neighbours.
    window: Range<usize>,
    /// What the whole memory should hold now.
    expected: Vec<u8>,
    reached: Checkpoint,
    /// The number of good cycles since the tag was put on the antenna.
    good_cycles: u32,
    /// The total time and the number of the writes that needed no retry, since the last checkpoint.
    write_times: (Duration, u32),
}

impl<'c, 'a> Cycler<'c, 'a> {
    fn new(tag: &'c mut Tag<'a>, scratch: Range<usize>, reached: Checkpoint) -> Self {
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

    /// Runs cycles until `required` are done, or until a wrong bit is found.
    fn run_until(&mut self, required: u32, subject: Subject) -> BenchResult<Option<WrongBit>> {
        let clock = self.tag.reader().wire().clock().clone();
        let began = clock.now();
        while self.reached.cycles < required {
            let cycle = self.reached.cycles + 1;
            let mut defect = self.cycle(cycle)?;
            let interrupted = self.tag.bench.fail_if_stopping();
            let is_last = cycle == required || interrupted.is_err();
            if defect.is_none() && (is_last || cycle.is_multiple_of(WHOLE_MEMORY_INTERVAL)) {
                defect = self.find_wrong_bit(0..self.expected.len())?.0;
            }
            if defect.is_some() {
                return self.checkpoint(subject, true).map(|()| defect);
            }
            (self.reached.cycles, self.good_cycles) = (cycle, self.good_cycles + 1);
            if is_last || cycle.is_multiple_of(CHECKPOINT_INTERVAL) {
                self.checkpoint(subject, false)?;
            }
            let left = ((clock.now() - began) / self.good_cycles).saturating_mul(required - cycle);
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

    fn cycle(&mut self, cycle: u32) -> BenchResult<Option<WrongBit>> {
        // Most readers write to any tag that is on the antenna, so check that it is the right one.
        self.tag.confirm_identity()?;
        let complement = if cycle.is_multiple_of(2) { 0xFF } else { 0x00 };
        for (cell, pattern) in self.expected[self.cells.clone()].iter_mut().zip(PATTERN) {
            *cell = pattern ^ complement;
        }
        let reader = self.tag.bench.reader.as_mut();
        reader.wire().take_span();
        let written = reader.write(self.cells.start, &self.expected[self.cells.clone()]);
        let took = reader.wire().take_span().elapsed;
        let read_back = |reader: &mut dyn crate::device::reader::Reader| {
            reader.read(self.window.start, self.window.len())
        };
        if written.is_ok()
            && read_back(reader).is_ok_and(|actual| actual == self.expected[self.window.clone()])
        {
            self.write_times = (self.write_times.0 + took, self.write_times.1 + 1);
            return Ok(None);
        }
        self.reached.retries += 1;
        self.investigate(written)
    }

    /// Finds out why a cycle went wrong, and repeats its write if needed. A lost frame is not wear: only
    /// wrong data that is read twice from the tag counts as a defect.
    fn investigate(
        &mut self,
        mut written: Result<(), ReaderError>,
    ) -> BenchResult<Option<WrongBit>> {
        let (mut lost, mut answered) = (0, 0);
        loop {
            match &written {
                Err(ReaderError::Line(_)) if lost < MAX_LINE_ATTEMPTS => lost += 1,
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => answered += 1,
                Err(error) => return Err(error.clone().into()),
            }
            let (Some(defect), is_garbled) = self.find_wrong_bit(self.window.clone())? else {
                return Ok(None);
            };
            let reader_proven = self.good_cycles >= CYCLES_THAT_PROVE_THE_READER;
            if reader_proven && (defect.is_neighbour || (is_garbled && written.is_ok())) {
                return Ok(Some(defect));
            }
            if answered == MAX_TAG_ATTEMPTS {
                let is_clearly_the_tag = reader_proven && (is_garbled || written.is_ok());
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
