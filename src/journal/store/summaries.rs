//! A few lines about each run, kept so that a list of a thousand need not judge them all again.
//!
//! A gist is no evidence. It is given back only to the build that made it, and only while its run
//! has not changed.

use rusqlite::params;

use super::Store;

const BUILD: &str = env!("TAGPROOF_SOURCE");

/// How far a run had come. Take it before reading the run, so that a gist is never newer than it seems.
pub struct Moment {
    run: i64,
    last_event: Option<i64>,
}

impl Store {
    pub fn moment(&self, run: &str) -> Option<Moment> {
        let sql =
            "SELECT id, (SELECT max(id) FROM events WHERE run = runs.id) FROM runs WHERE name = ?";
        let (run, last_event) = self.connection.query_row(sql, [run], |row| row.try_into()).ok()?;
        Some(Moment { run, last_event })
    }

    /// Without it a list is only slower, so a full or a read-only disk is no error.
    pub fn keep_summary(&self, of: &Moment, json: &str) {
        let sql = "REPLACE INTO gists (run, last_event, build, gist) VALUES (?, ?, ?, ?)";
        let _ = self.connection.execute(sql, params![of.run, of.last_event, BUILD, json]);
    }

    /// A run with a repair open has none: another run may mend that without an event here.
    pub fn kept_summary(&self, run: &str) -> Option<String> {
        let sql = "SELECT gist FROM gists JOIN runs ON runs.id = gists.run
                   WHERE name = ? AND build = ?
                   AND last_event IS (SELECT max(id) FROM events WHERE run = runs.id)
                   AND NOT EXISTS (SELECT 1 FROM repairs WHERE run = runs.id AND NOT done)";
        self.connection.prepare_cached(sql).ok()?.query_row([run, BUILD], |row| row.get(0)).ok()
    }
}
