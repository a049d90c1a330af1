//! The simulated operator, who handles the tags, runs the chamber and types what they see.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::delivery::{DRAWING, Delivery, REFERENCE};
use super::fault::{Fault, Faults};
use super::issuer::CHLORINE;
use super::rf_field::SharedRfField;
use crate::base::clock::Clock;
use crate::base::sync::lock;
use crate::base::text::Text;
use crate::config::suite::{Condition, Stage};
use crate::device::positioner::Positioner;
use crate::engine::prompt::{Operator, Request, Task};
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
    delivery: Arc<Mutex<Delivery>>,
    field: SharedRfField,
    faults: Faults,
    /// The calendar, on which a day's dwell takes no time.
    calendar: Clock,
    /// The position of the tag on the antenna, or of the one just lifted off it.
    in_hand: Option<u32>,
    /// Whether the harness is waiting to notice that tag.
    unnoticed: bool,
}

impl SimulatedOperator {
    pub fn new(
        delivery: Arc<Mutex<Delivery>>,
        field: SharedRfField,
        faults: Faults,
        calendar: Clock,
    ) -> Self {
        Self { delivery, field, faults, calendar, in_hand: None, unnoticed: false }
    }

    pub fn lift(&mut self) {
        let lifted = lock(&self.field).chips.drain(..).next();
        if let Some((position, chip)) = self.in_hand.zip(lifted) {
            lock(&self.delivery).put_back(position, chip);
        }
    }

    pub fn place(&mut self, position: u32, after: Option<&Stage>) {
        self.lift();
        self.in_hand = Some(position);
        let mut chips = vec![lock(&self.delivery).take(position)];
        if let Some(stage) = after {
            let actual: Vec<_> =
                stage.conditions.iter().map(|c| (c.name.as_str(), self.actual(c))).collect();
            chips[0].expose(&actual, stage.in_chamber);
        }
        if self.faults.has(Fault::TwoTags) {
            chips.push(lock(&self.delivery).take(SECOND_TAG_IN_THE_FIELD));
        }
        if !self.faults.has(Fault::NoTag) {
            lock(&self.field).chips = chips;
        }
    }

    /// What the chamber or the source delivers when it is set to the middle of the window.
    fn actual(&self, condition: &Condition) -> f64 {
        let set = crate::base::outcome::tidy(f64::midpoint(condition.min, condition.max));
        match (condition.name.as_str(), set) {
            ("temperature", 20.0..=26.0) if self.faults.has(Fault::WarmRoom) => 29.0,
            ("temperature", 70.0..) if self.faults.has(Fault::HotOven) => set + 40.0,
            _ => set,
        }
    }

    fn carry_out(&mut self, task: Task<'_>) -> String {
        match task {
            Task::Place { position, stage } => self.place(position, Some(stage)),
            Task::PlaceReference => self.place(REFERENCE, None),
            Task::RemoveTag => self.lift(),
            Task::PutTagBack => self.place(self.in_hand.unwrap_or(REFERENCE), None),
            Task::SetGap(millimetres) => lock(&self.field).gap_mm = millimetres.into(),
            Task::Time { due } => {
                let left = due.map(|due| self.calendar.calendar().duration_until(due));
                let wait = left.and_then(|left| Duration::try_from(left).ok()).unwrap_or_default();
                self.calendar.sleep(if self.faults.has(Fault::HastyOperator) {
                    wait / 2
                } else {
                    wait
                });
            }
            _ => {}
        }
        self.answer(task)
    }

    fn answer(&self, task: Task<'_>) -> String {
        let delivery = lock(&self.delivery);
        match task {
            Task::Consent => "yes".into(),
            Task::Repeat => "no".into(),
            Task::Condition(condition) => self.actual(condition).to_string(),
            Task::Package => delivery.package().name().into(),
            Task::Drawing => DRAWING.into(),
            Task::Measure { position, dimension } => {
                format!("{:.2}", delivery.size(position, &dimension.name, dimension.nominal))
            }
            Task::Colour { position } if delivery.has(position, Fault::WrongColour) => "Y07".into(),
            Task::Colour { .. } => package_colour(CHLORINE).unwrap_or_default().into(),
            Task::Look { position, stage } => {
                let seen = |&(name, fault): &(&str, Fault)| {
                    name == stage.name && delivery.has(position.unwrap_or(FIRST_TAG), fault)
                };
                if VISIBLE_FAULTS.iter().any(seen) { "no" } else { "yes" }.into()
            }
            _ => String::new(),
        }
    }
}

impl Operator for SimulatedOperator {
    fn prompt(&mut self, request: &Request<'_>) -> bool {
        self.carry_out(request.task);
        self.unnoticed = true;
        true
    }

    /// The harness listens only while it sees no tag to test, so the one put down is silent.
    fn listen(&mut self, _: Duration) -> Option<String> {
        let position = self.in_hand.filter(|_| std::mem::take(&mut self.unnoticed));
        Some(position.map_or("later".to_owned(), |position| format!("silent {position}")))
    }

    fn ask(&mut self, request: &Request<'_>) -> Option<String> {
        (!crate::base::stop::requested()).then(|| self.carry_out(request.task))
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
