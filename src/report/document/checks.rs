//! This module writes the report on a set of checks. It is used for reader conformance, and for a plain run
//! on one tag.

use super::failures::describe_finding;
use super::{Cell, Document, DocumentWriter};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::report::{describe_received, measurement_line};
use crate::rules::judge::rulings_cited_by;

impl DocumentWriter<'_> {
    pub(super) fn checks_report(mut self) -> Document {
        let view = self.view;
        let reader_results: Vec<&CheckResult> = view.reader_results().collect();
        let tag_results: Vec<&CheckResult> = view
            .results()
            .filter(|result| view.inspection.is_none() && result.kind != CheckKind::Reader)
            .collect();
        let all = || reader_results.iter().chain(&tag_results).copied();
        let verdict = if view.inspection.is_some() {
            Verdict::overall(all().map(CheckResult::verdict))
        } else {
            view.verdict
        };

        let cites = |standard: &Standard| {
            all().any(|result| {
                result.verdict() != Verdict::Skipped && result.clause.cites(standard.publication())
            })
        };
        let standards =
            [Standard::Iso21007, Standard::Db31].into_iter().filter(cites).map(Standard::edition);
        let items = text!("See the tables of results ({count} in total)", count = all().count());
        self.write_checks_summary(Text::clauses(standards), items);
        let conclusion = match view.inspection {
            Some(_) => view.checks_conclusion(verdict, all()),
            None => view.conclusion(),
        };
        self.write_verdict(&conclusion);
        self.write_limits(&conclusion);
        self.write_signatures();
        self.end_first_page();

        self.section(text!("Results"));
        self.write_verdict_counts(&[
            (text!("Reader"), &reader_results),
            (text!("Tag"), &tag_results),
        ]);
        self.write_failures_with_frames(
            all().filter(|result| result.verdict() == Verdict::Fail).collect(),
        );
        if !tag_results.is_empty() {
            self.section(text!("The tag"));
            let mut worst_first = tag_results.clone();
            worst_first.sort_by_key(|result| std::cmp::Reverse(result.verdict()));
            self.write_results_table(&worst_first);
        }
        if !reader_results.is_empty() {
            self.section(text!("The reader, clause by clause"));
            let mut by_clause = reader_results.clone();
            by_clause.sort_by_key(|result| (result.subject, &result.clause));
            self.write_results_table(&by_clause);
        }

        if view.inspection.is_none() {
            self.write_deviations();
            self.write_remaining_tasks();
        }
        self.write_equipment();
        if view.inspection.is_none() {
            self.write_incidents();
        }
        self.write_changes();
        if view.inspection.is_none() {
            self.annex(text!("Clauses"), |this| this.write_coverage(Self::subsection));
        }
        self.annex(text!("Rulings"), |this| this.write_rulings(&rulings_cited_by(all())));
        self.annex(text!("Measurements"), |this| {
            if !tag_results.is_empty() {
                this.write_measurement_charts();
            }
            this.write_response_charts();
        });
        let title = match (reader_results.is_empty(), tag_results.is_empty()) {
            (false, true) => text!("Reader conformance report"),
            (true, _) => text!("Tag test report"),
            (false, false) => text!("Reader and tag conformance report"),
        };
        self.finish(title, all().any(|result| !result.verdict().is_settled()))
    }

    /// Writes a row for each group of results, with the number of each verdict and the worst verdict.
    fn write_verdict_counts(&mut self, groups: &[(Text, &Vec<&CheckResult>)]) {
        let order = [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass, Verdict::Skipped];
        let rows =
            groups.iter().filter(|(_, results)| !results.is_empty()).map(|(name, results)| {
                let counts = order.map(|verdict| {
                    Cell::number(
                        results.iter().filter(|result| result.verdict() == verdict).count(),
                    )
                });
                let verdict =
                    results.iter().map(|result| result.verdict()).max().unwrap_or(Verdict::Skipped);
                [&[Cell::plain(name.clone())][..], &counts, &[Cell::verdict(verdict)]].concat()
            });
        let headings = [
            text!("Tested item"),
            text!("Failed"),
            text!("Inconclusive"),
            text!("Passed"),
            text!("Skipped"),
            text!("Verdict"),
        ];
        self.table(&headings.map(|heading| (heading, 1)), rows.collect::<Vec<_>>());
    }

    /// Writes the details of each failure: the frames that were exchanged, or else the measured values.
    fn write_failures_with_frames(&mut self, failures: Vec<&CheckResult>) {
        if !failures.is_empty() {
            self.section(text!("Failures"));
        }
        for result in failures {
            let (title, subject) = (Text::label(&result.title), self.view.describe_subject(result));
            self.subsection(text!(
                "{title} ({clause}): {detail}",
                title,
                clause = &result.clause,
                detail = subject
            ));
            let outcome = &result.outcome;
            let with_limits = outcome
                .measurements
                .iter()
                .filter(|measurement| measurement.limit.is_some() && outcome.frames.is_empty());
            let mut facts = vec![
                (text!("Check"), Cell::code(Text::verbatim(&result.id))),
                (text!("Finding"), Cell::plain(describe_finding(outcome))),
            ];
            facts.extend(with_limits.map(|measurement| {
                (text!("Measured"), Cell::plain(measurement_line(measurement)))
            }));
            for frames in &outcome.frames {
                facts.push((text!("Sent"), Cell::code(Text::verbatim(&frames.sent))));
                facts.push((text!("Expected"), Cell::code(frames.expected.clone())));
                facts.push((text!("Answer received"), Cell::code(describe_received(frames))));
            }
            self.facts(&[], &facts);
        }
    }

    fn write_results_table(&mut self, results: &[&CheckResult]) {
        let view = self.view;
        let row = |result: &&CheckResult| {
            let title = Text::label(&result.title);
            let subject = view.describe_subject(result);
            let names_subject = result.tag.is_some() || view.record.rigs.len() > 1;
            let item =
                if names_subject { text!("{title}\n{subject}", title, subject) } else { title };
            vec![
                Cell::verbatim(&result.clause),
                Cell::plain(item),
                Cell::plain(describe_finding(&result.outcome)),
                Cell::verdict(result.verdict()),
            ]
        };
        if !results.is_empty() {
            let columns = [
                (text!("Clause"), 19),
                (text!("Check"), 25),
                (text!("Finding"), 45),
                (text!("Verdict"), 14),
            ];
            self.table(&columns, results.iter().map(row));
        }
    }
}
