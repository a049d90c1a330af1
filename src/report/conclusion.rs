//! The verdict in a word, and why in a sentence.

use super::View;
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::StageKind;
use crate::rules::judge::Conformity;
use crate::rules::results::Tally;

/// How many reasons one sentence carries.
const MOST_REASONS: usize = 3;

pub struct Conclusion {
    pub verdict: Verdict,
    pub word: Text,
    pub sentence: Text,
    /// What a reader must know along with it.
    pub caveats: Vec<Text>,
}

impl Conclusion {
    /// The sentence and its caveats, as one paragraph.
    pub fn in_full(&self) -> Text {
        let add = |sentence, caveat| text!("{sentence} {caveat}", sentence, caveat);
        self.caveats.iter().fold(self.sentence.clone(), add)
    }
}

impl View<'_> {
    pub fn conclusion(&self) -> Conclusion {
        let conclusion = match self.inspection {
            Some(_) => self.conclusion_on_the_lot(),
            None => self.conclusion_of(self.verdict, self.results()),
        };
        Conclusion { caveats: self.caveats.clone(), ..conclusion }
    }

    fn conclusion_on_the_lot(&self) -> Conclusion {
        let standard = self.record.standard().unwrap_or_default().edition();
        let (word, sentence) = match (self.verdict, self.conformity) {
            (Verdict::Fail, Conformity::DoesNotConform) => (
                text!("Rejected"),
                text!(
                    "The lot is rejected: {why}. It does not conform to {standard}.",
                    why = self.grounds_for_rejection(),
                    standard
                ),
            ),
            (Verdict::Fail, _) => (
                text!("Rejected"),
                text!("The lot is rejected: {why}.", why = self.grounds_for_rejection()),
            ),
            (Verdict::Pass, conformity) => (
                if self.deviations.is_empty() {
                    text!("Accepted")
                } else {
                    text!("Accepted, with deviations")
                },
                match conformity {
                    Conformity::Conforms => text!(
                        "The lot is accepted: on its sample, the items tested conform to {standard}.",
                        standard
                    ),
                    _ => text!(
                        "The lot is accepted by the limits and plans that were used, which is not a full inspection by {standard}.",
                        standard
                    ),
                },
            ),
            _ => (
                if self.is_interim() { text!("Incomplete") } else { text!("Inconclusive") },
                text!("The lot is neither accepted nor rejected: {why}.", why = self.obstacle()),
            ),
        };
        Conclusion { verdict: self.verdict, word, sentence, caveats: Vec::new() }
    }

    pub fn conclusion_of<'r>(
        &self,
        verdict: Verdict,
        results: impl Iterator<Item = &'r CheckResult> + Clone,
    ) -> Conclusion {
        let with = |verdict| results.clone().filter(move |result| result.verdict() == verdict);
        let cite = |result: &CheckResult| {
            text!(
                "{title} ({clause}): {why}",
                title = Text::label(&result.title),
                clause = &result.clause,
                why = &result.outcome.message
            )
        };
        let (passed, skipped) = (with(Verdict::Pass).count(), with(Verdict::Skipped).count());
        let (word, sentence) = match verdict {
            Verdict::Fail => {
                (text!("Fail"), text!("Failed: {why}.", why = a_few(with(Verdict::Fail).map(cite))))
            }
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
                let why =
                    with(Verdict::Inconclusive).map(cite).next().unwrap_or_else(|| self.obstacle());
                (text!("Inconclusive"), text!("No verdict could be reached: {why}.", why))
            }
        };
        Conclusion { verdict, word, sentence, caveats: Vec::new() }
    }

    fn grounds_for_rejection(&self) -> Text {
        let class = |tally: &Tally<'_>| {
            let failed = tally
                .items
                .iter()
                .filter(|item| item.failed > 0 && item.stage.kind != StageKind::Baseline)
                .map(|item| (item.stage.heading(), item.failed));
            let dead = (tally.dead > 0).then(|| (text!("did not work on receipt"), tally.dead));
            let causes =
                dead.into_iter().chain(failed).map(|(item, why)| text!("{item}: {why}", item, why));
            if tally.nonconforming < tally.plan.plan.re {
                return text!(
                    "{class} is broken by cloned tags, of which none is allowed",
                    class = tally.class.heading()
                );
            }
            text!(
                "{class} has {found} nonconforming of {n} tags, where {ac} are allowed ({items})",
                class = tally.class.heading(),
                found = tally.nonconforming,
                n = tally.plan.plan.n,
                ac = tally.plan.plan.ac,
                items = Text::list(causes)
            )
        };
        let classes = self.tallies.iter().filter(|tally| tally.verdict == Verdict::Fail).map(class);
        let of_lot = self
            .results()
            .filter(|result| result.subject == Subject::Lot && result.verdict() == Verdict::Fail);
        a_few(classes.chain(of_lot.map(CheckResult::titled)))
    }

    /// The first thing in the way of a verdict.
    fn obstacle(&self) -> Text {
        let unsettled = || self.results.iter().filter(|result| !result.verdict().is_settled());
        let rigs: Vec<_> =
            self.results.iter().filter(|result| result.kind == CheckKind::Rig).collect();
        let rig_fault = rigs.first().filter(|_| rigs.iter().all(|rig| !rig.verdict().is_settled()));
        let first_unsettled =
            unsettled().find(|result| self.concerns_verdict(result)).map(CheckResult::titled);
        let next = self.agenda.ready().first().map(|item| item.summary());
        let emptied = self.tallies.iter().find(|tally| !tally.verdict.is_settled()).map(|tally| {
            text!("{class} has no tag left that can be judged", class = tally.class.heading())
        });
        let rig_fault = rig_fault.map(|rig| rig.outcome.message.clone());
        rig_fault
            .or(first_unsettled)
            .or(next)
            .or(emptied)
            .unwrap_or_else(|| text!("nothing was judged"))
    }
}

fn a_few(reasons: impl Iterator<Item = Text>) -> Text {
    let mut reasons: Vec<Text> = reasons.collect();
    if let more @ 1.. = reasons.len().saturating_sub(MOST_REASONS) {
        reasons.truncate(MOST_REASONS);
        reasons.push(text!("and {more} more", more));
    }
    Text::clauses(reasons)
}
