//! A run's own copy of everything that it was started with.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Particulars;
use crate::base::check::CheckResult;
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::config::Permission;
use crate::config::rig::Rig;
use crate::config::suite::Suite;
use crate::format::Package;
use crate::sampling::{Plan, Severity};

#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    pub run: String,
    pub started: Timestamp,
    pub version: String,
    pub seed: u64,
    pub rigs: Vec<Rig>,
    pub suites: Vec<Suite>,
    /// The simulator's, as `--fault` spells them.
    pub faults: Vec<String>,
    pub lang: Lang,
    pub allowed: Vec<Permission>,
    pub particulars: Particulars,
    /// Every check of the benches as "not run yet", so that an unfinished run cannot pass.
    pub planned: Vec<CheckResult>,
    pub deviations: Vec<Text>,
    pub lot: Option<Lot>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lot {
    pub id: Option<String>,
    pub supplier: Option<String>,
    pub size: u32,
    /// Set where the lab states it; otherwise each tag's own data tells.
    pub package: Option<Package>,
    pub manifest: Option<ManifestNote>,
    pub resubmitted: bool,
    /// The lab says that the tags are blank (ruling D16).
    #[serde(default)]
    pub unissued: bool,
    /// Runs that drew a sample from the same lot before this one.
    pub earlier_draws: Vec<String>,
    /// The supplier's latest lots, as they stood when this one's plans were set.
    pub history: Vec<PastLot>,
    pub classes: Vec<ClassPlan>,
    /// In the order drawn. Every class's sample is the start of it.
    pub draw: Vec<Drawn>,
    /// The draw continued, for taking the place of tags that are lost or spoilt.
    #[serde(default)]
    pub reserve: Vec<Drawn>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ManifestNote {
    pub file: String,
    /// SHA-256 of the sorted UIDs, which knows the lot again under any file name.
    pub digest: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ClassPlan {
    pub name: String,
    pub severity: Severity,
    pub plan: Plan,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Drawn {
    /// In the packing list or the delivery, from 1.
    pub position: u32,
    /// From the packing list.
    #[serde(rename = "uid")]
    pub id: Option<TagId>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PastLot {
    pub run: String,
    pub id: Option<String>,
    /// With the number of nonconforming tags found.
    pub classes: Vec<(ClassPlan, u32)>,
}

impl Lot {
    pub fn class(&self, name: &str) -> Option<&ClassPlan> {
        self.classes.iter().find(|class| class.name == name)
    }
}
