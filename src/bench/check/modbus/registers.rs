//! The reader's registers and their access rights (D.4, D.7).

use std::time::Duration;

use super::probe::{Expected, Probe, Probed, Stop, address};
use crate::base::clock::milliseconds;
use crate::base::outcome::Measurement;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::bench::prompt::{Action, Confirmation};
use crate::device::modbus::pdu::{self, READ_HOLDING, READ_INPUT_WORDS, WRITE_WORD, exception};
use crate::device::modbus::registers::*;
use crate::rules::data_format::unscrambled;

fn select(timeout: u8) -> Vec<u8> {
    pdu::short(WRITE_WORD, TAG_SELECT, u16::from_be_bytes([AUTO_DETECT, timeout]))
}

fn absent() -> Stop {
    Stop::Skip(text!("the reader does not have this optional register"))
}

impl Probe<'_> {
    fn keeping_time_base(&mut self, check: impl FnOnce(&mut Self) -> Probed<Text>) -> Probed<Text> {
        let before = self.words(TIME_BASE, 1)?;
        let found = check(self);
        self.line().request(&pdu::short(WRITE_WORD, TIME_BASE, before[1].into()))?;
        found
    }

    /// The map in use, or both where nothing has shown which.
    fn maps(&mut self) -> Vec<RegisterMap> {
        self.map().map_or(RegisterMap::ALL.into(), |map| vec![map])
    }

    /// Reads an optional register with both functions, which must agree.
    fn steady(&mut self, at: u16, count: u16) -> Probed<Option<Vec<u8>>> {
        if !self.offers(READ_HOLDING, at, count)? {
            return Ok(None);
        }
        let value = self.words(at, count)?;
        let message =
            text!("{at} reads differently each time, or with function 04", at = address(at));
        self.expect_data(READ_INPUT_WORDS, at, count, &value, message).map(|()| Some(value))
    }

    /// Only the operator can say. A reader that makes up data looks like one with a tag on it, and
    /// a tag at the edge of the field answers one request and not the next.
    fn tag_is_gone(&mut self) -> Probed<bool> {
        let question = text!(
            "The reader does not answer as an empty one should. Is every tag off it, and half a metre away? A yes fails the reader. (y/n)"
        );
        let answer = self.bench.prompter.confirm(Confirmation::AntennaIsEmpty, question);
        Ok(answer.ok_or_else(|| self.bench.unanswered())?)
    }

    /// Has the operator lift the tag for the length of a check.
    fn without_tag(&mut self, check: impl Fn(&mut Self) -> Probed<Text>) -> Probed<Text> {
        let text = text!("Take the tag off the reader, then press Enter.");
        if !self.bench.prompter.have(Action::LiftTag, text) {
            self.bench.unless_stopping()?;
            return Err(Stop::Skip(text!("this needs an operator, and there is no terminal")));
        }
        let (mut found, mut was_reminded) = (check(self), false);
        // Enter pressed too soon, or a tag left lying, must not fail the reader.
        while matches!(found, Err(Stop::Defect(..))) && !(was_reminded && self.tag_is_gone()?) {
            let text =
                text!("The tag may still be in the field. Move it well away, then press Enter.");
            self.bench
                .prompter
                .have(Action::LiftTag, text)
                .then_some(())
                .ok_or_else(|| self.bench.unanswered())?;
            self.measurements.clear();
            (found, was_reminded) = (check(self), true);
        }
        let text = text!("Put the same tag back, then press Enter.");
        self.bench
            .prompter
            .have(Action::PutTagBack, text)
            .then_some(())
            .ok_or_else(|| self.bench.unanswered())?;
        found
    }
}

pub fn tag_select(probe: &mut Probe<'_>) -> Probed<Text> {
    let selection = probe.write(&select(4))?;
    let (value, reply) = probe.read(READ_HOLDING, TAG_SELECT, 1)?;
    if value[0] == AUTO_DETECT {
        let message =
            text!("after auto detection the type octet is still 10h, and not the type found");
        let expected = Expected::Beginning(reply.pdu[..reply.pdu.len() - 2].to_vec(), 2);
        return selection.then(Err(probe.defect(&reply, message, &expected)));
    }
    Ok(text!(
        "auto detection finds tag type {kind}h",
        kind = crate::base::hex::compact(&value[..1])
    ))
}

pub fn time_base(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_time_base(|probe| {
        for unit in [20, 255, 0] {
            let reply = probe.write(&pdu::short(WRITE_WORD, TIME_BASE, unit.into()))?;
            reply.then(probe.expect_words(
                TIME_BASE,
                &[0, unit],
                text!("the time base did not read back"),
            ))?;
        }
        Ok(text!("the time base is written and read back"))
    })
}

pub fn detection_timeout(probe: &mut Probe<'_>) -> Probed<Text> {
    const WAIT: Duration = Duration::from_millis(400);
    if probe.line().timeout < 2 * WAIT {
        return Err(Stop::Skip(text!("the rig's timeout_ms is too short to wait for a detection")));
    }
    probe.without_tag(|probe| {
        probe.keeping_time_base(|probe| {
            for (base, units) in [(0, 8), (20, 20)] {
                probe.write(&pdu::short(WRITE_WORD, TIME_BASE, base))?;
                let what = text!("a detection with no tag");
                let reply = probe.expect_refusal(&select(units), Some(exception::FAILURE), what)?;
                let waited = reply.exchange.elapsed;
                probe.measurements.push(Measurement::new("detection_time", milliseconds(waited), "ms"));
                if !(WAIT * 9 / 10..WAIT * 2).contains(&waited) {
                    let message = text!(
                        "with time base {base} and a time-out of {units}, detection ended after {waited} ms instead of 400",
                        base,
                        units,
                        waited = waited.as_millis()
                    );
                    return Err(probe.defect(&reply, message, &Expected::Exactly(reply.pdu.clone())));
                }
            }
            Ok(text!("detection waits for its time-out, in units of the time base"))
        })
    })
}

pub fn no_tag(probe: &mut Probe<'_>) -> Probed<Text> {
    let serial_number = probe.map().map(|map| (map.serial_number(), SERIAL_NUMBER_WORDS));
    probe.without_tag(|probe| {
        for (at, count) in [(0, 1)].into_iter().chain(serial_number) {
            let what = text!("a read of {at} with no tag", at = address(at));
            probe.expect_refusal(
                &pdu::short(READ_HOLDING, at, count),
                Some(exception::FAILURE),
                what,
            )?;
        }
        Ok(text!("with no tag, a read gets exception 04"))
    })
}

pub fn serial_number(probe: &mut Probe<'_>) -> Probed<Text> {
    let map = probe.map().ok_or_else(absent)?;
    let at = map.serial_number();
    let pinned = probe.reader().claims.register_map.is_some();
    let value = match probe.steady(at, SERIAL_NUMBER_WORDS)? {
        None if !pinned => return Err(absent()),
        None => probe.words(at, SERIAL_NUMBER_WORDS)?,
        Some(value) => value,
    };
    let bytes = value.try_into().unwrap_or_default();
    let uid = Uid::from_either_order(bytes).unwrap_or(Uid::new(bytes));
    if let Some(meant) = unscrambled(uid) {
        probe.expect_words(
            at,
            &meant.bytes(),
            text!("the bytes of each word of the UID are swapped"),
        )?;
    } else if !uid.is_iso15693() {
        probe
            .warnings
            .push(text!("the serial number has E0h at neither end, so it is no ISO 15693 UID"));
    }
    Ok(text!(
        "the serial number {uid} is at {at}, in the {map} map",
        uid,
        at = address(at),
        map = map.name()
    ))
}

pub fn tag_id(probe: &mut Probe<'_>) -> Probed<Text> {
    for map in probe.maps() {
        if let Some(id) = probe.steady(map.tag_id(), 1)? {
            return Ok(text!("the tag ID reads as {id}h", id = crate::base::hex::compact(&id)));
        }
    }
    Err(absent())
}

pub fn versions(probe: &mut Probe<'_>) -> Probed<Text> {
    let modbus = probe.steady(MODBUS_VERSION, 1)?;
    modbus.or(probe.steady(DRIVER_VERSION, DRIVER_VERSION_WORDS)?).ok_or_else(absent)?;
    Ok(text!("the version registers read"))
}

pub fn read_only(probe: &mut Probe<'_>) -> Probed<Text> {
    let of_the_tag = probe
        .maps()
        .into_iter()
        .flat_map(|map| [(map.serial_number(), SERIAL_NUMBER_WORDS), (map.tag_id(), 1)]);
    let mut tried = 0;
    for (at, count) in
        of_the_tag.chain([(MODBUS_VERSION, 1), (DRIVER_VERSION, DRIVER_VERSION_WORDS)])
    {
        if !probe.offers(READ_HOLDING, at, count)? {
            continue;
        }
        let (before, fresh) = (probe.words(at, count)?, probe.fresh_data(at, count)?);
        let single = pdu::short(WRITE_WORD, at, u16::from_be_bytes([fresh[0], fresh[1]]));
        for request in [single, pdu::write_words(at, &fresh)] {
            let what = text!("a write to the read-only {at}", at = address(at));
            let refused = probe.expect_refusal(&request, None, what).and_then(|reply| {
                reply.then(probe.expect_words(
                    at,
                    &before,
                    text!("a refused write changed the register"),
                ))
            });
            if refused.is_err() {
                // The write may have worked, and later checks need the register as it was.
                probe.line().request(&pdu::write_words(at, &before))?;
            }
            refused?;
        }
        tried += 1;
    }
    if tried == 0 {
        Err(absent())
    } else {
        Ok(text!("{tried} read-only registers refuse writes", tried))
    }
}

pub fn write_only(probe: &mut Probe<'_>) -> Probed<Text> {
    let passwords = probe.maps().into_iter().flat_map(|map| [map.password(), map.new_password()]);
    for at in passwords.chain([LINE_SETTINGS]) {
        for function in [READ_HOLDING, READ_INPUT_WORDS] {
            let what = text!("a read of the write-only {at}", at = address(at));
            probe.expect_refusal(&pdu::short(function, at, 1), None, what)?;
        }
    }
    Ok(text!("the passwords and the line settings cannot be read"))
}

/// Only the log-in register is tried, and with a length that no password has: the new password
/// is never written.
pub fn password(probe: &mut Probe<'_>) -> Probed<Text> {
    let mut present = false;
    for at in probe.maps().into_iter().map(RegisterMap::password) {
        for request in [pdu::short(WRITE_WORD, at, 0), pdu::write_words(at, &[0, 0])] {
            let reply = probe.expect_refusal(&request, None, text!("a password of one word"))?;
            present |= reply.refusal() != Some(exception::ADDRESS);
        }
    }
    if present { Ok(text!("a password of one word is refused")) } else { Err(absent()) }
}

pub fn reserved(probe: &mut Probe<'_>) -> Probed<Text> {
    for at in [*RESERVED.start(), *RESERVED.end()] {
        for request in [pdu::short(READ_HOLDING, at, 1), pdu::short(WRITE_WORD, at, 0)] {
            let what = text!("an access to the reserved {at}", at = address(at));
            probe.expect_refusal(&request, Some(exception::ADDRESS), what)?;
        }
    }
    // D.7 reserves these too, and no ruling says how they must answer.
    for at in [0x7DC4, 0x7DC5, 0x7DCF, 0x7FFA] {
        let request = pdu::short(READ_HOLDING, at, 1);
        if probe.ask(&request, &Expected::exception(&request, None))?.refusal().is_none() {
            probe.warnings.push(text!("the reserved {at} can be read", at = address(at)));
        }
    }
    Ok(text!("the reserved range gets exception 02"))
}

/// D.4.1 speaks of the first byte and writes the second, so either may hold the address.
pub fn address_register(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    let own = probe.line().address;
    if probe.words(SLAVE_ADDRESS, 1)? != [own, 0] {
        probe.expect_words(
            SLAVE_ADDRESS,
            &[0, own],
            text!("8000h does not hold the reader's address"),
        )?;
    }
    Ok(text!("8000h holds the reader's address"))
}
