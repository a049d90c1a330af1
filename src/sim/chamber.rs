//! This module simulates the test room, the climate chamber and the sources of radiation.

use jiff::{SignedDuration, Timestamp};

use super::fault::{Fault, Faults};
use crate::base::climate::{Point, Quantity};
use crate::base::outcome::round_off_noise;
use crate::config::suite::{Condition, Stage};

const RAMP_TIME: SignedDuration = SignedDuration::from_mins(10);
/// When a faulty chamber's temperature dips towards room temperature, in minutes from the start.
const DIP_MINUTES: std::ops::Range<i64> = 30..45;
const DIP_KELVIN: f64 = 8.0;

/// The place where tags dwell. It gives the values that a probe or a logger in it would measure.
#[derive(Debug, Clone, Default)]
pub struct Chamber {
    /// The stage and the round number that the chamber has been set for.
    round: Option<(String, u32)>,
    since: Timestamp,
    settings: Vec<(Quantity, f64)>,
    dips: bool,
}

impl Chamber {
    pub fn is_set_for(&self, stage: &Stage, round: u32) -> bool {
        self.round.as_ref().is_some_and(|(name, number)| (name, *number) == (&stage.name, round))
    }

    /// Sets the chamber for a round. It ramps from the room's climate to the set values.
    pub fn set(stage: &Stage, round: u32, equipment: &Faults, since: Timestamp) -> Self {
        let settings = stage
            .climate_conditions()
            .into_iter()
            .map(|(quantity, set)| (quantity, actual_value(set, equipment)));
        let (round, dips) = (Some((stage.name.clone(), round)), equipment.has(Fault::ChamberDips));
        Self { round, since, settings: settings.collect(), dips }
    }

    pub fn point(&self, at: Timestamp) -> Point {
        let running = at.duration_since(self.since);
        let value = |measured: Quantity| {
            let room = measured.typical_room_value();
            let set = self
                .settings
                .iter()
                .find(|(quantity, _)| *quantity == measured)
                .map_or(room, |&(_, set)| set);
            let is_dipping = self.dips
                && measured == Quantity::Temperature
                && DIP_MINUTES.contains(&running.as_mins());
            let dip = if is_dipping { DIP_KELVIN.copysign(set - room) } else { 0.0 };
            measured.reading(
                room + (set - room) * running.div_duration_f64(RAMP_TIME).clamp(0.0, 1.0) - dip,
            )
        };
        Point { at, temperature: value(Quantity::Temperature), humidity: value(Quantity::Humidity) }
    }
}

/// Returns the value that the equipment really delivers. It is set to the standard's nominal value if
/// that is within the limits, and otherwise to the middle of the limits.
pub fn actual_value(condition: &Condition, faults: &Faults) -> f64 {
    let nominal = condition.nominal.filter(|&nominal| condition.limit().allows(nominal));
    let set = nominal.unwrap_or(round_off_noise(f64::midpoint(condition.min, condition.max)));
    match (condition.name.as_str(), set) {
        ("temperature", 20.0..=26.0) if faults.has(Fault::WarmRoom) => 29.0,
        ("temperature", 70.0..) if faults.has(Fault::HotOven) => set + 40.0,
        _ => set,
    }
}

/// Returns the name and the actual value of each of the stage's conditions.
pub fn conditions<'a>(stage: &'a Stage, faults: &Faults) -> Vec<(&'a str, f64)> {
    stage
        .conditions
        .iter()
        .map(|condition| (condition.name.as_str(), actual_value(condition, faults)))
        .collect()
}
