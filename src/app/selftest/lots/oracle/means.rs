//! This module checks the values and the verdicts of the mean time and the mean range.

use super::Oracle;
use super::findings::MeanFindings;
use crate::base::clock::milliseconds;
use crate::base::outcome::Verdict;
use crate::base::sync::lock;
use crate::config::suite::{Mean, StandardStage};
use crate::sim::Chip;
use crate::sim::clumsy::Slip;
use crate::sim::fault::Fault;

/// A range is measured in whole millimetres, in a field that has a little noise.
const RANGE_TOLERANCE_MM: f64 = 1.5;
/// The share by which a tag's time may differ between two inspections on the same reader, because a
/// faulty line changes the pauses between requests.
const TIME_TOLERANCE: f64 = 0.2;
const MAX_GAP_MM: u32 = 100;

impl Oracle<'_> {
    pub(super) fn check_mean(&mut self, found: &MeanFindings) {
        let suite = self.truth.suite;
        let (name, stage, size) = match found.mean {
            Mean::Time => ("the mean time", StandardStage::Timing, suite.timing.mean_of.0),
            Mean::Range => ("the mean range", StandardStage::Range, suite.range.mean_of.0),
        };
        self.check_sample(name, &found.sample, size.min(self.draw.len() as u32));
        let members = &found.sample.members;
        let Some((value, verdict)) = found.result else {
            return self.require(members.is_empty() || self.is_closed(), || {
                format!("{name} has no value")
            });
        };
        let of_its_tags = average(found.values.iter().map(|&(_, value)| value));
        self.require(
            found.values.len() == members.len() && (value - of_its_tags).abs() < 0.01,
            || format!("{name} is {value}, and that of its tags' results is {of_its_tags}"),
        );
        let meets_limit = match found.mean {
            Mean::Time => value < suite.timing.limit_ms.0,
            Mean::Range => value >= suite.range.limit_mm.0.into(),
        };
        let has_a_bad_tag = members
            .iter()
            .any(|&tag| self.truth.defects_of(tag).any(|defect| defect.stage == stage));
        self.require(
            verdict == Verdict::pass_if(meets_limit) && (meets_limit || has_a_bad_tag),
            || format!("{name} is {verdict:?} at {value}"),
        );

        let (low, high) = match found.mean {
            Mean::Time => self.bounds_of_time(found),
            Mean::Range => self.bounds_of_range(members),
        };
        self.require((low..=high).contains(&value), || {
            format!("{name} is {value}, and is truly {low:.1} to {high:.1}")
        });
    }

    /// No tag is quicker than its chip. With the same reader and a sound rig, it takes as long as it did in the
    /// careful twin.
    fn bounds_of_time(&self, found: &MeanFindings) -> (f64, f64) {
        let truth = self.truth;
        let is_comparable =
            !truth.notes.has_made(Slip::ChangedRig) && !truth.notes.has_made(Slip::NoMetal);
        let careful =
            self.careful.filter(|_| is_comparable).into_iter().flat_map(|twin| &twin.means);
        let careful: Vec<_> =
            careful.filter(|twin| twin.mean == Mean::Time).flat_map(|twin| &twin.values).collect();
        let bounds = |&tag: &u32| {
            let before = careful
                .iter()
                .find(|(twin, _)| *twin == tag && !truth.delivery.has(tag, Fault::SometimesSlow));
            match before {
                Some((_, time)) if truth.simulation.history.had_a_fault => {
                    (time * (1.0 - TIME_TOLERANCE), f64::INFINITY)
                }
                Some((_, time)) => (time * (1.0 - TIME_TOLERANCE), time * (1.0 + TIME_TOLERANCE)),
                None => {
                    let chip = truth.delivery.make(tag);
                    (
                        milliseconds(chip.power_up + chip.write_time + chip.write_delay),
                        f64::INFINITY,
                    )
                }
            }
        };
        let (low, high): (Vec<f64>, Vec<f64>) = found.sample.members.iter().map(bounds).unzip();
        (average(low.into_iter()), average(high.into_iter()))
    }

    /// A range may seem shorter on a rig with a fault, or if Enter is pressed before a spacer is taken away. An
    /// early Enter may also lengthen a range that fails, but never up to the limit.
    fn bounds_of_range(&self, tags: &[u32]) -> (f64, f64) {
        let range = average(tags.iter().map(|&tag| self.true_range(tag)));
        let history = &self.truth.simulation.history;
        let has_wrong_gaps = history.had_spacers && self.truth.notes.has_made(Slip::EarlyEnter);
        let low =
            if history.had_a_fault || has_wrong_gaps { 0.0 } else { range - RANGE_TOLERANCE_MM };
        let longest_that_fails = f64::from(self.truth.suite.range.limit_mm.0) - 1.0;
        let at_least = if has_wrong_gaps { longest_that_fails } else { 0.0 };
        let high = average(tags.iter().map(|&tag| self.true_range(tag).max(at_least)));
        (low, high + RANGE_TOLERANCE_MM)
    }

    /// Returns the largest gap at which a sound antenna gives the field that the tag needs for a write.
    fn true_range(&self, tag: u32) -> f64 {
        let made = self.truth.delivery.make(tag);
        let mut chip = Chip::new(made.uid, vec![0; 4], 4);
        (chip.field_to_read, chip.field_to_write) = (made.field_to_read, made.field_to_write);
        let (field, _) = self.truth.simulation.scenario.world().antenna(0);
        let mut field = lock(&field);
        field.chips = vec![chip];
        let reached = (1..=MAX_GAP_MM).take_while(|&gap| {
            field.gap_mm = gap.into();
            field.write(0, &[0; 4]).is_ok()
        });
        reached.count() as f64
    }
}

fn average(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
