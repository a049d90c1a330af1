//! Runs the real suites against every simulated fault, to show that the checks catch them.

use std::collections::BTreeSet;

use super::on_every_core;
use crate::app::rigs::saved_rigs::with_trays_on_the_simulator;
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, Job};
use crate::base::bounded::Bounded;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::config::rig::{Driver, Port, ReaderSection, Rig, UHF_SIMULATOR};
use crate::config::suite::{self, READER_SUITE, Standard, Suite};
use crate::device::modbus::{Dialect, RegisterMap};
use crate::input::TomlFile;
use crate::journal::{Journal, Store};
use crate::rules::plan::{Delivery, Severities, plan_lot};
use crate::rules::{checks, judge};
use crate::sim;
use crate::sim::fault::{CATALOGUE, Effect, Fault, Injection, Listing, Part};

const LOT_SIZE: u32 = 8;
/// Unless the fault is one of endurance.
const FEW_CYCLES: u32 = 100;

/// One fault, or one sound device, and what the suites made of it.
#[derive(Debug)]
pub struct Trial {
    pub name: String,
    pub fault: Option<Listing>,
    pub found: Found,
    /// What is wrong with that, if anything.
    pub problem: Option<String>,
}

impl Trial {
    /// Whether it is a fault's own trial, and not its repeat under another standard.
    pub fn is_as_listed(&self) -> bool {
        self.fault.is_some_and(|listing| listing.name == self.name)
    }
}

#[derive(Debug, Default)]
pub struct Found {
    pub verdicts: Vec<Verdict>,
    pub failed: BTreeSet<String>,
    pub inconclusive: BTreeSet<String>,
    pub deviating: BTreeSet<String>,
    pub made: BTreeSet<String>,
}

pub struct SelfTest {
    pub trials: Vec<Trial>,
    /// Checks that no fault trips.
    pub untripped: Vec<String>,
}

enum Subject {
    Sound(String, Box<Rig>, Standard),
    Faulty(String, Listing, Standard),
}

/// Faults that must show under another standard too, each as it does there.
const UNDER_ISO: [(Standard, Fault, Effect); 19] = {
    use {Effect::*, Fault::*, Standard::*};
    const DATA: Effect = Fails(checks::DATA.id);
    [
        (Iso21007, DeadTag, Fails("iso-lot.baseline")),
        (Iso21007, BadDate, DATA),
        (Iso21007, ClonedTag, DATA),
        (Iso21007, SmallMemory, DATA),
        (Iso21007, FullTag, Harmless),
        (Iso21007, NoTag, Stops("iso-lot.rig")),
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
        (Jimga, WeakField, Stops("jimga-lot.rig")),
        (Jimga, TwoTags, Stops(checks::DATA.id)),
        (Jimga, DeadLine, Stops(checks::DATA.id)),
    ]
};

fn faulty_subjects() -> impl Iterator<Item = Subject> {
    let listed = CATALOGUE.iter().map(|&listing| {
        let usual =
            if listing.fault.needs_a_uhf_reader() { Standard::Jimga } else { Standard::Db31 };
        Subject::Faulty(
            listing.name.to_owned(),
            listing,
            lot_standard(listing.effect).unwrap_or(usual),
        )
    });
    listed.chain(UNDER_ISO.map(|(standard, fault, effect)| {
        let name = format!("{}, by {}", fault.listing().name, standard.lot_suite());
        Subject::Faulty(name, Listing { effect, ..*fault.listing() }, standard)
    }))
}

/// Where the effect is on a check that only that standard's lots have.
fn lot_standard(effect: Effect) -> Option<Standard> {
    Standard::ALL
        .into_iter()
        .find(|standard| effect.check().is_some_and(|id| id.starts_with(standard.lot_suite())))
}

pub fn run(seed: u64, done: impl Fn(usize) + Sync) -> Result<SelfTest> {
    let by_db31 = sound_rigs()?
        .into_iter()
        .map(|(name, rig)| Subject::Sound(name, rig.into(), Standard::Db31));
    let uhf_trays = Rig::load(UHF_SIMULATOR).map(|mut rig| {
        rig.reader.tray_size = Some(Bounded(LOT_SIZE));
        rig
    });
    let by_iso = [
        Subject::Sound("sound: iso-lot".to_owned(), Rig::load("sim")?.into(), Standard::Iso21007),
        Subject::Sound("sound: llrp".to_owned(), uhf_trays?.into(), Standard::Jimga),
    ];
    let subjects: Vec<Subject> = by_db31.chain(by_iso).chain(faulty_subjects()).collect();
    let trials =
        on_every_core(&subjects, |subject| try_subject(subject, seed), || done(subjects.len()));
    let trials: Vec<Trial> = trials.into_iter().collect::<Result<_>>()?;
    Ok(SelfTest { untripped: untripped(&trials), trials })
}

fn untripped(trials: &[Trial]) -> Vec<String> {
    let trips = |trial: &Trial, id: &String| {
        let stops_it = trial
            .fault
            .is_some_and(|fault| matches!(fault.effect, Effect::Stops(meant) | Effect::Deviates(meant) if meant == id));
        trial.found.failed.contains(id) || (stops_it && trial.problem.is_none())
    };
    let all: BTreeSet<&String> = trials
        .iter()
        .filter(|trial| trial.fault.is_none())
        .flat_map(|trial| &trial.found.made)
        .collect();
    all.into_iter().filter(|id| !trials.iter().any(|trial| trips(trial, id))).cloned().collect()
}

fn sound_rigs() -> Result<Vec<(String, Rig)>> {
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
    rigs.push(("sound: trays and spacers".to_owned(), with_trays_on_the_simulator()?));
    rigs.push(("sound: climate probe".to_owned(), with_a_probe()?));
    Ok(rigs)
}

fn with_a_probe() -> Result<Rig> {
    Ok(Rig { climate: super::probe_on(Port::Sim)?, ..Rig::load("sim")? })
}

fn with_positioner() -> Result<Rig> {
    let example = include_str!("../../../rigs/grbl-stage.toml");
    let source = example.replace("/dev/ttyUSB0", "sim").replace("/dev/ttyACM0", "sim");
    Rig::parse(&TomlFile { path: "grbl-stage.toml".into(), source })
}

/// A rig on which the fault can show.
fn rig_for(listing: &Listing) -> Result<Rig> {
    match (listing.fault, listing.part) {
        (_, Part::Tray) => with_trays_on_the_simulator(),
        (Fault::ChamberDips | Fault::DeadProbe, _) => with_a_probe(),
        (Fault::WeakLock, _) => Ok(Rig::with_reader(Driver::Feig, Port::Sim)),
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
        | (_, Part::TcpReader) => Ok(on_tcp(|_| {})),
        _ => Rig::load("sim"),
    }
}

fn on_tcp(set_up: fn(&mut ReaderSection)) -> Rig {
    let mut rig = Rig::with_reader(Driver::Modbus, Port::SimTcp);
    set_up(&mut rig.reader);
    rig
}

fn try_subject(subject: &Subject, seed: u64) -> Result<Trial> {
    let mut found = Found::default();
    let (name, fault) = match subject {
        Subject::Sound(name, rig, standard) => {
            found.add((rig, *standard), None, seed, false)?;
            found.add((rig, *standard), None, seed, true)?;
            (name.clone(), None)
        }
        Subject::Faulty(name, listing, standard) => {
            let rig = if *standard == Standard::Jimga {
                Rig::load(UHF_SIMULATOR)
            } else {
                rig_for(listing)
            }?;
            let only_in_a_lot = lot_standard(listing.effect).is_some()
                || *standard == Standard::Iso21007
                || listing.part == Part::Tray
                || rig.climate.is_some();
            if !only_in_a_lot {
                found.add((&rig, *standard), Some(listing), seed, false)?;
            }
            if only_in_a_lot || matches!(listing.part, Part::Tag | Part::LlrpReader) {
                found.add((&rig, *standard), Some(listing), seed, true)?;
            }
            (name.clone(), Some(*listing))
        }
    };
    Ok(Trial { name, fault, problem: found.problem(fault.as_ref()), found })
}

fn suites(
    (rig, standard): (&Rig, Standard),
    fault: Option<&Listing>,
    as_lot: bool,
) -> Result<Vec<Suite>> {
    let names =
        if as_lot { &[standard.lot_suite()] } else { suite::for_one_tag(rig.reader.driver) };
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

impl Found {
    fn add(
        &mut self,
        (rig, standard): (&Rig, Standard),
        fault: Option<&Listing>,
        seed: u64,
        as_lot: bool,
    ) -> Result<()> {
        let suites = suites((rig, standard), fault, as_lot)?;
        let lot = as_lot
            .then(|| plan_lot(&suites[0], &Delivery::Counted(LOT_SIZE), &Severities::new(), seed));
        let faults =
            Vec::from_iter(fault.map(|listing| Injection { fault: listing.fault, percent: None }));
        let setup =
            start::setup(&Job { seed, faults, ..Job::default() }, vec![rig.clone()], suites, lot)?;
        let journal = Journal::begin(Store::in_memory()?, &setup)?;
        sitting::work(&journal, &SittingOptions::unattended())?;

        let record = journal.record();
        let judgement = judge(&record);
        self.verdicts.push(judgement.verdict);
        for result in judgement.results.iter() {
            match result.verdict() {
                Verdict::Fail => self.failed.insert(result.id.clone()),
                Verdict::Inconclusive => self.inconclusive.insert(result.id.clone()),
                Verdict::Pass | Verdict::Skipped => false,
            };
            self.deviating
                .extend((!result.outcome.deviations.is_empty()).then(|| result.id.clone()));
            self.made.insert(result.id.clone());
        }
        Ok(())
    }

    fn problem(&self, fault: Option<&Listing>) -> Option<String> {
        let of_reader = |id: &str| id.starts_with(READER_SUITE);
        let blamed = |id: &&String| match fault.map(|fault| fault.part) {
            Some(Part::Tag) => of_reader(id),
            Some(Part::Reader | Part::TcpReader) => !of_reader(id),
            Some(Part::LlrpReader | Part::Line | Part::Tray | Part::Rig) | None => true,
        };
        if let Some(id) = self.failed.iter().find(blamed) {
            return Some(format!("{id} failed something that is sound"));
        }
        match fault.map_or(Effect::Harmless, |fault| fault.effect) {
            Effect::Fails(id) => {
                (!self.failed.contains(id)).then(|| format!("escaped: {id} did not fail"))
            }
            Effect::Stops(id) if !self.inconclusive.contains(id) => {
                Some(format!("escaped: {id} is not inconclusive"))
            }
            Effect::Stops(_) => {
                self.verdicts.contains(&Verdict::Pass).then(|| "escaped: the run passed".to_owned())
            }
            Effect::Deviates(id) => {
                (!self.deviating.contains(id)).then(|| format!("escaped: {id} noted no deviation"))
            }
            Effect::Harmless => self
                .verdicts
                .iter()
                .any(|&verdict| verdict != Verdict::Pass)
                .then(|| "the run did not pass".to_owned()),
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    fn found(verdict: Verdict, failed: &[&str]) -> Found {
        let failed = failed.iter().map(|&id| id.to_owned()).collect();
        Found {
            verdicts: vec![verdict],
            failed,
            made: ["a".to_owned(), "b".to_owned()].into(),
            ..Found::default()
        }
    }

    #[rstest]
    #[case::caught("slow-tag", found(Verdict::Fail, &["timing.operation"]), false)]
    #[case::escaped("slow-tag", found(Verdict::Pass, &[]), true)]
    #[case::caught_by_another_check("slow-tag", found(Verdict::Fail, &["range.distance"]), true)]
    #[case::tag_blamed("wrong-crc", found(Verdict::Fail, &["modbus.crc", "timing.operation"]), true)]
    #[case::untidy_line_stops_the_run("echo", found(Verdict::Inconclusive, &[]), true)]
    #[case::dead_line_passes("dead-line", found(Verdict::Pass, &[]), true)]
    fn the_selftest_can_fail(
        #[case] fault: Injection,
        #[case] found: Found,
        #[case] problem: bool,
    ) {
        assert_eq!(found.problem(Some(fault.fault.listing())).is_some(), problem);
    }

    #[test]
    fn a_check_that_nothing_trips_is_named() {
        let trial = Trial {
            name: String::new(),
            fault: None,
            found: found(Verdict::Fail, &["a"]),
            problem: None,
        };
        assert_eq!(untripped(&[trial]), ["b"]);
    }
}
