//! A run as its events have made it. The runner and the reports see the same record, so a resumed
//! run and a reprinted report need no code of their own.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use jiff::Timestamp;

use super::{Checkpoint, Drawn, Enrolment, Entry, Event, Issue, Particulars, Proof, Setup};
use crate::base::outcome::{CheckResult, Subject, Verdict};
use crate::base::text::Text;
use crate::base::uid::Uid;
use crate::config::rig::Rig;
use crate::device::reader::ReaderInfo;

/// Enough for a chart, however long the run.
const MOST_CHECKPOINTS: usize = 256;

#[derive(Debug, Clone)]
pub struct Record {
    pub setup: Setup,
    pub rigs: Vec<Rig>,
    pub particulars: Particulars,
    pub readers: BTreeMap<usize, ReaderInfo>,
    /// Once true, true for good.
    pub simulated: bool,
    pub results: Vec<CheckResult>,
    pub references: BTreeSet<Uid>,
    pub enrolled: BTreeMap<u32, Enrolment>,
    /// The stage that spoilt each tag, by position.
    pub retired: BTreeMap<u32, String>,
    /// By stage and position.
    pub proofs: HashMap<String, HashMap<u32, Proof>>,
    pub endurance: BTreeMap<Subject, Cycling>,
    pub responses: BTreeMap<usize, Vec<(String, Vec<f64>)>>,
    /// All of them, corrected ones too.
    pub entries: Vec<(Timestamp, Entry)>,
    pub notes: Vec<(Timestamp, Text)>,
    pub issues: Vec<Issue>,
    pub last_worked: Timestamp,
    /// By check and subject.
    result_index: BTreeMap<String, BTreeMap<Subject, usize>>,
    /// By stage, field and position.
    entry_index: BTreeMap<String, BTreeMap<String, BTreeMap<Option<u32>, usize>>>,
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
        let mut record = Self {
            rigs: setup.rigs.clone(),
            particulars: setup.particulars.clone(),
            readers: BTreeMap::new(),
            simulated: setup.rigs.iter().any(Rig::is_simulated),
            results: Vec::new(),
            references: BTreeSet::new(),
            enrolled: BTreeMap::new(),
            retired: BTreeMap::new(),
            proofs: HashMap::new(),
            endurance: BTreeMap::new(),
            responses: BTreeMap::new(),
            entries: Vec::new(),
            notes: Vec::new(),
            issues: Vec::new(),
            last_worked: setup.started,
            result_index: BTreeMap::new(),
            entry_index: BTreeMap::new(),
            setup,
        };
        for placeholder in record.setup.planned.clone() {
            record.add_result(placeholder);
        }
        record
    }

    pub fn apply(&mut self, at: Timestamp, event: Event) {
        if !matches!(
            event,
            Event::Issued(_)
                | Event::Amended(_)
                | Event::Resumed { .. }
                | Event::ReaderFound { .. }
        ) {
            self.last_worked = at;
        }
        match event {
            Event::Resumed { rigs: None } => {}
            Event::Resumed { rigs: Some(rigs) } => {
                self.simulated |= rigs.iter().any(Rig::is_simulated);
                self.rigs = rigs;
            }
            Event::ReaderFound { bench, info } => {
                self.simulated |= info.simulated;
                self.readers.insert(bench, info);
            }
            Event::ReferenceShown { uid } => drop(self.references.insert(uid)),
            Event::Enrolled { position, tag } => drop(self.enrolled.insert(position, tag)),
            Event::Checked(result) => self.add_result(result),
            Event::Cycled { subject, reached, .. } => {
                self.endurance.entry(subject).or_default().add(reached)
            }
            Event::Responded { bench, times } => drop(self.responses.insert(bench, times)),
            Event::Entered(entry) => {
                let of_stage = self.entry_index.entry(entry.stage.clone()).or_default();
                of_stage
                    .entry(entry.field.clone())
                    .or_default()
                    .insert(entry.position, self.entries.len());
                self.entries.push((at, entry));
            }
            Event::Proved { stage, position, proof } => {
                drop(self.proofs.entry(stage).or_default().insert(position, proof))
            }
            Event::Retired { position, stage } => drop(self.retired.insert(position, stage)),
            Event::Repeated { stage } => {
                self.entry_index.remove(&stage);
                self.proofs.remove(&stage);
            }
            Event::Noted(note) => self.notes.push((at, note)),
            Event::Amended(new) => self.particulars = new.over(self.particulars.clone()),
            Event::Issued(issue) => self.issues.push(issue),
        }
    }

    fn add_result(&mut self, result: CheckResult) {
        let next = self.results.len();
        let index = *self
            .result_index
            .entry(result.id.clone())
            .or_default()
            .entry(result.subject)
            .or_insert(next);
        match self.results.get_mut(index) {
            Some(earlier) => *earlier = result,
            None => self.results.push(result),
        }
    }

    pub fn result(&self, id: &str, subject: Subject) -> Option<&CheckResult> {
        self.result_index.get(id)?.get(&subject).map(|&index| &self.results[index])
    }

    /// A check without a result is inconclusive.
    pub fn verdict(&self, id: &str, subject: Subject) -> Verdict {
        self.result(id, subject).map_or(Verdict::Inconclusive, CheckResult::verdict)
    }

    pub fn proof(&self, stage: &str, position: u32) -> Option<&Proof> {
        self.proofs.get(stage)?.get(&position)
    }

    /// The value that stands now.
    pub fn entry(&self, stage: &str, position: Option<u32>, field: &str) -> Option<&str> {
        let index = self.entry_index.get(stage)?.get(field)?.get(&position)?;
        Some(&self.entries[*index].1.value)
    }

    /// The UID of a sampled tag, from its enrolment or the packing list.
    pub fn uid_at(&self, position: u32) -> Option<Uid> {
        let listed = || self.draw().iter().find(|drawn| drawn.position == position)?.uid;
        self.enrolled.get(&position).map(|tag| tag.uid).or_else(listed)
    }

    pub fn position_of(&self, uid: Uid) -> Option<u32> {
        let enrolled = self.enrolled.iter().find(|(_, tag)| tag.uid == uid).map(|(&at, _)| at);
        enrolled.or_else(|| Some(self.draw().iter().find(|drawn| drawn.uid == Some(uid))?.position))
    }

    /// Whether the simulator runs in this process, so that no real tag or day is involved.
    pub fn is_rehearsal(&self) -> bool {
        self.rigs.iter().all(|rig| rig.reader.port.is_simulated())
    }

    pub fn draw(&self) -> &[Drawn] {
        self.setup.lot.as_ref().map_or(&[], |lot| &lot.draw)
    }

    pub fn last_checkpoint(&self, subject: Subject) -> Option<Checkpoint> {
        self.endurance.get(&subject)?.checkpoints.last().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_endurance_run_is_thinned_evenly_and_keeps_its_latest_checkpoint() {
        let mut cycling = Cycling::default();
        for cycles in 1..=10_001 {
            cycling.add(Checkpoint { cycles, write_ms: 1.0, retries: 0 });
            assert_eq!(cycling.checkpoints.last().unwrap().cycles, cycles);
            assert!(cycling.checkpoints.len() <= MOST_CHECKPOINTS);
        }
        let kept: Vec<u32> = cycling.checkpoints.iter().map(|kept| kept.cycles).collect();
        assert_eq!(kept[..3], [64, 128, 192]);
    }
}
