//! Beginning a run: a plain one, or a lot's inspection.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;

use super::rigs;
use super::supplier::{self, History};
use crate::base::error::{Error, Result, suggestion};
use crate::base::random::Random;
use crate::base::tag::TagId;
use crate::base::text::{Lang, Text, text};
use crate::bench::plain;
use crate::config::Permission;
use crate::config::rig::{ClimateSection, Rig};
use crate::config::suite::{self, Family, Setting, Suite};
use crate::format::Package;
use crate::input::{Manifest, ManifestOptions};
use crate::journal::{Drawn, Lot, Particulars, Setup, Store};
use crate::rules::plan::{Delivery, Severities, plan_lot};
use crate::sampling::Severity;
use crate::sim::fault::Injection;

pub const LOT_SIZES: std::ops::RangeInclusive<i64> = 2..=1_000_000_000;
const SIMULATED_LOT_SIZE: u32 = 1200;
const EARLIER_LOTS_SHOWN: usize = 20;

/// What any run is begun with.
#[derive(Debug, Clone, Default)]
pub struct Job {
    /// Paths, or `sim`.
    pub rigs: Vec<String>,
    pub settings: Vec<Setting>,
    pub seed: u64,
    pub faults: Vec<Injection>,
    pub allowed: Vec<Permission>,
    pub lang: Lang,
    pub particulars: Particulars,
}

/// What is needed to draw a sample.
#[derive(Debug, Clone)]
pub struct Sampling {
    pub packing_list: Option<(PathBuf, ManifestOptions)>,
    pub lot_size: Option<u32>,
    pub supplier: Option<String>,
    pub severity: Option<Severity>,
    /// A built-in suite's name, or a path.
    pub suite: String,
}

/// What the lab says about a lot.
#[derive(Debug, Clone, Default)]
pub struct Consignment {
    pub id: Option<String>,
    pub resubmitted: bool,
    pub unissued: bool,
    pub package: Option<Package>,
}

pub struct Draw {
    pub suite: Suite,
    pub lot: Lot,
    /// About the supplier's runs that could not be read.
    pub warnings: Vec<Text>,
}

impl Sampling {
    pub fn delivery(&self) -> Result<Option<Delivery>> {
        let listed = self
            .packing_list
            .as_ref()
            .map(|(path, options)| Manifest::read(path, options))
            .transpose()?;
        Ok(listed.map(Delivery::Listed).or(self.lot_size.map(Delivery::Counted)))
    }

    /// In a `rehearsal` no real lot is judged, so any severity may simply be asked for.
    pub fn draw(
        &self,
        job: &Job,
        store: Option<&Store>,
        delivery: &Delivery,
        rehearsal: bool,
    ) -> Result<Draw> {
        let suite = suite::load(&self.suite, &job.settings)?;
        if suite.stages.is_empty() {
            return Err(Error::input(text!(
                "{suite} has no stages; use `tagproof run {suite}`",
                suite = self.suite
            )));
        }
        let mut history = match self.supplier.as_ref().zip(store) {
            Some((name, store)) => supplier::history(store, name)?,
            None => History::default(),
        };
        let classes =
            suite.classes.iter().filter(|class| !class.further).map(|class| class.name.as_str());
        let severities: Severities = match self.severity {
            Some(asked) if rehearsal && history.lots.is_empty() => {
                classes.map(|class| (class.to_owned(), asked)).collect()
            }
            asked => history.severities(classes, asked)?,
        };
        let unread = |run| {
            text!(
                "the severity was set without the supplier's run {run}, which cannot be read",
                run
            )
        };
        let warnings = history.unreadable.iter().map(unread).collect();
        history.lots.drain(..history.lots.len().saturating_sub(EARLIER_LOTS_SHOWN));
        let lot = plan_lot(&suite, delivery, &severities, job.seed);
        Ok(Draw {
            suite,
            lot: Lot { supplier: self.supplier.clone(), history: history.lots, ..lot },
            warnings,
        })
    }
}

/// Gives the new run, and what its user should be told before it begins.
pub fn inspection(
    job: &Job,
    out: &Path,
    sampling: &Sampling,
    consignment: Consignment,
) -> Result<(Setup, Vec<Text>)> {
    if sampling.packing_list.is_some() && job.rigs.is_empty() {
        return Err(Error::input(text!(
            "a packing list needs an explicit --rig, so that no real lot is certified on the simulator by accident; \
             to rehearse, add --rig sim"
        )));
    }
    inspection_on(rigs::load(&job.rigs)?, job, out, sampling, consignment)
}

/// Likewise, on these rigs and not the job's.
pub fn inspection_on(
    rigs: Vec<Rig>,
    job: &Job,
    out: &Path,
    sampling: &Sampling,
    consignment: Consignment,
) -> Result<(Setup, Vec<Text>)> {
    let store = Store::open(out)?;
    let simulated = rigs[0].reader.port.is_simulated();
    let delivery =
        sampling.delivery()?.or(simulated.then_some(Delivery::Counted(SIMULATED_LOT_SIZE)));
    let delivery = delivery
        .ok_or_else(|| Error::input(text!("give the lot's packing list, or --lot-size")))?;
    let Draw { mut suite, lot, mut warnings } =
        sampling.draw(job, store.as_ref(), &delivery, simulated)?;
    let is_listed_as_uhf =
        lot.draw.iter().find_map(|drawn| drawn.id).map(|id| id.type_c().is_some());
    let is_of_uhf_tags = is_listed_as_uhf.unwrap_or(suite.uses(Family::UhfRange));
    let rigs = if is_of_uhf_tags { rigs::for_uhf_tags(rigs)? } else { rigs };
    let without_range = fit_to_the_reader(&mut suite, &rigs[0], is_listed_as_uhf)?;
    rigs.iter()
        .filter_map(|rig| rig.climate.as_ref())
        .try_for_each(|climate| check_probe(climate, &suite))?;
    let Consignment { id, resubmitted, unissued, package } = consignment;
    let mut lot = Lot { id, resubmitted, unissued, package, ..lot };
    if let Some(store) = &store {
        lot.earlier_draws = supplier::earlier_draws(store, &lot, simulated)?;
    }
    let drawn_before = (!lot.earlier_draws.is_empty() && !resubmitted).then(|| {
        let runs = Text::list(&lot.earlier_draws);
        text!("This lot was drawn before, in {runs}. The report will say so; to go on with that run, use resume.", runs)
    });
    let mut setup = setup(job, rigs, vec![suite], Some(lot))?;
    setup.deviations.extend(warnings.iter().cloned());
    warnings.extend(drawn_before.into_iter().chain(without_range));
    Ok((setup, warnings))
}

/// Refuses a reader that could read none of these tags. JIMGA data on other tags than Table E.2's
/// is judged alone (ruling I3), which gives a warning.
fn fit_to_the_reader(
    suite: &mut Suite,
    rig: &Rig,
    is_listed_as_uhf: Option<bool>,
) -> Result<Option<Text>> {
    let is_uhf = rig.reader.driver.is_uhf();
    let refusal = match is_listed_as_uhf {
        Some(true) if !is_uhf => Some(text!(
            "the packing list has the EPCs or TIDs of UHF tags, which need an LLRP reader"
        )),
        Some(false) if is_uhf => Some(text!(
            "the packing list has the UIDs of 13.56 MHz tags, which an LLRP reader cannot read"
        )),
        _ if is_uhf && suite.uses(Family::Range) => Some(text!(
            "this suite is for 13.56 MHz tags; for UHF tags, choose iso-lot or jimga-lot"
        )),
        _ => None,
    };
    refusal.map_or(Ok(()), |cause| Err(Error::input(cause)))?;
    let lacks_a_reader = !is_uhf && suite.uses(Family::UhfRange);
    suite.stages.retain(|stage| is_uhf || stage.kind.family() != Some(Family::UhfRange));
    Ok(lacks_a_reader.then(|| text!("This is no LLRP reader, so the tags' data is judged and their range is not. The report will say so.")))
}

/// A mistyped name would leave its stage unwatched without a word.
fn check_probe(climate: &ClimateSection, suite: &Suite) -> Result<()> {
    for name in climate.stages.iter().flatten() {
        let cause = match suite.stages.iter().find(|stage| stage.name.eq_ignore_ascii_case(name)) {
            Some(stage) if climate.can_follow(stage) => continue,
            Some(_) => text!("has no dwell, or needs a quantity that the probe does not read"),
            None => text!(
                "is no stage of {name}{suggestion}",
                name = suite.name,
                suggestion = suggestion(name, suite.stages.iter().map(|stage| stage.name.as_str()))
            ),
        };
        return Err(Error::input(text!("--rig: [climate] stages: `{name}` {cause}", name, cause)));
    }
    Ok(())
}

/// With no names, every suite for one tag.
pub fn plain_run(job: &Job, names: &[String]) -> Result<Setup> {
    let rigs = rigs::load(&job.rigs)?;
    let all =
        suite::for_one_tag(rigs[0].reader.driver).iter().copied().filter(|_| names.is_empty());
    let mut suites: Vec<Suite> = Vec::new();
    for name in names.iter().map(String::as_str).chain(all) {
        let suite = suite::load(name, &job.settings)?;
        if !suite.stages.is_empty() {
            return Err(Error::input(text!(
                "{name} inspects a lot; use `tagproof inspect --suite {name}`",
                name
            )));
        }
        let overlaps =
            |earlier: &&Suite| earlier.checks.iter().any(|family| suite.checks.contains(family));
        if let Some(earlier) = suites.iter().find(overlaps) {
            return Err(Error::input(text!(
                "{name} repeats checks of {earlier}; run them one at a time",
                name,
                earlier = earlier.name
            )));
        }
        suites.push(suite);
    }
    // The tag's verdicts rest on the reader, and a worn tag would spoil the others.
    suites.sort_by_key(|suite| (!suite.uses(Family::Modbus), suite.uses(Family::Endurance)));
    let is_of_a_uhf_tag = suites.iter().any(|suite| suite.uses(Family::UhfRange));
    setup(job, if is_of_a_uhf_tag { rigs::for_uhf_tags(rigs)? } else { rigs }, suites, None)
}

pub fn setup(job: &Job, rigs: Vec<Rig>, suites: Vec<Suite>, lot: Option<Lot>) -> Result<Setup> {
    if !job.faults.is_empty() && !rigs[0].reader.port.is_simulated() {
        return Err(Error::input(text!("--fault is for the simulator, and this rig is not it")));
    }
    let is_astray = |injection: &&Injection| {
        injection.fault.needs_a_uhf_reader() && !rigs[0].reader.driver.is_uhf()
    };
    if let Some(&astray) = job.faults.iter().find(is_astray) {
        return Err(Error::input(text!(
            "--fault {fault} is for UHF tags and readers; add --rig sim-uhf",
            fault = String::from(astray)
        )));
    }
    let started = Timestamp::now();
    let local = jiff::tz::TimeZone::system().to_datetime(started);
    let mut deviations: Vec<_> = suites.iter().flat_map(Suite::deviations).collect();
    deviations.dedup();
    Ok(Setup {
        run: format!(
            "{}-{:06x}",
            local.strftime("%Y%m%d-%H%M%S"),
            Random::fresh_seed() & 0xFF_FFFF
        ),
        started,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        seed: job.seed,
        planned: plain::planned(&suites, rigs.len()),
        rigs,
        suites,
        faults: job.faults.iter().map(|&fault| fault.into()).collect(),
        lang: job.lang,
        allowed: job.allowed.clone(),
        particulars: job.particulars.clone(),
        deviations,
        lot,
    })
}

/// A tag to take out of the delivery.
#[derive(Debug, Serialize)]
pub struct Pick {
    pub position: u32,
    /// Its place in the draw, from 1.
    pub order: usize,
    /// From 1. Trays are filled in the order of the draw.
    pub tray: usize,
    pub uid: Option<TagId>,
}

/// By position, as one goes through the delivery.
pub fn pick_list(lot: &Lot, tray_size: usize) -> Vec<Pick> {
    let pick = |(order, drawn): (usize, &Drawn)| Pick {
        position: drawn.position,
        order,
        tray: order.div_ceil(tray_size),
        uid: drawn.id,
    };
    let mut picks: Vec<Pick> = (1..).zip(&lot.draw).map(pick).collect();
    picks.sort_by_key(|pick| pick.position);
    picks
}
