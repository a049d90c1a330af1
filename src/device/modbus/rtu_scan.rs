//! Finds the answer to a request among the bytes that an untidy serial line delivers.
//!
//! Adapters blur the silences that should mark a frame, so it is found by its address, function,
//! length and CRC instead.

use std::ops::Range;

use super::Dialect;
use super::frame::Frame;
use super::pdu::{self, EXCEPTION, WRITE_BIT, WRITE_BITS, WRITE_WORD, WRITE_WORDS};

const EXCEPTION_ANSWER: usize = 5;
const WRITE_ANSWER: usize = 8;

/// With the address, the byte count and the CRC.
fn read_answer_length((repeated, count): (&[u8], u8)) -> usize {
    repeated.len() + usize::from(count) + 4
}

/// The answers that one request may get.
pub struct Shapes<'a> {
    address: u8,
    request: &'a [u8],
    dialects: &'static [Dialect],
}

impl<'a> Shapes<'a> {
    pub fn of_answers(address: u8, request: &'a [u8], dialect: Option<Dialect>) -> Self {
        // D.5 shows only word reads, so the dialect does not bind a bit read.
        let dialects: &[Dialect] =
            match dialect.filter(|_| request.first() > Some(&pdu::READ_INPUTS)) {
                Some(Dialect::Standard) => &[Dialect::Standard],
                Some(Dialect::AnnexD) => &[Dialect::AnnexD],
                None => &[Dialect::Standard, Dialect::AnnexD],
            };
        Self { address, request, dialects }
    }

    /// The length of the longest frame.
    pub fn longest(&self) -> usize {
        pdu::read_answer_head(self.request, Dialect::AnnexD)
            .map_or(WRITE_ANSWER, read_answer_length)
    }

    /// The length of each frame that begins as `bytes` do.
    fn lengths(&self, bytes: &[u8]) -> impl Iterator<Item = usize> {
        let answer = bytes.strip_prefix(&[self.address]).unwrap_or_default();
        let refuses = self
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
        refuses
            .then_some(EXCEPTION_ANSWER)
            .into_iter()
            .chain(writes.then_some(WRITE_ANSWER))
            .chain(reads.map(read_answer_length))
    }

    /// The first answer in `bytes`. While `more_may_come`, it waits for a frame that has begun,
    /// so that tag data resembling a short frame is not taken for one.
    pub fn find(&self, bytes: &[u8], more_may_come: bool) -> Option<(Frame, Range<usize>)> {
        for start in 0..bytes.len() {
            let rest = &bytes[start..];
            let mut begun = false;
            for length in self.lengths(rest) {
                match rest.get(..length).map(Frame::from_rtu) {
                    Some(Some(frame)) => return Some((frame, start..start + length)),
                    Some(None) => {}
                    None => begun = true,
                }
            }
            if begun && more_may_come {
                return None;
            }
        }
        None
    }
}

/// A sound frame of any shape, allowing for the few bytes that a floating line puts before it.
pub fn any_frame(bytes: &[u8]) -> Option<Frame> {
    let strays = bytes.iter().take(4).take_while(|byte| matches!(byte, 0x00 | 0xFF)).count();
    (0..=strays).find_map(|start| {
        // A sound frame followed by 00h has a sound CRC too, so the shortest reading wins.
        let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).take(4).count();
        (bytes.len() - zeros..=bytes.len()).find_map(|end| Frame::from_rtu(bytes.get(start..end)?))
    })
}

/// Where the echo of `request` ends.
pub fn after_echo(bytes: &[u8], request: &[u8]) -> Option<usize> {
    bytes.windows(request.len()).position(|window| window == request).map(|at| at + request.len())
}
