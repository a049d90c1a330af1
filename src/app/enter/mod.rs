//! This module records evidence that is given away from the bench: entries, corrections, declarations,
//! loggers' files, lost tags and retests.

mod curves;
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
use crate::bench::lot::{describe_withdrawal, positions_in_use};
use crate::config::suite::Stage;
use crate::input::{heading, parse_count, parse_tag};
use crate::journal::{Event, Journal, Justification, Record};
use crate::rules::inspection::{EntrySlot, Inspection, SampledTag, StageRecord, TooEarly};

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
        inspection_of(&record).map_err(Error::input)?;
        let by = by
            .or(record.rigs[0].lab.operator.as_deref())
            .map(str::trim)
            .filter(|name| !name.is_empty());
        let (by, now) = (by.map(str::to_owned), calendar_of(&record).calendar());
        Ok(Self { record, now, by, is_sure, events: Vec::new(), slots: None, warnings: Vec::new() })
    }

    /// Stores the draft in one transaction. Returns the number of new entries.
    pub fn store(self, journal: &Journal) -> Result<usize> {
        let count =
            self.events.iter().filter(|event| !matches!(event, Event::RoundOpened { .. })).count();
        journal.effort_counter().count(|effort| effort.answers += count as u32);
        journal.log_together(self.events).and_then(|()| journal.store_effort()).map(|()| count)
    }

    fn push(&mut self, event: Event) {
        self.record.apply(self.now, event.clone());
        self.events.push(event);
    }

    /// Withdraws a tag that the lab has lost or broken (ruling D19). Returns a message that says which tag to
    /// fetch in its place.
    pub fn withdraw(&mut self, tag: &str, reason: &str) -> Result<Text, Text> {
        let lot = inspection_of(&self.record)?;
        let reasoned = self.reasoned(reason)?;
        let (position, before) = (find_sampled_tag(&lot, tag)?.position, positions_in_use(&lot));
        self.push(Event::Withdrawn { position, justification: reasoned });
        Ok(describe_withdrawal(position, &before, &self.record))
    }

    fn refuse_as_too_early<T>(&self, stage: &Stage, too_early: TooEarly) -> Result<T, Text> {
        Err(text!(
            "{stage} cannot be entered yet: {why}",
            stage = stage.name,
            why = inspection_of(&self.record)?.explain(too_early)
        ))
    }

    /// Orders a retest of one tag at a stage (ruling D20). If `tag` is `None`, it applies to every tag that
    /// can be retested at that stage.
    pub fn retest(&mut self, stage: &str, tag: Option<&str>, reason: &str) -> Result<(), Text> {
        let lot = inspection_of(&self.record)?;
        let reasoned = self.reasoned(reason)?;
        if reasoned.by.is_none() {
            return Err(text!("a retest needs a name; say who orders it with --by"));
        }
        let stage_record = find_stage(&lot, stage)?;
        let positions: Vec<u32> = match tag {
            Some(tag) => find_sampled_tag(&lot, tag)
                .and_then(|tag| lot.can_retest(stage_record, tag).map(|()| vec![tag.position]))?,
            None => lot
                .tags
                .iter()
                .filter(|tag| lot.can_retest(stage_record, tag).is_ok())
                .map(|tag| tag.position)
                .collect(),
        };
        let stage = stage_record.stage.name.clone();
        if positions.is_empty() {
            return Err(text!("no tag has a result of {stage} that can be retested", stage));
        }
        for position in positions {
            self.push(Event::RetestOrdered {
                stage: stage.clone(),
                position,
                justification: reasoned.clone(),
            });
        }
        Ok(())
    }

    /// Adds the person's name to a reason. An empty reason is refused.
    fn reasoned(&self, reason: &str) -> Result<Justification, Text> {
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
