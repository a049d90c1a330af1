//! The simulator. It stands behind a link and speaks real frames, so the drivers and checks that
//! run on it are the ones that run on hardware, and none of them knows.

pub mod annex_d;
mod apdu;
mod cable;
mod chamber;
mod chip;
pub mod clumsy;
mod delivery;
pub mod fault;
mod feig;
mod grbl;
mod issuer;
mod llrp;
mod operator;
mod power;
mod probe;
mod replay;
mod rf_field;
pub mod serve;
mod signer;
mod supplier;
mod tag_handling;
mod type_c;

use std::sync::{Arc, Mutex};

pub use apdu::{SimulatedCcid, SimulatedPcsc};
pub use cable::{Cable, Device};
pub use chip::Chip;
pub use delivery::{Delivery, KnownTags, REFERENCE, STRANGER};
pub use feig::SimulatedFeig;
pub use issuer::PUBLIC_KEY;
pub use llrp::SimulatedLlrp;
pub use operator::{SimulatedOperator, SimulatedPositioner};
pub use power::Power;
pub use replay::FIRST_TAG;
pub use rf_field::SharedRfField;

use self::chamber::Chamber;
use self::fault::{Fault, Faults, Injection};
use self::rf_field::RfField;
use crate::base::clock::Clock;
use crate::base::random::Random;
use crate::base::sync::lock;
use crate::config::rig::ClimateSection;
use crate::device::positioner::grbl::AxisSetup;

/// One delivery of tags, and any number of benches to test them on.
pub struct World {
    seed: u64,
    /// Those of lines, readers and rigs act on benches that are opened from now on.
    pub faults: Faults,
    pub power: Power,
    /// What the operators tell the time by.
    pub calendar: Clock,
    pub delivery: Arc<Mutex<Delivery>>,
    chamber: Arc<Mutex<Chamber>>,
}

impl World {
    pub fn new(seed: u64, faults: Faults, known: KnownTags, calendar: Clock) -> Self {
        let delivery = Delivery::new(seed, faults.clone(), known);
        Self {
            seed,
            faults,
            power: Power::unfailing(),
            calendar,
            delivery: Arc::new(Mutex::new(delivery)),
            chamber: Arc::default(),
        }
    }

    /// A new antenna, and the operator who puts tags on it.
    pub fn antenna(&self, index: usize) -> (SharedRfField, SimulatedOperator) {
        let field = RfField::shared(Random::stream(self.seed, "field", index as u64));
        if self.faults.has(Fault::WeakField) {
            lock(&field).strength *= 0.4;
        }
        (Arc::clone(&field), SimulatedOperator::new(self, field))
    }

    pub fn probe_cable(&self, section: &ClimateSection, clock: Clock) -> Cable {
        let (chamber, calendar) = (Arc::clone(&self.chamber), self.calendar.clone());
        let probe = probe::SimulatedProbe { section: section.clone(), chamber, calendar };
        let cut = self
            .faults
            .has(Fault::DeadProbe)
            .then_some(Injection { fault: Fault::DeadLine, percent: None });
        Cable::new(Box::new(probe), clock, Faults(Vec::from_iter(cut)), Random::new(0))
    }

    /// Faults of the line strike the reader's cable only, so this one has none.
    pub fn positioner_cable(
        &self,
        field: SharedRfField,
        mounting: AxisSetup,
        clock: Clock,
    ) -> Cable {
        let controller = grbl::SimulatedGrbl::new(field, mounting, self.faults.clone());
        Cable::new(Box::new(controller), clock, Faults::default(), Random::new(0))
    }

    pub fn cable(&self, index: usize, device: Box<dyn Device>, clock: Clock) -> Cable {
        let random = Random::stream(self.seed, "line", index as u64);
        let mut cable = Cable::new(device, clock, self.faults.clone(), random);
        cable.power = self.power.clone();
        cable
    }
}
