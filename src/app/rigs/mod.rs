//! From rig files to benches. Opening never fails: a port that will not open is a fault of the
//! rig, and is reported as one when it is first used.

#[cfg(test)]
mod contract;
pub mod drivers;
#[cfg(test)]
mod llrp_contract;
pub mod saved_rigs;

use self::drivers::{Hints, driver_on, open_wire, simulated_device, wire_to};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::bench::prompt::{Absent, Operator};
use crate::bench::prompter::{PromptContext, Prompter};
use crate::bench::{Bench, Facts};
use crate::config::Permission;
use crate::config::rig::{ClimateSection, PositionerDriver, Rig, UHF_SIMULATOR};
use crate::config::suite::{Family, Suite};
use crate::device::link::{LineSettings, ModemLines, Parity, Wire};
use crate::device::positioner::Positioner;
use crate::device::positioner::grbl::{AxisSetup, Grbl};
use crate::device::probe::Probe;
use crate::device::reader::Reader;
use crate::sim::{FIRST_TAG, SharedRfField, SimulatedOperator, SimulatedPositioner, World};

/// On the simulator nothing real is at stake.
const EVERYTHING: [Permission; 4] =
    [Permission::Wear, Permission::Lock, Permission::Reconfigure, Permission::Overwrite];

/// A bench in need of an operator.
pub struct OperatorRequest {
    /// From 1, where there are several benches.
    pub number: Option<usize>,
    /// On the simulator, the hands that can move its tags.
    pub simulated: Option<SimulatedOperator>,
}

/// How a front end gives each bench its operator.
pub type OperatorFactory<'a> = &'a dyn Fn(OperatorRequest) -> Box<dyn Operator>;

/// The simulated operator where there is one, and otherwise nobody.
pub fn without_a_person(request: OperatorRequest) -> Box<dyn Operator> {
    request.simulated.map_or(Box::new(Absent), |operator| Box::new(operator))
}

/// What the benches of one sitting share.
pub struct Surroundings<'a> {
    pub world: &'a World,
    pub operator_factory: OperatorFactory<'a>,
    pub prompt_context: PromptContext,
    pub allowed: &'a [Permission],
    pub bench_count: usize,
    /// Whether each simulated bench starts with a tag on it, as a plain run expects.
    pub with_tags: bool,
}

impl<'a> Surroundings<'a> {
    /// For one bench outside any run, with nobody to ask and no permissions.
    pub fn unattended(world: &'a World) -> Self {
        Self {
            world,
            operator_factory: &without_a_person,
            prompt_context: PromptContext::default(),
            allowed: &[],
            bench_count: 1,
            with_tags: true,
        }
    }
}

/// Rig files by their paths, or `sim`. None at all means the simulator.
pub fn load(names: &[String]) -> Result<Vec<Rig>> {
    if names.is_empty() {
        return Ok(vec![Rig::load("sim")?]);
    }
    let rigs: Vec<Rig> = names.iter().map(|name| Rig::load(name)).collect::<Result<_>>()?;
    let simulated = |rig: &Rig| rig.reader.port.is_simulated();
    if rigs.iter().any(simulated) && !rigs.iter().all(simulated) {
        return Err(Error::input(text!("--rig: one run cannot mix the simulator with other rigs")));
    }
    for (index, (rig, name)) in rigs.iter().zip(names).enumerate().skip(1) {
        let port = &rig.reader.port;
        if !simulated(rig) && rigs[..index].iter().any(|earlier| earlier.reader.port == *port) {
            return Err(Error::input(text!(
                "{name}: another --rig has the port {port} too",
                name,
                port
            )));
        }
        if rig.climate.is_some()
            && rigs[..index].iter().any(|earlier| {
                earlier.climate.as_ref().is_some_and(|other| Some(other) != rig.climate.as_ref())
            })
        {
            return Err(Error::input(text!(
                "{name}: another --rig has another [climate]; a run reads one probe",
                name
            )));
        }
        if rig.reader.driver.is_uhf() != rigs[0].reader.driver.is_uhf() {
            return Err(Error::input(text!(
                "{name}: one run cannot mix UHF readers with others",
                name
            )));
        }
        if !rig.lab.decides_like(&rigs[0].lab) {
            return Err(Error::input(text!(
                "{name}: the rigs of one run need the same decision rule and guard bands",
                name
            )));
        }
    }
    Ok(rigs)
}

/// `sim` stands for whichever simulated reader the work needs.
pub fn for_uhf_tags(rigs: Vec<Rig>) -> Result<Vec<Rig>> {
    let usual = Rig::load("sim")?;
    match rigs.iter().all(|rig| *rig == usual) {
        true => Ok(vec![Rig::load(UHF_SIMULATOR)?; rigs.len()]),
        false => Ok(rigs),
    }
}

/// The first that is named. With none, the plainest bench: one tag at a time, and spacers.
pub fn for_a_forecast(names: &[String], suite: &Suite) -> Result<Rig> {
    let rigs = load(names)?;
    let mut rig =
        if suite.uses(Family::UhfRange) { for_uhf_tags(rigs)? } else { rigs }.swap_remove(0);
    if names.is_empty() {
        rig.positioner.driver = PositionerDriver::Manual;
    }
    Ok(rig)
}

type Equipment = (Box<dyn Reader>, Option<Box<dyn Positioner>>);

pub fn open(rig: &Rig, index: usize, surroundings: &Surroundings<'_>) -> Bench {
    let mut request = OperatorRequest {
        number: (surroundings.bench_count > 1).then_some(index + 1),
        simulated: None,
    };
    // A lot's tags are put down by someone, who can move the stand too.
    let distance = rig.tag.distance_m.filter(|_| surroundings.with_tags);
    let distance_mm = distance.map(|metres| (metres.0 * 1000.0).round() as u32);
    let ((reader, positioner), allowed) = if rig.reader.port.is_simulated() {
        let (field, operator) = surroundings.world.antenna(index);
        let operator = request.simulated.insert(operator);
        if surroundings.with_tags {
            operator.place(FIRST_TAG + index as u32, None);
            operator.set_gap(distance_mm.unwrap_or(0));
        }
        (simulated(rig, index, field, surroundings), &EVERYTHING[..])
    } else {
        (real(rig, surroundings), surroundings.allowed)
    };
    let prompter = Prompter::new(
        (surroundings.operator_factory)(request),
        surroundings.prompt_context.clone(),
    );
    Bench::new(index, (reader, positioner), prompter, Facts { distance_mm, ..facts(rig, allowed) })
}

pub fn open_probe(section: &ClimateSection, world: &World) -> Probe {
    let wire = match section.port.is_simulated() {
        true => {
            let clock = Clock::virtual_from(jiff::Timestamp::now());
            Wire::new(Box::new(world.probe_cable(section, clock.clone())), clock, None)
        }
        false => wire_to(&section.port, section.line_settings(), ModemLines::Raise),
    };
    let wire = if section.port.is_on_the_network() { wire.reconnecting() } else { wire };
    Probe::new(wire, (section.framing(), section.address()), section.timeout(), section.registers())
}

fn real(rig: &Rig, surroundings: &Surroundings<'_>) -> Equipment {
    let baud = rig.positioner.baud.map_or(115_200, |baud| baud.0);
    let settings = LineSettings { baud, parity: Parity::None, stop_bits: 1 };
    let positioner =
        rig.positioner.port.as_ref().and_then(|port| {
            grbl(rig, surroundings, |_| wire_to(port, settings, ModemLines::Leave))
        });
    let (wire, hints) = open_wire(&rig.reader);
    (driver_on(rig, wire, hints), positioner)
}

fn simulated(
    rig: &Rig,
    index: usize,
    field: SharedRfField,
    surroundings: &Surroundings<'_>,
) -> Equipment {
    let world = surroundings.world;
    let clock = if rig.simulator.real_time {
        Clock::real()
    } else {
        Clock::virtual_from(jiff::Timestamp::now())
    };
    let positioner = match rig.positioner.driver {
        _ if rig.has_spacers() => None,
        PositionerDriver::Auto => Some(Box::new(SimulatedPositioner(field.clone())) as _),
        _ => grbl(rig, surroundings, |mounting| {
            Wire::new(
                Box::new(world.positioner_cable(field.clone(), mounting, clock.clone())),
                clock.clone(),
                None,
            )
        }),
    };
    let device = simulated_device(&rig.reader, world, field, &clock);
    let settings = device.settings();
    let mut wire = Wire::new(Box::new(world.cable(index, device, clock.clone())), clock, None);
    if rig.reader.connects_unnoticed()
        || (world.faults.need_a_connection() && !rig.reader.driver.is_uhf())
    {
        wire = wire.reconnecting();
    }
    // A simulated cable takes any settings.
    let _ = settings.map(|settings| wire.configure(settings));
    (driver_on(rig, wire, Hints::of_the_simulator()), positioner)
}

fn grbl(
    rig: &Rig,
    surroundings: &Surroundings<'_>,
    wire: impl FnOnce(AxisSetup) -> Wire,
) -> Option<Box<dyn Positioner>> {
    let mounting = rig
        .positioner
        .mounting()
        .ok()
        .filter(|_| rig.positioner.driver == PositionerDriver::Grbl)?;
    Some(Box::new(Grbl::new(
        wire(mounting.clone()),
        mounting,
        surroundings.prompt_context.stop().each_request(),
    )))
}

fn facts(rig: &Rig, allowed: &[Permission]) -> Facts {
    Facts {
        port: rig.reader.port.to_string(),
        positioner_port: rig.positioner.port.as_ref().map(ToString::to_string).unwrap_or_default(),
        tray_size: rig.reader.tray_size(),
        memory_bytes: rig.tag.memory_bytes.map(|bytes| bytes.0 as usize),
        reference: rig.tag.reference_uid.map(Into::into),
        reference_range_mm: rig.tag.reference_range_mm.map(|gap| gap.0 as u32),
        distance_mm: None,
        mounting: rig.tag.mounting,
        field_strength: rig.lab.field_strength.map(|strength| strength.0),
        guard: rig.lab.guard_bands(),
        allowed: allowed.to_vec(),
    }
}
