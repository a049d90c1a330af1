//! The test room, the chamber and the sources of radiation.

use jiff::{SignedDuration, Timestamp};

use super::fault::{Fault, Faults};
use crate::base::climate::{Point, Quantity};
use crate::base::outcome::tidy;
use crate::config::suite::{Condition, Stage};

const RAMP: SignedDuration = SignedDuration::from_mins(10);
/// In minutes from the start.
const DIP: std::ops::Range<i64> = 30..45;
const DIP_KELVIN: f64 = 8.0;

/// The place where a dwell is made, as a probe or a logger in it finds it.
#[derive(Debug, Clone, Default)]
pub struct Chamber {
    /// The stage and the number of the round that it has been set for.
    round: Option<(String, u32)>,
    since: Timestamp,
    settings: Vec<(Quantity, f64)>,
    dips: bool,
}

impl Chamber {
    pub fn is_set_for(&self, stage: &Stage, round: u32) -> bool {
        self.round.as_ref().is_some_and(|(name, number)| (name, *number) == (&stage.name, round))
    }

    /// It starts from the room's climate.
    pub fn set(stage: &Stage, round: u32, equipment: &Faults, since: Timestamp) -> Self {
        let settings =
            stage.climate().into_iter().map(|(quantity, set)| (quantity, actual(set, equipment)));
        let (round, dips) = (Some((stage.name.clone(), round)), equipment.has(Fault::ChamberDips));
        Self { round, since, settings: settings.collect(), dips }
    }

    pub fn point(&self, at: Timestamp) -> Point {
        let running = at.duration_since(self.since);
        let value = |of: Quantity| {
            let room = of.in_a_room();
            let set = self
                .settings
                .iter()
                .find(|(quantity, _)| *quantity == of)
                .map_or(room, |&(_, set)| set);
            let is_dipping =
                self.dips && of == Quantity::Temperature && DIP.contains(&running.as_mins());
            let dip = if is_dipping { DIP_KELVIN.copysign(set - room) } else { 0.0 };
            of.reading(room + (set - room) * running.div_duration_f64(RAMP).clamp(0.0, 1.0) - dip)
        };
        Point { at, temperature: value(Quantity::Temperature), humidity: value(Quantity::Humidity) }
    }
}

/// What the equipment delivers when it is set to the standard's value, or else to the middle of the window.
pub fn actual(condition: &Condition, faults: &Faults) -> f64 {
    let nominal = condition.nominal.filter(|&nominal| condition.limit().admits(nominal));
    let set = nominal.unwrap_or(tidy(f64::midpoint(condition.min, condition.max)));
    match (condition.name.as_str(), set) {
        ("temperature", 20.0..=26.0) if faults.has(Fault::WarmRoom) => 29.0,
        ("temperature", 70.0..) if faults.has(Fault::HotOven) => set + 40.0,
        _ => set,
    }
}

/// Each of the stage's quantities, by name.
pub fn conditions<'a>(stage: &'a Stage, faults: &Faults) -> Vec<(&'a str, f64)> {
    stage
        .conditions
        .iter()
        .map(|condition| (condition.name.as_str(), actual(condition, faults)))
        .collect()
}
