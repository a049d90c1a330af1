//! DB31/T365.1 5.2.2: a locked block refuses a write.

use super::Tag;
use super::tag::persist;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{Attempted, CheckError};
use crate::config::Permission;
use crate::device::reader::ReaderError;
use crate::format::{Format, HISTORY_ZONES};

/// The locked block is the tag's last. Other tests need the start of the free space.
const LEAST_FREE_BYTES: usize = 48;

pub fn not_allowed() -> Outcome {
    Outcome::skipped(text!("this test locks a spare block for ever, so it needs --allow lock"))
}

pub fn beyond_the_reader() -> Outcome {
    Outcome::skipped(text!("this reader has no command to lock a block"))
}

pub fn check(tag: &mut Tag<'_>) -> Attempted<Outcome> {
    if !tag.bench.allows(Permission::Lock) {
        return Ok(not_allowed());
    }
    if !tag.reader().can_lock() {
        return Ok(beyond_the_reader());
    }
    let size = tag.memory.user.len();
    let spare = tag
        .free_bytes()
        .into_iter()
        .find(|free| free.end == size && free.len() >= LEAST_FREE_BYTES);
    let Some(spare) = spare else {
        return Ok(Outcome::skipped(text!("the tag has no block to spare")));
    };
    // A write must be seen to work, or its failing proves nothing.
    let works = tag.prove_intact(&tag.memory.clone())?;
    if works.verdict != Verdict::Pass {
        return Err(CheckError::Unable(works.message));
    }
    tag.test_in(spare, |tag, scratch| {
        let offset = scratch.end - 2;
        let original = tag.memory.user[offset..].to_vec();
        let inverted: Vec<u8> = original.iter().map(|byte| !byte).collect();
        if write_and_read(tag, offset, &inverted)? != inverted {
            return Ok(Outcome::skipped(text!("the tag's last block is locked already")));
        }
        if write_and_read(tag, offset, &original)? != original {
            return Err(CheckError::Unresponsive(text!("what was written did not read back")));
        }
        tag.confirm_identity()?;
        let was_taken = match persist(tag.bench, 1, |reader| reader.lock(offset)) {
            Ok(()) | Err(ReaderError::Locked) => true,
            Err(error @ (ReaderError::Rig(_) | ReaderError::MultipleTags)) => {
                return Err(error.into());
            }
            Err(_) => false,
        };
        let held = write_and_read(tag, offset, &inverted)?;
        // The reference tag is never locked, so nothing shows that the reader could have done it.
        if held != original && !was_taken {
            return Ok(Outcome::skipped(text!(
                "the command to lock was refused, and either the tag or the reader may be the cause"
            )));
        }
        let changed =
            held.iter().zip(&original).filter(|(held, original)| held != original).count();
        let message = match changed {
            0 => text!("the locked block refused a write"),
            _ => text!("the locked block took a write"),
        };
        let changed =
            Measurement::new("changed_bytes", changed as u32, "bytes").within(Limit::at_most(0.0));
        Ok(Outcome::measured(vec![changed], message))
    })
}

/// Whether a DB31 tag's zones for inspection, filling and dispatch are locked (ruling D17). Few
/// readers name a lock as such, so a refusal counts only if other bytes take a write.
pub fn history_is_locked(tag: &mut Tag<'_>) -> Attempted<bool> {
    let format = tag.decoded().format().or(tag.options().format);
    if format != Some(Format::Db31) || tag.memory.user.len() < HISTORY_ZONES.end {
        return Ok(false);
    }
    let (locked, restored) = tag.backed_up(HISTORY_ZONES, |tag| {
        let size = tag.memory.user.len();
        Ok(match tag.rewrite(HISTORY_ZONES) {
            Ok(Ok(())) | Err(CheckError::Unable(_)) => false,
            Ok(Err(ReaderError::Locked)) => true,
            Ok(Err(_)) => {
                let rest = HISTORY_ZONES.end..size.min(HISTORY_ZONES.end + LEAST_FREE_BYTES);
                let writes = !rest.is_empty() && tag.writable_part(rest)?.is_some();
                writes && tag.rewrite(HISTORY_ZONES)?.is_err()
            }
            Err(check_error) => return Err(check_error),
        })
    })?;
    restored.map(|()| locked)
}

/// Chips and readers report a lock in many ways, silence among them, so only the reading back
/// counts. A write that gets no answer has been sent several times.
fn write_and_read(tag: &mut Tag<'_>, offset: usize, data: &[u8]) -> Attempted<Vec<u8>> {
    let written = persist(tag.bench, 1, |reader| reader.write(offset, data));
    if let Err(error @ (ReaderError::Rig(_) | ReaderError::MultipleTags)) = written {
        return Err(error.into());
    }
    tag.read_confirmed(offset..offset + data.len(), None)
}
