//! This module computes a plan's operating characteristic: how often it accepts a lot of a given quality.

use super::Plan;

/// Returns the probability that the plan accepts a lot that has `bad` nonconforming items. This is the
/// hypergeometric probability of at most `ac` nonconforming items in the sample.
pub fn acceptance_probability(plan: Plan, lot_size: u32, bad: u32) -> f64 {
    let good = lot_size - bad.min(lot_size);
    let samples = ln_choose(lot_size, plan.n);
    (0..=plan.ac.min(plan.n).min(bad))
        .filter(|found| plan.n - found <= good)
        .map(|found| (ln_choose(bad, found) + ln_choose(good, plan.n - found) - samples).exp())
        .sum::<f64>()
        .min(1.0)
}

/// Returns the smallest number of nonconforming items for which the lot is accepted with at most this
/// probability.
pub fn limiting_quality(plan: Plan, lot_size: u32, probability: f64) -> u32 {
    let (mut low, mut high) = (0, lot_size);
    while low < high {
        let middle = low + (high - low) / 2;
        if acceptance_probability(plan, lot_size, middle) <= probability {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}

/// Returns the natural logarithm of the binomial coefficient, `n` choose `k`.
pub(crate) fn ln_choose(n: u32, k: u32) -> f64 {
    (0..k).map(|i| (f64::from(n - i) / f64::from(i + 1)).ln()).sum()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn plan(n: u32, ac: u32) -> Plan {
        Plan { letter: 'J', n, ac, re: ac + 1 }
    }

    #[rstest]
    #[case::by_hand(plan(2, 0), 5, 2, 0.3)]
    #[case::whole_lot_sampled(plan(10, 0), 10, 1, 0.0)]
    #[case::nothing_bad(plan(80, 0), 1200, 0, 1.0)]
    #[case::binomial_in_a_huge_lot(plan(52, 3), 100_000_000, 6_000_000, 0.619_594)]
    fn probabilities(#[case] plan: Plan, #[case] lot: u32, #[case] bad: u32, #[case] chance: f64) {
        assert!((acceptance_probability(plan, lot, bad) - chance).abs() < 1e-6);
    }

    #[test]
    fn finds_the_limiting_quality() {
        assert_eq!(limiting_quality(plan(2, 0), 5, 0.11), 3);
    }
}
