//! This module writes the lot inspection report, and sets the order of its sections.

use super::{Cell, Document, DocumentWriter};
use crate::base::check::{CheckResult, Subject};
use crate::base::clause::Clause;
use crate::base::outcome::{Outcome, ResultSource, Verdict};
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::config::suite::{Class, Suite};
use crate::report::ClassRow;
use crate::report::RunView;
use crate::rules::inspection::Inspection;

/// The largest number of rows in a table of findings in the body. A longer table is also given as an annex.
const MAX_FINDINGS_IN_BODY: usize = 12;
/// The largest number of rows in a table of findings in an annex. The other findings are in the table of
/// every tag, and in the data files.
const MAX_FINDINGS_IN_ANNEX: usize = 200;

impl<'a> DocumentWriter<'a> {
    pub(super) fn lot_report(mut self, inspection: &Inspection<'_>) -> Document {
        let view = self.view;
        self.write_lot_summary(inspection);
        self.write_conclusion(view.conclusion());

        self.section_on_new_page(text!("Results by item"));
        self.write_item_table(inspection);
        self.write_class_verdicts(inspection.suite);
        self.write_suspects(inspection);
        let findings =
            [(Verdict::Fail, text!("Failures")), (Verdict::Inconclusive, text!("Tags not judged"))]
                .map(|(verdict, title)| (title, self.tag_results_with(verdict)));
        for (title, results) in findings.iter().filter(|(_, results)| !results.is_empty()) {
            self.section(title.clone());
            self.write_findings(results, MAX_FINDINGS_IN_BODY);
        }
        self.write_deviations();
        self.write_remaining_tasks();
        self.write_test_conditions(inspection);
        self.write_coverage(Self::section);
        self.write_sampling(inspection);
        self.write_equipment();
        self.write_work_record(inspection);
        self.write_changes();

        for (title, results) in
            findings.iter().filter(|(_, results)| results.len() > MAX_FINDINGS_IN_BODY)
        {
            self.annex(title.clone(), |this| this.write_findings(results, MAX_FINDINGS_IN_ANNEX));
        }
        self.annex(text!("Declared values (not measured)"), |this| {
            this.write_declared_values(inspection)
        });
        self.annex(text!("Rulings"), |this| this.write_rulings(&view.rulings()));
        self.annex(text!("Measurements"), Self::write_measurement_charts);
        self.annex(text!("Climate records"), |this| this.write_climate_records(inspection));
        self.annex(text!("Sampling risks"), |this| {
            this.write_sampling_risks(inspection);
            this.write_supplier_history(inspection);
        });
        self.annex(text!("Every tag drawn"), |this| this.write_tag_table(inspection));
        self.finish(text!("Lot inspection report"), view.is_interim())
    }

    fn write_class_verdicts(&mut self, suite: &Suite) {
        self.section(text!("Verdict by class"));
        let is_as_in_table_12 = |required: &Class| {
            suite
                .class(&required.name)
                .is_some_and(|class| (class.level, class.aql) == (required.level, required.aql))
        };
        self.lead_in(if !suite.standard.sets_sampling_plans() {
            text!("The standard has no sampling plan. The lot was judged by {plans}.", plans = self.plans_without_a_standard())
        } else if suite.standard.suite().classes.iter().filter(|class| !class.further).all(is_as_in_table_12) {
            text!("The plans are those of Table 12. A tag that fails several items of a class counts once.")
        } else {
            text!("The plans differ from those of Table 12. A tag that fails several items of a class counts once.")
        });
        self.write_plan_table(false);
        self.write_plan_table(true);
    }

    /// Writes the plan and the decision of each class. With `further`, it writes those of the further
    /// requirements instead (ruling D14).
    fn write_plan_table(&mut self, further: bool) {
        let row = |row: ClassRow<'_, '_>| {
            let tally = row.tally;
            let (class, plan) = (tally.class, tally.plan.plan);
            let aql = class.aql.map_or_else(|| Cell::plain(text!("all must pass")), Cell::verbatim);
            let counts = [plan.n, plan.ac, plan.re, tally.nonconforming, tally.suspect_count()]
                .map(Cell::number);
            let name = if further {
                Text::list(tally.stage_counts.iter().map(|item| item.stage.heading()))
            } else {
                Text::label(&class.name)
            };
            let verdict = match tally.verdict {
                Verdict::Pass => text!("accepted"),
                Verdict::Fail => text!("rejected"),
                _ => row.verdict_word(),
            };
            let leading = [
                Cell::plain(row.qualify(name)),
                Cell::verbatim(class.level),
                aql,
                Cell::plain(tally.plan.severity.word()),
            ];
            [&leading[..], &counts, &[Cell::styled_as(verdict, tally.verdict)]].concat()
        };
        let columns = [
            (if further { text!("Requirement") } else { text!("Class") }, 16),
            (text!("Level"), 10),
            (text!("AQL"), 14),
            (text!("Severity"), 11),
            (text!("Sample"), 10),
            (text!("Ac"), 6),
            (text!("Re"), 6),
            (text!("Nonconforming"), 19),
            (text!("Suspect"), 11),
            (text!("Decision"), 14),
        ];
        let tallies = self.view.class_rows().filter(|row| row.tally.class.further == further);
        let rows: Vec<_> = tallies.map(row).collect();
        if further && !rows.is_empty() {
            self.subsection(text!("Further requirements, counted in the verdict"));
        }
        if !rows.is_empty() {
            self.table(&columns, rows);
        }
    }

    /// Lists each suspect tag with the reason (ruling D24).
    fn write_suspects(&mut self, inspection: &Inspection<'_>) {
        let mut rows = Vec::new();
        for class in self.view.class_rows() {
            for suspect in &class.tally.suspects {
                let reason =
                    suspect.reason.prefixed(inspection.stages[suspect.stage].stage.heading());
                rows.push(vec![
                    Cell::plain(class.qualify(class.tally.class.heading())),
                    Cell::code(describe_lot_tag(
                        suspect.position,
                        inspection.evidence.id_at(suspect.position),
                    )),
                    Cell::plain(if suspect.is_waived {
                        text!("{reason} (waived)", reason)
                    } else {
                        reason
                    }),
                ]);
            }
        }
        if !rows.is_empty() {
            self.section(text!("Suspect tags"));
            self.lead_in(text!(
                "A failure of these tags can be neither counted nor ruled out. A class is accepted only if its nonconforming and its suspect tags together are at most Ac."
            ));
            self.table(&[(text!("Class"), 3), (text!("Tag"), 5), (text!("Why"), 10)], rows);
        }
    }

    fn write_declared_values(&mut self, inspection: &Inspection<'_>) {
        let declared: Vec<_> =
            inspection.stages.iter().filter_map(|stage_record| stage_record.declared()).collect();
        let values = declared.iter().flat_map(|declared| declared.values());
        let rows: Vec<_> = values
            .map(|(parameter, value)| {
                [parameter.heading(), parameter.show(value)].map(Cell::plain).into()
            })
            .collect();
        if !rows.is_empty() {
            self.table(&[(text!("Parameter"), 2), (text!("Value"), 3)], rows);
        }
    }

    fn tag_results_with(&self, verdict: Verdict) -> Vec<&'a CheckResult> {
        let tag_results =
            self.view.results().filter(|result| matches!(result.subject, Subject::Position(_)));
        tag_results.filter(|result| result.verdict() == verdict).collect()
    }

    fn write_findings(&mut self, results: &[&CheckResult], max_rows: usize) {
        let view = self.view;
        let rows = results.iter().take(max_rows).map(|result| {
            let (tag, item) = (
                Cell::code(view.describe_subject(result)),
                Cell::plain(Text::label(&result.title)),
            );
            vec![
                tag,
                item,
                clause_cell(view, &result.clause),
                Cell::plain(describe_finding(&result.outcome)),
            ]
        });
        self.table(
            &[
                (text!("Tag"), 28),
                (text!("Item"), 19),
                (text!("Clause"), 10),
                (text!("Finding"), 46),
            ],
            rows,
        );
        if let more @ 1.. = results.len().saturating_sub(max_rows) {
            self.paragraph(text!(
                "Results that are not shown here: {more}. See the annexes and measurements.csv.",
                more
            ));
        }
    }
}

/// Returns a result's message, with its warnings and the source of its facts.
pub(super) fn describe_finding(outcome: &Outcome) -> Text {
    let warnings = outcome.warnings.iter().map(|warning| text!("warning: {warning}", warning));
    let message = Text::clauses([outcome.message.clone()].into_iter().chain(warnings));
    match (&outcome.provider, outcome.source) {
        (Some(provider), _) => text!("{message} [outside provider: {provider}]", message, provider),
        (None, ResultSource::Operator) => text!("{message} [operator's entry]", message),
        (None, ResultSource::Supplier) => text!("{message} [supplier's declaration]", message),
        (None, ResultSource::Measured) => message,
    }
}

/// Makes the cell for a clause. The name of the lot's own standard is left out, because the whole report is
/// about that standard.
pub(super) fn clause_cell(view: &RunView<'_>, cited: &Clause) -> Cell {
    let short =
        view.record.standard().map(|standard| cited.without_name_of(standard.publication()));
    Cell::plain(Text::label(short.unwrap_or(cited.as_str())))
}
