//! This module says how a run's stored record was found to be altered, in words that a lab can act on.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::Value;

use crate::base::clock::clock_time;
use crate::base::error::Error;
use crate::base::text::{Text, printable, text};

/// The first sign that a run is not as tagproof stored it.
#[derive(Debug, Clone, PartialEq)]
pub enum Alteration {
    /// The store has no setup for a run that its folder or another row shows.
    RunRemoved,
    ChainRemoved,
    SetupChanged,
    /// This event was changed, added or moved, or the one before it was removed.
    BrokenAt(EventLabel),
    /// The store has another number of events than its head says.
    WrongLength {
        found: u32,
        stored: i64,
    },
    HeadChanged,
    TraceChanged,
    RepairsChanged,
    /// The chain is whole, but it is not the one that these reports were written from.
    NotAsIssued(EventLabel),
    /// A file in the run's folder was written from more events than the store has.
    FewerThanInFile {
        file: String,
        found: u32,
        shown: u32,
    },
    /// A file in the run's folder was written from other events than the store has.
    NotAsInFile {
        file: String,
    },
}

/// What is needed to find an event in the original record.
#[derive(Debug, Clone, PartialEq)]
pub struct EventLabel {
    /// The event's number in its run, from 1.
    pub number: u32,
    time: Option<Timestamp>,
    about: Text,
}

impl EventLabel {
    /// Describes a stored event. It is read as plain JSON, because it may no longer be a valid event.
    pub(super) fn new(number: u32, logged_at: &str, json: &str) -> Self {
        let about = describe_payload(json).unwrap_or_else(|| text!("it cannot be read"));
        Self { number, time: logged_at.parse().ok(), about }
    }

    fn describe(&self) -> Text {
        let time = self.time.map(|time| Text::verbatim(clock_time(time, &TimeZone::system())));
        let facts = Text::clauses(time.into_iter().chain([self.about.clone()]));
        text!("event {number} ({facts})", number = self.number, facts)
    }
}

fn describe_payload(json: &str) -> Option<Text> {
    let payload: Value = serde_json::from_str(json).ok()?;
    let (kind, content) = payload.as_object()?.iter().next()?;
    let short = |name: &str| printable(&name.chars().take(60).collect::<String>());
    let name = |key: &str| content[key].as_str().map(short);
    let what = match kind.as_str() {
        "tested" => text!("a tag's reading"),
        "entered" => text!("an entered value"),
        "enrolled" => text!("a tag as it was received"),
        "checked" => text!("the result of check {id}", id = name("id").unwrap_or_default()),
        "issued" => text!("the writing of reports"),
        other => text!("an event of kind `{kind}`", kind = short(other)),
    };
    let stage = name("stage").map(|stage| text!("stage {stage}", stage));
    let tag = content["position"]
        .as_u64()
        .map(|number| text!("tag {position}", position = number.to_string()));
    Some(Text::list([what].into_iter().chain(stage).chain(tag)))
}

impl Alteration {
    /// Whether the run's setup is still known to be the one that it began with.
    pub fn spares_the_setup(&self) -> bool {
        matches!(
            self,
            Self::BrokenAt(_)
                | Self::WrongLength { .. }
                | Self::HeadChanged
                | Self::TraceChanged
                | Self::RepairsChanged
                | Self::FewerThanInFile { .. }
        )
    }

    /// Says what was found.
    pub fn finding(&self) -> Text {
        match self {
            Self::RunRemoved => text!("the run has been removed from the store"),
            Self::ChainRemoved => text!("its chain has been removed"),
            Self::SetupChanged => text!("its setup has been changed"),
            Self::BrokenAt(event) => text!(
                "{event} is not as it was stored, or an event just before it was removed",
                event = event.describe()
            ),
            Self::WrongLength { found, stored } => text!(
                "the store has {found} of its events, but {stored} were stored",
                found,
                stored = stored.to_string()
            ),
            Self::HeadChanged => text!("the end of its chain has been changed"),
            Self::TraceChanged => text!("its trace has been changed or removed"),
            Self::RepairsChanged => {
                text!("its backups of tags or of a reader's settings have been changed or removed")
            }
            Self::NotAsIssued(event) => text!(
                "the record before {event} is not the one that those reports were written from",
                event = event.describe()
            ),
            Self::FewerThanInFile { file, found, shown } => text!(
                "the store has {found} of its events, but {file} in its folder was written from {shown}",
                found,
                file,
                shown
            ),
            Self::NotAsInFile { file } => {
                text!("{file} in its folder was written from another record", file)
            }
        }
    }

    /// Says what was found, and what to do.
    pub fn describe(&self, run: &str) -> Text {
        text!(
            "the record of run {run} has been altered: {finding}. Its verdict is not known, and it gets no more reports or evidence. Keep a copy of the whole folder as it is, then restore a backup from before the change",
            run,
            finding = self.finding()
        )
    }

    /// Returns the error that refuses work on the run.
    pub fn refusal(&self, run: &str) -> Error {
        Error::input(self.describe(run))
    }
}
