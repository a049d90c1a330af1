//! These checks test functions 01, 02, 05 and 0F, on the status bits (D.4.3) and on tag memory (ruling M7).

use super::tester::{CheckExit, Expected, ReaderReply, ReaderTester, TesterResult, format_address};
use crate::base::text::{Text, text};
use crate::device::modbus::pdu::{self, BIT_ON, READ_COILS, READ_INPUTS, WRITE_BIT, WRITE_BITS};
use crate::device::modbus::registers::{STATUS_BITS, TAG_AREA_END};

/// The address of the red LED's status bit. The other LED has the next address.
pub const RED_LED: u16 = *STATUS_BITS.start();

/// Returns a function 05 request, which writes one bit.
pub fn set_bit(at: u16, on: bool) -> Vec<u8> {
    pdu::short(WRITE_BIT, at, if on { BIT_ON } else { 0 })
}

/// Returns a function 0F request, which writes several bits.
fn set_bits(from: u16, bits: &[bool]) -> Vec<u8> {
    pdu::long(WRITE_BITS, from, bits.len() as u16, &pdu::pack_bits(bits))
}

impl ReaderTester<'_> {
    pub fn bits(&mut self, from: u16, count: u16) -> TesterResult<Vec<bool>> {
        Ok(pdu::unpack_bits(&self.read(READ_COILS, from, count)?.0).take(count.into()).collect())
    }

    pub fn expect_bits(&mut self, from: u16, bits: &[bool], message: Text) -> TesterResult<()> {
        self.expect_data(READ_COILS, from, bits.len() as u16, &pdu::pack_bits(bits), message)
    }

    /// Runs a check that changes the two LEDs, and then restores them.
    pub fn with_leds_restored(
        &mut self,
        check: impl FnOnce(&mut Self) -> TesterResult<Text>,
    ) -> TesterResult<Text> {
        let before = self.bits(RED_LED, 2)?;
        let result = check(self);
        for (at, on) in (RED_LED..).zip(before) {
            self.line().request(&set_bit(at, on))?;
        }
        result
    }

    /// Checks the state of both LEDs. Each is read separately, so that an error in reading several bits
    /// cannot hide an error in writing them.
    fn expect_leds(
        &mut self,
        cause: &ReaderReply,
        leds: [bool; 2],
        message: &Text,
    ) -> TesterResult<()> {
        cause.as_cause_of(
            (RED_LED..)
                .zip(leds)
                .try_for_each(|(at, on)| self.expect_bits(at, &[on], message.clone())),
        )
    }
}

pub fn read_bits(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    for (from, count) in [(RED_LED, 1), (RED_LED + 1, 1), (RED_LED, 2)] {
        let (data, reply) = tester.read(READ_COILS, from, count)?;
        let used = data[0] & ((1 << count) - 1);
        if used != data[0] {
            let message = text!("the unused bits of the answer are not zero");
            return Err(tester.defect(
                &reply,
                message,
                &Expected::Exactly(vec![READ_COILS, 1, used]),
            ));
        }
    }
    Ok(text!("function 01 answers with the right fields"))
}

pub fn write_bit(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_leds_restored(|tester| {
        for (at, on) in
            [(RED_LED, true), (RED_LED, false), (RED_LED + 1, true), (RED_LED + 1, false)]
        {
            let reply = tester.write(&set_bit(at, on))?;
            reply.as_cause_of(tester.expect_bits(
                at,
                &[on],
                text!("the bit written did not read back"),
            ))?;
        }
        Ok(text!("function 05 turns each LED on and off"))
    })
}

pub fn read_inputs(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_leds_restored(|tester| {
        for on in [true, false] {
            tester.write(&set_bit(RED_LED, on))?;
            let coils = tester.read(READ_COILS, RED_LED, 2)?.0;
            tester.expect_data(
                READ_INPUTS,
                RED_LED,
                2,
                &coils,
                text!("function 02 returns different bits from function 01"),
            )?;
        }
        Ok(text!("function 02 returns what function 01 does"))
    })
}

pub fn write_bits(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_leds_restored(|tester| {
        let message = text!("the bits written did not read back");
        for (bits, leds) in
            [(&[true; 2][..], [true; 2]), (&[false; 2], [false; 2]), (&[true], [true, false])]
        {
            let reply = tester.write(&set_bits(RED_LED, bits))?;
            tester.expect_leds(&reply, leds, &message)?;
        }
        Ok(text!("function 0F writes one bit and several"))
    })
}

pub fn bit_order(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.with_leds_restored(|tester| {
        let message = text!("the first bit is not the least significant");
        for leds in [[true, false], [false, true]] {
            let reply = tester.write(&set_bits(RED_LED, &leds))?;
            tester.expect_leds(&reply, leds, &message)?;
            reply.as_cause_of(tester.expect_bits(RED_LED, &leds, message.clone()))?;
        }
        Ok(text!("the first bit is the least significant, in reads and in writes"))
    })
}

/// Checks that the eight status bits are independent. Only the two LEDs are written: the other six bits are
/// vendor-specific, and may put the reader to sleep.
pub fn status_bits(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    if !tester.has_optional(READ_COILS, RED_LED, 8)? {
        return Err(CheckExit::Skip(text!("the reader has no status bits beyond its LEDs")));
    }
    tester.with_leds_restored(|tester| {
        let mut expected = tester.bits(RED_LED, 8)?;
        for index in [0, 1] {
            expected[index] = !expected[index];
            let at = RED_LED + index as u16;
            let reply = tester.write(&set_bit(at, expected[index]))?;
            let message =
                text!("a write to {at} changed another status bit", at = format_address(at));
            reply.as_cause_of(tester.expect_bits(RED_LED, &expected, message))?;
        }
        Ok(text!("all eight status bits can be read, and are independent of each other"))
    })
}

/// Returns the bits of these words, starting with the least significant bit of each word.
fn bits_of(words: &[u8]) -> Vec<bool> {
    let low_first: Vec<u8> = (0..words.len()).map(|i| words[i ^ 1]).collect();
    pdu::unpack_bits(&low_first).collect()
}

pub fn tag_bits(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    if !tester.has_optional(READ_COILS, 0, 1)? {
        return Err(CheckExit::Skip(text!("the reader offers no bit access to tag memory")));
    }
    let message = text!("tag bits are not numbered from each word's least significant");
    let count = tester.reader().max_words_read().min((tester.tag_facts.memory.len() / 2) as u16);
    let bits = bits_of(&tester.words(0, count)?);
    tester.expect_bits(0, &bits[..bits.len().min(pdu::MAX_BITS_READ.into())], message.clone())?;

    let word = tester.scratch()?;
    let Some(first) = word.checked_mul(16).filter(|&first| first < TAG_AREA_END - 32) else {
        return Ok(text!("tag memory reads bit by bit"));
    };
    let mut words = tester.words(word, 2)?;
    let present = bits_of(&words);
    let single = (set_bit(first + 1, !present[1]), [0x00, 0x02, 0x00, 0x00]);
    let across_words = (
        set_bits(first + 15, &[!present[15], !present[16], present[17]]),
        [0x80, 0x00, 0x00, 0x01],
    );
    for (request, flipped) in [single, across_words] {
        words.iter_mut().zip(flipped).for_each(|(byte, bits)| *byte ^= bits);
        let reply = tester.write(&request)?;
        reply.as_cause_of(tester.expect_words(word, &words, message.clone()))?;
    }
    Ok(text!("tag memory reads and writes bit by bit"))
}
