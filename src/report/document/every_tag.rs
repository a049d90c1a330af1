//! The annex with a row for every tag of a lot's sample.

use std::collections::HashMap;

use super::{Cell, Writer};
use crate::base::check::{CheckResult, Subject};
use crate::base::outcome::Verdict;
use crate::base::tag::TagId;
use crate::base::text::{Text, quantity, text};
use crate::config::suite::{Family, StageKind};
use crate::rules::inspection::Inspection;
use crate::rules::measurement::{
    GAPS_TRIED, OPERATION_TIME, READ_RANGE, THRESHOLD_POWER, TRIAL_GAP, WRITE_RANGE,
};

impl Writer<'_> {
    pub(super) fn every_tag(&mut self, inspection: &Inspection<'_>) {
        let mut by_tag: HashMap<u32, Vec<&CheckResult>> = HashMap::new();
        for result in self.view.results.iter() {
            if let Subject::Position(position) = result.subject {
                by_tag.entry(position).or_default().push(result);
            }
        }
        let size = inspection.stage_of_kind(StageKind::Size);
        let dimensions =
            size.and_then(|at| at.drawing()).map_or_else(Vec::new, |drawing| drawing.0);
        let size_id = size.map(|at| inspection.check_id(at.stage));
        let row = |(order, position): (usize, u32)| {
            let results = by_tag.get(&position).map_or(&[][..], Vec::as_slice);
            let value = |name| results.iter().find_map(|result| result.outcome.value(name));
            let number = |shown: Option<String>| Cell::number(shown.as_deref().unwrap_or("–"));
            let gap = |name, is_a_bound: bool| match (value(name), value(TRIAL_GAP)) {
                (Some(gap), _) if !is_a_bound => number(Some(gap.to_string())),
                (gap, tried) => number(gap.or(tried).map(|gap| format!("≥ {gap}"))),
            };
            let tag = inspection.tag(position).filter(|_| self.view.is_interim());
            let is_due = tag
                .is_some_and(|tag| inspection.stages.iter().any(|at| inspection.is_due(at, tag)));
            let worst = Verdict::overall(
                results
                    .iter()
                    .map(|result| result.verdict())
                    .chain(is_due.then_some(Verdict::Inconclusive)),
            );
            let verdict = match inspection.evidence.withdrawn.contains_key(&position) {
                true => Cell::judged(
                    text!("withdrawn"),
                    if worst == Verdict::Fail { worst } else { Verdict::Skipped },
                ),
                false => Cell::verdict(worst),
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
            let before =
                [Cell::number(order + 1), Cell::number(position), Cell::code(Text::verbatim(uid))];
            let after =
                [verdict, Cell::plain(Text::list(failed.map(|result| Text::label(&result.title))))];
            let measured = results.iter().find(|result| Some(&result.id) == size_id.as_ref());
            let sizes = dimensions.iter().map(|dimension| {
                number(
                    measured
                        .and_then(|result| result.outcome.value(&dimension.name))
                        .map(|mm| format!("{mm:.2}")),
                )
            });
            before
                .into_iter()
                .chain(of_the_suite(inspection, values))
                .chain(sizes)
                .chain(after)
                .collect()
        };
        let rows: Vec<_> = self.view.drawn.iter().copied().enumerate().map(row).collect();
        let heading =
            TagId::column_heading(inspection.evidence.enrolled().next().map(|(_, tag)| tag.id));
        let before = [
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
        let after = [(text!("Verdict"), 19), (text!("Items failed"), 18)];
        let sizes = dimensions
            .iter()
            .map(|dimension| (text!("{name} (mm)", name = quantity(&dimension.name)), 13));
        let columns: Vec<_> = before
            .into_iter()
            .chain(of_the_suite(inspection, values))
            .chain(sizes)
            .chain(after)
            .collect();
        self.table(&columns, rows);
    }
}

/// Of a time, two ranges and a threshold power, those that the suite measures.
fn of_the_suite<T>(inspection: &Inspection<'_>, columns: [T; 4]) -> impl Iterator<Item = T> {
    let families = [Family::Timing, Family::Range, Family::Range, Family::UhfRange];
    columns
        .into_iter()
        .zip(families)
        .filter(|(_, family)| inspection.suite.uses(*family))
        .map(|(column, _)| column)
}
