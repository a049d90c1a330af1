//! Monotonic time: the machine's, or virtual time that passes only when someone waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// Clones tell the same time.
#[derive(Debug, Clone)]
pub struct Clock {
    started: Timestamp,
    source: Source,
}

#[derive(Debug, Clone)]
enum Source {
    Real(Instant),
    Virtual { nanoseconds: Arc<AtomicU64> },
}

impl Clock {
    pub fn real() -> Self {
        Self { started: Timestamp::now(), source: Source::Real(Instant::now()) }
    }

    pub fn virtual_from(started: Timestamp) -> Self {
        Self { started, source: Source::Virtual { nanoseconds: Arc::default() } }
    }

    /// Time since the clock was made.
    pub fn now(&self) -> Duration {
        match &self.source {
            Source::Real(origin) => origin.elapsed(),
            Source::Virtual { nanoseconds } => Duration::from_nanos(nanoseconds.load(Relaxed)),
        }
    }

    pub fn is_real(&self) -> bool {
        matches!(self.source, Source::Real(_))
    }

    pub fn started(&self) -> Timestamp {
        self.started
    }

    /// The calendar time. A real clock asks the system, whose time goes on while the PC sleeps.
    pub fn calendar(&self) -> Timestamp {
        match self.source {
            Source::Real(_) => Timestamp::now(),
            Source::Virtual { .. } => {
                self.started.checked_add(self.now()).unwrap_or(Timestamp::MAX)
            }
        }
    }

    /// How long to wait for something due in `span`. A real wait overshoots, so its last part is
    /// left to polling.
    pub fn safe_wait(&self, span: Duration) -> Duration {
        const OVERSHOOT: Duration = Duration::from_micros(200);
        if self.is_real() { span.saturating_sub(OVERSHOOT) } else { span }
    }

    pub fn sleep(&self, span: Duration) {
        self.sleep_until(self.now() + span);
    }

    pub fn sleep_until(&self, moment: Duration) {
        match &self.source {
            Source::Real(origin) => std::thread::sleep(moment.saturating_sub(origin.elapsed())),
            Source::Virtual { nanoseconds } => {
                nanoseconds.fetch_max(moment.as_nanos().try_into().unwrap_or(u64::MAX), Relaxed);
            }
        }
    }
}

/// Milliseconds, to the microsecond.
pub fn milliseconds(span: Duration) -> f64 {
    span.as_micros() as f64 / 1000.0
}

/// A moment as a clock in this time zone shows it, to the minute.
pub fn clock_time(moment: Timestamp, zone: &TimeZone) -> String {
    zone.to_datetime(moment).strftime("%Y-%m-%d %H:%M").to_string()
}
