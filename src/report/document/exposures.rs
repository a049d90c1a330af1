//! The conditions of each round, with its dates (ISO/IEC 17025 7.8.3).

use super::lot::finding;
use super::{Cell, Writer};
use crate::base::check::Subject;
use crate::base::outcome::{Measurement, Verdict};
use crate::base::text::{Text, quantity, text};
use crate::config::suite::StageKind;
use crate::input::local_time;
use crate::report::measurement_line;
use crate::rules::inspection::{Inspection, Round};

impl Writer<'_> {
    pub(super) fn exposures(&mut self, inspection: &Inspection<'_>) {
        let rounds =
            inspection.stages.iter().flat_map(|at| at.rounds.iter().map(move |round| (at, round)));
        let rows: Vec<_> =
            rounds.filter_map(|(at, round)| row(inspection, round, at.rounds.len() > 1)).collect();
        let rooms = inspection.suite.stages.iter().filter(|stage| stage.kind == StageKind::Room);
        let rooms: Vec<Text> = rooms
            .filter_map(|stage| self.view.results.get(&inspection.check_id(stage), Subject::Lot))
            .map(|room| {
                text!(
                    "{item}: {why}",
                    item = Text::label(&room.title),
                    why = finding(&room.outcome)
                )
            })
            .collect();
        if rows.is_empty() && rooms.is_empty() {
            return;
        }
        self.section(text!("Test conditions"));
        let columns = [
            (text!("Item"), 19),
            (text!("When"), 25),
            (text!("Tags"), 8),
            (text!("Conditions required"), 39),
            (text!("Actual conditions"), 33),
        ];
        self.table(&columns, rows);
        rooms.into_iter().for_each(|room| self.paragraph(room));
    }
}

/// Beside each value stands the standard's, and the window as the lab's tolerance (ruling D21).
fn row(
    inspection: &Inspection<'_>,
    round: &Round<'_>,
    is_one_of_several: bool,
) -> Option<Vec<Cell>> {
    let (stage, done) = (round.stage, round.done.as_ref()?);
    let item = match is_one_of_several {
        true => text!("{item}, round {number}", item = stage.heading(), number = round.number),
        false => stage.heading(),
    };
    let [from, to] = [done.began, done.ended].map(local_time);
    let when = if from == to { Text::verbatim(from) } else { text!("{from}\nto {to}", from, to) };

    let limited = || done.measurements.iter().filter_map(|actual| Some((actual, actual.limit?)));
    let required = limited().map(|(actual, limit)| {
        let condition = stage.conditions.iter().find(|condition| condition.name == actual.name);
        let value = condition.map_or_else(
            || limit.describe(&actual.unit),
            |condition| inspection.with_its_nominal(stage, condition).requirement(),
        );
        text!("{name} {value}", name = quantity(&actual.name), value = value.trimmed())
    });
    let actual = limited().map(|(actual, _)| {
        measurement_line(&Measurement { limit: None, ..actual.clone() }).trimmed()
    });
    let message = Text::clauses(actual);
    let actual = match (round.provider(), &round.curve) {
        (Some(provider), _) => text!("{message} [outside provider: {provider}]", message, provider),
        _ if round.is_measured() => text!("{told} [from the climate record]", told = message),
        (None, Some(_)) => {
            text!("{message} [partly from the climate record, partly entered by hand]", message)
        }
        (None, None) => text!("{message} [entered by hand]", message),
    };
    let actual = if round.is_met() {
        Cell::plain(actual)
    } else {
        Cell::judged(text!("Not met: {statement}", statement = actual), Verdict::Inconclusive)
    };
    Some(vec![
        Cell::plain(item),
        Cell::plain(when),
        Cell::number(round.log.tags.len()),
        Cell::plain(Text::clauses(required)),
        actual,
    ])
}
