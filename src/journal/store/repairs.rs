//! Repairs are kept across runs, so that whichever run next meets a tag or a reader can mend it.

use rusqlite::params;

use super::Store;
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::payload::{self};
use crate::journal::{OpenRepair, Repair};

impl Store {
    pub(in crate::journal) fn add_repair(&self, run: i64, repair: &Repair) -> Result<i64> {
        let json = payload::write(repair).map_err(|flaw| self.failed(flaw))?;
        let sql = "INSERT INTO repairs (run, repair, version) VALUES (?, ?, ?)";
        self.query(|db| db.prepare_cached(sql)?.insert(params![run, json, payload::VERSION]))
    }

    pub fn close_repair(&self, id: i64) -> Result<()> {
        let sql = "UPDATE repairs SET done = 1 WHERE id = ?";
        self.query(|db| db.prepare_cached(sql)?.execute([id])).map(drop)
    }

    /// Newest first, so that mending them in order ends at the oldest state. One that is damaged
    /// is left out here, and keeps its own run from opening.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        Ok(self.read_repairs()?.into_iter().filter_map(|(_, repair)| repair.ok()).collect())
    }

    /// Each with the name of its run.
    pub(super) fn read_repairs(&self) -> Result<Vec<(String, Result<OpenRepair, Text>)>> {
        let sql =
            "SELECT repairs.id, name, repairs.version, repair FROM repairs INDEXED BY open_repairs
                   JOIN runs ON runs.id = run WHERE NOT done ORDER BY repairs.id DESC";
        let read = |row: &rusqlite::Row<'_>| {
            let (id, run): (i64, String) = (row.get(0)?, row.get(1)?);
            let stored = row.get(2).and_then(|version| Ok((version, row.get::<_, String>(3)?)));
            let repair = stored
                .map_err(super::damaged)
                .and_then(|(version, json)| payload::read(version, &json));
            Ok((run.clone(), repair.map(|repair| OpenRepair { id, run, repair })))
        };
        self.query(|db| db.prepare_cached(sql)?.query_map([], read)?.collect())
    }
}
