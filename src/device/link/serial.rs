//! A serial port or pseudo-terminal.

use std::io::{self, Read, Write};
use std::time::Duration;

use serialport::{SerialPort, StopBits};

use super::{LineSettings, Link, Parity, read_some, wait_on_windows};
use crate::base::text::{Text, text};

const WRITE_PATIENCE: Duration = Duration::from_secs(2);

pub struct SerialLink {
    port: Box<dyn SerialPort>,
    lines: ModemLines,
}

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
            // A pseudo-terminal has no such lines.
            let _ = self.port.write_data_terminal_ready(true);
            let _ = self.port.write_request_to_send(true);
        }
    }

    /// Some of Windows' drivers, and Wine, return from a read only when its buffer is full or its
    /// time is up. So this waits for one byte, and then asks for just what has arrived.
    fn receive_what_waits(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        if self.port.bytes_to_read()? == 0
            && let Some(wait) = wait_on_windows(patience)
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
    let plain = name.trim_start_matches(r"\\.\");
    let is_it = |port: &serialport::SerialPortInfo| port.port_name.eq_ignore_ascii_case(plain);
    (cfg!(unix) && std::path::Path::new(name).exists())
        || serialport::available_ports().is_ok_and(|ports| ports.iter().any(is_it))
}

/// Goes by the kind of error, as Windows translates its words. The crate has one kind for a port
/// that is missing and one that is taken.
fn opening_error(name: &str, error: serialport::Error, is_listed: bool) -> io::Error {
    let (kind, cause) = match error.kind() {
        serialport::ErrorKind::NoDevice if is_listed => {
            (io::ErrorKind::ResourceBusy, text!("{name}: port in use", name))
        }
        serialport::ErrorKind::NoDevice => {
            (io::ErrorKind::NotFound, text!("{name}: there is no such port", name))
        }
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
        self.port.set_timeout(WRITE_PATIENCE)?;
        self.port.write_all(bytes)
    }

    fn receive(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        if cfg!(windows) {
            return self.receive_what_waits(into, patience);
        }
        self.port.set_timeout(patience)?;
        read_some(&mut self.port, into)
    }

    fn configure(&mut self, settings: LineSettings) -> io::Result<()> {
        self.port.set_baud_rate(settings.baud)?;
        self.port.set_stop_bits(stop_bits(settings))?;
        // A pseudo-terminal has no parity to set, and some kernels say so with an error.
        let _ = self.port.set_parity(parity(settings));
        // Windows may drop the lines with any change of settings.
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
    fn a_port_in_use_is_known_in_any_language(
        #[case] words: &str,
        #[case] is_listed: bool,
        #[case] kind: io::ErrorKind,
    ) {
        let error = serialport::Error::new(serialport::ErrorKind::NoDevice, words);
        assert_eq!(opening_error("COM3", error, is_listed).kind(), kind);
    }
}
