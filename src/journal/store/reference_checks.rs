//! This module reads every check of a rig with the reference tag. One query on a partial index finds them, so
//! that no run has to be replayed.

use jiff::Timestamp;

use super::Store;
use crate::base::check::CheckResult;
use crate::base::error::Result;
use crate::journal::{Event, payload};

/// SQLite uses the index `reference_checks` only if this condition is spelled exactly as the index's.
const QUERY: &str = r#"
    SELECT (SELECT name FROM runs WHERE runs.id = run), at, version, event FROM events
    WHERE event GLOB '{"checked":*"measured_on":{*' ORDER BY id"#;

/// One check of a rig in which the reference tag was measured.
#[derive(Debug, Clone)]
pub struct ReferenceCheck {
    pub run: String,
    pub time: Timestamp,
    pub result: CheckResult,
}

impl Store {
    /// Returns the checks of all runs, oldest first. A damaged event is left out, because `history` already
    /// names its run, and it must not stop the other runs.
    pub fn reference_checks(&self) -> Result<Vec<ReferenceCheck>> {
        let parse = |(run, time, version, json): (String, String, u32, String)| {
            let Ok(Event::Checked(result)) = payload::read(version, &json) else { return None };
            Some(ReferenceCheck { run, time: time.parse().ok()?, result })
        };
        self.query(|db| {
            let mut statement = db.prepare_cached(QUERY)?;
            let rows = statement.query_map([], |row| Ok(row.try_into().ok().and_then(parse)))?;
            rows.filter_map(Result::transpose).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_query_reads_an_index_and_not_every_event() {
        let store = Store::in_memory().unwrap();
        let sql = format!("EXPLAIN QUERY PLAN {QUERY}");
        let plan: String = store.connection.query_row(&sql, [], |row| row.get(3)).unwrap();
        assert!(plan.contains("USING INDEX reference_checks"), "{plan}");
    }
}
