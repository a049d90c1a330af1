//! The curves of rounds that a logger or the probe recorded.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Writer;
use crate::base::climate::{Point, Quantity};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::Condition;
use crate::input::local_time;
use crate::report::chart::{Chart, Look, Series};
use crate::rules::inspection::{Curve, Inspection, Round, spread};

/// A chart is about twice so many pixels wide.
const MOST_SLICES: usize = 300;

impl Writer<'_> {
    pub(super) fn climate_records(&mut self, inspection: &Inspection<'_>) {
        let rounds = inspection.stages.iter().flat_map(|at| &at.rounds);
        let recorded: Vec<_> = rounds
            .filter(|round| round.curve.is_some() || !round.log.curves_set_aside.is_empty())
            .collect();
        for round in recorded {
            self.subsection(text!(
                "{item}, round {number}",
                item = round.stage.heading(),
                number = round.number
            ));
            for overruled in overrulings(round) {
                self.lead_in(overruled);
            }
            let Some(curve) = &round.curve else { continue };
            self.lead_in(text!(
                "{source}: {shown}",
                source = self.source_of(curve),
                shown = curve.describe(round.stage.dwell(), &self.view.record.zone)
            ));
            for &(of, window) in &curve.windows {
                let caption = text!(
                    "{name}: {required}.",
                    name = quantity(of.name()),
                    required = window.requirement()
                );
                self.chart(&chart_of(curve, of, window, &self.view.record.zone), caption);
            }
        }
    }

    fn source_of(&self, curve: &Curve<'_>) -> Text {
        let Some(file) = curve.file else {
            let section = self.view.record.rigs.iter().find_map(|rig| rig.climate.as_ref());
            let name =
                section.map(|section| section.name.clone().unwrap_or(section.port.to_string()));
            return text!("Read from the probe ({name})", name = name.unwrap_or_default());
        };
        let source =
            text!("File {name} (SHA-256 {digest})", name = &file.name, digest = &file.digest);
        match file.clock_ahead_min {
            0 => source,
            minutes => {
                text!("{source}, whose clock is taken as {minutes} minutes ahead", source, minutes)
            }
        }
    }
}

/// Each time that a person overruled what the round had before, in order.
fn overrulings(round: &Round<'_>) -> Vec<Text> {
    let name = |by: &Option<String>| by.as_ref().map_or_else(|| text!("missing"), Text::verbatim);
    let imported = round.log.files.iter().filter_map(|file| {
        let (when, reason) = (local_time(file.stored), file.reason.as_ref()?);
        let told = text!(
            "{when}: {file} overruled what was there. Reason: {reason}. By: {by}.",
            when,
            file = &file.name,
            reason,
            by = name(&file.by)
        );
        Some((file.order, told))
    });
    let set_aside = round.log.curves_set_aside.iter().map(|why| {
        let (when, reason) = (local_time(why.stored), &why.reason);
        (
            why.order,
            text!(
                "{when}: the record was set aside. Reason: {reason}. By: {by}.",
                when,
                reason,
                by = name(&why.by)
            ),
        )
    });
    let mut all: Vec<_> = imported.chain(set_aside).collect();
    all.sort_by_key(|&(order, _)| order);
    all.into_iter().map(|(_, told)| told).collect()
}

fn chart_of(curve: &Curve<'_>, of: Quantity, window: &Condition, zone: &TimeZone) -> Chart {
    let start = curve.points[0].at;
    let is_short = curve.last().at.duration_since(start).as_hours() < 3;
    let x_of = |at: Timestamp| {
        at.duration_since(start).as_secs_f64() / if is_short { 60.0 } else { 3600.0 }
    };
    let x = 0.0..x_of(curve.last().at).max(2.0);
    let [least, _, greatest] = spread(curve.points, of).unwrap_or_default();
    let (low, high) = (least.min(window.min), greatest.max(window.max));
    let margin = 0.08 * (high - low).max(1.0);
    let y = low - margin..high + margin;

    let slice = curve.points.len().div_ceil(MOST_SLICES);
    let place = |point: &Point| Some((x_of(point.at), point.value(of)?));
    let unbroken = curve.points.chunk_by(|one, next| curve.follows(one, next.at));
    let readings =
        unbroken.take(MOST_SLICES).map(|part| thinned(part, of, slice).filter_map(place).collect());
    let bounds = [window.min, window.max].map(|bound| vec![(x.start, bound), (x.end, bound)]);
    let ends = curve.dwell.iter().flat_map(|dwell| [*dwell.start(), *dwell.end()]);
    let ends = ends.map(|end| vec![(x_of(end), y.start), (x_of(end), high)]);
    let series = lines(text!("readings"), Look::Solid, readings)
        .chain(lines(text!("window"), Look::Dashed, bounds.into_iter()))
        .chain(lines(text!("start and end of the dwell"), Look::Dotted, ends))
        .collect();

    let from = curve.clock_time(start, zone);
    let x_label = if is_short {
        text!("Minutes from {from}", from)
    } else {
        text!("Hours from {from}", from)
    };
    Chart { x_label, y_label: Text::verbatim(of.unit()), x, y, series }
}

/// Several lines under one name in the legend.
fn lines(
    name: Text,
    look: Look,
    lines: impl Iterator<Item = Vec<(f64, f64)>>,
) -> impl Iterator<Item = Series> {
    let mut name = Some(name);
    lines.map(move |points| Series { name: name.take(), look, points })
}

/// The lowest and the highest of each slice, so that no excursion is smoothed away.
fn thinned(points: &[Point], of: Quantity, slice: usize) -> impl Iterator<Item = &Point> {
    points.chunks(slice).flat_map(move |slice| {
        let by_value = |one: &&Point, other: &&Point| {
            one.value(of).unwrap_or_default().total_cmp(&other.value(of).unwrap_or_default())
        };
        let mut ends: Vec<&Point> = slice
            .iter()
            .min_by(by_value)
            .into_iter()
            .chain(slice.iter().max_by(by_value))
            .collect();
        ends.sort_by_key(|point| point.at);
        ends.dedup();
        ends
    })
}
