//! Which tags are there. An inventory gives EPCs, which can repeat, so each tag's TID is read with it.

use super::Llrp;
use super::heard::{Done, Failure, Sighting};
use super::specs::{Access, Words};
use crate::base::tag::{Bank, TypeCId, tid};
use crate::base::text::text;
use crate::device::llrp::kind;
use crate::device::reader::{ReaderError, Result};

fn start_of_the_tid(bytes: usize) -> Words {
    Words { bank: Bank::Tid, first: 0, count: (bytes / 2) as u16 }
}

fn known_by(tid: &[u8], epc: &[u8]) -> Result<TypeCId> {
    TypeCId::from_banks(tid, epc).ok_or_else(|| {
        ReaderError::Unsupported(text!("the tag has neither an EPC nor a serial number in its TID"))
    })
}

impl Llrp {
    /// Each tag that was seen, or why it could not be told which it is.
    pub(super) fn everyone(&mut self) -> Result<Vec<Result<TypeCId>>> {
        let words = start_of_the_tid(tid::USUAL_LENGTH.min(2 * usize::from(self.most_words_read)));
        let sightings = match self.session.run(Access::ReadEach(words))? {
            Err(_) if words.count > 1 => {
                self.most_words_read = words.count / 2;
                return self.everyone();
            }
            ran => ran.map_err(|refusal| refusal.of_request(kind::ADD_ACCESSSPEC))?,
        };
        let (mut found, mut unread) = (Vec::new(), Vec::new());
        for Sighting { epc, access, .. } in sightings {
            match access {
                Some((_, Ok(Done::Read(tid)))) if tid::length(&tid) <= tid.len() => {
                    found.push(known_by(&tid, &epc))
                }
                _ if unread.contains(&epc) => {}
                _ => unread.push(epc),
            }
        }
        unread.retain(|epc| !found.iter().flatten().any(|tag| tag.epc() == epc));
        for epc in unread {
            match known_by(&[], &epc).and_then(|by_its_epc| self.call(by_its_epc)) {
                Err(check_error @ (ReaderError::Line(_) | ReaderError::Rig(_))) => {
                    return Err(check_error);
                }
                called => found.push(called),
            }
        }
        let mut distinct = Vec::new();
        for tag in found {
            distinct.extend((tag.is_err() || !distinct.contains(&tag)).then_some(tag));
        }
        match self.no_tag() {
            fault @ ReaderError::Rig(_) if distinct.is_empty() => Err(fault),
            _ => Ok(distinct),
        }
    }

    pub(super) fn the_only_tag(&mut self) -> Result<TypeCId> {
        match &self.everyone()?[..] {
            [] => Err(ReaderError::no_tag()),
            [only] => only.clone().inspect(|&tag| self.tag = Some(tag)),
            _ => Err(ReaderError::Crowded),
        }
    }

    /// The whole identity of the tag that answers to this part of it.
    pub(super) fn call(&mut self, tag: TypeCId) -> Result<TypeCId> {
        let (tid, epc) = self.read_tid(tag)?;
        known_by(&tid, &epc)
    }

    /// With the EPC. A read past the end fails whole, so each step goes only as far as the last has
    /// shown that the TID does.
    pub(super) fn read_tid(&mut self, tag: TypeCId) -> Result<(Vec<u8>, Vec<u8>)> {
        let mut length = tid::length(tag.tid());
        loop {
            let (tid, epc) = match self.read_words(tag, start_of_the_tid(length))? {
                // Its TID is hidden, or shorter than it says.
                Err(Failure::TagError | Failure::Overrun | Failure::Locked)
                    if tag.tid().is_empty() =>
                {
                    return Ok((Vec::new(), tag.epc().to_vec()));
                }
                read => read?,
            };
            length = tid::length(&tid);
            if length <= tid.len() {
                return Ok((tid, epc));
            }
        }
    }
}
