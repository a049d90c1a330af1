//! Changing the files of a run's folder all together, or not at all.

use std::collections::BTreeMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::text::text;

/// Every step is a rename, and dropping this before [`Swap::keep`] undoes them all. On Windows a
/// file that another program holds open cannot be renamed.
pub(super) struct Swap<'a> {
    folder: &'a Path,
    names: Vec<&'a str>,
    /// From where to where, in order.
    moved: Vec<(PathBuf, PathBuf)>,
    /// Drafts, and old files that have no further use.
    to_delete: Vec<PathBuf>,
}

impl<'a> Swap<'a> {
    /// Writes the new files under other names, so that a full disk changes nothing.
    pub fn prepare(folder: &'a Path, files: &'a BTreeMap<String, Vec<u8>>) -> Result<Self> {
        let names = files.keys().map(String::as_str).collect();
        let mut swap = Self { folder, names, moved: Vec::new(), to_delete: Vec::new() };
        for (name, content) in files {
            let draft = swap.hidden(name, "part");
            swap.to_delete.push(draft.clone());
            fs::write(draft, content).map_err(|cause| refusal(&folder.join(name), &cause))?;
        }
        Ok(swap)
    }

    fn hidden(&self, name: &str, ending: &str) -> PathBuf {
        self.folder.join(format!(".{name}.{ending}"))
    }

    /// Moves a file onto the shelf, beside any of its name. With no shelf, it is deleted in the end.
    pub fn clear_away(&mut self, name: &str, archive: Option<&PathBuf>) -> Result<()> {
        let path = self.folder.join(name);
        if path.symlink_metadata().is_err() {
            return Ok(());
        }
        let Some(archive) = archive else {
            self.to_delete.push(self.hidden(name, "old"));
            return self.rename(path, self.hidden(name, "old"));
        };
        fs::create_dir_all(archive).map_err(|cause| refusal(archive, &cause))?;
        let mut places = (1..).map(|copy| {
            archive.join(if copy == 1 { name.to_owned() } else { format!("{copy}-{name}") })
        });
        let free = places.find(|place| place.symlink_metadata().is_err()).unwrap_or_default();
        self.rename(path, free)
    }

    pub fn put_in_place(&mut self) -> Result<()> {
        self.names
            .clone()
            .into_iter()
            .try_for_each(|name| self.rename(self.hidden(name, "part"), self.folder.join(name)))
    }

    pub fn keep(mut self) {
        self.moved.clear();
    }

    fn rename(&mut self, from: PathBuf, to: PathBuf) -> Result<()> {
        let is_a_draft = from.extension().is_some_and(|ending| ending == "part");
        fs::rename(&from, &to)
            .map_err(|cause| refusal(if is_a_draft { &to } else { &from }, &cause))?;
        self.moved.push((from, to));
        Ok(())
    }
}

impl Drop for Swap<'_> {
    fn drop(&mut self) {
        for (from, to) in self.moved.iter().rev() {
            if fs::rename(to, from).is_err() {
                self.to_delete.retain(|path| path != to);
            }
            // This succeeds only for a shelf that is empty again.
            to.parent().filter(|&archive| archive != self.folder).map(fs::remove_dir);
        }
        self.to_delete.iter().for_each(|path| drop(fs::remove_file(path)));
    }
}

fn refusal(path: &Path, cause: &io::Error) -> Error {
    Error::saving(
        path,
        text!(
            "{cause}; no report was changed. If a program has this open, close it and run `tagproof report`",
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
                        .map(|(own, content)| (format!("{name}/{own}"), content)),
                ),
            }
        }
        found.sort();
        found
    }

    /// A draft that has gone stands for a file that cannot be renamed.
    #[rstest]
    fn a_swap_that_fails_at_any_file_leaves_the_folder_as_it_was(
        #[values("a", "b", "c")] held: &str,
    ) {
        let folder = tempfile::tempdir().unwrap();
        let (path, archive) = (folder.path(), folder.path().join("shelf"));
        ["a", "b"].iter().for_each(|name| fs::write(path.join(name), "old").unwrap());
        let (before, files) =
            (listing(path), ["a", "b", "c"].map(|name| (name.to_owned(), b"new".to_vec())).into());

        let mut swap = Swap::prepare(path, &files).unwrap();
        swap.clear_away("a", Some(&archive)).unwrap();
        swap.clear_away("b", None).unwrap();
        fs::remove_file(swap.hidden(held, "part")).unwrap();
        let error = swap.put_in_place().unwrap_err().to_string();
        drop(swap);
        assert!(error.starts_with(&path.join(held).display().to_string()), "{error}");
        assert_eq!((listing(path), archive.exists()), (before, false));
    }

    #[test]
    fn nothing_on_the_shelf_is_written_over() {
        let folder = tempfile::tempdir().unwrap();
        let (path, archive) = (folder.path(), folder.path().join("shelf"));
        for content in ["first", "second", "third"] {
            let files = [("a".to_owned(), content.into())].into();
            let mut swap = Swap::prepare(path, &files).unwrap();
            swap.clear_away("a", Some(&archive)).unwrap();
            swap.put_in_place().unwrap();
            swap.keep();
        }
        let expected = [("a", "third"), ("shelf/2-a", "second"), ("shelf/a", "first")];
        assert_eq!(
            listing(path),
            expected.map(|(name, content)| (name.to_owned(), content.to_owned()))
        );
    }
}
