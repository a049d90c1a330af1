//! One sitting at a run: opens its benches, and does whatever it still needs.

use jiff::Timestamp;

use super::rigs::{self, Staffing, Surroundings};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::stop::Stop;
use crate::base::system;
use crate::config::Permission;
use crate::engine::bench::Bench;
use crate::engine::desk::Office;
use crate::engine::lot::{Sitting, Watch};
use crate::engine::plain;
use crate::journal::{Journal, Record};
use crate::sim::World;
use crate::sim::fault::Faults;

/// What a front end brings to a sitting.
pub struct Attendance<'a> {
    pub staffing: Staffing<'a>,
    pub stop: Stop,
    /// Beyond the permissions that the run began with.
    pub allowed: &'a [Permission],
    /// Who makes the entries, if not the rig file's operator.
    pub by: Option<&'a str>,
}

impl Attendance<'_> {
    pub fn unattended() -> Self {
        Self { staffing: &rigs::unstaffed, stop: Stop::default(), allowed: &[], by: None }
    }
}

pub fn work(journal: &Journal, attendance: &Attendance<'_>) -> Result<()> {
    let world = world_of(&journal.record())?;
    work_in(&world, journal, attendance)
}

/// The simulated world as the record leaves it. Real benches take only its calendar.
pub fn world_of(record: &Record) -> Result<World> {
    if !record.is_rehearsal() {
        return Ok(World::new(
            record.setup.seed,
            Faults::default(),
            Default::default(),
            Clock::real(),
        ));
    }
    let faults = record.setup.faults.iter().map(|fault| fault.parse()).collect::<Result<_, _>>();
    Ok(World::after(record, Faults(faults.map_err(Error::input)?), calendar_of(record)))
}

/// Endurance runs for an hour with nobody at the keyboard, so the PC is kept awake.
pub fn work_in(world: &World, journal: &Journal, attendance: &Attendance<'_>) -> Result<()> {
    system::while_awake(|| at_the_benches(world, journal, attendance))
}

fn at_the_benches(world: &World, journal: &Journal, attendance: &Attendance<'_>) -> Result<()> {
    let (setup, rigs) = {
        let record = journal.record();
        (record.setup.clone(), record.rigs.clone())
    };
    let surroundings = Surroundings {
        world,
        staffing: attendance.staffing,
        office: Office::of(journal, attendance.stop.clone()),
        allowed: &[&setup.allowed, attendance.allowed].concat(),
        bench_count: rigs.len(),
        with_tags: setup.lot.is_none(),
    };
    let mut benches: Vec<Bench> =
        rigs.iter().enumerate().map(|(i, rig)| rigs::open(rig, i, &surroundings)).collect();
    plain::on_each(&mut benches, |bench| plain::connect(bench, journal))?;
    if let (Some(_), [suite]) = (&setup.lot, &setup.suites[..]) {
        let (options, by) =
            (&plain::format_options(suite)?, attendance.by.or(rigs[0].lab.operator.as_deref()));
        let (calendar, climate) =
            (&world.calendar, rigs.iter().find_map(|rig| rig.climate.as_ref()));
        let watch = climate.map(|section| {
            Watch::new(journal, calendar, section, rigs::open_probe(section, world))
        });
        Sitting { journal, suite, options, calendar, by, watch: watch.as_ref(), come_back: None }
            .inspect(&mut benches)?;
    } else {
        plain::on_each(&mut benches, |bench| {
            setup.suites.iter().try_for_each(|suite| plain::suite(bench, journal, suite))
        })?;
    }
    plain::on_each(&mut benches, |bench| plain::mend(bench, journal))?;
    journal.store_effort()
}

/// What the operator's times are read against. The simulated operator's days pass at once.
pub fn calendar_of(record: &Record) -> Clock {
    match record.is_rehearsal() {
        true => Clock::virtual_from(record.evidence.latest_time().max(Timestamp::now())),
        false => Clock::real(),
    }
}
