//! This module encodes and decodes LLRP 1.0.1 messages, for the driver and for the simulated reader.

mod fields;
pub mod kind;

pub use self::fields::{Fields, Writer};
use crate::base::tag::Bank;

pub const PORT: u16 = 5084;
const HEADER: usize = 10;
const VERSION: u16 = 1;
/// The size limit of a message, in bytes. A real reader's capabilities need less than 2 KiB.
const LONGEST_MESSAGE: usize = 1 << 20;
const KIND_BITS: u32 = 10;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub kind: u16,
    pub id: u32,
    pub body: Vec<u8>,
}

/// The stream is not LLRP, or the start of the next message has been lost.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct NotLlrp;

impl Message {
    pub fn new(kind: u16, id: u32, body: Writer) -> Self {
        Self { kind, id, body: body.into() }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let header = Writer::new().u16(VERSION << KIND_BITS | self.kind);
        header.u32((HEADER + self.body.len()) as u32).u32(self.id).bytes(&self.body).into()
    }

    /// Removes the first message from the stream and returns it, if all of it has arrived.
    pub fn take(stream: &mut Vec<u8>) -> Result<Option<Self>, NotLlrp> {
        let mut header = Fields::new(stream);
        let (Some(first), Some(length), Some(id)) = (header.u16(), header.u32(), header.u32())
        else {
            return Ok(None);
        };
        // A reader that supports LLRP 1.1 may send its first message in that version.
        let is_known = (VERSION..=2).contains(&(first >> KIND_BITS));
        if !is_known || !(HEADER..=LONGEST_MESSAGE).contains(&(length as usize)) {
            return Err(NotLlrp);
        }
        if stream.len() < length as usize {
            return Ok(None);
        }
        let body = stream.drain(..length as usize).skip(HEADER).collect();
        Ok(Some(Self { kind: first & ((1 << KIND_BITS) - 1), id, body }))
    }

    pub fn fields(&self) -> Fields<'_> {
        Fields::new(&self.body)
    }
}

/// Encodes a bank for an LLRP field. Bank 0 holds the kill and access passwords, and has no [`Bank`] variant.
pub fn bank_field(bank: Bank) -> u8 {
    match bank {
        Bank::Epc => 0x40,
        Bank::Tid => 0x80,
        Bank::User => 0xC0,
    }
}

/// The word of the EPC bank at which the EPC starts. The CRC and the control word come before it.
pub const EPC_FROM_WORD: u16 = 2;
/// The bit that means "on" or "true" in many LLRP fields.
pub const ON: u8 = 0x80;

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::hex;

    #[test]
    fn messages_are_found_however_the_stream_is_cut() {
        let sent = [1, 2].map(|id| Message::new(kind::START_ROSPEC, id, Writer::new().u32(7)));
        let (mut stream, mut found) = (Vec::new(), Vec::new());
        for byte in sent.iter().flat_map(Message::bytes) {
            stream.push(byte);
            found.extend(Message::take(&mut stream).unwrap());
        }
        assert_eq!((found, stream), (sent.to_vec(), Vec::new()));
    }

    #[rstest]
    #[case::modbus_tcp("0001 0000 0005 80 03 02 0000")]
    #[case::shorter_than_its_header("043D 00000009 00000001")]
    #[case::four_gigabytes("043D FFFFFFFF 00000001")]
    fn other_streams_are_refused_at_their_header(#[case] stream: &str) {
        assert_eq!(Message::take(&mut hex::parse(stream).unwrap()), Err(NotLlrp));
    }
}
