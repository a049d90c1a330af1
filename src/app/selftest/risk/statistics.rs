//! This module has the binomial distribution, for the exact test of a measured risk.

use crate::sampling::ln_choose;

/// Returns the probability of exactly `hits` in `tries`, if each try hits with this chance.
pub fn binomial(tries: u32, hits: u32, chance: f64) -> f64 {
    // Logarithms keep thousands of tries from overflowing. An event that need not happen has the factor 1.
    let ln_power =
        |base: f64, times: u32| if times == 0 { 0.0 } else { f64::from(times) * base.ln() };
    (ln_choose(tries, hits) + ln_power(chance, hits) + ln_power(1.0 - chance, tries - hits)).exp()
}

/// Returns the probability of `hits` or more.
pub fn at_least(tries: u32, hits: u32, chance: f64) -> f64 {
    (hits..=tries).map(|hits| binomial(tries, hits, chance)).sum::<f64>().min(1.0)
}

/// Returns Wilson's 95 % confidence interval for the chance of a hit.
pub fn confidence_interval(tries: u32, hits: u32) -> [f64; 2] {
    const Z: f64 = 1.96;
    let (tries, hits) = (f64::from(tries), f64::from(hits));
    let spread = Z * (hits * (tries - hits) / tries + Z * Z / 4.0).sqrt();
    [-spread, spread].map(|side| (hits + Z * Z / 2.0 + side) / (tries + Z * Z))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::eight_heads_in_ten(10, 8, 0.5, 56.0 / 1024.0)]
    #[case::a_six_in_two_throws(2, 1, 1.0 / 6.0, 11.0 / 36.0)]
    #[case::certain(5, 5, 1.0, 1.0)]
    #[case::impossible(5, 1, 0.0, 0.0)]
    #[case::half_of_many(2001, 1001, 0.5, 0.5)]
    fn tails(#[case] tries: u32, #[case] hits: u32, #[case] chance: f64, #[case] expected: f64) {
        assert!((at_least(tries, hits, chance) - expected).abs() < 1e-9);
    }

    /// The example is from Newcombe, Statistics in Medicine 17 (1998), page 857.
    #[test]
    fn a_published_interval() {
        let [low, high] = confidence_interval(263, 81);
        assert!((low - 0.2553).abs() < 1e-4 && (high - 0.3662).abs() < 1e-4);
    }
}
