//! This module decides what the original record says. It lists the journal's events as they were logged,
//! and concludes nothing from them.

mod annexes;
mod describe;
mod later;
mod lines;
mod set_ups;

use jiff::Timestamp;

use self::lines::{Line, list_lines};
use self::set_ups::{SetUp, list_set_ups};
use super::{Block, Cell, Document, DocumentWriter};
use crate::base::check::CheckKind;
use crate::base::outcome::Verdict;
use crate::base::text::{Lang, Text, printable, text};
use crate::journal::{Event, Logged, Record};
use crate::report::{Edition, RunView, measurement_line};
use crate::rules::inspection::{Inspection, Round};

/// Returns the original record of a run that has these events.
pub fn build_original_record(view: &RunView<'_>, events: &[Logged<Event>], lang: Lang) -> Document {
    let (record, run) = (view.record, &view.record.setup.run);
    // The record belongs to no issue, so it takes only its language and its time from the edition.
    let edition = &Edition { issued_at: Timestamp::now(), ..Edition::plan(view, lang, None) };
    let mut writer = DocumentWriter::new(view, edition, "");
    let set_ups = list_set_ups(record, events);
    let lines = list_lines(view, events, &set_ups);

    writer.write_run_facts(events.len());
    writer.write_record_signatures();
    writer.write_set_ups(&set_ups);
    if let Some(inspection) = &view.inspection {
        writer.write_rounds(inspection);
    }
    writer.write_reference_checks(&lines);
    writer.section(text!("Readings and entries, in the order in which they were logged"));
    writer.write_lines(lines.iter());
    writer.annex(text!("The tags' memory as received"), |this| this.write_memories(events));
    writer.annex(text!("Climate readings"), |this| this.write_climate_readings(&lines));

    let [number_label, end] = [text!("Run"), text!("End of the original record of run {run}", run)]
        .map(|text| writer.localize(&text));
    let document = writer.finish_as_internal(text!("Original record"), false);
    Document { number_label, number: printable(run), end, ..document }
}

/// Formats a time in the lab's time zone, to the second.
fn exact_time(record: &Record, time: Timestamp) -> String {
    record.zone.to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// Makes the cell for a fact that the journal does not hold.
fn not_recorded() -> Cell {
    Cell { text: text!("not recorded"), ..Cell::missing() }
}

/// Puts each text on its own line.
fn on_separate_lines(texts: impl IntoIterator<Item = Text>) -> Text {
    texts
        .into_iter()
        .reduce(|all, next| all.followed_by('\n').followed_by(next))
        .unwrap_or_default()
}

impl DocumentWriter<'_> {
    fn write_run_facts(&mut self, event_count: usize) {
        let (record, setup) = (self.view.record, &self.view.record.setup);
        let time = |time| Cell::verbatim(exact_time(record, time));
        let offset = format!("UTC{}", record.zone.to_offset(setup.started));
        let mut short_facts = vec![
            (text!("Run started"), time(setup.started)),
            (text!("Record printed"), time(self.edition.issued_at)),
            (text!("Time zone"), Cell::verbatim(offset)),
            (text!("Records"), Cell::verbatim(event_count)),
            (text!("Suite"), Cell::plain(Text::list(setup.suites.iter().map(|suite| &suite.name)))),
            (text!("Software"), Cell::plain(setup.builds().describe())),
            (text!("Items"), Cell::or_dash(record.job_details.item.as_ref())),
            (text!("Report number"), Cell::or_dash(record.job_details.report_number.as_ref())),
        ];
        let mut long_facts = Vec::new();
        if let Some(lot) = &setup.lot {
            short_facts.extend([
                (text!("Lot number"), Cell::or_dash(lot.id.as_ref())),
                (text!("Lot size"), Cell::verbatim(lot.size)),
                (text!("Supplier"), Cell::or_dash(lot.supplier.as_ref())),
                (text!("Seed of the draw"), Cell::verbatim(setup.seed)),
            ]);
            let drawn = Text::list(lot.draw.iter().map(|drawn| drawn.position));
            long_facts.push((text!("Tags first drawn"), Cell::plain(drawn)));
        }
        if !setup.faults.is_empty() {
            long_facts.push((text!("Simulated faults"), Cell::code(Text::list(&setup.faults))));
        }
        let digest = Text::verbatim(format!("SHA-256 {}", self.view.digest));
        long_facts.push((text!("Record digest"), Cell::code(digest)));
        self.facts(&short_facts, &long_facts);

        let mut notes = vec![
            text!(
                "Nothing is left out because it was later corrected, repeated or withdrawn. The report says which readings count."
            ),
            text!(
                "A name with † was not logged with its line. It is the operator that the rig file gave at that time."
            ),
            text!(
                "A line names the instruments that the laboratory had listed for its stage at that time."
            ),
        ];
        if self.view.is_interim() {
            notes.insert(0, text!("The work is not finished, so more records will follow."));
        }
        if setup.lot.is_none() {
            notes.push(text!(
                "A tag's memory as received is recorded only in an inspection. For this run, `tagproof trace` shows the bytes that were read."
            ));
        }
        self.list(notes);
    }

    fn write_record_signatures(&mut self) {
        let signers =
            [text!("Tested by (signature and date)"), text!("Checked by (signature and date)")];
        self.blocks.push(Block::Signatures {
            signers: signers.map(|role| (self.localize(&role), String::new())).into(),
            seal: String::new(),
            date: String::new(),
        });
    }

    fn write_set_ups(&mut self, set_ups: &[SetUp]) {
        self.section(text!("People and equipment"));
        for set_up in set_ups {
            let number = set_up.number;
            self.subsection(match set_up.since {
                0 => text!("Set-up {number}, from the start", number),
                order => text!("Set-up {number}, from record {order}", number, order),
            });
            self.facts(&[], &set_up.facts());
        }
    }

    /// Writes each round with the conditions that it has after all corrections.
    fn write_rounds(&mut self, inspection: &Inspection<'_>) {
        let record = self.view.record;
        let row = |round: &Round<'_>| {
            let period = round.completed.as_ref().map(|done| {
                super::describe_range(
                    exact_time(record, done.began),
                    exact_time(record, done.ended),
                )
            });
            let provider =
                round.provider().map(|provider| text!("outside provider: {provider}", provider));
            let values = round.measurements().iter().map(measurement_line).chain(provider);
            let state = match (&round.completed, round.is_met()) {
                (None, _) => Cell::styled_as(text!("not finished"), Verdict::Inconclusive),
                (_, true) => Cell::styled_as(text!("conditions met"), Verdict::Pass),
                (_, false) => Cell::styled_as(text!("conditions not met"), Verdict::Fail),
            };
            let (item, number) = (round.stage.heading(), round.number);
            vec![
                Cell::plain(text!("{item}, round {number}", item, number)),
                period.map_or_else(Cell::dash, Cell::plain),
                Cell::plain(on_separate_lines(values)),
                state,
            ]
        };
        let rows: Vec<_> =
            inspection.stages.iter().flat_map(|stage| &stage.rounds).map(row).collect();
        if !rows.is_empty() {
            self.section(text!("Rounds and their conditions"));
            let columns = [
                (text!("Round"), 5),
                (text!("When"), 5),
                (text!("Conditions, after any corrections"), 9),
                (text!("Finding"), 3),
            ];
            self.table(&columns, rows);
        }
    }

    fn write_reference_checks(&mut self, lines: &[Line<'_>]) {
        let is_of_reference = |line: &&Line<'_>| match &line.first.content {
            Event::ReferenceShown { .. } | Event::ReferenceTested { .. } => true,
            Event::Checked(result) => result.kind == CheckKind::Rig,
            _ => false,
        };
        if lines.iter().any(|line| is_of_reference(&line)) {
            self.section(text!("Checks with the reference tag"));
            self.write_lines(lines.iter().filter(is_of_reference));
        }
    }

    fn write_lines<'l>(&mut self, lines: impl Iterator<Item = &'l Line<'l>>) {
        let columns = [
            (text!("No."), 7),
            (text!("Logged"), 12),
            (text!("About"), 19),
            (text!("Reading or entry"), 42),
            (text!("By"), 10),
            (text!("Equipment"), 13),
        ];
        self.table(&columns, lines.map(|line| line.cells.clone()));
    }
}
