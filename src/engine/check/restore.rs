//! Writing to a customer's tag: its memory is saved first, and put back afterwards.

use std::ops::Range;
use std::time::Duration;

use super::{Attempted, Tag, Trouble};
use crate::base::error::Result;
use crate::engine::prompt::{Request, Task};

use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::device::reader::ReaderError;
use crate::journal::Journal;
use crate::journal::{Backup, Repair};

/// Ruling D10 writes this many bytes.
pub(super) const LEAST_SCRATCH: usize = 12;
/// No stage of an inspection writes further into the scratch space than this.
const MOST_WRITTEN: usize = 32;
const LOOKS_FOR_A_MISSING_TAG: u32 = 100;
const BETWEEN_LOOKS: Duration = Duration::from_millis(200);

impl Tag<'_> {
    /// Runs a test that may write to the space that the data does not use, and restores the tag
    /// whatever comes of it.
    pub(super) fn with_scratch(
        &mut self,
        test: impl FnOnce(&mut Self, Range<usize>) -> Attempted<Outcome>,
    ) -> Attempted<Outcome> {
        let scratch = self.scratch()?;
        let backup =
            Backup { uid: self.uid, memory: self.memory.clone(), scratch: scratch.clone() };
        let repair = self.journal.open_repair(&Repair::Tag(backup))?;
        self.written_from = scratch.start;
        let mut tested = test(self, scratch.clone());
        if let Err(Trouble::Rig(fault)) = &tested {
            self.bench.down = Some(fault.clone());
        }

        let present = self.confirm_identity();
        // The last operation may have been another tag's.
        if let (Ok(_), Err(Trouble::Swapped(why))) = (&tested, &present) {
            tested = Err(Trouble::Swapped(why.clone()));
        }
        let restored =
            self.await_return(present).and_then(|()| self.write_back(&self.memory.clone()));
        self.back_up_intruder(scratch.start)?;
        match (&restored, name_of(self.uid)) {
            (Ok(()), _) => self.journal.close_repair(repair)?,
            (Err(why), tag) => {
                let why = why.describe();
                self.journal.note(text!("{tag} could not be restored: {why}", tag, why))?;
            }
        }
        match tested {
            Ok(outcome) if outcome.verdict != Verdict::Fail => restored.map(|()| outcome),
            failed_or_troubled => failed_or_troubled,
        }
    }

    /// A write meant for this tag may have reached one that took its place. If that one has a
    /// baseline, it is mended when next met, so that the write is not taken for its own fault.
    fn back_up_intruder(&mut self, written_from: usize) -> Result<()> {
        let uid = self.intruder.take();
        let baseline = uid.and_then(|uid| {
            let record = self.journal.record();
            Some(record.enrolled.get(&record.position_of(uid)?)?.memory.clone())
        });
        let Some(memory) = baseline.filter(|memory| written_from < memory.len()) else {
            return Ok(());
        };
        let scratch = written_from..memory.len().min(written_from + MOST_WRITTEN);
        self.journal.open_repair(&Repair::Tag(Backup { uid, memory, scratch })).map(drop)
    }

    pub(super) fn scratch(&self) -> Attempted<Range<usize>> {
        let scratch = self.first_free_byte(&self.memory)..self.memory.len();
        if scratch.len() < LEAST_SCRATCH {
            return Err(Trouble::Unable(text!(
                "the tag has no {count} bytes that its data does not use, so nothing was written",
                count = LEAST_SCRATCH
            )));
        }
        Ok(scratch)
    }

    /// Gives an operator a little time to put back a tag that has gone.
    fn await_return(&mut self, mut found: Attempted<()>) -> Attempted<()> {
        let gone = |found: &Attempted<()>| {
            matches!(found, Err(Trouble::Unresponsive(_) | Trouble::Swapped(_)))
        };
        if gone(&found) {
            let text = text!(
                "Put {tag} back on the antenna, alone and with no spacer, to be restored.",
                tag = name_of(self.uid)
            );
            if self.bench.operator.prompt(&Request { task: Task::PutTagBack, text }) {
                let clock = self.reader().wire().clock().clone();
                let give_up = clock.now() + BETWEEN_LOOKS * LOOKS_FOR_A_MISSING_TAG;
                while gone(&found) && clock.now() < give_up {
                    clock.sleep(BETWEEN_LOOKS);
                    found = self.confirm_identity();
                }
            }
        }
        found
    }

    /// Writes whatever differs, in ever smaller pieces: the reader may be one that mishandles
    /// long writes. Only the reading back counts.
    fn write_back(&mut self, original: &[u8]) -> Attempted<()> {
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
            Some(at) => Err(Trouble::Unresponsive(text!(
                "byte {byte} will not take its old value",
                byte = at + 1
            ))),
        }
    }

    /// Restores this tag if an interrupted test, of any run, left it altered. The backup stays open
    /// until the tag reads back as it was.
    pub(super) fn mend(&mut self) -> Attempted<()> {
        for open in self.journal.open_repairs()? {
            let Repair::Tag(backup) = &open.repair else { continue };
            if backup.uid != self.uid || backup.memory.len() != self.memory.len() {
                continue;
            }
            let (tag, run, data) = (name_of(self.uid), &open.run, backup.scratch.start);
            let damage = (0..data)
                .chain(backup.scratch.end..self.memory.len())
                .find(|&byte| backup.memory[byte] != self.memory[byte]);
            let was_free = self.first_free_byte(&backup.memory);
            let issued_since = self.decoded().format_name().is_some()
                && self.first_free_byte(&self.memory) > data.max(was_free);
            // Only this run can vouch for a tag whose data is no witness.
            let vouched = *run == self.journal.run && (self.uid.is_some() || damage.is_none());
            let note = if !issued_since && (vouched || (data > 0 && damage.is_none())) {
                (self.written_from, self.damage_mended) =
                    (data, damage.map(|byte| (byte, backup.memory[byte] ^ self.memory[byte])));
                self.write_back(&backup.memory)?;
                self.memory.clone_from(&backup.memory);
                text!("{tag} was restored from the backup of run {run}", tag, run)
            } else if issued_since && self.uid.is_some() {
                text!(
                    "{tag} has been rewritten since the backup of run {run}, and is left as it is",
                    tag,
                    run
                )
            } else {
                continue;
            };
            self.journal.note(note)?;
            self.journal.close_repair(Some(open.id))?;
        }
        Ok(())
    }
}

/// Gives up on restoring a tag that has been shown to be dead or worn out.
pub fn write_off(journal: &Journal, uid: Option<Uid>) -> Result<()> {
    for open in journal.open_repairs()? {
        if open.run == journal.run
            && matches!(&open.repair, Repair::Tag(backup) if backup.uid == uid)
        {
            journal
                .note(text!("{what}, which failed, could not be restored", what = name_of(uid)))?;
            journal.close_repair(Some(open.id))?;
        }
    }
    Ok(())
}

pub fn name_of(uid: Option<Uid>) -> Text {
    uid.map_or_else(|| text!("the tag"), |uid| text!("tag {uid}", uid))
}
