//! This module protects a customer's tag during a test. The tag's memory is saved before any write, and
//! restored afterwards.

use std::ops::Range;
use std::time::Duration;

use super::{Tag, pattern};
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::bench::prompt::Request;
use crate::bench::{BenchResult, CheckError};
use crate::device::reader::ReaderError;
use crate::format::{self, Format, HISTORY_ZONES};
use crate::journal::{Backup, Event, Evidence, Journal, Repair, tag_name};

const MISSING_TAG_TIMEOUT: Duration = Duration::from_secs(20);
const POLL_INTERVAL: Duration = Duration::from_millis(200);

impl Tag<'_> {
    /// Saves the memory, runs `work`, which may write in `scratch`, and then restores the tag whatever the
    /// result is. Returns the result of the work, and the result of restoring the tag.
    pub(super) fn with_backup<T>(
        &mut self,
        scratch: Range<usize>,
        work: impl FnOnce(&mut Self) -> BenchResult<T>,
    ) -> BenchResult<(T, BenchResult<()>)> {
        let original = self.memory.user.clone();
        let backup = Backup { tag: self.id, memory: original.clone(), scratch: scratch.clone() };
        let repair = self.journal.open_repair(Repair::Tag(backup), Vec::new())?;
        self.written_from = scratch.start;
        let mut result = work(self);
        if let Err(CheckError::Rig(fault)) = &result {
            self.bench.fault = Some(fault.clone());
        }

        let present = self.confirm_identity();
        // The last operation may have reached a different tag, so its result does not count.
        if let (Ok(_), Err(CheckError::WrongTag(reason))) = (&result, &present) {
            result = Err(CheckError::WrongTag(reason.clone()));
        }
        self.back_up_swapped_in_tag(scratch.clone())?;
        let present = self.wait_for_missing_tag(present);
        // Nothing was written during the wait, so a tag that was seen then needs no backup.
        self.swapped_in_tag = None;
        let restored = present.and_then(|()| self.write_back(&original));
        self.back_up_swapped_in_tag(scratch)?;
        match (&restored, tag_name(self.id)) {
            (Ok(()), _) => self.journal.close_repair(repair, Vec::new())?,
            (Err(error), tag) => {
                self.journal.note(text!(
                    "{tag} could not be restored: {why}",
                    tag,
                    why = error.describe()
                ))?;
            }
        }
        result.map(|result| (result, restored))
    }

    /// Opens a backup for a tag that was swapped in, because a write to the bytes `written` may have
    /// reached it. The backup is the tag's baseline in this lot or in another open one, so the write is not
    /// counted as its defect.
    pub(super) fn back_up_swapped_in_tag(&mut self, written: Range<usize>) -> Result<()> {
        let Some(id) = self.swapped_in_tag.take() else { return Ok(()) };
        let repair_from = |evidence: &Evidence| {
            let memory = evidence.expected_memory(evidence.position_of(id)?)?.user;
            let scratch = written.start..written.end.min(memory.len());
            (!scratch.is_empty()).then_some(Repair::Tag(Backup { tag: Some(id), memory, scratch }))
        };
        let own = repair_from(&self.journal.record().evidence);
        if let Some(repair) = own {
            // The tag is restored at its next reading, which also counts any damage that it has.
            return self.journal.open_repair(repair, Vec::new()).map(drop);
        }
        let others = self.journal.other_lots_with(id)?.into_iter();
        let in_another_lot = others.filter(|(_, lot)| lot.is_open).find_map(|(tag, _)| {
            let other = self.journal.store().load(&tag.run).ok()?;
            Some((tag.run, repair_from(&other.record.evidence)?))
        });
        if let Some((run, repair)) = in_another_lot {
            self.journal.open_repair_in(&run, &repair)?;
        }
        if let Some(refusal) = Self::reason_to_refuse(self.journal, id)? {
            self.bench.prompter.warn(refusal.clone());
            self.journal.note(refusal)?;
        }
        let options = self.options();
        Self::restore_in_passing(self.bench, self.journal, options, id)
    }

    /// Asks the operator to put back a tag that is missing, and waits a short time for it.
    fn wait_for_missing_tag(&mut self, mut present: BenchResult<()>) -> BenchResult<()> {
        let is_missing = |present: &BenchResult<()>| {
            matches!(present, Err(CheckError::Unresponsive(_) | CheckError::WrongTag(_)))
        };
        // Do not wait for a tag on a tray or a spacer. It is tested again by itself, and is restored then.
        if !is_missing(&present) || self.bench.is_pass_only {
            return present;
        }
        let tag = tag_name(self.id);
        let text =
            text!("Put {tag} back on the antenna, alone and with no spacer, to be restored.", tag);
        if self.bench.prompter.open(Request::MissingTag, text) {
            let clock = self.reader().wire().clock().clone();
            let deadline = clock.now() + MISSING_TAG_TIMEOUT;
            while is_missing(&present) && clock.now() < deadline {
                clock.sleep(POLL_INTERVAL);
                present = self.confirm_identity();
            }
        }
        self.bench.prompter.close();
        present
    }

    /// Writes back the bytes that differ from `original`. It uses smaller and smaller pieces, because some
    /// readers mishandle long writes. Success is judged only by reading the memory back.
    pub(super) fn write_back(&mut self, original: &[u8]) -> BenchResult<()> {
        let mut actual = self.read_confirmed(0..original.len(), Some(original))?;
        for piece in [16, 16, 4, 4, 2, 2] {
            if actual == original {
                break;
            }
            self.confirm_identity()?;
            let pieces = original.chunks(piece).zip(actual.chunks(piece)).enumerate();
            for (index, (wanted, _)) in pieces.filter(|(_, (wanted, actual))| wanted != actual) {
                if let Err(error @ ReaderError::Rig(_)) = self.reader().write(index * piece, wanted)
                {
                    return Err(error.into());
                }
            }
            actual = self.read_confirmed(0..original.len(), Some(original))?;
        }
        match original.iter().zip(&actual).position(|(wanted, actual)| wanted != actual) {
            None => Ok(()),
            Some(offset) => Err(CheckError::Unresponsive(text!(
                "byte {byte} cannot be restored to its old value",
                byte = offset + 1
            ))),
        }
    }

    /// Restores this tag if an interrupted test, in any run, left it changed. The backup stays open until
    /// the tag reads back correctly.
    pub(super) fn restore_after_interruption(&mut self) -> BenchResult<()> {
        for open in self.journal.open_repairs()? {
            let Repair::Tag(mut backup) = open.repair else { continue };
            if backup.tag == self.id && self.bench.may_have_low_power() {
                return Err(CheckError::Unresponsive(text!(
                    "the tag must lie alone on the antenna to be restored"
                )));
            }
            // A backup from store format version 1 may include blocks that are not user memory.
            backup.memory.truncate(self.user_bytes_in(backup.memory.len()));
            let actual = &self.memory.user;
            if backup.tag != self.id || backup.memory.len() != actual.len() {
                continue;
            }
            let (tag, run) = (tag_name(self.id), &open.run);
            let unwritten = (0..actual.len()).filter(|byte| !backup.scratch.contains(byte));
            let damage = unwritten
                .map(|byte| (byte, backup.memory[byte] ^ actual[byte]))
                .find(|&(_, bits)| bits != 0);
            // A backup from this run is trusted if the tag has an identity. Any other backup is trusted
            // only if the bytes that its test did not write still match it, or if a blank tag has
            // nothing but a test pattern.
            let is_trusted = if *run == self.journal.run {
                self.id.is_some() || damage.is_none()
            } else if backup.scratch.len() < actual.len() {
                damage.is_none()
            } else {
                self.id.is_some()
                    && format::is_blank(&backup.memory)
                    && (*actual == backup.memory || pattern::blank_under(actual).is_some())
            };
            let was_rewritten = self.was_rewritten_since(&backup);
            let note = if was_rewritten && self.id.is_some() {
                text!(
                    "{tag} has been rewritten since the backup of run {run}, and is left as it is",
                    tag,
                    run
                )
            } else if !was_rewritten && is_trusted {
                (self.written_from, self.restored_damage) = (backup.scratch.start, damage);
                self.write_back(&backup.memory)?;
                self.memory.user.clone_from(&backup.memory);
                text!("{tag} was restored from the backup of run {run}", tag, run)
            } else {
                continue;
            };
            self.journal.close_repair(Some(open.id), vec![Event::Noted(note)])?;
        }
        Ok(())
    }

    /// Whether the tag has been issued or used in service since the backup was made. This can be seen
    /// because a test never leaves valid data behind.
    fn was_rewritten_since(&self, backup: &Backup) -> bool {
        let now = self.decoded();
        if format::is_blank(&backup.memory) {
            return now.conforms();
        }
        if now.format() == Some(Format::Db31) && HISTORY_ZONES.contains(&backup.scratch.start) {
            return now.conforms()
                && self.memory.user.get(HISTORY_ZONES) != backup.memory.get(HISTORY_ZONES);
        }
        let used_before = self.decode(&backup.memory).used_bytes();
        now.format_name().is_some()
            && used_before <= backup.scratch.start
            && now.used_bytes() > backup.scratch.start
    }
}

/// Closes the backups of a tag that was shown to be dead or worn out, and logs that it could not be
/// restored.
pub fn give_up_restoring(journal: &Journal, id: Option<TagId>) -> Result<()> {
    let note =
        || Event::Noted(text!("{what}, which failed, could not be restored", what = tag_name(id)));
    let (repairs, pattern_position) = {
        let record = journal.record();
        let position = id.and_then(|id| record.evidence.position_of(id));
        (
            record.repairs.clone(),
            position.filter(|position| record.evidence.patterns.contains_key(position)),
        )
    };
    for open in repairs
        .iter()
        .filter(|open| matches!(&open.repair, Repair::Tag(backup) if backup.tag == id))
    {
        journal.close_repair(Some(open.id), vec![note()])?;
    }
    pattern_position.map_or(Ok(()), |position| {
        journal.log_together(vec![note(), Event::PatternEnded { position }])
    })
}
