//! This module keeps the work folder in which a new backup is built, and puts that backup in the old one's place.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::system;
use crate::base::text::text;

/// The work folder's name is the backup's name with this ending.
const ENDING: &str = ".tagproof-work";
/// The first file in the work folder, and the last to go. It shows that the folder is tagproof's own.
const LOCK: &str = "tagproof-backup.lock";
/// The backup that is being built, or the old one while it is being deleted.
const UNFINISHED: &str = "unfinished";
/// The old backup, whole, between the two renames of a system that cannot exchange folders.
const PREVIOUS: &str = "previous";

/// The work folder beside a backup. Dropping this removes it.
pub(super) struct Staging {
    target: PathBuf,
    work: PathBuf,
    lock: Option<File>,
}

impl Staging {
    /// Takes the work folder for the backup at `target`, and clears up after a backup that was killed.
    pub fn begin(target: &Path) -> Result<Self> {
        let mut name = target.file_name().map(ToOwned::to_owned).ok_or_else(|| {
            Error::in_file(target, text!("this is a whole drive; give --to a folder on it"))
        })?;
        name.push(ENDING);
        let work = target.with_file_name(name);
        let failed = |cause| Error::saving(&work, cause);
        match fs::create_dir(&work) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                let is_empty =
                    fs::read_dir(&work).is_ok_and(|mut entries| entries.next().is_none());
                if work.is_symlink() || !(is_empty || work.join(LOCK).is_file()) {
                    return Err(Error::in_file(
                        &work,
                        text!(
                            "the backup needs this name for its work; rename this, or give --to another folder"
                        ),
                    ));
                }
            }
            created => created.map_err(failed)?,
        }
        let lock = File::options().create(true).write(true).truncate(false).open(work.join(LOCK));
        let lock = lock.map_err(failed)?;
        // Some network drives have no locks, and a backup to them must still work.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::in_file(target, text!("another backup to this folder is running")));
        }
        let staging = Self { target: target.to_owned(), work: work.clone(), lock: Some(lock) };
        staging.clear().and_then(|()| fs::create_dir(staging.new_backup())).map_err(failed)?;
        Ok(staging)
    }

    pub fn new_backup(&self) -> PathBuf {
        self.work.join(UNFINISHED)
    }

    /// Makes the new backup the one at the target.
    pub fn put_in_place(self) -> Result<()> {
        let placed = if !self.target.exists() {
            fs::rename(self.new_backup(), &self.target)
        } else {
            system::exchange_folders(&self.new_backup(), &self.target)
                .or_else(|_| self.rename_twice())
        };
        placed.map_err(|cause| {
            let cause = text!("{cause}; the old backup was kept. Close any program that has one of its files open. If this is a whole drive, give --to a folder on it", cause);
            Error::saving(&self.target, cause)
        })
    }

    fn rename_twice(&self) -> io::Result<()> {
        fs::rename(&self.target, self.work.join(PREVIOUS))?;
        fs::rename(self.new_backup(), &self.target)
    }

    /// Empties the work folder. An old backup that nothing has replaced goes back to its place.
    fn clear(&self) -> io::Result<()> {
        let (previous, unfinished) = (self.work.join(PREVIOUS), self.new_backup());
        if previous.exists() && (!self.target.exists() || fs::remove_dir(&self.target).is_ok()) {
            fs::rename(&previous, &self.target)?;
        }
        if unfinished.exists() {
            fs::remove_dir_all(&unfinished)?;
        }
        if previous.exists() {
            // It is renamed first, so that a half-deleted backup is never taken for a whole one.
            fs::rename(&previous, &unfinished)?;
            fs::remove_dir_all(&unfinished)?;
        }
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // A failure is ignored: the next backup clears the folder.
        if self.clear().and_then(|()| fs::remove_file(self.work.join(LOCK))).is_ok() {
            drop(self.lock.take());
            let _ = fs::remove_dir(&self.work);
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// This is the way that Windows takes. The process is killed after so many of its renames.
    #[rstest]
    #[case(0, "old")]
    #[case(1, "old")]
    #[case(2, "new")]
    fn a_kill_between_two_renames_loses_no_backup(#[case] renames: u32, #[case] kept: &str) {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("backup");
        fs::create_dir(&target).unwrap();
        fs::write(target.join("file"), "old").unwrap();
        let mut killed = Staging::begin(&target).unwrap();
        fs::write(killed.new_backup().join("file"), "new").unwrap();
        match renames {
            1 => fs::rename(&target, killed.work.join(PREVIOUS)).unwrap(),
            2 => killed.rename_twice().unwrap(),
            _ => assert!(Staging::begin(&target).is_err(), "two backups ran at once"),
        }
        drop(killed.lock.take());
        std::mem::forget(killed);

        drop(Staging::begin(&target).unwrap());
        assert_eq!(fs::read_to_string(target.join("file")).unwrap(), kept);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
