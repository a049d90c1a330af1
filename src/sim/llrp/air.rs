//! A running ROSpec: it sees each tag that has the power to answer, and carries out the AccessSpecs.

use std::time::Duration;

use super::SimulatedLlrp;
use super::specs::{AccessSpec, Operation, Work};
use super::words::CONNECTED_ANTENNA;
use crate::base::sync::lock;
use crate::base::tag::Bank;
use crate::device::llrp::Writer;
use crate::device::llrp::kind::{self, parameter, read_result, write_result};
use crate::sim::chip::{AirError, Chip};
use crate::sim::fault::Fault;

const SINGULATION: Duration = Duration::from_millis(3);
const WORD_ON_THE_AIR: Duration = Duration::from_micros(250);
/// Of a ROSpec with no end.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);
const USUAL_DBM: f64 = 30.0;
const MOST_WORDS_OF_A_SMALL_READER: usize = 8;
const SHARE_OF_COMMANDS_MISSED: f64 = 0.05;
const MOST_HELD: usize = 1 << 16;

/// One tag, while the reader talks to it.
struct Visit<'a> {
    chip: &'a mut Chip,
    power_dbm: f64,
    /// The reader does not hear its answer to a command, whether or not it obeyed.
    is_missed: bool,
    most_words_read: usize,
    spent: Duration,
}

impl SimulatedLlrp {
    /// What happens to the tags is done at once, and told in its time.
    pub(super) fn look(&mut self, from: Duration) {
        let Some(spec) = self.rospec.clone() else { return };
        self.tell_of_the_rospec(from, kind::ROSPEC_STARTED, spec.id);
        let has_an_antenna = spec.antennas.iter().any(|port| [0, CONNECTED_ANTENNA].contains(port));
        let dbm = spec.power_index.and_then(|index| self.dbm_of(index)).unwrap_or(USUAL_DBM);
        let mut at = from;
        for (spent, epc, results) in self.visit_tags(spec.id, has_an_antenna.then_some(dbm)) {
            at += spent;
            let report = self.report(&epc, spec.id, results);
            match spec.holds_reports {
                true if self.held.len() > MOST_HELD => {}
                true => self.held.extend(report),
                false => self.client.outbox.push_back((at, report)),
            }
        }
        let end = at.max(from + spec.duration.unwrap_or(BETWEEN_LOOKS).max(SINGULATION));
        if spec.duration.is_some() {
            self.tell_of_the_rospec(end, kind::ROSPEC_ENDED, spec.id);
        }
        self.rospec.iter_mut().for_each(|spec| spec.looks_until = Some(end));
    }

    pub(super) fn go_on_looking(&mut self, until: Duration) {
        let goes_on =
            self.rospec.as_ref().filter(|spec| spec.starts_by_itself || spec.duration.is_none());
        let next = goes_on.and_then(|spec| spec.looks_until).map(|end| end.max(self.clock.now()));
        if let Some(next) = next
            .filter(|&next| next <= until && self.client.outbox.is_empty() && !self.client.is_gone)
        {
            self.look(next);
        }
    }

    pub(super) fn stop_looking(&mut self) {
        let now = self.clock.now();
        let Some(spec) = &mut self.rospec else { return };
        if let (Some(_), id) = (spec.looks_until.take().filter(|&end| end > now), spec.id) {
            self.client.outbox.retain(|&(at, _)| at <= now);
            self.tell_of_the_rospec(now, kind::ROSPEC_ENDED, id);
        }
    }

    /// For each tag that answers: the time that it takes, its EPC, and the results of its access.
    fn visit_tags(
        &mut self,
        rospec: u32,
        transmitted_dbm: Option<f64>,
    ) -> Vec<(Duration, Vec<u8>, Option<Writer>)> {
        let (mut field, mut visited) = (lock(&self.field), Vec::new());
        let Some(transmitted_dbm) = transmitted_dbm.filter(|_| !self.faults.has(Fault::NoAntenna))
        else {
            return visited;
        };
        for index in 0..field.chips.len() {
            let power_dbm = field.power_at(index, transmitted_dbm);
            let is_missed = self.faults.has(Fault::MissedCommands)
                && field.noise.chance(SHARE_OF_COMMANDS_MISSED);
            let chip = &mut field.chips[index];
            let is_awake = !chip.destroyed && !chip.stunned;
            let Some(epc) = chip
                .type_c
                .as_ref()
                .filter(|its| is_awake && power_dbm >= its.dbm_to_read)
                .map(|its| its.epc.clone())
            else {
                continue;
            };
            let most_words_read = if self.faults.has(Fault::FewWords) {
                MOST_WORDS_OF_A_SMALL_READER
            } else {
                usize::MAX
            };
            let mut visit = Visit {
                spent: SINGULATION + chip.power_up,
                chip,
                power_dbm,
                is_missed,
                most_words_read,
            };
            let spec = self.accessspecs.values_mut().find(|spec| visit.is_taken_by(spec, rospec));
            let results = spec.map(|spec| {
                spec.left = spec.left.map(|left| left - 1);
                visit.carry_out(&spec.operations)
            });
            self.accessspecs.retain(|_, spec| spec.left != Some(0));
            visited.push((visit.spent, epc, results));
        }
        visited
    }
}

impl Visit<'_> {
    fn is_taken_by(&self, spec: &AccessSpec, rospec: u32) -> bool {
        spec.is_enabled
            && [0, rospec].contains(&spec.rospec)
            && spec.targets.iter().all(|target| target.takes(&self.chip.bank(target.bank)))
    }

    /// As far as the first that fails.
    fn carry_out(&mut self, operations: &[Operation]) -> Writer {
        let mut results = Writer::new();
        for operation in operations {
            let (kind, code, rest) = match &operation.work {
                &Work::Read(count) => {
                    let (code, data) = self
                        .read(operation, count)
                        .map_or_else(|code| (code, Vec::new()), |data| (0, data));
                    (parameter::READ_RESULT, code, Writer::new().words(&data))
                }
                Work::Write(data, kind) => {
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
        let (held, first) = (self.chip.bank(operation.bank), 2 * operation.first_word);
        let end = if count == 0 { held.len() } else { first + 2 * count };
        if count > self.most_words_read {
            return Err(read_result::READER_ERROR);
        }
        if self.is_missed {
            return Err(read_result::NO_RESPONSE);
        }
        let data = held.get(first..end).ok_or(read_result::TAG_ERROR)?;
        self.spent += WORD_ON_THE_AIR * (data.len() / 2) as u32;
        Ok(data.to_vec())
    }

    fn write(&mut self, operation: &Operation, data: &[u8]) -> Result<(), u8> {
        if self.chip.type_c.as_ref().is_none_or(|its| self.power_dbm < its.dbm_to_write) {
            return Err(write_result::TOO_LITTLE_POWER);
        }
        for (word, content) in (operation.first_word..).zip(data.chunks(2)) {
            self.spent += self.chip.write_time;
            let written = match operation.bank {
                Bank::User => self.chip.write(word, content),
                Bank::Epc => self.chip.write_epc(word, content),
                Bank::Tid => Err(AirError::Locked),
            };
            written.map_err(|error| {
                if error == AirError::NoSuchBlock {
                    write_result::OVERRUN
                } else {
                    write_result::LOCKED
                }
            })?;
        }
        if self.is_missed { Err(write_result::NO_RESPONSE) } else { Ok(()) }
    }
}
