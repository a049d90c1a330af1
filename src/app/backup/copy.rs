//! This module copies the store and the files of an out folder, so that they belong to one moment.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::listing::{LeftOut, Listing, Omission, Stamp, portable_name};
use super::named_files;
use super::private_keys::is_private_key;
use crate::base::error::{Error, Result};
use crate::base::hex;
use crate::base::text::text;
use crate::journal::Store;

/// How often the copy is brought up to date, if reports are written meanwhile.
const MAX_PASSES: usize = 10;
/// A private key is looked for in this many bytes at the start of each file.
const SEARCHED_BYTES: u64 = 1 << 20;

/// The SHA-256 of each file, by its path inside the backup.
pub(super) type Hashes = BTreeMap<PathBuf, String>;

#[derive(Debug, Default)]
pub(super) struct Copied {
    pub hashes: Hashes,
    pub left_out: Vec<LeftOut>,
}

/// Copies `store` and the files of `source`, which is its folder, into the empty folder `to`.
pub(super) fn copy_all(store: &Store, source: &Path, to: &Path) -> Result<Copied> {
    let (mut copied, mut done) = (Copied::default(), BTreeMap::<PathBuf, Stamp>::new());
    let mut listing = Listing::read(source)?;
    for _ in 0..MAX_PASSES {
        store.copy_to(to)?;
        for (path, _) in done.extract_if(.., |path, stamp| listing.files.get(path) != Some(stamp)) {
            copied.forget(to, &path)?;
        }
        for (path, &stamp) in &listing.files {
            if done.insert(path.clone(), stamp).is_none() {
                copied.add(&source.join(path), to, path)?;
            }
        }
        // The store describes the files in the runs' folders. They agree with its copy if none has changed since
        // before that copy was made.
        listing = Listing::read(source)?;
        let is_in_a_folder = |(path, _): &(&PathBuf, &Stamp)| path.iter().count() > 1;
        if listing.files.iter().filter(is_in_a_folder).eq(done.iter().filter(is_in_a_folder)) {
            for link in &listing.links {
                copied.left_out.push(LeftOut { file: portable_name(link), why: Omission::Link });
            }
            named_files::bring_in(source, to, &mut copied)?;
            return Ok(copied);
        }
    }
    Err(Error::saving(source, text!("its files kept changing while they were copied; try again")))
}

impl Copied {
    /// Copies the file `from` to the path `name` inside the backup, unless it is a private key or has gone.
    pub fn add(&mut self, from: &Path, backup: &Path, name: &Path) -> Result<()> {
        let unreadable = |cause| Error::saving(from, cause);
        let mut file = match File::open(from) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
            opened => opened.map_err(unreadable)?,
        };
        let mut start = Vec::new();
        (&mut file).take(SEARCHED_BYTES).read_to_end(&mut start).map_err(unreadable)?;
        if is_private_key(from, &start) {
            self.left_out.push(LeftOut { file: portable_name(name), why: Omission::PrivateKey });
            return Ok(());
        }
        self.write(start.chain(file), backup, name)
    }

    /// Writes a file of the backup, and waits until it is on the disk.
    pub fn write(&mut self, content: impl Read, backup: &Path, name: &Path) -> Result<()> {
        let path = backup.join(name);
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(backup))?;
            let mut file = File::create(&path)?;
            let hash = hash_while_copying(content, &mut file)?;
            file.sync_all().map(|()| hash)
        };
        let hash = write().map_err(|cause| Error::saving(&path, cause))?;
        self.hashes.insert(name.to_owned(), hash);
        Ok(())
    }

    /// Takes a file out of the backup again, with the folders that this leaves empty.
    fn forget(&mut self, backup: &Path, name: &Path) -> Result<()> {
        self.left_out.retain(|left_out| left_out.file != portable_name(name));
        if self.hashes.remove(name).is_some() {
            let path = backup.join(name);
            fs::remove_file(&path).map_err(|cause| Error::saving(&path, cause))?;
            // Removing a folder fails unless it is empty, and the backup's own folder holds the store.
            let _ = path.ancestors().skip(1).try_for_each(fs::remove_dir);
        }
        Ok(())
    }
}

pub(super) fn hash_file(path: &Path) -> Result<String> {
    File::open(path)
        .and_then(|file| hash_while_copying(file, &mut io::sink()))
        .map_err(|cause| Error::saving(path, cause))
}

fn hash_while_copying(mut from: impl Read, to: &mut impl Write) -> io::Result<String> {
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 16]);
    loop {
        let count = from.read(&mut buffer)?;
        if count == 0 {
            return Ok(hex::compact(&hash.finalize()));
        }
        hash.update(&buffer[..count]);
        to.write_all(&buffer[..count])?;
    }
}
