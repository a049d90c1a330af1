//! Functions 01, 02, 05 and 0F, on the status bits (D.4.3) and on tag memory (ruling M7).

use super::probe::{Expected, Probe, Probed, Reply, Stop, address};
use crate::base::text::{Text, text};
use crate::device::modbus::pdu::{self, BIT_ON, READ_COILS, READ_INPUTS, WRITE_BIT, WRITE_BITS};
use crate::device::modbus::registers::{STATUS_BITS, TAG_AREA_END};

pub const RED: u16 = *STATUS_BITS.start();

pub fn set_bit(at: u16, on: bool) -> Vec<u8> {
    pdu::short(WRITE_BIT, at, if on { BIT_ON } else { 0 })
}

fn set_bits(from: u16, bits: &[bool]) -> Vec<u8> {
    pdu::long(WRITE_BITS, from, bits.len() as u16, &pdu::pack_bits(bits))
}

impl Probe<'_> {
    pub fn bits(&mut self, from: u16, count: u16) -> Probed<Vec<bool>> {
        Ok(pdu::unpack_bits(&self.read(READ_COILS, from, count)?.0).take(count.into()).collect())
    }

    pub fn expect_bits(&mut self, from: u16, bits: &[bool], message: Text) -> Probed<()> {
        self.expect_data(READ_COILS, from, bits.len() as u16, &pdu::pack_bits(bits), message)
    }

    /// Runs a check that changes the two LEDs, and puts them back.
    pub fn keeping_leds(&mut self, check: impl FnOnce(&mut Self) -> Probed<Text>) -> Probed<Text> {
        let before = self.bits(RED, 2)?;
        let found = check(self);
        for (at, on) in (RED..).zip(before) {
            self.line().request(&set_bit(at, on))?;
        }
        found
    }

    /// Each LED is read on its own, so that an error in reading several cannot hide one in writing.
    fn expect_leds(&mut self, cause: &Reply, leds: [bool; 2], message: &Text) -> Probed<()> {
        cause.then(
            (RED..).zip(leds).try_for_each(|(at, on)| self.expect_bits(at, &[on], message.clone())),
        )
    }
}

pub fn read_bits(probe: &mut Probe<'_>) -> Probed<Text> {
    for (from, count) in [(RED, 1), (RED + 1, 1), (RED, 2)] {
        let (data, reply) = probe.read(READ_COILS, from, count)?;
        let used = data[0] & ((1 << count) - 1);
        if used != data[0] {
            let message = text!("the unused bits of the answer are not zero");
            return Err(probe.defect(
                &reply,
                message,
                &Expected::Exactly(vec![READ_COILS, 1, used]),
            ));
        }
    }
    Ok(text!("function 01 answers with the right fields"))
}

pub fn write_bit(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_leds(|probe| {
        for (at, on) in [(RED, true), (RED, false), (RED + 1, true), (RED + 1, false)] {
            let reply = probe.write(&set_bit(at, on))?;
            reply.then(probe.expect_bits(at, &[on], text!("the bit written did not read back")))?;
        }
        Ok(text!("function 05 turns each LED on and off"))
    })
}

pub fn read_inputs(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_leds(|probe| {
        for on in [true, false] {
            probe.write(&set_bit(RED, on))?;
            let coils = probe.read(READ_COILS, RED, 2)?.0;
            probe.expect_data(
                READ_INPUTS,
                RED,
                2,
                &coils,
                text!("function 02 returns other bits than function 01"),
            )?;
        }
        Ok(text!("function 02 returns what function 01 does"))
    })
}

pub fn write_bits(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_leds(|probe| {
        let message = text!("the bits written did not read back");
        for (bits, leds) in
            [(&[true; 2][..], [true; 2]), (&[false; 2], [false; 2]), (&[true], [true, false])]
        {
            let reply = probe.write(&set_bits(RED, bits))?;
            probe.expect_leds(&reply, leds, &message)?;
        }
        Ok(text!("function 0F writes one bit and several"))
    })
}

pub fn bit_order(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.keeping_leds(|probe| {
        let message = text!("the first bit is not the least significant");
        for leds in [[true, false], [false, true]] {
            let reply = probe.write(&set_bits(RED, &leds))?;
            probe.expect_leds(&reply, leds, &message)?;
            reply.then(probe.expect_bits(RED, &leds, message.clone()))?;
        }
        Ok(text!("the first bit is the least significant, in reads and in writes"))
    })
}

/// The other six bits are the vendor's, and may put the reader to sleep, so they are only read.
pub fn status_bits(probe: &mut Probe<'_>) -> Probed<Text> {
    if !probe.offers(READ_COILS, RED, 8)? {
        return Err(Stop::Skip(text!("the reader has no status bits beyond its LEDs")));
    }
    probe.keeping_leds(|probe| {
        let mut expected = probe.bits(RED, 8)?;
        for place in [0, 1] {
            expected[place] = !expected[place];
            let at = RED + place as u16;
            let reply = probe.write(&set_bit(at, expected[place]))?;
            let message = text!("a write to {at} changed another status bit", at = address(at));
            reply.then(probe.expect_bits(RED, &expected, message))?;
        }
        Ok(text!("all eight status bits read, each apart from the others"))
    })
}

fn bits_of(words: &[u8]) -> Vec<bool> {
    let low_first: Vec<u8> = (0..words.len()).map(|i| words[i ^ 1]).collect();
    pdu::unpack_bits(&low_first).collect()
}

pub fn tag_bits(probe: &mut Probe<'_>) -> Probed<Text> {
    if !probe.offers(READ_COILS, 0, 1)? {
        return Err(Stop::Skip(text!("the reader offers no bit access to tag memory")));
    }
    let message = text!("tag bits are not numbered from each word's least significant");
    let count = probe.reader().max_words_read().min((probe.specimen.memory.len() / 2) as u16);
    let bits = bits_of(&probe.words(0, count)?);
    probe.expect_bits(0, &bits[..bits.len().min(pdu::MAX_BITS_READ.into())], message.clone())?;

    let word = probe.scratch()?;
    let Some(first) = word.checked_mul(16).filter(|&first| first < TAG_AREA_END - 32) else {
        return Ok(text!("tag memory reads bit by bit"));
    };
    let mut words = probe.words(word, 2)?;
    let held = bits_of(&words);
    let single = (set_bit(first + 1, !held[1]), [0x00, 0x02, 0x00, 0x00]);
    let across_words =
        (set_bits(first + 15, &[!held[15], !held[16], held[17]]), [0x80, 0x00, 0x00, 0x01]);
    for (request, flipped) in [single, across_words] {
        words.iter_mut().zip(flipped).for_each(|(byte, bits)| *byte ^= bits);
        let reply = probe.write(&request)?;
        reply.then(probe.expect_words(word, &words, message.clone()))?;
    }
    Ok(text!("tag memory reads and writes bit by bit"))
}
