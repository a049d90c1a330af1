//! Where each positioner was left, by its port, for whichever run next uses it.

use rusqlite::{OptionalExtension, params};

use super::Store;
use crate::base::error::Result;
use crate::device::positioner::Bearings;

impl Store {
    pub(in crate::journal) fn bearings(&self, port: &str) -> Result<Option<Bearings>> {
        let sql = "SELECT origin, position FROM positioners WHERE port = ?";
        self.query(|db| {
            db.query_row(sql, [port], |row| {
                Ok(Bearings { origin: row.get(0)?, position: row.get(1)? })
            })
            .optional()
        })
    }

    pub(in crate::journal) fn keep_bearings(
        &self,
        port: &str,
        bearings: Option<Bearings>,
    ) -> Result<()> {
        self.query(|db| match bearings {
            Some(Bearings { origin, position }) => db.execute(
                "REPLACE INTO positioners VALUES (?, ?, ?)",
                params![port, origin, position],
            ),
            None => db.execute("DELETE FROM positioners WHERE port = ?", [port]),
        })
        .map(drop)
    }
}
