//! This module scores how much a memory looks like a DB31 tag, even if the tag has errors.

use super::zones::{ISSUED, MEDIUM, PROVINCE, SERIAL, SIGNATURE, TAG_CLASS, VERSION, ZONES};
use crate::format::bits::is_blank;
use crate::format::field::Field;

const WEAK: usize = 24;
const STRONG: usize = 44;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Similarity {
    None,
    /// The score is at least what one intact zone gives.
    Weak,
    /// The score is higher than data in another format reaches by chance.
    Strong,
}

/// Scores the features of the DB31 format that the memory has. The weight of a feature is roughly the
/// number of bits that would have to match by chance.
pub fn similarity(memory: &[u8]) -> Similarity {
    let flawless =
        |field: &Field| field.place.bits_in(memory).is_some() && field.flaw(memory).is_none();
    let first_byte = |field: &Field| memory.get(field.place.offsets().start).copied();
    let is_recent = |date: &Field| matches!(first_byte(date), Some(0x19 | 0x20)) && flawless(date);
    // Each history zone begins with its identifier and a date.
    let history_zones = ZONES
        .iter()
        .filter(|zone| zone.is_history && is_recent(&zone.fields[1]) && flawless(&zone.fields[0]));
    let first_score = total_weight([
        (6, flawless(&TAG_CLASS)),
        (4, matches!(first_byte(&VERSION), Some(0x10..=0x19))),
        (3, flawless(&PROVINCE)),
        (16, is_recent(&ISSUED)),
        (4, MEDIUM.is_valid(memory)),
        (12, flawless(&SERIAL)),
    ]);
    // These features are enough to recognise a valid tag. Returning here saves time, because a supplier's
    // table can have a million tags.
    if first_score >= STRONG {
        return Similarity::Strong;
    }
    let further_score = total_weight([(10, has_id_code(memory)), (8, has_signature(memory))]);
    match first_score + further_score + 18 * history_zones.count() {
        0..WEAK => Similarity::None,
        WEAK..STRONG => Similarity::Weak,
        _ => Similarity::Strong,
    }
}

fn total_weight<const N: usize>(features: [(usize, bool); N]) -> usize {
    features.iter().filter(|(_, is_present)| *is_present).map(|(weight, _)| weight).sum()
}

/// Whether the memory has a valid ID code that is not just zeros and printable ASCII. Zeros, spaces and
/// ASCII digits are valid BCD too, so they are no evidence of the format.
fn has_id_code(memory: &[u8]) -> bool {
    super::id_code(memory)
        .is_some_and(|code| code.iter().any(|byte| !matches!(byte, 0 | b' '..=b'~')))
}

/// Whether the whole signature zone looks like random data, and no history zone has been written yet.
fn has_signature(memory: &[u8]) -> bool {
    let looks_random = |signature: &[u8]| !signature.chunks(8).any(is_blank);
    ZONES.iter().all(|zone| !zone.is_history || zone.is_unwritten(memory))
        && memory.get(SIGNATURE.place.offsets()).is_some_and(looks_random)
}
