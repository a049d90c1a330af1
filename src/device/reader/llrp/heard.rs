//! What a reader's responses, events and reports say. `None` means malformed.

use crate::base::text::{printable, text};
use crate::device::llrp::kind::{self, parameter, read_result, write_result};
use crate::device::llrp::{Fields, Message};
use crate::device::reader::ReaderError;

const LONGEST_QUOTE: usize = 120;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub code: u16,
    pub words: String,
}

impl Refusal {
    pub fn of_request(&self, request: u16) -> ReaderError {
        ReaderError::Rig(text!(
            "the reader refused LLRP message {request} with status {code}: {words}",
            request,
            code = self.code,
            words = &self.words
        ))
    }
}

fn quoted(words: &[u8]) -> String {
    printable(String::from_utf8_lossy(&words[..words.len().min(LONGEST_QUOTE)]).trim())
}

/// The inner `None` is success.
pub fn refusal_in(response: &Message) -> Option<Option<Refusal>> {
    let mut status = response.fields().parameters()?.first(parameter::STATUS)?;
    let (code, words) = (status.u16()?, quoted(status.text()?));
    Some((code != 0).then_some(Refusal { code, words }))
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    Connection(u16),
    Closing,
    /// The ROSpec with this id has ended, or has been cut short.
    Ended(u32),
    Fault(String),
}

impl Event {
    /// `None` for any other message or event.
    pub fn parse(message: &Message) -> Option<Self> {
        let body = Some(message)
            .filter(|message| message.kind == kind::READER_EVENT_NOTIFICATION)?
            .fields();
        let events = body.parameters()?.first(parameter::EVENT_DATA)?.parameters()?;
        events.iter().find_map(|(kind, mut event)| match kind {
            parameter::CONNECTION_ATTEMPT => event.u16().map(Self::Connection),
            parameter::CONNECTION_CLOSE => Some(Self::Closing),
            parameter::ROSPEC_EVENT if event.u8()? != kind::ROSPEC_STARTED => {
                event.u32().map(Self::Ended)
            }
            parameter::EXCEPTION_EVENT => event.text().map(quoted).map(Self::Fault),
            _ => None,
        })
    }
}

/// One tag in a report.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sighting {
    pub epc: Vec<u8>,
    pub rospec: Option<u32>,
    /// The id of the operation that was tried on it, and what came of that.
    pub access: Option<(u16, Result<Done, Failure>)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Done {
    Read(Vec<u8>),
    Wrote { words: u16 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// LLRP 1.0.1 gives no more detail than this, even for a read past the end.
    TagError,
    NoResponse,
    ReaderError,
    Overrun,
    Locked,
    TooLittlePower,
}

impl From<Failure> for ReaderError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::TagError => Self::Tag(text!("the tag answered with an error")),
            Failure::NoResponse => Self::Tag(text!("the tag was seen, and then gave no response")),
            Failure::TooLittlePower => Self::Tag(text!("the tag has too little power to write")),
            Failure::ReaderError => Self::Line(text!("the reader reports an error of its own")),
            Failure::Overrun => Self::OutOfRange,
            Failure::Locked => Self::Locked,
        }
    }
}

pub fn sightings_in(report: &Message) -> Option<Vec<Sighting>> {
    report.fields().parameters()?.all(parameter::TAG_REPORT).map(sighting).collect()
}

fn sighting(tag: Fields<'_>) -> Option<Sighting> {
    let (mut epc, mut rospec, mut access) = (None, None, None);
    for (kind, mut value) in tag.parameters()?.iter() {
        match kind {
            parameter::EPC_96 => epc = value.bytes(12),
            parameter::EPC_DATA => epc = Some(value.bits()?.1),
            parameter::ROSPEC_ID => rospec = value.u32(),
            parameter::READ_RESULT => access = Some(result_of_a_read(value)?),
            parameter::WRITE_RESULT | parameter::BLOCK_WRITE_RESULT => {
                access = Some(result_of_a_write(value)?)
            }
            _ => {}
        }
    }
    Some(Sighting { epc: epc?.to_vec(), rospec, access })
}

fn result_of_a_read(mut result: Fields<'_>) -> Option<(u16, Result<Done, Failure>)> {
    let (code, operation) = (result.u8()?, result.u16()?);
    let outcome = match code {
        0 => Ok(Done::Read(result.words()?.to_vec())),
        read_result::TAG_ERROR => Err(Failure::TagError),
        read_result::NO_RESPONSE => Err(Failure::NoResponse),
        read_result::OVERRUN => Err(Failure::Overrun),
        read_result::LOCKED | read_result::WRONG_PASSWORD => Err(Failure::Locked),
        _ => Err(Failure::ReaderError),
    };
    Some((operation, outcome))
}

fn result_of_a_write(mut result: Fields<'_>) -> Option<(u16, Result<Done, Failure>)> {
    let (code, operation) = (result.u8()?, result.u16()?);
    let outcome = match code {
        0 => Ok(Done::Wrote { words: result.u16()? }),
        write_result::OVERRUN => Err(Failure::Overrun),
        write_result::LOCKED => Err(Failure::Locked),
        write_result::TOO_LITTLE_POWER => Err(Failure::TooLittlePower),
        write_result::TAG_ERROR => Err(Failure::TagError),
        write_result::NO_RESPONSE => Err(Failure::NoResponse),
        _ => Err(Failure::ReaderError),
    };
    Some((operation, outcome))
}
