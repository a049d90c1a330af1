//! What a tired operator did, and what they still mean to put right. It outlasts their sittings.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::base::climate::Point;
use crate::base::random::Random;
use crate::rules::entry::OpenQuestion;

/// Several times what the largest lot needs, with every stage repeated.
const PATIENCE: u32 = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Slip {
    WrongTag,
    TagLeftDown,
    SpacerLifted,
    EarlyEnter,
    Typo,
    SkippedExposure,
    DoorLeftOpen,
    LostTag,
    Pause,
    Kill,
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

    /// The chance of it at each opportunity, and how often it may happen to one lot.
    fn habit(self) -> (f64, u32) {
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
    /// The right value, as it would be typed.
    pub meant: String,
}

#[derive(Debug)]
pub struct Diary {
    pub random: Random,
    pub slips: BTreeMap<Slip, u32>,
    pub typos: Vec<Typo>,
    /// The stage, round and tags of an exposure that was entered, and never done.
    pub skipped: Option<(String, u32, Vec<u32>)>,
    /// Whether they put a logger in with the tags, and bring its file in place of typing.
    pub has_a_logger: bool,
    /// What it has recorded, by stage and round, until that is imported.
    pub logs: BTreeMap<(String, u32), Vec<Point>>,
    /// The rounds that only the logger knows to have been broken.
    pub broken_rounds: BTreeSet<(String, u32)>,
    pub lost: BTreeSet<u32>,
    /// Each stage and tag that has had its reading, or its entries.
    pub done: BTreeSet<(String, u32)>,
    /// Those of them whose reading was made while the chamber held its conditions.
    pub read_in_the_chamber: BTreeSet<(String, u32)>,
    /// The round of each stage whose end was entered last.
    pub(super) rounds: BTreeMap<String, u32>,
    /// The chamber holds its conditions from a dwell's start until it is left for days.
    pub chamber_is_on: bool,
    /// How many more times they will look at the screen.
    patience: u32,
    /// What the customer ordered.
    pub(super) is_unissued: bool,
}

impl Diary {
    pub fn new(random: Random, is_unissued: bool) -> Self {
        Self {
            random,
            slips: BTreeMap::new(),
            typos: Vec::new(),
            skipped: None,
            has_a_logger: false,
            logs: BTreeMap::new(),
            broken_rounds: BTreeSet::new(),
            lost: BTreeSet::new(),
            done: BTreeSet::new(),
            read_in_the_chamber: BTreeSet::new(),
            rounds: BTreeMap::new(),
            chamber_is_on: false,
            patience: PATIENCE,
            is_unissued,
        }
    }

    /// Whether this slip is made now.
    pub fn slips(&mut self, slip: Slip) -> bool {
        let (chance, most) = slip.habit();
        let made = self.slips.entry(slip).or_default();
        let is_made = *made < most && self.random.chance(chance);
        *made += u32::from(is_made);
        is_made
    }

    /// Uses up some patience. True once the harness has gone round in circles for long enough.
    pub(super) fn gives_up(&mut self) -> bool {
        self.patience = self.patience.saturating_sub(1);
        self.patience == 0
    }

    pub fn has_done(&self, stage: &str, position: u32) -> bool {
        self.done.contains(&(stage.to_owned(), position))
    }
}
