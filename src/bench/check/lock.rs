//! This check shows that a locked block refuses a write (DB31/T365.1 5.2.2).

use super::Tag;
use super::tag::with_retries;
use crate::base::outcome::{Limit, Measurement, Outcome, Verdict};
use crate::base::text::text;
use crate::bench::{BenchResult, CheckError};
use crate::config::Permission;
use crate::device::reader::ReaderError;
use crate::format::{Format, HISTORY_ZONES};

/// The check locks the tag's last block. The free space must be at least this large, because other tests
/// need its first bytes.
const MIN_FREE_BYTES: usize = 48;

/// Returns the outcome for a run that has no permission to lock a block.
pub fn skipped_without_permission() -> Outcome {
    Outcome::skipped(text!("this test locks a spare block permanently, so it needs --allow lock"))
}

/// Returns the outcome for a reader that cannot lock a block.
pub fn skipped_as_unsupported() -> Outcome {
    Outcome::skipped(text!("this reader has no command to lock a block"))
}

/// Locks the tag's last block permanently, and then tries to write to it.
pub fn check(tag: &mut Tag<'_>) -> BenchResult<Outcome> {
    if !tag.bench.allows(Permission::Lock) {
        return Ok(skipped_without_permission());
    }
    if !tag.reader().can_lock() {
        return Ok(skipped_as_unsupported());
    }
    let size = tag.memory.user.len();
    let spare =
        tag.free_bytes().into_iter().find(|free| free.end == size && free.len() >= MIN_FREE_BYTES);
    let Some(spare) = spare else {
        return Ok(Outcome::skipped(text!("the tag has no spare block to lock")));
    };
    // First show that a write works. Otherwise a failed write after locking would prove nothing.
    let works = tag.prove_intact(&tag.memory.clone())?;
    if works.verdict != Verdict::Pass {
        return Err(CheckError::NotPossible(works.message));
    }
    tag.test_in_scratch(spare, |tag, scratch| {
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
        let was_accepted = match with_retries(tag.bench, 1, |reader| reader.lock(offset)) {
            Ok(()) | Err(ReaderError::Locked) => true,
            Err(error @ (ReaderError::Rig(_) | ReaderError::MultipleTags)) => {
                return Err(error.into());
            }
            Err(_) => false,
        };
        // The lock must outlast a loss of power (ruling D25).
        tag.reset_field()?;
        let actual = write_and_read(tag, offset, &inverted)?;
        // The reference tag is never locked, so there is no proof that the reader can lock a block.
        if actual != original && !was_accepted {
            return Ok(Outcome::skipped(text!(
                "the command to lock was refused, and either the tag or the reader may be the cause"
            )));
        }
        let changed =
            actual.iter().zip(&original).filter(|(actual, original)| actual != original).count();
        let message = match changed {
            0 => text!("the locked block refused a write"),
            _ => text!("the locked block accepted a write"),
        };
        let changed =
            Measurement::new("changed_bytes", changed as u32, "bytes").within(Limit::at_most(0.0));
        Ok(Outcome::measured(vec![changed], message))
    })
}

/// Whether a DB31 tag's zones for inspection, filling and dispatch are locked (ruling D17). Few readers
/// report a lock clearly, so any other refusal counts only if other bytes can be written.
pub fn history_is_locked(tag: &mut Tag<'_>) -> BenchResult<bool> {
    let format = tag.decoded().format().or(tag.options().format);
    if format != Some(Format::Db31) || tag.memory.user.len() < HISTORY_ZONES.end {
        return Ok(false);
    }
    let (locked, restored) = tag.with_backup(HISTORY_ZONES, |tag| {
        let size = tag.memory.user.len();
        Ok(match tag.rewrite(HISTORY_ZONES) {
            Ok(Ok(())) | Err(CheckError::NotPossible(_)) => false,
            Ok(Err(ReaderError::Locked)) => true,
            Ok(Err(_)) => {
                let rest = HISTORY_ZONES.end..size.min(HISTORY_ZONES.end + MIN_FREE_BYTES);
                let rest_is_writable = !rest.is_empty() && tag.writable_part(rest)?.is_some();
                rest_is_writable && tag.rewrite(HISTORY_ZONES)?.is_err()
            }
            Err(check_error) => return Err(check_error),
        })
    })?;
    restored.map(|()| locked)
}

/// Writes the data, and returns what the tag then holds. Chips and readers report a lock in many ways, or
/// do not answer at all, so only the data that is read back counts. A write that gets no answer is sent
/// several times.
fn write_and_read(tag: &mut Tag<'_>, offset: usize, data: &[u8]) -> BenchResult<Vec<u8>> {
    let written = with_retries(tag.bench, 1, |reader| reader.write(offset, data));
    if let Err(error @ (ReaderError::Rig(_) | ReaderError::MultipleTags)) = written {
        return Err(error.into());
    }
    tag.read_confirmed(offset..offset + data.len(), None)
}
