//! The one view of a stored run that every report and summary is made from.

use std::ops::Deref;

use crate::base::check::{CheckKind, CheckResult, Subject};
use crate::base::outcome::{Outcome, Verdict};
use crate::base::tag::describe_lot_tag;
use crate::base::text::{Text, text};
use crate::journal::{Record, Stored};
use crate::rules::agenda::Task;
use crate::rules::judge::{Judgement, judge};

pub struct View<'a> {
    pub record: &'a Record,
    pub digest: String,
    pub(super) is_reported: bool,
    judgement: Judgement<'a>,
    /// An inconclusive result for each stage with work left, so that no format shows it as green.
    unfinished: Vec<CheckResult>,
}

impl<'a> Deref for View<'a> {
    type Target = Judgement<'a>;

    fn deref(&self) -> &Judgement<'a> {
        &self.judgement
    }
}

impl<'a> View<'a> {
    pub fn from_stored(stored: &'a Stored) -> Self {
        let judgement = judge(&stored.record);
        let stand_in = |item: &Task| {
            let lot = judgement.inspection.as_ref()?;
            let result = lot.result(
                lot.stages[item.stage?].stage,
                Subject::Lot,
                Outcome::inconclusive(item.needs.clone()),
            );
            judgement.results.get(&result.id, Subject::Lot).is_none().then_some(result)
        };
        let unfinished = judgement.agenda.items.iter().filter_map(stand_in).collect();
        let (digest, is_reported) = (stored.digest(), stored.is_reported());
        Self { record: &stored.record, digest, is_reported, judgement, unfinished }
    }

    pub fn results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results.iter().chain(&self.unfinished)
    }

    /// The title of the stage that an item of the agenda waits for.
    pub fn blocker_of(&self, item: &Task) -> Option<Text> {
        Some(self.inspection.as_ref()?.stages[item.behind?].stage.heading())
    }

    pub fn reader_results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results().filter(|result| result.kind == CheckKind::Reader)
    }

    /// The verdict on one reader, if it was under test.
    pub fn reader_verdict(&self, bench: usize) -> Option<Verdict> {
        let own = self.reader_results().filter(|result| result.subject == Subject::Bench(bench));
        own.map(CheckResult::verdict).max().filter(|&verdict| verdict != Verdict::Skipped)
    }

    pub fn is_interim(&self) -> bool {
        !self.agenda.is_empty()
    }

    pub fn subject_of(&self, result: &CheckResult) -> Text {
        match (result.subject, result.tag) {
            (Subject::Lot, _) => text!("the lot"),
            (Subject::Round(number), _) => text!("round {number}", number),
            (Subject::Position(position), id) => describe_lot_tag(position, id),
            (Subject::Bench(_), Some(uid)) => text!("tag {uid}", uid),
            (Subject::Bench(index), None) => text!("reader {number}", number = index + 1),
        }
    }
}
