//! This module stores the last position of each positioner, by its port, for the next run that uses it.
//!
//! A position that does not fit its seal is not known, so the positioner is homed or the operator is asked.

use rusqlite::{Connection, OptionalExtension, Row, params};

use super::Store;
use super::hash::{Hash, Hasher, holds};
use crate::base::error::Result;
use crate::device::positioner::PositionerState;

const COLUMNS: &str = "SELECT port, origin, position, seal, rowid FROM positioners";

fn seal_of(row: &Row<'_>) -> rusqlite::Result<Hash> {
    Ok(Hasher::new("positioner").with_columns(row, 3)?.finish())
}

/// Seals the positions that meet the condition, as SQLite has stored them.
fn seal(db: &Connection, condition: &str, values: impl rusqlite::Params) -> rusqlite::Result<()> {
    let read = |row: &Row<'_>| Ok((seal_of(row)?, row.get::<_, i64>(4)?));
    let mut statement = db.prepare_cached(&format!("{COLUMNS} WHERE {condition}"))?;
    for seal_and_row in statement.query_map(values, read)?.collect::<Result<Vec<_>, _>>()? {
        db.execute("UPDATE positioners SET seal = ? WHERE rowid = ?", seal_and_row)?;
    }
    Ok(())
}

/// Seals the positions from before the store had chains.
pub(super) fn seal_old(db: &Connection) -> rusqlite::Result<()> {
    seal(db, "seal IS NULL", [])
}

impl Store {
    pub(in crate::journal) fn positioner_state(
        &self,
        port: &str,
    ) -> Result<Option<PositionerState>> {
        let read = |row: &Row<'_>| {
            if !holds(row, 3, &seal_of(row)?) {
                return Ok(None);
            }
            Ok(Some(PositionerState { origin: row.get(1)?, position: row.get(2)? }))
        };
        let sql = format!("{COLUMNS} WHERE port = ?");
        self.query(|db| db.query_row(&sql, [port], read).optional()).map(Option::flatten)
    }

    pub(in crate::journal) fn save_positioner_state(
        &self,
        port: &str,
        positioner_state: Option<PositionerState>,
    ) -> Result<()> {
        let save = |db: &Connection| match positioner_state {
            Some(PositionerState { origin, position }) => {
                let sql = "REPLACE INTO positioners (port, origin, position) VALUES (?, ?, ?)";
                db.execute(sql, params![port, origin, position])?;
                seal(db, "port = ?", [port])
            }
            None => db.execute("DELETE FROM positioners WHERE port = ?", [port]).map(drop),
        };
        self.write(|| self.query(save))
    }
}
