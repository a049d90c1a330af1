//! This module defines a run's setup: its own copy of everything that it was started with.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::JobDetails;
use crate::base::check::CheckResult;
use crate::base::outcome::Verdict;
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::config::Permission;
use crate::config::rig::Rig;
use crate::config::suite::Suite;
use crate::format::Package;
use crate::sampling::{Plan, Severity};

/// Everything that a run was started with.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    pub run: String,
    pub started: Timestamp,
    /// The version of tagproof that started the run.
    pub version: String,
    /// The fingerprint of that build's source. Format version 2 did not store this.
    pub build: Option<String>,
    pub seed: u64,
    pub rigs: Vec<Rig>,
    pub suites: Vec<Suite>,
    /// The simulator's faults, spelled as for `--fault`.
    pub faults: Vec<String>,
    pub lang: Lang,
    pub allowed: Vec<Permission>,
    pub job_details: JobDetails,
    /// A "not run yet" result for every check on each bench, so that an unfinished run cannot pass.
    pub planned: Vec<CheckResult>,
    pub deviations: Vec<Text>,
    pub lot: Option<Lot>,
}

#[cfg(test)]
impl Setup {
    /// Returns the least setup that inspects this lot. It has no rig.
    pub fn for_lot(suite: Suite, lot: Lot) -> Self {
        Self {
            run: "run".to_owned(),
            started: Timestamp::default(),
            version: String::new(),
            build: None,
            seed: 0,
            rigs: Vec::new(),
            suites: vec![suite],
            faults: Vec::new(),
            lang: Lang::default(),
            allowed: Vec::new(),
            job_details: JobDetails::default(),
            planned: Vec::new(),
            deviations: Vec::new(),
            lot: Some(lot),
        }
    }
}

/// The lot that a run inspects, with its sampling plans and its draw.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lot {
    pub id: Option<String>,
    pub supplier: Option<String>,
    pub size: u32,
    /// The package, if the lab stated it. Otherwise it is read from each tag's data.
    pub package: Option<Package>,
    pub manifest: Option<PackingListInfo>,
    pub resubmitted: bool,
    /// How the supplier sorted or reworked a resubmitted lot (ruling D27).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rework: Option<String>,
    /// Whether the lab stated that the tags are blank (ruling D16).
    #[serde(default)]
    pub unissued: bool,
    /// The earlier runs that were known at the start to have drawn from the same lot.
    pub earlier_draws: Vec<String>,
    /// The supplier's latest lots, as they were when this lot's plans were chosen.
    pub history: Vec<PastLot>,
    pub classes: Vec<ClassPlan>,
    /// The sampled tags, in the order drawn. Each class's sample is the first part of this list.
    pub draw: Vec<DrawnTag>,
    /// The next tags in the draw. They replace tags that are lost or damaged.
    #[serde(default)]
    pub reserve: Vec<DrawnTag>,
}

/// An earlier run that drew from the same lot, as it was when it was found (ruling D27).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EarlierDraw {
    pub run: String,
    pub verdict: Verdict,
    /// Whether that run had picked or read any of its tags.
    #[serde(rename = "has_read_tags")]
    pub has_picked_tags: bool,
    /// Whether that run waived suspect tags (ruling D24).
    #[serde(default)]
    pub has_waiver: bool,
    /// Whether that run drew a new sample for an undecided class, or had read its tags (ruling D24).
    #[serde(default)]
    pub has_new_sample: bool,
    /// Whether that run is altered or cannot be read. The other fields then say nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unknown: bool,
}

impl EarlierDraw {
    pub fn unknown(run: &str) -> Self {
        Self {
            run: run.to_owned(),
            verdict: Verdict::Inconclusive,
            has_picked_tags: true,
            has_waiver: false,
            has_new_sample: false,
            is_unknown: true,
        }
    }
}

/// Identifies the packing list that a lot was drawn from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PackingListInfo {
    pub file: String,
    /// The SHA-256 of the sorted UIDs. It identifies the lot even if the file is renamed.
    pub digest: String,
}

/// The sampling plan for one class.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClassPlan {
    pub name: String,
    pub severity: Severity,
    pub plan: Plan,
}

/// A tag that was drawn from the lot.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct DrawnTag {
    /// The tag's number in the packing list or the delivery, from 1.
    pub position: u32,
    /// The tag's id, if there is a packing list.
    #[serde(rename = "uid")]
    pub id: Option<TagId>,
}

/// An earlier lot from the same supplier, for the switching rules.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PastLot {
    pub run: String,
    pub id: Option<String>,
    /// Each class's plan, with the number of nonconforming tags that were found.
    pub classes: Vec<(ClassPlan, u32)>,
}

impl Lot {
    pub fn class(&self, name: &str) -> Option<&ClassPlan> {
        self.classes.iter().find(|class| class.name == name)
    }
}
