//! A run that this process is working on. Each event is stored before anyone is shown it.

use std::fs::{File, TryLockError};
use std::ops::Deref;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use jiff::Timestamp;

use super::store::TraceBudget;
use super::{Event, Meter, OpenRepair, Record, Repair, Setup, Store, Stored, payload};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::device::link::trace::Trace;
use crate::device::positioner::PositionerState;

pub enum Progress<'a> {
    /// A step begins, with so many results to come.
    Step {
        title: &'a Text,
        results: usize,
    },
    Stored(&'a Event),
    /// An endurance test has come this far, and needs about so long for the rest.
    Cycling {
        done: u32,
        required: u32,
        left: Duration,
    },
}

pub type Watcher = Box<dyn Fn(Progress<'_>) + Send + Sync>;

pub struct Journal {
    id: i64,
    pub run: String,
    store: Mutex<Store>,
    stored: Mutex<Stored>,
    budget: Mutex<TraceBudget>,
    meter: Meter,
    watcher: Option<Watcher>,
    /// Simulated tags vanish with the process, so they need no backups and nobody else's.
    keeps_backups: bool,
    _claim: Option<File>,
}

/// The record, held still. Let go of it before logging, or the thread waits for itself.
pub struct HeldRecord<'a>(MutexGuard<'a, Stored>);

impl Deref for HeldRecord<'_> {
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

    pub fn reopen(store: Store, run: &str) -> Result<Self> {
        let id = store.id_of(run)?;
        let claim = store.is_on_disk().then(|| claim(&store, run)).transpose()?;
        let stored = store.load(run)?;
        let on_hardware = !stored.record.is_rehearsal();
        store.flush_each_write(on_hardware)?;
        Ok(Self {
            id,
            run: run.to_owned(),
            budget: Mutex::new(TraceBudget::with_spent(store.trace_size(id)?)),
            store: Mutex::new(store),
            stored: Mutex::new(stored),
            meter: Meter::default(),
            watcher: None,
            keeps_backups: on_hardware,
            _claim: claim,
        })
    }

    pub fn watched_by(self, watcher: Watcher) -> Self {
        Self { watcher: Some(watcher), ..self }
    }

    /// For simulated tags that outlive the sitting, as real ones do.
    pub fn keeping_backups(self) -> Self {
        Self { keeps_backups: true, ..self }
    }

    pub fn into_store(self) -> Store {
        self.store.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner)
    }

    pub fn record(&self) -> HeldRecord<'_> {
        HeldRecord(self.stored())
    }

    /// The record with its digest. Let go of it before logging.
    pub fn stored(&self) -> MutexGuard<'_, Stored> {
        lock(&self.stored)
    }

    pub fn store(&self) -> MutexGuard<'_, Store> {
        lock(&self.store)
    }

    pub fn log(&self, event: Event) -> Result<()> {
        self.log_together(vec![event])
    }

    /// All are stored, or none.
    pub fn log_together(&self, events: Vec<Event>) -> Result<()> {
        if events.is_empty() { Ok(()) } else { self.commit(events, |_| Ok(())) }
    }

    pub fn note(&self, note: Text) -> Result<()> {
        self.log(Event::Noted(note))
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// Whatever is left of it, at the end of a piece of work.
    pub fn store_effort(&self) -> Result<()> {
        self.log_together(Vec::from_iter(self.meter.take().map(Event::Worked)))
    }

    /// Stores the events and does the other `work` in one transaction.
    fn commit<T>(
        &self,
        mut events: Vec<Event>,
        work: impl FnOnce(&Store) -> Result<T>,
    ) -> Result<T> {
        events.extend(self.meter.take_if_enough().map(Event::Worked));
        // The store stays locked, so that the record takes the events in the stored order.
        let (store, at) = (self.store(), Timestamp::now());
        let payloads: Vec<String> = events
            .iter()
            .map(payload::write)
            .collect::<Result<_, _>>()
            .map_err(|flaw| store.failed(flaw))?;
        let (traces, time) = (lock(&self.budget).take_kept(), at.to_string());
        let done = store.in_transaction(|| {
            traces.iter().try_for_each(|(bench, trace)| store.add_trace(self.id, *bench, trace))?;
            payloads.iter().try_for_each(|json| store.add_event(self.id, &time, json))?;
            work(&store)
        })?;
        for (event, json) in events.into_iter().zip(payloads) {
            self.show(Progress::Stored(&event));
            let mut stored = self.stored();
            if !matches!(event, Event::Issued(_)) {
                stored.digest_event(&time, &json);
            }
            stored.record.apply(at, event);
        }
        Ok(done)
    }

    pub fn show(&self, progress: Progress<'_>) {
        if let Some(watcher) = &self.watcher {
            watcher(progress);
        }
    }

    /// The packets are stored with the next event. `notable` ones, which end in a failure, are kept
    /// even past the trace's bound.
    pub fn trace(&self, bench: usize, trace: Trace, notable: bool) {
        lock(&self.budget).offer(bench, trace, notable);
    }

    /// Durable when it returns, together with the events. Gives what [`Self::close_repair`] takes.
    pub fn open_repair(&self, repair: Repair, events: Vec<Event>) -> Result<Option<i64>> {
        if !self.keeps_backups {
            return self.log_together(events).map(|()| None);
        }
        let id = self.commit(events, |store| store.add_repair(self.id, &repair))?;
        self.stored().record.repairs.insert(0, OpenRepair { id, run: self.run.clone(), repair });
        Ok(Some(id))
    }

    /// Together with the events.
    pub fn close_repair(&self, id: Option<i64>, events: Vec<Event>) -> Result<()> {
        let Some(id) = id else { return self.log_together(events) };
        self.commit(events, |store| store.close_repair(id))?;
        self.stored().record.repairs.retain(|open| open.id != id);
        Ok(())
    }

    /// Where the positioner on this port was left, by any run in the store.
    pub fn positioner_state(&self, port: &str) -> Result<Option<PositionerState>> {
        if self.keeps_backups { self.store().positioner_state(port) } else { Ok(None) }
    }

    pub fn keep_positioner_state(
        &self,
        port: &str,
        positioner_state: Option<PositionerState>,
    ) -> Result<()> {
        if self.keeps_backups && !port.is_empty() {
            self.store().keep_positioner_state(port, positioner_state)
        } else {
            Ok(())
        }
    }

    /// Those of every run in the store.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        if self.keeps_backups { self.store().open_repairs() } else { Ok(Vec::new()) }
    }
}

/// The operating system drops the lock when the process ends, however it ends.
fn claim(store: &Store, run: &str) -> Result<File> {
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
