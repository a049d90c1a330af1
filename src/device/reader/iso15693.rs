//! This module builds and parses ISO/IEC 15693 frames, for readers that pass them to the tag unchanged.

use super::{ReaderError, Result};
use crate::base::hex;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::chip::{self, Quirk};

pub const INVENTORY: [u8; 3] = [0x26, 0x01, 0x00];
pub const READ_BLOCK: u8 = 0x20;
pub const WRITE_BLOCK: u8 = 0x21;
pub const LOCK_BLOCK: u8 = 0x22;
pub const SYSTEM_INFORMATION: u8 = 0x2B;

const ADDRESSED_AT_HIGH_RATE: u8 = 0x22;
pub const OPTION_FLAG: u8 = 0x40;
pub const EXTENSION_FLAG: u8 = 0x08;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Geometry {
    pub block_size: usize,
    /// The number of blocks, if the tag reports it.
    pub blocks: Option<usize>,
}

/// Builds a request to one tag, without the CRC. The extension flag is set only for chips that need it,
/// because other chips ignore a request that has it.
pub fn request(uid: Uid, command: u8, block: Option<u8>, data: &[u8]) -> Vec<u8> {
    let changes_memory = matches!(command, WRITE_BLOCK | LOCK_BLOCK);
    let option = if changes_memory && chip::writes_need_option(uid) { OPTION_FLAG } else { 0 };
    let is_extended = chip::has_quirk(uid, Quirk::ProtocolExtension);
    let flags = ADDRESSED_AT_HIGH_RATE | option | if is_extended { EXTENSION_FLAG } else { 0 };
    let number = match block {
        Some(block) if is_extended => vec![block, 0],
        Some(block) => vec![block],
        None => Vec::new(),
    };
    [&[flags, command][..], &uid.air(), &number, data].concat()
}

/// Returns the data in a tag's answer, or the error that the tag reports.
pub fn answer_data(answer: &[u8]) -> Result<&[u8]> {
    match answer {
        [flags, data @ ..] if flags & 1 == 0 => Ok(data),
        &[_, code, ..] => Err(tag_error(code)),
        _ => Err(ReaderError::damaged_answer(answer)),
    }
}

pub fn tag_error(code: u8) -> ReaderError {
    let shown = hex::compact(&[code]);
    match code {
        0x10 => ReaderError::OutOfRange,
        0x11 | 0x12 => ReaderError::Locked,
        // An unknown command, format or option is caused by the reader's request, not by the tag.
        0x01..=0x03 => ReaderError::Unsupported(text!(
            "the tag does not accept the command in the form that this reader sends (error {shown}h)",
            shown
        )),
        _ => ReaderError::Tag(text!("the tag reports error {shown}h", shown)),
    }
}

/// Reads the memory size from a tag's system information. The first byte says which fields follow.
pub fn parse_geometry(information: &[u8]) -> Result<Option<Geometry>> {
    let flags = information.first().copied().unwrap_or_default();
    let has = |field: u8| usize::from(flags & field != 0);
    let size_at = 9 + has(0x01) + has(0x02);
    if information.len() < size_at + 2 * has(0x04) + has(0x08) {
        return Err(ReaderError::damaged_answer(information));
    }
    Ok((has(0x04) == 1).then(|| Geometry {
        block_size: usize::from(information[size_at + 1] & 0x1F) + 1,
        blocks: Some(usize::from(information[size_at]) + 1),
    }))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::size_alone("04 5544332211 0104E0 1F 07", Some((8, 32)))]
    #[case::every_field("0F 5544332211 0104E0 00 00 4F 03 01", Some((4, 80)))]
    #[case::no_size("03 5544332211 0104E0 00 00", None)]
    fn system_information(#[case] data: &str, #[case] expected: Option<(usize, usize)>) {
        let geometry = parse_geometry(&hex::parse(data).unwrap()).unwrap();
        assert_eq!(geometry.map(|found| (found.block_size, found.blocks.unwrap())), expected);
    }

    #[test]
    fn short_system_information_is_a_read_fault() {
        assert!(matches!(parse_geometry(&[0x0F; 12]), Err(ReaderError::Line(_))));
    }

    #[test]
    fn an_unsupported_option_is_not_a_lock() {
        assert!(matches!(answer_data(&[0x01, 0x03]), Err(ReaderError::Unsupported(_))));
        assert_eq!(answer_data(&[0x01, 0x12]), Err(ReaderError::Locked));
    }
}
