//! This module says whether a rig is stable (ISO/IEC 17025 7.7). It puts the reference tag's values on control
//! charts, one for each reader, reference tag and quantity. Drift is a warning, and changes no verdict.

mod limits;

use jiff::Timestamp;

use self::limits::Control;
pub use self::limits::{BASELINE_LOTS, ControlLimits, MIN_LOTS, SHIFT_LOTS, Signal};
use super::measurement::{DISTANCE, OPERATION_TIME, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE};
use crate::base::check::Subject;
use crate::base::outcome::{Outcome, ReaderName, Verdict};
use crate::base::tag::TagId;
use crate::base::text::{Text, quantity, text};
use crate::config::rig::Rig;
use crate::journal::{Record, ReferenceCheck};

/// What a chart shows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    Time,
    Range,
    /// A UHF tag's threshold power. Values from different distances cannot be compared.
    ThresholdPower {
        distance_m: f64,
    },
}

impl Quantity {
    /// Returns the name of the measurement.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time => OPERATION_TIME,
            Self::Range => WRITE_RANGE,
            Self::ThresholdPower { .. } => THRESHOLD_POWER,
        }
    }

    pub fn unit(self) -> &'static str {
        match self {
            Self::Time => "ms",
            Self::Range => "mm",
            Self::ThresholdPower { .. } => "dBm",
        }
    }

    pub fn title(self) -> Text {
        let name = quantity(self.name());
        match self {
            Self::ThresholdPower { distance_m } => {
                text!("{name} at {distance_m} m", name, distance_m)
            }
            Self::Time | Self::Range => name,
        }
    }

    /// Formats a value with its unit.
    pub fn show(self, value: f64) -> String {
        format!("{value:.1} {}", self.unit())
    }

    fn empty_control(self) -> Control {
        Control::new(match self {
            // A PC's timers and a serial adapter's latency vary by this much.
            Self::Time => |centre| (0.02 * centre).max(5.0),
            // This is half of a step: 1 mm of gap, or 1 dB of a reader's power.
            Self::Range | Self::ThresholdPower { .. } => |_| 0.5,
        })
    }

    /// Returns the values in the outcome of a check. The flag marks a value that is only a lower bound.
    fn values_in(outcome: &Outcome) -> impl Iterator<Item = (Self, f64, bool)> {
        let exact = |quantity: Self| Some((quantity, outcome.value(quantity.name())?, false));
        let range =
            exact(Self::Range).or_else(|| Some((Self::Range, outcome.value(TRIAL_GAP)?, true)));
        let power = outcome
            .value(DISTANCE)
            .and_then(|distance_m| exact(Self::ThresholdPower { distance_m }));
        [exact(Self::Time), range, power].into_iter().flatten()
    }
}

/// One check's value on a chart.
#[derive(Debug, Clone)]
pub struct ChartPoint {
    pub run: String,
    pub time: Timestamp,
    pub value: f64,
    /// Whether the tag was only shown to work at this gap. Its range may be longer.
    pub is_lower_bound: bool,
    /// How the value is out of control, with the limits that it was judged by.
    pub signal: Option<(Signal, ControlLimits)>,
}

/// One quantity of one reference tag on one reader, over time.
#[derive(Debug, Clone)]
pub struct ControlChart {
    pub reader: ReaderName,
    pub tag: TagId,
    pub quantity: Quantity,
    /// The points, oldest first.
    pub points: Vec<ChartPoint>,
    control: Control,
    /// The run and the first value of the latest lot, and whether the rig worked. That value joins `control`
    /// when another lot begins, so that a lot's later checks are not judged against its first.
    latest_lot: Option<(String, f64, bool)>,
    /// The runs whose first value has been taken. Several lots may be open at once.
    counted_runs: std::collections::HashSet<String>,
}

impl ControlChart {
    /// Returns the limits for the next lot, if there have been enough lots.
    pub fn limits(&self) -> Option<ControlLimits> {
        let mut control = self.control.clone();
        self.latest_lot.iter().for_each(|&(_, value, worked)| control.add_lot(value, worked));
        control.limits()
    }

    /// Returns the latest point that says whether the rig is in control. Most lower bounds do not.
    pub fn latest(&self) -> Option<&ChartPoint> {
        self.points.iter().rfind(|point| !point.is_lower_bound || point.signal.is_some())
    }

    /// Says how a point is out of control, if it is. The words name no run, so a report can print them.
    pub fn describe_signal(&self, point: &ChartPoint) -> Option<Text> {
        let (signal, limits) = point.signal?;
        let name = self.quantity.title();
        let [value, centre, lower, upper] =
            [point.value, limits.centre, limits.lower, limits.upper]
                .map(|value| self.quantity.show(value));
        let value = if point.is_lower_bound { format!("≥ {value}") } else { value };
        Some(match signal {
            Signal::OutsideLimits => text!(
                "the reference tag's {name} was {value}, outside its control limits of {lower} to {upper}",
                name,
                value,
                lower,
                upper
            ),
            Signal::Shift => text!(
                "the reference tag's {name} was {value}, and has been on that side of its usual {centre} for {lots} lots in a row",
                name,
                value,
                centre,
                lots = SHIFT_LOTS
            ),
        })
    }

    fn add(&mut self, check: &ReferenceCheck, value: f64, is_lower_bound: bool) {
        if let Some((_, value, worked)) = self.latest_lot.take_if(|(run, ..)| *run != check.run) {
            self.control.add_lot(value, worked);
        }
        let limits = self.control.limits();
        let signal = if is_lower_bound {
            limits.filter(|limits| value > limits.upper).map(|_| Signal::OutsideLimits)
        } else {
            self.control.judge(value)
        };
        if !is_lower_bound && self.counted_runs.insert(check.run.clone()) {
            self.latest_lot =
                Some((check.run.clone(), value, check.result.verdict() == Verdict::Pass));
        }
        let (run, time, signal) = (check.run.clone(), check.time, signal.zip(limits));
        self.points.push(ChartPoint { run, time, value, is_lower_bound, signal });
    }
}

/// Returns the charts of these checks, which are oldest first. The chart that was used last comes last.
pub fn control_charts<'a>(
    checks: impl IntoIterator<Item = &'a ReferenceCheck>,
) -> Vec<ControlChart> {
    let mut charts: Vec<ControlChart> = Vec::new();
    for check in checks {
        let outcome = &check.result.outcome;
        let Some((reader, tag)) = outcome.measured_on.as_ref().zip(check.result.tag) else {
            continue;
        };
        for (quantity, value, is_lower_bound) in Quantity::values_in(outcome) {
            let found = charts.iter().rposition(|chart| {
                chart.tag == tag && chart.quantity == quantity && chart.reader == *reader
            });
            let mut chart =
                found.map(|index| charts.remove(index)).unwrap_or_else(|| ControlChart {
                    reader: reader.clone(),
                    tag,
                    quantity,
                    points: Vec::new(),
                    control: quantity.empty_control(),
                    latest_lot: None,
                    counted_runs: Default::default(),
                });
            chart.add(check, value, is_lower_bound);
            charts.push(chart);
        }
    }
    charts
}

/// Says which values of a new check are out of control, after the `earlier` checks.
pub fn signals_at(earlier: &[ReferenceCheck], check: &ReferenceCheck) -> Vec<Text> {
    let charts = control_charts(earlier.iter().chain([check]));
    let own =
        &charts[charts.len().saturating_sub(Quantity::values_in(&check.result.outcome).count())..];
    own.iter().filter_map(|chart| chart.describe_signal(chart.points.last()?)).collect()
}

/// Returns the name under which the reader of `rig`, which is one of `rigs`, is charted.
///
/// A reader with a name of its own keeps its charts when its port changes, as a USB adapter's often does.
pub fn reader_name(rig: &Rig, rigs: &[Rig], simulated: bool) -> ReaderName {
    let reader = &rig.reader;
    let is_shared = rigs.iter().filter(|other| other.reader.name == reader.name).count() > 1;
    let name = match &reader.name {
        Some(name) if !is_shared => name.clone(),
        Some(name) => format!("{name} ({})", reader.port),
        None => format!("{} ({})", reader.driver.name(), reader.port),
    };
    ReaderName { name, simulated: simulated || rig.is_simulated() }
}

/// Returns a caveat for each reader that was out of control in this run. A later check that is in control
/// does not remove it, because tags were tested in between.
pub fn drift_caveats(record: &Record) -> Vec<Text> {
    let caveat = |bench: usize| {
        let mut checks =
            record.rig_checks.iter().filter(|check| check.subject == Subject::Bench(bench));
        let first = checks.find(|check| !check.outcome.warnings.is_empty())?;
        Some(text!(
            "Reader {number} may have drifted: {signals}. The verdict does not take this into account.",
            number = bench + 1,
            signals = Text::clauses(&first.outcome.warnings)
        ))
    };
    (0..record.rigs.len()).filter_map(caveat).collect()
}
