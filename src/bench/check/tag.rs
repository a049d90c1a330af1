//! This module reads the tag on the antenna. Failed reads are retried, and data is trusted only when two
//! reads agree.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::base::tag::{Memory, TagId};
use crate::base::text::{Text, text};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::device::reader::{self, Reader, ReaderError};
use crate::format::{self, Decoded, Options};
use crate::journal::Journal;

/// How many times in a row an operation is tried when its answer is lost or damaged on the line.
pub(super) const MAX_LINE_ATTEMPTS: u32 = reader::MAX_LINE_ATTEMPTS;
/// How many times an operation is tried when the reader reports no tag or a failed tag operation.
pub(super) const MAX_TAG_ATTEMPTS: u32 = 3;
/// A message lists the tags on the antenna only if there are no more than this.
const MAX_TAGS_LISTED: usize = 5;
/// A long read that fails is repeated in pieces of this size.
const SMALL_READ_BYTES: usize = 16;
/// The number of bytes that one operation reads from the start of memory (ruling D10). If the reader gives
/// no UID, these bytes are also used to recognise the tag.
pub(super) const HEAD_BYTES: usize = 32;

/// The tag on a bench's antenna, with its memory and the state of the tests on it.
pub struct Tag<'a> {
    pub bench: &'a mut Bench,
    pub journal: &'a Journal,
    options: &'a Options,
    /// The tag's identity. It is `None` if the reader gives no serial number (ruling M11).
    pub id: Option<TagId>,
    /// The tag's memory, without the temporary writes of a test.
    pub memory: Memory,
    /// Whether `memory` is certainly all of the tag's memory.
    pub whole: bool,
    /// How many bytes the reader can read. This includes any system blocks after user memory.
    pub(super) readable_bytes: usize,
    /// The offset from which a test may have written. It is `usize::MAX` before the first write.
    pub(super) written_from: usize,
    /// Bytes that were found to be writable, if a search for them was needed.
    pub(super) writable: Option<Range<usize>>,
    /// How many operations have written to the tag. It is used to make the data of each write different.
    pub(super) write_count: u8,
    /// The offset and the changed bits of a damaged byte. The byte was found while the tag was restored
    /// after an interrupted test, and lies outside what that test wrote. It has been restored, but the
    /// damage still counts.
    pub(super) restored_damage: Option<(usize, u8)>,
    /// The first different tag that was seen on the antenna in place of this one.
    pub(super) swapped_in_tag: Option<TagId>,
}

/// Runs a reader operation, with retries. It is tried up to `MAX_LINE_ATTEMPTS` times for lost answers, and
/// up to `tag_attempts` times for tag errors.
pub(super) fn with_retries<T>(
    bench: &mut Bench,
    tag_attempts: u32,
    mut operation: impl FnMut(&mut dyn Reader) -> reader::Result<T>,
) -> reader::Result<T> {
    let (mut lost, mut refused) = (1, 1);
    loop {
        match operation(bench.reader.as_mut()) {
            Err(ReaderError::Line(_)) if lost < MAX_LINE_ATTEMPTS && bench.fault.is_none() => {
                lost += 1
            }
            Err(ReaderError::Tag(_)) if refused < tag_attempts => {
                (lost, refused) = (1, refused + 1)
            }
            result => return result,
        }
    }
}

/// Identifies the one tag on the antenna, and updates `bench.last_seen`.
pub fn identify_tag(bench: &mut Bench) -> reader::Result<TagId> {
    let seen = with_retries(bench, 2, |reader| reader.identify());
    if matches!(seen, Ok(_) | Err(ReaderError::Tag(_))) {
        bench.last_seen.clear();
        bench.last_seen.extend(seen.as_ref().ok());
    }
    seen
}

/// Lists the tags on the antenna, which may hold a tray, and updates `bench.last_seen`.
pub fn list_tags(bench: &mut Bench) -> reader::Result<Vec<TagId>> {
    match bench.settings.tray_size {
        0 | 1 => reader::at_most_one(identify_tag(bench)),
        _ => with_retries(bench, 2, |reader| reader.inventory())
            .inspect(|seen| bench.last_seen.clone_from(seen)),
    }
}

/// Returns a message that there is more than one tag on the antenna. It lists them if the reader can.
pub fn describe_multiple_tags(bench: &mut Bench) -> Text {
    let names = |tags: Vec<TagId>| tags.iter().map(TagId::to_string).collect::<BTreeSet<_>>();
    match with_retries(bench, 1, |reader| reader.inventory()).map(names) {
        Ok(tags) if tags.len() > MAX_TAGS_LISTED => {
            text!(
                "there are {count} tags on the antenna, and there must be only one",
                count = tags.len()
            )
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
    /// Reads the tag, and undoes what an earlier test left in it. A tag of another open lot is restored,
    /// and then refused.
    pub fn open(
        bench: &'a mut Bench,
        journal: &'a Journal,
        options: &'a Options,
    ) -> BenchResult<Self> {
        let mut tag = Self::read_from(bench, journal, options)?;
        tag.restore_after_interruption()?;
        tag.refuse_if_of_another_lot()?;
        tag.erase_left_over_pattern()?;
        Ok(tag)
    }

    /// Identifies the tag and reads all its memory, without writing to it.
    pub fn read_from(
        bench: &'a mut Bench,
        journal: &'a Journal,
        options: &'a Options,
    ) -> BenchResult<Self> {
        if let Some(fault) = bench.fault.as_ref().or(bench.positioner_fault.as_ref()) {
            return Err(CheckError::Rig(fault.clone()));
        }
        bench.fail_if_stopping()?;
        let id = match with_retries(bench, MAX_TAG_ATTEMPTS, |reader| reader.identify()) {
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
            readable_bytes: 0,
            written_from: usize::MAX,
            writable: None,
            write_count: 0,
            restored_damage: None,
            swapped_in_tag: None,
        };
        tag.read_user_memory().map_err(|check_error| tag.explain_read_error(check_error))?;
        for &bank in id.map_or(&[][..], TagId::extra_banks) {
            *tag.memory.bank_mut(bank) =
                with_retries(tag.bench, MAX_TAG_ATTEMPTS, |reader| reader.read_bank(bank))?;
        }
        tag.confirm_identity()?;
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

    /// Reads these bytes of user memory, with retries.
    pub(super) fn read(&mut self, bytes: &Range<usize>) -> reader::Result<Vec<u8>> {
        if bytes.len() <= SMALL_READ_BYTES {
            return with_retries(self.bench, MAX_TAG_ATTEMPTS, |reader| {
                reader.read(bytes.start, bytes.len())
            });
        }
        match self.bench.reader.read(bytes.start, bytes.len()) {
            // A long read needs many frames, and a bad line may lose one of them every time.
            Err(ReaderError::Line(_) | ReaderError::Tag(_)) => {
                let mut data = Vec::with_capacity(bytes.len());
                for start in bytes.clone().step_by(SMALL_READ_BYTES) {
                    data.extend(self.read(&(start..bytes.end.min(start + SMALL_READ_BYTES)))?);
                }
                Ok(data)
            }
            result => result,
        }
    }

    /// Reads these bytes until two reads in a row agree, or until one read equals `expected`.
    pub(super) fn read_confirmed(
        &mut self,
        bytes: Range<usize>,
        expected: Option<&[u8]>,
    ) -> BenchResult<Vec<u8>> {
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

    /// Checks that the same tag is still on the antenna. A tag with no identity is recognised by its first
    /// bytes.
    pub(super) fn confirm_identity(&mut self) -> BenchResult<()> {
        let Some(uid) = self.id else {
            let head = self.memory.user
                [..self.memory.user.len().min(HEAD_BYTES).min(self.written_from)]
                .to_vec();
            let is_same =
                head.is_empty() || self.read_confirmed(0..head.len(), Some(&head))? == head;
            return if is_same {
                Ok(())
            } else {
                Err(CheckError::WrongTag(text!("the tag was swapped during the test")))
            };
        };
        let seen = with_retries(self.bench, MAX_TAG_ATTEMPTS, |reader| reader.identify())?;
        self.require_same(uid, seen)
    }

    /// Returns an error if `seen` is a different tag, and remembers that tag.
    pub(super) fn require_same(&mut self, expected: TagId, seen: TagId) -> BenchResult<()> {
        if seen == expected {
            return Ok(());
        }
        self.swapped_in_tag.get_or_insert(seen);
        Err(swapped_error(expected, seen))
    }
}

pub(super) fn swapped_error(expected: TagId, seen: TagId) -> CheckError {
    CheckError::WrongTag(text!(
        "tag {expected} was swapped for {seen} during the test; a write may have reached the second tag",
        expected,
        seen
    ))
}
