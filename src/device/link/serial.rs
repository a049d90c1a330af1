//! A serial port or pseudo-terminal.

use std::io::{self, Write};
use std::time::Duration;

use serialport::{SerialPort, StopBits};

use super::{LineSettings, Link, Parity, read_some};

const WRITE_PATIENCE: Duration = Duration::from_secs(2);

pub struct SerialLink(Box<dyn SerialPort>);

impl SerialLink {
    /// Opens the port for this process alone. Modem lines are left as they are: a pseudo-terminal
    /// has none.
    pub fn open(name: &str, settings: LineSettings) -> io::Result<Self> {
        let port = serialport::new(name, settings.baud)
            .parity(parity(settings))
            .stop_bits(stop_bits(settings))
            .open()
            .map_err(|error| opening_error(name, error))?;
        Ok(Self(port))
    }

    pub fn from_port(port: impl SerialPort + 'static) -> Self {
        Self(Box::new(port))
    }
}

/// The crate reports a locked port as "no device", like a missing one.
fn opening_error(name: &str, error: serialport::Error) -> io::Error {
    let description = error.description.to_lowercase();
    let locked = ["lock", "busy", "access is denied"].iter().any(|sign| description.contains(sign));
    if locked {
        io::Error::new(io::ErrorKind::ResourceBusy, format!("{name}: port in use"))
    } else {
        io::Error::new(io::Error::from(error.clone()).kind(), format!("{name}: {error}"))
    }
}

fn parity(settings: LineSettings) -> serialport::Parity {
    match settings.parity {
        Parity::None => serialport::Parity::None,
        Parity::Even => serialport::Parity::Even,
        Parity::Odd => serialport::Parity::Odd,
    }
}

fn stop_bits(settings: LineSettings) -> StopBits {
    if settings.stop_bits == 2 { StopBits::Two } else { StopBits::One }
}

impl Link for SerialLink {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.set_timeout(WRITE_PATIENCE)?;
        self.0.write_all(bytes)
    }

    fn receive(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        // Windows counts whole milliseconds; rounding down would spin.
        let shortest = if cfg!(windows) { Duration::from_millis(1) } else { Duration::ZERO };
        self.0.set_timeout(patience.max(shortest))?;
        read_some(&mut self.0, into)
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.0.set_baud_rate(settings.baud)?;
        self.0.set_stop_bits(stop_bits(settings))?;
        // A pseudo-terminal has no parity to set, and some kernels say so with an error.
        let _ = self.0.set_parity(parity(settings));
        Ok(())
    }
}
