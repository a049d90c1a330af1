//! This module performs "one read/write operation" (ruling D10). The timing and range checks use it, and so
//! does the check after each exposure.

use std::ops::Range;

use super::Tag;
use super::scratch::MIN_SCRATCH_BYTES;
use super::tag::{HEAD_BYTES, MAX_LINE_ATTEMPTS, MAX_TAG_ATTEMPTS};
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::tag::Memory;
use crate::base::text::{Text, text};
use crate::bench::{BenchResult, CheckError};
use crate::device::link::TrafficSpan;
use crate::device::reader::{self, ReaderError};

/// The result of one operation.
pub(super) enum OperationResult {
    /// The operation succeeded, with this traffic on the line.
    Done(TrafficSpan),
    /// The line worked, but the tag did not.
    Refused(Text),
}

/// The write of one operation.
#[derive(Debug, Clone, Copy)]
pub(super) struct TestWrite {
    offset: usize,
    data: TestData,
    /// Whether the field is reset before the read-back, if the reader can do that (ruling D25).
    resets_field: bool,
}

#[derive(Debug, Clone, Copy)]
enum TestData {
    /// Data that is different each time, so that old data cannot look like a successful write.
    Fresh,
    /// The tag's own data, with every bit inverted.
    Inverted,
    Original,
}

impl TestWrite {
    /// Returns a write of fresh data that is read back at once.
    pub fn at(offset: usize) -> Self {
        Self { offset, data: TestData::Fresh, resets_field: false }
    }

    pub fn with_field_reset(self) -> Self {
        Self { resets_field: true, ..self }
    }
}

impl Tag<'_> {
    /// Performs one operation. It identifies the tag and reads its first bytes. If `write` is given, it
    /// also writes, and reads the data back. After a line error, the operation starts again.
    pub(super) fn operate(&mut self, write: Option<TestWrite>) -> BenchResult<OperationResult> {
        let mut lost = 0;
        loop {
            self.bench.fail_if_stopping()?;
            self.reader().wire().take_span();
            match self.try_operation(write) {
                Ok(Ok(())) => return Ok(OperationResult::Done(self.reader().wire().take_span())),
                Ok(Err(check_error)) => return Err(check_error),
                Err(ReaderError::Line(_)) if lost < MAX_LINE_ATTEMPTS => {
                    lost += 1;
                    // Make sure that the line works again before the next attempt is timed.
                    if let Err(line_error @ (ReaderError::Line(_) | ReaderError::Rig(_))) =
                        super::identify_tag(self.bench)
                    {
                        return Err(line_error.into());
                    }
                }
                Err(error @ (ReaderError::Tag(_) | ReaderError::Locked)) => {
                    return Ok(OperationResult::Refused(error.describe()));
                }
                Err(error) => return Err(error.into()),
            }
        }
    }

    /// Tries the steps of an operation once. The inner error means that the tag was swapped.
    fn try_operation(&mut self, write: Option<TestWrite>) -> reader::Result<BenchResult<()>> {
        if let Some(uid) = self.id {
            let seen = self.reader().identify()?;
            if let swapped @ Err(_) = self.require_same(uid, seen) {
                return Ok(swapped);
            }
        }
        let head = HEAD_BYTES.min(self.memory.user.len());
        let unwritten = ..head.min(self.written_from);
        if self.reader().read(0, head)?.get(unwritten) != self.memory.user.get(unwritten) {
            return Err(ReaderError::Tag(text!("the tag's first bytes were read incorrectly")));
        }
        if let Some(TestWrite { offset, data, resets_field }) = write {
            self.write_count = self.write_count.wrapping_add(1);
            let data: [u8; MIN_SCRATCH_BYTES] = std::array::from_fn(|i| {
                let mask = match data {
                    TestData::Fresh => 0xA5 ^ (self.write_count % 128) ^ i as u8,
                    TestData::Inverted => 0xFF,
                    TestData::Original => 0x00,
                };
                self.memory.user[offset + i] ^ mask
            });
            self.reader().write(offset, &data)?;
            if resets_field {
                self.reset_field()?;
            }
            if self.reader().read(offset, data.len())? != data {
                return Err(ReaderError::Tag(text!("what was written did not read back")));
            }
        }
        Ok(Ok(()))
    }

    /// Performs an operation with a write, and retries it if the tag refuses. It is an error if every
    /// attempt is refused.
    pub(super) fn operate_with_retries(&mut self, write: TestWrite) -> BenchResult<TrafficSpan> {
        let mut refusals = 1;
        loop {
            match self.operate(Some(write))? {
                OperationResult::Done(span) => return Ok(span),
                OperationResult::Refused(reason) if refusals == MAX_TAG_ATTEMPTS => {
                    return Err(CheckError::Unresponsive(reason));
                }
                OperationResult::Refused(_) => refusals += 1,
            }
        }
    }

    /// Whether `attempts` operations in a row all succeed. The last write is read back after a field reset.
    pub(super) fn always_works(
        &mut self,
        write_at: Option<usize>,
        attempts: u32,
    ) -> BenchResult<bool> {
        for attempt in 1..=attempts {
            let write = write_at.map(|offset| TestWrite {
                resets_field: attempt == attempts,
                ..TestWrite::at(offset)
            });
            if let OperationResult::Refused(_) = self.operate(write)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Checks that the tag still holds `baseline`, and can still be written (DB31/T365.1 4.4 to 4.7).
    pub fn prove_intact(&mut self, baseline: &Memory) -> BenchResult<Outcome> {
        self.prove_intact_at(baseline, None)
    }

    /// Works like [`Self::prove_intact`], but writes at the offset that the baseline wrote, if that is known.
    /// A refusal there is not taken for a lock, so no other bytes are tried (ruling D25).
    pub fn prove_intact_at(
        &mut self,
        baseline: &Memory,
        offset: Option<usize>,
    ) -> BenchResult<Outcome> {
        let compared = self.compare_with(baseline);
        if compared.verdict != Verdict::Pass {
            return Ok(compared);
        }
        let write_both_ways = |tag: &mut Self, scratch: Range<usize>| {
            let write = |data| TestWrite { data, ..TestWrite::at(scratch.start) };
            tag.operate_with_retries(write(TestData::Inverted).with_field_reset())?;
            tag.operate_with_retries(write(TestData::Original))?;
            Ok(Outcome {
                message: text!("the data is unchanged, and the tag reads and writes"),
                written_at: Some(scratch.start),
                ..compared.clone()
            })
        };
        let bytes = offset.map(|offset| offset..offset.saturating_add(MIN_SCRATCH_BYTES));
        match bytes.filter(|bytes| bytes.end <= self.memory.user.len()) {
            Some(bytes) => {
                self.require_permission_for(&bytes)?;
                self.test_in_scratch(bytes, write_both_ways)
            }
            None => self.with_scratch(write_both_ways),
        }
    }

    /// Compares the tag's memory with `baseline`. Nothing is written to the tag.
    pub fn compare_with(&self, baseline: &Memory) -> Outcome {
        // A baseline from store format version 1 may include blocks that are not user memory.
        let user = baseline.user[..self.user_bytes_in(baseline.user.len())].to_vec();
        let (actual, baseline) = (self.memory.bytes(), Memory { user, ..baseline.clone() }.bytes());
        let changed: Vec<usize> = (0..baseline.len())
            .filter(|&i| {
                actual.get(i) != baseline.get(i)
                    || self.restored_damage.is_some_and(|(byte, _)| byte == i)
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
