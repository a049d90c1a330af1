//! This module lists a run's events one by one, for those who need more than the record that they add up to.

use super::{Store, StoredRun, damaged_record};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::{Event, Logged, payload};

impl Store {
    /// Loads a run together with its events as they were logged, numbered from 1. Both are read in one
    /// transaction, so they agree even while another process adds to the run.
    pub fn load_with_events(&self, run: &str) -> Result<(StoredRun, Vec<Logged<Event>>)> {
        let _transaction =
            self.connection.unchecked_transaction().map_err(|cause| self.failed(cause))?;
        let (stored, id) = (self.load(run)?, self.id_of(run)?);
        let sql = "SELECT version, at, event FROM events WHERE run = ? ORDER BY id";
        let rows: Vec<(u32, String, String)> =
            self.query(|db| db.prepare(sql)?.query_map([id], |row| row.try_into())?.collect())?;
        let events = rows.into_iter().zip(1..).map(|((version, logged_at, json), order)| {
            let logged_at = logged_at.parse().map_err(damaged_record)?;
            Ok(Logged { order, logged_at, content: payload::read_as_logged(version, &json)? })
        });
        let events = events.collect::<Result<_, Text>>().map_err(|cause| self.failed(cause))?;
        Ok((stored, events))
    }
}
