//! This module uses the ACR1552U's transparent session, which passes ISO/IEC 15693 frames to the tag
//! unchanged.

use std::time::Duration;

use super::Transport;
use crate::base::hex;
use crate::base::text::text;
use crate::device::reader::{ReaderError, Result};

pub const START: [u8; 7] = [0xFF, 0xC2, 0x00, 0x00, 0x02, 0x81, 0x00];
pub const END: [u8; 7] = [0xFF, 0xC2, 0x00, 0x00, 0x02, 0x82, 0x00];
pub const FIELD_OFF: [u8; 7] = [0xFF, 0xC2, 0x00, 0x00, 0x02, 0x83, 0x00];
pub const FIELD_ON: [u8; 7] = [0xFF, 0xC2, 0x00, 0x00, 0x02, 0x84, 0x00];
pub const CHOOSE_ISO_15693: [u8; 10] = [0xFF, 0xC2, 0x00, 0x02, 0x04, 0x8F, 0x02, 0x02, 0x03, 0x00];

pub const TRANSCEIVE: u16 = 0x95;
const TIMER: [u8; 3] = [0x5F, 0x46, 0x04];
const OUTCOME: u16 = 0xC0;
const RECEPTION: u16 = 0x96;
const TAG_ANSWER: u16 = 0x97;
const COLLISION: u8 = 0x02;
/// How long the reader waits for the tag's answer. The reader's default is too short for a write.
const TAG_TIMEOUT_MICROSECONDS: u32 = 50_000;
/// How long the field stays off in a reset. A tag has lost its power after about a millisecond.
const FIELD_OFF_TIME: Duration = Duration::from_millis(15);
/// How often the command to switch the field on is sent, if it is not confirmed.
const FIELD_ON_ATTEMPTS: u32 = 4;

/// Sends a frame to the tag. Returns its answer, starting with the flags, or `None` if it gave none.
pub fn exchange(transport: &mut impl Transport, frame: &[u8]) -> Result<Option<Vec<u8>>> {
    let objects = [
        &TIMER[..],
        &TAG_TIMEOUT_MICROSECONDS.to_le_bytes(),
        &[TRANSCEIVE as u8, frame.len() as u8],
        frame,
    ]
    .concat();
    let apdu = [&[0xFF, 0xC2, 0x00, 0x01, objects.len() as u8][..], &objects, &[0x00]].concat();
    let mut step =
        |apdu: &[u8]| super::exchange(transport, apdu).and_then(|answer| interpret(&answer));
    let answer = step(&START).and_then(|_| step(&CHOOSE_ISO_15693)).and_then(|_| step(&apdu));
    // Always end the session. While it is open, the reader does not look for tags.
    let ended = transport.transmit_to_reader(&END);
    answer.and_then(|answer| ended.map(|_| answer))
}

/// Switches the RF field off and on.
pub fn reset_field(transport: &mut impl Transport) -> Result<()> {
    let mut step =
        |apdu: &[u8]| super::exchange(transport, apdu).and_then(|answer| interpret(&answer));
    let switched_off = step(&START).and_then(|_| step(&FIELD_OFF));
    transport.wire().clock().sleep(FIELD_OFF_TIME);
    // Always switch the field on, because it may be off although that answer was lost. The reader may
    // report no tag at this point, which is not an error.
    for _ in 0..FIELD_ON_ATTEMPTS {
        if transport
            .transmit_to_reader(&FIELD_ON)
            .is_ok_and(|answer| answer.ends_with(&[0x90, 0x00]))
        {
            break;
        }
    }
    match transport.transmit_to_reader(&END) {
        Ok(_) | Err(ReaderError::Tag(_)) => switched_off.map(drop),
        Err(error) => Err(error),
    }
}

/// Splits `bytes` into TLV data objects, each with its TLV tag. Returns `None` if one is truncated.
pub fn objects(mut bytes: &[u8]) -> Option<Vec<(u16, &[u8])>> {
    let mut objects = Vec::new();
    while !bytes.is_empty() {
        let (tag, length, rest) = match *bytes {
            [first, second, length, ref rest @ ..] if first & 0x1F == 0x1F => {
                (u16::from_be_bytes([first, second]), length, rest)
            }
            [tag, length, ref rest @ ..] => (tag.into(), length, rest),
            _ => return None,
        };
        let (value, tail) = rest.split_at_checked(length.into())?;
        objects.push((tag, value));
        bytes = tail;
    }
    Some(objects)
}

/// Returns the tag's answer from the data objects. They hold the real outcome, because the status word is 90
/// 00 even after a failure.
fn interpret(answer: &[u8]) -> Result<Option<Vec<u8>>> {
    let objects = objects(answer).ok_or_else(|| ReaderError::damaged_answer(answer))?;
    let value = |wanted| objects.iter().find(|(tag, _)| *tag == wanted).map(|&(_, value)| value);
    match (value(OUTCOME), value(RECEPTION).and_then(<[u8]>::first)) {
        (_, Some(errors)) if errors & COLLISION != 0 => Err(ReaderError::MultipleTags),
        (_, Some(1..)) => Err(ReaderError::Tag(text!("the tag's answer was damaged over the air"))),
        (Some([_, 0x90, 0x00]), _) => Ok(value(TAG_ANSWER).map(<[u8]>::to_vec)),
        (Some([_, 0x64, 0x01]), _) => Ok(None),
        (Some([_, status @ ..]), _) => Err(ReaderError::Unsupported(text!(
            "the reader refused the command (status {shown}h)",
            shown = hex::spaced(status)
        ))),
        _ => Err(ReaderError::damaged_answer(answer)),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::device::link::script::scripted;
    use crate::device::reader::apdu::pcsc::Pcsc;

    #[rstest]
    #[case::answered("C0 03 00 90 00 92 01 00 96 02 00 00 97 02 00 AA", Ok(Some(vec![0x00, 0xAA])))]
    #[case::silent("C0 03 01 64 01", Ok(None))]
    #[case::collision("C0 03 00 90 00 96 02 02 00", Err(ReaderError::MultipleTags))]
    fn a_session_is_ended_whatever_the_tag_does(
        #[case] objects: &str,
        #[case] expected: Result<Option<Vec<u8>>>,
    ) {
        let inventory =
            format!("FF C2 00 01 0C 5F 46 04 50 C3 00 00 95 03 26 01 00 00 => {objects} 90 00");
        let [start, choose, end] = ["*", "*", "FF C2 00 00 02 82 00"]
            .map(|apdu| format!("{apdu} => C0 03 00 90 00 90 00"));
        let mut reader =
            Pcsc::new(scripted(&[&start, &choose, &inventory, &end]), Duration::from_secs(1));
        assert_eq!(exchange(&mut reader, &[0x26, 0x01, 0x00]), expected);
        assert_eq!(reader.wire().take_trace().packets().count(), 8);
    }

    #[rstest]
    #[case::done("C0 03 00 90 00 90 00", true)]
    #[case::refused_in_the_session("C0 03 01 6A 81 90 00", false)]
    fn the_field_is_switched_on_again_after_a_reset(#[case] answer: &str, #[case] is_reset: bool) {
        let done = |object| format!("FF C2 00 00 02 {object} 00 => C0 03 00 90 00 90 00");
        let off = format!("FF C2 00 00 02 83 00 => {answer}");
        let script = scripted(&[&done("81"), &off, &done("84"), &done("82")]);
        let mut reader = Pcsc::new(script, Duration::from_secs(1));
        match reset_field(&mut reader) {
            Err(ReaderError::Unsupported(_)) => assert!(!is_reset),
            reset => assert_eq!((reset, is_reset), (Ok(()), true)),
        }
        assert_eq!(reader.wire().take_trace().packets().count(), 8);
    }
}
