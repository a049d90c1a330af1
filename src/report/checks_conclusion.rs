//! This module writes the conclusion on a set of checks, and says which checks each failure has stopped.

use super::RunView;
use super::conclusion::{Conclusion, MAX_REASONS};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::base::wording::join_first;
use crate::rules::checks::RESPONSE_TIME;

/// Returns each failure that kept other checks from being tried, together with those checks.
pub fn stopping_failures<'r>(
    results: impl Iterator<Item = &'r CheckResult> + Clone,
) -> Vec<(&'r CheckResult, Vec<&'r CheckResult>)> {
    let with_untried = |failure: &'r CheckResult| {
        let is_stopped = |result: &&CheckResult| {
            result.subject == failure.subject
                && result.outcome.stopped_by.as_ref() == Some(&failure.id)
        };
        let untried: Vec<_> = results.clone().filter(is_stopped).collect();
        (!untried.is_empty()).then_some((failure, untried))
    };
    let failures = results.clone().filter(|result| result.verdict() == Verdict::Fail);
    failures.filter_map(with_untried).collect()
}

/// Returns what a check is judged by. Annex D leaves much open, so a reader's check also names its rulings.
pub fn citation(result: &CheckResult) -> Text {
    let rulings = result.outcome.rulings.iter().filter(|_| result.kind == CheckKind::Reader);
    let rulings = rulings.map(|ruling| text!("ruling {ruling}", ruling));
    Text::list([Text::label(result.clause.as_str())].into_iter().chain(rulings))
}

impl RunView<'_> {
    /// Returns the conclusion, without caveats, for a set of checks whose overall verdict is `verdict`.
    pub fn checks_conclusion<'r>(
        &self,
        verdict: Verdict,
        results: impl Iterator<Item = &'r CheckResult> + Clone,
    ) -> Conclusion {
        let with_verdict =
            |verdict| results.clone().filter(move |result| result.verdict() == verdict);
        let (passed, skipped) =
            (with_verdict(Verdict::Pass).count(), with_verdict(Verdict::Skipped).count());
        let (word, sentence) = match verdict {
            Verdict::Fail => (text!("Fail"), describe_failures(results.clone())),
            Verdict::Pass if self.deviations.is_empty() || self.inspection.is_some() => (
                text!("Pass"),
                text!(
                    "Every check that was made passed: {passed} passed, {skipped} skipped.",
                    passed,
                    skipped
                ),
            ),
            Verdict::Pass => (
                text!("Pass, with deviations"),
                text!(
                    "Every check that was made passed, under the deviations listed: {passed} passed, {skipped} skipped.",
                    passed,
                    skipped
                ),
            ),
            _ => {
                let reason = with_verdict(Verdict::Inconclusive)
                    .map(describe_with_finding)
                    .next()
                    .unwrap_or_else(|| self.reason_for_no_verdict());
                (text!("Inconclusive"), text!("No verdict could be reached: {reason}.", reason))
            }
        };
        Conclusion::new(verdict, word, sentence)
    }
}

fn describe_with_finding(result: &CheckResult) -> Text {
    text!(
        "{title} ({clause}): {detail}",
        title = Text::label(&result.title),
        clause = Text::label(result.clause.as_str()),
        detail = &result.outcome.message
    )
}

/// Returns one sentence that names the failures, and counts the checks that they stopped. A reader can fail
/// many checks, so their findings are left to the table.
fn describe_failures<'r>(results: impl Iterator<Item = &'r CheckResult> + Clone) -> Text {
    let describe = |result: &CheckResult| match result.kind {
        CheckKind::Reader if result.id == RESPONSE_TIME => text!(
            "the response time (by the suite's own limit, which is no requirement of ISO 21007-2)"
        ),
        CheckKind::Reader => {
            text!(
                "{title} ({clause})",
                title = Text::label(&result.title),
                clause = citation(result)
            )
        }
        _ => describe_with_finding(result),
    };
    let failures = results.clone().filter(|result| result.verdict() == Verdict::Fail);
    let reason = join_first(failures.map(describe), MAX_REASONS);
    let count: usize = stopping_failures(results).iter().map(|(_, untried)| untried.len()).sum();
    match count {
        0 => text!("Failed: {reason}.", reason),
        1 => text!(
            "Failed: {reason}; 1 other check was therefore not tried, and may hide another defect.",
            reason
        ),
        _ => text!(
            "Failed: {reason}; {count} other checks were therefore not tried, and may hide more defects.",
            reason,
            count
        ),
    }
}
