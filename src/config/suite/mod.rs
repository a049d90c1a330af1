//! Suite files: which checks to run, with what limits, and the stages of a lot's inspection.

mod deviation;
mod identity;
mod kind;
mod load;
mod lot;
mod parameters;
mod question;
mod standard;
mod validation;

use serde::{Deserialize, Deserializer, Serialize};

pub use identity::{StandardStage, identify_stages};
pub use kind::{Mean, StageKind};
pub use load::{BUILT_IN, LOT_SUITE, READER_SUITE, Setting, for_one_tag, load};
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
    #[serde(rename = "stage", deserialize_with = "identified")]
    pub stages: Vec<Stage>,
}

fn identified<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Stage>, D::Error> {
    let mut stages = Vec::deserialize(deserializer)?;
    identify_stages(&mut stages);
    Ok(stages)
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

    /// The stage that does the job of one of the standards' stages, if the suite has it.
    pub fn stage_for(&self, identity: StandardStage) -> Option<&Stage> {
        self.stages.iter().find(|stage| stage.stands_for == Some(identity))
    }

    /// The suite's own form of a stage of another suite.
    pub fn counterpart(&self, stage: &Stage) -> Option<&Stage> {
        self.stage_for(stage.stands_for?)
    }

    /// A dead tag would fail any reading, so it counts in the classes that make one (ruling D18). A
    /// suite with no such class must not accept it either: there it counts in those that judge its
    /// data, in the further requirements that need a reader, or else in every class.
    pub fn counts_dead_tags(&self, class: &Class) -> bool {
        let rank = |class: &Class| {
            let has = |is_such: fn(StageKind) -> bool| {
                self.stages_of(class).any(|(_, stage)| is_such(stage.kind))
            };
            let reads = has(StageKind::needs_a_working_tag);
            (reads, reads && !class.further, !class.further && has(StageKind::takes_readings))
        };
        self.classes.iter().map(rank).max() == Some(rank(class))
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
