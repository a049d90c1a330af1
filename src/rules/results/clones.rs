//! Each tag's data as it was enrolled, and the clones among all the tags that were read.

use std::collections::BTreeMap;

use crate::base::outcome::Outcome;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::format::{self, Finding, Options, Repeats};
use crate::journal::Enrolment;
use crate::rules::data_format;
use crate::rules::data_format::Image;
use crate::rules::inspection::Inspection;

pub struct Clones {
    /// An error if the suite's layout or key does not parse.
    options: Result<Options, Text>,
    /// What each tag repeats of one drawn before it, by position (ruling D22).
    pub found: BTreeMap<u32, Vec<Finding>>,
}

impl Clones {
    pub fn among(lot: &Inspection<'_>) -> Self {
        let mut clones = Self { options: lot.suite.data_format.options(), found: BTreeMap::new() };
        let is_judged =
            lot.stage_of_kind(StageKind::DataFormat).is_some() && lot.is_unissued() != Some(true);
        let (true, Ok(options)) = (is_judged, &clones.options) else { return clones };
        // Comparing needs no signature verified, which is most of the work of decoding.
        let (options, mut repeats) =
            (Options { issuer_key: None, ..options.clone() }, Repeats::default());
        for drawn in &lot.evidence.drawn {
            let Some(tag) = lot.evidence.enrolment(drawn.position) else { continue };
            let decoded = format::decode(
                &tag.memory.user,
                tag.id.uid(),
                &data_format::with_its_uii(&options, &tag.memory),
            );
            let repeated = repeats.add(drawn.position as usize, tag.id.uid(), &decoded);
            clones.found.extend((!repeated.is_empty()).then_some((drawn.position, repeated)));
        }
        clones
    }

    pub fn judge(&self, lot: &Inspection<'_>, position: u32, tag: &Enrolment) -> Outcome {
        let options = match &self.options {
            Ok(options) => Options { day_of_test: tag.day, ..options.clone() },
            Err(cause) => return Outcome::inconclusive(cause.clone()),
        };
        let image = Image {
            id: Some(tag.id),
            memory: &tag.memory,
            whole: tag.whole,
            history_locked: tag.history_locked,
        };
        let repeats = self.found.get(&position).map_or(&[][..], Vec::as_slice);
        let mut outcome = match lot.is_unissued() {
            Some(true) => data_format::judge_unissued(image, &options),
            Some(false) => data_format::judge(image, &options, repeats),
            None => Outcome::inconclusive(text!(
                "the tag is blank, and nobody has said whether the lot is unissued"
            )),
        };
        outcome.rulings.extend((!repeats.is_empty()).then(|| "D22".to_owned()));
        outcome
    }
}
