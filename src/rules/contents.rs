//! This module sums up what the tags of a sample hold, so that a customer can compare it with the order.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;

use super::data_format::options_with_uii;
use super::inspection::Inspection;
use crate::device::chip;
use crate::format::{self, Format, Options};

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
    pub issued: BTreeSet<Date>,
    pub chips: BTreeMap<&'static str, usize>,
    /// The SHA-256 fingerprint of the issuer's key, if one was given.
    pub key_fingerprint: Option<String>,
}

impl SampleContents {
    pub fn from_inspection(lot: &Inspection<'_>) -> Self {
        let options = lot.suite.data_format.options().unwrap_or_default();
        let key_fingerprint = options.issuer_key.as_ref().and_then(|key| key.fingerprint());
        // Verifying signatures is most of the work of decoding, and is not needed here.
        let options = Options { issuer_key: None, ..options };
        let mut contents = Self { key_fingerprint, ..Self::default() };
        for (_, tag) in lot.evidence.enrolled() {
            let (memory, uid) = (&tag.memory, tag.id.uid());
            let decoded = format::decode(&memory.user, uid, &options_with_uii(&options, memory));
            let ownership = decoded.ownership();
            let chip = uid.and_then(|uid| chip::recognise(uid, memory.user.len(), tag.whole));
            contents.tags_read += 1;
            count(&mut contents.gases, decoded.un_number());
            count(&mut contents.owners, ownership.owner);
            count(&mut contents.chips, chip.map(|chip| chip.name));
            contents.owners_are_issuers |= decoded.format() == Some(Format::Iso21007);
            contents.codes.extend(decoded.cylinder_code());
            contents.issued.extend(ownership.issued);
        }
        contents.codes.sort_by(|one, next| (one.len(), one).cmp(&(next.len(), next)));
        contents.codes.dedup();
        contents
    }
}

fn count<T: Ord>(counts: &mut BTreeMap<T, usize>, value: Option<T>) {
    if let Some(value) = value {
        *counts.entry(value).or_default() += 1;
    }
}
