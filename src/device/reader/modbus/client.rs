//! This module runs tokio-modbus on top of the line layer.
//!
//! tokio-modbus encodes each request and decodes its answer. It does not handle time-outs or gaps, and does
//! not report CRC errors, so it never uses the link directly. It writes the request into a memory buffer, and
//! reads back an answer that the line layer has checked. It never waits, so it needs no asynchronous runtime.

use std::io;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_modbus::client::{self, Client as _};
use tokio_modbus::{ExceptionCode, Request, Response};

use crate::base::sync::lock;
use crate::device::modbus::frame::{self, Frame, FrameFlaw, TCP_HEADER};
use crate::device::modbus::{Answer, Dialect, Exchange, Line, pdu};
use crate::device::reader::{ReaderError, Result};

pub struct Client {
    context: client::Context,
    stream: MemoryStream,
    /// The last request. This buffer is swapped with the one in `stream`, to avoid allocations.
    encoded_request: Vec<u8>,
    /// The last exchange, if its answer was a valid frame that did not match the request.
    malformed: Option<MalformedAnswer>,
}

struct MalformedAnswer {
    exchange: Exchange,
    /// Whether the previous answer was identical.
    is_repeated: bool,
}

impl Client {
    pub fn new() -> Self {
        let stream = MemoryStream::default();
        Self {
            context: client::tcp::attach(stream.clone()),
            stream,
            encoded_request: Vec::new(),
            malformed: None,
        }
    }

    /// Returns the last exchange if the same malformed answer came twice in a row. Noise on a line does not
    /// cause that, so the reader is at fault (ruling M12).
    pub fn repeated_malformed_answer(&self) -> Option<&Exchange> {
        self.malformed
            .as_ref()
            .filter(|malformed| malformed.is_repeated)
            .map(|malformed| &malformed.exchange)
    }

    /// Sends a request and returns its answer. The outer error is a failure of the line. The inner error is
    /// the reader's exception.
    pub fn call(
        &mut self,
        line: &mut Line,
        request: Request<'_>,
    ) -> Result<std::result::Result<Response, ExceptionCode>> {
        let mut call = pin!(self.context.call(request));
        let mut poll = || call.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let _awaiting_the_answer = poll();
        self.encoded_request.clear();
        std::mem::swap(&mut self.encoded_request, &mut lock(&self.stream.0).request);
        let Some((&[high, low, .., unit], request)) =
            self.encoded_request.split_first_chunk::<{ TCP_HEADER + 1 }>()
        else {
            return Err(ReaderError::no_answer());
        };
        let (earlier, exchange) = (self.malformed.take(), line.request(request)?);
        let (head, rest) = validate_answer(line, request, &exchange).inspect_err(|_| {
            if let Answer::Frame(frame) = &exchange.answer
                && frame.address == line.address
                && frame.flaw != Some(FrameFlaw::Header)
            {
                let is_repeated =
                    earlier.is_some_and(|earlier| earlier.exchange.answer == exchange.answer);
                self.malformed = Some(MalformedAnswer { exchange: exchange.clone(), is_repeated });
            }
        })?;
        let mut buffers = lock(&self.stream.0);
        buffers.answer.clear();
        buffers.answer.extend(frame::tcp_head(
            u16::from_be_bytes([high, low]),
            unit,
            head.len() + rest.len(),
        ));
        buffers.answer.extend_from_slice(&head);
        buffers.answer.extend_from_slice(rest);
        drop(buffers);
        match poll() {
            Poll::Ready(Ok(response)) => Ok(response),
            _ => Err(ReaderError::damaged_answer(&[&head, rest].concat())),
        }
    }
}

/// Checks that every field of the answer matches the request. Returns the answer in the standard dialect,
/// split into its first two bytes and the rest.
fn validate_answer<'e>(
    line: &Line,
    request: &[u8],
    exchange: &'e Exchange,
) -> Result<([u8; 2], &'e [u8])> {
    let damaged = || ReaderError::damaged_answer(&exchange.received);
    let answer = match &exchange.answer {
        Answer::Frame(Frame { address, pdu, flaw: None | Some(FrameFlaw::CrcHighFirst) })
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
struct MemoryStream(Arc<Mutex<Buffers>>);

#[derive(Debug, Default)]
struct Buffers {
    request: Vec<u8>,
    answer: Vec<u8>,
}

impl AsyncRead for MemoryStream {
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

impl AsyncWrite for MemoryStream {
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
