//! This module creates the store's tables, and migrates an older store to them.

use rusqlite::{Connection, TransactionBehavior};

/// Step `n` takes a store from version `n` to `n + 1`. A step must never change after it is released.
const MIGRATIONS: [&str; 4] = [
    "
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE,
        supplier TEXT,
        lot_id TEXT,
        manifest TEXT,
        setup TEXT NOT NULL
    );
    CREATE TABLE events (
        id INTEGER PRIMARY KEY,
        run INTEGER NOT NULL REFERENCES runs,
        at TEXT NOT NULL,
        event TEXT NOT NULL
    );
    CREATE INDEX events_by_run ON events (run);
    CREATE TABLE traces (
        run INTEGER NOT NULL REFERENCES runs,
        bench INTEGER NOT NULL,
        packets BLOB NOT NULL
    );
    CREATE INDEX traces_by_run ON traces (run);
    CREATE TABLE repairs (
        id INTEGER PRIMARY KEY,
        run INTEGER NOT NULL REFERENCES runs,
        repair TEXT NOT NULL,
        done INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX open_repairs ON repairs (run) WHERE NOT done;
",
    "
    ALTER TABLE runs ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE events ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE repairs ADD COLUMN version INTEGER NOT NULL DEFAULT 1;
",
    "CREATE TABLE positioners (port TEXT PRIMARY KEY, origin REAL NOT NULL, position REAL NOT NULL);",
    // The table `gists` caches the run summaries. tagproof itself only adds events, so the triggers are
    // for any other program that changes a run.
    "
    CREATE TABLE gists (
        run INTEGER PRIMARY KEY,
        last_event INTEGER,
        build TEXT NOT NULL,
        gist TEXT NOT NULL
    );
    CREATE TRIGGER event_changed AFTER UPDATE ON events
        BEGIN DELETE FROM gists WHERE run IN (old.run, new.run); END;
    CREATE TRIGGER event_deleted AFTER DELETE ON events
        BEGIN DELETE FROM gists WHERE run = old.run; END;
    CREATE TRIGGER run_changed AFTER UPDATE ON runs
        BEGIN DELETE FROM gists WHERE run = old.id; END;
",
];

pub const VERSION: u32 = MIGRATIONS.len() as u32;

/// Migrates the store, and returns its version. That is above [`VERSION`] if a later release wrote it.
pub fn migrate(connection: &mut Connection) -> rusqlite::Result<u32> {
    let version = |connection: &Connection| -> rusqlite::Result<u32> {
        connection.pragma_query_value(None, "user_version", |row| row.get(0))
    };
    if version(connection)? < VERSION {
        // Another process may be migrating too, so the version is read again under the write lock.
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (step, sql) in (1_u32..).zip(MIGRATIONS).skip(version(&transaction)? as usize) {
            transaction.execute_batch(sql)?;
            transaction.pragma_update(None, "user_version", step)?;
        }
        transaction.commit()?;
    }
    version(connection)
}
