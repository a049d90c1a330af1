//! This module simulates what goes wrong during a dwell, and what the logger in the chamber records.

use jiff::{SignedDuration, Timestamp};

use super::{ClumsyOperator, Slip};
use crate::base::climate::{Point, Quantity};
use crate::base::sync::lock;
use crate::config::suite::Stage;
use crate::sim::chamber::Chamber;
use crate::sim::fault::{Fault, InjectedFault};

const LOGGING_INTERVAL: SignedDuration = SignedDuration::from_mins(5);
/// How long the chamber runs before the tags go in.
const WARM_UP_TIME: SignedDuration = SignedDuration::from_mins(15);
/// How far one reading goes beyond the window, in kelvin.
const OVERSHOOT: f64 = 0.1;

impl ClumsyOperator {
    /// Returns the time at which a round's dwell really ends. The operator may forget tags in storage.
    pub(super) fn end_of_dwell(
        &mut self,
        (stage, round): (&Stage, u32),
        due: Timestamp,
    ) -> Timestamp {
        let key = (stage.name.clone(), round);
        let is_known = {
            let notes = lock(&self.notes);
            notes.overlong_rounds.contains_key(&key) || notes.logs.contains_key(&key)
        };
        if !is_known && stage.is_tested_after_exposure() && self.decide_slip(Slip::OverlongDwell) {
            let mut notes = lock(&self.notes);
            let ended = due + stage.dwell().mul_f64(notes.random.between(0.2, 1.0));
            self.operator.wait_for(Some(ended));
            notes.overlong_rounds.insert(key.clone(), ended);
        }
        lock(&self.notes).overlong_rounds.get(&key).copied().unwrap_or(due)
    }

    /// Simulates the logger's readings for a round, if the operator uses a logger.
    pub(super) fn record_log(
        &mut self,
        (stage, round): (&Stage, u32),
        began: Timestamp,
        ended: Timestamp,
    ) {
        if !lock(&self.notes).has_a_logger || stage.climate_conditions().is_empty() {
            return;
        }
        let key = (stage.name.clone(), round);
        let mut equipment = self.operator.equipment_faults_in(stage, Some(round));
        // An overlong dwell could be long enough even after a break.
        let can_break = !lock(&self.notes).overlong_rounds.contains_key(&key);
        let is_broken = lock(&self.notes).broken_rounds.contains(&key);
        if is_broken || (can_break && self.decide_slip(Slip::DoorLeftOpen)) {
            equipment.0.push(InjectedFault { fault: Fault::ChamberDips, percent: None });
            lock(&self.notes).broken_rounds.insert(key.clone());
        }
        let switched_on = began - WARM_UP_TIME;
        let chamber = Chamber::set(stage, round, &equipment, switched_on);
        let times = (0..)
            .map(|step| switched_on + LOGGING_INTERVAL * step)
            .take_while(|&time| time <= ended);
        let mut points: Vec<Point> = times.map(|time| chamber.point(time)).collect();
        if stage.is_tested_after_exposure() && self.decide_slip(Slip::Overshoot) {
            overshoot(stage, &mut points);
        }
        lock(&self.notes).logs.insert(key, points);
    }
}

/// Makes the last reading a little colder or hotter than the window allows.
fn overshoot(stage: &Stage, points: &mut [Point]) {
    let conditions = stage.climate_conditions();
    let window = conditions.iter().find(|(quantity, _)| *quantity == Quantity::Temperature);
    if let Some(((_, window), point)) = window.zip(points.last_mut()) {
        let is_cold = window.max < Quantity::Temperature.typical_room_value();
        point.temperature =
            Some(if is_cold { window.min - OVERSHOOT } else { window.max + OVERSHOOT });
    }
}
