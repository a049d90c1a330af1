//! This module writes how a lot's sample was drawn (ISO/IEC 17025 7.8.5).

use super::{Cell, DocumentWriter};
use crate::base::text::{Text, text};
use crate::base::wording::count_tags;
use crate::rules::earlier_draws;
use crate::rules::inspection::Inspection;

impl DocumentWriter<'_> {
    pub(super) fn write_sampling(&mut self, inspection: &Inspection<'_>) {
        let (lot, record, lab) = (inspection.lot, inspection.record, self.lab());
        let (count, size, seed) = (lot.draw.len(), lot.size, record.setup.seed);
        let mut sampling = match &lot.manifest {
            Some(list) => text!(
                "Single sampling. A sample of {count} was drawn at random, with seed {seed}, from the {size} tags in the packing list {file}.",
                count,
                size,
                file = &list.file,
                seed
            ),
            None => text!(
                "Single sampling. A sample of {count} was drawn at random, with seed {seed}, from positions 1 to {size} in the delivery.",
                count,
                size,
                seed
            ),
        };
        if let later @ 1.. = self.view.drawn.len().saturating_sub(count) {
            sampling = text!(
                "{sampling} The same random order later gave {tags} more, as replacements or as a new sample.",
                sampling,
                tags = count_tags(later)
            );
        }
        let earlier = earlier_draws::runs(record);
        let submission = match (lot.resubmitted, earlier.is_empty()) {
            (true, _) => text!("resubmitted"),
            (false, true) => text!("first submission"),
            (false, false) => text!("not stated to be resubmitted"),
        };
        let earlier = earlier.into_iter().map(|run| text!("drawn before in run {run}", run));
        let job_details = &record.job_details;
        self.section(text!("Sampling"));
        self.facts(
            &[
                (
                    text!("Sampled by"),
                    Cell::or_missing(job_details.sampled_by.as_ref().or(lab.operator.as_ref())),
                ),
                (
                    text!("Place of sampling"),
                    Cell::or_missing(job_details.sampling_place.as_ref().or(lab.place.as_ref())),
                ),
            ],
            &[
                (text!("Draw"), Cell::plain(sampling)),
                (
                    text!("Submission"),
                    Cell::plain(Text::list([submission].into_iter().chain(earlier))),
                ),
            ],
        );
    }
}
