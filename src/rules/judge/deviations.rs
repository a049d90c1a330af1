//! This module lists the ways in which an inspection, as it was carried out, differs from the standard.

use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::Mounting;
use crate::format;
use crate::journal::{CheckResults, Record};
use crate::rules::checks;
use crate::rules::inspection::{Damage, Inspection, Sample, Shortfall};
use crate::rules::results::Retest;

pub fn list_deviations(
    inspection: &Inspection<'_>,
    results: &CheckResults,
    retests: &[Retest<'_>],
) -> Vec<Text> {
    let mut deviations = inspection.record.setup.deviations.clone();
    deviations.extend(missed_conditions(inspection, results));
    deviations.extend(tags_damaged_by_lab(inspection));
    deviations.extend(short_samples(inspection));
    deviations.extend(retests.iter().filter(|retest| retest.overturns_a_failure()).map(|retest| {
        text!(
            "{item}: tag {position} failed, and a retest overturned that ({reason})",
            item = retest.stage.heading(),
            position = retest.position,
            reason = &retest.request.reason
        )
    }));
    deviations.extend(delivery_deviations(inspection));
    deviations
}

/// Returns a deviation if range was measured without metal behind the tag, which ruling D11 requires.
pub fn mounting_deviation(record: &Record, results: &CheckResults) -> Option<Text> {
    let is_off_metal = record.rigs.iter().any(|rig| rig.tag.mounting == Some(Mounting::None));
    (is_off_metal && results.has_judged(checks::RANGE.id))
        .then(|| text!("range was measured with no metal behind the tags"))
}

/// Describes each round that was not done correctly. These are the rounds whose result is not a pass.
fn missed_conditions(inspection: &Inspection<'_>, results: &CheckResults) -> Vec<Text> {
    let with_rounds = inspection.stages.iter().filter(|stage_record| {
        !stage_record.rounds.is_empty() && !inspection.is_for_other_package(stage_record.stage)
    });
    let round_results = with_rounds.flat_map(|stage_record| {
        let subjects = stage_record.rounds.iter().map(|round| Subject::Round(round.number));
        [Subject::Lot]
            .into_iter()
            .chain(subjects)
            .filter_map(|subject| results.get(&inspection.check_id(stage_record.stage), subject))
    });
    round_results
        .filter(|result| result.verdict() != Verdict::Pass)
        .map(CheckResult::title_and_message)
        .collect()
}

/// Describes, for each stage, the tags that the lab may have damaged.
fn tags_damaged_by_lab(inspection: &Inspection<'_>) -> impl Iterator<Item = Text> {
    inspection.stages.iter().filter_map(|stage_record| {
        let damaged = inspection.tags.iter().filter(|tag| tag.damage == Some(Damage::LabError(stage_record.index)));
        let positions: Vec<u32> = damaged.map(|tag| tag.position).collect();
        let (item, tags) = (stage_record.stage.heading(), Text::list(&positions));
match positions.len() {
0 => None,
1 => Some(text!("{item}: 1 tag was found damaged ({tags}); the lab may be the cause, so it does not count against the lot", item, tags)),
count => Some(text!("{item}: {count} tags were found damaged ({tags}); the lab may be the cause, so they do not count against the lot", item, count, tags)),
}
    })
}

/// Describes each sample that is too small because the lot has no more tags (ruling D19).
fn short_samples(inspection: &Inspection<'_>) -> Vec<Text> {
    let short = |(name, sample): (Text, &Sample)| {
        (sample.shortfall == Some(Shortfall::LotUsedUp)).then(|| {
            text!(
                "{name} has only {count} of the {size} tags that it needs, because the lot has no more",
                name,
                count = sample.members.len(),
                size = sample.size
            )
        })
    };
    let classes =
        inspection.suite.classes.iter().map(|class| class.heading()).zip(&inspection.samples);
    let means = inspection.stages.iter().filter_map(|stage_record| {
        Some((
            text!("the mean of {item}", item = stage_record.stage.heading()),
            stage_record.mean.as_ref()?,
        ))
    });
    classes.chain(means).filter_map(short).collect()
}

/// Lists where the tags' data contradicts what was stated about the lot, and any earlier draw from a lot
/// that was not resubmitted.
pub fn delivery_deviations(inspection: &Inspection<'_>) -> Vec<Text> {
    let mut deviations = Vec::new();
    if let Some(stated) = inspection.lot.package {
        let count = inspection
            .evidence
            .enrolled()
            .filter(|(_, tag)| tag.package.is_some_and(|own| own != stated))
            .count();
        if count > 0 {
            deviations.push(text!("the package was stated as {stated}, but the data in {count} of the tags gives the other package", stated = Text::label(stated.name()), count));
        }
    }
    if inspection.is_unissued() == Some(true) {
        let count = inspection
            .evidence
            .enrolled()
            .filter(|(_, tag)| !format::is_blank(&tag.memory.user))
            .count();
        if count > 0 {
            deviations.push(text!("the lot was stated to be unissued, but data was found in {count} of the tags; that data was not judged", count));
        }
    }
    if !inspection.lot.earlier_draws.is_empty() && !inspection.lot.resubmitted {
        let runs = Text::list(&inspection.lot.earlier_draws);
        deviations.push(text!("this is not the first draw from this lot; see {runs}", runs));
    }
    deviations
}
