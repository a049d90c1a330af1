//! Evidence given away from the bench: entries, corrections, declarations, loggers' files, lost tags and retests.

mod curves;
mod declaration;
mod entries;
mod sheet;

use jiff::Timestamp;

pub use self::curves::Meant;
pub use self::declaration::{Declaration, template as declaration_template};
pub use self::entries::Typed;
pub use self::sheet::template;
use super::sitting::calendar_of;
use crate::base::error::{Error, Result, suggestion};
use crate::base::text::{Text, text};
use crate::bench::lot::{in_use, tell_of_withdrawal};
use crate::config::suite::Stage;
use crate::input::{heading, parse_count, parse_tag};
use crate::journal::{Event, Journal, Reasoned, Record};
use crate::rules::inspection::{Inspection, SampledTag, Slot, StageRecord, TooEarly};

/// Checks what is given against a copy of the record, so that none is stored unless all is right.
pub struct Draft {
    record: Record,
    now: Timestamp,
    by: Option<String>,
    /// Take unlikely values as they are.
    is_sure: bool,
    events: Vec<Event>,
    /// Those of the stage with this index, for as long as they hold.
    slots: Option<(usize, Vec<Slot>)>,
    /// About values that were taken, and deserve a second look.
    pub warnings: Vec<Text>,
}

impl Draft {
    /// `by` is who gives it, if not the rig file's operator.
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

    /// In one transaction. Gives the number of new entries.
    pub fn store(self, journal: &Journal) -> Result<usize> {
        let count =
            self.events.iter().filter(|event| !matches!(event, Event::RoundOpened { .. })).count();
        journal.meter().count(|effort| effort.answers += count as u32);
        journal.log_together(self.events).and_then(|()| journal.store_effort()).map(|()| count)
    }

    fn push(&mut self, event: Event) {
        self.record.apply(self.now, event.clone());
        self.events.push(event);
    }

    /// The lab has lost or broken this tag (ruling D19). Says which to fetch in its place.
    pub fn withdraw(&mut self, tag: &str, reason: &str) -> Result<Text, Text> {
        let (lot, why) = (inspection_of(&self.record)?, self.reasoned(reason)?);
        let (position, before) = (in_the_sample(&lot, tag)?.position, in_use(&lot));
        self.push(Event::Withdrawn { position, why });
        Ok(tell_of_withdrawal(position, &before, &self.record))
    }

    fn refuse_as_early<T>(&self, stage: &Stage, why: TooEarly) -> Result<T, Text> {
        Err(text!(
            "{stage} cannot be entered yet: {why}",
            stage = stage.name,
            why = inspection_of(&self.record)?.explain(why)
        ))
    }

    /// Has one tag take a stage again, or with no `tag` every tag that has taken it (ruling D20).
    pub fn retest(&mut self, stage: &str, tag: Option<&str>, reason: &str) -> Result<(), Text> {
        let (lot, why) = (inspection_of(&self.record)?, self.reasoned(reason)?);
        if why.by.is_none() {
            return Err(text!("a retest needs a name; say who orders it with --by"));
        }
        let at = find_stage(&lot, stage)?;
        let positions: Vec<u32> = match tag {
            Some(tag) => in_the_sample(&lot, tag)
                .and_then(|tag| lot.can_retest(at, tag).map(|()| vec![tag.position]))?,
            None => lot
                .tags
                .iter()
                .filter(|tag| lot.can_retest(at, tag).is_ok())
                .map(|tag| tag.position)
                .collect(),
        };
        let stage = at.stage.name.clone();
        if positions.is_empty() {
            return Err(text!("no tag has a result of {stage} that a retest could replace", stage));
        }
        for position in positions {
            self.push(Event::RetestOrdered { stage: stage.clone(), position, why: why.clone() });
        }
        Ok(())
    }

    fn reasoned(&self, reason: &str) -> Result<Reasoned, Text> {
        match reason.trim() {
            "" => Err(text!("this needs a reason, which the report will show")),
            reason => Ok(Reasoned { reason: reason.to_owned(), by: self.by.clone() }),
        }
    }
}

pub fn inspection_of(record: &Record) -> Result<Inspection<'_>, Text> {
    Inspection::from_record(record).ok_or_else(|| text!("this run is not the inspection of a lot"))
}

pub fn find_stage<'i, 'a>(
    lot: &'i Inspection<'a>,
    typed: &str,
) -> Result<&'i StageRecord<'a>, Text> {
    let is_named = |stage: &Stage| {
        let title = stage.heading();
        heading(&stage.name) == heading(typed)
            || [title.en(), title.zh()].iter().any(|title| title.eq_ignore_ascii_case(typed))
    };
    lot.stages.iter().find(|at| is_named(at.stage)).ok_or_else(|| {
        let names = lot.suite.stages.iter().map(|stage| stage.name.as_str());
        text!(
            "there is no stage `{typed}`{suggestion}",
            typed,
            suggestion = suggestion(typed, names)
        )
    })
}

/// A tag is named by its position, its UID, its TID or its EPC.
fn position_of(record: &Record, tag: &str) -> Result<u32, Text> {
    parse_count(tag).map(Ok).unwrap_or_else(|| {
        let (id, evidence) = (parse_tag(tag)?, &record.evidence);
        let mut so_named =
            evidence.enrolled().filter(|(_, its)| its.id.names().any(|name| name == id));
        match (so_named.next(), so_named.next()) {
            (Some(_), Some(_)) => Err(text!("several tags have {id}; give the position", id)),
            (only, _) => only
                .map(|(position, _)| position)
                .or(evidence.position_of(id))
                .ok_or_else(|| text!("tag {id} is not in the sample", id)),
        }
    })
}

fn in_the_sample<'i, 'a>(lot: &'i Inspection<'a>, tag: &str) -> Result<&'i SampledTag<'a>, Text> {
    let position = position_of(lot.record, tag)?;
    match lot.tag(position) {
        None => Err(text!("tag {position} is not in the sample", position)),
        Some(tag) if tag.is_withdrawn => Err(text!("tag {position} has been withdrawn", position)),
        Some(tag) => Ok(tag),
    }
}
