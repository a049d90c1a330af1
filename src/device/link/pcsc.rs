//! This module makes a link out of a reader of the PC/SC service. The link sends an APDU. It receives the
//! answer, or a single byte that says why there is no answer.

use std::ffi::{CStr, CString};
use std::io;
use std::time::Duration;

use super::Link;
use super::winscard::{Card, Service, Status};
use crate::base::text::text;

pub const NO_TAG: [u8; 1] = [0];
pub const EXCHANGE_FAILED: [u8; 1] = [1];
/// Reports a brief fault of the reader, or a tag at the edge of its range.
pub const NOT_TRANSACTED: [u8; 1] = [2];

const NO_READERS: Status = Status(0x8010_002E);

pub struct PcscLink {
    service: Service,
    reader: CString,
    card: Option<Card>,
    answer: Vec<u8>,
}

impl Status {
    /// Returns the byte that replaces the answer, or `None` if this status means that the link is broken.
    fn substitute_answer(self) -> Option<[u8; 1]> {
        match self.0 {
            // There is no card, the protocol does not match, or the card is unresponsive, unpowered, reset or
            // removed.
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
                text!("the reader is in use by another program; close that program"),
            ),
            0x8010_001D | 0x8010_001E => Self::other(text!(
                "the PC/SC service is not running; start it (pcscd on Linux, Smart Card on Windows)"
            )),
            0x8010_0009 | 0x8010_0017 => {
                Self::other(text!("the reader is unplugged; plug it in again"))
            }
            _ => Self::other(text!(
                "the PC/SC service reports error {code}h",
                code = format!("{code:08X}")
            )),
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

    /// Opens the reader with this name, or else the only reader whose name contains it. Case is ignored.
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
            // The answer is empty if the tag is removed during the command.
            failed => {
                self.answer = failed
                    .map_or_else(|status| status.substitute_answer().ok_or(status), |_| Ok(NO_TAG))?
                    .into();
                if let Some(card) = self.card.take() {
                    self.service.disconnect(card);
                }
            }
        }
        Ok(())
    }

    fn receive(&mut self, into: &mut Vec<u8>, _: Duration) -> io::Result<()> {
        into.append(&mut self.answer);
        Ok(())
    }
}
