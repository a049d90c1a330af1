//! What was left out: clauses not tested, deviations, and work that remains.

use super::{Cell, Writer};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::due_time;
use crate::rules::judge::{Covered, Status};

impl Writer<'_> {
    /// A table for each standard, under a heading that `head` writes.
    pub(super) fn coverage(&mut self, head: fn(&mut Self, Text)) {
        let row = |clause: &Covered| {
            let status = match clause.status {
                Status::NotTested => Cell::judged(clause.status.word(), Verdict::Inconclusive),
                Status::NotApplicable => Cell::judged(clause.status.word(), Verdict::Skipped),
                status => Cell::plain(status.word()),
            };
            let cited = Text::list(clause.each_clause().map(Text::label));
            vec![
                Cell::plain(cited),
                Cell::plain(clause.subject.clone()),
                status,
                Cell::plain(clause.why.clone()),
            ]
        };
        let columns = [
            (text!("Clause"), 15),
            (text!("Subject"), 25),
            (text!("Status"), 14),
            (text!("Why"), 51),
        ];
        for clauses in self.view.coverage.chunk_by(|one, next| one.standard == next.standard) {
            head(self, text!("Coverage of {standard}", standard = clauses[0].standard.edition()));
            self.table(&columns, clauses.iter().map(row));
        }
    }

    pub(super) fn deviations(&mut self) {
        if !self.view.deviations.is_empty() {
            self.section(text!("Deviations"));
            self.list(self.view.deviations.iter().cloned());
        }
    }

    pub(super) fn remaining(&mut self) {
        if self.view.is_interim() {
            self.section(text!("What remains"));
            let view = self.view;
            let rows = view.agenda.items.iter().map(|item| {
                let when = match (view.blocker_of(item), item.not_before) {
                    (Some(item), _) => text!("after {item}", item),
                    (None, Some(time)) => text!("from {time}", time = due_time(time)),
                    (None, None) => text!("now"),
                };
                [item.title.clone(), item.needs.clone(), when].map(Cell::plain).into()
            });
            self.table(&[(text!("Item"), 4), (text!("Needs"), 5), (text!("When"), 4)], rows);
        }
    }
}
