//! This module gives tests a device that answers from a script, in virtual time.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use super::{Link, Wire};
use crate::base::clock::Clock;
use crate::base::hex;

/// Returns a wire to a scripted device. Each exchange is `request => answer`, in hexadecimal. In an answer,
/// `+20` waits 20 ms, and `!` breaks the link. The request `*` matches any request.
pub fn scripted(exchanges: &[&str]) -> Wire {
    let clock = Clock::virtual_from(jiff::Timestamp::UNIX_EPOCH);
    let exchanges = exchanges.iter().map(|&exchange| exchange.to_owned()).collect();
    Wire::new(
        Box::new(Script { exchanges, due: VecDeque::new(), clock: clock.clone() }),
        clock,
        None,
    )
}

struct Script {
    exchanges: VecDeque<String>,
    due: VecDeque<(Duration, String)>,
    clock: Clock,
}

impl Link for Script {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let exchange = self.exchanges.pop_front().unwrap_or_else(|| "* =>".to_owned());
        let (request, answer) = exchange.split_once("=>").unwrap();
        assert!(
            request.trim() == "*" || hex::parse(request).unwrap() == bytes,
            "sent {}",
            hex::spaced(bytes)
        );
        let mut at = self.due.back().map_or(Duration::ZERO, |(at, _)| *at).max(self.clock.now());
        for part in format!("1 {answer}").split('+') {
            let (wait, bytes) = part.split_once(' ').unwrap();
            at += Duration::from_millis(wait.parse().unwrap());
            self.due.push_back((at, bytes.to_owned()));
        }
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, timeout: Duration) -> io::Result<()> {
        let deadline = self.clock.now() + timeout;
        let (at, bytes) =
            self.due.pop_front_if(|(at, _)| *at <= deadline).unwrap_or((deadline, String::new()));
        self.clock.sleep_until(at);
        into.extend(hex::parse(&bytes).ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(())
    }
}
