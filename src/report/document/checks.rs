//! The reader conformance report, which also serves for a plain run on one tag.

use super::lot::finding;
use super::{Cell, Document, Writer};
use crate::base::check::{CheckKind, CheckResult};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::report::{measurement_line, received};
use crate::rules::judge::rulings_cited_by;

impl Writer<'_> {
    pub(super) fn checks_report(mut self) -> Document {
        let view = self.view;
        let of_reader: Vec<&CheckResult> = view.reader_results().collect();
        let of_tag: Vec<&CheckResult> = view
            .results()
            .filter(|result| view.inspection.is_none() && result.kind != CheckKind::Reader)
            .collect();
        let all = || of_reader.iter().chain(&of_tag).copied();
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
        let items = text!("The {count} checks in the tables of results", count = all().count());
        self.summary_of_checks(Text::clauses(standards), items);
        self.conclusion(match view.inspection {
            Some(_) => view.conclusion_of(verdict, all()),
            None => view.conclusion(),
        });

        self.section_on_new_page(text!("Results"));
        self.tally(&[(text!("Reader"), &of_reader), (text!("Tag"), &of_tag)]);
        self.failures_with_frames(
            all().filter(|result| result.verdict() == Verdict::Fail).collect(),
        );
        if !of_tag.is_empty() {
            self.section(text!("The tag"));
            let mut worst_first = of_tag.clone();
            worst_first.sort_by_key(|result| std::cmp::Reverse(result.verdict()));
            self.results_table(&worst_first);
        }
        if !of_reader.is_empty() {
            self.section(text!("The reader, clause by clause"));
            let mut by_clause = of_reader.clone();
            by_clause.sort_by_key(|result| (result.subject, &result.clause));
            self.results_table(&by_clause);
        }

        if view.inspection.is_none() {
            self.deviations();
            self.remaining();
        }
        self.equipment();
        if view.inspection.is_none() {
            self.notes();
        }
        self.changes();
        if view.inspection.is_none() {
            self.annex(text!("Clauses"), |this| this.coverage(Self::subsection));
        }
        self.annex(text!("Rulings"), |this| this.rulings(&rulings_cited_by(all())));
        self.annex(text!("Measurements"), |this| {
            if !of_tag.is_empty() {
                this.measurement_charts();
            }
            this.response_charts();
        });
        let title = match (of_reader.is_empty(), of_tag.is_empty()) {
            (false, true) => text!("Reader conformance report"),
            (true, _) => text!("Tag test report"),
            (false, false) => text!("Reader and tag conformance report"),
        };
        self.finish(title, all().any(|result| !result.verdict().is_settled()))
    }

    fn tally(&mut self, groups: &[(Text, &Vec<&CheckResult>)]) {
        let order = [Verdict::Fail, Verdict::Inconclusive, Verdict::Pass, Verdict::Skipped];
        let rows =
            groups.iter().filter(|(_, results)| !results.is_empty()).map(|(name, results)| {
                let counts = order.map(|verdict| {
                    Cell::number(results.iter().filter(|r| r.verdict() == verdict).count())
                });
                let verdict =
                    results.iter().map(|result| result.verdict()).max().unwrap_or(Verdict::Skipped);
                [&[Cell::plain(name.clone())][..], &counts, &[Cell::verdict(verdict)]].concat()
            });
        let headings = [
            text!("Checks of"),
            text!("Failed"),
            text!("Inconclusive"),
            text!("Passed"),
            text!("Skipped"),
            text!("Verdict"),
        ];
        self.table(&headings.map(|heading| (heading, 1)), rows.collect::<Vec<_>>());
    }

    fn failures_with_frames(&mut self, failures: Vec<&CheckResult>) {
        if !failures.is_empty() {
            self.section(text!("Failures"));
        }
        for result in failures {
            let (title, subject) = (Text::label(&result.title), self.view.subject_of(result));
            self.subsection(text!(
                "{title} ({clause}): {why}",
                title,
                clause = &result.clause,
                why = subject
            ));
            let outcome = &result.outcome;
            let limited = outcome
                .measurements
                .iter()
                .filter(|m| m.limit.is_some() && outcome.frames.is_empty());
            let mut facts = vec![
                (text!("Check"), Cell::code(Text::verbatim(&result.id))),
                (text!("Finding"), Cell::plain(finding(outcome))),
            ];
            facts.extend(limited.map(|measurement| {
                (text!("Measured"), Cell::plain(measurement_line(measurement)))
            }));
            for frames in &outcome.frames {
                facts.push((text!("Sent"), Cell::code(Text::verbatim(&frames.sent))));
                facts.push((text!("Expected"), Cell::code(frames.expected.clone())));
                facts.push((text!("Came back"), Cell::code(received(frames))));
            }
            self.facts(&[], &facts);
        }
    }

    fn results_table(&mut self, results: &[&CheckResult]) {
        let view = self.view;
        let row = |result: &&CheckResult| {
            let title = Text::label(&result.title);
            let subject = view.subject_of(result);
            let is_named = result.tag.is_some() || view.record.rigs.len() > 1;
            let item = if is_named { text!("{title}\n{subject}", title, subject) } else { title };
            vec![
                Cell::words(&result.clause),
                Cell::plain(item),
                Cell::plain(finding(&result.outcome)),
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
