//! One lot, sitting after sitting, until nothing is left to do.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;

use super::Kind;
use super::oracle::Oracle;
use super::scenario::Scenario;
use crate::app::enter::{Draft, Meant, Typed};
use crate::app::rigs::{OperatorRequest, without_a_person};
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, Job};
use crate::base::clock::Clock;
use crate::base::error::{Error, Result};
use crate::base::outcome::Verdict;
use crate::base::random::Random;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::Operator;
use crate::journal::{Event, Journal, LoggerFile, Store};
use crate::rules::plan::{Delivery, Severities, plan_lot};
use crate::rules::{agenda, judge};
use crate::sim::clumsy::{ClumsyOperator, Diary, Slip};
use crate::sim::fault::Faults;
use crate::sim::{KnownTags, World};

/// The operator runs out of slips, and the rig of faults, long before this.
const MOST_SITTINGS: u32 = 60;
const SITTINGS_WITH_RIG_FAULTS: u32 = 4;
/// About as many frames and writes as a whole small lot takes.
const LONGEST_BEFORE_A_KILL: u64 = 4000;
const DAY: Duration = Duration::from_hours(24);

pub struct Tried {
    pub verdict: Verdict,
    pub problems: Vec<(Kind, String)>,
    pub slips: BTreeMap<Slip, u32>,
}

struct Trial {
    scenario: Scenario,
    world: World,
    diary: Arc<Mutex<Diary>>,
}

pub fn inspect(seed: u64, store: Store) -> Result<Tried> {
    let mut random = Random::stream(seed, "scenario", 0);
    let scenario = Scenario::from(&mut random)?;
    let known = KnownTags {
        faults: scenario.faults.clone(),
        unissued: scenario.is_unissued,
        ..KnownTags::for_rig(&scenario.rig, Some(scenario.suite.standard))
    };
    let world = World::new(seed, Faults::default(), known, Clock::virtual_from(Timestamp::now()));
    let mut diary = Diary::new(random, scenario.is_unissued);
    diary.has_a_logger = scenario.has_a_logger;
    let diary = Arc::new(Mutex::new(diary));
    let mut trial = Trial { scenario, world, diary };

    let mut journal = trial.begin(seed, store)?;
    for sitting in 0..MOST_SITTINGS {
        journal = trial.sit(journal, sitting)?;
        if !trial.put_right(&journal)? && agenda(&journal.record()).is_empty() {
            break;
        }
    }

    let (record, diary) = (journal.record(), lock(&trial.diary));
    let judgement = judge(&record);
    let mut delivery = lock(&trial.world.delivery);
    let problems = match (judgement.agenda.items.first(), &record.setup.lot) {
        (None, Some(lot)) => {
            Oracle { scenario: &trial.scenario, lot, diary: &diary, delivery: &mut delivery }
                .problems(&judgement)
        }
        (item, _) => Vec::from_iter(item.map(|item| (Kind::Stuck, item.summary().en().to_owned()))),
    };
    Ok(Tried { verdict: judgement.verdict, problems, slips: diary.slips.clone() })
}

impl Trial {
    fn begin(&self, seed: u64, store: Store) -> Result<Journal> {
        let scenario = &self.scenario;
        let mut lot =
            plan_lot(&scenario.suite, &Delivery::Counted(scenario.size), &Severities::new(), seed);
        lot.unissued = scenario.is_unissued && scenario.declares_it;
        for drawn in
            lot.draw.iter_mut().chain(&mut lot.reserve).filter(|_| scenario.has_packing_list)
        {
            let delivery = lock(&self.world.delivery);
            drawn.id = Some(match delivery.has_type_c_tags() {
                true => delivery.make(drawn.position).id(),
                false => delivery.uid(drawn.position).into(),
            });
        }
        let job = Job { seed, ..Job::default() };
        let setup = start::setup(
            &job,
            vec![scenario.rig.clone()],
            vec![scenario.suite.clone()],
            Some(lot),
        )?;
        let power = self.world.power.clone();
        Ok(Journal::begin(store.powered_by(move || power.take_step()), &setup)?.keeping_backups())
    }

    /// Gives the run as the next process would find it in the store.
    fn sit(&mut self, journal: Journal, number: u32) -> Result<Journal> {
        let (stop, power) = (Stop::default(), self.world.power.clone());
        {
            let mut diary = lock(&self.diary);
            self.world.faults = self
                .scenario
                .equipment_faults(&mut diary.random, number < SITTINGS_WITH_RIG_FAULTS);
            if diary.slips(Slip::Kill) {
                power.fail_after(1 + diary.random.below(LONGEST_BEFORE_A_KILL));
            }
        }
        let has_spacers = self.scenario.rig.has_spacers();
        let operator_factory = |mut request: OperatorRequest| -> Box<dyn Operator> {
            let Some(hands) = request.simulated.take() else { return without_a_person(request) };
            Box::new(ClumsyOperator::new(
                hands,
                Arc::clone(&self.diary),
                (stop.clone(), power.clone()),
                has_spacers,
            ))
        };
        let sitting_options = SittingOptions {
            operator_factory: &operator_factory,
            stop: stop.clone(),
            ..SittingOptions::unattended()
        };
        sitting::work_in(&self.world, &journal, &sitting_options)
            .or_else(|error| if power.has_failed() { Ok(()) } else { Err(error) })?;
        power.fail_after(u64::MAX);

        let mut diary = lock(&self.diary);
        if diary.slips(Slip::DaysPassing) {
            self.world.calendar.sleep(DAY.mul_f64(diary.random.between(0.1, 3.0)));
            diary.chamber_is_on = false;
        }
        let run = journal.run.clone();
        let journal = Journal::reopen(journal.into_store(), &run)?.keeping_backups();
        journal.log(Event::resumed(None, None)).map(|()| journal)
    }

    /// Corrects typos and brings the logger's files, as `enter` would, and when all seems done owns up to a skipped exposure.
    /// False if there was nothing to put right.
    fn put_right(&self, journal: &Journal) -> Result<bool> {
        let (mut diary, mut draft) = (lock(&self.diary), Draft::new(journal, None, false)?);
        let number =
            |number: Option<u32>| number.map(|number| number.to_string()).unwrap_or_default();
        for typo in std::mem::take(&mut diary.typos) {
            let (position, round) = (number(typo.asked.position), number(typo.asked.round));
            let (question, reason) = (typo.asked.question.name().to_owned(), "typo".to_owned());
            let typed = Typed {
                stage: typo.stage,
                position,
                uid: String::new(),
                question,
                value: typo.meant,
                reason,
                round,
            };
            draft.enter(&typed, None).map_err(Error::storage)?;
        }
        for ((stage, round), points) in std::mem::take(&mut diary.logs) {
            let file = LoggerFile { name: format!("{stage}.csv"), points, ..LoggerFile::default() };
            draft
                .add_curve(Meant { stage: &stage, round: &round.to_string(), reason: "" }, file)
                .map_err(Error::storage)?;
        }
        let seems_done = draft.store(journal)? == 0 && agenda(&journal.record()).is_empty();
        let Some((stage, _, tags)) = diary.skipped.take_if(|_| seems_done) else {
            return Ok(!seems_done);
        };
        let mut draft = Draft::new(journal, None, false)?;
        for position in tags {
            // One that has been lost or spoilt since cannot be retested.
            let _ = draft.retest(&stage, Some(&position.to_string()), "the exposure was skipped");
        }
        draft.store(journal).map(|_| true)
    }
}
