//! This module judges what was read from a tag by the rules of its data format.

use crate::base::outcome::{Defect, DefectKind, Limit, Measurement, Outcome, TagFormat, Verdict};
use crate::base::tag::{Memory, TagId};
use crate::base::text::{Text, text};
use crate::base::uid::Uid;
use crate::device::chip;
use crate::format::{self, Finding, Format, Options};
use crate::rules::measurement::UII_SIZE;

/// What was read from a tag.
#[derive(Debug, Clone, Copy)]
pub struct Image<'a> {
    pub id: Option<TagId>,
    pub memory: &'a Memory,
    /// Whether that is surely all of it.
    pub whole: bool,
    pub history_locked: bool,
}

impl Image<'_> {
    fn uid(self) -> Option<Uid> {
        self.id?.uid()
    }
}

pub fn with_its_uii(options: &Options, memory: &Memory) -> Options {
    Options { uii: Some(memory.epc.clone()).filter(|epc| !epc.is_empty()), ..options.clone() }
}

/// `repeats` are findings from comparing the tag with others.
pub fn judge(image: Image<'_>, options: &Options, repeats: &[Finding]) -> Outcome {
    let options = &with_its_uii(options, image.memory);
    let decoded = format::decode(&image.memory.user, image.uid(), options);
    let conforms = decoded.format_name().map(|format| text!("conforms to {format}", format));
    let conforms = Text::clauses(conforms.into_iter().chain(decoded.decoding_notes()));
    let findings =
        [decoded.findings(), repeats, &frequency_findings(image, decoded.format())].concat();
    let mut outcome = outcome_of(image, findings, repeats, conforms);
    outcome.format = decoded.format_name().map(|_| match decoded.format() {
        Some(Format::Db31) => TagFormat::Db31,
        Some(Format::Iso21007) => TagFormat::Iso21007,
        Some(Format::Jimga) => TagFormat::Jimga,
        None => TagFormat::OwnLayout,
    });
    if decoded.format() == Some(Format::Jimga) {
        hold_to_table_e_2(image, &mut outcome);
    }
    outcome.rulings.extend(decoded.rulings().into_iter().map(str::to_owned));

    let unverifiable =
        options.issuer_key.is_some() && decoded.signature().is_some() && image.id.is_none();
    if outcome.verdict == Verdict::Fail
        && !decoded.conforms()
        && reordered_by_the_reader(image, options)
    {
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

fn frequency_findings(image: Image<'_>, format: Option<Format>) -> Vec<Finding> {
    let is_uhf = image.id.and_then(TagId::type_c).is_some();
    Vec::from_iter((is_uhf && format == Some(Format::Db31)).then(format::wrong_frequency_finding))
}

/// JIMGA data does not make a JIMGA tag (ruling I3). The sizes have been judged with the data.
fn hold_to_table_e_2(image: Image<'_>, outcome: &mut Outcome) {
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
            "the user memory has {bits} bits, where Table E.2 has 512",
            bits = bits(user)
        ));
    }
}

/// A tag that is yet to be issued is judged as a chip: by its UID and its memory (ruling D16).
pub fn judge_unissued(image: Image<'_>, options: &Options) -> Outcome {
    let size = image.memory.user.len();
    let format = options.layout.is_none().then_some(options.format.unwrap_or(Format::Db31));
    let by_its_size = text!("unissued, with {size} bytes of memory", size);
    let mut outcome = match format {
        Some(Format::Db31) => {
            let findings =
                [format::chip_findings(size, image.uid()), frequency_findings(image, format)]
                    .concat();
            outcome_of(
                image,
                findings,
                &[],
                text!("unissued, with a sound UID and {size} bytes of memory", size),
            )
        }
        Some(Format::Jimga) => {
            outcome_of(image, format::jimga_size_findings(size), &[], by_its_size)
        }
        Some(Format::Iso21007) | None => outcome_of(image, Vec::new(), &[], by_its_size),
    };
    if format == Some(Format::Jimga) {
        hold_to_table_e_2(image, &mut outcome);
    }
    outcome.rulings.push("D16".to_owned());
    outcome
}

/// `repeats` are those of the findings that came from comparing the tag with others.
fn outcome_of(
    image: Image<'_>,
    mut findings: Vec<Finding>,
    repeats: &[Finding],
    if_sound: Text,
) -> Outcome {
    findings.extend(image.history_locked.then(format::locked_history_finding));
    let (errors, warnings): (Vec<_>, Vec<_>) =
        findings.iter().partition(|finding| finding.is_error());
    let cite =
        |f: &&Finding| text!("{finding} ({clause})", finding = &f.message, clause = &f.clause);
    let size = image.memory.user.len();
    let measurements = vec![
        Measurement::new("errors", errors.len() as u32, "findings").within(Limit::at_most(0.0)),
        Measurement::new("memory", size as u32, "bytes"),
    ];
    let message = if errors.is_empty() { if_sound } else { Text::clauses(errors.iter().map(cite)) };
    let mut outcome = Outcome::measured(measurements, message);
    let defect = |error: &&Finding| Defect {
        kind: if repeats.contains(error) { DefectKind::Clone } else { DefectKind::WrongData },
        clause: error.clause.as_str().into(),
    };
    outcome.defects = errors.iter().map(defect).collect();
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

    let cut_short = !image.whole && errors.iter().all(|error| error.kind == Finding::SHORT_MEMORY);
    if outcome.verdict == Verdict::Fail && cut_short {
        outcome.verdict = Verdict::Inconclusive;
        outcome.message = text!(
            "the data runs past the {count} bytes read, and the reader does not show where the memory ends; check memory_bytes in the rig file",
            count = size
        );
    }
    outcome
}

/// Whether the image is a sound one with the bytes of each word or block reversed.
pub fn reordered_by_the_reader(image: Image<'_>, options: &Options) -> bool {
    let sound = |memory: &[u8], uid| format::decode(memory, uid, options).conforms();
    let reversed = |size| {
        image
            .memory
            .user
            .chunks(size)
            .flat_map(|part| part.iter().rev().copied())
            .collect::<Vec<u8>>()
    };
    let uid = image.uid().map(|uid| unscrambled(uid).unwrap_or(uid));
    sound(&image.memory.user, uid) || [2, 4, 8].into_iter().any(|size| sound(&reversed(size), uid))
}

/// The ISO 15693 UID that this is, with the bytes of each word swapped.
pub fn unscrambled(uid: Uid) -> Option<Uid> {
    let swapped = std::array::from_fn(|i| uid.bytes()[i ^ 1]);
    Uid::from_either_order(swapped)
        .filter(|found| !uid.is_iso15693() && found.is_iso15693() && found.maker().is_some())
}
