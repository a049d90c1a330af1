//! One SQLite file for all the runs in a folder: their setups, events, traces and tag backups.

mod positioner_state;
mod repairs;
mod schema;
mod summaries;
mod traces;

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, params};
use sha2::{Digest, Sha256};

pub use self::summaries::Moment;
pub(super) use self::traces::TraceBudget;
use super::payload::{self, Replay};
use crate::base::error::{Cause, Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::journal::{Lot, Record, Setup};

const FILE_NAME: &str = "tagproof.sqlite";
const BUSY_PATIENCE: Duration = Duration::from_secs(30);

pub struct Store {
    connection: Connection,
    folder: PathBuf,
    /// Asked before each write, which fails if the answer is no.
    has_power: Option<Box<dyn Fn() -> bool + Send>>,
}

/// A run as the store holds it.
#[derive(Clone)]
pub struct Stored {
    pub record: Record,
    digest: Sha256,
}

impl Stored {
    /// SHA-256 over the setup and every event, other than the issuing of reports.
    pub fn digest(&self) -> String {
        hex::compact(&self.digest.clone().finalize())
    }

    pub(super) fn digest_event(&mut self, at: &str, json: &str) {
        digest_event(&mut self.digest, payload::VERSION, at, json);
    }

    /// Whether the latest reports show everything that the record holds.
    pub fn is_reported(&self) -> bool {
        self.record.issues.last().is_some_and(|issue| issue.digest == self.digest())
    }
}

fn digest_event(digest: &mut Sha256, version: u32, at: &str, json: &str) {
    ["\n", at, " "].iter().for_each(|part| digest.update(part));
    digest_payload(digest, version, json);
}

/// Version 1 had no number to digest.
fn digest_payload(digest: &mut Sha256, version: u32, json: &str) {
    if version != 1 {
        digest.update(format!("v{version} "));
    }
    digest.update(json);
}

fn damaged(cause: impl Cause) -> Text {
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

    /// `None` where nothing has been run yet.
    pub fn open(folder: &Path) -> Result<Option<Self>> {
        folder.join(FILE_NAME).exists().then(|| Self::open_or_create(folder)).transpose()
    }

    /// A store that leaves nothing behind.
    pub fn in_memory() -> Result<Self> {
        Self::prepare(Connection::open_in_memory().map_err(Error::input)?, Path::new(""))
    }

    fn prepare(mut connection: Connection, folder: &Path) -> Result<Self> {
        let refused = |cause: Text| Error::in_file(&folder.join(FILE_NAME), cause);
        let version = share(&connection).and_then(|()| schema::migrate(&mut connection));
        if version.map_err(|cause| refused(cause.into_text()))? > schema::VERSION {
            return Err(refused(text!(
                "a later release of tagproof wrote this store; upgrade to open it"
            )));
        }
        Ok(Self { connection, folder: folder.to_owned(), has_power: None })
    }

    /// For showing what a process that is killed at any write leaves behind.
    pub fn powered_by(self, has_power: impl Fn() -> bool + Send + 'static) -> Self {
        Self { has_power: Some(Box::new(has_power)), ..self }
    }

    pub(super) fn is_on_disk(&self) -> bool {
        !self.folder.as_os_str().is_empty()
    }

    /// Either way a killed process loses nothing. Flushing survives a power cut too.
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

    fn names(&self, condition: &str, values: impl rusqlite::Params) -> Result<Vec<String>> {
        let sql = format!("SELECT name FROM runs WHERE {condition} ORDER BY id");
        self.query(|db| db.prepare(&sql)?.query_map(values, |row| row.get(0))?.collect())
    }

    /// Oldest first.
    pub fn runs(&self) -> Result<Vec<String>> {
        self.names("true", [])
    }

    pub fn runs_of_supplier(&self, supplier: &str) -> Result<Vec<String>> {
        self.names("supplier = ?", [search_key(supplier)])
    }

    pub fn runs_with_lot_id(&self, id: &str) -> Result<Vec<String>> {
        self.names("lot_id = ?", [search_key(id)])
    }

    /// Runs with the same packing list, or the same lot id and supplier.
    pub fn runs_of_lot(&self, lot: &Lot) -> Result<Vec<String>> {
        self.names("(supplier IS ? AND lot_id = ?) OR manifest = ?", lot_keys(Some(lot)))
    }

    pub(super) fn add_run(&self, setup: &Setup) -> Result<()> {
        let json = payload::write_setup(setup).map_err(Error::input)?;
        let [supplier, lot_id, manifest] = lot_keys(setup.lot.as_ref());
        let sql = "INSERT INTO runs (name, supplier, lot_id, manifest, setup, version)
                   VALUES (?, ?, ?, ?, ?, ?)";
        let values = params![setup.run, supplier, lot_id, manifest, json, payload::VERSION];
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

    /// All of the work is stored, or none. One transaction costs one flush to the disk.
    pub(super) fn in_transaction<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.has_power.as_ref().is_some_and(|has_power| !has_power()) {
            return Err(self.failed(text!("the power was cut")));
        }
        let execute = |sql| self.query(|db| db.prepare_cached(sql)?.execute([])).map(drop);
        execute("BEGIN IMMEDIATE")?;
        // After some failures SQLite has rolled back by itself, and refuses to again.
        work()
            .and_then(|done| execute("COMMIT").map(|()| done))
            .inspect_err(|_| drop(execute("ROLLBACK")))
    }

    pub(super) fn add_event(&self, run: i64, at: &str, json: &str) -> Result<()> {
        let sql = "INSERT INTO events (run, at, event, version) VALUES (?, ?, ?, ?)";
        let values = params![run, at, json, payload::VERSION];
        self.query(|db| db.prepare_cached(sql)?.execute(values)).map(drop)
    }

    /// An error here is about this run alone; the store's other runs may be sound.
    pub fn load(&self, run: &str) -> Result<Stored> {
        let unreadable = |flaw| self.failed(text!("run {run} cannot be opened: {flaw}", run, flaw));
        let mut stored = self.replay(self.id_of(run)?).map_err(unreadable)?;
        let own = self.read_repairs()?.into_iter().filter(|(owner, _)| owner == run);
        stored.record.repairs =
            own.map(|(_, repair)| repair).collect::<Result<_, _>>().map_err(unreadable)?;
        Ok(stored)
    }

    fn replay(&self, run: i64) -> Result<Stored, Text> {
        let sql = "SELECT version, setup FROM runs WHERE id = ?";
        let (version, setup): (u32, String) =
            self.connection.query_row(sql, [run], |row| row.try_into()).map_err(damaged)?;
        let (mut replay, mut digest) = (Replay::begin(version, &setup)?, Sha256::new());
        digest_payload(&mut digest, version, &setup);

        let sql = "SELECT version, at, event FROM events WHERE run = ? ORDER BY id";
        let mut statement = self.connection.prepare_cached(sql).map_err(damaged)?;
        let rows = statement.query_map([run], |row| <(u32, String, String)>::try_from(row));
        for row in rows.map_err(damaged)? {
            let (version, at, json) = row.map_err(damaged)?;
            if replay.event(version, at.parse().map_err(damaged)?, &json)? {
                digest_event(&mut digest, version, &at, &json);
            }
        }
        Ok(Stored { record: replay.record, digest })
    }
}

/// Write-ahead logging lets processes share the store. Switching to it does not wait its turn as
/// other statements do, so two processes that create the store at once must try again.
fn share(connection: &Connection) -> rusqlite::Result<()> {
    connection.busy_timeout(BUSY_PATIENCE)?;
    // Each event rewrites whole pages, so small ones are cheaper. It takes effect in a new store.
    connection.pragma_update(None, "page_size", 1024)?;
    // Each emptying of the log waits for the disk, and by default small pages have it emptied often.
    connection.pragma_update(None, "wal_autocheckpoint", 8000)?;
    let switch = || connection.pragma_update(None, "journal_mode", "WAL");
    for _ in 0..200 {
        match switch() {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                std::thread::sleep(Duration::from_millis(25));
            }
            done => return done,
        }
    }
    switch()
}

/// "ACME  Ltd" and "Acme Ltd" are one supplier.
pub fn search_key(name: &str) -> String {
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

fn lot_keys(lot: Option<&Lot>) -> [Option<String>; 3] {
    lot.map_or([None, None, None], |lot| {
        let manifest = lot.manifest.as_ref().map(|manifest| manifest.digest.clone());
        [lot.supplier.as_deref().map(search_key), lot.id.as_deref().map(search_key), manifest]
    })
}
