//! This module simulates the inspection of one lot, sitting after sitting, until no task remains.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::ProblemKind;
use super::lab::Lab;
use super::scenario::{Scenario, SuiteKind};
use crate::app::resume;
use crate::app::rigs::{OperatorRequest, unattended_operator};
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, RunOptions};
use crate::base::bounded::Positive;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::Operator;
use crate::config::rig::{Driver, Mounting};
use crate::config::suite::{Standard, StandardStage};
use crate::format::Package;
use crate::journal::{Event, Journal, Lot, Store};
use crate::rules::agenda;
use crate::rules::plan::{LotContents, Severities, plan_lot};
use crate::sim::clumsy::{ClumsyOperator, OperatorNotes, Slip};
use crate::sim::fault::Fault;
use crate::sim::{REFERENCE, World};

/// The limit on sittings for one lot. The operator's slips and the rig's faults end long before it is
/// reached.
const MAX_SITTINGS: u32 = 60;
const SITTINGS_WITH_RIG_FAULTS: u32 = 4;
/// About how many frames and writes the inspection of one sampled tag takes.
const STEPS_PER_TAG: u64 = 300;
const DAY: Duration = Duration::from_hours(24);

/// One inspection of a scenario's lot, and what really happened in it.
pub struct Simulation<'a> {
    pub scenario: &'a Scenario,
    pub world: World,
    pub notes: Arc<Mutex<OperatorNotes>>,
    pub is_careful: bool,
    /// What the lab stated about the lot, and its plans.
    pub lot: Lot,
    pub history: RigHistory,
    /// The problems that were met between sittings.
    pub problems: Vec<(ProblemKind, String)>,
    lab: Lab,
    sittings: u32,
    has_new_reference: bool,
}

/// What has been true of the rig in any sitting.
#[derive(Default)]
pub struct RigHistory {
    pub had_a_fault: bool,
    pub had_spacers: bool,
    /// Annex D has no command to lock a block.
    pub could_not_lock: bool,
    pub measured_off_metal: bool,
}

impl<'a> Simulation<'a> {
    /// Prepares an inspection by a careful operator, in a perfect lab.
    pub fn careful(scenario: &'a Scenario) -> Self {
        Self::new(scenario, scenario.lab.perfect(), true)
    }

    /// Prepares an inspection by a clumsy operator, in the scenario's lab.
    pub fn with_slips(scenario: &'a Scenario) -> Self {
        let mut simulation = Self::new(scenario, scenario.lab.clone(), false);
        let is_db31 = scenario.suite.standard == Standard::Db31;
        if is_db31 && simulation.decide_slip(Slip::NoMetal) {
            simulation.lab.rig.tag.mounting = Some(Mounting::None);
        }
        // Only a tag's data can contradict a statement.
        let has_data = !scenario.is_unissued && !scenario.tag_faults.has(Fault::BlankTag);
        if has_data && simulation.decide_slip(Slip::WrongStatement) {
            if is_db31 && !scenario.is_soft && scenario.has_packing_list {
                simulation.lot.package = Some(Package::Soft);
            } else {
                simulation.lot.unissued = true;
            }
        }
        simulation
    }

    fn new(scenario: &'a Scenario, mut lab: Lab, is_careful: bool) -> Self {
        let mut notes = OperatorNotes::new(Random::stream(scenario.seed, "slips", 0), is_careful);
        (notes.has_a_logger, notes.is_unissued) = (lab.has_a_logger, scenario.is_unissued);
        let world = scenario.world();
        if lab.rig.reader.driver.is_uhf() {
            let reference = lock(&world.delivery).make(REFERENCE).type_c;
            lab.rig.tag.reference_range_mm =
                reference.map(|tag| Positive(tag.read_range_mm().round()));
        }
        let contents = LotContents::Counted(scenario.size);
        let mut lot = plan_lot(&scenario.suite, &contents, &Severities::new(), scenario.seed);
        lot.unissued = scenario.is_unissued && scenario.declares_unissued;
        for drawn in
            lot.draw.iter_mut().chain(&mut lot.reserve).filter(|_| scenario.has_packing_list)
        {
            let delivery = lock(&world.delivery);
            drawn.id = Some(if delivery.has_type_c_tags() {
                delivery.make(drawn.position).id()
            } else {
                delivery.uid(drawn.position).into()
            });
        }
        let notes = Arc::new(Mutex::new(notes));
        let (history, problems) = (RigHistory::default(), Vec::new());
        Self {
            scenario,
            world,
            notes,
            is_careful,
            lot,
            history,
            problems,
            lab,
            sittings: 0,
            has_new_reference: false,
        }
    }

    pub fn decide_slip(&self, slip: Slip) -> bool {
        lock(&self.notes).decide_slip(slip)
    }

    /// Stores the new run, and returns its name.
    pub fn begin(&self, store: Store) -> Result<(Store, String)> {
        let scenario = self.scenario;
        let options = RunOptions { seed: scenario.seed, ..RunOptions::default() };
        let (rigs, suites) = (vec![self.lab.rig.clone()], vec![scenario.suite.clone()]);
        let mut setup = start::setup(&options, rigs, suites, Some(self.lot.clone()))?;
        if scenario.suite_kind == SuiteKind::Miniature {
            setup.deviations.clear();
        }
        Ok((Journal::begin(store, &setup)?.into_store(), setup.run))
    }

    /// Opens the run as a new process would, on this simulation's PC.
    pub fn open(&self, store: Store, run: &str) -> Result<Journal> {
        let power = self.world.power.clone();
        let store = store.with_power_check(move || power.take_step());
        Ok(Journal::reopen(store.with_calendar(self.world.calendar.clone()), run)?.with_backups())
    }

    /// Works on the run until it is finished, or until it is clear that it never will be.
    pub fn finish(&mut self, mut journal: Journal) -> Result<Journal> {
        while self.sittings < MAX_SITTINGS {
            if self.sittings > 0 {
                self.resume(&journal)?;
            }
            if self.decide_slip(Slip::Kill) {
                self.plan_a_kill();
            }
            journal = self.run_sitting(journal)?;
            if !self.work_at_the_desk(&journal)? && agenda(&journal.record()).is_empty() {
                break;
            }
        }
        Ok(journal)
    }

    /// Makes the power fail at some step of the next sitting.
    pub fn plan_a_kill(&self) {
        let steps = STEPS_PER_TAG * self.lot.draw.len() as u64;
        self.world.power.fail_after(1 + lock(&self.notes).random.below(steps));
    }

    /// Runs one sitting. Returns the run as the next process would find it.
    pub fn run_sitting(&mut self, journal: Journal) -> Result<Journal> {
        let has_bad_reference = self.prepare_the_bench();
        let ranges_before = self.ranges_measured();
        self.work_at_the_bench(&journal)?;
        self.sittings += 1;
        self.history.measured_off_metal |= self.lab.rig.tag.mounting == Some(Mounting::None)
            && self.ranges_measured() > ranges_before;

        if self.decide_slip(Slip::DaysPassing) {
            let mut notes = lock(&self.notes);
            self.world.calendar.sleep(DAY.mul_f64(notes.random.between(0.1, 3.0)));
            notes.chamber_is_on = false;
        }
        let (was_killed, run) = (self.world.power.has_failed(), journal.run.clone());
        self.world.power.fail_after(u64::MAX);
        let journal = if self.is_careful && !was_killed {
            journal
        } else {
            self.open(journal.into_store(), &run)?
        };
        self.has_new_reference = has_bad_reference;
        if has_bad_reference {
            self.replace_reference(&journal)?;
        }
        Ok(journal)
    }

    /// Logs the start of a later sitting. The lab may give a rig file, and the reader is then checked again.
    fn resume(&mut self, journal: &Journal) -> Result<()> {
        let is_off_metal = self.lab.rig.tag.mounting == Some(Mounting::None);
        let changes_bench = is_off_metal || self.decide_slip(Slip::ChangedRig);
        if changes_bench {
            let checks_the_reader = !self.scenario.suite.checks.is_empty();
            self.lab.change_bench(&mut lock(&self.notes).random, checks_the_reader);
        }
        // A bad reference tag may have failed one of the reader's checks.
        if std::mem::take(&mut self.has_new_reference) || changes_bench {
            let mut events = resume::repeat_reader_checks(&journal.record());
            events.push(Event::resumed(Some(vec![self.lab.rig.clone()]), None));
            journal.log_together(events)
        } else {
            journal.log(Event::resumed(None, None))
        }
    }

    /// Gives the equipment its faults for one sitting. Returns whether the reference tag is bad.
    fn prepare_the_bench(&mut self) -> bool {
        let mut notes = lock(&self.notes);
        let may_break = !self.is_careful && self.sittings < SITTINGS_WITH_RIG_FAULTS;
        let fault = Lab::passing_fault(&mut notes.random).filter(|_| may_break);
        self.world.faults = self.lab.faults_with(fault);
        let has_bad_reference = notes.decide_slip(Slip::BadReference);
        let mut delivery = lock(&self.world.delivery);
        if let Some(reference) = delivery.stored_tag(REFERENCE).filter(|_| has_bad_reference) {
            match notes.random.below(4) {
                0 => reference.destroyed = true,
                1 => reference.power_up = Duration::from_millis(400),
                2 => reference.field_to_write *= 3.0,
                // It wears out in the middle of a test, so it cannot be restored.
                _ => reference.wear.endurance = 1 + notes.random.below(8) as u32,
            }
        }
        notes.rig_is_sound = fault.is_none() && !has_bad_reference;
        self.history.had_a_fault |= !notes.rig_is_sound;
        self.history.had_spacers |= self.lab.rig.has_spacers();
        self.history.could_not_lock |= self.lab.rig.reader.driver == Driver::Modbus;
        has_bad_reference
    }

    fn work_at_the_bench(&self, journal: &Journal) -> Result<()> {
        let (stop, has_spacers) = (Stop::default(), self.lab.rig.has_spacers());
        let operator_factory = |mut request: OperatorRequest| -> Box<dyn Operator> {
            let Some(operator) = request.simulated.take() else {
                return unattended_operator(request);
            };
            let controls = (stop.clone(), self.world.power.clone());
            Box::new(ClumsyOperator::new(operator, Arc::clone(&self.notes), controls, has_spacers))
        };
        let options = SittingOptions {
            operator_factory: &operator_factory,
            stop: stop.clone(),
            ..SittingOptions::unattended()
        };
        let result = sitting::run_in_world(&self.world, journal, &options);
        if self.world.power.has_failed() { Ok(()) } else { result }
    }

    fn ranges_measured(&self) -> usize {
        let range = self.scenario.suite.stage_for(StandardStage::Range).map(|stage| &stage.name);
        lock(&self.notes).tested.iter().filter(|(stage, _)| Some(stage) == range).count()
    }
}
