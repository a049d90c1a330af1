//! This module is the simulator. It sits behind a link and exchanges real frames, so the same drivers and
//! checks run on it as on hardware, with no special cases.

pub mod annex_d;
mod apdu;
pub mod biased;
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
mod write_faults;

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
use self::fault::{Fault, Faults, InjectedFault};
use self::rf_field::RfField;
use crate::base::clock::Clock;
use crate::base::random::Random;
use crate::base::sync::lock;
use crate::config::rig::ClimateSection;
use crate::device::positioner::grbl::AxisSetup;

/// One delivery of tags, and any number of benches to test them on.
pub struct World {
    seed: u64,
    /// The injected faults. A change to the faults of lines, readers or rigs affects only benches that are
    /// opened afterwards.
    pub faults: Faults,
    pub power: Power,
    /// The clock that the operators use for dates and dwells.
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

    /// Creates an antenna, and the operator who puts tags on it.
    pub fn antenna(&self, index: usize) -> (SharedRfField, SimulatedOperator) {
        let field = RfField::shared(Random::stream(self.seed, "field", index as u64));
        if self.faults.has(Fault::WeakField) {
            lock(&field).strength *= 0.4;
        }
        lock(&field).has_interference = self.faults.has(Fault::Interference);
        (Arc::clone(&field), SimulatedOperator::new(self, field))
    }

    /// Creates a simulated climate probe, and returns the cable to it.
    pub fn probe_cable(&self, section: &ClimateSection, clock: Clock) -> Cable {
        let (chamber, calendar) = (Arc::clone(&self.chamber), self.calendar.clone());
        let probe = probe::SimulatedProbe { section: section.clone(), chamber, calendar };
        let dead_line = self
            .faults
            .has(Fault::DeadProbe)
            .then_some(InjectedFault { fault: Fault::DeadLine, percent: None });
        Cable::new(Box::new(probe), clock, Faults(Vec::from_iter(dead_line)), Random::new(0))
    }

    /// Creates a simulated GRBL controller, and returns the cable to it. Line faults affect only the reader's
    /// cable, so this one has none.
    pub fn positioner_cable(
        &self,
        field: SharedRfField,
        mounting: AxisSetup,
        clock: Clock,
    ) -> Cable {
        let controller = grbl::SimulatedGrbl::new(field, mounting, self.faults.clone());
        Cable::new(Box::new(controller), clock, Faults::default(), Random::new(0))
    }

    /// Connects a simulated reader to the bench with this index.
    pub fn cable(&self, index: usize, device: Box<dyn Device>, clock: Clock) -> Cable {
        let random = Random::stream(self.seed, "line", index as u64);
        let mut cable = Cable::new(device, clock, self.faults.clone(), random);
        cable.power = self.power.clone();
        cable
    }
}
