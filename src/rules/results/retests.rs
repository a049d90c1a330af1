//! Each retest, with the result before it and the result after (ruling D20).

use super::clones::Clones;
use super::tag_results::found;
use crate::base::outcome::{Outcome, Verdict};
use crate::config::suite::Stage;
use crate::journal::{Logged, Reasoned};
use crate::rules::inspection::{Inspection, Span};

pub struct Retest<'a> {
    pub stage: &'a Stage,
    pub position: u32,
    pub why: &'a Logged<Reasoned>,
    pub before: Option<Outcome>,
    /// `None` until it has been made.
    pub after: Option<Outcome>,
}

impl Retest<'_> {
    pub fn overturns_a_failure(&self) -> bool {
        let [before, after] =
            [&self.before, &self.after].map(|outcome| outcome.as_ref().map(|found| found.verdict));
        before == Some(Verdict::Fail) && matches!(after, Some(Verdict::Pass | Verdict::Skipped))
    }
}

/// In the order in which they were ordered.
pub fn find_retests<'a>(lot: &Inspection<'a>) -> Vec<Retest<'a>> {
    let mut retests = Vec::new();
    let clones = std::cell::LazyCell::new(|| Clones::among(lot));
    for at in &lot.stages {
        for tag in at.log.retests.keys().filter_map(|&position| lot.tag(position)) {
            let (stage, position) = (at.stage, tag.position);
            let attempts = lot.attempts(at, position);
            let outcome = |attempt: &Span| {
                found(lot, at, position, &lot.state_in(at, tag, attempt.clone()), &clones)
            };
            for why in at.log.retests_of(position) {
                let (earlier, later) = attempts
                    .split_at(attempts.partition_point(|attempt| attempt.start < why.order));
                let (before, after) =
                    (earlier.iter().rev().find_map(outcome), later.first().and_then(outcome));
                retests.push(Retest { stage, position, why, before, after });
            }
        }
    }
    retests.sort_by_key(|retest| retest.why.order);
    retests
}
