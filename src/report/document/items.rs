//! The table of a lot's items, in the standard's order: requirement, result and single verdict.

use super::first_page::from_the_customer;
use super::lot::{clause, finding};
use super::{Cell, Writer};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Limit, Source, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Stage, StageKind, Standard, Suite};
use crate::report::View;
use crate::rules::checks;
use crate::rules::inspection::Inspection;
use crate::rules::measurement::{CYCLES, DISTANCE, OPERATION_TIME, POWER, TRIAL_GAP, WRITE_RANGE};
use crate::rules::results::{StageCount, Tally};

/// One row.
struct Line<'a> {
    view: &'a View<'a>,
    lot: &'a Inspection<'a>,
    stage: &'a Stage,
    /// `None` for what is judged once for the lot.
    counted: Option<(&'a Tally<'a>, &'a StageCount<'a>)>,
}

impl Writer<'_> {
    /// The room and the rest before the tests are conditions, and no items.
    pub(super) fn items_of<'s>(&self, inspection: &Inspection<'s>) -> Vec<&'s Stage> {
        let is_an_item = |stage: &&Stage| {
            !matches!(stage.kind, StageKind::Conditioning | StageKind::Room)
                && !inspection.is_for_other_tags(stage)
        };
        let mut stages: Vec<&Stage> = inspection.suite.stages.iter().filter(is_an_item).collect();
        stages.sort_by_cached_key(|stage| {
            stage.clause.place_in(inspection.suite.standard.publication())
        });
        stages
    }

    pub(super) fn items(&mut self, lot: &Inspection<'_>) {
        let view = self.view;
        let row = |(number, stage): (u32, &Stage)| {
            let line = Line { view, lot, stage, counted: view.counted(stage) };
            let class = line.counted.map(|(tally, _)| tally.class).filter(|class| !class.further);
            vec![
                Cell::number(number),
                Cell::plain(stage.heading()),
                clause(view, &stage.clause),
                class.map_or_else(Cell::nothing, |class| Cell::plain(Text::label(&class.name))),
                line.unit().map_or_else(Cell::nothing, |unit| Cell::plain(Text::label(unit))),
                Cell::plain(line.requirement()),
                Cell::plain(line.result()),
                line.verdict(),
            ]
        };
        let rows: Vec<_> = (1..).zip(self.items_of(lot)).map(row).collect();
        let columns = [
            (text!("No."), 7),
            (text!("Item"), 20),
            (text!("Clause"), 11),
            (text!("Class"), if lot.suite.standard == Standard::Db31 { 8 } else { 12 }),
            (text!("Unit"), 9),
            (text!("Required"), 35),
            (text!("Result"), 32),
            (text!("Item verdict"), 15),
        ];
        self.table(&columns, rows);
    }
}

impl Line<'_> {
    fn of_tags(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        let results = self.view.results.of_check(&self.lot.check_id(self.stage));
        results.filter(|result| {
            matches!(result.subject, Subject::Position(_)) && result.verdict().is_judged()
        })
    }

    fn of_the_lot(&self) -> Option<&CheckResult> {
        self.view.of_the_lot(self.lot, self.stage)
    }

    fn unit(&self) -> Option<&'static str> {
        use StageKind::*;
        match self.stage.kind {
            Timing => Some("ms"),
            Range | Size => Some("mm"),
            UhfRead | UhfWrite => Some("m"),
            Endurance => Some("cycles"),
            Conditioning | Baseline | DataFormat | Exposure | Lock | Visual | Colour
            | Observation | Declaration | Room => None,
        }
    }

    /// The standard's, and then the suite's if that is another.
    fn requirement(&self) -> Text {
        let (suite, standard) = (self.lot.suite, self.lot.suite.standard);
        let own = self.required_by(suite, self.stage);
        match standard
            .counterpart(self.stage)
            .map(|stage| self.required_by(standard.suite(), stage))
        {
            Some(required) if required != own && self.stage.kind.takes_readings() => {
                text!("{required}. Judged instead by: {own}", required, own)
            }
            _ => own,
        }
    }

    fn required_by(&self, suite: &Suite, stage: &Stage) -> Text {
        use StageKind::*;
        let is_unissued = self.lot.is_unissued() == Some(true);
        match stage.kind {
            Baseline if suite.read_only => text!("The tag can be read"),
            Baseline => text!("The tag can be read and written"),
            DataFormat if is_unissued => {
                text!("The chip and its memory can take the standard's data")
            }
            DataFormat => {
                text!("The data is laid out as the standard says, and no tag repeats another")
            }
            Timing => text!(
                "{bound} for each tag, and for the mean of {count}",
                bound = checks::time_limit(&suite.timing, None).describe("ms"),
                count = suite.timing.mean_of.0
            ),
            Range => text!(
                "{bound} for each tag, and for the mean of {count}",
                bound = checks::range_limit(&suite.range, None).describe("mm"),
                count = suite.range.mean_of.0
            ),
            UhfRead => {
                text!("Reads at {distance} m, at 30 dBm", distance = suite.uhf_range.read_m.0)
            }
            UhfWrite => text!(
                "Writes one word within {time} ms at {distance} m, at 30 dBm",
                time = suite.uhf_range.write_limit_ms.0,
                distance = suite.uhf_range.write_m.0
            ),
            Exposure if stage.in_chamber => {
                text!("Reads and writes at {conditions}", conditions = self.conditions(stage))
            }
            Exposure => text!(
                "Keeps its data, and writes, after {conditions}",
                conditions = self.conditions(stage)
            ),
            Lock => text!("A locked block refuses a write"),
            Endurance => {
                text!("≥ {count} cycles of writing and reading", count = suite.endurance.cycles.0)
            }
            Size => match self
                .lot
                .stages
                .iter()
                .find(|at| at.stage.name == stage.name)
                .and_then(|at| at.drawing())
            {
                Some(drawing) => {
                    let sizes = drawing.0.iter().map(|size| {
                        text!(
                            "{name} {nominal} ± {tolerance}",
                            name = quantity(&size.name),
                            nominal = size.nominal,
                            tolerance = size.tolerance
                        )
                    });
                    text!(
                        "{item}: {why}",
                        item = from_the_customer(text!("The drawing")),
                        why = Text::clauses(sizes)
                    )
                }
                None => text!("The drawing"),
            },
            Colour if is_unissued => text!("The colour that was ordered"),
            Colour => text!("The colour that Table 1 gives the tag's gas"),
            Declaration if stage.declares.is_some() => text!("The declared values meet the clause"),
            Conditioning | Visual | Observation | Declaration | Room => {
                self.lot.statement(stage).unwrap_or_else(|| stage.instruction())
            }
        }
    }

    /// The standard's values, without the lab's tolerance (ruling D21).
    fn conditions(&self, stage: &Stage) -> Text {
        let values = stage.conditions.iter().map(|condition| {
            let condition = self.lot.with_its_nominal(stage, condition);
            let exactly = |nominal| Limit::between(nominal, nominal);
            let value =
                condition.nominal.map_or(condition.limit(), exactly).describe(&condition.unit);
            match condition.unit.as_str() {
                "" => text!(
                    "{name} {value}",
                    name = quantity(&condition.name),
                    value = value.trimmed()
                ),
                "%" => text!("{value} RH", value),
                _ => value,
            }
        });
        Text::list(values.chain(stage.dwell_h.map(|hours| text!("{hours} h", hours = hours.0))))
    }

    fn result(&self) -> Text {
        if self.view.is_a_classless_baseline(self.stage) && self.of_tags().next().is_some() {
            let failed = self.of_tags().filter(|result| result.verdict() == Verdict::Fail).count();
            let counts =
                text!("{count} tested, {failed} failed", count = self.of_tags().count(), failed);
            let note = (failed > 0).then(|| text!("each counts in the classes whose sample holds it, and took no other test on a reader"));
            return Text::clauses([counts].into_iter().chain(note));
        }
        let of_the_lot = self.of_the_lot().map(|result| finding(&result.outcome));
        let Some((_, item)) = self.counted.filter(|_| !self.lot.awaits_issue(self.stage)) else {
            return of_the_lot.unwrap_or_else(|| text!("not run yet"));
        };
        if item.passed + item.failed == 0 {
            let mut results = self.view.results.of_check(&self.lot.check_id(self.stage));
            let skipped = results
                .find(|result| result.verdict() == Verdict::Skipped)
                .filter(|_| item.untested == 0);
            return skipped
                .map_or_else(|| text!("not run yet"), |result| result.outcome.message.clone());
        }
        let counts = text!(
            "{count} tested, {failed} failed",
            count = item.passed + item.failed,
            failed = item.failed
        );
        let open = (item.untested > 0).then(|| text!("{count} not judged", count = item.untested));
        let told =
            Text::clauses([counts].into_iter().chain(open).chain(self.values()).chain(of_the_lot));
        let by_eye = self.stage.kind != StageKind::Size
            && self.of_tags().any(|result| result.outcome.source == Source::Operator);
        if by_eye { text!("{message} [operator's entry]", message = told) } else { told }
    }

    /// The least and the greatest of what was measured, and what else the counts do not show.
    fn values(&self) -> Vec<Text> {
        use StageKind::*;
        let span = |name: &str, places: usize| {
            let values = self.of_tags().filter_map(|result| result.outcome.value(name));
            let [min, max] = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?]
                .map(|value| format!("{value:.places$}"));
            Some(super::span(min, max))
        };
        let having =
            |name| self.of_tags().filter(|result| result.outcome.value(name).is_some()).count();
        match self.stage.kind {
            Timing => Vec::from_iter(span(OPERATION_TIME, 1)),
            Range => {
                let tried = Some(having(TRIAL_GAP)).filter(|&count| count > 0);
                let tried = tried.map(|count| text!("{count} were tried at the limit only", count));
                span(WRITE_RANGE, 0).into_iter().chain(tried).collect()
            }
            Endurance => Vec::from_iter(span(CYCLES, 0)),
            UhfRead | UhfWrite => {
                let at = span(DISTANCE, 1).zip(span(POWER, 1));
                Vec::from_iter(
                    at.map(|(distance, dbm)| text!("at {distance} m and {dbm} dBm", distance, dbm)),
                )
            }
            Size => {
                let sizes =
                    self.of_tags().next().into_iter().flat_map(|first| &first.outcome.measurements);
                sizes
                    .filter_map(|size| {
                        Some(text!(
                            "{name} {value}",
                            name = quantity(&size.name),
                            value = span(&size.name, 2)?
                        ))
                    })
                    .collect()
            }
            DataFormat => {
                let warned =
                    self.of_tags().filter(|result| !result.outcome.warnings.is_empty()).count();
                let is_signed = self.lot.suite.standard == Standard::Db31
                    && self.lot.is_unissued() == Some(false);
                let signatures = is_signed.then(|| match self.lot.suite.data_format.issuer_key {
                    Some(_) => text!("signatures were verified with the issuer's key"),
                    None => text!("no signature was verified, as no issuer key was given"),
                });
                (warned > 0)
                    .then(|| text!("{warned} with warnings", warned))
                    .into_iter()
                    .chain(signatures)
                    .collect()
            }
            Conditioning | Baseline | Exposure | Lock | Visual | Colour | Observation
            | Declaration | Room => Vec::new(),
        }
    }

    fn verdict(&self) -> Cell {
        let verdict = self.view.verdict_on_item(self.lot, self.stage);
        let has_failed_tags = match self.counted {
            Some((_, item)) => item.failed > 0,
            None => {
                self.view.is_a_classless_baseline(self.stage)
                    && self.view.tallies.iter().any(|it| it.dead > 0)
            }
        };
        let word = match verdict {
            _ if self.lot.awaits_issue(self.stage) => text!("not applicable"),
            Verdict::Skipped => text!("not tested"),
            Verdict::Inconclusive => text!("no verdict"),
            Verdict::Pass if has_failed_tags => text!("pass, within Ac"),
            Verdict::Pass if self.stage.kind == StageKind::Declaration => {
                text!("pass, as declared")
            }
            other => other.word(),
        };
        Cell::judged(word, verdict)
    }
}
