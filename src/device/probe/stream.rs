//! This module adapts a wire to the asynchronous stream that tokio-modbus needs.
//!
//! Each read blocks until bytes arrive or the time-out passes. A call is therefore complete when it is first
//! polled, and needs no asynchronous runtime.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::base::sync::lock;
use crate::device::link::Wire;

pub(super) struct WireStream {
    wire: Arc<Mutex<Wire>>,
    timeout: Duration,
    deadline: Duration,
    unread: Vec<u8>,
}

impl WireStream {
    pub fn new(wire: Arc<Mutex<Wire>>, timeout: Duration) -> Self {
        Self { wire, timeout, deadline: Duration::ZERO, unread: Vec::new() }
    }

    fn fill(&mut self) -> io::Result<()> {
        let mut wire = lock(&self.wire);
        let is_in_time = wire.clock().now() < self.deadline;
        if is_in_time && wire.receive(&mut self.unread, self.deadline)? {
            Ok(())
        } else {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
}

impl std::fmt::Debug for WireStream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WireStream").finish_non_exhaustive()
    }
}

impl AsyncRead for WireStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.unread.is_empty() {
            self.fill()?;
        }
        let count = self.unread.len().min(into.remaining());
        into.put_slice(self.unread.drain(..count).as_slice());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for WireStream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let sent = lock(&self.wire).send(bytes)?;
        self.deadline = sent + self.timeout;
        self.unread.clear();
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
