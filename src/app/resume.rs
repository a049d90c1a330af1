//! Taking a run up again.

use std::path::{Path, PathBuf};

use super::rigs;
use super::runs::{self, Purpose};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, text};
use crate::config::rig::Rig;
use crate::input::{Manifest, ManifestOptions};
use crate::journal::{Event, Journal, Record};
use crate::rules::plan::{Delivery, draw_reserve};

/// What may differ from the sitting before.
#[derive(Debug, Default)]
pub struct Changes<'a> {
    /// Rig files, for readers that have moved or been replaced.
    pub rigs: &'a [String],
    pub lang: Option<Lang>,
    /// The packing list again, to draw more tags from.
    pub packing_list: Option<(PathBuf, ManifestOptions)>,
}

pub fn reopen(out: &Path, named: Option<&str>, changes: &Changes<'_>) -> Result<Journal> {
    let (store, run) = runs::find(out, named, Purpose::Resuming)?;
    let journal = Journal::reopen(store, &run)?;
    let events = opening_events(&journal.record(), changes)?;
    journal.log_together(events).map(|()| journal)
}

fn opening_events(record: &Record, changes: &Changes<'_>) -> Result<Vec<Event>> {
    let rigs =
        (!changes.rigs.is_empty()).then(|| moved_rigs(changes.rigs, &record.rigs)).transpose()?;
    let mut events = rigs.as_ref().map(|_| reader_checks_again(record)).unwrap_or_default();
    events.extend(
        changes
            .packing_list
            .as_ref()
            .map(|(path, options)| draw_more(record, path, options))
            .transpose()?,
    );
    events.push(Event::resumed(rigs, changes.lang));
    Ok(events)
}

fn moved_rigs(names: &[String], before: &[Rig]) -> Result<Vec<Rig>> {
    let rigs = rigs::load(names)?;
    let rigs = if before[0].reader.driver.is_uhf() { rigs::for_uhf_tags(rigs)? } else { rigs };
    if rigs.len() != before.len() {
        return Err(Error::input(text!(
            "--rig: the run began with {count} readers, and needs as many",
            count = before.len()
        )));
    }
    let (now, then) = (&rigs[0], &before[0]);
    if now.reader.port.is_simulated() != then.reader.port.is_simulated()
        || now.reader.driver.is_uhf() != then.reader.driver.is_uhf()
        || !now.lab.decides_like(&then.lab)
    {
        return Err(Error::input(text!(
            "--rig: a run cannot move to or from the simulator or a UHF reader, or change its decision rule or guard bands"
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
        &Delivery::Listed(list),
        record.evidence.drawn.len(),
        record.setup.seed,
    )))
}

/// Another rig may be another reader, which inherits neither the pass nor the failure.
fn reader_checks_again(record: &Record) -> Vec<Event> {
    let of_reader = |result: &&CheckResult| result.kind == CheckKind::Reader;
    let failed = record
        .checks
        .iter()
        .filter(of_reader)
        .filter(|result| result.verdict() == Verdict::Fail)
        .count();
    let note = text!(
        "the run went on with another rig file, so the reader checks were made again; {failed} had failed",
        failed
    );
    let pending = record.setup.planned.iter().filter(of_reader).cloned().map(Event::Checked);
    let mut events: Vec<Event> = pending.collect();
    events.extend((!events.is_empty()).then_some(Event::Noted(note)));
    events
}
