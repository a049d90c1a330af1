//! This module parses the controller's answer to `$$`, which has lines such as `$110=500.000`.

use std::collections::BTreeMap;
use std::time::Duration;

const REPORTS_IN_INCHES: u16 = 13;
const X_MAX_RATE: u16 = 110;
const X_ACCELERATION: u16 = 120;
/// The default acceleration of standard GRBL, in mm/s².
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

    fn axis_setting(&self, x_number: u16, axis: usize) -> Option<f64> {
        self.0.get(&(x_number + axis as u16)).copied().filter(|&value| value > 0.0)
    }

    /// Estimates how long a move takes. The controller silently limits the feed to its own maximum rate.
    pub fn time_to_move(&self, axis: usize, millimetres: f64, feed_mm_per_min: f64) -> Duration {
        let speed =
            feed_mm_per_min.min(self.axis_setting(X_MAX_RATE, axis).unwrap_or(f64::MAX)) / 60.0;
        let acceleration = self.axis_setting(X_ACCELERATION, axis).unwrap_or(USUAL_ACCELERATION);
        Duration::try_from_secs_f64(millimetres / speed + speed / acceleration)
            .map_or(LONGEST_MOVE, |time| time.min(LONGEST_MOVE))
    }

    /// Lists the settings that affect this axis: reports, homing, steps, rate, acceleration and travel.
    pub fn describe_axis(&self, axis: usize) -> String {
        let numbers = [10, REPORTS_IN_INCHES, 22, 23, 27]
            .into_iter()
            .chain([100, 110, 120, 130].map(|x_number| x_number + axis as u16));
        numbers
            .filter_map(|number| Some(format!("${number}={}", self.0.get(&number)?)))
            .collect::<Vec<_>>()
            .join(" ")
    }
}
