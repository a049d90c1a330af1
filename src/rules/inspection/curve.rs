//! This module reads a round's temperature and humidity over time, and finds the dwell in them (ruling
//! D21).

use std::ops::RangeInclusive;

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::base::climate::{Point, Quantity};
use crate::base::clock::clock_time;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Stage};
use crate::journal::{Logged, LoggerFile, Order, RoundLog};

/// The longest gap between two points, in logging intervals. A longer gap breaks the dwell.
const MAX_GAP_INTERVALS: i32 = 3;
/// The overshoot, in kelvin, that is harmless when tags are tested in a chamber. A working temperature that
/// overshoots by no more than this is still within the storage temperatures.
const MAX_CHAMBER_OVERSHOOT_K: f64 = 10.0;

pub type Period = RangeInclusive<Timestamp>;

/// The temperature and humidity of one round over time, from a logger's file or the rig's probe.
pub struct Curve<'a> {
    /// The logger's file. It is `None` if the points come from the rig's probe.
    pub file: Option<&'a Logged<LoggerFile>>,
    /// The points in order of time. There is always at least one.
    pub points: &'a [Point],
    /// The usual time between two points.
    pub interval: SignedDuration,
    /// The quantities that the stage sets, each with its allowed window.
    pub windows: Vec<(Quantity, &'a Condition)>,
    /// Whether the file lies wholly outside the entered times. The entered times are then ignored.
    pub overrides_entered_times: bool,
    /// The longest unbroken period within all the windows, while the tags were present.
    pub dwell: Option<Period>,
    /// The time at which the required dwell was first complete.
    pub dwell_completed_at: Option<Timestamp>,
    /// The event that made this known: the import of the file, or a reading of the probe.
    pub known_from_event: Order,
    /// The time since which the conditions have held. It is `None` if they do not hold at the last point.
    pub holds_since: Option<Timestamp>,
    /// Whether the tags had harsher conditions than the windows allow.
    pub overshot: bool,
}

impl<'a> Curve<'a> {
    /// Builds the curve from the last imported file, or else from the probe's points. `started` and `ended`
    /// are the times that were entered.
    pub fn from_log(
        stage: &'a Stage,
        log: &'a RoundLog,
        started: Option<Timestamp>,
        ended: Option<Timestamp>,
    ) -> Option<Self> {
        let set_aside = log.curves_set_aside.last().map(|event| event.order);
        let file = log.files.last().filter(|file| Some(file.order) > set_aside);
        let (points, interval) = match file {
            Some(file) => (&file.points[..], median_interval(&file.points)),
            None if set_aside.is_some() => return None,
            None => (&log.probe.points[..], SignedDuration::from_secs(log.probe.interval_s.into())),
        };
        let entered = started.unwrap_or(Timestamp::MIN)..=ended.unwrap_or(Timestamp::MAX);
        let overlaps_entered_times =
            intersection(&(points.first()?.at..=points.last()?.at), &entered).is_some();
        let mut curve = Self {
            file,
            points,
            interval,
            windows: stage.climate_conditions(),
            overrides_entered_times: file.is_some() && !overlaps_entered_times,
            dwell: None,
            dwell_completed_at: None,
            known_from_event: 0,
            holds_since: None,
            overshot: false,
        };
        let period =
            if curve.overrides_entered_times { Timestamp::MIN..=Timestamp::MAX } else { entered };
        curve.find_the_dwell(stage.dwell(), &period);
        curve.overshot = curve
            .points_with_tags_present(&period)
            .iter()
            .any(|point| curve.is_too_harsh(point, stage));
        let probe_order = || {
            let index = points.partition_point(|point| Some(point.at) < curve.dwell_completed_at);
            log.probe.orders.get(index).copied()
        };
        curve.known_from_event = file.map(|file| file.order).or_else(probe_order)?;
        Some(curve)
    }

    /// Finds the unbroken periods within the windows, and sets the fields that describe the dwell.
    fn find_the_dwell(&mut self, required: SignedDuration, period: &Period) {
        let length = |stretch: &Period| stretch.end().duration_since(*stretch.start());
        let stretches: Vec<Period> = self
            .points
            .chunk_by(|one, next| {
                self.is_inside(one) && self.is_inside(next) && self.has_no_gap(one, next.at)
            })
            .filter(|stretch| self.is_inside(&stretch[0]))
            .filter_map(|stretch| {
                intersection(&(stretch[0].at..=stretch[stretch.len() - 1].at), period)
            })
            .collect();
        let first_long_enough = stretches.iter().find(|stretch| length(stretch) >= required);
        self.dwell_completed_at =
            first_long_enough.and_then(|stretch| stretch.start().checked_add(required).ok());
        self.holds_since = stretches
            .last()
            .filter(|stretch| *stretch.end() == self.last().at)
            .map(|stretch| *stretch.start());
        self.dwell = stretches.into_iter().rev().max_by_key(length);
    }

    /// Returns the points that the tags were exposed to.
    ///
    /// If no start time was entered, a file may also cover other work. Then only the dwell counts, together
    /// with the points that join it without a milder point in between.
    fn points_with_tags_present(&self, period: &Period) -> &'a [Point] {
        let points = points_during(self.points, period);
        let Some(dwell) = self.dwell.as_ref().filter(|_| *period.start() == Timestamp::MIN) else {
            return points;
        };
        let is_mild = |point: &Point| !self.is_inside(point) && self.excess(point) <= 0.0;
        let includes_dwell =
            |part: &&[Point]| part.last().is_some_and(|last| last.at >= *dwell.end());
        points.split(is_mild).find(includes_dwell).unwrap_or(points)
    }

    fn is_too_harsh(&self, point: &Point, stage: &Stage) -> bool {
        self.excess(point) > if stage.in_chamber { MAX_CHAMBER_OVERSHOOT_K } else { 0.0 }
    }

    /// Returns how far the point is outside a window on the harsh side, which is the side away from room
    /// climate. Returns 0 for a point that is inside or milder.
    pub fn excess(&self, point: &Point) -> f64 {
        let beyond = |&(quantity, window): &(Quantity, &Condition)| match point.value(quantity) {
            Some(value) if quantity.typical_room_value() < window.min => value - window.max,
            Some(value) if quantity.typical_room_value() > window.max => window.min - value,
            _ => 0.0,
        };
        self.windows.iter().map(beyond).fold(0.0, f64::max)
    }

    /// Whether the point is inside all the windows.
    pub fn is_inside(&self, point: &Point) -> bool {
        self.windows.iter().all(|&(quantity, window)| {
            point.value(quantity).is_some_and(|value| window.limit().allows(value))
        })
    }

    /// Whether `time` is so soon after the point that the curve has no gap between them.
    pub fn has_no_gap(&self, point: &Point, time: Timestamp) -> bool {
        time.duration_since(point.at) <= self.interval.saturating_mul(MAX_GAP_INTERVALS)
    }

    pub fn last(&self) -> &'a Point {
        &self.points[self.points.len() - 1]
    }

    /// Whether the conditions held at this time. Returns `None` if the curve does not cover it.
    pub fn held_at(&self, time: Timestamp) -> Option<bool> {
        let latest = self.points[..self.points.partition_point(|point| point.at <= time)].last()?;
        self.has_no_gap(latest, time).then(|| self.is_inside(latest))
    }

    pub fn dwell_minutes(&self) -> i64 {
        self.dwell.as_ref().map_or(0, |dwell| dwell.end().duration_since(*dwell.start()).as_mins())
    }

    /// Formats a time to the minute, as the logger's file shows it. The file's UTC offset is added if it
    /// differs from the lab's.
    pub fn clock_time(&self, moment: Timestamp, zone: &TimeZone) -> String {
        let stated = self.file.and_then(|file| Offset::from_seconds(file.offset_s?).ok());

        match stated.filter(|&offset| offset != zone.to_offset(moment)) {
            Some(offset) => format!("{} UTC{offset}", clock_time(moment, &TimeZone::fixed(offset))),
            None => clock_time(moment, zone),
        }
    }

    /// Describes the dwell and the extreme values in one or two sentences.
    pub fn describe(&self, required: SignedDuration, zone: &TimeZone) -> Text {
        let extremes = |points| {
            Text::list(self.windows.iter().filter_map(|&(measured, _)| {
                let ([least, _, greatest], name) =
                    (min_median_max(points, measured)?, quantity(measured.name()));
                Some(text!(
                    "{name} {least} to {greatest} {unit}",
                    name,
                    least,
                    greatest,
                    unit = measured.unit()
                ))
            }))
        };
        let whole = text!(
            "{count} readings, with {extremes}",
            count = self.points.len(),
            extremes = extremes(self.points)
        );
        let Some(dwell) = &self.dwell else { return text!("{whole}. It shows no dwell.", whole) };
        text!(
            "{whole}. The dwell lasted {minutes} minutes (required: {required}), from {from} to {to}, with {extremes}.",
            whole,
            minutes = self.dwell_minutes(),
            required = required.as_mins(),
            from = self.clock_time(*dwell.start(), zone),
            to = self.clock_time(*dwell.end(), zone),
            extremes = extremes(self.points_that_count())
        )
    }

    /// Returns the points of the dwell, or all points if there is no dwell.
    pub fn points_that_count(&self) -> &'a [Point] {
        let Some(dwell) = &self.dwell else { return self.points };
        match points_during(self.points, dwell) {
            // The entered times lie between two points, so the next point is used.
            [] => {
                &self.points[self.points.partition_point(|point| point.at < *dwell.start())..][..1]
            }
            points => points,
        }
    }
}

/// Returns the minimum, the median and the maximum of a quantity.
pub fn min_median_max(points: &[Point], quantity: Quantity) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = points.iter().filter_map(|point| point.value(quantity)).collect();
    values.sort_unstable_by(f64::total_cmp);
    Some([*values.first()?, values[values.len() / 2], *values.last()?])
}

/// Returns the median time between two points.
fn median_interval(points: &[Point]) -> SignedDuration {
    let steps = points.array_windows().map(|[one, next]| next.at.duration_since(one.at));
    let mut steps: Vec<_> = steps.filter(SignedDuration::is_positive).collect();
    // If there are two middle values, the shorter is taken, so that fewer gaps are tolerated.
    match steps.len().checked_sub(1) {
        Some(last) => *steps.select_nth_unstable(last / 2).1,
        None => SignedDuration::ZERO,
    }
}

/// Returns the part of `period` that is inside `bounds`, if there is one.
fn intersection(period: &Period, bounds: &Period) -> Option<Period> {
    Some(*period.start().max(bounds.start())..=*period.end().min(bounds.end()))
        .filter(|both| !both.is_empty())
}

/// Returns the points that lie in the period.
fn points_during<'a>(points: &'a [Point], period: &Period) -> &'a [Point] {
    let later = &points[points.partition_point(|point| point.at < *period.start())..];
    &later[..later.partition_point(|point| point.at <= *period.end())]
}
