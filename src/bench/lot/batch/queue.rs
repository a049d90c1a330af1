//! This module keeps the tags of a batch that are still to be put on a reader. All benches share one
//! queue.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use crate::base::tag::TagId;
use crate::bench::lot::StepEnd;

#[derive(Debug, Default)]
pub struct TagQueue {
    waiting: VecDeque<u32>,
    /// The waiting tags that a prompt on some bench is suggesting now. They are not in `waiting`.
    suggested: BTreeSet<u32>,
    /// The tags that did not pass on a tray or on the spacer, and must be tested alone on the antenna.
    pub alone: BTreeSet<u32>,
    /// The tags that were not detected on their tray. They are asked for alone, unless they are detected
    /// on another tray.
    pub missing: BTreeSet<u32>,
    /// The tags that were identified only by the order in which they came, and left the reader without
    /// being enrolled.
    pub unenrolled: HashMap<TagId, u32>,
    /// The tags from outside the sample that the operator has already been warned about.
    pub not_in_sample: HashSet<TagId>,
    /// Whether a tag's test reached no verdict, so that this batch cannot finish its stage.
    pub has_untested_tag: bool,
    /// How the step ends, if the batch must stop early. It stops on every bench.
    pub(in crate::bench::lot) step_end: Option<StepEnd>,
}

impl TagQueue {
    pub fn from_tags(tags: &[u32]) -> Self {
        Self { waiting: tags.iter().copied().collect(), ..Self::default() }
    }

    /// Marks the first suitable tags as suggested, up to `max_tags`, and returns them.
    pub fn suggest(
        &mut self,
        max_tags: usize,
        is_suitable: impl Fn(&Self, u32) -> bool,
    ) -> Vec<u32> {
        let suitable = self.waiting.iter().copied().filter(|&position| is_suitable(self, position));
        let chosen: Vec<u32> =
            suitable.take(if self.step_end.is_none() { max_tags } else { 0 }).collect();
        for &position in &chosen {
            self.claim(position);
            self.suggested.insert(position);
        }
        chosen
    }

    /// Returns a tag that another bench has suggested. The operator may put it on any bench.
    pub fn suggested_elsewhere(&self) -> Option<u32> {
        self.suggested.first().copied().filter(|_| self.step_end.is_none())
    }

    pub fn is_suggested(&self, position: u32) -> bool {
        self.step_end.is_none() && self.suggested.contains(&position)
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

    /// Puts the tag at the end of the queue, to be tested alone.
    pub fn queue_alone(&mut self, position: u32) {
        self.alone.insert(position);
        self.waiting.push_back(position);
    }

    /// Returns all the tags that are still to be tested, the suggested ones first.
    pub fn remaining(&self) -> impl Iterator<Item = u32> {
        self.suggested.iter().chain(&self.waiting).copied()
    }

    pub fn contains(&self, position: u32) -> bool {
        self.remaining().any(|queued| queued == position)
    }

    /// Takes the tag out of the queue. Returns false if it was not in the queue.
    pub fn claim(&mut self, position: u32) -> bool {
        self.suggested.remove(&position) || {
            let queued = self.waiting.iter().position(|&waiting| waiting == position);
            queued.and_then(|index| self.waiting.remove(index)).is_some()
        }
    }
}
