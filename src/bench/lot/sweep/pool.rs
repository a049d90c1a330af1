//! The tags of a sweep that have yet to be put on a reader. All benches take from the one pool.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use crate::base::tag::TagId;
use crate::bench::lot::Ended;

#[derive(Debug, Default)]
pub struct Pool {
    waiting: VecDeque<u32>,
    /// Waiting too, and named to some bench's operator as the next.
    suggested: BTreeSet<u32>,
    /// Those that did not pass on a tray or on the spacer, and must lie alone on the antenna.
    pub alone: BTreeSet<u32>,
    /// Those that their tray did not show. They are asked for alone, unless another tray does.
    pub missing: BTreeSet<u32>,
    /// Tags that were known only by their turn, and left the reader without being enrolled.
    pub unenrolled: HashMap<TagId, u32>,
    /// Those that have been named already.
    pub strangers: HashSet<TagId>,
    /// Whether some tag was tested with no finding, so that the sweep cannot finish its stage.
    pub has_set_aside: bool,
    /// Set when the sweep is to end early, on every bench.
    pub(in crate::bench::lot) ended: Option<Ended>,
}

impl Pool {
    pub fn from_tags(tags: &[u32]) -> Self {
        Self { waiting: tags.iter().copied().collect(), ..Self::default() }
    }

    /// The first so many that suit.
    pub fn suggest(&mut self, most: usize, suits: impl Fn(&Self, u32) -> bool) -> Vec<u32> {
        let suitable = self.waiting.iter().copied().filter(|&position| suits(self, position));
        let chosen: Vec<u32> = suitable.take(if self.ended.is_none() { most } else { 0 }).collect();
        for &position in &chosen {
            self.claim(position);
            self.suggested.insert(position);
        }
        chosen
    }

    /// One that has been named at another bench. It may turn up at any.
    pub fn suggested_elsewhere(&self) -> Option<u32> {
        self.suggested.first().copied().filter(|_| self.ended.is_none())
    }

    pub fn is_suggested(&self, position: u32) -> bool {
        self.ended.is_none() && self.suggested.contains(&position)
    }

    pub fn withdraw_suggestion(&mut self, positions: &[u32]) {
        for &position in positions.iter().rev() {
            if self.suggested.remove(&position) {
                self.put_back(position);
            }
        }
    }

    pub fn put_back(&mut self, position: u32) {
        self.waiting.push_front(position);
    }

    pub fn keep_for_alone(&mut self, position: u32) {
        self.alone.insert(position);
        self.waiting.push_back(position);
    }

    pub fn left(&self) -> impl Iterator<Item = u32> {
        self.suggested.iter().chain(&self.waiting).copied()
    }

    pub fn holds(&self, position: u32) -> bool {
        self.left().any(|left| left == position)
    }

    /// Takes the tag out of the pool. False if it is not waiting.
    pub fn claim(&mut self, position: u32) -> bool {
        self.suggested.remove(&position) || {
            let queued = self.waiting.iter().position(|&waiting| waiting == position);
            queued.and_then(|index| self.waiting.remove(index)).is_some()
        }
    }
}
