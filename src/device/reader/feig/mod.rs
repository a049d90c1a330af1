//! This module is the driver for FEIG OBID readers. It uses their ISO host protocol.

pub mod frame;

use std::ops::Range;
use std::time::Duration;

use self::frame::FrameFormat;
use super::blocks::BlockReader;
use super::iso15693::{Geometry, tag_error};
use super::{ReaderError, ReaderInfo, Result, SIMULATOR_MARK, version_text};
use crate::base::hex;
use crate::base::text::text;
use crate::base::uid::Uid;
use crate::device::chip;
use crate::device::link::Wire;

pub const USB_VENDOR: u16 = 0x0AB1;
pub const ANY_READER: u8 = 0xFF;

pub const VERSION: u8 = 0x65;
pub const RF_RESET: u8 = 0x69;
pub const ISO_COMMAND: u8 = 0xB0;
pub const INVENTORY: u8 = 0x01;
pub const LOCK: u8 = 0x22;
pub const READ: u8 = 0x23;
pub const WRITE: u8 = 0x24;
pub const SYSTEM_INFORMATION: u8 = 0x2B;
/// The mode of every tag command. Only in this mode does the reader set the option flag for Tag-it chips.
pub const ADDRESSED: u8 = 0x01;
pub const ISO_15693_RECORD: u8 = 0x03;
pub const NO_TAG: u8 = 0x01;
/// The status of an inventory that does not fit in one frame.
pub const MORE_TO_COME: u8 = 0x94;
/// The inventory mode that asks for the remaining tags.
pub const MORE: u8 = 0x80;
/// The status of an inventory with collisions that the reader could not resolve. The answer lists the tags
/// that it did identify.
pub const UNRESOLVED: u8 = 0x83;
pub const TOO_MANY_TAGS: u8 = 0x93;

const MAX_INVENTORY_FRAMES: usize = 32;
const MAX_DATA_BYTES: usize = 128;
/// The length allowed for a version answer. It is short because `doctor` waits for one at each baud rate.
const LONGEST_VERSION_ANSWER: usize = 32;
const SILENCE_BEFORE_A_REQUEST: Duration = Duration::from_millis(5);
const MAX_BYTES: usize = 1024;

pub struct Feig {
    wire: Wire,
    form: FrameFormat,
    address: u8,
    timeout: Duration,
    version: Option<Vec<u8>>,
    /// Whether an answer may still arrive for a request that has timed out.
    may_get_late_answer: bool,
}

impl Feig {
    pub fn new(wire: Wire, form: FrameFormat, address: u8, timeout: Duration) -> Self {
        Self { wire, form, address, timeout, version: None, may_get_late_answer: false }
    }

    /// Sends a command, and returns the answer's data if its status is success.
    fn command(&mut self, command: u8, data: &[u8]) -> Result<Vec<u8>> {
        // All tag commands have the same code, so a different command is used to flush out a late answer.
        if self.may_get_late_answer && command != VERSION {
            self.exchange(VERSION, &[])?;
        }
        let answer = self.exchange(command, data)?;
        match &answer[..] {
            [0x00, data @ ..] => Ok(data.to_vec()),
            [status, data @ ..] => Err(error_for_status(*status, data)),
            [] => Err(ReaderError::damaged_answer(&answer)),
        }
    }

    /// Sends a command, and returns the status and data of its answer. Sending it again on a new connection
    /// is safe, because every tag command names its tag.
    fn exchange(&mut self, command: u8, data: &[u8]) -> Result<Vec<u8>> {
        let mut answer = self.exchange_once(command, data);
        if answer.is_err() && self.wire.needs_sending_again() {
            answer = self.exchange_once(command, data);
        }
        // Reconnect after an error, because a dead connection looks the same as a silent reader.
        answer.inspect_err(|_| self.wire.hang_up())
    }

    fn exchange_once(&mut self, command: u8, data: &[u8]) -> Result<Vec<u8>> {
        let request = frame::build(self.form, &[&[self.address, command], data].concat());
        if self.wire.settings().is_some() && !self.wire.await_silence(SILENCE_BEFORE_A_REQUEST)? {
            return Err(ReaderError::Line(text!(
                "data keeps arriving from the reader without a request; check its wiring, and that it is not set to scan continuously"
            )));
        }
        self.may_get_late_answer = true;
        let longest = if command == VERSION { LONGEST_VERSION_ANSWER } else { 2 * MAX_DATA_BYTES };
        let deadline = self.wire.send(&request)?
            + self.wire.time_for(request.len() + longest)
            + self.wire.timeout(self.timeout);
        let mut received = Vec::new();
        while received.len() < MAX_BYTES
            && self.wire.last_received() < deadline
            && self.wire.receive(&mut received, deadline)?
        {
            let answer_at = |start: usize| match frame::parse(&received[start..])? {
                (.., length) if received[start..start + length] == request => None,
                (_, [address, answered_command, answer @ ..], _)
                    if *answered_command == command
                        && [*address, ANY_READER].contains(&self.address) =>
                {
                    Some(answer)
                }
                _ => None,
            };
            if let Some(answer) = (0..received.len()).find_map(answer_at) {
                self.may_get_late_answer = false;
                return Ok(answer.to_vec());
            }
        }
        Err(if received.is_empty() {
            ReaderError::no_answer()
        } else {
            ReaderError::damaged_answer(&received)
        })
    }

    /// Runs an inventory. Returns the tags that answered, and whether the inventory is complete.
    fn run_inventory(&mut self) -> Result<(Vec<Uid>, bool)> {
        // A tag that has been reported stays quiet until the RF field is reset.
        self.reset_field()?;
        let mut uids = Vec::new();
        for mode in std::iter::once(0).chain([MORE; MAX_INVENTORY_FRAMES]) {
            match &self.exchange(ISO_COMMAND, &[INVENTORY, mode])?[..] {
                [NO_TAG, ..] => return Ok((uids, true)),
                // A single tag at the edge of its range can answer so badly that it looks like several.
                [UNRESOLVED] | [UNRESOLVED, 0] if uids.is_empty() => {
                    return Err(error_for_status(UNRESOLVED, &[]));
                }
                [UNRESOLVED] => return Ok((uids, false)),
                [status @ (0x00 | MORE_TO_COME | UNRESOLVED), records @ ..] => {
                    for uid in parse_uids(records)? {
                        if !uids.contains(&uid) {
                            uids.push(uid);
                        }
                    }
                    if *status != MORE_TO_COME {
                        return Ok((uids, *status != UNRESOLVED));
                    }
                }
                [status, data @ ..] => return Err(error_for_status(*status, data)),
                [] => return Err(ReaderError::damaged_answer(&[])),
            }
        }
        Err(ReaderError::MultipleTags)
    }

    fn tag_command(&mut self, uid: Uid, command: u8, parameters: &[u8]) -> Result<Vec<u8>> {
        self.command(ISO_COMMAND, &[&[command, ADDRESSED][..], &uid.bytes(), parameters].concat())
    }
}

/// Parses an inventory's answer. It has a count, and then each tag's type, DSFID and UID.
fn parse_uids(answer: &[u8]) -> Result<Vec<Uid>> {
    let damaged = || ReaderError::damaged_answer(answer);
    let (&count, records) = answer.split_first().ok_or_else(damaged)?;
    let (whole, rest) = records.as_chunks::<10>();
    if records.chunks(10).any(|record| record[0] != ISO_15693_RECORD) {
        return Err(if count > 1 {
            ReaderError::MultipleTags
        } else {
            ReaderError::not_iso15693()
        });
    }
    if whole.len() != usize::from(count) || !rest.is_empty() {
        return Err(damaged());
    }
    Ok(whole.iter().map(|&[_, _, uid @ ..]| Uid::new(uid)).collect())
}

fn error_for_status(status: u8, data: &[u8]) -> ReaderError {
    let shown = hex::compact(&[status]);
    match (status, data) {
        (NO_TAG, _) => ReaderError::no_tag(),
        (0x02 | 0x03 | 0x0E | UNRESOLVED, _) => ReaderError::Tag(text!(
            "the reader reports a failed tag operation (status {shown}h)",
            shown
        )),
        (0x04, _) => ReaderError::OutOfRange,
        (TOO_MANY_TAGS, _) => ReaderError::MultipleTags,
        (0x95, &[code, ..]) => tag_error(code),
        (0x82, _) => ReaderError::Rig(text!("the reader is in scan mode; set it to ISO host mode")),
        (0x10 | 0x84 | 0xF1, _) => ReaderError::Rig(text!(
            "the reader reports a hardware fault (status {shown}h); check its antenna, then switch it off and on",
            shown
        )),
        _ => ReaderError::Unsupported(text!(
            "the reader refused the command (status {shown}h)",
            shown
        )),
    }
}

impl BlockReader for Feig {
    fn connect(&mut self) -> Result<()> {
        let mut version = self.command(VERSION, &[]);
        for _ in 0..2 {
            if let Err(ReaderError::Line(_)) = version {
                version = self.command(VERSION, &[]);
            }
        }
        version.map(|version| self.version = Some(version))
    }

    fn info(&self) -> ReaderInfo {
        let (simulated, version) =
            (self.version.as_deref() == Some(SIMULATOR_MARK), self.version.as_deref());
        ReaderInfo { simulated, firmware: version.map(version_text), ..ReaderInfo::default() }
    }

    fn identify(&mut self) -> Result<Uid> {
        match self.run_inventory()? {
            (uids, _) if uids.is_empty() => Err(ReaderError::no_tag()),
            (uids, true) if uids.len() == 1 => Ok(uids[0]),
            _ => Err(ReaderError::MultipleTags),
        }
    }

    fn inventory(&mut self) -> Result<Vec<Uid>> {
        self.run_inventory().map(|(uids, _)| uids)
    }

    fn ping(&mut self, uid: Uid) -> Result<()> {
        self.tag_command(uid, READ, &[chip::first_user_block(uid) as u8, 1]).map(drop)
    }

    /// Finds the block size and the number of blocks. FEIG's manual does not say whether the system
    /// information gives both minus one, as the air protocol does. A read gives the true block size, so
    /// comparing the two sizes settles that.
    fn geometry(&mut self, uid: Uid) -> Result<Option<Geometry>> {
        let first = self.tag_command(uid, READ, &[chip::first_user_block(uid) as u8, 1])?;
        let &[1, block_size @ 1..=32, ..] = &first[..] else {
            return Err(ReaderError::damaged_answer(&first));
        };
        let blocks = match self.tag_command(uid, SYSTEM_INFORMATION, &[]).as_deref() {
            Ok(&[_dsfid, _, _, _, _, _, _, _, _, _afi, size, blocks, _chip])
                if (size & 0x1F) + 1 == block_size =>
            {
                Some(usize::from(blocks) + 1)
            }
            Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_))) => return Err(error.clone()),
            // The caller then finds the end of memory by reading.
            _ => None,
        };
        Ok(Some(Geometry { block_size: block_size.into(), blocks }))
    }

    fn read_blocks(
        &mut self,
        uid: Uid,
        blocks: Range<usize>,
        block_size: usize,
    ) -> Result<Vec<u8>> {
        let count = blocks.len().min(MAX_DATA_BYTES / block_size);
        let answer = self.tag_command(uid, READ, &[blocks.start as u8, count as u8])?;
        // Some chips return fewer blocks at the end of their memory.
        let records = match answer[..] {
            [0, _] => return Err(ReaderError::OutOfRange),
            [read, size, ref records @ ..] if usize::from(size) == block_size => {
                Some(records).filter(|_| records.len() == usize::from(read) * (1 + block_size))
            }
            _ => None,
        };
        // Each block comes after a security byte, and its bytes are in the reverse of the air order.
        let blocks =
            records.ok_or_else(|| ReaderError::damaged_answer(&answer))?.chunks(1 + block_size);
        Ok(blocks.flat_map(|record| record[1..].iter().rev().copied()).collect())
    }

    fn write_block(&mut self, uid: Uid, block: u8, data: &[u8]) -> Result<()> {
        let parameters: Vec<u8> =
            [block, 1, data.len() as u8].into_iter().chain(data.iter().rev().copied()).collect();
        self.tag_command(uid, WRITE, &parameters).map(drop)
    }

    fn can_lock(&self) -> bool {
        true
    }

    fn lock_block(&mut self, uid: Uid, block: u8) -> Result<()> {
        self.tag_command(uid, LOCK, &[block, 1]).map(drop)
    }

    fn reset_field(&mut self) -> Result<()> {
        self.command(RF_RESET, &[]).map(drop)
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.wire
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::link::script::scripted;

    const UID: Uid = Uid::new([0xE0, 0x04, 0x02, 0x00, 0x00, 0x01, 0xAA, 0x76]);

    fn reader(form: FrameFormat, exchanges: &[&str]) -> Feig {
        Feig::new(scripted(exchanges), form, ANY_READER, Duration::from_secs(1))
    }

    fn answer(body: &str) -> String {
        format!(
            "* => {}",
            hex::spaced(&frame::build(FrameFormat::Standard, &hex::parse(body).unwrap()))
        )
    }

    #[test]
    fn a_recorded_inventory_follows_a_field_reset() {
        let inventory = "02 00 09 FF B0 01 00 18 43 => 02 00 13 00 B0 00 01 03 D1 E0 04 02 00 00 01 AA 76 B1 94";
        assert_eq!(
            reader(FrameFormat::Advanced, &[&answer("00 69 00"), inventory]).identify(),
            Ok(UID)
        );
    }

    #[test]
    fn an_inventory_of_several_frames_lists_each_tag_once() {
        let [first, second] = ["03 00 E0040200 0001AA76", "03 00 E0040200 0001AA77"];
        let frames = [
            answer("00 69 00"),
            answer(&format!("00 B0 94 01 {first}")),
            answer(&format!("00 B0 00 02 {first} {second}")),
        ];
        let listed =
            reader(FrameFormat::Standard, &frames.each_ref().map(String::as_str)).inventory();
        assert_eq!(listed, Ok(vec![UID, "E00402000001AA77".parse().unwrap()]));
    }

    #[test]
    fn an_incomplete_inventory_lists_its_tags_but_cannot_identify_one() {
        let frames = [answer("00 69 00"), answer("00 B0 83 01 03 00 E0040200 0001AA76")];
        let reader = || reader(FrameFormat::Standard, &frames.each_ref().map(String::as_str));
        assert_eq!(
            (reader().inventory(), reader().identify()),
            (Ok(vec![UID]), Err(ReaderError::MultipleTags))
        );
    }

    /// Checks the bytes on the wire, because a write and a read-back would agree in either byte order.
    #[test]
    fn block_bytes_are_reversed() {
        let write = answer("00 B0 00")
            .replace('*', "16 FF B0 24 01 E0 04 02 00 00 01 AA 76 00 01 04 44 33 22 11 1D 87");
        let mut reader =
            reader(FrameFormat::Standard, &[&write, &answer("00 B0 00 01 04 00 44 33 22 11")]);
        assert_eq!(reader.write_block(UID, 0, &[0x11, 0x22, 0x33, 0x44]), Ok(()));
        assert_eq!(reader.read_blocks(UID, 0..1, 4), Ok(vec![0x11, 0x22, 0x33, 0x44]));
    }

    #[test]
    fn a_late_block_is_not_taken_for_the_next() {
        let late = answer("00 B0 00 01 04 00 01 01 01 01").replace("=>", "=> +1500");
        let mut reader = reader(
            FrameFormat::Standard,
            &[&late, &answer("00 65 00 03"), &answer("00 B0 00 01 04 00 02 02 02 02")],
        );
        assert_eq!(reader.read_blocks(UID, 1..2, 4), Err(ReaderError::no_answer()));
        assert_eq!(reader.read_blocks(UID, 2..3, 4), Ok(vec![2; 4]));
    }

    #[test]
    fn status_0e_is_the_tags_error() {
        assert!(matches!(
            reader(FrameFormat::Standard, &[&answer("00 B0 0E")]).write_block(UID, 0, &[0; 4]),
            Err(ReaderError::Tag(_))
        ));
    }

    #[test]
    fn a_read_may_come_back_short() {
        let short = answer("00 B0 00 01 04 00 44 33 22 11");
        assert_eq!(
            reader(FrameFormat::Standard, &[&short]).read_blocks(UID, 39..41, 4),
            Ok(vec![0x11, 0x22, 0x33, 0x44])
        );
    }

    #[test]
    fn a_size_that_the_read_contradicts_is_not_believed() {
        let information = answer("00 B0 00 00 E004020000 01AA76 00 04 40 01");
        let mut reader = reader(
            FrameFormat::Standard,
            &[&answer("00 B0 00 01 04 00 00 00 00 00"), &information],
        );
        assert_eq!(reader.geometry(UID), Ok(Some(Geometry { block_size: 4, blocks: None })));
    }
}
