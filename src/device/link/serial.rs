//! This module provides a link over a serial port or a pseudo-terminal.

use std::io::{self, Read, Write};
use std::time::Duration;

use serialport::{SerialPort, StopBits};

use super::{LineSettings, Link, Parity, read_some, safe_wait_on_windows};
use crate::base::text::{Text, text};

const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub struct SerialLink {
    port: Box<dyn SerialPort>,
    lines: ModemLines,
}

/// What to do with DTR and RTS. Linux raises them when it opens a port, and Windows does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModemLines {
    /// Raise both lines. Some readers and adapters draw their power from them.
    Raise,
    /// Do not change the lines. A change of DTR restarts some positioners.
    Leave,
}

impl SerialLink {
    /// Opens the port for this process alone.
    pub fn open(name: &str, settings: LineSettings, lines: ModemLines) -> io::Result<Self> {
        let port = serialport::new(name, settings.baud)
            .parity(parity(settings))
            .stop_bits(stop_bits(settings))
            .open()
            .map_err(|error| opening_error(name, error, is_listed(name)))?;
        let mut link = Self { port, lines };
        link.set_modem_lines();
        Ok(link)
    }

    #[cfg(unix)]
    pub fn from_port(port: impl SerialPort + 'static) -> Self {
        Self { port: Box::new(port), lines: ModemLines::Leave }
    }

    fn set_modem_lines(&mut self) {
        if self.lines == ModemLines::Raise {
            // Errors are ignored, because a pseudo-terminal does not have these lines.
            let _ = self.port.write_data_terminal_ready(true);
            let _ = self.port.write_request_to_send(true);
        }
    }

    /// Waits for one byte, and then reads only as many bytes as have arrived. This is needed because Wine and
    /// some Windows drivers return from a read only when the buffer is full or the time-out has passed.
    fn receive_available(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        if self.port.bytes_to_read()? == 0
            && let Some(wait) = safe_wait_on_windows(timeout)
        {
            self.port.set_timeout(wait)?;
            read_some(&mut (&mut self.port).take(1), into)?;
        }
        match self.port.bytes_to_read()? {
            0 => Ok(()),
            waiting => read_some(&mut (&mut self.port).take(waiting.into()), into),
        }
    }
}

fn is_listed(name: &str) -> bool {
    let short_name = name.trim_start_matches(r"\\.\");
    let has_name =
        |port: &serialport::SerialPortInfo| port.port_name.eq_ignore_ascii_case(short_name);
    (cfg!(unix) && std::path::Path::new(name).exists())
        || serialport::available_ports().is_ok_and(|ports| ports.iter().any(has_name))
}

/// Explains why a port could not be opened. It uses the kind of the error, because Windows translates the
/// text. The serialport crate uses one kind both for a missing port and for a port in use, so `is_listed`
/// tells them apart.
fn opening_error(name: &str, error: serialport::Error, is_listed: bool) -> io::Error {
    let (kind, cause) = match error.kind() {
        serialport::ErrorKind::NoDevice if is_listed => (
            io::ErrorKind::ResourceBusy,
            text!("{name}: port in use; close the program that is using it", name),
        ),
        serialport::ErrorKind::NoDevice => (
            io::ErrorKind::NotFound,
            text!("{name}: there is no such port; check the cable and the port's name", name),
        ),
        _ => (io::Error::from(error.clone()).kind(), Text::from_library(&error).prefixed(name)),
    };
    io::Error::new(kind, cause)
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
        self.port.set_timeout(WRITE_TIMEOUT)?;
        self.port.write_all(bytes)
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        if cfg!(windows) {
            return self.receive_available(into, timeout);
        }
        self.port.set_timeout(timeout)?;
        read_some(&mut self.port, into)
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.port.set_baud_rate(settings.baud)?;
        self.port.set_stop_bits(stop_bits(settings))?;
        // An error is ignored: a pseudo-terminal has no parity, and some kernels refuse to set it.
        let _ = self.port.set_parity(parity(settings));
        // Windows may lower DTR and RTS whenever a setting changes.
        self.set_modem_lines();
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
    fn a_port_in_use_is_recognised_in_any_language(
        #[case] message: &str,
        #[case] is_listed: bool,
        #[case] kind: io::ErrorKind,
    ) {
        let error = serialport::Error::new(serialport::ErrorKind::NoDevice, message);
        assert_eq!(opening_error("COM3", error, is_listed).kind(), kind);
    }
}
