//! This module chooses at random which items of a lot are in the sample.

use std::collections::HashMap;

use crate::base::random::Random;

/// Returns `count` different indices below `lot_size`, in the order in which they are drawn.
///
/// These are the first steps of a Fisher-Yates shuffle, so a longer draw from the same seed begins with the
/// shorter one.
pub fn draw(lot_size: u32, count: u32, seed: u64) -> Vec<u32> {
    let mut random = Random::new(seed);
    let mut displaced = HashMap::new();
    (0..count.min(lot_size))
        .map(|step| {
            let pick = step + random.below(u64::from(lot_size - step)) as u32;
            let at_step = displaced.get(&step).copied().unwrap_or(step);
            displaced.insert(pick, at_step).unwrap_or(pick)
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_lot_is_drawn_once_each() {
        let mut drawn = draw(500, 600, 3);
        drawn.sort();
        assert_eq!(drawn, (0..500).collect::<Vec<_>>());
    }

    #[test]
    fn every_item_is_as_likely_as_any_other() {
        let mut hits = [0; 20];
        for index in (0..4000).flat_map(|seed| draw(20, 5, seed)) {
            hits[index as usize] += 1;
        }
        assert!(hits.iter().all(|count| (900..1100).contains(count)), "{hits:?}");
    }

    /// Reports cite the seed, so the draw for a seed must never change.
    #[test]
    fn a_seed_gives_the_same_draw_in_every_release() {
        assert_eq!(draw(1200, 5, 7), [87, 430, 374, 90, 586]);
    }
}
