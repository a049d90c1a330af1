//! The simulated operator, who handles the tags, runs the chamber and says what they see.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::Timestamp;

use super::chamber;
use super::delivery::{DRAWING, Delivery, REFERENCE};
use super::fault::{Fault, Faults};
use super::issuer::CHLORINE;
use super::rf_field::SharedRfField;
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::base::text::Text;
use crate::config::suite::{Stage, StageKind};
use crate::device::positioner::Positioner;
use crate::engine::entry::{Blank, Colour, Question, Value};
use crate::engine::prompt::{Act, Answer, Matter, Notice, Operator, Prompt, Reply, Want};
use crate::format::package_colour;

/// What the operator looks at, by stage, and the fault that makes the answer no.
const VISIBLE_FAULTS: [(&str, Fault); 5] = [
    ("finish", Fault::RoughFinish),
    ("shape", Fault::Warps),
    ("marking", Fault::Unmarked),
    ("anti-transfer", Fault::Transferable),
    ("retention", Fault::ShortRetention),
];
/// A tag that stands for the lot in a question about all of it.
const FIRST_TAG: u32 = 1;
const SECOND_TAG_IN_THE_FIELD: u32 = u32::MAX;

pub struct SimulatedOperator {
    pub(super) delivery: Arc<Mutex<Delivery>>,
    pub(super) field: SharedRfField,
    pub(super) faults: Faults,
    /// The calendar, on which a day's dwell takes no time.
    pub(super) calendar: Clock,
    /// The position of the tag on the antenna, or of the one just lifted off it.
    pub(super) in_hand: Option<u32>,
    /// What they will say when the harness listens.
    reply: Option<Reply>,
}

impl SimulatedOperator {
    pub fn new(
        delivery: Arc<Mutex<Delivery>>,
        field: SharedRfField,
        faults: Faults,
        calendar: Clock,
    ) -> Self {
        Self { delivery, field, faults, calendar, in_hand: None, reply: None }
    }

    pub fn lift(&mut self) {
        let lifted = lock(&self.field).chips.drain(..).next();
        if let Some((position, chip)) = self.in_hand.zip(lifted) {
            lock(&self.delivery).put_back(position, chip);
        }
    }

    /// For a stage in the chamber, the antenna is in there too.
    pub fn place(&mut self, position: u32, stage: Option<&Stage>) {
        self.lift();
        self.in_hand = Some(position);
        let mut chips = vec![lock(&self.delivery).take(position)];
        let climate = stage
            .filter(|stage| stage.in_chamber)
            .map(|stage| chamber::conditions(stage, &self.faults));
        chips[0].surround_with(&climate.unwrap_or_default());
        if self.faults.has(Fault::TwoTags) {
            chips.push(lock(&self.delivery).take(SECOND_TAG_IN_THE_FIELD));
        }
        if !self.faults.has(Fault::NoTag) {
            lock(&self.field).chips = chips;
        }
    }

    /// Does what the prompt asks, and gives the answer.
    pub(super) fn carry_out(&mut self, prompt: &Prompt) -> Option<Answer> {
        let stage = prompt.stage.as_deref();
        let yes_if = |yes| Answer::Value(Value::YesNo(yes));
        Some(match &prompt.want {
            // The harness listens only while it sees no tag to test, so the one put down is silent.
            &Want::AnyTag { suggested } => {
                self.place(suggested, stage);
                Answer::Silent(Some(suggested))
            }
            Want::MissingTag => {
                self.act(Act::PutTagBack, stage);
                return None;
            }
            &Want::Done(act) => {
                self.act(act, stage);
                Answer::Done
            }
            Want::MeasuredGap => Answer::Value(Value::Number(lock(&self.field).gap_mm)),
            // The same equipment would miss its conditions again.
            Want::Confirm(matter) => yes_if(*matter != Matter::DoItAgain),
            Want::Entry { blank, due, tags } => {
                self.wait_for(*due);
                let stage = stage?;
                if let (Question::Ended, Some(round), StageKind::Exposure) =
                    (&blank.question, blank.round, stage.kind)
                {
                    lock(&self.delivery).expose((stage, round), tags.iter().copied(), &self.faults);
                }
                self.observe(stage, blank).map_or(Answer::Later, Answer::Value)
            }
        })
    }

    fn act(&mut self, act: Act, stage: Option<&Stage>) {
        match act {
            Act::Place(position) => self.place(position, stage),
            Act::PlaceReference => self.place(REFERENCE, None),
            Act::LiftTag => self.lift(),
            Act::RestartReader => lock(&self.field).restarts += 1,
            Act::PutTagBack => self.place(self.in_hand.unwrap_or(REFERENCE), stage),
            Act::SetGap(millimetres) => lock(&self.field).gap_mm = millimetres.into(),
        }
    }

    fn wait_for(&self, due: Option<Timestamp>) {
        let left = due.map(|due| self.calendar.calendar().duration_until(due));
        let wait = left.and_then(|left| Duration::try_from(left).ok()).unwrap_or_default();
        self.calendar.sleep(if self.faults.has(Fault::HastyOperator) { wait / 2 } else { wait });
    }

    /// `None` where only the customer's order could tell.
    fn observe(&self, stage: &Stage, blank: &Blank) -> Option<Value> {
        let (delivery, position) = (lock(&self.delivery), blank.position.unwrap_or(FIRST_TAG));
        Some(match &blank.question {
            Question::Started | Question::Ended | Question::Recovered => Value::Now,
            Question::Condition(condition) => {
                let then = blank.round.and_then(|round| delivery.round(&stage.name, round));
                Value::Number(chamber::actual(
                    condition,
                    then.map_or(&self.faults, |(equipment, _)| equipment),
                ))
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
                Value::Colour(Colour::of_code(package_colour(CHLORINE)?)?)
            }
            Question::Answer => {
                let shows = |&(name, fault): &(&str, Fault)| {
                    name == stage.name && delivery.has(position, fault)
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
        let to = self.reply.as_ref()?.to;
        self.reply.replace(Reply { to, answer: Answer::Later })
    }

    fn tell(&mut self, notice: &Notice) {
        if let Notice::TagDone { .. } = notice {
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
