//! This module sends APDUs through a PC/SC service, which does the framing and powers the tag.

use std::time::Duration;

use super::{GET_UID, Transport};
use crate::base::text::text;
use crate::device::link::{EXCHANGE_FAILED, NOT_TRANSACTED, Wire};
use crate::device::reader::patient::LONGEST_WAIT;
use crate::device::reader::{ReaderError, Result};

/// After this many failed transactions in a row, the tag counts as out of range. A brief fault of the reader
/// does not repeat so often.
const MAX_FAILED_TRANSACTIONS: u32 = 3;

pub struct Pcsc {
    wire: Wire,
    timeout: Duration,
}

impl Pcsc {
    pub fn new(wire: Wire, timeout: Duration) -> Self {
        // The service has its own time-out. Its answers carry no number, so a late one must not be left
        // behind for the next request.
        Self { wire, timeout: timeout.max(LONGEST_WAIT) }
    }
}

impl Transport for Pcsc {
    fn connect(&mut self) -> Result<()> {
        self.transmit(&GET_UID).map(drop)
    }

    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>> {
        for _ in 0..MAX_FAILED_TRANSACTIONS {
            let mut answer = Vec::new();
            let deadline = self.wire.send(apdu)? + self.timeout;
            if !self.wire.receive(&mut answer, deadline)? || answer == EXCHANGE_FAILED {
                return Err(ReaderError::no_answer());
            }
            if answer != NOT_TRANSACTED {
                return Ok(answer);
            }
        }
        Err(ReaderError::Tag(text!("the reader cannot complete an exchange with the tag")))
    }

    fn wire(&mut self) -> &mut Wire {
        &mut self.wire
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::link::script::scripted;

    #[test]
    fn a_failed_transaction_is_retried_and_then_reported_as_a_tag_error() {
        let script = ["* => 02", "* => 90 00", "* => 02", "* => 02", "* => 02"];
        let mut reader = Pcsc::new(scripted(&script), Duration::from_secs(1));
        assert_eq!(reader.transmit(&GET_UID), Ok(vec![0x90, 0x00]));
        assert!(matches!(reader.transmit(&GET_UID), Err(ReaderError::Tag(_))));
    }
}
