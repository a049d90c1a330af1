//! The kinds of reader, and the ports that each can be on.

use serde::{Deserialize, Serialize};

use super::Port;
use crate::base::text::{Text, text};
use crate::device::link::UsbKind;
use crate::device::reader::apdu::ccid;
use crate::device::reader::feig;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Driver {
    Modbus,
    Feig,
    Ccid,
    Pcsc,
    Llrp,
}

impl Driver {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether each command can name its tag, so that no other in the RF field obeys it.
    pub fn addresses_tags(self) -> bool {
        matches!(self, Self::Feig | Self::Llrp)
    }

    /// The others read ISO/IEC 15693 tags, at 13.56 MHz.
    pub fn is_uhf(self) -> bool {
        self == Self::Llrp
    }

    pub fn usb_kind(self) -> Option<UsbKind> {
        match self {
            Self::Ccid => Some(UsbKind::Class(ccid::USB_CLASS)),
            Self::Feig => Some(UsbKind::Vendor(feig::USB_VENDOR)),
            Self::Modbus | Self::Pcsc | Self::Llrp => None,
        }
    }

    /// What the port must be, if this one will not do.
    pub fn refuses(self, port: &Port) -> Option<Text> {
        match (self, port) {
            (_, Port::Sim)
            | (Self::Llrp, Port::Tcp(_) | Port::SimTcp)
            | (Self::Pcsc, Port::Named(_))
            | (Self::Ccid | Self::Feig, Port::Usb(_)) => None,
            (Self::Modbus, Port::Usb(_)) => Some(text!(
                "a Modbus reader is on a serial port or the network; name the adapter's serial port"
            )),
            (Self::Llrp, _) => {
                Some(text!("an LLRP reader is on the network, as in tcp://host:5084"))
            }
            (Self::Ccid, _) => Some(text!("a CCID reader's port is usb, or usb:VID:PID")),
            (Self::Pcsc, _) => Some(text!(
                "a PC/SC reader's port is its name, or part of it, as `tagproof doctor` lists it"
            )),
            (Self::Modbus | Self::Feig, _) => None,
        }
    }
}
