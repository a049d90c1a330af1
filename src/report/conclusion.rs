//! This module writes a report's conclusion: the verdict as a word, and one sentence that gives the
//! reasons.

use super::RunView;
use crate::base::check::{CheckKind, CheckResult};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::base::wording::{count_tags, join_first};
use crate::rules::judge::Conformity;
use crate::rules::results::Tally;

/// The largest number of reasons that one sentence lists. The others are only counted.
pub(super) const MAX_REASONS: usize = 3;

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
    /// Makes a conclusion that has no caveats.
    pub fn new(verdict: Verdict, word: Text, sentence: Text) -> Self {
        Self { verdict, word, sentence, caveats: Vec::new() }
    }

    /// Returns the sentence and its caveats as one paragraph.
    pub fn with_caveats(&self) -> Text {
        let append = |sentence, caveat| text!("{sentence} {caveat}", sentence, caveat);
        self.caveats.iter().fold(self.sentence.clone(), append)
    }
}

/// Gives a verdict and its statement of conformity in a few words.
pub fn describe_result(verdict: Verdict, conformity: Conformity, is_of_a_lot: bool) -> Text {
    let verdict = match (is_of_a_lot, verdict) {
        (true, Verdict::Pass) => text!("accepted"),
        (true, Verdict::Fail) => text!("rejected"),
        _ => verdict.word(),
    };
    let conformity = match conformity {
        Conformity::Conforms => text!("conforms in the items tested"),
        Conformity::DoesNotConform => text!("does not conform"),
        Conformity::NotStated => text!("no statement of conformity"),
    };
    text!("{verdict}, {conformity}", verdict, conformity)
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
        let (word, sentence) = match self.verdict {
            Verdict::Fail => (text!("Rejected"), self.rejection()),
            Verdict::Pass if self.deviations.is_empty() => (text!("Accepted"), self.acceptance()),
            Verdict::Pass => (text!("Accepted, with deviations"), self.acceptance()),
            _ => (
                if self.is_interim() { text!("Incomplete") } else { text!("Inconclusive") },
                text!(
                    "The lot is neither accepted nor rejected: {reason}.",
                    reason = self.reason_for_no_verdict()
                ),
            ),
        };
        Conclusion::new(self.verdict, word, sentence)
    }

    fn rejection(&self) -> Text {
        let standard = self.record.standard().unwrap_or_default();
        let reason = self.reasons_for_rejection();
        // ISO 21007-2 has no plans, so only what failed is said not to conform to it (ruling I1).
        match (standard.sets_sampling_plans(), self.conformity == Conformity::DoesNotConform) {
            (true, true) => text!(
                "The lot is rejected, and does not conform to {standard}: {reason}.",
                standard = standard.edition(),
                reason
            ),
            (true, false) => text!("The lot is rejected: {reason}.", reason),
            (false, true) => text!(
                "The lot is rejected under the laboratory's plan, and nonconformities to {standard} were found: {reason}.",
                standard = standard.edition(),
                reason
            ),
            (false, false) => {
                text!("The lot is rejected under the laboratory's plan: {reason}.", reason)
            }
        }
    }

    /// States the acceptance. It always gives the number of tags that failed, if any did.
    fn acceptance(&self) -> Text {
        let standard = self.record.standard().unwrap_or_default();
        let accepted = match (standard.sets_sampling_plans(), self.conformity) {
            (false, _) => text!("The lot is accepted under the laboratory's plan"),
            (true, Conformity::Conforms) => text!("The lot is accepted"),
            (true, _) => text!("The lot is accepted under the limits and plans that were used"),
        };
        let accepted = match self.failed_tags().len() {
            0 => accepted,
            count => {
                text!("{accepted}, although {tags} failed", accepted, tags = count_tags(count))
            }
        };
        let (has_plans, standard) = (standard.sets_sampling_plans(), standard.edition());
        match self.conformity {
            Conformity::Conforms if has_plans => text!(
                "{accepted}; in the items that were tested, it conforms to {standard}.",
                accepted,
                standard
            ),
            Conformity::Conforms => text!(
                "{accepted}; in the items that were tested, its sample conforms to {standard}.",
                accepted,
                standard
            ),
            Conformity::DoesNotConform if has_plans => text!(
                "{accepted}; by the standard's own limits and plans, it does not conform to {standard}.",
                accepted,
                standard
            ),
            Conformity::DoesNotConform => {
                text!("{accepted}; nonconformities to {standard} were found.", accepted, standard)
            }
            Conformity::NotStated => {
                text!("{accepted}; it is not stated to conform to {standard}.", accepted, standard)
            }
        }
    }

    /// Lists the classes that failed, and then the failed checks of the lot as a whole.
    fn reasons_for_rejection(&self) -> Text {
        if let Some(reason) = self.reason_for_kept_verdict() {
            return reason;
        }
        let describe_class = |tally: &Tally<'_>| {
            let (class, plan) = (tally.class.in_a_sentence(), tally.plan.plan);
            let tags = count_tags(tally.nonconforming as usize);
            // A class that fails with fewer than Re nonconforming tags has a cloned tag (ruling D22).
            if tally.nonconforming < plan.re {
                text!("cloned tags were found, and none is allowed")
            } else if plan.ac == 0 {
                text!("{tags} failed in {class}, where the plan allows none", tags, class)
            } else {
                text!(
                    "{tags} failed in {class}, where the plan allows {ac} in a sample of {n}",
                    n = plan.n,
                    tags,
                    class,
                    ac = plan.ac
                )
            }
        };
        let classes =
            self.tallies.iter().filter(|tally| tally.verdict == Verdict::Fail).map(describe_class);
        let lot_failures = self.causes().into_iter().filter(|cause| cause.tags.is_empty());
        join_first(classes.chain(lot_failures.map(|cause| cause.what)), MAX_REASONS)
    }

    /// Says why the first undecided class is so, and what can decide it (ruling D24).
    fn describe_undecided_class(&self) -> Option<Text> {
        let tally = self.tallies.iter().find(|tally| tally.is_undecided())?;
        let (class, counts) = (tally.class.in_a_sentence(), tally.describe_counts());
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
    pub(super) fn reason_for_no_verdict(&self) -> Text {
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
                text!(
                    "{class} has no tag left that can be judged",
                    class = tally.class.in_a_sentence()
                )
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
