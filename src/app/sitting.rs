//! One sitting at a run: opens its benches, and does whatever it still needs.

use jiff::Timestamp;

use super::rigs::{self, Surroundings};
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::outcome::Subject;
use crate::base::random::Random;
use crate::cli::terminal::Console;
use crate::config::Permission;
use crate::config::rig::Rig;
use crate::config::suite::Suite;
use crate::engine::bench::Bench;
use crate::engine::lot;
use crate::engine::plain;
use crate::journal::Journal;
use crate::journal::{Lot, Particulars, Record, Setup};
use crate::sim::fault::Faults;
use crate::sim::{KnownTags, World};

/// The simulated tag on the first bench of a plain run.
const FIRST_TAG: u32 = 1;

/// A new run, with no permissions and no particulars yet.
pub fn setup(
    rigs: Vec<Rig>,
    suites: Vec<Suite>,
    lot: Option<Lot>,
    seed: u64,
    faults: Faults,
) -> Setup {
    let started = Timestamp::now();
    let local = jiff::tz::TimeZone::system().to_datetime(started);
    let mut deviations: Vec<_> = suites.iter().flat_map(Suite::deviations).collect();
    deviations.dedup();
    Setup {
        run: format!(
            "{}-{:06x}",
            local.strftime("%Y%m%d-%H%M%S"),
            Random::fresh_seed() & 0xFF_FFFF
        ),
        started,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        seed,
        planned: plain::planned(&suites, rigs.len()),
        rigs,
        suites,
        faults,
        allowed: Vec::new(),
        particulars: Particulars::default(),
        deviations,
        lot,
    }
}

/// `allowed` adds to the permissions that the run began with.
pub fn work(journal: &Journal, console: Option<Console>, allowed: &[Permission]) -> Result<()> {
    let (setup, rigs, world) = {
        let record = journal.record();
        (record.setup.clone(), record.rigs.clone(), world_of(&record))
    };
    let surroundings = Surroundings {
        world: &world,
        console,
        allowed: &[&setup.allowed, allowed].concat(),
        bench_count: rigs.len(),
        first_tag: setup.lot.is_none().then_some(FIRST_TAG),
    };
    let mut benches: Vec<Bench> =
        rigs.iter().enumerate().map(|(i, rig)| rigs::open(rig, i, &surroundings)).collect();
    plain::on_each(&mut benches, |bench| plain::connect(bench, journal))?;
    if let (Some(_), [suite]) = (&setup.lot, &setup.suites[..]) {
        lot::inspect(&mut benches, journal, suite, &world.calendar)?;
    } else {
        plain::on_each(&mut benches, |bench| {
            setup.suites.iter().try_for_each(|suite| plain::suite(bench, journal, suite))
        })?;
    }
    plain::on_each(&mut benches, |bench| plain::mend(bench, journal))
}

/// The simulated world as the record leaves it. Real benches take only its calendar.
fn world_of(record: &Record) -> World {
    let listed = record.draw().iter().filter_map(|drawn| Some((drawn.position, drawn.uid?)));
    let worn = record.endurance.keys().filter_map(|&subject| {
        let position = match subject {
            Subject::Position(position) => position,
            Subject::Bench(index) => FIRST_TAG + index as u32,
            Subject::Lot => return None,
        };
        Some((position, record.last_checkpoint(subject)?.cycles))
    });
    let known =
        KnownTags { uids: listed.collect(), writes: worn.collect(), ..KnownTags::default() };
    World::new(record.setup.seed, record.setup.faults.clone(), known, calendar_of(record))
}

/// What the operator's times are read against. The simulated operator's days pass at once.
pub fn calendar_of(record: &Record) -> Clock {
    let entered =
        record.entries.iter().filter_map(|(_, entry)| entry.value.parse::<Timestamp>().ok());
    match record.is_rehearsal() {
        true => Clock::virtual_from(entered.fold(Timestamp::now(), Timestamp::max)),
        false => Clock::real(),
    }
}
