//! A run that this process is working on. Each event is stored before anyone is shown it.

use std::fs::{File, TryLockError};
use std::sync::{Mutex, MutexGuard};

use jiff::Timestamp;

use super::traces::TraceBudget;
use super::{OpenRepair, Store};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::Text;
use crate::device::link::trace::Trace;
use crate::journal::{Event, Record, Repair, Setup};

pub enum Progress<'a> {
    /// A step begins, with so many results to come.
    Step {
        title: &'a Text,
        results: usize,
    },
    Stored(&'a Event),
}

pub type Watcher = Box<dyn Fn(Progress<'_>) + Send + Sync>;

pub struct Journal {
    id: i64,
    pub run: String,
    store: Mutex<Store>,
    record: Mutex<Record>,
    budget: Mutex<TraceBudget>,
    watcher: Option<Watcher>,
    /// Simulated tags vanish with the process, so they need no backups and nobody else's.
    transient: bool,
    _claim: Option<File>,
}

impl Journal {
    pub fn begin(store: Store, setup: &Setup) -> Result<Self> {
        store.add_run(setup)?;
        Self::reopen(store, &setup.run)
    }

    pub fn reopen(store: Store, run: &str) -> Result<Self> {
        let id = store.id_of(run)?;
        let on_disk = !store.folder.as_os_str().is_empty();
        let claim = on_disk.then(|| claim(&store, run)).transpose()?;
        let record = store.load(run)?.record;
        let transient = record.is_rehearsal();
        // Either survives a killed process. FULL survives a power cut too, at a flush per event.
        let flushing = if transient { "NORMAL" } else { "FULL" };
        store.query(|db| db.pragma_update(None, "synchronous", flushing))?;
        Ok(Self {
            id,
            run: run.to_owned(),
            budget: Mutex::new(TraceBudget::with_spent(store.trace_size(id)?)),
            store: Mutex::new(store),
            record: Mutex::new(record),
            watcher: None,
            transient,
            _claim: claim,
        })
    }

    pub fn watched_by(self, watcher: Watcher) -> Self {
        Self { watcher: Some(watcher), ..self }
    }

    /// Let go of it before logging.
    pub fn record(&self) -> MutexGuard<'_, Record> {
        lock(&self.record)
    }

    pub fn store(&self) -> MutexGuard<'_, Store> {
        lock(&self.store)
    }

    pub fn log(&self, event: Event) -> Result<()> {
        self.log_together(vec![event])
    }

    /// All are stored, or none.
    pub fn log_together(&self, events: Vec<Event>) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        // The store stays locked, so that the record takes the events in the stored order.
        let (store, at) = (self.store(), Timestamp::now());
        let traces = lock(&self.budget).take_kept();
        store.in_transaction(|| {
            traces.iter().try_for_each(|(bench, trace)| store.add_trace(self.id, *bench, trace))?;
            store.add_events(self.id, at, &events)
        })?;
        for event in events {
            self.show(Progress::Stored(&event));
            self.record().apply(at, event);
        }
        Ok(())
    }

    pub fn note(&self, note: Text) -> Result<()> {
        self.log(Event::Noted(note))
    }

    pub fn step(&self, title: &Text, results: usize) {
        self.show(Progress::Step { title, results });
    }

    fn show(&self, progress: Progress<'_>) {
        if let Some(watcher) = &self.watcher {
            watcher(progress);
        }
    }

    /// The packets are stored with the next event. `notable` ones, which end in a failure, are kept
    /// even past the trace's bound.
    pub fn trace(&self, bench: usize, trace: Trace, notable: bool) {
        lock(&self.budget).offer(bench, trace, notable);
    }

    /// Durable when it returns. Gives what [`Self::close_repair`] takes.
    pub fn open_repair(&self, repair: &Repair) -> Result<Option<i64>> {
        (!self.transient).then(|| self.store().add_repair(self.id, repair)).transpose()
    }

    pub fn close_repair(&self, id: Option<i64>) -> Result<()> {
        id.map_or(Ok(()), |id| self.store().close_repair(id))
    }

    /// Those of every run in the store.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        if self.transient { Ok(Vec::new()) } else { self.store().open_repairs() }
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
            Err(Error::Input(format!("run {run} is in use by another process")))
        }
        Err(TryLockError::Error(cause)) => Err(Error::saving(&path, cause)),
    }
}
