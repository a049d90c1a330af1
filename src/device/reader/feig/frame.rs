//! This module builds and parses the two frame formats of FEIG's ISO host protocol.

use crc::{CRC_16_MCRF4XX, Crc};
use serde::{Deserialize, Serialize};

/// This is the CRC of the air protocol, without its final inversion.
static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MCRF4XX);
const ADVANCED_MARK: u8 = 0x02;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FrameFormat {
    Standard,
    Advanced,
}

/// Builds a frame. `body` is the address, the command and the data. If it is too long for a standard frame,
/// an advanced frame is built.
pub fn build(form: FrameFormat, body: &[u8]) -> Vec<u8> {
    let mut frame = match u8::try_from(body.len() + 3) {
        Ok(length) if form == FrameFormat::Standard => vec![length],
        _ => [&[ADVANCED_MARK][..], &(body.len() as u16 + 5).to_be_bytes()].concat(),
    };
    frame.extend(body);
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}

/// Parses the frame at the start of `bytes`, if its CRC is valid. Returns its format, body and length.
pub fn parse(bytes: &[u8]) -> Option<(FrameFormat, &[u8], usize)> {
    let (form, header, length) = match *bytes {
        [ADVANCED_MARK, high, low, ..] => {
            (FrameFormat::Advanced, 3, u16::from_be_bytes([high, low]).into())
        }
        [length, ..] => (FrameFormat::Standard, 1, length.into()),
        [] => return None,
    };
    let (covered, &crc) = bytes.get(..length)?.split_last_chunk()?;
    let body = covered.get(header..).filter(|body| body.len() >= 2)?;
    (CRC.checksum(covered) == u16::from_le_bytes(crc)).then_some((form, body, length))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::hex;

    #[rstest]
    #[case(FrameFormat::Advanced, "FF 64 00", "02 00 08 FF 64 00 38 21")]
    #[case(
        FrameFormat::Standard,
        "00 65 00 03 03 00 44 53 0D 30",
        "0D 00 65 00 03 03 00 44 53 0D 30 33 09"
    )]
    fn recorded_frames(#[case] form: FrameFormat, #[case] body: &str, #[case] frame: &str) {
        let [body, frame] = [body, frame].map(|digits| hex::parse(digits).unwrap());
        assert_eq!(build(form, &body), frame);
        assert_eq!(parse(&frame), Some((form, &body[..], frame.len())));
    }
}
