//! This module makes the lines of the original record: what happened, when, by whom, and with what.

use super::describe::{Description, Means, describe};
use super::later::later_changes;
use super::{SetUp, exact_time, not_recorded, on_separate_lines};
use crate::base::text::{Text, text};
use crate::journal::{Event, Logged};
use crate::report::RunView;
use crate::report::document::Cell;

/// One row of the record. It shows one event, or an unbroken series of the probe's readings.
pub struct Line<'a> {
    pub first: &'a Logged<Event>,
    pub events: &'a [Logged<Event>],
    pub cells: Vec<Cell>,
}

impl Line<'_> {
    /// Returns the number of the line's event, or the range of its events' numbers.
    pub fn numbers(&self) -> String {
        match self.events {
            [first, .., last] => format!("{}–{}", first.order, last.order),
            _ => self.first.order.to_string(),
        }
    }
}

pub fn list_lines<'a>(
    view: &RunView<'_>,
    events: &'a [Logged<Event>],
    set_ups: &[SetUp],
) -> Vec<Line<'a>> {
    let mut later = later_changes(view, events);
    let is_one_series = |one: &Logged<Event>, next: &Logged<Event>| {
        matches!((&one.content, &next.content),
            (Event::ProbeRead { round, .. }, Event::ProbeRead { round: next, .. }) if round == next)
    };
    let line = |events: &'a [Logged<Event>]| {
        let first = &events[0];
        let set_up = set_ups.iter().rfind(|set_up| set_up.since <= first.order)?;
        let Description { about, content, by, means } = describe(view.record, first, set_up);
        let remarks = later.remove(&first.order).unwrap_or_default();
        let remarks = remarks.into_iter().map(|remark| Text::verbatim("► ").followed_by(remark));
        let mut line = Line { first, events, cells: Vec::new() };
        line.cells = vec![
            Cell::verbatim(line.numbers()),
            Cell::verbatim(exact_time(view.record, first.logged_at)),
            Cell::plain(about),
            Cell::plain(on_separate_lines(content.into_iter().chain(remarks))),
            by.map_or_else(|| operator_cell(set_up, &means), Cell::verbatim),
            equipment_cell(set_up, means),
        ];
        Some(line)
    };
    events.chunk_by(is_one_series).filter_map(line).collect()
}

/// Names the rig file's operator, for an event that names nobody.
fn operator_cell(set_up: &SetUp, means: &Means) -> Cell {
    let bench = if let Means::Reader(bench) = means { *bench } else { None };
    match set_up.operators(bench)[..] {
        [operator] => Cell::verbatim(format!("{operator} †")),
        _ => not_recorded(),
    }
}

fn equipment_cell(set_up: &SetUp, means: Means) -> Cell {
    match means {
        Means::Nothing => Cell::dash(),
        Means::Reader(None) if set_up.rigs.len() > 1 => {
            Cell::plain(text!("a reader; which one is not recorded"))
        }
        Means::Reader(bench) => {
            Cell::plain(text!("Reader {number}", number = bench.unwrap_or(0) + 1))
        }
        Means::Instruments if set_up.instruments().is_empty() => not_recorded(),
        Means::Instruments => Cell::plain(text!("see set-up {number}", number = set_up.number)),
        Means::Named(name) => Cell::plain(name),
    }
}
