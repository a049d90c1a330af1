//! This module names the work that had no equipment, or equipment whose calibration was overdue (ruling
//! D23).

use super::Judgement;
use crate::base::text::{Text, text};
use crate::config::rig::Equipment;
use crate::journal::Record;
use crate::rules::equipment::{MAX_NAMED_OF_ALL, Work, distinct, list_work, name_work};

pub fn list(record: &Record, judgement: &Judgement<'_>) -> Vec<Text> {
    let mut all = list_work(record, judgement.inspection.as_ref(), &judgement.results);
    // The checks of an inspection's reader do not count in the lot's verdict.
    all.retain(|work| work.stage.is_some() == judgement.inspection.is_some());
    let overdue = name_pieces(&all, Work::overdue)
        .map(|names| text!("Calibration was overdue for: {names}.", names));
    // A new date may correct a typing error, but it may also be a calibration made after the tests.
    let changed = name_pieces(&all, Work::once_listed_as_overdue).map(|names| {
        text!(
            "The list of equipment gave calibration as overdue for: {names}. It was changed afterwards.",
            names
        )
    });
    [without_equipment(&all), overdue, changed].into_iter().flatten().collect()
}

fn without_equipment(all: &[Work<'_>]) -> Option<Text> {
    let lacking: Vec<_> = all.iter().filter(|work| work.lacks_equipment()).collect();
    let none_has_any =
        all.iter().filter(|work| work.needs_equipment()).all(|work| work.equipment().is_empty());
    match lacking.len() {
        0 => None,
        count if none_has_any && count > MAX_NAMED_OF_ALL => Some(text!(
            "No equipment is recorded for any of the {count} stages that need it.",
            count
        )),
        _ => {
            Some(text!("No equipment is recorded for: {items}.", items = name_work(&lacking, all)))
        }
    }
}

/// Names each piece that `pieces_of` gives for any work, together with that work.
fn name_pieces<'a>(
    all: &[Work<'a>],
    pieces_of: fn(&Work<'a>) -> Vec<&'a Equipment>,
) -> Option<Text> {
    let found: Vec<_> = all.iter().map(|work| (work, pieces_of(work))).collect();
    let names = distinct(found.iter().flat_map(|(_, pieces)| pieces).map(|piece| &piece.name));
    let with_its_work = |&name: &&String| {
        let own = found.iter().filter(|(_, pieces)| pieces.iter().any(|piece| piece.name == *name));
        let own: Vec<_> = own.map(|(work, _)| *work).collect();
        text!("{name} ({items})", name, items = name_work(&own, all))
    };
    (!names.is_empty()).then(|| Text::list(names.iter().map(with_its_work)))
}
