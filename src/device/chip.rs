//! This module has the table of ISO/IEC 15693 chips that the drivers, the checks and the simulator share.
//!
//! The table is compiled from datasheets and from the source code of other tools. No row has been tested with
//! a real chip. A UID is only a hint, because manufacturers reuse prefixes.

use std::ops::Range;

use crate::base::error::suggestion;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

#[derive(Debug, PartialEq, Eq)]
pub struct Chip {
    pub name: &'static str,
    /// The three UID bytes after E0h, with `mask` applied. Each series of the chip has one entry.
    pub prefixes: &'static [u32],
    pub mask: u32,
    pub block_size: usize,
    /// The total number of blocks, including those that are not user memory.
    pub blocks: usize,
    pub user_blocks: Range<usize>,
    quirks: &'static [Quirk],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quirk {
    /// Reads and writes need the protocol-extension flag, and two-byte block numbers.
    ProtocolExtension,
    /// A larger chip has the same prefix, so only a tag of exactly this size is this chip.
    SharesItsPrefix,
    /// The chip does not support the Get System Information command.
    NoSystemInformation,
    /// A write to a locked block gets the general error 0Fh.
    HidesLocks,
    /// The chip is made by Texas Instruments but is not a Tag-it, so its writes need no option flag.
    NoOptionFlag,
}

const fn chip(
    name: &'static str,
    prefixes: &'static [u32],
    mask: u32,
    blocks: usize,
    block_size: usize,
) -> Chip {
    Chip { name, prefixes, mask, block_size, blocks, user_blocks: 0..blocks, quirks: &[] }
}

const fn with_user_blocks(user_blocks: Range<usize>, chip: Chip) -> Chip {
    Chip { user_blocks, ..chip }
}

const fn with_quirks(quirks: &'static [Quirk], chip: Chip) -> Chip {
    Chip { quirks, ..chip }
}

/// The known chips. A UID is taken to belong to the first row that matches it. The arguments of `chip` are
/// the name, the prefixes, the mask, the number of blocks and the bytes per block.
#[rustfmt::skip]
pub static CHIPS: [Chip; 25] = {
    use Quirk::*;
    [
        with_user_blocks(0..75, chip("ICODE 3", &[0x04_01_20], 0xFF_FF_78, 76, 4)),
        chip("ICODE SLI", &[0x04_01_00], 0xFF_FF_18, 28, 4),
        chip("ICODE SLIX", &[0x04_01_10], 0xFF_FF_18, 28, 4),
        with_user_blocks(0..79, chip("ICODE SLIX2", &[0x04_01_08], 0xFF_FF_18, 80, 4)),
        with_quirks(&[SharesItsPrefix], with_user_blocks(0..63, chip("ICODE DNA", &[0x04_01_18], 0xFF_FF_18, 64, 4))),
        chip("ICODE SLIX-S", &[0x04_02_10], 0xFF_FF_10, 40, 4),
        with_quirks(&[HidesLocks], chip("ICODE SLI-S", &[0x04_02_00], 0xFF_FF_10, 40, 4)),
        chip("Tag-it HF-I Plus", &[0x07_00_00, 0x07_10_00, 0x07_80_00], 0xFF_F0_00, 64, 4),
        with_quirks(&[NoSystemInformation], with_user_blocks(0..8, chip("Tag-it HF-I Standard or Pro", &[0x07_C0_00], 0xFF_F0_00, 12, 4))),
        with_quirks(&[NoOptionFlag], chip("TI sensor A0", &[0x07_A0_00], 0xFF_FF_00, 244, 8)),
        with_quirks(&[NoOptionFlag], chip("TI sensor A4", &[0x07_A4_00], 0xFF_FF_00, 256, 8)),
        with_user_blocks(0..250, chip("MB89R116", &[0x08_00_00], 0xFF_FF_00, 256, 8)),
        with_user_blocks(0..250, chip("MB89R118", &[0x08_01_00], 0xFF_FF_00, 256, 8)),
        with_user_blocks(0..58, chip("MB89R119", &[0x08_02_00], 0xFF_FF_00, 64, 4)),
        chip("MB89R112", &[0x08_05_00], 0xFF_FF_00, 256, 32),
        with_quirks(&[ProtocolExtension], chip("M24LR16E", &[0x02_4C_00], 0xFF_FC_00, 512, 4)),
        with_quirks(&[ProtocolExtension], chip("M24LR64E", &[0x02_5C_00, 0x02_2C_00, 0x02_44_00], 0xFF_FC_00, 2048, 4)),
        chip("ST25DV64K", &[0x02_26_00], 0xFF_FF_00, 2048, 4),
        chip("ST25DV16K", &[0x02_26_00], 0xFF_FF_00, 512, 4),
        chip("ST25DV04K", &[0x02_24_00], 0xFF_FC_00, 128, 4),
        chip("LRI2K or ST25TV02K", &[0x02_20_00], 0xFF_FC_00, 64, 4),
        with_user_blocks(10..15, chip("LRI64", &[0x02_14_00], 0xFF_FC_00, 15, 1)),
        with_quirks(&[NoSystemInformation], with_user_blocks(13..49, chip("EM4135", &[0x16_10_00], 0xFF_FF_00, 49, 8))),
        with_quirks(&[NoSystemInformation], chip("EM4036", &[0x16_14_00], 0xFF_7F_00, 51, 8)),
        chip("EM4233", &[0x16_24_00, 0x16_7C_00], 0xFF_FF_00, 52, 4),
    ]
};

const NXP: u8 = 0x04;
const TEXAS_INSTRUMENTS: u8 = 0x07;
const FUJITSU: u8 = 0x08;

impl Chip {
    /// Returns the most likely chip, judging by the UID alone.
    pub fn from_uid(uid: Uid) -> Option<&'static Self> {
        CHIPS.iter().find(|chip| chip.fits(uid))
    }

    /// Finds a chip by the name that a user typed. Case, spaces, hyphens and underscores are ignored.
    pub fn named(typed: &str) -> Result<&'static Self, Text> {
        let normalise = |name: &str| name.replace([' ', '-', '_'], "").to_lowercase();
        let matches_name = |chip: &&Self| {
            normalise(chip.name) == normalise(typed)
                || chip.name.split([' ']).filter(|word| word.len() > 3).any(|word| {
                    word.contains(char::is_numeric) && normalise(word) == normalise(typed)
                })
        };
        CHIPS.iter().find(matches_name).ok_or_else(|| {
            let names = CHIPS.iter().map(|chip| chip.name);
            text!(
                "there is no chip `{typed}` among {list}{suggestion}",
                typed,
                list = names.clone().collect::<Vec<_>>().join(", "),
                suggestion = suggestion(typed, names)
            )
        })
    }

    fn fits(&self, uid: Uid) -> bool {
        let [first, maker, family, series, ..] = uid.bytes();
        first == 0xE0
            && self.prefixes.contains(&(u32::from_be_bytes([0, maker, family, series]) & self.mask))
    }

    pub fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    pub fn user_bytes(&self) -> usize {
        self.user_blocks.len() * self.block_size
    }

    /// Returns the offset at which the system blocks end, counted from the first byte of user memory. Returns
    /// `None` if no system blocks follow user memory.
    pub fn system_blocks_end(&self) -> Option<usize> {
        (self.user_blocks.end < self.blocks)
            .then(|| (self.blocks - self.user_blocks.start) * self.block_size)
    }
}

pub fn has_quirk(uid: Uid, quirk: Quirk) -> bool {
    Chip::from_uid(uid).is_some_and(|chip| chip.has(quirk))
}

pub fn first_user_block(uid: Uid) -> usize {
    Chip::from_uid(uid).map_or(0, |chip| chip.user_blocks.start)
}

/// Returns how many of the `readable` bytes are user memory. Some chips also let their counters and system
/// blocks be read.
pub fn user_bytes(uid: Uid, readable: usize) -> usize {
    let has_system_blocks = |chip: &&Chip| {
        let is_larger = readable > chip.blocks * chip.block_size;
        chip.user_blocks.len() < chip.blocks && !(is_larger && chip.has(Quirk::SharesItsPrefix))
    };
    Chip::from_uid(uid)
        .filter(has_system_blocks)
        .map_or(readable, |chip| readable.min(chip.user_bytes()))
}

/// Returns the chip that matches both the UID and the size of user memory. If the size is not certain, it is
/// treated as a lower limit, and exactly one chip must match.
pub fn recognise(uid: Uid, size: usize, size_is_certain: bool) -> Option<&'static Chip> {
    let fits = |chip: &&Chip| {
        chip.fits(uid)
            && if size_is_certain {
                chip.user_bytes() / 2 == size / 2
            } else {
                chip.user_bytes() >= size
            }
    };
    let mut matching = CHIPS.iter().filter(fits);
    matching.next().filter(|_| size_is_certain || matching.next().is_none())
}

/// Whether writes need the option flag. Tag-it chips do, and they then answer only when the reader prompts
/// them again.
pub fn writes_need_option(uid: Uid) -> bool {
    uid.bytes()[1] == TEXAS_INSTRUMENTS && !has_quirk(uid, Quirk::NoOptionFlag)
}

pub fn max_blocks_per_read(uid: Uid) -> usize {
    if uid.bytes()[1] == FUJITSU { 2 } else { usize::MAX }
}

/// Returns the block size in bytes, if the UID shows it. All NXP chips have the same block size. For other
/// manufacturers, the chip must be in the table.
pub fn block_size(uid: Uid) -> Option<usize> {
    Chip::from_uid(uid).map(|chip| chip.block_size).or((uid.bytes()[1] == NXP).then_some(4))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("E004011822334455", 256, 252, Some("ICODE DNA"))]
    #[case::the_larger_ntag_5("E004011822334455", 2048, 2048, None)]
    #[case("E004010822334455", 320, 316, Some("ICODE SLIX2"))]
    #[case("E004012022334455", 304, 300, Some("ICODE 3"))]
    #[case("E004010022334455", 112, 112, Some("ICODE SLI"))]
    #[case::too_large_for_its_prefix("E004010022334455", 256, 256, None)]
    #[case("E008020022334455", 256, 232, Some("MB89R119"))]
    #[case("E008010022334455", 2048, 2000, Some("MB89R118"))]
    #[case("E002260022334455", 512, 512, Some("ST25DV04K"))]
    #[case("E002260022334455", 2048, 2048, Some("ST25DV16K"))]
    fn only_user_memory_counts(
        #[case] uid: Uid,
        #[case] readable: usize,
        #[case] user: usize,
        #[case] name: Option<&str>,
    ) {
        assert_eq!(user_bytes(uid, readable), user);
        assert_eq!(recognise(uid, user, true).map(|chip| chip.name), name);
    }

    #[rstest]
    #[case("icode-dna", "ICODE DNA")]
    #[case("slix2", "ICODE SLIX2")]
    #[case("ST25TV02K", "LRI2K or ST25TV02K")]
    fn a_name_may_be_typed_loosely(#[case] typed: &str, #[case] name: &str) {
        assert_eq!(Chip::named(typed).map(|chip| chip.name), Ok(name));
    }
}
