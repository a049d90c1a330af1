//! What earlier tags reached, and so which gap is best tried next. A poor guess costs a change of
//! spacer, and never a wrong value: that rests on trials alone.

use std::collections::BTreeMap;

use super::search::{Reach, Trials};

/// Taken as one more tag's distance from the mean, so that the first few cannot narrow it too far.
const ASSUMED_SPREAD_MM: f64 = 5.0;
/// Of any range at all, beside the likeliest, so that an odd tag is still found in few steps.
const LEAST_LIKELIHOOD: f64 = 0.0005;

#[derive(Debug, Default)]
pub struct Experience {
    ranges: Vec<f64>,
    /// By millimetres beyond its write range: how often a tag was silent, and how often it read.
    beyond: BTreeMap<u32, [u32; 2]>,
}

impl Experience {
    pub fn from_ranges(ranges: Vec<f64>) -> Self {
        Self { ranges, beyond: BTreeMap::new() }
    }

    pub(super) fn add(&mut self, range: u32, trials: &Trials) {
        self.ranges.push(range.into());
        for (gap, &reach) in trials.range(range + 1..) {
            self.beyond.entry(gap - range).or_default()[usize::from(reach != Reach::Nothing)] += 1;
        }
    }

    /// The gap that about halves the likelihood of the ranges from `works` up to `fails`.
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
                trials.range(fails..).map(|(gap, &reach)| self.chance_of(reach, gap - range));
            (usual + LEAST_LIKELIHOOD) * fits.product::<f64>()
        };
        let mut total = 0.0;
        let below: Vec<(u32, f64)> = (works..fails)
            .map(|range| {
                total += likelihood(range);
                (range + 1, total)
            })
            .collect();
        // A search must end on a pass that follows a failure, so it comes down from above.
        let share = if last == Reach::Writes { 0.5 } else { 0.6 };
        let miss = |sum: f64| (sum - share * total).abs();
        let untried = below.into_iter().filter(|&(gap, _)| gap < fails);
        untried
            .min_by(|one, other| miss(one.1).total_cmp(&miss(other.1)))
            .map_or(works + 1, |(gap, _)| gap)
    }

    fn centre_and_spread(&self, limit: u32) -> (f64, f64) {
        if self.ranges.is_empty() {
            return (1.5 * f64::from(limit), 0.5 * f64::from(limit));
        }
        let count = self.ranges.len() as f64;
        let centre = self.ranges.iter().sum::<f64>() / count;
        let squares: f64 = self.ranges.iter().map(|range| (range - centre).powi(2)).sum();
        (centre, ((squares + ASSUMED_SPREAD_MM.powi(2)) / (count + 1.0)).sqrt())
    }

    /// Tags read a few millimetres further than they write, so one that still reads is near its range.
    fn chance_of(&self, reach: Reach, beyond: u32) -> f64 {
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
    #[case::a_like_tag(0..84, &[], 35..=36)]
    #[case::one_that_still_reads(0..38, &[(38, Reach::Reads)], 35..=37)]
    #[case::one_that_does_not(0..38, &[(38, Reach::Nothing)], 30..=34)]
    #[case::an_odd_one(55..84, &[], 58..=72)]
    #[case::no_choice(9..11, &[(11, Reach::Reads)], 10..=10)]
    fn after_tags_that_wrote_to_about_35_mm_and_read_3_further(
        #[case] open: std::ops::Range<u32>,
        #[case] trials: &[(u32, Reach)],
        #[case] expected: std::ops::RangeInclusive<u32>,
    ) {
        let mut experience = Experience::default();
        for range in [33, 35, 35, 36, 34, 37] {
            experience.add(range, &[(range + 3, Reach::Reads), (range + 4, Reach::Nothing)].into());
        }
        let gap = experience.next_gap(
            (open.start, open.end),
            &trials.iter().copied().collect(),
            Reach::Writes,
            20,
        );
        assert!(expected.contains(&gap), "{gap}");
    }
}
