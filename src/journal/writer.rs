//! This module logs the events of a run that this process is working on. Each event is stored before it
//! is shown to anyone.

use std::fs::{File, TryLockError};
use std::ops::Deref;
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use super::store::{LotTag, TraceBudget};
use super::{
    EffortCounter, Event, OpenRepair, Record, Repair, Setup, Store, StoreRevision, StoredRun,
    payload,
};
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::sync::lock;
use crate::base::tag::TagId;
use crate::base::text::{Text, text};
use crate::device::link::trace::Trace;
use crate::device::positioner::PositionerState;

/// A report of progress, for a front end to show.
pub enum Progress<'a> {
    /// A step has started, and will give this many results.
    Step { title: &'a Text, results: usize },
    /// This event has been stored.
    Stored(&'a Event),
    /// An endurance test has done this many cycles. `left` is an estimate of the time that remains.
    Cycling { done: u32, required: u32, left: Duration },
}

/// A function that is called with each report of progress.
pub type ProgressListener = Box<dyn Fn(Progress<'_>) + Send + Sync>;

/// The present state of another run's lot.
#[derive(Debug, Clone)]
pub struct OtherLot {
    pub id: Option<String>,
    /// Whether the run's agenda is not empty.
    pub is_open: bool,
    pub verdict: Verdict,
    pub earlier_draws: Vec<String>,
}

/// A function that judges another run of the store. It returns `None` for a run that holds no real tags.
pub type LotLookup = fn(&Store, &str) -> Option<OtherLot>;

/// An open run. Logging an event stores it, and then applies it to the record.
pub struct Journal {
    id: i64,
    pub run: String,
    store: Mutex<Store>,
    stored: Mutex<StoredRun>,
    /// The revision of the store at which the run was last found unaltered.
    checked_at: Mutex<Option<StoreRevision>>,
    trace_budget: Mutex<TraceBudget>,
    effort_counter: EffortCounter,
    listener: Option<ProgressListener>,
    lot_lookup: OnceLock<LotLookup>,
    /// The person at the bench. Each reading is logged with this name.
    operator: OnceLock<String>,
    /// Whether repairs and the positioner's state are stored and read. Simulated tags exist only in this
    /// process, so they need no backups, and other runs' backups do not apply to them.
    keeps_backups: bool,
    /// The lock file that keeps other processes out of this run.
    _lock_file: Option<File>,
}

/// A lock on the record. Drop it before logging an event, or the thread will deadlock.
pub struct RecordGuard<'a>(MutexGuard<'a, StoredRun>);

impl Deref for RecordGuard<'_> {
    type Target = Record;

    fn deref(&self) -> &Record {
        &self.0.record
    }
}

impl Journal {
    pub fn begin(store: Store, setup: &Setup) -> Result<Self> {
        store.add_run(setup)?;
        Self::reopen(store, &setup.run)
    }

    /// Opens a stored run for more work. An altered run is refused.
    pub fn reopen(store: Store, run: &str) -> Result<Self> {
        let id = store.id_of(run)?;
        let lock_file = store.is_on_disk().then(|| lock_run(&store, run)).transpose()?;
        let (checked_at, stored) = (store.revision(), store.load(run)?.unaltered(run)?);
        let on_hardware = !stored.record.is_rehearsal();
        store.flush_each_write(on_hardware)?;
        Ok(Self {
            id,
            run: run.to_owned(),
            trace_budget: Mutex::new(TraceBudget::with_used_bytes(store.trace_size(id)?)),
            store: Mutex::new(store),
            stored: Mutex::new(stored),
            checked_at: Mutex::new(checked_at),
            effort_counter: EffortCounter::default(),
            listener: None,
            lot_lookup: OnceLock::new(),
            operator: OnceLock::new(),
            keeps_backups: on_hardware,
            _lock_file: lock_file,
        })
    }

    pub fn with_listener(self, listener: ProgressListener) -> Self {
        Self { listener: Some(listener), ..self }
    }

    /// Turns backups on, for simulated tags that outlast the sitting as real tags do.
    pub fn with_backups(self) -> Self {
        Self { keeps_backups: true, ..self }
    }

    /// Sets how other runs are judged. The journal cannot do that itself, because it holds no verdicts.
    pub fn look_up_lots_with(&self, lookup: LotLookup) {
        self.lot_lookup.get_or_init(|| lookup);
    }

    pub fn set_operator(&self, name: &str) {
        self.operator.get_or_init(|| name.to_owned());
    }

    /// Returns the other runs that have drawn this tag, newest first. A rehearsal shares its tags with no
    /// other run.
    pub fn other_lots_with(&self, id: TagId) -> Result<Vec<(LotTag, OtherLot)>> {
        let Some(lookup) = self.lot_lookup.get().filter(|_| self.keeps_backups) else {
            return Ok(Vec::new());
        };
        let store = self.store();
        let others = store.draws_of_tag(id)?.into_iter().filter(|tag| tag.run != self.run);
        Ok(others.filter_map(|tag| lookup(&store, &tag.run).map(|lot| (tag, lot))).collect())
    }

    pub fn into_store(self) -> Store {
        self.store.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn record(&self) -> RecordGuard<'_> {
        RecordGuard(self.stored())
    }

    /// Locks the record together with its digest. Drop the guard before logging an event.
    pub fn stored(&self) -> MutexGuard<'_, StoredRun> {
        lock(&self.stored)
    }

    pub fn store(&self) -> MutexGuard<'_, Store> {
        lock(&self.store)
    }

    /// Call this before anything is written from the record into the run's folder. It refuses a run that was
    /// altered while it was open. It also flushes a rehearsal's events, because after a power cut a folder
    /// that is ahead of the store would look like an alteration.
    pub fn secure_for_reports(&self) -> Result<()> {
        let (store, mut checked_at) = (self.store(), lock(&self.checked_at));
        let revision = store.revision();
        if revision.is_none() || revision != *checked_at {
            store.load(&self.run)?.unaltered(&self.run)?;
            *checked_at = revision;
        }
        store.flush()
    }

    /// Returns the revision of the store at which the run was last found unaltered.
    pub fn checked_at(&self) -> Option<StoreRevision> {
        *lock(&self.checked_at)
    }

    pub fn log(&self, event: Event) -> Result<()> {
        self.log_together(vec![event])
    }

    /// Logs the events in one transaction, so that either all of them are stored or none.
    pub fn log_together(&self, events: Vec<Event>) -> Result<()> {
        if events.is_empty() { Ok(()) } else { self.commit(events, |_| Ok(())) }
    }

    pub fn note(&self, note: Text) -> Result<()> {
        self.log(Event::Noted(note))
    }

    pub fn effort_counter(&self) -> &EffortCounter {
        &self.effort_counter
    }

    /// Stores the effort that has not been stored yet. Call it at the end of a piece of work.
    pub fn store_effort(&self) -> Result<()> {
        self.log_together(Vec::from_iter(self.effort_counter.take().map(Event::Worked)))
    }

    /// Stores the events and does the other `work` in one transaction.
    fn commit<T>(
        &self,
        mut events: Vec<Event>,
        work: impl FnOnce(&Store) -> Result<T>,
    ) -> Result<T> {
        events.extend(self.effort_counter.take_if_enough().map(Event::Worked));
        if let Some(name) = self.operator.get() {
            events.iter_mut().for_each(|event| event.set_operator(name));
        }
        // The store stays locked to the end, so that the record gets the events in the stored order.
        let store = self.store();
        let logged_at = store.now();
        let payloads: Vec<String> = events
            .iter()
            .map(payload::write)
            .collect::<Result<_, _>>()
            .map_err(|error| store.failed(error))?;
        let (traces, time) = (lock(&self.trace_budget).take_kept(), logged_at.to_string());
        let chain = self.stored().chain;
        let (reached, result) = store.in_transaction(|| {
            Ok((store.append((self.id, chain), &traces, (&time, &payloads))?, work(&store)?))
        })?;
        let mut reached = reached.into_iter();
        self.stored().chain = reached.next().unwrap_or(chain);
        for ((event, json), chain) in events.into_iter().zip(payloads).zip(reached) {
            self.show(Progress::Stored(&event));
            let mut stored = self.stored();
            stored.chain = chain;
            if !matches!(event, Event::Issued(_)) {
                stored.digest_event(&time, &json);
            }
            stored.record.apply(logged_at, event);
        }
        Ok(result)
    }

    pub fn show(&self, progress: Progress<'_>) {
        if let Some(listener) = &self.listener {
            listener(progress);
        }
    }

    /// Keeps a trace's packets, to be stored with the next event. If they end in a failure, they are kept
    /// even after the limit for complete traces is reached.
    pub fn trace(&self, bench: usize, trace: Trace, has_failed: bool) {
        lock(&self.trace_budget).offer(bench, trace, has_failed);
    }

    /// Stores a repair and logs `events`, in one transaction that is on the disk when this returns.
    /// Returns the id to pass to [`Self::close_repair`].
    pub fn open_repair(&self, repair: Repair, events: Vec<Event>) -> Result<Option<i64>> {
        if !self.keeps_backups {
            return self.log_together(events).map(|()| None);
        }
        let id = self.commit(events, |store| store.add_repair(self.id, &repair))?;
        self.stored().record.repairs.insert(0, OpenRepair { id, run: self.run.clone(), repair });
        Ok(Some(id))
    }

    /// Stores a repair for a tag of another run, which then has it on its agenda.
    pub fn open_repair_in(&self, run: &str, repair: &Repair) -> Result<()> {
        self.commit(Vec::new(), |store| store.add_repair(store.id_of(run)?, repair)).map(drop)
    }

    /// Marks the repair as done, and logs `events` in the same transaction.
    pub fn close_repair(&self, id: Option<i64>, events: Vec<Event>) -> Result<()> {
        let Some(id) = id else { return self.log_together(events) };
        self.commit(events, |store| store.close_repair(id))?;
        self.stored().record.repairs.retain(|open| open.id != id);
        Ok(())
    }

    /// Returns the last stored position of the positioner on this port, from any run in the store.
    pub fn positioner_state(&self, port: &str) -> Result<Option<PositionerState>> {
        if self.keeps_backups { self.store().positioner_state(port) } else { Ok(None) }
    }

    /// Stores the position of the positioner on this port. `None` deletes it.
    pub fn save_positioner_state(
        &self,
        port: &str,
        positioner_state: Option<PositionerState>,
    ) -> Result<()> {
        if self.keeps_backups && !port.is_empty() {
            self.store().save_positioner_state(port, positioner_state)
        } else {
            Ok(())
        }
    }

    /// Returns the open repairs of every run in the store.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        if self.keeps_backups { self.store().open_repairs() } else { Ok(Vec::new()) }
    }
}

/// Locks the run against other processes. The operating system releases the lock when the process ends,
/// even if it is killed.
fn lock_run(store: &Store, run: &str) -> Result<File> {
    let path = store.folder_of(run).join(".lock");
    let file = std::fs::create_dir_all(store.folder_of(run))
        .and_then(|()| File::options().create(true).write(true).truncate(false).open(&path))
        .map_err(|cause| Error::saving(&path, cause))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(Error::input(text!("run {run} is in use by another process", run)))
        }
        Err(TryLockError::Error(cause)) => Err(Error::saving(&path, cause)),
    }
}
