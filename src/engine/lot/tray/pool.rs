//! The tags of a pass that have yet to be put on a reader. All benches take from the one pool.

use std::collections::{BTreeSet, VecDeque};

use crate::engine::lot::Ended;

#[derive(Debug, Default)]
pub struct Pool {
    waiting: VecDeque<u32>,
    /// Waiting too, and named to some bench's operator as the next.
    suggested: BTreeSet<u32>,
    /// Whether some tag was tested with no finding, so that the pass cannot finish its stage.
    pub has_set_aside: bool,
    /// Set when the pass is to end early, on every bench.
    pub(in crate::engine::lot) ended: Option<Ended>,
}

impl Pool {
    pub fn of(tags: &[u32]) -> Self {
        Self { waiting: tags.iter().copied().collect(), ..Self::default() }
    }

    /// With `shared`, the last tags are suggested at every bench, since they may turn up at any.
    pub fn suggest(&mut self, shared: bool) -> Option<u32> {
        let named_elsewhere = self.suggested.first().copied().filter(|_| shared);
        let next = self.ended.is_none().then(|| self.waiting.pop_front().or(named_elsewhere))??;
        self.suggested.insert(next);
        Some(next)
    }

    pub fn is_suggested(&self, position: u32) -> bool {
        self.ended.is_none() && self.suggested.contains(&position)
    }

    pub fn withdraw_suggestion(&mut self, position: u32) {
        if self.suggested.remove(&position) {
            self.put_back(position);
        }
    }

    pub fn put_back(&mut self, position: u32) {
        self.waiting.push_front(position);
    }

    pub fn left(&self) -> impl Iterator<Item = u32> {
        self.suggested.iter().chain(&self.waiting).copied()
    }

    /// Takes the tag out of the pool. False if it is not waiting.
    pub fn claim(&mut self, position: u32) -> bool {
        let queued = self.waiting.iter().position(|&waiting| waiting == position);
        queued.and_then(|index| self.waiting.remove(index)).is_some()
            || self.suggested.remove(&position)
    }
}
