//! This module issues a run's reports again, writes its original record, and checks a folder of reports
//! against the stored run.

use std::path::{Path, PathBuf};

use super::runs::{self, RunPurpose};
use super::{consequences, report_numbers};
use crate::base::error::{Error, Result};
use crate::base::text::{Lang, Text, text};
use crate::bench::check::range::FIELD_STRENGTH;
use crate::config::rig::{ReportDetails, Rig, is_same_name};
use crate::journal::{
    Authorisation, Event, Issue, JobDetails, Journal, Justification, Record, StoredRun,
};
use crate::report::original::{self, OriginalRecord};
use crate::report::signed::{self, Verification};
use crate::report::{self, RunView, Typesetter};

/// The changes for the next issue of a report. With no changes, that issue is a reprint or a translation.
pub struct ReportAmendment {
    pub job_details: JobDetails,
    /// The rig files that have the lab's details, in the order of the run's readers.
    pub rigs: Vec<String>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

/// An amendment that has been checked against the record, and is not stored yet.
pub struct CheckedAmendment {
    events: Vec<Event>,
    /// The person who authorises the amended report, and will sign it by hand.
    pub authorised_by: Option<String>,
    /// What the amendment does to a report that has been authorised, unless it is authorised too.
    pub consequences: Option<Text>,
    pub warnings: Vec<Text>,
}

impl ReportAmendment {
    /// Finds what differs from the record, so that repeating a request does not make another issue.
    pub fn check(mut self, journal: &Journal) -> Result<CheckedAmendment> {
        let stored = journal.stored().clone();
        let (record, mut events, mut warnings) = (&stored.record, Vec::new(), Vec::new());
        // The name is a detail of the job only while there is no final report to authorise.
        let is_finished = !RunView::from_stored(&stored).is_interim();
        let authorised_by = self.job_details.authorised_by.take_if(|_| is_finished);
        let mut authorised_by = authorised_by.filter(|name| !name.trim().is_empty());
        if self.job_details.clone().with_defaults_from(record.job_details.clone())
            != record.job_details
        {
            events.push(Event::Amended(self.job_details));
        }
        let rigs = with_lab_details(&record.rigs, &self.rigs)?;
        let by = self.by.or(authorised_by.clone()).or_else(|| rigs[0].lab.operator.clone());
        if rigs != record.rigs {
            events.push(Event::lab_amended(rigs));
        }
        let given = authorised_by.as_deref().map(Authorisation::by_hand);
        let is_changed = !events.is_empty()
            || has_changed_since_authorised(&stored)
            || given.is_some_and(|given| needs_a_reason(&stored, &given));
        let reason = self.reason.filter(|reason| !reason.trim().is_empty() && is_changed);
        let has_reason = reason.is_some() || has_reason_to_reissue(record);
        let last_reason = record.reasons_to_reissue.last().filter(|_| events.is_empty());
        if let Some(reason) =
            reason.filter(|reason| last_reason.is_none_or(|last| last.reason != *reason))
        {
            events.push(Event::ReissueExplained(Justification { reason, by }));
        }
        // Each correction has its own reason, which is enough for a report that is signed by hand.
        let lacks_reason = record.issue_in_force().is_some_and(|in_force| {
            is_changed && !has_reason && record.progress_marker().0 < in_force.issue.order
        });
        if authorised_by.take_if(|_| lacks_reason).is_some() {
            warnings.push(text!(
                "The report was not authorised, because an amended report needs a reason. Run the command again with --reason."
            ));
        }
        let consequences =
            consequences::warn_about(record, &events).filter(|_| authorised_by.is_none());
        Ok(CheckedAmendment { events, authorised_by, consequences, warnings })
    }
}

impl CheckedAmendment {
    pub fn store(&mut self, journal: &Journal) -> Result<()> {
        let gives_a_number = self.events.iter().any(
            |event| matches!(event, Event::Amended(details) if details.report_number.is_some()),
        );
        journal.log_together(std::mem::take(&mut self.events))?;
        if gives_a_number || self.authorised_by.is_some() {
            let record = journal.record().clone();
            self.warnings.extend(report_numbers::describe_clash(&journal.store(), &record)?);
        }
        Ok(())
    }
}

/// Whether the run has an authorised report that no longer shows its record.
pub(super) fn has_changed_since_authorised(stored: &StoredRun) -> bool {
    stored.record.issue_in_force().is_some_and(|in_force| in_force.issue.digest != stored.digest())
}

/// Whether this authorisation would replace an issue for any cause but new software. A person needs no reason
/// to sign with a key what they signed by hand, or to correct a name on paper.
pub(super) fn needs_a_reason(stored: &StoredRun, given: &Authorisation) -> bool {
    let before =
        stored.record.issue_in_force().and_then(|in_force| in_force.authorisation.as_ref());
    let is_another = |before: &Authorisation| {
        let is_another_person = !is_same_name(&given.by, &before.by);
        match (&before.key, &given.key) {
            (None, None) => false,
            (Some(before), Some(given)) => is_another_person || before != given,
            _ => is_another_person,
        }
    };
    has_changed_since_authorised(stored) || before.is_some_and(is_another)
}

/// Whether someone has given a reason for a new issue since the last one was authorised.
pub(super) fn has_reason_to_reissue(record: &Record) -> bool {
    let since = record.issue_in_force().map_or(0, |in_force| in_force.issue.order);
    record.reasons_to_reissue.last().is_some_and(|given| given.order > since)
}

/// Returns the rigs with the lab's details taken from the named files. The lab file applies to every rig, and
/// a rig file wins over it. The reader, and everything else that affected the results, stays unchanged.
fn with_lab_details(rigs: &[Rig], names: &[String]) -> Result<Vec<Rig>> {
    let files = names.iter().map(|name| Ok((name, ReportDetails::load(name)?)));
    let (lab_files, rig_files): (Vec<_>, Vec<_>) =
        files.collect::<Result<Vec<_>>>()?.into_iter().partition(|(_, given)| given.is_lab_file);
    if rig_files.len() > rigs.len() {
        return Err(Error::input(text!(
            "--rig: there are more rig files than the run has readers ({count})",
            count = rigs.len()
        )));
    }
    let mut rigs = rigs.to_vec();
    for (index, rig) in rigs.iter_mut().enumerate() {
        let files = || lab_files.iter().chain(rig_files.get(index));
        let Some((name, given)) = files().last() else { continue };
        let mut lab = files()
            .fold(rig.lab.clone(), |lab, (_, given)| given.lab.clone().with_defaults_from(lab));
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
        // The rule is the same, so stating it or leaving it out amends nothing.
        lab.decision_rule = rig.lab.decision_rule;
        rig.lab = lab;
        // A UHF check has already recorded its own mounting, and whether that was a deviation.
        if rig.reader.driver.is_uhf() {
            let reader = &mut rig.reader;
            reader.antenna_gain_dbi = given.antenna.gain_dbi.or(reader.antenna_gain_dbi);
            reader.cable_loss_db = given.antenna.cable_loss_db.or(reader.cable_loss_db);
        } else {
            rig.tag.mounting = given.tag.mounting.or(rig.tag.mounting);
        }
    }
    Ok(rigs)
}

/// Reads the `result.json` of a folder of reports.
pub fn read_result(folder: &Path) -> Result<serde_json::Value> {
    let path = folder.join(Issue::RESULT_FILE);
    let content = std::fs::read(&path).map_err(|cause| Error::in_file(&path, cause))?;
    let result = serde_json::from_slice(&content).map(serde_json::Value::Object);
    result.map_err(|cause| Error::in_file(&path, Text::from_library(cause)))
}

pub fn open(out: &Path, named: Option<&str>) -> Result<Journal> {
    let (store, run) = runs::find(out, named, RunPurpose::Viewing)?;
    Journal::reopen(store, &run)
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
    /// It is false for a signed folder whose run the store lacks. Only the folder itself was checked then.
    pub is_compared_with_store: bool,
}

/// Compares a folder of reports with the stored run. `named` may be a copy of the run's folder, under any
/// name.
pub fn verify(out: &Path, named: Option<&str>) -> Result<FolderVerification> {
    let given = named.map(Path::new).filter(|path| path.is_dir());
    let found = runs::find(out, named, RunPurpose::Viewing);
    if let Some(folder) = given.filter(|folder| signed::is_a_signed_folder(folder)) {
        return verify_signed_copy(folder, found.and_then(|(store, run)| store.load(&run)).ok());
    }
    let (store, run) = found?;
    let run_folder = store.folder_of(&run);
    let folder = given.map_or_else(|| run_folder.clone(), Path::to_owned);
    let loaded = store.load(&run);
    let alteration = match &loaded {
        Ok(stored) => stored.alteration.clone(),
        Err(_) => store.alteration(&run)?,
    };
    if let Some(alteration) = alteration {
        let digest = loaded.map(|stored| stored.digest()).unwrap_or_default();
        let differences = vec![alteration.describe(&run)];
        return Ok(FolderVerification {
            run,
            folder,
            digest,
            differences,
            is_compared_with_store: true,
        });
    }
    let stored = loaded?;
    // Holding the run's lock shows that the interrupted issue is not one that is being written now.
    if report::needs_putting_in_order(&run_folder)
        && let Ok(journal) = Journal::reopen(store, &run)
    {
        report::put_in_order(&run_folder, &journal.record())?;
    }
    let is_a_copy = folder.canonicalize().ok() != run_folder.canonicalize().ok();
    let mut differences = report::compare_with_run(&stored, &folder, is_a_copy);
    if !is_a_copy {
        differences.extend(signed::compare_with_run(&stored.record, &folder));
    }
    Ok(FolderVerification {
        differences,
        digest: stored.digest(),
        run,
        folder,
        is_compared_with_store: true,
    })
}

/// Checks a signed folder, which needs no store. A store that has the run also shows whether the lab signed
/// that folder, and whether it has been replaced.
fn verify_signed_copy(folder: &Path, stored: Option<StoredRun>) -> Result<FolderVerification> {
    let Verification { claims, problems, list_hash, .. } = signed::verify(folder, None)?;
    let mut differences: Vec<Text> = problems.into_iter().map(|problem| problem.message).collect();
    if let Some(StoredRun { record, alteration, .. }) = &stored {
        differences.extend(alteration.iter().map(|found| found.describe(&record.setup.run)));
        match record
            .issues
            .iter()
            .find(|issue| issue.signed_list().is_some_and(|list| Some(list) == list_hash.as_ref()))
        {
            Some(issue) => differences.extend(report::describe_replacement(record, issue)),
            None => differences.push(text!("the run's record has no such signed issue")),
        }
    }
    let (run, digest) = claims.map(|claims| (claims.run, claims.digest)).unwrap_or_default();
    Ok(FolderVerification {
        differences,
        digest,
        run,
        folder: folder.to_owned(),
        is_compared_with_store: stored.is_some(),
    })
}
