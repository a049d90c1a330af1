//! The tag on the antenna, read with retries and believed only when it reads the same twice.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::base::tag::{Memory, TagId};
use crate::base::text::{Text, text};
use crate::bench::{Attempted, Bench, CheckError};
use crate::device::reader::{self, Reader, ReaderError};
use crate::format::{self, Decoded, Options};
use crate::journal::Journal;

pub(super) const LINE_ATTEMPTS: u32 = 8;
pub(super) const TAG_ATTEMPTS: u32 = 3;
const MOST_NAMED: usize = 5;
const SMALL_READ: usize = 16;
/// What ruling D10 reads. Without a UID, it also tells one tag from another.
pub(super) const HEAD: usize = 32;

pub struct Tag<'a> {
    pub bench: &'a mut Bench,
    pub journal: &'a Journal,
    options: &'a Options,
    /// `None` on a reader that gives no serial number (ruling M11).
    pub id: Option<TagId>,
    /// As it was found.
    pub memory: Memory,
    /// Whether that is surely all of it.
    pub whole: bool,
    /// In bytes, with any blocks after user memory that the reader shows.
    pub(super) readable: usize,
    /// Where the space that a test may have written begins.
    pub(super) written_from: usize,
    /// Bytes that have been found to take a write.
    pub(super) writable: Option<Range<usize>>,
    /// How many operations have written to it, so that each can write something new.
    pub(super) operations: u8,
    /// Restoring it after an interrupted test showed these bits of this byte changed, outside
    /// what that test wrote. The damage is gone from the tag, and still counts.
    pub(super) damage_mended: Option<(usize, u8)>,
    /// The first other tag that was seen in its place.
    pub(super) intruder: Option<TagId>,
}

/// Repeats a reader's operation through lost answers, and through `tag_attempts` refusals.
pub(super) fn persist<T>(
    bench: &mut Bench,
    tag_attempts: u32,
    mut operation: impl FnMut(&mut dyn Reader) -> reader::Result<T>,
) -> reader::Result<T> {
    let (mut lost, mut refused) = (1, 1);
    loop {
        match operation(bench.reader.as_mut()) {
            Err(ReaderError::Line(_)) if lost < LINE_ATTEMPTS && bench.down.is_none() => lost += 1,
            Err(ReaderError::Tag(_)) if refused < tag_attempts => refused += 1,
            result => return result,
        }
    }
}

/// One look at the antenna.
pub fn sight(bench: &mut Bench) -> reader::Result<TagId> {
    let seen = persist(bench, 2, |reader| reader.identify());
    if matches!(seen, Ok(_) | Err(ReaderError::Tag(_))) {
        bench.last_seen.clear();
        bench.last_seen.extend(seen.as_ref().ok());
    }
    seen
}

/// Likewise, at an antenna that may have a tray on it.
pub fn survey(bench: &mut Bench) -> reader::Result<Vec<TagId>> {
    match bench.facts.tray_size {
        0 | 1 => reader::at_most_one(sight(bench)),
        _ => persist(bench, 2, |reader| reader.inventory())
            .inspect(|seen| bench.last_seen.clone_from(seen)),
    }
}

/// Names the tags, where the reader can list them.
pub fn describe_crowd(bench: &mut Bench) -> Text {
    let shown = |tags: Vec<TagId>| tags.iter().map(TagId::to_string).collect::<BTreeSet<_>>();
    match persist(bench, 1, |reader| reader.inventory()).map(shown) {
        Ok(tags) if tags.len() > MOST_NAMED => {
            text!("there are {count} tags on the antenna, and one is wanted", count = tags.len())
        }
        Ok(tags) if tags.len() > 1 => text!(
            "there are {count} tags on the antenna: {tags}",
            count = tags.len(),
            tags = Text::list(&tags)
        ),
        _ => ReaderError::MultipleTags.describe(),
    }
}

impl<'a> Tag<'a> {
    /// Reads the tag whole, after mending what an interrupted test left altered.
    pub fn open(
        bench: &'a mut Bench,
        journal: &'a Journal,
        options: &'a Options,
    ) -> Attempted<Self> {
        if let Some(fault) = bench.down.as_ref().or(bench.positioner_fault.as_ref()) {
            return Err(CheckError::Rig(fault.clone()));
        }
        bench.unless_stopping()?;
        let id = match persist(bench, TAG_ATTEMPTS, |reader| reader.identify()) {
            Err(ReaderError::Unsupported(_)) => None,
            identified => Some(identified?),
        };
        let mut tag = Self {
            bench,
            journal,
            options,
            id,
            memory: Memory::default(),
            whole: false,
            readable: 0,
            written_from: usize::MAX,
            writable: None,
            operations: 0,
            damage_mended: None,
            intruder: None,
        };
        tag.read_user_memory().map_err(|check_error| tag.unless_out_of_reach(check_error))?;
        for &bank in id.map_or(&[][..], TagId::extra_banks) {
            *tag.memory.bank_mut(bank) =
                persist(tag.bench, TAG_ATTEMPTS, |reader| reader.read_bank(bank))?;
        }
        tag.confirm_identity()?;
        tag.mend()?;
        Ok(tag)
    }

    pub fn decoded(&self) -> Decoded {
        self.decode(&self.memory.user)
    }

    pub(super) fn decode(&self, memory: &[u8]) -> Decoded {
        format::decode(memory, self.id.and_then(TagId::uid), self.options)
    }

    pub(super) fn options(&self) -> &'a Options {
        self.options
    }

    pub(super) fn reader(&mut self) -> &mut dyn Reader {
        self.bench.reader.as_mut()
    }

    pub(super) fn read(&mut self, bytes: &Range<usize>) -> reader::Result<Vec<u8>> {
        if bytes.len() <= SMALL_READ {
            return persist(self.bench, TAG_ATTEMPTS, |reader| {
                reader.read(bytes.start, bytes.len())
            });
        }
        match self.bench.reader.read(bytes.start, bytes.len()) {
            // A long read takes many frames, and a lossy line may never let them all through at once.
            Err(ReaderError::Line(_) | ReaderError::Tag(_)) => {
                let mut data = Vec::with_capacity(bytes.len());
                for start in bytes.clone().step_by(SMALL_READ) {
                    data.extend(self.read(&(start..bytes.end.min(start + SMALL_READ)))?);
                }
                Ok(data)
            }
            whole => whole,
        }
    }

    /// Reads until two reads in a row agree, or one shows what is `expected`.
    pub(super) fn read_confirmed(
        &mut self,
        bytes: Range<usize>,
        expected: Option<&[u8]>,
    ) -> Attempted<Vec<u8>> {
        let mut previous = None;
        for _ in 0..5 {
            let read = self.read(&bytes)?;
            if expected == Some(&read) || previous.as_ref() == Some(&read) {
                return Ok(read);
            }
            previous = Some(read);
        }
        Err(CheckError::Unresponsive(text!("unstable read: the memory never reads the same twice")))
    }

    pub(super) fn confirm_identity(&mut self) -> Attempted<()> {
        let Some(uid) = self.id else {
            let head = self.memory.user[..self.memory.user.len().min(HEAD).min(self.written_from)]
                .to_vec();
            let same = head.is_empty() || self.read_confirmed(0..head.len(), Some(&head))? == head;
            return if same {
                Ok(())
            } else {
                Err(CheckError::Swapped(text!("the tag was swapped mid-test")))
            };
        };
        let seen = persist(self.bench, TAG_ATTEMPTS, |reader| reader.identify())?;
        self.require_same(uid, seen)
    }

    pub(super) fn require_same(&mut self, own: TagId, seen: TagId) -> Attempted<()> {
        if seen == own {
            return Ok(());
        }
        self.intruder.get_or_insert(seen);
        Err(swapped(own, seen))
    }
}

pub(super) fn swapped(expected: TagId, seen: TagId) -> CheckError {
    CheckError::Swapped(text!(
        "tag {expected} was swapped for {seen} mid-test; a write may have reached the latter",
        expected,
        seen
    ))
}
