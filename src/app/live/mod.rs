//! This module runs sittings in the background for the station. Everything that a page shows is kept here, so
//! a page that is opened again shows the same prompt.

mod handle;
mod overview;
mod overview_updater;
mod rehearsal;
mod remote_operator;
mod worker;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub use self::handle::{AnswerError, MessageKind, OperatorMessage, SittingHandle, Snapshot};
pub use self::overview::{Overview, TagProgress, TaskLine};
pub use self::rehearsal::BenchAction;
use self::worker::Worker;
use super::enter::Declaration;
use super::enter::Draft;
use super::reports::ReportAmendment;
use super::resume::{self, ResumeChanges};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, text};
use crate::config::Permission;
use crate::config::rig::{Port, Rig};
use crate::journal::{Journal, Setup, Store};
use crate::report::{self, RunView, Typesetter};

/// The name of a file that is in a run's folder during a sitting. If it is still there after the process has
/// ended, the work was interrupted and not paused.
const SITTING_MARKER: &str = ".at-the-station";

/// A function that is called whenever there is something new to show.
pub type OnChange = Arc<dyn Fn() + Send + Sync>;

/// The background sittings of this process.
pub struct Sittings {
    out: PathBuf,
    allowed: Vec<Permission>,
    on_change: OnChange,
    /// The worker of each run, by the run's name. A worker that has ended stays until the run is resumed, so
    /// that its last messages can still be shown.
    workers: Mutex<HashMap<String, Worker>>,
    /// The number of changes that were made to runs outside a sitting.
    amendments: AtomicU64,
}

impl Sittings {
    pub fn new(out: PathBuf, allowed: Vec<Permission>, on_change: OnChange) -> Self {
        Self { out, allowed, on_change, workers: Mutex::default(), amendments: 0.into() }
    }

    /// Stores a new run, and starts its first sitting.
    pub fn begin(
        &self,
        (setup, declaration): (&Setup, Option<&Declaration>),
        by: Option<String>,
        warnings: Vec<Text>,
    ) -> Result<()> {
        let mut workers = lock(&self.workers);
        refuse_if_taken(&workers, &ports_of(&setup.rigs))?;
        let journal = Journal::begin(Store::open_or_create(&self.out)?, setup)?;
        declaration.map_or(Ok(()), |declaration| declaration.store(&journal, by.as_deref()))?;
        workers.insert(setup.run.clone(), self.start_worker(journal, by, warnings));
        Ok(())
    }

    /// Starts a new sitting of a run, unless this process is already working on it.
    pub fn resume(&self, run: &str, by: Option<String>, changes: &ResumeChanges<'_>) -> Result<()> {
        let mut workers = lock(&self.workers);
        if !workers.get(run).is_some_and(Worker::is_working) {
            let journal = resume::reopen(&self.out, Some(run), changes)?;
            refuse_if_taken(&workers, &ports_of(&journal.record().rigs))?;
            workers.insert(run.to_owned(), self.start_worker(journal, by, Vec::new()));
        }
        (self.on_change)();
        Ok(())
    }

    fn start_worker(&self, journal: Journal, by: Option<String>, warnings: Vec<Text>) -> Worker {
        let marker = self.out.join(&journal.run).join(SITTING_MARKER);
        Worker::start(
            journal,
            (by, self.allowed.clone()),
            marker,
            warnings,
            Arc::clone(&self.on_change),
        )
    }

    /// Returns the handle of the run's latest sitting in this process, even if that sitting has ended.
    pub fn handle(&self, run: &str) -> Option<Arc<SittingHandle>> {
        lock(&self.workers).get(run).map(|worker| Arc::clone(&worker.handle))
    }

    /// Returns the handle of the run's sitting, if one is running.
    pub fn running_handle(&self, run: &str) -> Option<Arc<SittingHandle>> {
        self.handle(run).filter(|handle| handle.is_working())
    }

    /// Whether the run's last sitting was cut short because its process ended.
    pub fn was_interrupted(&self, run: &str) -> bool {
        self.running_handle(run).is_none() && self.out.join(run).join(SITTING_MARKER).exists()
    }

    pub fn amendment_count(&self) -> u64 {
        self.amendments.load(Relaxed)
    }

    pub fn refuse_if_in_use(&self, port: &Port) -> Result<()> {
        refuse_if_taken(&lock(&self.workers), std::slice::from_ref(port))
    }

    /// Asks the run's sitting to pause. The tag under test is restored first. A reason, if given, goes into
    /// the report.
    pub fn pause(&self, run: &str, reason: &str, by: Option<&str>) {
        let note = (!reason.trim().is_empty()).then(|| {
            let by = by.map_or_else(|| text!("missing"), Text::verbatim);
            text!("The work was paused. Reason: {reason}. By: {by}.", reason = reason.trim(), by)
        });
        if let Some(handle) = self.running_handle(run) {
            handle.pause(note);
        }
    }

    /// Interrupts every sitting, and waits until each has restored its tag under test.
    pub fn interrupt_all(&self) {
        let workers: Vec<Worker> = lock(&self.workers).drain().map(|(_, worker)| worker).collect();
        workers.iter().for_each(|worker| worker.handle.interrupt());
        workers.into_iter().for_each(Worker::join);
    }

    /// Stores everything that `fill` adds to a draft, or nothing if it fails. A change to an authorised report
    /// is stored only if it `is_confirmed`.
    pub fn amend(
        &self,
        run: &str,
        (by, is_sure, is_confirmed): (Option<String>, bool, bool),
        fill: impl FnOnce(&mut Draft) -> Result<Option<Text>> + Send + 'static,
    ) -> Result<Change> {
        let work = move |journal: &Journal| {
            let mut draft = Draft::new(journal, by.as_deref(), is_sure)?;
            let mut messages = Vec::from_iter(fill(&mut draft)?);
            if let Some(warning) = draft.consequences(journal).filter(|_| !is_confirmed) {
                return Ok(Change::NeedsConfirming(warning));
            }
            messages.append(&mut draft.warnings);
            messages.push(text!("New entries: {count}", count = draft.store(journal)?));
            Ok(Change::Stored(messages))
        };
        if let Some(handle) = self.running_handle(run) {
            return handle.run_in_sitting(work);
        }
        let journal = Journal::reopen(Store::open_or_create(&self.out)?, run)?;
        let change = work(&journal)?;
        if let Change::Stored(_) = change {
            self.after_change(issue_reports(&journal, (None, None), None))?;
        }
        Ok(change)
    }

    /// Logs the amendment and writes the reports again. They include a PDF if this build can make one.
    pub fn reissue(
        &self,
        run: &str,
        (lang, is_confirmed): (Lang, bool),
        amendment: ReportAmendment,
    ) -> Result<Change> {
        if self.running_handle(run).is_some() {
            return Err(Error::input(text!("pause the work first; pausing issues the reports")));
        }
        let journal = Journal::reopen(Store::open_or_create(&self.out)?, run)?;
        let mut amendment = amendment.check(&journal)?;
        if let Some(warning) = amendment.consequences.take().filter(|_| !is_confirmed) {
            return Ok(Change::NeedsConfirming(warning));
        }
        amendment.store(&journal)?;
        let (typesetter, by) = (Typesetter::new().ok(), amendment.authorised_by.as_deref());
        let issued =
            self.after_change(issue_reports(&journal, (Some(lang), typesetter.as_ref()), by))?;
        amendment
            .warnings
            .push(issued.unwrap_or_else(|| text!("The reports have been written again.")));
        Ok(Change::Stored(amendment.warnings))
    }

    /// Tells the browsers that a run has changed, whether or not its reports could be written.
    fn after_change<T>(&self, result: T) -> T {
        self.amendments.fetch_add(1, Relaxed);
        (self.on_change)();
        result
    }
}

/// What came of a request to change a run.
pub enum Change {
    /// The change is stored. These are the messages for the user.
    Stored(Vec<Text>),
    /// Nothing is stored. The user must first confirm this warning.
    NeedsConfirming(Text),
}

/// Writes the reports in `lang`, or by default in the run's language. Returns what they count as.
fn issue_reports(
    journal: &Journal,
    (lang, typesetter): (Option<Lang>, Option<&Typesetter>),
    authorised_by: Option<&str>,
) -> Result<Option<Text>> {
    let stored = journal.stored().clone();
    let (view, lang) = (RunView::from_stored(&stored), lang.unwrap_or(stored.record.lang));
    let issued = report::issue(journal, &view, (lang, typesetter), authorised_by)?;
    Ok(issued.edition.map(|edition| edition.describe_standing()))
}

fn ports_of(rigs: &[Rig]) -> Vec<Port> {
    rigs.iter().map(|rig| rig.reader.port.clone()).filter(|port| !port.is_simulated()).collect()
}

/// Refuses a port that a running sitting uses. Two runs on one reader would each mistake the other's tags for
/// their own.
fn refuse_if_taken(workers: &HashMap<String, Worker>, ports: &[Port]) -> Result<()> {
    let uses_a_port = |worker: &&Worker| {
        worker.is_working() && worker.ports.iter().any(|port| ports.contains(port))
    };
    match workers.values().find(uses_a_port) {
        Some(worker) => Err(Error::input(text!(
            "the reader is in use for {name}; pause that first",
            name = worker.name
        ))),
        None => Ok(()),
    }
}
