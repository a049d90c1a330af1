//! This module parses the parts of a client's ROSpecs and AccessSpecs that the simulated reader obeys.
//! If a parser returns `None`, the reader refuses the spec.

use std::time::Duration;

use crate::base::tag::Bank;
use crate::device::llrp::kind::{MATCHING, parameter};
use crate::device::llrp::{Fields, bank_field};

#[derive(Debug, Clone, Default)]
pub struct RoSpec {
    pub id: u32,
    pub is_enabled: bool,
    /// Whether the spec starts as soon as it is enabled. Such a spec also starts again whenever it ends.
    pub starts_by_itself: bool,
    pub duration: Option<Duration>,
    /// The antenna ports to use. Port 0 means all of them.
    pub antennas: Vec<u16>,
    pub power_index: Option<u16>,
    /// Whether reports are kept until the client asks for them.
    pub holds_reports: bool,
    /// The time at which the current inventory ends, if the spec is running.
    pub inventory_ends_at: Option<Duration>,
}

impl RoSpec {
    pub fn left_behind() -> Self {
        Self { id: 1, is_enabled: true, antennas: vec![0], ..Self::default() }
    }

    pub fn parse(message: Fields<'_>) -> Option<Self> {
        let mut spec = message.parameters()?.first(parameter::ROSPEC)?;
        let (id, parts) = (spec.u32().filter(|&id| id != 0)?, spec.skip(2)?.parameters()?);
        let boundary = parts.first(parameter::BOUNDARY)?.parameters()?;
        let mut inventory = parts.first(parameter::AISPEC)?;
        let antennas =
            inventory.words()?.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
        let inventory = inventory.parameters()?;
        let stop_duration = |mut stop: Fields<'_>| {
            Some((stop.u8()? == 1).then_some(Duration::from_millis(stop.u32()?.into())))
        };
        let stops = [
            boundary.first(parameter::STOP_TRIGGER)?,
            inventory.first(parameter::AISPEC_STOP_TRIGGER)?,
        ];
        let antenna = inventory.first(parameter::INVENTORY_SPEC)?.skip(3)?.parameters()?;
        let power_index = antenna.first(parameter::ANTENNA_CONFIGURATION).and_then(|antenna| {
            antenna.skip(2)?.parameters()?.first(parameter::TRANSMITTER)?.skip(4)?.u16()
        });
        Some(Self {
            id,
            starts_by_itself: boundary.first(parameter::START_TRIGGER)?.u8()? == 1,
            duration: stop_duration(stops[0])?.or(stop_duration(stops[1])?),
            antennas,
            power_index,
            holds_reports: parts
                .first(parameter::REPORT_SPEC)
                .is_some_and(|mut report| report.u8() == Some(0)),
            ..Self::default()
        })
    }
}

#[derive(Debug, Clone)]
pub struct AccessSpec {
    pub is_enabled: bool,
    /// The id of the ROSpec that this spec applies to. 0 means any ROSpec.
    pub rospec: u32,
    /// The number of tags that the spec may still run on. `None` means no limit.
    pub tags_left: Option<u16>,
    pub targets: Vec<Target>,
    pub operations: Vec<Operation>,
}

#[derive(Debug, Clone)]
pub struct Target {
    pub bank: Bank,
    must_match: bool,
    first_bit: usize,
    bits: usize,
    mask: Vec<u8>,
    data: Vec<u8>,
}

#[derive(Debug, Clone)]
pub struct Operation {
    pub id: u16,
    pub bank: Bank,
    pub first_word: usize,
    pub work: OperationKind,
}

#[derive(Debug, Clone)]
pub enum OperationKind {
    /// Reads this number of words. 0 means up to the end of the bank.
    Read(usize),
    /// Writes this data. The number is the parameter type of the result.
    Write(Vec<u8>, u16),
}

/// Returns the bank that a bank field selects. The simulated tags have no bank for passwords.
fn bank_in(field: u8) -> Option<Bank> {
    [Bank::Epc, Bank::Tid, Bank::User].into_iter().find(|&bank| bank_field(bank) == field & 0xC0)
}

impl AccessSpec {
    /// Returns a spec that an earlier client left behind. It writes to every tag that the reader sees.
    pub fn left_behind() -> Self {
        let work = OperationKind::Write(vec![0xDE, 0xAD], parameter::WRITE_RESULT);
        let operations = vec![Operation { id: 1, bank: Bank::User, first_word: 1, work }];
        Self { is_enabled: true, rospec: 0, tags_left: None, targets: Vec::new(), operations }
    }

    /// Parses an AccessSpec, and returns it with its id.
    pub fn parse(message: Fields<'_>) -> Option<(u32, Self)> {
        let mut spec = message.parameters()?.first(parameter::ACCESSSPEC)?;
        let id = spec.u32()?;
        let mut spec = spec.skip(4)?;
        let (rospec, parts) = (spec.u32()?, spec.parameters()?);
        let mut stop = parts.first(parameter::ACCESS_STOP_TRIGGER)?;
        let (is_counted, count) = (stop.u8()? == 1, stop.u16()?);
        let command = parts.first(parameter::ACCESS_COMMAND)?.parameters()?;
        let targets = command.first(parameter::TAG_SPEC)?.parameters()?;
        let targets =
            targets.all(parameter::TARGET_TAG).map(Target::parse).collect::<Option<_>>()?;
        let operations = command
            .iter()
            .filter(|&(kind, _)| ![parameter::TAG_SPEC, parameter::CUSTOM].contains(&kind));
        let operations = operations.map(Operation::parse).collect::<Option<_>>()?;
        let tags_left = (is_counted && count > 0).then_some(count);
        Some((id, Self { is_enabled: false, rospec, tags_left, targets, operations }))
    }

    pub fn writes_more_than(&self, words: usize) -> bool {
        self.operations.iter().any(
            |operation| matches!(&operation.work, OperationKind::Write(data, _) if data.len() > 2 * words),
        )
    }
}

impl Target {
    fn parse(mut fields: Fields<'_>) -> Option<Self> {
        let (flags, first_bit) = (fields.u8()?, fields.u16()?.into());
        let ((bits, mask), (_, data)) = (fields.bits()?, fields.bits()?);
        let bank = bank_in(flags).or((bits == 0).then_some(Bank::Epc))?;
        Some(Self {
            bank,
            must_match: flags & MATCHING != 0,
            first_bit,
            bits,
            mask: mask.into(),
            data: data.into(),
        })
    }

    /// Returns whether this target selects a tag. `content` is the whole of the target's bank in that tag.
    pub fn selects(&self, content: &[u8]) -> bool {
        let bit =
            |bytes: &[u8], at: usize| bytes.get(at / 8).map(|byte| byte << (at % 8) & 0x80 != 0);
        let agrees = |at| {
            bit(&self.mask, at) == Some(false)
                || bit(content, self.first_bit + at) == bit(&self.data, at)
        };
        (0..self.bits).all(agrees) == self.must_match
    }
}

impl Operation {
    fn parse((kind, mut fields): (u16, Fields<'_>)) -> Option<Self> {
        let (id, _password, bank, first_word) =
            (fields.u16()?, fields.u32()?, bank_in(fields.u8()?)?, fields.u16()?);
        let work = match kind {
            parameter::READ => OperationKind::Read(fields.u16()?.into()),
            parameter::WRITE => {
                OperationKind::Write(fields.words()?.into(), parameter::WRITE_RESULT)
            }
            parameter::BLOCK_WRITE => {
                OperationKind::Write(fields.words()?.into(), parameter::BLOCK_WRITE_RESULT)
            }
            _ => return None,
        };
        Some(Self { id, bank, first_word: first_word.into(), work })
    }
}
