//! The lot inspection report, and its order.

use super::{Cell, Document, Writer};
use crate::base::check::{CheckResult, Subject};
use crate::base::clause::Clause;
use crate::base::outcome::{Outcome, Source, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::Standard;
use crate::report::View;
use crate::rules::inspection::Inspection;
use crate::rules::results::Tally;

/// More than this go into an annex, to keep the body short.
const MOST_FINDINGS_IN_THE_BODY: usize = 12;
/// The rest are in the table of every tag, and in the data files.
const MOST_FINDINGS: usize = 200;

impl<'a> Writer<'a> {
    pub(super) fn lot_report(mut self, inspection: &Inspection<'_>) -> Document {
        let view = self.view;
        self.summary_of_the_lot(inspection);
        self.conclusion(view.conclusion());

        self.section_on_new_page(text!("Results by item"));
        self.items(inspection);
        self.classes(inspection.suite.standard);
        let findings =
            [(Verdict::Fail, text!("Failures")), (Verdict::Inconclusive, text!("Tags not judged"))]
                .map(|(verdict, title)| (title, self.results_of_tags(verdict)));
        for (title, found) in findings.iter().filter(|(_, found)| !found.is_empty()) {
            self.section(title.clone());
            self.findings(found, MOST_FINDINGS_IN_THE_BODY);
        }
        self.deviations();
        self.remaining();
        self.exposures(inspection);
        self.coverage(Self::section);
        self.sampling(inspection);
        self.equipment();
        self.amendments(inspection);
        self.changes();

        for (title, found) in
            findings.iter().filter(|(_, found)| found.len() > MOST_FINDINGS_IN_THE_BODY)
        {
            self.annex(title.clone(), |this| this.findings(found, MOST_FINDINGS));
        }
        self.annex(text!("Values as declared, none of them measured"), |this| {
            this.declared_values(inspection)
        });
        self.annex(text!("Rulings"), |this| this.rulings(&view.rulings()));
        self.annex(text!("Measurements"), Self::measurement_charts);
        self.annex(text!("Climate records"), |this| this.climate_records(inspection));
        self.annex(text!("Sampling risks"), |this| {
            this.risks(inspection);
            this.supplier_history(inspection);
        });
        self.annex(text!("Every tag drawn"), |this| this.every_tag(inspection));
        self.finish(text!("Lot inspection report"), view.is_interim())
    }

    fn classes(&mut self, standard: Standard) {
        self.section(text!("Verdict by class"));
        self.lead_in(match standard.sets_sampling_plans() {
            true => text!("The plans are those of Table 12. A tag that fails several items of a class counts once."),
            false => text!("The standard has no sampling plan. These are the choice of the laboratory and its customer."),
        });
        self.plans(false);
        self.plans(true);
    }

    fn plans(&mut self, further: bool) {
        let row = |tally: &Tally<'_>| {
            let (class, plan) = (tally.class, tally.plan.plan);
            let aql = class.aql.map_or_else(|| Cell::plain(text!("all must pass")), Cell::words);
            let counts = [plan.n, plan.ac, plan.re, tally.nonconforming].map(Cell::number);
            let name = match further {
                true => Text::list(tally.items.iter().map(|item| item.stage.heading())),
                false => Text::label(&class.name),
            };
            let verdict = match tally.verdict {
                Verdict::Pass => text!("accepted"),
                Verdict::Fail => text!("rejected"),
                other => other.word(),
            };
            let before = [
                Cell::plain(name),
                Cell::words(class.level),
                aql,
                Cell::plain(tally.plan.severity.word()),
            ];
            [&before[..], &counts, &[Cell::judged(verdict, tally.verdict)]].concat()
        };
        let columns = [
            (if further { text!("Requirement") } else { text!("Class") }, 16),
            (text!("Level"), 10),
            (text!("AQL"), 14),
            (text!("Severity"), 11),
            (text!("Sample"), 10),
            (text!("Ac"), 9),
            (text!("Re"), 9),
            (text!("Nonconforming"), 18),
            (text!("Decision"), 14),
        ];
        let tallies = self.view.tallies.iter().filter(|tally| tally.class.further == further);
        let rows: Vec<_> = tallies.map(row).collect();
        if further && !rows.is_empty() {
            self.subsection(text!("Further requirements, counted in the verdict"));
        }
        if !rows.is_empty() {
            self.table(&columns, rows);
        }
    }

    fn declared_values(&mut self, inspection: &Inspection<'_>) {
        let declared: Vec<_> = inspection.stages.iter().filter_map(|at| at.declared()).collect();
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

    fn results_of_tags(&self, verdict: Verdict) -> Vec<&'a CheckResult> {
        let of_tags =
            self.view.results().filter(|result| matches!(result.subject, Subject::Position(_)));
        of_tags.filter(|result| result.verdict() == verdict).collect()
    }

    fn findings(&mut self, found: &[&CheckResult], most: usize) {
        let view = self.view;
        let rows = found.iter().take(most).map(|result| {
            let (tag, item) =
                (Cell::code(view.subject_of(result)), Cell::plain(Text::label(&result.title)));
            vec![tag, item, clause(view, &result.clause), Cell::plain(finding(&result.outcome))]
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
        if let more @ 1.. = found.len().saturating_sub(most) {
            self.paragraph(text!("The annexes and the measurements file have {more} more.", more));
        }
    }
}

/// A result's message, with its warnings and where its facts came from.
pub(super) fn finding(outcome: &Outcome) -> Text {
    let warnings = outcome.warnings.iter().map(|warning| text!("warning: {warning}", warning));
    let message = Text::clauses([outcome.message.clone()].into_iter().chain(warnings));
    match (&outcome.provider, outcome.source) {
        (Some(provider), _) => text!("{message} [outside provider: {provider}]", message, provider),
        (None, Source::Operator) => text!("{message} [operator's entry]", message),
        (None, Source::Supplier) => text!("{message} [supplier's declaration]", message),
        (None, Source::Measured) => message,
    }
}

/// The whole report is about this standard, so its name is left off.
pub(super) fn clause(view: &View<'_>, cited: &Clause) -> Cell {
    let own = view.record.standard().map(|standard| cited.within(standard.publication()));
    Cell::plain(Text::label(own.unwrap_or(cited.as_str())))
}
