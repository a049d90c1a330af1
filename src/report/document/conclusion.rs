//! This module writes the lower part of a report's first page. It answers three questions: what the verdict
//! is, what was found, and how far the verdict can be relied on. The signatures follow.

use super::{Block, Cell, DocumentWriter};
use crate::base::outcome::Verdict;
use crate::base::text::{Text, text};
use crate::input::local_day;
use crate::report::CauseRow;
use crate::report::conclusion::Conclusion;
use crate::rules::inspection::Inspection;
use crate::rules::results::Tally;
use crate::rules::roles;
use crate::sampling::limiting_quality;

/// The largest number of causes on the first page, unless more than that reject the lot.
const MAX_CAUSES_SHOWN: usize = 8;

impl DocumentWriter<'_> {
    pub(super) fn write_verdict(&mut self, conclusion: &Conclusion) {
        self.blocks.push(Block::Conclusion {
            label: self.localize(&text!("Conclusion")),
            verdict: conclusion.verdict,
            word: self.localize(&conclusion.word),
            text: self.localize(&conclusion.sentence),
        });
    }

    /// Writes the table of a lot's causes, and the notes on its tags.
    pub(super) fn write_causes(&mut self) {
        let causes = self.view.cause_rows();
        let rejecting = causes.iter().filter(|cause| cause.rejects_the_lot).count();
        let shown = MAX_CAUSES_SHOWN.max(rejecting);
        let row = |CauseRow { cells, rejects_the_lot }: &CauseRow| {
            let [clause, what, tags, class, effect] = cells.clone();
            let effect = if *rejects_the_lot {
                Cell::styled_as(effect, Verdict::Fail)
            } else {
                Cell::plain(effect)
            };
            let tags = Cell { text: tags, style: "number" };
            vec![Cell::plain(clause), Cell::plain(what), tags, Cell::plain(class), effect]
        };
        let columns: Vec<_> = CauseRow::headings().into_iter().zip([11, 49, 9, 12, 21]).collect();
        if !(causes.is_empty() && self.view.tag_notes.is_empty()) {
            self.subsection(text!("What was found"));
        }
        self.table(&columns, causes.iter().take(shown).map(row));
        let mut notes = self.view.tag_notes.clone();
        if let more @ 1.. = causes.len().saturating_sub(shown) {
            let others = text!(
                "Other causes, which did not reject the lot: {more}. They are listed under “Failures”.",
                more
            );
            notes.insert(0, others);
        }
        self.remarks(notes);
    }

    /// Writes the caveats that are not notes on the tags, and then the statement of scope.
    pub(super) fn write_limits(&mut self, conclusion: &Conclusion) {
        let mut limits = conclusion.caveats.clone();
        limits.retain(|caveat| !self.view.tag_notes.contains(caveat));
        if let Some(lot) = self.view.inspection.as_ref() {
            limits.extend(self.describe_sampling_risk(lot));
        }
        if !self.view.deviations.is_empty() {
            limits.push(text!(
                "Deviations in all: {count}. They are listed after the results.",
                count = self.view.deviations.len()
            ));
        }
        limits.extend(self.edition.caveats.iter().cloned());
        limits.push(self.scope_statement());
        self.subsection(text!("How far this can be relied on"));
        self.remarks(limits);
    }

    /// Says how bad an accepted lot could be, by the plans of its main classes.
    fn describe_sampling_risk(&self, inspection: &Inspection<'_>) -> Option<Text> {
        let size = inspection.lot.size;
        let is_sampled = |tally: &&Tally<'_>| !tally.class.further && tally.plan.plan.n < size;
        let share = |tally: &Tally<'_>| {
            let bad = limiting_quality(tally.plan.plan, size, 0.1);
            let percent = format!("{:.1}", 100.0 * f64::from(bad) / f64::from(size));
            text!("{percent}% in {class}", percent, class = tally.class.heading())
        };
        let shares: Vec<Text> = self.view.tallies.iter().filter(is_sampled).map(share).collect();
        (self.view.verdict == Verdict::Pass && !shares.is_empty()).then(|| {
            text!(
                "Only a sample was tested. To be rejected 9 times in 10, a lot needs this share of nonconforming tags in one class: {shares}.",
                shares = Text::list(shares)
            )
        })
    }

    pub(super) fn write_signatures(&mut self) {
        let (record, edition) = (self.view.record, self.edition);
        let authorisation =
            edition.authorisation.as_ref().filter(|_| !self.is_reader_report_of_inspection());
        let signers = [
            (text!("Tested by"), Text::list(roles::testers(record))),
            (text!("Reviewed by"), Text::list(roles::reviewer(record))),
            (text!("Authorised by"), Text::list(authorisation.map(|given| &given.by))),
        ];
        let day = local_day(edition.issued_at);
        let date = match authorisation {
            Some(_) => text!("Date of issue: {day}", day),
            None => text!("Written on {day}", day),
        };
        self.blocks.push(Block::Signatures {
            signers: signers
                .map(|(role, name)| (self.localize(&role), self.localize(&name)))
                .into(),
            seal: self.localize(&text!("(the laboratory's seal)")),
            date: self.localize(&date),
        });
        if let Some(key) = authorisation.and_then(|given| given.key.as_ref()) {
            self.footnote(text!(
                "Signed with the key {key}. To check the folder that this report came in, run `tagproof verify` on it. This is not a qualified electronic signature in law.",
                key
            ));
        }
    }
}
