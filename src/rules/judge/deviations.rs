//! This module lists the ways in which a run, as it was carried out, differs from the standard.
//!
//! A deviation prevents a statement of conformity, unless it is of a kind that is known to be harmless
//! (ruling D23).

use super::Judgement;
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::Mounting;
use crate::config::suite::StageKind;
use crate::format;
use crate::journal::{CheckResults, Record};
use crate::rules::earlier_draws;
use crate::rules::inspection::{
    Damage, Inspection, MAX_TIME_TO_BASELINE, Sample, SampledTag, Shortfall, TagState,
};
use crate::rules::results::Tally;

/// If more than one tag of a pick list is missing, and more than this share, the packing list does not
/// describe the lot (ruling D19).
const MAX_MISSING_PERCENT: u32 = 5;

/// A run's deviations, by their effect on the statement of conformity.
#[derive(Default)]
pub struct Deviations {
    pub blocking: Vec<Text>,
    /// The waivers of suspect tags. They prevent a statement too.
    pub waivers: Vec<Text>,
    /// The failures that a retest or a correction overturned. They are harmless.
    pub overturned: Vec<Text>,
    harmless: Vec<Text>,
}

impl Deviations {
    pub fn find(record: &Record, judgement: &Judgement<'_>) -> Self {
        let mut blocking = record.setup.deviations.clone();
        for deviation in judgement.results.iter().flat_map(|result| &result.outcome.deviations) {
            if !blocking.contains(deviation) {
                blocking.push(deviation.clone());
            }
        }
        if was_measured_off_metal(record) {
            blocking.push(text!("range was measured with no metal behind the tags"));
        }
        let Some(inspection) = &judgement.inspection else {
            return Self { blocking, ..Self::default() };
        };
        blocking.extend(short_samples(inspection));
        blocking.extend(contradicted_statements(inspection));
        blocking.extend(incomplete_pick_lists(inspection));
        blocking.extend(late_baselines(inspection));
        if !inspection.suite.standard.sets_sampling_plans() {
            blocking.extend(judgement.tallies.iter().filter_map(allowed_suspects));
        }
        blocking.extend(earlier_draws::reason_for_no_statement(record));

        let mut harmless = missed_conditions(inspection, &judgement.results);
        harmless.extend(tags_damaged_by_lab(inspection));
        harmless.extend(withdrawn_tags(inspection));
        harmless.extend(judgement.tallies.iter().filter_map(new_sample));
        for tally in &judgement.tallies {
            let Some(looser) = looser_further_plan(inspection, tally) else { continue };
            let allowed = tally
                .each_sample()
                .map(|sample| sample.nonconforming + sample.suspect_count())
                .sum::<u32>();
            if allowed > 0 && tally.verdict != Verdict::Fail {
                blocking.push(text!("{looser}, and that let a failure through", looser));
            } else {
                harmless.push(looser);
            }
        }
        let overturned = overturned_failures(inspection, judgement);
        Self { blocking, waivers: waivers(inspection).collect(), overturned, harmless }
    }

    /// Returns the deviations that prevent a statement of conformity.
    pub fn preventing_a_statement(&self) -> Vec<Text> {
        [&self.blocking[..], &self.waivers].concat()
    }

    pub fn all(&self) -> Vec<Text> {
        [&self.blocking[..], &self.waivers, &self.harmless, &self.overturned].concat()
    }
}

/// Whether any range was measured without metal behind the tag, which ruling D11 requires.
pub fn was_measured_off_metal(record: &Record) -> bool {
    record.range_conditions().iter().any(|conditions| conditions.mounting == Some(Mounting::None))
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
        let damage = Some(Damage::LabError(stage_record.index));
        let damaged = inspection.tags.iter().filter(|tag| tag.damage == damage);
        let positions: Vec<u32> = damaged.map(|tag| tag.position).collect();
        let (item, tags) = (stage_record.stage.heading(), Text::list(&positions));
        (!positions.is_empty()).then(|| {
            text!("{item}: the lab may have caused the damage to these tags, so they are suspect: {tags}", item, tags)
        })
    })
}

fn withdrawn_tags(inspection: &Inspection<'_>) -> Option<Text> {
    let withdrawn = &inspection.evidence.withdrawn;
    let tags = Text::list(withdrawn.keys());
    (!withdrawn.is_empty()).then(|| text!("these tags were withdrawn: {tags}", tags))
}

fn overturned_failures(inspection: &Inspection<'_>, judgement: &Judgement<'_>) -> Vec<Text> {
    let overturning = judgement.retests.iter().filter(|retest| retest.overturns_a_failure());
    let by_retests = overturning.map(|retest| {
        text!(
            "tag {position} failed “{item}”, and a retest overturned that ({reason})",
            item = retest.stage.heading(),
            position = retest.position,
            reason = &retest.request.reason
        )
    });
    by_retests.chain(inspection.evidence.overturned.iter().cloned()).collect()
}

fn new_sample(tally: &Tally<'_>) -> Option<Text> {
    let (class, counts) =
        (tally.class.in_a_sentence(), tally.first_sample.as_ref()?.describe_counts());
    Some(text!("{class} is judged on a new sample, because its first had {counts}", class, counts))
}

/// Describes a further requirement whose plan is looser than the built-in one (ruling D14).
fn looser_further_plan(inspection: &Inspection<'_>, tally: &Tally<'_>) -> Option<Text> {
    let standard = inspection.suite.standard;
    let required = standard
        .suite()
        .class(&tally.class.name)
        .filter(|class| class.further && standard.sets_sampling_plans())?;
    let class = tally.class.in_a_sentence();
    tally
        .class
        .is_looser_than(required)
        .then(|| text!("{class} has a looser plan than the built-in suite's", class))
}

/// Describes suspects that only the lab's own plan allows. A standard that has no plans allows no failure
/// (ruling I1).
fn allowed_suspects(tally: &Tally<'_>) -> Option<Text> {
    (tally.verdict == Verdict::Pass && tally.open_suspects().next().is_some()).then(|| {
        text!(
            "{class} has suspect tags, and the standard allows no failure",
            class = tally.class.in_a_sentence()
        )
    })
}

fn waivers(inspection: &Inspection<'_>) -> impl Iterator<Item = Text> {
    inspection.evidence.waivers.iter().filter_map(|waiver| {
        Some(text!(
            "{by} waived the suspect tags of {class} ({tags}): {reason}",
            by = waiver.justification.by.as_deref().unwrap_or_default(),
            class = inspection.suite.class(&waiver.class)?.in_a_sentence(),
            tags = Text::list(&waiver.positions),
            reason = &waiver.justification.reason
        ))
    })
}

fn incomplete_pick_lists(inspection: &Inspection<'_>) -> impl Iterator<Item = Text> {
    let lists = inspection.evidence.incomplete_pick_lists.iter();
    lists.filter(|list| list.missing > 1 && 100 * list.missing > MAX_MISSING_PERCENT * list.listed).map(|list| {
        text!(
            "{missing} tags were not in the delivery, from a pick list of {listed}, so the list does not describe the lot",
            missing = list.missing,
            listed = list.listed
        )
    })
}

/// Describes tags that were first read so long after their conditioning that it may no longer hold.
fn late_baselines(inspection: &Inspection<'_>) -> Option<Text> {
    let conditioning = inspection.stage_of_kind(StageKind::Conditioning)?;
    let is_late = |tag: &&SampledTag<'_>| {
        let TagState::Conditioned(round) = tag.states[conditioning.index] else { return false };
        let times = conditioning.round(round).completed.as_ref().zip(tag.baseline);
        times.is_some_and(|(round, baseline)| {
            baseline.time.duration_since(round.ended) > MAX_TIME_TO_BASELINE
        })
    };
    let count = inspection.tags.iter().filter(is_late).count();
    (count > 0).then(|| {
        text!(
            "for {count} of the tags, conditioning ended more than three days before the baseline",
            count
        )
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

/// Lists where the tags' data contradicts what was stated about the lot.
fn contradicted_statements(inspection: &Inspection<'_>) -> Vec<Text> {
    let enrolled = || inspection.evidence.enrolled().map(|(_, tag)| tag);
    let mut deviations = Vec::new();
    if let Some(stated) = inspection.lot.package {
        let count = enrolled().filter(|tag| tag.package.is_some_and(|own| own != stated)).count();
        if count > 0 {
            deviations.push(text!(
                "the package was stated as {stated}, but the data in {count} of the tags gives the other package",
                stated = Text::label(stated.name()),
                count
            ));
        }
    }
    if inspection.is_unissued() == Some(true) {
        let count = enrolled().filter(|tag| !format::is_blank(&tag.memory.user)).count();
        if count > 0 {
            deviations.push(text!(
                "the lot was stated to be unissued, but data was found in {count} of the tags; that data was not judged",
                count
            ));
        }
    }
    deviations
}
