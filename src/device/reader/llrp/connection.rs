//! One client's conversation with a reader: the greeting, requests and their responses, and what
//! the reader says unasked.

use std::time::Duration;

use super::heard::{Event, Refusal, refusal_in};
use crate::base::text::text;
use crate::device::link::Wire;
use crate::device::llrp::kind::{self, attempt};
use crate::device::llrp::{Message, Writer};
use crate::device::reader::{ReaderError, Result};

/// A reader takes a moment to notice that its last client has gone.
const TRIES_WHILE_BUSY: u32 = 5;
const WAIT_WHILE_BUSY: Duration = Duration::from_millis(500);
/// In bytes. A full tray's reports come to a few thousand.
const MOST_UNASKED: usize = 4 << 20;

pub struct Connection {
    pub wire: Wire,
    pub timeout: Duration,
    stream: Vec<u8>,
    last_id: u32,
    state: State,
    /// Reports and events, in the order in which they came.
    unasked: Vec<Message>,
    unasked_bytes: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    /// The link has been opened, and nothing has been read from it.
    New,
    Accepted,
    /// Closed, or out of step. Only a new connection helps.
    Broken,
}

impl Connection {
    pub fn new(wire: Wire, timeout: Duration) -> Self {
        let (stream, unasked) = Default::default();
        Self { wire, timeout, stream, last_id: 0, state: State::New, unasked, unasked_bytes: 0 }
    }

    pub fn now(&self) -> Duration {
        self.wire.clock().now()
    }

    /// Answers the keepalives that have come meanwhile. The reader may have tired of waiting for that.
    pub fn is_alive(&mut self) -> bool {
        let give_up = self.now() + self.timeout;
        while self.state == State::Accepted && self.now() < give_up {
            if !matches!(self.hear(Duration::ZERO), Ok(Some(_))) {
                break;
            }
        }
        self.state == State::Accepted
    }

    /// Sends nothing until the reader has accepted this client.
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
                attempt::READER_HAS_CALLED_ANOTHER | attempt::ANOTHER_CLIENT => {
                    self.wire.clock().sleep(WAIT_WHILE_BUSY)
                }
                status => {
                    return Err(ReaderError::Rig(text!(
                        "the reader refused the connection (status {status})",
                        status
                    )));
                }
            }
        }
        Err(ReaderError::Rig(text!(
            "another client holds the reader, which serves one at a time; close that program"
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

    fn dropped(&mut self, cause: std::io::Error) -> ReaderError {
        self.abandon(ReaderError::Line(text!("the link to the reader dropped: {cause}", cause)))
    }

    pub fn send(&mut self, kind: u16, body: Writer) -> Result<u32> {
        self.last_id = self.last_id.wrapping_add(1).max(1);
        self.send_message(&Message::new(kind, self.last_id, body)).map(|()| self.last_id)
    }

    fn send_message(&mut self, message: &Message) -> Result<()> {
        self.wire.send(&message.bytes()).map(drop).map_err(|cause| self.dropped(cause))
    }

    /// The outer error is the link's; the inner one is the reader's refusal.
    pub fn request(
        &mut self,
        kind: u16,
        body: Writer,
    ) -> Result<std::result::Result<Message, Refusal>> {
        let id = self.send(kind, body)?;
        let deadline = self.now() + self.timeout;
        while let Some(message) = self.hear(deadline)? {
            // A reader that could not parse the request may not know its id.
            let is_an_error = message.kind == kind::ERROR_MESSAGE && [id, 0].contains(&message.id);
            if is_an_error || (message.kind, message.id) == (kind::response_to(kind), id) {
                let damaged = ReaderError::damaged_answer(&message.bytes());
                let refusal =
                    refusal_in(&message).filter(|refusal| refusal.is_some() || !is_an_error);
                return Ok(refusal.ok_or_else(|| self.abandon(damaged))?.map_or(Ok(message), Err));
            }
            if self.now() > deadline {
                break;
            }
        }
        Err(self.abandon(ReaderError::no_answer()))
    }

    /// For a request that no working reader refuses.
    pub fn require(&mut self, kind: u16, body: Writer) -> Result<Message> {
        self.request(kind, body)?.map_err(|refusal| refusal.of_request(kind))
    }

    /// Waits for one message, and keeps it if it is a report or an event.
    pub fn hear(&mut self, deadline: Duration) -> Result<Option<Message>> {
        let Some(message) = self.next_message(deadline)? else { return Ok(None) };
        match message.kind {
            kind::KEEPALIVE => {
                self.send_message(&Message::new(kind::KEEPALIVE_ACK, message.id, Writer::new()))?
            }
            _ if Event::parse(&message) == Some(Event::Closing) => {
                return Err(
                    self.abandon(ReaderError::Line(text!("the reader closed the connection")))
                );
            }
            kind::RO_ACCESS_REPORT | kind::READER_EVENT_NOTIFICATION => {
                self.unasked_bytes += size_of::<Message>() + message.body.len();
                if self.unasked_bytes > MOST_UNASKED {
                    self.take_unasked();
                    return Err(self.abandon(ReaderError::Line(text!("the line is never quiet"))));
                }
                self.unasked.push(message.clone());
            }
            _ => {}
        }
        Ok(Some(message))
    }

    pub fn take_unasked(&mut self) -> Vec<Message> {
        self.unasked_bytes = 0;
        std::mem::take(&mut self.unasked)
    }

    fn next_message(&mut self, deadline: Duration) -> Result<Option<Message>> {
        let give_up = self.now().max(deadline) + self.timeout;
        loop {
            match Message::take(&mut self.stream) {
                Ok(None) => {}
                Ok(message) => return Ok(message),
                Err(_) => return Err(self.abandon(ReaderError::damaged_answer(&self.stream))),
            }
            let has_come = self
                .wire
                .receive(&mut self.stream, deadline)
                .map_err(|cause| self.dropped(cause))?;
            if !has_come || self.now() > give_up {
                return Ok(None);
            }
        }
    }
}
