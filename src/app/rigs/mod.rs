//! From a rig file to a bench. Nothing here fails: a port that will not open is a fault of the
//! rig, and is reported as one when it is first used.

#[cfg(test)]
mod contract;
pub mod drivers;

use self::drivers::{Hints, driver_on, open_wire, simulated_device, wire_to};
use crate::base::clock::Clock;
use crate::cli::terminal::{Console, Terminal};
use crate::config::Permission;
use crate::config::rig::{PositionerDriver, Rig};
use crate::device::link::{LineSettings, Parity, Wire};
use crate::device::positioner::Positioner;
use crate::device::positioner::grbl::Grbl;
use crate::engine::bench::{Bench, Facts};
use crate::engine::prompt::{Absent, Operator};
use crate::sim::{SimulatedPositioner, World};

/// What the benches of one run share.
pub struct Surroundings<'a> {
    pub world: &'a World,
    pub console: Option<Console>,
    pub allowed: &'a [Permission],
    pub bench_count: usize,
    /// The position of the simulated tag that the first bench starts with.
    pub first_tag: Option<u32>,
}

impl<'a> Surroundings<'a> {
    /// For one bench outside any run, with nobody to ask and no permissions.
    pub fn unattended(world: &'a World) -> Self {
        Self { world, console: None, allowed: &[], bench_count: 1, first_tag: Some(1) }
    }
}

pub fn open(rig: &Rig, index: usize, surroundings: &Surroundings<'_>) -> Bench {
    if rig.reader.port.is_simulated() {
        simulated(rig, index, surroundings)
    } else {
        real(rig, index, surroundings)
    }
}

fn real(rig: &Rig, index: usize, surroundings: &Surroundings<'_>) -> Bench {
    let reader_number = (surroundings.bench_count > 1).then_some(index + 1);
    let operator: Box<dyn Operator> = match surroundings.console.clone() {
        Some(console) => Box::new(Terminal { console, reader_number }),
        None => Box::new(Absent),
    };
    let settings = LineSettings {
        baud: rig.positioner.baud.map_or(115_200, |baud| baud.0),
        parity: Parity::None,
        stop_bits: 1,
    };
    let positioner =
        rig.positioner.port.as_ref().and_then(|port| grbl(rig, |_| wire_to(port, settings)));
    let (wire, hints) = open_wire(&rig.reader);
    Bench {
        index,
        reader: driver_on(rig, wire, hints),
        positioner,
        operator,
        facts: facts(rig, surroundings.allowed),
        positioner_fault: None,
        down: None,
    }
}

fn simulated(rig: &Rig, index: usize, surroundings: &Surroundings<'_>) -> Bench {
    let world = surroundings.world;
    let (field, mut operator) = world.station(index);
    if let Some(first) = surroundings.first_tag {
        operator.place(first + index as u32, None);
    }
    let clock = if rig.simulator.real_time {
        Clock::real()
    } else {
        Clock::virtual_from(jiff::Timestamp::now())
    };
    let positioner = match rig.positioner.driver {
        PositionerDriver::Auto => Some(Box::new(SimulatedPositioner(field.clone())) as _),
        _ => grbl(rig, |mounting| {
            Wire::new(
                Box::new(world.positioner_cable(field.clone(), mounting, clock.clone())),
                clock.clone(),
                None,
            )
        }),
    };

    let device = simulated_device(&rig.reader, world, field);
    let settings = device.settings();
    let mut wire = Wire::new(Box::new(world.cable(index, device, clock.clone())), clock, None);
    // A simulated cable takes any settings.
    let _ = settings.map(|settings| wire.configure(settings));
    let reader = driver_on(rig, wire, Hints::of_the_simulator());
    // Nothing real is at stake.
    let facts = facts(rig, &[Permission::Wear, Permission::Lock, Permission::Reconfigure]);
    Bench {
        index,
        reader,
        positioner,
        operator: Box::new(operator),
        facts,
        positioner_fault: None,
        down: None,
    }
}

fn grbl(
    rig: &Rig,
    wire: impl FnOnce(crate::device::positioner::grbl::Mounting) -> Wire,
) -> Option<Box<dyn Positioner>> {
    let mounting = rig
        .positioner
        .mounting()
        .ok()
        .filter(|_| rig.positioner.driver == PositionerDriver::Grbl)?;
    Some(Box::new(Grbl::new(wire(mounting.clone()), mounting, crate::base::stop::take_fresh)))
}

fn facts(rig: &Rig, allowed: &[Permission]) -> Facts {
    Facts {
        port: rig.reader.port.to_string(),
        memory_bytes: rig.tag.memory_bytes.map(|bytes| bytes.0 as usize),
        reference_uid: rig.tag.reference_uid,
        reference_range_mm: rig.tag.reference_range_mm.map(|gap| gap.0),
        field_strength: rig.lab.field_strength.map(|strength| strength.0),
        guard: rig.lab.guard_bands(),
        allowed: allowed.to_vec(),
    }
}
