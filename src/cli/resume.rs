use clap::Args;

use super::{Exit, Shared, sitting};
use crate::base::error::{Error, Result};
use crate::base::outcome::{CheckResult, Verdict};
use crate::base::text::text;
use crate::config::rig::Rig;
use crate::journal::{Event, Record};
use crate::journal::{Journal, Store};
use crate::report::{READER_SUITE, View};

/// Go on with a run where it stopped
#[derive(Debug, Args)]
#[command(after_help = "\
A run keeps its own copy of its suites, rig and draw. Give --rig only if a reader has moved or
been replaced, and --allow for a permission that the run lacks.

Examples:
  tagproof resume
  tagproof resume 20260331-091500-3fa2c1 --allow wear")]
pub struct Resume {
    /// [default: the latest unfinished]
    run: Option<String>,
}

impl Resume {
    pub(super) fn execute(self, shared: &Shared) -> Result<Exit> {
        if !shared.set.is_empty() || !shared.fault.is_empty() || shared.seed.is_some() {
            return Err(Error::input(
                "a run keeps the --set, --fault and --seed that it began with",
            ));
        }
        crate::base::stop::listen();
        let (store, named_or_latest) = shared.stored_run(self.run.as_deref())?;
        let run =
            if self.run.is_some() { named_or_latest } else { latest_unfinished(&store, shared)? };
        let journal = Journal::reopen(store, &run)?;
        let rigs = (!shared.rig.is_empty())
            .then(|| moved_rigs(shared, &journal.record().rigs))
            .transpose()?;
        let mut events =
            rigs.as_ref().map(|_| reader_checks_again(&journal.record())).unwrap_or_default();
        events.push(Event::Resumed { rigs });
        journal.log_together(events)?;
        sitting::work(shared, journal)
    }
}

/// A run that was killed after its last result has still to write its reports.
fn latest_unfinished(store: &Store, shared: &Shared) -> Result<String> {
    for run in store.runs()?.into_iter().rev() {
        let stored = store.load(&run)?;
        let reported =
            stored.record.issues.last().is_some_and(|issue| issue.digest == stored.digest);
        if !reported || View::of(&stored).is_interim() {
            return Ok(run);
        }
    }
    Err(Error::in_file(&shared.out, "every run here is finished"))
}

fn moved_rigs(shared: &Shared, before: &[Rig]) -> Result<Vec<Rig>> {
    let rigs = shared.rigs()?;
    let terms =
        |rig: &Rig| (rig.reader.port.is_simulated(), rig.lab.decision_rule, rig.lab.uncertainty);
    if rigs.len() != before.len() {
        return Err(Error::Input(format!(
            "--rig: the run began with {} readers, and needs as many",
            before.len()
        )));
    }
    if terms(&rigs[0]) != terms(&before[0]) {
        return Err(Error::input(
            "--rig: a run cannot move to or from the simulator, or change its decision rule or uncertainties",
        ));
    }
    Ok(rigs)
}

/// Another rig may be another reader, which inherits neither the pass nor the failure.
fn reader_checks_again(record: &Record) -> Vec<Event> {
    let of_reader = |result: &&CheckResult| result.suite() == READER_SUITE;
    let failed = record
        .results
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
