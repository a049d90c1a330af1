//! This module writes which clauses were tested, the deviations from the standard, and the work that
//! remains.

use super::{Cell, DocumentWriter};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::due_time;
use crate::rules::judge::{ClauseCoverage, CoverageStatus};

fn without_repeats<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}

impl DocumentWriter<'_> {
    /// Writes a table of clauses for each standard. `write_heading` writes the heading above each table.
    /// Neighbours that would read the same share a row.
    pub(super) fn write_coverage(&mut self, write_heading: fn(&mut Self, Text)) {
        let row = |alike: &[ClauseCoverage]| {
            let clause = &alike[0];
            let status = match clause.status {
                CoverageStatus::NotTested => {
                    Cell::styled_as(clause.status.word(), Verdict::Inconclusive)
                }
                CoverageStatus::NotApplicable => {
                    Cell::styled_as(clause.status.word(), Verdict::Skipped)
                }
                status => Cell::plain(status.word()),
            };
            let cited = without_repeats(alike.iter().flat_map(ClauseCoverage::each_clause));
            let subjects = without_repeats(alike.iter().map(|clause| &clause.subject));
            vec![
                Cell::plain(Text::list(cited.into_iter().map(Text::label))),
                Cell::plain(Text::clauses(subjects)),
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
            let read_the_same = |one: &ClauseCoverage, next: &ClauseCoverage| {
                (one.status, &one.reason) == (next.status, &next.reason)
            };
            self.table(&columns, clauses.chunk_by(read_the_same).map(row));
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
