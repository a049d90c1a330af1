//! This module finds the answer to a request in a Modbus TCP stream. The stream may also carry late answers,
//! and the greetings and heartbeats that serial servers send by themselves.

use std::ops::Range;

use super::frame::{self, Frame, FrameFlaw, TCP_HEADER};
use super::pdu::EXCEPTION;

/// Returns the first complete frame that has the request's transaction number and function, and protocol 0.
pub fn find_answer(bytes: &[u8], request: &[u8]) -> Option<(Frame, Range<usize>)> {
    candidate_frames(bytes, request)
        .find(|(frame, _)| frame.flaw.is_none() && answers(frame, request))
}

/// Returns the last frame that has either the request's header or its function. This is the fallback when
/// [`find_answer`] finds nothing.
pub fn find_closest_answer(bytes: &[u8], request: &[u8]) -> Option<(Frame, Range<usize>)> {
    let is_close = |(frame, range): &(Frame, Range<usize>)| {
        let has_our_unit = request.get(TCP_HEADER) == Some(&frame.address);
        frame.flaw.is_none() || (answers(frame, request) && (has_our_unit || range.start == 0))
    };
    candidate_frames(bytes, request).filter(is_close).last()
}

fn answers(frame: &Frame, request: &[u8]) -> bool {
    frame.pdu.first().map(|function| function | EXCEPTION)
        == request.get(TCP_HEADER + 1).map(|function| function | EXCEPTION)
}

/// Returns every run of bytes that has a plausible header and is complete, at any offset.
fn candidate_frames<'a>(
    bytes: &'a [u8],
    request: &'a [u8],
) -> impl Iterator<Item = (Frame, Range<usize>)> + 'a {
    (0..bytes.len()).filter_map(move |start| {
        let range = start..start + frame::tcp_length(&bytes[start..])?;
        let (header, body) = bytes.get(range.clone())?.split_at(TCP_HEADER);
        let is_ours = request.starts_with(&header[..2]) && header[2..4] == [0, 0];
        Some((
            Frame {
                address: body[0],
                pdu: body[1..].to_vec(),
                flaw: (!is_ours).then_some(FrameFlaw::Header),
            },
            range,
        ))
    })
}
