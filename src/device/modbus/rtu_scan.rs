//! This module finds the answer to a request among the bytes from a noisy serial line.
//!
//! Silences should separate frames, but adapters do not preserve them. A frame is therefore found by its
//! address, function, length and CRC.

use std::ops::Range;

use super::Dialect;
use super::frame::Frame;
use super::pdu::{self, EXCEPTION, WRITE_BIT, WRITE_BITS, WRITE_WORD, WRITE_WORDS};

const EXCEPTION_ANSWER_LENGTH: usize = 5;
const WRITE_ANSWER_LENGTH: usize = 8;

/// Returns the length of a read's answer, including the address, the byte count and the CRC.
fn read_answer_length((repeated, count): (&[u8], u8)) -> usize {
    repeated.len() + usize::from(count) + 4
}

/// The answers that one request may get.
pub struct ExpectedAnswers<'a> {
    address: u8,
    request: &'a [u8],
    dialects: &'static [Dialect],
}

impl<'a> ExpectedAnswers<'a> {
    pub fn new(address: u8, request: &'a [u8], dialect: Option<Dialect>) -> Self {
        // D.5 shows only word reads, so the answer to a bit read may be in either dialect.
        let dialects: &[Dialect] =
            match dialect.filter(|_| request.first() > Some(&pdu::READ_INPUTS)) {
                Some(Dialect::Standard) => &[Dialect::Standard],
                Some(Dialect::AnnexD) => &[Dialect::AnnexD],
                None => &[Dialect::Standard, Dialect::AnnexD],
            };
        Self { address, request, dialects }
    }

    /// Returns the length of the longest expected answer.
    pub fn longest(&self) -> usize {
        pdu::read_answer_head(self.request, Dialect::AnnexD)
            .map_or(WRITE_ANSWER_LENGTH, read_answer_length)
    }

    /// Returns the length of each expected answer that matches the start of `bytes`.
    fn lengths(&self, bytes: &[u8]) -> impl Iterator<Item = usize> {
        let answer = bytes.strip_prefix(&[self.address]).unwrap_or_default();
        let is_exception = self
            .request
            .first()
            .is_some_and(|function| answer.starts_with(&[function | EXCEPTION]));
        let writes = matches!(
            self.request,
            [WRITE_BIT | WRITE_WORD | WRITE_BITS | WRITE_WORDS, _, _, _, _, ..]
        ) && answer.starts_with(&self.request[..5]);
        let reads = self
            .dialects
            .iter()
            .filter_map(|&dialect| pdu::read_answer_head(self.request, dialect));
        let reads = reads.filter(move |&(repeated, count)| {
            answer.strip_prefix(repeated).is_some_and(|rest| rest.starts_with(&[count]))
        });
        is_exception
            .then_some(EXCEPTION_ANSWER_LENGTH)
            .into_iter()
            .chain(writes.then_some(WRITE_ANSWER_LENGTH))
            .chain(reads.map(read_answer_length))
    }

    /// Returns the first answer in `bytes`, and its position. While `more_may_come`, an incomplete frame ends
    /// the search, so that tag data inside it is not mistaken for a short frame.
    pub fn find(&self, bytes: &[u8], more_may_come: bool) -> Option<(Frame, Range<usize>)> {
        for start in 0..bytes.len() {
            let rest = &bytes[start..];
            let mut is_incomplete = false;
            for length in self.lengths(rest) {
                match rest.get(..length).map(Frame::from_rtu) {
                    Some(Some(frame)) => return Some((frame, start..start + length)),
                    Some(None) => {}
                    None => is_incomplete = true,
                }
            }
            if is_incomplete && more_may_come {
                return None;
            }
        }
        None
    }
}

/// Returns any frame with a valid CRC. It skips the few bytes that a floating line can put before a frame.
pub fn any_frame(bytes: &[u8]) -> Option<Frame> {
    let strays = bytes.iter().take(4).take_while(|byte| matches!(byte, 0x00 | 0xFF)).count();
    (0..=strays).find_map(|start| {
        // A valid frame followed by 00h also has a valid CRC, so try the shortest length first.
        let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).take(4).count();
        (bytes.len() - zeros..=bytes.len()).find_map(|end| Frame::from_rtu(bytes.get(start..end)?))
    })
}

/// Returns the offset at which the echo of `request` ends.
pub fn after_echo(bytes: &[u8], request: &[u8]) -> Option<usize> {
    bytes.windows(request.len()).position(|window| window == request).map(|at| at + request.len())
}
