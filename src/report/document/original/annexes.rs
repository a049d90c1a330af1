//! This module writes the bulk data of the original record: the tags' bytes and the climate readings.

use super::{Line, describe, exact_time};
use crate::base::climate::{Point, Quantity};
use crate::base::hex;
use crate::base::text::{Text, text};
use crate::journal::{Enrolment, Event, Logged};
use crate::report::document::{Cell, DocumentWriter};

const BYTES_PER_LINE: usize = 16;
/// A row of a table is never split between pages, so a large memory takes several rows.
const BYTES_PER_ROW: usize = 256;
const POINTS_PER_ROW: usize = 3;

/// Formats bytes in lines, each with the offset of its first byte. `start` is the offset of the first line.
fn hex_lines(bytes: &[u8], start: usize) -> Text {
    let lines = bytes.chunks(BYTES_PER_LINE).zip((start..).step_by(BYTES_PER_LINE));
    let lines: Vec<String> =
        lines.map(|(bytes, offset)| format!("{offset:04X}  {}", hex::spaced(bytes))).collect();
    Text::verbatim(lines.join("\n"))
}

fn memory_rows(event: &Logged<Event>, name: &Text, tag: &Enrolment) -> Vec<Vec<Cell>> {
    let memory = &tag.memory;
    let banks = [
        (Text::verbatim("TID"), &memory.tid),
        (Text::verbatim("EPC"), &memory.epc),
        (text!("User memory"), &memory.user),
    ];
    let mut rows = Vec::new();
    for (bank, bytes) in banks {
        for (index, part) in bytes.chunks(BYTES_PER_ROW).enumerate() {
            rows.push(vec![
                Cell::verbatim(event.order),
                Cell::plain(name.clone()),
                Cell::plain(bank.clone()),
                Cell::code(hex_lines(part, index * BYTES_PER_ROW)),
            ]);
        }
    }
    rows
}

impl DocumentWriter<'_> {
    pub(super) fn write_memories(&mut self, events: &[Logged<Event>]) {
        let rows_of = |event: &Logged<Event>| {
            let (name, tag) = match &event.content {
                Event::Enrolled { position, tag } => (text!("tag {position}", position), tag),
                Event::DuplicateFound { position, tag } => {
                    (text!("a second tag with the id of tag {position}", position), tag)
                }
                _ => return Vec::new(),
            };
            memory_rows(event, &name.followed_by('\n').followed_by(tag.id), tag)
        };
        let rows: Vec<_> = events.iter().flat_map(rows_of).collect();
        if !rows.is_empty() {
            let columns = [
                (text!("No."), 6),
                (text!("Tag"), 26),
                (text!("Memory bank"), 13),
                (text!("Byte offset and bytes, in hexadecimal"), 55),
            ];
            self.table(&columns, rows);
        }
    }

    /// Writes every point of each logger's file, and of each series of the probe's readings.
    pub(super) fn write_climate_readings(&mut self, lines: &[Line<'_>]) {
        let record = self.view.record;
        let cell = |point: &Point| {
            let values = Quantity::ALL
                .into_iter()
                .filter_map(|kind| Some(format!("  {} {}", point.value(kind)?, kind.unit())));
            Cell::verbatim(exact_time(record, point.at) + &values.collect::<String>())
        };
        for line in lines {
            let (Event::CurveImported { round, .. } | Event::ProbeRead { round, .. }) =
                &line.first.content
            else {
                continue;
            };
            let points = line.events.iter().flat_map(|event| match &event.content {
                Event::CurveImported { file, .. } => &file.points[..],
                Event::ProbeRead { point, .. } => std::slice::from_ref(point),
                _ => &[],
            });
            let mut cells: Vec<Cell> = points.map(cell).collect();
            cells.resize(cells.len().next_multiple_of(POINTS_PER_ROW), Cell::verbatim(""));
            let (item, numbers) = (describe::name_round(record, round), line.numbers());
            self.subsection(text!("{item} (record {numbers})", item, numbers));
            let columns = vec![(text!("Time and reading"), 1); POINTS_PER_ROW];
            self.table(&columns, cells.chunks(POINTS_PER_ROW).map(<[Cell]>::to_vec));
        }
    }
}
