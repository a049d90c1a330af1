//! This module tests tags one at a time, alone on the antenna. A tag can be failed only in this way.

use super::arrival::{AntennaState, Arrival};
use super::{BatchRunner, Placement, TagTest};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::text;
use crate::bench::check::uhf_range::ask_to_move_stand;
use crate::bench::lot::reference::ReferenceChecks;
use crate::bench::prompt::{Action, Confirmation};
use crate::bench::{Bench, BenchResult, CheckError};
use crate::config::suite::StageKind;
use crate::journal::{Event, RoundId, TagLocation};
use crate::rules::checks::UhfTest;

/// This many wrong tags in a row are not an operator's mistake. The cause is something like a second tag
/// near the antenna.
const MAX_WRONG_TAGS_IN_A_ROW: u32 = 5;
/// If this many tags in a row cannot be tested, the remaining tags cannot be tested either.
const MAX_UNTESTED_IN_A_ROW: u32 = 3;
/// The gap is reduced by this much for a tag that is not detected. It is about the difference between a
/// tag's read range and its write range.
const GAP_STEP_MM: u32 = 4;

impl BatchRunner<'_> {
    pub(super) fn test_one_by_one(
        &self,
        bench: &mut Bench,
        antenna: &mut AntennaState,
    ) -> Result<()> {
        let (mut wrong_tags_in_a_row, mut untested_in_a_row, mut has_reduced_gap) = (0, 0, false);
        while self.should_continue(bench)
            && wrong_tags_in_a_row < MAX_WRONG_TAGS_IN_A_ROW
            && untested_in_a_row < MAX_UNTESTED_IN_A_ROW
        {
            let has_tags_left = lock(&self.queue).remaining().next().is_some();
            if has_tags_left && !has_reduced_gap && !self.set_the_gap(bench) {
                break;
            }
            let (position, was_seen) = match self.next_arrival(bench, Placement::Alone, antenna)? {
                Arrival::Tag(position) => (position, true),
                Arrival::Silent(position) if bench.gap_by_hand > 0 => {
                    self.log_not_passed(self.test, position, Placement::Spacer)?;
                    lock(&self.queue).put_back(position);
                    reduce_gap(bench, std::mem::replace(&mut has_reduced_gap, true));
                    continue;
                }
                Arrival::Silent(position) => (position, false),
                Arrival::NotNeeded => continue,
                Arrival::Finished => break,
            };
            has_reduced_gap = false;
            if !self.admit(bench, position, &[position])? {
                continue;
            }
            bench
                .prompter
                .announce_test(text!("Testing tag {position}. Do not move it.", position));
            let tested = if was_seen {
                self.test_and_confirm(bench, self.test, position)
            } else {
                self.confirm_dead_tag(bench, self.test, position)
            };
            wrong_tags_in_a_row = if matches!(tested, Err(CheckError::WrongTag(_))) {
                wrong_tags_in_a_row + 1
            } else {
                0
            };
            untested_in_a_row = if matches!(tested, Err(CheckError::NotPossible(_))) {
                untested_in_a_row + 1
            } else {
                0
            };
            self.finish_tag(bench, position, tested)?;
            if !was_seen {
                // The tag was put down for its second try, so it is not a new arrival if it is still there.
                antenna.seen =
                    Vec::from_iter(self.sitting.journal.record().evidence.id_at(position));
            }
        }
        Ok(())
    }

    /// Has the operator set the gap for the next tag, if it must change. Returns false if that was not
    /// done.
    fn set_the_gap(&self, bench: &mut Bench) -> bool {
        match uhf_test_of(self.test) {
            Some(uhf_test) => ask_to_move_stand(
                bench,
                uhf_test.distance_mm(&self.sitting.suite.uhf_range, bench.settings.guard.range_mm),
            ),
            // => In a range search, the next tag's first trial uses the spacers that the last tag left.
            None => self.test.is_of_kind(StageKind::Range) || bench.close_the_gap(),
        }
    }

    /// Logs the result, runs the follow-up tests that the tag is due for, and shows the operator the
    /// results.
    fn finish_tag(
        &self,
        bench: &mut Bench,
        position: u32,
        tested: BenchResult<Outcome>,
    ) -> Result<()> {
        match &tested {
            Ok(outcome) => lock(&self.queue).has_untested_tag |= !outcome.verdict.is_settled(),
            Err(CheckError::NotPossible(_)) => lock(&self.queue).has_untested_tag = true,
            Err(_) => lock(&self.queue).put_back(position),
        }
        let is_finished = matches!(tested, Ok(_) | Err(CheckError::NotPossible(_)));
        let mut outcomes = vec![self.note_and_store(bench, self.test, position, tested)?];
        if is_finished {
            self.remember_if_unenrolled(bench, position);
        }
        // With spacers, range is tested in a separate batch. Otherwise the spacers would have to be
        // removed for every tag.
        let has_spacers = bench.has_spacers();
        let mut still_works = outcomes[0].verdict == Verdict::Pass;
        for test in self
            .follow_ups_for(position)
            .filter(|test| !(has_spacers && test.is_of_kind(StageKind::Range)))
        {
            if !still_works || bench.prompter.is_stopping() {
                break;
            }
            let previous_stage =
                std::mem::replace(&mut bench.prompter.stage, test.stage().cloned());
            let tested = self.test_and_confirm(bench, test, position);
            bench.prompter.stage = previous_stage;
            still_works = tested.as_ref().is_ok_and(|outcome| !outcome.measurements.is_empty());
            outcomes.push(self.note_and_store(bench, test, position, tested)?);
        }
        self.show_result(bench, position, &outcomes);
        Ok(())
    }

    /// Logs the result of a test. A rig fault also stops the bench, and a wrong tag is noted for the
    /// report.
    fn note_and_store(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
        tested: BenchResult<Outcome>,
    ) -> Result<Outcome> {
        match &tested {
            Err(CheckError::Rig(fault)) => bench.fault = Some(fault.clone()),
            Err(CheckError::WrongTag(reason)) => self.sitting.journal.note(text!(
                "{item}: {why}",
                item = &self.title,
                why = reason
            ))?,
            _ => {}
        }
        let outcome = tested.or_else(CheckError::into_outcome)?;
        self.store(bench, test, position, outcome.clone()).map(|()| outcome)
    }

    /// Tests a tag. If it does not work, the gap and the rig are ruled out before the tag is failed.
    fn test_and_confirm(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
    ) -> BenchResult<Outcome> {
        match self.attempt(bench, position, |tag| test.test(tag, position)) {
            Err(CheckError::Unresponsive(_)) if bench.gap_by_hand > 0 => {
                self.log_not_passed(test, position, Placement::Spacer)?;
                if bench.close_the_gap() {
                    self.test_and_confirm(bench, test, position)
                } else {
                    Err(bench.no_answer_error())
                }
            }
            Err(CheckError::Unresponsive(reason)) => {
                bench.prompter.warn(text!("Tag {position}: {why}", position, why = reason));
                self.confirm_dead_tag(bench, test, position)
            }
            tested => self.confirm_uhf_failure(bench, test, position, tested),
        }
    }

    /// Returns the result unchanged, unless it is a UHF range failure and the reference tag also fails at
    /// that distance.
    fn confirm_uhf_failure(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
        tested: BenchResult<Outcome>,
    ) -> BenchResult<Outcome> {
        let has_failed = tested.as_ref().is_ok_and(|outcome| outcome.verdict == Verdict::Fail);
        if let uhf_range @ Some(_) = uhf_test_of(test).filter(|_| has_failed) {
            self.log_not_passed(test, position, Placement::Spacer)?;
            self.require_working_rig(
                bench,
                ReferenceChecks { uhf_range, ..ReferenceChecks::default() },
            )?;
        }
        tested
    }

    /// Asks for the reference tag, and returns an error unless the rig works with it.
    fn require_working_rig(&self, bench: &mut Bench, required: ReferenceChecks) -> BenchResult<()> {
        self.sitting.ask_for_reference(bench);
        self.sitting.verify_rig(bench, required)?;
        bench
            .fault
            .clone()
            .map_or_else(|| bench.fail_if_stopping(), |fault| Err(CheckError::Rig(fault)))
    }

    /// Retests a tag that did not work. It fails only if the reference tag works, and the tag then fails
    /// again.
    fn confirm_dead_tag(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
    ) -> BenchResult<Outcome> {
        self.log_not_passed(test, position, Placement::Alone)?;
        // The reference's range is checked too, if it is known. Close to the antenna, a strong reference
        // tag still works in a field that has become too weak for this tag.
        let range = bench.settings.reference_range_mm.is_some();
        self.require_working_rig(
            bench,
            ReferenceChecks { range, uhf_range: uhf_test_of(test), timing: false },
        )?;
        loop {
            let text = text!(
                "The rig works. Put tag {position} on the reader again, then press Enter.",
                position
            );
            if !bench.close_the_gap() || !bench.prompter.ask_to_do(Action::Place(position), text) {
                return Err(bench.no_answer_error());
            }
            let reason = match self.attempt(bench, position, |tag| test.test(tag, position)) {
                Err(CheckError::Unresponsive(reason)) => reason,
                Ok(outcome) if outcome.verdict == Verdict::Pass => {
                    return self.check_second_try(bench, test, position, outcome);
                }
                tested => return tested,
            };
            let question = text!(
                "Tag {position} does not work, and will be failed. Was it alone on the antenna, with no spacer, for the whole test? (y/n)",
                position
            );
            if bench
                .prompter
                .confirm(Confirmation::WasOnAntenna(position), question)
                .ok_or_else(|| bench.no_answer_error())?
            {
                let message =
                    text!("the tag does not work, but the reference tag does: {why}", why = reason);
                return Ok(Outcome::new(Verdict::Fail, message));
            }
        }
    }

    /// Decides whether a pass counts, for a tag that did not work at first. In a chamber it counts only if the
    /// tag stayed under the conditions, because a hand can warm it (ruling D26).
    fn check_second_try(
        &self,
        bench: &mut Bench,
        test: &dyn TagTest,
        position: u32,
        passed: Outcome,
    ) -> BenchResult<Outcome> {
        let Some(stage) = test.stage().filter(|stage| stage.in_chamber) else { return Ok(passed) };
        let question = text!(
            "Tag {position} works now. Did it stay in the chamber, under its conditions, the whole time? (y/n)",
            position
        );
        let stayed =
            bench.prompter.confirm(Confirmation::TagStayedInTheChamber(position), question);
        if stayed.ok_or_else(|| bench.no_answer_error())? {
            return Ok(passed);
        }
        let journal = self.sitting.journal;
        let index = journal
            .record()
            .evidence
            .stage(&stage.name)
            .rounds
            .iter()
            .rposition(|round| round.tags.contains(&position));
        let round = RoundId {
            stage: stage.name.clone(),
            number: index.map_or(1, |index| index as u32 + 1),
        };
        journal.log(Event::Located { round, position, location: TagLocation::TakenOut })?;
        Ok(Outcome::new(
            Verdict::Fail,
            text!(
                "the tag did not work in the chamber, and worked only after it had been taken out"
            ),
        ))
    }
}

fn uhf_test_of(test: &dyn TagTest) -> Option<UhfTest> {
    UhfTest::for_stage(test.stage()?.kind)
}

/// Has the operator reduce the gap, for a tag that is not detected on the last tag's spacers. The first
/// call reduces it by one step if it can, and the second removes it.
fn reduce_gap(bench: &mut Bench, has_reduced_gap: bool) {
    let takes_a_step = !has_reduced_gap && !bench.is_uhf();
    match bench.gap_by_hand.checked_sub(GAP_STEP_MM).filter(|_| takes_a_step) {
        Some(gap @ 1..) => bench.set_gap_by_hand(
            gap,
            text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap),
        ),
        _ => bench.close_the_gap(),
    };
}
