//! How a lot's sample was drawn (ISO/IEC 17025 7.8.5).

use super::{Cell, Writer};
use crate::base::text::{Text, text};
use crate::rules::inspection::Inspection;

impl Writer<'_> {
    pub(super) fn sampling(&mut self, inspection: &Inspection<'_>) {
        let (lot, record, lab) = (inspection.lot, inspection.record, self.lab());
        let (count, size, seed) = (self.view.drawn.len(), lot.size, record.setup.seed);
        let sampling = match &lot.manifest {
            Some(list) => text!(
                "Single sampling. {count} of the {size} tags in the packing list {file} were drawn at random, with seed {seed}.",
                count,
                size,
                file = &list.file,
                seed
            ),
            None => text!(
                "Single sampling. {count} of {size} positions in the delivery were drawn at random, with seed {seed}.",
                count,
                size,
                seed
            ),
        };
        let submission =
            if lot.resubmitted { text!("resubmitted") } else { text!("first submission") };
        let earlier = lot.earlier_draws.iter().map(|run| text!("drawn before in run {run}", run));
        let job = &record.particulars;
        self.section(text!("Sampling"));
        self.facts(
            &[
                (
                    text!("Sampled by"),
                    Cell::stated(job.sampled_by.as_ref().or(lab.operator.as_ref())),
                ),
                (
                    text!("Place of sampling"),
                    Cell::stated(job.sampling_place.as_ref().or(lab.place.as_ref())),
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
