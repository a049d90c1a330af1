//! Sittings that run in the background, for a front end that comes and goes. Everything that it
//! shows is kept here, so a page that is opened again finds the same prompt.

mod handle;
mod overview;
mod rehearsal;
mod remote;
mod scorer;
mod worker;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub use self::handle::{Message, Rejection, SittingHandle, Snapshot, Tone};
pub use self::overview::{Mark, Overview, Work};
pub use self::rehearsal::Move;
use self::worker::Worker;
use super::enter::Declaration;
use super::enter::Draft;
use super::reports::Amendment;
use super::resume::{self, Changes};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::{Lang, Text, text};
use crate::config::Permission;
use crate::config::rig::{Port, Rig};
use crate::journal::{Journal, Setup, Store};
use crate::report::{self, Typesetter, View};

/// In a run's folder while it is being worked on here. One that outlives the process shows that the
/// work was broken off, and not paused.
const MARKER: &str = ".at-the-station";

/// Called whenever there is something new to show.
pub type OnChange = Arc<dyn Fn() + Send + Sync>;

pub struct Sittings {
    out: PathBuf,
    allowed: Vec<Permission>,
    on_change: OnChange,
    /// By run. Those that have ended stay until the run is taken up again, for their last words.
    workers: Mutex<HashMap<String, Worker>>,
    /// Counts the changes that were made to runs outside a sitting.
    amendments: AtomicU64,
}

impl Sittings {
    pub fn new(out: PathBuf, allowed: Vec<Permission>, on_change: OnChange) -> Self {
        Self { out, allowed, on_change, workers: Mutex::default(), amendments: 0.into() }
    }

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
        workers.insert(setup.run.clone(), self.set_to_work(journal, by, warnings));
        Ok(())
    }

    /// Does nothing if it is being worked on here already.
    pub fn resume(&self, run: &str, by: Option<String>, changes: &Changes<'_>) -> Result<()> {
        let mut workers = lock(&self.workers);
        if !workers.get(run).is_some_and(Worker::is_working) {
            let journal = resume::reopen(&self.out, Some(run), changes)?;
            refuse_if_taken(&workers, &ports_of(&journal.record().rigs))?;
            workers.insert(run.to_owned(), self.set_to_work(journal, by, Vec::new()));
        }
        (self.on_change)();
        Ok(())
    }

    fn set_to_work(&self, journal: Journal, by: Option<String>, warnings: Vec<Text>) -> Worker {
        let marker = self.out.join(&journal.run).join(MARKER);
        Worker::start(
            journal,
            (by, self.allowed.clone()),
            marker,
            warnings,
            Arc::clone(&self.on_change),
        )
    }

    /// That of the latest sitting, if it was here.
    pub fn handle(&self, run: &str) -> Option<Arc<SittingHandle>> {
        lock(&self.workers).get(run).map(|worker| Arc::clone(&worker.handle))
    }

    pub fn board_at_work(&self, run: &str) -> Option<Arc<SittingHandle>> {
        self.handle(run).filter(|handle| handle.is_working())
    }

    pub fn was_broken_off(&self, run: &str) -> bool {
        self.board_at_work(run).is_none() && self.out.join(run).join(MARKER).exists()
    }

    pub fn amendments(&self) -> u64 {
        self.amendments.load(Relaxed)
    }

    pub fn refuse_if_in_use(&self, port: &Port) -> Result<()> {
        refuse_if_taken(&lock(&self.workers), std::slice::from_ref(port))
    }

    /// The tag at hand is restored first. A reason goes into the report.
    pub fn pause(&self, run: &str, reason: &str, by: Option<&str>) {
        let note = (!reason.trim().is_empty()).then(|| {
            let by = by.map_or_else(|| text!("missing"), Text::verbatim);
            text!("The work was paused. Reason: {reason}. By: {by}.", reason = reason.trim(), by)
        });
        if let Some(handle) = self.board_at_work(run) {
            handle.pause(note);
        }
    }

    /// Returns when every tag at hand has been restored.
    pub fn break_off(&self) {
        let workers: Vec<Worker> = lock(&self.workers).drain().map(|(_, worker)| worker).collect();
        workers.iter().for_each(|worker| worker.handle.break_off());
        workers.into_iter().for_each(Worker::join);
    }

    /// Stores all that `fill` drafts, or none of it. Gives what there is to say about it.
    pub fn amend(
        &self,
        run: &str,
        (by, is_sure): (Option<String>, bool),
        fill: impl FnOnce(&mut Draft) -> Result<Option<Text>> + Send + 'static,
    ) -> Result<Vec<Text>> {
        self.with_journal(run, None, move |journal| {
            let mut draft = Draft::new(journal, by.as_deref(), is_sure)?;
            let mut told = Vec::from_iter(fill(&mut draft)?);
            told.append(&mut draft.warnings);
            told.push(text!("New entries: {count}", count = draft.store(journal)?));
            Ok(told)
        })
    }

    /// With PDF too, in a build that can make it.
    pub fn reissue(&self, run: &str, lang: Lang, amendment: Amendment) -> Result<()> {
        if self.board_at_work(run).is_some() {
            return Err(Error::input(text!("pause the work first; that issues the reports")));
        }
        self.with_journal(run, Some(lang), move |journal| amendment.record(journal))
    }

    /// A sitting does the work between two of its own steps. With none, the reports are issued again after it.
    fn with_journal<T: Send + 'static>(
        &self,
        run: &str,
        lang: Option<Lang>,
        work: impl FnOnce(&Journal) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if let Some(handle) = self.board_at_work(run) {
            return handle.have_done(work);
        }
        let journal = Journal::reopen(Store::open_or_create(&self.out)?, run)?;
        let done = work(&journal)?;
        let typesetter = lang.and_then(|_| Typesetter::new().ok());
        let issued = issue(&journal, lang, typesetter.as_ref());
        self.amendments.fetch_add(1, Relaxed);
        (self.on_change)();
        issued.map(|()| done)
    }
}

/// In the run's own language unless another is given.
fn issue(journal: &Journal, lang: Option<Lang>, typesetter: Option<&Typesetter>) -> Result<()> {
    let stored = journal.stored().clone();
    report::issue(
        journal,
        &View::from_stored(&stored),
        lang.unwrap_or(stored.record.lang),
        typesetter,
    )
    .map(drop)
}

fn ports_of(rigs: &[Rig]) -> Vec<Port> {
    rigs.iter().map(|rig| rig.reader.port.clone()).filter(|port| !port.is_simulated()).collect()
}

/// Two runs on one reader would each take the other's tags for their own.
fn refuse_if_taken(workers: &HashMap<String, Worker>, ports: &[Port]) -> Result<()> {
    let has_one = |worker: &&Worker| {
        worker.is_working() && worker.ports.iter().any(|port| ports.contains(port))
    };
    match workers.values().find(has_one) {
        Some(worker) => Err(Error::input(text!(
            "the reader is in use for {name}; pause that first",
            name = worker.name
        ))),
        None => Ok(()),
    }
}
