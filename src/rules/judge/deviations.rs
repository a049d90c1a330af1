//! Where an inspection, as it was carried out, differs from the standard.

use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::Mounting;
use crate::format;
use crate::journal::{Record, Results};
use crate::rules::checks;
use crate::rules::inspection::{Damage, Inspection, Sample, Shortfall};
use crate::rules::results::Retest;

pub fn list_deviations(
    lot: &Inspection<'_>,
    results: &Results,
    retests: &[Retest<'_>],
) -> Vec<Text> {
    let mut found = lot.record.setup.deviations.clone();
    found.extend(missed_conditions(lot, results));
    found.extend(broken_tags(lot));
    found.extend(short_samples(lot));
    found.extend(retests.iter().filter(|retest| retest.overturns_a_failure()).map(|retest| {
        text!(
            "{item}: tag {position} failed, and a retest overturned that ({reason})",
            item = retest.stage.heading(),
            position = retest.position,
            reason = &retest.why.reason
        )
    }));
    found.extend(of_the_delivery(lot));
    found
}

/// Ruling D11 wants metal behind the tag.
pub fn of_the_mounting(record: &Record, results: &Results) -> Option<Text> {
    let is_off_metal = record.rigs.iter().any(|rig| rig.tag.mounting == Some(Mounting::None));
    (is_off_metal && results.has_judged(checks::RANGE.id))
        .then(|| text!("range was measured with the tags on no metal"))
}

/// A round's result passes unless something about the round was missed.
fn missed_conditions(lot: &Inspection<'_>, results: &Results) -> Vec<Text> {
    let with_rounds =
        lot.stages.iter().filter(|at| !at.rounds.is_empty() && !lot.is_for_other_tags(at.stage));
    let of_rounds = with_rounds.flat_map(|at| {
        let subjects = at.rounds.iter().map(|round| Subject::Round(round.number));
        [Subject::Lot]
            .into_iter()
            .chain(subjects)
            .filter_map(|subject| results.get(&lot.check_id(at.stage), subject))
    });
    of_rounds.filter(|result| result.verdict() != Verdict::Pass).map(CheckResult::titled).collect()
}

fn broken_tags(lot: &Inspection<'_>) -> impl Iterator<Item = Text> {
    lot.stages.iter().filter_map(|at| {
        let broken = lot.tags.iter().filter(|tag| tag.damage == Some(Damage::Broken(at.index)));
        let positions: Vec<u32> = broken.map(|tag| tag.position).collect();
        (!positions.is_empty()).then(|| {
            text!(
                "{item}: {count} tags were found damaged where the lab may be the cause, and count against nobody ({tags})",
                item = at.stage.heading(),
                count = positions.len(),
                tags = Text::list(&positions)
            )
        })
    })
}

/// Ruling D19.
fn short_samples(lot: &Inspection<'_>) -> Vec<Text> {
    let short = |(name, sample): (Text, &Sample)| {
        (sample.shortfall == Some(Shortfall::LotUsedUp)).then(|| {
            text!(
                "{name} has {count} tags in place of {size}, as the lot has no more",
                name,
                count = sample.held.len(),
                size = sample.size
            )
        })
    };
    let classes = lot.suite.classes.iter().map(|class| class.heading()).zip(&lot.samples);
    let means = lot.stages.iter().filter_map(|at| {
        Some((text!("the mean of {item}", item = at.stage.heading()), at.mean.as_ref()?))
    });
    classes.chain(means).filter_map(short).collect()
}

pub fn of_the_delivery(lot: &Inspection<'_>) -> Vec<Text> {
    let mut found = Vec::new();
    if let Some(stated) = lot.lot.package {
        let count = lot
            .evidence
            .enrolled()
            .filter(|(_, tag)| tag.package.is_some_and(|own| own != stated))
            .count();
        found.extend((count > 0).then(|| {
            text!(
                "the package was taken as {stated}, though the data of {count} tags says otherwise",
                stated = Text::label(stated.name()),
                count
            )
        }));
    }
    if lot.is_unissued() == Some(true) {
        let count =
            lot.evidence.enrolled().filter(|(_, tag)| !format::is_blank(&tag.memory.user)).count();
        found.extend((count > 0).then(|| {
            text!("the lot was taken as unissued, though {count} tags hold data, which was not judged", count)
        }));
    }
    if !lot.lot.earlier_draws.is_empty() && !lot.lot.resubmitted {
        let runs = Text::list(&lot.lot.earlier_draws);
        found.push(text!("this is not the first draw from this lot; see {runs}", runs));
    }
    found
}
