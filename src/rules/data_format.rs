//! This module judges what was read from a tag by the rules of its data format.

use crate::base::clause::Clause;
use crate::base::outcome::{Defect, DefectKind, Limit, Measurement, Outcome, TagFormat, Verdict};
use crate::base::tag::{Memory, TagId};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::device::chip;
use crate::format::{self, Decoded, Finding, Format, Options, SignedData};
use crate::rules::measurement::UII_SIZE;

/// Each variant of the signing scheme is tried on this many tags, in case the first ones are bad.
const MAX_TAGS_TRIED_WITH_VARIANTS: usize = 5;

/// The id and the memory that were read from a tag.
#[derive(Debug, Clone, Copy)]
pub struct TagImage<'a> {
    pub id: Option<TagId>,
    pub memory: &'a Memory,
    /// Whether `memory` is known to be the tag's whole memory.
    pub whole: bool,
    /// Whether the inspection, filling and dispatch zones refused a write (ruling D17).
    pub history_locked: bool,
}

impl TagImage<'_> {
    fn uid(self) -> Option<Uid> {
        self.id?.uid()
    }
}

/// Returns the decoding options, with the tag's UII added if it has one.
pub fn options_with_uii(options: &Options, memory: &Memory) -> Options {
    Options { uii: Some(memory.epc.clone()).filter(|epc| !epc.is_empty()), ..options.clone() }
}

/// Judges the data of an issued tag. `repeats` are the findings from comparing it with other tags.
pub fn judge(image: TagImage<'_>, options: &Options, repeats: &[Finding]) -> Outcome {
    let options = &options_with_uii(options, image.memory);
    let decoded = format::decode(&image.memory.user, image.uid(), options);
    let format_note = decoded.format_name().map(|format| text!("conforms to {format}", format));
    let pass_message = Text::clauses(format_note.into_iter().chain(decoded.decoding_notes()));
    let findings =
        [decoded.findings(), repeats, &frequency_findings(image, decoded.format())].concat();
    let mut outcome = outcome_from_findings(image, Some(&decoded), findings, repeats, pass_message);
    add_exercised(&mut outcome, decoded.exercised());
    outcome.format = decoded.format_name().map(|_| match decoded.format() {
        Some(Format::Db31) => TagFormat::Db31,
        Some(Format::Iso21007) => TagFormat::Iso21007,
        Some(Format::Jimga) => TagFormat::Jimga,
        None => TagFormat::OwnLayout,
    });
    if decoded.format() == Some(Format::Jimga) {
        compare_with_table_e_2(image, &mut outcome);
    }
    outcome.rulings.extend(decoded.rulings().into_iter().map(str::to_owned));

    let cannot_verify_signature =
        options.issuer_key.is_some() && decoded.signature().is_some() && image.id.is_none();
    if outcome.verdict == Verdict::Fail
        && !decoded.conforms()
        && conforms_in_any_byte_order(image, options)
    {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "rig fault: the data conforms only with its bytes reordered, as a reader that swaps them would leave it"
        );
    } else if outcome.verdict == Verdict::Pass && cannot_verify_signature {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message =
            text!("the signature covers the UID, and the reader gives no serial number");
    }
    outcome
}

/// Returns an error if the format is DB31 and the tag is a UHF tag, because DB31 requires 13.56 MHz.
fn frequency_findings(image: TagImage<'_>, format: Option<Format>) -> Vec<Finding> {
    let is_uhf = image.id.and_then(TagId::type_c).is_some();
    if is_uhf && format == Some(Format::Db31) {
        vec![format::wrong_frequency_finding()]
    } else {
        Vec::new()
    }
}

/// Adds to the outcome how the tag itself compares with Table E.2, because JIMGA data alone does not make a
/// JIMGA tag (ruling I3). Sizes that are too small were already judged with the data.
fn compare_with_table_e_2(image: TagImage<'_>, outcome: &mut Outcome) {
    let Memory { user, epc, .. } = image.memory;
    if epc.is_empty() {
        outcome.deviations.push(text!(
            "only the data is judged: Table E.2 demands an ISO/IEC 18000-6 Type C tag with a UII, and this is not shown to be one"
        ));
        return;
    }
    let bits = |bank: &[u8]| 8 * bank.len() as u32;
    outcome.measurements.extend([
        Measurement::new(UII_SIZE, bits(epc), "bits"),
        Measurement::new("user_memory_size", bits(user), "bits"),
    ]);
    if user.len() > format::JIMGA_SIZE {
        outcome.warnings.push(text!(
            "the user memory has {bits} bits, but Table E.2 specifies 512",
            bits = bits(user)
        ));
    }
}

/// Judges a tag that is not issued yet. Only its UID and its memory are judged, not its data (ruling D16).
pub fn judge_unissued(image: TagImage<'_>, options: &Options) -> Outcome {
    let size = image.memory.user.len();
    let format = options.layout.is_none().then_some(options.format.unwrap_or(Format::Db31));
    let size_message = text!("unissued, with {size} bytes of memory", size);
    let mut outcome = match format {
        Some(Format::Db31) => {
            let findings =
                [format::chip_findings(size, image.uid()), frequency_findings(image, format)]
                    .concat();
            let message = text!("unissued, with a valid UID and {size} bytes of memory", size);
            let mut outcome = outcome_from_findings(image, None, findings, &[], message);
            let clauses = format::chip_clauses(&image.memory.user, image.uid().is_some());
            add_exercised(&mut outcome, clauses);
            outcome
        }
        Some(Format::Jimga) => {
            outcome_from_findings(image, None, format::jimga_size_findings(size), &[], size_message)
        }
        Some(Format::Iso21007) | None => {
            outcome_from_findings(image, None, Vec::new(), &[], size_message)
        }
    };
    if format == Some(Format::Jimga) {
        compare_with_table_e_2(image, &mut outcome);
    }
    outcome.rulings.push("D16".to_owned());
    outcome
}

/// Judges a tag only by what it repeats from other tags.
pub fn judge_repeats(image: TagImage<'_>, repeats: &[Finding]) -> Outcome {
    outcome_from_findings(image, None, repeats.to_vec(), repeats, Text::default())
}

/// Returns why the key or the signing scheme is in doubt, if no signature of a lot verifies (ruling D6).
pub fn doubt_about_signatures<'a>(
    tags: impl Iterator<Item = (TagId, &'a Memory)>,
    options: &Options,
) -> Option<Text> {
    let key = options.issuer_key.as_ref()?;
    let without_key = Options { issuer_key: None, ..options.clone() };
    let mut unverified = Vec::new();
    for (id, memory) in tags {
        let decoded = format::decode(&memory.user, id.uid(), &without_key);
        let Some((uid, signature)) = id.uid().zip(decoded.signature()) else { continue };
        if key.verifies(&options.signed, (uid, &memory.user), signature) {
            return None;
        }
        unverified.push(((uid, &memory.user[..]), signature.to_vec()));
    }
    if unverified.is_empty() {
        return None;
    }
    unverified.truncate(MAX_TAGS_TRIED_WITH_VARIANTS);
    let variant = options.signed.variants().find(|variant| {
        unverified.iter().any(|(tag, signature)| key.verifies(variant, *tag, signature))
    });
    let advice = match variant {
        Some(SignedData { bytes, uid_air_order }) => text!(
            "signatures do verify over the UID with {order} and bytes {first}-{last}; if the issuer signs that, set {keys} in the suite's [data-format] table, and begin a new inspection",
            order = if uid_air_order { text!("E0h last") } else { text!("E0h first") },
            first = *bytes.start(),
            last = *bytes.end(),
            keys = format!(
                "`signed_uid_in_air_order = {uid_air_order}`, `signed_bytes = [{}, {}]`",
                bytes.start(),
                bytes.end()
            )
        ),
        None => text!("ask the issuer for its key and for what it signs"),
    };
    Some(text!(
        "the signature does not verify, and no other signature of the lot does, so the key or the scheme may be wrong: {advice}",
        advice
    ))
}

/// Records that the tag was checked against these clauses.
pub fn add_exercised(outcome: &mut Outcome, clauses: impl IntoIterator<Item: Into<Clause>>) {
    outcome.exercised.extend(clauses.into_iter().map(Into::into));
    outcome.exercised.sort();
    outcome.exercised.dedup();
}

/// Turns findings into an outcome. `repeats` are those findings that came from comparing the tag with
/// others.
fn outcome_from_findings(
    image: TagImage<'_>,
    decoded: Option<&Decoded>,
    mut findings: Vec<Finding>,
    repeats: &[Finding],
    pass_message: Text,
) -> Outcome {
    if image.history_locked {
        findings.push(format::locked_history_finding());
    }
    let (errors, warnings): (Vec<_>, Vec<_>) =
        findings.iter().partition(|finding| finding.is_error());
    let cite = |finding: &&Finding| {
        text!("{finding} ({clause})", finding = &finding.message, clause = &finding.clause)
    };
    let size = image.memory.user.len();
    let measurements = vec![
        Measurement::new("errors", errors.len() as u32, "findings").within(Limit::at_most(0.0)),
        Measurement::new("memory", size as u32, "bytes"),
    ];
    let message =
        if errors.is_empty() { pass_message } else { Text::clauses(errors.iter().map(cite)) };
    let mut outcome = Outcome::measured(measurements, message);
    let defect = |error: &&Finding| Defect {
        kind: if repeats.contains(error) { DefectKind::Clone } else { DefectKind::WrongData },
        clause: error.clause.as_str().into(),
        what: error.summary(decoded.and_then(|decoded| decoded.part_named_by(error))),
        detail: error.detail(&image.memory.user),
    };
    outcome.defects = errors.iter().map(defect).collect();
    add_exercised(&mut outcome, errors.iter().map(|error| error.clause.as_str()));
    outcome.warnings = warnings.iter().map(cite).collect();
    outcome.chip = image
        .uid()
        .and_then(|uid| chip::recognise(uid, size, image.whole))
        .map(|chip| chip.name.to_owned());
    if !image.whole {
        outcome.warnings.push(text!(
            "the memory is at least {size} bytes; the reader does not show its end",
            size
        ));
    }
    outcome.rulings =
        findings.iter().filter_map(|finding| finding.ruling).map(str::to_owned).collect();

    let may_be_partly_read =
        !image.whole && errors.iter().all(|error| error.kind == Finding::SHORT_MEMORY);
    if outcome.verdict == Verdict::Fail && may_be_partly_read {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "the data runs past the {count} bytes read, and the reader does not show where the memory ends; check memory_bytes in the rig file",
            count = size
        );
    }
    outcome
}

/// Whether the data conforms as it was read, or with the bytes of each word or block reversed. Some readers
/// reverse them. A UID whose bytes were swapped is corrected first.
pub fn conforms_in_any_byte_order(image: TagImage<'_>, options: &Options) -> bool {
    let conforms = |memory: &[u8], uid| format::decode(memory, uid, options).conforms();
    let reversed = |size| {
        image
            .memory
            .user
            .chunks(size)
            .flat_map(|part| part.iter().rev().copied())
            .collect::<Vec<u8>>()
    };
    let uid = image.uid().map(|uid| unswapped_uid(uid).unwrap_or(uid));
    conforms(&image.memory.user, uid)
        || [2, 4, 8].into_iter().any(|size| conforms(&reversed(size), uid))
}

/// Returns the real ISO 15693 UID, if `uid` looks like one in which the two bytes of each word were
/// swapped.
pub fn unswapped_uid(uid: Uid) -> Option<Uid> {
    let swapped = std::array::from_fn(|i| uid.bytes()[i ^ 1]);
    Uid::from_either_order(swapped)
        .filter(|found| !uid.is_iso15693() && found.is_iso15693() && found.maker().is_some())
}
