//! This module parses and prints a port, which says how a device is connected.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::text::{Text, same_in_every_language, text};
use crate::device::link::UsbChoice;
use crate::device::modbus::Framing;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Port {
    /// A serial port or a PC/SC reader, by its name.
    Named(String),
    Usb(UsbChoice),
    Tcp(String),
    /// A serial-to-network gateway, which carries serial frames over TCP.
    RtuOverTcp(String),
    /// The built-in simulator, on a simulated serial line.
    Sim,
    /// The built-in simulator, on a simulated TCP connection.
    SimTcp,
}

impl Port {
    pub fn is_on_the_network(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::RtuOverTcp(_) | Self::SimTcp)
    }

    pub fn modbus_framing(&self) -> Framing {
        if matches!(self, Self::Tcp(_) | Self::SimTcp) { Framing::Tcp } else { Framing::Rtu }
    }

    pub fn is_simulated(&self) -> bool {
        matches!(self, Self::Sim | Self::SimTcp)
    }
}

impl FromStr for Port {
    type Err = Text;

    fn from_str(typed: &str) -> Result<Self, Text> {
        let typed = typed.trim();
        let Some((scheme, address)) = typed.split_once("://") else {
            return match typed.to_lowercase().as_str() {
                "" => Err(text!("the port is empty")),
                "sim" => Ok(Self::Sim),
                "usb" => Ok(Self::Usb(UsbChoice::default())),
                lower if lower.starts_with("usb:") => {
                    let forms = text!(
                        "usb:VID:PID in hexadecimal, usb:VID:PID:serial=NUMBER or usb:serial=NUMBER"
                    );
                    parse_usb_choice(&typed[4..])
                        .map(Self::Usb)
                        .ok_or_else(|| text!("`{typed}` is not {forms}", typed, forms))
                }
                "sim+tcp" => Ok(Self::SimTcp),
                _ if has_port_number(typed) && !typed.contains('/') => {
                    Err(text!("a network address needs its protocol: write `tcp://{typed}`", typed))
                }
                _ => Ok(Self::Named(typed.to_owned())),
            };
        };
        let address = address.trim_end_matches('/');
        match scheme.to_lowercase().as_str() {
            "tcp" | "rtu+tcp" if !has_port_number(address) => Err(text!(
                "`{typed}` needs a host and a port number, as in {scheme}://host:502",
                typed,
                scheme
            )),
            "tcp" => Ok(Self::Tcp(address.to_owned())),
            "rtu+tcp" => Ok(Self::RtuOverTcp(address.to_owned())),
            _ => Err(text!("`{scheme}://` is not known; use tcp:// or rtu+tcp://", scheme)),
        }
    }
}

/// Parses the part of a port that follows `usb:`.
fn parse_usb_choice(typed: &str) -> Option<UsbChoice> {
    let (id, serial) = typed
        .split_once("serial=")
        .map_or((typed, None), |(id, serial)| (id, Some(serial.to_owned())));
    let number = |digits| u16::from_str_radix(digits, 16).ok();
    let id = match id.trim_end_matches(':').split_once(':') {
        Some((vendor, product)) => Some((number(vendor)?, number(product)?)),
        None if id.is_empty() => None,
        None => return None,
    };
    Some(UsbChoice { id, serial })
}

fn has_port_number(address: &str) -> bool {
    address
        .rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
}

same_in_every_language!(Port);

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => f.write_str(name),
            Self::Usb(choice) => choice.fmt(f),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::RtuOverTcp(address) => write!(f, "rtu+tcp://{address}"),
            Self::Sim => f.write_str("sim"),
            Self::SimTcp => f.write_str("sim+tcp"),
        }
    }
}

impl TryFrom<String> for Port {
    type Error = String;

    fn try_from(typed: String) -> Result<Self, String> {
        typed.parse().map_err(Text::for_serde)
    }
}

impl From<Port> for String {
    fn from(port: Port) -> Self {
        port.to_string()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    fn a_port_is_printed_as_it_was_typed(
        #[values(
            "COM12",
            r"\\.\COM12",
            "tcp://[::1]:502",
            "rtu+tcp://gateway:4001",
            "sim",
            "usb",
            "usb:072f:2308",
            "usb:072f:2308:serial=a:1",
            "usb:serial=7"
        )]
        typed: &str,
    ) {
        assert_eq!(typed.parse::<Port>().unwrap().to_string(), typed);
    }

    #[rstest]
    fn a_bad_port_is_refused(
        #[values("", "tcp://host", "udp://host:1", "usb:72f", "host:502")] typed: &str,
    ) {
        assert!(typed.parse::<Port>().is_err());
    }
}
