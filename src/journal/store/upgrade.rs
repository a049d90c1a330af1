//! This module gives a chain to each run of an older store.
//!
//! Each run has its own transaction. So the log stays small, other processes need not wait for the whole
//! store, and an upgrade that is killed goes on where it was. Only then is the store marked as upgraded, and
//! from then on a run without a chain is an altered run.

use rusqlite::{Connection, OptionalExtension, params};

use super::audit::Depth;
use super::{Store, chain, lot_tags, positioner_state, repairs, schema};
use crate::base::error::Result;

impl Store {
    pub(super) fn chain_old_runs(&self) -> Result<()> {
        let sql = "SELECT id FROM runs ORDER BY id";
        let runs: Vec<i64> =
            self.query(|db| db.prepare(sql)?.query_map([], |row| row.get(0))?.collect())?;
        // The last transaction is flushed, and all the earlier ones with it.
        self.flush_each_write(false)?;
        runs.into_iter().try_for_each(|run| self.write(|| self.chain_old_run(run)))?;
        self.flush_each_write(true)?;
        self.write(|| self.query(|db| positioner_state::seal_old(db).and(schema::finish(db))))
    }

    fn chain_old_run(&self, run: i64) -> Result<()> {
        // A run that has any part of a chain is left as it is, and so is judged by what it has.
        let sql = "SELECT CAST(name AS TEXT) FROM runs WHERE id = ?1
                   AND NOT EXISTS (SELECT 1 FROM chains WHERE run = ?1)
                   AND NOT EXISTS (SELECT 1 FROM events WHERE run = ?1 AND link IS NOT NULL)";
        let name = self.query(|db| db.query_row(sql, [run], |row| row.get(0)).optional())?;
        let Some(name): Option<String> = name else { return Ok(()) };
        let summary = self.unsealed_summary(run);
        self.query(|db| chain_rows(db, run))?;
        // The summary is kept, so that the run need not be judged again, unless the run disagrees with its
        // own issues or its folder.
        if let Some((json, build)) = summary
            && self
                .audit(&name, &self.result_files(&name), Depth::WithoutTrace)?
                .alteration
                .is_none()
        {
            self.query(|_| self.save_summary(run, &build, &json))?;
        }
        Ok(())
    }
}

/// Chains a run's rows as they are. The order between its trace and its events was not stored, so the whole
/// trace comes first.
fn chain_rows(db: &Connection, run: i64) -> rusqlite::Result<()> {
    let mut chain = chain::create(db, run, Some(jiff::Timestamp::now()))?;
    chain.add_stored_trace(db, run, drop)?;
    let sql = "SELECT id, version, at, event FROM events WHERE run = ? ORDER BY id";
    let add = |row: &rusqlite::Row<'_>| {
        chain.add_event([row.get_ref(0)?, row.get_ref(1)?, row.get_ref(2)?, row.get_ref(3)?]);
        Ok((row.get::<_, i64>(0)?, chain.link))
    };
    let links = db.prepare_cached(sql)?.query_map([run], add)?.collect::<Result<Vec<_>, _>>()?;
    let mut update = db.prepare_cached("UPDATE events SET trace = ?, link = ? WHERE id = ?")?;
    for (id, link) in links {
        update.execute(params![chain.trace, link, id])?;
    }
    chain.save_head(db, run)?;
    repairs::seal_old(db, run)?;
    lot_tags::accept_rows(db, run)
}
