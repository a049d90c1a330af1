//! This module prepares a new run: either a plain run on one tag, or the inspection of a lot.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::Serialize;

use super::supplier::{self, SupplierHistory};
use super::{other_lots, rigs};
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
use crate::journal::{DrawnTag, JobDetails, Lot, Setup, Store};
use crate::rules::earlier_draws::EarlierDraws;
use crate::rules::equipment::warn_of_unknown_stages;
use crate::rules::plan::{LotContents, Severities, plan_lot};
use crate::sampling::Severity;
use crate::sim::fault::InjectedFault;

pub const LOT_SIZES: std::ops::RangeInclusive<i64> = 2..=1_000_000_000;
const SIMULATED_LOT_SIZE: u32 = 1200;
const MAX_EARLIER_LOTS_SHOWN: usize = 20;

/// The options that every kind of run starts with.
#[derive(Debug, Clone, Default)]
pub struct RunOptions {
    /// The paths of the rig files, or `sim`.
    pub rigs: Vec<String>,
    pub settings: Vec<Setting>,
    pub seed: u64,
    pub faults: Vec<InjectedFault>,
    pub allowed: Vec<Permission>,
    pub lang: Lang,
    pub job_details: JobDetails,
}

/// The options for drawing a sample from a lot.
#[derive(Debug, Clone)]
pub struct SamplingOptions {
    pub packing_list: Option<(PathBuf, ManifestOptions)>,
    pub lot_size: Option<u32>,
    pub supplier: Option<String>,
    pub severity: Option<Severity>,
    /// The name of a built-in suite, or the path of a suite file.
    pub suite: String,
}

/// What the lab states about a lot before it is inspected.
#[derive(Debug, Clone, Default)]
pub struct LotDetails {
    pub id: Option<String>,
    pub resubmitted: bool,
    /// How the supplier sorted or reworked a resubmitted lot.
    pub rework: Option<String>,
    pub unissued: bool,
    pub package: Option<Package>,
}

/// A lot whose sample has been drawn, and the suite that it was drawn for.
pub struct DrawnLot {
    pub suite: Suite,
    pub lot: Lot,
    /// A warning if any of the supplier's runs could not be read.
    pub warnings: Vec<Text>,
}

impl SamplingOptions {
    /// Reads the packing list, or else uses the lot size. Returns `None` if neither was given.
    pub fn delivery(&self) -> Result<Option<LotContents>> {
        let listed = self
            .packing_list
            .as_ref()
            .map(|(path, options)| Manifest::read(path, options))
            .transpose()?;
        Ok(listed.map(LotContents::Listed).or(self.lot_size.map(LotContents::Counted)))
    }

    /// Sets the severity of each class from the supplier's history, and draws the sample.
    ///
    /// A rehearsal judges no real lot, so it may ask for any severity if the supplier has no history.
    pub fn draw(
        &self,
        options: &RunOptions,
        store: Option<&Store>,
        delivery: &LotContents,
        is_rehearsal: bool,
    ) -> Result<DrawnLot> {
        let suite = suite::load(&self.suite, &options.settings)?;
        if suite.stages.is_empty() {
            return Err(Error::input(text!(
                "{suite} has no stages; use `tagproof run {suite}`",
                suite = self.suite
            )));
        }
        let mut history = match self.supplier.as_ref().zip(store) {
            Some((name, store)) => supplier::history(store, name)?,
            None => SupplierHistory::default(),
        };
        let classes =
            suite.classes.iter().filter(|class| !class.further).map(|class| class.name.as_str());
        let severities: Severities = match self.severity {
            Some(requested) if is_rehearsal && history.lots.is_empty() => {
                classes.map(|class| (class.to_owned(), requested)).collect()
            }
            requested => history.severities(classes, requested)?,
        };
        // This becomes a deviation, which the customer reads, so it names no other lot's run.
        let warning = text!(
            "the severity was set without {count} of the supplier's runs, which cannot be read or are altered; an altered run counts as rejected",
            count = history.unreadable
        );
        let warnings = Vec::from_iter((history.unreadable > 0).then_some(warning));
        history.lots.drain(..history.lots.len().saturating_sub(MAX_EARLIER_LOTS_SHOWN));
        let lot = plan_lot(&suite, delivery, &severities, options.seed);
        Ok(DrawnLot {
            suite,
            lot: Lot { supplier: self.supplier.clone(), history: history.lots, ..lot },
            warnings,
        })
    }
}

/// Prepares the inspection of a lot. Returns its setup, and the warnings to show before it begins.
pub fn inspection(
    options: &RunOptions,
    out: &Path,
    sampling: &SamplingOptions,
    details: LotDetails,
) -> Result<(Setup, Vec<Text>)> {
    if sampling.packing_list.is_some() && options.rigs.is_empty() {
        return Err(Error::input(text!(
            "a packing list needs an explicit --rig, so that no real lot is certified on the simulator by accident; \
             to rehearse, add --rig sim"
        )));
    }
    inspection_on(rigs::load(&options.rigs, out)?, options, out, sampling, details)
}

/// Prepares an inspection as [`inspection`] does, but on `rigs` instead of the rigs that `options` names.
pub fn inspection_on(
    rigs: Vec<Rig>,
    options: &RunOptions,
    out: &Path,
    sampling: &SamplingOptions,
    details: LotDetails,
) -> Result<(Setup, Vec<Text>)> {
    let store = Store::open(out)?;
    let simulated = rigs[0].reader.port.is_simulated();
    let delivery =
        sampling.delivery()?.or(simulated.then_some(LotContents::Counted(SIMULATED_LOT_SIZE)));
    let delivery = delivery
        .ok_or_else(|| Error::input(text!("give the lot's packing list, or --lot-size")))?;
    let DrawnLot { mut suite, lot, mut warnings } =
        sampling.draw(options, store.as_ref(), &delivery, simulated)?;
    let is_listed_as_uhf =
        lot.draw.iter().find_map(|drawn| drawn.id).map(|id| id.type_c().is_some());
    let has_uhf_tags = is_listed_as_uhf.unwrap_or(suite.uses(Family::UhfRange));
    let rigs = if has_uhf_tags { rigs::for_uhf_tags(rigs)? } else { rigs };
    let range_warning = adapt_suite_to_reader(&mut suite, &rigs[0], is_listed_as_uhf)?;
    rigs.iter()
        .filter_map(|rig| rig.climate.as_ref())
        .try_for_each(|climate| check_probe_stages(climate, &suite))?;
    let LotDetails { id, resubmitted, rework, unissued, package } = details;
    let rework = rework.map(|stated| stated.trim().to_owned()).filter(|stated| !stated.is_empty());
    if rework.is_some() && !resubmitted {
        return Err(Error::input(text!(
            "the supplier's rework is given, but the lot is not marked as resubmitted"
        )));
    }
    let mut lot = Lot { id, resubmitted, rework, unissued, package, ..lot };
    let mut draws = Vec::new();
    if let Some(store) = &store {
        lot.earlier_draws = other_lots::earlier_runs(store, &lot, &delivery, simulated)?;
        draws.extend(
            lot.earlier_draws.iter().filter_map(|run| other_lots::state_of_draw(store, run)),
        );
    }
    let draw_warnings = EarlierDraws::new(&lot, &draws).warnings(&lot, &suite);
    let mut setup = setup(options, rigs, vec![suite], Some(lot))?;
    setup.deviations.extend(warnings.iter().cloned());
    warnings.extend(draw_warnings.into_iter().chain(range_warning));
    warnings.extend(equipment_warnings(&setup));
    warnings.extend(super::stability::drift_warnings(store.as_ref(), &setup.rigs)?);
    Ok((setup, warnings))
}

/// Warns of equipment that is listed for a stage whose name is probably mistyped.
pub fn equipment_warnings(setup: &Setup) -> Vec<Text> {
    warn_of_unknown_stages(setup.rigs.iter().flat_map(|rig| &rig.lab.equipment), &setup.suites)
}

/// Refuses a reader that cannot read the lot's tags, and removes the UHF range stages if the reader is not a
/// UHF reader.
///
/// Returns a warning if stages were removed. For JIMGA data on tags other than those of Table E.2, only the
/// data is judged (ruling I3).
fn adapt_suite_to_reader(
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
    if let Some(cause) = refusal {
        return Err(Error::input(cause));
    }
    let needs_uhf_reader = !is_uhf && suite.uses(Family::UhfRange);
    suite.stages.retain(|stage| is_uhf || stage.kind.family() != Some(Family::UhfRange));
    Ok(needs_uhf_reader.then(|| text!("This is not an LLRP reader, so the tags' data is judged but their range is not. The report will say so.")))
}

/// Checks that the probe can monitor each stage that the rig file names. Otherwise a mistyped name would
/// silently leave a stage unmonitored.
fn check_probe_stages(climate: &ClimateSection, suite: &Suite) -> Result<()> {
    for name in climate.stages.iter().flatten() {
        let cause = match suite.stages.iter().find(|stage| stage.name.eq_ignore_ascii_case(name)) {
            Some(stage) if climate.can_monitor(stage) => continue,
            Some(_) => text!("has no dwell, or needs a quantity that the probe does not read"),
            None => text!(
                "is not a stage of {name}{suggestion}",
                name = suite.name,
                suggestion = suggestion(name, suite.stages.iter().map(|stage| stage.name.as_str()))
            ),
        };
        return Err(Error::input(text!("--rig: [climate] stages: `{name}` {cause}", name, cause)));
    }
    Ok(())
}

/// Prepares a plain run of the named suites. With no names, it uses every suite that tests one tag.
pub fn plain_run(options: &RunOptions, out: &Path, names: &[String]) -> Result<Setup> {
    let rigs = rigs::load(&options.rigs, out)?;
    let all = suite::default_suites_for(rigs[0].reader.driver)
        .iter()
        .copied()
        .filter(|_| names.is_empty());
    let mut suites: Vec<Suite> = Vec::new();
    for name in names.iter().map(String::as_str).chain(all) {
        let suite = suite::load(name, &options.settings)?;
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
    // The reader is tested first, because the tag's verdicts depend on it. Endurance comes last, because a
    // worn tag would affect the other tests.
    suites.sort_by_key(|suite| (!suite.uses(Family::Modbus), suite.uses(Family::Endurance)));
    let tests_uhf_tag = suites.iter().any(|suite| suite.uses(Family::UhfRange));
    setup(options, if tests_uhf_tag { rigs::for_uhf_tags(rigs)? } else { rigs }, suites, None)
}

/// Checks that the requested faults suit the rig, and builds the setup of a new run with a unique name.
pub fn setup(
    options: &RunOptions,
    rigs: Vec<Rig>,
    suites: Vec<Suite>,
    lot: Option<Lot>,
) -> Result<Setup> {
    if !options.faults.is_empty() && !rigs[0].reader.port.is_simulated() {
        return Err(Error::input(text!(
            "--fault works only with a rig whose port is `sim` or `sim+tcp`"
        )));
    }
    let needs_other_reader = |injection: &&InjectedFault| {
        injection.fault.needs_a_uhf_reader() && !rigs[0].reader.driver.is_uhf()
    };
    if let Some(&unsuitable) = options.faults.iter().find(needs_other_reader) {
        return Err(Error::input(text!(
            "--fault {fault} is for UHF tags and readers; add --rig sim-uhf",
            fault = String::from(unsuitable)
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
        build: Some(crate::journal::BUILD.to_owned()),
        seed: options.seed,
        planned: plain::planned_checks(&suites, rigs.len()),
        rigs,
        suites,
        faults: options.faults.iter().map(|&fault| fault.into()).collect(),
        lang: options.lang,
        allowed: options.allowed.clone(),
        job_details: options.job_details.clone(),
        deviations,
        lot,
    })
}

/// A tag to take out of the delivery.
#[derive(Debug, Serialize)]
pub struct Pick {
    pub position: u32,
    /// The tag's place in the draw, from 1.
    pub order: usize,
    /// The number of the tag's tray, from 1. Trays are filled in the order of the draw.
    pub tray: usize,
    pub uid: Option<TagId>,
}

/// Returns the drawn tags sorted by position, so that the operator goes through the delivery only once.
pub fn pick_list(lot: &Lot, tray_size: usize) -> Vec<Pick> {
    let pick = |(order, drawn): (usize, &DrawnTag)| Pick {
        position: drawn.position,
        order,
        tray: order.div_ceil(tray_size),
        uid: drawn.id,
    };
    let mut picks: Vec<Pick> = (1..).zip(&lot.draw).map(pick).collect();
    picks.sort_by_key(|pick| pick.position);
    picks
}
