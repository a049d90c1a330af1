//! This module lists the files of a folder for a backup. It follows no symbolic link.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Serialize;

use super::manifest;
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::journal::store_backup::is_store_file;

/// The files that Windows adds to a folder when someone looks at it.
const SYSTEM_FILES: [&str; 2] = ["Thumbs.db", "desktop.ini"];

/// Why a file is not in the backup.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Omission {
    PrivateKey,
    /// A symbolic link, or something else that is neither a file nor a folder.
    Link,
    /// The lab's file or a rig file names it, but it does not exist.
    Missing,
}

/// A file that is not in the backup. The names of the fields are JSON keys.
#[derive(Debug, Clone, Serialize)]
pub struct LeftOut {
    pub file: String,
    pub why: Omission,
}

impl LeftOut {
    pub fn describe(&self) -> Text {
        let file = &self.file;
        match self.why {
            Omission::PrivateKey => text!(
                "{file} was left out, because it holds a private key. Its owner must keep a copy in a safe place.",
                file
            ),
            Omission::Link => {
                text!("{file} was left out, because it is a link and not an ordinary file.", file)
            }
            Omission::Missing => {
                text!("{file} is named in the lab's settings, but was not found.", file)
            }
        }
    }
}

/// A file's length and the time of its last change.
pub(super) type Stamp = (u64, Option<SystemTime>);

/// The contents of a folder, by their paths inside it.
#[derive(Debug, Default)]
pub(super) struct Listing {
    pub files: BTreeMap<PathBuf, Stamp>,
    pub links: Vec<PathBuf>,
    /// The files and folders whose names begin with a dot, such as locks and unfinished reports.
    pub hidden: Vec<PathBuf>,
}

impl Listing {
    /// Lists everything under `root`, except the store and a backup's own manifest.
    pub fn read(root: &Path) -> Result<Self> {
        let (mut listing, mut folders) = (Self::default(), vec![PathBuf::new()]);
        while let Some(folder) = folders.pop() {
            // A run may remove a file or a folder at any moment.
            match listing.add_entries(root, &folder, &mut folders) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => {
                    return Err(Error::saving(&root.join(folder), cause));
                }
                _ => {}
            }
        }
        Ok(listing)
    }

    fn add_entries(
        &mut self,
        root: &Path,
        folder: &Path,
        folders: &mut Vec<PathBuf>,
    ) -> std::io::Result<()> {
        for entry in std::fs::read_dir(root.join(folder))? {
            let file_name = entry?.file_name();
            let (name, path) = (file_name.to_string_lossy(), folder.join(&file_name));
            let is_own = folder.as_os_str().is_empty()
                && (is_store_file(&name) || name == manifest::FILE_NAME);
            if is_own || SYSTEM_FILES.contains(&&*name) {
                continue;
            }
            match root.join(&path).symlink_metadata() {
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                Err(cause) => return Err(cause),
                Ok(_) if name.starts_with('.') => self.hidden.push(path),
                Ok(found) if found.is_dir() => folders.push(path),
                Ok(found) if found.is_file() => {
                    self.files.insert(path, (found.len(), found.modified().ok()));
                }
                Ok(_) => self.links.push(path),
            }
        }
        Ok(())
    }
}

/// Spells a path inside a backup with `/` between its parts, on every system.
pub(super) fn portable_name(path: &Path) -> String {
    path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
}
