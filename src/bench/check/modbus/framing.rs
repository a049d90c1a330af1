//! These checks test the framing of answers: the CRC and the address on a serial line, and the header on
//! TCP.

use std::time::Duration;

use super::tester::{
    CheckExit, Expected, MAX_ATTEMPTS, ReaderTester, TesterResult, frames, read_first_word,
};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::bench::CheckError;
use crate::device::modbus::frame::{self, Frame, FrameFlaw, TCP_HEADER};
use crate::device::modbus::registers::{RESERVED, TAG_AREA_END};
use crate::device::modbus::{Answer, Exchange, Framing, pdu};
use crate::device::reader::ReaderError;

const SEGMENT_PAUSE: Duration = Duration::from_millis(30);

/// Returns the offset of the function code in a frame.
fn function_offset(tester: &mut ReaderTester<'_>) -> usize {
    if tester.line().framing == Framing::Tcp { TCP_HEADER + 1 } else { 1 }
}

/// Checks that the reader answers. Bytes that do not even begin like an answer are a rig error, because
/// they may be noise or a wrong baud rate.
pub fn contact(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let exchange = tester.send_with_retries(&read_first_word())?;
    let function_at = function_offset(tester);
    let function = exchange.received.get(function_at).map(|byte| byte & !pdu::EXCEPTION);
    let has_own_address = exchange.received.get(function_at - 1) == Some(&tester.line().address);
    match exchange.answer {
        Answer::Frame(_) => {}
        Answer::Garbled if has_own_address && function == Some(pdu::READ_HOLDING) => {}
        Answer::Garbled => {
            return Err(CheckError::from(ReaderError::damaged_answer(&exchange.received)).into());
        }
        Answer::Unreachable(code) => {
            return Err(CheckError::from(ReaderError::unreachable(code)).into());
        }
        Answer::Silence => return Err(CheckError::from(ReaderError::no_answer()).into()),
    }
    tester.line().forget_unanswered_request();
    Ok(text!("the reader answers"))
}

/// Makes one read that succeeds and one that is refused. Firmware often builds the two kinds of answer in
/// different code.
fn sample_exchanges(tester: &mut ReaderTester<'_>) -> TesterResult<[Exchange; 2]> {
    let mut exchange = |request: &[u8]| {
        let exchange = tester.send_with_retries(request);
        tester.line().forget_unanswered_request();
        exchange
    };
    let (accepted, refused) = (
        exchange(&read_first_word())?,
        exchange(&pdu::short(pdu::READ_HOLDING, *RESERVED.start(), 1))?,
    );
    tester.bad_request = Some(refused.clone()).filter(|refused| refused.answer == Answer::Silence);
    Ok([accepted, refused])
}

pub fn crc(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    for exchange in sample_exchanges(tester)? {
        let (message, body) = match &exchange.answer {
            Answer::Frame(frame) if frame.flaw == Some(FrameFlaw::CrcHighFirst) => (
                text!("the CRC is sent high byte first"),
                [&[frame.address], &frame.pdu[..]].concat(),
            ),
            Answer::Garbled => {
                // The shortest valid frame has three bytes before its CRC.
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
        return Err(CheckExit::Defect(message, vec![frames(&exchange, Text::verbatim(expected))]));
    }
    Ok(text!("answers end in their CRC, low byte first"))
}

pub fn answer_address(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for exchange in sample_exchanges(tester)? {
        if let Answer::Frame(frame) = &exchange.answer
            && frame.address != tester.line().address
        {
            let message = text!("the answer has a different address from the request");
            return Err(tester.defect_in(
                &exchange,
                message,
                &Expected::Exactly(frame.pdu.clone()),
            ));
        }
    }
    Ok(text!("answers carry the reader's address"))
}

pub fn tcp_header(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_tcp()?;
    for transaction in [0x1234, 0x0001, 0xFFFF, 0x0000] {
        let sent = frame::tcp(transaction, tester.line().address, &read_first_word());
        let mut exchange = tester.send_raw(sent.clone(), None)?;
        for _ in 1..MAX_ATTEMPTS {
            if !matches!(exchange.answer, Answer::Frame(_)) {
                exchange = tester.send_raw(sent.clone(), None)?;
            }
        }
        let surplus = tester.line().take_surplus()?;
        exchange.received.extend(&surplus);
        let message = match &exchange.answer {
            Answer::Frame(frame) if frame.flaw.is_some() => {
                text!("the header does not repeat the transaction number with protocol 0")
            }
            Answer::Frame(frame) if can_ignore_surplus(&surplus, frame) => continue,
            Answer::Silence | Answer::Unreachable(_) => {
                tester.require_reader_answers()?;
                text!("the reader did not answer")
            }
            _ => text!(
                "the length in the header is not the length of the unit identifier and the PDU"
            ),
        };
        let pdu = exchange
            .received
            .get(TCP_HEADER + 1..)
            .filter(|pdu| !pdu.is_empty())
            .map(<[u8]>::to_vec);
        let expected =
            pdu.map_or(Expected::StartsWith(vec![pdu::READ_HOLDING], 3), Expected::Exactly);
        return Err(tester.defect_in(&exchange, message, &expected));
    }
    Ok(text!("the header repeats the transaction number, and has the right protocol and length"))
}

/// Whether the bytes after an answer, if any, can be ignored. Extra bytes after a complete answer come from
/// a serial server and not from the reader, unless they are the answer's CRC.
fn can_ignore_surplus(surplus: &[u8], answer: &Frame) -> bool {
    let is_complete = pdu::dialect_of(&read_first_word(), &answer.pdu).is_some()
        || pdu::refusal(&read_first_word(), &answer.pdu).is_some();
    let crc = frame::crc(&[&[answer.address], &answer.pdu[..]].concat());
    surplus.is_empty() || (is_complete && !surplus.starts_with(&crc))
}

/// Checks the form of exceptions. Firmware builds them separately from normal answers, so each kind of
/// refusal is tried.
pub fn answer_form(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let past_the_tag = pdu::short(pdu::READ_HOLDING, TAG_AREA_END - 1, 1);
    for request in [past_the_tag, pdu::short(pdu::READ_HOLDING, *RESERVED.start(), 1)] {
        let (first, second) =
            (tester.send_with_retries(&request)?, tester.send_with_retries(&request)?);
        tester.bad_request.get_or_insert_with(|| first.clone());
        if let Answer::Frame(Frame {
            pdu: answer, flaw: None | Some(FrameFlaw::CrcHighFirst), ..
        }) = &second.answer
            && first.answer == second.answer
            && pdu::refusal(&request, answer).is_none()
            && pdu::dialect_of(&request, answer).is_none()
        {
            return Err(malformed_answer_defect(tester, &second));
        }
    }
    Ok(text!("a request that is refused gets an exception of the right form"))
}

/// Makes the defect for a valid frame that is neither an answer to its request nor an exception (ruling
/// M12).
pub fn malformed_answer_defect(tester: &mut ReaderTester<'_>, exchange: &Exchange) -> CheckExit {
    let function_at = function_offset(tester);
    let function = exchange.sent[function_at];
    let (message, code) = match &exchange.answer {
        Answer::Frame(Frame { pdu, .. }) if pdu.len() == 2 && pdu[0] == function => (
            text!("an exception does not have the high bit set in its function code"),
            Some(pdu[1]),
        ),
        _ => (
            text!(
                "the answer is a valid frame, but it does not match the request and is not an exception"
            ),
            None,
        ),
    };
    tester.defect_in(exchange, message, &Expected::exception(&[function], code))
}

pub fn tcp_protocol(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_tcp()?;
    let address = tester.line().address;
    let mut sent = tester.line().frame(address, &read_first_word());
    sent[3] = 1;
    tester.expect_silence(sent, text!("a frame with protocol 1"))?;
    Ok(text!("a frame of another protocol is discarded"))
}

pub fn tcp_segments(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_tcp()?;
    let answer = tester.read(pdu::READ_HOLDING, 0, 1)?.1.pdu;
    for cut in [3, TCP_HEADER + 3] {
        let mut attempt = || -> TesterResult<Exchange> {
            tester.requests += 1;
            let line = tester.line();
            let sent = line.frame(line.address, &read_first_word());
            Ok(line.exchange_in_two(sent, cut, SEGMENT_PAUSE)?)
        };
        let mut exchange = attempt()?;
        for _ in 1..MAX_ATTEMPTS {
            if !exchange.is_answered_with(&answer) {
                exchange = attempt()?;
            }
        }
        if !exchange.is_answered_with(&answer) {
            let message = text!(
                "a request that arrived in two segments, split after byte {cut}, was not answered correctly",
                cut
            );
            return Err(tester.defect_in(&exchange, message, &Expected::Exactly(answer)));
        }
    }
    Ok(text!("a request that arrives in two segments is answered correctly"))
}
