//! This module draws the control charts of the reference tags, as one HTML page.

use jiff::tz::TimeZone;

use super::chart::{Chart, Series, SeriesStyle};
use super::document::Sheet;
use crate::base::clock::clock_time;
use crate::base::error::Result;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, text};
use crate::rules::stability::{BASELINE_LOTS, ChartPoint, ControlChart, MIN_LOTS, SHIFT_LOTS};

const SECONDS_PER_DAY: f64 = 86_400.0;

/// Returns the headings of [`summary_row`].
pub fn summary_headings() -> Vec<Text> {
    vec![
        text!("Reader"),
        text!("The reference tag"),
        text!("Quantity measured"),
        text!("Checks made"),
        text!("Latest value"),
        text!("Control limits"),
        text!("State of the rig"),
    ]
}

/// Sums up one chart in a row of a table.
pub fn summary_row(chart: &ControlChart) -> Vec<Text> {
    let show = |value| chart.quantity.show(value);
    let latest = chart.latest().or(chart.points.last()).map(|point| {
        format!("{}{}", if point.is_lower_bound { "≥ " } else { "" }, show(point.value))
    });
    let limits = chart.limits().map(|limits| {
        text!("{from} to {to}", from = format!("{:.1}", limits.lower), to = show(limits.upper))
    });
    vec![
        name_reader(chart),
        Text::verbatim(chart.tag),
        chart.quantity.title(),
        Text::verbatim(chart.points.len()),
        Text::verbatim(latest.unwrap_or_default()),
        limits.unwrap_or_else(|| text!("–")),
        state(chart).0,
    ]
}

fn name_reader(chart: &ControlChart) -> Text {
    let mark = chart.reader.simulated.then(|| text!("SIMULATED"));
    Text::list([Text::verbatim(&chart.reader.name)].into_iter().chain(mark))
}

/// Says whether the rig is in control, and gives the verdict whose style suits that.
fn state(chart: &ControlChart) -> (Text, Verdict) {
    match (chart.latest(), chart.limits()) {
        (None, _) => (text!("only a lower bound is known"), Verdict::Skipped),
        (Some(point), _) if point.signal.is_some() => (text!("out of control"), Verdict::Fail),
        (_, None) => (text!("too few lots for limits"), Verdict::Skipped),
        (_, Some(limits)) if limits.lots < BASELINE_LOTS => {
            (text!("in control; the limits are provisional"), Verdict::Pass)
        }
        _ => (text!("in control"), Verdict::Pass),
    }
}

/// Returns the page. The charts of one reader and reference tag must be next to each other.
pub fn render(charts: &[ControlChart], lang: Lang) -> Result<String> {
    let (mut sheet, zone) = (Sheet::new(lang), TimeZone::system());
    if charts.is_empty() {
        sheet.paragraph(text!("No reference tag has been measured yet."));
    }
    let rows = charts.iter().map(|chart| (summary_row(chart), state(chart).1));
    sheet.table(summary_headings().into_iter().zip([4, 5, 3, 2, 2, 4, 3]), rows);
    sheet.list([
        text!(
            "Each chart is a control chart of individual values (ISO 7870-2). Its limits are three standard deviations from the mean, estimated from the moving ranges of the first value of each lot."
        ),
        text!(
            "There are limits after {least} lots, and they are fixed after {most}. The standard deviation is taken as at least 0.5 mm or 0.5 dB, and for time as at least 2 % and 5 ms.",
            least = MIN_LOTS,
            most = BASELINE_LOTS
        ),
        text!(
            "A value is out of control if it is outside the limits of that day, or if {lots} lots in a row are on one side of the centre line by more than that least standard deviation.",
            lots = SHIFT_LOTS
        ),
    ]);
    for group in charts.chunk_by(|one, next| (&one.reader, one.tag) == (&next.reader, next.tag)) {
        sheet.section(text!(
            "{reader}, with the reference tag {uid}",
            reader = name_reader(&group[0]),
            uid = group[0].tag
        ));
        for chart in group {
            sheet.chart(&draw(chart, &zone), state(chart).0.prefixed(chart.quantity.title()));
            let row = |point: &ChartPoint| {
                let [time, run] = [&clock_time(point.time, &zone), &point.run].map(Text::verbatim);
                Some((vec![time, run, chart.describe_signal(point)?], Verdict::Inconclusive))
            };
            let columns = [(text!("When"), 2), (text!("Run"), 3), (text!("Finding"), 7)];
            sheet.table(columns, chart.points.iter().filter_map(row));
        }
    }
    sheet.signatures([text!("Checked by (signature and date)")]);
    let is_simulated = !charts.is_empty() && charts.iter().all(|chart| chart.reader.simulated);
    let notice = is_simulated.then(|| {
        text!("These results come from a simulator. They say nothing about any real tag or reader.")
    });
    sheet.into_html(text!("Control charts of the reference tags"), notice)
}

fn draw(chart: &ControlChart, zone: &TimeZone) -> Chart {
    let start = chart.points.iter().map(|point| point.time).min().unwrap_or_default();
    let day = |point: &ChartPoint| point.time.duration_since(start).as_secs_f64() / SECONDS_PER_DAY;
    let last_day = chart.points.iter().map(day).fold(0.0, f64::max);
    // Checks that all lie within one day would hide each other, so they are drawn in their order.
    let is_by_day = last_day >= 1.0;
    let end = if is_by_day { last_day.ceil() } else { chart.points.len() as f64 + 1.0 };
    let markers = |name, style, is_wanted: fn(&ChartPoint) -> bool| {
        let points = chart.points.iter().zip(1..).filter(|(point, _)| is_wanted(point));
        let place = |(point, number): (&ChartPoint, u32)| {
            (if is_by_day { day(point) } else { number.into() }, point.value)
        };
        Series::new(name, style, points.map(place))
    };
    let mut series = vec![
        markers(text!("Measured value"), SeriesStyle::Dots, |point| {
            point.signal.is_none() && !point.is_lower_bound
        }),
        markers(text!("Lower bound"), SeriesStyle::Triangles, |point| {
            point.signal.is_none() && point.is_lower_bound
        }),
        markers(text!("Out of control"), SeriesStyle::Crosses, |point| point.signal.is_some()),
    ];
    if let Some(limits) = chart.limits() {
        let line = |name, style, level| Series::new(name, style, [(0.0, level), (end, level)]);
        series.extend([
            line(text!("Centre line"), SeriesStyle::Faint, limits.centre),
            line(text!("Control limits"), SeriesStyle::Dashed, limits.upper),
            Series { name: None, ..line(Text::default(), SeriesStyle::Dashed, limits.lower) },
        ]);
    }
    let levels = || series.iter().flat_map(|series| &series.points).map(|&(_, level)| level);
    let (low, high) = (levels().fold(f64::MAX, f64::min), levels().fold(f64::MIN, f64::max));
    let (margin, date) = ((0.1 * (high - low)).max(1.0), zone.to_datetime(start).date());
    Chart {
        x_label: if is_by_day {
            text!("Days since {date}", date)
        } else {
            text!("Checks in their order, from {date}", date)
        },
        y_label: Text::verbatim(chart.quantity.unit()),
        x: 0.0..end,
        y: low - margin..high + margin,
        series,
    }
}
