//! The two frames of FEIG's ISO host protocol.

use crc::{CRC_16_MCRF4XX, Crc};
use serde::{Deserialize, Serialize};

/// The air protocol's CRC, without its final inversion.
static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MCRF4XX);
const ADVANCED_MARK: u8 = 0x02;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Form {
    Standard,
    Advanced,
}

/// `body` is the address, the command and what follows. One too long for a standard frame gets an
/// advanced one.
pub fn build(form: Form, body: &[u8]) -> Vec<u8> {
    let mut frame = match u8::try_from(body.len() + 3) {
        Ok(length) if form == Form::Standard => vec![length],
        _ => [&[ADVANCED_MARK][..], &(body.len() as u16 + 5).to_be_bytes()].concat(),
    };
    frame.extend(body);
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}

/// The sound frame that `bytes` begin with: its form, its body and its length.
pub fn parse(bytes: &[u8]) -> Option<(Form, &[u8], usize)> {
    let (form, header, length) = match *bytes {
        [ADVANCED_MARK, high, low, ..] => {
            (Form::Advanced, 3, u16::from_be_bytes([high, low]).into())
        }
        [length, ..] => (Form::Standard, 1, length.into()),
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
    #[case(Form::Advanced, "FF 64 00", "02 00 08 FF 64 00 38 21")]
    #[case(
        Form::Standard,
        "00 65 00 03 03 00 44 53 0D 30",
        "0D 00 65 00 03 03 00 44 53 0D 30 33 09"
    )]
    fn recorded_frames(#[case] form: Form, #[case] body: &str, #[case] frame: &str) {
        let [body, frame] = [body, frame].map(|digits| hex::parse(digits).unwrap());
        assert_eq!(build(form, &body), frame);
        assert_eq!(parse(&frame), Some((form, &body[..], frame.len())));
    }
}
