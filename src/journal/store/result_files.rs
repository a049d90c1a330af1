//! This module reads what the `result.json` files in a run's folder say about the record that they were
//! written from. They are outside the store, so they show if the store was cut short or rewritten.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};
use serde_json::{Map, Value};

use super::Store;
use super::chain::ChainMark;
use crate::journal::Issue;

/// No more than this is read of a file.
const MAX_BYTES: u64 = 16 << 20;

/// What a report shows about the record that it was written from.
pub(super) enum Witness {
    Mark(ChainMark),
    /// A report from before the run had a chain has only the digest.
    Digest(String),
}

impl Witness {
    pub fn from_issue(issue: &Issue) -> Self {
        let mark = issue.details.as_ref().and_then(|details| details.chain.clone());
        mark.map_or_else(|| Self::Digest(issue.digest.clone()), Self::Mark)
    }
}

pub(super) struct ResultFile {
    /// The file's path within the run's folder.
    pub name: String,
    pub witness: Witness,
}

impl Store {
    /// Reads the run's result files. One that cannot be read, or that is another run's, shows nothing.
    pub(super) fn result_files(&self, run: &str) -> Vec<ResultFile> {
        let read = |(name, path): (String, PathBuf)| {
            let witness = read_mark(&path, run).map(Witness::Mark).or_else(|| {
                let keys = read_keys(&path, run, &["digest"], "deviations")?;
                Some(Witness::Digest(keys.get("digest")?.as_str()?.to_owned()))
            });
            Some(ResultFile { name, witness: witness? })
        };
        self.result_paths(run).into_iter().filter_map(read).collect()
    }

    /// Returns the marks in the run's result files. Only the first lines of each file are read.
    pub(super) fn marks_in_folder(&self, run: &str) -> Vec<ChainMark> {
        self.result_paths(run).iter().filter_map(|(_, path)| read_mark(path, run)).collect()
    }

    /// Returns what a result file of the run says about its lot, or `None` if the run has no such file.
    pub(super) fn lot_in_folder(&self, run: &str) -> Option<Map<String, Value>> {
        let read = |(_, path): &(_, PathBuf)| read_keys(path, run, &["simulated", "lot"], "checks");
        self.result_paths(run).iter().find_map(read)
    }

    /// Lists the places where a result file of the run may be, each with its name within the run's folder.
    fn result_paths(&self, run: &str) -> Vec<(String, PathBuf)> {
        if !self.is_on_disk() {
            return Vec::new();
        }
        let (folder, mut places) = (self.folder_of(run), vec![String::new(), "in-force/".into()]);
        for parent in ["superseded", "signed"] {
            let names = subfolders(&folder.join(parent));
            places.extend(names.iter().map(|name| format!("{parent}/{name}/")));
        }
        let names = places.into_iter().map(|place| place + Issue::RESULT_FILE);
        names.map(|name| (name.clone(), folder.join(name))).collect()
    }
}

/// Returns the names of a folder's subfolders, in order.
pub(super) fn subfolders(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    let mut names: Vec<_> =
        folders.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    names
}

fn read_mark(path: &Path, run: &str) -> Option<ChainMark> {
    serde_json::from_value(read_keys(path, run, &["chain"], "verdict")?.remove("chain")?).ok()
}

/// Reads the `wanted` keys of a result file of this run. The file may have many megabytes, so the reading ends
/// at the key `until`, which tagproof writes after them.
fn read_keys(path: &Path, run: &str, wanted: &[&str], until: &str) -> Option<Map<String, Value>> {
    let file = path.is_file().then(|| File::open(path).ok())??;
    let (reader, mut found) = (BufReader::new(file.take(MAX_BYTES)), Map::new());
    // The parser reports an error for the rest of the file, which is left unread.
    let _ = serde_json::Deserializer::from_reader(reader).deserialize_map(KeyReader {
        wanted,
        until,
        found: &mut found,
    });
    (found.get("run")? == run).then_some(found)
}

struct KeyReader<'a> {
    wanted: &'a [&'a str],
    until: &'a str,
    found: &'a mut Map<String, Value>,
}

impl<'de> Visitor<'de> for KeyReader<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()?.filter(|key| key != self.until) {
            if key == "run" || self.wanted.contains(&key.as_str()) {
                self.found.insert(key, map.next_value()?);
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
