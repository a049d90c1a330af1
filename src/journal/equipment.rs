//! This module keeps the equipment that the lab listed during each part of a run, and the times at which
//! a reader's checks were made.

use jiff::Timestamp;

use super::{Logged, Order};
use crate::base::check::{CheckKind, CheckResult};
use crate::config::rig::{Antenna, Equipment, Rig};

#[derive(Debug, Clone)]
pub struct EquipmentLog {
    /// The parts of the run, oldest first. There is always at least one.
    periods: Vec<EquipmentPeriod>,
    /// Each check of a reader, or of the one tag on it, that passed or failed.
    pub checks: Vec<Logged<CheckKind>>,
}

/// The equipment from the start of a run, or from a sitting that was given new rig files.
#[derive(Debug, Clone)]
pub struct EquipmentPeriod {
    since: Order,
    /// The equipment of all the rigs, after any amendments.
    pub listed: Vec<Equipment>,
    /// What was listed until an amendment changed or removed it.
    pub superseded: Vec<Equipment>,
    /// The antenna of each bench.
    pub antennas: Vec<Antenna>,
}

impl EquipmentPeriod {
    fn new(since: Order, rigs: &[Rig]) -> Self {
        let mut listed = Vec::new();
        for piece in rigs.iter().flat_map(|rig| &rig.lab.equipment) {
            // The report does not show which file listed a piece.
            let piece = Equipment { is_from_lab_file: false, ..piece.clone() };
            if !listed.contains(&piece) {
                listed.push(piece);
            }
        }
        let antennas = rigs.iter().map(|rig| rig.reader.antenna_figures()).collect();
        Self { since, listed, superseded: Vec::new(), antennas }
    }

    /// Makes the same changes here that turn `old` into `new`. Equipment that neither has stays as it is.
    fn amend(&mut self, old: &Self, new: &Self) {
        let added = || new.listed.iter().filter(|piece| !old.listed.contains(piece));
        let is_replaced = |piece: &mut Equipment| {
            !new.listed.contains(piece)
                && (old.listed.contains(piece) || added().any(|new| new.is_same_piece(piece)))
        };
        self.superseded.extend(self.listed.extract_if(.., is_replaced));
        for piece in added() {
            if !self.listed.contains(piece) {
                self.listed.push(piece.clone());
            }
        }
        for (own, (old, new)) in
            self.antennas.iter_mut().zip(old.antennas.iter().zip(&new.antennas))
        {
            if own == old {
                *own = *new;
            }
        }
    }
}

impl EquipmentLog {
    pub(super) fn new(rigs: &[Rig]) -> Self {
        Self { periods: vec![EquipmentPeriod::new(0, rigs)], checks: Vec::new() }
    }

    /// Notes new rig files, which describe only the work that follows.
    pub(super) fn replace(&mut self, since: Order, rigs: &[Rig]) {
        self.periods.push(EquipmentPeriod::new(since, rigs));
    }

    /// Notes an amendment of the rigs, which also describes the work that was done before it.
    pub(super) fn amend(&mut self, old: &[Rig], new: &[Rig]) {
        let [old, new] = [old, new].map(|rigs| EquipmentPeriod::new(0, rigs));
        self.periods.iter_mut().for_each(|period| period.amend(&old, &new));
    }

    pub(super) fn note_check(&mut self, order: Order, logged_at: Timestamp, result: &CheckResult) {
        if result.verdict().is_judged() {
            self.checks.push(Logged { order, logged_at, content: result.kind });
        }
    }

    /// Returns the periods from the one that has event `first` to the one that has event `last`.
    pub fn during(&self, first: Order, last: Order) -> &[EquipmentPeriod] {
        let index = |order| self.periods.iter().rposition(|period| period.since <= order);
        &self.periods[index(first.min(last)).unwrap_or(0)..=index(last).unwrap_or(0)]
    }
}
