//! This module writes the section "Test conditions": the conditions and dates of each round (ISO/IEC 17025
//! 7.8.3).

use super::failures::describe_finding;
use super::{Cell, DocumentWriter};
use crate::base::check::Subject;
use crate::base::outcome::{Measurement, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::StageKind;
use crate::input::local_time;
use crate::report::measurement_line;
use crate::rules::inspection::{Inspection, Round};

impl DocumentWriter<'_> {
    pub(super) fn write_test_conditions(&mut self, inspection: &Inspection<'_>) {
        let rounds = inspection.stages.iter().flat_map(|stage_record| {
            stage_record.rounds.iter().map(move |round| (stage_record, round))
        });
        let rows: Vec<_> = rounds
            .filter_map(|(stage_record, round)| {
                round_row(inspection, round, stage_record.rounds.len() > 1)
            })
            .collect();
        let rooms = inspection.suite.stages.iter().filter(|stage| stage.kind == StageKind::Room);
        let rooms: Vec<Text> = rooms
            .filter_map(|stage| self.view.results.get(&inspection.check_id(stage), Subject::Lot))
            .map(|room| describe_finding(&room.outcome).prefixed(Text::label(&room.title)))
            .collect();
        if rows.is_empty() && rooms.is_empty() {
            return;
        }
        self.section(text!("Test conditions"));
        let columns = [
            (text!("Item"), 19),
            (text!("When"), 25),
            (text!("Tags exposed"), 8),
            (text!("Conditions required"), 39),
            (text!("Actual conditions"), 33),
        ];
        self.table(&columns, rows);
        self.write_uncertainty_of_conditions();
        for room in rooms {
            self.paragraph(room);
        }
    }
}

/// Returns the table row of a round, or `None` if the round is not finished. The requirement gives the
/// standard's value, and the window as the lab's tolerance (ruling D21).
fn round_row(
    inspection: &Inspection<'_>,
    round: &Round<'_>,
    is_one_of_several: bool,
) -> Option<Vec<Cell>> {
    let (stage, done) = (round.stage, round.completed.as_ref()?);
    let item = if is_one_of_several {
        text!("{item}, round {number}", item = stage.heading(), number = round.number)
    } else {
        stage.heading()
    };
    let [from, to] = [done.began, done.ended].map(local_time);
    let when = if from == to { Text::verbatim(from) } else { text!("{from}\nto {to}", from, to) };

    let with_limits =
        || done.measurements.iter().filter_map(|actual| Some((actual, actual.limit?)));
    let required = with_limits().map(|(actual, limit)| {
        let condition = stage.conditions.iter().find(|condition| condition.name == actual.name);
        let value = condition.map_or_else(
            || limit.describe(&actual.unit),
            |condition| inspection.with_nominal_value(stage, condition).requirement(),
        );
        if actual.unit.is_empty() {
            describe_unitless(&actual.name, value)
        } else {
            text!("{name} {value}", name = quantity(&actual.name), value)
        }
    });
    let actual = with_limits().map(|(actual, _)| {
        if actual.unit.is_empty() {
            describe_unitless(&actual.name, Text::verbatim(actual.value))
        } else {
            measurement_line(&Measurement { limit: None, ..actual.clone() })
        }
    });
    let message = Text::clauses(actual);
    let actual = match (round.provider(), &round.curve) {
        (Some(provider), _) => text!("{message} [outside provider: {provider}]", message, provider),
        _ if round.is_measured() => text!("{message} [from the climate record]", message),
        (None, Some(_)) => {
            text!("{message} [partly from the climate record, partly entered by hand]", message)
        }
        (None, None) => text!("{message} [entered by hand]", message),
    };
    let actual = if round.is_met() {
        Cell::plain(actual)
    } else {
        Cell::styled_as(text!("Not as required: {actual}", actual), Verdict::Inconclusive)
    };
    Some(vec![
        Cell::plain(item),
        Cell::plain(when),
        Cell::number(round.log.tags.len()),
        Cell::plain(Text::clauses(required)),
        actual,
    ])
}

/// Describes a condition that has no unit, such as "points: 6".
pub(super) fn describe_unitless(name: &str, value: Text) -> Text {
    text!("{name}: {value}", name = quantity(name), value)
}
