//! This module finds the runs that have drawn a tag. It reads an index, so that no run has to be replayed.
//!
//! Each run keeps a sum of the hashes of its rows in the index. Rows that do not give that sum are made again
//! from the run.

use std::collections::{BTreeSet, HashMap};

use rusqlite::{Connection, Row, Rows};

use super::Store;
use super::hash::Hasher;
use crate::base::error::Result;
use crate::base::tag::TagId;

/// A tag's place in the draw of one run.
#[derive(Debug, Clone)]
pub struct LotTag {
    pub run: String,
    pub position: u32,
    /// A number that is greater for a later enrolment in any run. It is 0 if the tag is not enrolled.
    pub enrolment: i64,
}

/// Spells an id as the index's `identity` column does.
fn identity(id: TagId) -> String {
    let shown = id.to_string();
    match shown.split_once('/') {
        Some((tid, _)) if !tid.is_empty() => format!("{tid}/"),
        _ => shown,
    }
}

/// Returns the sum that stands for the rows of a run that has none.
pub(super) fn empty_sum(run: i64) -> i64 {
    Hasher::new("tags").with_number(run).finish_as_term()
}

/// Returns what a row adds to the sum. It must begin with the position, the tag and the enrolment.
fn term(row: &Row<'_>) -> rusqlite::Result<i64> {
    Ok(Hasher::new("tags").with_columns(row, 3)?.finish_as_term())
}

fn save_sum(db: &Connection, run: i64, mut sum: i64, mut rows: Rows<'_>) -> rusqlite::Result<()> {
    while let Some(row) = rows.next()? {
        sum = sum.wrapping_add(term(row)?);
    }
    db.prepare_cached("UPDATE chains SET tags = ? WHERE run = ?")?.execute([sum, run]).map(drop)
}

/// Makes the run's sum that of the rows that it has now.
pub(super) fn accept_rows(db: &Connection, run: i64) -> rusqlite::Result<()> {
    let sql = "SELECT position, tag, enrolment FROM lot_tags WHERE run = ?";
    save_sum(db, run, empty_sum(run), db.prepare_cached(sql)?.query([run])?)
}

/// Adds the tags that a new run's setup has drawn.
pub(super) fn index_setup(db: &Connection, run: i64) -> rusqlite::Result<()> {
    db.execute("INSERT OR IGNORE INTO lot_tags SELECT * FROM tags_in_setups WHERE run = ?", [run])?;
    accept_rows(db, run)
}

/// Adds the tags that a new event draws or enrols.
pub(super) fn index_event(db: &Connection, run: i64, id: i64, json: &str) -> rusqlite::Result<()> {
    if !json.starts_with(r#"{"enrolled""#) && !json.starts_with(r#"{"drew""#) {
        return Ok(());
    }
    let mut read = db.prepare_cached("SELECT tags FROM chains WHERE run = ?")?;
    // Without its sum, the run's rows are made again before they are next used.
    let sum = read.query_row([run], |row| row.get(0)).unwrap_or_default();
    let sql = "INSERT OR IGNORE INTO lot_tags
               SELECT run, position, tag, enrolment FROM tags_in_events WHERE event = ?
               RETURNING position, tag, enrolment";
    save_sum(db, run, sum, db.prepare_cached(sql)?.query([id])?)
}

/// Returns the runs whose rows do not give their sum.
fn runs_with_wrong_rows(db: &Connection) -> rusqlite::Result<Vec<i64>> {
    let mut differences: HashMap<i64, i64> = HashMap::new();
    let mut sums = db.prepare("SELECT run, tags FROM chains")?;
    for row in sums.query_map([], |row| Ok((row.get(0)?, row.get::<_, i64>(1).unwrap_or(0))))? {
        let (run, sum) = row?;
        differences.insert(run, empty_sum(run).wrapping_sub(sum));
    }
    let mut statement = db.prepare("SELECT position, tag, enrolment, run FROM lot_tags")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        if let Some(difference) = row.get(3).ok().and_then(|run| differences.get_mut(&run)) {
            *difference = difference.wrapping_add(term(row)?);
        }
    }
    differences.retain(|_, difference| *difference != 0);
    Ok(differences.into_keys().collect())
}

/// The rows of the index that can be read, each with the name of its run.
const NAMED_ROWS: &str = "(SELECT * FROM (
        SELECT lot_tags.*, iif(typeof(runs.name) = 'text', runs.name, chains.name) AS name FROM lot_tags
        LEFT JOIN runs ON runs.id = lot_tags.run LEFT JOIN chains ON chains.run = lot_tags.run)
    WHERE typeof(name) = 'text' AND typeof(tag) = 'text'
    AND typeof(enrolment) = 'integer' AND typeof(position) = 'integer'
    AND position BETWEEN 0 AND 4294967295)";

impl Store {
    /// Checks the index, once for each connection, and makes the wrong rows again.
    fn check_index(&self) -> Result<()> {
        if !self.is_index_checked.get() {
            for run in self.in_snapshot(|| self.query(runs_with_wrong_rows))? {
                self.write(|| self.index_again(run))?;
            }
            self.is_index_checked.set(true);
        }
        Ok(())
    }

    /// Makes a run's rows again. An altered run may no longer show every tag that it drew, so it also keeps
    /// the rows that it has.
    fn index_again(&self, run: i64) -> Result<()> {
        let sql = "SELECT name FROM chains WHERE run = ?";
        let name = self.connection.query_row(sql, [run], |row| row.get::<_, String>(0));
        let is_intact = name.is_ok_and(|name| matches!(self.alteration(&name), Ok(None)));
        self.query(|db| {
            if is_intact {
                db.execute("DELETE FROM lot_tags WHERE run = ?", [run])?;
            }
            let sql = "INSERT OR IGNORE INTO lot_tags SELECT * FROM (
                           SELECT * FROM tags_in_setups WHERE run = ?1 UNION ALL
                           SELECT run, position, tag, enrolment FROM tags_in_events WHERE run = ?1)
                       WHERE (position, tag, enrolment) NOT IN
                           (SELECT position, tag, enrolment FROM lot_tags WHERE run = ?1)";
            db.execute(sql, [run])?;
            if is_intact { accept_rows(db, run) } else { Ok(()) }
        })
    }

    /// Returns the tag's place in each run that has drawn it, newest run first.
    pub fn draws_of_tag(&self, id: TagId) -> Result<Vec<LotTag>> {
        let names: Vec<String> = id.names().map(identity).collect();
        self.check_index()?;
        let sql = format!(
            "SELECT name, position, max(enrolment) FROM {NAMED_ROWS}
             WHERE identity IN (SELECT value FROM json_each(?)) GROUP BY run ORDER BY run DESC"
        );
        let read = |row: &rusqlite::Row<'_>| {
            Ok(LotTag { run: row.get(0)?, position: row.get(1)?, enrolment: row.get(2)? })
        };
        let names = serde_json::Value::from(names).to_string();
        self.query(|db| db.prepare_cached(&sql)?.query_map([names], read)?.collect())
    }

    /// Returns the runs that have drawn any of these tags. The index is read once, because a packing list
    /// may have a million tags.
    pub fn runs_that_drew(&self, tags: impl Iterator<Item = TagId>) -> Result<BTreeSet<String>> {
        self.check_index()?;
        let sql = format!("SELECT tag, name FROM {NAMED_ROWS}");
        let rows: Vec<(String, String)> =
            self.query(|db| db.prepare(&sql)?.query_map([], |row| row.try_into())?.collect())?;
        let mut drawn: HashMap<TagId, Vec<&String>> = HashMap::new();
        for (tag, run) in &rows {
            if let Ok(id) = TagId::read(tag) {
                drawn.entry(id).or_default().push(run);
            }
        }
        let runs = tags.flat_map(TagId::names).filter_map(|name| drawn.get(&name)).flatten();
        Ok(runs.map(|&run| run.clone()).collect())
    }

    /// Returns the runs that have drawn a tag that this run has drawn too.
    pub fn runs_sharing_tags_with(&self, run: &str) -> Result<Vec<String>> {
        self.check_index()?;
        let sql = format!(
            "SELECT name FROM {NAMED_ROWS} WHERE run != ?1
             AND identity IN (SELECT identity FROM lot_tags WHERE run = ?1) GROUP BY run ORDER BY run"
        );
        let id = self.id_of(run)?;
        self.query(|db| db.prepare(&sql)?.query_map([id], |row| row.get(0))?.collect())
    }
}
