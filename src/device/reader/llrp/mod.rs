//! UHF readers, by LLRP 1.0.1, and their ISO/IEC 18000-6 Type C tags.

#[cfg(test)]
mod captures;
mod connection;
mod heard;
mod identity;
mod radio;
mod session;
mod specs;

use std::time::Duration;

use self::connection::Connection;
use self::heard::{Done, Failure};
pub use self::radio::RadioOptions;
use self::session::Session;
use self::specs::{Access, Words};
use super::{Reader, ReaderError, ReaderInfo, Result, SIMULATOR_MARK, Transmitter, version_text};
use crate::base::tag::{Bank, TagId, TypeCId};
use crate::base::text::text;
use crate::device::link::Wire;
use crate::device::llrp::EPC_FROM_WORD;

/// A tag that has just been seen may still miss a command.
const TRIES_WITHOUT_RESPONSE: u32 = 3;
/// What Table E.2 gives a JIMGA tag.
const USUAL_USER_WORDS: u16 = 32;
const MOST_USER_WORDS: u16 = 4096;

pub struct Llrp {
    session: Session,
    /// The tag that reads and writes are for.
    tag: Option<TypeCId>,
    is_aimed: bool,
    /// No capability states these, so each is halved when the reader balks.
    most_words_read: u16,
    most_words_written: u16,
}

/// The inner error is the result that the reader gave for the tag.
type Accessed<T> = Result<std::result::Result<T, Failure>>;

impl Llrp {
    pub fn new(wire: Wire, timeout: Duration, radio_options: RadioOptions) -> Self {
        let session = Session::new(Connection::new(wire, timeout), radio_options);
        Self { session, tag: None, is_aimed: false, most_words_read: 32, most_words_written: 8 }
    }

    fn tag(&mut self) -> Result<TypeCId> {
        self.tag.map_or_else(|| self.the_only_tag(), Ok)
    }

    fn no_tag(&self) -> ReaderError {
        match self.session.tuning.as_ref().filter(|tuning| tuning.is_unplugged) {
            Some(tuning) => ReaderError::Rig(text!(
                "the reader senses no antenna on port {port}",
                port = tuning.antenna
            )),
            None => ReaderError::no_tag(),
        }
    }

    /// With the EPC of the tag that had it.
    fn access(&mut self, access: Access<'_>) -> Accessed<(Done, Vec<u8>)> {
        for _ in 0..TRIES_WITHOUT_RESPONSE {
            let Ok(sightings) = self.session.run(access)? else {
                return Ok(Err(Failure::ReaderError));
            };
            let result = sightings
                .into_iter()
                .find_map(|seen| Some(seen.access?.1.map(|done| (done, seen.epc))));
            match result.ok_or_else(|| self.no_tag())? {
                Err(Failure::NoResponse) => {}
                result => return Ok(result),
            }
        }
        Ok(Err(Failure::NoResponse))
    }

    /// With the tag's EPC.
    fn read_words(&mut self, tag: TypeCId, words: Words) -> Accessed<(Vec<u8>, Vec<u8>)> {
        let (mut data, mut epc) = (Vec::new(), tag.epc().to_vec());
        while let left @ 1.. = words.count - (data.len() / 2) as u16 {
            let part = Words {
                first: words.first + (words.count - left),
                count: left.min(self.most_words_read),
                ..words
            };
            match self.access(Access::Read(tag, part))? {
                Ok((Done::Read(read), its)) if read.len() == 2 * usize::from(part.count) => {
                    data.extend(read);
                    epc = its;
                }
                Ok(_) => {
                    return Err(ReaderError::Line(text!(
                        "the reader's result is not for the words that were asked for"
                    )));
                }
                Err(Failure::ReaderError) if part.count > 1 => {
                    self.most_words_read = part.count / 2
                }
                Err(failure) => return Ok(Err(failure)),
            }
        }
        Ok(Ok((data, epc)))
    }

    fn read_from(&mut self, bank: Bank, offset: usize, length: usize) -> Result<Vec<u8>> {
        let (tag, words) = (self.tag()?, words_at(bank, offset, length)?);
        Ok(self.read_words(tag, words)??.0)
    }

    /// `offset` counts the bytes of the bank as [`Bank`] has it.
    pub fn write_to(&mut self, bank: Bank, offset: usize, mut data: &[u8]) -> Result<()> {
        let (tag, mut left) = (self.tag()?, words_at(bank, offset, data.len())?);
        while left.count > 0 {
            let count = left.count.min(self.most_words_written);
            let (part, rest) = data.split_at(2 * usize::from(count));
            match self.access(Access::Write(tag, Words { count, ..left }, part))? {
                Ok((Done::Wrote { words }, _)) if words == count => {
                    (data, left) = (
                        rest,
                        Words { bank, first: left.first + count, count: left.count - count },
                    );
                }
                Ok(_) => return Err(ReaderError::Tag(text!("the tag took only part of a write"))),
                Err(Failure::ReaderError) if count > 1 => self.most_words_written = count / 2,
                Err(failure) => return Err(failure.into()),
            }
        }
        Ok(())
    }

    /// Whether user memory has so many words. Only the tag's own error says that it has not;
    /// `None` is silence from a tag that still answers for its first word.
    fn holds(&mut self, tag: TypeCId, words: u16) -> Result<Option<bool>> {
        match self.read_words(tag, Words { bank: Bank::User, first: words - 1, count: 1 })? {
            Ok(_) => Ok(Some(true)),
            Err(Failure::TagError | Failure::Overrun) => Ok(Some(false)),
            Err(_) if words > 1 => self.holds(tag, 1).map(|_| None),
            Err(failure) => Err(failure.into()),
        }
    }
}

fn words_at(bank: Bank, offset: usize, length: usize) -> Result<Words> {
    let first = offset / 2 + if bank == Bank::Epc { EPC_FROM_WORD.into() } else { 0 };
    u16::try_from(first + length / 2).map_err(|_| ReaderError::OutOfRange)?;
    Ok(Words { bank, first: first as u16, count: (length / 2) as u16 })
}

impl Reader for Llrp {
    fn connect(&mut self) -> Result<()> {
        match self.session.make_ready() {
            Err(ReaderError::Line(_)) => self.session.make_ready(),
            made => made,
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
        let tag = match self.tag.filter(|_| self.is_aimed) {
            Some(aim) => self.call(aim)?,
            None => self.the_only_tag()?,
        };
        Ok(TagId::TypeC(*self.tag.insert(tag)))
    }

    fn inventory(&mut self) -> Result<Vec<TagId>> {
        Ok(self.everyone()?.into_iter().flatten().map(TagId::TypeC).collect())
    }

    fn aim_at(&mut self, tag: Option<TagId>) {
        self.tag = tag.and_then(TagId::type_c);
        self.is_aimed = self.tag.is_some();
    }

    fn memory_size(&mut self) -> Result<Option<usize>> {
        let (tag, mut held, mut beyond) = (self.tag()?, 0, MOST_USER_WORDS + 1);
        let mut guesses = [USUAL_USER_WORDS, USUAL_USER_WORDS + 1].into_iter();
        while beyond - held > 1 {
            let words =
                guesses.next().filter(|&guess| guess < beyond).unwrap_or(held.midpoint(beyond));
            let Some(holds) = self.holds(tag, words)? else { return Ok(None) };
            *if holds { &mut held } else { &mut beyond } = words;
        }
        Ok(Some(2 * usize::from(held)).filter(|_| held < MOST_USER_WORDS))
    }

    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>> {
        self.read_from(Bank::User, offset, length)
    }

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()> {
        self.write_to(Bank::User, offset, data)
    }

    /// Of the TID, the part that names the chip and the tag.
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
