//! The test room, the chamber and the sources of radiation.

use super::fault::{Fault, Faults};
use crate::base::outcome::tidy;
use crate::config::suite::{Condition, Stage};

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
