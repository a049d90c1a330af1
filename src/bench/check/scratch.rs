//! Where a test may write: free bytes that take a write, or else data, with leave (ruling D17).

use std::ops::Range;

use super::Tag;
use super::tag::persist;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{Attempted, CheckError};
use crate::device::reader::ReaderError;
use crate::format;

/// Ruling D10 writes this many bytes.
pub(super) const LEAST_SCRATCH: usize = 12;
/// As large as a DB31 tag's reserved zone, which is enough for any test of a tag.
const AMPLE_SCRATCH: usize = 48;
/// Whole blocks, on any chip with blocks of up to eight bytes.
const UNIT: usize = 8;

/// Whether the tag took a write, or else how it refused.
type Took = Result<(), ReaderError>;

impl Tag<'_> {
    /// The stretches that hold no data and are long enough to test in, the best first.
    pub(super) fn free_bytes(&self) -> Vec<Range<usize>> {
        let size = self.memory.user.len();
        let mut free = match format::is_blank(&self.memory.user) || self.carries_pattern() {
            true => vec![size.saturating_sub(AMPLE_SCRATCH)..size, 0..size],
            false => self.decoded().free_bytes(),
        };
        free.iter_mut().for_each(|bytes| bytes.start = bytes.start.next_multiple_of(UNIT));
        free.retain(|bytes| bytes.len() >= LEAST_SCRATCH);
        free
    }

    /// Runs a test in bytes that it may write, and restores the tag whatever comes of it. Most tags
    /// have no locked block, so locks are looked for only once a write has been refused.
    pub(super) fn with_scratch(
        &mut self,
        mut test: impl FnMut(&mut Self, Range<usize>) -> Attempted<Outcome>,
    ) -> Attempted<Outcome> {
        let Some(guess) = self.writable.clone().or_else(|| self.free_bytes().into_iter().next())
        else {
            let scratch = self.find_scratch()?;
            return self.test_in(scratch, test);
        };
        match self.test_in(guess.clone(), &mut test) {
            Err(refused @ CheckError::Unresponsive(_)) if self.writable.is_none() => {
                match self.find_scratch() {
                    Ok(scratch) if scratch != ample(guess) => self.test_in(scratch, test),
                    Ok(_) | Err(CheckError::Unresponsive(_)) => Err(refused),
                    Err(other) => Err(other),
                }
            }
            tested => tested,
        }
    }

    /// A tag that has failed may well be past restoring, and its failure stands.
    pub(super) fn test_in(
        &mut self,
        scratch: Range<usize>,
        test: impl FnOnce(&mut Self, Range<usize>) -> Attempted<Outcome>,
    ) -> Attempted<Outcome> {
        match self.backed_up(scratch.clone(), |tag| test(tag, scratch))? {
            (outcome, _) if outcome.verdict == Verdict::Fail => Ok(outcome),
            (outcome, restored) => restored.map(|()| outcome),
        }
    }

    /// The free bytes that reach furthest, or with leave the last of the data. For checks of a reader.
    pub(super) fn roomiest_scratch(&mut self) -> Option<Range<usize>> {
        let size = self.memory.user.len();
        let last = size.saturating_sub(AMPLE_SCRATCH).next_multiple_of(UNIT)..size;
        let free = self.free_bytes().into_iter().max_by_key(|free| (free.end, free.len()));
        free.or_else(|| {
            (last.len() >= LEAST_SCRATCH && self.bench.ask_permission_to_overwrite().is_ok())
                .then_some(last)
        })
    }

    /// Looks for bytes that take a write, and remembers them.
    fn find_scratch(&mut self) -> Attempted<Range<usize>> {
        self.confirm_identity()?;
        let free = self.free_bytes();
        let is_full = free.is_empty();
        let scratch = match self.writable_among(free.into_iter().map(ample))? {
            Some(free) => free,
            // A write that runs out of power could tear the data.
            None if self.bench.gap_by_hand > 0 => {
                return Err(CheckError::Unresponsive(text!(
                    "no free bytes take a write across the gap"
                )));
            }
            None => {
                if is_full && self.memory.user.len() >= LEAST_SCRATCH {
                    self.bench.ask_permission_to_overwrite()?;
                }
                // From the end, since a tag is known by its first bytes.
                let (size, step) = (self.memory.user.len(), 4 * UNIT);
                let ends = (0..=size).rev().step_by(step).filter(|&end| end >= LEAST_SCRATCH);
                let data = self
                    .writable_among(ends.map(|end| end.saturating_sub(step) / UNIT * UNIT..end))?;
                let data = data.ok_or_else(|| {
                    CheckError::Unresponsive(text!("no part of the tag takes a write"))
                })?;
                self.bench.ask_permission_to_overwrite().map(|()| data)?
            }
        };
        Ok(self.writable.insert(scratch).clone())
    }

    fn writable_among(
        &mut self,
        spans: impl Iterator<Item = Range<usize>>,
    ) -> Attempted<Option<Range<usize>>> {
        for span in spans {
            let (found, restored) = self.backed_up(span.clone(), |tag| tag.writable_part(span))?;
            restored?;
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }

    /// The longest stretch of these bytes that takes a write, if it is long enough to test in.
    pub(super) fn writable_part(&mut self, bytes: Range<usize>) -> Attempted<Option<Range<usize>>> {
        if self.rewrite(bytes.clone())?.is_ok() {
            return Ok(Some(bytes));
        }
        let (mut longest, mut from) = (0..0, bytes.start);
        for start in bytes.clone().step_by(UNIT) {
            let end = bytes.end.min(start + UNIT);
            match self.rewrite(start..end)? {
                Ok(()) if end - from > longest.len() => longest = from..end,
                Ok(()) => {}
                Err(_) => from = end,
            }
        }
        Ok(Some(longest).filter(|longest| longest.len() >= LEAST_SCRATCH))
    }

    /// Writes these bytes with what they hold already, which shows a lock and changes nothing.
    pub(super) fn rewrite(&mut self, bytes: Range<usize>) -> Attempted<Took> {
        self.confirm_identity()?;
        match persist(self.bench, 2, |reader| {
            reader.write(bytes.start, &self.memory.user[bytes.clone()])
        }) {
            Err(
                refusal @ (ReaderError::Tag(_) | ReaderError::Locked | ReaderError::OutOfRange),
            ) => Ok(Err(refusal)),
            written => Ok(Ok(written?)),
        }
    }
}

fn ample(bytes: Range<usize>) -> Range<usize> {
    bytes.start..bytes.end.min(bytes.start + AMPLE_SCRATCH)
}
