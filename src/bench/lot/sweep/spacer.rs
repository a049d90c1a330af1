//! Tags passed over one spacer, at the range limit (ruling D12). Each takes its other checks there too.

use super::arrival::{Antenna, Arrival};
use super::{Sweep, Test, Way};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::text;
use crate::bench::Bench;
use crate::bench::check::range;
use crate::bench::prompt::{Answer, Notice, Request};
use crate::config::suite::StageKind;
use crate::journal::Value;

/// For fewer trials, setting the spacer and vouching for it saves nothing.
const FEWEST_TRIALS: usize = 2;
/// Also the most that a pause makes the operator repeat.
const TRIALS_TO_A_CONFIRMATION: usize = 25;
/// After so many, the lot or the rig is not one that this suits.
const MOST_REFUSALS_IN_A_ROW: u32 = 3;

impl<'a> Sweep<'a> {
    pub(super) fn over_the_spacer(&self, bench: &mut Bench, antenna: &mut Antenna) -> Result<()> {
        let wanted: Vec<u32> =
            lock(&self.pool).left().filter(|&tag| self.trial_of(tag).is_some()).collect();
        let is_worth_it = bench.has_spacers() && wanted.len() >= FEWEST_TRIALS;
        let gap =
            range::least_passing_gap(bench, &self.sitting.suite.range).ok().filter(|_| is_worth_it);
        let Some(gap) = gap else { return Ok(()) };

        let (mut trials, mut refusals_in_a_row) = (Vec::new(), 0);
        while self.goes_on(bench) && refusals_in_a_row < MOST_REFUSALS_IN_A_ROW {
            let text = text!(
                "Set the gap to {gap} mm with a spacer on the antenna, then press Enter. It stays there, and each tag goes on it, on its metal.",
                gap
            );
            if bench.gap_by_hand != gap && !bench.set_gap_by_hand(gap, text) {
                break;
            }
            let passed = match self.next_arrival(bench, Way::OnTheSpacer, antenna)? {
                Arrival::Tag(position) if !self.admit(bench, position, &[position])? => continue,
                Arrival::Tag(position) => self.try_on_the_spacer(bench, position, &mut trials)?,
                Arrival::Silent(position) => self.keep_for_the_antenna(bench, position),
                Arrival::NotNeeded => continue,
                Arrival::Nothing => break,
            };
            refusals_in_a_row = if passed { 0 } else { refusals_in_a_row + 1 };
            if trials.len() == TRIALS_TO_A_CONFIRMATION {
                self.confirm(bench, std::mem::take(&mut trials))?;
            }
        }
        self.confirm(bench, trials)
    }

    /// The test of range, if this tag is due for it and needs no distance.
    fn trial_of(&self, position: u32) -> Option<&'a dyn Test> {
        let mut tests = [self.test].into_iter().chain(self.further_for(position));
        tests.find(|test| {
            test.is_of_kind(StageKind::Range) && !self.need_a_distance.contains(&position)
        })
    }

    /// The trial comes first, so that nothing else is written to a tag that has too little power.
    fn try_on_the_spacer(
        &self,
        bench: &mut Bench,
        position: u32,
        trials: &mut Vec<(u32, Outcome)>,
    ) -> Result<bool> {
        bench.prompter.hands_off(text!("Testing tag {position}; leave it in place.", position));
        bench.is_tentative = true;
        let trial = self
            .try_for_a_pass(bench, position, |tag| range::trial(tag, &self.sitting.suite.range))?;
        let (mut found, mut has_passed_all) = (Vec::new(), trial.is_some());
        let tests = [self.test].into_iter().chain(self.further_for(position));
        for test in tests.filter(|test| !test.is_of_kind(StageKind::Range)) {
            if has_passed_all
                && let Some(outcome) =
                    self.try_for_a_pass(bench, position, |tag| test.test(tag, position))?
            {
                self.store(bench, test, position, outcome.clone())?;
                found.push(outcome);
            } else {
                has_passed_all = false;
            }
        }
        bench.is_tentative = false;

        let Some(trial) = trial.filter(|_| has_passed_all || !found.is_empty()) else {
            self.remember_if_unenrolled(bench, position);
            return Ok(self.keep_for_the_antenna(bench, position));
        };
        if has_passed_all && self.trial_of(position).is_some() {
            trials.push((position, trial.clone()));
            found.push(trial);
        }
        self.signal(bench, position, &found);
        Ok(true)
    }

    /// Gives false, as the tag has not passed.
    fn keep_for_the_antenna(&self, bench: &mut Bench, position: u32) -> bool {
        let text = text!(
            "Tag {position}: put it aside. It will be asked for again, with no spacer.",
            position
        );
        bench.prompter.tell(&Notice::TakeOff { verdict: Verdict::Inconclusive, text });
        lock(&self.pool).keep_for_alone(position);
        false
    }

    /// No reader can tell whether a spacer was there, so trials are stored only on the operator's measurement.
    fn confirm(&self, bench: &mut Bench, trials: Vec<(u32, Outcome)>) -> Result<()> {
        let (count, gap) = (trials.len(), bench.gap_by_hand);
        let Some(test) = trials.first().and_then(|&(position, _)| self.trial_of(position)) else {
            return Ok(());
        };
        let text = text!(
            "Measure the gap now that the spacer makes, and type it in mm. Type 0 if any of the last {count} tags tried at the limit did not lie on it.",
            count
        );
        let answer = bench.prompter.ask(Request::MeasuredGap, text);
        if matches!(answer, Some(Answer::Value(Value::Number(measured))) if measured >= gap.into())
        {
            return trials
                .into_iter()
                .try_for_each(|(position, trial)| self.store(bench, test, position, trial));
        }
        bench.prompter.warn(text!(
            "No gap of {gap} mm was confirmed, so the last {count} trials at the limit will be made again.",
            gap,
            count
        ));
        // Whatever is there now, the spacer is asked for afresh.
        bench.gap_by_hand = 0;
        if self.test.is_of_kind(StageKind::Range) {
            trials.iter().rev().for_each(|&(position, _)| lock(&self.pool).put_back(position));
        }
        Ok(())
    }
}
