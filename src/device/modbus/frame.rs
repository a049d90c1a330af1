//! This module wraps a PDU in a frame: an address and a CRC on a serial line, or a header on TCP.

use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc, Table};

use crate::device::link::LineSettings;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Framing {
    Rtu,
    Tcp,
}

/// The size of the transaction, protocol and length fields. The unit byte follows them, and is counted in the
/// length field.
pub const TCP_HEADER: usize = 6;
const LONGEST_TCP_BODY: usize = 254;

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);

/// Returns the CRC with its low byte first (ruling M3).
pub fn crc(bytes: &[u8]) -> [u8; 2] {
    CRC.checksum(bytes).to_le_bytes()
}

pub fn rtu(address: u8, pdu: &[u8]) -> Vec<u8> {
    let mut frame = Vec::with_capacity(pdu.len() + 3);
    frame.push(address);
    frame.extend_from_slice(pdu);
    frame.extend_from_slice(&crc(&frame));
    frame
}

pub fn tcp(transaction: u16, unit: u8, pdu: &[u8]) -> Vec<u8> {
    [&tcp_head(transaction, unit, pdu.len()), pdu].concat()
}

/// Returns the bytes of a TCP frame that come before the PDU.
pub fn tcp_head(transaction: u16, unit: u8, pdu_length: usize) -> [u8; TCP_HEADER + 1] {
    let ([high, low], length) = (transaction.to_be_bytes(), (pdu_length as u16 + 1).to_be_bytes());
    [high, low, 0, 0, length[0], length[1], unit]
}

/// Returns the length of the TCP frame at the start of `bytes`, if its header is complete and plausible.
pub fn tcp_length(bytes: &[u8]) -> Option<usize> {
    let &[.., high, low] = bytes.first_chunk::<TCP_HEADER>()?;
    let body = usize::from(u16::from_be_bytes([high, low]));
    // Allow two extra bytes, so that a slightly too long request or answer is still judged as a frame.
    (2..=LONGEST_TCP_BODY + 2).contains(&body).then_some(TCP_HEADER + body)
}

/// Returns t3.5, the silence between RTU frames. Above 19,200 baud it is a fixed time.
pub fn gap(settings: Option<LineSettings>) -> Duration {
    match settings {
        Some(line) if line.baud <= 19_200 => line.time_for(7) / 2,
        _ => Duration::from_micros(1750),
    }
}

/// A frame as received.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    pub address: u8,
    pub pdu: Vec<u8>,
    pub flaw: Option<FrameFlaw>,
}

/// An error in the framing that still allows the PDU to be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameFlaw {
    CrcHighFirst,
    /// The TCP header has another transaction number, or a protocol other than 0.
    Header,
}

impl Frame {
    /// Parses an RTU frame. Returns `None` unless the bytes end with their CRC, in either byte order.
    pub fn from_rtu(bytes: &[u8]) -> Option<Self> {
        let (body, &[first, second]) = bytes.split_last_chunk()?;
        let (&address, pdu) = body.split_first().filter(|(_, pdu)| !pdu.is_empty())?;
        let flaw = match crc(body) {
            right if right == [first, second] => None,
            right if right == [second, first] => Some(FrameFlaw::CrcHighFirst),
            _ => return None,
        };
        Some(Self { address, pdu: pdu.to_vec(), flaw })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::link::Parity;

    #[test]
    fn known_frames() {
        assert_eq!(crc(b"123456789"), [0x37, 0x4B]);
        assert_eq!(rtu(1, &[0x83, 2]), [1, 0x83, 2, 0xC0, 0xF1]);
        assert_eq!(tcp(1, 0xFF, &[3, 0xA0, 0, 0, 4]), [0, 1, 0, 0, 0, 6, 0xFF, 3, 0xA0, 0, 0, 4]);
    }

    #[test]
    fn gaps() {
        let at = |baud| gap(Some(LineSettings::modbus(baud, Parity::Even))).as_micros();
        assert_eq!([at(9600), at(19_200), at(38_400)], [4010, 2005, 1750]);
    }
}
