//! This module runs one sitting: it opens a run's benches, and does the tasks that remain. A sitting is one
//! unbroken period of work on a run, by one process.

use jiff::Timestamp;

use super::other_lots;
use super::rigs::{self, BenchContext, OperatorFactory};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::stop::Stop;
use crate::base::system;
use crate::bench::Bench;
use crate::bench::lot::{ProbeMonitor, Sitting};
use crate::bench::plain;
use crate::bench::prompter::PromptContext;
use crate::config::Permission;
use crate::journal::{Journal, Record, StoredRun};
use crate::rules::agenda::{agenda, stands_as_issued};
use crate::sim::World;
use crate::sim::fault::Faults;

/// What the command line or the station provides for a sitting.
pub struct SittingOptions<'a> {
    pub operator_factory: OperatorFactory<'a>,
    pub stop: Stop,
    /// Permissions in addition to those that the run began with.
    pub allowed: &'a [Permission],
    /// The name of the person at the bench. The default is the rig file's operator.
    pub by: Option<&'a str>,
}

impl SittingOptions<'_> {
    /// Returns the options for a sitting with no person present.
    pub fn unattended() -> Self {
        Self {
            operator_factory: &rigs::unattended_operator,
            stop: Stop::default(),
            allowed: &[],
            by: None,
        }
    }
}

/// Runs a sitting until no task can be done, or until it is stopped.
pub fn run(journal: &Journal, sitting_options: &SittingOptions<'_>) -> Result<()> {
    let world = rebuild_world(&journal.record())?;
    run_in_world(&world, journal, sitting_options)
}

/// Rebuilds the simulated world from the record. A run on real benches uses only its calendar.
pub fn rebuild_world(record: &Record) -> Result<World> {
    if !record.is_rehearsal() {
        return Ok(World::new(
            record.setup.seed,
            Faults::default(),
            Default::default(),
            Clock::real(),
        ));
    }
    let faults = record.setup.faults.iter().map(|fault| fault.parse()).collect::<Result<_, _>>();
    Ok(World::from_record(record, Faults(faults.map_err(Error::input)?), calendar_of(record)))
}

/// Whether the run is done with, so that a sitting could only turn its report into a draft again.
pub fn needs_no_sitting(stored: &StoredRun) -> bool {
    let record = &stored.record;
    let is_authorised =
        record.issue_in_force().is_some_and(|in_force| in_force.issue.digest == stored.digest());
    stands_as_issued(record) || (is_authorised && agenda(record).is_empty())
}

/// Runs a sitting in the given world. The PC is kept awake, because an endurance test runs for an hour with
/// nobody at the keyboard.
pub fn run_in_world(
    world: &World,
    journal: &Journal,
    sitting_options: &SittingOptions<'_>,
) -> Result<()> {
    if needs_no_sitting(&journal.stored()) {
        return Ok(());
    }
    journal.look_up_lots_with(other_lots::look_up);
    // Another draw of the lot may move on between two sittings or during one. A finished lot stays as it is.
    let is_open = !agenda(&journal.record()).is_empty();
    let log_other_draws = || if is_open { other_lots::log_other_draws(journal) } else { Ok(()) };
    log_other_draws()?;
    system::while_awake(|| run_on_benches(world, journal, sitting_options))?;
    log_other_draws()
}

fn run_on_benches(
    world: &World,
    journal: &Journal,
    sitting_options: &SittingOptions<'_>,
) -> Result<()> {
    let (setup, rigs) = {
        let record = journal.record();
        (record.setup.clone(), record.rigs.clone())
    };
    let by = sitting_options.by.or(rigs[0].lab.operator.as_deref());
    if let Some(name) = by.map(str::trim).filter(|name| !name.is_empty()) {
        journal.set_operator(name);
    }
    let context = BenchContext {
        world,
        operator_factory: sitting_options.operator_factory,
        prompt_context: PromptContext::for_journal(journal, sitting_options.stop.clone()),
        allowed: &[&setup.allowed, sitting_options.allowed].concat(),
        bench_count: rigs.len(),
        with_tags: setup.lot.is_none(),
    };
    let mut benches: Vec<Bench> =
        rigs.iter().enumerate().map(|(i, rig)| rigs::open(rig, i, &context)).collect();
    plain::on_each_bench(&mut benches, |bench| plain::connect(bench, journal))?;
    if let (Some(_), [suite]) = (&setup.lot, &setup.suites[..]) {
        let options = &plain::format_options(suite)?;
        let calendar = &world.calendar;
        let climate = rigs.iter().find_map(|rig| rig.climate.as_ref());
        let watch = climate.map(|section| {
            ProbeMonitor::new(journal, calendar, section, rigs::open_probe(section, world))
        });
        Sitting {
            journal,
            suite,
            options,
            calendar,
            by,
            probe_monitor: watch.as_ref(),
            return_time: None,
        }
        .inspect(&mut benches)?;
    } else {
        plain::on_each_bench(&mut benches, |bench| {
            setup.suites.iter().try_for_each(|suite| plain::run_suite(bench, journal, suite))
        })?;
    }
    plain::on_each_bench(&mut benches, |bench| plain::restore_altered_tag(bench, journal))?;
    journal.store_effort()
}

/// Returns the clock that the operator's times are compared with. In a rehearsal it is a virtual clock, on
/// which days pass instantly.
pub fn calendar_of(record: &Record) -> Clock {
    if record.is_rehearsal() {
        Clock::virtual_from(record.evidence.latest_time().max(Timestamp::now()))
    } else {
        Clock::real()
    }
}
