//! Asks the reader under test, and turns a wrong answer into a defect with its bytes.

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
use crate::config::suite::Modbus;
use crate::device::modbus::frame::{Frame, FrameFlaw};
use crate::device::modbus::pdu::{self, exception};
use crate::device::modbus::{Answer, Dialect, Exchange, Framing, Line, RegisterMap};
use crate::device::reader::ReaderError;
use crate::device::reader::modbus::ModbusReader;
use crate::journal::Journal;

/// A line may lose or damage an answer. One that goes wrong this often in a row is the reader's
/// doing: on a line that loses one in twenty, chance does it once in 64 million.
pub const ATTEMPTS: u32 = 6;

/// How a check ends, other than by passing.
pub enum Stop {
    Defect(Text, Vec<Frames>),
    Skip(Text),
    CheckError(CheckError),
}

pub type Probed<T> = Result<T, Stop>;

impl From<CheckError> for Stop {
    fn from(check_error: CheckError) -> Self {
        Self::CheckError(check_error)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::CheckError(ReaderError::from(error).into())
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::CheckError(error.into())
    }
}

/// What the checks know of the tag on the reader.
#[derive(Debug, Clone, Default)]
pub struct Specimen {
    pub id: Option<TagId>,
    pub memory: Vec<u8>,
    pub whole: bool,
    /// In bytes, with any blocks after user memory that the reader shows.
    pub readable: usize,
    /// Where such blocks end, on a chip that has them. They are never written.
    pub system_blocks_end: Option<usize>,
    /// The words that may be written.
    pub scratch: Range<u16>,
    /// Whether the data conforms as read, or only with its bytes reordered. `None` if neither.
    pub in_order: Option<bool>,
}

pub struct Probe<'a> {
    pub bench: &'a mut Bench,
    pub journal: &'a Journal,
    pub limits: Modbus,
    pub specimen: &'a Specimen,
    /// Of the check in hand.
    pub requests: u32,
    pub measurements: Vec<Measurement>,
    pub warnings: Vec<Text>,
    pub slowest: Duration,
    /// The last bad frame that was sent on purpose, until the reader is seen to have survived it.
    pub provocation: Option<Exchange>,
}

/// A request, and the frame that answered it.
pub struct Reply {
    pub request: Vec<u8>,
    pub pdu: Vec<u8>,
    pub exchange: Exchange,
}

impl Reply {
    pub fn refusal(&self) -> Option<u8> {
        pdu::refusal(&self.request, &self.pdu)
    }
}

pub fn frames(exchange: &Exchange, expected: Text) -> Frames {
    Frames {
        sent: hex::spaced(&exchange.sent),
        expected,
        received: hex::spaced(&exchange.received),
    }
}

/// The read that any reader answers, with data or an exception.
pub fn first_word() -> Vec<u8> {
    pdu::short(pdu::READ_HOLDING, 0, 1)
}

pub fn address(word: u16) -> String {
    format!("{word:04X}h")
}

impl Probe<'_> {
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

    /// One attempt.
    pub fn send(&mut self, request: &[u8]) -> Probed<Exchange> {
        self.bench.unless_stopping()?;
        self.requests += 1;
        let exchange = self.line().request(request)?;
        if matches!(exchange.answer, Answer::Frame(_)) {
            self.provocation = None;
        }
        Ok(exchange)
    }

    /// The first exchange that brings a frame of any kind, or else the last.
    pub fn persist(&mut self, request: &[u8]) -> Probed<Exchange> {
        let mut attempt = 1;
        loop {
            let exchange = self.send(request)?;
            if matches!(exchange.answer, Answer::Frame(_)) || attempt == ATTEMPTS {
                return Ok(exchange);
            }
            attempt += 1;
        }
    }

    /// The reader's answer. `expected` is what a defect shows if there is none.
    pub fn ask(&mut self, request: &[u8], expected: &Expected) -> Probed<Reply> {
        self.ask_by(Self::send, request, expected)
    }

    /// One attempt at a request that is wrong on purpose.
    fn provoke(&mut self, request: &[u8]) -> Probed<Exchange> {
        let exchange = self.send(request)?;
        self.provocation.get_or_insert_with(|| exchange.clone());
        Ok(exchange)
    }

    fn ask_by(
        &mut self,
        send: fn(&mut Self, &[u8]) -> Probed<Exchange>,
        request: &[u8],
        expected: &Expected,
    ) -> Probed<Reply> {
        let mut exchange = send(self, request)?;
        for _ in 1..ATTEMPTS {
            if matches!(
                exchange.answer,
                Answer::Frame(Frame { flaw: None | Some(FrameFlaw::CrcHighFirst), .. })
            ) {
                break;
            }
            self.require_life()?;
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
                    _ => text!("the answer is not a sound frame"),
                };
                self.require_life()?;
                return Err(self.defect_in(&exchange, message, expected));
            }
        };
        self.slowest = self.slowest.max(exchange.elapsed);
        Ok(Reply { request: request.to_vec(), pdu, exchange })
    }

    /// Silence is the reader's defect only while the line is seen to work.
    pub fn require_life(&mut self) -> Probed<()> {
        match self.persist(&first_word())?.answer {
            Answer::Frame(_) => Ok(()),
            Answer::Unreachable(code) => {
                Err(CheckError::from(ReaderError::unreachable(code)).into())
            }
            _ => Err(CheckError::from(ReaderError::no_answer()).into()),
        }
    }

    /// A wrong answer is the reader's defect only while the tag that it had is still there.
    pub fn require_tag(&mut self) -> Probed<()> {
        if self.specimen.memory.is_empty() {
            return Ok(());
        }
        match self.served(&first_word(), &Expected::Beginning(vec![pdu::READ_HOLDING], 3)) {
            Ok(_) | Err(Stop::Defect(..)) => Ok(()),
            Err(gone) => Err(gone),
        }
    }

    pub fn defect(&mut self, reply: &Reply, message: Text, expected: &Expected) -> Stop {
        self.defect_in(&reply.exchange, message, expected)
    }

    pub fn defect_in(&mut self, exchange: &Exchange, message: Text, expected: &Expected) -> Stop {
        let shown = expected.shown(exchange, self.line());
        Stop::Defect(message, vec![frames(exchange, shown)])
    }

    /// A failed tag operation is the tag's trouble, and tells nothing about the reader.
    fn served(&mut self, request: &[u8], expected: &Expected) -> Probed<Reply> {
        let on_tag = pdu::head(request)
            .is_some_and(|(_, at, _)| at < crate::device::modbus::registers::TAG_AREA_END);
        for _ in 0..ATTEMPTS {
            let reply = self.ask(request, expected)?;
            if !on_tag || reply.refusal() != Some(exception::FAILURE) {
                return Ok(reply);
            }
        }
        Err(CheckError::Unable(text!(
            "the reader reports no tag, or a failed tag operation; put a sound tag on it"
        ))
        .into())
    }

    /// The answer must be exactly this.
    pub fn expect(&mut self, request: &[u8], answer: &[u8], message: Text) -> Probed<Reply> {
        let expected = Expected::Exactly(answer.to_vec());
        let reply = self.served(request, &expected)?;
        if reply.pdu == answer { Ok(reply) } else { Err(self.defect(&reply, message, &expected)) }
    }

    /// A write, whose answer repeats its function, address and value or count.
    pub fn write(&mut self, request: &[u8]) -> Probed<Reply> {
        self.expect(
            request,
            &request[..5],
            text!("the answer to a valid write is not its acknowledgement"),
        )
    }

    /// A read whose every field must be right. Returns the data.
    pub fn read(&mut self, function: u8, from: u16, count: u16) -> Probed<(Vec<u8>, Reply)> {
        let request = pdu::short(function, from, count);
        let expected = self.read_answer(&request, None);
        let reply = self.served(&request, &expected)?;
        // D.5 shows only word reads, so a bit read may be answered either way.
        let dialect = match function {
            pdu::READ_COILS | pdu::READ_INPUTS => pdu::dialect_of(&request, &reply.pdu),
            _ => None,
        };
        match pdu::read_data(&request, &reply.pdu, dialect.unwrap_or(self.dialect())) {
            Some(data) => Ok((data.to_vec(), reply)),
            None => {
                let message = match reply.refusal() {
                    Some(code) => {
                        text!("a valid read got exception {code}", code = hex::compact(&[code]))
                    }
                    None => text!("the answer's fields do not fit the read"),
                };
                Err(self.defect(&reply, message, &expected))
            }
        }
    }

    /// A read that must bring exactly this data, in one of two tries.
    pub fn expect_data(
        &mut self,
        function: u8,
        from: u16,
        count: u16,
        data: &[u8],
        message: Text,
    ) -> Probed<()> {
        if self.read(function, from, count)?.0 == data {
            return Ok(());
        }
        let (read, reply) = self.read(function, from, count)?;
        let expected = self.read_answer(&reply.request, Some(data));
        if read == data { Ok(()) } else { Err(self.defect(&reply, message, &expected)) }
    }

    pub fn words(&mut self, from: u16, count: u16) -> Probed<Vec<u8>> {
        Ok(self.read(pdu::READ_HOLDING, from, count)?.0)
    }

    pub fn expect_words(&mut self, from: u16, data: &[u8], message: Text) -> Probed<()> {
        self.expect_data(pdu::READ_HOLDING, from, (data.len() / 2) as u16, data, message)
    }

    fn read_answer(&mut self, request: &[u8], data: Option<&[u8]>) -> Expected {
        let dialect =
            if request[0] < pdu::READ_HOLDING { Dialect::Standard } else { self.dialect() };
        Expected::read_answer(request, dialect, data)
    }

    /// The request must get this exception, or with `None`, any. `what` names the request.
    pub fn expect_refusal(
        &mut self,
        request: &[u8],
        code: Option<u8>,
        what: Text,
    ) -> Probed<Reply> {
        let expected = Expected::exception(request, code);
        let reply = self.ask_by(Self::provoke, request, &expected)?;
        let shown = |code: u8| hex::compact(&[code]);
        let message = match (reply.refusal(), code) {
            (None, _) => text!("{what} got no exception", what),
            (Some(got), Some(due)) if got != due => {
                text!(
                    "{what} got exception {got} instead of {due}",
                    what,
                    got = shown(got),
                    due = shown(due)
                )
            }
            _ => return Ok(reply),
        };
        Err(self.defect(&reply, message, &expected))
    }

    /// Whether an optional register or bit is there: exception 02 says that it is not (ruling M11).
    pub fn offers(&mut self, function: u8, at: u16, count: u16) -> Probed<bool> {
        let request = pdu::short(function, at, count);
        let expected = self.read_answer(&request, None);
        Ok(self.ask(&request, &expected)?.refusal() != Some(exception::ADDRESS))
    }

    pub fn require_rtu(&mut self) -> Probed<()> {
        match self.line().framing {
            Framing::Rtu => Ok(()),
            Framing::Tcp => {
                Err(Stop::Skip(text!("Modbus TCP has no CRC, bus addresses or silences to test")))
            }
        }
    }

    pub fn require_tcp(&mut self) -> Probed<()> {
        match self.line().framing {
            Framing::Tcp => Ok(()),
            Framing::Rtu => Err(Stop::Skip(text!("this link does not carry Modbus TCP"))),
        }
    }
}

/// Puts the request that should have had an effect, or none, before the read that shows otherwise.
pub fn after<T>(cause: &Exchange, expected: Text, effect: Probed<T>) -> Probed<T> {
    effect.map_err(|stop| match stop {
        Stop::Defect(message, mut shown) => {
            shown.insert(0, frames(cause, expected));
            Stop::Defect(message, shown)
        }
        other => other,
    })
}

impl Reply {
    /// See [`after`]. The answer itself was as expected.
    pub fn then<T>(&self, effect: Probed<T>) -> Probed<T> {
        after(&self.exchange, Text::verbatim(hex::spaced(&self.exchange.received)), effect)
    }
}
