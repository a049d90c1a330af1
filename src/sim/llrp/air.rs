//! This module runs a ROSpec. It finds each tag that receives enough power to answer, and carries out
//! the AccessSpecs on it.

use std::time::Duration;

use super::SimulatedLlrp;
use super::messages::CONNECTED_ANTENNA;
use super::specs::{AccessSpec, Operation, OperationKind};
use crate::base::sync::lock;
use crate::base::tag::Bank;
use crate::device::llrp::Writer;
use crate::device::llrp::kind::{self, parameter, read_result, write_result};
use crate::sim::chip::{AirError, Chip};
use crate::sim::fault::Fault;

const SINGULATION_TIME: Duration = Duration::from_millis(3);
const WORD_AIR_TIME: Duration = Duration::from_micros(250);
/// The time between two inventories of a ROSpec that has no duration.
const INVENTORY_PERIOD: Duration = Duration::from_millis(100);
const USUAL_DBM: f64 = 30.0;
const SMALL_READER_MAX_WORDS: usize = 8;
const SHARE_OF_COMMANDS_MISSED: f64 = 0.05;
const MAX_HELD_BYTES: usize = 1 << 16;

/// One tag, during the time that the reader communicates with it.
struct TagAccess<'a> {
    chip: &'a mut Chip,
    power_dbm: f64,
    /// Whether the reader misses the tag's answers. The tag may still have carried out the command.
    is_missed: bool,
    read_limit_words: usize,
    spent: Duration,
}

impl SimulatedLlrp {
    /// Runs one inventory. The tags are changed at once, but each report is queued for the time at
    /// which it would be sent.
    pub(super) fn run_inventory(&mut self, from: Duration) {
        let Some(spec) = self.rospec.clone() else { return };
        self.queue_rospec_event(from, kind::ROSPEC_STARTED, spec.id);
        let has_an_antenna = spec.antennas.iter().any(|port| [0, CONNECTED_ANTENNA].contains(port));
        let dbm = spec.power_index.and_then(|index| self.dbm_at_index(index)).unwrap_or(USUAL_DBM);
        let mut at = from;
        for (spent, epc, results) in self.access_tags(spec.id, has_an_antenna.then_some(dbm)) {
            at += spent;
            let report = self.report(&epc, spec.id, results);
            if !spec.holds_reports {
                self.client.outbox.push_back((at, report));
            } else if self.held.len() <= MAX_HELD_BYTES {
                self.held.extend(report);
            }
        }
        let end = at.max(from + spec.duration.unwrap_or(INVENTORY_PERIOD).max(SINGULATION_TIME));
        if spec.duration.is_some() {
            self.queue_rospec_event(end, kind::ROSPEC_ENDED, spec.id);
        }
        if let Some(spec) = &mut self.rospec {
            spec.inventory_ends_at = Some(end);
        }
    }

    pub(super) fn repeat_inventory(&mut self, until: Duration) {
        let repeating =
            self.rospec.as_ref().filter(|spec| spec.starts_by_itself || spec.duration.is_none());
        let next =
            repeating.and_then(|spec| spec.inventory_ends_at).map(|end| end.max(self.clock.now()));
        if let Some(next) = next
            .filter(|&next| next <= until && self.client.outbox.is_empty() && !self.client.is_gone)
        {
            self.run_inventory(next);
        }
    }

    pub(super) fn stop_inventory(&mut self) {
        let now = self.clock.now();
        let Some(spec) = &mut self.rospec else { return };
        if let (Some(_), id) = (spec.inventory_ends_at.take().filter(|&end| end > now), spec.id) {
            self.client.outbox.retain(|&(at, _)| at <= now);
            self.queue_rospec_event(now, kind::ROSPEC_ENDED, id);
        }
    }

    /// Returns, for each tag that answers, the time taken, its EPC and the results of its AccessSpec.
    fn access_tags(
        &mut self,
        rospec: u32,
        transmitted_dbm: Option<f64>,
    ) -> Vec<(Duration, Vec<u8>, Option<Writer>)> {
        let (mut field, mut accessed) = (lock(&self.field), Vec::new());
        let Some(transmitted_dbm) = transmitted_dbm.filter(|_| !self.faults.has(Fault::NoAntenna))
        else {
            return accessed;
        };
        for index in 0..field.chips.len() {
            let power_dbm = field.power_at(index, transmitted_dbm);
            let is_missed = self.faults.has(Fault::MissedCommands)
                && field.noise.chance(SHARE_OF_COMMANDS_MISSED);
            let chip = &mut field.chips[index];
            let is_awake = !chip.destroyed && !chip.silenced;
            let Some(epc) = chip
                .type_c
                .as_ref()
                .filter(|tag| is_awake && power_dbm >= tag.dbm_to_read)
                .map(|tag| tag.epc.clone())
            else {
                continue;
            };
            let read_limit_words =
                if self.faults.has(Fault::FewWords) { SMALL_READER_MAX_WORDS } else { usize::MAX };
            let mut access = TagAccess {
                spent: SINGULATION_TIME + chip.power_up,
                chip,
                power_dbm,
                is_missed,
                read_limit_words,
            };
            let spec =
                self.accessspecs.values_mut().find(|spec| access.is_selected_by(spec, rospec));
            let results = spec.map(|spec| {
                spec.tags_left = spec.tags_left.map(|tags_left| tags_left - 1);
                access.carry_out(&spec.operations)
            });
            self.accessspecs.retain(|_, spec| spec.tags_left != Some(0));
            accessed.push((access.spent, epc, results));
        }
        accessed
    }
}

impl TagAccess<'_> {
    fn is_selected_by(&self, spec: &AccessSpec, rospec: u32) -> bool {
        spec.is_enabled
            && [0, rospec].contains(&spec.rospec)
            && spec.targets.iter().all(|target| target.selects(&self.chip.bank(target.bank)))
    }

    /// Carries out the operations in order, and stops after the first that fails.
    fn carry_out(&mut self, operations: &[Operation]) -> Writer {
        let mut results = Writer::new();
        for operation in operations {
            let (kind, code, rest) = match &operation.work {
                &OperationKind::Read(count) => {
                    let (code, data) = self
                        .read(operation, count)
                        .map_or_else(|code| (code, Vec::new()), |data| (0, data));
                    (parameter::READ_RESULT, code, Writer::new().words(&data))
                }
                OperationKind::Write(data, kind) => {
                    let code = self.write(operation, data).err().unwrap_or(0);
                    (
                        *kind,
                        code,
                        Writer::new().u16(if code == 0 { data.len() as u16 / 2 } else { 0 }),
                    )
                }
            };
            results = results
                .with(kind, Writer::new().u8(code).u16(operation.id).bytes(&Vec::from(rest)));
            if code != 0 {
                break;
            }
        }
        results
    }

    fn read(&mut self, operation: &Operation, count: usize) -> Result<Vec<u8>, u8> {
        let (content, first) = (self.chip.bank(operation.bank), 2 * operation.first_word);
        let end = if count == 0 { content.len() } else { first + 2 * count };
        if count > self.read_limit_words {
            return Err(read_result::READER_ERROR);
        }
        if self.is_missed {
            return Err(read_result::NO_RESPONSE);
        }
        let data = content.get(first..end).ok_or(read_result::TAG_ERROR)?;
        self.spent += WORD_AIR_TIME * (data.len() / 2) as u32;
        Ok(data.to_vec())
    }

    fn write(&mut self, operation: &Operation, data: &[u8]) -> Result<(), u8> {
        if self.chip.type_c.as_ref().is_none_or(|tag| self.power_dbm < tag.dbm_to_write) {
            return Err(write_result::TOO_LITTLE_POWER);
        }
        self.spent += self.chip.write_delay;
        for (word, content) in (operation.first_word..).zip(data.chunks(2)) {
            self.spent += self.chip.write_time;
            let written = match operation.bank {
                Bank::User => self.chip.write(word, content),
                Bank::Epc => self.chip.write_epc(word, content),
                Bank::Tid => Err(AirError::Locked),
            };
            written.map_err(|error| match error {
                AirError::NoSuchBlock => write_result::OVERRUN,
                AirError::NoAnswer => write_result::NO_RESPONSE,
                _ => write_result::LOCKED,
            })?;
        }
        if self.is_missed { Err(write_result::NO_RESPONSE) } else { Ok(()) }
    }
}
