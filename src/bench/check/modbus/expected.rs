//! The answer that a request should have got, for a defect to show.

use crate::base::hex;
use crate::base::text::{Text, text};
use crate::device::modbus::{Dialect, Exchange, Framing, Line, frame, pdu};

#[derive(Debug, Clone)]
pub enum Expected {
    Silence,
    Exactly(Vec<u8>),
    /// These bytes, and so many more of any value.
    Beginning(Vec<u8>, usize),
}

impl Expected {
    pub fn read_answer(request: &[u8], dialect: Dialect, data: Option<&[u8]>) -> Self {
        let (repeated, length) = pdu::read_answer_head(request, dialect).unwrap_or_default();
        let known = [repeated, &[length], data.unwrap_or_default()].concat();
        if data.is_some() { Self::Exactly(known) } else { Self::Beginning(known, length.into()) }
    }

    pub fn exception(request: &[u8], code: Option<u8>) -> Self {
        let function = request[0] | pdu::EXCEPTION;
        code.map_or(Self::Beginning(vec![function], 1), |code| Self::Exactly(vec![function, code]))
    }

    /// As a whole frame, with `..` for each byte that may be anything.
    pub fn shown(&self, exchange: &Exchange, line: &Line) -> Text {
        let (known, unknown) = match self {
            Self::Silence => return text!("no answer"),
            Self::Exactly(pdu) => (pdu, 0),
            Self::Beginning(pdu, unknown) => (pdu, *unknown),
        };
        let pdu = [known.clone(), vec![0; unknown]].concat();
        let (bytes, crc) = match (line.framing, &exchange.sent[..]) {
            (Framing::Tcp, &[high, low, ..]) => {
                (frame::tcp(u16::from_be_bytes([high, low]), line.address, &pdu), 0)
            }
            _ => (frame::rtu(line.address, &pdu), 2),
        };
        let open = if unknown == 0 { 0 } else { unknown + crc };
        Text::verbatim(hex::spaced(&bytes[..bytes.len() - open]) + &" ..".repeat(open))
    }
}
