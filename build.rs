//! This build script fingerprints the source, and passes the result to the crate as `TAGPROOF_SOURCE`.
//!
//! The fingerprint is a SHA-256 of every file that shapes the program or its reports. It is the same on every
//! system, and for the archive that `cargo package` makes. Reports print it, and cached results are marked with it.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use sha2::{Digest, Sha256};

/// The files and folders to fingerprint, besides the manifest.
const SOURCES: [&str; 10] = [
    "Cargo.lock",
    "build.rs",
    "docs/rulings.md",
    "docs/rulings.zh.md",
    "fixtures/keys/simulator.pem",
    "locales",
    "reports/templates",
    "rigs",
    "src",
    "suites",
];
/// The kinds of source file. Other files, such as `Thumbs.db` and an editor's backups, are left out.
const EXTENSIONS: [&str; 11] =
    ["css", "html", "js", "lock", "md", "pem", "rs", "rules", "svg", "toml", "typ"];

fn main() -> io::Result<()> {
    // `cargo package` rewrites the manifest, and keeps the original under another name.
    let manifest =
        if Path::new("Cargo.toml.orig").exists() { "Cargo.toml.orig" } else { "Cargo.toml" };
    println!("cargo::rerun-if-changed={manifest}");
    let mut files = BTreeMap::from([("Cargo.toml".to_owned(), fs::read(manifest)?)]);
    for source in SOURCES {
        println!("cargo::rerun-if-changed={source}");
        read_sources(source, &mut files)?;
    }
    // These lines are what `sha256sum` prints, so the fingerprint can be checked without tagproof.
    let line = |(name, content): (String, Vec<u8>)| {
        format!("{}  {name}\n", sha256(content.into_iter().filter(|&byte| byte != b'\r').collect()))
    };
    let listing: String = files.into_iter().map(line).collect();
    println!("cargo::rustc-env=TAGPROOF_SOURCE={}", sha256(listing.into()).to_uppercase());
    Ok(())
}

/// Reads a file, or every source file under a folder. Names have `/` between their parts on every system.
fn read_sources(name: &str, files: &mut BTreeMap<String, Vec<u8>>) -> io::Result<()> {
    let path = Path::new(name);
    if path.is_dir() {
        for entry in fs::read_dir(path)? {
            let child = entry?.file_name().to_string_lossy().into_owned();
            if !child.starts_with('.') {
                read_sources(&format!("{name}/{child}"), files)?;
            }
        }
    } else if path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known)) {
        files.insert(name.to_owned(), fs::read(path)?);
    }
    Ok(())
}

fn sha256(content: Vec<u8>) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}
