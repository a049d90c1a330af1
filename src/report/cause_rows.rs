//! This module gives the rows of the table of causes. The terminal, the station and the reports all show
//! these rows.

use serde::Serialize;

use super::RunView;
use crate::base::clause::Clause;
use crate::base::text::{Text, text};
use crate::rules::judge::{Cause, Effect};

/// One cause, as the cells of a table.
#[derive(Debug, Serialize)]
pub struct CauseRow {
    /// The clause, what was wrong, the number of tags, the class, and the effect on the lot.
    pub cells: [Text; 5],
    pub rejects_the_lot: bool,
}

impl CauseRow {
    pub fn headings() -> [Text; 5] {
        [
            text!("Clause"),
            text!("What was wrong"),
            text!("Tags"),
            text!("Class"),
            text!("Effect on the lot"),
        ]
    }
}

impl RunView<'_> {
    pub fn cause_rows(&self) -> Vec<CauseRow> {
        self.causes().iter().map(|cause| self.cause_row(cause)).collect()
    }

    pub(super) fn cause_row(&self, cause: &Cause<'_>) -> CauseRow {
        let count = match cause.tags.len() {
            0 => text!("whole lot"),
            count => Text::verbatim(count),
        };
        let classes = match &cause.classes[..] {
            [] => text!("–"),
            classes => Text::list(classes.iter().map(|class| Text::label(&class.name))),
        };
        let (clause, effect) = (self.cite(&cause.clause), cause.effect.describe());
        CauseRow {
            cells: [clause, cause.what.clone(), count, classes, effect],
            rejects_the_lot: cause.effect == Effect::RejectsTheLot,
        }
    }

    /// Cites a clause. The name of the lot's own standard is left out, because the whole report is about that
    /// standard.
    pub(super) fn cite(&self, clause: &Clause) -> Text {
        let short =
            self.record.standard().map(|standard| clause.without_name_of(standard.publication()));
        Text::label(short.unwrap_or(clause.as_str()))
    }
}
