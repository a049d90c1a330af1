//! This module reopens a stored run so that work on it can continue.

use std::path::{Path, PathBuf};

use super::rigs;
use super::runs::{self, RunPurpose};
use super::sitting;
use crate::base::check::{CheckKind, CheckResult};
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, text};
use crate::config::rig::Rig;
use crate::input::{Manifest, ManifestOptions};
use crate::journal::{Event, Journal, Record};
use crate::rules::agenda::stands_as_issued;
use crate::rules::judge::judge;
use crate::rules::plan::{LotContents, draw_reserve};

/// What the user may change when resuming a run.
#[derive(Debug, Default)]
pub struct ResumeChanges<'a> {
    /// New rig files, for readers that have been moved or replaced.
    pub rigs: &'a [String],
    pub lang: Option<Lang>,
    /// The run's original packing list, which is needed to draw more tags.
    pub packing_list: Option<(PathBuf, ManifestOptions)>,
}

/// Opens the run, and logs the start of a new sitting together with the changes.
pub fn reopen(out: &Path, named: Option<&str>, changes: &ResumeChanges<'_>) -> Result<Journal> {
    let (store, run) = runs::find(out, named, RunPurpose::Resuming)?;
    let journal = Journal::reopen(store, &run)?;
    if changes.rigs.is_empty() && sitting::needs_no_sitting(&journal.stored()) {
        return Ok(journal);
    }
    let events = resume_events(&journal.record(), out, changes)?;
    journal.log_together(events).map(|()| journal)
}

fn resume_events(record: &Record, out: &Path, changes: &ResumeChanges<'_>) -> Result<Vec<Event>> {
    if stands_as_issued(record) {
        return Ok(Vec::new());
    }
    let rigs = (!changes.rigs.is_empty())
        .then(|| load_replacement_rigs(changes.rigs, out, &record.rigs))
        .transpose()?;
    let mut events = rigs.as_ref().map(|_| repeat_reader_checks(record)).unwrap_or_default();
    if let Some((path, options)) = &changes.packing_list {
        events.push(draw_more(record, path, options)?);
    }
    // A finished run keeps its language, so that asking for another one only translates its documents.
    let lang = changes.lang.filter(|_| !judge(record).agenda.is_empty());
    events.push(Event::resumed(rigs, lang));
    Ok(events)
}

/// Loads the new rig files with today's lab file, and checks that they can replace the rigs that the run has used.
fn load_replacement_rigs(names: &[String], out: &Path, before: &[Rig]) -> Result<Vec<Rig>> {
    let rigs = rigs::load(names, out)?;
    let rigs = if before[0].reader.driver.is_uhf() { rigs::for_uhf_tags(rigs)? } else { rigs };
    if rigs.len() != before.len() {
        return Err(Error::input(text!(
            "--rig: give one rig file for each reader that the run began with ({count})",
            count = before.len()
        )));
    }
    let (new, old) = (&rigs[0], &before[0]);
    if new.reader.port.is_simulated() != old.reader.port.is_simulated()
        || new.reader.driver.is_uhf() != old.reader.driver.is_uhf()
        || !new.lab.has_same_decision_rule(&old.lab)
    {
        return Err(Error::input(text!(
            "--rig: a run cannot change between the simulator and a real reader, or between a UHF reader and another kind; its decision rule and guard bands must also stay the same"
        )));
    }
    Ok(rigs)
}

fn draw_more(record: &Record, path: &Path, options: &ManifestOptions) -> Result<Event> {
    let list = Manifest::read(path, options)?;
    let note = record.setup.lot.as_ref().and_then(|lot| lot.manifest.as_ref());
    if note.is_none_or(|note| note.digest != list.digest()) {
        return Err(Error::in_file(
            path,
            text!("this is not the packing list that the run began with"),
        ));
    }
    Ok(Event::Drew(draw_reserve(
        &LotContents::Listed(list),
        record.evidence.drawn.len(),
        record.setup.seed,
    )))
}

/// Returns the events that make the reader checks pending again. A new rig file may describe a different
/// reader, so the earlier passes and failures do not apply to it.
pub(super) fn repeat_reader_checks(record: &Record) -> Vec<Event> {
    let is_reader_check = |result: &&CheckResult| result.kind == CheckKind::Reader;
    let failed = record
        .checks
        .iter()
        .filter(is_reader_check)
        .filter(|result| result.verdict() == Verdict::Fail)
        .count();
    let note = text!(
        "the run went on with another rig file, so the reader checks were made again; {failed} had failed",
        failed
    );
    let pending = record.setup.planned.iter().filter(is_reader_check).cloned().map(Event::Checked);
    let mut events: Vec<Event> = pending.collect();
    if !events.is_empty() {
        events.push(Event::Noted(note));
    }
    events
}
