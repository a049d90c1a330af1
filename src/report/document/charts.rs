//! Which charts a report has, and what each shows.

use super::{Cell, Writer};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Limit, Verdict};
use crate::base::text::{Text, text};
use crate::journal::ClassPlan;
use crate::report::chart::{Chart, Look, Series};
use crate::report::risk_chart;
use crate::rules::checks;
use crate::rules::checks::STANDARD_DBM;
use crate::rules::inspection::Inspection;
use crate::rules::measurement::{
    DISTANCE, OPERATION_TIME, READ_RANGE, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE,
};
use crate::sampling::{acceptance_probability, limiting_quality};

/// A result's place on the x axis, and the result.
type Placed<'a> = (f64, &'a CheckResult);

fn values(results: &[Placed<'_>], name: &str, keep: fn(Verdict) -> bool) -> Vec<(f64, f64)> {
    let kept = results.iter().filter(|(_, result)| keep(result.verdict()));
    kept.filter_map(|&(x, result)| Some((x, result.outcome.value(name)?))).collect()
}

fn limit_of(results: &[Placed<'_>]) -> Option<Limit> {
    results.iter().find_map(|(_, result)| result.outcome.measurements.first()?.limit)
}

fn counted(last: f64) -> std::ops::Range<f64> {
    0.5..last + 0.5
}

impl<'a> Writer<'a> {
    fn placed(&self, id: &str) -> Vec<Placed<'a>> {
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

    fn tag_chart(&self, results: &[Placed<'_>], y_label: Text, series: Vec<Series>) -> Chart {
        let x_label = if self.view.inspection.is_some() {
            text!("Tag, in the order drawn")
        } else {
            text!("Tag")
        };
        Chart {
            x_label,
            y_label,
            x: counted(results.last().map_or(1.0, |last| last.0)),
            y: 0.0..1.0,
            series,
        }
    }

    pub(super) fn measurement_charts(&mut self) {
        let (failed, others, all) = (|v| v == Verdict::Fail, |v| v != Verdict::Fail, |_| true);
        let times = self.placed(checks::TIMING.id);
        if let Some(limit) = limit_of(&times) {
            let series = vec![
                Series::new(text!("operation"), Look::Dots, values(&times, OPERATION_TIME, others)),
                Series::new(text!("failed"), Look::Crosses, values(&times, OPERATION_TIME, failed)),
                Series::new(
                    text!("of which on the wire"),
                    Look::Rings,
                    values(&times, "wire_time", all),
                ),
            ];
            let name = text!("limit {bound}", bound = limit.describe("ms"));
            let chart = self
                .tag_chart(&times, text!("Time (ms)"), series)
                .with_limit(name, limit.below.unwrap_or_default());
            self.chart(
                &chart,
                text!("The time of one read/write operation. Below the dashed line passes."),
            );
        }
        let ranges = self.placed(checks::RANGE.id);
        if let Some(limit) = limit_of(&ranges) {
            let series = vec![
                Series::new(text!("reads"), Look::Rings, values(&ranges, READ_RANGE, all)),
                Series::new(
                    text!("reads and writes"),
                    Look::Dots,
                    values(&ranges, WRITE_RANGE, others),
                ),
                Series::new(text!("failed"), Look::Crosses, values(&ranges, WRITE_RANGE, failed)),
                Series::new(
                    text!("tried at the limit only"),
                    Look::Triangles,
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
                    "The largest gap at which each tag works. On or above the dashed line passes."
                ),
            );
        }
        self.threshold_chart();
        self.endurance_chart();
    }

    /// Of one tag, the power that it would need at each distance. Of several, what each needed.
    fn threshold_chart(&mut self) {
        let results = self.placed(checks::UHF_READ.id);
        let (thresholds, y_label) =
            (values(&results, THRESHOLD_POWER, |_| true), text!("Power (dBm)"));
        let Some(distance) = results.iter().find_map(|(_, result)| result.outcome.value(DISTANCE))
        else {
            return;
        };
        let chart = match thresholds[..] {
            [] => return,
            [(_, threshold)] if self.view.inspection.is_none() => {
                let reach = distance * 10_f64.powf((STANDARD_DBM - threshold) / 20.0);
                let x = 0.0..(1.2 * reach).ceil();
                let needed = |metres: f64| (metres, threshold + 20.0 * (metres / distance).log10());
                let curve = (1..=100)
                    .map(|step| needed(x.end * f64::from(step) / 100.0))
                    .filter(|&(_, dbm)| dbm >= 0.0);
                let series = vec![
                    Series::new(text!("measured"), Look::Dots, [(distance, threshold)]),
                    Series::new(text!("estimate, for free space"), Look::Dotted, curve),
                ];
                Chart { x_label: text!("Distance (m)"), y_label, x, y: 0.0..1.0, series }
            }
            _ => {
                let silent = results.iter().filter(|(_, result)| result.verdict() == Verdict::Fail);
                let series = vec![
                    Series::new(text!("threshold"), Look::Dots, thresholds),
                    Series::new(
                        text!("failed"),
                        Look::Crosses,
                        silent.map(|&(x, _)| (x, STANDARD_DBM)),
                    ),
                ];
                self.tag_chart(&results, y_label, series)
            }
        };
        self.chart(
            &chart.with_limit(Text::verbatim("30 dBm"), STANDARD_DBM),
            text!(
                "The least power at which a tag answered at {distance} m. Each 6 dB below the dashed line doubles its range. That is an estimate, and decides nothing.",
                distance
            ),
        );
    }

    fn endurance_chart(&mut self) {
        let record = self.view.record;
        let (mut series, mut retried, mut failed) = (Vec::new(), Vec::new(), Vec::new());
        let mut retries = 0;
        for (&subject, cycling) in &record.endurance {
            let point = |checkpoint: &crate::journal::Checkpoint| {
                (f64::from(checkpoint.cycles), checkpoint.write_ms)
            };
            let start = cycling.checkpoints.first().map(|first| (0.0, first.write_ms));
            let points = start.into_iter().chain(cycling.checkpoints.iter().map(point)).collect();
            series.push(Series {
                name: series.is_empty().then(|| text!("write time of each tag")),
                look: Look::Faint,
                points,
            });
            let before = [0]
                .into_iter()
                .chain(cycling.checkpoints.iter().map(|checkpoint| checkpoint.retries));
            retried.extend(
                cycling
                    .checkpoints
                    .iter()
                    .zip(before)
                    .filter(|(now, before)| now.retries > *before)
                    .map(|(now, _)| point(now)),
            );
            let last = cycling.checkpoints.last();
            failed.extend(
                last.filter(|_| {
                    self.view.results.verdict(checks::ENDURANCE.id, subject) == Verdict::Fail
                })
                .map(point),
            );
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
                "Write time over the endurance test. Tags: {tags}. Cycles that needed another attempt: {retries}. Tags that failed: {failed}.",
                tags = series.len(),
                retries,
                failed = failed.len()
            );
            series.push(Series::new(text!("another attempt"), Look::Triangles, retried));
            series.push(Series::new(text!("failed"), Look::Crosses, failed));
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

    pub(super) fn response_charts(&mut self) {
        let record = self.view.record;
        for (&bench, kinds) in &record.responses {
            let looks = [Look::Rings, Look::Dots, Look::Triangles];
            let series = kinds.iter().zip(looks).map(|((kind, times), look)| {
                Series::new(
                    Text::label(kind),
                    look,
                    (1..).map(f64::from).zip(times.iter().copied()),
                )
            });
            let x = counted(kinds.first().map_or(1, |(_, times)| times.len()) as f64);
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
            // A limit far above every point would flatten them.
            if kinds.iter().flat_map(|(_, times)| times).any(|&time| time * 4.0 > limit) {
                chart = chart.with_limit(text!("limit"), limit);
            }
            let caption = text!(
                "Response times of reader {number}, from a request's first byte to its answer's last. The limit is {limit} ms.",
                number = bench + 1,
                limit
            );
            self.chart(&chart, caption);
        }
    }

    pub(super) fn risks(&mut self, inspection: &Inspection<'_>) {
        let (size, tallies) = (inspection.lot.size, &self.view.tallies);
        let percent = |bad: u32| 100.0 * f64::from(bad) / f64::from(size);
        let chart = risk_chart(inspection.suite, inspection.lot);
        self.chart(
            &chart,
            text!("How often each class's plan accepts a lot of this size (hypergeometric)."),
        );

        let risk = |tally: &crate::rules::results::Tally<'_>| {
            let (plan, class) = (tally.plan.plan, tally.class.heading());
            if plan.n == size {
                return text!(
                    "{class}: every tag of the lot is tested, so there is no sampling risk.",
                    class
                );
            }
            let slips = format!("{:.1}", percent(limiting_quality(plan, size, 0.1)));
            let Some(aql) = tally.class.aql else {
                return text!(
                    "{class}: a lot with {slips}% nonconforming tags still passes up to one time in ten.",
                    class,
                    slips
                );
            };
            let at_aql = (f64::from(aql) / 100.0 * f64::from(size)).floor() as u32;
            let rejected =
                format!("{:.1}", 100.0 * (1.0 - acceptance_probability(plan, size, at_aql)));
            text!(
                "{class}: a lot with {slips}% nonconforming tags still passes up to one time in ten, and a lot as good as the AQL of {aql}% is rejected {rejected}% of the time.",
                class,
                slips,
                aql,
                rejected
            )
        };
        self.list(tallies.iter().map(risk).collect::<Vec<_>>());
    }

    pub(super) fn supplier_history(&mut self, inspection: &Inspection<'_>) {
        let past = &inspection.lot.history;
        if past.is_empty() {
            return;
        }
        self.subsection(text!("The supplier's earlier lots"));
        let share =
            |(class, found): &(ClassPlan, u32)| 100.0 * f64::from(*found) / f64::from(class.plan.n);
        let points = |keep: &dyn Fn(&(ClassPlan, u32)) -> bool| -> Vec<(f64, f64)> {
            let lots = (1..).map(f64::from).zip(past);
            lots.flat_map(|(x, lot)| {
                lot.classes.iter().filter(|class| keep(class)).map(move |class| (x, share(class)))
            })
            .collect()
        };
        let accepted = |(class, found): &(ClassPlan, u32)| *found <= class.plan.ac;
        let classes: Vec<_> =
            inspection.suite.classes.iter().filter(|class| !class.further).collect();
        let looks = [Look::Triangles, Look::Dots, Look::Rings].into_iter().cycle();
        let of_class = |(class, look): (&&crate::config::suite::Class, Look)| {
            Series::new(
                class.heading(),
                look,
                points(&|judged| judged.0.name == class.name && accepted(judged)),
            )
        };
        let mut series: Vec<Series> = classes.iter().zip(looks).map(of_class).collect();
        series.push(Series::new(
            text!("rejected"),
            Look::Crosses,
            points(&|judged| !accepted(judged)),
        ));
        let (x_label, y_label) = (text!("Lot, oldest first"), text!("Nonconforming (%)"));
        let chart = Chart { x_label, y_label, x: counted(past.len() as f64), y: 0.0..5.0, series };
        self.chart(
            &chart,
            text!("Nonconforming tags in the samples of the lots that set this one's severity."),
        );

        let rows = (1..).zip(past).map(|(number, lot)| {
            let found = classes.iter().map(|class| {
                match lot.classes.iter().find(|judged| judged.0.name == class.name) {
                    Some(judged @ (of, found)) => {
                        let counted = text!(
                            "{found} of {n}, {severity}",
                            found,
                            n = of.plan.n,
                            severity = of.severity.word()
                        );
                        Cell::judged(counted, Verdict::pass_if(accepted(judged)))
                    }
                    None => Cell::words("–"),
                }
            });
            [Cell::number(number), Cell::words(lot.id.as_ref().unwrap_or(&lot.run))]
                .into_iter()
                .chain(found)
                .collect()
        });
        let headings = [(Text::verbatim("#"), 1), (text!("Lot"), 5)]
            .into_iter()
            .chain(classes.iter().map(|class| (class.heading(), 4)));
        self.table(&headings.collect::<Vec<_>>(), rows.collect::<Vec<_>>());
    }
}
