//! The link to a simulated device: it paces bytes at the baud rate, and can be untidy.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::Power;
use super::fault::{Fault, Faults};
use crate::base::clock::Clock;
use crate::base::random::Random;
use crate::base::text::text;
use crate::device::link::{LineSettings, Link};

/// A reader's firmware, behind any protocol.
pub trait Device: Send {
    /// Takes the bytes that arrived together. `None` is silence.
    fn hear(&mut self, bytes: &[u8]) -> Option<Reply>;

    /// Whether these bytes need not wait for a silence to be heard.
    fn is_whole(&self, _bytes: &[u8]) -> bool {
        true
    }

    /// The settings of its serial port, if it is on one.
    fn settings(&self) -> Option<LineSettings> {
        None
    }

    /// Its connection was closed.
    fn hang_up(&mut self) {}

    /// The next thing that it says unasked, if that is due by then, and when.
    fn speak_by(&mut self, _until: Duration) -> Option<(Duration, Vec<u8>)> {
        None
    }

    /// Whether it has closed the connection, behind what it has still to say.
    fn has_hung_up(&self) -> bool {
        false
    }

    /// `None` if it serves any number of clients.
    fn word_to_a_second_client(&mut self) -> Option<Vec<u8>> {
        None
    }

    /// What is said to this request instead of serving it, if the protocol has a way to say so.
    fn excuse(&self, _request: &[u8], _why: Excuse) -> Option<Vec<u8>> {
        None
    }

    fn is_a_write(&self, _request: &[u8]) -> bool {
        false
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Excuse {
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

/// Longer than the default time-out.
const LATENESS: Duration = Duration::from_millis(1700);
/// How USB adapters batch their bytes.
const BATCH_PAUSE: Duration = Duration::from_millis(20);
const UNPLUGGED_AFTER: u64 = 150;
const BUSY_TIME: Duration = Duration::from_millis(100);
const DEAF_TIME: Duration = Duration::from_secs(1);
const NEEDED_PAUSE: Duration = Duration::from_millis(10);
const HEARTBEAT: &[u8] = b"\0\0\0\0\0\x06alive\r\n";

pub struct Cable {
    device: Box<dyn Device>,
    clock: Clock,
    faults: Faults,
    random: Random,
    /// The host's port settings. `None` follows the device's.
    host: Option<LineSettings>,
    /// Bytes on their way to the host, with the time at which each lot arrives.
    in_flight: VecDeque<(Duration, Vec<u8>)>,
    requests: u64,
    connected: Duration,
    /// The far end has closed the connection, behind the bytes in flight.
    is_closed: bool,
    last_answer: Option<Duration>,
    busy_until: Duration,
    /// Of the host.
    pub(super) power: Power,
}

impl Cable {
    pub fn new(device: Box<dyn Device>, clock: Clock, faults: Faults, random: Random) -> Self {
        Self {
            device,
            connected: clock.now(),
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

    pub fn word_to_a_second_client(&mut self) -> Option<Vec<u8>> {
        self.device.word_to_a_second_client()
    }

    pub fn is_in_real_time(&self) -> bool {
        self.clock.is_real()
    }

    pub fn note_a_connection(&mut self) {
        self.connected = self.clock.now();
    }

    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty() && !self.is_closed
    }

    fn strikes(&mut self, fault: Fault) -> bool {
        self.faults.has(fault) && self.random.chance(self.faults.share(fault))
    }

    /// Bytes keep their order, however late the earlier ones are.
    fn deliver(&mut self, at: Duration, bytes: Vec<u8>) {
        let not_before = self.in_flight.back().map_or(at, |(earlier, _)| at.max(*earlier));
        self.in_flight.push_back((not_before, bytes));
    }

    fn carry_back(&mut self, mut at: Duration, mut bytes: Vec<u8>) {
        if bytes.is_empty() || self.strikes(Fault::LostAnswers) {
            return;
        }
        let place = self.random.below(bytes.len() as u64) as usize;
        if self.strikes(Fault::DamagedAnswers) {
            bytes[place] ^= 0x08;
        }
        if self.strikes(Fault::LateAnswers) {
            at += LATENESS;
        }
        if self.strikes(Fault::StrayBytes) {
            bytes.insert(0, if self.random.chance(0.5) { 0x00 } else { 0xFF });
            bytes.push(0x00);
        }
        if self.strikes(Fault::UnaskedBytes) {
            bytes = [HEARTBEAT, &bytes, HEARTBEAT].concat();
        }
        if self.strikes(Fault::SplitAnswers) {
            self.deliver(at, bytes.drain(..place).collect());
            at += BATCH_PAUSE;
        }
        self.deliver(at, bytes);
        (self.last_answer, self.is_closed) = (Some(at), self.strikes(Fault::ClosesAfterAnswers));
    }

    fn is_listening(&self) -> bool {
        let is_deaf = |fault, since: Option<Duration>, span| {
            self.faults.has(fault) && since.is_some_and(|since| self.clock.now() < since + span)
        };
        !(self.is_closed
            || self.faults.has(Fault::DeadLine)
            || is_deaf(Fault::DeafAfterConnecting, Some(self.connected), DEAF_TIME)
            || is_deaf(Fault::NeedsPause, self.last_answer, NEEDED_PAUSE))
    }

    fn reply_to(&mut self, request: &[u8], arrival: Duration) -> Option<Reply> {
        let excuse = match () {
            () if self.faults.has(Fault::GatewayWithoutPath) => Some(Excuse::GatewayHasNoPath),
            () if self.strikes(Fault::GatewayTimeouts) => Some(Excuse::GatewayGotNoAnswer),
            () if self.strikes(Fault::OddStatus) => Some(Excuse::Unexplained),
            () => (arrival < self.busy_until).then_some(Excuse::Busy),
        };
        if let Some(bytes) = excuse.and_then(|why| self.device.excuse(request, why)) {
            return Some(Reply { bytes, after: Duration::from_millis(2) });
        }
        let reply = self.device.hear(request)?;
        if self.strikes(Fault::BusyAfterWrites) && self.device.is_a_write(request) {
            self.busy_until = arrival + reply.after + BUSY_TIME;
        }
        Some(reply)
    }

    fn check_plug(&self) -> io::Result<()> {
        if self.faults.has(Fault::Unplugged) && self.requests > UNPLUGGED_AFTER {
            return Err(io::Error::new(io::ErrorKind::BrokenPipe, text!("unplugged")));
        }
        Ok(())
    }
}

impl Link for Cable {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.power.draw() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.requests += 1;
        self.check_plug()?;
        let settings = self.device.settings();
        let time_for = |count| settings.map_or(Duration::ZERO, |line| line.time_for(count));
        let arrival = self.clock.now() + time_for(bytes.len());
        if self.faults.has(Fault::Echo) {
            self.deliver(arrival, bytes.to_vec());
        }
        let understood = self
            .host
            .zip(settings)
            .is_none_or(|(host, device)| (host.baud, host.parity) == (device.baud, device.parity));
        if understood
            && self.is_listening()
            && let Some(reply) = self.reply_to(bytes, arrival)
        {
            self.carry_back(arrival + reply.after + time_for(reply.bytes.len()), reply.bytes);
        }
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        self.check_plug()?;
        if self.faults.has(Fault::EndlessNoise) {
            self.clock.sleep(Duration::from_millis(1));
            into.push(self.random.next() as u8);
            return Ok(());
        }
        let deadline = self.clock.now() + patience;
        if self.in_flight.is_empty()
            && !self.faults.has(Fault::DeadLine)
            && let Some((at, bytes)) = self.device.speak_by(deadline)
        {
            self.carry_back(at, bytes);
        }
        match self.in_flight.pop_front_if(|(at, _)| *at <= deadline) {
            Some((at, bytes)) => {
                self.clock.sleep_until(at);
                if into.is_empty() { *into = bytes } else { into.extend(bytes) }
            }
            None if self.in_flight.is_empty() && (self.is_closed || self.device.has_hung_up()) => {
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
        self.check_plug()?;
        self.in_flight.clear();
        (self.connected, self.is_closed) = (self.clock.now(), false);
        self.device.hang_up();
        Ok(())
    }
}
