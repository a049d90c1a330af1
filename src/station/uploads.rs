//! This module keeps uploaded files in temporary folders. A form then refers to a file by its id.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use axum::body::Bytes;
use axum::extract::Query;
use axum::response::Response;
use serde::Deserialize;
use tempfile::TempDir;

use super::guard::random_id;
use super::page::{FormReply, RequestContext};
use crate::base::error::{Error, Result};
use crate::base::sync::lock;
use crate::base::text::text;

/// The limit is about twice the size of a packing list with a million tags.
pub const MAX_UPLOAD_BYTES: usize = 64 << 20;
/// When more files than this are uploaded, the oldest is deleted.
const MAX_UPLOADS: usize = 8;
const MAX_NAME_CHARS: usize = 60;

#[derive(Default)]
pub struct Uploads(Mutex<VecDeque<Upload>>);

struct Upload {
    id: String,
    /// The folder and its file are deleted when this is dropped.
    folder: TempDir,
    name: String,
}

impl Uploads {
    /// Saves an uploaded file, and returns its id.
    fn save(&self, name: &str, content: &[u8]) -> Result<String> {
        let (id, name) = (random_id()?, safe_file_name(name));
        let folder = TempDir::with_prefix("tagproof-")
            .map_err(|cause| Error::saving(&std::env::temp_dir(), cause))?;
        std::fs::write(folder.path().join(&name), content)
            .map_err(|cause| Error::saving(Path::new(&name), cause))?;
        let mut uploads = lock(&self.0);
        uploads.truncate(MAX_UPLOADS - 1);
        uploads.push_front(Upload { id: id.clone(), folder, name });
        Ok(id)
    }

    /// Returns the path of the upload with this id, or `None` if the id is empty because no file was
    /// chosen.
    pub fn path_of(&self, id: &str) -> Result<Option<PathBuf>> {
        match lock(&self.0).iter().find(|upload| upload.id == id) {
            Some(upload) => Ok(Some(upload.folder.path().join(&upload.name))),
            None if id.is_empty() => Ok(None),
            None => Err(Error::input(text!(
                "the station no longer has the uploaded file; choose the file again"
            ))),
        }
    }

    /// Replaces an upload's temporary path in an error with the file's name, which the user knows.
    pub fn with_upload_name(&self, error: Error) -> Error {
        let uploads = lock(&self.0);
        let is_named_in_error = |upload: &&Upload| {
            error.path().is_some_and(|path| path.starts_with(upload.folder.path()))
        };
        match uploads.iter().find(is_named_in_error) {
            Some(upload) => error.with_path(Path::new(&upload.name)),
            None => error,
        }
    }

    pub fn clear(&self) {
        lock(&self.0).clear();
    }
}

/// Makes an uploaded file's name safe, so that it cannot point outside its folder or name a Windows device.
/// Reports show the name, so as much of it as possible is kept.
fn safe_file_name(name: &str) -> String {
    let file_name = name.rsplit(['/', '\\']).next().unwrap_or_default();
    let safe_char = |c: char| if c.is_alphanumeric() || " ._-()".contains(c) { c } else { '_' };
    let name: String = file_name
        .chars()
        .skip(file_name.chars().count().saturating_sub(MAX_NAME_CHARS))
        .map(safe_char)
        .collect();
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
pub struct UploadQuery {
    #[serde(default)]
    name: String,
}

pub(super) async fn receive(
    request: RequestContext,
    Query(UploadQuery { name }): Query<UploadQuery>,
    content: Bytes,
) -> Response {
    request
        .respond_with_json(move |request| {
            request.station.uploads.save(&name, &content).map(FormReply::UploadId)
        })
        .await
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
    fn file_names_are_made_safe(#[case] sent: &str, #[case] expected: &str) {
        assert_eq!(safe_file_name(sent), expected);
    }
}
