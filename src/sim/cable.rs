//! The link to a simulated device: it paces bytes at the baud rate, and can be untidy.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::Power;
use super::fault::{Fault, Faults};
use crate::base::clock::Clock;
use crate::base::random::Random;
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
    /// Of the host.
    pub(super) power: Power,
}

impl Cable {
    pub fn new(device: Box<dyn Device>, clock: Clock, faults: Faults, random: Random) -> Self {
        Self {
            device,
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

    pub fn is_idle(&self) -> bool {
        self.in_flight.is_empty()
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
        if self.strikes(Fault::SplitAnswers) {
            self.deliver(at, bytes.drain(..place).collect());
            at += BATCH_PAUSE;
        }
        self.deliver(at, bytes);
    }

    fn check_plug(&self) -> io::Result<()> {
        if self.faults.has(Fault::Unplugged) && self.requests > UNPLUGGED_AFTER {
            return Err(io::Error::new(io::ErrorKind::BrokenPipe, "unplugged"));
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
            && !self.faults.has(Fault::DeadLine)
            && let Some(reply) = self.device.hear(bytes)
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
        match self.in_flight.pop_front_if(|(at, _)| *at <= deadline) {
            Some((at, bytes)) => {
                self.clock.sleep_until(at);
                into.extend(bytes);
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
        self.device.hang_up();
        Ok(())
    }
}
