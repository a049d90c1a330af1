//! This module simulates an Annex D reader. This file handles its framing, addressing and timing.

mod functions;
mod profiled;
mod registers;
mod tag_memory;

use std::time::Duration;

use self::registers::Registers;
use super::cable::{Device, ErrorReason, Reply};
use super::fault::{Fault, Faults};
use super::rf_field::SharedRfField;
use crate::base::sync::lock;
use crate::base::uid::Uid;
use crate::device::link::LineSettings;
use crate::device::modbus::frame::{self, Frame, TCP_HEADER};
use crate::device::modbus::registers::{BROADCAST, TAG_AREA_END};
use crate::device::modbus::{Dialect, Framing, RegisterMap, pdu};
use crate::device::reader::modbus::Profile;

/// The result of a request: its answer, or an exception code.
type RequestResult<T> = Result<T, u8>;

const FIRMWARE_TIME: Duration = Duration::from_micros(400);

/// The reader's variant and its settings.
#[derive(Debug, Clone, Copy)]
pub struct Model {
    pub framing: Framing,
    pub dialect: Dialect,
    pub map: RegisterMap,
    pub address: u8,
    pub settings: Option<LineSettings>,
    pub profile: Option<Profile>,
}

pub struct AnnexD {
    model: Model,
    faults: Faults,
    field: SharedRfField,
    registers: Registers,
    /// The time that the current request spends waiting, in addition to its time on the air.
    waited: Duration,
    /// Received bytes that do not form a frame yet.
    pending: Vec<u8>,
    after_bad_frame: bool,
    /// The reader's restart count at the time when it hung. It stays hung until that count changes.
    restarts_when_hung: Option<u32>,
    /// The function and count of the last request, and how many requests in a row had them.
    repeated_requests: (Option<(u8, u16)>, u32),
    /// The UID and the memory of the last tag, if the reader has a cache.
    cache: Option<(Uid, Vec<u8>)>,
}

impl AnnexD {
    pub fn new(model: Model, faults: Faults, field: SharedRfField) -> Self {
        Self {
            model,
            faults,
            field,
            registers: Registers::default(),
            waited: Duration::ZERO,
            pending: Vec::new(),
            after_bad_frame: false,
            restarts_when_hung: None,
            repeated_requests: (None, 0),
            cache: None,
        }
    }

    fn has(&self, fault: Fault) -> bool {
        self.faults.has(fault)
    }

    fn hang_if(&mut self, fault: Fault) -> bool {
        if self.has(fault) {
            self.restarts_when_hung = Some(lock(&self.field).restarts);
        }
        self.has(fault)
    }

    /// Returns the address and the PDU of a complete, valid request.
    fn parse_request(&self, bytes: &[u8]) -> Option<Frame> {
        match self.model.framing {
            Framing::Rtu => valid_frame(bytes).filter(|frame| frame.address == self.model.address),
            Framing::Tcp => (frame::tcp_length(bytes) == Some(bytes.len())
                && bytes[2..4] == [0, 0])
            .then(|| Frame {
                address: bytes[TCP_HEADER],
                pdu: bytes[TCP_HEADER + 1..].to_vec(),
                flaw: None,
            }),
        }
    }

    fn handle_rtu(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        let earlier = std::mem::take(&mut self.pending);
        let joined =
            || valid_frame(&[&earlier, bytes].concat()).filter(|_| self.has(Fault::JoinsCutFrames));
        let (address, request) = match (valid_frame(bytes).or_else(joined), bytes) {
            (Some(frame), _) => (frame.address, frame.pdu),
            (None, [address, request @ .., _, _])
                if self.has(Fault::IgnoresCrc) && request.len() > 4 =>
            {
                (*address, request.to_vec())
            }
            (None, &[address, function, ..])
                if self.has(Fault::ReportsBadCrc) && bytes.len() > 7 =>
            {
                return Some(frame::rtu(
                    address,
                    &[function | pdu::EXCEPTION, pdu::exception::FAILURE],
                ));
            }
            _ => {
                self.hang_if(Fault::HangsOnBadCrc);
                (self.pending, self.after_bad_frame) = (bytes.to_vec(), true);
                return None;
            }
        };
        if std::mem::take(&mut self.after_bad_frame) && self.has(Fault::DeafAfterBadFrame) {
            return None;
        }
        let (obeys, answers) = match address {
            _ if address == self.model.address => (true, true),
            BROADCAST => (!self.has(Fault::IgnoresBroadcast), self.has(Fault::AnswersBroadcast)),
            _ if self.has(Fault::AnswersAnyAddress) => (true, true),
            _ => (self.has(Fault::ObeysAnyAddress), false),
        };
        let answer = obeys.then(|| self.serve(&request))?.filter(|_| answers)?;
        let moved = self.has(Fault::AnswersFromNewAddress) && address != BROADCAST;
        Some(self.frame_rtu(if moved { self.model.address } else { address }, &answer))
    }

    fn frame_rtu(&self, address: u8, answer: &[u8]) -> Vec<u8> {
        let mut bytes =
            frame::rtu(if self.has(Fault::WrongReplyAddress) { 1 } else { address }, answer);
        let crc = bytes.len() - 2..;
        if self.has(Fault::CrcHighFirst) {
            bytes[crc].reverse();
        } else if self.has(Fault::WrongCrc) {
            bytes[crc].copy_from_slice(&frame::crc(answer));
        }
        bytes
    }

    fn handle_tcp(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        if self.has(Fault::NoReassembly) {
            self.pending.clear();
        }
        self.pending.extend_from_slice(bytes);
        let mut answers = Vec::new();
        while self.pending.len() >= TCP_HEADER {
            let Some(length) = frame::tcp_length(&self.pending) else {
                self.pending.clear();
                break;
            };
            if length > self.pending.len() {
                break;
            }
            let request: Vec<u8> = self.pending.drain(..length).collect();
            answers.extend(self.answer_tcp(&request).unwrap_or_default());
        }
        Some(answers)
    }

    fn answer_tcp(&mut self, frame: &[u8]) -> Option<Vec<u8>> {
        let (&[high, low, protocol @ .., _, _, unit], request) = frame.split_first_chunk::<7>()?;
        if protocol != [0, 0] && !self.has(Fault::AnyProtocol) {
            return None;
        }
        let transaction = if self.has(Fault::FixedTransaction) {
            0
        } else if self.has(Fault::ShortTransaction) {
            low.into()
        } else {
            u16::from_be_bytes([high, low])
        };
        let mut answer = frame::tcp(transaction, unit, &self.serve(request)?);
        answer[5] -= u8::from(self.has(Fault::LengthWithoutUnit));
        Some(answer)
    }

    fn serve(&mut self, request: &[u8]) -> Option<Vec<u8>> {
        let kind = pdu::head(request).map(|(function, _, count)| (function, count));
        self.repeated_requests =
            (kind, if kind == self.repeated_requests.0 { self.repeated_requests.1 + 1 } else { 1 });
        if self.has(Fault::DropsWhenBusy) && self.repeated_requests.1.is_multiple_of(20) {
            return None;
        }
        let function = *request.first()?;
        let served = match self.model.profile {
            Some(profile) => self.execute_profiled(profile, request).map(Some),
            None => self.execute(request),
        };
        let mark = if self.has(Fault::PlainExceptions) { 0 } else { pdu::EXCEPTION };
        served.unwrap_or_else(|code| Some(vec![function | mark, code]))
    }
}

fn valid_frame(bytes: &[u8]) -> Option<Frame> {
    Frame::from_rtu(bytes).filter(|frame| frame.flaw.is_none())
}

impl Device for AnnexD {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        if self.restarts_when_hung.is_some()
            && self.restarts_when_hung == Some(lock(&self.field).restarts)
        {
            return None;
        }
        let (answer, gap) = match self.model.framing {
            Framing::Rtu => (self.handle_rtu(bytes), frame::gap(self.model.settings)),
            Framing::Tcp => (self.handle_tcp(bytes), Duration::ZERO),
        };
        let work = std::mem::take(&mut self.waited) + lock(&self.field).take_time();
        Some(Reply { bytes: answer?, after: gap + FIRMWARE_TIME + work })
    }

    fn is_complete_request(&self, bytes: &[u8]) -> bool {
        let expected = match *bytes {
            [_, pdu::WRITE_BITS | pdu::WRITE_WORDS, _, _, _, _, count, ..] => {
                9 + usize::from(count)
            }
            _ => 8,
        };
        self.model.framing == Framing::Tcp
            || (bytes.len() == expected && valid_frame(bytes).is_some())
    }

    fn settings(&self) -> Option<LineSettings> {
        self.model.settings
    }

    fn reset_connection(&mut self) {
        self.pending.clear();
    }

    fn error_answer(&self, bytes: &[u8], why: ErrorReason) -> Option<Vec<u8>> {
        let code = match why {
            ErrorReason::GatewayHasNoPath => pdu::exception::GATEWAY_HAS_NO_PATH,
            ErrorReason::GatewayGotNoAnswer => pdu::exception::GATEWAY_GOT_NO_ANSWER,
            ErrorReason::Busy => pdu::exception::BUSY,
            ErrorReason::Unexplained => return None,
        };
        let request = self.parse_request(bytes)?;
        let answer = [request.pdu[0] | pdu::EXCEPTION, code];
        Some(match self.model.framing {
            Framing::Rtu => self.frame_rtu(request.address, &answer),
            Framing::Tcp => {
                frame::tcp(u16::from_be_bytes([bytes[0], bytes[1]]), request.address, &answer)
            }
        })
    }

    fn is_a_write(&self, bytes: &[u8]) -> bool {
        let head = self.parse_request(bytes).and_then(|request| pdu::head(&request.pdu));
        matches!(head, Some((pdu::WRITE_WORD | pdu::WRITE_WORDS, ..TAG_AREA_END, _)))
    }
}
