//! What a lot's verdict must be, worked out from the truth about its tags and from its plans.
//!
//! This is a second opinion, so it calls nothing of the engine's and reads nothing of the journal
//! but the draw. What happened to each tag comes from the simulator and the operator's diary.

use super::Kind;
use super::scenario::Scenario;
use crate::base::outcome::Verdict;
use crate::config::suite::{Stage, StageKind, Standard};
use crate::journal::{ClassPlan, Lot};
use crate::rules::judge::Judgement;
use crate::sim::clumsy::Diary;
use crate::sim::fault::Fault;
use crate::sim::{Delivery, REFERENCE, STRANGER};

#[derive(Debug, Clone, Copy)]
pub struct Defect {
    pub fault: Fault,
    /// The stage that it shows at.
    stage: &'static str,
    /// Whether the tag is of no more use after that.
    spoils: bool,
    /// Whether only an issued tag can have it.
    needs_data: bool,
}

const fn defect(fault: Fault, stage: &'static str) -> Defect {
    Defect { fault, stage, spoils: false, needs_data: false }
}

const fn spoiling(fault: Fault, stage: &'static str) -> Defect {
    Defect { spoils: true, ..defect(fault, stage) }
}

const fn of_data(fault: Fault) -> Defect {
    Defect { needs_data: true, ..defect(fault, "data-format") }
}

pub fn defects(standard: Standard) -> &'static [Defect] {
    match standard {
        Standard::Db31 => &BY_DB31,
        Standard::Iso21007 => &BY_ISO_21007,
        Standard::Jimga => &BY_JIMGA,
    }
}

const BY_ISO_21007: [Defect; 5] = [
    spoiling(Fault::DeadTag, "baseline"),
    of_data(Fault::BadDate),
    of_data(Fault::BlankTag),
    of_data(Fault::ClonedTag),
    of_data(Fault::SmallMemory),
];
const BY_JIMGA: [Defect; 8] = [
    spoiling(Fault::DeadTag, "baseline"),
    of_data(Fault::BadDate),
    of_data(Fault::BlankTag),
    of_data(Fault::ClonedTag),
    of_data(Fault::BadUii),
    defect(Fault::SmallMemory, "data-format"),
    defect(Fault::ShortRange, "read-range"),
    defect(Fault::ShortWriteRange, "write-range"),
];
const BY_DB31: [Defect; 23] = [
    spoiling(Fault::DeadTag, "baseline"),
    of_data(Fault::BadDate),
    of_data(Fault::BlankSignature),
    of_data(Fault::BlankTag),
    of_data(Fault::ClonedTag),
    defect(Fault::SmallMemory, "data-format"),
    defect(Fault::HistoryLocked, "data-format"),
    defect(Fault::Oversize, "size"),
    defect(Fault::RoughFinish, "finish"),
    defect(Fault::WrongColour, "colour"),
    defect(Fault::SlowTag, "timing"),
    defect(Fault::ShortRange, "range"),
    spoiling(Fault::UvSensitive, "ultraviolet"),
    spoiling(Fault::XraySensitive, "x-ray"),
    spoiling(Fault::EsdSensitive, "electrostatic"),
    spoiling(Fault::MagnetSensitive, "magnetic"),
    defect(Fault::ColdSensitive, "working-cold"),
    defect(Fault::DampSensitive, "humidity-high"),
    spoiling(Fault::FrostCracks, "storage-cold"),
    spoiling(Fault::OvenErases, OVEN),
    defect(Fault::Warps, "shape"),
    defect(Fault::WeakLock, "lock"),
    spoiling(Fault::WearsOut, "endurance"),
];
const OVEN: &str = "storage-hot-hard";

pub struct Oracle<'a> {
    pub scenario: &'a Scenario,
    pub lot: &'a Lot,
    pub diary: &'a Diary,
    pub delivery: &'a mut Delivery,
}

/// A class's sample, as it must have turned out.
#[derive(Default)]
struct Sample {
    held: Vec<u32>,
    nonconforming: u32,
}

impl Oracle<'_> {
    pub fn problems(mut self, found: &Judgement<'_>) -> Vec<(Kind, String)> {
        let mut wrong = Vec::new();
        let mut verdicts = vec![if self.has_read_clones() { Verdict::Fail } else { Verdict::Pass }];
        for (planned, tally) in self.lot.classes.iter().zip(&found.tallies) {
            let (name, sample) = (&planned.name, self.sample(planned));
            verdicts.push(match sample {
                Sample { nonconforming, .. } if nonconforming >= planned.plan.re => Verdict::Fail,
                Sample { ref held, .. } if held.is_empty() => Verdict::Inconclusive,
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
            wrong.extend(self.unexposed(name, &sample));
        }
        let expected = verdicts.into_iter().max().unwrap_or(Verdict::Pass);
        if found.verdict != expected && !(found.verdict == Verdict::Fail && self.may_fail_a_mean())
        {
            wrong.push(format!("the verdict should be {expected:?}, and is {:?}", found.verdict));
        }
        let wrong = (!wrong.is_empty()).then(|| (Kind::Wrong, wrong.join("; ")));
        let stranger = self
            .delivery
            .stored_tag(STRANGER)
            .filter(|chip| chip.wear.writes.iter().any(|&count| count > 0));
        let stranger =
            stranger.map(|_| (Kind::Altered, "a tag of another lot was written to".to_owned()));
        wrong.into_iter().chain(stranger).chain(self.altered()).collect()
    }

    fn draw(&self) -> impl Iterator<Item = u32> {
        self.lot.draw.iter().chain(&self.lot.reserve).map(|drawn| drawn.position)
    }

    fn defect_of(&self, position: u32) -> Option<Defect> {
        let fault = self.scenario.faults.get(&position)?;
        defects(self.scenario.suite.standard).iter().copied().find(|defect| {
            let can_show = defect.fault != Fault::WeakLock || self.scenario.reader_locks();
            defect.fault == *fault && can_show && !(defect.needs_data && self.scenario.is_unissued)
        })
    }

    fn stages_of(&self, class: &str) -> impl Iterator<Item = &Stage> {
        let stages =
            self.scenario.suite.stages.iter().filter(|stage| stage.name != "storage-hot-soft");
        stages.filter(move |stage| stage.class.as_deref() == Some(class))
    }

    fn was_cooked(&self, position: u32) -> bool {
        self.delivery.exposures(OVEN, position).any(|(_, equipment)| equipment.has(Fault::HotOven))
    }

    fn sample(&self, planned: &ClassPlan) -> Sample {
        let (class, mut sample) = (planned.name.as_str(), Sample::default());
        for position in self.draw() {
            if sample.held.len() == planned.plan.n as usize {
                break;
            }
            let has_done = |stage: &str| {
                self.diary
                    .has_done(if stage == "data-format" { "baseline" } else { stage }, position)
            };
            let defect = self.defect_of(position);
            let is_dead = defect.is_some_and(|defect| defect.fault == Fault::DeadTag);
            // One clone alone is not known for one, and two break the requirement whatever the count.
            let own = defect.filter(|defect| {
                defect.fault != Fault::ClonedTag
                    && self.stages_of(class).any(|stage| stage.name == defect.stage)
            });
            let is_cooked = self.was_cooked(position);
            let is_spoilt_elsewhere = own.is_none()
                && defect.is_some_and(|defect| defect.spoils && has_done(defect.stage));
            let by_reader = |stage: &&Stage| {
                let is_left_out = stage.kind == StageKind::Lock && !self.scenario.reader_locks();
                !is_left_out
                    && !matches!(
                        stage.kind,
                        StageKind::Size | StageKind::Visual | StageKind::Colour
                    )
            };
            let is_finished = self
                .stages_of(class)
                .filter(by_reader)
                .all(|stage| has_done(&stage.name) && !is_dead);

            let (stays, fails) = if is_dead && ["A", "B", "function"].contains(&class) {
                (true, true)
            } else if self.diary.lost.contains(&position)
                || (is_cooked && class == "B")
                || ((is_cooked || is_spoilt_elsewhere) && !is_finished)
            {
                (
                    false,
                    own.is_some_and(|own| {
                        has_done(own.stage)
                            && !(is_cooked && own.stage == OVEN)
                            && self.could_show(own, position)
                    }),
                )
            } else {
                (true, own.is_some())
            };
            sample.held.extend(stays.then_some(position));
            sample.nonconforming += u32::from(fails);
        }
        sample
    }

    /// A tag that was read after an exposure which it never had has shown nothing.
    fn could_show(&self, defect: Defect, position: u32) -> bool {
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
            .filter(|&position| self.diary.has_done("baseline", position))
            .count()
            > 1
    }

    /// The truth does not say just how slow a slow tag is: some readers take five times the limit.
    /// So a mean may fail once an eighth of its tags are slow, or half are short of range.
    fn may_fail_a_mean(&self) -> bool {
        [("timing", 8), ("range", 2)].into_iter().any(|(stage, one_in)| {
            let measured = self.draw().filter(|&position| self.diary.has_done(stage, position));
            let of_mean: Vec<u32> =
                measured.take(self.scenario.suite.timing.mean_of.0 as usize).collect();
            let bad = of_mean.iter().filter(|&&position| {
                self.defect_of(position).is_some_and(|defect| defect.stage == stage)
            });
            one_in * bad.count() >= of_mean.len().max(1)
        })
    }

    /// What was not done never passes: a sound tag that counts has had each of its class's exposures.
    fn unexposed(&self, class: &str, sample: &Sample) -> Option<String> {
        let mut sound = sample
            .held
            .iter()
            .filter(|&&position| self.defect_of(position).is_none() && !self.was_cooked(position));
        sound.find_map(|&position| {
            let mut exposures =
                self.stages_of(class).filter(|stage| stage.kind == StageKind::Exposure);
            let was_read_in_time = |stage: &Stage| {
                !stage.in_chamber
                    || self.diary.read_in_the_chamber.contains(&(stage.name.clone(), position))
            };
            let missed = exposures.find(|stage| {
                let is_broken =
                    |(round, _)| self.diary.broken_rounds.contains(&(stage.name.clone(), round));
                self.delivery.exposures(&stage.name, position).all(is_broken)
                    || !was_read_in_time(stage)
            })?;
            Some(format!("tag {position} counts without having had {}", missed.name))
        })
    }

    /// Only what an exposure or wear did to a tag is excused.
    fn altered(&mut self) -> Option<(Kind, String)> {
        let is_excused = |&position: &u32| {
            let is_damaged = self.defect_of(position).is_some_and(|defect| {
                defect.spoils && (defect.fault == Fault::WearsOut || !self.scenario.is_unissued)
            });
            is_damaged || self.diary.lost.contains(&position)
        };
        let positions: Vec<u32> =
            self.draw().chain([REFERENCE]).filter(|position| !is_excused(position)).collect();
        positions.into_iter().find_map(|position| {
            let received = self.delivery.make(position).memory;
            let chip = self.delivery.stored_tag(position)?;
            (!chip.destroyed && chip.memory != received)
                .then(|| (Kind::Altered, format!("tag {position} is left altered")))
        })
    }
}
