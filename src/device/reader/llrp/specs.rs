//! This module builds the instructions for a reader. A ROSpec makes it look for tags for some time, and an
//! AccessSpec says what to do with the tags that it finds. Kill and lock commands cannot be built here.

use std::time::Duration;

use super::radio::Tuning;
use crate::base::tag::{Bank, TypeCId};
use crate::device::llrp::kind::parameter::*;
use crate::device::llrp::kind::{MATCHING, TYPE_C};
use crate::device::llrp::{EPC_FROM_WORD, ON, Writer, bank_field};

const NO_TRIGGER: u8 = 0;
const AFTER_A_DURATION: u8 = 1;
const AFTER_A_COUNT: u8 = 1;
const AT_THE_ROSPECS_END: u8 = 2;
const AT_THE_ACCESSSPECS_END: u8 = 1;
const WITH_THE_ROSPECS_REPORT: u8 = 0;
const NAMING_THE_ROSPEC: u16 = 0x8000;
/// The inventory session. In session 0, a tag that has been read answers again as soon as the RF field has
/// been switched off and on.
const SESSION_0: u8 = 0;
const NO_PASSWORD: u32 = 0;

/// An operation on tags. A write always names one tag.
#[derive(Debug, Clone, Copy)]
pub enum Access<'a> {
    ReadEach(WordRange),
    Read(TypeCId, WordRange),
    Write(TypeCId, WordRange, &'a [u8]),
}

#[derive(Debug, Clone, Copy)]
pub struct WordRange {
    pub bank: Bank,
    pub first: u16,
    pub count: u16,
}

/// Builds a ROSpec that waits to be started, and then reports each tag as soon as it is seen.
pub fn rospec(
    id: u16,
    tuning: &Tuning,
    power_index: u16,
    (duration, tags): (Duration, u16),
) -> Writer {
    let new = Writer::new;
    let boundary = new()
        .with(START_TRIGGER, new().u8(NO_TRIGGER))
        .with(STOP_TRIGGER, new().u8(AFTER_A_DURATION).u32(duration.as_millis() as u32));
    let antenna = new()
        .u16(tuning.antenna)
        .with(
            TRANSMITTER,
            new().u16(tuning.channel.hop_table).u16(tuning.channel.index).u16(power_index),
        )
        .with(
            INVENTORY_COMMAND,
            new().u8(0).with(SINGULATION, new().u8(SESSION_0).u16(tags).u32(0)),
        );
    let inventory = new()
        .words(&tuning.antenna.to_be_bytes())
        .with(AISPEC_STOP_TRIGGER, new().u8(NO_TRIGGER).u32(0))
        .with(INVENTORY_SPEC, new().u16(1).u8(TYPE_C).with(ANTENNA_CONFIGURATION, antenna));
    let report =
        new().u8(AT_THE_ROSPECS_END).u16(1).with(REPORT_CONTENTS, new().u16(NAMING_THE_ROSPEC));
    let (priority, disabled) = (0, 0);
    let spec = new().u32(id.into()).u8(priority).u8(disabled);
    new().with(
        ROSPEC,
        spec.with(BOUNDARY, boundary).with(AISPEC, inventory).with(REPORT_SPEC, report),
    )
}

/// Builds an AccessSpec that is tied to the ROSpec with the same id. If tagproof is killed and leaves the
/// AccessSpec behind, it therefore cannot act during another client's inventory.
pub fn accessspec(id: u16, tuning: &Tuning, access: Access<'_>) -> Writer {
    let new = Writer::new;
    let place = |words: WordRange| {
        new().u16(id).u32(NO_PASSWORD).u8(bank_field(words.bank)).u16(words.first)
    };
    let (tag, kind, operation) = match access {
        Access::ReadEach(words) => (None, READ, place(words).u16(words.count)),
        Access::Read(tag, words) => (Some(tag), READ, place(words).u16(words.count)),
        Access::Write(tag, words, data) => (Some(tag), WRITE, place(words).words(data)),
    };
    let (stop, report) = match tag {
        Some(_) => (new().u8(AFTER_A_COUNT).u16(1), AT_THE_ACCESSSPECS_END),
        None => (new().u8(NO_TRIGGER).u16(0), WITH_THE_ROSPECS_REPORT),
    };
    let command = new().with(TAG_SPEC, new().with(TARGET_TAG, target(tag))).with(kind, operation);
    let disabled = 0;
    let spec = new().u32(id.into()).u16(tuning.antenna).u8(TYPE_C).u8(disabled).u32(id.into());
    let spec = spec.with(ACCESS_STOP_TRIGGER, stop).with(ACCESS_COMMAND, command);
    new().with(ACCESSSPEC, spec.with(ACCESS_REPORT_SPEC, new().u8(report)))
}

/// Builds the pattern that selects a tag. For `None`, the mask is empty and matches every tag.
fn target(tag: Option<TypeCId>) -> Writer {
    let (bank, code) = tag.as_ref().map_or((Bank::Epc, &[][..]), TypeCId::identity);
    let first_bit = if bank == Bank::Epc { 16 * EPC_FROM_WORD } else { 0 };
    Writer::new()
        .u8(bank_field(bank) | MATCHING)
        .u16(first_bit)
        .bits(&vec![0xFF; code.len()])
        .bits(code)
}

/// Builds a configuration that sets only these events. It does not reset the reader's other settings.
pub fn event_settings(events: &[(u16, bool)]) -> Writer {
    let state =
        |&(event, is_on): &(u16, bool)| Writer::new().u16(event).u8(if is_on { ON } else { 0 });
    Writer::new()
        .u8(0)
        .with(EVENT_SETTINGS, Writer::new().with_each(EVENT_STATE, events.iter().map(state)))
}
