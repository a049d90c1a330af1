//! What people did along the way: entries and corrections, withdrawn tags, retests and incidents.

use std::collections::{BTreeMap, HashMap};

use super::{Cell, Writer, span};
use crate::base::outcome::Outcome;
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, quantity, text};
use crate::input::{local_day, local_time};
use crate::journal::{Logged, ParsedEntry};
use crate::rules::inspection::Inspection;

/// Further retests are in `result.json`.
const MOST_RETESTS_SHOWN: usize = 200;

fn tag(inspection: &Inspection<'_>, position: u32) -> Text {
    describe_lot_tag(position, inspection.evidence.id_at(position))
}

impl Writer<'_> {
    pub(super) fn amendments(&mut self, inspection: &Inspection<'_>) {
        self.section_if_any(text!("Record of the work"), false, |this| {
            this.entries(inspection);
            this.corrections(inspection);
            this.withdrawn_tags(inspection);
            this.retests(inspection);
            this.notes();
        });
    }

    /// Who entered what, and from which file.
    fn entries(&mut self, inspection: &Inspection<'_>) {
        let mut by_source: BTreeMap<_, Vec<&Logged<ParsedEntry>>> = BTreeMap::new();
        for entry in inspection.evidence.entries() {
            by_source.entry((&entry.given.by, &entry.given.file)).or_default().push(entry);
        }
        let is_the_only_one = by_source.len() == 1;
        let rows: Vec<_> = by_source
            .into_iter()
            .map(|((by, file), entries)| {
                let [from, to] =
                    [entries[0], entries[entries.len() - 1]].map(|entry| local_day(entry.stored));
                let stages =
                    inspection.suite.stages.iter().filter(|stage| {
                        entries.iter().any(|entry| entry.given.stage == stage.name)
                    });
                vec![
                    Cell::stated(by.as_ref()),
                    Cell::plain(if is_the_only_one {
                        text!("all")
                    } else {
                        Text::list(stages.map(|stage| stage.heading()))
                    }),
                    Cell::number(entries.len()),
                    Cell::optional(file.as_ref()),
                    Cell::plain(span(from, to)),
                ]
            })
            .collect();
        if !rows.is_empty() {
            self.table(
                &[
                    (text!("Entered by"), 3),
                    (text!("Item"), 8),
                    (text!("Values"), 2),
                    (text!("File"), 3),
                    (text!("When"), 3),
                ],
                rows,
            );
        }
    }

    pub(super) fn notes(&mut self) {
        let notes = &self.view.record.notes;
        if !notes.is_empty() {
            self.subsection(text!("Incidents"));
            let rows = notes
                .iter()
                .map(|(at, note)| vec![Cell::words(local_time(*at)), Cell::plain(note.clone())]);
            self.table(&[(text!("When"), 1), (text!("What"), 5)], rows);
        }
    }

    /// Both values stay on record.
    fn corrections(&mut self, inspection: &Inspection<'_>) {
        let (mut latest, mut rows) = (HashMap::new(), Vec::new());
        for logged in inspection.evidence.entries() {
            let entry = &logged.given;
            let before =
                latest.insert((&entry.stage, entry.position, entry.round, &entry.question), logged);
            let Some((before, reason)) = before.zip(entry.reason.as_ref()) else { continue };
            let place = [
                inspection.suite.stage(&entry.stage).map(|stage| stage.heading()),
                entry
                    .round
                    .filter(|&number| number > 1)
                    .map(|number| text!("round {number}", number)),
                entry.position.map(|position| text!("tag {position}", position)),
                Some(quantity(&entry.question)),
            ];
            rows.push(vec![
                Cell::words(local_time(logged.stored)),
                Cell::plain(Text::list(place.into_iter().flatten())),
                Cell::plain(before.describe()),
                Cell::plain(logged.describe()),
                Cell::plain(Text::label(reason)),
                Cell::stated(entry.by.as_ref()),
            ]);
        }
        if !rows.is_empty() {
            self.subsection(text!("Corrected entries"));
            let columns = [
                (text!("When"), 3),
                (text!("Entry"), 5),
                (text!("Was"), 3),
                (text!("Is"), 3),
                (text!("Reason"), 4),
                (text!("By"), 3),
            ];
            self.table(&columns, rows);
        }
    }

    fn withdrawn_tags(&mut self, inspection: &Inspection<'_>) {
        let withdrawn = &inspection.evidence.withdrawn;
        if withdrawn.is_empty() {
            return;
        }
        self.subsection(text!("Withdrawn tags"));
        self.lead_in(text!(
            "The lab lost or broke these. The next in the draw took the place of each, and what one had already failed still counts."
        ));
        let rows = withdrawn.iter().map(|(&position, why)| {
            let when = Cell::words(local_time(why.stored));
            vec![
                Cell::code(tag(inspection, position)),
                when,
                Cell::words(&why.reason),
                Cell::stated(why.by.as_ref()),
            ]
        });
        self.table(
            &[(text!("Tag"), 6), (text!("When"), 4), (text!("Reason"), 7), (text!("By"), 3)],
            rows,
        );
    }

    fn retests(&mut self, inspection: &Inspection<'_>) {
        let retests = &self.view.retests;
        if retests.is_empty() {
            return;
        }
        self.subsection(text!("Retests"));
        let result = |outcome: &Option<Outcome>| match outcome {
            Some(outcome) => Cell::plain(text!(
                "{item}: {why}",
                item = outcome.verdict.word(),
                why = &outcome.message
            )),
            None => Cell::plain(text!("not run yet")),
        };
        let rows = retests.iter().take(MOST_RETESTS_SHOWN).map(|retest| {
            let what =
                Cell::plain(Text::list([retest.stage.heading(), tag(inspection, retest.position)]));
            let why = retest.why;
            vec![
                what,
                result(&retest.before),
                result(&retest.after),
                Cell::words(&why.reason),
                Cell::stated(why.by.as_ref()),
            ]
        });
        let columns = [
            (text!("Item"), 5),
            (text!("Was"), 6),
            (text!("Is"), 6),
            (text!("Reason"), 4),
            (text!("By"), 2),
        ];
        self.table(&columns, rows);
        if let more @ 1.. = retests.len().saturating_sub(MOST_RETESTS_SHOWN) {
            self.paragraph(text!("{more} more are in the result file.", more));
        }
    }
}
