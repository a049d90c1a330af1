//! This module stores repairs. They are shared between runs, so that the next run to find a changed tag
//! or reader can restore it.
//!
//! Another run may close a repair, so repairs are not links of a chain. Each has a seal, and its run keeps
//! a sum of those seals, which shows if one is removed.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, Row, params};

use super::Store;
use super::hash::{Hash, Hasher, holds};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::payload::{self};
use crate::journal::{OpenRepair, Repair};

/// Returns the seal of a repair, from a row that begins with its id, version and payload. The seal leaves out
/// the run, so a backup can be restored whatever has happened to its run.
fn seal_of(row: &Row<'_>, done: ValueRef<'_>) -> rusqlite::Result<Hash> {
    Ok(Hasher::new("repair").with_columns(row, 3)?.with(done).finish())
}

/// Returns the sum that stands for the repairs of a run that has none.
pub(super) fn empty_sum(run: i64) -> i64 {
    Hasher::new("repairs").with_number(run).finish_as_term()
}

fn term(seal: &Hash) -> i64 {
    Hasher::new("repairs").with(&seal[..]).finish_as_term()
}

fn add_to_sum(db: &Connection, run: ValueRef<'_>, change: i64) -> rusqlite::Result<()> {
    let Ok(run) = run.as_i64() else { return Ok(()) };
    let mut read = db.prepare_cached("SELECT repairs FROM chains WHERE run = ?")?;
    let sum = read.query_row([run], |row| Ok(row.get::<_, i64>(0).ok())).optional()?;
    let Some(sum) = sum.flatten() else { return Ok(()) };
    let mut write = db.prepare_cached("UPDATE chains SET repairs = ? WHERE run = ?")?;
    write.execute([sum.wrapping_add(change), run]).map(drop)
}

const COLUMNS: &str = "SELECT id, version, repair, done, seal, run FROM repairs";

/// Whether a run's repairs are exactly those that tagproof stored.
pub(super) fn are_intact(db: &Connection, run: i64) -> rusqlite::Result<bool> {
    let mut statement = db.prepare_cached(&format!("{COLUMNS} WHERE run = ?"))?;
    let (mut rows, mut sum) = (statement.query([run])?, empty_sum(run));
    while let Some(row) = rows.next()? {
        let seal = seal_of(row, row.get_ref(3)?)?;
        if !holds(row, 4, &seal) {
            return Ok(false);
        }
        sum = sum.wrapping_add(term(&seal));
    }
    db.prepare_cached("SELECT 1 FROM chains WHERE run = ? AND repairs = ?")?.exists([run, sum])
}

/// Seals the repairs of a run from before the store had chains.
pub(super) fn seal_old(db: &Connection, run: i64) -> rusqlite::Result<()> {
    let read = |row: &Row<'_>| Ok((row.get::<_, i64>(0)?, seal_of(row, row.get_ref(3)?)?));
    let mut statement = db.prepare_cached(&format!("{COLUMNS} WHERE run = ?"))?;
    for (id, seal) in statement.query_map([run], read)?.collect::<Result<Vec<_>, _>>()? {
        db.execute("UPDATE repairs SET seal = ? WHERE id = ?", params![seal, id])?;
        add_to_sum(db, ValueRef::Integer(run), term(&seal))?;
    }
    Ok(())
}

impl Store {
    /// Stores a repair, and returns its id. Call it in a transaction.
    pub(in crate::journal) fn add_repair(&self, run: i64, repair: &Repair) -> Result<i64> {
        let json = payload::write(repair).map_err(|error| self.failed(error))?;
        self.query(|db| {
            let sql = "SELECT coalesce(max(id), 0) + 1, ?, ? FROM repairs";
            let read = |row: &Row<'_>| Ok((row.get(0)?, seal_of(row, ValueRef::Integer(0))?));
            let (id, seal): (i64, Hash) =
                db.prepare_cached(sql)?.query_row(params![payload::VERSION, json], read)?;
            let sql = "INSERT INTO repairs (id, run, repair, version, seal) VALUES (?, ?, ?, ?, ?)";
            db.prepare_cached(sql)?.execute(params![id, run, json, payload::VERSION, seal])?;
            add_to_sum(db, ValueRef::Integer(run), term(&seal)).map(|()| id)
        })
    }

    /// Marks a repair as done. One that is done already, or that has been changed, is left as it is.
    pub fn close_repair(&self, id: i64) -> Result<()> {
        let close = |db: &Connection| {
            let read = |row: &Row<'_>| {
                let [open, done] = [0, 1].map(|done| seal_of(row, ValueRef::Integer(done)));
                let (open, done) = (open?, done?);
                if !holds(row, 4, &open) {
                    return Ok(None);
                }
                add_to_sum(db, row.get_ref(5)?, term(&done).wrapping_sub(term(&open)))?;
                Ok(Some(done))
            };
            let mut statement = db.prepare_cached(&format!("{COLUMNS} WHERE id = ?"))?;
            let Some(seal) = statement.query_row([id], read).optional()?.flatten() else {
                return Ok(());
            };
            let sql = "UPDATE repairs SET done = 1, seal = ? WHERE id = ?";
            db.prepare_cached(sql)?.execute(params![seal, id]).map(drop)
        };
        self.write(|| self.query(close))
    }

    /// Returns the open repairs, newest first, so that doing them in order ends at the oldest state. A
    /// damaged repair is skipped here, but it stops its own run from opening.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        Ok(self.read_repairs()?.into_iter().filter_map(|(_, repair)| repair.ok()).collect())
    }

    /// Reads every open repair, each with the name of its run. One that does not fit its seal is left out,
    /// because it must never be written to a tag.
    pub(super) fn read_repairs(&self) -> Result<Vec<(String, Result<OpenRepair, Text>)>> {
        let sql = "SELECT repairs.id, repairs.version, repair, seal, coalesce(runs.name, chains.name)
                   FROM repairs INDEXED BY open_repairs
                   LEFT JOIN runs ON runs.id = repairs.run LEFT JOIN chains ON chains.run = repairs.run
                   WHERE NOT done ORDER BY repairs.id DESC";
        let read = |row: &Row<'_>| {
            if !holds(row, 3, &seal_of(row, ValueRef::Integer(0))?) {
                return Ok(None);
            }
            let (id, run): (i64, String) = (row.get(0)?, row.get(4).unwrap_or_default());
            let stored = row.get(1).and_then(|version| Ok((version, row.get::<_, String>(2)?)));
            let repair = stored
                .map_err(super::damaged_record)
                .and_then(|(version, json)| payload::read(version, &json));
            Ok(Some((run.clone(), repair.map(|repair| OpenRepair { id, run, repair }))))
        };
        self.query(|db| {
            db.prepare_cached(sql)?.query_map([], read)?.filter_map(Result::transpose).collect()
        })
    }
}
