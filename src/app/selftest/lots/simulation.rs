//! This module simulates the inspection of one lot, sitting after sitting, until no task remains.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;

use super::ProblemKind;
use super::oracle::Oracle;
use super::scenario::Scenario;
use crate::app::enter::{Draft, LogRequest, TypedEntry};
use crate::app::rigs::{OperatorRequest, unattended_operator};
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, RunOptions};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::Operator;
use crate::journal::{Event, Journal, LoggerFile, Store};
use crate::rules::plan::{LotContents, Severities, plan_lot};
use crate::rules::{agenda, judge};
use crate::sim::clumsy::{ClumsyOperator, OperatorNotes, Slip};
use crate::sim::fault::Faults;
use crate::sim::{KnownTags, World};

/// The limit on sittings for one lot. The operator's slips and the rig's faults end long before it is
/// reached.
const MAX_SITTINGS: u32 = 60;
const SITTINGS_WITH_RIG_FAULTS: u32 = 4;
/// The largest number of steps before a simulated kill. A whole small lot takes about this many frames and
/// writes.
const MAX_STEPS_BEFORE_KILL: u64 = 4000;
const DAY: Duration = Duration::from_hours(24);

pub struct LotOutcome {
    pub verdict: Verdict,
    pub problems: Vec<(ProblemKind, String)>,
    pub slips: BTreeMap<Slip, u32>,
}

struct LotSimulation {
    scenario: Scenario,
    world: World,
    notes: Arc<Mutex<OperatorNotes>>,
}

/// Generates the lot for this seed, inspects it, and compares the result with the expected one.
pub fn inspect(seed: u64, store: Store) -> Result<LotOutcome> {
    let mut random = Random::stream(seed, "scenario", 0);
    let scenario = Scenario::generate(&mut random)?;
    let known = KnownTags {
        faults: scenario.faults.clone(),
        unissued: scenario.is_unissued,
        ..KnownTags::for_rig(&scenario.rig, Some(scenario.suite.standard))
    };
    let world = World::new(seed, Faults::default(), known, Clock::virtual_from(Timestamp::now()));
    let mut notes = OperatorNotes::new(random, scenario.is_unissued);
    notes.has_a_logger = scenario.has_a_logger;
    let notes = Arc::new(Mutex::new(notes));
    let mut simulation = LotSimulation { scenario, world, notes };

    let mut journal = simulation.begin(seed, store)?;
    for number in 0..MAX_SITTINGS {
        journal = simulation.run_sitting(journal, number)?;
        if !simulation.make_corrections(&journal)? && agenda(&journal.record()).is_empty() {
            break;
        }
    }

    let (record, notes) = (journal.record(), lock(&simulation.notes));
    let judgement = judge(&record);
    let mut delivery = lock(&simulation.world.delivery);
    let problems = match (judgement.agenda.tasks.first(), &record.setup.lot) {
        (None, Some(lot)) => {
            Oracle { scenario: &simulation.scenario, lot, notes: &notes, delivery: &mut delivery }
                .problems(&judgement)
        }
        (task, _) => {
            Vec::from_iter(task.map(|task| (ProblemKind::Stuck, task.summary().en().to_owned())))
        }
    };
    Ok(LotOutcome { verdict: judgement.verdict, problems, slips: notes.slips.clone() })
}

impl LotSimulation {
    fn begin(&self, seed: u64, store: Store) -> Result<Journal> {
        let scenario = &self.scenario;
        let mut lot = plan_lot(
            &scenario.suite,
            &LotContents::Counted(scenario.size),
            &Severities::new(),
            seed,
        );
        lot.unissued = scenario.is_unissued && scenario.declares_unissued;
        for drawn in
            lot.draw.iter_mut().chain(&mut lot.reserve).filter(|_| scenario.has_packing_list)
        {
            let delivery = lock(&self.world.delivery);
            drawn.id = Some(if delivery.has_type_c_tags() {
                delivery.make(drawn.position).id()
            } else {
                delivery.uid(drawn.position).into()
            });
        }
        let options = RunOptions { seed, ..RunOptions::default() };
        let setup = start::setup(
            &options,
            vec![scenario.rig.clone()],
            vec![scenario.suite.clone()],
            Some(lot),
        )?;
        let power = self.world.power.clone();
        Ok(Journal::begin(store.with_power_check(move || power.take_step()), &setup)?
            .with_backups())
    }

    /// Runs one sitting. Returns the run reopened from the store, as the next process would find it.
    fn run_sitting(&mut self, journal: Journal, number: u32) -> Result<Journal> {
        let (stop, power) = (Stop::default(), self.world.power.clone());
        {
            let mut notes = lock(&self.notes);
            self.world.faults = self
                .scenario
                .equipment_faults(&mut notes.random, number < SITTINGS_WITH_RIG_FAULTS);
            if notes.decide_slip(Slip::Kill) {
                power.fail_after(1 + notes.random.below(MAX_STEPS_BEFORE_KILL));
            }
        }
        let has_spacers = self.scenario.rig.has_spacers();
        let operator_factory = |mut request: OperatorRequest| -> Box<dyn Operator> {
            let Some(operator) = request.simulated.take() else {
                return unattended_operator(request);
            };
            Box::new(ClumsyOperator::new(
                operator,
                Arc::clone(&self.notes),
                (stop.clone(), power.clone()),
                has_spacers,
            ))
        };
        let sitting_options = SittingOptions {
            operator_factory: &operator_factory,
            stop: stop.clone(),
            ..SittingOptions::unattended()
        };
        sitting::run_in_world(&self.world, &journal, &sitting_options)
            .or_else(|error| if power.has_failed() { Ok(()) } else { Err(error) })?;
        power.fail_after(u64::MAX);

        let mut notes = lock(&self.notes);
        if notes.decide_slip(Slip::DaysPassing) {
            self.world.calendar.sleep(DAY.mul_f64(notes.random.between(0.1, 3.0)));
            notes.chamber_is_on = false;
        }
        let run = journal.run.clone();
        let journal = Journal::reopen(journal.into_store(), &run)?.with_backups();
        journal.log(Event::resumed(None, None)).map(|()| journal)
    }

    /// Does the work between sittings, as `enter` would: it corrects typos and imports the logger's files.
    /// When the run seems finished, it orders a retest for any exposure that was skipped.
    ///
    /// Returns false if the run is finished and there was nothing to correct.
    fn make_corrections(&self, journal: &Journal) -> Result<bool> {
        let (mut notes, mut draft) = (lock(&self.notes), Draft::new(journal, None, false)?);
        let number =
            |number: Option<u32>| number.map(|number| number.to_string()).unwrap_or_default();
        for typo in std::mem::take(&mut notes.typos) {
            let (position, round) = (number(typo.asked.position), number(typo.asked.round));
            let (question, reason) = (typo.asked.question.name().to_owned(), "typo".to_owned());
            let typed = TypedEntry {
                stage: typo.stage,
                position,
                uid: String::new(),
                question,
                value: typo.correct_value,
                reason,
                round,
            };
            draft.enter(&typed, None).map_err(Error::storage)?;
        }
        for ((stage, round), points) in std::mem::take(&mut notes.logs) {
            let file = LoggerFile { name: format!("{stage}.csv"), points, ..LoggerFile::default() };
            draft
                .add_curve(
                    LogRequest { stage: &stage, round: &round.to_string(), reason: "" },
                    file,
                )
                .map_err(Error::storage)?;
        }
        let seems_done = draft.store(journal)? == 0 && agenda(&journal.record()).is_empty();
        let Some((stage, _, tags)) = notes.skipped_exposure.take_if(|_| seems_done) else {
            return Ok(!seems_done);
        };
        let mut draft = Draft::new(journal, None, false)?;
        for position in tags {
            // The error is ignored: a tag that has since been lost or damaged cannot be retested.
            let _ = draft.retest(&stage, Some(&position.to_string()), "the exposure was skipped");
        }
        draft.store(journal).map(|_| true)
    }
}
