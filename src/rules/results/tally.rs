//! This module counts the nonconforming and the suspect tags of each class, and compares the counts with the class's
//! sampling plan.

use std::collections::{BTreeMap, BTreeSet};

use super::clones::Clones;
use super::suspects::{Suspect, find_suspect};
use crate::base::check::Subject;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Stage, StageKind};
use crate::journal::{CheckResults, ClassPlan};
use crate::rules::inspection::{Damage, Inspection, Sample, Shortfall};

/// The counts and the verdict of one class.
#[derive(Debug, Clone)]
pub struct Tally<'a> {
    pub class: &'a Class,
    pub plan: &'a ClassPlan,
    /// The number of nonconforming tags. A tag that fails several stages counts once (ruling D13).
    pub nonconforming: u32,
    /// The number of nonconforming tags that did not work on receipt (ruling D18).
    pub dead: u32,
    /// The number of tags that have failed nothing, but are still missing a result.
    pub untested: u32,
    /// The tags whose failure can be neither counted nor ruled out (ruling D24).
    pub suspects: Vec<Suspect>,
    pub verdict: Verdict,
    pub stage_counts: Vec<StageCount<'a>>,
    /// The positions of the nonconforming tags.
    pub failed: Vec<u32>,
    /// The counts of the first sample, if these are the counts of a new one.
    pub first_sample: Option<Box<Tally<'a>>>,
}

impl Tally<'_> {
    pub fn suspect_count(&self) -> u32 {
        self.suspects.len() as u32
    }

    /// Returns the suspects that nobody has waived.
    pub fn open_suspects(&self) -> impl Iterator<Item = &Suspect> {
        self.suspects.iter().filter(|suspect| !suspect.is_waived)
    }

    /// Whether the class is not rejected, but its suspects stop it from being accepted (ruling D24).
    pub fn is_undecided(&self) -> bool {
        let suspects = self.open_suspects().count() as u32;
        self.verdict != Verdict::Fail
            && suspects > 0
            && self.nonconforming + suspects > self.plan.plan.ac
    }

    /// Returns the counts of the first sample, and then those of the new one if there is one.
    pub fn each_sample(&self) -> impl Iterator<Item = &Self> {
        self.first_sample.as_deref().into_iter().chain([self])
    }

    /// Says why the class is undecided.
    pub fn describe_counts(&self) -> Text {
        text!(
            "{nonconforming} nonconforming and {suspect} suspect, where the plan allows {ac}",
            nonconforming = self.nonconforming,
            suspect = self.suspect_count(),
            ac = self.plan.plan.ac
        )
    }
}

/// The counts of one stage, over the sample of its class.
#[derive(Debug, Clone)]
pub struct StageCount<'a> {
    pub stage: &'a Stage,
    pub passed: u32,
    pub failed: u32,
    pub untested: u32,
    /// The positions of the tags that these counts are of.
    pub positions: BTreeSet<u32>,
}

/// Collects the verdicts of a class's tags, to make a [`Tally`].
pub struct ClassCounter<'a> {
    /// The worst verdict of each tag, by position.
    tags: BTreeMap<u32, Verdict>,
    stage_counts: Vec<StageCount<'a>>,
}

impl<'a> ClassCounter<'a> {
    /// Counts every stage of the class. `verdicts` takes a stage and its index, and returns the position
    /// and the verdict of each tag that counts there.
    pub fn from_results(
        inspection: &Inspection<'a>,
        class: &'a Class,
        verdicts: impl Fn(usize, &Stage) -> Vec<(u32, Verdict)>,
    ) -> Self {
        let mut count = Self { tags: BTreeMap::new(), stage_counts: Vec::new() };
        for (index, stage) in inspection.suite.stages_of(class) {
            let verdicts = verdicts(index, stage);
            let count_with =
                |wanted| verdicts.iter().filter(|&&(_, verdict)| verdict == wanted).count() as u32;
            let [passed, failed, untested] =
                [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(count_with);
            let positions = verdicts.iter().map(|&(position, _)| position).collect();
            count.stage_counts.push(StageCount { stage, passed, failed, untested, positions });
            verdicts.into_iter().for_each(|(position, verdict)| count.add(position, verdict));
        }
        count
    }

    fn add(&mut self, position: u32, verdict: Verdict) {
        let worst = self.tags.entry(position).or_insert(verdict);
        *worst = verdict.max(*worst);
    }

    /// Compares the counts with the sampling plan. The class fails when it reaches the rejection number,
    /// Re.
    pub fn into_tally(self, class: &'a Class, plan: &'a ClassPlan) -> Tally<'a> {
        let count_with =
            |wanted| self.tags.values().filter(|&&verdict| verdict == wanted).count() as u32;
        let [passed, nonconforming, untested] =
            [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive].map(count_with);
        let verdict = if nonconforming >= plan.plan.re {
            Verdict::Fail
        } else if untested > 0 {
            Verdict::Inconclusive
        } else if passed + nonconforming == 0 {
            Verdict::Skipped
        } else {
            Verdict::Pass
        };
        Tally {
            class,
            plan,
            nonconforming,
            dead: 0,
            untested,
            suspects: Vec::new(),
            first_sample: None,
            failed: self
                .tags
                .iter()
                .filter(|(_, verdict)| **verdict == Verdict::Fail)
                .map(|(&position, _)| position)
                .collect(),
            verdict,
            stage_counts: self.stage_counts,
        }
    }
}

pub fn count_classes<'a>(
    inspection: &Inspection<'a>,
    results: &CheckResults,
    clones: &Clones,
) -> Vec<Tally<'a>> {
    let classes = inspection.suite.classes.iter().zip(&inspection.samples);
    let count = |(class, sample): (&'a Class, &Sample)| {
        let tally = count_class(inspection, (class, sample), results, clones)?;
        if sample.start == 0 {
            return Some(tally);
        }
        // The first sample takes no more tests, so its tags count only where they have failed.
        let first = Sample { replaced: (0..sample.start).collect(), ..Sample::default() };
        let first = count_class(inspection, (class, &first), results, clones)?;
        // A correction may show later that the first sample had reached Re. A new sample cannot undo that.
        let first_rejects = first.nonconforming >= first.plan.plan.re;
        Some(if first_rejects {
            first
        } else {
            Tally { first_sample: Some(Box::new(first)), ..tally }
        })
    };
    classes.filter_map(count).collect()
}

/// Counts one class. Replaced tags, and clones outside the sample, count only where they failed.
fn count_class<'a>(
    inspection: &Inspection<'a>,
    (class, sample): (&'a Class, &Sample),
    results: &CheckResults,
    clones: &Clones,
) -> Option<Tally<'a>> {
    let tags = |indices: &[usize]| {
        indices.iter().map(|&index| &inspection.tags[index]).collect::<Vec<_>>()
    };
    let (members, replaced) = (tags(&sample.members), tags(&sample.replaced));
    let mut count = ClassCounter::from_results(inspection, class, |index, stage| {
        let id = inspection.check_id(stage);
        let verdict = |position| (position, results.verdict(&id, Subject::Position(position)));
        let mut verdicts: BTreeMap<u32, Verdict> = members
            .iter()
            .filter(|tag| tag.is_needed_at(&inspection.stages[index]))
            .map(|tag| verdict(tag.position))
            .collect();
        let cloned = clones.found.keys().copied().filter(|_| stage.kind == StageKind::DataFormat);
        let others = replaced.iter().map(|tag| tag.position).chain(cloned).map(verdict);
        verdicts.extend(others.filter(|&(_, verdict)| verdict == Verdict::Fail));
        verdicts.into_iter().collect()
    });
    let counts_dead = inspection.counts_in(class, Damage::DeadOnReceipt);
    let dead: Vec<_> = members
        .iter()
        .chain(&replaced)
        .filter(|tag| counts_dead && tag.damage == Some(Damage::DeadOnReceipt))
        .collect();
    dead.iter().for_each(|tag| count.add(tag.position, Verdict::Fail));

    let mut tally = Tally {
        dead: dead.len() as u32,
        ..count.into_tally(class, inspection.lot.class(&class.name)?)
    };
    // Every tag must be unique, so one clone fails the class whatever its acceptance number is (ruling
    // D22).
    let has_data_failure = tally
        .stage_counts
        .iter()
        .any(|item| item.stage.kind == StageKind::DataFormat && item.failed > 0);
    if has_data_failure && !clones.found.is_empty() {
        tally.verdict = Verdict::Fail;
    }
    let others =
        members.iter().chain(&replaced).filter(|tag| !tally.failed.contains(&tag.position));
    tally.suspects =
        others.filter_map(|tag| find_suspect(inspection, class, tag, clones)).collect();
    if tally.is_undecided()
        || sample.members.is_empty()
        || sample.shortfall == Some(Shortfall::ReserveUsedUp)
    {
        tally.verdict = tally.verdict.max(Verdict::Inconclusive);
    }
    Some(tally)
}
