//! This module loads rig files, and opens them as benches. Opening never fails: if a port cannot be opened,
//! that is reported as a rig fault when the port is first used.

#[cfg(test)]
mod driver_tests;
pub mod drivers;
#[cfg(test)]
mod llrp_tests;
pub mod saved_rigs;

use std::path::Path;

use self::drivers::{ModelHints, build_driver, open_wire, simulated_device, wire_to};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::text::text;
use crate::bench::prompt::{NoOperator, Operator};
use crate::bench::prompter::{PromptContext, Prompter};
use crate::bench::{Bench, BenchSettings};
use crate::config::Permission;
use crate::config::rig::{ClimateSection, LabFile, PositionerDriver, Rig, UHF_SIMULATOR};
use crate::config::suite::{Family, Suite};
use crate::device::link::{LineSettings, ModemLines, Parity, Wire};
use crate::device::positioner::Positioner;
use crate::device::positioner::grbl::{AxisSetup, Grbl};
use crate::device::probe::Probe;
use crate::device::reader::Reader;
use crate::sim::{FIRST_TAG, SharedRfField, SimulatedOperator, SimulatedPositioner, World};

/// The permissions of a simulated bench. It has all of them, because nothing real can be damaged.
const ALL_PERMISSIONS: [Permission; 4] =
    [Permission::Wear, Permission::Lock, Permission::Reconfigure, Permission::Overwrite];

/// Describes a bench that needs an operator.
pub struct OperatorRequest {
    /// The bench's number, from 1. It is `None` if there is only one bench.
    pub number: Option<usize>,
    /// The simulated operator who can move the bench's tags, if the bench is simulated.
    pub simulated: Option<SimulatedOperator>,
}

/// A function with which the command line or the station gives each bench its operator.
pub type OperatorFactory<'a> = &'a dyn Fn(OperatorRequest) -> Box<dyn Operator>;

/// Returns the simulated operator if there is one, and otherwise [`NoOperator`].
pub fn unattended_operator(request: OperatorRequest) -> Box<dyn Operator> {
    request.simulated.map_or(Box::new(NoOperator), |operator| Box::new(operator))
}

/// What all the benches of one sitting share.
pub struct BenchContext<'a> {
    pub world: &'a World,
    pub operator_factory: OperatorFactory<'a>,
    pub prompt_context: PromptContext,
    pub allowed: &'a [Permission],
    pub bench_count: usize,
    /// Whether each simulated bench starts with a tag on it, as a plain run expects.
    pub with_tags: bool,
}

impl<'a> BenchContext<'a> {
    /// Returns the context for one bench outside any run, with no person to ask and no permissions.
    pub fn unattended(world: &'a World) -> Self {
        Self {
            world,
            operator_factory: &unattended_operator,
            prompt_context: PromptContext::default(),
            allowed: &[],
            bench_count: 1,
            with_tags: true,
        }
    }
}

/// Loads the rigs with the lab file of `out`, and checks that they can be used together in one run. Each name
/// is a path or `sim`. With no names, it returns the simulator.
pub fn load(names: &[String], out: &Path) -> Result<Vec<Rig>> {
    let lab = LabFile::load(out)?.lab;
    if names.is_empty() {
        return Ok(vec![Rig::load_in_lab("sim", &lab)?]);
    }
    let rigs: Vec<Rig> =
        names.iter().map(|name| Rig::load_in_lab(name, &lab)).collect::<Result<_>>()?;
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
                "{name}: another --rig has a different [climate]; a run can use only one probe",
                name
            )));
        }
        if rig.reader.driver.is_uhf() != rigs[0].reader.driver.is_uhf() {
            return Err(Error::input(text!(
                "{name}: one run cannot mix UHF readers with others",
                name
            )));
        }
        if !rig.lab.has_same_decision_rule(&rigs[0].lab) {
            return Err(Error::input(text!(
                "{name}: the rigs of one run need the same decision rule and guard bands",
                name
            )));
        }
    }
    Ok(rigs)
}

/// Replaces the rigs with the simulated UHF reader, if they are all `sim`. That name stands for whichever
/// simulated reader the work needs.
pub fn for_uhf_tags(rigs: Vec<Rig>) -> Result<Vec<Rig>> {
    let (usual, uhf) = (Rig::load("sim")?, Rig::load(UHF_SIMULATOR)?);
    if rigs.iter().all(|rig| *rig == Rig { lab: rig.lab.clone(), ..usual.clone() }) {
        Ok(rigs.into_iter().map(|rig| Rig { lab: rig.lab, ..uhf.clone() }).collect())
    } else {
        Ok(rigs)
    }
}

/// Returns the rig for estimating the work of a lot, which is the first that is named. With no names, it is
/// the simplest bench: one tag at a time, and spacers.
pub fn for_forecast(names: &[String], out: &Path, suite: &Suite) -> Result<Rig> {
    let rigs = load(names, out)?;
    let mut rig =
        if suite.uses(Family::UhfRange) { for_uhf_tags(rigs)? } else { rigs }.swap_remove(0);
    if names.is_empty() {
        rig.positioner.driver = PositionerDriver::Manual;
    }
    Ok(rig)
}

type ReaderAndPositioner = (Box<dyn Reader>, Option<Box<dyn Positioner>>);

/// Opens a rig as the bench with this index.
pub fn open(rig: &Rig, index: usize, context: &BenchContext<'_>) -> Bench {
    let mut request =
        OperatorRequest { number: (context.bench_count > 1).then_some(index + 1), simulated: None };
    // The rig file's distance is only for a plain run. In a lot, the operator who puts the tags down can also
    // move the stand.
    let distance = rig.tag.distance_m.filter(|_| context.with_tags);
    let distance_mm = distance.map(|metres| (metres.0 * 1000.0).round() as u32);
    let ((reader, positioner), allowed) = if rig.reader.port.is_simulated() {
        let (field, operator) = context.world.antenna(index);
        let operator = request.simulated.insert(operator);
        if context.with_tags {
            operator.place(FIRST_TAG + index as u32, None);
            operator.set_gap(distance_mm.unwrap_or(0));
        }
        (open_simulated(rig, index, field, context), &ALL_PERMISSIONS[..])
    } else {
        (open_real(rig, context), context.allowed)
    };
    let prompter =
        Prompter::new((context.operator_factory)(request), context.prompt_context.clone());
    Bench::new(
        index,
        (reader, positioner),
        prompter,
        BenchSettings { distance_mm, ..facts(rig, allowed) },
    )
}

pub fn open_probe(section: &ClimateSection, world: &World) -> Probe {
    let wire = if section.port.is_simulated() {
        let clock = Clock::virtual_from(jiff::Timestamp::now());
        Wire::new(Box::new(world.probe_cable(section, clock.clone())), clock, None)
    } else {
        wire_to(&section.port, section.line_settings(), ModemLines::Raise)
    };
    let wire = if section.port.is_on_the_network() { wire.reconnecting() } else { wire };
    Probe::new(wire, (section.framing(), section.address()), section.timeout(), section.registers())
}

fn open_real(rig: &Rig, context: &BenchContext<'_>) -> ReaderAndPositioner {
    let baud = rig.positioner.baud.map_or(115_200, |baud| baud.0);
    let settings = LineSettings { baud, parity: Parity::None, stop_bits: 1 };
    let positioner =
        rig.positioner.port.as_ref().and_then(|port| {
            open_grbl(rig, context, |_| wire_to(port, settings, ModemLines::Leave))
        });
    let (wire, hints) = open_wire(&rig.reader);
    (build_driver(rig, wire, hints), positioner)
}

fn open_simulated(
    rig: &Rig,
    index: usize,
    field: SharedRfField,
    context: &BenchContext<'_>,
) -> ReaderAndPositioner {
    let world = context.world;
    let clock = if rig.simulator.real_time {
        Clock::real()
    } else {
        Clock::virtual_from(jiff::Timestamp::now())
    };
    let positioner = match rig.positioner.driver {
        _ if rig.has_spacers() => None,
        PositionerDriver::Auto => Some(Box::new(SimulatedPositioner(field.clone())) as _),
        _ => open_grbl(rig, context, |mounting| {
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
    if rig.reader.can_reconnect_transparently()
        || (world.faults.need_a_connection() && !rig.reader.driver.is_uhf())
    {
        wire = wire.reconnecting();
    }
    // The result is ignored, because a simulated cable accepts any settings.
    let _ = settings.map(|settings| wire.configure(settings));
    (build_driver(rig, wire, ModelHints::for_simulator()), positioner)
}

/// Opens the GRBL positioner, if the rig has one.
fn open_grbl(
    rig: &Rig,
    context: &BenchContext<'_>,
    wire: impl FnOnce(AxisSetup) -> Wire,
) -> Option<Box<dyn Positioner>> {
    let mounting = rig
        .positioner
        .axis_setup()
        .ok()
        .filter(|_| rig.positioner.driver == PositionerDriver::Grbl)?;
    Some(Box::new(Grbl::new(
        wire(mounting.clone()),
        mounting,
        context.prompt_context.stop().each_request(),
    )))
}

fn facts(rig: &Rig, allowed: &[Permission]) -> BenchSettings {
    BenchSettings {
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
