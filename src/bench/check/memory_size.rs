//! This module finds how much user memory a tag has. That is what the reader can read, minus the chip's own
//! system blocks.

use super::tag::{MAX_TAG_ATTEMPTS, with_retries};
use super::{Tag, identify_tag};
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::device::chip::{self, Quirk};
use crate::device::reader::ReaderError;

/// The largest memory that ISO/IEC 15693 can address.
const MAX_MEMORY_BYTES: usize = 8192;
/// The size that is tried first, if the rig file gives none.
const DEFAULT_MEMORY_BYTES: usize = 256;

impl Tag<'_> {
    pub(super) fn read_user_memory(&mut self) -> BenchResult<()> {
        self.readable_bytes = self.measure_memory()?;
        self.memory.user = self.read_confirmed(0..self.user_bytes_in(self.readable_bytes), None)?;
        Ok(())
    }

    /// Returns how many of `readable_bytes` bytes are user memory. For a tag with a UID, it is rounded down to
    /// whole words.
    pub(super) fn user_bytes_in(&self, readable_bytes: usize) -> usize {
        self.id
            .and_then(TagId::uid)
            .map_or(readable_bytes, |uid| chip::user_bytes(uid, readable_bytes) / 2 * 2)
    }

    /// Returns the offset at which the system blocks after user memory end, if the chip has such blocks.
    pub(super) fn system_blocks_end(&self) -> Option<usize> {
        chip::recognise(self.id?.uid()?, self.memory.user.len(), self.whole)?.system_blocks_end()
    }

    /// Replaces a read error with a clearer one, if this reader cannot read this kind of chip. Some chips
    /// answer an inventory from any reader, but answer a read only if it has the protocol-extension flag.
    pub(super) fn explain_read_error(&self, check_error: CheckError) -> CheckError {
        let has_been_read = |id| {
            let evidence = &self.journal.record().evidence;
            evidence.position_of(id).and_then(|position| evidence.enrolment(position)).is_some()
        };
        let never_read = self
            .id
            .filter(|&id| !self.bench.reader.sends_protocol_extension() && !has_been_read(id));
        match (never_read.and_then(TagId::uid).and_then(chip::Chip::from_uid), check_error) {
            (Some(chip), CheckError::Unresponsive(_)) if chip.has(Quirk::ProtocolExtension) => {
                CheckError::NotPossible(text!(
                    "this reader cannot reach the memory of {chip}, which needs the protocol-extension flag; use another, such as an ACR1552U",
                    chip = chip.name
                ))
            }
            (_, check_error) => check_error,
        }
    }

    /// Returns the number of readable bytes. It asks the reader, or else searches for the first word that
    /// cannot be read.
    fn measure_memory(&mut self) -> BenchResult<usize> {
        if let Some(size) =
            with_retries(self.bench, MAX_TAG_ATTEMPTS, |reader| reader.memory_size())?
        {
            self.whole = true;
            return Ok(size - size % 2);
        }
        let guess = self.bench.settings.memory_bytes.unwrap_or(DEFAULT_MEMORY_BYTES);
        let (mut known_size, mut too_large) = if !self.has_at_least(guess)? {
            (0, guess)
        } else if !self.has_at_least(guess + 2)? {
            (guess, guess + 2)
        } else if guess >= MAX_MEMORY_BYTES || self.has_at_least(MAX_MEMORY_BYTES + 2)? {
            // If the reader answers for any address, the end of memory cannot be found.
            return Ok(guess);
        } else {
            (guess + 2, MAX_MEMORY_BYTES + 2)
        };
        while too_large - known_size > 2 {
            let middle = (known_size + too_large) / 4 * 2;
            if self.has_at_least(middle)? {
                known_size = middle;
            } else {
                too_large = middle;
            }
        }
        // No chip's memory ends inside a block. If it seems to, the reader cannot reach all of it.
        self.whole =
            known_size % 4 == 0 && self.bench.reader.addressable_bytes() != Some(known_size);
        Ok(known_size)
    }

    /// Whether the memory has at least `size` bytes. A refused read counts only if it is refused twice
    /// while the first word can still be read. Otherwise a tag that leaves the RF field would look small.
    fn has_at_least(&mut self, size: usize) -> BenchResult<bool> {
        for _ in 0..2 {
            match self.read(&(size - 2..size)) {
                Ok(_) => return Ok(true),
                Err(
                    ReaderError::OutOfRange
                    | ReaderError::Tag(_)
                    | ReaderError::Locked
                    | ReaderError::Unsupported(_),
                ) => {}
                Err(error) => return Err(error.into()),
            }
            if self.read(&(0..2)).is_err() {
                // After a refusal, some readers lose the tag until it is identified again.
                let _ = identify_tag(self.bench);
                self.read(&(0..2))?;
            }
        }
        Ok(false)
    }
}
