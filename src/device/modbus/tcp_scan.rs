//! Finds the answer to a request in a Modbus TCP stream, which may also carry late answers, and
//! the greetings and heartbeats that serial servers send unasked.

use std::ops::Range;

use super::frame::{self, Flaw, Frame, TCP_HEADER};
use super::pdu::EXCEPTION;

/// The first whole frame with the request's transaction, protocol 0 and function.
pub fn answer_in(bytes: &[u8], request: &[u8]) -> Option<(Frame, Range<usize>)> {
    frames_in(bytes, request).find(|(frame, _)| frame.flaw.is_none() && answers(frame, request))
}

/// For when there is no such frame: the last that has the request's header, or its function.
pub fn nearest_in(bytes: &[u8], request: &[u8]) -> Option<(Frame, Range<usize>)> {
    let is_near = |(frame, place): &(Frame, Range<usize>)| {
        let has_our_unit = request.get(TCP_HEADER) == Some(&frame.address);
        frame.flaw.is_none() || (answers(frame, request) && (has_our_unit || place.start == 0))
    };
    frames_in(bytes, request).filter(is_near).last()
}

fn answers(frame: &Frame, request: &[u8]) -> bool {
    frame.pdu.first().map(|function| function | EXCEPTION)
        == request.get(TCP_HEADER + 1).map(|function| function | EXCEPTION)
}

/// Whatever has the length of a frame, wherever it begins.
fn frames_in<'a>(
    bytes: &'a [u8],
    request: &'a [u8],
) -> impl Iterator<Item = (Frame, Range<usize>)> + 'a {
    (0..bytes.len()).filter_map(move |start| {
        let place = start..start + frame::tcp_length(&bytes[start..])?;
        let (header, body) = bytes.get(place.clone())?.split_at(TCP_HEADER);
        let is_ours = request.starts_with(&header[..2]) && header[2..4] == [0, 0];
        Some((
            Frame {
                address: body[0],
                pdu: body[1..].to_vec(),
                flaw: (!is_ours).then_some(Flaw::Header),
            },
            place,
        ))
    })
}
