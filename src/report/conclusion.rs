//! This module writes a report's conclusion: the verdict as a word, and one sentence that gives the
//! reasons.

use super::RunView;
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::rules::judge::Conformity;
use crate::rules::results::Tally;

/// The largest number of reasons that one sentence lists. The others are only counted.
const MAX_REASONS: usize = 3;

/// A verdict, in the words that a report uses for it.
pub struct Conclusion {
    pub verdict: Verdict,
    /// The verdict as a short heading, such as "Accepted, with deviations".
    pub word: Text,
    /// The sentence that states the verdict and its reasons.
    pub sentence: Text,
    /// The facts that anyone who relies on the verdict must also know, such as the clauses not tested.
    pub caveats: Vec<Text>,
}

impl Conclusion {
    /// Returns the sentence and its caveats as one paragraph.
    pub fn with_caveats(&self) -> Text {
        let append = |sentence, caveat| text!("{sentence} {caveat}", sentence, caveat);
        self.caveats.iter().fold(self.sentence.clone(), append)
    }
}

impl RunView<'_> {
    /// Returns the conclusion of the whole run, with its caveats.
    pub fn conclusion(&self) -> Conclusion {
        let conclusion = match self.inspection {
            Some(_) => self.lot_conclusion(),
            None => self.checks_conclusion(self.verdict, self.results()),
        };
        Conclusion { caveats: self.caveats.clone(), ..conclusion }
    }

    fn lot_conclusion(&self) -> Conclusion {
        let standard = self.record.standard().unwrap_or_default().edition();
        let has_own_plans = !self.record.standard().unwrap_or_default().sets_sampling_plans();
        let (word, sentence) = match (self.verdict, self.conformity) {
            // ISO 21007-2 has no plans, so the caveats say which tags do not conform to it (ruling I1).
            (Verdict::Fail, conformity) if has_own_plans => {
                let rejected = text!(
                    "The lot is rejected under the laboratory's plan: {reason}.",
                    reason = self.reasons_for_rejection()
                );
                let sentence = match conformity {
                    Conformity::DoesNotConform => text!(
                        "{rejected} What failed does not conform to {standard}.",
                        rejected,
                        standard
                    ),
                    _ => rejected,
                };
                (text!("Rejected"), sentence)
            }
            (Verdict::Fail, Conformity::DoesNotConform) => (
                text!("Rejected"),
                text!(
                    "The lot is rejected: {reason}. It does not conform to {standard}.",
                    reason = self.reasons_for_rejection(),
                    standard
                ),
            ),
            (Verdict::Fail, _) => (
                text!("Rejected"),
                text!("The lot is rejected: {reason}.", reason = self.reasons_for_rejection()),
            ),
            (Verdict::Pass, conformity) => (
                if self.deviations.is_empty() {
                    text!("Accepted")
                } else {
                    text!("Accepted, with deviations")
                },
                match conformity {
                    Conformity::Conforms if has_own_plans => text!(
                        "The lot is accepted under the laboratory's plan. In its sample, the items that were tested conform to {standard}.",
                        standard
                    ),
                    _ if has_own_plans => text!("The lot is accepted under the laboratory's plan."),
                    Conformity::Conforms => text!(
                        "The lot is accepted. In its sample, the items that were tested conform to {standard}.",
                        standard
                    ),
                    _ => text!(
                        "The lot is accepted under the limits and plans that were used. This is not a full inspection according to {standard}.",
                        standard
                    ),
                },
            ),
            _ => (
                if self.is_interim() { text!("Incomplete") } else { text!("Inconclusive") },
                text!(
                    "The lot is neither accepted nor rejected: {reason}.",
                    reason = self.reason_for_no_verdict()
                ),
            ),
        };
        Conclusion { verdict: self.verdict, word, sentence, caveats: Vec::new() }
    }

    /// Returns the conclusion, without caveats, for a set of checks whose overall verdict is `verdict`.
    pub fn checks_conclusion<'r>(
        &self,
        verdict: Verdict,
        results: impl Iterator<Item = &'r CheckResult> + Clone,
    ) -> Conclusion {
        let with_verdict =
            |verdict| results.clone().filter(move |result| result.verdict() == verdict);
        let describe = |result: &CheckResult| {
            text!(
                "{title} ({clause}): {detail}",
                title = Text::label(&result.title),
                clause = &result.clause,
                detail = &result.outcome.message
            )
        };
        let (passed, skipped) =
            (with_verdict(Verdict::Pass).count(), with_verdict(Verdict::Skipped).count());
        let (word, sentence) = match verdict {
            Verdict::Fail => (
                text!("Fail"),
                text!(
                    "Failed: {reason}.",
                    reason = join_first_reasons(with_verdict(Verdict::Fail).map(describe))
                ),
            ),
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
                    .map(describe)
                    .next()
                    .unwrap_or_else(|| self.reason_for_no_verdict());
                (text!("Inconclusive"), text!("No verdict could be reached: {reason}.", reason))
            }
        };
        Conclusion { verdict, word, sentence, caveats: Vec::new() }
    }

    /// Lists the classes that failed, and then the failed checks of the lot as a whole.
    fn reasons_for_rejection(&self) -> Text {
        if let Some(reason) = self.reason_for_kept_verdict() {
            return reason;
        }
        let describe_class = |tally: &Tally<'_>| {
            let failed = tally
                .stage_counts
                .iter()
                .filter(|item| item.failed > 0 && item.stage.kind != StageKind::Baseline)
                .map(|item| (item.stage.heading(), item.failed));
            let dead = (tally.dead > 0).then(|| (text!("did not work on receipt"), tally.dead));
            let causes = dead
                .into_iter()
                .chain(failed)
                .map(|(item, count)| Text::verbatim(count).prefixed(item));
            // A class that fails with fewer than Re nonconforming tags has a cloned tag (ruling D22).
            if tally.nonconforming < tally.plan.plan.re {
                return text!(
                    "{class} failed because cloned tags were found, and none is allowed",
                    class = tally.class.heading()
                );
            }
            text!(
                "{class} has {found} nonconforming in a sample of {n}, and the plan allows {ac} ({items})",
                class = tally.class.heading(),
                found = tally.nonconforming,
                n = tally.plan.plan.n,
                ac = tally.plan.plan.ac,
                items = Text::list(causes)
            )
        };
        let classes =
            self.tallies.iter().filter(|tally| tally.verdict == Verdict::Fail).map(describe_class);
        let lot_failures = self
            .results()
            .filter(|result| result.subject == Subject::Lot && result.verdict() == Verdict::Fail);
        join_first_reasons(classes.chain(lot_failures.map(CheckResult::title_and_message)))
    }

    /// Says why the first undecided class is so, and what can decide it (ruling D24).
    fn describe_undecided_class(&self) -> Option<Text> {
        let tally = self.tallies.iter().find(|tally| tally.is_undecided())?;
        let (class, counts) = (tally.class.heading(), tally.describe_counts());
        Some(match self.inspection.as_ref()?.new_sample_for(tally.class) {
            Ok(_) => {
                text!("{class} is undecided, with {counts}; it needs a new sample", class, counts)
            }
            Err(why) => text!(
                "{class} is undecided, with {counts}, and {why}; only a waiver can decide it",
                class,
                counts,
                why = why.describe()
            ),
        })
    }

    /// Returns the first reason why there is no verdict yet.
    fn reason_for_no_verdict(&self) -> Text {
        let unsettled = || self.results.iter().filter(|result| !result.verdict().is_settled());
        let rig_checks: Vec<_> =
            self.results.iter().filter(|result| result.kind == CheckKind::Rig).collect();
        let rig_fault =
            rig_checks.first().filter(|_| rig_checks.iter().all(|rig| !rig.verdict().is_settled()));
        let first_unsettled = unsettled()
            .find(|result| self.concerns_verdict(result))
            .map(CheckResult::title_and_message);
        let next_task = self.agenda.ready().first().map(|task| task.summary());
        let class_without_tags =
            self.tallies.iter().find(|tally| !tally.verdict.is_settled()).map(|tally| {
                text!("{class} has no tag left that can be judged", class = tally.class.heading())
            });
        let rig_fault = rig_fault.map(|rig| rig.outcome.message.clone());
        let closed = self.record.closed.as_ref().map(|_| text!("the run was closed"));
        closed
            .or(self.reason_for_kept_verdict())
            .or(rig_fault)
            .or_else(|| self.describe_undecided_class())
            .or(first_unsettled)
            .or(next_task)
            .or(class_without_tags)
            .unwrap_or_else(|| text!("nothing was judged"))
    }
}

/// Joins the first [`MAX_REASONS`] reasons, and says how many more there are.
fn join_first_reasons(reasons: impl Iterator<Item = Text>) -> Text {
    let mut reasons: Vec<Text> = reasons.collect();
    if let more @ 1.. = reasons.len().saturating_sub(MAX_REASONS) {
        reasons.truncate(MAX_REASONS);
        reasons.push(text!("and {more} more", more));
    }
    Text::clauses(reasons)
}
