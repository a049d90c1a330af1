//! "One read/write operation" (ruling D10), on which timing, range and every exposure rest.

use super::Tag;
use super::scratch::LEAST_SCRATCH;
use super::tag::{HEAD, LINE_ATTEMPTS, TAG_ATTEMPTS};
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::tag::Memory;
use crate::base::text::{Text, text};
use crate::bench::{Attempted, CheckError};
use crate::device::link::TrafficSpan;
use crate::device::reader::{self, ReaderError};

pub(super) enum Operation {
    Done(TrafficSpan),
    /// The line worked, and the tag did not.
    Refused(Text),
}

impl Tag<'_> {
    /// Identifies the tag and reads its first bytes; then, given a place, writes there and reads
    /// back. An operation that the line disturbs is done again from its start.
    pub(super) fn operate(&mut self, write_at: Option<usize>) -> Attempted<Operation> {
        let mut lost = 0;
        loop {
            self.bench.unless_stopping()?;
            self.reader().wire().take_span();
            match self.steps(write_at) {
                Ok(Ok(())) => return Ok(Operation::Done(self.reader().wire().take_span())),
                Ok(Err(check_error)) => return Err(check_error),
                Err(ReaderError::Line(_)) if lost < LINE_ATTEMPTS => {
                    lost += 1;
                    // Gets the line back in step before the clock starts again.
                    if let Err(dead @ (ReaderError::Line(_) | ReaderError::Rig(_))) =
                        super::sight(self.bench)
                    {
                        return Err(dead.into());
                    }
                }
                Err(error @ (ReaderError::Tag(_) | ReaderError::Locked)) => {
                    return Ok(Operation::Refused(error.describe()));
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn steps(&mut self, write_at: Option<usize>) -> reader::Result<Attempted<()>> {
        if let Some(uid) = self.id {
            let seen = self.reader().identify()?;
            if let swapped @ Err(_) = self.require_same(uid, seen) {
                return Ok(swapped);
            }
        }
        let head = HEAD.min(self.memory.user.len());
        let unwritten = ..head.min(self.written_from);
        if self.reader().read(0, head)?.get(unwritten) != self.memory.user.get(unwritten) {
            return Err(ReaderError::Tag(text!("the tag's first bytes read wrongly")));
        }
        if let Some(offset) = write_at {
            // New each time, so that old data cannot pass for a write.
            self.operations = self.operations.wrapping_add(1);
            let data: [u8; LEAST_SCRATCH] = std::array::from_fn(|i| {
                self.memory.user[offset + i] ^ 0xA5 ^ (self.operations % 128) ^ i as u8
            });
            self.reader().write(offset, &data)?;
            if self.reader().read(offset, data.len())? != data {
                return Err(ReaderError::Tag(text!("what was written did not read back")));
            }
        }
        Ok(Ok(()))
    }

    /// An operation that must work, given a few tries.
    pub(super) fn operate_surely(&mut self, write_at: usize) -> Attempted<TrafficSpan> {
        let mut refusals = 1;
        loop {
            match self.operate(Some(write_at))? {
                Operation::Done(span) => return Ok(span),
                Operation::Refused(why) if refusals == TAG_ATTEMPTS => {
                    return Err(CheckError::Unresponsive(why));
                }
                Operation::Refused(_) => refusals += 1,
            }
        }
    }

    /// Whether so many operations in a row all work.
    pub(super) fn always_works(
        &mut self,
        write_at: Option<usize>,
        attempts: u32,
    ) -> Attempted<bool> {
        for _ in 0..attempts {
            if let Operation::Refused(_) = self.operate(write_at)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Shows that the tag holds `baseline`, and still writes (DB31/T365.1 4.4 to 4.7).
    pub fn prove_intact(&mut self, baseline: &Memory) -> Attempted<Outcome> {
        let compared = self.compare_with(baseline);
        if compared.verdict != Verdict::Pass {
            return Ok(compared);
        }
        self.with_scratch(|tag, scratch| {
            tag.operate_surely(scratch.start)?;
            Ok(Outcome {
                message: text!("the data is unchanged, and the tag reads and writes"),
                ..compared.clone()
            })
        })
    }

    /// Nothing is written.
    pub fn compare_with(&self, baseline: &Memory) -> Outcome {
        // A baseline of format version 1 may take in blocks that are not user memory.
        let user = baseline.user[..self.user_part(baseline.user.len())].to_vec();
        let (held, baseline) = (self.memory.bytes(), Memory { user, ..baseline.clone() }.bytes());
        let changed: Vec<usize> = (0..baseline.len())
            .filter(|&i| {
                held.get(i) != baseline.get(i)
                    || self.damage_mended.is_some_and(|(byte, _)| byte == i)
            })
            .collect();
        let count = Measurement::new("changed_bytes", changed.len() as u32, "bytes")
            .within(Limit::at_most(0.0));
        let message = match changed.first() {
            Some(first) => text!(
                "the data has changed since the baseline, first at byte {byte}",
                byte = first + 1
            ),
            None => text!("the tag reads, and nothing was written to it"),
        };
        Outcome::measured(vec![count], message)
    }
}
