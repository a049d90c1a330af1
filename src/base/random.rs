//! This module generates random numbers from a seed, with SplitMix64.
//!
//! The algorithm is implemented here because a draw must be reproducible from its seed in every later
//! release, and by an auditor in any programming language.

#[derive(Debug, Clone)]
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// Derives an independent generator from the seed, for one purpose and one item.
    pub fn stream(seed: u64, purpose: &str, item: u64) -> Self {
        let parts = purpose.bytes().map(u64::from).chain([item]);
        Self(parts.fold(seed, |state, part| Self(state).next() ^ part))
    }

    /// Returns an unpredictable seed of at most nine digits, which is short enough to read aloud.
    pub fn fresh_seed() -> u64 {
        use std::hash::BuildHasher;
        std::hash::RandomState::new().hash_one(std::process::id()) % 1_000_000_000
    }

    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut mixed = self.0;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    /// Returns a uniformly distributed number in `0..bound`, without modulo bias.
    pub fn below(&mut self, bound: u64) -> u64 {
        let unbiased_limit = u64::MAX - u64::MAX % bound;
        loop {
            let candidate = self.next();
            if candidate < unbiased_limit {
                return candidate % bound;
            }
        }
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Returns a number from a bell-shaped distribution around `centre`, at most `max_deviation` from it.
    pub fn around(&mut self, centre: f64, max_deviation: f64) -> f64 {
        centre + (0..3).map(|_| self.between(-max_deviation, max_deviation)).sum::<f64>() / 3.0
    }

    /// Returns `true` with the given probability, which is from 0 to 1.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_is_splitmix64() {
        let mut random = super::Random::new(0);
        assert_eq!([random.next(), random.next()], [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4]);
    }
}
