//! This module judges inspections that were stored in format version 1.
//!
//! A finished inspection keeps the verdicts in its signed reports. A caveat says where today's rules would
//! give other verdicts.

use super::Judgement;
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::CheckResults;
use crate::rules::agenda::Agenda;
use crate::rules::results::{LotResults, Tally, finished_in_version_1};

/// Takes the judgement by today's rules, and returns the judgement to report. The flag is true if version 1
/// finished the run and today's rules disagree with it.
pub fn reconcile(mut today: Judgement<'_>) -> (Judgement<'_>, bool) {
    let Some(inspection) = &today.inspection else { return (today, false) };
    let release = &inspection.record.setup.version;
    let Some(LotResults { results, tallies, deciding }) = finished_in_version_1(inspection) else {
        let count = inspection
            .record
            .version_1
            .as_ref()
            .map_or(0, |stored| count_changed_results(&stored.results, &today.results));
        if count > 0 {
            today.caveats.push(text!("This record was judged again by today's rules. It differs in {count} of the results that tagproof {release} stored.", count, release));
        }
        return (today, false);
    };
    let verdict = Verdict::overall(deciding);
    let differences = differences(&today, &tallies, verdict);
    let is_disputed = !differences.is_empty();
    let caveat = is_disputed.then(|| {
        text!(
            "This is the verdict that tagproof {release} gave. Today's rules would differ on the same record: {differences}.",
            release,
            differences = Text::clauses(differences)
        )
    });
    let signed = Judgement {
        verdict,
        results,
        agenda: Agenda::default(),
        caveats: Vec::from_iter(caveat),
        drawn: inspection.lot.draw.iter().map(|drawn| drawn.position).collect(),
        tallies,
        ..today
    };
    (signed, is_disputed)
}

/// Counts the stored passes and failures that today's rules judge differently. Readers' results are left
/// out.
fn count_changed_results(stored: &CheckResults, today: &CheckResults) -> usize {
    let judged = stored.iter().filter(|result| result.verdict().is_judged());
    let lot_results = judged.filter(|result| !matches!(result.subject, Subject::Bench(_)));
    lot_results
        .filter(|result| today.verdict(&result.id, result.subject) != result.verdict())
        .count()
}

/// Describes how today's judgement differs from the stored verdict and tallies.
fn differences(today: &Judgement<'_>, tallies: &[Tally<'_>], verdict: Verdict) -> Vec<Text> {
    let verdict_change = (today.verdict != verdict).then(|| match today.verdict {
        Verdict::Fail => text!("the lot would be rejected"),
        Verdict::Pass => text!("the lot would be accepted"),
        _ => text!("the lot would be neither accepted nor rejected"),
    });
    let recounted = today
        .tallies
        .iter()
        .zip(tallies)
        .filter(|(now, then)| now.nonconforming != then.nonconforming);
    let class_changes = recounted.map(|(now, then)| {
        let (class, now, then) = (now.class.heading(), now.nonconforming, then.nonconforming);
        text!("{class} would have {now} nonconforming in place of {then}", class, now, then)
    });
    let work = today
        .agenda
        .tasks
        .first()
        .map(|task| text!("more would be needed ({work})", work = task.summary()));
    verdict_change.into_iter().chain(class_changes).chain(work).collect()
}
