//! This module finds the runs that a lab's own report number has been given to.

use super::Store;
use crate::base::error::Result;

impl Store {
    /// Returns the runs whose setup or amendments mention this report number, oldest first. Letter case is
    /// ignored. A run may since have been given another number.
    pub fn runs_given_report_number(&self, number: &str) -> Result<Vec<String>> {
        let pair = format!(r#""report_number":{}"#, serde_json::Value::from(number));
        let sql = r#"SELECT name FROM runs WHERE instr(lower(setup), lower(?1)) OR id IN (
            SELECT run FROM events WHERE event GLOB '{"amended"*' AND instr(lower(event), lower(?1)))
            ORDER BY id"#;
        self.query(|db| db.prepare(sql)?.query_map([pair], |row| row.get(0))?.collect())
    }
}
