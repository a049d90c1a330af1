//! This module is the line layer of a Modbus master. It handles framing, gaps and echo, and matches answers
//! to requests.
//!
//! It sends any bytes, and reports what came back without judging it. Both the driver and the conformance
//! checks can therefore use it.

use std::io;
use std::time::Duration;

use super::frame::{self, Frame, Framing};
use super::pdu::exception::{ACKNOWLEDGE, BUSY, GATEWAY_GOT_NO_ANSWER, GATEWAY_HAS_NO_PATH};
use super::rtu_scan::{ExpectedAnswers, after_echo, any_frame};
use super::{Dialect, pdu, tcp_scan};
use crate::device::link::Wire;

/// If this many bytes arrive and contain no answer, they are treated as noise.
const MAX_BYTES: usize = 1024;
/// A wait that is longer than any pause that a USB adapter puts inside a frame.
const SETTLE_TIME: Duration = Duration::from_millis(50);
const WAIT_WHILE_BUSY: Duration = Duration::from_millis(20);

pub struct Line {
    pub wire: Wire,
    pub framing: Framing,
    pub address: u8,
    pub timeout: Duration,
    /// The reader's dialect. It is learnt from the first read, unless the rig file sets it.
    pub dialect: Option<Dialect>,
    /// Whether the line echoes requests. It is learnt from the first read, unless the rig file sets it.
    pub echo: Option<bool>,
    /// The number of bytes that have been skipped before and after answers.
    pub stray_bytes: usize,
    /// The exception code by which the reader says that it has no tag. Some readers use a code that normally
    /// means "busy" or a gateway error.
    pub no_tag_exception: u8,
    transaction: u16,
    /// A request that got no answer in time. Its answer may still arrive.
    unanswered: Option<Vec<u8>>,
    /// TCP bytes that arrived after the last answer.
    backlog: Vec<u8>,
}

#[derive(Debug, Clone)]
pub struct Exchange {
    pub sent: Vec<u8>,
    /// The bytes received, without the echo of the request.
    pub received: Vec<u8>,
    pub answer: Answer,
    /// The time from the first byte sent to the last byte received.
    pub elapsed: Duration,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Answer {
    Frame(Frame),
    Silence,
    /// Bytes arrived, but they do not form a frame.
    Garbled,
    /// A gateway reports, with this exception code, that it cannot reach the reader (ruling M8).
    Unreachable(u8),
}

impl Exchange {
    pub fn is_answered_with(&self, pdu: &[u8]) -> bool {
        matches!(&self.answer, Answer::Frame(frame) if frame.pdu == pdu)
    }
}

impl Line {
    pub fn new(wire: Wire, framing: Framing, address: u8, timeout: Duration) -> Self {
        Self {
            wire,
            framing,
            address,
            timeout,
            dialect: None,
            echo: None,
            stray_bytes: 0,
            no_tag_exception: pdu::exception::FAILURE,
            transaction: 0,
            unanswered: None,
            backlog: Vec::new(),
        }
    }

    /// Builds the frame for the next request. On TCP this uses a new transaction number.
    pub fn frame(&mut self, address: u8, request: &[u8]) -> Vec<u8> {
        match self.framing {
            Framing::Rtu => frame::rtu(address, request),
            Framing::Tcp => {
                self.transaction = self.transaction.wrapping_add(1);
                frame::tcp(self.transaction, address, request)
            }
        }
    }

    /// Sends a request and waits for the answer. While the reader answers that it is busy, the request is
    /// repeated until the time-out (ruling M8). An error means that the link is broken.
    pub fn request(&mut self, request: &[u8]) -> io::Result<Exchange> {
        let (mut exchange, mut waited) = (self.request_once(request)?, Duration::ZERO);
        while matches!(self.exception_in(&exchange), Some(ACKNOWLEDGE | BUSY))
            && waited < self.wire.timeout(self.timeout)
        {
            let asked = self.wire.clock().now().saturating_sub(exchange.elapsed);
            self.wire.clock().sleep(WAIT_WHILE_BUSY);
            self.wire.count_as_paused(asked);
            waited += exchange.elapsed + WAIT_WHILE_BUSY;
            exchange = self.request_once(request)?;
        }
        exchange.elapsed += waited;
        Ok(exchange)
    }

    /// Returns the answer's exception code, unless it is the code that means "no tag".
    fn exception_in(&self, exchange: &Exchange) -> Option<u8> {
        let Answer::Frame(Frame { pdu, .. }) = &exchange.answer else { return None };
        let &[function, code] = &pdu[..] else { return None };
        (function & pdu::EXCEPTION != 0 && code != self.no_tag_exception).then_some(code)
    }

    fn request_once(&mut self, request: &[u8]) -> io::Result<Exchange> {
        if let Some(failed) = self.resynchronise(request)? {
            return Ok(failed);
        }
        let sent = self.frame(self.address, request);
        let exchange = self.exchange(sent, self.wire.timeout(self.timeout))?;
        match &exchange.answer {
            Answer::Frame(frame) if frame.address == self.address => {
                let reads_words =
                    matches!(request, [pdu::READ_HOLDING | pdu::READ_INPUT_WORDS, ..]);
                if self.dialect.is_none() && reads_words {
                    self.dialect = pdu::dialect_of(request, &frame.pdu);
                }
            }
            _ => self.unanswered = Some(request.to_vec()),
        }
        Ok(exchange)
    }

    /// Stops expecting a late answer. Use this if no reader can have received the request, or if enough time
    /// has passed.
    pub fn forget_unanswered_request(&mut self) {
        self.unanswered = None;
    }

    /// Flushes out a late answer, which would be mistaken for the next answer because RTU has no transaction
    /// number. It sends a marker read whose word count differs from those of the unanswered request and of
    /// `next`. If the marker gets no frame either, its exchange is returned.
    fn resynchronise(&mut self, next: &[u8]) -> io::Result<Option<Exchange>> {
        let Some(late) = self.unanswered.clone().filter(|_| self.framing == Framing::Rtu) else {
            return Ok(None);
        };
        let counts = [late.as_slice(), next].map(|request| pdu::head(request).map(|head| head.2));
        let words = (1..3).find(|&words| !counts.contains(&Some(words))).unwrap_or(3);
        self.wire.await_silence(SETTLE_TIME)?;
        let marker = frame::rtu(self.address, &pdu::short(pdu::READ_HOLDING, 0, words));
        let exchange = self.exchange(marker, self.wire.timeout(self.timeout))?;
        let Answer::Frame(frame) = &exchange.answer else { return Ok(Some(exchange)) };
        self.unanswered = None;
        // An exception does not show which request it answers, so the marker's answer may still come.
        let answers_marker = pdu::dialect_of(&exchange.sent[1..6], &frame.pdu).is_some();
        if !answers_marker {
            self.wire.receive(&mut Vec::new(), self.wire.clock().now() + self.timeout)?;
        }
        self.wire.await_silence(SETTLE_TIME)?;
        Ok(None)
    }

    /// Sends any bytes as one frame, and waits up to `timeout` for the answer.
    pub fn exchange(&mut self, sent: Vec<u8>, timeout: Duration) -> io::Result<Exchange> {
        let exchange = self.exchange_from(sent, 0, timeout)?;
        match exchange.answer {
            Answer::Silence | Answer::Garbled if self.wire.needs_sending_again() => {
                self.exchange_from(exchange.sent, 0, timeout)
            }
            _ => Ok(exchange),
        }
    }

    /// Sends a TCP frame in two segments.
    pub fn exchange_in_two(
        &mut self,
        sent: Vec<u8>,
        cut: usize,
        pause: Duration,
    ) -> io::Result<Exchange> {
        // Both segments must use the same connection, so check first whether it is closing.
        self.take_surplus()?;
        self.wire.send(&sent[..cut])?;
        self.wire.clock().sleep(pause);
        self.exchange_from(sent, cut, self.timeout)
    }

    /// Returns the TCP bytes that arrived beyond the length given in the last answer's header.
    pub fn take_surplus(&mut self) -> io::Result<Vec<u8>> {
        self.wire.receive(&mut self.backlog, self.wire.clock().now() + SETTLE_TIME)?;
        Ok(std::mem::take(&mut self.backlog))
    }

    fn exchange_from(
        &mut self,
        sent: Vec<u8>,
        send_from: usize,
        timeout: Duration,
    ) -> io::Result<Exchange> {
        let mut exchange = Exchange {
            sent,
            received: Vec::new(),
            answer: Answer::Silence,
            elapsed: Duration::ZERO,
        };
        match self.framing {
            Framing::Rtu => self.exchange_rtu(&mut exchange, timeout)?,
            Framing::Tcp => self.exchange_tcp(&mut exchange, send_from, timeout)?,
        }
        if let Some(code @ (GATEWAY_HAS_NO_PATH | GATEWAY_GOT_NO_ANSWER)) =
            self.exception_in(&exchange)
        {
            exchange.answer = Answer::Unreachable(code);
        }
        if exchange.answer == Answer::Silence && !exchange.received.is_empty() {
            exchange.answer = Answer::Garbled;
        }
        Ok(exchange)
    }

    fn exchange_rtu(&mut self, exchange: &mut Exchange, timeout: Duration) -> io::Result<()> {
        if !self.wire.await_silence(frame::gap(self.wire.settings()))? {
            exchange.answer = Answer::Garbled;
            return Ok(());
        }
        let sent = &exchange.sent;
        let address = sent.first().copied().unwrap_or_default();
        let request = sent.get(1..sent.len().saturating_sub(2)).unwrap_or_default();
        let expected = ExpectedAnswers::new(address, request, self.dialect);
        // The answer to a single write equals its request, so only other requests can reveal an echo.
        let shows_echo = !matches!(request, [pdu::WRITE_BIT | pdu::WRITE_WORD, ..]);

        let began = self.wire.send(sent)?;
        let due = began + self.wire.time_for(sent.len() + expected.longest()) + timeout;
        let mut bytes = Vec::new();
        let mut more_may_come = true;
        let (start, found) = loop {
            let echo_end = (self.echo != Some(false)).then(|| after_echo(&bytes, sent)).flatten();
            let start = match (self.echo, echo_end) {
                (Some(true), echoed) => echoed,
                (None, Some(end)) if shows_echo => {
                    self.echo = Some(true);
                    Some(end)
                }
                _ => Some(0),
            };
            let answer_bytes = start.map_or(&[][..], |start| &bytes[start..]);
            if let Some((frame, range)) = expected.find(answer_bytes, more_may_come) {
                self.stray_bytes += answer_bytes.len() - range.len();
                if shows_echo {
                    self.echo.get_or_insert(false);
                }
                break (start, Some(frame));
            }
            if !more_may_come {
                break (start, any_frame(answer_bytes));
            }
            // A malformed answer is complete when the line goes quiet. A frame from another device, or a late
            // answer to an earlier request, does not end the wait.
            let finished = self.unanswered.is_none()
                && Frame::from_rtu(answer_bytes).is_some_and(|frame| frame.address == address);

            let deadline =
                if finished { due.min(self.wire.last_received() + 4 * SETTLE_TIME) } else { due };
            more_may_come = self.wire.receive(&mut bytes, deadline)?
                && bytes.len() < MAX_BYTES
                && self.wire.last_received() < due;
        };
        bytes.drain(..start.unwrap_or(0));
        exchange.received = bytes;
        exchange.elapsed = self.wire.last_received().saturating_sub(began);
        exchange.answer = found.map_or(Answer::Silence, Answer::Frame);
        Ok(())
    }

    fn exchange_tcp(
        &mut self,
        exchange: &mut Exchange,
        send_from: usize,
        timeout: Duration,
    ) -> io::Result<()> {
        self.stray_bytes += self.backlog.drain(..).len();
        let began = self.wire.send(&exchange.sent[send_from..])?;
        let mut found = None;
        while found.is_none()
            && self.backlog.len() <= MAX_BYTES
            && self.wire.receive(&mut self.backlog, began + timeout)?
        {
            found = tcp_scan::find_answer(&self.backlog, &exchange.sent);
        }
        exchange.elapsed = self.wire.last_received().saturating_sub(began);
        // Close the connection, because bytes that arrive later would be mixed with the next answer.
        if found.is_none() && !self.wire.needs_sending_again() {
            found = tcp_scan::find_closest_answer(&self.backlog, &exchange.sent);
            self.wire.hang_up();
        }
        let Some((frame, range)) = found else {
            exchange.received = self.backlog.split_off(0);
            return Ok(());
        };
        self.stray_bytes += range.start;
        exchange.received = self.backlog.drain(..range.end).skip(range.start).collect();
        exchange.answer = Answer::Frame(frame);
        Ok(())
    }
}
