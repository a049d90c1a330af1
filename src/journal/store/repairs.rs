//! This module stores repairs. They are shared between runs, so that the next run to find a changed tag
//! or reader can restore it.

use rusqlite::params;

use super::Store;
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::payload::{self};
use crate::journal::{OpenRepair, Repair};

impl Store {
    pub(in crate::journal) fn add_repair(&self, run: i64, repair: &Repair) -> Result<i64> {
        let json = payload::write(repair).map_err(|error| self.failed(error))?;
        let sql = "INSERT INTO repairs (run, repair, version) VALUES (?, ?, ?)";
        self.query(|db| db.prepare_cached(sql)?.insert(params![run, json, payload::VERSION]))
    }

    pub fn close_repair(&self, id: i64) -> Result<()> {
        let sql = "UPDATE repairs SET done = 1 WHERE id = ?";
        self.query(|db| db.prepare_cached(sql)?.execute([id])).map(drop)
    }

    /// Returns the open repairs, newest first, so that doing them in order ends at the oldest state. A
    /// damaged repair is skipped here, but it stops its own run from opening.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        Ok(self.read_repairs()?.into_iter().filter_map(|(_, repair)| repair.ok()).collect())
    }

    /// Reads every open repair, each with the name of its run.
    pub(super) fn read_repairs(&self) -> Result<Vec<(String, Result<OpenRepair, Text>)>> {
        let sql =
            "SELECT repairs.id, name, repairs.version, repair FROM repairs INDEXED BY open_repairs
                   JOIN runs ON runs.id = run WHERE NOT done ORDER BY repairs.id DESC";
        let read = |row: &rusqlite::Row<'_>| {
            let (id, run): (i64, String) = (row.get(0)?, row.get(1)?);
            let stored = row.get(2).and_then(|version| Ok((version, row.get::<_, String>(3)?)));
            let repair = stored
                .map_err(super::damaged_record)
                .and_then(|(version, json)| payload::read(version, &json));
            Ok((run.clone(), repair.map(|repair| OpenRepair { id, run, repair })))
        };
        self.query(|db| db.prepare_cached(sql)?.query_map([], read)?.collect())
    }
}
