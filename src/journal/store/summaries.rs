//! This module caches a short summary of each run, so that a list of a thousand runs does not have to
//! judge them all again.
//!
//! A summary is not evidence. It is returned only while its run has not changed.

use rusqlite::params;

use super::Store;
use crate::journal::BUILD;

/// Identifies a run and its last event. Get it before loading the run, so that a summary is never marked
/// as newer than the data that it was made from.
pub struct RunRevision {
    run: i64,
    last_event: Option<i64>,
}

impl Store {
    /// Returns the run's current revision, or `None` if that cannot be read.
    pub fn revision(&self, run: &str) -> Option<RunRevision> {
        let sql =
            "SELECT id, (SELECT max(id) FROM events WHERE run = runs.id) FROM runs WHERE name = ?";
        let (run, last_event) = self.connection.query_row(sql, [run], |row| row.try_into()).ok()?;
        Some(RunRevision { run, last_event })
    }

    /// Caches a run's summary. A failure, such as a full or read-only disk, is ignored: it only makes
    /// lists slower.
    pub fn cache_summary(&self, revision: &RunRevision, json: &str) {
        let sql = "REPLACE INTO gists (run, last_event, build, gist) VALUES (?, ?, ?, ?)";
        let _ =
            self.connection.execute(sql, params![revision.run, revision.last_event, BUILD, json]);
    }

    /// Returns the run's cached summary and the build that made it. A run with an open repair has none,
    /// because another run can do that repair without adding an event to this one.
    pub fn cached_summary(&self, run: &str) -> Option<(String, String)> {
        let sql = "SELECT gist, build FROM gists JOIN runs ON runs.id = gists.run
                   WHERE name = ?
                   AND last_event IS (SELECT max(id) FROM events WHERE run = runs.id)
                   AND NOT EXISTS (SELECT 1 FROM repairs WHERE run = runs.id AND NOT done)";
        self.connection.prepare_cached(sql).ok()?.query_row([run], |row| row.try_into()).ok()
    }
}
