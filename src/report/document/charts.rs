//! This module decides which charts a report has, and what each chart shows.

use super::{Cell, DocumentWriter};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Limit, Verdict};
use crate::base::text::{Text, text};
use crate::journal::ClassPlan;
use crate::report::chart::{Chart, Series, SeriesStyle};
use crate::report::risk_chart;
use crate::rules::checks;
use crate::rules::checks::STANDARD_DBM;
use crate::rules::inspection::Inspection;
use crate::rules::measurement::{
    DISTANCE, OPERATION_TIME, READ_RANGE, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE,
};
use crate::sampling::{acceptance_probability, limiting_quality};

/// A result, with its position on the x axis.
type PlottedResult<'a> = (f64, &'a CheckResult);

/// Returns the points of the measurement `name`, for the results whose verdict `keep` accepts.
fn values(results: &[PlottedResult<'_>], name: &str, keep: fn(Verdict) -> bool) -> Vec<(f64, f64)> {
    let kept = results.iter().filter(|(_, result)| keep(result.verdict()));
    kept.filter_map(|&(x, result)| Some((x, result.outcome.value(name)?))).collect()
}

fn limit_of(results: &[PlottedResult<'_>]) -> Option<Limit> {
    results.iter().find_map(|(_, result)| result.outcome.measurements.first()?.limit)
}

/// Returns the range of an axis that counts from 1 to `last`, with a margin at each end.
fn counting_axis(last: f64) -> std::ops::Range<f64> {
    0.5..last + 0.5
}

impl<'a> DocumentWriter<'a> {
    /// Returns the results of one check: for a lot in the order of the draw, and otherwise by reader.
    fn plotted_results(&self, id: &str) -> Vec<PlottedResult<'a>> {
        let (view, record) = (self.view, self.view.record);
        let drawn = self.view.drawn.iter().map(|&position| Subject::Position(position));
        let subjects: Vec<Subject> = match record.setup.lot {
            Some(_) => drawn.collect(),
            None => (0..record.rigs.len()).map(Subject::Bench).collect(),
        };
        (1..)
            .zip(subjects)
            .filter_map(|(x, subject)| Some((f64::from(x), view.results.get(id, subject)?)))
            .collect()
    }

    fn tag_chart(
        &self,
        results: &[PlottedResult<'_>],
        y_label: Text,
        series: Vec<Series>,
    ) -> Chart {
        let x_label = if self.view.inspection.is_some() {
            text!("Tag, in the order drawn")
        } else {
            text!("Tag")
        };
        Chart {
            x_label,
            y_label,
            x: counting_axis(results.last().map_or(1.0, |last| last.0)),
            y: 0.0..1.0,
            series,
        }
    }

    pub(super) fn write_measurement_charts(&mut self) {
        let failed = |verdict| verdict == Verdict::Fail;
        let not_failed = |verdict| verdict != Verdict::Fail;
        let all = |_| true;
        let times = self.plotted_results(checks::TIMING.id);
        if let Some(limit) = limit_of(&times) {
            let series = vec![
                Series::new(
                    text!("operation"),
                    SeriesStyle::Dots,
                    values(&times, OPERATION_TIME, not_failed),
                ),
                Series::new(
                    text!("failed"),
                    SeriesStyle::Crosses,
                    values(&times, OPERATION_TIME, failed),
                ),
                Series::new(
                    text!("transmission only"),
                    SeriesStyle::Rings,
                    values(&times, "wire_time", all),
                ),
            ];
            let name = text!("limit {bound}", bound = limit.describe("ms"));
            let chart = self
                .tag_chart(&times, text!("Time (ms)"), series)
                .with_limit(name, limit.below.unwrap_or_default());
            self.chart(
                &chart,
                text!(
                    "The time of one read/write operation. A value below the dashed line passes."
                ),
            );
        }
        let ranges = self.plotted_results(checks::RANGE.id);
        if let Some(limit) = limit_of(&ranges) {
            let series = vec![
                Series::new(text!("reads"), SeriesStyle::Rings, values(&ranges, READ_RANGE, all)),
                Series::new(
                    text!("reads and writes"),
                    SeriesStyle::Dots,
                    values(&ranges, WRITE_RANGE, not_failed),
                ),
                Series::new(
                    text!("failed"),
                    SeriesStyle::Crosses,
                    values(&ranges, WRITE_RANGE, failed),
                ),
                Series::new(
                    text!("tested only at the limit"),
                    SeriesStyle::Triangles,
                    values(&ranges, TRIAL_GAP, all),
                ),
            ];
            let name = text!("limit {bound}", bound = limit.describe("mm"));
            let chart = self
                .tag_chart(&ranges, text!("Gap (mm)"), series)
                .with_limit(name, limit.min.unwrap_or_default());
            self.chart(
                &chart,
                text!(
                    "The largest gap at which each tag works. A value on or above the dashed line passes."
                ),
            );
        }
        self.write_threshold_chart();
        self.write_endurance_chart();
    }

    /// Draws the threshold power of UHF tags. For a plain run on one tag, it shows the power that the tag
    /// would need at each distance. Otherwise it shows the power that each tag needed.
    fn write_threshold_chart(&mut self) {
        let results = self.plotted_results(checks::UHF_READ.id);
        let (thresholds, y_label) =
            (values(&results, THRESHOLD_POWER, |_| true), text!("Power (dBm)"));
        let Some(distance) = results.iter().find_map(|(_, result)| result.outcome.value(DISTANCE))
        else {
            return;
        };
        let chart = match thresholds[..] {
            [] => return,
            [(_, threshold)] if self.view.inspection.is_none() => {
                let estimated_range = distance * 10_f64.powf((STANDARD_DBM - threshold) / 20.0);
                let x = 0.0..(1.2 * estimated_range).ceil();
                let needed = |metres: f64| (metres, threshold + 20.0 * (metres / distance).log10());
                let curve = (1..=100)
                    .map(|step| needed(x.end * f64::from(step) / 100.0))
                    .filter(|&(_, dbm)| dbm >= 0.0);
                let series = vec![
                    Series::new(text!("measured"), SeriesStyle::Dots, [(distance, threshold)]),
                    Series::new(text!("estimate, for free space"), SeriesStyle::Dotted, curve),
                ];
                Chart { x_label: text!("Distance (m)"), y_label, x, y: 0.0..1.0, series }
            }
            _ => {
                let failed_results =
                    results.iter().filter(|(_, result)| result.verdict() == Verdict::Fail);
                let series = vec![
                    Series::new(text!("threshold"), SeriesStyle::Dots, thresholds),
                    Series::new(
                        text!("failed"),
                        SeriesStyle::Crosses,
                        failed_results.map(|&(x, _)| (x, STANDARD_DBM)),
                    ),
                ];
                self.tag_chart(&results, y_label, series)
            }
        };
        self.chart(
            &chart.with_limit(Text::verbatim("30 dBm"), STANDARD_DBM),
            text!(
                "The lowest power at which a tag answered at {distance} m. Each 6 dB below the dashed line doubles the tag's range. That range is an estimate, and does not affect the verdict.",
                distance
            ),
        );
    }

    /// Draws each tag's write time during the endurance test, and marks retries and failures.
    fn write_endurance_chart(&mut self) {
        let record = self.view.record;
        let (mut series, mut retried, mut failed) = (Vec::new(), Vec::new(), Vec::new());
        let mut retries = 0;
        for (&subject, progress) in &record.endurance {
            let point = |checkpoint: &crate::journal::Checkpoint| {
                (f64::from(checkpoint.cycles), checkpoint.write_ms)
            };
            let start = progress.checkpoints.first().map(|first| (0.0, first.write_ms));
            let points = start.into_iter().chain(progress.checkpoints.iter().map(point)).collect();
            series.push(Series {
                name: series.is_empty().then(|| text!("write time of each tag")),
                style: SeriesStyle::Faint,
                points,
            });
            let retries_before = [0]
                .into_iter()
                .chain(progress.checkpoints.iter().map(|checkpoint| checkpoint.retries));
            retried.extend(
                progress
                    .checkpoints
                    .iter()
                    .zip(retries_before)
                    .filter(|(checkpoint, retries_before)| checkpoint.retries > *retries_before)
                    .map(|(checkpoint, _)| point(checkpoint)),
            );
            let last = progress.checkpoints.last();
            if let Some(last) = last
                && self.view.results.verdict(checks::ENDURANCE.id, subject) == Verdict::Fail
            {
                failed.push(point(last));
            }
            retries += last.map_or(0, |last| last.retries);
        }
        let Some(suite) = record
            .setup
            .suites
            .iter()
            .find(|suite| suite.uses(crate::config::suite::Family::Endurance))
        else {
            return;
        };
        if !series.is_empty() {
            let top = series
                .iter()
                .flat_map(|line| &line.points)
                .fold(1.0, |top, &(_, ms)| f64::max(top, ms * 1.4));
            let caption = text!(
                "Write time during the endurance test. Tags: {tags}. Cycles that needed a retry: {retries}. Tags that failed: {failed}.",
                tags = series.len(),
                retries,
                failed = failed.len()
            );
            series.push(Series::new(text!("retry"), SeriesStyle::Triangles, retried));
            series.push(Series::new(text!("failed"), SeriesStyle::Crosses, failed));
            let x = 0.0..f64::from(suite.endurance.cycles.0);
            self.chart(
                &Chart {
                    x_label: text!("Cycle"),
                    y_label: text!("Time (ms)"),
                    x,
                    y: 0.0..top,
                    series,
                },
                caption,
            );
        }
    }

    /// Draws the Modbus response times of each reader.
    pub(super) fn write_response_charts(&mut self) {
        let record = self.view.record;
        for (&bench, kinds) in &record.responses {
            let styles = [SeriesStyle::Rings, SeriesStyle::Dots, SeriesStyle::Triangles];
            let series = kinds.iter().zip(styles).map(|((kind, times), style)| {
                Series::new(
                    Text::label(kind),
                    style,
                    (1..).map(f64::from).zip(times.iter().copied()),
                )
            });
            let x = counting_axis(kinds.first().map_or(1, |(_, times)| times.len()) as f64);
            let mut chart = Chart {
                x_label: text!("Request"),
                y_label: text!("Time (ms)"),
                x,
                y: 0.0..0.1,
                series: series.collect(),
            };
            let result = record.checks.get("modbus.response-time", Subject::Bench(bench));
            let limit = result
                .and_then(|result| result.outcome.measurements.first()?.limit?.below)
                .unwrap_or_default();
            // A limit far above every point is not drawn, because it would hide the differences between them.
            if kinds.iter().flat_map(|(_, times)| times).any(|&time| time * 4.0 > limit) {
                chart = chart.with_limit(text!("limit"), limit);
            }
            let caption = text!(
                "Response times of reader {number}, from the first byte of a request to the last byte of its answer. The limit is {limit} ms.",
                number = bench + 1,
                limit
            );
            self.chart(&chart, caption);
        }
    }

    /// Writes the probability that each plan accepts a bad lot or rejects a good one.
    pub(super) fn write_sampling_risks(&mut self, inspection: &Inspection<'_>) {
        let (size, tallies) = (inspection.lot.size, &self.view.tallies);
        let percent = |nonconforming: u32| 100.0 * f64::from(nonconforming) / f64::from(size);
        let chart = risk_chart(inspection.suite, inspection.lot);
        self.chart(
            &chart,
            text!("The probability that each class's plan accepts a lot of this size (hypergeometric distribution)."),
        );

        let describe_risk = |tally: &crate::rules::results::Tally<'_>| {
            let (plan, class) = (tally.plan.plan, tally.class.heading());
            if plan.n == size {
                return text!(
                    "{class}: every tag of the lot is tested, so there is no sampling risk.",
                    class
                );
            }
            let limiting_percent = format!("{:.1}", percent(limiting_quality(plan, size, 0.1)));
            let Some(aql) = tally.class.aql else {
                return text!(
                    "{class}: a lot with {limiting_percent}% nonconforming tags is accepted with a probability of at most 10%.",
                    class,
                    limiting_percent
                );
            };
            let at_aql = (f64::from(aql) / 100.0 * f64::from(size)).floor() as u32;
            let rejected =
                format!("{:.1}", 100.0 * (1.0 - acceptance_probability(plan, size, at_aql)));
            text!(
                "{class}: a lot with {limiting_percent}% nonconforming tags is accepted with a probability of at most 10%. A lot that just meets the AQL of {aql}% is rejected with a probability of {rejected}%.",
                class,
                limiting_percent,
                aql,
                rejected
            )
        };
        self.list(tallies.iter().map(describe_risk).collect::<Vec<_>>());
    }

    /// Writes the results of the supplier's earlier lots, which set the severity of this inspection.
    pub(super) fn write_supplier_history(&mut self, inspection: &Inspection<'_>) {
        let past_lots = &inspection.lot.history;
        if past_lots.is_empty() {
            return;
        }
        self.subsection(text!("The supplier's earlier lots"));
        let percent_found =
            |(class, found): &(ClassPlan, u32)| 100.0 * f64::from(*found) / f64::from(class.plan.n);
        let points = |keep: &dyn Fn(&(ClassPlan, u32)) -> bool| -> Vec<(f64, f64)> {
            let lots = (1..).map(f64::from).zip(past_lots);
            lots.flat_map(|(x, lot)| {
                lot.classes
                    .iter()
                    .filter(|class| keep(class))
                    .map(move |class| (x, percent_found(class)))
            })
            .collect()
        };
        let accepted = |(class, found): &(ClassPlan, u32)| *found <= class.plan.ac;
        let classes: Vec<_> =
            inspection.suite.classes.iter().filter(|class| !class.further).collect();
        let styles =
            [SeriesStyle::Triangles, SeriesStyle::Dots, SeriesStyle::Rings].into_iter().cycle();
        let class_series = |(class, style): (&&crate::config::suite::Class, SeriesStyle)| {
            Series::new(
                class.heading(),
                style,
                points(&|judged| judged.0.name == class.name && accepted(judged)),
            )
        };
        let mut series: Vec<Series> = classes.iter().zip(styles).map(class_series).collect();
        series.push(Series::new(
            text!("rejected"),
            SeriesStyle::Crosses,
            points(&|judged| !accepted(judged)),
        ));
        let (x_label, y_label) = (text!("Lot, oldest first"), text!("Nonconforming (%)"));
        let chart = Chart {
            x_label,
            y_label,
            x: counting_axis(past_lots.len() as f64),
            y: 0.0..5.0,
            series,
        };
        self.chart(
            &chart,
            text!("Nonconforming tags in the samples of the earlier lots that set the severity of this inspection."),
        );

        let rows = (1..).zip(past_lots).map(|(number, lot)| {
            let found = classes.iter().map(|class| {
                match lot.classes.iter().find(|judged| judged.0.name == class.name) {
                    Some(judged @ (planned, found)) => {
                        let label = text!(
                            "{found} of {n}, {severity}",
                            found,
                            n = planned.plan.n,
                            severity = planned.severity.word()
                        );
                        Cell::styled_as(label, Verdict::pass_if(accepted(judged)))
                    }
                    None => Cell::verbatim("–"),
                }
            });
            // The lots are not named, because they may be other customers'.
            [Cell::number(number)].into_iter().chain(found).collect()
        });
        let headings = [(text!("Lot, oldest first"), 3)]
            .into_iter()
            .chain(classes.iter().map(|class| (class.heading(), 4)));
        self.table(&headings.collect::<Vec<_>>(), rows.collect::<Vec<_>>());
    }
}
