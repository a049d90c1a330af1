//! How much user memory a tag has: what the reader shows of it, less what the chip keeps for itself.

use super::tag::{TAG_ATTEMPTS, persist};
use super::{Tag, sight};
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::bench::{Attempted, CheckError};
use crate::device::chip::{self, Quirk};
use crate::device::reader::ReaderError;

/// The most that ISO/IEC 15693 addresses.
const LARGEST_MEMORY: usize = 8192;
const USUAL_MEMORY: usize = 256;

impl Tag<'_> {
    pub(super) fn read_user_memory(&mut self) -> Attempted<()> {
        self.readable = self.measure_memory()?;
        self.memory.user = self.read_confirmed(0..self.user_part(self.readable), None)?;
        Ok(())
    }

    /// How many of so many readable bytes are user memory, in whole words.
    pub(super) fn user_part(&self, readable: usize) -> usize {
        self.id.and_then(TagId::uid).map_or(readable, |uid| chip::user_bytes(uid, readable) / 2 * 2)
    }

    pub(super) fn system_blocks_end(&self) -> Option<usize> {
        chip::recognise(self.id?.uid()?, self.memory.user.len(), self.whole)?.system_blocks_end()
    }

    /// Some chips answer an inventory from any reader, and a read only from one that knows them.
    pub(super) fn unless_out_of_reach(&self, check_error: CheckError) -> CheckError {
        let has_been_read = |id| {
            let evidence = &self.journal.record().evidence;
            evidence.position_of(id).and_then(|position| evidence.enrolment(position)).is_some()
        };
        let unproven = self
            .id
            .filter(|&id| !self.bench.reader.sends_protocol_extension() && !has_been_read(id));
        match (unproven.and_then(TagId::uid).and_then(chip::Chip::from_uid), check_error) {
            (Some(chip), CheckError::Unresponsive(_)) if chip.has(Quirk::ProtocolExtension) => {
                CheckError::Unable(text!(
                    "this reader cannot reach the memory of {chip}, which needs the protocol-extension flag; use another, such as an ACR1552U",
                    chip = chip.name
                ))
            }
            (_, check_error) => check_error,
        }
    }

    /// Asks the reader, or looks for the first word that cannot be read.
    fn measure_memory(&mut self) -> Attempted<usize> {
        if let Some(size) = persist(self.bench, TAG_ATTEMPTS, |reader| reader.memory_size())? {
            self.whole = true;
            return Ok(size - size % 2);
        }
        let guess = self.bench.facts.memory_bytes.unwrap_or(USUAL_MEMORY);
        let (mut held, mut beyond) = match self.holds(guess)? {
            false => (0, guess),
            true if !self.holds(guess + 2)? => (guess, guess + 2),
            // A reader that answers for any address shows no end.
            true if guess >= LARGEST_MEMORY || self.holds(LARGEST_MEMORY + 2)? => return Ok(guess),
            true => (guess + 2, LARGEST_MEMORY + 2),
        };
        while beyond - held > 2 {
            let middle = (held + beyond) / 4 * 2;
            *if self.holds(middle)? { &mut held } else { &mut beyond } = middle;
        }
        // No chip ends within a block, so a reader that says so is hiding some of it.
        self.whole = held % 4 == 0 && self.bench.reader.addressable_bytes() != Some(held);
        Ok(held)
    }

    /// Whether the memory is at least this large. A refusal counts if it is repeated and the first
    /// word still reads, so that a tag leaving the field does not look small.
    fn holds(&mut self, size: usize) -> Attempted<bool> {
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
                // Some readers drop the tag after a refusal, until they are asked for it again.
                let _ = sight(self.bench);
                self.read(&(0..2))?;
            }
        }
        Ok(false)
    }
}
