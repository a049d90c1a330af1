//! This module writes the annex of climate records: the curves that a logger or the probe recorded in each
//! round.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::DocumentWriter;
use crate::base::climate::{Point, Quantity};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::Condition;
use crate::input::local_time;
use crate::report::chart::{Chart, Series, SeriesStyle};
use crate::rules::inspection::{Curve, Inspection, Round, min_median_max};

/// The largest number of slices that a curve is divided into. A chart is about twice this many pixels wide.
const MAX_SLICES: usize = 300;

impl DocumentWriter<'_> {
    pub(super) fn write_climate_records(&mut self, inspection: &Inspection<'_>) {
        let rounds = inspection.stages.iter().flat_map(|stage| &stage.rounds);
        let recorded: Vec<_> = rounds
            .filter(|round| round.curve.is_some() || !round.log.curves_set_aside.is_empty())
            .collect();
        for round in recorded {
            self.subsection(text!(
                "{item}, round {number}",
                item = round.stage.heading(),
                number = round.number
            ));
            for description in describe_overrides(round) {
                self.lead_in(description);
            }
            let Some(curve) = &round.curve else { continue };
            self.lead_in(text!(
                "{source}: {shown}",
                source = self.describe_source(curve),
                shown = curve.describe(round.stage.dwell(), &self.view.record.zone)
            ));
            for &(measured, window) in &curve.windows {
                let caption = text!(
                    "{name}: {required}.",
                    name = quantity(measured.name()),
                    required = window.requirement()
                );
                self.chart(
                    &climate_chart(curve, measured, window, &self.view.record.zone),
                    caption,
                );
            }
        }
    }

    fn describe_source(&self, curve: &Curve<'_>) -> Text {
        let Some(file) = curve.file else {
            let probe = self.view.record.rigs.iter().find_map(|rig| rig.climate.as_ref());
            let name = probe.map(|probe| probe.name.clone().unwrap_or(probe.port.to_string()));
            return text!("Read from the probe ({name})", name = name.unwrap_or_default());
        };
        let source =
            text!("File {name} (SHA-256 {digest})", name = &file.name, digest = &file.digest);
        match file.clock_ahead_min {
            0 => source,
            minutes @ 1.. => text!(
                "{source}, corrected for a logger clock that was {minutes} min ahead",
                source,
                minutes
            ),
            minutes => text!(
                "{source}, corrected for a logger clock that was {minutes} min behind",
                source,
                minutes = minutes.unsigned_abs()
            ),
        }
    }
}

/// Describes, in order, each time that a person replaced the round's data or set its record aside.
fn describe_overrides(round: &Round<'_>) -> Vec<Text> {
    let name = |by: &Option<String>| by.as_ref().map_or_else(|| text!("missing"), Text::verbatim);
    let imported = round.log.files.iter().filter_map(|file| {
        let (when, reason) = (local_time(file.logged_at), file.reason.as_ref()?);
        let description = text!(
            "{when}: {file} replaced the earlier data. Reason: {reason}. By: {by}.",
            when,
            file = &file.name,
            reason,
            by = name(&file.by)
        );
        Some((file.order, description))
    });
    let set_aside = round.log.curves_set_aside.iter().map(|set_aside| {
        let (when, reason) = (local_time(set_aside.logged_at), &set_aside.reason);
        (
            set_aside.order,
            text!(
                "{when}: the climate record was set aside and is not used. Reason: {reason}. By: {by}.",
                when,
                reason,
                by = name(&set_aside.by)
            ),
        )
    });
    let mut all: Vec<_> = imported.chain(set_aside).collect();
    all.sort_by_key(|&(order, _)| order);
    all.into_iter().map(|(_, description)| description).collect()
}

/// Draws one measured quantity, with its allowed window and the start and end of the dwell.
fn climate_chart(
    curve: &Curve<'_>,
    measured: Quantity,
    window: &Condition,
    zone: &TimeZone,
) -> Chart {
    let start = curve.points[0].at;
    let is_short = curve.last().at.duration_since(start).as_hours() < 3;
    let x_of = |time: Timestamp| {
        time.duration_since(start).as_secs_f64() / if is_short { 60.0 } else { 3600.0 }
    };
    let x = 0.0..x_of(curve.last().at).max(2.0);
    let [lowest, _, highest] = min_median_max(curve.points, measured).unwrap_or_default();
    let (low, high) = (lowest.min(window.min), highest.max(window.max));
    let margin = 0.08 * (high - low).max(1.0);
    let y = low - margin..high + margin;

    let slice_length = curve.points.len().div_ceil(MAX_SLICES);
    let to_chart_point = |point: &Point| Some((x_of(point.at), point.value(measured)?));
    let unbroken = curve.points.chunk_by(|one, next| curve.has_no_gap(one, next.at));
    let readings = unbroken.take(MAX_SLICES).map(|part| {
        extremes_of_slices(part, measured, slice_length).filter_map(to_chart_point).collect()
    });
    let bounds = [window.min, window.max].map(|bound| vec![(x.start, bound), (x.end, bound)]);
    let ends = curve.dwell.iter().flat_map(|dwell| [*dwell.start(), *dwell.end()]);
    let ends = ends.map(|end| vec![(x_of(end), y.start), (x_of(end), high)]);
    let series = series_with_one_name(text!("readings"), SeriesStyle::Solid, readings)
        .chain(series_with_one_name(
            text!("allowed range"),
            SeriesStyle::Dashed,
            bounds.into_iter(),
        ))
        .chain(series_with_one_name(text!("start and end of the dwell"), SeriesStyle::Dotted, ends))
        .collect();

    let from = curve.clock_time(start, zone);
    let x_label = if is_short {
        text!("Minutes from {from}", from)
    } else {
        text!("Hours from {from}", from)
    };
    Chart { x_label, y_label: Text::verbatim(measured.unit()), x, y, series }
}

/// Makes a series of each line. Only the first is named, so the legend shows the name once.
fn series_with_one_name(
    name: Text,
    style: SeriesStyle,
    lines: impl Iterator<Item = Vec<(f64, f64)>>,
) -> impl Iterator<Item = Series> {
    let mut name = Some(name);
    lines.map(move |points| Series { name: name.take(), style, points })
}

/// Keeps only the lowest and the highest point of each slice, so that a short peak is still visible.
fn extremes_of_slices(
    points: &[Point],
    measured: Quantity,
    slice_length: usize,
) -> impl Iterator<Item = &Point> {
    points.chunks(slice_length).flat_map(move |slice| {
        let by_value = |one: &&Point, other: &&Point| {
            one.value(measured)
                .unwrap_or_default()
                .total_cmp(&other.value(measured).unwrap_or_default())
        };
        let mut extremes: Vec<&Point> = slice
            .iter()
            .min_by(by_value)
            .into_iter()
            .chain(slice.iter().max_by(by_value))
            .collect();
        extremes.sort_by_key(|point| point.at);
        extremes.dedup();
        extremes
    })
}
