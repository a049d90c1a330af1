//! A link with a clock: it timestamps, traces and times everything that crosses.

use std::io;
use std::time::Duration;

use super::trace::{Kind, Packet, Trace};
use super::{LineSettings, Link};
use crate::base::clock::Clock;

pub struct Wire {
    link: Box<dyn Link>,
    clock: Clock,
    /// Known where the bytes cross a serial line.
    settings: Option<LineSettings>,
    trace: Trace,
    first_sent: Option<Duration>,
    last_received: Duration,
    bytes_crossed: usize,
    quiet_from: Duration,
}

/// From the first byte sent to the last received (ruling D10).
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub elapsed: Duration,
    /// The part that its bytes took to cross a serial line, worked out from the baud rate.
    pub on_the_wire: Option<Duration>,
    pub bytes: usize,
}

impl Wire {
    pub fn new(link: Box<dyn Link>, clock: Clock, settings: Option<LineSettings>) -> Self {
        let now = clock.now();
        Self {
            link,
            clock,
            settings,
            trace: Trace::default(),
            first_sent: None,
            last_received: now,
            bytes_crossed: 0,
            quiet_from: now,
        }
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn settings(&self) -> Option<LineSettings> {
        self.settings
    }

    pub fn time_for(&self, characters: usize) -> Duration {
        self.settings.map_or(Duration::ZERO, |settings| settings.time_for(characters))
    }

    /// Returns the moment at which sending began.
    pub fn send(&mut self, bytes: &[u8]) -> io::Result<Duration> {
        let now = self.clock.now();
        self.link.send(bytes)?;
        self.first_sent.get_or_insert(now);
        self.quiet_from = now + self.time_for(bytes.len());
        self.note(Kind::Sent, now, bytes);
        Ok(now)
    }

    /// Appends the next bytes to arrive. False if there are none by `deadline`.
    pub fn receive(&mut self, into: &mut Vec<u8>, deadline: Duration) -> io::Result<bool> {
        let held = into.len();
        let mut now = self.clock.now();
        loop {
            self.link.receive(into, self.clock.safe_wait(deadline.saturating_sub(now)))?;
            now = self.clock.now();
            if into.len() > held {
                (self.last_received, self.quiet_from) = (now, now);
                self.note(Kind::Received, now, &into[held..]);
                return Ok(true);
            }
            if now >= deadline {
                return Ok(false);
            }
        }
    }

    /// Discards input until the line has been quiet for `gap`. False if it never is.
    pub fn await_silence(&mut self, gap: Duration) -> io::Result<bool> {
        const MOST_BYTES: usize = 4096;
        const LONGEST: Duration = Duration::from_secs(3);
        let give_up = self.clock.now() + gap + LONGEST;
        let mut discarded = Vec::new();
        while self.receive(&mut discarded, self.quiet_from + gap)? {
            if discarded.len() > MOST_BYTES || self.quiet_from > give_up {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn last_received(&self) -> Duration {
        self.last_received
    }

    pub fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.link.configure(settings)?;
        self.settings = Some(settings);
        Ok(())
    }

    pub fn reconnect(&mut self) -> io::Result<()> {
        self.link.reconnect()
    }

    /// What has crossed since the last call.
    pub fn take_span(&mut self) -> Span {
        let elapsed = self.last_received.saturating_sub(self.first_sent.take().unwrap_or_default());
        let bytes = std::mem::take(&mut self.bytes_crossed);
        // A pseudo-terminal is faster than its baud rate says.
        let on_the_wire = self.settings.map(|settings| settings.time_for(bytes).min(elapsed));
        Span { elapsed, on_the_wire, bytes }
    }

    /// Whether these bytes are among those received since the trace was last taken.
    pub fn has_received(&self, bytes: &[u8]) -> bool {
        let received = self.trace.packets().filter(|packet| packet.kind == Kind::Received);
        received
            .flat_map(|packet| packet.bytes)
            .copied()
            .collect::<Vec<u8>>()
            .windows(bytes.len())
            .any(|window| window == bytes)
    }

    pub fn take_trace(&mut self) -> Trace {
        std::mem::take(&mut self.trace)
    }

    fn note(&mut self, kind: Kind, at: Duration, bytes: &[u8]) {
        if self.first_sent.is_some() {
            self.bytes_crossed += bytes.len();
        }
        let microseconds = self.clock.started().as_microsecond() + at.as_micros() as i64;
        self.trace.push(Packet { kind, microseconds, bytes });
    }
}
