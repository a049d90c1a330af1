//! This module generates a lot, its suite and its lab from a seed.

use jiff::Timestamp;

use super::defects::{self, QUIRKS};
use super::lab::Lab;
use crate::base::bounded::Bounded;
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::config::suite::{StageKind, Standard, StandardStage, Suite};
use crate::sampling::Severity;
use crate::sim::fault::{Fault, Faults, InjectedFault};
use crate::sim::{KnownTags, World};

const STANDARDS: [Standard; 5] = {
    use Standard::*;
    [Db31, Db31, Db31, Iso21007, Jimga]
};
/// The defects that show only after several hundred writes, and a number of cycles that finds them.
const LATE_DEFECTS: [Fault; 3] = [Fault::WearsOut, Fault::DropsWrites, Fault::NeedsRetries];
const CYCLES_FOR_LATE_DEFECTS: u32 = 600;
const FEW_CYCLES: u32 = 10;
const QUIRK_PERCENT: f64 = 3.0;

/// How a lot's suite differs from the built-in one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SuiteKind {
    /// It does not differ, and the lot is large.
    FullSize,
    /// It has fewer stages, small samples and a short endurance test, and allows no failure. The run takes it for the
    /// standard's, so that a lot can conform without the time of a full inspection.
    Miniature,
    /// Its plans allow some failures. Under DB31 that is a deviation, so the lot must never conform.
    Loose,
}

#[derive(Clone)]
pub struct Scenario {
    pub seed: u64,
    pub size: u32,
    pub suite: Suite,
    pub suite_kind: SuiteKind,
    pub lab: Lab,
    /// The faults of the tags, each with the share of the tags that has it. A tag can have several.
    pub tag_faults: Faults,
    pub is_soft: bool,
    pub is_unissued: bool,
    /// Whether the lab states at the start that the lot is unissued, if it is.
    pub declares_unissued: bool,
    pub has_packing_list: bool,
}

pub fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize].clone()
}

impl Scenario {
    pub fn generate(seed: u64) -> Result<Self> {
        let random = &mut Random::stream(seed, "scenario", 0);
        let standard = pick(random, &STANDARDS);
        let is_db31 = standard == Standard::Db31;
        let (suite_kind, sizes, percentages) = match random.below(100) {
            0 => (SuiteKind::FullSize, 91..301, [0.0, 0.5, 1.5, 4.0]),
            1..=12 => (SuiteKind::Loose, 3..29, [5.0, 10.0, 15.0, 25.0]),
            _ => (SuiteKind::Miniature, 4..26, [0.0, 10.0, 20.0, 35.0]),
        };
        let size = sizes.start + random.below((sizes.end - sizes.start).into()) as u32;
        let is_uhf = standard == Standard::Jimga || (!is_db31 && random.chance(0.3));
        let is_soft = is_db31 && random.chance(0.25);
        let percent = pick(random, &percentages);
        let tag_faults = tag_faults(random, standard, (is_uhf, is_soft), percent);
        Ok(Self {
            seed,
            size,
            suite: suite(random, (standard, suite_kind), size, &tag_faults),
            suite_kind,
            lab: Lab::generate(random, is_uhf, is_db31)?,
            tag_faults,
            is_soft,
            is_unissued: random.chance(0.2),
            declares_unissued: random.chance(0.7),
            has_packing_list: random.chance(0.5),
        })
    }

    /// Returns a very small lot of other tags, with no faults, for the same lab.
    pub fn second_lot(&self) -> Self {
        let random = &mut Random::stream(self.seed, "second lot", 0);
        let (size, tag_faults, suite_kind) = (2, Faults::default(), SuiteKind::Miniature);
        Self {
            seed: random.next(),
            suite: suite(random, (self.suite.standard, suite_kind), size, &tag_faults),
            size,
            suite_kind,
            tag_faults,
            is_soft: false,
            ..self.clone()
        }
    }

    /// Creates the lot's tags as they left the supplier.
    pub fn world(&self) -> World {
        let known = KnownTags {
            unissued: self.is_unissued,
            ..KnownTags::for_rig(&self.lab.rig, Some(self.suite.standard))
        };
        World::new(self.seed, self.tag_faults.clone(), known, Clock::virtual_from(Timestamp::now()))
    }

    /// Names the tags' faults, as `--fault` spells them.
    pub fn describe_faults(&self) -> String {
        let faults = self.tag_faults.0.iter().filter(|injected| !QUIRKS.contains(&injected.fault));
        let names: Vec<String> = faults.map(|&injected| injected.into()).collect();
        if names.is_empty() { "no fault".to_owned() } else { names.join(", ") }
    }

    /// Whether the suite lets a lot conform.
    pub fn can_conform(&self) -> bool {
        self.suite_kind != SuiteKind::Loose || self.suite.standard != Standard::Db31
    }
}

/// Chooses the lot's faults. A real lot's defects have few causes, so several tags often share one.
fn tag_faults(
    random: &mut Random,
    standard: Standard,
    (is_uhf, is_soft): (bool, bool),
    percent: f64,
) -> Faults {
    let other_package =
        if is_soft { StandardStage::StorageHotHard } else { StandardStage::StorageHotSoft };
    let mut possible = defects::of_tags(standard).to_vec();
    possible.retain(|defect| defect.stage != other_package);
    let with_share = |fault, percent| InjectedFault { fault, percent: Some(percent) };
    // This fault gives the whole lot a soft package, even if no tag has it.
    let mut faults = Vec::from_iter(is_soft.then_some(with_share(Fault::SoftOvenErases, 0.0)));
    for _ in 0..1 + random.below(3) {
        faults.push(with_share(pick(random, &possible).fault, percent));
    }
    // No reader can tell a clone with no serial number from its original, so such a lot cannot be inspected.
    let has_clones = faults.iter().any(|injected| injected.fault == Fault::ClonedTag);
    let quirks = match (is_uhf, has_clones) {
        (true, true) => &[][..],
        (true, false) => &[Fault::NoTidSerial],
        (false, _) => &QUIRKS,
    };
    faults.extend(quirks.iter().map(|&quirk| with_share(quirk, QUIRK_PERCENT)));
    if random.chance(0.02) {
        faults.push(with_share(defects::of_a_whole_lot(standard), 100.0));
    }
    Faults(faults)
}

fn suite(
    random: &mut Random,
    (standard, kind): (Standard, SuiteKind),
    size: u32,
    faults: &Faults,
) -> Suite {
    let mut suite = standard.suite().clone();
    if kind == SuiteKind::FullSize {
        return suite;
    }
    leave_out_stages(random, &mut suite, faults);
    for class in suite.classes.iter_mut().filter(|class| !class.further) {
        let (levels, aqls): (&[&str], &[&str]) = match kind {
            SuiteKind::Loose => (&["I", "II", "III"], &["6.5", "10"]),
            _ => (&["S-1", "S-4", "I"], &[]),
        };
        class.level = pick(random, levels).parse().unwrap_or(class.level);
        class.aql = aqls.get(random.below(2) as usize).and_then(|aql| aql.parse().ok());
    }
    // The standard's class B would count the extra tags of a mean, so a miniature has none.
    let timed_class =
        suite.stage_for(StandardStage::Timing).and_then(|stage| suite.class(stage.class.as_ref()?));
    let mean_of = match timed_class.filter(|_| kind == SuiteKind::Miniature) {
        Some(class) => class.plan(size, Severity::Normal).n,
        None => 2 + random.below(8) as u32,
    };
    (suite.timing.mean_of, suite.range.mean_of) = (Bounded(mean_of), Bounded(mean_of));
    let has_late_defects = LATE_DEFECTS.iter().any(|&fault| faults.share(fault) > 0.0);
    suite.endurance.cycles =
        Bounded(if has_late_defects { CYCLES_FOR_LATE_DEFECTS } else { FEW_CYCLES });
    suite.checks.retain(|_| random.chance(0.05));
    suite
}

/// Saves time by leaving out most of the exposures and questions in which no tag of this lot can fail. Each
/// class keeps an exposure, and a lot that has one hot storage has that of the other package too.
fn leave_out_stages(random: &mut Random, suite: &mut Suite, faults: &Faults) {
    use StandardStage::*;
    if suite.standard != Standard::Db31 {
        return;
    }
    let defects =
        defects::of_tags(suite.standard).iter().filter(|defect| faults.share(defect.fault) > 0.0);
    let mut kept: Vec<StandardStage> = defects.map(|defect| defect.stage).collect();
    kept.push(pick(random, &[Ultraviolet, XRay, Electrostatic, Magnetic]));
    kept.push(pick(
        random,
        &[WorkingCold, WorkingHot, HumidityLow, HumidityHigh, StorageCold, Shape],
    ));
    kept.extend([AntiTransfer, Marking]);
    let with_the_oven = [StorageHotHard, StorageHotSoft, Shape];
    if with_the_oven.iter().any(|stage| kept.contains(stage)) || random.chance(0.2) {
        kept.extend(with_the_oven);
    }
    suite.stages.retain(|stage| {
        let is_optional = stage.kind == StageKind::Exposure
            || stage.kind.is_asked_once()
            || stage.stands_for == Some(Shape);
        !is_optional || stage.stands_for.is_some_and(|own| kept.contains(&own))
    });
}
