//! A [`Wire`] is a link with a clock. It timestamps, traces and times all the link's traffic.

use std::io;
use std::time::Duration;

use super::trace::{Packet, PacketKind, Trace};
use super::{LineSettings, Link};
use crate::base::clock::Clock;

pub struct Wire {
    link: Box<dyn Link>,
    clock: Clock,
    /// When the clock started, in microseconds since 1970.
    began_us: i64,
    /// The settings of the serial line, if the bytes cross one.
    settings: Option<LineSettings>,
    trace: Trace,
    first_sent: Option<Duration>,
    last_received: Duration,
    bytes_transferred: usize,
    quiet_from: Duration,
    pacing: Pacing,
    opened: Duration,
    connection: Option<Connection>,
    /// The time spent on waits that the device needs, since the current span began.
    paused: Duration,
    /// The total time spent waiting to receive.
    time_spent_waiting: Duration,
    /// The least time that a driver waits for an answer, whatever its own time-out is.
    least_timeout: Duration,
    has_answered: bool,
}

/// Waits that some devices need.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pacing {
    /// The wait between an answer and the next request.
    pub pause: Duration,
    /// The wait after the link is opened.
    pub connect_delay: Duration,
}

/// The state of a connection that the device may close, and that is then opened again.
#[derive(Debug, Clone, Copy, Default)]
struct Connection {
    is_closed: bool,
    has_answered: bool,
    /// Whether the device had already answered on this connection when the last request was sent.
    was_reused: bool,
}

/// Extra time added to `connect_delay`, because the device starts counting its delay slightly later.
const CONNECT_MARGIN: Duration = Duration::from_millis(50);

/// The timing of some traffic, from the first byte sent to the last byte received (ruling D10).
#[derive(Debug, Clone, Copy)]
pub struct TrafficSpan {
    pub elapsed: Duration,
    /// The part of `elapsed` that the bytes took to cross a serial line, calculated from the baud rate.
    pub on_the_wire: Option<Duration>,
    /// The part of `elapsed` that was spent in pauses, in reconnecting, and in waiting for a busy reader.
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
            bytes_transferred: 0,
            quiet_from: now,
            pacing: Pacing::default(),
            opened: now,
            connection: None,
            paused: Duration::ZERO,
            time_spent_waiting: Duration::ZERO,
            least_timeout: Duration::ZERO,
            has_answered: false,
        }
    }

    /// Makes the wire reconnect automatically, for a reader on a network. Do not use this for a positioner,
    /// because it would hide a restart of the controller.
    pub fn reconnecting(self) -> Self {
        Self { connection: Some(Connection::default()), ..self }
    }

    pub fn set_pacing(&mut self, pacing: Pacing) {
        self.pacing = pacing;
    }

    /// Extends the time-out of the driver that uses this wire. Zero ends the extension.
    pub fn set_least_timeout(&mut self, timeout: Duration) {
        self.least_timeout = timeout;
    }

    /// Returns how long a driver with this `usual` time-out must wait for an answer now.
    pub fn timeout(&self, usual: Duration) -> Duration {
        usual.max(self.least_timeout)
    }

    /// Whether anything has ever been received.
    pub fn has_answered(&self) -> bool {
        self.has_answered
    }

    /// Returns why the link could not be opened, or `None` if it was opened.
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

    /// Sends the bytes, and returns the time at which sending began.
    pub fn send(&mut self, bytes: &[u8]) -> io::Result<Duration> {
        let mut now = self.wait_until_ready()?;
        if let Err(broken) = self.link.send(bytes) {
            self.connection.as_mut().ok_or(broken)?.is_closed = true;
            now = self.wait_until_ready()?;
            self.link.send(bytes)?;
        }
        if let Some(state) = &mut self.connection {
            state.was_reused = state.has_answered;
        }
        self.first_sent.get_or_insert(now);
        self.quiet_from = now + self.time_for(bytes.len());
        self.record(PacketKind::Sent, now, bytes);
        Ok(now)
    }

    /// Reconnects if necessary, waits until the device can take a request, and returns the current time.
    fn wait_until_ready(&mut self) -> io::Result<Duration> {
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

    /// Counts the time from `began` until now as a pause, so that it is not part of the tag's time.
    pub fn count_as_paused(&mut self, began: Duration) {
        if self.first_sent.is_some() {
            self.paused += self.clock.now().saturating_sub(began);
        }
    }

    fn is_closed(&self) -> bool {
        self.connection.is_some_and(|state| state.is_closed)
    }

    /// Whether the last request was lost because it went to a server that closes the connection after each
    /// answer.
    pub fn needs_sending_again(&self) -> bool {
        self.connection.is_some_and(|state| state.is_closed && state.was_reused)
    }

    /// Opens a new connection immediately. This is for a protocol in which the device speaks first, so the
    /// driver must know about every new connection.
    pub fn reconnect(&mut self) -> io::Result<()> {
        self.link.reconnect().map(|()| self.opened = self.clock.now())
    }

    /// Makes the next request open a new connection. It does nothing unless the wire reconnects
    /// automatically.
    pub fn hang_up(&mut self) {
        self.connection =
            self.connection.map(|_| Connection { is_closed: true, ..Connection::default() });
    }

    /// Appends the next bytes that arrive. Returns false if none arrive by `deadline`, or if the connection
    /// has closed.
    pub fn receive(&mut self, into: &mut Vec<u8>, deadline: Duration) -> io::Result<bool> {
        let old_length = into.len();
        let mut now = self.clock.now();
        while !self.is_closed() {
            if let Err(broken) =
                self.link.receive(into, self.clock.safe_wait(deadline.saturating_sub(now)))
            {
                self.connection.as_mut().ok_or(broken)?.is_closed = true;
            }
            let before = std::mem::replace(&mut now, self.clock.now());
            self.time_spent_waiting += now.saturating_sub(before);
            if into.len() > old_length {
                (self.last_received, self.quiet_from, self.has_answered) = (now, now, true);
                if let Some(state) = &mut self.connection {
                    state.has_answered = true;
                }
                self.record(PacketKind::Received, now, &into[old_length..]);
                return Ok(true);
            }
            if now >= deadline {
                break;
            }
        }
        Ok(false)
    }

    /// Discards input until the line has been quiet for `gap`. Returns false if it does not become quiet.
    pub fn await_silence(&mut self, gap: Duration) -> io::Result<bool> {
        const MAX_BYTES: usize = 4096;
        const MAX_WAIT: Duration = Duration::from_secs(3);
        let give_up = self.clock.now() + gap + MAX_WAIT;
        let mut discarded = Vec::new();
        while self.receive(&mut discarded, self.quiet_from + gap)? {
            if discarded.len() > MAX_BYTES || self.quiet_from > give_up {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns the total time spent waiting to receive from the device.
    pub fn time_spent_waiting(&self) -> Duration {
        self.time_spent_waiting
    }

    pub fn last_received(&self) -> Duration {
        self.last_received
    }

    pub fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.link.configure(settings)?;
        self.settings = Some(settings);
        Ok(())
    }

    /// Returns the timing of the traffic since the last call, and starts a new span.
    pub fn take_span(&mut self) -> TrafficSpan {
        let elapsed = self.last_received.saturating_sub(self.first_sent.take().unwrap_or_default());
        let bytes = std::mem::take(&mut self.bytes_transferred);
        // Limit this to `elapsed`, because a pseudo-terminal is faster than its baud rate.
        let on_the_wire = self.settings.map(|settings| settings.time_for(bytes).min(elapsed));
        TrafficSpan { elapsed, on_the_wire, paused: std::mem::take(&mut self.paused), bytes }
    }

    /// Whether these bytes are among those received since the trace was last taken.
    pub fn has_received(&self, bytes: &[u8]) -> bool {
        let received = self.trace.packets().filter(|packet| packet.kind == PacketKind::Received);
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

    fn record(&mut self, kind: PacketKind, at: Duration, bytes: &[u8]) {
        if self.first_sent.is_some() {
            self.bytes_transferred += bytes.len();
        }
        let microseconds = self.began_us + at.as_micros() as i64;
        self.trace.push(Packet { kind, microseconds, bytes });
    }
}
