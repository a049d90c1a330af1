//! This module builds and parses protocol data units (PDUs). A PDU is a function code and its fields, and is
//! the same on RTU and on TCP.

use super::Dialect;

pub const READ_COILS: u8 = 0x01;
pub const READ_INPUTS: u8 = 0x02;
pub const READ_HOLDING: u8 = 0x03;
pub const READ_INPUT_WORDS: u8 = 0x04;
pub const WRITE_BIT: u8 = 0x05;
pub const WRITE_WORD: u8 = 0x06;
pub const WRITE_BITS: u8 = 0x0F;
pub const WRITE_WORDS: u8 = 0x10;
pub const EXCEPTION: u8 = 0x80;

pub const BIT_ON: u16 = 0xFF00;
pub const MAX_WORDS_WRITTEN: u16 = 123;
pub const MAX_BITS_READ: u16 = 2000;
pub const MAX_BITS_WRITTEN: u16 = 1968;

/// The exception codes of D.6, as ruling M8 assigns them.
pub mod exception {
    pub const FUNCTION: u8 = 0x01;
    pub const ADDRESS: u8 = 0x02;
    pub const VALUE: u8 = 0x03;
    pub const FAILURE: u8 = 0x04;
    pub const ACKNOWLEDGE: u8 = 0x05;
    pub const BUSY: u8 = 0x06;
    pub const GATEWAY_HAS_NO_PATH: u8 = 0x0A;
    pub const GATEWAY_GOT_NO_ANSWER: u8 = 0x0B;
}

/// Builds a PDU of a function code and two words. Every read, both single writes, and the answer to every
/// write have this form.
pub fn short(function: u8, address: u16, operand: u16) -> Vec<u8> {
    let (address, operand) = (address.to_be_bytes(), operand.to_be_bytes());
    vec![function, address[0], address[1], operand[0], operand[1]]
}

/// Builds a multiple write. `count` is separate from `data`, so that a check can make them disagree.
pub fn long(function: u8, address: u16, count: u16, data: &[u8]) -> Vec<u8> {
    [&short(function, address, count), &[data.len() as u8][..], data].concat()
}

pub fn write_words(address: u16, data: &[u8]) -> Vec<u8> {
    long(WRITE_WORDS, address, (data.len() / 2) as u16, data)
}

/// Returns the function, the address and the operand, with which every request of Annex D begins.
pub fn head(request: &[u8]) -> Option<(u8, u16, u16)> {
    let &[function, a, b, c, d] = request.first_chunk()?;
    Some((function, u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])))
}

/// Returns the exception code, if the answer is an exception to this request.
pub fn refusal(request: &[u8], answer: &[u8]) -> Option<u8> {
    match *answer {
        [function, code] if function == request.first()? | EXCEPTION => Some(code),
        _ => None,
    }
}

/// Returns how the answer to a read must begin: the bytes that it repeats from the request, and its byte
/// count.
pub fn read_answer_head(request: &[u8], dialect: Dialect) -> Option<(&[u8], u8)> {
    let (function, _, count) = head(request)?;
    let length = match function {
        READ_COILS | READ_INPUTS => usize::from(count).div_ceil(8),
        READ_HOLDING | READ_INPUT_WORDS => usize::from(count) * 2,
        _ => return None,
    };
    Some((&request[..if dialect == Dialect::AnnexD { 3 } else { 1 }], length.try_into().ok()?))
}

/// Returns the data in the answer to a read, if all its other fields are correct in this dialect.
pub fn read_data<'a>(request: &[u8], answer: &'a [u8], dialect: Dialect) -> Option<&'a [u8]> {
    let (repeated, length) = read_answer_head(request, dialect)?;
    answer
        .strip_prefix(repeated)?
        .strip_prefix(&[length])
        .filter(|data| data.len() == usize::from(length))
}

/// Returns the dialect in which `answer` is a well-formed answer to the read.
pub fn dialect_of(request: &[u8], answer: &[u8]) -> Option<Dialect> {
    [Dialect::Standard, Dialect::AnnexD]
        .into_iter()
        .find(|&dialect| read_data(request, answer, dialect).is_some())
}

/// Packs bits as Modbus does, with the first bit in the least significant position.
pub fn pack_bits(bits: &[bool]) -> Vec<u8> {
    let pack = |eight: &[bool]| eight.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.chunks(8).map(pack).collect()
}

pub fn unpack_bits(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1 == 1))
}
