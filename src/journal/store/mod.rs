//! This module keeps all the runs of a folder in one SQLite file: their setups, events, traces and
//! repairs.

mod events;
mod lot_tags;
mod positioner_state;
mod repairs;
mod report_numbers;
mod rows;
mod schema;
mod summaries;
mod traces;

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, params};
use sha2::{Digest, Sha256};

pub use self::lot_tags::LotTag;
pub use self::rows::{EventRow, RunRows};
pub use self::summaries::RunRevision;
pub(super) use self::traces::TraceBudget;
use super::payload::{self, Replay};
use crate::base::clock::Clock;
use crate::base::error::{Cause, Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::journal::{Lot, Record, Setup};

const FILE_NAME: &str = "tagproof.sqlite";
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
}

/// A run's record, with the digest of its stored form.
#[derive(Clone)]
pub struct StoredRun {
    pub record: Record,
    digest: Sha256,
}

impl StoredRun {
    /// Returns the SHA-256 of the setup and of every event, except the events that issue reports.
    pub fn digest(&self) -> String {
        hex::compact(&self.digest.clone().finalize())
    }

    pub(super) fn digest_event(&mut self, logged_at: &str, json: &str) {
        digest_event(&mut self.digest, payload::VERSION, logged_at, json);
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
        if version.map_err(|cause| refused(cause.into_text()))? > schema::VERSION {
            return Err(refused(text!(
                "a later release of tagproof wrote this store; upgrade to open it"
            )));
        }
        Ok(Self { connection, folder: folder.to_owned(), has_power: None, calendar: None })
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

    pub fn folder_of(&self, run: &str) -> PathBuf {
        self.folder.join(run)
    }

    pub(super) fn failed(&self, cause: impl Cause) -> Error {
        Error::saving(&self.folder.join(FILE_NAME), cause)
    }

    fn query<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|cause| self.failed(cause))
    }

    fn run_names(&self, condition: &str, values: impl rusqlite::Params) -> Result<Vec<String>> {
        let sql = format!("SELECT name FROM runs WHERE {condition} ORDER BY id");
        self.query(|db| db.prepare(&sql)?.query_map(values, |row| row.get(0))?.collect())
    }

    /// Returns the names of all the runs, oldest first.
    pub fn runs(&self) -> Result<Vec<String>> {
        self.run_names("true", [])
    }

    pub fn runs_of_supplier(&self, supplier: &str) -> Result<Vec<String>> {
        self.run_names("supplier = ?", [search_key(supplier)])
    }

    pub fn runs_with_lot_id(&self, id: &str) -> Result<Vec<String>> {
        self.run_names("lot_id = ?", [search_key(id)])
    }

    /// Returns the runs that have the same lot id and supplier. A lot with no id has none.
    pub fn runs_of_lot(&self, lot: &Lot) -> Result<Vec<String>> {
        self.run_names("supplier IS ? AND lot_id = ?", lot_keys(Some(lot)))
    }

    pub(super) fn add_run(&self, setup: &Setup) -> Result<()> {
        let json = payload::write_setup(setup).map_err(Error::input)?;
        let [supplier, lot_id] = lot_keys(setup.lot.as_ref());
        let sql =
            "INSERT INTO runs (name, supplier, lot_id, setup, version) VALUES (?, ?, ?, ?, ?)";
        let values = params![setup.run, supplier, lot_id, json, payload::VERSION];
        self.query(|db| db.execute(sql, values)).map(drop)
    }

    pub(super) fn id_of(&self, run: &str) -> Result<i64> {
        let sql = "SELECT id FROM runs WHERE name = ?";
        self.query(|db| db.query_row(sql, [run], |row| row.get(0)).optional())?.ok_or_else(|| {
            Error::in_file(
                &self.folder,
                text!("there is no run `{run}`; `tagproof history` lists them", run),
            )
        })
    }

    /// Does the work in one transaction, so that either all of it is stored or none. A transaction needs
    /// only one flush to the disk.
    pub(super) fn in_transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.has_power.as_ref().is_some_and(|has_power| !has_power()) {
            return Err(self.failed(text!("the power was cut")));
        }
        let execute = |sql| self.query(|db| db.prepare_cached(sql)?.execute([])).map(drop);
        execute("BEGIN IMMEDIATE")?;
        // A failed rollback is ignored: after some errors, SQLite has already rolled back.
        work()
            .and_then(|result| execute("COMMIT").map(|()| result))
            .inspect_err(|_| drop(execute("ROLLBACK")))
    }

    pub(super) fn add_event(&self, run: i64, logged_at: &str, json: &str) -> Result<()> {
        let sql = "INSERT INTO events (run, at, event, version) VALUES (?, ?, ?, ?)";
        let values = params![run, logged_at, json, payload::VERSION];
        self.query(|db| db.prepare_cached(sql)?.execute(values)).map(drop)
    }

    /// Loads a run. An error here concerns only this run, and the store's other runs may still be good.
    pub fn load(&self, run: &str) -> Result<StoredRun> {
        let unreadable =
            |error| self.failed(text!("run {run} cannot be opened: {flaw}", run, flaw = error));
        let mut stored = self.replay(self.id_of(run)?).map_err(unreadable)?;
        payload::recover_result(&mut stored.record, &self.folder_of(run));
        let own = self.read_repairs()?.into_iter().filter(|(owner, _)| owner == run);
        stored.record.repairs =
            own.map(|(_, repair)| repair).collect::<Result<_, _>>().map_err(unreadable)?;
        Ok(stored)
    }

    fn replay(&self, run: i64) -> Result<StoredRun, Text> {
        let sql = "SELECT version, setup FROM runs WHERE id = ?";
        let (version, setup): (u32, String) =
            self.connection.query_row(sql, [run], |row| row.try_into()).map_err(damaged_record)?;
        let (mut replay, mut digest) = (Replay::begin(version, &setup)?, Sha256::new());
        digest_payload(&mut digest, version, &setup);

        let sql = "SELECT version, at, event FROM events WHERE run = ? ORDER BY id";
        let mut statement = self.connection.prepare_cached(sql).map_err(damaged_record)?;
        let rows = statement.query_map([run], |row| <(u32, String, String)>::try_from(row));
        for row in rows.map_err(damaged_record)? {
            let (version, logged_at, json) = row.map_err(damaged_record)?;
            if replay.event(version, logged_at.parse().map_err(damaged_record)?, &json)? {
                digest_event(&mut digest, version, &logged_at, &json);
            }
        }
        Ok(StoredRun { record: replay.record, digest })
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
