//! This module defines the events of a run.
//!
//! These types are stored, and serde's names for them must not change. Read [`super::payload`] before you
//! change one.

use std::collections::BTreeMap;
use std::path::Path;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::authorised::IssueStatus;
use super::payload::{StoredForm, StoredRig};
use super::{ChainMark, DrawnTag, EarlierDraw, Effort, IssuedResult, JobDetails};
use crate::base::check::{CheckResult, Subject};
use crate::base::climate::Point;
use crate::base::hex;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::{Memory, TagId};
use crate::base::text::{Lang, Text};
use crate::config::rig::Rig;
use crate::device::reader::ReaderInfo;
use crate::format::Package;

/// Something that happened in a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// A new sitting began. `rigs` and `lang` are set if it was given new ones.
    Resumed { rigs: Option<Vec<StoredRig>>, lang: Option<Lang> },
    /// A bench's reader was identified, or its details changed.
    ReaderFound { bench: usize, info: ReaderInfo },
    /// This tag was used as a reference tag.
    ReferenceShown { uid: TagId },
    /// A check of a reader, or of the one tag on it, gave this result. It replaces any earlier result for
    /// the same check and subject.
    Checked(#[serde(with = "super::payload::result")] CheckResult),
    /// A tag's endurance test reached a checkpoint.
    Cycled { subject: Subject, uid: Option<TagId>, reached: Checkpoint },
    /// A reader's response times were measured. They are in milliseconds, for each kind of request.
    Responded { bench: usize, times: Vec<(String, Vec<f64>)> },
    /// A note was made for the report.
    Noted(Text),
    /// This much work was done since the last event of this kind.
    Worked(Effort),
    /// The report's details were changed.
    Amended(JobDetails),
    /// The lab's details were changed. The rigs are otherwise the same.
    LabAmended(Vec<StoredRig>),
    /// Someone gave the reason for issuing the reports again.
    ReissueExplained(Justification),
    /// The reports were written.
    Issued(Issue),

    /// More tags were drawn, because the reserve was used up.
    Drew(Vec<DrawnTag>),
    /// A sampled tag's identity and memory were recorded, as the baseline for later stages.
    Enrolled { position: u32, tag: Enrolment },
    /// A reader tested a sampled tag.
    Tested(Reading),
    /// A person entered a value.
    Entered(Entry),
    /// A round began: these tags go through a stage's conditions together.
    RoundOpened { stage: String, tags: Vec<u32> },
    /// The operator said whether the round's tags had stayed in the chamber until this time.
    ChamberConfirmed {
        round: RoundId,
        #[serde(rename = "at")]
        time: Timestamp,
        stayed: bool,
    },
    /// A reader or the operator said where a tag was during its round's exposure.
    Located {
        round: RoundId,
        position: u32,
        #[serde(rename = "whereabouts")]
        location: TagLocation,
    },
    /// A climate logger's file was imported. It replaces any curve that the round had.
    CurveImported { round: RoundId, file: LoggerFile },
    /// The rig's climate probe was read. It is read every `interval_s` seconds.
    ProbeRead { round: RoundId, interval_s: u32, point: Point },
    /// The round's curve was rejected, because it does not describe these tags. The times and conditions
    /// must be entered by hand.
    CurveSetAside {
        round: RoundId,
        #[serde(rename = "why")]
        justification: Justification,
    },
    /// A test pattern was written to a blank tag, so that a loss of data in an exposure can be seen
    /// (ruling D16).
    PatternWritten {
        position: u32,
        #[serde(with = "crate::base::hex::field")]
        memory: Vec<u8>,
    },
    /// The tag's test pattern is being erased, or the tag has stopped working with the pattern still in
    /// it.
    PatternEnded { position: u32 },
    /// The tag was withdrawn, because the lab lost or broke it (ruling D19).
    Withdrawn {
        position: u32,
        #[serde(rename = "why")]
        justification: Justification,
    },
    /// The operator confirmed that these tags have been picked from the delivery (ruling D19).
    Picked(Vec<u32>),
    /// A tag on a pick list was not in the delivery (ruling D19).
    NotDelivered {
        position: u32,
        /// The number of tags on that pick list.
        listed: u32,
        by: Option<String>,
    },
    /// A tag was put down for a stage and did not pass, but it has not been failed yet. This is stored
    /// before the operator is asked anything, so that withdrawing the tag cannot hide it (ruling D24).
    NotPassed {
        stage: String,
        position: u32,
        /// Whether it lay alone on the antenna, and not on a tray or a spacer.
        was_alone: bool,
    },
    /// The reference tag took the test of this stage on this bench (ruling D26).
    ReferenceTested { stage: String, bench: usize, passed: bool },
    /// An undecided class was given its new sample: the tags that follow tag `after` in the draw (ruling
    /// D24).
    NewSampleDrawn { class: String, after: u32 },
    /// A named person allowed a class to be decided without these suspect tags (ruling D24).
    Waived { class: String, positions: Vec<u32>, justification: Justification },
    /// A second tag was read that has the UID of the tag at this position, but other data (ruling D22).
    DuplicateFound { position: u32, tag: Enrolment },
    /// An earlier run was found to have drawn from the same lot (ruling D27).
    EarlierDrawFound(EarlierDraw),
    /// A correction made these failures pass, or stop counting (ruling D20).
    Overturned { failures: Vec<Text> },
    /// A tag that is not in a sample, such as the reference tag, was lost or broken before it could be
    /// restored (ruling D19).
    OtherTagWithdrawn { uid: Option<TagId>, justification: Justification },
    /// The run was ended before its work was done.
    Closed(Justification),
    /// The tag must take the stage again, whatever its earlier result was (ruling D20).
    RetestOrdered {
        stage: String,
        position: u32,
        #[serde(rename = "why")]
        justification: Justification,
    },
}

impl Event {
    pub fn resumed(rigs: Option<Vec<Rig>>, lang: Option<Lang>) -> Self {
        Self::Resumed { rigs: StoredForm::from_live(rigs), lang }
    }

    /// Returns the person who made this reading or entry, if it is one and names someone.
    pub fn tester(&self) -> Option<&String> {
        match self {
            Self::Tested(reading) => reading.outcome.by.as_ref(),
            Self::Checked(result) => result.outcome.by.as_ref(),
            Self::Entered(entry) => entry.by.as_ref(),
            _ => None,
        }
    }

    /// Names the person at the bench in a reading.
    pub(super) fn set_operator(&mut self, name: &str) {
        let outcome = match self {
            Self::Tested(reading) => &mut reading.outcome,
            Self::Checked(result) => &mut result.outcome,
            _ => return,
        };
        outcome.by = Some(name.to_owned());
    }

    pub fn lab_amended(rigs: Vec<Rig>) -> Self {
        Self::LabAmended(StoredForm::from_live(rigs))
    }
}

/// A sampled tag as it was received.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Enrolment {
    #[serde(rename = "at")]
    pub time: Timestamp,
    #[serde(rename = "uid")]
    pub id: TagId,
    #[serde(flatten)]
    pub memory: Memory,
    /// Whether `memory` is known to be all of the tag's memory.
    pub whole: bool,
    pub package: Option<Package>,
    pub un_number: Option<u16>,
    /// Whether the zones for inspection, filling and dispatch refused a write (ruling D17).
    #[serde(default)]
    pub history_locked: bool,
    /// The date in the lab's time zone. The dates in the tag are compared with it (ruling D5).
    pub day: Option<jiff::civil::Date>,
}

/// The result of a reader's test of a sampled tag, at one stage. The rules decide whether it counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub stage: String,
    pub position: u32,
    /// For an exposure, the number of the round that the reading belongs to.
    pub round: Option<u32>,
    /// The time of the reading, by the clock that the operator's times are compared with.
    #[serde(rename = "at")]
    pub time: Timestamp,
    pub outcome: Outcome,
    /// Whether the tag is dead or has lost data. Further tests of such a tag show nothing.
    #[serde(rename = "spoilt")]
    pub is_damaged: bool,
    /// The bench on which the reference tag must pass the same test before this failure counts (ruling
    /// D26).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to_confirm_on: Option<usize>,
}

/// A value that a person entered, in its stored form.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub stage: String,
    pub position: Option<u32>,
    pub round: Option<u32>,
    #[serde(rename = "field")]
    pub question: String,
    pub value: String,
    /// The spreadsheet that the value came from, if it was not typed.
    pub file: Option<String>,
    /// The reason that this entry replaces an earlier value.
    pub reason: Option<String>,
    /// The name of the person who entered it.
    pub by: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RoundId {
    pub stage: String,
    /// The round's number within its stage, from 1.
    pub number: u32,
}

/// The contents of a climate logger's file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct LoggerFile {
    pub name: String,
    /// The SHA-256 of the file.
    pub digest: String,
    /// The logged points, oldest first.
    pub points: Vec<Point>,
    /// The offset of the file's times from UTC, in seconds, if the file states it.
    pub offset_s: Option<i32>,
    /// The number of minutes by which the logger's clock was ahead. The points are already corrected for
    /// it.
    pub clock_ahead_min: i32,
    /// The reason that this file replaces the round's earlier data.
    pub reason: Option<String>,
    /// The name of the person who imported it.
    pub by: Option<String>,
}

/// Where a tag was while the other tags of its round were exposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TagLocation {
    /// A reader may have had the tag on it, so the operator must say whether the tag had the exposure.
    OnAReader,
    /// The tag had the exposure.
    WithTheOthers,
    /// The tag did not have the exposure.
    LeftBehind,
    /// The tag had the dwell, but left the chamber's conditions before its test was over.
    TakenOut,
}

/// The reason for a decision, and the name of the person who made it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Justification {
    pub reason: String,
    pub by: Option<String>,
}

/// The progress of a tag's endurance test.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub cycles: u32,
    /// The mean time of a write since the previous checkpoint.
    pub write_ms: f64,
    /// The number of cycles so far that needed another attempt.
    pub retries: u32,
    /// The number of those cycles in which the reader reported a failed tag operation.
    #[serde(default)]
    pub refusals: u32,
    /// The start and the end of the bytes of user memory that the test writes. The end is exclusive.
    pub scratch: Option<(u32, u32)>,
}

/// One writing of a run's reports. A translation or a reprint has the same number as the issue before it, and
/// a draft has the number that it would get if it were authorised.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Issue {
    pub number: u32,
    #[serde(rename = "at")]
    pub time: Timestamp,
    /// The digest of the run's record at the time of the issue.
    pub digest: String,
    /// The SHA-256 of each file, by its name.
    pub files: BTreeMap<String, String>,
    /// More about the issue. Format version 1 did not store this.
    #[serde(rename = "terms")]
    pub details: Option<IssueDetails>,
}

impl Issue {
    pub const RESULT_FILE: &str = "result.json";

    /// Returns the hash of a file's content, in the form that `files` has.
    pub fn hash(content: &[u8]) -> String {
        hex::compact(&Sha256::digest(content))
    }

    /// Reads one of the issue's files from a folder, if it is still exactly as it was issued.
    pub fn read_if_intact(&self, folder: &Path, name: &str) -> Option<Vec<u8>> {
        let issued_hash = self.files.get(name)?;
        std::fs::read(folder.join(name)).ok().filter(|content| Self::hash(content) == *issued_hash)
    }
}

/// The release and the language of an issue, and what it concluded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct IssueDetails {
    /// The version of tagproof that wrote the reports.
    pub release: String,
    /// The language of the files that have no language in their names.
    pub lang: Lang,
    /// The verdict, or `None` in an interim report.
    pub verdict: Option<Verdict>,
    /// The [`BUILD`](super::BUILD) that wrote the reports. Format version 2 did not store this.
    #[serde(default)]
    pub build: Option<String>,
    /// The result of a finished run. Format version 2 did not store this.
    #[serde(default)]
    pub result: Option<IssuedResult>,
    /// Whether someone authorised the reports. Format version 2 did not store this, and numbered every issue.
    #[serde(default)]
    pub status: Option<IssueStatus>,
    /// The SHA-256 of the signed folder's list of hashes, if the issue has such a folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signed_list: Option<String>,
    /// The point of the run's chain that the reports were written from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chain: Option<ChainMark>,
}
