//! Suite files: which checks to run, with what limits, and the stages of a lot's inspection.

mod deviation;
mod kind;
mod load;
mod lot;
mod parameters;
mod question;
mod standard;

use serde::{Deserialize, Serialize};

pub use kind::{Mean, StageKind};
pub use load::{BUILT_IN, LOT_SUITE, Setting, for_one_tag, load};
pub use lot::{Class, Condition, Dimension, Drawing, Stage, Topic};
pub use parameters::{DataFormat, Endurance, Modbus, Range, Timing, UhfRange};
pub use question::FixedQuestion;
pub use standard::Standard;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Suite {
    pub name: String,
    /// What a lot is judged by, and what deviations are counted against.
    pub standard: Standard,
    /// The lot's tags were ordered so (ISO 21007-2 9.2), and nothing is written to them.
    pub read_only: bool,
    /// What `run` does, in order.
    pub checks: Vec<Family>,
    #[serde(rename = "data-format")]
    pub data_format: DataFormat,
    pub modbus: Modbus,
    pub timing: Timing,
    pub range: Range,
    #[serde(rename = "uhf-range")]
    pub uhf_range: UhfRange,
    pub endurance: Endurance,
    #[serde(rename = "class")]
    pub classes: Vec<Class>,
    /// What `inspect` does, in order.
    #[serde(rename = "stage")]
    pub stages: Vec<Stage>,
}

/// A family of checks. Each has a built-in suite of the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    DataFormat,
    Modbus,
    Timing,
    Range,
    UhfRange,
    Endurance,
}

impl Suite {
    pub fn class(&self, name: &str) -> Option<&Class> {
        self.classes.iter().find(|class| class.name == name)
    }

    pub fn stage(&self, name: &str) -> Option<&Stage> {
        self.stages.iter().find(|stage| stage.name.eq_ignore_ascii_case(name))
    }

    /// The stages that count in this class.
    pub fn stages_of<'a>(&'a self, class: &'a Class) -> impl Iterator<Item = (usize, &'a Stage)> {
        self.stages
            .iter()
            .enumerate()
            .filter(|(_, stage)| stage.class.as_ref() == Some(&class.name))
    }

    /// How many tags make the mean that this stage must also meet (ruling D12).
    pub fn mean_of(&self, stage: &Stage) -> Option<u32> {
        stage.kind.mean().map(|mean| match mean {
            Mean::Time => self.timing.mean_of.0,
            Mean::Range => self.range.mean_of.0,
        })
    }

    /// Whether the suite runs this family, alone or as a stage.
    pub fn uses(&self, family: Family) -> bool {
        self.checks.contains(&family) || self.stages.iter().any(|s| s.kind.family() == Some(family))
    }
}
