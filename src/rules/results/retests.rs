//! This module lists each retest, with the results before and after it (ruling D20).

use super::clones::Clones;
use super::tag_results::valid_outcome;
use crate::base::outcome::{Outcome, Verdict};
use crate::config::suite::Stage;
use crate::journal::{Justification, Logged};
use crate::rules::inspection::{EventRange, Inspection};

/// One retest of one tag at one stage.
pub struct Retest<'a> {
    pub stage: &'a Stage,
    pub position: u32,
    /// The request for the retest, with its reason and its author.
    pub request: &'a Logged<Justification>,
    pub before: Option<Outcome>,
    /// The outcome of the retest. It is `None` until the retest has been made.
    pub after: Option<Outcome>,
}

impl Retest<'_> {
    pub fn overturns_a_failure(&self) -> bool {
        let [before, after] = [&self.before, &self.after]
            .map(|outcome| outcome.as_ref().map(|outcome| outcome.verdict));
        before == Some(Verdict::Fail) && matches!(after, Some(Verdict::Pass | Verdict::Skipped))
    }
}

/// Returns all retests, in the order in which they were requested.
pub fn find_retests<'a>(inspection: &Inspection<'a>) -> Vec<Retest<'a>> {
    let mut retests = Vec::new();
    let clones = std::cell::LazyCell::new(|| Clones::find(inspection));
    for stage_record in &inspection.stages {
        for tag in stage_record.log.retests.keys().filter_map(|&position| inspection.tag(position))
        {
            let (stage, position) = (stage_record.stage, tag.position);
            let attempts = inspection.attempts(stage_record, position);
            let outcome = |attempt: &EventRange| {
                valid_outcome(
                    inspection,
                    stage_record,
                    position,
                    &inspection.state_in(stage_record, tag, attempt.clone()),
                    &clones,
                )
            };
            for request in stage_record.log.retests_of(position) {
                let (earlier, later) = attempts
                    .split_at(attempts.partition_point(|attempt| attempt.start < request.order));
                let (before, after) =
                    (earlier.iter().rev().find_map(outcome), later.first().and_then(outcome));
                retests.push(Retest { stage, position, request, before, after });
            }
        }
    }
    retests.sort_by_key(|retest| retest.request.order);
    retests
}
