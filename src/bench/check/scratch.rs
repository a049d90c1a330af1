//! This module chooses the scratch bytes, which are the bytes that a test may write.
//!
//! They are free bytes that are writable. If there are none, data is overwritten, which needs the
//! operator's permission (ruling D17).

use std::ops::Range;

use super::Tag;
use super::tag::with_retries;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::format;

/// The number of bytes that one operation writes (ruling D10).
pub(super) const MIN_SCRATCH_BYTES: usize = 12;
/// No test of a tag needs more scratch bytes than this. It is the size of a DB31 tag's reserved zone.
const MAX_SCRATCH_BYTES: usize = 48;
/// Scratch bytes begin at a multiple of this. That is a block boundary on any chip with blocks of up to
/// eight bytes.
const ALIGNMENT_BYTES: usize = 8;

/// `Ok` if the tag accepted a write, or else the error with which it refused.
type WriteResult = Result<(), ReaderError>;

impl Tag<'_> {
    /// Returns the ranges that hold no data and are long enough for a test. The best one comes first.
    pub(super) fn free_bytes(&self) -> Vec<Range<usize>> {
        let size = self.memory.user.len();
        let mut free = if format::is_blank(&self.memory.user) || self.has_pattern() {
            vec![size.saturating_sub(MAX_SCRATCH_BYTES)..size, 0..size]
        } else {
            self.decoded().free_bytes()
        };
        free.iter_mut()
            .for_each(|bytes| bytes.start = bytes.start.next_multiple_of(ALIGNMENT_BYTES));
        free.retain(|bytes| bytes.len() >= MIN_SCRATCH_BYTES);
        free
    }

    /// Chooses scratch bytes, runs a test in them, and restores the tag whatever the result is.
    ///
    /// Most tags have no locked block, so writable bytes are searched for only after a write has been
    /// refused.
    pub(super) fn with_scratch(
        &mut self,
        mut test: impl FnMut(&mut Self, Range<usize>) -> BenchResult<Outcome>,
    ) -> BenchResult<Outcome> {
        let Some(guess) = self.writable.clone().or_else(|| self.free_bytes().into_iter().next())
        else {
            let scratch = self.find_scratch()?;
            return self.test_in_scratch(scratch, test);
        };
        match self.test_in_scratch(guess.clone(), &mut test) {
            Err(refused @ CheckError::Unresponsive(_)) if self.writable.is_none() => {
                match self.find_scratch() {
                    Ok(scratch) if scratch != limit_length(guess) => {
                        self.test_in_scratch(scratch, test)
                    }
                    Ok(_) | Err(CheckError::Unresponsive(_)) => Err(refused),
                    Err(other) => Err(other),
                }
            }
            tested => tested,
        }
    }

    /// Runs a test in these scratch bytes, and restores the tag. If the tag failed the test, an error in
    /// restoring it is ignored: the tag may be too damaged, and its failure must still count.
    pub(super) fn test_in_scratch(
        &mut self,
        scratch: Range<usize>,
        test: impl FnOnce(&mut Self, Range<usize>) -> BenchResult<Outcome>,
    ) -> BenchResult<Outcome> {
        match self.with_backup(scratch.clone(), |tag| test(tag, scratch))? {
            (outcome, _) if outcome.verdict == Verdict::Fail => Ok(outcome),
            (outcome, restored) => restored.map(|()| outcome),
        }
    }

    /// Returns an error if these bytes hold data that may not be overwritten now.
    pub(super) fn require_permission_for(&mut self, bytes: &Range<usize>) -> BenchResult<()> {
        if self.free_bytes().iter().any(|free| free.start <= bytes.start && bytes.end <= free.end) {
            return Ok(());
        }
        self.refuse_a_gap()?;
        self.bench.ask_permission_to_overwrite()
    }

    /// Returns an error if there is a gap. A write that loses power there could damage the tag's data.
    fn refuse_a_gap(&self) -> BenchResult<()> {
        if self.bench.gap_by_hand > 0 {
            return Err(CheckError::Unresponsive(text!(
                "no free bytes can be written at this gap"
            )));
        }
        Ok(())
    }

    /// Returns scratch bytes for checking a reader: the free range that ends nearest to the end of memory.
    /// If nothing is free, it returns the last bytes of the data, with the operator's permission.
    pub(super) fn scratch_for_reader_checks(&mut self) -> Option<Range<usize>> {
        let size = self.memory.user.len();
        let last = size.saturating_sub(MAX_SCRATCH_BYTES).next_multiple_of(ALIGNMENT_BYTES)..size;
        let free = self.free_bytes().into_iter().max_by_key(|free| (free.end, free.len()));
        free.or_else(|| {
            (last.len() >= MIN_SCRATCH_BYTES && self.bench.ask_permission_to_overwrite().is_ok())
                .then_some(last)
        })
    }

    /// Searches for writable scratch bytes, and remembers them.
    fn find_scratch(&mut self) -> BenchResult<Range<usize>> {
        self.confirm_identity()?;
        let free = self.free_bytes();
        let is_full = free.is_empty();
        let scratch = match self.first_writable_part(free.into_iter().map(limit_length))? {
            Some(free) => free,
            None => {
                self.refuse_a_gap()?;
                if is_full && self.memory.user.len() >= MIN_SCRATCH_BYTES {
                    self.bench.ask_permission_to_overwrite()?;
                }
                // Search from the end, because the first bytes may be needed to recognise the tag.
                let (size, step) = (self.memory.user.len(), 4 * ALIGNMENT_BYTES);
                let ends = (0..=size).rev().step_by(step).filter(|&end| end >= MIN_SCRATCH_BYTES);
                let data = self.first_writable_part(ends.map(|end| {
                    end.saturating_sub(step) / ALIGNMENT_BYTES * ALIGNMENT_BYTES..end
                }))?;
                let data = data.ok_or_else(|| {
                    CheckError::Unresponsive(text!("no part of the tag can be written"))
                })?;
                self.bench.ask_permission_to_overwrite().map(|()| data)?
            }
        };
        Ok(self.writable.insert(scratch).clone())
    }

    /// Returns the writable part of the first range that has one.
    fn first_writable_part(
        &mut self,
        ranges: impl Iterator<Item = Range<usize>>,
    ) -> BenchResult<Option<Range<usize>>> {
        for range in ranges {
            let (found, restored) =
                self.with_backup(range.clone(), |tag| tag.writable_part(range))?;
            restored?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// Returns the longest writable range within these bytes, if it is long enough for a test.
    pub(super) fn writable_part(
        &mut self,
        bytes: Range<usize>,
    ) -> BenchResult<Option<Range<usize>>> {
        if self.rewrite(bytes.clone())?.is_ok() {
            return Ok(Some(bytes));
        }
        let (mut longest, mut from) = (0..0, bytes.start);
        for start in bytes.clone().step_by(ALIGNMENT_BYTES) {
            let end = bytes.end.min(start + ALIGNMENT_BYTES);
            match self.rewrite(start..end)? {
                Ok(()) if end - from > longest.len() => longest = from..end,
                Ok(()) => {}
                Err(_) => from = end,
            }
        }
        Ok(Some(longest).filter(|longest| longest.len() >= MIN_SCRATCH_BYTES))
    }

    /// Writes these bytes with their present values. This shows whether they are locked, and changes
    /// nothing.
    pub(super) fn rewrite(&mut self, bytes: Range<usize>) -> BenchResult<WriteResult> {
        self.confirm_identity()?;
        match with_retries(self.bench, 2, |reader| {
            reader.write(bytes.start, &self.memory.user[bytes.clone()])
        }) {
            Err(
                refusal @ (ReaderError::Tag(_) | ReaderError::Locked | ReaderError::OutOfRange),
            ) => Ok(Err(refusal)),
            written => Ok(Ok(written?)),
        }
    }
}

/// Shortens a range to at most `MAX_SCRATCH_BYTES`.
fn limit_length(bytes: Range<usize>) -> Range<usize> {
    bytes.start..bytes.end.min(bytes.start + MAX_SCRATCH_BYTES)
}
