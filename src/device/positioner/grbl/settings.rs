//! The controller's answer to `$$`: lines such as `$110=500.000`.

use std::collections::BTreeMap;
use std::time::Duration;

const REPORTS_IN_INCHES: u16 = 13;
const TOP_RATE_OF_X: u16 = 110;
const ACCELERATION_OF_X: u16 = 120;
/// Stock GRBL's, in mm/s².
const USUAL_ACCELERATION: f64 = 10.0;
const LONGEST_MOVE: Duration = Duration::from_hours(1);

#[derive(Debug, Default)]
pub struct Settings(BTreeMap<u16, f64>);

impl Settings {
    pub fn parse(lines: &[String]) -> Self {
        let setting = |line: &String| {
            let (number, value) = line.strip_prefix('$')?.split_once('=')?;
            Some((number.parse().ok()?, value.split_whitespace().next()?.parse().ok()?))
        };
        Self(lines.iter().filter_map(setting).collect())
    }

    pub fn reports_in_inches(&self) -> bool {
        self.0.get(&REPORTS_IN_INCHES) == Some(&1.0)
    }

    fn of_axis(&self, of_x: u16, axis: usize) -> Option<f64> {
        self.0.get(&(of_x + axis as u16)).copied().filter(|&value| value > 0.0)
    }

    /// The controller holds a feed to its own top rate, and does not say so.
    pub fn time_to_move(&self, axis: usize, millimetres: f64, feed_mm_per_min: f64) -> Duration {
        let speed =
            feed_mm_per_min.min(self.of_axis(TOP_RATE_OF_X, axis).unwrap_or(f64::MAX)) / 60.0;
        let acceleration = self.of_axis(ACCELERATION_OF_X, axis).unwrap_or(USUAL_ACCELERATION);
        Duration::try_from_secs_f64(millimetres / speed + speed / acceleration)
            .map_or(LONGEST_MOVE, |time| time.min(LONGEST_MOVE))
    }

    /// Those that bear on this axis: reports, homing, steps, rate, acceleration and travel.
    pub fn shown(&self, axis: usize) -> String {
        let numbers = [10, REPORTS_IN_INCHES, 22, 23, 27]
            .into_iter()
            .chain([100, 110, 120, 130].map(|of_x| of_x + axis as u16));
        numbers
            .filter_map(|number| Some(format!("${number}={}", self.0.get(&number)?)))
            .collect::<Vec<_>>()
            .join(" ")
    }
}
