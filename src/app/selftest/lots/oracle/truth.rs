//! This module says what is true of each tag. It asks only the simulator and the operator's notes, and never
//! the record.

use std::collections::BTreeSet;

use super::super::defects::{self, Damage, Defect, MEMORY_DEFECTS, QUIRKS, Shows};
use super::super::simulation::Simulation;
use crate::config::suite::{Class, Stage, StageKind, StandardStage, Suite};
use crate::sim::Delivery;
use crate::sim::clumsy::{AtStage, OperatorNotes, Slip};
use crate::sim::fault::Fault;

#[derive(Clone, Copy)]
pub struct Truth<'a> {
    pub simulation: &'a Simulation<'a>,
    pub suite: &'a Suite,
    pub notes: &'a OperatorNotes,
    pub delivery: &'a Delivery,
}

impl<'a> Truth<'a> {
    pub fn defects_of(self, position: u32) -> impl Iterator<Item = Defect> {
        let is_unissued = self.simulation.scenario.is_unissued;
        defects::of_tags(self.suite.standard).iter().copied().filter(move |defect| {
            let needs_data = defect.shows == Shows::IfIssued || defect.fault == Fault::ClonedTag;
            // Both of these faults are locks, so they do nothing to a tag whose locks do not hold.
            let is_cancelled =
                matches!(defect.fault, Fault::HistoryLocked | Fault::XrayBlocksWrites)
                    && self.delivery.has(position, Fault::WeakLock);
            self.delivery.has(position, defect.fault)
                && !(needs_data && is_unissued)
                && !is_cancelled
        })
    }

    pub fn is_good(self, position: u32) -> bool {
        self.defects_of(position).next().is_none()
    }

    /// Returns the tag's defects that the class's own stages look for. A dead tag fails every test on a
    /// reader, so it is bad in each of the standard's classes that has one.
    fn defects_in(self, class: &Class, position: u32) -> impl Iterator<Item = Defect> {
        self.defects_of(position).filter(move |defect| match defect.stage {
            StandardStage::Baseline => !class.further && self.uses_a_reader(class),
            own => self.suite.stages_of(class).any(|(_, stage)| stage.stands_for == Some(own)),
        })
    }

    fn uses_a_reader(self, class: &Class) -> bool {
        self.suite.stages_of(class).any(|(_, stage)| stage.kind.takes_readings())
    }

    /// Whether a test of this class could rightly fail the tag.
    pub fn may_be_bad_in(self, class: &Class, position: u32) -> bool {
        let needs_a_working_tag =
            self.suite.stages_of(class).any(|(_, stage)| stage.kind.needs_a_working_tag());
        self.defects_in(class, position).next().is_some()
            || (needs_a_working_tag && self.may_fail_any_write(position))
    }

    pub fn may_fail_any_write(self, position: u32) -> bool {
        self.defects_of(position).any(|defect| {
            defect.shows == Shows::AtAnyWrite
                // The tests write to the service zones of a tag whose reserved zone is not free.
                || (defect.fault == Fault::DeadServiceZones && !self.has_usual_memory(position))
        })
    }

    /// Whether the tag would fail this class for certain, if it had all of the class's tests.
    pub fn is_surely_bad_in(self, class: &Class, position: u32) -> bool {
        self.defects_in(class, position).any(|defect| self.is_sure(defect, position))
    }

    fn is_sure(self, defect: Defect, position: u32) -> bool {
        self.is_looked_for(defect)
            && match defect.shows {
                Shows::Always | Shows::IfIssued | Shows::AtAnyWrite => true,
                Shows::WithUsualMemory => self.has_usual_memory(position),
                Shows::ByChance => false,
            }
    }

    /// Whether this inspection has the test that finds the defect. A wrong statement leaves tests out.
    pub fn is_looked_for(self, defect: Defect) -> bool {
        let (lot, is_misstated) = (&self.simulation.lot, self.notes.has_made(Slip::WrongStatement));
        match defect.stage {
            StandardStage::Lock => !self.simulation.history.could_not_lock,
            StandardStage::StorageHotHard => lot.package.is_none(),
            StandardStage::DataFormat => !(is_misstated && lot.unissued),
            _ => true,
        }
    }

    fn has_usual_memory(self, position: u32) -> bool {
        !QUIRKS.iter().chain(&MEMORY_DEFECTS).any(|&fault| self.delivery.has(position, fault))
    }

    /// Whether a fault of this class has had its chance to show, on this tag.
    pub fn has_shown_fault_in(self, class: &Class, position: u32) -> bool {
        self.defects_in(class, position).any(|defect| {
            let Some(stage) = self.stage_of(defect) else { return false };
            let was_silent = self.notes.lost.contains(&position)
                && is_noted(&self.notes.silent, stage, position);
            is_noted(&self.notes.true_failures, stage, position)
                || (was_silent && defect.shows != Shows::WithUsualMemory)
                || (self.is_sure(defect, position) && self.was_laid_open(defect, position))
        })
    }

    /// Whether the defect could be seen without another step: the tag has had the exposure that causes it, its
    /// data has been read, or it shows to the eye.
    fn was_laid_open(self, defect: Defect, position: u32) -> bool {
        use StandardStage::*;
        let was_exposed = |stage| {
            self.suite.stage_for(stage).is_some_and(|stage| self.was_exposed(stage, position))
        };
        match defect.stage {
            Size | Finish | Colour => !self.notes.missing.contains(&position),
            Shape => was_exposed(StorageHotHard) || was_exposed(StorageHotSoft),
            DataFormat => self.was_read(position),
            other => was_exposed(other),
        }
    }

    fn stage_of(self, defect: Defect) -> Option<&'a Stage> {
        self.suite.stage_for(defect.stage)
    }

    fn was_exposed(self, stage: &Stage, position: u32) -> bool {
        self.delivery.exposures(&stage.name, position).next().is_some()
    }

    /// Whether the tag's data has been read.
    pub fn was_read(self, position: u32) -> bool {
        let baseline = self.suite.stage_for(StandardStage::Baseline);
        baseline.is_some_and(|stage| is_noted(&self.notes.tested, stage, position))
            && !self.delivery.has(position, Fault::DeadTag)
    }

    /// Returns the worst damage that the tag may have by now.
    pub fn damage_of(self, position: u32) -> Damage {
        let has_happened = |defect: &Defect| {
            self.stage_of(*defect).is_some_and(|stage| {
                stage.kind != StageKind::Exposure || self.was_exposed(stage, position)
            })
        };
        let damages: Vec<Damage> =
            self.defects_of(position).filter(has_happened).map(|defect| defect.damage).collect();
        if self.was_overheated(position) || damages.contains(&Damage::Breaks) {
            Damage::Breaks
        } else if damages.contains(&Damage::LosesData) {
            Damage::LosesData
        } else {
            Damage::None
        }
    }

    fn was_overheated(self, position: u32) -> bool {
        self.suite.stage_for(StandardStage::StorageHotHard).is_some_and(|oven| {
            self.delivery
                .exposures(&oven.name, position)
                .any(|(_, equipment)| equipment.has(Fault::HotOven))
        })
    }

    /// Whether the lab has any reason to take another tag in place of this one.
    pub fn is_out_of_use(self, position: u32) -> bool {
        self.notes.is_gone(position) || self.damage_of(position) != Damage::None
    }

    /// Whether anything has happened to the tag that could raise a doubt about it.
    pub fn gives_cause_for_doubt(self, position: u32) -> bool {
        self.notes.lost.contains(&position)
            || self.notes.mistyped_tags.contains(&position)
            || self.notes.failures.iter().any(|(_, failed)| *failed == position)
            || (!self.is_good(position) && !self.notes.missing.contains(&position))
    }

    /// Whether a typo about the tag can no longer be corrected.
    pub fn has_a_lasting_typo(self, position: u32) -> bool {
        self.notes.lost.contains(&position) && self.notes.mistyped_tags.contains(&position)
    }

    /// Returns an exposure of the class that the tag has not had in full, or whose check was not made under its
    /// conditions.
    pub fn missed_exposure(self, class: &'a Class, position: u32) -> Option<&'a Stage> {
        let is_soft = self.simulation.scenario.is_soft || self.simulation.lot.package.is_some();
        let other_package =
            if is_soft { StandardStage::StorageHotHard } else { StandardStage::StorageHotSoft };
        let mut exposures = self.suite.stages_of(class).map(|(_, stage)| stage).filter(|stage| {
            stage.kind == StageKind::Exposure && stage.stands_for != Some(other_package)
        });
        exposures.find(|stage| {
            let mut rounds = self.delivery.exposures(&stage.name, position);
            rounds.all(|(round, _)| is_noted(&self.notes.broken_rounds, stage, round))
                || (stage.in_chamber && !is_noted(&self.notes.read_in_the_chamber, stage, position))
        })
    }
}

fn is_noted(notes: &BTreeSet<AtStage>, stage: &Stage, number: u32) -> bool {
    notes.contains(&(stage.name.clone(), number))
}
