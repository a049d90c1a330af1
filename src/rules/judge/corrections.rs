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
        let (item, was) = (Text::label(&failure.title), &failure.outcome.message);
        let subject = match failure.subject {
            Subject::Position(position) => text!("tag {position}", position),
            _ => text!("the lot"),
        };
        let now = match now.filter(|now| now.verdict == Verdict::Pass) {
            Some(now) => text!("it passes ({found})", found = &now.message),
            None => text!("it is not judged"),
        };
        Some(text!(
            "{subject} failed “{item}” ({was}), and after a correction {now}",
            subject,
            item,
            was,
            now
        ))
    };
    before.iter().filter(|result| result.verdict() == Verdict::Fail).filter_map(describe).collect()
}
