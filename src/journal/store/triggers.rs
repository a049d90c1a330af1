//! This module keeps the store's triggers. They drop a run's cached summary when another program touches the run,
//! and they stop an earlier release that is still running from adding rows that have no hash.
//!
//! Anyone can drop a trigger. But that changes SQLite's count of schema changes, which each summary is sealed
//! with, so every run is then checked again.

use std::collections::BTreeMap;

use rusqlite::Connection;

/// Returns the statement of each trigger, by its name.
fn wanted() -> BTreeMap<String, String> {
    let mut triggers = BTreeMap::new();
    let mut add = |name: String, rest: String| {
        triggers.insert(name.clone(), format!("CREATE TRIGGER {name} {rest}"));
    };
    for (table, run) in [("runs", "id"), ("events", "run"), ("traces", "run"), ("repairs", "run")] {
        for (change, condition) in [
            ("insert", format!("run = new.{run}")),
            ("update", format!("run = old.{run} OR run = new.{run}")),
            ("delete", format!("run = old.{run}")),
        ] {
            add(
                format!("{table}_{change}"),
                format!("AFTER {change} ON {table} BEGIN DELETE FROM gists WHERE {condition}; END"),
            );
        }
    }
    for (name, change) in [
        ("run", "INSERT ON runs WHEN new.id = -1"),
        ("event", "INSERT ON events WHEN new.link IS NULL"),
        ("repair", "INSERT ON repairs WHEN new.seal IS NULL"),
        ("closing", "UPDATE OF done ON repairs WHEN new.seal IS old.seal"),
    ] {
        let refusal = "SELECT RAISE(ABORT, 'this store needs a later release of tagproof')";
        add(format!("unchained_{name}"), format!("BEFORE {change} BEGIN {refusal}; END"));
    }
    triggers
}

fn present(db: &Connection) -> rusqlite::Result<BTreeMap<String, String>> {
    let sql = "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'
               AND tbl_name IN ('runs', 'events', 'traces', 'repairs', 'chains', 'gists', 'lot_tags')";
    db.prepare(sql)?.query_map([], |row| row.try_into())?.collect()
}

pub(super) fn are_in_place(db: &Connection) -> rusqlite::Result<bool> {
    Ok(present(db)? == wanted())
}

/// Replaces the triggers, unless they are in place. Call it in a transaction.
pub(super) fn put_in_place(db: &Connection) -> rusqlite::Result<()> {
    if are_in_place(db)? {
        return Ok(());
    }
    for name in present(db)?.keys() {
        db.execute(&format!("DROP TRIGGER \"{}\"", name.replace('"', "\"\"")), [])?;
    }
    wanted().values().try_for_each(|sql| db.execute_batch(sql))
}
