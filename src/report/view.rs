//! The one view of a stored run that every report and summary is made from.

use std::borrow::Cow;
use std::collections::BTreeSet;

use crate::engine::check;
use crate::engine::lot::Inspection;

use crate::base::outcome::{CheckResult, Outcome, Subject, Verdict};
use crate::base::text::{Text, text};
use crate::engine::lot::verdict::Tally;
use crate::journal::Stored;
use crate::journal::{Record, Repair};

pub const READER_SUITE: &str = "modbus";

pub struct View<'a> {
    pub record: &'a Record,
    pub digest: &'a str,
    pub inspection: Option<Inspection<'a>>,
    pub tallies: Vec<Tally<'a>>,
    pub verdict: Verdict,
    /// The stored results, and an inconclusive one for each stage with work left.
    pub results: Vec<Cow<'a, CheckResult>>,
    /// Each thing that is unfinished, and what it needs.
    pub remaining: Vec<(Text, Text)>,
    pub deviations: Vec<Text>,
}

impl<'a> View<'a> {
    pub fn of(stored: &'a Stored) -> Self {
        let record = &stored.record;
        let inspection = Inspection::of(record);
        let tallies = inspection.map(Inspection::tallies).unwrap_or_default();
        let verdict = match inspection {
            Some(inspection) => inspection.overall(&tallies),
            None => Verdict::overall(record.results.iter().map(CheckResult::verdict)),
        };
        let mut view = Self {
            record,
            digest: &stored.digest,
            inspection,
            tallies,
            verdict,
            results: record.results.iter().map(Cow::Borrowed).collect(),
            remaining: Vec::new(),
            deviations: record.setup.deviations.clone(),
        };
        match inspection {
            Some(inspection) => view.add_lot_shortfalls(inspection),
            None => view.add_unsettled_checks(),
        }
        // A run that leaves a tag or a reader altered is not finished.
        for repair in &stored.open_repairs {
            view.remaining.push(describe_repair(repair));
            view.verdict = view.verdict.max(Verdict::Inconclusive);
        }
        view
    }

    fn add_lot_shortfalls(&mut self, inspection: Inspection<'a>) {
        for stage in &inspection.suite.stages {
            let conditions = self.record.result(&inspection.check_id(stage), Subject::Lot);
            let missed = conditions.filter(|result| {
                !result.verdict().is_settled() && !result.outcome.measurements.is_empty()
            });
            self.deviations.extend(missed.map(|result| {
                text!("{item}: {why}", item = stage.heading(), why = &result.outcome.message)
            }));
            if let Some(needs) = inspection.remaining(stage) {
                if conditions.is_none() {
                    self.results.push(Cow::Owned(inspection.result(
                        stage,
                        Subject::Lot,
                        Outcome::inconclusive(needs.clone()),
                    )));
                }
                self.remaining.push((stage.heading(), needs));
            }
        }
        if let Some(stated) = inspection.lot.package {
            let tags = self.record.enrolled.values();
            let count = tags.filter(|tag| tag.package.is_some_and(|own| own != stated)).count();
            if count > 0 {
                self.deviations.push(text!(
                    "the package was taken as {stated}, though the data of {count} tags says otherwise",
                    stated = Text::label(stated.name()),
                    count
                ));
            }
        }
        if !inspection.lot.earlier_draws.is_empty() && !inspection.lot.resubmitted {
            let runs = Text::list(&inspection.lot.earlier_draws);
            self.deviations
                .push(text!("this is not the first draw from this lot; see {runs}", runs));
        }
    }

    fn add_unsettled_checks(&mut self) {
        let mut reasons = BTreeSet::new();
        for result in self.record.results.iter().filter(|result| !result.verdict().is_settled()) {
            let (suite, why) = (result.suite(), &result.outcome.message);
            if reasons.insert((suite, why.en())) {
                self.remaining.push((Text::label(suite), why.clone()));
            }
        }
    }

    pub fn results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results.iter().map(Cow::as_ref)
    }

    pub fn reader_results(&self) -> impl Iterator<Item = &CheckResult> + Clone {
        self.results().filter(|result| result.suite() == READER_SUITE)
    }

    /// The verdict on one reader, if it was under test.
    pub fn reader_verdict(&self, bench: usize) -> Option<Verdict> {
        let own = self.reader_results().filter(|result| result.subject == Subject::Bench(bench));
        own.map(CheckResult::verdict).max().filter(|&verdict| verdict != Verdict::Skipped)
    }

    /// Whether the result is one of those that the run's verdict is about.
    pub fn concerns_verdict(&self, result: &CheckResult) -> bool {
        self.inspection.is_none() || !matches!(result.subject, Subject::Bench(_))
    }

    pub fn is_interim(&self) -> bool {
        !self.remaining.is_empty()
    }

    pub fn subject_of(&self, result: &CheckResult) -> Text {
        match (result.subject, result.uid) {
            (Subject::Lot, _) => text!("the lot"),
            (Subject::Position(position), Some(uid)) => {
                text!("tag {position} ({uid})", position, uid)
            }
            (Subject::Position(position), None) => text!("tag {position}", position),
            (Subject::Bench(_), Some(uid)) => text!("tag {uid}", uid),
            (Subject::Bench(index), None) => text!("reader {number}", number = index + 1),
        }
    }
}

/// What was left changed, and what to do about it.
pub fn describe_repair(repair: &Repair) -> (Text, Text) {
    match repair {
        Repair::Tag(backup) => (
            check::name_of(backup.uid),
            text!("left altered; put it on the reader and resume, to restore it"),
        ),
        Repair::Reader { port, .. } => (
            text!("the reader on {port}", port),
            text!("its settings may be changed; resume, or run doctor"),
        ),
    }
}
