//! The lot inspection report.

use super::{Cell, Document, Writer};
use crate::base::outcome::{CheckResult, Measurement, Outcome, Source, Subject, Verdict};
use crate::base::text::{Text, text};
use crate::config::suite::{Condition, Stage, StageKind, Standard};
use crate::engine::check::uhf_range::{DISTANCE, POWER};
use crate::engine::inspection::Inspection;
use crate::engine::judge::Tally;
use crate::input::local_day;
use crate::report::{View, measurement_line};

/// Further failures are in the appendix and in the data files.
const MOST_FAILURES_SHOWN: usize = 200;

impl Writer<'_> {
    pub(super) fn lot_report(mut self, inspection: &Inspection<'_>) -> Document {
        let (view, lot) = (self.view, inspection.lot);
        self.reissue_notice();
        self.conclusion(view.conclusion());
        self.facts(
            2,
            &[
                (text!("Lot"), Cell::stated(lot.id.as_ref())),
                (text!("Supplier"), Cell::stated(lot.supplier.as_ref())),
                (text!("Lot size"), Cell::words(lot.size)),
                (text!("Tested"), self.test_dates()),
            ],
        );
        let standard = inspection.suite.standard;
        if standard.sets_sampling_plans() {
            self.section(text!("DB31/T365.1 Table 12"));
        } else {
            self.section(text!("ISO 21007-2, by the agreed sampling plans"));
            self.paragraph(text!("The standard has no sampling plan. These are the choice of the laboratory and its customer."));
        }
        self.classes(false);
        self.classes(true);
        self.deviations();
        self.remaining();

        self.failures();
        self.withdrawn_tags(inspection);
        self.retests(inspection);
        self.findings_on_the_lot();
        self.items(inspection);
        self.declared_values(inspection);
        if inspection
            .suite
            .stages
            .iter()
            .any(|stage| stage.kind.only_measures() || stage.kind == StageKind::Endurance)
        {
            self.section(text!("Measurements"));
        }
        self.measurement_charts();
        self.climate_records(inspection);
        self.section(text!("Sampling risks"));
        self.risks(inspection);
        self.supplier_history(inspection);

        let standards = match standard {
            Standard::Db31 => {
                text!("DB31/T365.1-2006; ISO 21007-2:2015; sampling by GB/T 2828.1-2012")
            }
            Standard::Iso21007 => text!("ISO 21007-2:2015; sampling by GB/T 2828.1-2012"),
            Standard::Jimga => {
                text!("ISO 21007-2:2015, with its Annex E; sampling by GB/T 2828.1-2012")
            }
        };
        self.particulars(standards, self.sampling_facts(inspection));
        self.decision_rule();
        self.rulings(
            view.results().filter(|result| view.concerns_verdict(result)),
            &rulings_on_the_sample(inspection, view),
        );
        self.corrections(inspection);
        self.notes();
        self.authorisation();
        self.every_tag(inspection);
        self.finish(text!("Lot inspection report"), view.is_interim())
    }

    fn classes(&mut self, further: bool) {
        let row = |tally: &Tally<'_>| {
            let (class, plan) = (tally.class, tally.plan.plan);
            let aql = class.aql.map_or_else(|| Cell::plain(text!("all must pass")), Cell::words);
            let counts = [plan.n, plan.ac, plan.re, tally.nonconforming].map(Cell::number);
            let name = if further {
                tally.items.first().map_or_else(|| class.heading(), |item| item.stage.heading())
            } else {
                class.heading()
            };
            let before = [
                Cell::plain(name),
                Cell::words(class.level),
                aql,
                Cell::plain(tally.plan.severity.word()),
            ];
            [&before[..], &counts, &[Cell::verdict(tally.verdict)]].concat()
        };
        let columns = [
            (if further { text!("Requirement") } else { text!("Class") }, 17),
            (text!("Level"), 9),
            (Text::verbatim("AQL"), 14),
            (text!("Severity"), 11),
            (text!("Sample"), 9),
            (Text::verbatim("Ac"), 6),
            (Text::verbatim("Re"), 6),
            (text!("Nonconforming"), 16),
            (text!("Verdict"), 14),
        ];
        let rows: Vec<_> = self
            .view
            .tallies
            .iter()
            .filter(|tally| tally.class.further == further)
            .map(row)
            .collect();
        if further && !rows.is_empty() {
            self.subsection(text!("Further requirements, counted in the verdict"));
        }
        if !rows.is_empty() {
            self.table(&columns, rows);
        }
    }

    fn findings_on_the_lot(&mut self) {
        let view = self.view;
        let unsampled = |result: &&CheckResult| {
            let stages = view
                .inspection
                .iter()
                .flat_map(|lot| lot.suite.stages.iter().map(move |stage| (lot, stage)));
            let is_own = stages.into_iter().any(|(lot, stage)| {
                matches!(stage.kind, StageKind::Observation | StageKind::Declaration)
                    && lot.check_id(stage) == result.id
            });
            result.subject == Subject::Lot && (is_own || result.id.ends_with(".mean"))
        };
        let mut results: Vec<_> = view.results().filter(unsampled).collect();
        results.sort_by_key(|result| std::cmp::Reverse(result.verdict()));
        if !results.is_empty() {
            let are_declared =
                results.iter().all(|result| result.outcome.source == Source::Supplier);
            self.section(if are_declared {
                text!("Declarations")
            } else {
                text!("Means, observations and declarations")
            });
        }
        self.results_table(&results);

        let readers = (0..view.record.rigs.len()).filter_map(|bench| {
            Some(text!(
                "reader {number}: {verdict}",
                number = bench + 1,
                verdict = view.reader_verdict(bench)?.word()
            ))
        });
        if let readers @ [_, ..] = &readers.collect::<Vec<_>>()[..] {
            self.paragraph(text!(
                "The reader's conformance to ISO 21007-2 Annex D has its own report, and is no part of the lot's verdict ({readers}).",
                readers = Text::list(readers)
            ));
        }
    }

    fn declared_values(&mut self, inspection: &Inspection<'_>) {
        let declared: Vec<_> = inspection.stages.iter().filter_map(|at| at.declared()).collect();
        let values = declared.iter().flat_map(|declared| declared.values());
        let facts: Vec<_> = values
            .map(|(parameter, value)| (parameter.heading(), Cell::plain(parameter.show(value))))
            .collect();
        if !facts.is_empty() {
            self.subsection(text!("Values as declared, none of them measured"));
            self.facts(2, &facts);
        }
    }

    fn failures(&mut self) {
        let view = self.view;
        let of_tag = |result: &&CheckResult| matches!(result.subject, Subject::Position(_));
        for (verdict, title) in
            [(Verdict::Fail, text!("Failures")), (Verdict::Inconclusive, text!("Tags not judged"))]
        {
            let found: Vec<_> = view
                .results()
                .filter(of_tag)
                .filter(|result| result.verdict() == verdict)
                .collect();
            if found.is_empty() {
                continue;
            }
            self.section(title);
            let rows = found.iter().take(MOST_FAILURES_SHOWN).map(|result| {
                let (tag, item) =
                    (Cell::code(view.subject_of(result)), Cell::plain(Text::label(&result.title)));
                vec![tag, item, clause(view, &result.clause), Cell::plain(finding(&result.outcome))]
            });
            self.table(
                &[
                    (text!("Tag"), 27),
                    (text!("Item"), 19),
                    (text!("Clause"), 10),
                    (text!("Finding"), 47),
                ],
                rows,
            );
            if let more @ 1.. = found.len().saturating_sub(MOST_FAILURES_SHOWN) {
                self.paragraph(text!(
                    "{more} more are in the appendix and in the measurements file.",
                    more
                ));
            }
        }
    }

    fn items(&mut self, inspection: &Inspection<'_>) {
        let view = self.view;
        self.section(text!("Results by item"));
        let items =
            view.tallies.iter().flat_map(|tally| tally.items.iter().map(move |item| (tally, item)));
        let mut items: Vec<_> =
            items.filter(|(_, item)| !inspection.is_for_other_tags(item.stage)).collect();
        items.sort_by_key(|(_, item)| (item.failed == 0, item.untested == 0));
        let rows = items.into_iter().map(|(tally, item)| {
            let stage = item.stage;
            let how = match stage.kind {
                StageKind::Size | StageKind::Visual | StageKind::Colour => {
                    text!("Operator's entry.")
                }
                StageKind::Exposure => conditions_of(view, inspection, stage),
                StageKind::DataFormat => data_format_method(view, inspection, stage),
                StageKind::Baseline if inspection.suite.read_only => {
                    text!("Measured: each tag is read. They are read-only.")
                }
                StageKind::Baseline => text!("Measured: each tag is read, written and restored."),
                StageKind::UhfRead | StageKind::UhfWrite => {
                    distance_method(view, inspection, stage)
                }
                _ => text!("Measured."),
            };
            let how = match tally.dead {
                dead @ 1.. if stage.kind.takes_readings() && stage.kind != StageKind::Baseline => {
                    text!("{how} Not done for {dead} tags that did not work on receipt.", how, dead)
                }
                _ => how,
            };
            let class = Cell::plain(Text::label(if tally.class.further {
                "–"
            } else {
                &tally.class.name
            }));

            let counts = [item.passed, item.failed, item.untested].map(Cell::number);
            [
                &[class, Cell::plain(stage.heading()), clause(view, &stage.clause)][..],
                &counts,
                &[Cell::plain(how)],
            ]
            .concat()
        });
        let columns = [
            (text!("Class"), if inspection.suite.standard == Standard::Db31 { 7 } else { 10 }),
            (text!("Item"), 23),
            (text!("Clause"), 11),
            (text!("Passed"), 10),
            (text!("Failed"), 9),
            (text!("Open"), 8),
            (text!("Method and actual conditions"), 42),
        ];
        self.table(&columns, rows.collect::<Vec<_>>());
    }

    fn sampling_facts(&self, inspection: &Inspection<'_>) -> Vec<(Text, Cell)> {
        let (lot, setup) = (inspection.lot, &inspection.record.setup);
        let (count, size, seed) = (self.view.drawn.len(), lot.size, setup.seed);
        let sampling = match &lot.manifest {
            Some(list) => text!(
                "Single sampling. {count} of the {size} tags in the packing list {file} were drawn at random, with seed {seed}.",
                count,
                size,
                file = &list.file,
                seed
            ),
            None => text!(
                "Single sampling. {count} of {size} positions in the delivery were drawn at random, with seed {seed}.",
                count,
                size,
                seed
            ),
        };
        let conditioning = inspection.stage_of_kind(StageKind::Conditioning);
        let climate = conditioning
            .map(|at| conditions_of(self.view, inspection, at.stage))
            .filter(|told| *told != Text::default());
        let state = if inspection.is_unissued() == Some(true) {
            text!("unissued")
        } else {
            text!("issued")
        };
        let submission =
            if lot.resubmitted { text!("resubmitted") } else { text!("first submission") };
        let mut facts = vec![
            (text!("Sampled"), Cell::words(local_day(setup.started))),
            (text!("Sampling"), Cell::plain(sampling)),
            (
                text!("Submission"),
                Cell::plain(Text::list([submission, state].into_iter().chain(
                    lot.earlier_draws.iter().map(|run| text!("drawn before in run {run}", run)),
                ))),
            ),
        ];
        if conditioning.is_some() || inspection.suite.standard == Standard::Db31 {
            facts.push((
                text!("Room climate"),
                climate.map_or_else(|| Cell::stated(None::<&str>), Cell::plain),
            ));
        }
        facts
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

/// Those of each round that counts. Beside each value stands what the standard requires (ruling D21).
fn conditions_of(view: &View<'_>, inspection: &Inspection<'_>, stage: &Stage) -> Text {
    let value = |actual: &Measurement| {
        let shown = measurement_line(&Measurement { limit: None, ..actual.clone() });
        let condition = stage.conditions.iter().find(|condition| condition.name == actual.name);
        let required = condition
            .map(Condition::requirement)
            .or(actual.limit.map(|limit| limit.describe(&actual.unit)));
        required.map_or(shown.clone(), |required| {
            text!("{shown} (required: {required})", shown, required)
        })
    };
    let id = inspection.check_id(stage);
    let of_rounds = view.results.iter().filter(|result| {
        result.id == id
            && matches!(result.subject, Subject::Lot | Subject::Round(_))
            && !result.outcome.measurements.is_empty()
    });
    Text::clauses(of_rounds.map(|result| {
        let message = Text::list(
            result.outcome.measurements.iter().filter(|actual| actual.limit.is_some()).map(value),
        );
        let told = finding(&Outcome { message, ..result.outcome.clone() });
        let told = match result.outcome.source {
            Source::Measured => text!("{told} [from the climate record]", told),
            _ => told,
        };
        match result.subject {
            Subject::Round(_) => text!("{item}: {why}", item = view.subject_of(result), why = told),
            _ => told,
        }
    }))
}

fn rulings_on_the_sample(inspection: &Inspection<'_>, view: &View<'_>) -> Vec<&'static str> {
    let has_replaced =
        view.drawn.len() > inspection.lot.draw.len() || !inspection.evidence.withdrawn.is_empty();
    let is_db31 = inspection.suite.standard == Standard::Db31;
    let used = [
        Some(if is_db31 { "D13" } else { "I1" }),
        is_db31.then_some("D14"),
        has_replaced.then_some("D19"),
        (!view.retests.is_empty()).then_some("D20"),
    ];
    used.into_iter().flatten().collect()
}

/// The whole report is about this standard, so its name is left off.
fn clause(view: &View<'_>, cited: &str) -> Cell {
    let own = view.record.standard().and_then(|standard| cited.strip_prefix(standard.name()));
    Cell::plain(Text::label(own.map_or(cited, str::trim_start)))
}

fn distance_method(view: &View<'_>, inspection: &Inspection<'_>, stage: &Stage) -> Text {
    let id = inspection.check_id(stage);
    let mut results = view.results.iter().filter(|result| result.id == id);
    let conditions = |outcome: &Outcome| Some((outcome.value(DISTANCE)?, outcome.value(POWER)?));
    match results.find_map(|result| conditions(&result.outcome)) {
        Some((distance, dbm)) => text!(
            "Measured at {distance} m and {dbm} dBm; {attempts} of {attempts} must succeed.",
            distance,
            dbm,
            attempts = inspection.suite.uhf_range.attempts.0
        ),
        None => text!("Measured."),
    }
}

fn data_format_method(view: &View<'_>, inspection: &Inspection<'_>, stage: &Stage) -> Text {
    let id = inspection.check_id(stage);
    let results = view.results.iter().filter(|result| result.id == id);
    let warned = results.filter(|result| !result.outcome.warnings.is_empty()).count();
    match inspection.suite.data_format.issuer_key {
        _ if inspection.suite.standard != Standard::Db31 => match inspection.is_unissued() {
            Some(true) => {
                text!("Measured: memory size. The tags are unissued, so their data does not apply.")
            }
            _ => text!("Measured. Tags with warnings: {warned}.", warned),
        },
        _ if inspection.is_unissued() == Some(true) => {
            text!(
                "Measured: UID and memory size. The tags are unissued, so data and signature do not apply."
            )
        }
        Some(_) => {
            text!("Measured, with signatures verified. Tags with warnings: {warned}.", warned)
        }
        None => text!(
            "Measured. Signatures not verified, as no issuer key was given. Tags with warnings: {warned}.",
            warned
        ),
    }
}
