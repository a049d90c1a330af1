//! This module writes the section "Record of the work": who made the entries, and the corrections,
//! withdrawn tags, retests and incidents.

use std::collections::{BTreeMap, HashMap};

use super::{Cell, DocumentWriter, describe_range};
use crate::base::outcome::Outcome;
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, quantity, text};
use crate::input::{local_day, local_time};
use crate::journal::tag_name;
use crate::journal::{Logged, ParsedEntry};
use crate::rules::inspection::Inspection;

fn describe_tag(inspection: &Inspection<'_>, position: u32) -> Text {
    describe_lot_tag(position, inspection.evidence.id_at(position))
}

impl DocumentWriter<'_> {
    pub(super) fn write_work_record(&mut self, inspection: &Inspection<'_>) {
        self.section_unless_empty(text!("Record of the work"), |this| {
            this.write_entry_sources(inspection);
            this.write_corrections(inspection);
            this.write_withdrawn_tags(inspection);
            this.write_missing_tags(inspection);
            this.write_retests(inspection);
            this.write_incidents();
        });
    }

    /// Writes who entered values for which items, and from which file.
    fn write_entry_sources(&mut self, inspection: &Inspection<'_>) {
        let mut by_source: BTreeMap<_, Vec<&Logged<ParsedEntry>>> = BTreeMap::new();
        for entry in inspection.evidence.entries() {
            by_source.entry((&entry.given.by, &entry.given.file)).or_default().push(entry);
        }
        let has_one_source = by_source.len() == 1;
        let rows: Vec<_> = by_source
            .into_iter()
            .map(|((by, file), entries)| {
                let [from, to] = [entries[0], entries[entries.len() - 1]]
                    .map(|entry| local_day(entry.logged_at));
                let stages =
                    inspection.suite.stages.iter().filter(|stage| {
                        entries.iter().any(|entry| entry.given.stage == stage.name)
                    });
                vec![
                    Cell::or_missing(by.as_ref()),
                    Cell::plain(if has_one_source {
                        text!("all")
                    } else {
                        Text::list(stages.map(|stage| stage.heading()))
                    }),
                    Cell::number(entries.len()),
                    Cell::or_dash(file.as_ref()),
                    Cell::plain(describe_range(from, to)),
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

    /// Writes the notes that were logged during the run.
    pub(super) fn write_incidents(&mut self) {
        let record = self.view.record;
        let withdrawals = record.other_withdrawn.iter().map(|(id, withdrawal)| {
            let note = text!(
                "{tag} was withdrawn before it could be restored: {reason}",
                tag = tag_name(*id),
                reason = &withdrawal.reason
            );
            (withdrawal.logged_at, note)
        });
        let mut notes: Vec<_> = record.notes.iter().cloned().chain(withdrawals).collect();
        notes.sort_by_key(|&(time, _)| time);
        if !notes.is_empty() {
            self.subsection(text!("Incidents"));
            let rows = notes.iter().map(|(time, note)| {
                vec![Cell::verbatim(local_time(*time)), Cell::plain(note.clone())]
            });
            self.table(&[(text!("When"), 1), (text!("What"), 5)], rows);
        }
    }

    /// Writes each corrected entry, with both its old and its new value.
    fn write_corrections(&mut self, inspection: &Inspection<'_>) {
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
                Cell::verbatim(local_time(logged.logged_at)),
                Cell::plain(Text::list(place.into_iter().flatten())),
                Cell::plain(before.describe()),
                Cell::plain(logged.describe()),
                Cell::plain(Text::label(reason)),
                Cell::or_missing(entry.by.as_ref()),
            ]);
        }
        if !rows.is_empty() {
            self.subsection(text!("Corrected entries"));
            let columns = [
                (text!("When"), 3),
                (text!("Entry"), 5),
                (text!("Before"), 3),
                (text!("After"), 3),
                (text!("Reason"), 4),
                (text!("By"), 3),
            ];
            self.table(&columns, rows);
        }
    }

    fn write_withdrawn_tags(&mut self, inspection: &Inspection<'_>) {
        let withdrawn = &inspection.evidence.withdrawn;
        if withdrawn.is_empty() {
            return;
        }
        self.subsection(text!("Withdrawn tags"));
        self.lead_in(text!(
            "The laboratory withdrew these tags. Where a sample needed it and the lot had one, the next tag in the draw took the place of each. Failures that were found before a tag was withdrawn still count."
        ));
        let rows = withdrawn.iter().map(|(&position, withdrawal)| {
            let when = Cell::verbatim(local_time(withdrawal.logged_at));
            vec![
                Cell::code(describe_tag(inspection, position)),
                when,
                Cell::verbatim(&withdrawal.reason),
                Cell::or_missing(withdrawal.by.as_ref()),
            ]
        });
        self.table(
            &[(text!("Tag"), 6), (text!("When"), 4), (text!("Reason"), 7), (text!("By"), 3)],
            rows,
        );
    }

    fn write_missing_tags(&mut self, inspection: &Inspection<'_>) {
        let missing = &inspection.evidence.not_delivered;
        if missing.is_empty() {
            return;
        }
        self.subsection(text!("Tags not delivered"));
        self.lead_in(text!("These tags were drawn, but they were not in the delivery. Where the lot had more, the next tag in the draw took the place of each."));
        let rows = missing.iter().map(|(&position, by)| {
            vec![
                Cell::code(describe_tag(inspection, position)),
                Cell::verbatim(local_time(by.logged_at)),
                Cell::or_missing(by.content.as_ref()),
            ]
        });
        self.table(&[(text!("Tag"), 6), (text!("When"), 4), (text!("By"), 10)], rows);
    }

    fn write_retests(&mut self, inspection: &Inspection<'_>) {
        let retests = &self.view.retests;
        if retests.is_empty() {
            return;
        }
        self.subsection(text!("Retests"));
        let result = |outcome: &Option<Outcome>| match outcome {
            Some(outcome) => Cell::plain(outcome.message.prefixed(outcome.verdict.word())),
            None => Cell::plain(text!("not run yet")),
        };
        let rows = retests.iter().map(|retest| {
            let item = Cell::plain(Text::list([
                retest.stage.heading(),
                describe_tag(inspection, retest.position),
            ]));
            vec![
                item,
                result(&retest.before),
                result(&retest.after),
                Cell::verbatim(&retest.request.reason),
                Cell::or_missing(retest.request.by.as_ref()),
            ]
        });
        let columns = [
            (text!("Item"), 5),
            (text!("Before"), 6),
            (text!("After"), 6),
            (text!("Reason"), 4),
            (text!("By"), 2),
        ];
        self.list_table(text!("Retests"), &columns, rows.collect());
    }
}
