//! This module chooses the new sample of an undecided class (ruling D24).

use super::{Inspection, SampledTag};
use crate::base::text::{Text, text};
use crate::config::suite::Class;
use crate::rules::earlier_draws;

/// The tags on which an undecided class would be decided.
#[derive(Debug, Clone, PartialEq)]
pub struct NewSample {
    pub class: String,
    /// The position of the last tag of the first sample.
    pub after: u32,
    /// The positions of the new tags, as far as they have been drawn.
    pub tags: Vec<u32>,
}

/// The reason why an undecided class cannot have a new sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoNewSample {
    AlreadyHadOne,
    /// An earlier run drew from the same lot, which counts as its first sample (ruling D27).
    UsedByAnEarlierDraw,
    LotTooSmall,
}

impl NoNewSample {
    pub fn describe(self) -> Text {
        match self {
            Self::AlreadyHadOne => text!("it has already had its one new sample"),
            Self::UsedByAnEarlierDraw => {
                text!("an earlier draw from this lot has used up its one new sample")
            }
            Self::LotTooSmall => text!("the lot has too few tags for a new sample"),
        }
    }
}

impl Inspection<'_> {
    /// Returns the new sample that the class would get: a whole sample, the next in the draw.
    pub fn new_sample_for(&self, class: &Class) -> Result<NewSample, NoNewSample> {
        let mut samples = self.suite.classes.iter().zip(&self.samples);
        let (_, sample) =
            samples.find(|(other, _)| other.name == class.name).ok_or(NoNewSample::LotTooSmall)?;
        if sample.start > 0 {
            return Err(NoNewSample::AlreadyHadOne);
        }
        if earlier_draws::new_sample_is_used_up(self.record) {
            return Err(NoNewSample::UsedByAnEarlierDraw);
        }
        // A replacement that has not begun the class's stages can be in the new sample instead.
        let has_begun = |tag: &SampledTag<'_>| {
            self.suite.stages_of(class).any(|(index, stage)| {
                let state = &tag.states[index];
                state.round().is_some() || (state.is_settled() && self.applies(stage, tag.position))
            })
        };
        let size = sample.size as usize;
        let used =
            sample.members.iter().filter(|&&index| index < size || has_begun(&self.tags[index]));
        let last = *used.chain(&sample.replaced).max().ok_or(NoNewSample::LotTooSmall)?;

        let is_usable =
            |position: &u32| self.tag(*position).is_none_or(|tag| self.stays_in(class, tag));
        let tags: Vec<u32> =
            self.draw().into_iter().skip(last + 1).filter(is_usable).take(size).collect();
        let not_drawn_yet = (self.lot.size as usize).saturating_sub(self.evidence.drawn.len());
        if tags.len() + not_drawn_yet < size {
            return Err(NoNewSample::LotTooSmall);
        }
        Ok(NewSample { class: class.name.clone(), after: self.tags[last].position, tags })
    }
}
