//! This module lists the runs. A run is listed if anything shows it: its own row, its chain, the chain of the
//! next run, or its folder. So removing or renaming a row cannot hide a lot from the lots that follow it.

use std::collections::HashSet;

use rusqlite::{OptionalExtension, Row};

use super::result_files::subfolders;
use super::{Store, lot_keys, search_key};
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::journal::Lot;

/// What one source says about a run. The supplier and the lot's id are search keys.
struct Listed {
    name: String,
    supplier: Option<String>,
    lot_id: Option<String>,
}

impl Store {
    /// Returns the names of all the runs, oldest first.
    pub fn runs(&self) -> Result<Vec<String>> {
        self.run_names(|_| true)
    }

    pub fn runs_of_supplier(&self, supplier: &str) -> Result<Vec<String>> {
        let key = Some(search_key(supplier));
        self.run_names(|run| run.supplier == key)
    }

    pub fn runs_with_lot_id(&self, id: &str) -> Result<Vec<String>> {
        let key = Some(search_key(id));
        self.run_names(|run| run.lot_id == key)
    }

    /// Returns the runs that have the same lot id and supplier. A lot with no id has none.
    pub fn runs_of_lot(&self, lot: &Lot) -> Result<Vec<String>> {
        let [supplier, id] = lot_keys(Some(lot));
        self.run_names(|run| id.is_some() && run.lot_id == id && run.supplier == supplier)
    }

    /// Returns the runs that meet the condition according to any source.
    fn run_names(&self, condition: impl Fn(&Listed) -> bool) -> Result<Vec<String>> {
        let mut seen = HashSet::new();
        let names = self.list()?.into_iter().filter(condition).map(|run| run.name);
        Ok(names.filter(|name| seen.insert(name.clone())).collect())
    }

    fn list(&self) -> Result<Vec<Listed>> {
        // A run is stored before it has a folder, so the folders are read first.
        let folders = if self.is_on_disk() { subfolders(&self.folder) } else { Vec::new() };
        let sql = "
            SELECT name, supplier, lot_id, id, 1 FROM runs
            UNION ALL SELECT name, supplier, lot_id, run, 1 FROM chains
            UNION ALL SELECT previous ->> 0, previous ->> 1, previous ->> 2, run, 0 FROM chains
                WHERE json_valid(previous)
            ORDER BY 4, 5";
        let read = |row: &Row<'_>| {
            let (supplier, lot_id) = (row.get(1).ok(), row.get(2).ok());
            Ok(row.get(0).ok().map(|name| Listed { name, supplier, lot_id }))
        };
        let rows: Vec<_> =
            self.query(|db| db.prepare_cached(sql)?.query_map([], read)?.collect())?;
        let mut runs: Vec<Listed> = rows.into_iter().flatten().collect();
        let in_store: HashSet<&String> = runs.iter().map(|run| &run.name).collect();
        let others = folders.into_iter().filter(|name| !in_store.contains(name));
        for removed in others.filter_map(|name| self.read_folder(name)).collect::<Vec<_>>() {
            // Nothing else says when the run began, but tagproof begins each name with that time.
            let place = runs.iter().rposition(|run| run.name < removed.name).map_or(0, |at| at + 1);
            runs.insert(place, removed);
        }
        Ok(runs)
    }

    /// Describes the run whose reports a folder holds. A simulated lot is no lot of any supplier.
    fn read_folder(&self, name: String) -> Option<Listed> {
        let keys = self.lot_in_folder(&name)?;
        let lot = keys.get("lot").filter(|_| keys.get("simulated") != Some(&true.into()));
        let key = |key: &str| lot?.get(key)?.as_str().map(search_key);
        Some(Listed { name, supplier: key("supplier"), lot_id: key("id") })
    }

    pub(super) fn find_id(&self, run: &str) -> Result<Option<i64>> {
        let sql = "SELECT id FROM runs WHERE name = ?1
                   UNION ALL SELECT run FROM chains WHERE name = ?1 LIMIT 1";
        self.query(|db| db.prepare_cached(sql)?.query_row([run], |row| row.get(0)).optional())
    }

    pub(in crate::journal) fn id_of(&self, run: &str) -> Result<i64> {
        if let Some(id) = self.find_id(run)? {
            return Ok(id);
        }
        Err(self.alteration(run)?.map_or_else(|| self.no_such_run(run), |found| found.refusal(run)))
    }

    pub(super) fn no_such_run(&self, run: &str) -> Error {
        let cause = text!("there is no run `{run}`; `tagproof history` lists them", run);
        Error::in_file(&self.folder, cause)
    }
}
