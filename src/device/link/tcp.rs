//! A TCP connection.

use std::io::{self, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use super::{Link, read_some, wait_on_windows};
use crate::base::text::Text;

const CONNECT_PATIENCE: Duration = Duration::from_secs(3);
/// The longest single wait. Long waits all use it, which saves a system call on each.
const SLICE: Duration = Duration::from_millis(50);

pub struct TcpLink {
    stream: TcpStream,
    peer: SocketAddr,
    read_timeout: Duration,
}

impl TcpLink {
    pub fn connect(address: &str) -> io::Result<Self> {
        let named = |error: io::Error| {
            io::Error::new(error.kind(), Text::from_phrase(&error).prefixed(address))
        };
        let mut last_error = io::Error::from(io::ErrorKind::NotFound);
        for peer in address.to_socket_addrs().map_err(named)? {
            match TcpStream::connect_timeout(&peer, CONNECT_PATIENCE).and_then(Self::over) {
                Ok(link) => return Ok(link),
                Err(error) => last_error = error,
            }
        }
        Err(named(last_error))
    }

    pub fn over(stream: TcpStream) -> io::Result<Self> {
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(CONNECT_PATIENCE))?;
        stream.set_read_timeout(Some(SLICE))?;
        Ok(Self { peer: stream.peer_addr()?, stream, read_timeout: SLICE })
    }

    fn receive_at_once(&mut self, into: &mut Vec<u8>) -> io::Result<()> {
        self.stream.set_nonblocking(true)?;
        let read = read_some(&mut self.stream, into);
        self.stream.set_nonblocking(false).and(read)
    }

    fn wait_at_most(&mut self, patience: Duration) -> io::Result<()> {
        if patience.min(SLICE) != self.read_timeout {
            self.read_timeout = patience.min(SLICE);
            self.stream.set_read_timeout(Some(self.read_timeout))?;
        }
        Ok(())
    }

    /// On Windows a read can lose what arrives just as it times out, so the waiting is left to a peek.
    fn receive_after_a_peek(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        if let Some(wait) = wait_on_windows(patience) {
            self.wait_at_most(wait)?;
            // The read meets the same error, if it was not a time-out.
            let _ = self.stream.peek(&mut [0]);
        }
        self.receive_at_once(into)
    }
}

impl Link for TcpLink {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes)
    }

    fn receive(&mut self, into: &mut Vec<u8>, patience: Duration) -> io::Result<()> {
        if patience.is_zero() {
            return self.receive_at_once(into);
        }
        if cfg!(windows) {
            return self.receive_after_a_peek(into, patience);
        }
        self.wait_at_most(patience)?;
        read_some(&mut self.stream, into)
    }

    fn reconnect(&mut self) -> io::Result<()> {
        // Many readers serve one connection at a time, so the old one goes first.
        let _ = self.stream.shutdown(std::net::Shutdown::Both);
        *self = Self::over(TcpStream::connect_timeout(&self.peer, CONNECT_PATIENCE)?)?;
        Ok(())
    }
}
