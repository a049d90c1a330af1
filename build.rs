//! Fingerprints the source. What one build has worked out and kept, only the same build relies on.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for folder in ["src", "locales", "suites"] {
        println!("cargo::rerun-if-changed={folder}");
        take_in(Path::new(folder), &mut hasher)?;
    }
    println!("cargo::rustc-env=TAGPROOF_SOURCE={:016x}", hasher.finish());
    Ok(())
}

fn take_in(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|content| content.hash(hasher));
    }
    let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    paths.iter().try_for_each(|path| take_in(path, hasher))
}
