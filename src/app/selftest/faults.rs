//! This module runs the real suites against every simulated fault, to show that the checks detect it.

use std::collections::BTreeSet;

use super::map_in_parallel;
use crate::app::rigs::saved_rigs::simulator_with_trays;
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, RunOptions};
use crate::base::bounded::Bounded;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::rig::{Driver, Port, ReaderSection, Rig, UHF_SIMULATOR};
use crate::config::suite::{self, READER_SUITE, Standard, Suite};
use crate::device::modbus::{Dialect, RegisterMap};
use crate::input::TomlFile;
use crate::journal::{Journal, Store};
use crate::rules::plan::{LotContents, Severities, plan_lot};
use crate::rules::{checks, judge};
use crate::sim;
use crate::sim::fault::{
    CATALOGUE, CatalogueEntry, ExpectedEffect, Fault, FaultyPart, InjectedFault,
};

const LOT_SIZE: u32 = 8;
/// The size of a lot whose fault shows in only some tags. Its sample is large enough to hold one of them.
const LARGE_LOT_SIZE: u32 = 160;
/// The number of endurance cycles, except in a plain run that tests an endurance fault.
const FEW_CYCLES: u32 = 100;

/// The result of running the suites with one fault, or on one working rig.
#[derive(Debug)]
pub struct FaultCase {
    pub name: String,
    pub fault: Option<CatalogueEntry>,
    pub results: CaseResults,
    /// How the results differ from the expected ones, if they do.
    pub problem: Option<Text>,
}

impl FaultCase {
    /// Whether this is a fault's main case, and not its repeat under another standard.
    pub fn is_main_case(&self) -> bool {
        self.fault.is_some_and(|entry| entry.name == self.name)
    }

    /// Returns the ids of the checks that detected the fault.
    pub fn caught_by(&self) -> Vec<&str> {
        match self.fault.map(|fault| fault.effect) {
            Some(ExpectedEffect::Inconclusive(id) | ExpectedEffect::Deviates(id))
                if self.problem.is_none() =>
            {
                vec![id]
            }
            _ => self.results.failed.iter().map(String::as_str).collect(),
        }
    }

    /// Says which checks detected the fault, or what went wrong.
    pub fn describe(&self) -> Text {
        let checks = Text::list(self.caught_by());
        match (&self.problem, self.fault.map(|fault| fault.effect)) {
            (Some(problem), _) => {
                problem.clone().followed_by(" [").followed_by(checks).followed_by(']')
            }
            (None, Some(ExpectedEffect::Fails(_))) => text!("caught by {checks}", checks),
            (None, Some(ExpectedEffect::Inconclusive(_))) => {
                text!("inconclusive at {checks}; nothing failed", checks)
            }
            (None, Some(ExpectedEffect::Deviates(_))) => {
                text!("a deviation at {checks}; nothing failed", checks)
            }
            (None, _) => text!("passes"),
        }
    }
}

/// The verdict of each run of one case, and the ids of the checks, grouped by their result.
#[derive(Debug, Default)]
pub struct CaseResults {
    pub verdicts: Vec<Verdict>,
    pub failed: BTreeSet<String>,
    pub inconclusive: BTreeSet<String>,
    pub deviating: BTreeSet<String>,
    /// Every check that has a result.
    pub all_checks: BTreeSet<String>,
}

pub struct FaultTestReport {
    pub cases: Vec<FaultCase>,
    /// The checks that no fault triggers.
    pub never_triggered: Vec<String>,
}

impl FaultTestReport {
    pub fn verdict(&self) -> Verdict {
        let has_problem = self.cases.iter().any(|case| case.problem.is_some());
        Verdict::pass_if(!has_problem && self.never_triggered.is_empty())
    }
}

/// A case that is still to be run, with its name and its standard.
enum CaseSpec {
    Working(String, Box<Rig>, Standard),
    Faulty(String, CatalogueEntry, Standard),
}

/// The faults that are also tested under another standard, with the effect that is expected there.
const UNDER_ISO: [(Standard, Fault, ExpectedEffect); 19] = {
    use {ExpectedEffect::*, Fault::*, Standard::*};
    const DATA: ExpectedEffect = Fails(checks::DATA.id);
    [
        (Iso21007, DeadTag, Fails("iso-lot.baseline")),
        (Iso21007, BadDate, DATA),
        (Iso21007, ClonedTag, DATA),
        (Iso21007, SmallMemory, DATA),
        (Iso21007, FullTag, Harmless),
        (Iso21007, NoTag, Inconclusive("iso-lot.rig")),
        (Jimga, DeadTag, Fails("jimga-lot.baseline")),
        (Jimga, LockedTag, Fails("jimga-lot.baseline")),
        (Jimga, BadDate, DATA),
        (Jimga, ClonedTag, DATA),
        (Jimga, SmallMemory, DATA),
        (Jimga, ShortRange, Fails(checks::UHF_READ.id)),
        (Jimga, ShortWriteRange, Fails(checks::UHF_WRITE.id)),
        (Jimga, SlowAir, Fails("jimga-lot.air-interface")),
        (Jimga, Undocumented, Fails("jimga-lot.protocol")),
        (Jimga, IndoorRating, Fails("jimga-lot.service")),
        (Jimga, WeakField, Inconclusive("jimga-lot.rig")),
        (Jimga, TwoTags, Inconclusive(checks::DATA.id)),
        (Jimga, DeadLine, Inconclusive(checks::DATA.id)),
    ]
};

fn faulty_specs() -> impl Iterator<Item = CaseSpec> {
    let listed = CATALOGUE.iter().map(|&entry| {
        let usual = if entry.fault.needs_a_uhf_reader() { Standard::Jimga } else { Standard::Db31 };
        CaseSpec::Faulty(entry.name.to_owned(), entry, lot_standard(entry.effect).unwrap_or(usual))
    });
    listed.chain(UNDER_ISO.map(|(standard, fault, effect)| {
        let name = format!("{}, by {}", fault.catalogue_entry().name, standard.lot_suite());
        CaseSpec::Faulty(name, CatalogueEntry { effect, ..*fault.catalogue_entry() }, standard)
    }))
}

/// Returns the standard whose lot suite has the affected check, if the check belongs to a lot suite.
fn lot_standard(effect: ExpectedEffect) -> Option<Standard> {
    Standard::ALL
        .into_iter()
        .find(|standard| effect.check().is_some_and(|id| id.starts_with(standard.lot_suite())))
}

/// Runs every case. `on_progress` is called after each one, with the total number of cases.
pub fn run(seed: u64, on_progress: impl Fn(usize) + Sync) -> Result<FaultTestReport> {
    let by_db31 = working_rigs()?
        .into_iter()
        .map(|(name, rig)| CaseSpec::Working(name, rig.into(), Standard::Db31));
    let uhf_trays = Rig::load(UHF_SIMULATOR).map(|mut rig| {
        rig.reader.tray_size = Some(Bounded(LOT_SIZE));
        rig
    });
    let by_iso = [
        CaseSpec::Working(
            "sound: iso-lot".to_owned(),
            Rig::load("sim")?.into(),
            Standard::Iso21007,
        ),
        CaseSpec::Working("sound: llrp".to_owned(), uhf_trays?.into(), Standard::Jimga),
    ];
    let specs: Vec<CaseSpec> = by_db31.chain(by_iso).chain(faulty_specs()).collect();
    let cases = map_in_parallel(&specs, |spec| run_case(spec, seed), || on_progress(specs.len()));
    let cases: Vec<FaultCase> = cases.into_iter().collect::<Result<_>>()?;
    Ok(FaultTestReport { never_triggered: never_triggered(&cases), cases })
}

fn never_triggered(cases: &[FaultCase]) -> Vec<String> {
    let triggers = |case: &FaultCase, id: &String| {
        let is_expected_effect = case
            .fault
            .is_some_and(|fault| matches!(fault.effect, ExpectedEffect::Inconclusive(expected) | ExpectedEffect::Deviates(expected) if expected == id));
        case.results.failed.contains(id) || (is_expected_effect && case.problem.is_none())
    };
    let all: BTreeSet<&String> = cases
        .iter()
        .filter(|case| case.fault.is_none())
        .flat_map(|case| &case.results.all_checks)
        .collect();
    all.into_iter().filter(|id| !cases.iter().any(|case| triggers(case, id))).cloned().collect()
}

fn working_rigs() -> Result<Vec<(String, Rig)>> {
    let mut rigs = Vec::new();
    for port in [Port::Sim, Port::SimTcp] {
        for (dialect, map) in
            [(Dialect::AnnexD, RegisterMap::Clause), (Dialect::Standard, RegisterMap::Table)]
        {
            let mut rig = Rig::load("sim")?;
            (rig.reader.port, rig.reader.dialect, rig.reader.register_map) =
                (port.clone(), Some(dialect), Some(map));
            rigs.push((format!("sound: {port}, {}", dialect.name()), rig));
        }
    }
    for driver in [Driver::Feig, Driver::Ccid, Driver::Pcsc] {
        rigs.push((format!("sound: {}", driver.name()), Rig::with_reader(driver, Port::Sim)));
    }
    rigs.push(("sound: grbl".to_owned(), with_positioner()?));
    rigs.push(("sound: trays and spacers".to_owned(), simulator_with_trays()?));
    rigs.push(("sound: climate probe".to_owned(), with_a_probe()?));
    Ok(rigs)
}

fn with_a_probe() -> Result<Rig> {
    Ok(Rig { climate: super::simulated_probe(Port::Sim)?, ..Rig::load("sim")? })
}

fn with_positioner() -> Result<Rig> {
    let example = include_str!("../../../rigs/grbl-stage.toml");
    let source = example.replace("/dev/ttyUSB0", "sim").replace("/dev/ttyACM0", "sim");
    Rig::parse(&TomlFile { path: "grbl-stage.toml".into(), source })
}

/// Returns a rig on which the fault has an effect.
fn rig_for(entry: &CatalogueEntry) -> Result<Rig> {
    match (entry.fault, entry.part) {
        (_, FaultyPart::Tray) => simulator_with_trays(),
        (Fault::ChamberDips | Fault::DeadProbe, _) => with_a_probe(),
        (Fault::WeakLock | Fault::Interference, _) => Ok(Rig::with_reader(Driver::Feig, Port::Sim)),
        (Fault::OddStatus, _) => Ok(Rig::with_reader(Driver::Pcsc, Port::Sim)),
        (
            Fault::PositionerAlarm
            | Fault::PositionerRestarts
            | Fault::PositionerLocked
            | Fault::PositionerSlow,
            _,
        ) => with_positioner(),
        (Fault::PositionerDisplaced, _) => with_positioner().map(|mut rig| {
            rig.positioner.home = None;
            rig
        }),
        (Fault::DeafAfterConnecting, _) => {
            Ok(on_tcp(|reader| reader.connect_delay_ms = Some(Bounded(1000))))
        }
        (Fault::NeedsPause, _) => Ok(on_tcp(|reader| reader.pause_ms = Some(Bounded(10)))),
        (
            Fault::GatewayTimeouts
            | Fault::GatewayWithoutPath
            | Fault::ClosesAfterAnswers
            | Fault::UnaskedBytes,
            _,
        )
        | (_, FaultyPart::TcpReader) => Ok(on_tcp(|_| {})),
        _ => Rig::load("sim"),
    }
}

fn on_tcp(set_up: fn(&mut ReaderSection)) -> Rig {
    let mut rig = Rig::with_reader(Driver::Modbus, Port::SimTcp);
    set_up(&mut rig.reader);
    rig
}

fn run_case(spec: &CaseSpec, seed: u64) -> Result<FaultCase> {
    let mut results = CaseResults::default();
    let (name, fault) = match spec {
        CaseSpec::Working(name, rig, standard) => {
            results.add_run((rig, *standard), None, seed, false)?;
            results.add_run((rig, *standard), None, seed, true)?;
            (name.clone(), None)
        }
        CaseSpec::Faulty(name, entry, standard) => {
            let rig = if *standard == Standard::Jimga {
                Rig::load(UHF_SIMULATOR)
            } else {
                rig_for(entry)
            }?;
            let only_in_a_lot = lot_standard(entry.effect).is_some()
                || *standard == Standard::Iso21007
                || entry.part == FaultyPart::Tray
                || rig.climate.is_some();
            if !only_in_a_lot {
                results.add_run((&rig, *standard), Some(entry), seed, false)?;
            }
            if only_in_a_lot || matches!(entry.part, FaultyPart::Tag | FaultyPart::LlrpReader) {
                results.add_run((&rig, *standard), Some(entry), seed, true)?;
            }
            (name.clone(), Some(*entry))
        }
    };
    Ok(FaultCase { name, fault, problem: results.problem(fault.as_ref()), results })
}

fn suites(
    (rig, standard): (&Rig, Standard),
    fault: Option<&CatalogueEntry>,
    as_lot: bool,
) -> Result<Vec<Suite>> {
    let names =
        if as_lot { &[standard.lot_suite()] } else { suite::default_suites_for(rig.reader.driver) };
    let mut suites: Vec<Suite> =
        names.iter().map(|name| suite::load(name, &[])).collect::<Result<_>>()?;
    for suite in &mut suites {
        suite.data_format.issuer_key = Some(sim::PUBLIC_KEY.to_owned());
        if as_lot || fault.and_then(|fault| fault.effect.check()) != Some(checks::ENDURANCE.id) {
            suite.endurance.cycles.0 = FEW_CYCLES;
        }
    }
    Ok(suites)
}

impl CaseResults {
    /// Makes one simulated run, either a plain run or a lot, and adds its results.
    fn add_run(
        &mut self,
        (rig, standard): (&Rig, Standard),
        fault: Option<&CatalogueEntry>,
        seed: u64,
        as_lot: bool,
    ) -> Result<()> {
        let suites = suites((rig, standard), fault, as_lot)?;
        let size = match fault.map(|entry| entry.fault) {
            Some(Fault::SometimesSlow | Fault::SometimesColdSensitive | Fault::FieldWeakens) => {
                LARGE_LOT_SIZE
            }
            _ => LOT_SIZE,
        };
        let lot = as_lot
            .then(|| plan_lot(&suites[0], &LotContents::Counted(size), &Severities::new(), seed));
        let faults =
            Vec::from_iter(fault.map(|entry| InjectedFault { fault: entry.fault, percent: None }));
        let setup = start::setup(
            &RunOptions { seed, faults, ..RunOptions::default() },
            vec![rig.clone()],
            suites,
            lot,
        )?;
        let journal = Journal::begin(Store::in_memory()?, &setup)?;
        sitting::run(&journal, &SittingOptions::unattended())?;

        let record = journal.record();
        let judgement = judge(&record);
        self.verdicts.push(judgement.verdict);
        for result in judgement.results.iter() {
            match result.verdict() {
                Verdict::Fail => self.failed.insert(result.id.clone()),
                Verdict::Inconclusive => self.inconclusive.insert(result.id.clone()),
                Verdict::Pass | Verdict::Skipped => false,
            };
            if !result.outcome.deviations.is_empty() {
                self.deviating.insert(result.id.clone());
            }
            self.all_checks.insert(result.id.clone());
        }
        Ok(())
    }

    /// Describes how the results differ from what the fault should cause. Returns `None` if they are as
    /// expected.
    fn problem(&self, fault: Option<&CatalogueEntry>) -> Option<Text> {
        let is_reader_check = |id: &str| id.starts_with(READER_SUITE);
        let is_wrongly_failed = |id: &&String| match fault.map(|fault| fault.part) {
            Some(FaultyPart::Tag) => is_reader_check(id),
            Some(FaultyPart::Reader | FaultyPart::TcpReader) => !is_reader_check(id),
            Some(
                FaultyPart::LlrpReader | FaultyPart::Line | FaultyPart::Tray | FaultyPart::Rig,
            )
            | None => true,
        };
        if let Some(id) = self.failed.iter().find(is_wrongly_failed) {
            return Some(text!("{id} failed a part that has no fault", id));
        }
        match fault.map_or(ExpectedEffect::Harmless, |fault| fault.effect) {
            ExpectedEffect::Fails(id) => {
                (!self.failed.contains(id)).then(|| text!("not detected: {id} did not fail", id))
            }
            ExpectedEffect::Inconclusive(id) if !self.inconclusive.contains(id) => {
                Some(text!("not detected: {id} is not inconclusive", id))
            }
            ExpectedEffect::Inconclusive(_) => self
                .verdicts
                .contains(&Verdict::Pass)
                .then(|| text!("not detected: the run passed")),
            ExpectedEffect::Deviates(id) => (!self.deviating.contains(id))
                .then(|| text!("not detected: {id} noted no deviation", id)),
            ExpectedEffect::Harmless => self
                .verdicts
                .iter()
                .any(|&verdict| verdict != Verdict::Pass)
                .then(|| text!("the run did not pass")),
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn results(verdict: Verdict, failed: &[&str]) -> CaseResults {
        let failed = failed.iter().map(|&id| id.to_owned()).collect();
        CaseResults {
            verdicts: vec![verdict],
            failed,
            all_checks: ["a".to_owned(), "b".to_owned()].into(),
            ..CaseResults::default()
        }
    }

    #[rstest]
    #[case::caught("slow-tag", results(Verdict::Fail, &["timing.operation"]), false)]
    #[case::not_detected("slow-tag", results(Verdict::Pass, &[]), true)]
    #[case::caught_by_another_check("slow-tag", results(Verdict::Fail, &["range.distance"]), true)]
    #[case::tag_blamed("wrong-crc", results(Verdict::Fail, &["modbus.crc", "timing.operation"]), true)]
    #[case::harmless_line_fault_stops_the_run("echo", results(Verdict::Inconclusive, &[]), true)]
    #[case::dead_line_passes("dead-line", results(Verdict::Pass, &[]), true)]
    fn the_selftest_can_fail(
        #[case] fault: InjectedFault,
        #[case] results: CaseResults,
        #[case] problem: bool,
    ) {
        assert_eq!(results.problem(Some(fault.fault.catalogue_entry())).is_some(), problem);
    }

    #[test]
    fn a_check_that_no_fault_triggers_is_reported() {
        let case = FaultCase {
            name: String::new(),
            fault: None,
            results: results(Verdict::Fail, &["a"]),
            problem: None,
        };
        assert_eq!(never_triggered(&[case]), ["b"]);
    }
}
