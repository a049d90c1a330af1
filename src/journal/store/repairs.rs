//! What tests have changed and not yet put back. It is kept across runs, so that whichever run
//! next meets a tag or a reader can mend it.

use rusqlite::params;

use super::Store;
use crate::base::error::Result;
use crate::journal::Repair;

#[derive(Debug, Clone)]
pub struct OpenRepair {
    pub id: i64,
    pub run: String,
    pub repair: Repair,
}

impl Store {
    pub(super) fn add_repair(&self, run: i64, repair: &Repair) -> Result<i64> {
        let (sql, json) =
            ("INSERT INTO repairs (run, repair) VALUES (?, ?)", self.to_json(repair)?);
        self.query(|db| db.prepare_cached(sql)?.insert(params![run, json]))
    }

    pub fn close_repair(&self, id: i64) -> Result<()> {
        let sql = "UPDATE repairs SET done = 1 WHERE id = ?";
        self.query(|db| db.prepare_cached(sql)?.execute([id])).map(drop)
    }

    /// Newest first, so that mending them in order ends at the oldest state.
    pub fn open_repairs(&self) -> Result<Vec<OpenRepair>> {
        let sql = "SELECT repairs.id, name, repair FROM repairs INDEXED BY open_repairs
                   JOIN runs ON runs.id = run WHERE NOT done ORDER BY repairs.id DESC";
        let rows: Vec<(i64, String, String)> = self
            .query(|db| db.prepare_cached(sql)?.query_map([], |row| row.try_into())?.collect())?;
        let parse = |(id, run, json): (_, _, String)| {
            Ok(OpenRepair { id, run, repair: self.parse(&json)? })
        };
        rows.into_iter().map(parse).collect()
    }
}
