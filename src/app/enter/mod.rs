//! This module records evidence that is given away from the bench: entries, corrections, declarations,
//! loggers' files, and decisions such as a withdrawal or a retest.

mod curves;
mod decisions;
mod declaration;
mod entries;
mod sheet;

use jiff::Timestamp;

pub use self::curves::LogRequest;
pub use self::declaration::{Declaration, template as declaration_template};
pub use self::entries::TypedEntry;
pub use self::sheet::template;
use super::sitting::calendar_of;
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::config::suite::Stage;
use crate::input::{heading, parse_count, parse_tag};
use crate::journal::{Event, Journal, Justification, Record};
use crate::rules::inspection::{EntrySlot, Inspection, SampledTag, StageRecord, TooEarly};
use crate::rules::judge::overturned_by;

/// New evidence that is not stored yet. Each item is checked against a copy of the record, so that nothing is
/// stored unless every item is valid.
pub struct Draft {
    record: Record,
    now: Timestamp,
    by: Option<String>,
    /// Whether unlikely values are accepted without a warning or an error (`--sure`).
    is_sure: bool,
    events: Vec<Event>,
    /// The index of the stage that was used last, and its slots. It is cleared when an entry may change them.
    slots: Option<(usize, Vec<EntrySlot>)>,
    /// Warnings about values that were accepted but should be checked again.
    pub warnings: Vec<Text>,
}

impl Draft {
    /// Starts an empty draft. `by` is the person who gives the evidence; the default is the rig file's
    /// operator.
    pub fn new(journal: &Journal, by: Option<&str>, is_sure: bool) -> Result<Self> {
        let record = journal.record().clone();
        let by = by
            .or(record.rigs[0].lab.operator.as_deref())
            .map(str::trim)
            .filter(|name| !name.is_empty());
        let (by, now) = (by.map(str::to_owned), calendar_of(&record).calendar());
        Ok(Self { record, now, by, is_sure, events: Vec::new(), slots: None, warnings: Vec::new() })
    }

    /// Says what storing this would do to the run's authorised report, if it has one.
    pub fn consequences(&self, journal: &Journal) -> Option<Text> {
        super::consequences::warn_about(&journal.record(), &self.events)
    }

    /// Stores the draft in one transaction. Returns the number of new entries.
    pub fn store(mut self, journal: &Journal) -> Result<usize> {
        let is_a_withdrawal = |event: &Event| {
            matches!(event, Event::Withdrawn { .. } | Event::OtherTagWithdrawn { .. })
        };
        if journal.record().closed.is_some() && !self.events.iter().all(is_a_withdrawal) {
            return Err(Error::input(text!(
                "this run has been closed, so it takes no more evidence"
            )));
        }
        let count =
            self.events.iter().filter(|event| !matches!(event, Event::RoundOpened { .. })).count();
        let is_a_correction = |event: &Event| match event {
            Event::Entered(entry) => entry.reason.is_some(),
            other => matches!(other, Event::CurveImported { .. } | Event::CurveSetAside { .. }),
        };
        if self.events.iter().any(is_a_correction) {
            let failures = overturned_by(&journal.record(), &self.record);
            if !failures.is_empty() {
                self.events.push(Event::Overturned { failures });
            }
        }
        journal.effort_counter().count(|effort| effort.answers += count as u32);
        journal.log_together(self.events).and_then(|()| journal.store_effort()).map(|()| count)
    }

    fn push(&mut self, event: Event) {
        self.record.apply(self.now, event.clone());
        self.events.push(event);
    }

    fn refuse_as_too_early<T>(&self, stage: &Stage, too_early: TooEarly) -> Result<T, Text> {
        Err(text!(
            "{stage} cannot be entered yet: {why}",
            stage = stage.name,
            why = inspection_of(&self.record)?.explain(too_early)
        ))
    }

    /// Adds the person's name to a reason. An empty reason is refused.
    fn justify(&self, reason: &str) -> Result<Justification, Text> {
        match reason.trim() {
            "" => Err(text!("give a reason; the report will show it")),
            reason => Ok(Justification { reason: reason.to_owned(), by: self.by.clone() }),
        }
    }
}

pub fn inspection_of(record: &Record) -> Result<Inspection<'_>, Text> {
    Inspection::from_record(record).ok_or_else(|| text!("this run is not the inspection of a lot"))
}

/// Finds a stage by its name, or by its title in either language.
pub fn find_stage<'i, 'a>(
    lot: &'i Inspection<'a>,
    typed: &str,
) -> Result<&'i StageRecord<'a>, Text> {
    let is_named = |stage: &Stage| {
        let title = stage.heading();
        heading(&stage.name) == heading(typed)
            || [title.en(), title.zh()].iter().any(|title| title.eq_ignore_ascii_case(typed))
    };
    lot.stages.iter().find(|stage_record| is_named(stage_record.stage)).ok_or_else(|| {
        let names = lot.suite.stages.iter().map(|stage| stage.name.as_str());
        text!(
            "there is no stage `{typed}`{suggestion}",
            typed,
            suggestion = suggestion(typed, names)
        )
    })
}

/// Returns the position of a tag that is given by its position, UID, TID or EPC.
fn position_of(record: &Record, tag: &str) -> Result<u32, Text> {
    if tag.trim().is_empty() {
        return Err(text!("give the tag's position or its UID"));
    }
    parse_count(tag).map(Ok).unwrap_or_else(|| {
        let (id, evidence) = (parse_tag(tag)?, &record.evidence);
        let mut matching = evidence
            .enrolled()
            .filter(|(_, enrolment)| enrolment.id.names().any(|name| name == id));
        match (matching.next(), matching.next()) {
            (Some(_), Some(_)) => Err(text!("several tags have {id}; give the position", id)),
            (only, _) => only
                .map(|(position, _)| position)
                .or(evidence.position_of(id))
                .ok_or_else(|| text!("tag {id} is not in the sample", id)),
        }
    })
}

fn find_sampled_tag<'i, 'a>(
    lot: &'i Inspection<'a>,
    tag: &str,
) -> Result<&'i SampledTag<'a>, Text> {
    let position = position_of(lot.record, tag)?;
    match lot.tag(position) {
        None => Err(text!("tag {position} is not in the sample", position)),
        Some(tag) if tag.is_withdrawn => Err(text!("tag {position} has been withdrawn", position)),
        Some(tag) => Ok(tag),
    }
}
