//! This module lists the kinds of stage, and says in one table how each kind behaves.

use serde::{Deserialize, Serialize};

use super::Family;

/// What is done in a stage. It is the stage's `kind` in a suite file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StageKind {
    /// The sample rests in the room's climate.
    Conditioning,
    /// Each tag is enrolled: its memory is recorded, and a test write shows that it works.
    Baseline,
    DataFormat,
    Timing,
    Range,
    /// The read range of a UHF tag is tested (ISO 21007-2 Table E.2).
    UhfRead,
    /// The write range of a UHF tag is tested (ISO 21007-2 Table E.2).
    UhfWrite,
    /// The tags are stressed. Each must then have unchanged data, and must still be writable.
    Exposure,
    /// One spare block is locked, on the tags that the endurance test wears out.
    Lock,
    Endurance,
    Size,
    /// The operator answers yes or no for each tag.
    Visual,
    Colour,
    /// The operator answers yes or no once, for the whole lot (ruling D15).
    Observation,
    /// The supplier makes a declaration for the whole lot (ruling D15).
    Declaration,
    /// The operator answers yes or no about the test room, after the earlier stages are done. No tag is
    /// judged.
    Room,
}

/// A mean over several tags, which the lot must meet as well as each tag's own limit (ruling D12).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mean {
    Time,
    Range,
}

/// How a kind of stage behaves. The methods of [`StageKind`] explain each field.
struct Behaviour {
    family: Option<Family>,
    mean: Option<Mean>,
    scope: StageScope,
    is_timed: bool,
    reading: Option<ReadingKind>,
    judges_the_enrolled_data: bool,
    can_follow_at_once: bool,
}

/// What a stage is done to.
#[derive(PartialEq)]
enum StageScope {
    EveryTagDrawn,
    SampleOfAClass,
    Lot,
}

/// What a stage does with a tag on the reader.
#[derive(PartialEq)]
enum ReadingKind {
    /// The stage shows that the tag works. A tag that fails is damaged, and is not tested further.
    ProvesItWorks,
    Measures,
    MeasuresAcrossAGap,
}

impl StageKind {
    #[rustfmt::skip]
    fn behaviour(self) -> Behaviour {
        use {ReadingKind::*, StageScope::*};
        const DEFAULT: Behaviour = Behaviour {
            family: None, mean: None, scope: SampleOfAClass, is_timed: false, reading: None,
            judges_the_enrolled_data: false, can_follow_at_once: false,
        };
        match self {
            Self::Conditioning => Behaviour { scope: EveryTagDrawn, is_timed: true, ..DEFAULT },
            Self::Baseline => Behaviour { scope: EveryTagDrawn, reading: Some(ProvesItWorks), ..DEFAULT },
            Self::DataFormat => Behaviour { family: Some(Family::DataFormat), judges_the_enrolled_data: true, ..DEFAULT },
            Self::Timing => Behaviour {
                family: Some(Family::Timing), mean: Some(Mean::Time), reading: Some(Measures),
                can_follow_at_once: true, ..DEFAULT
            },
            Self::Range => Behaviour {
                family: Some(Family::Range), mean: Some(Mean::Range), reading: Some(MeasuresAcrossAGap),
                can_follow_at_once: true, ..DEFAULT
            },
            Self::UhfRead | Self::UhfWrite => Behaviour {
                family: Some(Family::UhfRange), reading: Some(MeasuresAcrossAGap), ..DEFAULT
            },
            Self::Exposure => Behaviour { is_timed: true, reading: Some(ProvesItWorks), ..DEFAULT },
            Self::Lock => Behaviour { reading: Some(ProvesItWorks), ..DEFAULT },
            Self::Endurance => Behaviour { family: Some(Family::Endurance), reading: Some(ProvesItWorks), ..DEFAULT },
            Self::Size | Self::Visual => DEFAULT,
            Self::Colour => Behaviour { judges_the_enrolled_data: true, ..DEFAULT },
            Self::Observation | Self::Declaration | Self::Room => Behaviour { scope: Lot, ..DEFAULT },
        }
    }

    /// Returns the family of checks whose parameters the stage uses.
    pub fn family(self) -> Option<Family> {
        self.behaviour().family
    }

    pub fn mean(self) -> Option<Mean> {
        self.behaviour().mean
    }

    /// Whether the operator does something to the tags, and enters its times and conditions.
    pub fn is_timed(self) -> bool {
        self.behaviour().is_timed
    }

    /// Whether each tag is put on a reader for the stage.
    pub fn takes_readings(self) -> bool {
        self.behaviour().reading.is_some()
    }

    /// Whether a person enters values for the stage.
    pub fn takes_entries(self) -> bool {
        self.is_timed() || !self.needs_a_working_tag()
    }

    /// Whether a person looks at or measures each tag, and enters what they find.
    pub fn is_entered_for_each_tag(self) -> bool {
        self.is_sampled() && !self.needs_a_working_tag()
    }

    /// Whether the stage only measures, so that a tag that fails it is not damaged.
    pub fn only_measures(self) -> bool {
        self.behaviour().reading.is_some_and(|reading| reading != ReadingKind::ProvesItWorks)
    }

    /// Whether the tag is tested at a distance from the antenna.
    pub fn sets_a_gap(self) -> bool {
        self.behaviour().reading == Some(ReadingKind::MeasuresAcrossAGap)
    }

    /// Whether the stage can judge only a tag that works.
    pub fn needs_a_working_tag(self) -> bool {
        self.takes_readings() || self == Self::DataFormat
    }

    /// Whether the stage's result depends on the data that was read at the baseline.
    pub fn judges_the_enrolled_data(self) -> bool {
        self.behaviour().judges_the_enrolled_data
    }

    /// Whether the stage is short enough to be done while a tag is on the reader for another.
    pub fn can_follow_at_once(self) -> bool {
        self.behaviour().can_follow_at_once
    }

    /// Whether the stage judges the tags of a class's sample.
    pub fn is_sampled(self) -> bool {
        self.behaviour().scope == StageScope::SampleOfAClass
    }

    /// Whether each tag gets its own result.
    pub fn judges_single_tags(self) -> bool {
        self.is_sampled() || self == Self::Baseline
    }

    /// Whether one answer, or one set of values, serves for the whole lot.
    pub fn is_asked_once(self) -> bool {
        self.behaviour().scope == StageScope::Lot
    }
}
