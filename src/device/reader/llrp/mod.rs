//! This module is the LLRP 1.0.1 driver for UHF readers and their ISO/IEC 18000-6 Type C tags.

#[cfg(test)]
mod captures;
mod connection;
mod identity;
mod radio;
mod responses;
mod session;
mod specs;

use std::time::Duration;

use self::connection::Connection;
pub use self::radio::RadioOptions;
use self::responses::{AccessFailure, AccessOutput};
use self::session::Session;
use self::specs::{Access, WordRange};
use super::{Reader, ReaderError, ReaderInfo, Result, SIMULATOR_MARK, Transmitter, version_text};
use crate::base::tag::{Bank, TagId, TypeCId};
use crate::base::text::text;
use crate::device::link::Wire;
use crate::device::llrp::EPC_FROM_WORD;

/// How often an operation is tried if the tag does not respond. A tag that was just seen can miss a command.
const TRIES_WITHOUT_RESPONSE: u32 = 3;
/// The size of a JIMGA tag's user memory, from Table E.2.
const USUAL_USER_WORDS: u16 = 32;
const MAX_USER_WORDS: u16 = 4096;

pub struct Llrp {
    session: Session,
    /// The tag to which reads and writes go.
    tag: Option<TypeCId>,
    has_target: bool,
    /// The word limit of one read. LLRP does not report this limit, so it is halved when the reader refuses.
    read_limit_words: u16,
    /// The word limit of one write. It is halved when the reader reports an error.
    write_limit_words: u16,
}

/// The result of an access to a tag. The inner error is the failure that the reader reported for it.
type AccessResult<T> = Result<std::result::Result<T, AccessFailure>>;

impl Llrp {
    pub fn new(wire: Wire, timeout: Duration, radio_options: RadioOptions) -> Self {
        let session = Session::new(Connection::new(wire, timeout), radio_options);
        Self { session, tag: None, has_target: false, read_limit_words: 32, write_limit_words: 8 }
    }

    fn tag(&mut self) -> Result<TypeCId> {
        self.tag.map_or_else(|| self.identify_only_tag(), Ok)
    }

    fn no_tag(&self) -> ReaderError {
        match self.session.tuning.as_ref().filter(|tuning| tuning.is_unplugged) {
            Some(tuning) => ReaderError::Rig(text!(
                "the reader senses no antenna on port {port}; check the antenna's cable",
                port = tuning.antenna
            )),
            None => ReaderError::no_tag(),
        }
    }

    /// Carries out one operation. Returns its result, and the EPC of the tag on which it was done.
    fn access(&mut self, access: Access<'_>) -> AccessResult<(AccessOutput, Vec<u8>)> {
        for _ in 0..TRIES_WITHOUT_RESPONSE {
            let Ok(tag_reports) = self.session.run(access)? else {
                return Ok(Err(AccessFailure::ReaderError));
            };
            let result = tag_reports
                .into_iter()
                .find_map(|seen| Some(seen.access?.1.map(|output| (output, seen.epc))));
            match result.ok_or_else(|| self.no_tag())? {
                Err(AccessFailure::NoResponse) => {}
                result => return Ok(result),
            }
        }
        Ok(Err(AccessFailure::NoResponse))
    }

    /// Reads words, in as many operations as needed. Returns the data and the tag's EPC.
    fn read_words(&mut self, tag: TypeCId, words: WordRange) -> AccessResult<(Vec<u8>, Vec<u8>)> {
        let (mut data, mut epc) = (Vec::new(), tag.epc().to_vec());
        while let left @ 1.. = words.count - (data.len() / 2) as u16 {
            let part = WordRange {
                first: words.first + (words.count - left),
                count: left.min(self.read_limit_words),
                ..words
            };
            match self.access(Access::Read(tag, part))? {
                Ok((AccessOutput::Read(read), reported_epc))
                    if read.len() == 2 * usize::from(part.count) =>
                {
                    data.extend(read);
                    epc = reported_epc;
                }
                Ok(_) => {
                    return Err(ReaderError::Line(text!(
                        "the reader's result does not match the read request; if this continues, switch it off and on"
                    )));
                }
                Err(AccessFailure::ReaderError) if part.count > 1 => {
                    self.read_limit_words = part.count / 2
                }
                Err(failure) => return Ok(Err(failure)),
            }
        }
        Ok(Ok((data, epc)))
    }

    fn read_from(&mut self, bank: Bank, offset: usize, length: usize) -> Result<Vec<u8>> {
        let (tag, words) = (self.tag()?, word_range(bank, offset, length)?);
        Ok(self.read_words(tag, words)??.0)
    }

    /// Writes to a bank. `offset` is in bytes. In the EPC bank it counts from the start of the EPC.
    pub fn write_to(&mut self, bank: Bank, offset: usize, mut data: &[u8]) -> Result<()> {
        let (tag, mut left) = (self.tag()?, word_range(bank, offset, data.len())?);
        while left.count > 0 {
            let count = left.count.min(self.write_limit_words);
            let (part, rest) = data.split_at(2 * usize::from(count));
            match self.access(Access::Write(tag, WordRange { count, ..left }, part))? {
                Ok((AccessOutput::Wrote { words }, _)) if words == count => {
                    (data, left) = (
                        rest,
                        WordRange { bank, first: left.first + count, count: left.count - count },
                    );
                }
                Ok(_) => {
                    return Err(ReaderError::Tag(text!(
                        "only part of the data was written to the tag"
                    )));
                }
                Err(AccessFailure::ReaderError) if count > 1 => self.write_limit_words = count / 2,
                Err(failure) => return Err(failure.into()),
            }
        }
        Ok(())
    }

    /// Tests whether user memory has at least this many words. Only an error from the tag itself proves that
    /// it does not. Returns `None` if the read fails in another way, but the tag still answers for its first
    /// word.
    fn has_user_words(&mut self, tag: TypeCId, words: u16) -> Result<Option<bool>> {
        match self.read_words(tag, WordRange { bank: Bank::User, first: words - 1, count: 1 })? {
            Ok(_) => Ok(Some(true)),
            Err(AccessFailure::TagError | AccessFailure::Overrun) => Ok(Some(false)),
            Err(_) if words > 1 => self.has_user_words(tag, 1).map(|_| None),
            Err(failure) => Err(failure.into()),
        }
    }
}

fn word_range(bank: Bank, offset: usize, length: usize) -> Result<WordRange> {
    let first = offset / 2 + if bank == Bank::Epc { EPC_FROM_WORD.into() } else { 0 };
    u16::try_from(first + length / 2).map_err(|_| ReaderError::OutOfRange)?;
    Ok(WordRange { bank, first: first as u16, count: (length / 2) as u16 })
}

impl Reader for Llrp {
    fn connect(&mut self) -> Result<()> {
        match self.session.prepare() {
            Err(ReaderError::Line(_)) => self.session.prepare(),
            result => result,
        }
    }

    fn info(&self) -> ReaderInfo {
        let firmware = self.session.firmware.as_deref();
        ReaderInfo {
            simulated: firmware == Some(SIMULATOR_MARK),
            firmware: firmware.map(version_text),
            transmission: self.session.tuning.as_ref().map(|tuning| tuning.transmission),
            ..ReaderInfo::default()
        }
    }

    fn identify(&mut self) -> Result<TagId> {
        let tag = match self.tag.filter(|_| self.has_target) {
            Some(target) => self.identify_target(target)?,
            None => self.identify_only_tag()?,
        };
        Ok(TagId::TypeC(*self.tag.insert(tag)))
    }

    fn inventory(&mut self) -> Result<Vec<TagId>> {
        Ok(self.identify_all()?.into_iter().flatten().map(TagId::TypeC).collect())
    }

    fn set_target(&mut self, tag: Option<TagId>) {
        self.tag = tag.and_then(TagId::type_c);
        self.has_target = self.tag.is_some();
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        let (tag, mut known_words, mut too_many_words) = (self.tag()?, 0, MAX_USER_WORDS + 1);
        let mut guesses = [USUAL_USER_WORDS, USUAL_USER_WORDS + 1].into_iter();
        while too_many_words - known_words > 1 {
            let words = guesses
                .next()
                .filter(|&guess| guess < too_many_words)
                .unwrap_or(known_words.midpoint(too_many_words));
            let Some(has_words) = self.has_user_words(tag, words)? else { return Ok(None) };
            if has_words {
                known_words = words;
            } else {
                too_many_words = words;
            }
        }
        Ok(Some(2 * usize::from(known_words)).filter(|_| known_words < MAX_USER_WORDS))
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.read_from(Bank::User, offset, length)
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.write_to(Bank::User, offset, data)
    }

    /// Reads a whole bank. For the TID, it reads only the part that identifies the chip and the tag.
    fn read_bank(&mut self, bank: Bank) -> Result<Vec<u8>> {
        let tag = self.tag()?;
        match bank {
            Bank::Tid => Ok(self.read_tid(tag)?.0),
            Bank::Epc => self.read_from(bank, 0, tag.epc().len()),
            Bank::User => self.memory_size().and_then(|size| self.read(0, size.unwrap_or(0))),
        }
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.session.connection.wire
    }

    fn transmitter(&mut self) -> Option<&mut dyn Transmitter> {
        Some(self)
    }
}

impl Transmitter for Llrp {
    fn powers(&self) -> Vec<f64> {
        self.session
            .tuning
            .iter()
            .flat_map(|tuning| &tuning.powers)
            .map(|power| power.dbm)
            .collect()
    }

    fn lower_power(&mut self, dbm: Option<f64>) {
        self.session.power_dbm = dbm;
    }
}
