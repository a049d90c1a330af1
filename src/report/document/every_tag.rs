//! This module writes the annex that has one row for each tag in a lot's sample.

use std::collections::HashMap;

use super::{Cell, DocumentWriter};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::tag::TagId;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Family, StageKind};
use crate::rules::inspection::Inspection;
use crate::rules::measurement::{
    GAPS_TRIED, OPERATION_TIME, READ_RANGE, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE,
};

impl DocumentWriter<'_> {
    pub(super) fn write_tag_table(&mut self, inspection: &Inspection<'_>) {
        let mut by_tag: HashMap<u32, Vec<&CheckResult>> = HashMap::new();
        for result in self.view.results.iter() {
            if let Subject::Position(position) = result.subject {
                by_tag.entry(position).or_default().push(result);
            }
        }
        let size = inspection.stage_of_kind(StageKind::Size);
        let dimensions = size
            .and_then(|stage_record| stage_record.drawing())
            .map_or_else(Vec::new, |drawing| drawing.0);
        let size_id = size.map(|stage_record| inspection.check_id(stage_record.stage));
        let row = |(order, position): (usize, u32)| {
            let results = by_tag.get(&position).map_or(&[][..], Vec::as_slice);
            let value = |name| results.iter().find_map(|result| result.outcome.value(name));
            let number = |shown: Option<String>| Cell::number(shown.as_deref().unwrap_or("–"));
            // A gap is shown with "≥" if the tag may also work at a larger gap that was not tried.
            let gap = |name, is_lower_bound: bool| match (value(name), value(TRIAL_GAP)) {
                (Some(gap), _) if !is_lower_bound => number(Some(gap.to_string())),
                (gap, tried) => number(gap.or(tried).map(|gap| format!("≥ {gap}"))),
            };
            let tag = inspection
                .tag(position)
                .filter(|_| self.view.is_interim() || self.view.record.closed.is_some());
            let is_due = tag.is_some_and(|tag| {
                inspection.stages.iter().any(|stage_record| inspection.is_due(stage_record, tag))
            });
            let worst = Verdict::overall(
                results
                    .iter()
                    .map(|result| result.verdict())
                    .chain(is_due.then_some(Verdict::Inconclusive)),
            );
            let verdict = if inspection.evidence.withdrawn.contains_key(&position) {
                let style = if worst == Verdict::Fail { worst } else { Verdict::Skipped };
                Cell::styled_as(text!("withdrawn"), style)
            } else if inspection.evidence.not_delivered.contains_key(&position) {
                Cell::styled_as(text!("not delivered"), Verdict::Skipped)
            } else if worst != Verdict::Fail && self.view.is_suspect(position) {
                Cell::styled_as(text!("suspect"), Verdict::Inconclusive)
            } else {
                Cell::verdict(worst)
            };
            let failed = results.iter().filter(|result| result.verdict() == Verdict::Fail);
            let uid = inspection
                .evidence
                .id_at(position)
                .map_or("–".to_owned(), |id| id.to_string().replace('/', "/ "));
            let values = [
                number(value(OPERATION_TIME).map(|time| format!("{time:.1}"))),
                gap(WRITE_RANGE, false),
                gap(READ_RANGE, value(GAPS_TRIED).is_some()),
                number(value(THRESHOLD_POWER).map(|dbm| format!("{dbm:.2}"))),
            ];
            let leading =
                [Cell::number(order + 1), Cell::number(position), Cell::code(Text::verbatim(uid))];
            let trailing =
                [verdict, Cell::plain(Text::list(failed.map(|result| Text::label(&result.title))))];
            let measured = results.iter().find(|result| Some(&result.id) == size_id.as_ref());
            let sizes = dimensions.iter().map(|dimension| {
                number(
                    measured
                        .and_then(|result| result.outcome.value(&dimension.name))
                        .map(|mm| format!("{mm:.2}")),
                )
            });
            leading
                .into_iter()
                .chain(measured_columns(inspection, values))
                .chain(sizes)
                .chain(trailing)
                .collect()
        };
        let rows: Vec<_> = self.view.drawn.iter().copied().enumerate().map(row).collect();
        let heading =
            TagId::column_heading(inspection.evidence.enrolled().next().map(|(_, tag)| tag.id));
        let leading = [
            (text!("No."), 7),
            (text!("Position"), 11),
            (Text::verbatim(heading), if heading == "UID" { 23 } else { 32 }),
        ];
        let values = [
            (text!("Time (ms)"), 10),
            (text!("Write (mm)"), 9),
            (text!("Read (mm)"), 9),
            (text!("Threshold (dBm)"), 14),
        ];
        let trailing = [(text!("Verdict"), 19), (text!("Items failed"), 18)];
        let sizes = dimensions
            .iter()
            .map(|dimension| (text!("{name} (mm)", name = quantity(&dimension.name)), 13));
        let columns: Vec<_> = leading
            .into_iter()
            .chain(measured_columns(inspection, values))
            .chain(sizes)
            .chain(trailing)
            .collect();
        self.table(&columns, rows);
    }
}

/// Keeps the columns that the suite measures. The four columns are time, write range, read range and
/// threshold power.
fn measured_columns<T>(inspection: &Inspection<'_>, columns: [T; 4]) -> impl Iterator<Item = T> {
    let families = [Family::Timing, Family::Range, Family::Range, Family::UhfRange];
    columns
        .into_iter()
        .zip(families)
        .filter(|(_, family)| inspection.suite.uses(*family))
        .map(|(column, _)| column)
}
