//! A reader of the PC/SC service, as a link: what is sent is an APDU, and what is received is its
//! answer, or a single byte that says why there is none.

use std::ffi::{CStr, CString};
use std::io;
use std::time::Duration;

use super::Link;
use super::winscard::{Card, Service, Status};
use crate::base::text::text;

pub const NO_TAG: [u8; 1] = [0];
pub const EXCHANGE_FAILED: [u8; 1] = [1];
/// A glitch of the reader, or a tag at the edge of its range.
pub const NOT_TRANSACTED: [u8; 1] = [2];

const NO_READERS: Status = Status(0x8010_002E);

pub struct PcscLink {
    service: Service,
    reader: CString,
    card: Option<Card>,
    answer: Vec<u8>,
}

impl Status {
    /// What stands for the answer, if the link itself is sound.
    fn stand_in(self) -> Option<[u8; 1]> {
        match self.0 {
            // No card or a protocol mismatch; or a card that is unresponsive, unpowered, reset or removed.
            0x8010_000C | 0x8010_000F | 0x8010_0066..=0x8010_0069 => Some(NO_TAG),
            0x8010_0016 => Some(NOT_TRANSACTED),
            0x8010_002F => Some(EXCHANGE_FAILED),
            _ => None,
        }
    }
}

impl From<Status> for io::Error {
    fn from(Status(code): Status) -> Self {
        match code {
            0x8010_000B => Self::new(
                io::ErrorKind::ResourceBusy,
                text!("the reader is in use by another program"),
            ),
            0x8010_001D | 0x8010_001E => Self::other(text!("the PC/SC service is not running")),
            0x8010_0009 | 0x8010_0017 => Self::other(text!("the reader is unplugged")),
            _ => Self::other(text!("PC/SC error {code}h", code = format!("{code:08X}"))),
        }
    }
}

fn service() -> io::Result<(Service, Vec<CString>)> {
    let service = Service::open().map_err(io::Error::other)??;
    let names = service
        .readers()
        .or_else(|status| if status == NO_READERS { Ok(Vec::new()) } else { Err(status) })?;
    let names = names
        .split_inclusive(|&byte| byte == 0)
        .filter_map(|name| CStr::from_bytes_with_nul(name).ok());
    Ok((service, names.filter(|name| !name.is_empty()).map(CStr::to_owned).collect()))
}

impl PcscLink {
    pub fn readers() -> io::Result<Vec<String>> {
        Ok(service()?.1.iter().map(|name| name.to_string_lossy().into_owned()).collect())
    }

    /// The reader of this name, or the only one whose name contains it.
    pub fn open(wanted: &str) -> io::Result<Self> {
        let (service, readers) = service()?;
        let lower = |name: &CString| name.to_string_lossy().to_lowercase();
        let exact = readers.iter().find(|name| lower(name) == wanted.to_lowercase());
        let partial: Vec<_> =
            readers.iter().filter(|name| lower(name).contains(&wanted.to_lowercase())).collect();
        let reader =
            exact.or(partial.first().copied().filter(|_| partial.len() == 1)).ok_or_else(|| {
                let names: Vec<_> = readers.iter().map(|name| name.to_string_lossy()).collect();
                io::Error::other(text!(
                    "`{wanted}` must match exactly one of the PC/SC readers [{list}]",
                    wanted,
                    list = names.join(", ")
                ))
            })?;
        Ok(Self { service, reader: reader.clone(), card: None, answer: Vec::new() })
    }

    pub fn name(&self) -> String {
        self.reader.to_string_lossy().into_owned()
    }
}

impl Link for PcscLink {
    fn send(&mut self, apdu: &[u8]) -> io::Result<()> {
        let card = self.card.take().map_or_else(|| self.service.connect(&self.reader), Ok);
        match card.and_then(|card| self.service.transmit(*self.card.insert(card), apdu)) {
            Ok(answer) if answer.len() >= 2 => self.answer = answer,
            // A tag that leaves mid-command gives an empty answer.
            failed => {
                self.answer = failed
                    .map_or_else(|status| status.stand_in().ok_or(status), |_| Ok(NO_TAG))?
                    .into();
                self.card.take().into_iter().for_each(|card| self.service.disconnect(card));
            }
        }
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        into.append(&mut self.answer);
        Ok(())
    }
}
