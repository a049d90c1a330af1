//! This module lists the reader drivers, and the kinds of port that each one can use.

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

    /// Whether a command can address one tag, so that the other tags in the RF field ignore it.
    pub fn can_address_tags(self) -> bool {
        matches!(self, Self::Feig | Self::Llrp)
    }

    /// Whether the driver is for UHF tags. The other drivers read ISO/IEC 15693 tags, at 13.56 MHz.
    pub fn is_uhf(self) -> bool {
        self == Self::Llrp
    }

    /// Returns how the driver's readers are recognised on USB, if the driver uses USB directly.
    pub fn usb_kind(self) -> Option<UsbKind> {
        match self {
            Self::Ccid => Some(UsbKind::Class(ccid::USB_CLASS)),
            Self::Feig => Some(UsbKind::Vendor(feig::USB_VENDOR)),
            Self::Modbus | Self::Pcsc | Self::Llrp => None,
        }
    }

    /// Returns a message that says which port is needed, if the driver cannot use this one.
    pub fn port_error(self, port: &Port) -> Option<Text> {
        match (self, port) {
            (_, Port::Sim)
            | (Self::Llrp, Port::Tcp(_) | Port::SimTcp)
            | (Self::Pcsc, Port::Named(_))
            | (Self::Ccid | Self::Feig, Port::Usb(_)) => None,
            (Self::Modbus, Port::Usb(_)) => Some(text!(
                "a Modbus reader must be on a serial port or the network; for a USB adapter, give its serial port"
            )),
            (Self::Llrp, _) => {
                Some(text!("an LLRP reader needs a network address, such as tcp://host:5084"))
            }
            (Self::Ccid, _) => Some(text!("a CCID reader's port must be usb or usb:VID:PID")),
            (Self::Pcsc, _) => Some(text!(
                "a PC/SC reader's port must be its name, or part of it, as `tagproof doctor` lists it"
            )),
            (Self::Modbus | Self::Feig, _) => None,
        }
    }
}
