//! This module keeps a bounded selection of the checkpoints of an endurance test.

use super::Checkpoint;

/// The most checkpoints that are kept for one tag. This is enough for a chart of a test of any length.
const MAX_CHECKPOINTS: usize = 256;

/// The checkpoints of one tag's endurance test.
#[derive(Debug, Clone, Default)]
pub struct EnduranceLog {
    /// An evenly spaced selection of the checkpoints. The last one is always the latest.
    pub checkpoints: Vec<Checkpoint>,
    /// The number of checkpoints that have been added.
    added: u32,
    /// The number of times that the list has been halved.
    halvings: u32,
}

impl EnduranceLog {
    pub(super) fn add(&mut self, checkpoint: Checkpoint) {
        if !self.added.is_multiple_of(1 << self.halvings) {
            self.checkpoints.pop();
        }
        self.added += 1;
        self.checkpoints.push(checkpoint);
        if self.checkpoints.len() == MAX_CHECKPOINTS
            && self.added.is_multiple_of(1 << self.halvings)
        {
            self.checkpoints = self.checkpoints.iter().copied().skip(1).step_by(2).collect();
            self.halvings += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_endurance_run_is_thinned_evenly_and_keeps_its_latest_checkpoint() {
        let mut log = EnduranceLog::default();
        for cycles in 1..=10_001 {
            log.add(Checkpoint { cycles, ..Checkpoint::default() });
            assert_eq!(log.checkpoints.last().unwrap().cycles, cycles);
            assert!(log.checkpoints.len() <= MAX_CHECKPOINTS);
        }
        let kept: Vec<u32> = log.checkpoints.iter().map(|kept| kept.cycles).collect();
        assert_eq!(kept[..3], [64, 128, 192]);
    }
}
