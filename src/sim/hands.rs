//! Tags and trays, put on the antenna and taken off it.

use super::delivery::STRANGER;
use super::fault::Fault;
use super::{SimulatedOperator, chamber};
use crate::base::sync::lock;
use crate::config::suite::Stage;

const SECOND_TAG_IN_THE_FIELD: u32 = u32::MAX;
/// The share of the field that a tag loses at a tray's corner, to the rim and to its neighbours.
const LOSS_AT_A_CORNER: f64 = 0.4;

impl SimulatedOperator {
    pub fn lift(&mut self) {
        let lifted = std::mem::take(&mut lock(&self.field).chips);
        let mut delivery = lock(&self.delivery);
        for (&position, mut chip) in self.in_hand.iter().zip(lifted) {
            chip.coupling = 1.0;
            delivery.put_back(position, chip);
        }
    }

    /// The positions of the tags on the antenna.
    pub fn on_the_antenna(&self) -> &[u32] {
        &self.in_hand[..lock(&self.field).chips.len().min(self.in_hand.len())]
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

    /// In one flat square, unless a tag has slid onto its neighbour.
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
                // Detuned like this, a tag may be silent, or read and not write.
                let detuning = field.noise.between(0.1, 0.45);
                field.chips[index - 1..=index]
                    .iter_mut()
                    .for_each(|chip| chip.coupling *= detuning);
            }
        }
    }

    /// For a stage in the chamber, the antenna is in there too.
    fn put_down(&mut self, mut positions: Vec<u32>, stage: Option<&Stage>) {
        self.lift();
        positions.extend(self.faults.has(Fault::TwoTags).then_some(SECOND_TAG_IN_THE_FIELD));
        self.in_hand = positions;
        if self.faults.has(Fault::NoTag) {
            return;
        }
        let in_chamber = stage.filter(|stage| stage.in_chamber);
        let climate =
            in_chamber.map(|stage| chamber::conditions(stage, &self.faults)).unwrap_or_default();
        let take = |&position: &u32| {
            let mut chip = lock(&self.delivery).take(position);
            chip.surround_with(&climate);
            chip
        };
        let chips = self.in_hand.iter().map(take).collect();
        lock(&self.field).chips = chips;
    }
}
