//! This module creates the store's tables, and migrates an older store to them.

use rusqlite::{Connection, TransactionBehavior};

use super::triggers;

/// Step `n` takes a store from version `n` to `n + 1`. A step must never change after it is released.
const MIGRATIONS: [&str; 6] = [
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
    // The table `lot_tags` is an index of the tags that each lot has drawn. `enrolment` is the id of the
    // event that enrolled the tag, or 0. `identity` leaves out the EPC of a tag that has a TID. A damaged
    // payload adds no rows.
    r#"
    CREATE TABLE lot_tags (
        run INTEGER NOT NULL,
        position INTEGER NOT NULL,
        tag TEXT NOT NULL,
        enrolment INTEGER NOT NULL,
        identity TEXT AS (iif(instr(tag, '/') > 1, substr(tag, 1, instr(tag, '/')), tag))
    );
    CREATE INDEX lot_tags_by_identity ON lot_tags (identity);
    CREATE INDEX lot_tags_by_run ON lot_tags (run);
    CREATE VIEW tags_in_setups (run, position, tag, enrolment) AS
        SELECT runs.id, drawn.value ->> 'position', drawn.value ->> 'uid', 0
        FROM runs, json_each('["$.lot.draw", "$.lot.reserve"]') AS list,
            json_each(iif(json_valid(setup), setup, '{}'), list.value) AS drawn
        WHERE drawn.type = 'object';
    CREATE VIEW tags_in_events (event, run, position, tag, enrolment) AS
        SELECT id, run, event ->> '$.enrolled.position', event ->> '$.enrolled.tag.uid', id
        FROM events WHERE event GLOB '{"enrolled"*' AND json_valid(event)
        UNION ALL
        SELECT events.id, run, drawn.value ->> 'position', drawn.value ->> 'uid', 0
        FROM events, json_each(iif(json_valid(event), event, '{}'), '$.drew') AS drawn
        WHERE event GLOB '{"drew"*' AND drawn.type = 'object';
    INSERT OR IGNORE INTO lot_tags SELECT * FROM tags_in_setups;
    INSERT OR IGNORE INTO lot_tags SELECT run, position, tag, enrolment FROM tags_in_events;
    CREATE TRIGGER run_added AFTER INSERT ON runs BEGIN
        INSERT OR IGNORE INTO lot_tags SELECT * FROM tags_in_setups WHERE run = new.id;
    END;
    CREATE TRIGGER tags_added AFTER INSERT ON events
    WHEN new.event GLOB '{"enrolled"*' OR new.event GLOB '{"drew"*' BEGIN
        INSERT OR IGNORE INTO lot_tags
        SELECT run, position, tag, enrolment FROM tags_in_events WHERE event = new.id;
    END;
"#,
    // The table `chains` has the start and the head of each run's chain; see `docs/records.md`. From here on,
    // the triggers are those of `triggers.rs`. The index `reference_checks` finds the checks in which a reference
    // tag was measured.
    r#"
    CREATE TABLE chains (
        run INTEGER PRIMARY KEY,
        name TEXT NOT NULL,
        supplier TEXT,
        lot_id TEXT,
        previous TEXT,
        upgraded TEXT,
        start BLOB,
        events INTEGER,
        pieces INTEGER,
        head BLOB,
        repairs INTEGER,
        tags INTEGER
    );
    CREATE INDEX chains_by_name ON chains (name);
    CREATE INDEX repairs_by_run ON repairs (run);
    ALTER TABLE events ADD COLUMN trace BLOB;
    ALTER TABLE events ADD COLUMN link BLOB;
    ALTER TABLE repairs ADD COLUMN seal BLOB;
    ALTER TABLE positioners ADD COLUMN seal BLOB;
    ALTER TABLE gists ADD COLUMN seal BLOB;
    CREATE INDEX reference_checks ON events (id) WHERE event GLOB '{"checked":*"measured_on":{*';
"#,
];

/// The version of a store that has the tables for chains, but may still have runs without one.
pub const CHAINING: u32 = 6;
/// The version of a store that is up to date. The step from [`CHAINING`] is made by `upgrade.rs`.
pub const VERSION: u32 = 7;

fn stated_version(db: &Connection) -> rusqlite::Result<u32> {
    db.pragma_query_value(None, "user_version", |row| row.get(0))
}

/// Migrates the tables, and returns the store's version. That is above [`VERSION`] if a later release wrote
/// it.
pub fn migrate(connection: &mut Connection) -> rusqlite::Result<u32> {
    let version = stated_version(connection)?;
    if version > VERSION || (version == VERSION && triggers::are_in_place(connection)?) {
        return Ok(version);
    }
    // Another process may be migrating too, so the version is read again under the write lock.
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let mut version = stated_version(&transaction)?;
    if version < CHAINING {
        // The version may have been lowered by hand. The chains that are there still hold.
        if !transaction.table_exists(None, "chains")? {
            MIGRATIONS[version as usize..]
                .iter()
                .try_for_each(|sql| transaction.execute_batch(sql))?;
        }
        version = CHAINING;
        transaction.pragma_update(None, "user_version", version)?;
    }
    if version <= VERSION {
        triggers::put_in_place(&transaction)?;
    }
    transaction.commit().map(|()| version)
}

/// Marks the store as up to date, when every old run has its chain. Call it in a transaction.
pub fn finish(db: &Connection) -> rusqlite::Result<()> {
    db.pragma_update(None, "user_version", stated_version(db)?.max(VERSION))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tags_of_old_runs_are_indexed_even_if_another_run_is_damaged() {
        let mut connection = Connection::open_in_memory().unwrap();
        connection.execute_batch(&MIGRATIONS[..4].concat()).unwrap();
        let old_runs = r#"
            PRAGMA user_version = 4;
            INSERT INTO runs (name, setup) VALUES ('damaged', '{"lot'), ('plain', '{"lot":null}'),
                ('lot', '{"lot":{"draw":[{"position":1,"uid":"A1"},{"position":2,"uid":null}],
                                 "reserve":[{"position":3,"uid":"/E3"}]}}');
            INSERT INTO events (run, at, event) VALUES (1, '', '{"enrolled":{'), (1, '', '{"drew":['),
                (3, '', '{"enrolled":{"position":2,"tag":{"uid":"D2/E2"}}}'),
                (3, '', '{"drew":[{"position":4,"uid":"A4"}]}');"#;
        connection.execute_batch(old_runs).unwrap();
        assert_eq!(migrate(&mut connection), Ok(CHAINING));
        let sql =
            "SELECT group_concat(run || ':' || position || ':' || identity, ' ' ORDER BY position)
                   FROM lot_tags";
        let rows: String = connection.query_row(sql, [], |row| row.get(0)).unwrap();
        assert_eq!(rows, "3:1:A1 3:2:D2/ 3:3:/E3 3:4:A4");
    }
}
