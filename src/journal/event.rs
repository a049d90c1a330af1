//! Everything that can happen in a run. These types are the store's format: add to them, with
//! defaults, and never rename or remove.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Particulars;
use crate::base::outcome::{CheckResult, Outcome, Subject};
use crate::base::text::Text;
use crate::base::uid::Uid;
use crate::config::rig::Rig;
use crate::device::link::LineSettings;
use crate::device::reader::ReaderInfo;
use crate::format::Package;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// With the rigs, if `resume` was given others.
    Resumed {
        rigs: Option<Vec<Rig>>,
    },
    ReaderFound {
        bench: usize,
        info: ReaderInfo,
    },
    ReferenceShown {
        uid: Uid,
    },
    Enrolled {
        position: u32,
        tag: Enrolment,
    },
    /// A later result for the same check and subject replaces an earlier one.
    Checked(CheckResult),
    Cycled {
        subject: Subject,
        uid: Option<Uid>,
        reached: Checkpoint,
    },
    /// A reader's response times in milliseconds, by kind of request.
    Responded {
        bench: usize,
        times: Vec<(String, Vec<f64>)>,
    },
    Entered(Entry),
    /// What the reader found after an exposure. It judges the tag only if the conditions were met.
    Proved {
        stage: String,
        position: u32,
        proof: Proof,
    },
    /// The tag is spoilt, and takes no part in later stages.
    Retired {
        position: u32,
        stage: String,
    },
    /// The stage starts again; its earlier entries stay on record.
    Repeated {
        stage: String,
    },
    Noted(Text),
    Amended(Particulars),
    Issued(Issue),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Enrolment {
    pub at: Timestamp,
    pub uid: Uid,
    #[serde(with = "crate::base::hex::field")]
    pub memory: Vec<u8>,
    /// Whether that is surely all of the tag's memory.
    pub whole: bool,
    pub package: Option<Package>,
    pub un_number: Option<u16>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub cycles: u32,
    /// The mean since the checkpoint before.
    pub write_ms: f64,
    /// Cycles so far that needed another attempt.
    pub retries: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub stage: String,
    pub position: Option<u32>,
    pub field: String,
    pub value: String,
    /// The spreadsheet that it came from, if it was not typed.
    pub file: Option<String>,
    /// Why it replaces an earlier value.
    pub reason: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proof {
    pub at: Timestamp,
    pub outcome: Outcome,
}

/// One issue of a run's reports.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Issue {
    pub number: u32,
    pub at: Timestamp,
    /// Of the run's record at the time.
    pub digest: String,
    /// SHA-256 by file name.
    pub files: BTreeMap<String, String>,
}

/// Something that a test is about to change, and how to put it back.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Repair {
    Tag(Backup),
    Reader { port: String, original: Contact, trial: Contact },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Backup {
    pub uid: Option<Uid>,
    #[serde(with = "crate::base::hex::field")]
    pub memory: Vec<u8>,
    pub scratch: Range<usize>,
}

/// How to reach a Modbus reader.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub address: u8,
    pub settings: Option<LineSettings>,
}
