//! This module writes the report on a set of checks. It is used for reader conformance, and for a plain run
//! on one tag.

use super::failures::describe_finding;
use super::{Cell, Document, DocumentWriter};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::report::{citation, describe_received, measurement_line, stopping_failures};
use crate::rules::checks::RESPONSE_TIME;
use crate::rules::judge::rulings_cited_by;

fn list_titles(results: &[&CheckResult]) -> Text {
    Text::list(results.iter().map(|result| Text::label(&result.title)))
}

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
        let mut criteria: Vec<Text> = [Standard::Iso21007, Standard::Db31]
            .into_iter()
            .filter(cites)
            .map(|standard| Text::from_phrase(standard.edition()))
            .collect();
        if reader_results.iter().any(|result| result.verdict() != Verdict::Skipped) {
            criteria.push(text!("the Modbus specifications, which Annex D calls for"));
        }
        if all().any(|result| result.id == RESPONSE_TIME && result.verdict().is_judged()) {
            criteria.push(text!("the suite's own limit for the response time"));
        }
        let tested = all().filter(|result| result.verdict().is_judged()).count();
        let items = match all().count() - tested {
            0 => text!("{tested} tested", tested),
            left => {
                Text::list([text!("{tested} tested", tested), text!("{left} not tested", left)])
            }
        };
        if self.is_reader_report_of_inspection() {
            self.write_own_check_summary(Text::clauses(criteria), items);
        } else {
            self.write_checks_summary(Text::clauses(criteria), items);
        }
        let conclusion = match view.inspection {
            Some(_) => view.checks_conclusion(verdict, all()),
            None => view.conclusion(),
        };
        self.write_verdict(&conclusion);
        self.write_check_findings(&all().collect::<Vec<_>>());
        if !self.is_reader_report_of_inspection() {
            self.write_limits(&conclusion);
        }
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
        self.write_uncertainty_of_results();

        if view.inspection.is_none() {
            self.write_deviations();
            self.write_remaining_tasks();
        }
        self.write_equipment();
        if view.inspection.is_none() {
            self.write_incidents();
            self.write_changes();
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
        let is_interim = all().any(|result| !result.verdict().is_settled());
        if self.is_reader_report_of_inspection() {
            self.finish_as_internal(title, is_interim)
        } else {
            self.finish(title, is_interim)
        }
    }

    /// Writes the table at the top of the lab's check of its own reader. The job's details describe the
    /// customer and the tags, so none of them is shown.
    fn write_own_check_summary(&mut self, criteria: Text, items: Text) {
        let short_facts = [
            (text!("Lot number"), Cell::or_dash(self.view.record.lot_id())),
            (text!("Tested"), self.test_dates()),
        ];
        let long_facts = [
            (text!("Reader"), self.readers_cell()),
            (text!("Place of test"), Cell::or_missing(self.lab().place.as_ref())),
            (text!("Judged by"), Cell::plain(criteria)),
            (text!("Items tested"), Cell::plain(items)),
        ];
        self.facts(&short_facts, &long_facts);
    }

    /// Writes the tables under the conclusion: what failed, which checks each failure stopped, and which
    /// other checks have no verdict.
    fn write_check_findings(&mut self, results: &[&CheckResult]) {
        let failures: Vec<Vec<Cell>> = results
            .iter()
            .filter(|result| result.verdict() == Verdict::Fail)
            .map(|result| {
                vec![
                    Cell::styled_as(self.name_check(result), Verdict::Fail),
                    Cell::plain(citation(result)),
                    Cell::plain(result.outcome.message.clone()),
                ]
            })
            .collect();
        if !failures.is_empty() {
            let columns = [(text!("Failed check"), 3), (text!("Clause"), 3), (text!("Finding"), 6)];
            self.table(&columns, failures);
        }

        let stopping = stopping_failures(results.iter().copied());
        if !stopping.is_empty() {
            self.lead_in(text!(
                "A check that depends on a failed one is not tried, so the checks below may hide more defects. Mend the reader, and test it again."
            ));
            let rows: Vec<Vec<Cell>> = stopping
                .iter()
                .map(|(failure, untried)| {
                    vec![Cell::plain(self.name_check(failure)), Cell::plain(list_titles(untried))]
                })
                .collect();
            self.table(&[(text!("Failed check"), 3), (text!("Therefore not tried"), 9)], rows);
        }

        let is_stopped = |result| stopping.iter().any(|(_, untried)| untried.contains(result));
        let others =
            results.iter().filter(|result| !result.verdict().is_judged() && !is_stopped(result));
        self.write_checks_without_a_verdict(others.copied());
    }

    /// Writes one row for each reason why checks were skipped or are inconclusive.
    fn write_checks_without_a_verdict<'r>(
        &mut self,
        results: impl Iterator<Item = &'r CheckResult>,
    ) {
        let mut groups: Vec<(_, Vec<&CheckResult>)> = Vec::new();
        for result in results {
            let reason = (result.verdict(), &result.outcome.message, self.name_bench(result));
            match groups.iter_mut().find(|(known, _)| *known == reason) {
                Some((_, group)) => group.push(result),
                None => groups.push((reason, vec![result])),
            }
        }
        if groups.is_empty() {
            return;
        }
        let rows = groups.into_iter().map(|((verdict, reason, bench), group)| {
            let titles = list_titles(&group);
            vec![
                Cell::plain(bench.map_or_else(|| titles.clone(), |bench| titles.prefixed(bench))),
                Cell::plain(reason.clone()),
                Cell::verdict(verdict),
            ]
        });
        let columns = [
            (text!("Other checks without a verdict"), 6),
            (text!("Reason"), 6),
            (text!("Verdict"), 2),
        ];
        self.table(&columns, rows);
    }

    /// Names the reader or the tag that a result is about, if the run has several readers.
    fn name_bench(&self, result: &CheckResult) -> Option<Text> {
        (self.view.record.rigs.len() > 1).then(|| self.view.describe_subject(result))
    }

    fn name_check(&self, result: &CheckResult) -> Text {
        let title = Text::label(&result.title);
        match self.name_bench(result) {
            Some(subject) => text!("{title}\n{subject}", title, subject),
            None => title,
        }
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
                clause = citation(result),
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
                Cell::plain(citation(result)),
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
