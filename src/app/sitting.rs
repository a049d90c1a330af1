//! One sitting at a run: opens its benches, and does whatever it still needs.

use jiff::Timestamp;

use super::rigs::{self, OperatorFactory, Surroundings};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::stop::Stop;
use crate::base::system;
use crate::bench::Bench;
use crate::bench::lot::{Sitting, Watch};
use crate::bench::plain;
use crate::bench::prompter::PromptContext;
use crate::config::Permission;
use crate::journal::{Journal, Record};
use crate::sim::World;
use crate::sim::fault::Faults;

/// What a front end brings to a sitting.
pub struct SittingOptions<'a> {
    pub operator_factory: OperatorFactory<'a>,
    pub stop: Stop,
    /// Beyond the permissions that the run began with.
    pub allowed: &'a [Permission],
    /// Who makes the entries, if not the rig file's operator.
    pub by: Option<&'a str>,
}

impl SittingOptions<'_> {
    pub fn unattended() -> Self {
        Self {
            operator_factory: &rigs::without_a_person,
            stop: Stop::default(),
            allowed: &[],
            by: None,
        }
    }
}

pub fn work(journal: &Journal, sitting_options: &SittingOptions<'_>) -> Result<()> {
    let world = world_of(&journal.record())?;
    work_in(&world, journal, sitting_options)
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
pub fn work_in(
    world: &World,
    journal: &Journal,
    sitting_options: &SittingOptions<'_>,
) -> Result<()> {
    system::while_awake(|| at_the_benches(world, journal, sitting_options))
}

fn at_the_benches(
    world: &World,
    journal: &Journal,
    sitting_options: &SittingOptions<'_>,
) -> Result<()> {
    let (setup, rigs) = {
        let record = journal.record();
        (record.setup.clone(), record.rigs.clone())
    };
    let surroundings = Surroundings {
        world,
        operator_factory: sitting_options.operator_factory,
        prompt_context: PromptContext::for_journal(journal, sitting_options.stop.clone()),
        allowed: &[&setup.allowed, sitting_options.allowed].concat(),
        bench_count: rigs.len(),
        with_tags: setup.lot.is_none(),
    };
    let mut benches: Vec<Bench> =
        rigs.iter().enumerate().map(|(i, rig)| rigs::open(rig, i, &surroundings)).collect();
    plain::on_each(&mut benches, |bench| plain::connect(bench, journal))?;
    if let (Some(_), [suite]) = (&setup.lot, &setup.suites[..]) {
        let (options, by) = (
            &plain::format_options(suite)?,
            sitting_options.by.or(rigs[0].lab.operator.as_deref()),
        );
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
