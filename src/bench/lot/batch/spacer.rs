//! This module tests tags on one spacer, whose thickness is the range limit (ruling D12).
//!
//! A tag that works there passes range without a measurement. It also takes its other tests there.

use super::arrival::{AntennaState, Arrival};
use super::{BatchRunner, Placement, TagTest};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::text;
use crate::base::wording::count_tags;
use crate::bench::Bench;
use crate::bench::check::range;
use crate::bench::prompt::{Answer, Notice, Request};
use crate::config::suite::StageKind;
use crate::journal::Value;

/// With fewer trials than this, setting and measuring the spacer saves no work.
const MIN_TRIALS: usize = 2;
/// The operator measures the gap after this many trials. So a pause never makes the operator repeat more
/// trials than this.
const TRIALS_PER_CONFIRMATION: usize = 25;
/// If this many tags in a row do not pass on the spacer, the method does not suit this lot or this rig.
const MAX_NOT_PASSED_IN_A_ROW: u32 = 3;

impl<'a> BatchRunner<'a> {
    pub(super) fn test_on_spacer(
        &self,
        bench: &mut Bench,
        antenna: &mut AntennaState,
    ) -> Result<()> {
        let due_for_trial: Vec<u32> = lock(&self.queue)
            .remaining()
            .filter(|&tag| self.range_test_for(tag).is_some())
            .collect();
        let saves_work = bench.has_spacers() && due_for_trial.len() >= MIN_TRIALS;
        let gap =
            range::min_passing_gap(bench, &self.sitting.suite.range).ok().filter(|_| saves_work);
        let Some(gap) = gap else { return Ok(()) };

        let (mut trials, mut not_passed_in_a_row) = (Vec::new(), 0);
        while self.should_continue(bench) && not_passed_in_a_row < MAX_NOT_PASSED_IN_A_ROW {
            let text = text!(
                "Set the gap to {gap} mm with a spacer on the antenna, then press Enter. Leave the spacer there. You will put each tag on it, with the tag on its metal mount.",
                gap
            );
            if bench.gap_by_hand != gap && !bench.set_gap_by_hand(gap, text) {
                break;
            }
            let passed = match self.next_arrival(bench, Placement::Spacer, antenna)? {
                Arrival::Tag(position) if !self.admit(bench, position, &[position])? => continue,
                Arrival::Tag(position) => self.try_on_the_spacer(bench, position, &mut trials)?,
                Arrival::Silent(position) => self.queue_without_spacer(bench, position)?,
                Arrival::NotNeeded => continue,
                Arrival::Finished => break,
            };
            not_passed_in_a_row = if passed { 0 } else { not_passed_in_a_row + 1 };
            if trials.len() == TRIALS_PER_CONFIRMATION {
                self.confirm_gap(bench, std::mem::take(&mut trials))?;
            }
        }
        self.confirm_gap(bench, trials)
    }

    /// Returns the range test, if the tag is due for it and a trial at the limit is enough.
    fn range_test_for(&self, position: u32) -> Option<&'a dyn TagTest> {
        let mut tests = [self.test].into_iter().chain(self.follow_ups_for(position));
        tests.find(|test| {
            test.is_of_kind(StageKind::Range) && !self.need_measured_range.contains(&position)
        })
    }

    /// Tests a tag on the spacer. Returns false if it must be tested again without the spacer.
    ///
    /// The range trial comes first, so that nothing else is written to a tag that has too little power.
    fn try_on_the_spacer(
        &self,
        bench: &mut Bench,
        position: u32,
        trials: &mut Vec<(u32, Outcome)>,
    ) -> Result<bool> {
        bench.prompter.announce_test(text!("Testing tag {position}. Do not move it.", position));
        bench.is_pass_only = true;
        let trial = self
            .try_for_a_pass(bench, position, |tag| range::trial(tag, &self.sitting.suite.range))?;
        let (mut outcomes, mut has_passed_all) = (Vec::new(), trial.is_some());
        let tests = [self.test].into_iter().chain(self.follow_ups_for(position));
        for test in tests.filter(|test| !test.is_of_kind(StageKind::Range)) {
            if has_passed_all
                && let Some(outcome) =
                    self.try_for_a_pass(bench, position, |tag| test.test(tag, position))?
            {
                self.store(bench, test, position, outcome.clone())?;
                outcomes.push(outcome);
            } else {
                has_passed_all = false;
            }
        }
        bench.is_pass_only = false;

        let Some(trial) = trial.filter(|_| has_passed_all || !outcomes.is_empty()) else {
            self.remember_if_unenrolled(bench, position);
            return self.queue_without_spacer(bench, position);
        };
        if has_passed_all && self.range_test_for(position).is_some() {
            trials.push((position, trial.clone()));
            outcomes.push(trial);
        }
        self.show_result(bench, position, &outcomes);
        Ok(true)
    }

    /// Queues the tag to be tested without the spacer. It always returns false, because the tag has not
    /// passed.
    fn queue_without_spacer(&self, bench: &mut Bench, position: u32) -> Result<bool> {
        self.log_not_passed(
            self.range_test_for(position).unwrap_or(self.test),
            position,
            Placement::Spacer,
        )?;
        let text = text!(
            "Tag {position}: put it aside. You will be asked to test it again later, with no spacer.",
            position
        );
        bench.prompter.tell(&Notice::ReadyToRemove { verdict: Verdict::Inconclusive, text });
        lock(&self.queue).queue_alone(position);
        Ok(false)
    }

    /// Asks the operator to measure the gap, and logs the trials only if it is wide enough. A reader
    /// cannot tell whether the spacer was there.
    fn confirm_gap(&self, bench: &mut Bench, trials: Vec<(u32, Outcome)>) -> Result<()> {
        let (count, gap) = (trials.len(), bench.gap_by_hand);
        let Some(test) = trials.first().and_then(|&(position, _)| self.range_test_for(position))
        else {
            return Ok(());
        };
        let text = text!(
            "Measure the gap that the spacer makes, and type it in mm. Since the last measurement, {tags} passed on the spacer. If any tag was not really on the spacer, type 0.",
            tags = count_tags(count)
        );
        let answer = bench.prompter.ask(Request::MeasuredGap, text);
        if matches!(answer, Some(Answer::Value(Value::Number(measured))) if measured >= gap.into())
        {
            return trials
                .into_iter()
                .try_for_each(|(position, trial)| self.store(bench, test, position, trial));
        }
        bench.prompter.warn(text!(
            "A gap of at least {gap} mm was not confirmed, so the range test will be repeated for {tags}.",
            gap,
            tags = count_tags(count)
        ));
        // This makes the next trial ask for the spacer again, whatever is on the antenna now.
        bench.gap_by_hand = 0;
        if self.test.is_of_kind(StageKind::Range) {
            trials.iter().rev().for_each(|&(position, _)| lock(&self.queue).put_back(position));
        }
        Ok(())
    }
}
