//! A small lot, its suite and its rig, all made up from a seed.

use std::collections::HashMap;

use super::oracle::defects;
use crate::app::selftest::probe_on;
use crate::base::bounded::{Bounded, Positive};
use crate::base::error::Result;
use crate::base::random::Random;
use crate::config::rig::{Driver, Port, PositionerDriver, Rig};
use crate::config::suite::{Standard, Suite};
use crate::sim::fault::{Fault, Faults, Injection};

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
/// Ways in which a sound tag may differ from the usual.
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
    /// The truth: each tag has one fault at most, by position.
    pub faults: HashMap<u32, Fault>,
    pub is_unissued: bool,
    /// Whether the lab says so beforehand.
    pub declares_it: bool,
    pub has_packing_list: bool,
    pub has_a_logger: bool,
    /// Those that no sitting is without.
    lasting_faults: Vec<Fault>,
}

fn pick<T: Clone>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize].clone()
}

impl Scenario {
    pub fn from(random: &mut Random) -> Result<Self> {
        let (size, is_unissued) = (3 + random.below(26) as u32, random.chance(0.2));
        let standard = pick(random, &STANDARDS);
        // A lot's defects come from few causes, so that several tags often share one.
        let causes = [(); 2].map(|()| pick(random, defects(standard)).fault);
        let share = pick(random, &[0.0, 0.05, 0.1, 0.25]);
        let is_uhf =
            standard == Standard::Jimga || (standard == Standard::Iso21007 && random.chance(0.3));
        let quirks = if is_uhf { &[Fault::NoTidSerial] } else { &QUIRKS[..] };
        let mut fault_of = |position| match () {
            () if random.chance(share) => Some((position, pick(random, &causes))),
            () => random.chance(0.1).then(|| (position, pick(random, quirks))),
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
        let mut lasting_faults = Vec::from_iter(
            (has_checksums && random.chance(0.4)).then(|| pick(random, &LINE_FAULTS)),
        );
        lasting_faults.extend(LLRP_FAULTS.into_iter().filter(|_| is_uhf && random.chance(0.25)));
        if driver.addresses_tags() && random.chance(0.8) {
            rig.reader.tray_size = Some(Bounded(pick(random, &[3, 8, 40])));
            lasting_faults.extend(TRAY_FAULTS.into_iter().filter(|_| random.chance(0.35)));
        }
        if standard == Standard::Db31 && random.chance(0.2) {
            rig.climate = probe_on(pick(random, &[Port::Sim, Port::SimTcp]))?;
            lasting_faults.extend(PROBE_FAULTS.into_iter().filter(|_| random.chance(0.25)));
        }
        Ok(Self {
            has_a_logger: rig.climate.is_none() && random.chance(0.25),
            suite: suite(random, standard, faults.values().any(|&fault| fault == Fault::WearsOut)),
            size,
            rig,
            faults,
            is_unissued,
            declares_it: random.chance(0.7),
            has_packing_list: random.chance(0.5),
            lasting_faults,
        })
    }

    /// Annex D has no command for it.
    pub fn reader_locks(&self) -> bool {
        self.rig.reader.driver != Driver::Modbus
    }

    /// The lasting faults, and now and then one of the rig's, which is mended before the next sitting.
    pub fn equipment_faults(&self, random: &mut Random, may_break: bool) -> Faults {
        let of_rig = (may_break && random.chance(0.15)).then(|| pick(random, &RIG_FAULTS));
        Faults(
            self.lasting_faults
                .iter()
                .copied()
                .chain(of_rig)
                .map(|fault| Injection { fault, percent: None })
                .collect(),
        )
    }
}

/// The standard's with other plans, so that samples differ in size and some failures are allowed.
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
