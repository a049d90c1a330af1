//! What people changed along the way: corrected entries, withdrawn tags and retests.

use std::collections::HashMap;

use super::{Cell, Writer};
use crate::base::outcome::Outcome;
use crate::base::text::{Text, quantity, text};
use crate::engine::entry::shown;
use crate::engine::inspection::Inspection;
use crate::input::local_time;

/// Further retests are in `result.json`.
const MOST_RETESTS_SHOWN: usize = 200;

fn tag(inspection: &Inspection<'_>, position: u32) -> Text {
    match inspection.evidence.id_at(position) {
        Some(uid) => text!("tag {position} ({uid})", position, uid),
        None => text!("tag {position}", position),
    }
}

impl Writer<'_> {
    /// Both values stay on record.
    pub(super) fn corrections(&mut self, inspection: &Inspection<'_>) {
        let (mut latest, mut rows) = (HashMap::new(), Vec::new());
        for entry in inspection.evidence.entries() {
            let before = latest
                .insert((&entry.stage, entry.position, entry.round, &entry.question), &entry.value);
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
                Cell::words(local_time(entry.stored)),
                Cell::plain(Text::list(place.into_iter().flatten())),
                Cell::plain(shown(before)),
                Cell::plain(shown(&entry.value)),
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

    pub(super) fn withdrawn_tags(&mut self, inspection: &Inspection<'_>) {
        let withdrawn = &inspection.evidence.withdrawn;
        if withdrawn.is_empty() {
            return;
        }
        self.section(text!("Withdrawn tags"));
        self.paragraph(text!(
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

    pub(super) fn retests(&mut self, inspection: &Inspection<'_>) {
        let retests = &self.view.retests;
        if retests.is_empty() {
            return;
        }
        self.section(text!("Retests"));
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
