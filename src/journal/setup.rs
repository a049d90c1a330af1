//! A run's own copy of everything that it was started with.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::base::outcome::CheckResult;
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

/// What a report says about the job (ISO/IEC 17025 7.8.2).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "For the report")]
#[serde(default)]
pub struct Particulars {
    /// The customer's name and contact
    #[arg(long, value_name = "TEXT")]
    pub customer: Option<String>,
    /// What was tested: maker, model, description
    #[arg(long, value_name = "TEXT")]
    pub item: Option<String>,
    /// The items' condition on receipt
    #[arg(long, value_name = "TEXT")]
    pub condition: Option<String>,
    /// The date of receipt, as YYYY-MM-DD
    #[arg(long, value_name = "DATE", value_parser = crate::input::parse_past_date)]
    pub received: Option<jiff::civil::Date>,
    /// Who authorises the report, if not the rig file's `authorised_by`
    #[arg(long, value_name = "NAME")]
    pub authorised_by: Option<String>,
}

impl Particulars {
    /// These, with `earlier` ones where these say nothing.
    pub fn over(self, earlier: Self) -> Self {
        Self {
            customer: self.customer.or(earlier.customer),
            item: self.item.or(earlier.item),
            condition: self.condition.or(earlier.condition),
            received: self.received.or(earlier.received),
            authorised_by: self.authorised_by.or(earlier.authorised_by),
        }
    }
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
