//! This module writes the table of a lot's test items, in the order of the standard. Each row has the
//! item's requirement, its result and its verdict.

use super::exposures::describe_unitless;
use super::failures::{describe_finding, with_source};
use super::first_page::mark_as_customer_data;
use super::{Cell, DocumentWriter};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::{Limit, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Class, Stage, StageKind, Standard, Suite};
use crate::report::RunView;
use crate::rules::checks;
use crate::rules::inspection::Inspection;
use crate::rules::judge::CoverageStatus;
use crate::rules::measurement::{CYCLES, DISTANCE, OPERATION_TIME, POWER, TRIAL_GAP, WRITE_RANGE};
use crate::rules::results::{StageCount, Tally};

/// The data for one row of the table.
struct ItemRow<'a> {
    view: &'a RunView<'a>,
    lot: &'a Inspection<'a>,
    stage: &'a Stage,
    /// The class that counts this item's tags, and the counts. It is `None` for an item that is judged once
    /// for the whole lot.
    counted: Option<(&'a Tally<'a>, &'a StageCount<'a>)>,
}

impl DocumentWriter<'_> {
    /// Returns the stages that are test items, in the order of their clauses. Conditioning and the room
    /// climate are test conditions, so they are left out.
    fn item_stages<'s>(&self, inspection: &Inspection<'s>) -> Vec<&'s Stage> {
        let is_an_item = |stage: &&Stage| {
            !matches!(stage.kind, StageKind::Conditioning | StageKind::Room)
                && !inspection.is_for_other_package(stage)
        };
        let mut stages: Vec<&Stage> = inspection.suite.stages.iter().filter(is_an_item).collect();
        stages.sort_by_cached_key(|stage| {
            stage.clause.sort_key(inspection.suite.standard.publication())
        });
        stages
    }

    /// Says how many items were tested. An item that was left out, or that is only declared, is not among them.
    pub(super) fn count_items(&self, lot: &Inspection<'_>) -> Text {
        let (mut tested, mut declared, mut left) = (0, 0, 0);
        let items =
            self.item_stages(lot).into_iter().map(|stage| ItemRow::new(self.view, lot, stage));
        for item in items.filter(|item| !item.is_not_applicable()) {
            let has_lot_result =
                item.lot_result().is_some_and(|result| result.verdict().is_judged());
            match (item.tag_results().next().is_some() || has_lot_result, item.stage.kind) {
                (true, StageKind::Declaration) => declared += 1,
                (true, _) => tested += 1,
                (false, _) => left += 1,
            }
        }
        let parts = [
            Some(text!("{tested} tested", tested)),
            (declared > 0).then(|| text!("{declared} only declared by the supplier", declared)),
            (left > 0).then(|| text!("{left} not tested", left)),
        ];
        text!("{counts}; see “Results by item”", counts = Text::list(parts.into_iter().flatten()))
    }

    pub(super) fn requirement_of(&self, lot: &Inspection<'_>, stage: &Stage) -> Text {
        ItemRow::new(self.view, lot, stage).requirement()
    }

    pub(super) fn write_item_table(&mut self, lot: &Inspection<'_>) {
        let view = self.view;
        let row = |(number, stage): (u32, &Stage)| {
            let item = ItemRow::new(view, lot, stage);
            vec![
                Cell::number(number),
                Cell::plain(stage.heading()),
                Cell::plain(view.cite(&stage.clause)),
                item.class(),
                item.unit().map_or_else(Cell::dash, |unit| Cell::plain(Text::label(unit))),
                Cell::plain(item.requirement()),
                Cell::plain(item.result()),
                item.verdict(),
            ]
        };
        let rows: Vec<_> = (1..).zip(self.item_stages(lot)).map(row).collect();
        let columns = [
            (text!("No."), 7),
            (text!("Item"), 20),
            (text!("Clause"), 11),
            (text!("Class"), if lot.suite.standard == Standard::Db31 { 8 } else { 12 }),
            (text!("Unit"), 9),
            (text!("Required"), 38),
            (text!("Result"), 32),
            (text!("Item verdict"), 15),
        ];
        self.section(text!("Results by item"));
        self.table(&columns, rows);
        if view.drawn.len() > lot.lot.draw.len() {
            self.footnote(text!(
                "Each item counts the tags that are now in its class's sample. A tag that was replaced is counted only where it failed."
            ));
        }
    }
}

impl<'a> ItemRow<'a> {
    fn new(view: &'a RunView<'a>, lot: &'a Inspection<'a>, stage: &'a Stage) -> Self {
        Self { view, lot, stage, counted: view.counts_of_stage(stage) }
    }

    /// Returns the results of the tags that passed or failed this item.
    fn tag_results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        let results = self.view.results.for_check(&self.lot.check_id(self.stage));
        results.filter(|result| {
            matches!(result.subject, Subject::Position(_)) && result.verdict().is_judged()
        })
    }

    /// Returns the item's result for the whole lot: an observation, a declaration or a mean.
    fn lot_result(&self) -> Option<&CheckResult> {
        self.view.lot_result(self.lot, self.stage)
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

    /// Returns the standard's requirement, followed by the suite's if the suite has changed it.
    fn requirement(&self) -> Text {
        let (suite, standard) = (self.lot.suite, self.lot.suite.standard);
        let own = self.required_by(suite, self.stage);
        match standard
            .counterpart(self.stage)
            .map(|stage| self.required_by(standard.suite(), stage))
        {
            Some(mut required) if required != own && self.stage.kind.takes_readings() => {
                if self.stage.kind == StageKind::Timing {
                    required = Text::verbatim("≤ 1 s");
                }
                text!("{required}. This inspection used instead: {own}", required, own)
            }
            // The standard allows exactly 1 s, and tagproof does not (ruling D10).
            Some(_) if self.stage.kind == StageKind::Timing => {
                text!("≤ 1 s, judged by ruling D10 as {own}", own)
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
                text!("The chip and its memory can hold the data that the standard requires")
            }
            DataFormat => {
                text!(
                    "The data has the layout that the standard requires, and no tag is a copy of another"
                )
            }
            Timing => text!(
                "{bound} for each tag, and for the mean of a sample of {count}",
                bound = checks::time_limit(&suite.timing, None).describe("ms"),
                count = suite.timing.mean_of.0
            ),
            Range => text!(
                "{bound} for each tag, and for the mean of a sample of {count}",
                bound = checks::range_limit(&suite.range, None).describe("mm"),
                count = suite.range.mean_of.0
            ),
            UhfRead => {
                text!("Can be read at {distance} m, at 30 dBm", distance = suite.uhf_range.read_m.0)
            }
            UhfWrite => text!(
                "One word can be written within {time} ms at {distance} m, at 30 dBm",
                time = suite.uhf_range.write_limit_ms.0,
                distance = suite.uhf_range.write_m.0
            ),
            Exposure if stage.in_chamber => {
                text!(
                    "Can be read and written at {conditions}",
                    conditions = self.conditions(stage)
                )
            }
            Exposure => text!(
                "Keeps its data and can be written after exposure to {conditions}",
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
                .find(|stage_record| stage_record.stage.name == stage.name)
                .and_then(|stage_record| stage_record.drawing())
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
                    Text::clauses(sizes).prefixed(mark_as_customer_data(text!("The drawing")))
                }
                None => text!("The drawing"),
            },
            Colour if is_unissued => text!("The colour that was ordered"),
            Colour => text!("The colour that Table 1 specifies for the tag's gas"),
            Declaration if stage.declares.is_some() => text!("The declared values meet the clause"),
            Conditioning | Visual | Observation | Declaration | Room => {
                self.lot.statement(stage).unwrap_or_else(|| stage.instruction())
            }
        }
    }

    /// Lists the standard's values of the conditions, without the lab's tolerance (ruling D21).
    fn conditions(&self, stage: &Stage) -> Text {
        let values = stage.conditions.iter().map(|condition| {
            let condition = self.lot.with_nominal_value(stage, condition);
            let exactly = |nominal| Limit::between(nominal, nominal);
            let value =
                condition.nominal.map_or(condition.limit(), exactly).describe(&condition.unit);
            match condition.unit.as_str() {
                "" => describe_unitless(&condition.name, value),
                "%" => text!("{value} RH", value),
                _ => value,
            }
        });
        Text::list(values.chain(stage.dwell_h.map(|hours| text!("{hours} h", hours = hours.0))))
    }

    fn not_done(&self) -> Text {
        let was_tried = !self.lot.evidence.stage(&self.stage.name).readings.is_empty();
        match (was_tried, self.view.is_interim()) {
            (true, _) => text!("tested, but no reading is valid"),
            (false, true) => text!("not run yet"),
            (false, false) => text!("no result"),
        }
    }

    /// Whether the item does not apply: the tags are unissued, or it was confirmed for data that no tag carries.
    fn is_not_applicable(&self) -> bool {
        let cited = self.stage.clause.numbers(self.lot.suite.standard.publication());
        let rows = self.view.coverage.iter();
        let mut rows =
            rows.filter(|row| row.each_clause().any(|clause| cited.contains(&clause))).peekable();
        let is_confirmed = self.stage.kind.is_asked_once()
            && self.lot_result().is_some_and(|result| result.verdict() == Verdict::Pass);
        self.lot.awaits_issue(self.stage)
            || (is_confirmed
                && rows.peek().is_some()
                && rows.all(|row| row.status == CoverageStatus::NotApplicable))
    }

    /// Names the item's class of Table 12. A tag that is dead on receipt can count in several (ruling D18).
    fn class(&self) -> Cell {
        let counts_here = |class: &&Class| match self.counted {
            Some((tally, _)) => tally.class.name == class.name,
            None => {
                self.stage.kind == StageKind::Baseline && self.lot.suite.counts_dead_tags(class)
            }
        };
        let classes =
            self.lot.suite.classes.iter().filter(|class| !class.further).filter(counts_here);
        let names: Vec<Text> = classes.map(|class| Text::label(&class.name)).collect();
        if names.is_empty() { Cell::dash() } else { Cell::plain(Text::list(names)) }
    }

    fn result(&self) -> Text {
        if self.view.is_a_classless_baseline(self.stage) && self.tag_results().next().is_some() {
            let failed =
                self.tag_results().filter(|result| result.verdict() == Verdict::Fail).count();
            let counts = text!(
                "all tags drawn: {count} tested, {failed} failed",
                count = self.tag_results().count(),
                failed
            );
            let note = (failed > 0).then(|| text!("each failed tag counts in the classes whose sample includes it, and had no other test on a reader"));
            return Text::clauses([counts].into_iter().chain(note));
        }
        let lot_result = self.lot_result().map(|result| match result.verdict() {
            // The requirement is in the next column, so a yes need not repeat it.
            Verdict::Pass if self.stage.is_yes_or_no() => {
                with_source(text!("as required"), &result.outcome)
            }
            _ => describe_finding(&result.outcome),
        });
        let Some((_, item)) = self.counted.filter(|_| !self.lot.awaits_issue(self.stage)) else {
            return lot_result.unwrap_or_else(|| self.not_done());
        };
        if item.passed + item.failed == 0 {
            let mut results = self.view.results.for_check(&self.lot.check_id(self.stage));
            let skipped = results
                .find(|result| result.verdict() == Verdict::Skipped)
                .filter(|_| item.untested == 0);
            return skipped
                .map_or_else(|| self.not_done(), |result| result.outcome.message.clone());
        }
        let counts = text!(
            "{count} tested, {failed} failed",
            count = item.passed + item.failed,
            failed = item.failed
        );
        let not_judged =
            (item.untested > 0).then(|| text!("{count} not judged", count = item.untested));
        let parts = [counts].into_iter().chain(not_judged).chain(self.other_tags());
        let message = Text::clauses(parts.chain(self.values()).chain(lot_result));
        match self.tag_results().next().filter(|_| self.stage.kind.is_entered_for_each_tag()) {
            Some(result) => with_source(message, &result.outcome),
            None => message,
        }
    }

    /// Counts the tags that the item's own counts leave out.
    fn other_tags(&self) -> Vec<Text> {
        let Some((tally, item)) = self.counted else { return Vec::new() };
        let suspects = tally.each_sample().flat_map(|sample| &sample.suspects);
        let suspects =
            suspects.filter(|tag| self.lot.stages[tag.stage].stage.name == self.stage.name).count();
        let failed = self.tag_results().filter(|result| result.verdict() == Verdict::Fail).count();
        let mut others = Vec::new();
        if suspects > 0 {
            others.push(text!("{suspects} suspect", suspects));
        }
        let results = self.view.results.for_check(&self.lot.check_id(self.stage));
        let left_out = results.filter(|result| {
            matches!(result.subject, Subject::Position(position) if !self.view.is_suspect(position))
                && result.verdict() == Verdict::Skipped
        });
        if let count @ 1.. = left_out.count() {
            others.push(text!("{count} could not take the test", count));
        }
        if let count @ 1.. = failed.saturating_sub(item.failed as usize) {
            others.push(text!("{count} more failed outside this sample", count));
        }
        others
    }

    /// Returns the range of the measured values, and other facts that the counts do not show.
    fn values(&self) -> Vec<Text> {
        use StageKind::*;
        let unit = Text::label(self.unit().unwrap_or_default());
        let with_unit = |value: Text| text!("{value} {unit}", value, unit = &unit);
        let value_range = |name: &str, decimals: usize| {
            let values = self.tag_results().filter_map(|result| result.outcome.value(name));
            let [min, max] = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?]
                .map(|value| format!("{value:.decimals$}"));
            Some(super::describe_range(min, max))
        };
        let count_with =
            |name| self.tag_results().filter(|result| result.outcome.value(name).is_some()).count();
        match self.stage.kind {
            Timing => Vec::from_iter(value_range(OPERATION_TIME, 1).map(with_unit)),
            Range => {
                let tried = Some(count_with(TRIAL_GAP)).filter(|&count| count > 0);
                let tried = tried.map(|count| text!("{count} tested only at the limit", count));
                value_range(WRITE_RANGE, 0).map(with_unit).into_iter().chain(tried).collect()
            }
            Endurance => Vec::from_iter(value_range(CYCLES, 0).map(with_unit)),
            UhfRead | UhfWrite => {
                let setting = value_range(DISTANCE, 1).zip(value_range(POWER, 1));
                Vec::from_iter(
                    setting.map(|(distance, dbm)| {
                        text!("at {distance} m and {dbm} dBm", distance, dbm)
                    }),
                )
            }
            Size => {
                let sizes = self
                    .tag_results()
                    .next()
                    .into_iter()
                    .flat_map(|first| &first.outcome.measurements);
                sizes
                    .filter_map(|size| {
                        Some(text!(
                            "{name} {value}",
                            name = quantity(&size.name),
                            value = with_unit(value_range(&size.name, 2)?)
                        ))
                    })
                    .collect()
            }
            DataFormat => {
                let warned =
                    self.tag_results().filter(|result| !result.outcome.warnings.is_empty()).count();
                let is_signed = self.lot.suite.standard == Standard::Db31
                    && self.lot.is_unissued() == Some(false);
                let mut notes = Vec::new();
                if warned > 0 {
                    notes.push(text!("{warned} with warnings", warned));
                }
                if is_signed {
                    notes.push(match self.lot.suite.data_format.issuer_key {
                        Some(_) => text!("each signature was checked with the issuer's key"),
                        None => text!("no signature was verified, as no issuer key was given"),
                    });
                }
                notes
            }
            Conditioning | Baseline | Exposure | Lock | Visual | Colour | Observation
            | Declaration | Room => Vec::new(),
        }
    }

    fn verdict(&self) -> Cell {
        let verdict = self.view.stage_verdict(self.lot, self.stage);
        let has_failed_tags = match self.counted {
            Some((_, item)) => item.failed > 0,
            None => {
                self.view.is_a_classless_baseline(self.stage)
                    && self.view.tallies.iter().any(|tally| tally.dead > 0)
            }
        };
        let word = match verdict {
            _ if self.is_not_applicable() => {
                return Cell::styled_as(text!("not applicable"), Verdict::Skipped);
            }
            Verdict::Skipped => text!("not tested"),
            Verdict::Inconclusive => text!("no verdict"),
            Verdict::Pass if has_failed_tags => text!("pass, within Ac"),
            Verdict::Pass if self.stage.kind == StageKind::Declaration => {
                text!("pass, as declared")
            }
            other => other.word(),
        };
        Cell::styled_as(word, verdict)
    }
}
