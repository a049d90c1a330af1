//! This module loads a run, and checks it on the way: against its chain, its head, its issues and its folder.

use rusqlite::{Connection, OptionalExtension, Row};
use sha2::{Digest, Sha256};

use super::alteration::{Alteration, EventLabel};
use super::chain::{Chain, ChainMark, START, link_of};
use super::hash::{Hash, holds};
use super::result_files::{ResultFile, Witness};
use super::rows::RunBuilder;
use super::{Store, StoredRun, damaged_record, repairs};
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::journal::payload;

/// How much of a run is checked. The trace is most of a run's bytes, and no verdict depends on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    WithTrace,
    WithoutTrace,
}

/// What the reading of a run found.
pub(super) struct Audit {
    /// The run, or why its rows cannot be read.
    pub stored: Result<StoredRun, Text>,
    pub alteration: Option<Alteration>,
}

impl Store {
    /// Loads and checks a run. An altered run is loaded too if it can still be read, and has its
    /// [`StoredRun::alteration`]. An error here concerns only this run.
    pub fn load(&self, run: &str) -> Result<StoredRun> {
        self.load_against(run, &self.result_files(run), Depth::WithTrace)
    }

    /// Loads a run for a list. Its trace is not checked again if nothing has touched the run since it was.
    pub fn load_for_list(&self, run: &str) -> Result<StoredRun> {
        let was_checked = self.cached_summary(run).is_some();
        let depth = if was_checked { Depth::WithoutTrace } else { Depth::WithTrace };
        self.load_against(run, &self.result_files(run), depth)
    }

    /// Checks a run, even one that cannot be loaded.
    pub fn alteration(&self, run: &str) -> Result<Option<Alteration>> {
        Ok(self.audit(run, &self.result_files(run), Depth::WithTrace)?.alteration)
    }

    pub(super) fn load_against(
        &self,
        run: &str,
        files: &[ResultFile],
        depth: Depth,
    ) -> Result<StoredRun> {
        let Audit { stored, alteration } = self.audit(run, files, depth)?;
        let unreadable = |flaw: Text| -> Error {
            match &alteration {
                Some(alteration) => alteration.refusal(run),
                None => self.failed(text!("run {run} cannot be opened: {flaw}", run, flaw)),
            }
        };
        let mut stored = stored.map_err(unreadable)?;
        payload::recover_result(&mut stored.record, &self.folder_of(run));
        let own = self.read_repairs()?.into_iter().filter(|(owner, _)| owner == run);
        stored.record.repairs =
            own.map(|(_, repair)| repair).collect::<Result<_, _>>().map_err(unreadable)?;
        Ok(StoredRun { alteration, ..stored })
    }

    /// Reads and checks a run. Reports are written after their events, so `files` must be read before this
    /// is called. They can then never be ahead of the store, even while another process works on the run.
    pub(super) fn audit(&self, run: &str, files: &[ResultFile], depth: Depth) -> Result<Audit> {
        let Some(id) = self.find_id(run)? else {
            let is_listed = self.runs()?.iter().any(|listed| listed == run);
            return if is_listed { Ok(Audit::removed()) } else { Err(self.no_such_run(run)) };
        };
        let audit = self.in_snapshot(|| self.query(|db| read_run(db, id, files, depth)))?;
        if audit.alteration.is_some() {
            self.forget_summary(id);
        }
        Ok(audit)
    }

    /// Whether the files in the run's folder fit the links that are stored. This is quick, because no link
    /// is worked out again.
    pub fn agrees_with_folder(&self, run: &str) -> bool {
        let sql = "SELECT link FROM events WHERE run = (SELECT id FROM runs WHERE name = ?)
                   ORDER BY id LIMIT 1 OFFSET ?";
        self.marks_in_folder(run).iter().filter(|mark| mark.events > 0).all(|mark| {
            let link = self.connection.prepare_cached(sql).and_then(|mut statement| {
                statement.query_row((run, mark.events - 1), |row| row.get::<_, Hash>(0))
            });
            link.is_ok_and(|link| hex::compact(&link) == mark.value)
        })
    }
}

impl Audit {
    fn removed() -> Self {
        let alteration = Alteration::RunRemoved;
        Self { stored: Err(alteration.finding()), alteration: Some(alteration) }
    }
}

/// What the table `chains` says about a run.
struct StoredHead {
    /// The chain before its first event, as it is worked out from the setup.
    start: Chain,
    is_setup_intact: bool,
    upgraded: Option<jiff::Timestamp>,
    events: i64,
    pieces: i64,
    head: Vec<u8>,
}

impl StoredHead {
    fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let start = Chain::begin(row)?;
        Ok(Self {
            start,
            is_setup_intact: holds(row, 12, &start.link),
            upgraded: row.get::<_, String>(11).ok().and_then(|time| time.parse().ok()),
            events: row.get(13).unwrap_or(-1),
            pieces: row.get(14).unwrap_or(-1),
            head: row.get(15).unwrap_or_default(),
        })
    }
}

/// One pass over a run's events.
struct Walk {
    builder: Result<RunBuilder, Text>,
    chain: Chain,
    /// The chain at the last event that is part of the digest.
    marked: Chain,
    /// Every link so far, from the setup's.
    links: Vec<Hash>,
    /// Every digest that the record has had so far.
    digests: Vec<Sha256>,
    /// The links of the trace that the events name, in order and without repeats.
    traces: Vec<Hash>,
    broken_at: Option<EventLabel>,
    /// The first issue that was written from another record.
    other_issue: Option<EventLabel>,
}

impl Walk {
    fn new(builder: Result<RunBuilder, Text>, chain: Chain) -> Self {
        Self {
            digests: builder.iter().map(RunBuilder::digest).collect(),
            builder,
            chain,
            marked: chain,
            links: vec![chain.link],
            traces: Vec::new(),
            broken_at: None,
            other_issue: None,
        }
    }

    /// Takes a row with an event's id, version, time, payload, trace and link.
    fn add(&mut self, row: &Row<'_>) -> rusqlite::Result<()> {
        let event = [row.get_ref(0)?, row.get_ref(1)?, row.get_ref(2)?, row.get_ref(3)?];
        let trace = row.get_ref(4)?;
        self.chain.link = link_of(&self.chain.link, trace, event);
        self.chain.events += 1;
        self.links.push(self.chain.link);
        let traced = row.get(4).unwrap_or_default();
        if self.traces.last() != Some(&traced) {
            self.traces.push(traced);
        }
        let number = self.chain.events;
        let label = || {
            let [time, json] = [event[2], event[3]].map(|value| value.as_str().unwrap_or_default());
            EventLabel::new(number, time, json)
        };
        if self.broken_at.is_none() && !holds(row, 5, &self.chain.link) {
            self.broken_at = Some(label());
        }

        let Ok(builder) = &mut self.builder else { return Ok(()) };
        let issues_before = builder.record().issues.len();
        let added = row
            .get(1)
            .and_then(|version| Ok((version, event[2].as_str()?, event[3].as_str()?)))
            .map_err(damaged_record)
            .and_then(|(version, logged_at, json)| builder.add(version, logged_at, json));
        let witness = builder.record().issues.get(issues_before).map(Witness::from_issue);
        match added {
            Ok(true) => {
                self.digests.push(builder.digest());
                self.marked = self.chain;
            }
            Ok(false) => {}
            Err(flaw) => self.builder = Err(flaw),
        }
        if self.other_issue.is_none() && witness.is_some_and(|witness| !self.bears_out(&witness)) {
            self.other_issue = Some(label());
        }
        Ok(())
    }

    /// Whether the record has at some time been the one that the witness shows.
    fn bears_out(&self, witness: &Witness) -> bool {
        match witness {
            Witness::Mark(mark) => {
                let link = self.links.get(mark.events as usize);
                link.is_some_and(|link| hex::compact(link) == mark.value)
            }
            // A record that cannot be read has no digest to compare.
            Witness::Digest(digest) => {
                let is_it = |state: &Sha256| hex::compact(&state.clone().finalize()) == *digest;
                self.builder.is_err() || self.digests.iter().rev().any(is_it)
            }
        }
    }

    /// Compares the events with the head.
    fn check_events(&self, head: &StoredHead) -> Option<Alteration> {
        if !head.is_setup_intact {
            Some(Alteration::SetupChanged)
        } else if let Some(event) = &self.broken_at {
            Some(Alteration::BrokenAt(event.clone()))
        } else if head.events > i64::from(self.chain.events) {
            Some(Alteration::WrongLength { found: self.chain.events, stored: head.events })
        } else {
            let is_head = head.events == i64::from(self.chain.events)
                && head.head.starts_with(&self.chain.head()[0]);
            (!is_head).then_some(Alteration::HeadChanged)
        }
    }

    /// Compares the trace with the head, and with the links of it that the events name.
    fn check_trace(
        &mut self,
        db: &Connection,
        run: i64,
        head: &StoredHead,
    ) -> rusqlite::Result<Option<Alteration>> {
        let mut named = self.traces.iter().peekable();
        named.next_if_eq(&&self.chain.trace);
        self.chain.add_stored_trace(db, run, |link| {
            named.next_if_eq(&&link);
        })?;
        let is_intact = named.next().is_none()
            && head.pieces == i64::from(self.chain.pieces)
            && head.head == self.chain.head().as_flattened();
        Ok((!is_intact).then_some(Alteration::TraceChanged))
    }

    /// Compares the record with what was written from it.
    fn check_reports(&self, files: &[ResultFile]) -> Option<Alteration> {
        if let Some(issue) = &self.other_issue {
            return Some(Alteration::NotAsIssued(issue.clone()));
        }
        let other = files.iter().find(|file| !self.bears_out(&file.witness))?;
        let (file, found) = (other.name.clone(), self.chain.events);
        Some(match other.witness {
            Witness::Mark(ChainMark { events: shown, .. }) if shown > found => {
                Alteration::FewerThanInFile { file, found, shown }
            }
            _ => Alteration::NotAsInFile { file },
        })
    }

    fn finish(self, head: Option<&StoredHead>) -> Result<StoredRun, Text> {
        let mut stored = self.builder?.finish();
        if let Some(head) = head {
            let mut mark = ChainMark {
                events: 0,
                value: String::new(),
                protected_since: head.upgraded.unwrap_or(stored.record.setup.started),
                from_start: head.upgraded.is_none(),
            };
            self.marked.move_mark(&mut mark);
            (stored.mark, stored.chain) = (Some(mark), self.chain);
        }
        Ok(stored)
    }
}

fn read_run(
    db: &Connection,
    run: i64,
    files: &[ResultFile],
    depth: Depth,
) -> rusqlite::Result<Audit> {
    let begin = |row: &Row<'_>| {
        let setup = <(u32, String)>::try_from(row).map_err(damaged_record);
        Ok(setup.and_then(|(version, setup)| RunBuilder::begin(version, &setup)))
    };
    let sql = "SELECT version, setup FROM runs WHERE id = ?";
    let Some(builder) = db.prepare_cached(sql)?.query_row([run], begin).optional()? else {
        return Ok(Audit::removed());
    };
    let head = db.prepare_cached(START)?.query_row([run], StoredHead::read).optional()?;
    let mut walk = Walk::new(builder, head.as_ref().map(|head| head.start).unwrap_or_default());
    let sql = "SELECT id, version, at, event, trace, link FROM events WHERE run = ? ORDER BY id";
    let mut statement = db.prepare_cached(sql)?;
    let mut rows = statement.query([run])?;
    while let Some(row) = rows.next()? {
        walk.add(row)?;
    }

    let Some(head) = head else {
        return Ok(Audit { stored: walk.finish(None), alteration: Some(Alteration::ChainRemoved) });
    };
    let mut alteration = walk.check_events(&head);
    if alteration.is_none() && depth == Depth::WithTrace {
        alteration = walk.check_trace(db, run, &head)?;
    }
    if alteration.is_none() && !repairs::are_intact(db, run)? {
        alteration = Some(Alteration::RepairsChanged);
    }
    let alteration = alteration.or_else(|| walk.check_reports(files));
    Ok(Audit { stored: walk.finish(Some(&head)), alteration })
}
