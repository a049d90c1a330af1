//! This module issues a run's reports again, writes its original record, and checks a folder of reports
//! against the stored run.

use std::path::{Path, PathBuf};

use super::runs::{self, RunPurpose};
use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, text};
use crate::bench::check::range::FIELD_STRENGTH;
use crate::config::rig::{ReportDetails, Rig};
use crate::journal::{Event, JobDetails, Journal, Justification};
use crate::report::original::{self, OriginalRecord};
use crate::report::{self, Typesetter};

/// The changes for the next issue of a report. With no changes, that issue is a reprint or a translation.
pub struct ReportAmendment {
    pub job_details: JobDetails,
    /// The rig files that have the lab's details, in the order of the run's readers.
    pub rigs: Vec<String>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

impl ReportAmendment {
    /// Logs the changes. Only values that differ from the record are logged, so repeating a request does not
    /// create another issue.
    pub fn record(self, journal: &Journal) -> Result<()> {
        let mut events = Vec::new();
        {
            let record = journal.record();
            if self.job_details.clone().with_defaults_from(record.job_details.clone())
                != record.job_details
            {
                events.push(Event::Amended(self.job_details));
            }
            let rigs = with_lab_details(&record.rigs, &self.rigs)?;
            let by = self.by.or_else(|| rigs[0].lab.operator.clone());
            if rigs != record.rigs {
                events.push(Event::lab_amended(rigs));
            }
            let last_reason = record.reasons_to_reissue.last().filter(|_| events.is_empty());
            let reason = self.reason.filter(|reason| {
                !reason.trim().is_empty()
                    && last_reason.is_none_or(|last_reason| last_reason.reason != *reason)
            });
            if let Some(reason) = reason {
                events.push(Event::ReissueExplained(Justification { reason, by }));
            }
        }
        journal.log_together(events)
    }
}

/// Returns the rigs with the lab's details taken from the named rig files. The reader, and everything else
/// that affected the results, stays unchanged.
fn with_lab_details(rigs: &[Rig], names: &[String]) -> Result<Vec<Rig>> {
    if names.len() > rigs.len() {
        return Err(Error::input(text!(
            "--rig: there are more rig files than the run has readers ({count})",
            count = rigs.len()
        )));
    }
    let mut rigs = rigs.to_vec();
    for (rig, name) in rigs.iter_mut().zip(names) {
        let given = ReportDetails::load(name)?;
        let lab = given.lab.with_defaults_from(rig.lab.clone());
        if !lab.has_same_decision_rule(&rig.lab) {
            return Err(Error::input(text!(
                "{name}: the results were judged with a different decision rule or guard band; a report cannot change these",
                name
            )));
        }
        let strength_changed = lab.field_strength != rig.lab.field_strength;
        if strength_changed
            && lab.field_strength.is_some_and(|strength| !FIELD_STRENGTH.contains(&strength.0))
        {
            return Err(Error::input(text!(
                "{name}: range is not judged at this field strength; measure it again, at 1.5 to 7.5 A/m",
                name
            )));
        }
        rig.lab = lab;
        // A UHF check has already recorded its own mounting, and whether that was a deviation.
        if !rig.reader.driver.is_uhf() {
            rig.tag.mounting = given.tag.mounting.or(rig.tag.mounting);
        }
    }
    Ok(rigs)
}

/// Opens the run and logs the amendment, so that it is ready for [`report::issue`].
pub fn reopen(out: &Path, named: Option<&str>, amendment: ReportAmendment) -> Result<Journal> {
    let (store, run) = runs::find(out, named, RunPurpose::Viewing)?;
    let journal = Journal::reopen(store, &run)?;
    amendment.record(&journal)?;
    Ok(journal)
}

/// Writes a run's original record in `lang`, or by default in the run's language. The run is only read, so
/// another process may be working on it.
pub fn write_original_record(
    out: &Path,
    named: Option<&str>,
    lang: Option<Lang>,
    typesetter: Option<&Typesetter>,
) -> Result<OriginalRecord> {
    let (store, run) = runs::find(out, named, RunPurpose::Viewing)?;
    original::write(&store, &run, lang, typesetter)
}

/// The result of comparing a folder of reports with the stored run.
pub struct FolderVerification {
    pub run: String,
    pub folder: PathBuf,
    pub digest: String,
    /// How the folder differs from the run. It is empty if they match.
    pub differences: Vec<Text>,
}

/// Compares a folder of reports with the stored run. `named` may be a copy of the run's folder, under any
/// name.
pub fn verify(out: &Path, named: Option<&str>) -> Result<FolderVerification> {
    let (store, run) = runs::find(out, named, RunPurpose::Viewing)?;
    let given = named.map(Path::new).filter(|path| path.is_dir());
    let (run_folder, stored) = (store.folder_of(&run), store.load(&run)?);
    let folder = given.map_or_else(|| run_folder.clone(), Path::to_owned);
    let is_a_copy = folder.canonicalize().ok() != run_folder.canonicalize().ok();
    Ok(FolderVerification {
        differences: report::verify(&stored, &folder, is_a_copy),
        digest: stored.digest(),
        run,
        folder,
    })
}
