//! This module finds the failures that a correction would overturn (ruling D20).

use super::judge;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::Record;

/// Describes each failure in `before` that is not a failure in `after`, with both results.
pub fn overturned_by(before: &Record, after: &Record) -> Vec<Text> {
    let (before, after) = (judge(before).results, judge(after).results);
    let describe = |failure: &CheckResult| {
        let now = after.get(&failure.id, failure.subject).map(|result| &result.outcome);
        if now.is_some_and(|now| now.verdict == Verdict::Fail) {
            return None;
        }
        let mut item = Text::label(&failure.title);
        if let Subject::Position(position) = failure.subject {
            item = Text::list([item, text!("tag {position}", position)]);
        }
        Some(text!(
            "{item} failed ({was}), and after a correction its result is: {now}",
            item,
            was = &failure.outcome.message,
            now = now.map_or_else(
                || Verdict::Inconclusive.word(),
                |now| now.message.prefixed(now.verdict.word())
            )
        ))
    };
    before.iter().filter(|result| result.verdict() == Verdict::Fail).filter_map(describe).collect()
}
