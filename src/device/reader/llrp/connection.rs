//! This module manages the connection to an LLRP reader: its greeting, requests and their responses, and the
//! messages that the reader sends by itself.

use std::time::Duration;

use super::responses::{Event, Refusal, parse_refusal};
use crate::base::text::text;
use crate::device::link::Wire;
use crate::device::llrp::kind::{self, attempt};
use crate::device::llrp::{Message, Writer};
use crate::device::reader::{ReaderError, Result};

/// How often connecting is tried. A reader needs a moment to notice that its last client has gone.
const TRIES_WHILE_BUSY: u32 = 5;
const WAIT_WHILE_BUSY: Duration = Duration::from_millis(500);
/// The size limit of the queued reports and events. The reports for a full tray need a few thousand bytes.
const MAX_QUEUED_BYTES: usize = 4 << 20;

pub struct Connection {
    pub wire: Wire,
    pub timeout: Duration,
    stream: Vec<u8>,
    last_id: u32,
    state: State,
    /// The reports and events that have not been handled yet, in order of arrival.
    queued: Vec<Message>,
    queued_bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// The link has been opened, and nothing has been read from it.
    New,
    Accepted,
    /// The connection is closed, or its messages can no longer be matched. A new connection is needed.
    Broken,
}

impl Connection {
    pub fn new(wire: Wire, timeout: Duration) -> Self {
        let (stream, queued) = Default::default();
        Self { wire, timeout, stream, last_id: 0, state: State::New, queued, queued_bytes: 0 }
    }

    pub fn now(&self) -> Duration {
        self.wire.clock().now()
    }

    /// Answers any keepalives that have arrived, and returns whether the connection is still open. The reader
    /// may have closed it because a keepalive was not answered in time.
    pub fn is_alive(&mut self) -> bool {
        let give_up = self.now() + self.timeout;
        while self.state == State::Accepted && self.now() < give_up {
            if !matches!(self.receive(Duration::ZERO), Ok(Some(_))) {
                break;
            }
        }
        self.state == State::Accepted
    }

    /// Connects, and waits for the reader to accept this client. Nothing is sent before that.
    pub fn open(&mut self) -> Result<()> {
        for _ in 0..TRIES_WHILE_BUSY {
            if std::mem::replace(&mut self.state, State::Broken) != State::New
                || self.wire.opening_error().is_some()
            {
                self.wire.reconnect()?;
            }
            self.stream.clear();
            match self.greeting()? {
                attempt::ACCEPTED => {
                    self.state = State::Accepted;
                    return Ok(());
                }
                attempt::READER_CONNECTED_ELSEWHERE | attempt::ANOTHER_CLIENT => {
                    self.wire.clock().sleep(WAIT_WHILE_BUSY)
                }
                status => {
                    return Err(ReaderError::Rig(text!(
                        "the reader refused the connection (status {status}); switch it off and on",
                        status
                    )));
                }
            }
        }
        Err(ReaderError::Rig(text!(
            "another program is connected to the reader, which accepts only one connection; close that program"
        )))
    }

    fn greeting(&mut self) -> Result<u16> {
        let deadline = self.now() + self.timeout;
        while let Some(message) = self.next_message(deadline)? {
            if let Some(Event::Connection(status)) = Event::parse(&message) {
                return Ok(status);
            }
        }
        Err(ReaderError::no_answer())
    }

    pub fn abandon(&mut self, why: ReaderError) -> ReaderError {
        self.state = State::Broken;
        why
    }

    fn connection_lost(&mut self, cause: std::io::Error) -> ReaderError {
        self.abandon(ReaderError::Line(text!(
            "the connection to the reader was lost ({cause}); check its network cable and power",
            cause
        )))
    }

    pub fn send(&mut self, kind: u16, body: Writer) -> Result<u32> {
        self.last_id = self.last_id.wrapping_add(1).max(1);
        self.send_message(&Message::new(kind, self.last_id, body)).map(|()| self.last_id)
    }

    fn send_message(&mut self, message: &Message) -> Result<()> {
        self.wire.send(&message.bytes()).map(drop).map_err(|cause| self.connection_lost(cause))
    }

    /// Sends a request and waits for its response. The outer error is a failure of the link. The inner error
    /// is the reader's refusal.
    pub fn request(
        &mut self,
        kind: u16,
        body: Writer,
    ) -> Result<std::result::Result<Message, Refusal>> {
        let id = self.send(kind, body)?;
        let deadline = self.now() + self.timeout;
        while let Some(message) = self.receive(deadline)? {
            // A reader that could not parse the request may not know its id.
            let is_an_error = message.kind == kind::ERROR_MESSAGE && [id, 0].contains(&message.id);
            if is_an_error || (message.kind, message.id) == (kind::response_to(kind), id) {
                let damaged = ReaderError::damaged_answer(&message.bytes());
                let refusal =
                    parse_refusal(&message).filter(|refusal| refusal.is_some() || !is_an_error);
                return Ok(refusal.ok_or_else(|| self.abandon(damaged))?.map_or(Ok(message), Err));
            }
            if self.now() > deadline {
                break;
            }
        }
        Err(self.abandon(ReaderError::no_answer()))
    }

    /// Sends a request that a working reader never refuses. A refusal is a rig fault.
    pub fn require(&mut self, kind: u16, body: Writer) -> Result<Message> {
        self.request(kind, body)?.map_err(|refusal| refusal.to_error(kind))
    }

    /// Waits for one message and returns it. A report or an event is also queued.
    pub fn receive(&mut self, deadline: Duration) -> Result<Option<Message>> {
        let Some(message) = self.next_message(deadline)? else { return Ok(None) };
        match message.kind {
            kind::KEEPALIVE => {
                self.send_message(&Message::new(kind::KEEPALIVE_ACK, message.id, Writer::new()))?
            }
            _ if Event::parse(&message) == Some(Event::Closing) => {
                return Err(self.abandon(ReaderError::Line(text!(
                    "the reader closed the connection; check whether it has restarted"
                ))));
            }
            kind::RO_ACCESS_REPORT | kind::READER_EVENT_NOTIFICATION => {
                self.queued_bytes += size_of::<Message>() + message.body.len();
                if self.queued_bytes > MAX_QUEUED_BYTES {
                    self.take_queued();
                    return Err(self.abandon(ReaderError::Line(text!("data keeps arriving from the reader without a request; check its wiring, and that it is not set to scan continuously"))));
                }
                self.queued.push(message.clone());
            }
            _ => {}
        }
        Ok(Some(message))
    }

    pub fn take_queued(&mut self) -> Vec<Message> {
        self.queued_bytes = 0;
        std::mem::take(&mut self.queued)
    }

    fn next_message(&mut self, deadline: Duration) -> Result<Option<Message>> {
        let give_up = self.now().max(deadline) + self.timeout;
        loop {
            match Message::take(&mut self.stream) {
                Ok(None) => {}
                Ok(message) => return Ok(message),
                Err(_) => return Err(self.abandon(ReaderError::damaged_answer(&self.stream))),
            }
            let has_received = self
                .wire
                .receive(&mut self.stream, deadline)
                .map_err(|cause| self.connection_lost(cause))?;
            if !has_received || self.now() > give_up {
                return Ok(None);
            }
        }
    }
}
