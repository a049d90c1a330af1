//! This module finds the runs that have drawn a tag. It reads an index that the store's triggers keep, so
//! that no run has to be replayed.

use std::collections::{BTreeSet, HashMap};

use super::Store;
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

impl Store {
    /// Returns the tag's place in each run that has drawn it, newest run first.
    pub fn draws_of_tag(&self, id: TagId) -> Result<Vec<LotTag>> {
        let names: Vec<String> = id.names().map(identity).collect();
        let sql = "SELECT name, position, max(enrolment) FROM lot_tags JOIN runs ON runs.id = run
                   WHERE identity IN (SELECT value FROM json_each(?)) GROUP BY run ORDER BY run DESC";
        let read = |row: &rusqlite::Row<'_>| {
            Ok(LotTag { run: row.get(0)?, position: row.get(1)?, enrolment: row.get(2)? })
        };
        let names = serde_json::Value::from(names).to_string();
        self.query(|db| db.prepare_cached(sql)?.query_map([names], read)?.collect())
    }

    /// Returns the runs that have drawn any of these tags. The index is read once, because a packing list
    /// may have a million tags.
    pub fn runs_that_drew(&self, tags: impl Iterator<Item = TagId>) -> Result<BTreeSet<String>> {
        let sql = "SELECT tag, name FROM lot_tags JOIN runs ON runs.id = run";
        let rows: Vec<(String, String)> =
            self.query(|db| db.prepare(sql)?.query_map([], |row| row.try_into())?.collect())?;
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
        let condition = "id != ?1 AND id IN (SELECT other.run FROM lot_tags AS own
                         JOIN lot_tags AS other USING (identity) WHERE own.run = ?1)";
        self.run_names(condition, [self.id_of(run)?])
    }
}
