//! tokio-modbus on top of our line layer.
//!
//! tokio-modbus encodes each request and decodes its answer. It has no time-outs, gaps or CRC
//! verdicts, so it never touches the link: it writes into a mailbox, and finds there an answer
//! that the line layer has checked. Nothing in it waits, so it needs no runtime.

use std::io;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_modbus::client::{self, Client as _};
use tokio_modbus::{ExceptionCode, Request, Response};

use crate::base::sync::lock;
use crate::device::modbus::frame::{self, Flaw, Frame, TCP_HEADER};
use crate::device::modbus::{Answer, Dialect, Exchange, Line, pdu};
use crate::device::reader::{ReaderError, Result};

pub struct Client {
    context: client::Context,
    mailbox: Mailbox,
    /// The last request. It changes places with the mailbox's, so that neither is allocated anew.
    posted: Vec<u8>,
    /// The last exchange, if its answer was a sound frame that did not fit the request.
    misfit: Option<Misfit>,
}

struct Misfit {
    exchange: Exchange,
    /// Whether the answer before was the same.
    is_repeated: bool,
}

impl Client {
    pub fn new() -> Self {
        let mailbox = Mailbox::default();
        Self {
            context: client::tcp::attach(mailbox.clone()),
            mailbox,
            posted: Vec::new(),
            misfit: None,
        }
    }

    /// An answer that broke Modbus twice alike, which no line does (ruling M12).
    pub fn repeated_misfit(&self) -> Option<&Exchange> {
        self.misfit.as_ref().filter(|misfit| misfit.is_repeated).map(|misfit| &misfit.exchange)
    }

    /// The outer error is the line's; the inner one is the reader's refusal.
    pub fn call(
        &mut self,
        line: &mut Line,
        request: Request<'_>,
    ) -> Result<std::result::Result<Response, ExceptionCode>> {
        let mut call = pin!(self.context.call(request));
        let mut poll = || call.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let _awaiting_the_answer = poll();
        self.posted.clear();
        std::mem::swap(&mut self.posted, &mut lock(&self.mailbox.0).request);
        let Some((&[high, low, .., unit], request)) =
            self.posted.split_first_chunk::<{ TCP_HEADER + 1 }>()
        else {
            return Err(ReaderError::no_answer());
        };
        let (earlier, exchange) = (self.misfit.take(), line.request(request)?);
        let (head, rest) = fitting_answer(line, request, &exchange).inspect_err(|_| {
            if matches!(&exchange.answer, Answer::Frame(frame) if frame.address == line.address && frame.flaw != Some(Flaw::Header)) {
                let is_repeated = earlier.is_some_and(|earlier| earlier.exchange.answer == exchange.answer);
                self.misfit = Some(Misfit { exchange: exchange.clone(), is_repeated });
            }
        })?;
        let mut letters = lock(&self.mailbox.0);
        letters.answer.clear();
        letters.answer.extend(frame::tcp_head(
            u16::from_be_bytes([high, low]),
            unit,
            head.len() + rest.len(),
        ));
        letters.answer.extend_from_slice(&head);
        letters.answer.extend_from_slice(rest);
        drop(letters);
        match poll() {
            Poll::Ready(Ok(response)) => Ok(response),
            _ => Err(ReaderError::damaged_answer(&[&head, rest].concat())),
        }
    }
}

/// The answer in standard form, as its first two bytes and the rest, if it fits the request in every field.
fn fitting_answer<'e>(
    line: &Line,
    request: &[u8],
    exchange: &'e Exchange,
) -> Result<([u8; 2], &'e [u8])> {
    let damaged = || ReaderError::damaged_answer(&exchange.received);
    let answer = match &exchange.answer {
        Answer::Frame(Frame { address, pdu, flaw: None | Some(Flaw::CrcHighFirst) })
            if *address == line.address =>
        {
            pdu
        }
        Answer::Silence => return Err(ReaderError::no_answer()),
        &Answer::Unreachable(code) => return Err(ReaderError::unreachable(code)),
        _ => return Err(damaged()),
    };
    let is_read = request[0] == pdu::READ_HOLDING;
    if pdu::refusal(request, answer).is_some() || (!is_read && request.get(..5) == Some(answer)) {
        return answer.split_first_chunk().map(|(head, rest)| (*head, rest)).ok_or_else(damaged);
    }
    let dialect = line.dialect.unwrap_or(Dialect::Standard);
    let data = pdu::read_data(request, answer, dialect).ok_or_else(damaged)?;
    Ok(([request[0], data.len() as u8], data))
}

#[derive(Debug, Clone, Default)]
struct Mailbox(Arc<Mutex<Letters>>);

#[derive(Debug, Default)]
struct Letters {
    request: Vec<u8>,
    answer: Vec<u8>,
}

impl AsyncRead for Mailbox {
    fn poll_read(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let answer = &mut lock(&self.0).answer;
        if answer.is_empty() {
            return Poll::Pending;
        }
        let count = answer.len().min(into.remaining());
        into.put_slice(&answer[..count]);
        answer.drain(..count);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Mailbox {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        lock(&self.0).request.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
