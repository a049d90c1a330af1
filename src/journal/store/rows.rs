//! This module gives a run's setup and events exactly as they are stored, and builds a run from them without
//! a store.

use sha2::{Digest, Sha256};

use super::{Store, StoredRun, damaged_record, digest_event, digest_payload};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::Record;
use crate::journal::payload::Replay;

/// A run's setup and events, exactly as they are stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RunRows {
    /// The format version of the setup.
    pub version: u32,
    /// The JSON text of the setup.
    pub setup: String,
    pub events: Vec<EventRow>,
}

/// One event, exactly as it is stored.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EventRow {
    /// The format version of the event.
    pub version: u32,
    pub logged_at: String,
    pub json: String,
}

impl Store {
    /// Returns a run's rows. They are not checked: [`Store::load`] says whether the run was altered.
    pub fn rows_of(&self, run: &str) -> Result<RunRows> {
        let id = self.id_of(run)?;
        self.query(|db| {
            let sql = "SELECT version, setup FROM runs WHERE id = ?";
            let (version, setup) = db.query_row(sql, [id], |row| row.try_into())?;
            let read = |row: &rusqlite::Row<'_>| {
                Ok(EventRow { version: row.get(0)?, logged_at: row.get(1)?, json: row.get(2)? })
            };
            let sql = "SELECT version, at, event FROM events WHERE run = ? ORDER BY id";
            let events = db.prepare(sql)?.query_map([id], read)?.collect::<Result<_, _>>()?;
            Ok(RunRows { version, setup, events })
        })
    }
}

impl StoredRun {
    /// Builds a run from its rows. It has the same digest as in the store, but no chain and no open
    /// repairs.
    pub fn from_rows(rows: &RunRows) -> Result<Self, Text> {
        let mut builder = RunBuilder::begin(rows.version, &rows.setup)?;
        for event in &rows.events {
            builder.add(event.version, &event.logged_at, &event.json)?;
        }
        Ok(builder.finish())
    }
}

/// Builds a run's record and its digest, one stored event at a time.
pub(super) struct RunBuilder {
    replay: Replay,
    digest: Sha256,
}

impl RunBuilder {
    pub fn begin(version: u32, setup: &str) -> Result<Self, Text> {
        let (replay, mut digest) = (Replay::begin(version, setup)?, Sha256::new());
        digest_payload(&mut digest, version, setup);
        Ok(Self { replay, digest })
    }

    /// Applies the next event. Returns whether it is part of the digest.
    pub fn add(&mut self, version: u32, logged_at: &str, json: &str) -> Result<bool, Text> {
        let time = logged_at.parse().map_err(damaged_record)?;
        let is_in_digest = self.replay.event(version, time, json)?;
        if is_in_digest {
            digest_event(&mut self.digest, version, logged_at, json);
        }
        Ok(is_in_digest)
    }

    pub fn record(&self) -> &Record {
        &self.replay.record
    }

    pub fn digest(&self) -> Sha256 {
        self.digest.clone()
    }

    pub fn finish(self) -> StoredRun {
        let (record, digest) = (self.replay.record, self.digest);
        StoredRun { record, digest, alteration: None, mark: None, chain: Default::default() }
    }
}
