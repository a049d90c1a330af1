//! This module parses a reader's responses, events and reports. `None` means that a message is malformed.

use crate::base::text::{printable, text};
use crate::device::llrp::kind::{self, parameter, read_result, write_result};
use crate::device::llrp::{Fields, Message};
use crate::device::reader::ReaderError;

const MAX_DESCRIPTION_BYTES: usize = 120;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub code: u16,
    /// The reader's own description of the error.
    pub description: String,
}

impl Refusal {
    pub fn to_error(&self, request: u16) -> ReaderError {
        ReaderError::Rig(text!(
            "the reader refused LLRP message {request} with status {code}: {words}",
            request,
            code = self.code,
            words = &self.description
        ))
    }
}

fn printable_description(bytes: &[u8]) -> String {
    printable(String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_DESCRIPTION_BYTES)]).trim())
}

/// Returns the refusal in a response. `Some(None)` means success, and `None` means a malformed response.
pub fn parse_refusal(response: &Message) -> Option<Option<Refusal>> {
    let mut status = response.fields().parameters()?.first(parameter::STATUS)?;
    let (code, description) = (status.u16()?, printable_description(status.text()?));
    Some((code != 0).then_some(Refusal { code, description }))
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    Connection(u16),
    Closing,
    /// The ROSpec with this id has finished, or was stopped early.
    Ended(u32),
    Fault(String),
}

impl Event {
    /// Parses an event. Returns `None` for other messages, and for events that the driver does not use.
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
            parameter::EXCEPTION_EVENT => event.text().map(printable_description).map(Self::Fault),
            _ => None,
        })
    }
}

/// One tag in a report.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TagReport {
    pub epc: Vec<u8>,
    pub rospec: Option<u32>,
    /// The id and the result of the operation that was tried on this tag.
    pub access: Option<(u16, Result<AccessOutput, AccessFailure>)>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum AccessOutput {
    Read(Vec<u8>),
    Wrote { words: u16 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AccessFailure {
    /// The tag answered with an error. LLRP 1.0.1 gives no more detail, even for a read past the end of
    /// memory.
    TagError,
    NoResponse,
    ReaderError,
    Overrun,
    Locked,
    TooLittlePower,
}

impl From<AccessFailure> for ReaderError {
    fn from(failure: AccessFailure) -> Self {
        match failure {
            AccessFailure::TagError => Self::Tag(text!("the tag answered with an error")),
            AccessFailure::NoResponse => {
                Self::Tag(text!("the tag was seen, but then did not respond"))
            }
            AccessFailure::TooLittlePower => {
                Self::Tag(text!("the tag receives too little power to write"))
            }
            AccessFailure::ReaderError => Self::Line(text!(
                "the reader reports an internal error; if this continues, switch it off and on"
            )),
            AccessFailure::Overrun => Self::OutOfRange,
            AccessFailure::Locked => Self::Locked,
        }
    }
}

pub fn parse_tag_reports(report: &Message) -> Option<Vec<TagReport>> {
    report.fields().parameters()?.all(parameter::TAG_REPORT).map(tag_report).collect()
}

fn tag_report(tag: Fields<'_>) -> Option<TagReport> {
    let (mut epc, mut rospec, mut access) = (None, None, None);
    for (kind, mut value) in tag.parameters()?.iter() {
        match kind {
            parameter::EPC_96 => epc = value.bytes(12),
            parameter::EPC_DATA => epc = Some(value.bits()?.1),
            parameter::ROSPEC_ID => rospec = value.u32(),
            parameter::READ_RESULT => access = Some(parse_read_result(value)?),
            parameter::WRITE_RESULT | parameter::BLOCK_WRITE_RESULT => {
                access = Some(parse_write_result(value)?)
            }
            _ => {}
        }
    }
    Some(TagReport { epc: epc?.to_vec(), rospec, access })
}

fn parse_read_result(mut result: Fields<'_>) -> Option<(u16, Result<AccessOutput, AccessFailure>)> {
    let (code, operation) = (result.u8()?, result.u16()?);
    let outcome = match code {
        0 => Ok(AccessOutput::Read(result.words()?.to_vec())),
        read_result::TAG_ERROR => Err(AccessFailure::TagError),
        read_result::NO_RESPONSE => Err(AccessFailure::NoResponse),
        read_result::OVERRUN => Err(AccessFailure::Overrun),
        read_result::LOCKED | read_result::WRONG_PASSWORD => Err(AccessFailure::Locked),
        _ => Err(AccessFailure::ReaderError),
    };
    Some((operation, outcome))
}

fn parse_write_result(
    mut result: Fields<'_>,
) -> Option<(u16, Result<AccessOutput, AccessFailure>)> {
    let (code, operation) = (result.u8()?, result.u16()?);
    let outcome = match code {
        0 => Ok(AccessOutput::Wrote { words: result.u16()? }),
        write_result::OVERRUN => Err(AccessFailure::Overrun),
        write_result::LOCKED => Err(AccessFailure::Locked),
        write_result::TOO_LITTLE_POWER => Err(AccessFailure::TooLittlePower),
        write_result::TAG_ERROR => Err(AccessFailure::TagError),
        write_result::NO_RESPONSE => Err(AccessFailure::NoResponse),
        _ => Err(AccessFailure::ReaderError),
    };
    Some((operation, outcome))
}
