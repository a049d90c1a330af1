//! This module keeps a control chart of individual values (ISO 7870-2). It works out the centre line and the
//! limits, and says which values are out of control.

use serde::Serialize;

/// There are no limits until this many lots have a value. Fewer say too little about the usual spread.
pub const MIN_LOTS: usize = 10;
/// The limits are fixed after this many lots. Limits that kept moving would follow a slow drift.
pub const BASELINE_LOTS: usize = 20;
/// This many lots in a row on one side of the centre line show a shift.
pub const SHIFT_LOTS: usize = 9;
/// The mean of the moving ranges of two values, in standard deviations.
const D2: f64 = 1.128;

/// The centre line and the control limits. The names of the fields are JSON keys.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct ControlLimits {
    pub centre: f64,
    pub lower: f64,
    pub upper: f64,
    /// The number of lots that the limits come from.
    pub lots: usize,
}

/// The way in which a value is out of control.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Signal {
    OutsideLimits,
    /// The value ends a long row of lots on one side of the centre line.
    Shift,
}

/// The values of one chart so far. A lot gives only one, because checks that are minutes apart agree more
/// closely than checks on different days, and would make the limits too narrow.
#[derive(Debug, Clone)]
pub struct Control {
    /// Gives the least standard deviation for a centre line. Values that are rounded to a coarse step are often
    /// all equal, and their own spread would then make one step an alarm.
    least_sigma: fn(f64) -> f64,
    baseline: Vec<f64>,
    /// The value of each lot, oldest first.
    lots: Vec<f64>,
}

impl Control {
    pub fn new(least_sigma: fn(f64) -> f64) -> Self {
        Self { least_sigma, baseline: Vec::new(), lots: Vec::new() }
    }

    pub fn limits(&self) -> Option<ControlLimits> {
        let lots = self.baseline.len();
        if lots < MIN_LOTS {
            return None;
        }
        let centre = self.baseline.iter().sum::<f64>() / lots as f64;
        let moving_ranges = self.baseline.array_windows().map(|[one, next]| (next - one).abs());
        let sigma = moving_ranges.sum::<f64>() / (lots - 1) as f64 / D2;
        let width = 3.0 * sigma.max((self.least_sigma)(centre));
        Some(ControlLimits { centre, lower: centre - width, upper: centre + width, lots })
    }

    /// Judges a value against the lots that were added before it.
    pub fn judge(&self, value: f64) -> Option<Signal> {
        let ControlLimits { centre, lower, upper, .. } = self.limits()?;
        if !(lower..=upper).contains(&value) {
            return Some(Signal::OutsideLimits);
        }
        // A value this near the centre line is on neither side. Otherwise rounding alone would make long rows.
        let margin = (self.least_sigma)(centre);
        let is_on_its_side = |other: &&f64| (*other - centre) * (value - centre).signum() > margin;
        let row =
            self.lots.iter().chain([&value]).rev().take(SHIFT_LOTS).take_while(is_on_its_side);
        (row.count() == SHIFT_LOTS).then_some(Signal::Shift)
    }

    /// Adds a lot's value. It helps to set the limits only if the rig worked, and the value is in control.
    pub fn add_lot(&mut self, value: f64, rig_worked: bool) {
        if rig_worked && self.baseline.len() < BASELINE_LOTS && self.judge(value).is_none() {
            self.baseline.push(value);
        }
        self.lots.push(value);
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::base::random::Random;

    /// Returns a chart of ranges in whole millimetres.
    fn after(values: impl IntoIterator<Item = f64>) -> Control {
        let mut control = Control::new(|_| 0.5);
        values.into_iter().for_each(|value| control.add_lot(value, true));
        control
    }

    /// This is the example of flow rates in the NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2.
    #[test]
    fn the_limits_are_those_of_a_published_example() {
        let values = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1];
        let ControlLimits { centre, lower, upper, .. } = after(values).limits().unwrap();
        for (found, published) in [(centre, 50.81), (lower, 45.8159), (upper, 55.8041)] {
            assert!((found - published).abs() < 1e-3, "{found}");
        }
    }

    #[rstest]
    #[case::too_few_lots(&[(36.0, 9)], 20.0, None)]
    #[case::one_step(&[(36.0, 10)], 35.0, None)]
    #[case::two_steps_down(&[(36.0, 10)], 34.0, Some(Signal::OutsideLimits))]
    #[case::two_steps_up(&[(36.0, 10)], 38.0, Some(Signal::OutsideLimits))]
    #[case::eight_lots_a_step_down(&[(36.0, 20), (35.0, 7)], 35.0, None)]
    #[case::nine_lots_a_step_down(&[(36.0, 20), (35.0, 8)], 35.0, Some(Signal::Shift))]
    #[case::a_row_made_by_rounding(&[(37.0, 2), (36.0, 40)], 36.0, None)]
    #[case::the_limits_do_not_follow(&[(36.0, 20), (35.0, 500)], 34.0, Some(Signal::OutsideLimits))]
    #[case::bad_lots_set_no_limits(&[(36.0, 10), (30.0, 10)], 34.0, Some(Signal::OutsideLimits))]
    fn ranges_in_whole_millimetres(
        #[case] earlier: &[(f64, usize)],
        #[case] value: f64,
        #[case] expected: Option<Signal>,
    ) {
        let values = earlier.iter().flat_map(|&(value, lots)| std::iter::repeat_n(value, lots));
        assert_eq!(after(values).judge(value), expected);
    }

    #[rstest]
    fn a_steady_rig_seldom_gives_a_signal(#[values(0.1, 0.4, 1.0, 3.0)] sigma: f64) {
        let (mut random, mut signals) = (Random::new(1), 0);
        for _ in 0..200 {
            let (mut control, mean) = (after([]), random.between(36.0, 37.0));
            for _ in 0..100 {
                let noise = (0..12).map(|_| random.between(-0.5, 0.5)).sum::<f64>();
                let value = (mean + sigma * noise).floor();
                signals += u32::from(control.judge(value).is_some());
                control.add_lot(value, true);
            }
        }
        assert!(signals < 500, "{signals} of 20,000 lots");
    }
}
