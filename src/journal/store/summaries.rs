//! This module caches a short summary of each run, so that a list of a thousand runs does not have to
//! check and judge them all again.
//!
//! A summary is not evidence. It is made only from a run that has just been checked, and is sealed together
//! with that run's head. So it is returned only while neither has changed.

use rusqlite::{Row, params};

use super::Store;
use super::hash::{Hash, Hasher, holds};
use crate::journal::BUILD;

/// Stands for everything that other connections have written to the store. Get it before loading a run, so
/// that a summary is never marked as newer than the data that it was made from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StoreRevision(i64);

/// The columns of `chains` that a summary is sealed with.
const HEAD: &str = "chains.run, chains.name, chains.supplier, chains.lot_id, previous, upgraded,
                    start, events, pieces, head, repairs";

/// Returns a summary's seal, from a row that begins with [`HEAD`], the build and the summary.
fn seal_of(row: &Row<'_>, schema_changes: i64) -> rusqlite::Result<Hash> {
    Ok(Hasher::new("summary").with_number(schema_changes).with_columns(row, 13)?.finish())
}

impl Store {
    /// Returns the store's current revision, or `None` if that cannot be read.
    pub fn revision(&self) -> Option<StoreRevision> {
        self.read_pragma("PRAGMA data_version").ok().map(StoreRevision)
    }

    fn read_pragma(&self, sql: &str) -> rusqlite::Result<i64> {
        self.connection.prepare_cached(sql)?.query_row([], |row| row.get(0))
    }

    /// Caches the summary of a run that was found unaltered at `revision`, unless someone else has written
    /// since. A failure, such as a full or read-only disk, is ignored: it only makes lists slower.
    pub fn cache_summary(&self, run: &str, revision: StoreRevision, json: &str) {
        let _ = self.write(|| {
            let id = self.find_id(run)?.filter(|_| self.revision() == Some(revision));
            id.map_or(Ok(()), |id| self.query(|_| self.save_summary(id, BUILD, json)))
        });
    }

    pub(super) fn save_summary(&self, run: i64, build: &str, json: &str) -> rusqlite::Result<()> {
        let schema_changes = self.read_pragma("PRAGMA schema_version")?;
        let sql = format!("SELECT {HEAD}, ?, ? FROM chains WHERE run = ?");
        let values = params![build, json, run];
        let seal = self.connection.query_row(&sql, values, |row| seal_of(row, schema_changes))?;
        let sql = "REPLACE INTO gists (run, build, gist, seal) VALUES (?, ?, ?, ?)";
        self.connection.execute(sql, params![run, build, json, seal]).map(drop)
    }

    /// Returns the run's cached summary and the build that made it.
    pub fn cached_summary(&self, run: &str) -> Option<(String, String)> {
        let schema_changes = self.read_pragma("PRAGMA schema_version").ok()?;
        let sql = format!(
            "SELECT {HEAD}, build, gist, seal FROM chains JOIN gists USING (run) WHERE name = ?"
        );
        let read = |row: &Row<'_>| {
            let is_sealed = holds(row, 13, &seal_of(row, schema_changes)?);
            Ok(is_sealed.then_some((row.get(12)?, row.get(11)?)))
        };
        self.connection.prepare_cached(&sql).ok()?.query_row([run], read).ok()?
    }

    /// Returns the summary and its build that a release without chains cached, if it is up to date.
    pub(super) fn unsealed_summary(&self, run: i64) -> Option<(String, String)> {
        let sql = "SELECT gist, build FROM gists WHERE run = ?1
                   AND last_event IS (SELECT max(id) FROM events WHERE run = ?1)
                   AND NOT EXISTS (SELECT 1 FROM repairs WHERE run = ?1 AND NOT done)";
        self.connection.prepare_cached(sql).ok()?.query_row([run], |row| row.try_into()).ok()
    }

    /// Drops the summary of an altered run. A failure is ignored: whatever loads the run still checks it.
    pub(super) fn forget_summary(&self, run: i64) {
        let cached = self.connection.prepare_cached("SELECT 1 FROM gists WHERE run = ?");
        if cached.and_then(|mut statement| statement.exists([run])).unwrap_or(false) {
            let _ = self.connection.execute("DELETE FROM gists WHERE run = ?", [run]);
        }
    }
}
