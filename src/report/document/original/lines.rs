//! This module makes the lines of the original record: what happened, when, by whom, and with what.

use super::describe::{Description, Means, describe};
use super::later::later_changes;
use super::{SetUp, exact_time, not_recorded, on_separate_lines};
use crate::base::check::CheckKind;
use crate::base::text::{Text, text};
use crate::journal::{Event, Logged};
use crate::report::RunView;
use crate::report::document::Cell;
use crate::rules::equipment::{names_of_check, names_of_stage};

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
        let work = work_with_instruments(view, first);
        let is_own_round = matches!(first.content, Event::RoundOpened { .. }) && !work.is_empty();
        let means = if is_own_round { Means::Instruments } else { means };
        let remarks = later.remove(&first.order).unwrap_or_default();
        let remarks = remarks.into_iter().map(|remark| Text::verbatim("► ").followed_by(remark));
        let mut line = Line { first, events, cells: Vec::new() };
        line.cells = vec![
            Cell::verbatim(line.numbers()),
            Cell::verbatim(exact_time(view.record, first.logged_at)),
            Cell::plain(about),
            Cell::plain(on_separate_lines(content.into_iter().chain(remarks))),
            by.map_or_else(|| operator_cell(set_up, &means), Cell::verbatim),
            equipment_cell(set_up, means, &work),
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

/// Returns the names of the stage or check whose instruments had a part in an event. There are none for a
/// round that an outside provider did, or for a reading that needs only the reader.
fn work_with_instruments<'a>(view: &RunView<'a>, event: &Logged<Event>) -> Vec<&'a str> {
    let find = |name: &str| view.record.setup.suites.iter().find_map(|suite| suite.stage(name));
    let stage = match &event.content {
        Event::Entered(entry) => find(&entry.stage),
        Event::RoundOpened { .. } => {
            let stages = view.inspection.iter().flat_map(|lot| &lot.stages);
            let mut rounds = stages.flat_map(|stage| &stage.rounds);
            let round = rounds.find(|round| round.log.opened == event.order);
            round.filter(|round| round.provider().is_none()).map(|round| round.stage)
        }
        Event::Tested(reading) => {
            find(&reading.stage).filter(|stage| stage.in_chamber || stage.kind.sets_a_gap())
        }
        Event::Checked(result)
            if result.verdict().is_judged()
                && matches!(
                    result.kind,
                    CheckKind::Range | CheckKind::UhfRead | CheckKind::UhfWrite
                ) =>
        {
            return names_of_check(result.kind).to_vec();
        }
        _ => None,
    };
    stage.map(names_of_stage).unwrap_or_default()
}

/// Names the instruments that serve the work with these names. For those that serve every stage, it refers
/// to the set-up.
fn name_instruments(set_up: &SetUp, work: &[&str]) -> Vec<Text> {
    let serving =
        set_up.instruments().into_iter().filter(|piece| !work.is_empty() && piece.serves(work));
    let (own, general): (Vec<_>, Vec<_>) = serving.partition(|piece| piece.stages.is_some());
    let mut names: Vec<Text> = own.iter().map(|piece| Text::verbatim(&piece.name)).collect();
    if !general.is_empty() {
        names.push(text!("see set-up {number}", number = set_up.number));
    }
    names
}

fn equipment_cell(set_up: &SetUp, means: Means, work: &[&str]) -> Cell {
    let instruments = name_instruments(set_up, work);
    let reader = match means {
        Means::Nothing => return Cell::dash(),
        Means::Named(name) => return Cell::plain(name),
        Means::Instruments if instruments.is_empty() => return not_recorded(),
        Means::Instruments => None,
        Means::Reader(None) if set_up.rigs.len() > 1 => {
            Some(text!("a reader; which one is not recorded"))
        }
        Means::Reader(bench) => Some(text!("Reader {number}", number = bench.unwrap_or(0) + 1)),
    };
    Cell::plain(on_separate_lines(reader.into_iter().chain(instruments)))
}
