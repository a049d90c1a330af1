//! This module lists a run's events one by one, for those who need more than the record that they add up to.

use super::audit::Depth;
use super::{Store, StoredRun, damaged_record};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::{Event, Logged, payload};

impl Store {
    /// Loads an unaltered run together with its events as they were logged, numbered from 1. Both are read in
    /// one transaction, so they agree even while another process adds to the run.
    pub fn load_with_events(&self, run: &str) -> Result<(StoredRun, Vec<Logged<Event>>)> {
        let files = self.result_files(run);
        let (stored, rows) = self.in_snapshot(|| {
            let stored = self.load_against(run, &files, Depth::WithTrace)?.unaltered(run)?;
            Ok((stored, self.rows_of(run)?))
        })?;
        let events = rows.events.into_iter().zip(1..).map(|(row, order)| {
            let logged_at = row.logged_at.parse().map_err(damaged_record)?;
            let content = payload::read_as_logged(row.version, &row.json)?;
            Ok(Logged { order, logged_at, content })
        });
        let events = events.collect::<Result<_, Text>>().map_err(|cause| self.failed(cause))?;
        Ok((stored, events))
    }
}
