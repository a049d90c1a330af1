//! This module goes once through a batch: the tags that are waiting for a stage.
//!
//! The operator puts any of the tags on any reader. The tag is identified and tested, and the result is
//! shown, with no key press.
//!
//! A tag gets less power on a tray, or on the spacer for the range limit. A pass counts there, but a
//! failure does not. So a batch ends by testing the remaining tags one at a time, alone on the antenna.

mod alone;
mod arrival;
mod queue;
mod spacer;
mod trays;
mod unexpected;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use self::queue::TagQueue;
use super::{Sitting, StepEnd};
use crate::base::clock::milliseconds;
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::{Text, text};
use crate::bench::check::Tag;
use crate::bench::prompt::Notice;
use crate::bench::{Bench, BenchResult, CheckError, plain};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Event;

/// The work that a [`BatchRunner`] does on each tag.
pub(super) trait TagTest: Sync {
    fn stage(&self) -> Option<&Arc<Stage>> {
        None
    }

    fn is_of_kind(&self, kind: StageKind) -> bool {
        self.stage().is_some_and(|stage| stage.kind == kind)
    }

    /// Decides whether a tag may be tested now. `tray` lists the tags on the same tray, or only this tag.
    fn admit(&self, _: &mut Bench, _position: u32, _tray: &[u32]) -> Result<Admission> {
        Ok(Admission::Test)
    }

    /// Logs that these tags may have been on the antenna before the batch began. The operator must then
    /// confirm that they had the exposure.
    fn log_found_on_reader(&self, _positions: &[u32]) -> Result<()> {
        Ok(())
    }

    /// Logs the operator's statement that the tag did not have the exposure.
    fn log_missed_exposure(&self, _position: u32) -> Result<()> {
        Ok(())
    }

    fn test(&self, tag: &mut Tag<'_>, position: u32) -> BenchResult<Outcome>;

    /// Logs the outcome. The tag is still on the reader, unless this is a trial at the range limit.
    fn record(&self, bench: &mut Bench, position: u32, outcome: Outcome) -> Result<()>;
}

/// The decision on whether a tag may be tested now.
pub(super) enum Admission {
    Test,
    Skip,
    EndBatch(StepEnd),
}

/// How a tag is put on the reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Placement {
    Tray,
    Spacer,
    Alone,
}

/// Asks for the tags of a batch, and runs a test on each.
pub(super) struct BatchRunner<'a> {
    sitting: Sitting<'a>,
    title: Text,
    test: &'a dyn TagTest,
    /// The tests that can follow while a tag is still on the reader, in order. Each has the tags that are
    /// due for it.
    pub further: Vec<(&'a dyn TagTest, &'a BTreeSet<u32>)>,
    /// The tags whose range must be measured. A trial at the range limit is not enough for them.
    pub need_measured_range: BTreeSet<u32>,
    /// The tags that are still to be tested. To avoid a deadlock, lock this before the record, never
    /// after.
    queue: Mutex<TagQueue>,
}

impl<'a> BatchRunner<'a> {
    pub fn new(sitting: Sitting<'a>, title: Text, test: &'a dyn TagTest, tags: &[u32]) -> Self {
        let queue = Mutex::new(TagQueue::from_tags(tags));
        Self {
            sitting,
            title,
            test,
            further: Vec::new(),
            need_measured_range: BTreeSet::new(),
            queue,
        }
    }

    /// Tests the tags, on all benches in parallel.
    pub fn run(&self, benches: &mut [Bench]) -> Result<StepEnd> {
        let working =
            |benches: &[Bench]| benches.iter().filter(|bench| bench.fault.is_none()).count();
        loop {
            let before = working(benches);
            plain::on_each_bench(benches, |bench| self.run_on_bench(bench))?;
            // Go round again if a bench has failed. It returns its tag to the queue, perhaps after the
            // other benches have finished.
            if working(benches) == before {
                let queue = lock(&self.queue);
                let unfinished = queue.remaining().next().is_some() || queue.has_untested_tag;
                return Ok(queue.step_end.unwrap_or(if unfinished {
                    StepEnd::Postponed
                } else {
                    StepEnd::Progressed
                }));
            }
        }
    }

    fn run_on_bench(&self, bench: &mut Bench) -> Result<()> {
        if bench.fault.is_some() {
            return Ok(());
        }
        let mut antenna = self.check_for_left_over_tags(bench)?;
        self.test_on_trays(bench, &mut antenna)?;
        self.test_on_spacer(bench, &mut antenna)?;
        self.test_one_by_one(bench, &mut antenna)?;
        match bench.fault.clone() {
            Some(fault) => {
                self.sitting.log_rig_check(bench, CheckError::Rig(fault).into_outcome()?)
            }
            None => Ok(()),
        }
    }

    /// Whether this bench should take more tags. It also ends the batch if a dwell or a rest is over.
    fn should_continue(&self, bench: &Bench) -> bool {
        let mut queue = lock(&self.queue);
        if self.sitting.must_return_to_round() {
            queue.step_end.get_or_insert(StepEnd::Refresh);
        }
        bench.fault.is_none() && !bench.prompter.is_stopping() && queue.step_end.is_none()
    }

    /// Whether a tag may be tested with this placement.
    fn is_suitable(&self, placement: Placement, queue: &TagQueue, position: u32) -> bool {
        match placement {
            Placement::Alone => true,
            _ if queue.alone.contains(&position) => false,
            Placement::Spacer => {
                !self.test.is_of_kind(StageKind::Range)
                    || !self.need_measured_range.contains(&position)
            }
            // A tag that is also due for timing or range must be put on the reader alone anyway, so it
            // takes all its tests then.
            Placement::Tray => {
                self.follow_ups_for(position).next().is_none()
                    && self.sitting.journal.record().evidence.id_at(position).is_some()
            }
        }
    }

    /// Returns the follow-up tests that this tag is due for.
    fn follow_ups_for(&self, position: u32) -> impl Iterator<Item = &'a dyn TagTest> {
        self.further.iter().filter(move |(_, tags)| tags.contains(&position)).map(|&(test, _)| test)
    }

    /// Returns whether the tag may be tested now, and ends the batch if the test says so.
    fn admit(&self, bench: &mut Bench, position: u32, tray: &[u32]) -> Result<bool> {
        let admission = self.test.admit(bench, position, tray)?;
        if let Admission::EndBatch(step_end) = admission {
            lock(&self.queue).step_end = Some(step_end);
        }
        Ok(matches!(admission, Admission::Test))
    }

    /// Opens the tag, makes sure that it is the expected one, and does the work. The reader's time is
    /// added to the effort.
    fn attempt(
        &self,
        bench: &mut Bench,
        position: u32,
        work: impl FnOnce(&mut Tag<'_>) -> BenchResult<Outcome>,
    ) -> BenchResult<Outcome> {
        let (journal, began) = (self.sitting.journal, bench.reader.wire().time_spent_waiting());
        let tested = Tag::open(bench, journal, self.sitting.options).and_then(|mut tag| {
            let id = tag.id.ok_or_else(|| {
                CheckError::NotPossible(text!("the reader gives no serial number for the tag"))
            })?;
            let is_expected_tag = {
                let record = journal.record();
                let is_unknown = || {
                    record.evidence.position_of(id).is_none() && !record.references.contains(&id)
                };
                record
                    .evidence
                    .id_at(position)
                    .map_or_else(is_unknown, |expected| id.names().any(|name| name == expected))
            };
            if is_expected_tag {
                work(&mut tag)
            } else {
                Err(CheckError::WrongTag(text!(
                    "tag {position} was replaced by a different tag",
                    position
                )))
            }
        });
        let spent = milliseconds(bench.reader.wire().time_spent_waiting() - began).round() / 1000.0;
        journal.effort_counter().count(|effort| effort.reader_seconds += spent);
        tested
    }

    /// Tests a tag on a tray or on the spacer, and returns the outcome only if it is a pass. Any other
    /// outcome does not count there, and is not logged.
    fn try_for_a_pass(
        &self,
        bench: &mut Bench,
        position: u32,
        work: impl FnOnce(&mut Tag<'_>) -> BenchResult<Outcome>,
    ) -> Result<Option<Outcome>> {
        match self.attempt(bench, position, work) {
            Err(CheckError::Storage(error)) => return Err(error),
            Err(CheckError::Rig(fault)) => bench.fault = Some(fault),
            Ok(outcome) if outcome.verdict == Verdict::Pass => return Ok(Some(outcome)),
            _ => {}
        }
        Ok(None)
    }

    /// Logs that the tag did not pass this test. That is done before the operator is asked anything, so that
    /// withdrawing the tag cannot hide it (ruling D24).
    fn log_not_passed(
        &self,
        test: &dyn TagTest,
        position: u32,
        placement: Placement,
    ) -> Result<()> {
        let was_alone = placement == Placement::Alone;
        let event = test.stage().map(|stage| Event::NotPassed {
            stage: stage.name.clone(),
            position,
            was_alone,
        });
        self.sitting.journal.log_together(Vec::from_iter(event))
    }

    /// Logs the outcome of a test, and tells the front end.
    fn store(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
        outcome: Outcome,
    ) -> Result<()> {
        let verdict = outcome.verdict;
        plain::save_reader_info_and_trace(bench, self.sitting.journal, verdict > Verdict::Pass)?;
        test.record(bench, position, outcome)?;
        bench.prompter.tell(&Notice::Tested { stage: test.stage().cloned(), position, verdict });
        Ok(())
    }

    /// Shows the operator a tag's result, which also means that the tag can be removed.
    fn show_result(&self, bench: &mut Bench, position: u32, outcomes: &[Outcome]) {
        let verdict = Verdict::overall(outcomes.iter().map(|outcome| outcome.verdict));
        let worst = outcomes.iter().filter(|outcome| outcome.verdict == verdict);
        let message = Text::clauses(worst.map(|outcome| &outcome.message));
        let text = text!(
            "Tag {position}: {verdict}: {message}",
            position,
            verdict = verdict.word(),
            message
        );
        bench.prompter.tell(&Notice::ReadyToRemove { verdict, text });
    }

    /// Remembers the id of a tag that was not enrolled. The tag may still be on the reader, and must not
    /// be mistaken for the next tag in order.
    fn remember_if_unenrolled(&self, bench: &Bench, position: u32) {
        let mut queue = lock(&self.queue);
        let evidence = &self.sitting.journal.record().evidence;
        if let [id] = bench.last_seen[..]
            && evidence.id_at(position).is_none()
            && evidence.position_of(id).is_none()
        {
            queue.unenrolled.insert(id, position);
        }
    }
}
