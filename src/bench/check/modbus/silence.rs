//! These checks send frames that a reader must not answer, and test that it works normally directly
//! afterwards.

use std::time::Duration;

use super::bits::{RED_LED, set_bit};
use super::tester::{
    Expected, MAX_ATTEMPTS, ReaderTester, TesterResult, read_first_word, with_cause,
};
use crate::base::text::{Text, text};
use crate::device::modbus::registers::BROADCAST;
use crate::device::modbus::{Answer, Exchange, frame, pdu};

/// The shortest time to listen for an answer that must not come. It is far above Modbus's frame gap t3.5 at
/// any baud rate, because adapters and gateways do not keep short gaps accurately.
const MIN_SILENCE: Duration = Duration::from_millis(200);

impl ReaderTester<'_> {
    /// Sends bytes without adding any framing. It waits for an answer for `timeout`, or else for the rig's
    /// time-out.
    pub fn send_raw(
        &mut self,
        bytes: Vec<u8>,
        timeout: Option<Duration>,
    ) -> TesterResult<Exchange> {
        self.bench.fail_if_stopping()?;
        self.requests += 1;
        let line = self.line();
        Ok(line.exchange(bytes, timeout.unwrap_or(line.timeout))?)
    }

    /// Sends bytes that are wrong on purpose, and listens for the length of the silence window.
    fn send_bad_bytes(&mut self, bytes: Vec<u8>) -> TesterResult<Exchange> {
        let window = self.silence_window();
        let exchange = self.send_raw(bytes, Some(window))?;
        self.bad_request.get_or_insert_with(|| exchange.clone());
        Ok(exchange)
    }

    /// Returns how long to listen before deciding that there is no answer. It is longer than any answer
    /// from this reader has taken, within the rig's time-out.
    pub fn silence_window(&mut self) -> Duration {
        (self.slowest * 2).min(self.line().timeout).max(MIN_SILENCE)
    }

    /// Sends bytes that must not be answered. Only a valid frame counts as an answer, because stray bytes
    /// are noise on the line.
    pub fn expect_silence(&mut self, bytes: Vec<u8>, what: Text) -> TesterResult<Exchange> {
        let exchange = self.send_bad_bytes(bytes)?;
        match exchange.answer {
            Answer::Frame(_) => Err(self.defect_in(
                &exchange,
                text!("{what} was answered", what),
                &Expected::Silence,
            )),
            _ => Ok(exchange),
        }
    }

    /// Sends a write request that `damage` has made invalid. Checks that it is not answered, and that the
    /// tag is unchanged. That shows something only if the valid request would have worked, so function 06
    /// is used if function 10 does not.
    fn expect_ignored(
        &mut self,
        what: &Text,
        damage: impl Fn(Vec<u8>) -> Vec<Vec<u8>>,
    ) -> TesterResult<()> {
        let word = self.scratch()?;
        let (before, new_data) = (self.words(word, 2)?, self.different_data(word, 2)?);
        let request = if self.can_write_words {
            pdu::write_words(word, &new_data)
        } else {
            pdu::short(pdu::WRITE_WORD, word, u16::from_be_bytes([new_data[0], new_data[1]]))
        };
        let mut last = None;
        for bytes in damage(frame::rtu(self.line().address, &request)) {
            last = Some(self.expect_silence(bytes, what.clone())?);
        }
        let unchanged = self.expect_words(word, &before, text!("{what} was carried out", what));
        last.map_or(Ok(()), |cause| with_cause(&cause, text!("no answer"), unchanged))
    }

    /// Sends a request to another address to turn the red LED on, and checks whether the reader obeyed it.
    /// A status bit is used because other devices on the bus also receive the request, and they are
    /// unlikely to have a bit at that place.
    fn expect_led_after_write_to(
        &mut self,
        address: u8,
        what: Text,
        should_be_on: bool,
        message: Text,
    ) -> TesterResult<()> {
        self.write(&set_bit(RED_LED, false))?;
        // Wait until the reader has finished that write, or it would miss the next request.
        self.read(pdu::READ_COILS, RED_LED, 1)?;
        let exchange = self.expect_silence(frame::rtu(address, &set_bit(RED_LED, true)), what)?;
        with_cause(
            &exchange,
            text!("no answer"),
            self.expect_bits(RED_LED, &[should_be_on], message),
        )
    }

    /// Returns a bus address at which no other device answers. This reader may answer there, if it has that
    /// defect.
    pub fn unused_address(&mut self) -> TesterResult<u8> {
        let own = self.line().address;
        for address in [0xF7, 0xE5, 0xD3].into_iter().filter(|&address| address != own) {
            let request = frame::rtu(address, &read_first_word());
            if !matches!(self.send_bad_bytes(request)?.answer, Answer::Frame(_)) {
                return Ok(address);
            }
        }
        Ok(if own == 0xF7 { 0xE5 } else { 0xF7 })
    }
}

/// Inverts the lowest bit of one byte. The last byte is 1 from the end.
fn flip_bit(mut bytes: Vec<u8>, from_the_end: usize) -> Vec<u8> {
    let index = bytes.len() - from_the_end;
    bytes[index] ^= 0x01;
    bytes
}

pub fn bad_crc(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    // Damage each byte of the CRC, and then the last byte of the data.
    for from_the_end in [1, 2, 3] {
        tester.expect_ignored(&text!("a frame with a bad CRC"), |bytes| {
            vec![flip_bit(bytes, from_the_end)]
        })?;
    }
    Ok(text!("a frame with a bad CRC is neither answered nor carried out"))
}

pub fn cut_frame(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    let halves = |bytes: Vec<u8>| vec![bytes[..6].to_vec(), bytes[6..].to_vec()];
    tester.expect_ignored(&text!("a frame cut by a long silence"), halves)?;
    Ok(text!(
        "a frame cut by a long silence is discarded; gaps as short as t1.5 cannot be made through this link"
    ))
}

pub fn other_address(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    let other = tester.unused_address()?;
    tester.with_leds_restored(|tester| {
        let message = text!("a write to another address was carried out");
        tester.expect_led_after_write_to(
            other,
            text!("a request to another address"),
            false,
            message,
        )?;
        Ok(text!("a request to another address is neither answered nor carried out"))
    })
}

pub fn broadcast(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    tester.with_leds_restored(|tester| {
        tester.expect_led_after_write_to(
            BROADCAST,
            text!("a broadcast"),
            true,
            text!("a broadcast write was not carried out"),
        )?;
        Ok(text!("a broadcast is carried out and not answered"))
    })
}

/// Checks that the request directly after a bad frame is answered. That request is not retried by itself.
/// The line may lose an answer, so the reader fails only after several misses in a row, each after a bad
/// frame.
pub fn recovery(tester: &mut ReaderTester<'_>) -> TesterResult<Text> {
    tester.require_rtu()?;
    let good = tester.read(pdu::READ_HOLDING, 0, 1)?.1;
    let sent = &good.exchange.sent;
    for bad in [flip_bit(sent.clone(), 1), sent[..4].to_vec()] {
        for misses in 1.. {
            let cause = tester.send_bad_bytes(bad.clone())?;
            let next = tester.send(&good.request)?;
            if next.is_answered_with(&good.pdu) {
                break;
            }
            tester.require_reader_answers()?;
            if misses == MAX_ATTEMPTS {
                let message = text!("the request after a bad frame was not answered correctly");
                let defect = tester.defect_in(&next, message, &Expected::Exactly(good.pdu));
                return with_cause(&cause, text!("no answer"), Err(defect));
            }
        }
    }
    Ok(text!("the request directly after a bad frame is answered correctly"))
}
