//! Frames that a reader must not answer, and its service straight afterwards.

use std::time::Duration;

use super::bits::{RED, set_bit};
use super::probe::{ATTEMPTS, Expected, Probe, Probed, after, first_word};
use crate::base::text::{Text, text};
use crate::device::modbus::registers::BROADCAST;
use crate::device::modbus::{Answer, Exchange, frame, pdu};

/// Far above t3.5 at any baud rate, since adapters and gateways blur short gaps.
const LEAST_SILENCE: Duration = Duration::from_millis(200);

impl Probe<'_> {
    /// Sends bytes as they are, and listens for `patience` or the rig's time-out.
    pub fn send_raw(&mut self, bytes: Vec<u8>, patience: Option<Duration>) -> Probed<Exchange> {
        self.bench.unless_stopping()?;
        self.requests += 1;
        let line = self.line();
        Ok(line.exchange(bytes, patience.unwrap_or(line.timeout))?)
    }

    /// Likewise, for bytes that are wrong on purpose.
    fn send_bad(&mut self, bytes: Vec<u8>) -> Probed<Exchange> {
        let window = self.silence_window();
        let exchange = self.send_raw(bytes, Some(window))?;
        self.provocation.get_or_insert_with(|| exchange.clone());
        Ok(exchange)
    }

    /// Long enough for any answer that this reader has given.
    pub fn silence_window(&mut self) -> Duration {
        (self.slowest * 2).min(self.line().timeout).max(LEAST_SILENCE)
    }

    /// Only a sound frame breaks the silence: stray bytes are the line's.
    pub fn expect_silence(&mut self, bytes: Vec<u8>, what: Text) -> Probed<Exchange> {
        let exchange = self.send_bad(bytes)?;
        match exchange.answer {
            Answer::Frame(_) => Err(self.defect_in(
                &exchange,
                text!("{what} was answered", what),
                &Expected::Silence,
            )),
            _ => Ok(exchange),
        }
    }

    /// Sends a write to the tag, spoilt in some way, and sees that nothing comes of it.
    fn expect_ignored(
        &mut self,
        what: &Text,
        spoil: impl Fn(Vec<u8>) -> Vec<Vec<u8>>,
    ) -> Probed<()> {
        let at = self.scratch()?;
        let (before, fresh) = (self.words(at, 2)?, self.fresh_data(at, 2)?);
        let mut last = None;
        for bytes in spoil(frame::rtu(self.line().address, &pdu::write_words(at, &fresh))) {
            last = Some(self.expect_silence(bytes, what.clone())?);
        }
        let unchanged = self.expect_words(at, &before, text!("{what} was carried out", what));
        last.map_or(Ok(()), |cause| after(&cause, text!("no answer"), unchanged))
    }

    /// Turns the red LED on through another address. A status bit, because other devices on the
    /// bus hear this too, and are unlikely to have one there.
    fn led_through(&mut self, address: u8, what: Text, due: bool, message: Text) -> Probed<()> {
        self.write(&set_bit(RED, false))?;
        // A reader that is still busy with that write would miss the next.
        self.read(pdu::READ_COILS, RED, 1)?;
        let exchange = self.expect_silence(frame::rtu(address, &set_bit(RED, true)), what)?;
        after(&exchange, text!("no answer"), self.expect_bits(RED, &[due], message))
    }

    /// An address at which nothing but, perhaps, this reader answers.
    pub fn spare_address(&mut self) -> Probed<u8> {
        let own = self.line().address;
        for address in [0xF7, 0xE5, 0xD3].into_iter().filter(|&address| address != own) {
            let request = frame::rtu(address, &first_word());
            if !matches!(self.send_bad(request)?.answer, Answer::Frame(_)) {
                return Ok(address);
            }
        }
        Ok(if own == 0xF7 { 0xE5 } else { 0xF7 })
    }
}

fn flip(mut bytes: Vec<u8>, from_the_end: usize) -> Vec<u8> {
    let at = bytes.len() - from_the_end;
    bytes[at] ^= 0x01;
    bytes
}

pub fn bad_crc(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    // In each half of the CRC, and in the data under it.
    for from_the_end in [1, 2, 3] {
        probe.expect_ignored(&text!("a frame with a bad CRC"), |bytes| {
            vec![flip(bytes, from_the_end)]
        })?;
    }
    Ok(text!("a frame with a bad CRC is neither answered nor carried out"))
}

pub fn cut_frame(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    let halves = |bytes: Vec<u8>| vec![bytes[..6].to_vec(), bytes[6..].to_vec()];
    probe.expect_ignored(&text!("a frame cut by a long silence"), halves)?;
    Ok(text!(
        "a frame cut by a long silence is discarded; gaps as short as t1.5 cannot be made through this link"
    ))
}

pub fn other_address(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    let other = probe.spare_address()?;
    probe.keeping_leds(|probe| {
        let message = text!("a write to another address was carried out");
        probe.led_through(other, text!("a request to another address"), false, message)?;
        Ok(text!("a request to another address is neither answered nor carried out"))
    })
}

pub fn broadcast(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    probe.keeping_leds(|probe| {
        probe.led_through(
            BROADCAST,
            text!("a broadcast"),
            true,
            text!("a broadcast write was not carried out"),
        )?;
        Ok(text!("a broadcast is carried out and not answered"))
    })
}

/// The request is not repeated here. The line may lose an answer, so it takes several misses in a
/// row, each after a bad frame, to fail.
pub fn recovery(probe: &mut Probe<'_>) -> Probed<Text> {
    probe.require_rtu()?;
    let good = probe.read(pdu::READ_HOLDING, 0, 1)?.1;
    let sent = &good.exchange.sent;
    for bad in [flip(sent.clone(), 1), sent[..4].to_vec()] {
        for misses in 1.. {
            let cause = probe.send_bad(bad.clone())?;
            let next = probe.send(&good.request)?;
            if next.is_answered_with(&good.pdu) {
                break;
            }
            probe.require_life()?;
            if misses == ATTEMPTS {
                let message = text!("the request after a bad frame was not served");
                let defect = probe.defect_in(&next, message, &Expected::Exactly(good.pdu));
                return after(&cause, text!("no answer"), Err(defect));
            }
        }
    }
    Ok(text!("the request straight after a bad frame is served"))
}
