//! This module finds the clones among all the tags that were read, and judges each tag's data as it was
//! enrolled.

use std::collections::BTreeMap;

use crate::base::outcome::{Outcome, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{StageKind, Standard};
use crate::format::{self, Finding, Format, Options, Repeats};
use crate::journal::Enrolment;
use crate::rules::data_format;
use crate::rules::data_format::TagImage;
use crate::rules::inspection::Inspection;

const DB31_UNIQUENESS: &str = "DB31/T365.1 5.1";

/// The tags that repeat another tag's identity or signature, and the options for judging tag data.
pub struct Clones {
    /// The suite's decoding options, or the error if its layout or its key cannot be parsed.
    options: Result<Options, Text>,
    /// For each clone, by position, what it repeats from another tag (ruling D22).
    pub found: BTreeMap<u32, Vec<Finding>>,
    /// Why a signature that does not verify is not counted against its tag (ruling D6).
    doubt_about_signatures: Option<Text>,
}

impl Clones {
    /// Compares all the tags of the lot that were read. It finds no clones if the suite does not judge
    /// data, and only repeated ids in an unissued lot.
    pub fn find(inspection: &Inspection<'_>) -> Self {
        let mut clones = Self {
            options: inspection.suite.data_format.options(),
            found: BTreeMap::new(),
            doubt_about_signatures: None,
        };
        if inspection.stage_of_kind(StageKind::DataFormat).is_none() {
            return clones;
        }
        let format = match inspection.suite.standard {
            Standard::Db31 => Format::Db31,
            Standard::Iso21007 => Format::Iso21007,
            Standard::Jimga => Format::Jimga,
        };
        for (&position, duplicates) in &inspection.evidence.duplicates {
            let finding = duplicates.first().map(|tag| Repeats::second_tag_with(tag.id, format));
            clones.found.entry(position).or_default().extend(finding);
        }
        let Ok(options) = &clones.options else { return clones };
        if inspection.is_unissued() == Some(true) {
            return clones;
        }
        let tags = inspection.evidence.enrolled().map(|(_, tag)| (tag.id, &tag.memory));
        clones.doubt_about_signatures = data_format::doubt_about_signatures(tags, options);
        // The key is left out: verifying signatures is most of the work of decoding, and is not needed
        // here.
        let (options, mut repeats) =
            (Options { issuer_key: None, ..options.clone() }, Repeats::default());
        for drawn in &inspection.evidence.drawn {
            let Some(tag) = inspection.evidence.enrolment(drawn.position) else { continue };
            let decoded = format::decode(
                &tag.memory.user,
                tag.id.uid(),
                &data_format::options_with_uii(&options, &tag.memory),
            );
            let repeated = repeats.add(drawn.position as usize, tag.id.uid(), &decoded);
            if !repeated.is_empty() {
                clones.found.entry(drawn.position).or_default().extend(repeated);
            }
        }
        clones
    }

    /// Judges the data of one tag, including anything that it repeats from another tag.
    pub fn judge(&self, inspection: &Inspection<'_>, position: u32, tag: &Enrolment) -> Outcome {
        let options = match &self.options {
            Ok(options) => Options { day_of_test: tag.day, ..options.clone() },
            Err(cause) => return Outcome::inconclusive(cause.clone()),
        };
        let image = TagImage {
            id: Some(tag.id),
            memory: &tag.memory,
            whole: tag.whole,
            history_locked: tag.history_locked,
        };
        let repeats = self.found.get(&position).map_or(&[][..], Vec::as_slice);
        let mut outcome = match inspection.is_unissued() {
            Some(false) => self.judge_issued(image, options, repeats),
            _ if !repeats.is_empty() => data_format::judge_repeats(image, repeats),
            Some(true) => data_format::judge_unissued(image, &options),
            None => Outcome::inconclusive(text!(
                "the tag is blank, and nobody has said whether the lot is unissued"
            )),
        };
        // In ISO 21007-2, uniqueness is part of the clauses that the decoder has named already.
        if inspection.suite.standard == Standard::Db31 {
            data_format::add_exercised(&mut outcome, [DB31_UNIQUENESS]);
        }
        if !repeats.is_empty() {
            outcome.rulings.push("D22".to_owned());
        }
        outcome
    }

    /// Judges an issued tag. While the signatures are in doubt, it fails only for another defect.
    fn judge_issued(&self, image: TagImage<'_>, options: Options, repeats: &[Finding]) -> Outcome {
        let outcome = data_format::judge(image, &options, repeats);
        let Some(doubt) = &self.doubt_about_signatures else { return outcome };
        let mut unverified =
            data_format::judge(image, &Options { issuer_key: None, ..options }, repeats);
        if unverified.verdict == Verdict::Pass && outcome.verdict != Verdict::Pass {
            (unverified.verdict, unverified.message) = (Verdict::Inconclusive, doubt.clone());
            unverified.rulings = outcome.rulings;
        }
        unverified
    }
}
