//! Files that were dropped on a page, kept until a form names them.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use axum::body::Bytes;
use axum::extract::Query;
use axum::response::Response;
use serde::Deserialize;
use tempfile::TempDir;

use super::guard::random_name;
use super::page::{Done, Visit};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::text;

/// A packing list of a million tags is half of it.
pub const LARGEST: usize = 64 << 20;
const MOST_KEPT: usize = 8;
const LONGEST_NAME: usize = 60;

#[derive(Default)]
pub struct Uploads(Mutex<VecDeque<Upload>>);

struct Upload {
    id: String,
    /// Goes with all that it holds when this is dropped.
    folder: TempDir,
    name: String,
}

impl Uploads {
    fn keep(&self, name: &str, content: &[u8]) -> Result<String> {
        let (id, name) = (random_name()?, plain_name(name));
        let folder = TempDir::with_prefix("tagproof-")
            .map_err(|cause| Error::saving(&std::env::temp_dir(), cause))?;
        std::fs::write(folder.path().join(&name), content)
            .map_err(|cause| Error::saving(Path::new(&name), cause))?;
        let mut kept = lock(&self.0);
        kept.truncate(MOST_KEPT - 1);
        kept.push_front(Upload { id: id.clone(), folder, name });
        Ok(id)
    }

    /// `None` for a field that was left empty.
    pub fn path_of(&self, id: &str) -> Result<Option<PathBuf>> {
        match lock(&self.0).iter().find(|upload| upload.id == id) {
            Some(upload) => Ok(Some(upload.folder.path().join(&upload.name))),
            None if id.is_empty() => Ok(None),
            None => {
                Err(Error::input(text!("the file is no longer here; drop it on the page again")))
            }
        }
    }

    /// The user knows the file by its name, and not by where it is kept.
    pub fn reworded(&self, error: Error) -> Error {
        let uploads = lock(&self.0);
        let is_meant = |upload: &&Upload| {
            error.path().is_some_and(|path| path.starts_with(upload.folder.path()))
        };
        match uploads.iter().find(is_meant) {
            Some(upload) => error.with_path(Path::new(&upload.name)),
            None => error,
        }
    }

    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}

/// Reports show it, so as much is kept as cannot lead out of the folder, or name a device on Windows.
fn plain_name(name: &str) -> String {
    let last = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let tame = |c: char| if c.is_alphanumeric() || " ._-()".contains(c) { c } else { '_' };
    let name: String =
        last.chars().skip(last.chars().count().saturating_sub(LONGEST_NAME)).map(tame).collect();
    let name = name.trim_matches(['.', ' ']);
    let stem = name
        .split('.')
        .next()
        .unwrap_or_default()
        .trim_end_matches(|c: char| c.is_numeric() || c == ' ');
    let is_a_device =
        ["", "con", "prn", "aux", "nul", "com", "lpt"].contains(&stem.to_lowercase().as_str());
    if is_a_device { format!("file-{name}") } else { name.to_owned() }
}

#[derive(Deserialize)]
pub struct Named {
    #[serde(default)]
    name: String,
}

pub(super) async fn receive(
    visit: Visit,
    Query(Named { name }): Query<Named>,
    content: Bytes,
) -> Response {
    visit.act(move |visit| visit.station.uploads.keep(&name, &content).map(Done::Kept)).await
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("装箱单 (2).xlsx", "装箱单 (2).xlsx")]
    #[case("../../list.csv", "list.csv")]
    #[case("C:\\lots\\a:b.csv", "a_b.csv")]
    #[case("..", "file-")]
    #[case("COM3.txt", "file-COM3.txt")]
    fn names(#[case] sent: &str, #[case] kept: &str) {
        assert_eq!(plain_name(sent), kept);
    }
}
