//! This module copies a store for a backup, and compares two copies.

use std::path::Path;

use rusqlite::backup::{Backup, StepResult};
use rusqlite::types::Value;
use rusqlite::{Connection, OpenFlags};

use super::Store;
use crate::base::error::{Error, Result};
use crate::base::text::text;

/// The name of the store's file.
pub const FILE_NAME: &str = super::FILE_NAME;

/// Whether this is the name of the store's file, or of a file that SQLite keeps beside it.
pub fn is_store_file(name: &str) -> bool {
    name.strip_prefix(FILE_NAME)
        .is_some_and(|rest| ["", "-wal", "-shm", "-journal"].contains(&rest))
}

/// Whether the folder's store has a write-ahead log. It has one while a program has it open, or after that
/// program was killed.
pub fn is_open(folder: &Path) -> bool {
    folder.join(format!("{FILE_NAME}-wal")).exists()
}

impl Store {
    /// Copies the store into `folder`, as it is at one moment. Other processes can go on writing to it.
    pub fn copy_to(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        let copy = || {
            let mut copy = Connection::open(&path)?;
            // All pages are copied in one step, which is one read transaction.
            let step = Backup::new(&self.connection, &mut copy)?.step(-1)?;
            copy.close().map(|()| step).map_err(|(_, cause)| cause)
        };
        match copy().map_err(|cause| Error::saving(&path, cause))? {
            StepResult::Done => Ok(()),
            _ => Err(self.failed(text!("another program has locked the store; try again"))),
        }
    }

    /// Runs SQLite's own check of the whole file.
    pub fn check_integrity(&self) -> Result<()> {
        let found: String =
            self.query(|db| db.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0)))?;
        if found == "ok" {
            Ok(())
        } else {
            Err(self.failed(text!("the store is damaged: {found}", found)))
        }
    }

    /// Compares the store in `folder` with this one. That store is not upgraded, and its runs are not changed.
    pub fn compare_with(&self, folder: &Path) -> Result<Comparison> {
        let path = folder.join(FILE_NAME);
        // Only a connection that may write removes SQLite's own files again when it closes.
        let other = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE);
        let compared = other.and_then(|other| compare(&other, &self.connection));
        compared.map_err(|cause| Error::in_file(&path, cause))
    }

    /// Returns the number of runs and events. It grows with any work on the store.
    pub fn record_count(&self) -> Result<i64> {
        self.query(record_count)
    }
}

/// How another store differs from this one.
#[derive(Debug)]
pub struct Comparison {
    /// The other store's [`Store::record_count`].
    pub record_count: i64,
    /// Whether the stores have a run of the same name.
    pub shares_a_run: bool,
    /// A run whose setup, events or trace in the other store are not all in this one, unchanged.
    pub run_with_more: Option<String>,
}

fn record_count(db: &Connection) -> rusqlite::Result<i64> {
    let sql = "SELECT (SELECT count(*) FROM runs) + (SELECT count(*) FROM events)";
    db.query_row(sql, [], |row| row.get(0))
}

/// These queries read a run's setup, events and trace. tagproof only adds to each of them.
const PARTS_OF_A_RUN: [&str; 3] = [
    "SELECT name, setup FROM runs WHERE name = ?",
    "SELECT at, event FROM events WHERE run = (SELECT id FROM runs WHERE name = ?) ORDER BY id",
    "SELECT bench, packets FROM traces WHERE run = (SELECT id FROM runs WHERE name = ?) ORDER BY rowid",
];

fn compare(other: &Connection, own: &Connection) -> rusqlite::Result<Comparison> {
    // The values are read as they are, because a damaged one may not be text.
    let rows_of = |db: &Connection,
                   sql: &str,
                   run: &str|
     -> rusqlite::Result<Vec<(Value, Value)>> {
        db.prepare_cached(sql)?.query_map([run], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
    };
    let mut comparison =
        Comparison { record_count: record_count(other)?, shares_a_run: false, run_with_more: None };
    for run in other.prepare("SELECT name FROM runs")?.query_map([], |row| row.get(0))? {
        let run: String = run?;
        for sql in PARTS_OF_A_RUN {
            let own_rows = rows_of(own, sql, &run)?;
            comparison.shares_a_run |= !own_rows.is_empty();
            if !own_rows.starts_with(&rows_of(other, sql, &run)?) {
                comparison.run_with_more.get_or_insert_with(|| run.clone());
            }
        }
    }
    Ok(comparison)
}
