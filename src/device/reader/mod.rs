//! Reader drivers. Each call is one attempt: retrying and judging belong to the checks.

pub mod apdu;
pub mod blocks;
pub mod feig;
pub mod iso15693;
pub mod llrp;
pub mod modbus;

use std::io;

use serde::{Deserialize, Serialize};

use crate::base::outcome::Limit;
use crate::base::tag::{Bank, TagId};
use crate::base::text::{Text, text};
use crate::device::link::Wire;
use crate::device::modbus::{Dialect, RegisterMap};

/// How the simulator names itself on every protocol, so that a result from it says so even when
/// it is reached through a real port.
pub const SIMULATOR_MARK: &[u8; 16] = b"tagproof sim 1.0";

pub type Result<T> = std::result::Result<T, ReaderError>;

pub trait Reader: Send {
    /// Makes contact, and changes nothing.
    fn connect(&mut self) -> Result<()>;

    /// What has been learnt about the reader so far.
    fn info(&self) -> ReaderInfo;

    /// The one tag on the antenna, or the one that is aimed at. Later reads and writes are meant for it.
    fn identify(&mut self) -> Result<TagId>;

    /// The tags that answer, of which some may be missed. A reader that cannot tell tags apart
    /// reports a crowd instead, and so does one that cannot hold them all.
    fn inventory(&mut self) -> Result<Vec<TagId>> {
        at_most_one(self.identify())
    }

    /// Has [`Self::identify`] call this tag, and ignore any others. `None` ends that. A reader that
    /// cannot single out a tag goes on as it was, and so reports a crowd.
    fn aim_at(&mut self, _tag: Option<TagId>) {}

    /// The usable memory of the identified tag in bytes, where the reader can tell.
    fn memory_size(&mut self) -> Result<Option<usize>> {
        Ok(None)
    }

    /// The most of the identified tag that the driver can address, in bytes.
    fn reach(&self) -> Option<usize> {
        None
    }

    /// Whether it is known to talk to the chips that need that flag.
    fn sends_protocol_extension(&self) -> bool {
        false
    }

    /// From user memory. `offset` and `length` are even, here and in [`Self::write`].
    fn read(&mut self, offset: usize, length: usize) -> Result<Vec<u8>>;

    fn write(&mut self, offset: usize, data: &[u8]) -> Result<()>;

    /// The whole of one of the identified tag's [further banks](TagId::further_banks).
    fn read_bank(&mut self, _bank: Bank) -> Result<Vec<u8>> {
        Err(ReaderError::Unsupported(text!("this reader reads only a tag's user memory")))
    }

    fn can_lock(&self) -> bool {
        false
    }

    /// Locks the block that holds this byte, for ever.
    fn lock(&mut self, _offset: usize) -> Result<()> {
        Err(ReaderError::Unsupported(text!("this reader has no command to lock a block")))
    }

    fn wire(&mut self) -> &mut Wire;

    /// The reader as something to test, if it claims ISO 21007-2 Annex D.
    fn annex_d(&mut self) -> Option<&mut modbus::ModbusReader> {
        None
    }

    /// Only a UHF reader has one.
    fn transmitter(&mut self) -> Option<&mut dyn Transmitter> {
        None
    }
}

/// A power that can be turned down.
pub trait Transmitter {
    /// In dBm, from the reader's lowest to the one that the rig works at.
    fn powers(&self) -> Vec<f64>;

    /// `None` goes back to the rig's.
    fn lower_power(&mut self, dbm: Option<f64>);
}

/// How a UHF reader transmits.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Transmission {
    /// The number of the reader's port.
    pub antenna: u16,
    pub power_dbm: f64,
    /// The lowest and the highest channel in use.
    pub band_mhz: [f64; 2],
}

/// Today's, and the one that it replaced from 2012 on.
const JAPANS_BANDS_MHZ: [[f64; 2]; 2] = [[916.7, 923.5], [950.8, 957.6]];

impl Transmission {
    pub fn is_in_japans_band(&self) -> bool {
        let [lowest, highest] = self.band_mhz;
        JAPANS_BANDS_MHZ.iter().any(|&[from, to]| from <= lowest && highest <= to)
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
    /// More than one tag is in the field.
    Crowded,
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

    pub fn not_iso15693() -> Self {
        Self::Unsupported(text!("the tag on the reader is not an ISO 15693 tag"))
    }

    pub fn no_answer() -> Self {
        Self::Line(text!("the reader did not answer"))
    }

    pub fn unreachable(code: u8) -> Self {
        Self::Line(text!(
            "the gateway cannot reach the reader (exception {code})",
            code = crate::base::hex::compact(&[code])
        ))
    }

    pub fn damaged_answer(bytes: &[u8]) -> Self {
        let bytes = crate::base::hex::spaced(&bytes[..bytes.len().min(32)]);
        Self::Line(text!("the reader's answer was damaged or malformed: {bytes}", bytes))
    }

    pub fn describe(&self) -> Text {
        match self {
            Self::Tag(why) | Self::Unsupported(why) | Self::Line(why) | Self::Rig(why) => {
                why.clone()
            }
            Self::OutOfRange => text!("the address is past the end of the tag's memory"),
            Self::Locked => text!("the block is locked"),
            Self::Crowded => text!("there is more than one tag in the field"),
        }
    }
}

impl From<io::Error> for ReaderError {
    fn from(cause: io::Error) -> Self {
        Self::Rig(text!("the link to the reader failed: {cause}", cause))
    }
}

/// What a reader turned out to be.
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

/// The inventory of a reader that sees one tag at a time.
pub fn at_most_one<T>(identified: Result<T>) -> Result<Vec<T>> {
    match identified {
        Err(ReaderError::Tag(_)) => Ok(Vec::new()),
        identified => identified.map(|tag| vec![tag]),
    }
}

/// A version as text if it is text, and otherwise in hexadecimal.
fn version_text(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim_end_matches(['\0', ' ']);
    let readable = !text.is_empty() && text.chars().all(|c| c.is_ascii_graphic() || c == ' ');
    if readable { text.to_owned() } else { crate::base::hex::compact(bytes) }
}
