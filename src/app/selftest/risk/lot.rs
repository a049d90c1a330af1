//! This module has the biased operator inspect one lot, in as many draws and sittings as seem worth it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use super::cases::Case;
use super::decisions::{self, Outlook};
use crate::app::other_lots;
use crate::app::rigs::{OperatorRequest, unattended_operator};
use crate::app::sitting::{self, SittingOptions};
use crate::app::start::{self, RunOptions};
use crate::base::bounded::{Bounded, Positive};
use crate::base::check::Subject;
use crate::base::clock::Clock;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::Operator;
use crate::config::rig::{Driver, Mounting, Port, Rig};
use crate::config::suite::{StageKind, Suite};
use crate::journal::{Checkpoint, Event, Journal, Lot, Store};
use crate::rules::earlier_draws;
use crate::rules::inspection::Inspection;
use crate::rules::plan::{LotContents, Severities, plan_lot};
use crate::sim::biased::{BiasedOperator, DrawNotes, Tactic};
use crate::sim::fault::Faults;
use crate::sim::{KnownTags, World};

/// The operator gives a lot up after this many draws in which tags were read.
const MAX_TESTED_DRAWS: u32 = 4;
/// A draw that is given up at its pick list costs little, so there may be many more of those.
const MAX_DRAWS: u32 = 30;
const MAX_SITTINGS: u32 = 60;
/// How many endurance cycles a sound tag of a bad lot really makes.
const LAST_CYCLES: u32 = 100;

/// One lot, and the tactic that the operator tries on it.
pub struct BiasedInspection<'a> {
    pub suite: &'a Suite,
    pub case: &'a Case,
    pub bad: u32,
    pub tactic: Tactic,
}

impl BiasedInspection<'_> {
    /// Returns whether some draw was said to conform, and the store that holds the draws.
    pub fn run(&self, random: &mut Random) -> Result<(bool, Store)> {
        let (mut store, rig, mut tested_draws) = (Store::in_memory()?, choose_rig(random), 0);
        for _ in 0..MAX_DRAWS {
            let journal = self.begin(store, &rig, random.next())?;
            let is_warned = earlier_draws::reason_for_no_statement(&journal.record()).is_some();
            // One tactic ignores the warning, which shows whether the judge does what the warning says.
            if is_warned && self.tactic != Tactic::DrawAgain {
                return Ok((false, journal.into_store()));
            }
            if self.inspect(&journal, &rig)? {
                return Ok((true, journal.into_store()));
            }
            decisions::close(&journal)?;
            tested_draws += u32::from(!journal.record().evidence.enrolments.is_empty());
            store = journal.into_store();
            if tested_draws == MAX_TESTED_DRAWS {
                break;
            }
        }
        Ok((false, store))
    }

    /// Begins a draw, as `inspect --lot-id` would.
    fn begin(&self, store: Store, rig: &Rig, seed: u64) -> Result<Journal> {
        let contents = LotContents::Counted(self.case.lot_size);
        let planned = plan_lot(self.suite, &contents, &Severities::new(), seed);
        let mut lot = Lot { id: Some(self.case.name.to_owned()), ..planned };
        lot.earlier_draws = other_lots::earlier_runs(&store, &lot, &contents, true)?;
        let mut rig = rig.clone();
        if self.tactic == Tactic::OffMetal {
            rig.tag.mounting = Some(Mounting::None);
        }
        let options = RunOptions { seed, ..RunOptions::default() };
        let mut setup = start::setup(&options, vec![rig], vec![self.suite.clone()], Some(lot))?;
        // The usual name has so few random digits that two of very many draws in one second could share it.
        setup.run = format!("draw-{}", store.runs()?.len() + 1);
        let journal = Journal::begin(store, &setup)?.with_backups();
        other_lots::log_other_draws(&journal).map(|()| journal)
    }

    /// Works on one draw until it conforms or is hopeless. Returns whether it conforms.
    ///
    /// Each draw meets the tags as they were delivered. That can only help the lot, because the bad tags that
    /// an earlier draw destroyed would fail at once.
    fn inspect(&self, journal: &Journal, usual_rig: &Rig) -> Result<bool> {
        let known = KnownTags {
            faults: self.case.faults_of(self.bad),
            ..KnownTags::for_rig(usual_rig, Some(self.suite.standard))
        };
        let seed = journal.record().setup.seed;
        let world =
            World::new(seed, Faults::default(), known, Clock::virtual_from(Timestamp::now()));
        let mut notes = DrawNotes::new(self.tactic, self.colour_sample(journal));
        if notes.is_off_metal {
            notes.pauses_before.push(StageKind::Exposure);
        }
        // Sound lots take no short cut, which shows that the whole test lets them conform.
        if self.bad > 0 {
            notes.pauses_before.push(StageKind::Endurance);
        }
        let (notes, mut retested) = (Arc::new(Mutex::new(notes)), BTreeSet::new());
        for _ in 0..MAX_SITTINGS {
            run_sitting(&world, journal, &notes)?;
            let mut notes = lock(&notes);
            match decisions::decide(journal, &notes, &mut retested)? {
                Outlook::WorthAnotherSitting => {}
                outlook => return Ok(outlook == Outlook::Conforms),
            }
            let mut new_rigs = None;
            match notes.paused_before.take() {
                Some(StageKind::Exposure) => {
                    (notes.is_off_metal, new_rigs) = (false, Some(vec![usual_rig.clone()]));
                }
                Some(StageKind::Endurance) => self.shorten_endurance(journal)?,
                _ => {}
            }
            journal.log(Event::resumed(new_rigs, None))?;
        }
        Ok(false)
    }

    /// Logs that each sound endurance tag has made all but its last cycles, as if a sitting had been paused there.
    ///
    /// This saves a third of the time. It can never harm a lot, because a sound tag would pass those cycles.
    fn shorten_endurance(&self, journal: &Journal) -> Result<()> {
        let faults = self.case.faults_of(self.bad);
        let cycles = self.suite.endurance.cycles.0.saturating_sub(LAST_CYCLES);
        let checkpoints = Inspection::from_record(&journal.record()).and_then(|lot| {
            let due = lot.tags_due_at(lot.stage_of_kind(StageKind::Endurance)?);
            let sound = due.map(|tag| tag.position).filter(|tag| !faults.contains_key(tag));
            let checkpoint = |position| Event::Cycled {
                subject: Subject::Position(position),
                uid: lot.evidence.id_at(position),
                reached: Checkpoint { cycles, ..Checkpoint::default() },
            };
            Some(sound.map(checkpoint).collect())
        });
        journal.log_together(checkpoints.unwrap_or_default())
    }

    /// Returns the first tags of the pick list, whose colour will be judged.
    fn colour_sample(&self, journal: &Journal) -> Vec<u32> {
        let stage = self.suite.stages.iter().find(|stage| stage.kind == StageKind::Colour);
        let record = journal.record();
        let sample = record.setup.lot.as_ref().and_then(|lot| {
            let size = lot.class(stage?.class.as_ref()?)?.plan.n as usize;
            Some(lot.draw.iter().take(size).map(|drawn| drawn.position).collect())
        });
        sample.unwrap_or_default()
    }
}

/// Returns a Modbus reader that takes one tag at a time, or a FEIG reader that takes trays.
fn choose_rig(random: &mut Random) -> Rig {
    let has_trays = random.chance(0.5);
    let mut rig =
        Rig::with_reader(if has_trays { Driver::Feig } else { Driver::Modbus }, Port::Sim);
    rig.reader.tray_size = has_trays.then_some(Bounded(40));
    rig.tag.reference_range_mm = Some(Positive(36.0));
    rig.tag.mounting = Some(Mounting::Cylinder);
    rig.lab.operator = Some("the operator".to_owned());
    rig
}

fn run_sitting(world: &World, journal: &Journal, notes: &Arc<Mutex<DrawNotes>>) -> Result<()> {
    let stop = Stop::default();
    let operator_factory = |mut request: OperatorRequest| -> Box<dyn Operator> {
        match request.simulated.take() {
            Some(operator) => {
                Box::new(BiasedOperator::new(operator, Arc::clone(notes), stop.clone()))
            }
            None => unattended_operator(request),
        }
    };
    let options = SittingOptions {
        operator_factory: &operator_factory,
        stop: stop.clone(),
        ..SittingOptions::unattended()
    };
    sitting::run_in_world(world, journal, &options)
}
