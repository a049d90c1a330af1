//! Issuing a run's reports again, and checking a folder of them against its run.

use std::path::{Path, PathBuf};

use super::runs::{self, Purpose};
use crate::base::error::{Error, Result};
use crate::base::text::{Text, text};
use crate::bench::check::range::FIELD_STRENGTH;
use crate::config::rig::{Details, Rig};
use crate::journal::{Event, Journal, Particulars, Reasoned};
use crate::report;

/// What is to be different in the next issue. With nothing, that is a reprint or a translation.
pub struct Amendment {
    pub particulars: Particulars,
    /// Rig files with the lab's details, in the order of the run's readers.
    pub rigs: Vec<String>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

impl Amendment {
    /// Only what differs goes on record, so that asking twice makes no further issue.
    pub fn record(self, journal: &Journal) -> Result<()> {
        let mut events = Vec::new();
        {
            let record = journal.record();
            if self.particulars.clone().over(record.particulars.clone()) != record.particulars {
                events.push(Event::Amended(self.particulars));
            }
            let rigs = with_the_labs_details(&record.rigs, &self.rigs)?;
            let by = self.by.or_else(|| rigs[0].lab.operator.clone());
            if rigs != record.rigs {
                events.push(Event::lab_amended(rigs));
            }
            let last = record.reasons_to_reissue.last().filter(|_| events.is_empty());
            let reason = self.reason.filter(|reason| {
                !reason.trim().is_empty() && last.is_none_or(|last| last.reason != *reason)
            });
            events.extend(reason.map(|reason| Event::ReissueExplained(Reasoned { reason, by })));
        }
        journal.log_together(events)
    }
}

/// The reader, and all else that the results were obtained with, stays as it was.
fn with_the_labs_details(rigs: &[Rig], names: &[String]) -> Result<Vec<Rig>> {
    if names.len() > rigs.len() {
        return Err(Error::input(text!(
            "--rig: the run has {count} readers, and takes no more rig files",
            count = rigs.len()
        )));
    }
    let mut rigs = rigs.to_vec();
    for (rig, name) in rigs.iter_mut().zip(names) {
        let given = Details::load(name)?;
        let lab = given.lab.over(rig.lab.clone());
        if !lab.decides_like(&rig.lab) {
            return Err(Error::input(text!(
                "{name}: the results were judged by another decision rule or guard band, which a report cannot change",
                name
            )));
        }
        let is_new = lab.field_strength != rig.lab.field_strength;
        if is_new
            && lab.field_strength.is_some_and(|strength| !FIELD_STRENGTH.contains(&strength.0))
        {
            return Err(Error::input(text!(
                "{name}: range is not judged at this field strength; measure it again, at 1.5 to 7.5 A/m",
                name
            )));
        }
        rig.lab = lab;
        // A UHF check has put its own mounting on record, as a deviation or not.
        if !rig.reader.driver.is_uhf() {
            rig.tag.mounting = given.tag.mounting.or(rig.tag.mounting);
        }
    }
    Ok(rigs)
}

/// The run, with the amendment on its record, ready for [`report::issue`].
pub fn reopen(out: &Path, named: Option<&str>, amendment: Amendment) -> Result<Journal> {
    let (store, run) = runs::find(out, named, Purpose::Looking)?;
    let journal = Journal::reopen(store, &run)?;
    amendment.record(&journal)?;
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
    let (own, stored) = (store.folder_of(&run), store.load(&run)?);
    let folder = given.map_or_else(|| own.clone(), Path::to_owned);
    let is_a_copy = folder.canonicalize().ok() != own.canonicalize().ok();
    Ok(Verification {
        differences: report::verify(&stored, &folder, is_a_copy),
        digest: stored.digest(),
        run,
        folder,
    })
}
