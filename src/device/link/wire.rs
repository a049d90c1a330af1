//! A link with a clock: it timestamps, traces and times everything that crosses.

use std::io;
use std::time::Duration;

use super::trace::{Kind, Packet, Trace};
use super::{LineSettings, Link};
use crate::base::clock::Clock;

pub struct Wire {
    link: Box<dyn Link>,
    clock: Clock,
    /// When the clock began, in microseconds since 1970.
    began_us: i64,
    /// Known where the bytes cross a serial line.
    settings: Option<LineSettings>,
    trace: Trace,
    first_sent: Option<Duration>,
    last_received: Duration,
    bytes_crossed: usize,
    quiet_from: Duration,
    pacing: Pacing,
    opened: Duration,
    connection: Option<Connection>,
    /// Spent waiting for the device's sake, since the span began.
    paused: Duration,
    listened: Duration,
}

/// Waits that some devices need.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pacing {
    /// Between an answer and the next request.
    pub pause: Duration,
    /// After opening the link.
    pub connect_delay: Duration,
}

/// The state of a link that its far end may close, and that is then opened again.
#[derive(Debug, Clone, Copy, Default)]
struct Connection {
    is_closed: bool,
    has_answered: bool,
    /// Whether it had answered before the last request.
    was_reused: bool,
}

/// The far end counts its deafness from a moment a little after ours.
const CONNECT_MARGIN: Duration = Duration::from_millis(50);

/// From the first byte sent to the last received (ruling D10).
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub elapsed: Duration,
    /// The part that its bytes took to cross a serial line, worked out from the baud rate.
    pub on_the_wire: Option<Duration>,
    /// The part spent in pauses, in connecting again, and waiting for a busy reader.
    pub paused: Duration,
    pub bytes: usize,
}

impl Wire {
    pub fn new(link: Box<dyn Link>, clock: Clock, settings: Option<LineSettings>) -> Self {
        let now = clock.now();
        Self {
            link,
            began_us: clock.started().as_microsecond(),
            clock,
            settings,
            trace: Trace::default(),
            first_sent: None,
            last_received: now,
            bytes_crossed: 0,
            quiet_from: now,
            pacing: Pacing::default(),
            opened: now,
            connection: None,
            paused: Duration::ZERO,
            listened: Duration::ZERO,
        }
    }

    /// For a reader behind a network connection. A positioner must not have this: it would hide a restart.
    pub fn reconnecting(self) -> Self {
        Self { connection: Some(Connection::default()), ..self }
    }

    pub fn set_pacing(&mut self, pacing: Pacing) {
        self.pacing = pacing;
    }

    /// Why the link could not be opened, if it could not.
    pub fn opening_error(&self) -> Option<io::ErrorKind> {
        self.link.opening_error()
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
        let mut now = self.get_ready()?;
        if let Err(broken) = self.link.send(bytes) {
            self.connection.as_mut().ok_or(broken)?.is_closed = true;
            now = self.get_ready()?;
            self.link.send(bytes)?;
        }
        self.connection.iter_mut().for_each(|state| state.was_reused = state.has_answered);
        self.first_sent.get_or_insert(now);
        self.quiet_from = now + self.time_for(bytes.len());
        self.note(Kind::Sent, now, bytes);
        Ok(now)
    }

    /// Waits until the device will listen, and gives the time.
    fn get_ready(&mut self) -> io::Result<Duration> {
        let Pacing { pause, connect_delay } = self.pacing;
        if !self.is_closed() && (pause + connect_delay).is_zero() {
            return Ok(self.clock.now());
        }
        let began = self.clock.now();
        if self.is_closed() {
            self.link.reconnect()?;
            (self.connection, self.opened) = (Some(Connection::default()), self.clock.now());
        }
        let margin = CONNECT_MARGIN.min(connect_delay);
        self.clock.sleep_until((self.opened + connect_delay + margin).max(self.quiet_from + pause));
        self.count_as_paused(began);
        Ok(self.clock.now())
    }

    /// The time from `began` until now was not the tag's.
    pub fn count_as_paused(&mut self, began: Duration) {
        if self.first_sent.is_some() {
            self.paused += self.clock.now().saturating_sub(began);
        }
    }

    fn is_closed(&self) -> bool {
        self.connection.is_some_and(|state| state.is_closed)
    }

    /// Whether the last request went to a server that closes after each answer, and so was never heard.
    pub fn needs_sending_again(&self) -> bool {
        self.connection.is_some_and(|state| state.is_closed && state.was_reused)
    }

    /// For a protocol in which the device speaks first, so that a new connection cannot go unnoticed.
    pub fn reconnect(&mut self) -> io::Result<()> {
        self.link.reconnect().map(|()| self.opened = self.clock.now())
    }

    /// Has the next request open a new connection, where the link is one.
    pub fn hang_up(&mut self) {
        self.connection =
            self.connection.map(|_| Connection { is_closed: true, ..Connection::default() });
    }

    /// Appends the next bytes to arrive. False if there are none by `deadline`, or the connection has closed.
    pub fn receive(&mut self, into: &mut Vec<u8>, deadline: Duration) -> io::Result<bool> {
        let held = into.len();
        let mut now = self.clock.now();
        while !self.is_closed() {
            if let Err(broken) =
                self.link.receive(into, self.clock.safe_wait(deadline.saturating_sub(now)))
            {
                self.connection.as_mut().ok_or(broken)?.is_closed = true;
            }
            let before = std::mem::replace(&mut now, self.clock.now());
            self.listened += now.saturating_sub(before);
            if into.len() > held {
                (self.last_received, self.quiet_from) = (now, now);
                self.connection.iter_mut().for_each(|state| state.has_answered = true);
                self.note(Kind::Received, now, &into[held..]);
                return Ok(true);
            }
            if now >= deadline {
                break;
            }
        }
        Ok(false)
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

    /// All the time that has been spent waiting for the device.
    pub fn listened(&self) -> Duration {
        self.listened
    }

    pub fn last_received(&self) -> Duration {
        self.last_received
    }

    pub fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.link.configure(settings)?;
        self.settings = Some(settings);
        Ok(())
    }

    /// What has crossed since the last call.
    pub fn take_span(&mut self) -> Span {
        let elapsed = self.last_received.saturating_sub(self.first_sent.take().unwrap_or_default());
        let bytes = std::mem::take(&mut self.bytes_crossed);
        // A pseudo-terminal is faster than its baud rate says.
        let on_the_wire = self.settings.map(|settings| settings.time_for(bytes).min(elapsed));
        Span { elapsed, on_the_wire, paused: std::mem::take(&mut self.paused), bytes }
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
        self.trace.take()
    }

    fn note(&mut self, kind: Kind, at: Duration, bytes: &[u8]) {
        if self.first_sent.is_some() {
            self.bytes_crossed += bytes.len();
        }
        let microseconds = self.began_us + at.as_micros() as i64;
        self.trace.push(Packet { kind, microseconds, bytes });
    }
}
