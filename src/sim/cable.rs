//! This module simulates the link to a device. It delivers bytes at the baud rate, and can add line faults.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::Power;
use super::fault::{Fault, Faults};
use crate::base::clock::Clock;
use crate::base::random::Random;
use crate::base::text::text;
use crate::device::link::{LineSettings, Link};

/// The firmware of a simulated device, for any protocol.
pub trait Device: Send {
    /// Handles bytes that arrived together. Returns `None` if the device does not answer.
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply>;

    /// Returns whether these bytes are a complete request, so that there is no need to wait for a silence.
    fn is_complete_request(&self, _bytes: &[u8]) -> bool {
        true
    }

    /// Returns the settings of the device's serial port, if it has one.
    fn settings(&self) -> Option<LineSettings> {
        None
    }

    /// Tells the device that its connection was closed.
    fn reset_connection(&mut self) {}

    /// Returns the device's next unsolicited message and the time at which it is sent, if one is due by
    /// `until`.
    fn next_unsolicited(&mut self, _until: Duration) -> Option<(Duration, Vec<u8>)> {
        None
    }

    /// Returns whether the device has closed the connection. Messages that it has already queued still
    /// arrive.
    fn has_disconnected(&self) -> bool {
        false
    }

    /// Returns the message with which the device refuses a second client, or `None` if it serves any
    /// number of clients.
    fn refusal_for_second_client(&mut self) -> Option<Vec<u8>> {
        None
    }

    /// Returns an error answer to send instead of serving this request, if the protocol has one for
    /// this reason.
    fn error_answer(&self, _request: &[u8], _why: ErrorReason) -> Option<Vec<u8>> {
        None
    }

    fn is_a_write(&self, _request: &[u8]) -> bool {
        false
    }
}

/// The reason why a request gets an error answer instead of being served.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorReason {
    GatewayHasNoPath,
    GatewayGotNoAnswer,
    Busy,
    Unexplained,
}

pub struct Reply {
    pub bytes: Vec<u8>,
    /// The time that the device takes before it begins to send.
    pub after: Duration,
}

/// The delay of a late answer. It is longer than the default time-out.
const LATE_ANSWER_DELAY: Duration = Duration::from_millis(1700);
/// The pause between the parts of a split answer. USB adapters deliver bytes in batches like this.
const BATCH_PAUSE: Duration = Duration::from_millis(20);
const REQUESTS_BEFORE_UNPLUGGING: u64 = 150;
const BUSY_TIME: Duration = Duration::from_millis(100);
const DEAF_TIME: Duration = Duration::from_secs(1);
const NEEDED_PAUSE: Duration = Duration::from_millis(10);
const HEARTBEAT: &[u8] = b"\0\0\0\0\0\x06alive\r\n";

pub struct Cable {
    device: Box<dyn Device>,
    clock: Clock,
    faults: Faults,
    random: Random,
    /// The host's port settings. `None` means that they always match the device's.
    host: Option<LineSettings>,
    /// The bytes on their way to the host, with the arrival time of each batch.
    in_flight: VecDeque<(Duration, Vec<u8>)>,
    requests: u64,
    connected_at: Duration,
    /// Whether the device's end has closed the connection. The bytes in flight still arrive.
    is_closed: bool,
    last_answer: Option<Duration>,
    busy_until: Duration,
    /// The host's power supply.
    pub(super) power: Power,
}

impl Cable {
    pub fn new(device: Box<dyn Device>, clock: Clock, faults: Faults, random: Random) -> Self {
        Self {
            device,
            connected_at: clock.now(),
            is_closed: false,
            last_answer: None,
            busy_until: Duration::ZERO,
            clock,
            faults,
            random,
            host: None,
            in_flight: VecDeque::new(),
            requests: 0,
            power: Power::unfailing(),
        }
    }

    pub fn device(&self) -> &dyn Device {
        self.device.as_ref()
    }

    pub fn refusal_for_second_client(&mut self) -> Option<Vec<u8>> {
        self.device.refusal_for_second_client()
    }

    pub fn is_in_real_time(&self) -> bool {
        self.clock.is_real()
    }

    pub fn record_connection(&mut self) {
        self.connected_at = self.clock.now();
    }

    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty() && !self.is_closed
    }

    /// Decides at random whether a fault occurs this time.
    fn fault_occurs(&mut self, fault: Fault) -> bool {
        self.faults.has(fault) && self.random.chance(self.faults.share(fault))
    }

    /// Queues bytes for the host. They never arrive before bytes that were queued earlier, even late ones.
    fn deliver(&mut self, at: Duration, bytes: Vec<u8>) {
        let not_before = self.in_flight.back().map_or(at, |(earlier, _)| at.max(*earlier));
        self.in_flight.push_back((not_before, bytes));
    }

    /// Applies the line's faults to an answer, and queues it for the host.
    fn send_to_host(&mut self, mut at: Duration, mut bytes: Vec<u8>) {
        if bytes.is_empty() || self.fault_occurs(Fault::LostAnswers) {
            return;
        }
        let place = self.random.below(bytes.len() as u64) as usize;
        if self.fault_occurs(Fault::DamagedAnswers) {
            bytes[place] ^= 0x08;
        }
        if self.fault_occurs(Fault::LateAnswers) {
            at += LATE_ANSWER_DELAY;
        }
        if self.fault_occurs(Fault::StrayBytes) {
            bytes.insert(0, if self.random.chance(0.5) { 0x00 } else { 0xFF });
            bytes.push(0x00);
        }
        if self.fault_occurs(Fault::UnaskedBytes) {
            bytes = [HEARTBEAT, &bytes, HEARTBEAT].concat();
        }
        if self.fault_occurs(Fault::SplitAnswers) {
            self.deliver(at, bytes.drain(..place).collect());
            at += BATCH_PAUSE;
        }
        self.deliver(at, bytes);
        (self.last_answer, self.is_closed) =
            (Some(at), self.fault_occurs(Fault::ClosesAfterAnswers));
    }

    fn is_listening(&self) -> bool {
        let is_deaf = |fault, since: Option<Duration>, span| {
            self.faults.has(fault) && since.is_some_and(|since| self.clock.now() < since + span)
        };
        !(self.is_closed
            || self.faults.has(Fault::DeadLine)
            || is_deaf(Fault::DeafAfterConnecting, Some(self.connected_at), DEAF_TIME)
            || is_deaf(Fault::NeedsPause, self.last_answer, NEEDED_PAUSE))
    }

    fn reply_to(&mut self, request: &[u8], arrival: Duration) -> Option<Reply> {
        let reason = if self.faults.has(Fault::GatewayWithoutPath) {
            Some(ErrorReason::GatewayHasNoPath)
        } else if self.fault_occurs(Fault::GatewayTimeouts) {
            Some(ErrorReason::GatewayGotNoAnswer)
        } else if self.fault_occurs(Fault::OddStatus) {
            Some(ErrorReason::Unexplained)
        } else {
            (arrival < self.busy_until).then_some(ErrorReason::Busy)
        };
        if let Some(bytes) = reason.and_then(|why| self.device.error_answer(request, why)) {
            return Some(Reply { bytes, after: Duration::from_millis(2) });
        }
        let reply = self.device.handle_request(request)?;
        if self.fault_occurs(Fault::BusyAfterWrites) && self.device.is_a_write(request) {
            self.busy_until = arrival + reply.after + BUSY_TIME;
        }
        Some(reply)
    }

    fn check_plugged_in(&self) -> io::Result<()> {
        if self.faults.has(Fault::Unplugged) && self.requests > REQUESTS_BEFORE_UNPLUGGING {
            return Err(io::Error::new(io::ErrorKind::BrokenPipe, text!("unplugged")));
        }
        Ok(())
    }
}

impl Link for Cable {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.power.take_step() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.requests += 1;
        self.check_plugged_in()?;
        let settings = self.device.settings();
        let time_for = |count| settings.map_or(Duration::ZERO, |line| line.time_for(count));
        let arrival = self.clock.now() + time_for(bytes.len());
        if self.faults.has(Fault::Echo) {
            self.deliver(arrival, bytes.to_vec());
        }
        let settings_match = self
            .host
            .zip(settings)
            .is_none_or(|(host, device)| (host.baud, host.parity) == (device.baud, device.parity));
        if settings_match
            && self.is_listening()
            && let Some(reply) = self.reply_to(bytes, arrival)
        {
            self.send_to_host(arrival + reply.after + time_for(reply.bytes.len()), reply.bytes);
        }
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        self.check_plugged_in()?;
        if self.faults.has(Fault::EndlessNoise) {
            self.clock.sleep(Duration::from_millis(1));
            into.push(self.random.next() as u8);
            return Ok(());
        }
        let deadline = self.clock.now() + timeout;
        if self.in_flight.is_empty()
            && !self.faults.has(Fault::DeadLine)
            && let Some((at, bytes)) = self.device.next_unsolicited(deadline)
        {
            self.send_to_host(at, bytes);
        }
        match self.in_flight.pop_front_if(|(at, _)| *at <= deadline) {
            Some((at, bytes)) => {
                self.clock.sleep_until(at);
                if into.is_empty() { *into = bytes } else { into.extend(bytes) }
            }
            None if self.in_flight.is_empty()
                && (self.is_closed || self.device.has_disconnected()) =>
            {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            None => self.clock.sleep_until(deadline),
        }
        Ok(())
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.host = Some(settings);
        Ok(())
    }

    fn reconnect(&mut self) -> io::Result<()> {
        self.check_plugged_in()?;
        self.in_flight.clear();
        (self.connected_at, self.is_closed) = (self.clock.now(), false);
        self.device.reset_connection();
        Ok(())
    }
}
