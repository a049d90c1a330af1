//! The lot report's long tables: corrected entries, and every tag.

use std::collections::HashMap;

use super::{Cell, Writer};
use crate::base::outcome::{CheckResult, Subject, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::engine::check::range::{READ_RANGE, WRITE_RANGE};
use crate::engine::check::timing::OPERATION_TIME;
use crate::engine::lot::Inspection;
use crate::input::local_time;

impl Writer<'_> {
    /// Both values stay on record.
    pub(super) fn corrections(&mut self) {
        let shown = |value: &str| {
            Cell::plain(
                value
                    .parse()
                    .map_or_else(|_| Text::label(value), |time| Text::verbatim(local_time(time))),
            )
        };
        let mut latest = HashMap::new();
        let mut rows = Vec::new();
        for (at, entry) in &self.view.record.entries {
            let before = latest.insert((&entry.stage, entry.position, &entry.field), &entry.value);
            let Some((before, reason)) = before.zip(entry.reason.as_ref()) else { continue };
            let stage = self.view.inspection.and_then(|lot| lot.suite.stage(&entry.stage));
            let tag = entry.position.map(|position| text!("tag {position}", position));
            let place = Text::list(
                stage
                    .map(|stage| stage.heading())
                    .into_iter()
                    .chain(tag)
                    .chain([quantity(&entry.field)]),
            );
            rows.push(vec![
                Cell::words(local_time(*at)),
                Cell::plain(place),
                shown(before),
                shown(&entry.value),
                Cell::words(reason),
            ]);
        }
        if !rows.is_empty() {
            self.subsection(text!("Corrected entries"));
            let columns = [
                (text!("When"), 3),
                (text!("Entry"), 5),
                (text!("Was"), 3),
                (text!("Is"), 3),
                (text!("Reason"), 5),
            ];
            self.table(&columns, rows);
        }
    }

    pub(super) fn every_tag(&mut self, inspection: Inspection<'_>) {
        let mut by_tag: HashMap<u32, Vec<&CheckResult>> = HashMap::new();
        for result in &self.view.record.results {
            if let Subject::Position(position) = result.subject {
                by_tag.entry(position).or_default().push(result);
            }
        }
        let mut due: HashMap<u32, usize> = HashMap::new();
        for position in inspection.suite.stages.iter().flat_map(|stage| inspection.sample(stage)) {
            *due.entry(position).or_default() += 1;
        }
        let row = |(order, position): (usize, u32)| {
            let results = by_tag.get(&position).map_or(&[][..], Vec::as_slice);
            let value = |name, decimals: usize| {
                let value = results.iter().find_map(|result| result.outcome.value(name));
                Cell::number(value.map_or("–".to_owned(), |value| format!("{value:.decimals$}")))
            };
            let unfinished = (results.len() < due.get(&position).copied().unwrap_or(0))
                .then_some(Verdict::Inconclusive);
            let verdict =
                Verdict::overall(results.iter().map(|result| result.verdict()).chain(unfinished));
            let failed = results.iter().filter(|result| result.verdict() == Verdict::Fail);
            let uid =
                self.view.record.uid_at(position).map_or("–".to_owned(), |uid| uid.to_string());
            vec![
                Cell::number(order + 1),
                Cell::number(position),
                Cell::code(Text::verbatim(uid)),
                value(OPERATION_TIME, 1),
                value(WRITE_RANGE, 0),
                value(READ_RANGE, 0),
                Cell::verdict(verdict),
                Cell::plain(Text::list(failed.map(|result| Text::label(&result.title)))),
            ]
        };
        let rows: Vec<_> = inspection.first_drawn(u32::MAX).enumerate().map(row).collect();
        self.section_on_new_page(text!("Appendix: every tag drawn"));
        let columns = [
            (Text::verbatim("#"), 6),
            (text!("Position"), 11),
            (Text::verbatim("UID"), 19),
            (text!("Time (ms)"), 11),
            (text!("Write (mm)"), 12),
            (text!("Read (mm)"), 12),
            (text!("Verdict"), 13),
            (text!("Items failed"), 20),
        ];
        self.table(&columns, rows);
    }
}
