//! This module uses the ranges of earlier tags to choose the next gap to try.
//!
//! A bad guess only costs an extra change of spacer. It never gives a wrong range, because the range comes
//! from the trials alone.

use std::collections::BTreeMap;

use super::search::{Reach, Trials};

/// The spread is calculated as if one more tag were this far from the mean. This stops the first few tags
/// from making it too narrow.
const ASSUMED_SPREAD_MM: f64 = 5.0;
/// The likelihood that every range has at least, where the most likely range has 1. With it, an unusual tag
/// is still found in a few steps.
const MIN_LIKELIHOOD: f64 = 0.0005;

/// What the range searches of earlier tags found.
#[derive(Debug, Default)]
pub struct RangeHistory {
    /// The write range of each tag, in millimetres.
    ranges: Vec<f64>,
    /// For each distance beyond a tag's write range, in millimetres: how often the tag was silent, and how
    /// often it could be read.
    beyond: BTreeMap<u32, [u32; 2]>,
}

impl RangeHistory {
    pub fn from_ranges(ranges: Vec<f64>) -> Self {
        Self { ranges, beyond: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, range: u32, trials: &Trials) {
        self.ranges.push(range.into());
        for (gap, &reach) in trials.range(range + 1..) {
            self.beyond.entry(gap - range).or_default()[usize::from(reach != Reach::Nothing)] += 1;
        }
    }

    /// Returns the next gap to try, when the tag's range is at least `works` and less than `fails`. The gap
    /// divides the possible ranges into two parts that are about equally likely.
    pub(super) fn next_gap(
        &self,
        (works, fails): (u32, u32),
        trials: &Trials,
        last: Reach,
        limit: u32,
    ) -> u32 {
        let (centre, spread) = self.centre_and_spread(limit);
        let likelihood = |range: u32| {
            let usual = (1.0 + ((f64::from(range) - centre) / spread).powi(2) / 5.0).powi(-3);
            let fits =
                trials.range(fails..).map(|(gap, &reach)| self.probability_of(reach, gap - range));
            (usual + MIN_LIKELIHOOD) * fits.product::<f64>()
        };
        let mut total = 0.0;
        let cumulative: Vec<(u32, f64)> = (works..fails)
            .map(|range| {
                total += likelihood(range);
                (range + 1, total)
            })
            .collect();
        // A search must end with a pass that follows a failure. So after a failure, prefer a slightly
        // larger gap.
        let share = if last == Reach::Writes { 0.5 } else { 0.6 };
        let distance_from_share = |sum: f64| (sum - share * total).abs();
        let untried = cumulative.into_iter().filter(|&(gap, _)| gap < fails);
        untried
            .min_by(|one, other| {
                distance_from_share(one.1).total_cmp(&distance_from_share(other.1))
            })
            .map_or(works + 1, |(gap, _)| gap)
    }

    /// Returns the mean and the spread of the earlier ranges. If there are none, it guesses them from the
    /// limit.
    fn centre_and_spread(&self, limit: u32) -> (f64, f64) {
        if self.ranges.is_empty() {
            return (1.5 * f64::from(limit), 0.5 * f64::from(limit));
        }
        let count = self.ranges.len() as f64;
        let centre = self.ranges.iter().sum::<f64>() / count;
        let squares: f64 = self.ranges.iter().map(|range| (range - centre).powi(2)).sum();
        (centre, ((squares + ASSUMED_SPREAD_MM.powi(2)) / (count + 1.0)).sqrt())
    }

    /// Returns the probability of this result at `beyond` millimetres past a tag's write range. Tags can be
    /// read a few millimetres further than they can be written, so a tag that can still be read is near its
    /// write range.
    fn probability_of(&self, reach: Reach, beyond: u32) -> f64 {
        let read_further: u32 = self.beyond.range(beyond..).map(|(_, [_, read])| read).sum();
        let silent_nearer: u32 = self.beyond.range(..=beyond).map(|(_, [silent, _])| silent).sum();
        let reads =
            (f64::from(read_further) + 0.1) / (f64::from(read_further + silent_nearer) + 0.2);
        if reach == Reach::Nothing { 1.0 - reads } else { reads }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::a_similar_tag(0..84, &[], 35..=36)]
    #[case::a_tag_that_still_reads(0..38, &[(38, Reach::Reads)], 35..=37)]
    #[case::a_silent_tag(0..38, &[(38, Reach::Nothing)], 30..=34)]
    #[case::an_unusual_tag(55..84, &[], 58..=72)]
    #[case::only_one_gap_left(9..11, &[(11, Reach::Reads)], 10..=10)]
    fn the_next_gap_follows_earlier_tags_with_a_range_near_35_mm(
        #[case] possible: std::ops::Range<u32>,
        #[case] trials: &[(u32, Reach)],
        #[case] expected: std::ops::RangeInclusive<u32>,
    ) {
        let mut history = RangeHistory::default();
        for range in [33, 35, 35, 36, 34, 37] {
            history.add(range, &[(range + 3, Reach::Reads), (range + 4, Reach::Nothing)].into());
        }
        let gap = history.next_gap(
            (possible.start, possible.end),
            &trials.iter().copied().collect(),
            Reach::Writes,
            20,
        );
        assert!(expected.contains(&gap), "{gap}");
    }
}
