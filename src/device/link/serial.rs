//! A serial port or pseudo-terminal.

use std::io::{self, Write};
use std::time::Duration;

use serialport::{SerialPort, StopBits};

use super::{LineSettings, Link, Parity, read_some};

const WRITE_PATIENCE: Duration = Duration::from_secs(2);

pub struct SerialLink(Box<dyn SerialPort>);

/// What to do with DTR and RTS, which Linux raises on opening a port and Windows does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModemLines {
    /// Some readers and adapters draw their power from them.
    Raise,
    /// A change of DTR restarts some positioners.
    Leave,
}

impl SerialLink {
    /// Opens the port for this process alone.
    pub fn open(name: &str, settings: LineSettings, lines: ModemLines) -> io::Result<Self> {
        let mut port = serialport::new(name, settings.baud)
            .parity(parity(settings))
            .stop_bits(stop_bits(settings))
            .open()
            .map_err(|error| opening_error(name, error, is_listed(name)))?;
        if lines == ModemLines::Raise {
            // A pseudo-terminal has no such lines.
            let _ = (port.write_data_terminal_ready(true), port.write_request_to_send(true));
        }
        Ok(Self(port))
    }

    pub fn from_port(port: impl SerialPort + 'static) -> Self {
        Self(Box::new(port))
    }
}

fn is_listed(name: &str) -> bool {
    let plain = name.trim_start_matches(r"\\.\");
    let is_it = |port: &serialport::SerialPortInfo| port.port_name.eq_ignore_ascii_case(plain);
    (cfg!(unix) && std::path::Path::new(name).exists())
        || serialport::available_ports().is_ok_and(|ports| ports.iter().any(is_it))
}

/// Goes by the kind of error, as Windows translates its words. The crate has one kind for a port
/// that is missing and one that is taken.
fn opening_error(name: &str, error: serialport::Error, is_listed: bool) -> io::Error {
    if is_listed && error.kind() == serialport::ErrorKind::NoDevice {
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

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("拒绝访问。", true, io::ErrorKind::ResourceBusy)]
    #[case("系统找不到指定的文件。", false, io::ErrorKind::NotFound)]
    fn a_port_in_use_is_known_in_any_language(
        #[case] words: &str,
        #[case] is_listed: bool,
        #[case] kind: io::ErrorKind,
    ) {
        let error = serialport::Error::new(serialport::ErrorKind::NoDevice, words);
        assert_eq!(opening_error("COM3", error, is_listed).kind(), kind);
    }
}
