//! This module replaces the files in a run's folder. Either all of them are replaced, or none is.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::text::text;

/// A replacement of files that can be undone. Every step is a rename, and dropping this value before
/// [`FileSwap::commit`] undoes them all. A step can fail: on Windows, a file that another program has open
/// cannot be renamed.
pub(super) struct FileSwap<'a> {
    folder: &'a Path,
    /// The names of the new files.
    names: Vec<&'a str>,
    /// The old and the new path of each rename so far, in order.
    moved: Vec<(PathBuf, PathBuf)>,
    /// The files to delete at the end: drafts of new files, and old files that are not archived.
    to_delete: Vec<PathBuf>,
}

impl<'a> FileSwap<'a> {
    /// Writes the new files as drafts with temporary names, so that a full disk changes nothing.
    pub fn prepare(folder: &'a Path, files: &'a BTreeMap<String, Vec<u8>>) -> Result<Self> {
        let names = files.keys().map(String::as_str).collect();
        let mut swap = Self { folder, names, moved: Vec::new(), to_delete: Vec::new() };
        for (name, content) in files {
            let draft = swap.hidden_path(name, "part");
            swap.to_delete.push(draft.clone());
            fs::write(draft, content).map_err(|cause| save_error(&folder.join(name), &cause))?;
        }
        Ok(swap)
    }

    fn hidden_path(&self, name: &str, extension: &str) -> PathBuf {
        self.folder.join(format!(".{name}.{extension}"))
    }

    /// Moves an old file into `archive`, if the file exists. If the archive already has that name, a number
    /// is put before it. With no archive, the file is deleted when the swap is committed.
    pub fn remove_old(&mut self, name: &str, archive: Option<&PathBuf>) -> Result<()> {
        let path = self.folder.join(name);
        if path.symlink_metadata().is_err() {
            return Ok(());
        }
        let Some(archive) = archive else {
            self.to_delete.push(self.hidden_path(name, "old"));
            return self.rename(path, self.hidden_path(name, "old"));
        };
        fs::create_dir_all(archive).map_err(|cause| save_error(archive, &cause))?;
        let mut candidates = (1..).map(|copy| {
            archive.join(if copy == 1 { name.to_owned() } else { format!("{copy}-{name}") })
        });
        let unused_path =
            candidates.find(|candidate| candidate.symlink_metadata().is_err()).unwrap_or_default();
        self.rename(path, unused_path)
    }

    /// Gives each draft its final name.
    pub fn install_new(&mut self) -> Result<()> {
        self.names.clone().into_iter().try_for_each(|name| {
            self.rename(self.hidden_path(name, "part"), self.folder.join(name))
        })
    }

    /// Makes the changes permanent.
    pub fn commit(mut self) {
        self.moved.clear();
    }

    fn rename(&mut self, from: PathBuf, to: PathBuf) -> Result<()> {
        let is_a_draft = from.extension().is_some_and(|extension| extension == "part");
        fs::rename(&from, &to)
            .map_err(|cause| save_error(if is_a_draft { &to } else { &from }, &cause))?;
        self.moved.push((from, to));
        Ok(())
    }
}

impl Drop for FileSwap<'_> {
    fn drop(&mut self) {
        for (from, to) in self.moved.iter().rev() {
            if fs::rename(to, from).is_err() {
                // The file could not be moved back, so it must not be deleted.
                self.to_delete.retain(|path| path != to);
            }
            // Removing the archive folder succeeds only when it is empty again.
            if let Some(archive) = to.parent().filter(|&parent| parent != self.folder) {
                let _ = fs::remove_dir(archive);
            }
        }
        for path in &self.to_delete {
            let _ = fs::remove_file(path);
        }
    }
}

fn save_error(path: &Path, cause: &io::Error) -> Error {
    Error::saving(
        path,
        text!(
            "{cause}; no report was changed. If another program has this file open, close it and run `tagproof report`",
            cause
        ),
    )
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn listing(folder: &Path) -> Vec<(String, String)> {
        let mut found = Vec::new();
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_name().unwrap().to_string_lossy().into_owned();
            match fs::read_to_string(&path) {
                Ok(content) => found.push((name, content)),
                Err(_) => found.extend(
                    listing(&path)
                        .into_iter()
                        .map(|(inner_name, content)| (format!("{name}/{inner_name}"), content)),
                ),
            }
        }
        found.sort();
        found
    }

    /// The test deletes a draft, to simulate a file that cannot be renamed.
    #[rstest]
    fn a_swap_that_fails_at_any_file_leaves_the_folder_as_it_was(
        #[values("a", "b", "c")] locked: &str,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (path, archive) = (folder.path(), folder.path().join("archive"));
        ["a", "b"].iter().for_each(|name| fs::write(path.join(name), "old").unwrap());
        let (before, files) =
            (listing(path), ["a", "b", "c"].map(|name| (name.to_owned(), b"new".to_vec())).into());

        let mut swap = FileSwap::prepare(path, &files).unwrap();
        swap.remove_old("a", Some(&archive)).unwrap();
        swap.remove_old("b", None).unwrap();
        fs::remove_file(swap.hidden_path(locked, "part")).unwrap();
        let error = swap.install_new().unwrap_err().to_string();
        drop(swap);
        assert!(error.starts_with(&path.join(locked).display().to_string()), "{error}");
        assert_eq!((listing(path), archive.exists()), (before, false));
    }

    #[test]
    fn an_archived_file_is_never_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let (path, archive) = (folder.path(), folder.path().join("archive"));
        for content in ["first", "second", "third"] {
            let files = [("a".to_owned(), content.into())].into();
            let mut swap = FileSwap::prepare(path, &files).unwrap();
            swap.remove_old("a", Some(&archive)).unwrap();
            swap.install_new().unwrap();
            swap.commit();
        }
        let expected = [("a", "third"), ("archive/2-a", "second"), ("archive/a", "first")];
        assert_eq!(
            listing(path),
            expected.map(|(name, content)| (name.to_owned(), content.to_owned()))
        );
    }
}
