//! This module lists the kinds of stage, and says in one table how each kind behaves.

use serde::{Deserialize, Serialize};

use super::Family;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StageKind {
    /// The sample rests in the room's climate.
    Conditioning,
    /// Each tag is enrolled, its memory recorded, and shown to write.
    Baseline,
    DataFormat,
    Timing,
    Range,
    /// The two halves of ISO 21007-2 Table E.2's range.
    UhfRead,
    UhfWrite,
    /// The tags are stressed, then shown to be unchanged and to write.
    Exposure,
    /// One spare block is locked, on the tags that endurance uses up.
    Lock,
    Endurance,
    Size,
    /// The operator's yes or no, for each tag.
    Visual,
    Colour,
    /// The operator's yes or no, for the lot (ruling D15).
    Observation,
    /// The supplier's word, for the lot (ruling D15).
    Declaration,
    /// The operator's yes or no on the test room, once the tests before it are done. It judges no tag.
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
    subject: Subject,
    is_timed: bool,
    reading: Option<Reading>,
    judges_the_enrolled_data: bool,
    can_follow_at_once: bool,
}

/// What a stage is done to.
#[derive(PartialEq)]
enum Subject {
    EveryTagDrawn,
    SampleOfAClass,
    Lot,
}

/// What a stage does with a tag on the reader.
#[derive(PartialEq)]
enum Reading {
    /// A tag that fails is damaged, and can show nothing more.
    Proves,
    Measures,
    MeasuresAcrossAGap,
}

impl StageKind {
    #[rustfmt::skip]
    fn behaviour(self) -> Behaviour {
        use {Reading::*, Subject::*};
        const USUAL: Behaviour = Behaviour {
            family: None, mean: None, subject: SampleOfAClass, is_timed: false, reading: None,
            judges_the_enrolled_data: false, can_follow_at_once: false,
        };
        match self {
            Self::Conditioning => Behaviour { subject: EveryTagDrawn, is_timed: true, ..USUAL },
            Self::Baseline => Behaviour { subject: EveryTagDrawn, reading: Some(Proves), ..USUAL },
            Self::DataFormat => Behaviour { family: Some(Family::DataFormat), judges_the_enrolled_data: true, ..USUAL },
            Self::Timing => Behaviour {
                family: Some(Family::Timing), mean: Some(Mean::Time), reading: Some(Measures),
                can_follow_at_once: true, ..USUAL
            },
            Self::Range => Behaviour {
                family: Some(Family::Range), mean: Some(Mean::Range), reading: Some(MeasuresAcrossAGap),
                can_follow_at_once: true, ..USUAL
            },
            Self::UhfRead | Self::UhfWrite => Behaviour {
                family: Some(Family::UhfRange), reading: Some(MeasuresAcrossAGap), ..USUAL
            },
            Self::Exposure => Behaviour { is_timed: true, reading: Some(Proves), ..USUAL },
            Self::Lock => Behaviour { reading: Some(Proves), ..USUAL },
            Self::Endurance => Behaviour { family: Some(Family::Endurance), reading: Some(Proves), ..USUAL },
            Self::Size | Self::Visual => USUAL,
            Self::Colour => Behaviour { judges_the_enrolled_data: true, ..USUAL },
            Self::Observation | Self::Declaration | Self::Room => Behaviour { subject: Lot, ..USUAL },
        }
    }

    /// The family of checks whose parameters the stage uses.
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

    /// Whether the stage only measures, so that a tag that fails it is not damaged.
    pub fn only_measures(self) -> bool {
        self.behaviour().reading.is_some_and(|reading| reading != Reading::Proves)
    }

    /// Whether the tag is tested at a distance from the antenna.
    pub fn sets_a_gap(self) -> bool {
        self.behaviour().reading == Some(Reading::MeasuresAcrossAGap)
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
        self.behaviour().subject == Subject::SampleOfAClass
    }

    /// Whether each tag gets its own result.
    pub fn judges_single_tags(self) -> bool {
        self.is_sampled() || self == Self::Baseline
    }

    /// Whether one answer, or one set of values, serves for the whole lot.
    pub fn is_asked_once(self) -> bool {
        self.behaviour().subject == Subject::Lot
    }
}
