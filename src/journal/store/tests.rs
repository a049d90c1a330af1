//! These tests change one row of a store at a time, as another program might, and show that no change goes
//! unnoticed.

use std::collections::BTreeMap;
use std::path::Path;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rusqlite::Connection;
use tempfile::TempDir;

use super::{Alteration, FILE_NAME, Store, StoredRun};
use crate::base::tag::TagId;
use crate::base::text::Text;
use crate::device::link::trace::{Packet, PacketKind, Trace};
use crate::device::positioner::PositionerState;
use crate::journal::{Backup, DrawnTag, Event, Journal, Repair, Setup};

const RUNS: [&str; 3] = ["first", "second", "third"];
const PORTS: [&str; 2] = ["COM1", "COM2"];
const SUMMARY: &str = "{}";

fn copy_of(file: &Path) -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join(FILE_NAME), std::fs::read(file).unwrap()).unwrap();
    folder
}

fn fixture(name: &str) -> TempDir {
    copy_of(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/stores/{name}.sqlite")))
}

fn open(folder: &TempDir) -> Store {
    Store::open_or_create(folder.path()).unwrap()
}

fn editor(folder: &TempDir) -> Connection {
    let db = Connection::open(folder.path().join(FILE_NAME)).unwrap();
    db.execute_batch("PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF").unwrap();
    db
}

fn tag(number: u32) -> TagId {
    TagId::read(&format!("E00401000000{number:04}")).unwrap()
}

fn drawn(number: u32) -> DrawnTag {
    DrawnTag { position: number, id: Some(tag(number)) }
}

fn note(words: &str) -> Event {
    Event::Noted(Text::verbatim(words))
}

/// Makes a small store that has rows in every table. Each run has one open backup and one closed one.
fn small_store() -> TempDir {
    let old = fixture("v2");
    let old = open(&old);
    let mut setup = old.load(&old.runs().unwrap()[0]).unwrap().record.setup;
    setup.planned.clear();
    setup.suites[0].stages.truncate(1);
    let folder = TempDir::new().unwrap();
    for (run, number) in RUNS.into_iter().zip(1..) {
        let mut setup = Setup { run: run.to_owned(), ..setup.clone() };
        let lot = setup.lot.as_mut().unwrap();
        (lot.id, lot.supplier) = (Some(format!("lot {number}")), Some("acme".to_owned()));
        (lot.draw, lot.reserve) = (vec![drawn(number)], Vec::new());
        let journal = Journal::begin(open(&folder), &setup).unwrap().with_backups();
        for step in 0..2 {
            let mut trace = Trace::default();
            let bytes = &[number as u8, step];
            trace.push(Packet { kind: PacketKind::Sent, microseconds: 1, bytes });
            journal.trace(0, trace, false);
            let backup = Backup { tag: Some(tag(number)), memory: bytes.to_vec(), scratch: 0..1 };
            let id = journal.open_repair(Repair::Tag(backup), vec![note("writing")]).unwrap();
            if step == 0 {
                journal.close_repair(id, vec![Event::Drew(vec![drawn(10 + number)])]).unwrap();
            }
        }
        let state = PositionerState { origin: 10.0, position: -f64::from(number) };
        journal.save_positioner_state(PORTS[number as usize % 2], Some(state)).unwrap();
        let store = journal.into_store();
        store.cache_summary(run, store.revision().unwrap(), SUMMARY);
    }
    folder
}

/// Everything that tagproof takes from a store.
#[derive(Debug, PartialEq)]
struct Reading {
    /// The rows, the trace and the open repairs of each run that is not flagged.
    sound: BTreeMap<String, String>,
    flagged: Vec<String>,
    summaries: BTreeMap<String, String>,
    supplier: Vec<String>,
    draws: Vec<String>,
    backups: Vec<Repair>,
    positions: [Option<PositionerState>; 2],
}

fn read(folder: &TempDir) -> Reading {
    let store = open(folder);
    let runs = store.runs().unwrap();
    let summary = |run: &String| Some((run.clone(), format!("{:?}", store.cached_summary(run)?)));
    let summaries = runs.iter().filter_map(summary).collect();
    let (flagged, sound): (Vec<_>, Vec<_>) =
        runs.into_iter().partition(|run| store.alteration(run).unwrap().is_some());
    let content = |run: String| {
        let (rows, traces) = (store.rows_of(&run).unwrap(), store.traces(&run).unwrap());
        let repairs = store.load(&run).unwrap().record.repairs;
        (run, format!("{rows:?} {traces:?} {repairs:?}"))
    };
    let draws = [1, 2, 3, 11, 12, 13].map(|number| store.draws_of_tag(tag(number)).unwrap());
    Reading {
        sound: sound.into_iter().map(content).collect(),
        flagged,
        summaries,
        supplier: store.runs_of_supplier("acme").unwrap(),
        draws: draws.iter().map(|draws| format!("{draws:?}")).collect(),
        backups: store.open_repairs().unwrap().into_iter().map(|open| open.repair).collect(),
        positions: PORTS.map(|port| store.positioner_state(port).unwrap()),
    }
}

fn names(db: &Connection, sql: &str) -> Vec<String> {
    db.prepare(sql).unwrap().query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

fn drop_triggers(db: &Connection) {
    for name in names(db, "SELECT name FROM sqlite_schema WHERE type = 'trigger'") {
        db.execute_batch(&format!("DROP TRIGGER {name}")).unwrap();
    }
}

/// Returns a table's rows in their order.
fn dump(db: &Connection, table: &str) -> Vec<Vec<String>> {
    let mut statement = db.prepare(&format!("SELECT * FROM {table} ORDER BY rowid")).unwrap();
    let count = statement.column_count();
    let show = |row: &rusqlite::Row<'_>, at| format!("{:?}", row.get_ref_unwrap(at));
    let rows = statement.query_map([], |row| Ok((0..count).map(|at| show(row, at)).collect()));
    rows.unwrap().map(Result::unwrap).collect()
}

/// Returns every kind of statement that changes row `?1` of a table. `?2` is another row of it.
fn changes_of(db: &Connection, table: &str) -> Vec<String> {
    let columns = names(db, &format!("SELECT name FROM pragma_table_info('{table}')"));
    let mut changes = vec![
        format!("DELETE FROM {table} WHERE rowid = ?1"),
        format!("UPDATE {table} SET rowid = 1000 WHERE rowid = ?1"),
        format!("UPDATE {table} SET rowid = -5 WHERE rowid = ?1"),
    ];
    for column in &columns {
        let of_another = format!("(SELECT {column} FROM {table} WHERE rowid = ?2)");
        let longer =
            format!("iif(typeof({column}) IN ('integer', 'real'), {column} + 1, {column} || ' ')");
        for value in ["NULL", "x'FF'", &longer, &of_another] {
            changes.push(format!("UPDATE {table} SET {column} = {value} WHERE rowid = ?1"));
        }
    }
    // A copy of the row gets new keys where the table needs them.
    let copied = columns.iter().map(|column| match (table, column.as_str()) {
        (_, "id") | ("chains" | "gists", "run") => "100".to_owned(),
        ("runs" | "chains", "name") | (_, "port") => "'copy'".to_owned(),
        _ => column.clone(),
    });
    let copied = copied.collect::<Vec<_>>().join(", ");
    changes.push(format!("INSERT INTO {table} SELECT {copied} FROM {table} WHERE rowid = ?1"));
    changes
}

/// Tries every kind of change on every column of every table, each on rows that a seeded generator picks.
#[test]
fn any_change_of_one_row_is_caught_or_harmless() {
    let original = small_store();
    let (file, before) = (original.path().join(FILE_NAME), read(&original));
    assert_eq!((before.sound.len(), before.summaries.len(), before.backups.len()), (3, 3, 3));
    assert!(before.positions.iter().all(Option::is_some) && !before.draws.contains(&"[]".into()));
    let tables = {
        let db = editor(&original);
        let tables = names(&db, "SELECT name FROM sqlite_schema WHERE type = 'table'");
        Vec::from_iter(
            tables.into_iter().map(|name| (changes_of(&db, &name), dump(&db, &name), name)),
        )
    };
    let random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let mut runner = TestRunner::new_with_rng(Config::default(), random);
    for (changes, rows, table) in &tables {
        assert!(rows.len() > 1, "the small store needs rows in {table}");
        let mut tried = 0;
        for change in changes {
            let pick = (1..=rows.len(), 1..rows.len(), any::<bool>());
            let (row, step, keeps_triggers) = pick.new_tree(&mut runner).unwrap().current();
            let other = (row - 1 + step) % rows.len() + 1;
            let [row, other] = [row, other].map(|number| {
                format!("(SELECT rowid FROM {table} ORDER BY rowid LIMIT 1 OFFSET {number} - 1)")
            });
            let sql = change.replace("?1", &row).replace("?2", &other);
            let folder = copy_of(&file);
            let db = editor(&folder);
            if !keeps_triggers {
                drop_triggers(&db);
            }
            if db.execute_batch(&sql).is_err() || dump(&db, table) == *rows {
                continue;
            }
            // Two pieces of different runs' traces have no order between them.
            let of_each_run = |rows: &[Vec<String>]| {
                let mut rows = rows.to_vec();
                rows.sort_by_key(|row| row[0].clone());
                rows
            };
            let is_same_trace =
                table == "traces" && of_each_run(rows) == of_each_run(&dump(&db, table));
            let is_cache = ["gists", "lot_tags", "positioners"].contains(&table.as_str())
                || sql.starts_with("UPDATE chains SET tags");
            drop(db);
            tried += 1;
            compare(&before, &read(&folder), is_cache || is_same_trace, &sql);
        }
        assert!(tried > changes.len() / 2, "too few changes of {table} were possible");
    }
}

fn compare(before: &Reading, after: &Reading, is_harmless: bool, sql: &str) {
    assert_eq!(after.flagged.is_empty(), is_harmless, "{sql}");
    for (run, content) in &before.sound {
        assert!(
            after.sound.get(run) == Some(content) || after.flagged.contains(run),
            "{run}: {sql}"
        );
        assert!(after.supplier.contains(run), "{run} is hidden from its supplier: {sql}");
    }
    assert!(
        !after.sound.is_empty() && after.sound.keys().all(|run| RUNS.contains(&&**run)),
        "{sql}"
    );
    for (run, summary) in &after.summaries {
        assert!(after.sound.contains_key(run) && before.summaries[run] == *summary, "{run}: {sql}");
    }
    assert!(after.backups.iter().all(|backup| before.backups.contains(backup)), "{sql}");
    if !sql.contains(" repairs ") {
        assert_eq!(after.backups, before.backups, "{sql}");
    }
    for (now, then) in after.positions.iter().zip(&before.positions) {
        assert!(now.is_none() || now == then, "{sql}");
    }
    assert!(!after.draws.contains(&"[]".into()), "a draw is hidden: {sql}");
    if is_harmless {
        assert_eq!(after.draws, before.draws, "{sql}");
    }
}

#[test]
fn a_run_whose_every_row_is_gone_is_shown_by_the_next_run() {
    let folder = small_store();
    let db = editor(&folder);
    for table in ["events", "traces", "repairs", "chains", "gists", "lot_tags"] {
        db.execute(&format!("DELETE FROM {table} WHERE run = 2"), []).unwrap();
    }
    db.execute("DELETE FROM runs WHERE id = 2", []).unwrap();
    let store = open(&folder);
    assert_eq!(store.runs().unwrap(), RUNS);
    assert_eq!(store.runs_with_lot_id("Lot 2").unwrap(), ["second"]);
    assert_eq!(store.alteration("second").unwrap(), Some(Alteration::RunRemoved));
    assert_eq!(read(&folder).flagged, ["second"]);
}

#[test]
fn a_head_cannot_be_moved_back_by_copying_a_link() {
    let folder = small_store();
    let sql = "DELETE FROM events WHERE id = (SELECT max(id) FROM events);
               UPDATE chains SET events = events - 1, head = (SELECT unhex(hex(link) || hex(trace))
                   FROM events ORDER BY id DESC LIMIT 1) WHERE run = 3";
    editor(&folder).execute_batch(sql).unwrap();
    assert_eq!(open(&folder).alteration("third").unwrap(), Some(Alteration::HeadChanged));
}

#[test]
fn a_run_that_is_altered_while_it_is_open_gets_no_reports_and_stays_altered() {
    let folder = small_store();
    let journal = Journal::reopen(open(&folder), "first").unwrap();
    Journal::reopen(open(&folder), "second").unwrap().log(note("other work")).unwrap();
    journal.secure_for_reports().unwrap();
    editor(&folder).execute("DELETE FROM events WHERE id = 3", []).unwrap();
    journal.log(note("more")).unwrap();
    assert!(journal.secure_for_reports().is_err());
    assert_eq!(read(&folder).flagged, ["first"]);
}

#[test]
fn an_earlier_release_that_is_still_running_cannot_break_a_chain() {
    let folder = small_store();
    for sql in [
        "INSERT INTO runs (name, setup) VALUES ('old', '{}')",
        "INSERT INTO events (run, at, event, version) VALUES (1, '', '{}', 2)",
        "INSERT INTO repairs (run, repair, version) VALUES (1, '{}', 2)",
        "UPDATE repairs SET done = 1 WHERE id = 2",
    ] {
        assert!(editor(&folder).execute(sql, []).is_err(), "{sql}");
    }
}

#[test]
fn an_upgrade_that_was_killed_goes_on_and_keeps_the_chains_that_it_made() {
    let folder = fixture("v1");
    let marks = |store: &Store| -> Vec<_> {
        let load = |run: &String| store.load(run).unwrap().unaltered(run).unwrap().mark.unwrap();
        store.runs().unwrap().iter().map(load).collect()
    };
    let (before, backups) = (marks(&open(&folder)), open(&folder).open_repairs().unwrap().len());
    let db = editor(&folder);
    drop_triggers(&db);
    let before_the_last_run = "PRAGMA user_version = 6; DELETE FROM chains WHERE run = 3;
        UPDATE events SET link = NULL, trace = NULL WHERE run = 3;
        UPDATE repairs SET seal = NULL WHERE run = 3";
    db.execute_batch(before_the_last_run).unwrap();
    let after = marks(&open(&folder));
    assert_eq!((&after[..2], after[2].events), (&before[..2], before[2].events));
    assert_eq!((backups, open(&folder).open_repairs().unwrap().len()), (1, 1));
}

#[test]
fn a_run_that_is_built_from_its_rows_is_the_stored_run() {
    for version in ["v1", "v2", "v3"] {
        let folder = fixture(version);
        let store = open(&folder);
        let run = &store.runs().unwrap()[0];
        let built = StoredRun::from_rows(&store.rows_of(run).unwrap()).unwrap();
        assert_eq!(built.digest(), built.record.issues.last().unwrap().digest);
        assert_eq!(built.record.issues, store.load(run).unwrap().record.issues);
    }
}
