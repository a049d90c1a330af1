//! This module finds who and what was at the bench at each point of a run, as the rig files then said.

use super::{not_recorded, on_separate_lines};
use crate::base::text::{Text, text};
use crate::config::rig::{Equipment, PositionerDriver, Rig};
use crate::journal::{Event, Logged, Order, Record};
use crate::report::describe_reader;
use crate::report::document::{Cell, Fact};
use crate::rules::equipment::distinct;

/// The rigs during one part of a run.
pub struct SetUp {
    /// The number of the set-up within its run, from 1.
    pub number: usize,
    /// The event that brought it in, or 0 for the first set-up.
    pub since: Order,
    pub rigs: Vec<Rig>,
}

/// Returns the run's first set-up, and one more for each change of the rig files.
pub fn list_set_ups(record: &Record, events: &[Logged<Event>]) -> Vec<SetUp> {
    let mut set_ups = vec![SetUp { number: 1, since: 0, rigs: record.setup.rigs.clone() }];
    let mut replayed = Record::new(record.setup.clone());
    for event in events {
        if matches!(event.content, Event::Resumed { .. } | Event::LabAmended(_)) {
            replayed.apply(event.logged_at, event.content.clone());
            if set_ups.last().is_some_and(|last| last.rigs != replayed.rigs) {
                let (number, rigs) = (set_ups.len() + 1, replayed.rigs.clone());
                set_ups.push(SetUp { number, since: event.order, rigs });
            }
        }
    }
    set_ups
}

impl SetUp {
    /// Returns the operator of a bench. If the bench is not known, it returns those of all the benches.
    pub fn operators(&self, bench: Option<usize>) -> Vec<&String> {
        let rigs = self
            .rigs
            .iter()
            .enumerate()
            .filter(|(index, _)| bench.is_none_or(|bench| bench == *index));
        let own = distinct(rigs.filter_map(|(_, rig)| rig.lab.operator.as_ref()));
        if own.is_empty() && bench.is_some() { self.operators(None) } else { own }
    }

    pub fn instruments(&self) -> Vec<&Equipment> {
        distinct(self.rigs.iter().flat_map(|rig| &rig.lab.equipment))
    }

    pub fn facts(&self) -> Vec<Fact> {
        let lines_or_not_recorded = |lines: Vec<Text>| {
            if lines.is_empty() { not_recorded() } else { Cell::plain(on_separate_lines(lines)) }
        };
        let operators = self.operators(None).into_iter().map(Text::verbatim).collect();
        let places = distinct(self.rigs.iter().filter_map(|rig| rig.lab.place.as_ref()));
        let mut facts = vec![
            (text!("Operator"), lines_or_not_recorded(operators)),
            (
                text!("Place of test"),
                lines_or_not_recorded(places.iter().map(Text::verbatim).collect()),
            ),
        ];
        for (bench, rig) in self.rigs.iter().enumerate() {
            let name = text!("Reader {number}", number = bench + 1);
            facts.push((name, Cell::plain(describe_bench(rig))));
            if let Some(probe) = &rig.climate {
                let parts = probe.name.iter().cloned().chain([probe.port.to_string()]);
                facts.push((text!("Probe"), Cell::plain(Text::list(parts))));
            }
        }
        let instruments = self.instruments().into_iter().map(Equipment::describe).collect();
        facts.push((text!("Instruments"), lines_or_not_recorded(instruments)));
        facts
    }
}

fn describe_bench(rig: &Rig) -> Text {
    let positioner =
        rig.positioner.port.as_ref().filter(|_| rig.positioner.driver == PositionerDriver::Grbl);
    let parts = [
        Some(describe_reader(rig, None)),
        positioner.map(|port| text!("positioner on {port}", port)),
        rig.reader.antenna_figures().describe(),
        rig.tag.mounting.map(|mounting| mounting.describe().prefixed(text!("Mounting"))),
        rig.lab
            .field_strength
            .map(|strength| text!("field strength {value} A/m", value = strength.0)),
    ];
    Text::clauses(parts.into_iter().flatten())
}
