//! Writing to a customer's tag: its memory is saved first, and put back afterwards.

use std::ops::Range;
use std::time::Duration;

use super::Tag;
use crate::base::error::Result;
use crate::base::tag::TagId;
use crate::base::text::text;
use crate::bench::prompt::Request;
use crate::bench::{Attempted, CheckError};
use crate::device::reader::ReaderError;
use crate::format::{self, Format, HISTORY_ZONES};
use crate::journal::{Backup, Event, Journal, Repair, tag_name};

/// No stage of an inspection writes further into its scratch bytes than this.
const MOST_WRITTEN: usize = 48;
const WAIT_FOR_A_MISSING_TAG: Duration = Duration::from_secs(20);
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);

impl Tag<'_> {
    /// Saves the memory, lets the work write in `scratch`, and restores the tag whatever comes of
    /// it. Gives what the work found, and whether the tag is as it was.
    pub(super) fn backed_up<T>(
        &mut self,
        scratch: Range<usize>,
        work: impl FnOnce(&mut Self) -> Attempted<T>,
    ) -> Attempted<(T, Attempted<()>)> {
        let original = self.memory.user.clone();
        let backup = Backup { tag: self.id, memory: original.clone(), scratch: scratch.clone() };
        let repair = self.journal.open_repair(Repair::Tag(backup), Vec::new())?;
        self.written_from = scratch.start;
        let mut found = work(self);
        if let Err(CheckError::Rig(fault)) = &found {
            self.bench.down = Some(fault.clone());
        }

        let present = self.confirm_identity();
        // The last operation may have been another tag's.
        if let (Ok(_), Err(CheckError::Swapped(why))) = (&found, &present) {
            found = Err(CheckError::Swapped(why.clone()));
        }
        let restored = self.await_return(present).and_then(|()| self.write_back(&original));
        self.back_up_intruder(scratch)?;
        match (&restored, tag_name(self.id)) {
            (Ok(()), _) => self.journal.close_repair(repair, Vec::new())?,
            (Err(why), tag) => {
                self.journal.note(text!(
                    "{tag} could not be restored: {why}",
                    tag,
                    why = why.describe()
                ))?;
            }
        }
        found.map(|found| (found, restored))
    }

    /// A write meant for this tag may have reached one that took its place. If that one has a
    /// baseline, it is mended when next met, so that the write is not taken for its own fault.
    fn back_up_intruder(&mut self, scratch: Range<usize>) -> Result<()> {
        let tag = self.intruder.take();
        let baseline = tag.and_then(|id| {
            let evidence = &self.journal.record().evidence;
            Some(evidence.expected_memory(evidence.position_of(id)?)?.user)
        });
        let Some(memory) = baseline.filter(|memory| scratch.start < memory.len()) else {
            return Ok(());
        };
        let scratch =
            scratch.start..memory.len().min(scratch.end).min(scratch.start + MOST_WRITTEN);
        self.journal.open_repair(Repair::Tag(Backup { tag, memory, scratch }), Vec::new()).map(drop)
    }

    /// Gives an operator a little time to put back a tag that has gone.
    fn await_return(&mut self, mut found: Attempted<()>) -> Attempted<()> {
        let gone = |found: &Attempted<()>| {
            matches!(found, Err(CheckError::Unresponsive(_) | CheckError::Swapped(_)))
        };
        // One that was only being tried is asked for alone, and restored then.
        if !gone(&found) || self.bench.is_tentative {
            return found;
        }
        let tag = tag_name(self.id);
        let text =
            text!("Put {tag} back on the antenna, alone and with no spacer, to be restored.", tag);
        if self.bench.prompter.open(Request::MissingTag, text) {
            let clock = self.reader().wire().clock().clone();
            let give_up = clock.now() + WAIT_FOR_A_MISSING_TAG;
            while gone(&found) && clock.now() < give_up {
                clock.sleep(BETWEEN_LOOKS);
                found = self.confirm_identity();
            }
        }
        self.bench.prompter.close();
        found
    }

    /// Writes whatever differs, in ever smaller pieces: the reader may be one that mishandles
    /// long writes. Only the reading back counts.
    pub(super) fn write_back(&mut self, original: &[u8]) -> Attempted<()> {
        let mut held = self.read_confirmed(0..original.len(), Some(original))?;
        for piece in [16, 16, 4, 4, 2, 2] {
            if held == original {
                break;
            }
            self.confirm_identity()?;
            let pieces = original.chunks(piece).zip(held.chunks(piece)).enumerate();
            for (index, (wanted, _)) in pieces.filter(|(_, (wanted, held))| wanted != held) {
                if let Err(lost @ ReaderError::Rig(_)) = self.reader().write(index * piece, wanted)
                {
                    return Err(lost.into());
                }
            }
            held = self.read_confirmed(0..original.len(), Some(original))?;
        }
        match original.iter().zip(&held).position(|(wanted, held)| wanted != held) {
            None => Ok(()),
            Some(at) => Err(CheckError::Unresponsive(text!(
                "byte {byte} will not take its old value",
                byte = at + 1
            ))),
        }
    }

    /// Restores this tag if an interrupted test, of any run, left it altered. The backup stays open
    /// until the tag reads back as it was.
    pub(super) fn mend(&mut self) -> Attempted<()> {
        for open in self.journal.open_repairs()? {
            let Repair::Tag(mut backup) = open.repair else { continue };
            if backup.tag == self.id && self.bench.may_be_at_the_edge() {
                return Err(CheckError::Unresponsive(text!(
                    "it must lie alone on the antenna to be restored"
                )));
            }
            // One of format version 1 may take in blocks that are not user memory.
            backup.memory.truncate(self.user_part(backup.memory.len()));
            let held = &self.memory.user;
            if backup.tag != self.id || backup.memory.len() != held.len() {
                continue;
            }
            let (tag, run) = (tag_name(self.id), &open.run);
            let unwritten = (0..held.len()).filter(|byte| !backup.scratch.contains(byte));
            let damage = unwritten
                .map(|byte| (byte, backup.memory[byte] ^ held[byte]))
                .find(|&(_, bits)| bits != 0);
            // Another run's backup is trusted only if the bytes that its test never touched still
            // match it. This run's own is enough, where the tag has an identity to go by.
            let is_this_tags = match *run == self.journal.run {
                true => self.id.is_some() || damage.is_none(),
                false => backup.scratch.len() < held.len() && damage.is_none(),
            };
            let note = match self.was_rewritten_since(&backup) {
                true if self.id.is_some() => {
                    text!(
                        "{tag} has been rewritten since the backup of run {run}, and is left as it is",
                        tag,
                        run
                    )
                }
                false if is_this_tags => {
                    (self.written_from, self.damage_mended) = (backup.scratch.start, damage);
                    self.write_back(&backup.memory)?;
                    self.memory.user.clone_from(&backup.memory);
                    text!("{tag} was restored from the backup of run {run}", tag, run)
                }
                _ => continue,
            };
            self.journal.close_repair(Some(open.id), vec![Event::Noted(note)])?;
        }
        Ok(())
    }

    /// Whether the tag has been issued, or been in service, since. What a test leaves is never sound data.
    fn was_rewritten_since(&self, backup: &Backup) -> bool {
        let now = self.decoded();
        if format::is_blank(&backup.memory) {
            return now.conforms();
        }
        if now.format() == Some(Format::Db31) && HISTORY_ZONES.contains(&backup.scratch.start) {
            return now.conforms()
                && self.memory.user.get(HISTORY_ZONES) != backup.memory.get(HISTORY_ZONES);
        }
        let used_then = self.decode(&backup.memory).used_bytes();
        now.format_name().is_some()
            && used_then <= backup.scratch.start
            && now.used_bytes() > backup.scratch.start
    }
}

/// Gives up on restoring a tag that has been shown to be dead or worn out.
pub fn write_off(journal: &Journal, id: Option<TagId>) -> Result<()> {
    let note =
        || Event::Noted(text!("{what}, which failed, could not be restored", what = tag_name(id)));
    let (repairs, with_pattern) = {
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
    with_pattern.map_or(Ok(()), |position| {
        journal.log_together(vec![note(), Event::PatternEnded { position }])
    })
}
