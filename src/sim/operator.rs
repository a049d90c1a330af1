//! The simulated operator, who handles the tags, runs the chamber and says what they see.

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
    Action, Answer, Confirmation, Notice, Operator, Prompt, Reply, Request,
};
use crate::config::suite::{Stage, StageKind, StandardStage};
use crate::device::positioner::Positioner;
use crate::format::package_colour;
use crate::journal::{Colour, Value};
use crate::rules::entry::{OpenQuestion, Question};

/// What the operator looks at, by stage, and the fault that makes the answer no.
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
/// A tag that stands for the lot in a question about all of it.
const FIRST_TAG: u32 = 1;
/// How long they look away, while they wait for a probe.
const A_WHILE: Duration = Duration::from_mins(1);
/// With the chamber outside its window for so long after the dwell was due, they give the round up.
const PATIENCE: SignedDuration = SignedDuration::from_hours(2);

pub struct SimulatedOperator {
    pub(super) delivery: Arc<Mutex<Delivery>>,
    pub(super) field: SharedRfField,
    pub(super) faults: Faults,
    /// The calendar, on which a day's dwell takes no time.
    pub(super) calendar: Clock,
    chamber: Arc<Mutex<Chamber>>,
    /// The positions of the tags on the antenna, or of those just lifted off it.
    pub(super) in_hand: Vec<u32>,
    /// While they wait for a probe: when they will stop.
    pub(super) gives_up_at: Option<Timestamp>,
    /// What they will say when the harness listens.
    reply: Option<Reply>,
}

impl SimulatedOperator {
    pub(super) fn new(world: &World, field: SharedRfField) -> Self {
        Self {
            delivery: Arc::clone(&world.delivery),
            field,
            faults: world.faults.clone(),
            calendar: world.calendar.clone(),
            chamber: Arc::clone(&world.chamber),
            in_hand: Vec::new(),
            gives_up_at: None,
            reply: None,
        }
    }

    /// Does what the prompt asks, and gives the answer. Where they wait for a probe, that is what
    /// they will say if their patience runs out.
    pub(super) fn carry_out(&mut self, prompt: &Prompt) -> Option<Answer> {
        let stage = prompt.stage.as_deref();
        let yes_if = |yes| Answer::Value(Value::YesNo(yes));
        self.gives_up_at = None;
        Some(match &prompt.request {
            // The harness listens only while it sees no tag to test, so the one put down is silent.
            &Request::AnyTag { suggested, .. } => {
                self.place(suggested, stage);
                Answer::Silent(Some(suggested))
            }
            Request::Tray { suggested } => {
                self.lay_tray(suggested, stage);
                Answer::Silent(None)
            }
            Request::Conditions => {
                self.gives_up_at = self.calendar.calendar().checked_add(PATIENCE).ok();
                Answer::Later
            }
            Request::MissingTag => {
                self.act(Action::PutTagBack, stage);
                return None;
            }
            &Request::Done(act) => {
                self.act(act, stage);
                Answer::Done
            }
            Request::MeasuredGap => self.sees(prompt)?,
            &Request::Confirm(Confirmation::StandsAt(millimetres)) => {
                yes_if(self.gap_mm() == f64::from(millimetres))
            }
            Request::Confirm(Confirmation::AntennaIsEmpty) => {
                yes_if(self.on_the_antenna().is_empty())
            }
            // The same equipment would miss its conditions again.
            Request::Confirm(confirmation) => yes_if(*confirmation != Confirmation::DoItAgain),
            Request::Entry { due, is_watched, .. } => {
                match is_watched {
                    true => self.gives_up_at = due.and_then(|due| due.checked_add(PATIENCE).ok()),
                    false => self.wait_for(*due),
                }
                self.run_round(prompt);
                self.sees(prompt).unwrap_or(Answer::Later)
            }
        })
    }

    /// What the instruments, the tags or the papers show, for a prompt that asks for an entry.
    pub fn sees(&self, prompt: &Prompt) -> Option<Answer> {
        match (&prompt.request, prompt.stage.as_deref()) {
            (Request::MeasuredGap, _) => Some(Answer::Value(Value::Number(self.gap_mm()))),
            (Request::Entry { asked, tags, .. }, Some(stage)) if asked.is_by_eye() => {
                self.look_over(stage, asked, tags)
            }
            (Request::Entry { asked, .. }, Some(stage)) => {
                self.observe(stage, asked).map(Answer::Value)
            }
            _ => None,
        }
    }

    /// Lets a while pass, if they are waiting for a probe and have patience left.
    pub(super) fn waits_on(&self) -> bool {
        let waits = self.gives_up_at.is_some_and(|time| self.calendar.calendar() < time);
        if waits {
            self.calendar.sleep(A_WHILE);
        }
        waits
    }

    /// What happens to a round's tags by the time that this prompt is answered.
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
                &self.equipment_in(stage, Some(round)),
                self.calendar.calendar(),
            );
        }
    }

    /// The faults that the equipment had when the round's tags went through it.
    pub(super) fn equipment_in(&self, stage: &Stage, round: Option<u32>) -> Faults {
        let delivery = lock(&self.delivery);
        let then = round.and_then(|round| delivery.round(&stage.name, round));
        then.map_or(&self.faults, |(equipment, _)| equipment).clone()
    }

    /// Says what most of the tags are like, and names the others.
    fn look_over(&self, stage: &Stage, asked: &OpenQuestion, tags: &[u32]) -> Option<Answer> {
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

    pub fn act(&mut self, act: Action, stage: Option<&Stage>) {
        match act {
            Action::Place(position) => self.place(position, stage),
            Action::PlaceReference => self.place(REFERENCE, None),
            Action::LiftTag => self.lift(),
            Action::RestartReader => lock(&self.field).restarts += 1,
            Action::PutTagBack => {
                self.place(self.in_hand.first().copied().unwrap_or(REFERENCE), stage)
            }
            Action::SetGap(millimetres) | Action::MoveStand(millimetres) => {
                self.set_gap(millimetres)
            }
        }
    }

    pub fn wait_for(&self, due: Option<Timestamp>) {
        let left = due.map(|due| self.calendar.calendar().duration_until(due));
        let wait = left.and_then(|left| Duration::try_from(left).ok()).unwrap_or_default();
        self.calendar.sleep(if self.faults.has(Fault::HastyOperator) { wait / 2 } else { wait });
    }

    /// `None` where only the customer's order could tell.
    fn observe(&self, stage: &Stage, asked: &OpenQuestion) -> Option<Value> {
        let (equipment, position) =
            (self.equipment_in(stage, asked.round), asked.position.unwrap_or(FIRST_TAG));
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
                let shows = |&(at, fault): &(StandardStage, Fault)| {
                    stage.stands_for == Some(at) && delivery.has(position, fault)
                };
                Value::YesNo(!VISIBLE_FAULTS.iter().any(shows))
            }
        })
    }
}

impl Operator for SimulatedOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        let Some(prompt) = prompt else { return };
        self.reply = self.carry_out(prompt).map(|answer| Reply { to: prompt.id, answer });
    }

    /// If their answer has not ended the prompt, they have no other.
    fn poll(&mut self, _: Duration) -> Option<Reply> {
        let to = self.reply.as_ref().filter(|_| !self.waits_on())?.to;
        self.reply.replace(Reply { to, answer: Answer::Later })
    }

    fn tell(&mut self, notice: &Notice) {
        if let Notice::TakeOff { .. } = notice {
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
