//! Inspections that were stored in format version 1. One that was finished keeps the verdicts that
//! its reports were signed on, and says where today's rules would give others.

use super::{Judgement, deviations};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::journal::Results;
use crate::rules::agenda::Agenda;
use crate::rules::results::{LotResults, Tally, finished_in_version_1};

/// Takes today's judgement. Gives the one to report, and whether today's rules dispute it.
pub fn reconcile(mut today: Judgement<'_>) -> (Judgement<'_>, bool) {
    let Some(lot) = &today.inspection else { return (today, false) };
    let release = &lot.record.setup.version;
    let Some(LotResults { results, tallies, deciding }) = finished_in_version_1(lot) else {
        let count = lot
            .record
            .version_1
            .as_ref()
            .map_or(0, |stored| overturned(&stored.results, &today.results));
        today.caveats.extend((count > 0).then(|| {
            text!(
                "Judged afresh from its evidence by today's rules, this record differs in {count} results from what tagproof {release} stored.",
                count,
                release
            )
        }));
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
        deviations: [lot.record.setup.deviations.clone(), deviations::of_the_delivery(lot)]
            .concat(),
        caveats: Vec::from_iter(caveat),
        drawn: lot.lot.draw.iter().map(|drawn| drawn.position).collect(),
        tallies,
        ..today
    };
    (signed, is_disputed)
}

/// How many passes and failures are no longer what they were.
fn overturned(stored: &Results, today: &Results) -> usize {
    let judged = stored.iter().filter(|result| result.verdict().is_judged());
    let of_the_lot = judged.filter(|result| !matches!(result.subject, Subject::Bench(_)));
    of_the_lot
        .filter(|result| today.verdict(&result.id, result.subject) != result.verdict())
        .count()
}

fn differences(today: &Judgement<'_>, tallies: &[Tally<'_>], verdict: Verdict) -> Vec<Text> {
    let of_lot = (today.verdict != verdict).then(|| match today.verdict {
        Verdict::Fail => text!("the lot would be rejected"),
        Verdict::Pass => text!("the lot would be accepted"),
        _ => text!("the lot would be neither accepted nor rejected"),
    });
    let recounted = today
        .tallies
        .iter()
        .zip(tallies)
        .filter(|(now, then)| now.nonconforming != then.nonconforming);
    let of_classes = recounted.map(|(now, then)| {
        let (class, now, then) = (now.class.heading(), now.nonconforming, then.nonconforming);
        text!("{class} would have {now} nonconforming in place of {then}", class, now, then)
    });
    let work = today
        .agenda
        .items
        .first()
        .map(|item| text!("more would be needed ({work})", work = item.summary()));
    of_lot.into_iter().chain(of_classes).chain(work).collect()
}
