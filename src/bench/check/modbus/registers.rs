//! These checks test the reader's registers and their access rights (D.4, D.7).

use std::time::Duration;

use super::tester::{CheckExit, Expected, ReaderTester, TesterResult, format_address};
use crate::base::clock::milliseconds;
use crate::base::outcome::Measurement;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::bench::prompt::{Action, Confirmation};
use crate::device::modbus::pdu::{self, READ_HOLDING, READ_INPUT_WORDS, WRITE_WORD, exception};
use crate::device::modbus::registers::*;
use crate::rules::data_format::unswapped_uid;

/// The measurement which shows that a reader keeps a copy of the tag's data.
pub const CACHED_WORDS: &str = "cached_words";

/// Returns a request to detect the tag's type, with a time-out in units of the time base.
fn detection_request(timeout: u8) -> Vec<u8> {
    pdu::short(WRITE_WORD, TAG_SELECT, u16::from_be_bytes([AUTO_DETECT, timeout]))
}

/// Skips a check of an optional register that the reader does not have.
fn skip_missing_register() -> CheckExit {
    CheckExit::Skip(text!("the reader does not have this optional register"))
}

impl ReaderTester<'_> {
    /// Runs a check that changes the time base, and then restores it.
    fn with_time_base_restored(
        &mut self,
        check: impl FnOnce(&mut Self) -> TesterResult<Text>,
    ) -> TesterResult<Text> {
        let before = self.words(TIME_BASE, 1)?;
        let result = check(self);
        self.line().request(&pdu::short(WRITE_WORD, TIME_BASE, before[1].into()))?;
        result
    }

    /// Returns the reader's register map, or both maps if it is not known which one the reader uses.
    fn possible_maps(&mut self) -> Vec<RegisterMap> {
        self.map().map_or(RegisterMap::ALL.into(), |map| vec![map])
    }

    /// Reads an optional register with functions 03 and 04, which must agree. Returns `None` if the reader
    /// does not have it.
    fn read_optional(&mut self, at: u16, count: u16) -> TesterResult<Option<Vec<u8>>> {
        if !self.has_optional(READ_HOLDING, at, count)? {
            return Ok(None);
        }
        let value = self.words(at, count)?;
        let message =
            text!("{at} reads differently each time, or with function 04", at = format_address(at));
        self.expect_data(READ_INPUT_WORDS, at, count, &value, message).map(|()| Some(value))
    }

    /// Asks the operator whether the tag is really off the reader. The answers cannot show this: a reader
    /// that invents data looks like one with a tag on it, and a tag at the edge of the RF field answers
    /// only some requests.
    fn confirm_tag_is_removed(&mut self) -> TesterResult<bool> {
        let question = text!(
            "The reader does not answer as it should with no tag. Is every tag off it, and half a metre away? If you answer yes, the reader fails. (y/n)"
        );
        let answer = self.bench.prompter.confirm(Confirmation::AntennaIsEmpty, question);
        Ok(answer.ok_or_else(|| self.bench.no_answer_error())?)
    }

    /// Asks the operator to take the tag off, runs a check, and then asks for the tag to be put back.
    fn without_tag(
        &mut self,
        check: impl Fn(&mut Self) -> TesterResult<Text>,
    ) -> TesterResult<Text> {
        let text = text!("Take the tag off the reader, then press Enter.");
        if !self.bench.prompter.ask_to_do(Action::LiftTag, text) {
            self.bench.fail_if_stopping()?;
            return Err(CheckExit::Skip(text!("this needs an operator, and there is no terminal")));
        }
        let (mut result, mut was_reminded) = (check(self), false);
        // The reader must not fail because Enter was pressed too early, or because the tag is still near
        // it.
        while matches!(result, Err(CheckExit::Defect(..)))
            && !(was_reminded && self.confirm_tag_is_removed()?)
        {
            let text =
                text!("The tag may still be in the field. Move it well away, then press Enter.");
            if !self.bench.prompter.ask_to_do(Action::LiftTag, text) {
                return Err(self.bench.no_answer_error().into());
            }
            self.measurements.clear();
            (result, was_reminded) = (check(self), true);
        }
        let text = text!("Put the same tag back, then press Enter.");
        if !self.bench.prompter.ask_to_do(Action::PutTagBack, text) {
            return Err(self.bench.no_answer_error().into());
        }
        result
    }
}

pub fn tag_select(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let selection = tester.write(&detection_request(4))?;
    let (value, reply) = tester.read(READ_HOLDING, TAG_SELECT, 1)?;
    if value[0] == AUTO_DETECT {
        let message =
            text!("after auto detection the type octet is still 10h, and not the type found");
        let expected = Expected::StartsWith(reply.pdu[..reply.pdu.len() - 2].to_vec(), 2);
        return selection.as_cause_of(Err(tester.defect(&reply, message, &expected)));
    }
    Ok(text!(
        "auto detection finds tag type {kind}h",
        kind = crate::base::hex::compact(&value[..1])
    ))
}

pub fn time_base(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_time_base_restored(|tester| {
        for unit in [20, 255, 0] {
            let reply = tester.write(&pdu::short(WRITE_WORD, TIME_BASE, unit.into()))?;
            reply.as_cause_of(tester.expect_words(
                TIME_BASE,
                &[0, unit],
                text!("the time base did not read back"),
            ))?;
        }
        Ok(text!("the time base is written and read back"))
    })
}

pub fn detection_timeout(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    const WAIT: Duration = Duration::from_millis(400);
    if tester.line().timeout < 2 * WAIT {
        return Err(CheckExit::Skip(text!(
            "the rig's timeout_ms is too short to wait for a detection"
        )));
    }
    tester.without_tag(|tester| {
        tester.with_time_base_restored(|tester| {
            for (base, units) in [(0, 8), (20, 20)] {
                tester.write(&pdu::short(WRITE_WORD, TIME_BASE, base))?;
                let what = text!("a detection with no tag");
                let reply = tester.expect_exception(&detection_request(units), Some(exception::FAILURE), what)?;
                let waited = reply.exchange.elapsed;
                tester.measurements.push(Measurement::new("detection_time", milliseconds(waited), "ms"));
                if !(WAIT * 9 / 10..WAIT * 2).contains(&waited) {
                    let message = text!(
                        "with time base {base} and a time-out of {units}, detection ended after {waited} ms instead of 400",
                        base,
                        units,
                        waited = waited.as_millis()
                    );
                    return Err(tester.defect(&reply, message, &Expected::Exactly(reply.pdu.clone())));
                }
            }
            Ok(text!("detection waits for its time-out, in units of the time base"))
        })
    })
}

pub fn no_tag(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let serial_number = tester.map().map(|map| (map.serial_number(), SERIAL_NUMBER_WORDS));
    tester.without_tag(|tester| {
        for (at, count) in [(0, 1)].into_iter().chain(serial_number) {
            let what = text!("a read of {at} with no tag", at = format_address(at));
            let request = pdu::short(READ_HOLDING, at, count);
            if let Err(exit) = tester.expect_exception(&request, Some(exception::FAILURE), what) {
                measure_cache(tester);
                return Err(exit);
            }
        }
        Ok(text!("with no tag, a read gets exception 04"))
    })
}

/// Records it if the reader still gives the data of the tag that has gone. Such a reader may also answer from
/// its copy while a tag is there, and so hide a write that the tag did not store (ruling D25).
fn measure_cache(tester: &mut ReaderTester<'_>) {
    let facts = tester.tag_facts;
    let Some(word) = facts.memory.chunks_exact(2).position(|word| word != [0, 0]) else { return };
    if tester.words(word as u16, 1).is_ok_and(|data| data == facts.memory[2 * word..][..2]) {
        tester.measurements.push(Measurement::new(CACHED_WORDS, 1, "words"));
    }
}

pub fn serial_number(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let map = tester.map().ok_or_else(skip_missing_register)?;
    let at = map.serial_number();
    let pinned = tester.reader().claims.register_map.is_some();
    let value = match tester.read_optional(at, SERIAL_NUMBER_WORDS)? {
        None if !pinned => return Err(skip_missing_register()),
        None => tester.words(at, SERIAL_NUMBER_WORDS)?,
        Some(value) => value,
    };
    let bytes = value.try_into().unwrap_or_default();
    let uid = Uid::from_either_order(bytes).unwrap_or(Uid::new(bytes));
    if let Some(corrected) = unswapped_uid(uid) {
        tester.expect_words(
            at,
            &corrected.bytes(),
            text!("the bytes of each word of the UID are swapped"),
        )?;
    } else if !uid.is_iso15693() {
        tester.warnings.push(text!(
            "the serial number does not begin or end with E0h, so it is not an ISO 15693 UID"
        ));
    }
    Ok(text!(
        "the serial number {uid} is at {at}, in the {map} map",
        uid,
        at = format_address(at),
        map = map.name()
    ))
}

pub fn tag_id(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for map in tester.possible_maps() {
        if let Some(id) = tester.read_optional(map.tag_id(), 1)? {
            return Ok(text!("the tag ID reads as {id}h", id = crate::base::hex::compact(&id)));
        }
    }
    Err(skip_missing_register())
}

pub fn versions(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let modbus = tester.read_optional(MODBUS_VERSION, 1)?;
    modbus
        .or(tester.read_optional(DRIVER_VERSION, DRIVER_VERSION_WORDS)?)
        .ok_or_else(skip_missing_register)?;
    Ok(text!("the version registers can be read"))
}

pub fn read_only(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let tag_registers = tester
        .possible_maps()
        .into_iter()
        .flat_map(|map| [(map.serial_number(), SERIAL_NUMBER_WORDS), (map.tag_id(), 1)]);
    let mut tried = 0;
    for (at, count) in
        tag_registers.chain([(MODBUS_VERSION, 1), (DRIVER_VERSION, DRIVER_VERSION_WORDS)])
    {
        if !tester.has_optional(READ_HOLDING, at, count)? {
            continue;
        }
        let (before, new_data) = (tester.words(at, count)?, tester.different_data(at, count)?);
        let single = pdu::short(WRITE_WORD, at, u16::from_be_bytes([new_data[0], new_data[1]]));
        for request in [single, pdu::write_words(at, &new_data)] {
            let what = text!("a write to the read-only {at}", at = format_address(at));
            let refused = tester.expect_exception(&request, None, what).and_then(|reply| {
                reply.as_cause_of(tester.expect_words(
                    at,
                    &before,
                    text!("a refused write changed the register"),
                ))
            });
            if refused.is_err() {
                // The write may have worked, and later checks need the register as it was.
                tester.line().request(&pdu::write_words(at, &before))?;
            }
            refused?;
        }
        tried += 1;
    }
    if tried == 0 {
        Err(skip_missing_register())
    } else if tried == 1 {
        Ok(text!("1 read-only register refuses writes"))
    } else {
        Ok(text!("{tried} read-only registers refuse writes", tried))
    }
}

pub fn write_only(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let passwords =
        tester.possible_maps().into_iter().flat_map(|map| [map.password(), map.new_password()]);
    for at in passwords.chain([LINE_SETTINGS]) {
        for function in [READ_HOLDING, READ_INPUT_WORDS] {
            let what = text!("a read of the write-only {at}", at = format_address(at));
            tester.expect_exception(&pdu::short(function, at, 1), None, what)?;
        }
    }
    Ok(text!("the passwords and the line settings cannot be read"))
}

/// Checks that a password of the wrong length is refused. Only the log-in register is tried, so the
/// new-password register is never written.
pub fn password(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let mut present = false;
    for at in tester.possible_maps().into_iter().map(RegisterMap::password) {
        for request in [pdu::short(WRITE_WORD, at, 0), pdu::write_words(at, &[0, 0])] {
            let reply = tester.expect_exception(&request, None, text!("a password of one word"))?;
            present |= reply.exception_code() != Some(exception::ADDRESS);
        }
    }
    if present {
        Ok(text!("a password of one word is refused"))
    } else {
        Err(skip_missing_register())
    }
}

pub fn reserved(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for at in [*RESERVED.start(), *RESERVED.end()] {
        for request in [pdu::short(READ_HOLDING, at, 1), pdu::short(WRITE_WORD, at, 0)] {
            let what = text!("an access to the reserved {at}", at = format_address(at));
            tester.expect_exception(&request, Some(exception::ADDRESS), what)?;
        }
    }
    // D.7 also reserves these addresses. No ruling says how they must be answered, so they give only a
    // warning.
    for at in [0x7DC4, 0x7DC5, 0x7DCF, 0x7FFA] {
        let request = pdu::short(READ_HOLDING, at, 1);
        if tester.ask(&request, &Expected::exception(&request, None))?.exception_code().is_none() {
            tester.warnings.push(text!("the reserved {at} can be read", at = format_address(at)));
        }
    }
    Ok(text!("the reserved range gets exception 02"))
}

/// Checks that the address register holds the reader's address. Either byte may hold it, because D.4.1
/// names the first byte but writes the second.
pub fn address_register(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    let own = tester.line().address;
    if tester.words(SLAVE_ADDRESS, 1)? != [own, 0] {
        tester.expect_words(
            SLAVE_ADDRESS,
            &[0, own],
            text!("8000h does not hold the reader's address"),
        )?;
    }
    Ok(text!("8000h holds the reader's address"))
}
