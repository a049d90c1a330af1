//! This module generates a lab's rig, and the faults of its equipment.

use super::scenario::pick;
use crate::app::selftest::simulated_probe;
use crate::base::bounded::{Bounded, Positive};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::config::rig::{Driver, Mounting, Port, PositionerDriver, Rig};
use crate::sim::fault::{Fault, Faults, InjectedFault};

const READERS: [(Driver, Port); 7] = [
    (Driver::Feig, Port::Sim),
    (Driver::Feig, Port::SimTcp),
    (Driver::Modbus, Port::Sim),
    (Driver::Modbus, Port::SimTcp),
    (Driver::Feig, Port::Sim),
    (Driver::Ccid, Port::Sim),
    (Driver::Pcsc, Port::Sim),
];
const LINE_FAULTS: [Fault; 5] = [
    Fault::LostAnswers,
    Fault::LateAnswers,
    Fault::DamagedAnswers,
    Fault::GatewayTimeouts,
    Fault::ClosesAfterAnswers,
];
const LLRP_FAULTS: [Fault; 7] = [
    Fault::Keepalives,
    Fault::VendorParameters,
    Fault::LeftoverSpecs,
    Fault::LinkDrops,
    Fault::FewWords,
    Fault::MissedCommands,
    Fault::ReportsOvertake,
];
const TRAY_FAULTS: [Fault; 4] = [
    Fault::StackedTags,
    Fault::StrangerOnTheTray,
    Fault::SmallTagBuffer,
    Fault::ShallowAnticollision,
];
const PROBE_FAULTS: [Fault; 2] = [Fault::ChamberDips, Fault::DeadProbe];
const RIG_FAULTS: [Fault; 9] = [
    Fault::DeadLine,
    Fault::Unplugged,
    Fault::WeakField,
    Fault::FieldWeakens,
    Fault::LinkSlows,
    Fault::WarmRoom,
    Fault::HotOven,
    Fault::NoTag,
    Fault::TwoTags,
];

#[derive(Clone)]
pub struct Lab {
    pub rig: Rig,
    pub has_a_logger: bool,
    /// The equipment faults that are present in every sitting.
    permanent_faults: Vec<Fault>,
}

impl Lab {
    /// Generates a lab with the usual faults of lines, readers and trays.
    pub fn generate(random: &mut Random, is_uhf: bool, has_chambers: bool) -> Result<Self> {
        let (driver, port) =
            if is_uhf { (Driver::Llrp, Port::Sim) } else { pick(random, &READERS) };
        let mut lab = Self::with_reader(random, driver, port);
        if has_chambers && random.chance(0.12) {
            lab.rig.climate = simulated_probe(pick(random, &[Port::Sim, Port::SimTcp]))?;
            lab.permanent_faults.extend(PROBE_FAULTS.into_iter().filter(|_| random.chance(0.25)));
        }
        lab.has_a_logger = lab.rig.climate.is_none() && random.chance(0.25);
        Ok(lab)
    }

    fn with_reader(random: &mut Random, driver: Driver, port: Port) -> Self {
        let mut rig = Rig::with_reader(driver, port);
        rig.tag.reference_range_mm = Some(Positive(36.0));
        rig.tag.mounting = Some(Mounting::Cylinder);
        rig.lab.operator = Some("the operator".to_owned());
        rig.positioner.driver = pick(random, &[PositionerDriver::Auto, PositionerDriver::Manual]);
        let has_checksums =
            matches!((driver, &rig.reader.port), (Driver::Modbus | Driver::Feig, Port::Sim));
        let mut permanent_faults = Vec::new();
        if has_checksums && random.chance(0.4) {
            permanent_faults.push(pick(random, &LINE_FAULTS));
        }
        if driver.is_uhf() {
            permanent_faults.extend(LLRP_FAULTS.into_iter().filter(|_| random.chance(0.25)));
        }
        if driver.can_address_tags() && random.chance(0.8) {
            rig.reader.tray_size = Some(Bounded(pick(random, &[3, 8, 40])));
            permanent_faults.extend(TRAY_FAULTS.into_iter().filter(|_| random.chance(0.35)));
        }
        Self { rig, has_a_logger: false, permanent_faults }
    }

    /// Returns a lab with the same reader, in which nothing goes wrong.
    pub fn perfect(&self) -> Self {
        let rig = Rig { climate: None, ..self.rig.clone() };
        Self { rig, has_a_logger: false, permanent_faults: Vec::new() }
    }

    /// Changes the bench, and keeps the probe and the reference tag. The reader changes too, unless `keeps_reader` is true.
    pub fn change_bench(&mut self, random: &mut Random, keeps_reader: bool) {
        let reader = &self.rig.reader;
        let (driver, port) = if keeps_reader || reader.driver.is_uhf() {
            (reader.driver, reader.port.clone())
        } else {
            pick(random, &READERS)
        };
        let mut other = Self::with_reader(random, driver, port);
        other.rig.tag.reference_range_mm = self.rig.tag.reference_range_mm;
        self.rig = Rig { climate: self.rig.climate.take(), ..other.rig };
        self.permanent_faults.retain(|fault| PROBE_FAULTS.contains(fault));
        self.permanent_faults.extend(other.permanent_faults);
    }

    /// Sometimes returns a fault of the rig that lasts for one sitting.
    pub fn passing_fault(random: &mut Random) -> Option<Fault> {
        random.chance(0.18).then(|| pick(random, &RIG_FAULTS))
    }

    pub fn faults_with(&self, passing_fault: Option<Fault>) -> Faults {
        let faults = self.permanent_faults.iter().copied().chain(passing_fault);
        Faults(faults.map(|fault| InjectedFault { fault, percent: None }).collect())
    }
}
