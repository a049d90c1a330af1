//! A [`Link`] carries bytes to and from a device. A [`Wire`] wraps a link, and timestamps all its traffic.

mod pcsc;
#[cfg(test)]
pub mod script;
mod serial;
mod tcp;
pub mod trace;
mod usb;
mod winscard;
mod wire;

use std::time::Duration;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

use crate::base::text::{Text, text};

pub use pcsc::{EXCHANGE_FAILED, NO_TAG, NOT_TRANSACTED, PcscLink};
pub use serial::{ModemLines, SerialLink};
pub use tcp::TcpLink;
pub use usb::{UsbChoice, UsbDevice, UsbKind};
pub use wire::{Pacing, TrafficSpan, Wire};

pub trait Link: Send {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends the bytes that have arrived, and waits up to `timeout` for some. It may return early with no
    /// bytes. An error means that the link is broken.
    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()>;

    /// Changes a serial line's settings.
    fn configure(&mut self, _: LineSettings) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Closes the connection and opens a new one. Only a link that is a connection supports this.
    fn reconnect(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Returns why the link could not be opened, or `None` if it was opened.
    fn opening_error(&self) -> Option<io::ErrorKind> {
        None
    }
}

/// A link that could not be opened. Using it returns the error, which is then reported like any other rig
/// fault.
pub struct Unopened(pub io::Error);

impl Link for Unopened {
    fn send(&mut self, _: &[u8]) -> io::Result<()> {
        Err(io::Error::new(self.0.kind(), Text::from_phrase(&self.0)))
    }

    fn receive(&mut self, _: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        self.send(&[])
    }

    fn reconnect(&mut self) -> io::Result<()> {
        self.send(&[])
    }

    fn opening_error(&self) -> Option<io::ErrorKind> {
        Some(self.0.kind())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// The settings of a serial line. There are always eight data bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LineSettings {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl LineSettings {
    /// Returns the settings for Modbus. Its characters have 11 bits, so a line without a parity bit gets a
    /// second stop bit.
    pub const fn modbus(baud: u32, parity: Parity) -> Self {
        Self { baud, parity, stop_bits: if matches!(parity, Parity::None) { 2 } else { 1 } }
    }

    pub fn time_for(self, characters: usize) -> Duration {
        let bits = 9 + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        Duration::from_nanos(characters as u64 * bits * 1_000_000_000 / u64::from(self.baud))
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{} 8{parity}{}", self.baud, self.stop_bits)
    }
}

/// Whether the user should be told to check the device's cable and power. That advice would be wrong for the
/// errors that have a known cause, such as a port that is missing or in use.
pub fn may_be_cable_fault(error: &io::Error) -> bool {
    use io::ErrorKind::{NotFound, Other, PermissionDenied, ResourceBusy};
    let has_known_cause = error.raw_os_error().is_none()
        && matches!(error.kind(), NotFound | Other | PermissionDenied | ResourceBusy);
    !has_known_cause
}

/// Returns how long a blocking read on Windows may wait without overrunning `timeout`.
///
/// Windows ends a wait on a port or a socket only at a tick of its timer, and the overrun would be counted in
/// the tag's time. The result is therefore one tick less than `timeout`. If `timeout` is too short for that,
/// this sleeps briefly and returns `None`, and the caller polls again.
fn safe_wait_on_windows(timeout: Duration) -> Option<Duration> {
    const TICK: Duration = Duration::from_millis(16);
    const POLL_INTERVAL: Duration = Duration::from_micros(250);
    if timeout < 2 * TICK {
        std::thread::sleep(timeout.min(POLL_INTERVAL));
        return None;
    }
    Some(timeout - TICK)
}

/// Reads once from a stream that has a time-out. A time-out is not an error, but the end of the stream is.
fn read_some(stream: &mut impl io::Read, into: &mut Vec<u8>) -> io::Result<()> {
    use io::ErrorKind::{Interrupted, TimedOut, UnexpectedEof, WouldBlock};
    let mut buffer = [0; 512];
    match stream.read(&mut buffer) {
        Ok(0) => {
            return Err(io::Error::new(
                UnexpectedEof,
                text!("the other end closed the connection"),
            ));
        }
        Ok(count) => into.extend_from_slice(&buffer[..count]),
        Err(error) if matches!(error.kind(), TimedOut | WouldBlock | Interrupted) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}
