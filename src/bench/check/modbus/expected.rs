//! This module describes the answer that a request should have got. A defect shows it beside the actual
//! answer.

use crate::base::hex;
use crate::base::text::{Text, text};
use crate::device::modbus::{Dialect, Exchange, Framing, Line, frame, pdu};

/// The expected answer to a request. Its bytes are the PDU, without the address, header or CRC.
#[derive(Debug, Clone)]
pub enum Expected {
    Silence,
    Exactly(Vec<u8>),
    /// The answer begins with these bytes, followed by this many bytes of any value.
    StartsWith(Vec<u8>, usize),
}

impl Expected {
    /// Returns the expected answer to a read. If `data` is `None`, the data may be anything.
    pub fn read_answer(request: &[u8], dialect: Dialect, data: Option<&[u8]>) -> Self {
        let (repeated, length) = pdu::read_answer_head(request, dialect).unwrap_or_default();
        let known = [repeated, &[length], data.unwrap_or_default()].concat();
        if data.is_some() { Self::Exactly(known) } else { Self::StartsWith(known, length.into()) }
    }

    /// Returns the expected exception. If `code` is `None`, the exception code may be anything.
    pub fn exception(request: &[u8], code: Option<u8>) -> Self {
        let function = request[0] | pdu::EXCEPTION;
        code.map_or(Self::StartsWith(vec![function], 1), |code| Self::Exactly(vec![function, code]))
    }

    /// Formats the answer as a whole frame, with `..` for each byte that may have any value.
    pub fn shown(&self, exchange: &Exchange, line: &Line) -> Text {
        let (known, unknown) = match self {
            Self::Silence => return text!("no answer"),
            Self::Exactly(pdu) => (pdu, 0),
            Self::StartsWith(pdu, unknown) => (pdu, *unknown),
        };
        let pdu = [known.clone(), vec![0; unknown]].concat();
        let (bytes, crc_length) = match (line.framing, &exchange.sent[..]) {
            (Framing::Tcp, &[high, low, ..]) => {
                (frame::tcp(u16::from_be_bytes([high, low]), line.address, &pdu), 0)
            }
            _ => (frame::rtu(line.address, &pdu), 2),
        };
        let wildcards = if unknown == 0 { 0 } else { unknown + crc_length };
        Text::verbatim(hex::spaced(&bytes[..bytes.len() - wildcards]) + &" ..".repeat(wildcards))
    }
}
