//! This module has the simulated operator, who handles the tags, runs the chamber and answers the prompts.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::chamber::{self, Chamber};
use super::delivery::{DRAWING, Delivery, REFERENCE};
use super::fault::{Fault, Faults};
use super::issuer::CHLORINE;
use super::rf_field::SharedRfField;
use super::{World, supplier};
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::base::text::Text;
use crate::bench::prompt::{
    Action, Answer, Confirmation, Notice, Operator, Prompt, PromptReply, Request,
};
use crate::config::suite::{Stage, StageKind, StandardStage};
use crate::device::positioner::Positioner;
use crate::format::package_colour;
use crate::journal::{Colour, Value};
use crate::rules::entry::{OpenQuestion, Question};

/// The stages that ask a yes-or-no question, each with the fault that makes the answer no.
const VISIBLE_FAULTS: [(StandardStage, Fault); 13] = [
    (StandardStage::Finish, Fault::RoughFinish),
    (StandardStage::Shape, Fault::Warps),
    (StandardStage::Marking, Fault::Unmarked),
    (StandardStage::MarkingMethod, Fault::InkMarking),
    (StandardStage::Serial, Fault::Misprinted),
    (StandardStage::Fixing, Fault::MetalClip),
    (StandardStage::Fit, Fault::PoorFit),
    (StandardStage::UniqueUids, Fault::NoUidPledge),
    (StandardStage::Allocation, Fault::Unregistered),
    (StandardStage::MakersCode, Fault::OwnMakersCode),
    (StandardStage::Stamp, Fault::OtherCylinder),
    (StandardStage::AntiTransfer, Fault::Transferable),
    (StandardStage::Retention, Fault::ShortRetention),
];
/// The tag that represents the lot in a question about the whole lot.
const REPRESENTATIVE_TAG: u32 = 1;
/// How far the calendar advances at each poll, while the operator waits for the probe.
const PROBE_WAIT_STEP: Duration = Duration::from_mins(1);
/// How long the operator waits for the probe after a dwell was due to end. If the chamber is still outside
/// its window, the operator gives up the round.
const MAX_PROBE_WAIT: SignedDuration = SignedDuration::from_hours(2);

pub struct SimulatedOperator {
    pub(super) delivery: Arc<Mutex<Delivery>>,
    pub(super) field: SharedRfField,
    pub(super) faults: Faults,
    /// The calendar. In a rehearsal, a day's dwell takes no real time on it.
    pub(super) calendar: Clock,
    chamber: Arc<Mutex<Chamber>>,
    /// The positions of the tags on the antenna, or of those just lifted off it.
    pub(super) held_positions: Vec<u32>,
    /// The time at which the operator stops waiting for the probe.
    pub(super) gives_up_at: Option<Timestamp>,
    /// The reply for the next poll.
    reply: Option<PromptReply>,
}

impl SimulatedOperator {
    pub(super) fn new(world: &World, field: SharedRfField) -> Self {
        Self {
            delivery: Arc::clone(&world.delivery),
            field,
            faults: world.faults.clone(),
            calendar: world.calendar.clone(),
            chamber: Arc::clone(&world.chamber),
            held_positions: Vec::new(),
            gives_up_at: None,
            reply: None,
        }
    }

    /// Does what the prompt asks, and returns the answer. If the operator must wait for the probe, this is
    /// the answer to give when that wait runs out.
    pub(super) fn carry_out(&mut self, prompt: &Prompt) -> Option<Answer> {
        let stage = prompt.stage.as_deref();
        let yes_if = |yes| Answer::Value(Value::YesNo(yes));
        self.gives_up_at = None;
        Some(match &prompt.request {
            // The answer is polled only while the reader sees no tag to test, so by then this tag is known to
            // be silent.
            &Request::AnyTag { suggested, .. } => {
                self.place(suggested, stage);
                Answer::Silent(Some(suggested))
            }
            Request::Tray { suggested } => {
                self.lay_tray(suggested, stage);
                Answer::Silent(None)
            }
            Request::WaitForConditions => {
                self.gives_up_at = self.calendar.calendar().checked_add(MAX_PROBE_WAIT).ok();
                Answer::Later
            }
            Request::MissingTag => {
                self.act(Action::PutTagBack, stage);
                return None;
            }
            &Request::Action(action) => {
                self.act(action, stage);
                Answer::Done
            }
            Request::Pick(_) => Answer::Done,
            Request::Reason => Answer::Reason("typo".to_owned()),
            Request::MeasuredGap => self.observed_answer(prompt)?,
            &Request::Confirm(Confirmation::WasAtDistance(millimetres)) => {
                yes_if(self.gap_mm() == f64::from(millimetres))
            }
            Request::Confirm(Confirmation::AntennaIsEmpty) => {
                yes_if(self.on_the_antenna().is_empty())
            }
            // The operator declines to repeat a round, because the same equipment would miss its conditions
            // again.
            Request::Confirm(confirmation) => yes_if(*confirmation != Confirmation::RepeatRound),
            Request::Entry { due, is_timed_by_probe, .. } => {
                if *is_timed_by_probe {
                    self.gives_up_at = due.and_then(|due| due.checked_add(MAX_PROBE_WAIT).ok());
                } else {
                    self.wait_for(*due);
                }
                self.run_round(prompt);
                self.observed_answer(prompt).unwrap_or(Answer::Later)
            }
        })
    }

    /// Returns what the instruments, the tags or the documents show, for a prompt that asks for a value.
    pub fn observed_answer(&self, prompt: &Prompt) -> Option<Answer> {
        match (&prompt.request, prompt.stage.as_deref()) {
            (Request::MeasuredGap, _) => Some(Answer::Value(Value::Number(self.gap_mm()))),
            (Request::Entry { asked, tags, .. }, Some(stage)) if asked.is_answered_by_looking() => {
                self.inspect_visually(stage, asked, tags)
            }
            (Request::Entry { asked, .. }, Some(stage)) => {
                self.observe(stage, asked).map(Answer::Value)
            }
            _ => None,
        }
    }

    /// Advances the calendar and returns true, if the operator is still waiting for the probe.
    pub(super) fn waits_for_probe(&self) -> bool {
        let waits = self.gives_up_at.is_some_and(|time| self.calendar.calendar() < time);
        if waits {
            self.calendar.sleep(PROBE_WAIT_STEP);
        }
        waits
    }

    /// Simulates what happens to a round before this prompt is answered: the chamber is set, and at the end
    /// of an exposure the tags are exposed.
    pub fn run_round(&self, prompt: &Prompt) {
        let (
            Request::Entry {
                asked: OpenQuestion { round: Some(round), question, .. }, tags, ..
            },
            Some(stage),
        ) = (&prompt.request, prompt.stage.as_deref())
        else {
            return;
        };
        let round = *round;
        if (question, stage.kind) == (&Question::Ended, StageKind::Exposure) {
            lock(&self.delivery).expose((stage, round), tags.iter().copied(), &self.faults);
        }
        let is_dwelling = matches!(question, Question::Started | Question::Ended);
        if is_dwelling && !lock(&self.chamber).is_set_for(stage, round) {
            *lock(&self.chamber) = Chamber::set(
                stage,
                round,
                &self.equipment_faults_in(stage, Some(round)),
                self.calendar.calendar(),
            );
        }
    }

    /// Returns the faults that the equipment had during the round. If the round has not been run, it returns
    /// the current faults.
    pub(super) fn equipment_faults_in(&self, stage: &Stage, round: Option<u32>) -> Faults {
        let delivery = lock(&self.delivery);
        let recorded = round.and_then(|round| delivery.round(&stage.name, round));
        recorded.map_or(&self.faults, |(equipment, _)| equipment).clone()
    }

    /// Answers a visual question for several tags: it gives the usual value, and names the exceptions.
    fn inspect_visually(
        &self,
        stage: &Stage,
        asked: &OpenQuestion,
        tags: &[u32],
    ) -> Option<Answer> {
        let see = |&position: &u32| {
            Some((
                position,
                self.observe(stage, &OpenQuestion { position: Some(position), ..asked.clone() })?,
            ))
        };
        let mut named: Vec<(u32, Value)> = tags.iter().map(see).collect::<Option<_>>()?;
        let like_the_first = named.iter().filter(|(_, value)| *value == named[0].1).count();
        let (_, usual) = named
            .iter()
            .find(|(_, value)| (*value == named[0].1) == (2 * like_the_first >= named.len()))?
            .clone();
        named.retain(|(_, value)| *value != usual);
        Some(Answer::AllExcept { usual, named })
    }

    pub fn act(&mut self, action: Action, stage: Option<&Stage>) {
        match action {
            Action::Place(position) => self.place(position, stage),
            Action::PlaceReference => self.place(REFERENCE, None),
            Action::LiftTag => self.lift(),
            Action::RestartReader => lock(&self.field).restarts += 1,
            Action::PutTagBack => {
                self.place(self.held_positions.first().copied().unwrap_or(REFERENCE), stage)
            }
            Action::SetGap(millimetres) | Action::MoveStand(millimetres) => {
                self.set_gap(millimetres)
            }
        }
    }

    /// Advances the calendar to `due`. With `Fault::HastyOperator`, it advances only half as far.
    pub fn wait_for(&self, due: Option<Timestamp>) {
        let left = due.map(|due| self.calendar.calendar().duration_until(due));
        let wait = left.and_then(|left| Duration::try_from(left).ok()).unwrap_or_default();
        self.calendar.sleep(if self.faults.has(Fault::HastyOperator) { wait / 2 } else { wait });
    }

    /// Returns the true answer to a question, or `None` if only the customer's order could tell.
    fn observe(&self, stage: &Stage, asked: &OpenQuestion) -> Option<Value> {
        let (equipment, position) = (
            self.equipment_faults_in(stage, asked.round),
            asked.position.unwrap_or(REPRESENTATIVE_TAG),
        );
        let delivery = lock(&self.delivery);
        Some(match &asked.question {
            Question::Started | Question::Ended | Question::Recovered => Value::Now,
            Question::Condition(condition) => {
                Value::Number(chamber::actual_value(condition, &equipment))
            }
            Question::Provider => Value::Provider(None),
            Question::Package => Value::Package(delivery.package()),
            Question::Unissued => return None,
            Question::Drawing => Value::Drawing(DRAWING.parse().ok()?),
            Question::Dimension(dimension) => {
                let size = delivery.size(position, &dimension.name, dimension.nominal);
                Value::Number((size * 100.0).round().max(1.0) / 100.0)
            }
            Question::Colour if delivery.has(position, Fault::WrongColour) => {
                Value::Colour(Colour::Yellow)
            }
            Question::Colour | Question::OrderedColour => {
                Value::Colour(Colour::from_code(package_colour(CHLORINE)?)?)
            }
            Question::Declared(parameter) => {
                let declared = supplier::declared_value(&delivery, position, parameter.name);
                declared
                    .and_then(|typed| parameter.read(typed).ok())
                    .map_or(Value::Unknown, Value::Declared)
            }
            Question::Answer if stage.kind == StageKind::Room => {
                Value::YesNo(!self.faults.has(Fault::WarmAfternoons))
            }
            Question::Answer => {
                let shows = |&(standard_stage, fault): &(StandardStage, Fault)| {
                    stage.stands_for == Some(standard_stage) && delivery.has(position, fault)
                };
                Value::YesNo(!VISIBLE_FAULTS.iter().any(shows))
            }
        })
    }
}

impl Operator for SimulatedOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        let Some(prompt) = prompt else { return };
        self.reply = self.carry_out(prompt).map(|answer| PromptReply { to: prompt.id, answer });
    }

    /// Returns the prepared answer. If that does not end the prompt, every further poll returns `Later`.
    fn poll(&mut self, _: Duration) -> Option<PromptReply> {
        let to = self.reply.as_ref().filter(|_| !self.waits_for_probe())?.to;
        self.reply.replace(PromptReply { to, answer: Answer::Later })
    }

    fn tell(&mut self, notice: &Notice) {
        if let Notice::ReadyToRemove { .. } = notice {
            self.lift();
        }
    }
}

/// A positioner without backlash.
pub struct SimulatedPositioner(pub SharedRfField);

impl Positioner for SimulatedPositioner {
    fn travel(&self) -> std::ops::RangeInclusive<u32> {
        0..=200
    }

    fn set_gap(&mut self, millimetres: u32) -> Result<(), Text> {
        lock(&self.0).gap_mm = millimetres.into();
        Ok(())
    }
}
