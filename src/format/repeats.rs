//! This module finds identifiers that occur on more than one tag, which is a sign of cloning (DB31/T365.1
//! 5.1, ruling D6).

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::hash::{DefaultHasher, Hash, Hasher};

use foldhash::fast::RandomState;

use super::finding::{DB31, Flaw, ISO};
use super::{Decoded, Finding, Format};
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::base::uid::Uid;

/// Remembers the UIDs, cylinder codes, signatures and UIIs that have been seen.
///
/// All but the UIDs are kept as 64-bit hashes. A million tags then fit in little memory, and the chance of
/// even one false repeat among them is under one in ten million.
#[derive(Debug, Default)]
pub(crate) struct Repeats {
    uids: FirstSeen,
    codes: FirstSeen,
    signatures: FirstSeen,
    uiis: FirstSeen,
}

impl Repeats {
    /// Returns the finding for a tag whose id was also read from a tag with other data.
    pub(crate) fn second_tag_with(id: TagId, format: Format) -> Finding {
        let problem = text!("a second tag, with other data, also has the id {id}", id);
        repeated("repeated-uid", problem, uniqueness_clause(format))
    }

    /// Adds a tag, and returns a finding for each value that an earlier tag has too. A finding names the
    /// earlier tag by the `index` that it was added with.
    pub(crate) fn add(&mut self, index: usize, uid: Option<Uid>, tag: &Decoded) -> Vec<Finding> {
        let code = tag.cylinder_code();
        let code_key = code.as_ref().map(|code| hash((tag.format(), code)));
        let (signature_key, uii_key) = (tag.signature().map(hash), tag.uii().map(hash));
        // Each look-up is likely to miss the CPU cache. They are kept together so that their delays
        // overlap.
        let same_chip = self.uids.earlier(uid.map(Uid::bytes), index);
        let same_code = self.codes.earlier(code_key, index);
        let same_signature = self.signatures.earlier(signature_key, index);
        let same_uii = self.uiis.earlier(uii_key, index);

        let mut findings = Vec::new();
        if let Some((uid, earlier)) = uid.zip(same_chip) {
            let problem = text!("UID {uid} is already used by tag {earlier}", uid, earlier);
            let clause = match (tag.format(), tag.format_name()) {
                (None, Some(_)) => LAYOUT_CLAUSE,
                (format, _) => uniqueness_clause(format.unwrap_or(Format::Db31)),
            };
            findings.push(repeated("repeated-uid", problem, clause));
        }
        // A chip that is listed twice also has the same data twice. That needs no second finding.
        let is_another_chip = |earlier: &u32| same_chip != Some(*earlier);
        if let Some((code, earlier)) = code.zip(same_code.filter(is_another_chip)) {
            let clause = match tag.format() {
                Some(Format::Jimga) => (ISO, "E.2.5"),
                format => format.map_or(LAYOUT_CLAUSE, uniqueness_clause),
            };
            let problem =
                text!("cylinder code {code} is already used by tag {earlier}", code, earlier);
            findings.push(repeated("repeated-cylinder-code", problem, clause));
        }
        if let Some(earlier) = same_signature.filter(is_another_chip) {
            let problem = text!("the signature is already used by tag {earlier}", earlier);
            let finding = repeated("repeated-signature", problem, uniqueness_clause(Format::Db31));
            findings.push(Finding { ruling: Some("D6"), ..finding });
        }
        if let Some(earlier) = same_uii {
            let problem = text!("the UII is already used by tag {earlier}", earlier);
            findings.push(repeated("repeated-uii", problem, uniqueness_clause(Format::Jimga)));
        }
        findings
    }
}

/// Clause 7 says nothing of uniqueness, so a layout's tags fall under the general demand for an unambiguous
/// identity.
const LAYOUT_CLAUSE: (&str, &str) = (ISO, "4.4");

/// Returns the standard and the clause that demand that each tag of this format is unique.
fn uniqueness_clause(format: Format) -> (&'static str, &'static str) {
    match format {
        Format::Db31 => (DB31, "5.1"),
        Format::Iso21007 => (ISO, "6.1"),
        Format::Jimga => (ISO, "E.2.1"),
    }
}

fn repeated(kind: &'static str, problem: Text, (standard, clause): (&str, &str)) -> Finding {
    let problem = text!("{problem}; each tag must have its own", problem);
    Flaw::error(kind, problem).into_finding(standard, clause)
}

/// Maps each key to the index of the first tag that had it.
///
/// The key is an array of bytes, so that an entry takes 12 bytes. With a `u64` key it would be padded to
/// 16.
#[derive(Debug, Default)]
struct FirstSeen(HashMap<[u8; 8], u32, RandomState>);

impl FirstSeen {
    /// Returns the index at which `key` was first seen. If the key is new, stores `index` and returns
    /// `None`.
    fn earlier(&mut self, key: Option<[u8; 8]>, index: usize) -> Option<u32> {
        match self.0.entry(key?) {
            Entry::Occupied(first) => Some(*first.get()),
            Entry::Vacant(place) => {
                place.insert(index.try_into().unwrap_or(u32::MAX));
                None
            }
        }
    }
}

/// Hashes a value without a random seed, so that the same delivery always gets the same verdict.
fn hash(value: impl Hash) -> [u8; 8] {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish().to_le_bytes()
}
