//! This module checks each class's sample, counts and verdict against the truth.

use std::collections::BTreeSet;

use super::Oracle;
use super::findings::{ClassFindings, SampleFindings};
use crate::base::outcome::Verdict;
use crate::sampling::Plan;
use crate::sim::fault::Fault;

impl Oracle<'_> {
    pub(super) fn check_class(&mut self, found: &ClassFindings, plan: Plan) {
        let name = format!("class {}", found.class.name);
        self.check_sample(&name, &found.sample, plan.n);
        self.check_that_only_bad_tags_count(&name, found);
        let (nonconforming, suspect) =
            (found.counted.nonconforming.len(), found.counted.suspect.len());
        let (ac, re) = (plan.ac as usize, plan.re as usize);
        let has_clones = self.has_clones_in(found);
        let is_right = match found.verdict {
            Verdict::Fail => nonconforming >= re || has_clones,
            Verdict::Pass => nonconforming + suspect <= ac && !found.sample.members.is_empty(),
            // A tag that names no gas has no colour to judge.
            Verdict::Skipped => found.sample.members.iter().all(|&tag| !self.truth.is_good(tag)),
            Verdict::Inconclusive => {
                nonconforming < re
                    && (nonconforming + suspect > ac
                        || found.sample.members.is_empty()
                        || self.is_closed())
            }
        };
        self.require(is_right, || {
            format!("{name} is {:?} with {nonconforming} nonconforming and {suspect} suspect, and Ac {ac}", found.verdict)
        });

        let start = found.sample.start;
        self.require(start == 0 || (start >= plan.n as usize && self.truth.notes.new_samples > 0), || {
            format!("{name} leaves out the first {start} tags of the draw, and has no whole new sample")
        });
        let rests_on_this_sample = start == 0 || found.first_sample.is_some();
        if rests_on_this_sample && (found.verdict == Verdict::Pass || !self.is_closed()) {
            self.check_that_no_bad_tag_escapes(&name, found);
        }
    }

    /// Checks that a sample is an unbroken part of the draw, that it is whole unless the lot has no more
    /// tags, and that no tag was replaced without cause.
    pub(super) fn check_sample(&mut self, name: &str, sample: &SampleFindings, size: u32) {
        let tags: BTreeSet<u32> = sample.tags().collect();
        let in_the_draw = self.draw.iter().skip(sample.start).take(tags.len());
        self.require(tags == in_the_draw.copied().collect(), || {
            format!("{name} does not follow the draw")
        });
        let has_all_tags = sample.start + tags.len() == self.draw.len();
        // A rejected or closed lot gets no more tags when its reserve is used up.
        let lot = &self.truth.simulation.lot;
        let is_given_up = (self.findings.verdict == Verdict::Fail || self.is_closed())
            && sample.start + tags.len() >= lot.draw.len() + lot.reserve.len();
        let count = sample.members.len();
        self.require(
            count == size as usize || (count < size as usize && (has_all_tags || is_given_up)),
            || format!("{name} has {count} tags in place of {size}"),
        );
        for &tag in &sample.replaced {
            self.require(self.truth.is_out_of_use(tag), || {
                format!("{name} replaces tag {tag} without cause")
            });
        }
    }

    fn check_that_only_bad_tags_count(&mut self, name: &str, found: &ClassFindings) {
        let truth = self.truth;
        let end = found.sample.start + found.sample.tags().count();
        for &tag in found.each_count().flat_map(|counted| &counted.nonconforming) {
            let is_bad = truth.may_be_bad_in(&found.class, tag) || truth.has_a_lasting_typo(tag);
            self.require(is_bad, || {
                format!("{name} counts tag {tag}, which is good, as nonconforming")
            });
            let is_sampled =
                self.draw[..end].contains(&tag) || truth.delivery.has(tag, Fault::ClonedTag);
            self.require(is_sampled, || {
                format!("{name} counts tag {tag}, which is not in its sample")
            });
        }
        for &tag in found.each_count().flat_map(|counted| &counted.suspect) {
            let has_cause = truth.gives_cause_for_doubt(tag) && !truth.simulation.is_careful;
            self.require(has_cause, || format!("{name} suspects tag {tag} without cause"));
        }
    }

    fn check_that_no_bad_tag_escapes(&mut self, name: &str, found: &ClassFindings) {
        let (truth, class) = (self.truth, &found.class);
        for tag in found.sample.tags() {
            self.require(found.counted.has(tag) || !truth.has_shown_fault_in(class, tag), || {
                format!("{name} does not count tag {tag}, whose fault could be seen")
            });
        }
        for &tag in found.sample.members.iter().filter(|&&tag| !found.counted.has(tag)) {
            self.require(!truth.is_surely_bad_in(class, tag), || {
                format!("{name} passes tag {tag}, which is bad")
            });
            let missed = truth.missed_exposure(class, tag).map(|stage| &stage.name);
            self.require(missed.is_none(), || {
                format!(
                    "{name} passes tag {tag}, which has not had {}",
                    missed.cloned().unwrap_or_default()
                )
            });
        }
    }

    /// Whether the class counts a clone, and the lot has a second one to compare it with.
    fn has_clones_in(&self, found: &ClassFindings) -> bool {
        let is_a_clone = |&tag: &u32| self.truth.delivery.has(tag, Fault::ClonedTag);
        found.counted.nonconforming.iter().any(is_a_clone)
            && self.draw.iter().filter(|tag| is_a_clone(tag)).count() > 1
    }
}
