//! This module adds to a run's chain. Each event's link is the hash of the event, of the link before it and
//! of the trace so far, so a change of any of them breaks every later link.

use jiff::Timestamp;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row, params};
use serde::{Deserialize, Serialize};

use super::hash::{Hash, Hasher};
use super::{Store, lot_keys, lot_tags, repairs};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::device::link::trace::Trace;
use crate::journal::{Record, Setup, payload};

/// The point that a run's chain had reached when reports were written. It is kept outside the chain's own
/// tables, in `result.json` and in the issue, so that a shorter or a rewritten chain is noticed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChainMark {
    /// The number of events, up to the last one that is part of the digest. A reprint does not change it.
    pub events: u32,
    /// The link of that event, in hexadecimal.
    pub value: String,
    /// The time from which a change of the record is noticed.
    pub protected_since: Timestamp,
    /// Whether that is the start of the run. Otherwise it is the upgrade of the store.
    pub from_start: bool,
}

impl ChainMark {
    /// Says from when the record is protected.
    pub fn describe_protection(&self, record: &Record) -> Text {
        if self.from_start {
            return text!("Protected against alteration from the start of the run.");
        }
        text!(
            "Protected against alteration only since {time}, when the store was upgraded.",
            time = record.clock_time(self.protected_since)
        )
    }
}

/// The end of a run's chain.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(in crate::journal) struct Chain {
    pub(super) events: u32,
    pub(super) link: Hash,
    /// The number of rows of the trace.
    pub(super) pieces: u32,
    pub(super) trace: Hash,
}

/// Selects the columns that the first link is made from, then that link and the head.
pub(super) const START: &str = "
    SELECT runs.id, runs.name, runs.supplier, runs.lot_id, manifest, version, setup,
        chains.name, chains.supplier, chains.lot_id, previous, upgraded, start, events, pieces, head
    FROM runs JOIN chains ON run = runs.id WHERE runs.id = ?";

/// Returns the link of an event: its id, version, time and payload.
pub(super) fn link_of(before: &Hash, trace: ValueRef<'_>, event: [ValueRef<'_>; 4]) -> Hash {
    event
        .into_iter()
        .fold(Hasher::new("event").with(&before[..]).with(trace), Hasher::with)
        .finish()
}

impl Chain {
    /// Begins a chain from a row of [`START`].
    pub(super) fn begin(start: &Row<'_>) -> rusqlite::Result<Self> {
        let link = Hasher::new("run").with_columns(start, 12)?.finish();
        Ok(Self { events: 0, link, pieces: 0, trace: link })
    }

    pub(super) fn add_piece(&mut self, bench: ValueRef<'_>, packets: ValueRef<'_>) {
        self.trace = Hasher::new("trace").with(&self.trace[..]).with(bench).with(packets).finish();
        self.pieces += 1;
    }

    pub(super) fn add_event(&mut self, event: [ValueRef<'_>; 4]) {
        self.link = link_of(&self.link, ValueRef::Blob(&self.trace), event);
        self.events += 1;
    }

    /// Adds the run's stored trace. `reached` is called with each of its links.
    pub(super) fn add_stored_trace(
        &mut self,
        db: &Connection,
        run: i64,
        mut reached: impl FnMut(Hash),
    ) -> rusqlite::Result<()> {
        let sql = "SELECT bench, packets FROM traces WHERE run = ? ORDER BY rowid";
        let mut statement = db.prepare_cached(sql)?;
        let mut rows = statement.query([run])?;
        while let Some(row) = rows.next()? {
            self.add_piece(row.get_ref(0)?, row.get_ref(1)?);
            reached(self.trace);
        }
        Ok(())
    }

    /// Returns the stored head. Its first half is about the events, and its second half about the trace.
    /// Neither is a link, so the head cannot be moved back by copying an earlier row's link.
    pub(super) fn head(&self) -> [Hash; 2] {
        [self.link, self.trace].map(|link| Hasher::new("head").with(&link[..]).finish())
    }

    pub(super) fn save_head(&self, db: &Connection, run: i64) -> rusqlite::Result<()> {
        let sql = "UPDATE chains SET events = ?, pieces = ?, head = ? WHERE run = ?";
        let head = self.head();
        let values = params![self.events, self.pieces, head.as_flattened(), run];
        db.prepare_cached(sql)?.execute(values).map(drop)
    }

    /// Moves a mark to this point.
    pub(super) fn move_mark(&self, mark: &mut ChainMark) {
        (mark.events, mark.value) = (self.events, hex::compact(&self.link));
    }
}

/// Gives a stored run a chain that has no events yet. The chain names the run before it, so that the removal
/// of that whole run is noticed.
pub(super) fn create(
    db: &Connection,
    run: i64,
    upgraded: Option<Timestamp>,
) -> rusqlite::Result<Chain> {
    let sql = "
        INSERT INTO chains (run, name, supplier, lot_id, previous, upgraded, repairs, tags)
        SELECT id, name, supplier, lot_id,
            (SELECT json_array(name, supplier, lot_id) FROM chains WHERE run < ?1
             AND 'blob' NOT IN (typeof(name), typeof(supplier), typeof(lot_id))
             ORDER BY run DESC LIMIT 1), ?2, ?3, ?4
        FROM runs WHERE id = ?1";
    let upgraded = upgraded.map(|time| time.to_string());
    db.execute(sql, params![run, upgraded, repairs::empty_sum(run), lot_tags::empty_sum(run)])?;
    let chain = db.query_row(START, [run], Chain::begin)?;
    db.execute("UPDATE chains SET start = ? WHERE run = ?", params![chain.link, run])?;
    chain.save_head(db, run).map(|()| chain)
}

impl Store {
    pub(in crate::journal) fn add_run(&self, setup: &Setup) -> Result<()> {
        let json = payload::write_setup(setup).map_err(Error::input)?;
        let [supplier, lot_id] = lot_keys(setup.lot.as_ref());
        // The id of a removed run is not used again, because some of its rows may be left.
        let next_id = "SELECT coalesce(max(id), 0) + 1 FROM (SELECT max(id) AS id FROM runs
            UNION SELECT max(run) FROM chains UNION SELECT max(run) FROM events
            UNION SELECT max(run) FROM traces UNION SELECT max(run) FROM repairs
            UNION SELECT max(run) FROM lot_tags) WHERE typeof(id) = 'integer'";
        let sql = "INSERT INTO runs (id, name, supplier, lot_id, setup, version)
                   VALUES (?, ?, ?, ?, ?, ?)";
        self.write(|| {
            self.query(|db| {
                let id: i64 = db.query_row(next_id, [], |row| row.get(0))?;
                db.execute(sql, params![id, setup.run, supplier, lot_id, json, payload::VERSION])?;
                create(db, id, None)?;
                lot_tags::index_setup(db, id)
            })
        })
    }

    /// Stores pieces of the trace and then events, at the end of the chain, and moves the head. Call it in a
    /// transaction. Returns the chain as it is after the trace, and after each event.
    pub(in crate::journal) fn append(
        &self,
        (run, mut chain): (i64, Chain),
        traces: &[(usize, Trace)],
        (logged_at, payloads): (&str, &[String]),
    ) -> Result<Vec<Chain>> {
        self.query(|db| {
            for (bench, trace) in traces {
                let (bench, packets) = (*bench as i64, trace.packed());
                let sql = "INSERT INTO traces (run, bench, packets) VALUES (?, ?, ?)";
                db.prepare_cached(sql)?.execute(params![run, bench, packets])?;
                chain.add_piece(ValueRef::Integer(bench), ValueRef::Blob(packets));
            }
            let mut reached = vec![chain];
            let sql = "SELECT coalesce(max(id), 0) + 1 FROM events";
            let first_id: i64 = db.prepare_cached(sql)?.query_row([], |row| row.get(0))?;
            for (json, id) in payloads.iter().zip(first_id..) {
                let version = i64::from(payload::VERSION);
                let [id_value, version_value] = [id, version].map(ValueRef::Integer);
                chain.add_event([id_value, version_value, logged_at.into(), json.as_str().into()]);
                let sql = "INSERT INTO events (id, run, version, at, event, trace, link)
                           VALUES (?, ?, ?, ?, ?, ?, ?)";
                let values = params![id, run, version, logged_at, json, chain.trace, chain.link];
                db.prepare_cached(sql)?.execute(values)?;
                lot_tags::index_event(db, run, id, json)?;
                reached.push(chain);
            }
            chain.save_head(db, run).map(|()| reached)
        })
    }
}
