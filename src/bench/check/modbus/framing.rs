//! What goes around an answer: the CRC and address on a serial line, the header on TCP.

use std::time::Duration;

use super::probe::{ATTEMPTS, Expected, Probe, Probed, Stop, first_word, frames};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::device::modbus::frame::{self, Frame, FrameFlaw, TCP_HEADER};
use crate::device::modbus::registers::{RESERVED, TAG_AREA_END};
use crate::device::modbus::{Answer, Exchange, Framing, pdu};
use crate::device::reader::ReaderError;

const BETWEEN_SEGMENTS: Duration = Duration::from_millis(30);

fn place_of_function(probe: &mut Probe<'_>) -> usize {
    if probe.line().framing == Framing::Tcp { TCP_HEADER + 1 } else { 1 }
}

/// Bytes that do not even begin like an answer may be noise, or the wrong baud rate.
pub fn contact(probe: &mut Probe<'_>) -> Probed<Text> {
    let exchange = probe.persist(&first_word())?;
    let function_at = place_of_function(probe);
    let function = exchange.received.get(function_at).map(|byte| byte & !pdu::EXCEPTION);
    let addressed = exchange.received.get(function_at - 1) == Some(&probe.line().address);
    match exchange.answer {
        Answer::Frame(_) => {}
        Answer::Garbled if addressed && function == Some(pdu::READ_HOLDING) => {}
        Answer::Garbled => {
            return Err(CheckError::from(ReaderError::damaged_answer(&exchange.received)).into());
        }
        Answer::Unreachable(code) => {
            return Err(CheckError::from(ReaderError::unreachable(code)).into());
        }
        Answer::Silence => return Err(CheckError::from(ReaderError::no_answer()).into()),
    }
    probe.line().forget_unanswered_request();
    Ok(text!("the reader answers"))
}

/// A read that succeeds and one that is refused, as firmware often builds them apart.
fn sample_exchanges(probe: &mut Probe<'_>) -> Probed<[Exchange; 2]> {
    let mut exchange = |request: &[u8]| {
        let exchange = probe.persist(request);
        probe.line().forget_unanswered_request();
        exchange
    };
    let (served, refused) =
        (exchange(&first_word())?, exchange(&pdu::short(pdu::READ_HOLDING, *RESERVED.start(), 1))?);
    probe.provocation = Some(refused.clone()).filter(|refused| refused.answer == Answer::Silence);
    Ok([served, refused])
}

pub fn crc(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    for exchange in sample_exchanges(probe)? {
        let (message, body) = match &exchange.answer {
            Answer::Frame(frame) if frame.flaw == Some(FrameFlaw::CrcHighFirst) => (
                text!("the CRC is sent high byte first"),
                [&[frame.address], &frame.pdu[..]].concat(),
            ),
            Answer::Garbled => {
                // The shortest sound frame has three bytes before its CRC.
                let length =
                    exchange.received.len().saturating_sub(2).max(3).min(exchange.received.len());
                (
                    text!("the answer's CRC is wrong or missing"),
                    exchange.received[..length].to_vec(),
                )
            }
            _ => continue,
        };
        let expected = hex::spaced(&[&body[..], &frame::crc(&body)].concat());
        return Err(Stop::Defect(message, vec![frames(&exchange, Text::verbatim(expected))]));
    }
    Ok(text!("answers end in their CRC, low byte first"))
}

pub fn answer_address(probe: &mut Probe<'_>) -> Probed<Text> {
    for exchange in sample_exchanges(probe)? {
        if let Answer::Frame(frame) = &exchange.answer
            && frame.address != probe.line().address
        {
            let message = text!("the answer carries another address than the request");
            return Err(probe.defect_in(&exchange, message, &Expected::Exactly(frame.pdu.clone())));
        }
    }
    Ok(text!("answers carry the reader's address"))
}

pub fn tcp_header(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_tcp()?;
    for transaction in [0x1234, 0x0001, 0xFFFF, 0x0000] {
        let sent = frame::tcp(transaction, probe.line().address, &first_word());
        let mut exchange = probe.send_raw(sent.clone(), None)?;
        for _ in 1..ATTEMPTS {
            if !matches!(exchange.answer, Answer::Frame(_)) {
                exchange = probe.send_raw(sent.clone(), None)?;
            }
        }
        let surplus = probe.line().take_surplus()?;
        exchange.received.extend(&surplus);
        let message = match &exchange.answer {
            Answer::Frame(frame) if frame.flaw.is_some() => {
                text!("the header does not repeat the transaction number with protocol 0")
            }
            Answer::Frame(frame) if is_unasked(&surplus, frame) => continue,
            Answer::Silence | Answer::Unreachable(_) => {
                probe.require_life()?;
                text!("the reader did not answer")
            }
            _ => text!("the header's length is not that of the unit and the PDU"),
        };
        let pdu = exchange
            .received
            .get(TCP_HEADER + 1..)
            .filter(|pdu| !pdu.is_empty())
            .map(<[u8]>::to_vec);
        let expected =
            pdu.map_or(Expected::Beginning(vec![pdu::READ_HOLDING], 3), Expected::Exactly);
        return Err(probe.defect_in(&exchange, message, &expected));
    }
    Ok(text!("the header repeats the transaction number, and has the right protocol and length"))
}

/// Bytes after an answer that is whole are a serial server's, unless they are the answer's CRC.
fn is_unasked(surplus: &[u8], answer: &Frame) -> bool {
    let is_whole = pdu::dialect_of(&first_word(), &answer.pdu).is_some()
        || pdu::refusal(&first_word(), &answer.pdu).is_some();
    let crc = frame::crc(&[&[answer.address], &answer.pdu[..]].concat());
    surplus.is_empty() || (is_whole && !surplus.starts_with(&crc))
}

/// Firmware builds its exceptions apart from its answers, so each kind of refusal is looked at.
pub fn answer_form(probe: &mut Probe<'_>) -> Probed<Text> {
    let past_the_tag = pdu::short(pdu::READ_HOLDING, TAG_AREA_END - 1, 1);
    for request in [past_the_tag, pdu::short(pdu::READ_HOLDING, *RESERVED.start(), 1)] {
        let (first, second) = (probe.persist(&request)?, probe.persist(&request)?);
        probe.provocation.get_or_insert_with(|| first.clone());
        if let Answer::Frame(Frame {
            pdu: answer, flaw: None | Some(FrameFlaw::CrcHighFirst), ..
        }) = &second.answer
            && first.answer == second.answer
            && pdu::refusal(&request, answer).is_none()
            && pdu::dialect_of(&request, answer).is_none()
        {
            return Err(misfit(probe, &second));
        }
    }
    Ok(text!("a request that is refused gets an exception of the right form"))
}

/// The defect in a sound frame that is neither an answer to its request nor an exception (ruling M12).
pub fn misfit(probe: &mut Probe<'_>, exchange: &Exchange) -> Stop {
    let function_at = place_of_function(probe);
    let function = exchange.sent[function_at];
    let (message, code) = match &exchange.answer {
        Answer::Frame(Frame { pdu, .. }) if pdu.len() == 2 && pdu[0] == function => {
            (text!("an exception lacks the high bit in its function code"), Some(pdu[1]))
        }
        _ => (
            text!(
                "the answer is a sound frame, and neither fits the request nor is an exception to it"
            ),
            None,
        ),
    };
    probe.defect_in(exchange, message, &Expected::exception(&[function], code))
}

pub fn tcp_protocol(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_tcp()?;
    let address = probe.line().address;
    let mut sent = probe.line().frame(address, &first_word());
    sent[3] = 1;
    probe.expect_silence(sent, text!("a frame with protocol 1"))?;
    Ok(text!("a frame of another protocol is discarded"))
}

pub fn tcp_segments(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_tcp()?;
    let answer = probe.read(pdu::READ_HOLDING, 0, 1)?.1.pdu;
    for cut in [3, TCP_HEADER + 3] {
        let mut attempt = || -> Probed<Exchange> {
            probe.requests += 1;
            let line = probe.line();
            let sent = line.frame(line.address, &first_word());
            Ok(line.exchange_in_two(sent, cut, BETWEEN_SEGMENTS)?)
        };
        let mut exchange = attempt()?;
        for _ in 1..ATTEMPTS {
            if !exchange.is_answered_with(&answer) {
                exchange = attempt()?;
            }
        }
        if !exchange.is_answered_with(&answer) {
            let message = text!(
                "a request that arrived in two segments, cut after byte {cut}, was not served",
                cut
            );
            return Err(probe.defect_in(&exchange, message, &Expected::Exactly(answer)));
        }
    }
    Ok(text!("a request that arrives in two segments is served"))
}
