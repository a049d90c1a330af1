//! This module provides a link over a TCP connection.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::{Link, read_some, safe_wait_on_windows};
use crate::base::text::Text;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// The longest time that one read waits. All longer waits use this value, which saves the system call that
/// changes the socket's time-out.
const MAX_READ_WAIT: Duration = Duration::from_millis(50);

pub struct TcpLink {
    stream: TcpStream,
    peer: SocketAddr,
    read_timeout: Duration,
}

impl TcpLink {
    pub fn connect(address: &str) -> io::Result<Self> {
        let with_address = |error: io::Error| {
            io::Error::new(error.kind(), Text::from_phrase(&error).prefixed(address))
        };
        let mut last_error = io::Error::from(io::ErrorKind::NotFound);
        for peer in address.to_socket_addrs().map_err(with_address)? {
            match TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT).and_then(Self::over) {
                Ok(link) => return Ok(link),
                Err(error) => last_error = error,
            }
        }
        Err(with_address(last_error))
    }

    pub fn over(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(CONNECT_TIMEOUT))?;
        stream.set_read_timeout(Some(MAX_READ_WAIT))?;
        Ok(Self { peer: stream.peer_addr()?, stream, read_timeout: MAX_READ_WAIT })
    }

    fn receive_without_waiting(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        self.stream.set_nonblocking(true)?;
        let read = read_some(&mut self.stream, into);
        self.stream.set_nonblocking(false).and(read)
    }

    fn limit_read_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        if timeout.min(MAX_READ_WAIT) != self.read_timeout {
            self.read_timeout = timeout.min(MAX_READ_WAIT);
            self.stream.set_read_timeout(Some(self.read_timeout))?;
        }
        Ok(())
    }

    /// Waits with a peek, and then reads without waiting. On Windows, a read can lose bytes that arrive just
    /// as it times out.
    fn receive_after_a_peek(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        if let Some(wait) = safe_wait_on_windows(timeout) {
            self.limit_read_timeout(wait)?;
            // The result is ignored. The read below returns any error other than a time-out.
            let _ = self.stream.peek(&mut [0]);
        }
        self.receive_without_waiting(into)
    }
}

impl Link for TcpLink {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes)
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        if timeout.is_zero() {
            return self.receive_without_waiting(into);
        }
        if cfg!(windows) {
            return self.receive_after_a_peek(into, timeout);
        }
        self.limit_read_timeout(timeout)?;
        read_some(&mut self.stream, into)
    }

    fn reconnect(&mut self) -> io::Result<()> {
        // Close the old connection first, because many readers serve only one at a time.
        let _ = self.stream.shutdown(std::net::Shutdown::Both);
        *self = Self::over(TcpStream::connect_timeout(&self.peer, CONNECT_TIMEOUT)?)?;
        Ok(())
    }
}
