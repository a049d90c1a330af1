//! This module writes which clauses were tested, the deviations from the standard, and the work that
//! remains.

use super::{Cell, DocumentWriter};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::due_time;
use crate::rules::judge::{ClauseCoverage, CoverageStatus};

impl DocumentWriter<'_> {
    /// Writes a table of clauses for each standard. `write_heading` writes the heading above each table.
    pub(super) fn write_coverage(&mut self, write_heading: fn(&mut Self, Text)) {
        let row = |clause: &ClauseCoverage| {
            let status = match clause.status {
                CoverageStatus::NotTested => {
                    Cell::styled_as(clause.status.word(), Verdict::Inconclusive)
                }
                CoverageStatus::NotApplicable => {
                    Cell::styled_as(clause.status.word(), Verdict::Skipped)
                }
                status => Cell::plain(status.word()),
            };
            let cited = Text::list(clause.each_clause().map(Text::label));
            vec![
                Cell::plain(cited),
                Cell::plain(clause.subject.clone()),
                status,
                Cell::plain(clause.reason.clone()),
            ]
        };
        let columns = [
            (text!("Clause"), 15),
            (text!("Subject"), 25),
            (text!("Status"), 14),
            (text!("Why"), 51),
        ];
        for clauses in self.view.coverage.chunk_by(|one, next| one.standard == next.standard) {
            write_heading(
                self,
                text!("Coverage of {standard}", standard = clauses[0].standard.edition()),
            );
            self.table(&columns, clauses.iter().map(row));
        }
    }

    pub(super) fn write_deviations(&mut self) {
        if !self.view.deviations.is_empty() {
            self.section(text!("Deviations"));
            self.list(self.view.deviations.iter().cloned());
        }
    }

    /// Writes the tasks that are still on the agenda, if there are any.
    pub(super) fn write_remaining_tasks(&mut self) {
        if self.view.is_interim() {
            self.section(text!("What remains"));
            let view = self.view;
            let rows = view.agenda.tasks.iter().map(|task| {
                let when = match (view.blocking_stage_title(task), task.not_before) {
                    (Some(item), _) => text!("after {item}", item),
                    (None, Some(time)) => text!("from {time}", time = due_time(time)),
                    (None, None) => text!("now"),
                };
                [task.title.clone(), task.needs.clone(), when].map(Cell::plain).into()
            });
            self.table(&[(text!("Item"), 4), (text!("Needs"), 5), (text!("When"), 4)], rows);
        }
    }
}
