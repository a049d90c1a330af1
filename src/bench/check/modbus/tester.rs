//! This module sends requests to the reader under test. It turns a wrong answer into a defect that shows
//! the bytes of the frames.

use std::io;
use std::ops::Range;
use std::time::Duration;

pub use super::expected::Expected;
use crate::base::error::Error;
use crate::base::hex;
use crate::base::outcome::{Frames, Measurement};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::bench::{Bench, CheckError};
use crate::config::suite::ModbusParameters;
use crate::device::modbus::frame::{Frame, FrameFlaw};
use crate::device::modbus::pdu::{self, exception};
use crate::device::modbus::{Answer, Dialect, Exchange, Framing, Line, RegisterMap};
use crate::device::reader::ReaderError;
use crate::device::reader::modbus::ModbusReader;
use crate::journal::Journal;

/// How many times a request is tried. A line may lose or damage an answer, but this many failures in a row
/// are blamed on the reader. On a line that loses one answer in 20, they happen by chance once in 64
/// million.
pub const MAX_ATTEMPTS: u32 = 6;

/// The ways in which a check can end without passing.
pub enum CheckExit {
    /// The reader has a defect. This holds the message, and the frames that show it.
    Defect(Text, Vec<Frames>),
    /// The check does not apply, for this reason.
    Skip(Text),
    CheckError(CheckError),
}

pub type TesterResult<T> = Result<T, CheckExit>;

impl From<CheckError> for CheckExit {
    fn from(check_error: CheckError) -> Self {
        Self::CheckError(check_error)
    }
}

impl From<io::Error> for CheckExit {
    fn from(error: io::Error) -> Self {
        Self::CheckError(ReaderError::from(error).into())
    }
}

impl From<Error> for CheckExit {
    fn from(error: Error) -> Self {
        Self::CheckError(error.into())
    }
}

/// What the checks know about the tag on the reader.
#[derive(Debug, Clone, Default)]
pub struct TagFacts {
    pub id: Option<TagId>,
    pub memory: Vec<u8>,
    /// Whether `memory` is certainly all of the tag's memory.
    pub whole: bool,
    /// How many bytes the reader can read. This includes any system blocks after user memory.
    pub readable_bytes: usize,
    /// The offset at which the system blocks end, if the chip has any. They are never written.
    pub system_blocks_end: Option<usize>,
    /// The words that may be written.
    pub scratch: Range<u16>,
    /// `Some(true)` if the data conforms as it was read, and `Some(false)` if it conforms only with its
    /// bytes reordered. `None` if it does not conform either way.
    pub has_right_byte_order: Option<bool>,
}

/// Sends the requests of one check to the reader, and collects that check's measurements and warnings.
pub struct ReaderTester<'a> {
    pub bench: &'a mut Bench,
    pub journal: &'a Journal,
    pub limits: ModbusParameters,
    pub tag_facts: &'a TagFacts,
    /// Whether function 10 has been shown to work.
    pub can_write_words: bool,
    /// How many requests this check has sent.
    pub requests: u32,
    pub measurements: Vec<Measurement>,
    pub warnings: Vec<Text>,
    /// The longest time that the reader has taken to answer, in this check or an earlier one.
    pub slowest: Duration,
    /// A bad request that was sent on purpose, and may have made the reader hang. It is cleared when the
    /// reader answers a later request.
    pub bad_request: Option<Exchange>,
}

/// A request, and the frame that answered it.
pub struct ReaderReply {
    pub request: Vec<u8>,
    pub pdu: Vec<u8>,
    pub exchange: Exchange,
}

impl ReaderReply {
    /// Returns the exception code, if the answer is an exception.
    pub fn exception_code(&self) -> Option<u8> {
        pdu::refusal(&self.request, &self.pdu)
    }
}

/// Formats an exchange and its expected answer, for a defect to show.
pub fn frames(exchange: &Exchange, expected: Text) -> Frames {
    Frames {
        sent: hex::spaced(&exchange.sent),
        expected,
        received: hex::spaced(&exchange.received),
    }
}

/// Returns a request to read word 0. Every reader answers it, with data or with an exception.
pub fn read_first_word() -> Vec<u8> {
    pdu::short(pdu::READ_HOLDING, 0, 1)
}

/// Formats a word address for a message, such as `7FE0h`.
pub fn format_address(word: u16) -> String {
    format!("{word:04X}h")
}

impl ReaderTester<'_> {
    pub fn reader(&mut self) -> &mut ModbusReader {
        self.bench.reader.annex_d().expect("the suite runs only on such a reader")
    }

    pub fn line(&mut self) -> &mut Line {
        &mut self.reader().line
    }

    pub fn dialect(&mut self) -> Dialect {
        self.line().dialect.unwrap_or(Dialect::Standard)
    }

    pub fn map(&mut self) -> Option<RegisterMap> {
        self.bench.reader.info().register_map
    }

    /// Sends a request once.
    pub fn send(&mut self, request: &[u8]) -> TesterResult<Exchange> {
        self.bench.fail_if_stopping()?;
        self.requests += 1;
        let exchange = self.line().request(request)?;
        if matches!(exchange.answer, Answer::Frame(_)) {
            self.bad_request = None;
        }
        Ok(exchange)
    }

    /// Repeats a request until a frame of any kind comes back. If none does, returns the last exchange.
    pub fn send_with_retries(&mut self, request: &[u8]) -> TesterResult<Exchange> {
        let mut attempt = 1;
        loop {
            let exchange = self.send(request)?;
            if matches!(exchange.answer, Answer::Frame(_)) || attempt == MAX_ATTEMPTS {
                return Ok(exchange);
            }
            attempt += 1;
        }
    }

    /// Sends a request, with retries, and returns the reader's answer. If there is no valid answer, the
    /// defect shows `expected`.
    pub fn ask(&mut self, request: &[u8], expected: &Expected) -> TesterResult<ReaderReply> {
        self.ask_using(Self::send, request, expected)
    }

    /// Sends once a request that is wrong on purpose.
    fn send_bad_request(&mut self, request: &[u8]) -> TesterResult<Exchange> {
        let exchange = self.send(request)?;
        self.bad_request.get_or_insert_with(|| exchange.clone());
        Ok(exchange)
    }

    fn ask_using(
        &mut self,
        send: fn(&mut Self, &[u8]) -> TesterResult<Exchange>,
        request: &[u8],
        expected: &Expected,
    ) -> TesterResult<ReaderReply> {
        let mut exchange = send(self, request)?;
        for _ in 1..MAX_ATTEMPTS {
            if matches!(
                exchange.answer,
                Answer::Frame(Frame { flaw: None | Some(FrameFlaw::CrcHighFirst), .. })
            ) {
                break;
            }
            self.require_reader_answers()?;
            exchange = send(self, request)?;
        }
        let address = self.line().address;
        let pdu = match &exchange.answer {
            Answer::Frame(frame)
                if frame.address == address && frame.flaw != Some(FrameFlaw::Header) =>
            {
                frame.pdu.clone()
            }
            unusable => {
                let message = match unusable {
                    Answer::Silence | Answer::Unreachable(_) => text!("the reader did not answer"),
                    _ => text!("the answer is not a valid frame"),
                };
                self.require_reader_answers()?;
                return Err(self.defect_in(&exchange, message, expected));
            }
        };
        self.slowest = self.slowest.max(exchange.elapsed);
        Ok(ReaderReply { request: request.to_vec(), pdu, exchange })
    }

    /// Returns a rig error unless the reader answers a simple read. A missing answer is a defect of the
    /// reader only if the line is seen to work.
    pub fn require_reader_answers(&mut self) -> TesterResult<()> {
        match self.send_with_retries(&read_first_word())?.answer {
            Answer::Frame(_) => Ok(()),
            Answer::Unreachable(code) => {
                Err(CheckError::from(ReaderError::unreachable(code)).into())
            }
            _ => Err(CheckError::from(ReaderError::no_answer()).into()),
        }
    }

    /// Returns an error if the tag has left the reader. A wrong answer is a defect of the reader only if
    /// the tag is still there.
    pub fn require_tag(&mut self) -> TesterResult<()> {
        if self.tag_facts.memory.is_empty() {
            return Ok(());
        }
        match self.ask_with_tag_retries(
            &read_first_word(),
            &Expected::StartsWith(vec![pdu::READ_HOLDING], 3),
        ) {
            Ok(_) | Err(CheckExit::Defect(..)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Makes a defect that shows this reply beside the expected answer.
    pub fn defect(&mut self, reply: &ReaderReply, message: Text, expected: &Expected) -> CheckExit {
        self.defect_in(&reply.exchange, message, expected)
    }

    /// Makes a defect that shows this exchange beside the expected answer.
    pub fn defect_in(
        &mut self,
        exchange: &Exchange,
        message: Text,
        expected: &Expected,
    ) -> CheckExit {
        let shown = expected.shown(exchange, self.line());
        CheckExit::Defect(message, vec![frames(exchange, shown)])
    }

    /// Sends a request as `ask` does, and repeats it while the reader reports a failed tag operation. That
    /// failure is the tag's, and says nothing about the reader.
    fn ask_with_tag_retries(
        &mut self,
        request: &[u8],
        expected: &Expected,
    ) -> TesterResult<ReaderReply> {
        let on_tag = pdu::head(request).is_some_and(|(_, word_address, _)| {
            word_address < crate::device::modbus::registers::TAG_AREA_END
        });
        for _ in 0..MAX_ATTEMPTS {
            let reply = self.ask(request, expected)?;
            if !on_tag || reply.exception_code() != Some(exception::FAILURE) {
                return Ok(reply);
            }
        }
        Err(CheckError::NotPossible(text!(
            "the reader reports no tag, or a failed tag operation; put a working tag on it"
        ))
        .into())
    }

    /// Sends a request whose answer must be exactly `answer`.
    pub fn expect(
        &mut self,
        request: &[u8],
        answer: &[u8],
        message: Text,
    ) -> TesterResult<ReaderReply> {
        let expected = Expected::Exactly(answer.to_vec());
        let reply = self.ask_with_tag_retries(request, &expected)?;
        if reply.pdu == answer { Ok(reply) } else { Err(self.defect(&reply, message, &expected)) }
    }

    /// Sends a write request. The answer must repeat its function, its address, and its value or count.
    pub fn write(&mut self, request: &[u8]) -> TesterResult<ReaderReply> {
        self.expect(request, &request[..5], text!("a valid write was not acknowledged correctly"))
    }

    /// Sends a read request, and checks every field of the answer. Returns the data and the reply.
    pub fn read(
        &mut self,
        function: u8,
        from: u16,
        count: u16,
    ) -> TesterResult<(Vec<u8>, ReaderReply)> {
        let request = pdu::short(function, from, count);
        let expected = self.read_answer(&request, None);
        let reply = self.ask_with_tag_retries(&request, &expected)?;
        // D.5 shows only word reads, so a bit read may be answered either way.
        let dialect = match function {
            pdu::READ_COILS | pdu::READ_INPUTS => pdu::dialect_of(&request, &reply.pdu),
            _ => None,
        };
        match pdu::read_data(&request, &reply.pdu, dialect.unwrap_or(self.dialect())) {
            Some(data) => Ok((data.to_vec(), reply)),
            None => {
                let message = match reply.exception_code() {
                    Some(code) => {
                        text!("a valid read got exception {code}", code = hex::compact(&[code]))
                    }
                    None => text!("the answer's fields do not fit the read"),
                };
                Err(self.defect(&reply, message, &expected))
            }
        }
    }

    /// Sends a read request that must return exactly `data`. It gets two tries.
    pub fn expect_data(
        &mut self,
        function: u8,
        from: u16,
        count: u16,
        data: &[u8],
        message: Text,
    ) -> TesterResult<()> {
        if self.read(function, from, count)?.0 == data {
            return Ok(());
        }
        let (read, reply) = self.read(function, from, count)?;
        let expected = self.read_answer(&reply.request, Some(data));
        if read == data { Ok(()) } else { Err(self.defect(&reply, message, &expected)) }
    }

    /// Reads words with function 03.
    pub fn words(&mut self, from: u16, count: u16) -> TesterResult<Vec<u8>> {
        Ok(self.read(pdu::READ_HOLDING, from, count)?.0)
    }

    /// Reads words with function 03. They must equal `data`.
    pub fn expect_words(&mut self, from: u16, data: &[u8], message: Text) -> TesterResult<()> {
        self.expect_data(pdu::READ_HOLDING, from, (data.len() / 2) as u16, data, message)
    }

    fn read_answer(&mut self, request: &[u8], data: Option<&[u8]>) -> Expected {
        let dialect =
            if request[0] < pdu::READ_HOLDING { Dialect::Standard } else { self.dialect() };
        Expected::read_answer(request, dialect, data)
    }

    /// Sends a request that must get the exception `code`, or any exception if that is `None`. `what`
    /// describes the request in messages.
    pub fn expect_exception(
        &mut self,
        request: &[u8],
        code: Option<u8>,
        what: Text,
    ) -> TesterResult<ReaderReply> {
        let expected = Expected::exception(request, code);
        let reply = self.ask_using(Self::send_bad_request, request, &expected)?;
        let shown = |code: u8| hex::compact(&[code]);
        let message = match (reply.exception_code(), code) {
            (None, _) => text!("{what} got no exception", what),
            (Some(got), Some(wanted)) if got != wanted => {
                text!(
                    "{what} got exception {got} instead of {due}",
                    what,
                    got = shown(got),
                    due = shown(wanted)
                )
            }
            _ => return Ok(reply),
        };
        Err(self.defect(&reply, message, &expected))
    }

    /// Whether the reader has an optional register or bit. Exception 02 means that it does not (ruling
    /// M11).
    pub fn has_optional(
        &mut self,
        function: u8,
        word_address: u16,
        count: u16,
    ) -> TesterResult<bool> {
        let request = pdu::short(function, word_address, count);
        let expected = self.read_answer(&request, None);
        Ok(self.ask(&request, &expected)?.exception_code() != Some(exception::ADDRESS))
    }

    /// Skips the check unless the link carries Modbus RTU.
    pub fn require_rtu(&mut self) -> TesterResult<()> {
        match self.line().framing {
            Framing::Rtu => Ok(()),
            Framing::Tcp => Err(CheckExit::Skip(text!(
                "Modbus TCP has no CRC, bus addresses or silences to test"
            ))),
        }
    }

    /// Skips the check unless the link carries Modbus TCP.
    pub fn require_tcp(&mut self) -> TesterResult<()> {
        match self.line().framing {
            Framing::Tcp => Ok(()),
            Framing::Rtu => Err(CheckExit::Skip(text!("this link does not carry Modbus TCP"))),
        }
    }
}

/// If `effect` is a defect, adds the exchange `cause` in front of its frames. The defect then shows the
/// request first, and then the read that found its effect to be wrong.
pub fn with_cause<T>(cause: &Exchange, expected: Text, effect: TesterResult<T>) -> TesterResult<T> {
    effect.map_err(|exit| match exit {
        CheckExit::Defect(message, mut shown) => {
            shown.insert(0, frames(cause, expected));
            CheckExit::Defect(message, shown)
        }
        other => other,
    })
}

impl ReaderReply {
    /// If `effect` is a defect, adds this exchange in front of its frames, as [`with_cause`] does. This
    /// exchange's own answer was correct.
    pub fn as_cause_of<T>(&self, effect: TesterResult<T>) -> TesterResult<T> {
        with_cause(&self.exchange, Text::verbatim(hex::spaced(&self.exchange.received)), effect)
    }
}
