//! A run as its events have made it. A resumed run and a reprinted report both start from here.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::payload::Keeps;
use super::{
    Checkpoint, Effort, Event, Evidence, Issue, Logged, OpenRepair, Order, Particulars, Reasoned,
    Setup, Version1,
};
use crate::base::check::{CheckResult, Subject};
use crate::base::clock::clock_time;
use crate::base::outcome::Verdict;
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text};
use crate::config::rig::Rig;
use crate::config::suite::{Family, StageKind, Standard};
use crate::device::reader::ReaderInfo;

/// Enough for a chart, however long the run.
const MOST_CHECKPOINTS: usize = 256;

#[derive(Debug, Clone)]
pub struct Record {
    pub setup: Setup,
    pub rigs: Vec<Rig>,
    pub lang: Lang,
    /// The lab's time zone. The rules take it from here, and never ask the PC.
    pub zone: TimeZone,
    pub particulars: Particulars,
    pub readers: BTreeMap<usize, ReaderInfo>,
    /// Once true, true for good.
    pub simulated: bool,
    /// Of the readers, and in a plain run of the one tag on each.
    pub checks: Results,
    /// About a lot's tags.
    pub evidence: Evidence,
    pub references: HashSet<TagId>,
    pub endurance: BTreeMap<Subject, Cycling>,
    pub responses: BTreeMap<usize, Vec<(String, Vec<f64>)>>,
    pub notes: Vec<(Timestamp, Text)>,
    /// `None` where none was counted: outside an inspection, and in format version 1.
    pub effort: Option<Effort>,
    pub issues: Vec<Issue>,
    /// One for each number among them.
    pub as_issued: Vec<AsIssued>,
    pub reasons_to_reissue: Vec<Logged<Reasoned>>,
    /// Equipment that was overdue during the work, by a rig file that has since been replaced.
    pub once_overdue: BTreeSet<String>,
    /// What this run has changed and not put back.
    pub repairs: Vec<OpenRepair>,
    pub last_worked: Timestamp,
    /// The event with which the latest sitting began; 0 in the first.
    pub sitting: Order,
    /// Only in an inspection that was stored in format version 1.
    pub version_1: Option<Version1>,
    pub(super) latest: Order,
}

/// The details that an issue printed, so that a later one can show what has changed.
#[derive(Debug, Clone)]
pub struct AsIssued {
    pub issue: Logged<Issue>,
    pub particulars: Particulars,
    pub rigs: Arc<[Rig]>,
}

/// One result for each check and subject, in the order in which they first came.
#[derive(Debug, Clone, Default)]
pub struct Results {
    all: Vec<CheckResult>,
    index: BTreeMap<String, BTreeMap<Subject, usize>>,
}

impl Results {
    /// Replaces an earlier result for the same check and subject.
    pub fn add(&mut self, result: CheckResult) {
        let of_check = self.index.entry(result.id.clone()).or_default();
        let index = *of_check.entry(result.subject).or_insert(self.all.len());
        match self.all.get_mut(index) {
            Some(earlier) => *earlier = result,
            None => self.all.push(result),
        }
    }

    pub fn get(&self, id: &str, subject: Subject) -> Option<&CheckResult> {
        self.index.get(id)?.get(&subject).map(|&index| &self.all[index])
    }

    pub fn of_check<'s>(
        &'s self,
        id: &str,
    ) -> impl Iterator<Item = &'s CheckResult> + Clone + use<'s> {
        self.index.get(id).into_iter().flat_map(BTreeMap::values).map(|&index| &self.all[index])
    }

    pub fn has_judged(&self, id: &str) -> bool {
        self.of_check(id).any(|result| result.verdict().is_judged())
    }

    /// A check without a result is inconclusive.
    pub fn verdict(&self, id: &str, subject: Subject) -> Verdict {
        self.get(id, subject).map_or(Verdict::Inconclusive, CheckResult::verdict)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, CheckResult> {
        self.all.iter()
    }
}

impl Extend<CheckResult> for Results {
    fn extend<T: IntoIterator<Item = CheckResult>>(&mut self, results: T) {
        results.into_iter().for_each(|result| self.add(result));
    }
}

#[derive(Debug, Clone, Default)]
pub struct Cycling {
    /// Thinned evenly; the last is always the latest.
    pub checkpoints: Vec<Checkpoint>,
    seen: u32,
    thinning: u32,
}

impl Cycling {
    fn add(&mut self, checkpoint: Checkpoint) {
        if !self.seen.is_multiple_of(1 << self.thinning) {
            self.checkpoints.pop();
        }
        self.seen += 1;
        self.checkpoints.push(checkpoint);
        if self.checkpoints.len() == MOST_CHECKPOINTS
            && self.seen.is_multiple_of(1 << self.thinning)
        {
            self.checkpoints = self.checkpoints.iter().copied().skip(1).step_by(2).collect();
            self.thinning += 1;
        }
    }
}

impl Record {
    pub fn new(setup: Setup) -> Self {
        let mut checks = Results::default();
        checks.extend(setup.planned.iter().cloned());
        Self {
            rigs: setup.rigs.clone(),
            lang: setup.lang,
            zone: TimeZone::system(),
            particulars: setup.particulars.clone(),
            readers: BTreeMap::new(),
            simulated: setup.rigs.iter().any(Rig::is_simulated),
            checks,
            evidence: setup.lot.as_ref().map(Evidence::for_lot).unwrap_or_default(),
            references: HashSet::new(),
            endurance: BTreeMap::new(),
            responses: BTreeMap::new(),
            notes: Vec::new(),
            effort: None,
            issues: Vec::new(),
            as_issued: Vec::new(),
            reasons_to_reissue: Vec::new(),
            once_overdue: BTreeSet::new(),
            repairs: Vec::new(),
            last_worked: setup.started,
            sitting: 0,
            version_1: None,
            latest: 0,
            setup,
        }
    }

    pub fn apply(&mut self, at: Timestamp, event: Event) {
        self.latest += 1;
        let paperwork = matches!(
            event,
            Event::Issued(_)
                | Event::Amended(_)
                | Event::LabAmended(_)
                | Event::ReissueExplained(_)
                | Event::Resumed { .. }
                | Event::ReaderFound { .. }
        );
        if !paperwork {
            self.last_worked = at;
        }
        match event {
            Event::Resumed { rigs, lang } => {
                (self.sitting, self.lang) = (self.latest, lang.unwrap_or(self.lang));
                rigs.into_iter().for_each(|rigs| self.change_rigs(rigs.live()));
            }
            Event::LabAmended(rigs) => self.change_rigs(rigs.live()),
            Event::ReissueExplained(why) => {
                self.reasons_to_reissue.push(Logged { order: self.latest, stored: at, what: why });
            }
            Event::ReaderFound { bench, info } => {
                self.simulated |= info.simulated;
                self.readers.insert(bench, info);
            }
            Event::ReferenceShown { uid } => drop(self.references.insert(uid)),
            Event::Checked(result) => self.checks.add(result),
            Event::Cycled { subject, reached, .. } => {
                self.endurance.entry(subject).or_default().add(reached)
            }
            Event::Responded { bench, times } => drop(self.responses.insert(bench, times)),
            Event::Noted(note) => self.notes.push((at, note)),
            Event::Worked(effort) => *self.effort.get_or_insert_default() += effort,
            Event::Amended(new) => self.particulars = new.over(self.particulars.clone()),
            Event::Issued(issue) => self.add_issue(at, issue),
            about_the_lot => self.add_evidence(at, about_the_lot),
        }
    }

    fn change_rigs(&mut self, rigs: Vec<Rig>) {
        self.once_overdue.extend(self.overdue_equipment());
        self.rigs = rigs;
        self.simulated |= self.rigs.iter().any(Rig::is_simulated);
    }

    pub fn last_day_of_work(&self) -> jiff::civil::Date {
        self.zone.to_datetime(self.last_worked).date()
    }

    /// A moment as the lab's clock shows it, to the minute.
    pub fn clock_time(&self, moment: Timestamp) -> String {
        clock_time(moment, &self.zone)
    }

    /// The names of the equipment whose calibration was overdue on the last day of work.
    pub fn overdue_equipment(&self) -> BTreeSet<String> {
        let equipment = self.rigs.iter().flat_map(|rig| &rig.lab.equipment);
        equipment
            .filter(|piece| piece.is_overdue_on(self.last_day_of_work()))
            .map(|piece| piece.name.clone())
            .collect()
    }

    fn add_issue(&mut self, at: Timestamp, issue: Issue) {
        let last = self.as_issued.last();
        if last.is_none_or(|last| last.issue.number != issue.number) {
            // A rig may hold a logo, and most issues have the rigs of the one before.
            let same = last.map(|last| last.rigs.clone()).filter(|rigs| **rigs == *self.rigs);
            self.as_issued.push(AsIssued {
                issue: Logged { order: self.latest, stored: at, what: issue.clone() },
                particulars: self.particulars.clone(),
                rigs: same.unwrap_or_else(|| self.rigs.as_slice().into()),
            });
        }
        self.issues.push(issue);
    }

    fn add_evidence(&mut self, at: Timestamp, event: Event) {
        // A retest of endurance counts its cycles from nothing.
        if let Event::RetestOrdered { stage, position, .. } = &event
            && let Some(stage) = self.setup.suites.first().and_then(|suite| suite.stage(stage))
            && stage.kind == StageKind::Endurance
        {
            self.endurance.remove(&Subject::Position(*position));
        }
        self.version_1.iter_mut().for_each(|judged| judged.is_current = false);
        self.evidence.apply(self.latest, at, event, self.setup.suites.first());
    }

    /// Whether the simulator runs in this process, so that no real tag or day is involved.
    pub fn is_rehearsal(&self) -> bool {
        self.rigs.iter().all(|rig| rig.reader.port.is_simulated())
    }

    pub fn last_checkpoint(&self, subject: Subject) -> Option<Checkpoint> {
        self.endurance.get(&subject)?.checkpoints.last().copied()
    }

    /// Changes whenever someone adds evidence, or something is put back.
    pub fn evidence_so_far(&self) -> (Order, usize) {
        (self.evidence.latest, self.repairs.len())
    }

    pub fn uses(&self, family: Family) -> bool {
        self.setup.suites.iter().any(|suite| suite.uses(family))
    }

    /// What the lot is judged by. `None` for a plain run.
    pub fn standard(&self) -> Option<Standard> {
        self.setup.lot.as_ref().and(self.setup.suites.first()).map(|suite| suite.standard)
    }

    /// The lot's id, which is how people tell one inspection from another.
    pub fn lot_id(&self) -> Option<&str> {
        self.setup.lot.as_ref()?.id.as_deref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_endurance_run_is_thinned_evenly_and_keeps_its_latest_checkpoint() {
        let mut cycling = Cycling::default();
        for cycles in 1..=10_001 {
            cycling.add(Checkpoint { cycles, ..Checkpoint::default() });
            assert_eq!(cycling.checkpoints.last().unwrap().cycles, cycles);
            assert!(cycling.checkpoints.len() <= MOST_CHECKPOINTS);
        }
        let kept: Vec<u32> = cycling.checkpoints.iter().map(|kept| kept.cycles).collect();
        assert_eq!(kept[..3], [64, 128, 192]);
    }
}
