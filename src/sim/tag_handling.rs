//! This module lets the simulated operator put tags and trays on the antenna, and take them off.

use std::time::Duration;

use super::delivery::{REFERENCE, STRANGER};
use super::fault::Fault;
use super::{SimulatedOperator, chamber};
use crate::base::sync::lock;
use crate::config::suite::Stage;

const SECOND_TAG_IN_THE_FIELD: u32 = u32::MAX;
/// The fraction of the RF field that a tag at a tray's corner loses to the rim and to its neighbours.
const LOSS_AT_A_CORNER: f64 = 0.4;
/// The placement of a sampled tag, counted from the start of the sitting, at which a failing rig goes bad.
const FIRST_PLACEMENT_ON_A_BAD_RIG: u32 = 2;
/// The fraction of the field that is left when it weakens. A typical tag loses about 12 mm of range.
const WEAKENED_FIELD: f64 = 0.53;
const SLOW_LINK_DELAY: Duration = Duration::from_millis(300);

impl SimulatedOperator {
    pub fn lift(&mut self) {
        let lifted = std::mem::take(&mut lock(&self.field).chips);
        let mut delivery = lock(&self.delivery);
        for (&position, mut chip) in self.held_positions.iter().zip(lifted) {
            chip.coupling = 1.0;
            chip.lose_power();
            delivery.put_back(position, chip);
        }
    }

    /// Returns the positions of the tags on the antenna.
    pub fn on_the_antenna(&self) -> &[u32] {
        &self.held_positions[..lock(&self.field).chips.len().min(self.held_positions.len())]
    }

    pub fn gap_mm(&self) -> f64 {
        lock(&self.field).gap_mm
    }

    pub fn set_gap(&self, millimetres: u32) {
        lock(&self.field).gap_mm = millimetres.into();
    }

    pub fn place(&mut self, position: u32, stage: Option<&Stage>) {
        self.put_down(vec![position], stage);
    }

    /// Puts a tray on the antenna, with the tags in a square of one layer. With `Fault::StackedTags`, a
    /// tag may lie on its neighbour.
    pub fn lay_tray(&mut self, positions: &[u32], stage: Option<&Stage>) {
        let stranger = self.faults.has(Fault::StrangerOnTheTray).then_some(STRANGER);
        self.put_down(positions.iter().copied().chain(stranger).collect(), stage);
        let field = &mut *lock(&self.field);
        let side = (field.chips.len() as f64).sqrt().ceil();
        for index in 0..field.chips.len() {
            let from_the_middle = |place: f64| ((2.0 * place + 1.0) / side - 1.0).powi(2);
            let (row, column) = ((index as f64 / side).floor(), index as f64 % side);
            field.chips[index].coupling = 1.0
                - LOSS_AT_A_CORNER * f64::midpoint(from_the_middle(row), from_the_middle(column));
            if index > 0 && field.noise.chance(self.faults.share(Fault::StackedTags)) {
                // A tag that is detuned this much may not answer, or may be readable but not writable.
                let detuning = field.noise.between(0.1, 0.45);
                field.chips[index - 1..=index]
                    .iter_mut()
                    .for_each(|chip| chip.coupling *= detuning);
            }
        }
    }

    /// Counts a placement of sampled tags, and lets the rig go bad if its time has come.
    fn count_placement(&self) {
        let mut field = lock(&self.field);
        field.placements += 1;
        if field.placements == FIRST_PLACEMENT_ON_A_BAD_RIG {
            if self.faults.has(Fault::FieldWeakens) {
                field.strength *= WEAKENED_FIELD;
            }
            if self.faults.has(Fault::LinkSlows) {
                field.link_delay = SLOW_LINK_DELAY;
            }
        }
    }

    /// Replaces the tags on the antenna with these. If the stage takes place in the chamber, the
    /// antenna is in the chamber too.
    fn put_down(&mut self, mut positions: Vec<u32>, stage: Option<&Stage>) {
        self.lift();
        if positions != [REFERENCE] {
            self.count_placement();
        }
        if self.faults.has(Fault::TwoTags) {
            positions.push(SECOND_TAG_IN_THE_FIELD);
        }
        self.held_positions = positions;
        if self.faults.has(Fault::NoTag) {
            return;
        }
        let in_chamber = stage.filter(|stage| stage.in_chamber);
        let climate =
            in_chamber.map(|stage| chamber::conditions(stage, &self.faults)).unwrap_or_default();
        let take = |&position: &u32| {
            let mut chip = lock(&self.delivery).take(position);
            chip.place_in(&climate);
            chip
        };
        let chips = self.held_positions.iter().map(take).collect();
        lock(&self.field).chips = chips;
    }
}
