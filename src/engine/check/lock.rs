//! DB31/T365.1 5.2.2: a locked block refuses a write.

use super::tag::persist;
use super::{Attempted, Tag, Trouble};
use crate::base::outcome::{Check, Limit, Measurement, Outcome};
use crate::base::text::{label, text};
use crate::config::Permission;
use crate::device::reader::ReaderError;

pub const LOCK: Check = Check {
    id: "data-format.lock",
    title: label!("Block lock"),
    clause: "DB31/T365.1 5.2.2",
    rulings: &[],
};

/// The locked block is the tag's last. Other tests need the start of the free space.
const LEAST_FREE_BYTES: usize = 48;

pub fn check(tag: &mut Tag<'_>) -> Attempted<Outcome> {
    if !tag.bench.allows(Permission::Lock) {
        return Ok(Outcome::skipped(text!(
            "this test locks a spare block for ever, so it needs --allow lock"
        )));
    }
    if !tag.reader().can_lock() {
        return Ok(Outcome::skipped(text!("this reader has no command to lock a block")));
    }
    if !tag.scratch().is_ok_and(|scratch| scratch.len() >= LEAST_FREE_BYTES) {
        return Ok(Outcome::skipped(text!("the tag has no block to spare")));
    }
    tag.with_scratch(|tag, scratch| {
        let offset = scratch.end - 2;
        let original = tag.memory[offset..].to_vec();
        let inverted: Vec<u8> = original.iter().map(|byte| !byte).collect();
        tag.operate_surely(scratch.start)?;
        if write_and_read(tag, offset, &inverted)? != inverted {
            return Ok(Outcome::skipped(text!("the tag's last block is locked already")));
        }
        if write_and_read(tag, offset, &original)? != original {
            return Err(Trouble::Unresponsive(text!("what was written did not read back")));
        }
        tag.confirm_identity()?;
        match persist(tag.bench, 1, |reader| reader.lock(offset)) {
            Ok(()) | Err(ReaderError::Locked) => {}
            Err(error) => return Err(error.into()),
        }
        let held = write_and_read(tag, offset, &inverted)?;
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

/// Chips report a lock in many ways, so only the reading back counts, once a write has surely
/// been sent.
fn write_and_read(tag: &mut Tag<'_>, offset: usize, data: &[u8]) -> Attempted<Vec<u8>> {
    match persist(tag.bench, 1, |reader| reader.write(offset, data)) {
        Ok(()) | Err(ReaderError::Locked | ReaderError::Tag(_)) => {}
        Err(error) => return Err(error.into()),
    }
    tag.read_confirmed(offset..offset + data.len(), None)
}
