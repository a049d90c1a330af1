//! This module simulates an LLRP reader that behaves like a Speedway. It accepts one client and one
//! ROSpec, and keeps specs after their client disconnects.

mod air;
mod messages;
mod requests;
mod specs;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use self::specs::{AccessSpec, RoSpec};
use super::cable::{Device, Reply};
use super::fault::{Fault, Faults};
use super::rf_field::SharedRfField;
use crate::base::clock::Clock;
use crate::device::llrp::kind::{self, attempt};
use crate::device::llrp::{Message, Writer};

const FIRMWARE_TIME: Duration = Duration::from_millis(1);
const USUAL_KEEPALIVE: Duration = Duration::from_millis(300);
const MAX_UNANSWERED_KEEPALIVES: u32 = 3;
const REQUESTS_BEFORE_A_DROP: u32 = 211;

pub struct SimulatedLlrp {
    field: SharedRfField,
    faults: Faults,
    clock: Clock,
    events: BTreeSet<u16>,
    keepalive: Option<Duration>,
    rospec: Option<RoSpec>,
    /// The AccessSpecs by id. Only the first that matches a tag runs.
    accessspecs: BTreeMap<u32, AccessSpec>,
    /// Messages that are kept until the client asks for them.
    held: Vec<u8>,
    last_id: u32,
    client: Client,
}

/// The state that is discarded when the connection ends.
#[derive(Default)]
struct Client {
    stream: Vec<u8>,
    /// The queued messages, each with the time at which it is sent.
    outbox: VecDeque<(Duration, Vec<u8>)>,
    is_gone: bool,
    requests: u32,
    last_keepalive: Duration,
    last_acknowledgement: Duration,
}

impl SimulatedLlrp {
    pub fn new(field: SharedRfField, faults: Faults, clock: Clock) -> Self {
        let mut reader = Self {
            keepalive: faults.has(Fault::Keepalives).then_some(USUAL_KEEPALIVE),
            field,
            faults,
            clock,
            events: BTreeSet::new(),
            rospec: None,
            accessspecs: BTreeMap::new(),
            held: Vec::new(),
            last_id: 0,
            client: Client::default(),
        };
        if reader.has(Fault::LeftoverSpecs) {
            (reader.rospec, reader.accessspecs) =
                (Some(RoSpec::left_behind()), [(1, AccessSpec::left_behind())].into());
            reader.held = reader.report(&[0xEE; 12], 1, None);
        }
        reader.reset_connection();
        reader
    }

    fn has(&self, fault: Fault) -> bool {
        self.faults.has(fault)
    }

    /// Builds a message that the reader sends by itself, with the reader's next message id.
    fn unsolicited_message(&mut self, kind: u16, body: Writer) -> Vec<u8> {
        self.last_id = self.last_id.wrapping_add(1);
        Message::new(kind, self.last_id, self.with_vendor_parameter(body)).bytes()
    }

    fn next_keepalive(&self) -> Option<Duration> {
        self.keepalive.map(|period| self.client.last_keepalive + period)
    }
}

impl Device for SimulatedLlrp {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        self.client.stream.extend_from_slice(bytes);
        let mut answers = Vec::new();
        while !self.has_disconnected() {
            match Message::take(&mut self.client.stream) {
                Ok(Some(request)) => {
                    self.client.requests += 1;
                    let answer = self.answer(&request);
                    if self.has(Fault::LinkDrops) && self.client.requests == REQUESTS_BEFORE_A_DROP
                    {
                        self.client = Client { is_gone: true, ..Client::default() };
                    } else {
                        answers.extend(answer);
                    }
                }
                Ok(None) => break,
                Err(_) => self.client.is_gone = true,
            }
        }
        Some(Reply { bytes: answers, after: FIRMWARE_TIME })
    }

    /// Resets the connection, and queues the greeting for the next client.
    fn reset_connection(&mut self) {
        let (now, is_held_by_another) = (self.clock.now(), self.has(Fault::HeldByAnother));
        let greeting = self.greeting(if is_held_by_another {
            attempt::ANOTHER_CLIENT
        } else {
            attempt::ACCEPTED
        });
        self.client = Client {
            outbox: [(now, greeting)].into(),
            is_gone: is_held_by_another,
            last_keepalive: now,
            last_acknowledgement: now,
            ..Client::default()
        };
    }

    fn next_unsolicited(&mut self, until: Duration) -> Option<(Duration, Vec<u8>)> {
        self.repeat_inventory(until);
        let next = self.client.outbox.front().map_or(until, |&(at, _)| at.min(until));
        match self.next_keepalive().filter(|&at| at <= next && !self.has_disconnected()) {
            Some(at) => {
                self.client.last_keepalive = at;
                Some((at, self.unsolicited_message(kind::KEEPALIVE, Writer::new())))
            }
            None => self.client.outbox.pop_front_if(|(at, _)| *at <= until),
        }
    }

    fn has_disconnected(&self) -> bool {
        let timeout = self.keepalive.map(|period| period * (MAX_UNANSWERED_KEEPALIVES + 1));
        self.client.is_gone
            || timeout
                .is_some_and(|span| self.clock.now() > self.client.last_acknowledgement + span)
    }

    fn refusal_for_second_client(&mut self) -> Option<Vec<u8>> {
        Some(self.greeting(attempt::ANOTHER_CLIENT))
    }
}
