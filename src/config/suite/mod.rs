//! This module describes a suite file: which checks to run, their limits, and the stages of a lot's
//! inspection.

mod deviation;
mod identity;
mod kind;
mod load;
mod lot;
mod parameters;
mod question;
mod standard;
mod validation;

use crate::sampling::{Plan, Severity};
use serde::{Deserialize, Deserializer, Serialize};

pub use identity::{StandardStage, identify_stages};
pub use kind::{Mean, StageKind};
pub use load::{BUILT_IN, LOT_SUITE, READER_SUITE, Setting, default_suites_for, load};
pub use lot::{Class, Condition, Dimension, Drawing, Stage, Topic};
pub use parameters::{
    DataFormatParameters, EnduranceParameters, ModbusParameters, RangeParameters, TimingParameters,
    UhfRangeParameters,
};
pub use question::FixedQuestion;
pub use standard::Standard;

/// The contents of a suite file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Suite {
    pub name: String,
    /// The standard by which a lot is judged. Deviations are found by comparing the suite with it.
    pub standard: Standard,
    /// Whether the lot's tags were ordered as read-only (ISO 21007-2 9.2). If so, nothing is written to
    /// them.
    pub read_only: bool,
    /// The families of checks that `tagproof run` carries out, in order.
    pub checks: Vec<Family>,
    #[serde(rename = "data-format")]
    pub data_format: DataFormatParameters,
    pub modbus: ModbusParameters,
    pub timing: TimingParameters,
    pub range: RangeParameters,
    #[serde(rename = "uhf-range")]
    pub uhf_range: UhfRangeParameters,
    pub endurance: EnduranceParameters,
    #[serde(rename = "class")]
    pub classes: Vec<Class>,
    /// The stages that `tagproof inspect` carries out, in order.
    #[serde(rename = "stage", deserialize_with = "deserialize_stages")]
    pub stages: Vec<Stage>,
}

/// Reads the stages, and works out which of the standards' stages each one stands for.
fn deserialize_stages<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Stage>, D::Error> {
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

    /// Returns the stage that stands for one of the standards' stages, if the suite has one.
    pub fn stage_for(&self, identity: StandardStage) -> Option<&Stage> {
        self.stages.iter().find(|stage| stage.stands_for == Some(identity))
    }

    /// Returns this suite's stage that stands for the same standard stage as `stage`, which is from another
    /// suite.
    pub fn counterpart(&self, stage: &Stage) -> Option<&Stage> {
        self.stage_for(stage.stands_for?)
    }

    /// Returns a class's plan. If every tag must pass a further requirement that follows a class of the same
    /// level, it is judged on that class's sample (ruling D14).
    pub fn plan_of(&self, class: &Class, lot_size: u32, severity: Severity) -> Plan {
        let own = class.plan(lot_size, severity);
        let followed = class.follows.as_deref().and_then(|name| self.class(name));
        match followed.filter(|followed| class.aql.is_none() && followed.level == class.level) {
            Some(followed) => Plan { ac: own.ac, re: own.re, ..followed.plan(lot_size, severity) },
            None => own,
        }
    }

    /// Whether a dead tag counts as nonconforming in this class.
    ///
    /// A dead tag would fail any reading, so it counts in the classes that take readings, apart from
    /// further requirements (ruling D18). A suite with no such class must not accept the tag either. It
    /// then counts in the first of these groups that exists: the classes that judge its data, the further
    /// requirements that need a reader, or all classes.
    pub fn counts_dead_tags(&self, class: &Class) -> bool {
        let rank = |class: &Class| {
            let has_stage = |predicate: fn(StageKind) -> bool| {
                self.stages_of(class).any(|(_, stage)| predicate(stage.kind))
            };
            let needs_working_tag = has_stage(StageKind::needs_a_working_tag);
            (
                needs_working_tag,
                needs_working_tag && !class.further,
                !class.further && has_stage(StageKind::takes_readings),
            )
        };
        self.classes.iter().map(rank).max() == Some(rank(class))
    }

    /// Returns the stages of this class, each with its index in the suite.
    pub fn stages_of<'a>(&'a self, class: &'a Class) -> impl Iterator<Item = (usize, &'a Stage)> {
        self.stages
            .iter()
            .enumerate()
            .filter(|(_, stage)| stage.class.as_ref() == Some(&class.name))
    }

    /// Returns how many tags are averaged, if the stage also has a limit on the mean (ruling D12).
    pub fn mean_sample_size(&self, stage: &Stage) -> Option<u32> {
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
