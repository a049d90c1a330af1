//! This module changes a store with SQL, and then works out its chains again by the method that
//! `docs/records.md` gives. It shares no code with the program, so it also shows that the method is right.

use rusqlite::types::Value;
use rusqlite::{Connection, params};
use sha2::{Digest, Sha256};

use crate::harness::Lab;

pub fn hash(purpose: &str, values: &[&[Value]]) -> Value {
    let mut hash = Sha256::new();
    for value in [Value::from(purpose.to_owned())].into_iter().chain(values.concat()) {
        let (kind, bytes) = match value {
            Value::Null => ("n", Vec::new()),
            Value::Integer(number) => ("i", number.to_be_bytes().to_vec()),
            Value::Real(number) => ("r", number.to_be_bytes().to_vec()),
            Value::Text(text) => ("t", text.into_bytes()),
            Value::Blob(bytes) => ("b", bytes),
        };
        hash.update([kind.as_bytes(), &(bytes.len() as u64).to_be_bytes(), &bytes].concat());
    }
    Value::Blob(hash.finalize().to_vec())
}

fn rows(db: &Connection, sql: &str, values: impl rusqlite::Params) -> Vec<Vec<Value>> {
    let mut statement = db.prepare(sql).unwrap();
    let count = statement.column_count();
    let rows = statement.query_map(values, |row| (0..count).map(|at| row.get(at)).collect());
    rows.unwrap().map(Result::unwrap).collect()
}

fn hex(value: &Value) -> String {
    let Value::Blob(bytes) = value else { panic!("{value:?} is not a hash") };
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

/// Rewrites every chain in the store. Returns each link that changed, with its new value.
pub fn rewrite_chains(lab: &Lab) -> Vec<(String, String)> {
    let mut store = lab.store();
    let (db, mut changed) = (store.transaction().unwrap(), Vec::<(String, String)>::new());
    let sql = "SELECT runs.id, runs.name, runs.supplier, runs.lot_id, manifest, version, setup,
               chains.name, chains.supplier, chains.lot_id, previous, upgraded
               FROM runs JOIN chains ON run = runs.id";
    for setup in rows(&db, sql, []) {
        let (run, start) = (&setup[0], hash("run", &[&setup]));
        let sql = "SELECT bench, packets FROM traces WHERE run = ? ORDER BY rowid";
        let mut trace = vec![start.clone()];
        for piece in rows(&db, sql, [run]) {
            trace.push(hash("trace", &[&trace[trace.len() - 1..], &piece]));
        }
        let sql =
            "SELECT id, version, at, event, link, trace FROM events WHERE run = ? ORDER BY id";
        let (events, mut link) = (rows(&db, sql, [run]), start.clone());
        let count = events.len() as i64;
        for mut event in events {
            // An issue holds an earlier link, which may have changed too.
            if let Value::Text(json) = &mut event[3]
                && json.contains(r#""chain":"#)
            {
                *json = with_new_links(json, &changed);
            }
            let traced =
                if trace.contains(&event[5]) { &event[5] } else { &trace[trace.len() - 1] };
            link = hash("event", &[&[link, traced.clone()], &event[..4]]);
            if link != event[4] {
                changed.push((hex(&event[4]), hex(&link)));
            }
            let sql = "UPDATE events SET event = ?, trace = ?, link = ? WHERE id = ?";
            db.execute(sql, params![event[3], traced, link, event[0]]).unwrap();
        }
        let ends = [link, trace[trace.len() - 1].clone()];
        let head = ends.map(|end| hex(&hash("head", &[&[end]]))).concat();
        let sql =
            "UPDATE chains SET start = ?, events = ?, pieces = ?, head = unhex(?) WHERE run = ?";
        db.execute(sql, params![start, count, trace.len() as i64 - 1, head, run]).unwrap();
    }
    db.commit().unwrap();
    changed
}

fn with_new_links(text: &str, changed: &[(String, String)]) -> String {
    let (head, _) = text.split_once("protected_since").unwrap_or_default();
    let link = changed.iter().find(|(old, _)| head.contains(old));
    link.map_or_else(|| text.to_owned(), |(old, new)| text.replace(old, new))
}

/// Changes the store, and rewrites the chains and the result files so that the change cannot be seen.
pub fn edit_unnoticed(lab: &Lab, sql: &str) {
    lab.store().execute_batch(sql).unwrap();
    let changed = rewrite_chains(lab);
    let out = glob::Pattern::escape(lab.path("reports/runs").to_str().unwrap());
    for path in glob::glob(&format!("{out}/**/result.json")).unwrap().map(Result::unwrap) {
        let content = std::fs::read_to_string(&path).unwrap();
        std::fs::write(path, with_new_links(&content, &changed)).unwrap();
    }
}
