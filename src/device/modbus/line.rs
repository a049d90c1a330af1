//! A master's line layer: framing, gaps, echo, and keeping requests and answers in step.
//!
//! It sends any bytes and reports what came back without judging it, so that both the driver and
//! the conformance checks can stand on it.

use std::io;
use std::time::Duration;

use super::frame::{self, Frame, Framing};
use super::pdu::exception::{ACKNOWLEDGE, BUSY, GATEWAY_GOT_NO_ANSWER, GATEWAY_HAS_NO_PATH};
use super::rtu_scan::{Shapes, after_echo, any_frame};
use super::{Dialect, pdu, tcp_scan};
use crate::device::link::Wire;

/// More than this without an answer in it is noise.
const MOST_BYTES: usize = 1024;
/// Longer than any pause that a USB adapter puts inside a frame.
const SETTLE: Duration = Duration::from_millis(50);
const WAIT_WHILE_BUSY: Duration = Duration::from_millis(20);

pub struct Line {
    pub wire: Wire,
    pub framing: Framing,
    pub address: u8,
    pub timeout: Duration,
    /// Learnt from the first read, unless the rig pins them.
    pub dialect: Option<Dialect>,
    pub echo: Option<bool>,
    /// Bytes skipped around answers so far.
    pub stray_bytes: usize,
    /// How the reader says that it has no tag. Some use a code that otherwise means busy, or a gateway.
    pub no_tag_exception: u8,
    transaction: u16,
    /// The request that may yet be answered, late.
    unanswered: Option<Vec<u8>>,
    /// TCP bytes that arrived behind the last answer.
    backlog: Vec<u8>,
}

#[derive(Debug, Clone)]
pub struct Exchange {
    pub sent: Vec<u8>,
    /// Without the echo.
    pub received: Vec<u8>,
    pub answer: Answer,
    /// From the first byte sent to the last received.
    pub elapsed: Duration,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Answer {
    Frame(Frame),
    Silence,
    /// Bytes that make no frame.
    Garbled,
    /// A gateway's word that the reader is silent, with its exception code (ruling M8).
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

    /// The next request's frame.
    pub fn frame(&mut self, address: u8, request: &[u8]) -> Vec<u8> {
        match self.framing {
            Framing::Rtu => frame::rtu(address, request),
            Framing::Tcp => {
                self.transaction = self.transaction.wrapping_add(1);
                frame::tcp(self.transaction, address, request)
            }
        }
    }

    /// Sends a request to the reader and waits for its answer, asking again while it says that it
    /// is busy (ruling M8). An error is a broken link.
    pub fn request(&mut self, request: &[u8]) -> io::Result<Exchange> {
        let (mut exchange, mut waited) = (self.request_once(request)?, Duration::ZERO);
        while matches!(self.exception_in(&exchange), Some(ACKNOWLEDGE | BUSY))
            && waited < self.timeout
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

    /// The code of an exception, unless it is the one that means no tag.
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
        let exchange = self.exchange(sent, self.timeout)?;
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

    /// Forgets an unanswered request that no reader can have heard, or that has had its time.
    pub fn start_afresh(&mut self) {
        self.unanswered = None;
    }

    /// RTU has no transaction number, so a late answer would pass for the next one. A read whose
    /// answer can be taken for neither flushes it out. Returns that read if it fails too.
    fn resynchronise(&mut self, next: &[u8]) -> io::Result<Option<Exchange>> {
        let Some(late) = self.unanswered.clone().filter(|_| self.framing == Framing::Rtu) else {
            return Ok(None);
        };
        let counts = [late.as_slice(), next].map(|request| pdu::head(request).map(|head| head.2));
        let words = (1..3).find(|&words| !counts.contains(&Some(words))).unwrap_or(3);
        self.wire.await_silence(SETTLE)?;
        let marker = frame::rtu(self.address, &pdu::short(pdu::READ_HOLDING, 0, words));
        let exchange = self.exchange(marker, self.timeout)?;
        let Answer::Frame(frame) = &exchange.answer else { return Ok(Some(exchange)) };
        self.unanswered = None;
        // An exception does not show which request it answers: the marker's may be on its way.
        let marked = pdu::dialect_of(&exchange.sent[1..6], &frame.pdu).is_some();
        if !marked {
            self.wire.receive(&mut Vec::new(), self.wire.clock().now() + self.timeout)?;
        }
        self.wire.await_silence(SETTLE)?;
        Ok(None)
    }

    /// Sends any bytes as one frame, and listens for up to `patience`.
    pub fn exchange(&mut self, sent: Vec<u8>, patience: Duration) -> io::Result<Exchange> {
        let exchange = self.exchange_from(sent, 0, patience)?;
        match exchange.answer {
            Answer::Silence | Answer::Garbled if self.wire.needs_sending_again() => {
                self.exchange_from(exchange.sent, 0, patience)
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
        // Both must go down one connection, so see first whether this one is closing.
        self.take_surplus()?;
        self.wire.send(&sent[..cut])?;
        self.wire.clock().sleep(pause);
        self.exchange_from(sent, cut, self.timeout)
    }

    /// TCP bytes beyond the length that the last answer's header gave.
    pub fn take_surplus(&mut self) -> io::Result<Vec<u8>> {
        self.wire.receive(&mut self.backlog, self.wire.clock().now() + SETTLE)?;
        Ok(std::mem::take(&mut self.backlog))
    }

    fn exchange_from(
        &mut self,
        sent: Vec<u8>,
        unsent: usize,
        patience: Duration,
    ) -> io::Result<Exchange> {
        let mut exchange = Exchange {
            sent,
            received: Vec::new(),
            answer: Answer::Silence,
            elapsed: Duration::ZERO,
        };
        match self.framing {
            Framing::Rtu => self.exchange_rtu(&mut exchange, patience)?,
            Framing::Tcp => self.exchange_tcp(&mut exchange, unsent, patience)?,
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

    fn exchange_rtu(&mut self, exchange: &mut Exchange, patience: Duration) -> io::Result<()> {
        if !self.wire.await_silence(frame::gap(self.wire.settings()))? {
            exchange.answer = Answer::Garbled;
            return Ok(());
        }
        let sent = &exchange.sent;
        let address = sent.first().copied().unwrap_or_default();
        let request = sent.get(1..sent.len().saturating_sub(2)).unwrap_or_default();
        let shapes = Shapes::of_answers(address, request, self.dialect);
        // The answer to a single write equals its request, so only other requests show an echo.
        let shows_echo = !matches!(request, [pdu::WRITE_BIT | pdu::WRITE_WORD, ..]);

        let began = self.wire.send(sent)?;
        let due = began + self.wire.time_for(sent.len() + shapes.longest()) + patience;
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
            let heard = start.map_or(&[][..], |start| &bytes[start..]);
            if let Some((frame, place)) = shapes.find(heard, more_may_come) {
                self.stray_bytes += heard.len() - place.len();
                if shows_echo {
                    self.echo.get_or_insert(false);
                }
                break (start, Some(frame));
            }
            if !more_may_come {
                break (start, any_frame(heard));
            }
            // A malformed answer is over when the line goes quiet. Another device's frame, or a
            // late one of ours, does not stop the wait.
            let finished = self.unanswered.is_none()
                && Frame::from_rtu(heard).is_some_and(|frame| frame.address == address);

            let deadline =
                if finished { due.min(self.wire.last_received() + 4 * SETTLE) } else { due };
            more_may_come = self.wire.receive(&mut bytes, deadline)?
                && bytes.len() < MOST_BYTES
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
        unsent: usize,
        patience: Duration,
    ) -> io::Result<()> {
        self.stray_bytes += self.backlog.drain(..).len();
        let began = self.wire.send(&exchange.sent[unsent..])?;
        let mut found = None;
        while found.is_none()
            && self.backlog.len() <= MOST_BYTES
            && self.wire.receive(&mut self.backlog, began + patience)?
        {
            found = tcp_scan::answer_in(&self.backlog, &exchange.sent);
        }
        exchange.elapsed = self.wire.last_received().saturating_sub(began);
        // Whatever is still on its way would put the stream out of step.
        if found.is_none() && !self.wire.needs_sending_again() {
            found = tcp_scan::nearest_in(&self.backlog, &exchange.sent);
            self.wire.hang_up();
        }
        let Some((frame, place)) = found else {
            exchange.received = self.backlog.split_off(0);
            return Ok(());
        };
        self.stray_bytes += place.start;
        exchange.received = self.backlog.drain(..place.end).skip(place.start).collect();
        exchange.answer = Answer::Frame(frame);
        Ok(())
    }
}
