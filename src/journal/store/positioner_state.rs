//! This module stores the last position of each positioner, by its port, for the next run that uses it.

use rusqlite::{OptionalExtension, params};

use super::Store;
use crate::base::error::Result;
use crate::device::positioner::PositionerState;

impl Store {
    pub(in crate::journal) fn positioner_state(
        &self,
        port: &str,
    ) -> Result<Option<PositionerState>> {
        let sql = "SELECT origin, position FROM positioners WHERE port = ?";
        self.query(|db| {
            db.query_row(sql, [port], |row| {
                Ok(PositionerState { origin: row.get(0)?, position: row.get(1)? })
            })
            .optional()
        })
    }

    pub(in crate::journal) fn save_positioner_state(
        &self,
        port: &str,
        positioner_state: Option<PositionerState>,
    ) -> Result<()> {
        self.query(|db| match positioner_state {
            Some(PositionerState { origin, position }) => db.execute(
                "REPLACE INTO positioners VALUES (?, ?, ?)",
                params![port, origin, position],
            ),
            None => db.execute("DELETE FROM positioners WHERE port = ?", [port]),
        })
        .map(drop)
    }
}
