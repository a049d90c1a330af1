//! This module has the reader drivers. Each call is one attempt: the checks do the retrying and the judging.

pub mod apdu;
pub mod blocks;
pub mod feig;
pub mod iso15693;
pub mod llrp;
pub mod modbus;
pub mod patient;

use std::io;

use serde::{Deserialize, Serialize};

use crate::base::outcome::Limit;
use crate::base::tag::{Bank, TagId};
use crate::base::text::{Text, text};
use crate::device::link::{Wire, may_be_cable_fault};
use crate::device::modbus::{Dialect, RegisterMap};

/// The name that the simulator gives in every protocol. Its results are therefore marked as simulated even
/// when it is reached through a real port.
pub const SIMULATOR_MARK: &[u8; 16] = b"tagproof sim 1.0";

/// A link that loses or damages this many answers in a row is taken to be broken.
pub const MAX_LINE_ATTEMPTS: u32 = 8;

pub type Result<T> = std::result::Result<T, ReaderError>;

pub trait Reader: Send {
    /// Makes contact with the reader, without changing anything.
    fn connect(&mut self) -> Result<()>;

    /// Returns what is known about the reader so far.
    fn info(&self) -> ReaderInfo;

    /// Identifies the only tag on the antenna, or the target tag if one is set. Later reads and writes go to
    /// this tag.
    fn identify(&mut self) -> Result<TagId>;

    /// Lists the tags that answer. Some may be missed. Fails with [`ReaderError::MultipleTags`] if the reader
    /// cannot tell the tags apart, or if there are more than it can list.
    fn inventory(&mut self) -> Result<Vec<TagId>> {
        at_most_one(self.identify())
    }

    /// Makes [`Self::identify`] address this tag and ignore all others. `None` clears the target. A reader
    /// that cannot address one tag among several still fails with [`ReaderError::MultipleTags`].
    fn set_target(&mut self, _tag: Option<TagId>) {}

    /// Returns the usable memory of the identified tag in bytes, if the reader can tell.
    fn memory_size(&mut self) -> Result<Option<usize>> {
        Ok(None)
    }

    /// Returns how many bytes of the identified tag the driver can address, if there is a known limit.
    fn addressable_bytes(&self) -> Option<usize> {
        None
    }

    /// Whether the reader is known to work with chips that need the protocol-extension flag.
    fn sends_protocol_extension(&self) -> bool {
        false
    }

    /// Reads from user memory. `offset` and `length` must be even.
    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>>;

    /// Writes to user memory. `offset` and the length of `data` must be even.
    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()>;

    /// Whether the last write was answered only because it was given more time than the rig's time-out.
    fn last_write_was_slow(&self) -> bool {
        false
    }

    /// Reads the whole of one of the identified tag's [extra banks](TagId::extra_banks).
    fn read_bank(&mut self, _bank: Bank) -> Result<Vec<u8>> {
        Err(ReaderError::Unsupported(text!("this reader reads only a tag's user memory")))
    }

    fn can_lock(&self) -> bool {
        false
    }

    /// Permanently locks the block that holds this byte.
    fn lock(&mut self, _offset: usize) -> Result<()> {
        Err(ReaderError::Unsupported(text!("this reader has no command to lock a block")))
    }

    /// Switches the RF field off and on, so that the tags lose power. Fails with
    /// [`ReaderError::Unsupported`] if the reader has no such command, or refuses it.
    fn reset_field(&mut self) -> Result<()> {
        Err(ReaderError::cannot_reset_field())
    }

    fn wire(&mut self) -> &mut Wire;

    /// Returns the Modbus driver for the conformance checks, if the reader claims ISO 21007-2 Annex D.
    fn annex_d(&mut self) -> Option<&mut modbus::ModbusReader> {
        None
    }

    /// Returns the control of the transmit power. Only a UHF reader has one.
    fn transmitter(&mut self) -> Option<&mut dyn Transmitter> {
        None
    }
}

/// A transmitter whose power can be reduced.
pub trait Transmitter {
    /// Returns the available powers in dBm, from the reader's lowest up to the rig's working power.
    fn powers(&self) -> Vec<f64>;

    /// Limits the power to `dbm`. `None` restores the rig's working power.
    fn lower_power(&mut self, dbm: Option<f64>);
}

/// How a UHF reader transmits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Transmission {
    /// The number of the reader's antenna port.
    pub antenna: u16,
    pub power_dbm: f64,
    /// The lowest and the highest channel in use.
    pub band_mhz: [f64; 2],
}

/// Japan's current UHF band, and the older band that it replaced from 2012 on.
const JAPAN_BANDS_MHZ: [[f64; 2]; 2] = [[916.7, 923.5], [950.8, 957.6]];

impl Transmission {
    pub fn is_in_japans_band(&self) -> bool {
        let [lowest, highest] = self.band_mhz;
        JAPAN_BANDS_MHZ.iter().any(|&[from, to]| from <= lowest && highest <= to)
    }

    pub fn describe(&self) -> Text {
        text!(
            "antenna {antenna}, {dbm} dBm, {band}",
            antenna = self.antenna,
            dbm = self.power_dbm,
            band = self.band()
        )
    }

    pub fn band(&self) -> Text {
        let [lowest, highest] = self.band_mhz;
        Limit::between(lowest, highest).describe("MHz")
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum ReaderError {
    /// The reader works, and reports no tag or a failed tag operation.
    Tag(Text),
    OutOfRange,
    Locked,
    /// More than one tag is in the RF field.
    MultipleTags,
    Unsupported(Text),
    /// An answer was lost or damaged; another attempt may work.
    Line(Text),
    /// The link is gone, or the reader is unusable.
    Rig(Text),
}

impl ReaderError {
    pub fn no_tag() -> Self {
        Self::Tag(text!("the reader sees no tag"))
    }

    pub fn cannot_reset_field() -> Self {
        Self::Unsupported(text!("this reader cannot reset its field"))
    }

    pub fn not_iso15693() -> Self {
        Self::Unsupported(text!("the tag on the reader is not an ISO 15693 tag"))
    }

    pub fn no_answer() -> Self {
        Self::Line(text!("the reader did not answer; check its cable and power"))
    }

    pub fn unreachable(code: u8) -> Self {
        Self::Line(text!(
            "the gateway cannot reach the reader (exception {code}); check the reader's power, wiring and address",
            code = crate::base::hex::compact(&[code])
        ))
    }

    pub fn damaged_answer(bytes: &[u8]) -> Self {
        let bytes = crate::base::hex::spaced(&bytes[..bytes.len().min(32)]);
        Self::Line(text!(
            "the reader's answer was damaged or malformed ({bytes}); check its cable and connection settings",
            bytes
        ))
    }

    pub fn describe(&self) -> Text {
        match self {
            Self::Tag(why) | Self::Unsupported(why) | Self::Line(why) | Self::Rig(why) => {
                why.clone()
            }
            Self::OutOfRange => text!("the address is past the end of the tag's memory"),
            Self::Locked => text!("the block is locked"),
            Self::MultipleTags => text!("there is more than one tag in the field"),
        }
    }
}

impl From<io::Error> for ReaderError {
    fn from(cause: io::Error) -> Self {
        Self::Rig(if may_be_cable_fault(&cause) {
            text!("the reader cannot be reached ({cause}); check its cable and power", cause)
        } else {
            text!("the reader cannot be reached: {cause}", cause)
        })
    }
}

/// What the driver has found out about a reader.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ReaderInfo {
    pub simulated: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub firmware: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dialect: Option<Dialect>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub register_map: Option<RegisterMap>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub echo: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transmission: Option<Transmission>,
}

/// Turns the result of `identify` into an inventory, for a reader that sees one tag at a time.
pub fn at_most_one<T>(identified: Result<T>) -> Result<Vec<T>> {
    match identified {
        Err(ReaderError::Tag(_)) => Ok(Vec::new()),
        identified => identified.map(|tag| vec![tag]),
    }
}

/// Formats a version as text if it is printable, and otherwise in hexadecimal.
fn version_text(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_end_matches(['\0', ' ']);
    let readable = !text.is_empty() && text.chars().all(|c| c.is_ascii_graphic() || c == ' ');
    if readable { text.to_owned() } else { crate::base::hex::compact(bytes) }
}
