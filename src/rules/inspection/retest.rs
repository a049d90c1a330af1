//! This module says which results a retest may replace (ruling D20).

use super::{Damage, Inspection, SampledTag, StageRecord, TagState};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;

impl Inspection<'_> {
    /// Checks that this tag may take this stage again. The error says why it may not.
    pub fn can_retest(
        &self,
        stage_record: &StageRecord<'_>,
        tag: &SampledTag<'_>,
    ) -> Result<(), Text> {
        let (name, position) = (&stage_record.stage.name, tag.position);
        let damaged_at = tag.damage.map(|damage| match damage {
            Damage::DeadOnReceipt => {
                self.stage_of_kind(StageKind::Baseline).map_or(0, |baseline| baseline.index)
            }
            Damage::FailedStage(stage) | Damage::LabError(stage) => stage,
        });
        let state = &tag.states[stage_record.index];
        let has_passed =
            matches!(state, TagState::Read(reading) if reading.outcome.verdict == Verdict::Pass);
        if !stage_record.stage.kind.judges_single_tags() {
            Err(text!(
                "{name} does not judge individual tags; to change its result, correct its entry",
                name
            ))
        } else if let Some(other) = damaged_at.filter(|&other| {
            // A pass can always be doubted. The damaged tag is then replaced.
            !has_passed
                && other != stage_record.index
                && stage_record.stage.kind.needs_a_working_tag()
        }) {
            Err(text!(
                "tag {position} was damaged at {stage}, so only that stage can be retested",
                position,
                stage = self.stages[other].stage.name
            ))
        } else if tag.is_withdrawn || !tag.is_needed_at(stage_record) || !state.is_settled() {
            Err(text!("tag {position} has no result of {name} to retest", position, name))
        } else {
            Ok(())
        }
    }
}
