//! These checks show that each kind of bad request gets the right exception, and has no effect (D.6, ruling
//! M8).

use super::bits::{RED_LED, set_bit};
use super::tester::{ReaderTester, TesterResult};
use crate::base::text::{Text, text};
use crate::device::modbus::pdu::{self, exception, *};
use crate::device::modbus::registers::RESERVED;

/// Public function codes that Modbus has not assigned. They cannot start a vendor's own command.
const UNASSIGNED_FUNCTIONS: [u8; 2] = [0x33, 0x55];
const BAD_VALUE: Option<u8> = Some(exception::VALUE);

pub fn unknown_function(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for function in UNASSIGNED_FUNCTIONS {
        tester.expect_exception(
            &[function],
            Some(exception::FUNCTION),
            text!("an unknown function"),
        )?;
    }
    Ok(text!("an unknown function gets exception 01"))
}

pub fn read_count(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for count in [0, 126, 0x0101] {
        tester.expect_exception(
            &short(READ_HOLDING, 0, count),
            BAD_VALUE,
            text!("a read of {count} words", count),
        )?;
    }
    Ok(text!("a read of no words, or of more than 125, gets exception 03"))
}

pub fn write_count(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let at = tester.scratch()?;
    let (before, new_data) = (tester.words(at, 2)?, tester.different_data(at, 2)?);
    for (count, bytes) in [(0, 0), (2, 2), (1, 4), (pdu::MAX_WORDS_WRITTEN + 1, 4)] {
        let what = text!("a write with word count {count} and byte count {bytes}", count, bytes);
        let reply = tester.expect_exception(
            &long(WRITE_WORDS, at, count, &new_data[..bytes]),
            BAD_VALUE,
            what,
        )?;
        reply.as_cause_of(tester.expect_words(
            at,
            &before,
            text!("a refused write changed the tag"),
        ))?;
    }
    Ok(text!("a write whose counts are wrong gets exception 03, and writes nothing"))
}

pub fn bit_count(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for count in [0, MAX_BITS_READ + 1] {
        tester.expect_exception(
            &short(READ_COILS, RED_LED, count),
            BAD_VALUE,
            text!("a read of {count} bits", count),
        )?;
    }
    tester.with_leds_restored(|tester| {
        tester.write(&set_bit(RED_LED, false))?;
        for (count, bytes) in [(0, 0), (2, 2), (MAX_BITS_WRITTEN + 1, 1)] {
            let what = text!("a write with bit count {count} and byte count {bytes}", count, bytes);
            let reply = tester.expect_exception(
                &long(WRITE_BITS, RED_LED, count, &[1, 0][..bytes]),
                BAD_VALUE,
                what,
            )?;
            reply.as_cause_of(tester.expect_bits(
                RED_LED,
                &[false],
                text!("a refused write changed the bit"),
            ))?;
        }
        Ok(text!("a bit request whose counts are wrong gets exception 03, and writes nothing"))
    })
}

pub fn bit_value(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_leds_restored(|tester| {
        tester.write(&set_bit(RED_LED, false))?;
        for value in [0x0001, 0xFFFF] {
            let what = text!("a bit value other than 0000h and FF00h");
            let reply =
                tester.expect_exception(&short(WRITE_BIT, RED_LED, value), BAD_VALUE, what)?;
            reply.as_cause_of(tester.expect_bits(
                RED_LED,
                &[false],
                text!("a refused write changed the bit"),
            ))?;
        }
        Ok(text!("a bit value other than 0000h and FF00h gets exception 03"))
    })
}

pub fn order(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    let what = text!("a read with both a bad count and a bad address");
    tester.expect_exception(&short(READ_HOLDING, *RESERVED.start(), 126), BAD_VALUE, what)?;
    Ok(text!("the count is checked before the address"))
}
