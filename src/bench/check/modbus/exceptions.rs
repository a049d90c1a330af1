//! The right exception for each kind of bad request (D.6, ruling M8), and no effect from it.

use super::bits::{RED, set_bit};
use super::probe::{Probe, Probed};
use crate::base::text::{Text, text};
use crate::device::modbus::pdu::{self, exception, *};
use crate::device::modbus::registers::RESERVED;

/// Public codes that Modbus has not assigned, so that no vendor's own command is set off.
const UNASSIGNED_FUNCTIONS: [u8; 2] = [0x33, 0x55];
const BAD_VALUE: Option<u8> = Some(exception::VALUE);

pub fn unknown_function(probe: &mut Probe<'_>) -> Probed<Text> {
    for function in UNASSIGNED_FUNCTIONS {
        probe.expect_refusal(
            &[function],
            Some(exception::FUNCTION),
            text!("an unknown function"),
        )?;
    }
    Ok(text!("an unknown function gets exception 01"))
}

pub fn read_count(probe: &mut Probe<'_>) -> Probed<Text> {
    for count in [0, 126, 0x0101] {
        probe.expect_refusal(
            &short(READ_HOLDING, 0, count),
            BAD_VALUE,
            text!("a read of {count} words", count),
        )?;
    }
    Ok(text!("a read of no words, or of more than 125, gets exception 03"))
}

pub fn write_count(probe: &mut Probe<'_>) -> Probed<Text> {
    let at = probe.scratch()?;
    let (before, fresh) = (probe.words(at, 2)?, probe.fresh_data(at, 2)?);
    for (count, bytes) in [(0, 0), (2, 2), (1, 4), (pdu::MAX_WORDS_WRITTEN + 1, 4)] {
        let what = text!("a write of {count} words with {bytes} bytes", count, bytes);
        let reply = probe.expect_refusal(
            &long(WRITE_WORDS, at, count, &fresh[..bytes]),
            BAD_VALUE,
            what,
        )?;
        reply.then(probe.expect_words(at, &before, text!("a refused write changed the tag")))?;
    }
    Ok(text!("a write whose counts are wrong gets exception 03, and writes nothing"))
}

pub fn bit_count(probe: &mut Probe<'_>) -> Probed<Text> {
    for count in [0, MAX_BITS_READ + 1] {
        probe.expect_refusal(
            &short(READ_COILS, RED, count),
            BAD_VALUE,
            text!("a read of {count} bits", count),
        )?;
    }
    probe.keeping_leds(|probe| {
        probe.write(&set_bit(RED, false))?;
        for (count, bytes) in [(0, 0), (2, 2), (MAX_BITS_WRITTEN + 1, 1)] {
            let what = text!("a write of {count} bits with {bytes} bytes", count, bytes);
            let reply = probe.expect_refusal(
                &long(WRITE_BITS, RED, count, &[1, 0][..bytes]),
                BAD_VALUE,
                what,
            )?;
            reply.then(probe.expect_bits(
                RED,
                &[false],
                text!("a refused write changed the bit"),
            ))?;
        }
        Ok(text!("a bit request whose counts are wrong gets exception 03, and writes nothing"))
    })
}

pub fn bit_value(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_leds(|probe| {
        probe.write(&set_bit(RED, false))?;
        for value in [0x0001, 0xFFFF] {
            let what = text!("a bit value other than 0000h and FF00h");
            let reply = probe.expect_refusal(&short(WRITE_BIT, RED, value), BAD_VALUE, what)?;
            reply.then(probe.expect_bits(
                RED,
                &[false],
                text!("a refused write changed the bit"),
            ))?;
        }
        Ok(text!("a bit value other than 0000h and FF00h gets exception 03"))
    })
}

pub fn order(probe: &mut Probe<'_>) -> Probed<Text> {
    let what = text!("a read with both a bad count and a bad address");
    probe.expect_refusal(&short(READ_HOLDING, *RESERVED.start(), 126), BAD_VALUE, what)?;
    Ok(text!("the count is checked before the address"))
}
