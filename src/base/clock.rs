//! This module provides a monotonic clock. It runs on real time, or on virtual time that advances only when
//! a caller sleeps.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

/// A real or virtual clock. All clones of one clock show the same time.
#[derive(Debug, Clone)]
pub struct Clock {
    started: Timestamp,
    source: TimeSource,
}

#[derive(Debug, Clone)]
enum TimeSource {
    Real(Instant),
    Virtual(Arc<VirtualTime>),
}

#[derive(Debug, Default)]
struct VirtualTime {
    nanoseconds: AtomicU64,
    /// How far someone has set the calendar forward, in seconds.
    jump_seconds: AtomicI64,
}

impl Clock {
    pub fn real() -> Self {
        Self { started: Timestamp::now(), source: TimeSource::Real(Instant::now()) }
    }

    /// Makes a virtual clock whose calendar begins at `started`.
    pub fn virtual_from(started: Timestamp) -> Self {
        Self { started, source: TimeSource::Virtual(Arc::default()) }
    }

    /// Returns the time that has passed since the clock was made.
    pub fn now(&self) -> Duration {
        match &self.source {
            TimeSource::Real(origin) => origin.elapsed(),
            TimeSource::Virtual(time) => Duration::from_nanos(time.nanoseconds.load(Relaxed)),
        }
    }

    pub fn is_real(&self) -> bool {
        matches!(self.source, TimeSource::Real(_))
    }

    pub fn started(&self) -> Timestamp {
        self.started
    }

    /// Returns the date and time. A real clock asks the system, because system time also advances while the
    /// PC sleeps.
    pub fn calendar(&self) -> Timestamp {
        match &self.source {
            TimeSource::Real(_) => Timestamp::now(),
            TimeSource::Virtual(time) => {
                let jump = SignedDuration::from_secs(time.jump_seconds.load(Relaxed));
                let true_time = self.started.checked_add(self.now());
                true_time.and_then(|time| time.checked_add(jump)).unwrap_or(Timestamp::MAX)
            }
        }
    }

    /// Sets a virtual clock's calendar forward by whole seconds, or back if `step` is negative. No time
    /// passes. A real clock is not changed.
    pub fn set_forward(&self, step: SignedDuration) {
        if let TimeSource::Virtual(time) = &self.source {
            time.jump_seconds.fetch_add(step.as_secs(), Relaxed);
        }
    }

    /// Returns how far the calendar is ahead of the time that has passed since the clock was made. It grows if
    /// someone sets the system's clock forward, and on some systems while the PC sleeps.
    pub fn jump(&self) -> SignedDuration {
        let passed = SignedDuration::try_from(self.now()).unwrap_or(SignedDuration::MAX);
        self.calendar().duration_since(self.started).saturating_sub(passed)
    }

    /// Returns how long to block for something that is due after `duration`. A real wait lasts slightly too
    /// long, so the result is a little shorter and the caller polls for the rest.
    pub fn safe_wait(&self, duration: Duration) -> Duration {
        const OVERSHOOT: Duration = Duration::from_micros(200);
        if self.is_real() { duration.saturating_sub(OVERSHOOT) } else { duration }
    }

    pub fn sleep(&self, duration: Duration) {
        self.sleep_until(self.now() + duration);
    }

    pub fn sleep_until(&self, moment: Duration) {
        match &self.source {
            TimeSource::Real(origin) => std::thread::sleep(moment.saturating_sub(origin.elapsed())),
            TimeSource::Virtual(time) => {
                time.nanoseconds
                    .fetch_max(moment.as_nanos().try_into().unwrap_or(u64::MAX), Relaxed);
            }
        }
    }
}

/// Converts a duration to milliseconds, with a resolution of one microsecond.
pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}

/// Formats a moment as the local date and time in this time zone, to the minute.
pub fn clock_time(moment: Timestamp, zone: &TimeZone) -> String {
    zone.to_datetime(moment).strftime("%Y-%m-%d %H:%M").to_string()
}
