//! Everything that can happen in a run. These types exist to be stored: see [`super::payload`]
//! before changing one.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::payload::{Keeps, StoredRig};
use super::{Drawn, Effort, Particulars};
use crate::base::check::{CheckResult, Subject};
use crate::base::climate::Point;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::{Memory, TagId};
use crate::base::text::{Lang, Text};
use crate::config::rig::Rig;
use crate::device::reader::ReaderInfo;
use crate::format::Package;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// A new sitting begins, with the rigs and the language if it was given others.
    Resumed {
        rigs: Option<Vec<StoredRig>>,
        lang: Option<Lang>,
    },
    ReaderFound {
        bench: usize,
        info: ReaderInfo,
    },
    ReferenceShown {
        uid: TagId,
    },
    /// A check of a reader, or of the one tag on it. A later one replaces an earlier.
    Checked(#[serde(with = "super::payload::result")] CheckResult),
    Cycled {
        subject: Subject,
        uid: Option<TagId>,
        reached: Checkpoint,
    },
    /// A reader's response times in milliseconds, by kind of request.
    Responded {
        bench: usize,
        times: Vec<(String, Vec<f64>)>,
    },
    Noted(Text),
    /// Since the last such event.
    Worked(Effort),
    Amended(Particulars),
    /// The same rigs, with other details of the lab.
    LabAmended(Vec<StoredRig>),
    /// Why the reports are to be issued again.
    ReissueExplained(Reasoned),
    Issued(Issue),

    /// The draw goes on, because its reserve is used up.
    Drew(Vec<Drawn>),
    Enrolled {
        position: u32,
        tag: Enrolment,
    },
    Tested(Reading),
    Entered(Entry),
    /// These tags go through a stage's conditions together.
    RoundOpened {
        stage: String,
        tags: Vec<u32>,
    },
    /// The operator's word on whether the round's tags have been in the chamber until now.
    ChamberConfirmed {
        round: RoundId,
        at: Timestamp,
        stayed: bool,
    },
    Located {
        round: RoundId,
        position: u32,
        whereabouts: Whereabouts,
    },
    /// It takes the place of any curve that the round had.
    CurveImported {
        round: RoundId,
        file: LoggerFile,
    },
    /// The rig's probe, which is read every so many seconds.
    ProbeRead {
        round: RoundId,
        interval_s: u32,
        point: Point,
    },
    /// The round's curve was not of its tags, so its times and conditions are to be entered.
    CurveSetAside {
        round: RoundId,
        why: Reasoned,
    },
    /// A blank tag now holds this, so that an exposure has something to destroy (ruling D16).
    PatternWritten {
        position: u32,
        #[serde(with = "crate::base::hex::field")]
        memory: Vec<u8>,
    },
    /// The tag is being made blank again, or has died with its pattern in it.
    PatternEnded {
        position: u32,
    },
    /// The lab has lost or broken the tag (ruling D19).
    Withdrawn {
        position: u32,
        why: Reasoned,
    },
    /// The tag is to take the stage again, whatever it did before (ruling D20).
    RetestOrdered {
        stage: String,
        position: u32,
        why: Reasoned,
    },
}

impl Event {
    pub fn resumed(rigs: Option<Vec<Rig>>, lang: Option<Lang>) -> Self {
        Self::Resumed { rigs: Keeps::keep(rigs), lang }
    }

    pub fn lab_amended(rigs: Vec<Rig>) -> Self {
        Self::LabAmended(Keeps::keep(rigs))
    }
}

/// A sampled tag as it was received.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    pub at: Timestamp,
    #[serde(rename = "uid")]
    pub id: TagId,
    #[serde(flatten)]
    pub memory: Memory,
    /// Whether that is surely all of the tag's memory.
    pub whole: bool,
    pub package: Option<Package>,
    pub un_number: Option<u16>,
    /// Whether the zones that inspection, filling and dispatch write refused a write (ruling D17).
    #[serde(default)]
    pub history_locked: bool,
    /// The lab's own date, which the tag's dates are compared with (ruling D5).
    pub day: Option<jiff::civil::Date>,
}

/// What the reader found of a sampled tag at one stage. It is for the judge to say whether it counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub stage: String,
    pub position: u32,
    /// The round that it follows, for an exposure.
    pub round: Option<u32>,
    /// By the calendar that the operator's times are read against.
    pub at: Timestamp,
    pub outcome: Outcome,
    /// The tag is dead or has lost data, and can show nothing more.
    pub spoilt: bool,
}

/// A value that a person gave.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub stage: String,
    pub position: Option<u32>,
    pub round: Option<u32>,
    #[serde(rename = "field")]
    pub question: String,
    pub value: String,
    /// The spreadsheet that it came from, if it was not typed.
    pub file: Option<String>,
    /// Why it replaces an earlier value.
    pub reason: Option<String>,
    pub by: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RoundId {
    pub stage: String,
    /// From 1.
    pub number: u32,
}

/// What a climate logger recorded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LoggerFile {
    pub name: String,
    /// SHA-256 of the file.
    pub digest: String,
    /// In the order of time.
    pub points: Vec<Point>,
    /// From UTC, in seconds, where the file states it.
    pub offset_s: Option<i32>,
    /// By how much the logger's clock was ahead. The points are corrected for it.
    pub clock_ahead_min: i32,
    /// Why it overrules what the round had before.
    pub reason: Option<String>,
    pub by: Option<String>,
}

/// Where a tag was while the others of its round were exposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Whereabouts {
    /// A reader saw it, so the operator must say which of the other two is true.
    OnAReader,
    WithTheOthers,
    LeftBehind,
}

/// Why something was decided, and by whom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reasoned {
    pub reason: String,
    pub by: Option<String>,
}

/// How far a tag's endurance test has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub cycles: u32,
    /// The mean since the checkpoint before.
    pub write_ms: f64,
    /// Cycles so far that needed another attempt.
    pub retries: u32,
    /// The bytes of user memory that the test works in, from the first up to the last.
    pub scratch: Option<(u32, u32)>,
}

/// One writing of a run's reports. A translation or a reprint has the number of the one before.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Issue {
    pub number: u32,
    pub at: Timestamp,
    /// Of the run's record at the time.
    pub digest: String,
    /// SHA-256 by file name.
    pub files: BTreeMap<String, String>,
    /// Format version 1 has none.
    pub terms: Option<Terms>,
}

/// What an issue was made with, and what it found.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// Of tagproof.
    pub release: String,
    /// Of the files with no language in their names.
    pub lang: Lang,
    /// `None` in an interim report.
    pub verdict: Option<Verdict>,
}
