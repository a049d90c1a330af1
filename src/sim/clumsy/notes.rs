//! This module keeps notes of what the clumsy operator has really done, and of what still has to be
//! corrected. The notes last across sittings.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Serialize;

use crate::base::climate::Point;
use crate::base::random::Random;
use crate::rules::entry::OpenQuestion;

/// The number of prompts and polls after which the operator gives up. It is several times what the largest
/// lot needs, with every stage repeated.
const MAX_STEPS: u32 = 30_000;

/// A stage's name, and the number of a round or the position of a tag.
pub type AtStage = (String, u32);

/// A mistake or an interruption that can happen during a simulated inspection. The names appear in JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Slip {
    /// The operator puts down a tag that was not asked for.
    WrongTag,
    /// The operator leaves a tested tag on the antenna.
    TagLeftDown,
    /// The operator takes the spacer away together with the tag.
    SpacerLifted,
    /// The operator presses Enter before the step or the dwell is complete.
    EarlyEnter,
    Typo,
    /// The operator enters an exposure as done without doing it.
    SkippedExposure,
    /// The chamber leaves its window during a dwell, and only the logger records it.
    DoorLeftOpen,
    LostTag,
    Pause,
    /// The process is killed in the middle of a sitting.
    Kill,
    /// Up to three days pass between two sittings, and the chamber is switched off.
    DaysPassing,
    /// The tags stay in storage much longer than required.
    OverlongDwell,
    /// One reading of the logger is a little harsher than the window allows.
    Overshoot,
    /// A tag that is silent in the chamber is taken out for its second try.
    TagTakenOut,
    /// A tag that is silent, has just failed or looks bad is withdrawn as broken.
    FailingTagWithdrawn,
    /// A tag of a pick list is not in the delivery.
    MissingTag,
    /// A retest is ordered, usually of a failure.
    Retest,
    /// The PC's clock is set back while tags are tested.
    ClockSetBack,
    /// The PC's clock jumps to the end of a dwell that has only begun.
    ClockSetForward,
    /// The reference tag goes bad, and the lab takes another one after the sitting.
    BadReference,
    /// The run goes on with another rig file.
    ChangedRig,
    /// Range is measured with no metal behind the tags, until the rig is changed.
    NoMetal,
    /// A hard package is stated to be soft, or issued tags to be unissued.
    WrongStatement,
    /// Another lot is open in the same store, and one of its tags is put down by mistake.
    SecondLot,
    /// The lot has already been drawn and inspected once, in the same store.
    SecondDraw,
    /// The run is closed before its work is done.
    Closing,
}

impl Slip {
    pub const ALL: [Self; 26] = [
        Self::WrongTag,
        Self::TagLeftDown,
        Self::SpacerLifted,
        Self::EarlyEnter,
        Self::Typo,
        Self::SkippedExposure,
        Self::DoorLeftOpen,
        Self::LostTag,
        Self::Pause,
        Self::Kill,
        Self::DaysPassing,
        Self::OverlongDwell,
        Self::Overshoot,
        Self::TagTakenOut,
        Self::FailingTagWithdrawn,
        Self::MissingTag,
        Self::Retest,
        Self::ClockSetBack,
        Self::ClockSetForward,
        Self::BadReference,
        Self::ChangedRig,
        Self::NoMetal,
        Self::WrongStatement,
        Self::SecondLot,
        Self::SecondDraw,
        Self::Closing,
    ];

    /// Returns the probability of the slip at each opportunity, and the most times that it may happen in one
    /// lot.
    fn frequency(self) -> (f64, u32) {
        match self {
            Self::WrongTag => (0.03, 8),
            Self::TagLeftDown => (0.3, 200),
            Self::SpacerLifted => (0.05, 6),
            Self::DoorLeftOpen => (0.2, 2),
            Self::EarlyEnter => (0.08, 30),
            Self::Typo => (0.02, 4),
            Self::SkippedExposure => (0.04, 1),
            Self::LostTag => (0.005, 3),
            Self::Pause => (0.006, 5),
            Self::Kill => (0.4, 3),
            Self::DaysPassing => (0.4, 4),
            Self::OverlongDwell => (0.2, 2),
            Self::Overshoot => (0.2, 2),
            Self::TagTakenOut => (0.4, 4),
            Self::FailingTagWithdrawn => (0.5, 8),
            Self::MissingTag => (0.01, 3),
            Self::Retest => (0.15, 3),
            Self::ClockSetBack => (0.004, 2),
            Self::ClockSetForward => (0.02, 2),
            Self::BadReference => (0.04, 1),
            Self::ChangedRig => (0.08, 2),
            Self::NoMetal | Self::WrongStatement => (0.04, 1),
            Self::SecondLot | Self::SecondDraw => (0.06, 1),
            Self::Closing => (0.025, 1),
        }
    }
}

/// A wrong entry that has been stored.
#[derive(Debug, Clone)]
pub struct Typo {
    pub stage: String,
    pub asked: OpenQuestion,
    /// The correct value, as it would be typed.
    pub correct_value: String,
}

/// What really happened during one lot's inspection. The self-test compares tagproof's results with it.
#[derive(Debug)]
pub struct OperatorNotes {
    pub random: Random,
    /// Whether the operator makes no slip at all.
    is_careful: bool,
    /// Whether the operator tends to withdraw a tag that is failing.
    withdraws_failing_tags: bool,
    /// How many times each slip has happened.
    pub slips: BTreeMap<Slip, u32>,
    pub typos: Vec<Typo>,
    /// The tags about which a wrong value was stored at some time.
    pub mistyped_tags: BTreeSet<u32>,
    /// The stage, round and tags of an exposure that was entered but never done.
    pub skipped_exposure: Option<(String, u32, Vec<u32>)>,
    /// Whether the operator puts a logger in the chamber, and imports its file instead of typing the
    /// conditions.
    pub has_a_logger: bool,
    /// The logger's readings that have not been imported yet, by round.
    pub logs: BTreeMap<AtStage, Vec<Point>>,
    /// The rounds in which the chamber left its window. Only the logger's file shows this.
    pub broken_rounds: BTreeSet<AtStage>,
    /// The time at which each overlong round really ended.
    pub(super) overlong_rounds: BTreeMap<AtStage, Timestamp>,
    /// The tags that the lab had, and has lost or put aside as broken.
    pub lost: BTreeSet<u32>,
    /// The tags that were not in the delivery.
    pub missing: BTreeSet<u32>,
    /// The tags that the operator has found in the delivery.
    pub(super) picked: BTreeSet<u32>,
    /// The tags that are to be withdrawn after this sitting.
    pub to_withdraw: BTreeSet<u32>,
    /// The tags that have been tested to the end at each stage, whether that counts or not.
    pub tested: BTreeSet<AtStage>,
    /// The tags that the operator saw fail at each stage.
    pub failures: BTreeSet<AtStage>,
    /// The items of `failures` that were seen on a sound rig.
    pub true_failures: BTreeSet<AtStage>,
    /// The tags that were silent on a sound rig, the last time that they were put down for a stage.
    pub silent: BTreeSet<AtStage>,
    /// The items of `tested` whose reading was made while the chamber held its conditions.
    pub read_in_the_chamber: BTreeSet<AtStage>,
    /// How many times the operator has agreed to a new sample.
    pub new_samples: u32,
    /// For each stage, the last round whose end was entered.
    pub(super) last_ended_rounds: BTreeMap<String, u32>,
    /// Whether the chamber holds its conditions. It does from the start of a dwell until it is left
    /// unattended.
    pub chamber_is_on: bool,
    /// Whether the rig and the reference tag have no fault in this sitting.
    pub rig_is_sound: bool,
    /// The number of prompts and polls that remain before the operator gives up.
    steps_left: u32,
    /// Whether the customer ordered unissued tags.
    pub is_unissued: bool,
}

impl OperatorNotes {
    pub fn new(mut random: Random, is_careful: bool) -> Self {
        Self {
            withdraws_failing_tags: random.chance(0.4),
            random,
            is_careful,
            slips: BTreeMap::new(),
            typos: Vec::new(),
            mistyped_tags: BTreeSet::new(),
            skipped_exposure: None,
            has_a_logger: false,
            logs: BTreeMap::new(),
            broken_rounds: BTreeSet::new(),
            overlong_rounds: BTreeMap::new(),
            lost: BTreeSet::new(),
            missing: BTreeSet::new(),
            picked: BTreeSet::new(),
            to_withdraw: BTreeSet::new(),
            tested: BTreeSet::new(),
            failures: BTreeSet::new(),
            true_failures: BTreeSet::new(),
            silent: BTreeSet::new(),
            read_in_the_chamber: BTreeSet::new(),
            new_samples: 0,
            last_ended_rounds: BTreeMap::new(),
            chamber_is_on: false,
            rig_is_sound: true,
            steps_left: MAX_STEPS,
            is_unissued: false,
        }
    }

    /// Decides at random whether the slip happens now, and counts it if it does.
    pub fn decide_slip(&mut self, slip: Slip) -> bool {
        if self.is_careful || (slip == Slip::FailingTagWithdrawn && !self.withdraws_failing_tags) {
            return false;
        }
        let (chance, max_count) = slip.frequency();
        let count = self.slips.entry(slip).or_default();
        let happens = *count < max_count && self.random.chance(chance);
        *count += u32::from(happens);
        happens
    }

    pub fn has_made(&self, slip: Slip) -> bool {
        self.slips.get(&slip).is_some_and(|&count| count > 0)
    }

    /// Whether the lab does not have the tag.
    pub fn is_gone(&self, position: u32) -> bool {
        self.lost.contains(&position) || self.missing.contains(&position)
    }

    /// Notes the end of a tag's test.
    pub(super) fn note_result(&mut self, tag: AtStage, has_failed: bool) {
        self.silent.remove(&tag);
        if self.chamber_is_on {
            self.read_in_the_chamber.insert(tag.clone());
        }
        if has_failed {
            self.failures.insert(tag.clone());
            if self.rig_is_sound {
                self.true_failures.insert(tag.clone());
            }
        }
        self.tested.insert(tag);
    }

    /// Counts one prompt or poll. Returns true once the limit is reached, which means that the inspection is
    /// stuck in a loop.
    pub(super) fn gives_up(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left == 0
    }
}
