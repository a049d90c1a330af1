//! This module works out the correct verdict of a lot from its sampling plans and the true state of its tags.
//!
//! It is an independent check, so it calls none of the judging code, and reads only the draw from the
//! journal. What happened to each tag comes from the simulator and from the operator's notes.

use super::ProblemKind;
use super::scenario::Scenario;
use crate::base::outcome::Verdict;
use crate::config::suite::{Stage, StageKind, Standard};
use crate::journal::{ClassPlan, Lot};
use crate::rules::judge::Judgement;
use crate::sim::clumsy::OperatorNotes;
use crate::sim::fault::Fault;
use crate::sim::{Delivery, REFERENCE, STRANGER};

/// A tag's fault, and how an inspection should find it.
#[derive(Debug, Clone, Copy)]
pub struct KnownDefect {
    pub fault: Fault,
    /// The stage that reveals the defect.
    stage: &'static str,
    /// Whether the tag is unusable after that stage.
    damages_tag: bool,
    /// Whether only an issued tag can have the defect.
    only_if_issued: bool,
}

const fn defect(fault: Fault, stage: &'static str) -> KnownDefect {
    KnownDefect { fault, stage, damages_tag: false, only_if_issued: false }
}

const fn damaging_defect(fault: Fault, stage: &'static str) -> KnownDefect {
    KnownDefect { damages_tag: true, ..defect(fault, stage) }
}

const fn data_defect(fault: Fault) -> KnownDefect {
    KnownDefect { only_if_issued: true, ..defect(fault, "data-format") }
}

pub fn defects(standard: Standard) -> &'static [KnownDefect] {
    match standard {
        Standard::Db31 => &DB31_DEFECTS,
        Standard::Iso21007 => &ISO_21007_DEFECTS,
        Standard::Jimga => &JIMGA_DEFECTS,
    }
}

const ISO_21007_DEFECTS: [KnownDefect; 5] = [
    damaging_defect(Fault::DeadTag, "baseline"),
    data_defect(Fault::BadDate),
    data_defect(Fault::BlankTag),
    data_defect(Fault::ClonedTag),
    data_defect(Fault::SmallMemory),
];
const JIMGA_DEFECTS: [KnownDefect; 8] = [
    damaging_defect(Fault::DeadTag, "baseline"),
    data_defect(Fault::BadDate),
    data_defect(Fault::BlankTag),
    data_defect(Fault::ClonedTag),
    data_defect(Fault::BadUii),
    defect(Fault::SmallMemory, "data-format"),
    defect(Fault::ShortRange, "read-range"),
    defect(Fault::ShortWriteRange, "write-range"),
];
const DB31_DEFECTS: [KnownDefect; 23] = [
    damaging_defect(Fault::DeadTag, "baseline"),
    data_defect(Fault::BadDate),
    data_defect(Fault::BlankSignature),
    data_defect(Fault::BlankTag),
    data_defect(Fault::ClonedTag),
    defect(Fault::SmallMemory, "data-format"),
    defect(Fault::HistoryLocked, "data-format"),
    defect(Fault::Oversize, "size"),
    defect(Fault::RoughFinish, "finish"),
    defect(Fault::WrongColour, "colour"),
    defect(Fault::SlowTag, "timing"),
    defect(Fault::ShortRange, "range"),
    damaging_defect(Fault::UvSensitive, "ultraviolet"),
    damaging_defect(Fault::XraySensitive, "x-ray"),
    damaging_defect(Fault::EsdSensitive, "electrostatic"),
    damaging_defect(Fault::MagnetSensitive, "magnetic"),
    defect(Fault::ColdSensitive, "working-cold"),
    defect(Fault::DampSensitive, "humidity-high"),
    damaging_defect(Fault::FrostCracks, "storage-cold"),
    damaging_defect(Fault::OvenErases, OVEN_STAGE),
    defect(Fault::Warps, "shape"),
    defect(Fault::WeakLock, "lock"),
    damaging_defect(Fault::WearsOut, "endurance"),
];
const OVEN_STAGE: &str = "storage-hot-hard";

pub struct Oracle<'a> {
    pub scenario: &'a Scenario,
    pub lot: &'a Lot,
    pub notes: &'a OperatorNotes,
    pub delivery: &'a mut Delivery,
}

/// The expected state of a class's sample at the end of the inspection.
#[derive(Default)]
struct ExpectedSample {
    /// The positions of the tags that are still in the sample.
    members: Vec<u32>,
    nonconforming: u32,
}

impl Oracle<'_> {
    /// Compares tagproof's judgement with the expected one, and checks that the tags were restored.
    pub fn problems(mut self, judgement: &Judgement<'_>) -> Vec<(ProblemKind, String)> {
        let mut wrong = Vec::new();
        let mut verdicts = vec![if self.has_read_clones() { Verdict::Fail } else { Verdict::Pass }];
        for (planned, tally) in self.lot.classes.iter().zip(&judgement.tallies) {
            let (name, sample) = (&planned.name, self.sample(planned));
            verdicts.push(match sample {
                ExpectedSample { nonconforming, .. } if nonconforming >= planned.plan.re => {
                    Verdict::Fail
                }
                ExpectedSample { ref members, .. } if members.is_empty() => Verdict::Inconclusive,
                _ => Verdict::Pass,
            });
            if tally.nonconforming != sample.nonconforming
                && !(name.starts_with("data") && self.has_read_clones())
            {
                wrong.push(format!(
                    "{name} has {} nonconforming, and {} were found",
                    sample.nonconforming, tally.nonconforming
                ));
            }
            wrong.extend(self.find_missed_exposure(name, &sample));
        }
        let expected = verdicts.into_iter().max().unwrap_or(Verdict::Pass);
        if judgement.verdict != expected
            && !(judgement.verdict == Verdict::Fail && self.may_fail_a_mean())
        {
            wrong.push(format!(
                "the verdict should be {expected:?}, and is {:?}",
                judgement.verdict
            ));
        }
        let wrong = (!wrong.is_empty()).then(|| (ProblemKind::Wrong, wrong.join("; ")));
        let stranger = self
            .delivery
            .stored_tag(STRANGER)
            .filter(|chip| chip.wear.writes.iter().any(|&count| count > 0));
        let stranger = stranger
            .map(|_| (ProblemKind::Altered, "a tag of another lot was written to".to_owned()));
        wrong.into_iter().chain(stranger).chain(self.find_altered_tag()).collect()
    }

    fn draw(&self) -> impl Iterator<Item = u32> {
        self.lot.draw.iter().chain(&self.lot.reserve).map(|drawn| drawn.position)
    }

    fn defect_of(&self, position: u32) -> Option<KnownDefect> {
        let fault = self.scenario.faults.get(&position)?;
        defects(self.scenario.suite.standard).iter().copied().find(|defect| {
            let can_show = defect.fault != Fault::WeakLock || self.scenario.reader_can_lock();
            defect.fault == *fault
                && can_show
                && !(defect.only_if_issued && self.scenario.is_unissued)
        })
    }

    fn stages_of(&self, class: &str) -> impl Iterator<Item = &Stage> {
        let stages =
            self.scenario.suite.stages.iter().filter(|stage| stage.name != "storage-hot-soft");
        stages.filter(move |stage| stage.class.as_deref() == Some(class))
    }

    /// Whether the tag went through the oven while it was too hot.
    fn was_overheated(&self, position: u32) -> bool {
        self.delivery
            .exposures(OVEN_STAGE, position)
            .any(|(_, equipment)| equipment.has(Fault::HotOven))
    }

    fn sample(&self, planned: &ClassPlan) -> ExpectedSample {
        let (class, mut sample) = (planned.name.as_str(), ExpectedSample::default());
        for position in self.draw() {
            if sample.members.len() == planned.plan.n as usize {
                break;
            }
            let has_done = |stage: &str| {
                self.notes
                    .has_done(if stage == "data-format" { "baseline" } else { stage }, position)
            };
            let defect = self.defect_of(position);
            let is_dead = defect.is_some_and(|defect| defect.fault == Fault::DeadTag);
            // A clone is not counted here. One clone cannot be detected, and two fail the requirement
            // whatever the count is.
            let class_defect = defect.filter(|defect| {
                defect.fault != Fault::ClonedTag
                    && self.stages_of(class).any(|stage| stage.name == defect.stage)
            });
            let is_overheated = self.was_overheated(position);
            let is_damaged_elsewhere = class_defect.is_none()
                && defect.is_some_and(|defect| defect.damages_tag && has_done(defect.stage));
            let uses_reader = |stage: &&Stage| {
                let is_left_out = stage.kind == StageKind::Lock && !self.scenario.reader_can_lock();
                !is_left_out
                    && !matches!(
                        stage.kind,
                        StageKind::Size | StageKind::Visual | StageKind::Colour
                    )
            };
            let is_finished = self
                .stages_of(class)
                .filter(uses_reader)
                .all(|stage| has_done(&stage.name) && !is_dead);

            let (stays, fails) = if is_dead && ["A", "B", "function"].contains(&class) {
                (true, true)
            } else if self.notes.lost.contains(&position)
                || (is_overheated && class == "B")
                || ((is_overheated || is_damaged_elsewhere) && !is_finished)
            {
                (
                    false,
                    class_defect.is_some_and(|class_defect| {
                        has_done(class_defect.stage)
                            && !(is_overheated && class_defect.stage == OVEN_STAGE)
                            && self.could_show(class_defect, position)
                    }),
                )
            } else {
                (true, class_defect.is_some())
            };
            if stays {
                sample.members.push(position);
            }
            sample.nonconforming += u32::from(fails);
        }
        sample
    }

    /// Whether the defect had a chance to appear. It had none if the tag never had the exposure that reveals
    /// it.
    fn could_show(&self, defect: KnownDefect, position: u32) -> bool {
        let is_exposure = self
            .scenario
            .suite
            .stage(defect.stage)
            .is_some_and(|stage| stage.kind == StageKind::Exposure);
        !is_exposure || self.delivery.exposures(defect.stage, position).next().is_some()
    }

    fn has_read_clones(&self) -> bool {
        let is_clone = |&position: &u32| {
            self.defect_of(position).is_some_and(|defect| defect.fault == Fault::ClonedTag)
        };
        self.draw()
            .filter(is_clone)
            .filter(|&position| self.notes.has_done("baseline", position))
            .count()
            > 1
    }

    /// Whether the mean time or the mean range may correctly fail.
    ///
    /// The exact time of a slow tag is not known here: some readers take five times the limit. A mean may
    /// therefore fail if an eighth of its tags are slow, or if half have a short range.
    fn may_fail_a_mean(&self) -> bool {
        [("timing", 8), ("range", 2)].into_iter().any(|(stage, one_in)| {
            let measured = self.draw().filter(|&position| self.notes.has_done(stage, position));
            let tags_in_mean: Vec<u32> =
                measured.take(self.scenario.suite.timing.mean_of.0 as usize).collect();
            let bad = tags_in_mean.iter().filter(|&&position| {
                self.defect_of(position).is_some_and(|defect| defect.stage == stage)
            });
            one_in * bad.count() >= tags_in_mean.len().max(1)
        })
    }

    /// Describes a good tag that counts in the sample without having had all of its class's exposures. A test
    /// that was not done must never pass.
    fn find_missed_exposure(&self, class: &str, sample: &ExpectedSample) -> Option<String> {
        let mut good_tags = sample.members.iter().filter(|&&position| {
            self.defect_of(position).is_none() && !self.was_overheated(position)
        });
        good_tags.find_map(|&position| {
            let mut exposures =
                self.stages_of(class).filter(|stage| stage.kind == StageKind::Exposure);
            let was_read_in_time = |stage: &Stage| {
                !stage.in_chamber
                    || self.notes.read_in_the_chamber.contains(&(stage.name.clone(), position))
            };
            let missed = exposures.find(|stage| {
                let is_broken =
                    |(round, _)| self.notes.broken_rounds.contains(&(stage.name.clone(), round));
                self.delivery.exposures(&stage.name, position).all(is_broken)
                    || !was_read_in_time(stage)
            })?;
            Some(format!("tag {position} counts without having had {}", missed.name))
        })
    }

    /// Finds a tag whose memory was not restored. Tags that were lost, or damaged by an exposure or by wear,
    /// are ignored.
    fn find_altered_tag(&mut self) -> Option<(ProblemKind, String)> {
        let is_ignored = |&position: &u32| {
            let is_damaged = self.defect_of(position).is_some_and(|defect| {
                defect.damages_tag
                    && (defect.fault == Fault::WearsOut || !self.scenario.is_unissued)
            });
            is_damaged || self.notes.lost.contains(&position)
        };
        let positions: Vec<u32> =
            self.draw().chain([REFERENCE]).filter(|position| !is_ignored(position)).collect();
        positions.into_iter().find_map(|position| {
            let received = self.delivery.make(position).memory;
            let chip = self.delivery.stored_tag(position)?;
            (!chip.destroyed && chip.memory != received)
                .then(|| (ProblemKind::Altered, format!("tag {position} is left altered")))
        })
    }
}
