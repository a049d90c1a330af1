//! This module sends APDUs in USB CCID messages, to a reader's first slot.

use std::time::Duration;

use super::Transport;
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::device::link::Wire;
use crate::device::reader::{ReaderError, Result};

pub const USB_CLASS: u8 = 0x0B;
pub const HEADER: usize = 10;
pub const POWER_ON: u8 = 0x62;
pub const SLOT_STATUS: u8 = 0x65;
pub const TRANSFER: u8 = 0x6F;
pub const FAILED: u8 = 0x40;
pub const MORE_TIME: u8 = 0x80;
const PRESENCE: u8 = 0x03;
const MUTE: u8 = 0xFE;
/// The level parameter that asks for the next part of a chained answer.
pub const CONTINUE: u8 = 0x10;

const LONGEST_ANSWER: usize = 4096;
const MAX_STALE_MESSAGES: usize = 10;
const MAX_TIME_EXTENSIONS: usize = 20;
const LONGEST_EXTENSION: Duration = Duration::from_secs(3);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub kind: u8,
    pub sequence: u8,
    /// The three parameter bytes. In an answer, they are the status, the error and the chaining indicator.
    pub parameters: [u8; 3],
    pub data: Vec<u8>,
}

impl Message {
    pub fn bytes(&self) -> Vec<u8> {
        [
            &[self.kind][..],
            &(self.data.len() as u32).to_le_bytes(),
            &[0, self.sequence],
            &self.parameters,
            &self.data,
        ]
        .concat()
    }

    /// Removes the first message from `bytes` and returns it, if all of it has arrived.
    pub fn take(bytes: &mut Vec<u8>) -> Option<Self> {
        let &[kind, a, b, c, d, _slot, sequence, parameters @ ..] =
            bytes.first_chunk::<HEADER>()?;
        let length = HEADER.checked_add(u32::from_le_bytes([a, b, c, d]) as usize)?;
        let data = bytes.get(HEADER..length)?.to_vec();
        bytes.drain(..length);
        Some(Self { kind, sequence, parameters, data })
    }
}

/// Checks a reader's class descriptor. Rejects a reader that needs the host to handle T=0 or T=1.
pub fn check_descriptor(descriptor: &[u8], allow_tpdu: bool) -> std::result::Result<(), Text> {
    const EXCHANGE_LEVEL_AT: usize = 42;
    match descriptor
        .get(EXCHANGE_LEVEL_AT)
        .filter(|_| descriptor[1] == 0x21)
        .map(|features| features & 0x07)
    {
        Some(2 | 4) => Ok(()),
        Some(1) if allow_tpdu => Ok(()),
        Some(1) => Err(text!(
            "the reader works at TPDU level; use driver = \"pcsc\", or set allow_tpdu = true if it accepts whole APDUs"
        )),
        _ => Err(text!("the reader does not accept APDUs; use driver = \"pcsc\"")),
    }
}

pub struct Ccid {
    wire: Wire,
    timeout: Duration,
    sequence: u8,
    powered: bool,
}

impl Ccid {
    pub fn new(wire: Wire, timeout: Duration) -> Self {
        Self { wire, timeout, sequence: 0, powered: false }
    }

    fn exchange(&mut self, kind: u8, level: u8, data: &[u8]) -> Result<Message> {
        self.sequence = self.sequence.wrapping_add(1);
        let request = Message {
            kind,
            sequence: self.sequence,
            parameters: [0, level, 0],
            data: data.to_vec(),
        };
        let timeout = self.wire.timeout(self.timeout);
        let mut deadline = self.wire.send(&request.bytes())? + timeout;
        let (mut received, mut stale, mut extensions) = (Vec::new(), 0, 0);
        while stale <= MAX_STALE_MESSAGES
            && extensions <= MAX_TIME_EXTENSIONS
            && received.len() <= LONGEST_ANSWER
        {
            match Message::take(&mut received) {
                Some(answer) if answer.sequence != self.sequence => stale += 1,
                Some(Message { parameters: [status, factor, _], .. })
                    if status & MORE_TIME != 0 =>
                {
                    extensions += 1;
                    deadline = self.wire.clock().now()
                        + (self.timeout * factor.into()).min(LONGEST_EXTENSION).max(timeout);
                }
                Some(answer) => return Ok(answer),
                None if self.wire.last_received() < deadline
                    && self.wire.receive(&mut received, deadline)? => {}
                None => break,
            }
        }
        Err(if received.is_empty() {
            ReaderError::no_answer()
        } else {
            ReaderError::damaged_answer(&received)
        })
    }

    /// Sends a message that needs a tag. A reader may report a missing tag without setting [`FAILED`].
    fn with_tag(&mut self, kind: u8, level: u8, data: &[u8]) -> Result<Message> {
        self.powered = false;
        let answer = self.exchange(kind, level, data)?;
        let [status, error, _] = answer.parameters;
        let shown = || hex::compact(&[error]);
        match (status & FAILED != 0, error) {
            _ if status & PRESENCE != 0 => Err(ReaderError::no_tag()),
            (true, MUTE) => Err(ReaderError::no_tag()),
            (true, 0xE0) => {
                Err(ReaderError::Line(text!("the reader is busy; wait a moment and try again")))
            }
            (true, _) => Err(ReaderError::Rig(text!(
                "the reader reports a hardware fault (status {shown}h); check its antenna, then switch it off and on",
                shown = shown()
            ))),
            (false, _) => {
                self.powered = true;
                Ok(answer)
            }
        }
    }
}

impl Transport for Ccid {
    fn connect(&mut self) -> Result<()> {
        self.exchange(SLOT_STATUS, 0, &[]).or_else(|_| self.exchange(SLOT_STATUS, 0, &[])).map(drop)
    }

    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        if !self.powered {
            self.with_tag(POWER_ON, 0, &[])?;
        }
        let mut part = self.with_tag(TRANSFER, 0, apdu)?;
        let mut answer = std::mem::take(&mut part.data);
        while matches!(part.parameters[2], 0x01 | 0x03) {
            part = self.with_tag(TRANSFER, CONTINUE, &[])?;
            if part.data.is_empty() || answer.len() > LONGEST_ANSWER {
                return Err(ReaderError::damaged_answer(&answer));
            }
            answer.append(&mut part.data);
        }
        Ok(answer)
    }

    fn transmit_to_reader(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        Ok(self.with_tag(TRANSFER, 0, apdu)?.data)
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.wire
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::device::link::script::scripted;

    const DONE: &str = "80 02000000 00 02 00 00 00 9000";

    fn transmit(answers: &[&str]) -> Result<Vec<u8>> {
        let power_on = "62 00000000 00 01 000000 => 80 01000000 00 01 000000 3B".to_owned();
        let requests = ["6F 05000000 00 02 000000 FFCA000000", "6F 00000000 00 03 001000"];
        let exchanges =
            requests.iter().zip(answers).map(|(request, answer)| format!("{request} => {answer}"));
        let script: Vec<String> = [power_on].into_iter().chain(exchanges).collect();
        let wire = scripted(&script.iter().map(String::as_str).collect::<Vec<_>>());
        Ccid::new(wire, Duration::from_secs(1)).transmit(&crate::device::reader::apdu::GET_UID)
    }

    #[rstest]
    #[case::plain(&[DONE])]
    #[case::in_packets_with_an_empty_one(&["+1 +1 80 02000000 00 +1 02 00 00 00 90 +1 00"])]
    #[case::after_a_stale_answer(&["80 02000000 00 01 00 00 00 6300 +1 80 02000000 00 02 00 00 00 9000"])]
    #[case::after_more_time(&["+900 80 00000000 00 02 80 02 00 +1900 80 02000000 00 02 00 00 00 9000"])]
    #[case::chained(&["80 01000000 00 02 00 00 01 90", "80 01000000 00 03 00 00 02 00"])]
    fn the_answer_arrives(#[case] answers: &[&str]) {
        assert_eq!(transmit(answers), Ok(vec![0x90, 0x00]));
    }

    #[rstest]
    fn a_tag_that_has_gone(#[values("02 00", "42 FE", "40 FE")] status: &str) {
        assert_eq!(
            transmit(&[&format!("80 00000000 00 02 {status} 00")]),
            Err(ReaderError::no_tag())
        );
    }

    #[rstest]
    fn a_reader_that_is_unplugged_or_broken(
        #[values("!", "80 00000000 00 02 40 FB 00")] answer: &str,
    ) {
        assert!(matches!(transmit(&[answer]), Err(ReaderError::Rig(_))));
    }

    #[test]
    fn time_extensions_are_limited() {
        let endless = "+500 80 00000000 00 02 80 01 00 ".repeat(50) + DONE;
        assert_eq!(transmit(&[&endless]), Err(ReaderError::no_answer()));
    }

    #[rstest]
    #[case::acr1552u(0x0004_04BA, false, true)]
    #[case::tpdu(0x0001_04FE, false, false)]
    #[case::tpdu_allowed(0x0001_04FE, true, true)]
    #[case::characters(0x0000_0030, true, false)]
    fn exchange_levels(#[case] features: u32, #[case] allow_tpdu: bool, #[case] accepted: bool) {
        let descriptor = [&[54, 0x21][..], &[0; 38], &features.to_le_bytes(), &[0; 10]].concat();
        assert_eq!(check_descriptor(&descriptor, allow_tpdu).is_ok(), accepted);
    }
}
