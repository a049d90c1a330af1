//! This module simulates a FEIG reader. As with the real ones, the bytes of each block are reversed,
//! and tags stay quiet after an inventory.

use std::time::Duration;

use super::cable::{Device, Reply};
use super::chip::AirError;
use super::fault::{Fault, Faults};
use super::rf_field::{RfField, SharedRfField};
use crate::base::sync::lock;
use crate::base::uid::Uid;
use crate::device::link::LineSettings;
use crate::device::reader::SIMULATOR_MARK;
use crate::device::reader::feig::*;

const OWN_ADDRESS: u8 = 0;
const FIELD_OFF: Duration = Duration::from_millis(15);
const FIRMWARE_TIME: Duration = Duration::from_millis(1);
const UNKNOWN_COMMAND: u8 = 0x80;
/// The number of inventory records that fit in a standard frame.
const RECORDS_IN_A_FRAME: usize = 24;

/// The number of tags that a reader with a small buffer can hold, as on the CPR models.
const SMALL_BUFFER: usize = 5;
const NIBBLES_IN_A_UID: usize = 16;

pub struct SimulatedFeig {
    faults: Faults,
    field: SharedRfField,
    settings: Option<LineSettings>,
    tags_quiet: bool,
    /// The tags that the last inventory found and that have not been sent yet.
    unreported: Vec<Uid>,
    /// Whether the last inventory resolved every collision.
    found_all: bool,
}

impl SimulatedFeig {
    pub fn new(field: SharedRfField, settings: Option<LineSettings>, faults: Faults) -> Self {
        Self { faults, field, settings, tags_quiet: false, unreported: Vec::new(), found_all: true }
    }

    fn inventory(&mut self) -> Vec<u8> {
        let depth = if self.faults.has(Fault::ShallowAnticollision) { 1 } else { NIBBLES_IN_A_UID };
        (self.unreported, self.found_all) = lock(&self.field).anticollision(depth);
        if (self.unreported.is_empty() && self.found_all)
            || std::mem::replace(&mut self.tags_quiet, true)
        {
            vec![NO_TAG]
        } else if self.faults.has(Fault::SmallTagBuffer) && self.unreported.len() > SMALL_BUFFER {
            vec![TOO_MANY_TAGS]
        } else {
            self.next_records()
        }
    }

    fn next_records(&mut self) -> Vec<u8> {
        let count = self.unreported.len().min(RECORDS_IN_A_FRAME);
        let last = if self.found_all { 0 } else { UNRESOLVED };
        let status = if count < self.unreported.len() { MORE_TO_COME } else { last };
        let record = |uid: Uid| [ISO_15693_RECORD, 0].into_iter().chain(uid.bytes());
        let records = self.unreported.drain(..count).flat_map(record);
        [status, count as u8].into_iter().chain(records).collect()
    }
}

/// Runs a command that is addressed to one tag. Returns the status and the data of the answer.
fn run_addressed_command(
    field: &mut RfField,
    command: u8,
    uid: &[u8],
    parameters: &[u8],
) -> Result<Vec<u8>, AirError> {
    field.addressed = uid.try_into().ok().map(Uid::new);
    let tag = field.tag()?;
    let (size, stated_blocks) = (tag.block_size, tag.stated_blocks());
    let start = parameters.first().map_or(Ok(0), |&first| tag.index_of(first));
    if !tag.takes_plain_commands() {
        return Err(AirError::Unspecified);
    }
    let block_range = |count: u8| start.map(|start| start..start + usize::from(count));
    Ok(match (command, parameters) {
        (SYSTEM_INFORMATION, []) => {
            [&[0, 0], uid, &[0, size as u8 - 1, stated_blocks.ok_or(AirError::NoAnswer)?, 1]]
                .concat()
        }
        (READ, &[_, count]) => {
            let data = field.read(block_range(count)?)?;
            let records = data.chunks(size).flat_map(|block| [0].iter().chain(block.iter().rev()));
            [0, count, size as u8].iter().chain(records).copied().collect()
        }
        (WRITE, &[_, count, _, ref data @ ..]) => {
            for (block, reversed) in block_range(count)?.zip(data.chunks(size)) {
                field.write(block, &reversed.iter().rev().copied().collect::<Vec<_>>())?;
            }
            vec![0]
        }
        (LOCK, &[_, count]) => {
            block_range(count)?.try_for_each(|block| field.lock(block)).map(|()| vec![0])?
        }
        _ => vec![UNKNOWN_COMMAND],
    })
}

impl Device for SimulatedFeig {
    fn handle_request(&mut self, bytes: &[u8]) -> Option<Reply> {
        let (form, &[OWN_ADDRESS | ANY_READER, command, ref data @ ..], _) = frame::parse(bytes)?
        else {
            return None;
        };
        let mut after = FIRMWARE_TIME;
        let answer = match (command, data) {
            (VERSION, []) => [&[0], &SIMULATOR_MARK[..]].concat(),
            (RF_RESET, []) => {
                lock(&self.field).cut_power();
                (self.tags_quiet, after) = (false, FIELD_OFF);
                vec![0]
            }
            (ISO_COMMAND, [INVENTORY, 0]) => self.inventory(),
            (ISO_COMMAND, [INVENTORY, MORE]) => self.next_records(),
            (ISO_COMMAND, [command, mode, rest @ ..])
                if mode & 0x07 == ADDRESSED && rest.len() >= 8 =>
            {
                let answer =
                    run_addressed_command(&mut lock(&self.field), *command, &rest[..8], &rest[8..]);
                answer.unwrap_or_else(|error| {
                    error.code().map_or(vec![NO_TAG], |code| {
                        if code == 0x0F { vec![0x0E] } else { vec![0x95, code] }
                    })
                })
            }
            _ => vec![UNKNOWN_COMMAND],
        };
        let bytes = frame::build(form, &[&[OWN_ADDRESS, command], &answer[..]].concat());
        Some(Reply { bytes, after: after + lock(&self.field).take_time() })
    }

    fn is_complete_request(&self, bytes: &[u8]) -> bool {
        frame::parse(bytes).is_some()
    }

    fn settings(&self) -> Option<LineSettings> {
        self.settings
    }
}
