//! How much a memory looks like a DB31 tag, whatever else is wrong with it.

use super::zones::{ISSUED, MEDIUM, PROVINCE, SERIAL, SIGNATURE, TAG_CLASS, VERSION, ZONES};
use crate::format::bits::is_blank;
use crate::format::field::Field;

const WEAK: usize = 24;
const STRONG: usize = 44;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    None,
    /// As much as one intact zone gives.
    Weak,
    /// More than the data of another format gives by chance.
    Strong,
}

/// Weighs each sign by about the number of bits that must fall right for it to show by chance.
pub fn likeness(memory: &[u8]) -> Likeness {
    let flawless =
        |field: &Field| field.place.bits_in(memory).is_some() && field.flaw(memory).is_none();
    let first_byte = |field: &Field| memory.get(field.place.offsets().start).copied();
    let is_recent = |date: &Field| matches!(first_byte(date), Some(0x19 | 0x20)) && flawless(date);
    // Each history zone opens with its identifier and a date.
    let histories = ZONES
        .iter()
        .filter(|zone| zone.is_history && is_recent(&zone.fields[1]) && flawless(&zone.fields[0]));
    let of_the_head = weight_of([
        (6, flawless(&TAG_CLASS)),
        (4, matches!(first_byte(&VERSION), Some(0x10..=0x19))),
        (3, flawless(&PROVINCE)),
        (16, is_recent(&ISSUED)),
        (4, MEDIUM.is_sound(memory)),
        (12, flawless(&SERIAL)),
    ]);
    // Those are enough for a sound tag, and a supplier's table has a million.
    if of_the_head >= STRONG {
        return Likeness::Strong;
    }
    let of_the_rest = weight_of([(10, has_id_code(memory)), (8, has_signature(memory))]);
    match of_the_head + of_the_rest + 18 * histories.count() {
        0..WEAK => Likeness::None,
        WEAK..STRONG => Likeness::Weak,
        _ => Likeness::Strong,
    }
}

fn weight_of<const N: usize>(signs: [(usize, bool); N]) -> usize {
    signs.iter().filter(|(_, shows)| *shows).map(|(weight, _)| weight).sum()
}

/// Zeros, spaces and ASCII digits are valid BCD too, and prove nothing.
fn has_id_code(memory: &[u8]) -> bool {
    super::id_code(memory)
        .is_some_and(|code| code.iter().any(|byte| !matches!(byte, 0 | b' '..=b'~')))
}

/// Noise from one end of the zone to the other, followed by no history yet.
fn has_signature(memory: &[u8]) -> bool {
    let is_noise = |signature: &[u8]| !signature.chunks(8).any(is_blank);
    ZONES.iter().all(|zone| !zone.is_history || zone.is_unwritten(memory))
        && memory.get(SIGNATURE.place.offsets()).is_some_and(is_noise)
}
