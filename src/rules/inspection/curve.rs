//! A round's temperature and humidity over time, and the dwell that they show (ruling D21).

use std::ops::RangeInclusive;

use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::base::climate::{Point, Quantity};
use crate::base::clock::clock_time;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Condition, Stage};
use crate::journal::{Logged, LoggerFile, Order, RoundLog};

/// A longer step between two points breaks a dwell.
const MOST_INTERVALS: i32 = 3;
/// In kelvin. A working temperature that overshoots by less stays within what tags are stored at.
const HARMLESS_IN_A_CHAMBER: f64 = 10.0;

pub type Period = RangeInclusive<Timestamp>;

pub struct Curve<'a> {
    /// `None` is the rig's probe.
    pub file: Option<&'a Logged<LoggerFile>>,
    /// At least one.
    pub points: &'a [Point],
    pub interval: SignedDuration,
    pub windows: Vec<(Quantity, &'a Condition)>,
    /// Whether it is of another time than the round's entries give. They are then not used.
    pub overrules_the_times: bool,
    /// The longest unbroken time in the windows, while the tags were there.
    pub dwell: Option<Period>,
    /// When the stage's dwell was first complete.
    pub reached: Option<Timestamp>,
    /// The event from which that was known.
    pub known: Order,
    /// When the unbroken time began that the last point belongs to.
    pub holds_since: Option<Timestamp>,
    /// Whether the tags had harsher conditions than the windows allow.
    pub overshot: bool,
}

impl<'a> Curve<'a> {
    /// The last file that was imported, or else the probe's points. `started` and `ended` are as entered.
    pub fn from_log(
        stage: &'a Stage,
        log: &'a RoundLog,
        started: Option<Timestamp>,
        ended: Option<Timestamp>,
    ) -> Option<Self> {
        let set_aside = log.curves_set_aside.last().map(|why| why.order);
        let file = log.files.last().filter(|file| Some(file.order) > set_aside);
        let (points, interval) = match file {
            Some(file) => (&file.points[..], usual_step(&file.points)),
            None if set_aside.is_some() => return None,
            None => (&log.probe.points[..], SignedDuration::from_secs(log.probe.interval_s.into())),
        };
        let entered = started.unwrap_or(Timestamp::MIN)..=ended.unwrap_or(Timestamp::MAX);
        let is_of_that_time = within(&(points.first()?.at..=points.last()?.at), &entered).is_some();
        let mut curve = Self {
            file,
            points,
            interval,
            windows: stage.climate(),
            overrules_the_times: file.is_some() && !is_of_that_time,
            dwell: None,
            reached: None,
            known: 0,
            holds_since: None,
            overshot: false,
        };
        let period =
            if curve.overrules_the_times { Timestamp::MIN..=Timestamp::MAX } else { entered };
        curve.find_the_dwell(stage.dwell(), &period);
        curve.overshot =
            curve.met_by_the_tags(&period).iter().any(|point| curve.is_too_harsh(point, stage));
        let by_the_probe = || {
            let index = points.partition_point(|point| Some(point.at) < curve.reached);
            log.probe.orders.get(index).copied()
        };
        curve.known = file.map(|file| file.order).or_else(by_the_probe)?;
        Some(curve)
    }

    fn find_the_dwell(&mut self, required: SignedDuration, period: &Period) {
        let length = |run: &Period| run.end().duration_since(*run.start());
        let runs: Vec<Period> = self
            .points
            .chunk_by(|one, next| {
                self.is_inside(one) && self.is_inside(next) && self.follows(one, next.at)
            })
            .filter(|run| self.is_inside(&run[0]))
            .filter_map(|run| within(&(run[0].at..=run[run.len() - 1].at), period))
            .collect();
        let first_whole = runs.iter().find(|run| length(run) >= required);
        self.reached = first_whole.and_then(|run| run.start().checked_add(required).ok());
        self.holds_since =
            runs.last().filter(|run| *run.end() == self.last().at).map(|run| *run.start());
        self.dwell = runs.into_iter().rev().max_by_key(length);
    }

    /// Without a start to go by, a file may hold other work too. Then only what adjoins the dwell counts.
    fn met_by_the_tags(&self, period: &Period) -> &'a [Point] {
        let points = during(self.points, period);
        let Some(dwell) = self.dwell.as_ref().filter(|_| *period.start() == Timestamp::MIN) else {
            return points;
        };
        let is_mild = |point: &Point| !self.is_inside(point) && self.excess(point) <= 0.0;
        let holds_it = |part: &&[Point]| part.last().is_some_and(|last| last.at >= *dwell.end());
        points.split(is_mild).find(holds_it).unwrap_or(points)
    }

    fn is_too_harsh(&self, point: &Point, stage: &Stage) -> bool {
        self.excess(point) > if stage.in_chamber { HARMLESS_IN_A_CHAMBER } else { 0.0 }
    }

    /// How far the point is beyond a window, on the side away from an ordinary room.
    pub fn excess(&self, point: &Point) -> f64 {
        let beyond = |&(quantity, window): &(Quantity, &Condition)| match point.value(quantity) {
            Some(value) if quantity.typical_room_value() < window.min => value - window.max,
            Some(value) if quantity.typical_room_value() > window.max => window.min - value,
            _ => 0.0,
        };
        self.windows.iter().map(beyond).fold(0.0, f64::max)
    }

    pub fn is_inside(&self, point: &Point) -> bool {
        self.windows.iter().all(|&(quantity, window)| {
            point.value(quantity).is_some_and(|value| window.limit().admits(value))
        })
    }

    /// Whether so little time has passed since the point that nothing can have happened unseen.
    pub fn follows(&self, point: &Point, at: Timestamp) -> bool {
        at.duration_since(point.at) <= self.interval.saturating_mul(MOST_INTERVALS)
    }

    pub fn last(&self) -> &'a Point {
        &self.points[self.points.len() - 1]
    }

    /// Whether the conditions held then, if the curve tells.
    pub fn held_at(&self, time: Timestamp) -> Option<bool> {
        let latest = self.points[..self.points.partition_point(|point| point.at <= time)].last()?;
        self.follows(latest, time).then(|| self.is_inside(latest))
    }

    pub fn dwell_minutes(&self) -> i64 {
        self.dwell.as_ref().map_or(0, |dwell| dwell.end().duration_since(*dwell.start()).as_mins())
    }

    /// To the minute, as the logger's own file has it.
    pub fn clock_time(&self, moment: Timestamp, zone: &TimeZone) -> String {
        let stated = self.file.and_then(|file| Offset::from_seconds(file.offset_s?).ok());

        match stated.filter(|&offset| offset != zone.to_offset(moment)) {
            Some(offset) => format!("{} UTC{offset}", clock_time(moment, &TimeZone::fixed(offset))),
            None => clock_time(moment, zone),
        }
    }

    /// The dwell and the extremes, in a sentence.
    pub fn describe(&self, required: SignedDuration, zone: &TimeZone) -> Text {
        let extremes = |points| {
            Text::list(self.windows.iter().filter_map(|&(of, _)| {
                let ([least, _, greatest], name) = (spread(points, of)?, quantity(of.name()));
                Some(text!(
                    "{name} {least} to {greatest} {unit}",
                    name,
                    least,
                    greatest,
                    unit = of.unit()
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

    /// Those of the dwell, or with no dwell all of them.
    pub fn points_that_count(&self) -> &'a [Point] {
        let Some(dwell) = &self.dwell else { return self.points };
        match during(self.points, dwell) {
            // The entered times lie between two points.
            [] => {
                &self.points[self.points.partition_point(|point| point.at < *dwell.start())..][..1]
            }
            points => points,
        }
    }
}

/// The least, the median and the greatest.
pub fn spread(points: &[Point], of: Quantity) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = points.iter().filter_map(|point| point.value(of)).collect();
    values.sort_unstable_by(f64::total_cmp);
    Some([*values.first()?, values[values.len() / 2], *values.last()?])
}

fn usual_step(points: &[Point]) -> SignedDuration {
    let steps = points.array_windows().map(|[one, next]| next.at.duration_since(one.at));
    let mut steps: Vec<_> = steps.filter(SignedDuration::is_positive).collect();
    // Of two in the middle, the shorter, which bridges less.
    match steps.len().checked_sub(1) {
        Some(last) => *steps.select_nth_unstable(last / 2).1,
        None => SignedDuration::ZERO,
    }
}

fn within(period: &Period, bounds: &Period) -> Option<Period> {
    Some(*period.start().max(bounds.start())..=*period.end().min(bounds.end()))
        .filter(|both| !both.is_empty())
}

fn during<'a>(points: &'a [Point], period: &Period) -> &'a [Point] {
    let later = &points[points.partition_point(|point| point.at < *period.start())..];
    &later[..later.partition_point(|point| point.at <= *period.end())]
}
