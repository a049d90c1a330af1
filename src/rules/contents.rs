//! This module sums up what the tags of a sample hold, so that a customer can compare it with the order.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::data_format::options_with_uii;
use super::inspection::Inspection;
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::device::chip;
use crate::format::{self, Format, Options};
use crate::journal::Enrolment;

/// The values in the tags that were read, as they were received. Each map gives a number of tags.
#[derive(Default)]
pub struct SampleContents {
    pub tags_read: usize,
    pub gases: BTreeMap<u16, usize>,
    pub owners: BTreeMap<String, usize>,
    /// Whether `owners` are the issuers of ISO 21007-2 identities. That format names no owner.
    pub owners_are_issuers: bool,
    /// The cylinders' codes, without repeats. Shorter codes come first, so that numbers are in order.
    pub codes: Vec<String>,
    /// The tags that have the same cylinder code as another. Nothing shows which of them is the original.
    pub sharing_a_code: BTreeSet<u32>,
    pub issued: BTreeSet<Date>,
    pub chips: BTreeMap<ChipKind, usize>,
    /// The SHA-256 fingerprint of the issuer's key, if one was given.
    pub key_fingerprint: Option<String>,
}

/// What a tag shows about its chip.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum ChipKind {
    Known(&'static str),
    /// The first bytes of the UID or the TID name the maker and the model. `size` is the user memory that was
    /// read, in bytes.
    Unknown {
        id_start: Vec<u8>,
        maker: Option<&'static str>,
        size: usize,
    },
}

impl ChipKind {
    fn from_enrolment(tag: &Enrolment) -> Self {
        let (uid, size) = (tag.id.uid(), tag.memory.user.len());
        if let Some(chip) = uid.and_then(|uid| chip::recognise(uid, size, tag.whole)) {
            return Self::Known(chip.name);
        }
        let id_start = match uid {
            Some(uid) => uid.bytes()[..3].to_vec(),
            None => tag.memory.tid.iter().take(4).copied().collect(),
        };
        Self::Unknown { id_start, maker: uid.and_then(|uid| uid.maker()), size }
    }

    pub fn describe(&self) -> Text {
        match self {
            Self::Known(name) => Text::verbatim(name),
            Self::Unknown { id_start, maker, size } => {
                let start = (!id_start.is_empty())
                    .then(|| text!("id begins with {start}", start = hex::compact(id_start)));
                let facts = maker.map(Text::verbatim).into_iter().chain(start);
                let facts = Text::list(facts.chain([text!("{size} bytes read", size)]));
                text!("model not recognised ({facts})", facts)
            }
        }
    }
}

impl SampleContents {
    pub fn from_inspection(lot: &Inspection<'_>) -> Self {
        let options = lot.suite.data_format.options().unwrap_or_default();
        let key_fingerprint = options.issuer_key.as_ref().and_then(|key| key.fingerprint());
        // Verifying signatures is most of the work of decoding, and is not needed here.
        let options = Options { issuer_key: None, ..options };
        let mut contents = Self { key_fingerprint, ..Self::default() };
        let mut tags_by_code: BTreeMap<String, Vec<u32>> = BTreeMap::new();
        for (position, tag) in lot.evidence.enrolled() {
            let (memory, uid) = (&tag.memory, tag.id.uid());
            let decoded = format::decode(&memory.user, uid, &options_with_uii(&options, memory));
            let ownership = decoded.ownership();
            contents.tags_read += 1;
            count(&mut contents.gases, decoded.un_number());
            count(&mut contents.owners, ownership.owner);
            count(&mut contents.chips, Some(ChipKind::from_enrolment(tag)));
            contents.owners_are_issuers |= decoded.format() == Some(Format::Iso21007);
            if let Some(code) = decoded.cylinder_code() {
                tags_by_code.entry(code).or_default().push(position);
            }
            contents.issued.extend(ownership.issued);
        }
        contents
            .sharing_a_code
            .extend(tags_by_code.values().filter(|tags| tags.len() > 1).flatten());
        contents.codes = tags_by_code.into_keys().collect();
        contents.codes.sort_by_key(String::len);
        contents
    }
}

fn count<T: Ord>(counts: &mut BTreeMap<T, usize>, value: Option<T>) {
    if let Some(value) = value {
        *counts.entry(value).or_default() += 1;
    }
}
