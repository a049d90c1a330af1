//! This module keeps all the runs of a folder in one SQLite file: their setups, events, traces and
//! repairs.

mod alteration;
mod audit;
pub mod backup;
mod chain;
mod events;
mod hash;
mod listing;
mod lot_tags;
mod positioner_state;
mod reference_checks;
mod repairs;
mod report_numbers;
mod result_files;
mod rows;
mod schema;
mod summaries;
#[cfg(test)]
mod tests;
mod traces;
mod triggers;
mod upgrade;

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode};
use sha2::{Digest, Sha256};

pub use self::alteration::Alteration;
use self::chain::Chain;
pub use self::chain::ChainMark;
pub use self::lot_tags::LotTag;
pub use self::reference_checks::ReferenceCheck;
pub use self::rows::{EventRow, RunRows};
pub use self::summaries::StoreRevision;
pub(super) use self::traces::TraceBudget;
use super::payload;
use crate::base::clock::Clock;
use crate::base::error::{Cause, Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::journal::{Lot, Record};

const FILE_NAME: &str = "tagproof.sqlite";
/// The number by which SQLite's header says whose file this is. It spells "TGPF".
const APPLICATION_ID: i32 = 0x5447_5046;
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

/// An open connection to the SQLite file of one folder.
pub struct Store {
    connection: Connection,
    folder: PathBuf,
    /// Simulates a power cut in the self-test. It is called before each transaction, which fails if it
    /// returns false.
    has_power: Option<Box<dyn Fn() -> bool + Send>>,
    /// A simulated calendar. Whoever sets it forward or back sets the time of each later event too.
    calendar: Option<Clock>,
    is_index_checked: Cell<bool>,
}

/// A run's record, with the digest and the chain of its stored form.
#[derive(Clone)]
pub struct StoredRun {
    pub record: Record,
    /// How the stored run is known to have been altered. Nothing may then be concluded from `record`.
    pub alteration: Option<Alteration>,
    /// What reports say about the chain. It is `None` for a run that was built without its store.
    pub mark: Option<ChainMark>,
    digest: Sha256,
    pub(super) chain: Chain,
}

impl StoredRun {
    /// Returns the SHA-256 of the setup and of every event, except the events that issue reports.
    pub fn digest(&self) -> String {
        hex::compact(&self.digest.clone().finalize())
    }

    /// Returns the run, or the error that refuses it if it is altered.
    pub fn unaltered(self, run: &str) -> Result<Self> {
        match &self.alteration {
            Some(alteration) => Err(alteration.refusal(run)),
            None => Ok(self),
        }
    }

    /// Adds the event at the end of the chain to the digest.
    pub(super) fn digest_event(&mut self, logged_at: &str, json: &str) {
        digest_event(&mut self.digest, payload::VERSION, logged_at, json);
        self.mark.iter_mut().for_each(|mark| self.chain.move_mark(mark));
    }

    /// Whether the latest reports show everything that the record holds.
    pub fn is_reported(&self) -> bool {
        self.record.issues.last().is_some_and(|issue| issue.digest == self.digest())
    }
}

fn digest_event(digest: &mut Sha256, version: u32, logged_at: &str, json: &str) {
    ["\n", logged_at, " "].iter().for_each(|part| digest.update(part));
    digest_payload(digest, version, json);
}

/// Adds a payload to a digest. The version number is included, except for version 1, which had none.
fn digest_payload(digest: &mut Sha256, version: u32, json: &str) {
    if version != 1 {
        digest.update(format!("v{version} "));
    }
    digest.update(json);
}

fn damaged_record(cause: impl Cause) -> Text {
    text!("its record is damaged: {cause}", cause)
}

impl Store {
    pub fn open_or_create(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder).map_err(|cause| Error::in_file(folder, cause))?;
        let path = folder.join(FILE_NAME);
        Self::prepare(
            Connection::open(&path).map_err(|cause| Error::in_file(&path, cause))?,
            folder,
        )
    }

    /// Opens the folder's store, or returns `None` if nothing has been run there yet.
    pub fn open(folder: &Path) -> Result<Option<Self>> {
        folder.join(FILE_NAME).exists().then(|| Self::open_or_create(folder)).transpose()
    }

    /// Opens a store that writes nothing to the disk.
    pub fn in_memory() -> Result<Self> {
        Self::prepare(Connection::open_in_memory().map_err(Error::input)?, Path::new(""))
    }

    fn prepare(mut connection: Connection, folder: &Path) -> Result<Self> {
        let refused = |cause: Text| Error::in_file(&folder.join(FILE_NAME), cause);
        let version = enable_sharing(&connection).and_then(|()| schema::migrate(&mut connection));
        let version = version.map_err(|cause| refused(cause.into_text()))?;
        if version > schema::VERSION {
            return Err(refused(text!(
                "a later release of tagproof wrote this store; upgrade to open it"
            )));
        }
        let store = Self {
            connection,
            folder: folder.to_owned(),
            has_power: None,
            calendar: None,
            is_index_checked: Cell::new(false),
        };
        if version == schema::CHAINING {
            store.chain_old_runs()?;
        }
        Ok(store)
    }

    /// Makes transactions fail when `has_power` returns false. The self-test uses this to see what a
    /// process leaves behind if it is killed at any write.
    pub fn with_power_check(self, has_power: impl Fn() -> bool + Send + 'static) -> Self {
        Self { has_power: Some(Box::new(has_power)), ..self }
    }

    /// Lets the self-test change the PC's clock, by changing this calendar.
    pub fn with_calendar(self, calendar: Clock) -> Self {
        Self { calendar: Some(calendar), ..self }
    }

    /// Returns the time at which an event is logged.
    pub(super) fn now(&self) -> jiff::Timestamp {
        jiff::Timestamp::now() + self.calendar.as_ref().map(Clock::jump).unwrap_or_default()
    }

    pub(super) fn is_on_disk(&self) -> bool {
        !self.folder.as_os_str().is_empty()
    }

    /// Sets whether each write is flushed to the disk. A killed process loses nothing in either case, but
    /// only flushed writes survive a power cut.
    pub(super) fn flush_each_write(&self, flush: bool) -> Result<()> {
        self.query(|db| {
            db.pragma_update(None, "synchronous", if flush { "FULL" } else { "NORMAL" })
        })
    }

    /// Makes sure that every write so far is on the disk. It writes the header again, because only a
    /// transaction that changes something is flushed.
    pub(super) fn flush(&self) -> Result<()> {
        self.query(|db| {
            let before: i64 = db.pragma_query_value(None, "synchronous", |row| row.get(0))?;
            db.pragma_update(None, "synchronous", "FULL")?;
            let written = db.pragma_update(None, "application_id", APPLICATION_ID);
            db.pragma_update(None, "synchronous", before).and(written)
        })
    }

    pub fn folder_of(&self, run: &str) -> PathBuf {
        self.folder.join(run)
    }

    pub(super) fn failed(&self, cause: impl Cause) -> Error {
        Error::saving(&self.folder.join(FILE_NAME), cause)
    }

    fn query<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|cause| self.failed(cause))
    }

    /// Does the work in one transaction, so that either all of it is stored or none. A transaction needs
    /// only one flush to the disk.
    pub(super) fn in_transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.has_power.as_ref().is_some_and(|has_power| !has_power()) {
            return Err(self.failed(text!("the power was cut")));
        }
        self.write(work)
    }

    /// Does the work under the write lock, in the transaction that is open or else in a new one.
    fn write<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.within("BEGIN IMMEDIATE", work)
    }

    /// Does the work on one state of the store, whatever other processes write meanwhile.
    fn in_snapshot<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.within("BEGIN", work)
    }

    fn within<T>(&self, begin: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.connection.is_autocommit() {
            return work();
        }
        let execute = |sql| self.query(|db| db.prepare_cached(sql)?.execute([])).map(drop);
        execute(begin)?;
        // A failed rollback is ignored: after some errors, SQLite has already rolled back.
        work()
            .and_then(|result| execute("COMMIT").map(|()| result))
            .inspect_err(|_| drop(execute("ROLLBACK")))
    }
}

/// Turns on write-ahead logging, so that several processes can use the store.
///
/// Unlike other statements, this one does not wait while the store is busy. So it is retried, in case two
/// processes create the store at the same time.
fn enable_sharing(connection: &Connection) -> rusqlite::Result<()> {
    connection.busy_timeout(BUSY_TIMEOUT)?;
    // Each event rewrites whole pages, so small pages are cheaper. This affects only a new store.
    connection.pragma_update(None, "page_size", 1024)?;
    // Each checkpoint of the log waits for the disk. With small pages, the default makes them too
    // frequent.
    connection.pragma_update(None, "wal_autocheckpoint", 8000)?;
    // The triggers are for other programs. What tagproof writes moves a run's head, which outdates its summary.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    // A sitting uses more statements than the default cache holds.
    connection.set_prepared_statement_cache_capacity(64);
    let switch = || connection.pragma_update(None, "journal_mode", "WAL");
    for _ in 0..200 {
        match switch() {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                std::thread::sleep(Duration::from_millis(25));
            }
            result => return result,
        }
    }
    switch()
}

/// Normalises a name for searching, so that "ACME  Ltd" and "Acme Ltd" are the same supplier.
pub fn search_key(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

fn lot_keys(lot: Option<&Lot>) -> [Option<String>; 2] {
    lot.map_or([None, None], |lot| {
        [&lot.supplier, &lot.id].map(|key| key.as_deref().map(search_key))
    })
}
