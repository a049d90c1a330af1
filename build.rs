//! This build script hashes the source and passes the hash to the crate as `TAGPROOF_SOURCE`.
//!
//! Cached results, such as run summaries, are marked with the hash. Only a build with the same hash uses
//! them.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for folder in ["src", "locales", "suites"] {
        println!("cargo::rerun-if-changed={folder}");
        hash_path(Path::new(folder), &mut hasher)?;
    }
    println!("cargo::rustc-env=TAGPROOF_SOURCE={:016x}", hasher.finish());
    Ok(())
}

/// Adds the content of a file, or of every file under a folder in sorted order, to the hash.
fn hash_path(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|content| content.hash(hasher));
    }
    let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    paths.iter().try_for_each(|path| hash_path(path, hasher))
}
