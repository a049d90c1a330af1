//! The tag's data, judged by its format's rules.

use super::Tag;
use crate::base::outcome::{Check, Limit, Measurement, Outcome, Verdict};
use crate::base::text::{Text, label, text};
use crate::base::uid::Uid;
use crate::format::{self, Finding, Options, Severity};

pub const RECORD: Check = Check {
    id: "data-format.record",
    title: label!("Data format"),
    clause: "DB31/T365.1 7; ISO 21007-2 4-7",
    rulings: &[],
};

/// What was read from a tag.
#[derive(Debug, Clone, Copy)]
pub struct Image<'a> {
    pub uid: Option<Uid>,
    pub memory: &'a [u8],
    pub whole: bool,
}

pub fn check(tag: &Tag<'_>) -> Outcome {
    judge(Image { uid: tag.uid, memory: &tag.memory, whole: tag.whole }, tag.options(), &[])
}

/// `repeats` are findings from comparing the tag with others.
pub fn judge(image: Image<'_>, options: &Options, repeats: &[Finding]) -> Outcome {
    let decoded = format::decode(image.memory, image.uid, options);
    let (errors, warnings): (Vec<_>, Vec<_>) =
        decoded.findings().iter().chain(repeats).partition(|f| f.severity == Severity::Error);
    let cite =
        |f: &&Finding| text!("{finding} ({clause})", finding = &f.message, clause = &f.clause);
    let message = match decoded.format_name() {
        Some(format) if errors.is_empty() => Text::clauses(
            [text!("conforms to {format}", format)].into_iter().chain(decoded.readings()),
        ),
        _ => Text::clauses(errors.iter().map(cite)),
    };
    let measurements = vec![
        Measurement::new("errors", errors.len() as u32, "findings").within(Limit::at_most(0.0)),
        Measurement::new("memory", image.memory.len() as u32, "bytes"),
    ];
    let mut outcome = Outcome::measured(measurements, message);
    outcome.warnings = warnings.iter().map(cite).collect();
    outcome.rulings = decoded.rulings().into_iter().map(str::to_owned).collect();

    let cut_short = !image.whole && errors.iter().all(|error| error.kind == Finding::SHORT_MEMORY);
    let unverifiable =
        options.issuer_key.is_some() && decoded.signature().is_some() && image.uid.is_none();
    if outcome.verdict == Verdict::Fail && cut_short {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "the data runs past the {count} bytes read, and the reader does not show where the memory ends; check memory_bytes in the rig file",
            count = image.memory.len()
        );
    } else if !decoded.conforms() && reordered_by_the_reader(image, options) {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "rig fault: the data conforms only with its bytes reordered, as a reader that swaps them would leave it"
        );
    } else if outcome.verdict == Verdict::Pass && unverifiable {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message =
            text!("the signature covers the UID, and the reader gives no serial number");
    }
    outcome
}

/// Whether the image is a sound one with the bytes of each word or block reversed.
pub(super) fn reordered_by_the_reader(image: Image<'_>, options: &Options) -> bool {
    let sound = |memory: &[u8], uid| format::decode(memory, uid, options).conforms();
    let reversed = |size| {
        image.memory.chunks(size).flat_map(|part| part.iter().rev().copied()).collect::<Vec<u8>>()
    };
    let uid = image.uid.map(|uid| unscrambled(uid).unwrap_or(uid));
    sound(image.memory, uid) || [2, 4, 8].into_iter().any(|size| sound(&reversed(size), uid))
}

/// The ISO 15693 UID that this is, with the bytes of each word swapped.
pub(super) fn unscrambled(uid: Uid) -> Option<Uid> {
    let swapped = std::array::from_fn(|i| uid.bytes()[i ^ 1]);
    Uid::from_either_order(swapped)
        .filter(|found| !uid.is_iso15693() && found.is_iso15693() && found.maker().is_some())
}
