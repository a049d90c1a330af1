//! DB31/T365.1 4.11: 10,000 correct writes and reads.

use std::ops::Range;
use std::time::Duration;

use super::Tag;
use super::tag::{LINE_ATTEMPTS, TAG_ATTEMPTS};
use crate::base::check::Subject;
use crate::base::clock::milliseconds;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::bench::{Attempted, CheckError};
use crate::config::suite::Endurance;
use crate::device::reader::ReaderError;
use crate::journal::{Checkpoint, Event, Progress};
use crate::rules::measurement::{CYCLES, FIRST_FAILING_CYCLE};

/// Written in turn with its complement, so that every bit flips in every cycle. No two bytes are
/// alike, so that a write to the wrong place shows.
const PATTERN: [u8; 16] = [
    0x00, 0xFF, 0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0, 0x69, 0x96, 0x3C, 0xC3, 0x5A, 0xA5, 0x66, 0x99,
];
/// Read back on each side of the pattern in every cycle.
const NEIGHBOURS: usize = 4;
/// Also the most that a resumed run repeats.
const CHECKPOINT_EVERY: u32 = 100;
const WHOLE_MEMORY_EVERY: u32 = 1000;
/// Once both patterns have been written, the reader has shown that it can write them.
const CYCLES_THAT_PROVE_THE_READER: u32 = 2;

pub fn check(tag: &mut Tag<'_>, endurance: &Endurance, subject: Subject) -> Attempted<Outcome> {
    tag.bench.ask_permission_to_wear()?;
    let earlier = tag.journal.record().last_checkpoint(subject);
    let required = endurance.cycles.0;
    let reached = earlier.unwrap_or_default();
    // Damage done before a crash still counts, though the tag has been mended since.
    if let Some((byte, bits)) = tag.damage_mended.filter(|_| earlier.is_some()) {
        return Ok(judge(
            reached,
            required,
            Some(Defect { byte, bit: bits.trailing_zeros(), neighbour: true }),
        ));
    }
    // A worn block must not be stepped around as a locked one is, so a test that has begun keeps to its bytes.
    let begun_in = reached.scratch.map(|(start, end)| start as usize..end as usize);
    tag.writable = begun_in.filter(|scratch| scratch.end <= tag.memory.user.len());
    let outcome = tag.with_scratch(|tag, scratch| {
        let mut run = Cycler::new(tag, scratch.clone(), reached);
        let defect = run.until(required, subject);
        if matches!(defect, Err(CheckError::Unresponsive(_))) && run.good_cycles > 0 {
            run.tag.writable = Some(scratch);
            run.log_checkpoint(subject, true)?;
        }
        Ok(judge(run.reached, required, defect?))
    })?;
    if outcome.verdict == Verdict::Fail && tag.confirm_identity().is_ok() {
        super::write_off(tag.journal, tag.id)?;
    }
    Ok(outcome)
}

/// A cell that two reads show to be wrong. Bytes count from 0, and bit 0 is the least significant.
#[derive(Debug, Clone, Copy)]
struct Defect {
    byte: usize,
    bit: u32,
    /// It lies outside what was written.
    neighbour: bool,
}

fn judge(reached: Checkpoint, required: u32, defect: Option<Defect>) -> Outcome {
    let cycles = reached.cycles;
    let mut measurements = vec![
        Measurement::new(CYCLES, cycles.min(required - u32::from(defect.is_some())), "cycles")
            .within(Limit::at_least(required.into())),
        Measurement::new("retried_cycles", reached.retries, "cycles"),
    ];
    let Some(Defect { byte, bit, neighbour }) = defect else {
        return Outcome::measured(
            measurements,
            text!("{cycles} cycles written and read back correctly", cycles),
        );
    };
    let (cycle, byte) = (cycles + 1, byte as u32 + 1);
    measurements.extend(
        [(FIRST_FAILING_CYCLE, cycle), ("failing_byte", byte), ("failing_bit", bit)]
            .map(|(name, value)| Measurement::new(name, value, "")),
    );
    let message = match neighbour {
        true => text!(
            "by cycle {cycle}, bit {bit} of byte {byte} had changed, though it was not written",
            cycle,
            bit,
            byte
        ),
        false => text!(
            "in cycle {cycle}, bit {bit} of byte {byte} did not take its value",
            cycle,
            bit,
            byte
        ),
    };
    Outcome::measured(measurements, message)
}

struct Cycler<'c, 'a> {
    tag: &'c mut Tag<'a>,
    scratch: Range<usize>,
    cells: Range<usize>,
    /// The cells and their neighbours.
    window: Range<usize>,
    /// What the whole memory should hold now.
    expected: Vec<u8>,
    reached: Checkpoint,
    /// Since the tag was put down.
    good_cycles: u32,
    /// The total time and the number of the writes that needed no retry, since the last checkpoint.
    writing: (Duration, u32),
}

impl<'c, 'a> Cycler<'c, 'a> {
    fn new(tag: &'c mut Tag<'a>, scratch: Range<usize>, reached: Checkpoint) -> Self {
        let cells = scratch.start..scratch.start + PATTERN.len().min(scratch.len() / 4 * 4);
        let window =
            cells.start.saturating_sub(NEIGHBOURS)..scratch.end.min(cells.end + NEIGHBOURS);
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
            writing: Default::default(),
        }
    }

    fn until(&mut self, required: u32, subject: Subject) -> Attempted<Option<Defect>> {
        let clock = self.tag.reader().wire().clock().clone();
        let began = clock.now();
        while self.reached.cycles < required {
            let cycle = self.reached.cycles + 1;
            let mut defect = self.cycle(cycle)?;
            let interrupted = self.tag.bench.unless_stopping();
            let last = cycle == required || interrupted.is_err();
            if defect.is_none() && (last || cycle.is_multiple_of(WHOLE_MEMORY_EVERY)) {
                defect = self.confirmed_defect(0..self.expected.len())?.0;
            }
            if defect.is_some() {
                return self.checkpoint(subject, true).map(|()| defect);
            }
            (self.reached.cycles, self.good_cycles) = (cycle, self.good_cycles + 1);
            if last || cycle.is_multiple_of(CHECKPOINT_EVERY) {
                self.checkpoint(subject, false)?;
            }
            let left = ((clock.now() - began) / self.good_cycles).saturating_mul(required - cycle);
            self.tag.journal.show(Progress::Cycling { done: cycle, required, left });
            interrupted?;
        }
        Ok(None)
    }

    /// Cycles count only once the same tag is seen to have taken them.
    fn checkpoint(&mut self, subject: Subject, failing: bool) -> Attempted<()> {
        self.tag.confirm_identity()?;
        self.log_checkpoint(subject, failing)
    }

    fn log_checkpoint(&mut self, subject: Subject, failing: bool) -> Attempted<()> {
        if let (time, count @ 1..) = std::mem::take(&mut self.writing) {
            self.reached.write_ms = milliseconds(time / count);
        }
        let (journal, bench) = (self.tag.journal, self.tag.bench.index);
        journal.trace(bench, self.tag.reader().wire().take_trace(), failing);
        Ok(journal.log(Event::Cycled { subject, uid: self.tag.id, reached: self.reached })?)
    }

    fn cycle(&mut self, cycle: u32) -> Attempted<Option<Defect>> {
        // Most readers write to whichever tag is there.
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
            && read_back(reader).is_ok_and(|held| held == self.expected[self.window.clone()])
        {
            self.writing = (self.writing.0 + took, self.writing.1 + 1);
            return Ok(None);
        }
        self.reached.retries += 1;
        self.investigate(written)
    }

    /// A lost frame is not wear. Only what the tag holds, read twice, can be.
    fn investigate(&mut self, mut written: Result<(), ReaderError>) -> Attempted<Option<Defect>> {
        let (mut lost, mut answered) = (0, 0);
        loop {
            match &written {
                Err(ReaderError::Line(_)) if lost < LINE_ATTEMPTS => lost += 1,
                Ok(()) | Err(ReaderError::Tag(_) | ReaderError::Locked) => answered += 1,
                Err(error) => return Err(error.clone().into()),
            }
            let (Some(defect), garbled) = self.confirmed_defect(self.window.clone())? else {
                return Ok(None);
            };
            let reader_proven = self.good_cycles >= CYCLES_THAT_PROVE_THE_READER;
            if reader_proven && (defect.neighbour || (garbled && written.is_ok())) {
                return Ok(Some(defect));
            }
            if answered == TAG_ATTEMPTS {
                let plain = reader_proven && (garbled || written.is_ok());
                // Cells that refuse their very first write are locked, and not worn.
                let is_locked = self.reached.cycles == 0 && written.is_err();
                return match plain
                    || (!defect.neighbour && !is_locked && self.other_cells_write()?)
                {
                    true => Ok(Some(defect)),
                    false => Err(CheckError::Unresponsive(self.refusal(written.err()))),
                };
            }
            written =
                self.tag.bench.reader.write(self.cells.start, &self.expected[self.cells.clone()]);
        }
    }

    /// The first wrong bit, and whether some cell holds neither this cycle's value nor the last's.
    fn confirmed_defect(&mut self, bytes: Range<usize>) -> Attempted<(Option<Defect>, bool)> {
        let held = self.tag.read_confirmed(bytes.clone(), Some(&self.expected[bytes.clone()]))?;
        self.tag.confirm_identity()?;
        let differences = bytes.zip(held).map(|(byte, held)| (byte, held ^ self.expected[byte]));
        let wrong: Vec<(usize, u8)> = differences.filter(|&(_, bits)| bits != 0).collect();
        let defect = wrong.first().map(|&(byte, bits)| Defect {
            byte,
            bit: bits.trailing_zeros(),
            neighbour: !self.cells.contains(&byte),
        });
        Ok((defect, wrong.iter().any(|&(_, bits)| bits != 0xFF)))
    }

    /// The same write to fresh cells, which clears the reader if it works.
    fn other_cells_write(&mut self) -> Attempted<bool> {
        let fresh = self.cells.end..self.cells.end + self.cells.len();
        let data = self.expected[self.cells.clone()].to_vec();
        Ok(fresh.end <= self.scratch.end
            && self.tag.reader().write(fresh.start, &data).is_ok()
            && self.tag.read_confirmed(fresh, Some(&data))? == data)
    }

    fn refusal(&self, error: Option<ReaderError>) -> Text {
        let why =
            error.map_or_else(|| text!("what was written did not read back"), |e| e.describe());
        text!("in cycle {cycle}, {why}", cycle = self.reached.cycles + 1, why)
    }
}
