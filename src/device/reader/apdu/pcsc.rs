//! APDUs through a PC/SC service, which does the framing and powers the tag itself.

use std::time::Duration;

use super::{GET_UID, Transport};
use crate::device::link::{EXCHANGE_FAILED, Wire};
use crate::device::reader::{ReaderError, Result};

pub struct Pcsc {
    wire: Wire,
    timeout: Duration,
}

impl Pcsc {
    pub fn new(wire: Wire, timeout: Duration) -> Self {
        Self { wire, timeout }
    }
}

impl Transport for Pcsc {
    fn connect(&mut self) -> Result<()> {
        self.transmit(&GET_UID).map(drop)
    }

    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        let mut answer = Vec::new();
        let deadline = self.wire.send(apdu)? + self.timeout;
        if self.wire.receive(&mut answer, deadline)? && answer != EXCHANGE_FAILED {
            Ok(answer)
        } else {
            Err(ReaderError::no_answer())
        }
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.wire
    }
}
