//! Which tags each stage takes, and which of them it has still to test.

use super::plan::mean_of;
use crate::base::outcome::{CheckResult, Outcome, Subject, Verdict};
use crate::config::suite::{Stage, StageKind, Suite};
use crate::engine::check;
use crate::format::Package;
use crate::journal::{Lot, Record};

/// A record, seen as the inspection of a lot.
#[derive(Clone, Copy)]
pub struct Inspection<'a> {
    pub record: &'a Record,
    pub lot: &'a Lot,
    pub suite: &'a Suite,
}

impl<'a> Inspection<'a> {
    pub fn of(record: &'a Record) -> Option<Self> {
        Some(Self { record, lot: record.setup.lot.as_ref()?, suite: record.setup.suites.first()? })
    }

    /// A stage that runs a family's check has that check's id.
    pub fn check_id(self, stage: &Stage) -> String {
        let own = || format!("{}.{}", self.suite.name, stage.name);
        stage.kind.family().map_or_else(own, |family| check::checks_of(family)[0].id.to_owned())
    }

    pub fn result(self, stage: &Stage, subject: Subject, mut outcome: Outcome) -> CheckResult {
        let uid = if let Subject::Position(position) = subject {
            self.record.uid_at(position)
        } else {
            None
        };
        let of_family =
            stage.kind.family().map_or(&[][..], |family| check::checks_of(family)[0].rulings);
        let of_kind: &[&str] = match stage.kind {
            StageKind::Exposure => &["D9"],
            StageKind::Colour => &["D8"],
            StageKind::Observation | StageKind::Declaration => &["D15"],
            _ => &[],
        };
        outcome.rulings.extend(of_kind.iter().map(|&ruling| ruling.to_owned()));
        let id = self.check_id(stage);
        crate::base::outcome::Check {
            id: &id,
            title: &stage.title,
            clause: &stage.clause,
            rulings: of_family,
        }
        .result(subject, uid, outcome)
    }

    pub fn first_drawn(self, count: u32) -> impl Iterator<Item = u32> + 'a {
        self.lot.draw.iter().take(count as usize).map(|drawn| drawn.position)
    }

    /// The tags that count for the stage's class. Endurance takes the first that are still sound.
    pub fn class_sample(self, stage: &Stage) -> Vec<u32> {
        let class = stage.class.as_deref().and_then(|name| self.lot.class(name));
        let count = class.map_or(0, |class| class.plan.n) as usize;
        let sound = |position: &u32| {
            stage.kind != StageKind::Endurance || !self.record.retired.contains_key(position)
        };
        let mut sample: Vec<u32> = self.first_drawn(u32::MAX).filter(sound).take(count).collect();
        let missing = count - sample.len();
        sample.extend(self.first_drawn(u32::MAX).filter(|position| !sound(position)).take(missing));
        sample
    }

    /// The tags that the stage takes, in the order drawn.
    pub fn sample(self, stage: &Stage) -> Vec<u32> {
        let mut sample = match stage.kind {
            StageKind::Baseline => return self.first_drawn(u32::MAX).collect(),
            _ => self.class_sample(stage),
        };
        sample.extend(self.first_drawn(mean_of(self.suite, stage).unwrap_or(0)).skip(sample.len()));
        if let Some(wanted) = stage.package {
            let usual = self.usual_package();
            let own = |position| self.record.enrolled.get(&position)?.package;
            sample.retain(|&position| {
                self.lot.package.or(own(position)).or(usual).is_none_or(|p| p == wanted)
            });
        }
        sample
    }

    /// For tags whose own data does not tell: the lab's word, or what most of the others say.
    pub fn usual_package(self) -> Option<Package> {
        let count = |package| {
            self.record.enrolled.values().filter(|tag| tag.package == Some(package)).count()
        };
        let most = [Package::Soft, Package::Hard]
            .into_iter()
            .filter(|&p| count(p) > 0)
            .max_by_key(|&p| count(p));
        let entered = || {
            let baseline =
                self.suite.stages.iter().find(|stage| stage.kind == StageKind::Baseline)?;
            super::entries::parse_package(self.record.entry(&baseline.name, None, "package")?).ok()
        };
        self.lot.package.or(most).or_else(entered)
    }

    /// Whether the stage is for a package that this lot does not have.
    pub fn is_for_other_tags(self, stage: &Stage) -> bool {
        stage.package.is_some() && self.sample(stage).is_empty()
    }

    pub fn verdict(self, stage: &Stage, position: u32) -> Verdict {
        self.record.verdict(&self.check_id(stage), Subject::Position(position))
    }

    /// The tags that have yet to be put on a reader for this stage.
    pub fn waiting(self, stage: &Stage) -> Vec<u32> {
        let id = self.check_id(stage);
        let tested = |&position: &u32| match stage.kind {
            StageKind::Exposure => self.record.proof(&stage.name, position).is_some(),
            _ => self.record.verdict(&id, Subject::Position(position)).is_settled(),
        };
        let on_a_reader = matches!(
            stage.kind,
            StageKind::Baseline
                | StageKind::Timing
                | StageKind::Range
                | StageKind::Exposure
                | StageKind::Endurance
        );
        let due = |position: &u32| {
            on_a_reader && !tested(position) && !self.record.retired.contains_key(position)
        };
        self.sample(stage).into_iter().filter(due).collect()
    }
}
