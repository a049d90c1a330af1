//! These types hold a tag's identity and memory, for both air interfaces.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::hex;
use super::uid::Uid;
use crate::base::text::{Text, same_in_every_language, text};

/// The identity of a tag, which distinguishes it from every other tag.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum TagId {
    /// The UID of an ISO/IEC 15693 tag, which works at 13.56 MHz.
    Uid(Uid),
    /// The TID and EPC of an ISO/IEC 18000-6 Type C tag, which works in the UHF band.
    TypeC(TypeCId),
}

/// The identity of a Type C tag.
///
/// Anyone can rewrite an EPC, so the EPC identifies a tag only if the TID has no serial number.
#[derive(Debug, Clone, Copy)]
pub struct TypeCId {
    /// The TID, or empty if the TID has no serial number.
    tid: IdBytes,
    epc: IdBytes,
}

/// Names a tag of a lot for a message: its position and, if known, its id.
pub fn describe_lot_tag(position: u32, id: Option<TagId>) -> Text {
    match id {
        Some(uid) => text!("tag {position} ({uid})", position, uid),
        None => text!("tag {position}", position),
    }
}

/// The length in bytes of the longest EPC that a tag can report, which is 31 words.
const MAX_ID_BYTES: usize = 62;

/// The bytes of a TID or an EPC. They are in an array, so that a [`TagId`] can be `Copy`.
#[derive(Debug, Clone, Copy)]
struct IdBytes {
    length: u8,
    bytes: [u8; MAX_ID_BYTES],
}

impl IdBytes {
    fn from_bytes(given: &[u8]) -> Option<Self> {
        let mut bytes = [0; MAX_ID_BYTES];
        bytes.get_mut(..given.len())?.copy_from_slice(given);
        Some(Self { length: given.len() as u8, bytes })
    }

    fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }
}

/// Interprets the TID bank, which the chip maker writes (GS1 Tag Data Standard, section 16).
pub mod tid {
    /// The length in bytes of a TID that has a 48-bit serial number.
    pub const USUAL_LENGTH: usize = 12;
    const BASIC_LENGTH: usize = 4;
    const EXTENDED_HEADER_END: usize = 6;
    /// The bit in the second byte that marks an extended TID.
    const IS_EXTENDED: u8 = 0x80;

    /// Returns the length of a TID up to the end of its serial number, as far as its first bytes show it.
    pub fn length(start: &[u8]) -> usize {
        match *start {
            [0xE0, ..] => 8,
            [0xE2, flags, _, _, header @ 0x20..=0xFF, ..] if flags & IS_EXTENDED != 0 => {
                EXTENDED_HEADER_END + 4 + 2 * usize::from(header >> 5)
            }
            [0xE2, flags, ..] if flags & IS_EXTENDED != 0 => EXTENDED_HEADER_END,
            _ => BASIC_LENGTH,
        }
    }

    /// Returns the TID up to the end of its serial number. Returns `None` if the TID declares no serial
    /// number, or if the bytes end before the serial number does.
    pub fn serialised(tid: &[u8]) -> Option<&[u8]> {
        tid.get(..length(tid)).filter(|part| part.len() > EXTENDED_HEADER_END)
    }
}

impl TypeCId {
    /// Builds an id from the TID and EPC banks. Returns `None` if the TID has no serial number and the EPC
    /// is empty, or if the EPC is too long.
    pub fn from_banks(tid: &[u8], epc: &[u8]) -> Option<Self> {
        let id = Self {
            tid: IdBytes::from_bytes(tid::serialised(tid).unwrap_or_default())?,
            epc: IdBytes::from_bytes(epc)?,
        };
        (!id.identity().1.is_empty()).then_some(id)
    }

    pub fn tid(&self) -> &[u8] {
        self.tid.bytes()
    }

    pub fn epc(&self) -> &[u8] {
        self.epc.bytes()
    }

    /// Returns the bank that identifies the tag, and the content of that bank.
    pub fn identity(&self) -> (Bank, &[u8]) {
        match self.tid.bytes() {
            [] => (Bank::Epc, self.epc.bytes()),
            tid => (Bank::Tid, tid),
        }
    }
}

impl PartialEq for TypeCId {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for TypeCId {}

impl Hash for TypeCId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl TagId {
    pub fn uid(self) -> Option<Uid> {
        match self {
            Self::Uid(uid) => Some(uid),
            Self::TypeC(_) => None,
        }
    }

    pub fn type_c(self) -> Option<TypeCId> {
        match self {
            Self::Uid(_) => None,
            Self::TypeC(id) => Some(id),
        }
    }

    /// Returns every id under which a packing list may list this tag. A list may give only the EPC, and
    /// some chips come from the factory with an EPC that looks like a TID.
    pub fn names(self) -> impl Iterator<Item = Self> {
        let by_its_epc =
            |id: TypeCId| [TypeCId::from_banks(&[], id.epc()), TypeCId::from_banks(id.epc(), &[])];
        let others = self.type_c().into_iter().flat_map(by_its_epc).flatten();
        [self].into_iter().chain(others.map(Self::TypeC))
    }

    /// Returns the heading for a table column of ids that are of the same kind as `example`.
    pub fn column_heading(example: Option<Self>) -> &'static str {
        if example.and_then(Self::type_c).is_some() { "TID/EPC" } else { "UID" }
    }

    /// Returns the banks that this kind of tag has in addition to its user memory.
    pub fn extra_banks(self) -> &'static [Bank] {
        match self {
            Self::Uid(_) => &[],
            Self::TypeC(_) => &[Bank::Epc, Bank::Tid],
        }
    }
}

impl From<Uid> for TagId {
    fn from(uid: Uid) -> Self {
        Self::Uid(uid)
    }
}

same_in_every_language!(TagId);

/// Shows the sixteen digits of a UID, or `TID/EPC`. Either the TID or the EPC may be empty.
impl fmt::Display for TagId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uid(uid) => uid.fmt(f),
            Self::TypeC(TypeCId { tid, epc }) => {
                f.pad(&[tid, epc].map(|code| hex::compact(code.bytes())).join("/"))
            }
        }
    }
}

impl From<TagId> for String {
    fn from(id: TagId) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for TagId {
    type Error = String;

    fn try_from(shown: String) -> Result<Self, String> {
        Self::read(&shown).map_err(Text::for_serde)
    }
}

impl TagId {
    /// Reads an id in the form in which it is shown and stored.
    pub fn read(shown: &str) -> Result<Self, Text> {
        let Some((tid, epc)) = shown.split_once('/') else {
            return Uid::read_stored(shown).map(Self::Uid);
        };
        let code = |digits| IdBytes::from_bytes(&hex::parse(digits)?);
        let id = code(tid).zip(code(epc)).map(|(tid, epc)| TypeCId { tid, epc });
        id.filter(|id| !id.identity().1.is_empty())
            .map(Self::TypeC)
            .ok_or_else(|| text!("`{shown}` is not a TID and an EPC in hexadecimal", shown))
    }
}

/// A part of a tag's memory that has its own addresses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bank {
    /// The identifier that the owner writes, without the CRC and control word before it.
    Epc,
    /// The identifier that the chip maker writes.
    Tid,
    /// The cylinder's data. An ISO/IEC 15693 tag has no other bank.
    User,
}

/// Everything that was read from a tag. A bank that the tag does not have is empty.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    #[serde(rename = "memory", with = "hex::field")]
    pub user: Vec<u8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "hex::field")]
    pub epc: Vec<u8>,
    #[serde(default, skip_serializing_if = "Vec::is_empty", with = "hex::field")]
    pub tid: Vec<u8>,
}

impl Memory {
    pub fn bank_mut(&mut self, bank: Bank) -> &mut Vec<u8> {
        match bank {
            Bank::Epc => &mut self.epc,
            Bank::Tid => &mut self.tid,
            Bank::User => &mut self.user,
        }
    }

    /// Joins the banks into one list. User memory comes first, so that its bytes keep their offsets.
    pub fn bytes(&self) -> Vec<u8> {
        [&self.user[..], &self.epc, &self.tid].concat()
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn id(shown: &str) -> TagId {
        shown.to_owned().try_into().unwrap()
    }

    #[rstest]
    #[case::epc_rewritten("E28011700000020A1B2C3D4E/3300", "E28011700000020A1B2C3D4E/3301", true)]
    #[case::epc_copied("E28011700000020A1B2C3D4E/3300", "E28011700000020A1B2C3D4F/3300", false)]
    #[case::no_serial_number("/3300", "/3300", true)]
    #[case::an_epc_is_not_a_tid("/3300", "3300/", false)]
    #[case::an_epc_is_not_a_uid("/E004011122334455", "E004011122334455", false)]
    fn ids_are_equal_only_for_the_same_tag(
        #[case] one: &str,
        #[case] other: &str,
        #[case] same: bool,
    ) {
        assert_eq!(id(one) == id(other), same);
        assert_eq!((id(one).to_string(), id(other).to_string()), (one.into(), other.into()));
    }

    #[rstest]
    #[case::the_rest_of_the_bank_is_ignored(
        "E2801170 2000 0A1B2C3D4E5F 0000FFFF",
        "E280117020000A1B2C3D4E5F/33"
    )]
    #[case::a_serial_of_64_bits(
        "E2801170 4000 0A1B2C3D4E5F6071",
        "E280117040000A1B2C3D4E5F6071/33"
    )]
    #[case::extended_without_a_serial("E2801170 0000 0A1B2C3D4E5F", "/33")]
    #[case::not_extended("E2003412 2000 0A1B2C3D4E5F", "/33")]
    #[case::cut_short("E2801170 2000 0A1B", "/33")]
    #[case::iso_15963("E0040111 22334455 0000", "E004011122334455/33")]
    fn a_tid_identifies_only_by_its_serial_number(#[case] tid: &str, #[case] shown: &str) {
        let id = TypeCId::from_banks(&hex::parse(tid).unwrap(), &[0x33]).unwrap();
        assert_eq!(TagId::TypeC(id).to_string(), shown);
    }

    #[rstest]
    fn invalid_ids_are_refused(
        #[values("/", "E2/3", "E004", &format!("/{}", "00".repeat(63)))] shown: &str,
    ) {
        assert!(TagId::try_from(shown.to_owned()).is_err());
    }
}
