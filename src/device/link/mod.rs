//! Byte pipes to a device, and the [`Wire`] that timestamps all that crosses one.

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
pub use wire::{Pacing, Span, Wire};

pub trait Link: Send {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Appends whatever has arrived, waiting up to `patience` for it. It may return early with
    /// nothing. An error means that the link is broken.
    fn receive(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()>;

    /// Changes a serial line's settings.
    fn configure(&mut self, _: LineSettings) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Starts a connection afresh, where the link is a connection.
    fn reconnect(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn opening_error(&self) -> Option<io::ErrorKind> {
        None
    }
}

/// A link that would not open. Its first use reports why, like any other fault of the rig.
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

/// A serial line with eight data bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct LineSettings {
    pub baud: u32,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl LineSettings {
    /// Modbus characters have 11 bits, so a second stop bit stands in for a missing parity bit.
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

/// Windows ends a wait on a port or a socket only at a tick of its timer, and what a wait overran
/// would be counted in the tag's time. So this gives a wait that ends a tick early. For one too short
/// for that, it sleeps a moment and gives none, and the caller looks again.
fn wait_on_windows(patience: Duration) -> Option<Duration> {
    const TICK: Duration = Duration::from_millis(16);
    const BETWEEN_LOOKS: Duration = Duration::from_micros(250);
    if patience < 2 * TICK {
        std::thread::sleep(patience.min(BETWEEN_LOOKS));
        return None;
    }
    Some(patience - TICK)
}

/// One read from a stream whose time-out is set: silence is no error, and the stream's end is.
fn read_some(stream: &mut impl io::Read, into: &mut Vec<u8>) -> io::Result<()> {
    use io::ErrorKind::{Interrupted, TimedOut, UnexpectedEof, WouldBlock};
    let mut buffer = [0; 512];
    match stream.read(&mut buffer) {
        Ok(0) => return Err(io::Error::new(UnexpectedEof, text!("closed at the other end"))),
        Ok(count) => into.extend_from_slice(&buffer[..count]),
        Err(error) if matches!(error.kind(), TimedOut | WouldBlock | Interrupted) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}
