//! This module keeps notes of what the clumsy operator has really done, and of what still has to be
//! corrected. The notes last across sittings.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::base::climate::Point;
use crate::base::random::Random;
use crate::rules::entry::OpenQuestion;

/// The number of prompts and polls after which the operator gives up. It is several times what the largest
/// lot needs, with every stage repeated.
const MAX_STEPS: u32 = 10_000;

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
}

impl Slip {
    pub const ALL: [Self; 11] = [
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
    /// How many times each slip has happened.
    pub slips: BTreeMap<Slip, u32>,
    pub typos: Vec<Typo>,
    /// The stage, round and tags of an exposure that was entered but never done.
    pub skipped_exposure: Option<(String, u32, Vec<u32>)>,
    /// Whether the operator puts a logger in the chamber, and imports its file instead of typing the
    /// conditions.
    pub has_a_logger: bool,
    /// The logger's readings that have not been imported yet, by stage and round.
    pub logs: BTreeMap<(String, u32), Vec<Point>>,
    /// The rounds in which the chamber left its window. Only the logger's file shows this.
    pub broken_rounds: BTreeSet<(String, u32)>,
    pub lost: BTreeSet<u32>,
    /// Each pair of stage and tag position that has its reading or its entries.
    pub done: BTreeSet<(String, u32)>,
    /// The pairs in `done` whose reading was made while the chamber held its conditions.
    pub read_in_the_chamber: BTreeSet<(String, u32)>,
    /// For each stage, the last round whose end was entered.
    pub(super) last_ended_rounds: BTreeMap<String, u32>,
    /// Whether the chamber holds its conditions. It does from the start of a dwell until it is left
    /// unattended.
    pub chamber_is_on: bool,
    /// The number of prompts and polls that remain before the operator gives up.
    steps_left: u32,
    /// Whether the customer ordered unissued tags.
    pub(super) is_unissued: bool,
}

impl OperatorNotes {
    pub fn new(random: Random, is_unissued: bool) -> Self {
        Self {
            random,
            slips: BTreeMap::new(),
            typos: Vec::new(),
            skipped_exposure: None,
            has_a_logger: false,
            logs: BTreeMap::new(),
            broken_rounds: BTreeSet::new(),
            lost: BTreeSet::new(),
            done: BTreeSet::new(),
            read_in_the_chamber: BTreeSet::new(),
            last_ended_rounds: BTreeMap::new(),
            chamber_is_on: false,
            steps_left: MAX_STEPS,
            is_unissued,
        }
    }

    /// Decides at random whether the slip happens now, and counts it if it does.
    pub fn decide_slip(&mut self, slip: Slip) -> bool {
        let (chance, max_count) = slip.frequency();
        let count = self.slips.entry(slip).or_default();
        let happens = *count < max_count && self.random.chance(chance);
        *count += u32::from(happens);
        happens
    }

    /// Counts one prompt or poll. Returns true once the limit is reached, which means that the inspection is
    /// stuck in a loop.
    pub(super) fn gives_up(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left == 0
    }

    pub fn has_done(&self, stage: &str, position: u32) -> bool {
        self.done.contains(&(stage.to_owned(), position))
    }
}
