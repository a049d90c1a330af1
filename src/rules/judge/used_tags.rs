//! This module finds the tags that the tests have stressed or used up. They must not go on cylinders.

use std::collections::BTreeSet;

use crate::base::check::Subject;
use crate::config::suite::StageKind;
use crate::rules::inspection::Inspection;

/// The positions of the tags that are no longer as they were delivered. A tag can be in several sets.
#[derive(Default)]
pub struct UsedTags {
    /// The tags that were sent to any exposure, whether or not it counted.
    pub stressed: BTreeSet<u32>,
    /// The tags that began the endurance test.
    pub worn_out: BTreeSet<u32>,
    /// The tags in which the lock test locked a block.
    pub locked: BTreeSet<u32>,
}

impl UsedTags {
    pub fn find(lot: &Inspection<'_>) -> Self {
        let mut used = Self::default();
        for stage_record in &lot.stages {
            let log = stage_record.log;
            let was_judged = |position: &u32| {
                log.readings_of(*position).iter().any(|reading| reading.outcome.verdict.is_judged())
            };
            let drawn = lot.evidence.drawn.iter().map(|tag| tag.position);
            match stage_record.stage.kind {
                StageKind::Exposure => {
                    used.stressed.extend(log.rounds.iter().flat_map(|round| &round.tags))
                }
                StageKind::Endurance => used.worn_out.extend(drawn.filter(|position| {
                    was_judged(position)
                        || lot.record.last_checkpoint(Subject::Position(*position)).is_some()
                })),
                StageKind::Lock => used.locked.extend(drawn.filter(was_judged)),
                _ => {}
            }
        }
        used.stressed.retain(|position| !lot.evidence.not_delivered.contains_key(position));
        used
    }
}
