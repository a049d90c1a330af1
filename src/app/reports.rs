//! Issuing a run's reports again, and checking a folder of them against its run.

use std::path::{Path, PathBuf};

use super::runs::{self, Purpose};
use crate::base::error::Result;
use crate::base::text::Text;
use crate::journal::{Event, Journal, Particulars};
use crate::report;

/// The run, with these particulars on its record, ready for [`report::issue`].
pub fn reopen(out: &Path, named: Option<&str>, particulars: Particulars) -> Result<Journal> {
    let (store, run) = runs::find(out, named, Purpose::Looking)?;
    let journal = Journal::reopen(store, &run)?;
    if particulars != Particulars::default() {
        journal.log(Event::Amended(particulars))?;
    }
    Ok(journal)
}

pub struct Verification {
    pub run: String,
    pub folder: PathBuf,
    pub digest: String,
    /// Empty if the folder matches.
    pub differences: Vec<Text>,
}

/// `named` may be a copy of the run's folder, under any name.
pub fn verify(out: &Path, named: Option<&str>) -> Result<Verification> {
    let (store, run) = runs::find(out, named, Purpose::Looking)?;
    let given = named.map(Path::new).filter(|path| path.is_dir());
    let (folder, stored) =
        (given.map_or_else(|| store.folder_of(&run), Path::to_owned), store.load(&run)?);
    Ok(Verification {
        differences: report::verify(&stored, &folder),
        digest: stored.digest(),
        run,
        folder,
    })
}
