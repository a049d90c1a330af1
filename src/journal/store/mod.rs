//! One SQLite file for all the runs in a folder: their setups, events, traces and tag backups.

mod journal;
mod repairs;
mod schema;
mod traces;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use rusqlite::{Connection, ErrorCode, OptionalExtension, params};
use sha2::{Digest, Sha256};

pub use journal::{Journal, Progress, Watcher};
pub use repairs::OpenRepair;

use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::journal::{Event, Lot, Record, Repair, Setup};

const FILE_NAME: &str = "tagproof.sqlite";
const BUSY_PATIENCE: Duration = Duration::from_secs(30);

pub struct Store {
    connection: Connection,
    folder: PathBuf,
}

/// A run as the store holds it.
pub struct Stored {
    pub record: Record,
    /// SHA-256 over the setup and every event, other than the issuing of reports.
    pub digest: String,
    pub open_repairs: Vec<Repair>,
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
        let refused = |cause: &dyn Display| Error::in_file(&folder.join(FILE_NAME), cause);
        let version = share(&connection).and_then(|()| schema::migrate(&mut connection));
        if version.map_err(|cause| refused(&cause))? > schema::VERSION {
            return Err(refused(
                &"a later release of tagproof wrote this store; upgrade to open it",
            ));
        }
        Ok(Self { connection, folder: folder.to_owned() })
    }

    pub fn folder_of(&self, run: &str) -> PathBuf {
        self.folder.join(run)
    }

    fn failed(&self, cause: impl Display) -> Error {
        Error::saving(&self.folder.join(FILE_NAME), cause)
    }

    fn query<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|cause| self.failed(cause))
    }

    fn to_json(&self, value: &impl serde::Serialize) -> Result<String> {
        serde_json::to_string(value).map_err(|cause| self.failed(cause))
    }

    fn parse<T: serde::de::DeserializeOwned>(&self, json: &str) -> Result<T> {
        serde_json::from_str(json)
            .map_err(|cause| self.failed(format!("a record is damaged: {cause}")))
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

    /// Runs with the same packing list, or the same lot id and supplier.
    pub fn runs_of_lot(&self, lot: &Lot) -> Result<Vec<String>> {
        self.names("(supplier IS ? AND lot_id = ?) OR manifest = ?", lot_keys(Some(lot)))
    }

    fn add_run(&self, setup: &Setup) -> Result<()> {
        let ([supplier, lot_id, manifest], json) =
            (lot_keys(setup.lot.as_ref()), self.to_json(setup)?);
        let sql =
            "INSERT INTO runs (name, supplier, lot_id, manifest, setup) VALUES (?, ?, ?, ?, ?)";
        self.query(|db| db.execute(sql, params![setup.run, supplier, lot_id, manifest, json]))
            .map(drop)
    }

    fn id_of(&self, run: &str) -> Result<i64> {
        let sql = "SELECT id FROM runs WHERE name = ?";
        self.query(|db| db.query_row(sql, [run], |row| row.get(0)).optional())?.ok_or_else(|| {
            Error::in_file(
                &self.folder,
                format!("there is no run `{run}`; `tagproof history` lists them"),
            )
        })
    }

    /// One transaction costs one flush to the disk.
    fn in_transaction(&self, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let execute = |sql| self.query(|db| db.prepare_cached(sql)?.execute([])).map(drop);
        execute("BEGIN IMMEDIATE")?;
        // After some failures SQLite has rolled back by itself, and refuses to again.
        work().and_then(|()| execute("COMMIT")).inspect_err(|_| drop(execute("ROLLBACK")))
    }

    fn add_events(&self, run: i64, at: Timestamp, events: &[Event]) -> Result<()> {
        let (sql, at) = ("INSERT INTO events (run, at, event) VALUES (?, ?, ?)", at.to_string());
        events.iter().try_for_each(|event| {
            let json = self.to_json(event)?;
            self.query(|db| db.prepare_cached(sql)?.execute(params![run, at, json])).map(drop)
        })
    }

    pub fn load(&self, run: &str) -> Result<Stored> {
        let id = self.id_of(run)?;
        let sql = "SELECT setup FROM runs WHERE id = ?";
        let setup: String = self.query(|db| db.query_row(sql, [id], |row| row.get(0)))?;
        let mut record = Record::new(self.parse(&setup)?);
        let mut digest = Sha256::new_with_prefix(setup);

        let sql = "SELECT at, event FROM events WHERE run = ? ORDER BY id";
        let mut statement = self.connection.prepare(sql).map_err(|cause| self.failed(cause))?;
        let rows = statement.query_map([id], |row| <(String, String)>::try_from(row));
        for row in rows.map_err(|cause| self.failed(cause))? {
            let (at, json) = row.map_err(|cause| self.failed(cause))?;
            let event = self.parse(&json)?;
            if !matches!(event, Event::Issued(_)) {
                ["\n", &at, " ", &json].iter().for_each(|part| digest.update(part));
            }
            record.apply(at.parse().map_err(|cause| self.failed(cause))?, event);
        }
        let open_repairs = self.open_repairs()?.into_iter().filter(|open| open.run == run);
        let open_repairs = open_repairs.map(|open| open.repair).collect();
        Ok(Stored { record, digest: hex::compact(&digest.finalize()), open_repairs })
    }
}

/// Write-ahead logging lets processes share the store. Switching to it does not wait its turn as
/// other statements do, so two processes that create the store at once must try again.
fn share(connection: &Connection) -> rusqlite::Result<()> {
    connection.busy_timeout(BUSY_PATIENCE)?;
    // Each event rewrites whole pages, so small ones are cheaper. It takes effect in a new store.
    connection.pragma_update(None, "page_size", 1024)?;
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
