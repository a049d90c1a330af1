//! This module says which results a retest may replace (ruling D20).

use super::{Damage, Inspection, SampledTag, StageRecord};
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;

impl Inspection<'_> {
    /// Gives the reason as an error, if this tag may not take this stage again.
    pub fn can_retest(&self, at: &StageRecord<'_>, tag: &SampledTag<'_>) -> Result<(), Text> {
        let (name, position) = (&at.stage.name, tag.position);
        let damaged_at = tag.damage.map(|damage| match damage {
            Damage::Dead => {
                self.stage_of_kind(StageKind::Baseline).map_or(0, |baseline| baseline.index)
            }
            Damage::Spoilt(stage) | Damage::Broken(stage) => stage,
        });
        let state = &tag.states[at.index];
        if !at.stage.kind.judges_single_tags() {
            Err(text!("{name} judges no single tag; to change it, correct its entry", name))
        } else if let Some(other) =
            damaged_at.filter(|&other| other != at.index && at.stage.kind.needs_a_working_tag())
        {
            Err(text!(
                "tag {position} was spoilt at {stage}, so only that can be retested",
                position,
                stage = self.stages[other].stage.name
            ))
        } else if tag.is_withdrawn || !tag.takes(at) || !state.is_settled() {
            Err(text!("tag {position} has no result of {name} to retest", position, name))
        } else {
            Ok(())
        }
    }
}
