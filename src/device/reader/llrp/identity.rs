//! This module finds out which tags are present. An inventory gives EPCs, which need not be unique, so each
//! tag's TID is read as well.

use super::Llrp;
use super::responses::{AccessFailure, AccessOutput, TagReport};
use super::specs::{Access, WordRange};
use crate::base::tag::{Bank, TypeCId, tid};
use crate::base::text::text;
use crate::device::llrp::kind;
use crate::device::reader::{ReaderError, Result};

fn tid_words(bytes: usize) -> WordRange {
    WordRange { bank: Bank::Tid, first: 0, count: (bytes / 2) as u16 }
}

fn tag_id_from_banks(tid: &[u8], epc: &[u8]) -> Result<TypeCId> {
    TypeCId::from_banks(tid, epc).ok_or_else(|| {
        ReaderError::Unsupported(text!("the tag has neither an EPC nor a serial number in its TID"))
    })
}

impl Llrp {
    /// Lists the tags that were seen. An inner error says why one tag could not be identified.
    pub(super) fn identify_all(&mut self) -> Result<Vec<Result<TypeCId>>> {
        let words = tid_words(tid::USUAL_LENGTH.min(2 * usize::from(self.read_limit_words)));
        let tag_reports = match self.session.run(Access::ReadEach(words))? {
            Err(_) if words.count > 1 => {
                self.read_limit_words = words.count / 2;
                return self.identify_all();
            }
            ran => ran.map_err(|refusal| refusal.to_error(kind::ADD_ACCESSSPEC))?,
        };
        let (mut found, mut unread) = (Vec::new(), Vec::new());
        for TagReport { epc, access, .. } in tag_reports {
            match access {
                Some((_, Ok(AccessOutput::Read(tid)))) if tid::length(&tid) <= tid.len() => {
                    found.push(tag_id_from_banks(&tid, &epc))
                }
                _ if unread.contains(&epc) => {}
                _ => unread.push(epc),
            }
        }
        unread.retain(|epc| !found.iter().flatten().any(|tag| tag.epc() == epc));
        for epc in unread {
            match tag_id_from_banks(&[], &epc)
                .and_then(|by_its_epc| self.identify_target(by_its_epc))
            {
                Err(error @ (ReaderError::Line(_) | ReaderError::Rig(_))) => {
                    return Err(error);
                }
                identified => found.push(identified),
            }
        }
        let mut distinct = Vec::new();
        for tag in found {
            if tag.is_err() || !distinct.contains(&tag) {
                distinct.push(tag);
            }
        }
        match self.no_tag() {
            fault @ ReaderError::Rig(_) if distinct.is_empty() => Err(fault),
            _ => Ok(distinct),
        }
    }

    pub(super) fn identify_only_tag(&mut self) -> Result<TypeCId> {
        match &self.identify_all()?[..] {
            [] => Err(ReaderError::no_tag()),
            [only] => only.clone().inspect(|&tag| self.tag = Some(tag)),
            _ => Err(ReaderError::MultipleTags),
        }
    }

    /// Returns the full identity of the tag that matches this partial identity.
    pub(super) fn identify_target(&mut self, tag: TypeCId) -> Result<TypeCId> {
        let (tid, epc) = self.read_tid(tag)?;
        tag_id_from_banks(&tid, &epc)
    }

    /// Returns the tag's TID and EPC. A read that goes past the end of the TID fails completely, so each read
    /// asks only for the length that the previous one has shown.
    pub(super) fn read_tid(&mut self, tag: TypeCId) -> Result<(Vec<u8>, Vec<u8>)> {
        let mut length = tid::length(tag.tid());
        loop {
            let (tid, epc) = match self.read_words(tag, tid_words(length))? {
                // The TID is hidden, or is shorter than its header says.
                Err(AccessFailure::TagError | AccessFailure::Overrun | AccessFailure::Locked)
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
