//! This module builds a run's record from its events. Both a resumed run and a reprinted report start
//! from the record.

use std::collections::{BTreeMap, HashSet};

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::payload::StoredForm;
use super::{
    AuthorisedIssue, CheckResults, Checkpoint, EarlierResult, Effort, EnduranceLog, EquipmentLog,
    Event, Evidence, Issue, JobDetails, Justification, Logged, OpenRepair, Order, Repair, Setup,
    Version1,
};
use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::clock::clock_time;
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::config::rig::{Mounting, Rig};
use crate::config::suite::{Family, StageKind, Standard};
use crate::device::reader::ReaderInfo;

/// The state of a run after all its events so far.
#[derive(Debug, Clone)]
pub struct Record {
    pub setup: Setup,
    pub rigs: Vec<Rig>,
    pub lang: Lang,
    /// The lab's time zone. The rules take it from here, and never from the PC.
    pub zone: TimeZone,
    pub job_details: JobDetails,
    pub readers: BTreeMap<usize, ReaderInfo>,
    /// Whether a simulated rig or reader was ever used. It never changes back to false.
    pub simulated: bool,
    /// The results of the checks of the readers. In a plain run, it also has the results for the tag on
    /// each reader.
    pub checks: CheckResults,
    /// The evidence about a lot's tags.
    pub evidence: Evidence,
    /// The tags that have been used as reference tags.
    pub references: HashSet<TagId>,
    /// Every check of a rig, oldest first. `checks` has only the latest for each bench.
    pub rig_checks: Vec<CheckResult>,
    pub endurance: BTreeMap<Subject, EnduranceLog>,
    /// Each bench's response times in milliseconds, for each kind of request.
    pub responses: BTreeMap<usize, Vec<(String, Vec<f64>)>>,
    pub notes: Vec<(Timestamp, Text)>,
    /// The hand work so far. It is `None` if none was counted, as outside an inspection and in format
    /// version 1.
    pub effort: Option<Effort>,
    /// Every writing of the reports, including drafts.
    pub issues: Vec<Issue>,
    pub authorised_issues: Vec<AuthorisedIssue>,
    /// The people who made readings or entries, in the order in which each first did.
    pub testers: Vec<String>,
    pub earlier_result: EarlierResult,
    pub reasons_to_reissue: Vec<Logged<Justification>>,
    pub equipment: EquipmentLog,
    /// The changes that this run has made to tags and readers, and has not restored yet.
    pub repairs: Vec<OpenRepair>,
    /// The time of the last event that was test work, and not administration such as issuing a report.
    pub last_worked: Timestamp,
    /// The event that began the latest sitting. It is 0 in the first sitting.
    pub sitting: Order,
    /// The events that began each sitting after the first.
    pub later_sittings: Vec<Order>,
    /// The sum of all the steps by which the PC's clock was seen to go back during the run.
    pub clock_setback: SignedDuration,
    /// The conditions under which each tag's range was measured.
    range_conditions: BTreeMap<Subject, Vec<RangeConditions>>,
    /// The tags outside the samples that cannot be restored, because they were lost or broken.
    pub other_withdrawn: Vec<(Option<TagId>, Logged<Justification>)>,
    /// The decision to end the run before its work was done.
    pub closed: Option<Logged<Justification>>,
    last_logged_at: Timestamp,
    /// The stored verdicts, if this is an inspection that was stored in format version 1.
    pub version_1: Option<Version1>,
    /// The number of the last event.
    pub(super) latest: Order,
}

/// What the rig file said about the range test when a range was measured. A later rig file does not change
/// it (ruling D23).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RangeConditions {
    pub mounting: Option<Mounting>,
    /// The field strength in A/m.
    pub field_strength: Option<f64>,
    pub has_reference_range: bool,
}

impl RangeConditions {
    pub fn from_rig(rig: &Rig) -> Self {
        Self {
            mounting: rig.tag.mounting,
            field_strength: rig.lab.field_strength.map(|strength| strength.0),
            has_reference_range: rig.tag.reference_range_mm.is_some(),
        }
    }
}

impl Record {
    pub fn new(setup: Setup) -> Self {
        let mut checks = CheckResults::default();
        checks.extend(setup.planned.iter().cloned());
        Self {
            rigs: setup.rigs.clone(),
            lang: setup.lang,
            zone: TimeZone::system(),
            job_details: setup.job_details.clone(),
            readers: BTreeMap::new(),
            simulated: setup.rigs.iter().any(Rig::is_simulated),
            checks,
            evidence: setup.lot.as_ref().map(Evidence::for_lot).unwrap_or_default(),
            references: HashSet::new(),
            rig_checks: Vec::new(),
            endurance: BTreeMap::new(),
            responses: BTreeMap::new(),
            notes: Vec::new(),
            effort: None,
            issues: Vec::new(),
            authorised_issues: Vec::new(),
            testers: Vec::new(),
            earlier_result: EarlierResult::default(),
            reasons_to_reissue: Vec::new(),
            equipment: EquipmentLog::new(&setup.rigs),
            repairs: Vec::new(),
            last_worked: setup.started,
            sitting: 0,
            later_sittings: Vec::new(),
            clock_setback: SignedDuration::ZERO,
            range_conditions: BTreeMap::new(),
            other_withdrawn: Vec::new(),
            closed: None,
            last_logged_at: Timestamp::MIN,
            version_1: None,
            latest: 0,
            setup,
        }
    }

    /// Updates the record with the next event.
    pub fn apply(&mut self, logged_at: Timestamp, event: Event) {
        self.latest += 1;
        if logged_at < self.last_logged_at {
            self.clock_setback += self.last_logged_at.duration_since(logged_at);
        }
        self.last_logged_at = logged_at;
        self.note_range_conditions(&event);
        if let Some(name) = event.tester().filter(|&name| !self.testers.contains(name)) {
            self.testers.push(name.clone());
        }
        let is_administration = matches!(
            event,
            Event::Issued(_)
                | Event::Amended(_)
                | Event::LabAmended(_)
                | Event::ReissueExplained(_)
                | Event::Resumed { .. }
                | Event::ReaderFound { .. }
        );
        if !is_administration {
            self.last_worked = logged_at;
        }
        match event {
            Event::Resumed { rigs, lang } => {
                (self.sitting, self.lang) = (self.latest, lang.unwrap_or(self.lang));
                self.later_sittings.push(self.latest);
                if let Some(rigs) = rigs {
                    self.change_rigs(rigs.into_live());
                    self.equipment.replace(self.latest, &self.rigs);
                }
            }
            Event::LabAmended(rigs) => {
                let rigs: Vec<Rig> = rigs.into_live();
                self.equipment.amend(&self.rigs, &rigs);
                self.change_rigs(rigs);
            }
            Event::ReissueExplained(justification) => {
                self.reasons_to_reissue.push(Logged {
                    order: self.latest,
                    logged_at,
                    content: justification,
                });
            }
            Event::ReaderFound { bench, info } => {
                self.simulated |= info.simulated;
                self.readers.insert(bench, info);
            }
            Event::ReferenceShown { uid } => drop(self.references.insert(uid)),
            Event::Checked(result) => {
                // In an inspection these are the readers' results, which say nothing about the lot.
                if self.setup.lot.is_none() {
                    self.reopen();
                }
                self.equipment.note_check(self.latest, logged_at, &result);
                if result.kind == CheckKind::Rig {
                    self.rig_checks.push(result.clone());
                }
                self.checks.add(result);
            }
            Event::Cycled { subject, reached, .. } => {
                self.endurance.entry(subject).or_default().add(reached)
            }
            Event::Responded { bench, times } => drop(self.responses.insert(bench, times)),
            Event::Noted(note) => self.notes.push((logged_at, note)),
            Event::Worked(effort) => *self.effort.get_or_insert_default() += effort,
            Event::Amended(new) => {
                self.job_details = new.with_defaults_from(self.job_details.clone())
            }
            Event::Closed(content) => {
                self.closed.get_or_insert(Logged { order: self.latest, logged_at, content });
            }
            Event::OtherTagWithdrawn { uid, justification: content } => {
                self.other_withdrawn.push((uid, Logged { order: self.latest, logged_at, content }));
            }
            Event::Issued(content) => {
                self.add_issue(Logged { order: self.latest, logged_at, content })
            }
            about_the_lot => self.add_evidence(logged_at, about_the_lot),
        }
    }

    fn note_range_conditions(&mut self, event: &Event) {
        let is_range = |name: &str| {
            let stage = self.setup.suites.first().and_then(|suite| suite.stage(name));
            stage.is_some_and(|stage| stage.kind == StageKind::Range)
        };
        let subject = match event {
            Event::Tested(reading)
                if reading.outcome.verdict.is_judged() && is_range(&reading.stage) =>
            {
                Subject::Position(reading.position)
            }
            Event::Checked(result)
                if result.kind == CheckKind::Range && result.verdict().is_judged() =>
            {
                result.subject
            }
            Event::RetestOrdered { stage, position, .. } if is_range(stage) => {
                self.range_conditions.remove(&Subject::Position(*position));
                return;
            }
            _ => return,
        };
        // A reading does not say which bench made it, so the conditions of every bench are kept.
        self.range_conditions
            .entry(subject)
            .or_default()
            .extend(self.rigs.iter().map(RangeConditions::from_rig));
    }

    /// Returns each different set of conditions under which a range was measured.
    pub fn range_conditions(&self) -> Vec<RangeConditions> {
        let mut different = Vec::new();
        for &conditions in self.range_conditions.values().flatten() {
            if !different.contains(&conditions) {
                different.push(conditions);
            }
        }
        different
    }

    /// Returns the repairs that can still be done. Those of a tag that the lab no longer has cannot.
    pub fn possible_repairs(&self) -> impl Iterator<Item = &Repair> {
        let is_gone = |id: Option<TagId>| {
            let position = id.and_then(|id| self.evidence.position_of(id));
            position.is_some_and(|position| self.evidence.is_gone(position))
                || self.other_withdrawn.iter().any(|(withdrawn, _)| *withdrawn == id)
        };
        let repairs = self.repairs.iter().map(|open| &open.repair);
        repairs.filter(move |repair| !matches!(repair, Repair::Tag(backup) if is_gone(backup.tag)))
    }

    fn change_rigs(&mut self, rigs: Vec<Rig>) {
        self.rigs = rigs;
        self.simulated |= self.rigs.iter().any(Rig::is_simulated);
    }

    /// Formats a time in the lab's time zone, to the minute.
    pub fn clock_time(&self, time: Timestamp) -> String {
        clock_time(time, &self.zone)
    }

    /// Drops any result that was issued, so that the run is judged from its evidence alone.
    pub fn forget_issued_result(&mut self) {
        self.reopen();
        self.earlier_result = EarlierResult::default();
    }

    /// Ends the result of an earlier release, because the run has new evidence.
    fn reopen(&mut self) {
        self.earlier_result.note_evidence();
        self.version_1.iter_mut().for_each(|version_1| version_1.is_current = false);
    }

    fn add_evidence(&mut self, logged_at: Timestamp, event: Event) {
        // A retest of endurance counts its cycles from zero.
        if let Event::RetestOrdered { stage, position, .. } = &event
            && let Some(stage) = self.setup.suites.first().and_then(|suite| suite.stage(stage))
            && stage.kind == StageKind::Endurance
        {
            self.endurance.remove(&Subject::Position(*position));
        }
        self.reopen();
        self.evidence.apply(self.latest, logged_at, event, self.setup.suites.first());
    }

    /// Whether the simulator runs inside this process, so that no real tags and no real waiting are
    /// involved.
    pub fn is_rehearsal(&self) -> bool {
        self.rigs.iter().all(|rig| rig.reader.port.is_simulated())
    }

    pub fn last_checkpoint(&self, subject: Subject) -> Option<Checkpoint> {
        self.endurance.get(&subject)?.checkpoints.last().copied()
    }

    /// Returns a value that changes whenever evidence is added, or a tag or a reader is restored.
    pub fn progress_marker(&self) -> (Order, usize) {
        (self.evidence.latest, self.repairs.len())
    }

    pub fn uses(&self, family: Family) -> bool {
        self.setup.suites.iter().any(|suite| suite.uses(family))
    }

    /// Returns the standard that the lot is judged by, or `None` for a plain run.
    pub fn standard(&self) -> Option<Standard> {
        self.setup.lot.as_ref().and(self.setup.suites.first()).map(|suite| suite.standard)
    }

    /// Returns the lot's id. People use it to tell one inspection from another.
    pub fn lot_id(&self) -> Option<&str> {
        self.setup.lot.as_ref()?.id.as_deref()
    }
}
