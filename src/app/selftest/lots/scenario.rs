//! This module generates a small lot, its suite and its rig from a seed.

use std::collections::HashMap;

use super::oracle::defects;
use crate::app::selftest::simulated_probe;
use crate::base::bounded::{Bounded, Positive};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::config::rig::{Driver, Port, PositionerDriver, Rig};
use crate::config::suite::{Standard, Suite};
use crate::sim::fault::{Fault, Faults, InjectedFault};

const STANDARDS: [Standard; 6] = {
    use Standard::*;
    [Db31, Db31, Db31, Db31, Iso21007, Jimga]
};
const READERS: [(Driver, Port); 7] = [
    (Driver::Feig, Port::Sim),
    (Driver::Feig, Port::SimTcp),
    (Driver::Modbus, Port::Sim),
    (Driver::Modbus, Port::SimTcp),
    (Driver::Feig, Port::Sim),
    (Driver::Ccid, Port::Sim),
    (Driver::Pcsc, Port::Sim),
];
/// Harmless ways in which a good tag may differ from a usual one.
const QUIRKS: [Fault; 3] = [Fault::ReservedLocked, Fault::ReservedInUse, Fault::FullTag];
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
const RIG_FAULTS: [Fault; 7] = [
    Fault::DeadLine,
    Fault::Unplugged,
    Fault::WeakField,
    Fault::WarmRoom,
    Fault::HotOven,
    Fault::NoTag,
    Fault::TwoTags,
];

pub struct Scenario {
    pub size: u32,
    pub suite: Suite,
    pub rig: Rig,
    /// The true fault of each tag, by position. A tag has at most one.
    pub faults: HashMap<u32, Fault>,
    pub is_unissued: bool,
    /// Whether the lab states at the start that the lot is unissued, if it is.
    pub declares_unissued: bool,
    pub has_packing_list: bool,
    pub has_a_logger: bool,
    /// The equipment faults that are present in every sitting.
    permanent_faults: Vec<Fault>,
}

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize].clone()
}

impl Scenario {
    pub fn generate(random: &mut Random) -> Result<Self> {
        let (size, is_unissued) = (3 + random.below(26) as u32, random.chance(0.2));
        let standard = pick(random, &STANDARDS);
        // A real lot's defects have few causes, so several tags often share one.
        let causes = [(); 2].map(|()| pick(random, defects(standard)).fault);
        let defect_rate = pick(random, &[0.0, 0.05, 0.1, 0.25]);
        let is_uhf =
            standard == Standard::Jimga || (standard == Standard::Iso21007 && random.chance(0.3));
        let quirks = if is_uhf { &[Fault::NoTidSerial] } else { &QUIRKS[..] };
        let mut fault_of = |position| {
            if random.chance(defect_rate) {
                Some((position, pick(random, &causes)))
            } else if random.chance(0.1) {
                Some((position, pick(random, quirks)))
            } else {
                None
            }
        };
        let faults: HashMap<u32, Fault> = (1..=size).filter_map(&mut fault_of).collect();

        let (driver, port) =
            if is_uhf { (Driver::Llrp, Port::Sim) } else { pick(random, &READERS) };
        let mut rig = Rig::with_reader(driver, port);
        rig.tag.reference_range_mm = Some(Positive(36.0));
        rig.lab.operator = Some("the operator".to_owned());
        rig.positioner.driver = pick(random, &[PositionerDriver::Auto, PositionerDriver::Manual]);
        let has_checksums =
            matches!((driver, &rig.reader.port), (Driver::Modbus | Driver::Feig, Port::Sim));
        let mut permanent_faults = Vec::from_iter(
            (has_checksums && random.chance(0.4)).then(|| pick(random, &LINE_FAULTS)),
        );
        permanent_faults.extend(LLRP_FAULTS.into_iter().filter(|_| is_uhf && random.chance(0.25)));
        if driver.can_address_tags() && random.chance(0.8) {
            rig.reader.tray_size = Some(Bounded(pick(random, &[3, 8, 40])));
            permanent_faults.extend(TRAY_FAULTS.into_iter().filter(|_| random.chance(0.35)));
        }
        if standard == Standard::Db31 && random.chance(0.2) {
            rig.climate = simulated_probe(pick(random, &[Port::Sim, Port::SimTcp]))?;
            permanent_faults.extend(PROBE_FAULTS.into_iter().filter(|_| random.chance(0.25)));
        }
        Ok(Self {
            has_a_logger: rig.climate.is_none() && random.chance(0.25),
            suite: suite(random, standard, faults.values().any(|&fault| fault == Fault::WearsOut)),
            size,
            rig,
            faults,
            is_unissued,
            declares_unissued: random.chance(0.7),
            has_packing_list: random.chance(0.5),
            permanent_faults,
        })
    }

    /// Whether the reader can lock a block. Annex D has no command for that.
    pub fn reader_can_lock(&self) -> bool {
        self.rig.reader.driver != Driver::Modbus
    }

    /// Returns the equipment faults for one sitting. If `may_break` is true, they sometimes include a rig
    /// fault that lasts only for that sitting.
    pub fn equipment_faults(&self, random: &mut Random, may_break: bool) -> Faults {
        let rig_fault = (may_break && random.chance(0.15)).then(|| pick(random, &RIG_FAULTS));
        Faults(
            self.permanent_faults
                .iter()
                .copied()
                .chain(rig_fault)
                .map(|fault| InjectedFault { fault, percent: None })
                .collect(),
        )
    }
}

/// Returns the standard's suite with random sampling plans, so that sample sizes vary and some failures are
/// allowed.
fn suite(random: &mut Random, standard: Standard, must_wear_tags_out: bool) -> Suite {
    let mut suite = standard.suite().clone();
    for class in suite.classes.iter_mut().filter(|class| !class.further) {
        class.aql = pick(random, &[class.aql, "6.5".parse().ok(), "10".parse().ok()]);
        class.level = pick(random, &["II", "III"]).parse().unwrap_or(class.level);
    }
    let mean_of = Bounded(2 + random.below(8) as u32);
    (suite.timing.mean_of, suite.range.mean_of) = (mean_of, mean_of);
    suite.endurance.cycles = Bounded(if must_wear_tags_out { 500 } else { 10 });
    suite.checks.retain(|_| random.chance(0.1));
    suite
}
