//! One tag at a time: the only way in which a tag can fail.

use super::arrival::{Antenna, Arrival};
use super::{Sweep, Test, Way};
use crate::base::error::Result;
use crate::base::outcome::{Outcome, Verdict};
use crate::base::sync::lock;
use crate::base::text::text;
use crate::bench::check::uhf_range::put_the_stand_at;
use crate::bench::lot::reference::Demands;
use crate::bench::prompt::{Action, Confirmation};
use crate::bench::{Attempted, Bench, CheckError};
use crate::config::suite::StageKind;
use crate::rules::checks::UhfTest;

/// More than this is no slip of the hand, but something like a second tag near the antenna.
const MOST_SWAPS_IN_A_ROW: u32 = 5;
/// What keeps so many tags in a row from being tested will keep the rest from it.
const MOST_SET_ASIDE_IN_A_ROW: u32 = 3;
/// About how much further than they write tags read.
const STEP_NEARER_MM: u32 = 4;

impl Sweep<'_> {
    pub(super) fn one_by_one(&self, bench: &mut Bench, antenna: &mut Antenna) -> Result<()> {
        let (mut swaps_in_a_row, mut set_aside_in_a_row, mut has_come_nearer) = (0, 0, false);
        while self.goes_on(bench)
            && swaps_in_a_row < MOST_SWAPS_IN_A_ROW
            && set_aside_in_a_row < MOST_SET_ASIDE_IN_A_ROW
        {
            let is_wanted = lock(&self.pool).left().next().is_some();
            if is_wanted && !has_come_nearer && !self.set_the_gap(bench) {
                break;
            }
            let (position, was_seen) = match self.next_arrival(bench, Way::Alone, antenna)? {
                Arrival::Tag(position) => (position, true),
                Arrival::Silent(position) if bench.gap_by_hand > 0 => {
                    lock(&self.pool).put_back(position);
                    come_nearer(bench, std::mem::replace(&mut has_come_nearer, true));
                    continue;
                }
                Arrival::Silent(position) => (position, false),
                Arrival::NotNeeded => continue,
                Arrival::Nothing => break,
            };
            has_come_nearer = false;
            if !self.admit(bench, position, &[position])? {
                continue;
            }
            bench.prompter.hands_off(text!("Testing tag {position}; leave it in place.", position));
            let tested = match was_seen {
                true => self.test_fairly(bench, self.test, position),
                false => self.blame(bench, self.test, position),
            };
            swaps_in_a_row =
                if matches!(tested, Err(CheckError::Swapped(_))) { swaps_in_a_row + 1 } else { 0 };
            set_aside_in_a_row = if matches!(tested, Err(CheckError::Unable(_))) {
                set_aside_in_a_row + 1
            } else {
                0
            };
            self.conclude(bench, position, tested)?;
        }
        Ok(())
    }

    /// For the next tag to be put down at. False if nobody has.
    fn set_the_gap(&self, bench: &mut Bench) -> bool {
        match trial_of(self.test) {
            Some(trial) => put_the_stand_at(
                bench,
                trial.distance_mm(&self.sitting.suite.uhf_range, bench.facts.guard.range_mm),
            ),
            // In a search for range, the spacers that one tag leaves are the next one's first trial.
            None => self.test.is_of_kind(StageKind::Range) || bench.close_the_gap(),
        }
    }

    /// Records the result, goes on to whatever else the tag is due for, and signals it.
    fn conclude(&self, bench: &mut Bench, position: u32, tested: Attempted<Outcome>) -> Result<()> {
        match &tested {
            Ok(outcome) => lock(&self.pool).has_set_aside |= !outcome.verdict.is_settled(),
            Err(CheckError::Unable(_)) => lock(&self.pool).has_set_aside = true,
            Err(_) => lock(&self.pool).put_back(position),
        }
        let is_done_with = matches!(tested, Ok(_) | Err(CheckError::Unable(_)));
        let mut found = vec![self.note_and_store(bench, self.test, position, tested)?];
        if is_done_with {
            self.remember_if_unenrolled(bench, position);
        }
        // By hand, range has a sweep of its own: the spacers would have to come out for each tag.
        let has_spacers = bench.has_spacers();
        let mut still_works = found[0].verdict == Verdict::Pass;
        for test in self
            .further_for(position)
            .filter(|test| !(has_spacers && test.is_of_kind(StageKind::Range)))
        {
            if !still_works || bench.prompter.is_stopping() {
                break;
            }
            let asking_about = std::mem::replace(&mut bench.prompter.stage, test.stage().cloned());
            let tested = self.test_fairly(bench, test, position);
            bench.prompter.stage = asking_about;
            still_works = tested.as_ref().is_ok_and(|outcome| !outcome.measurements.is_empty());
            found.push(self.note_and_store(bench, test, position, tested)?);
        }
        self.signal(bench, position, &found);
        Ok(())
    }

    fn note_and_store(
        &self,
        bench: &mut Bench,
        test: &dyn Test,
        position: u32,
        tested: Attempted<Outcome>,
    ) -> Result<Outcome> {
        match &tested {
            Err(CheckError::Rig(fault)) => bench.down = Some(fault.clone()),
            Err(CheckError::Swapped(why)) => {
                self.sitting.journal.note(text!("{item}: {why}", item = &self.title, why))?
            }
            _ => {}
        }
        let outcome = tested.or_else(CheckError::into_outcome)?;
        self.store(bench, test, position, outcome.clone()).map(|()| outcome)
    }

    fn test_fairly(&self, bench: &mut Bench, test: &dyn Test, position: u32) -> Attempted<Outcome> {
        match self.attempt(bench, position, |tag| test.test(tag, position)) {
            Err(CheckError::Unresponsive(_)) if bench.gap_by_hand > 0 => {
                match bench.close_the_gap() {
                    true => self.test_fairly(bench, test, position),
                    false => Err(bench.unanswered()),
                }
            }
            Err(CheckError::Unresponsive(why)) => {
                bench.prompter.warn(text!("Tag {position}: {why}", position, why));
                self.blame(bench, test, position)
            }
            tested => self.unless_the_rig_falls_short(bench, test, tested),
        }
    }

    /// A UHF tag fails at its distance only if the reference then works there.
    fn unless_the_rig_falls_short(
        &self,
        bench: &mut Bench,
        test: &dyn Test,
        tested: Attempted<Outcome>,
    ) -> Attempted<Outcome> {
        let has_failed = tested.as_ref().is_ok_and(|outcome| outcome.verdict == Verdict::Fail);
        if let at_a_distance @ Some(_) = trial_of(test).filter(|_| has_failed) {
            self.have_the_rig_proved(bench, Demands { at_a_distance, ..Demands::default() })?;
        }
        tested
    }

    fn have_the_rig_proved(&self, bench: &mut Bench, demands: Demands) -> Attempted<()> {
        self.sitting.ask_for_reference(bench);
        self.sitting.prove_rig(bench, demands)?;
        bench
            .down
            .clone()
            .map_or_else(|| bench.unless_stopping(), |fault| Err(CheckError::Rig(fault)))
    }

    /// A tag fails for not working only if the reference then works, and it again does not.
    fn blame(&self, bench: &mut Bench, test: &dyn Test, position: u32) -> Attempted<Outcome> {
        // Close up, a strong reference still works in a field that has grown too weak for this tag.
        let range = bench.facts.reference_range_mm.is_some();
        self.have_the_rig_proved(
            bench,
            Demands { range, at_a_distance: trial_of(test), timing: false },
        )?;
        loop {
            let text = text!(
                "The rig works. Put tag {position} on the reader again, then press Enter.",
                position
            );
            if !bench.close_the_gap() || !bench.prompter.have(Action::Place(position), text) {
                return Err(bench.unanswered());
            }
            let why = match self.attempt(bench, position, |tag| test.test(tag, position)) {
                Err(CheckError::Unresponsive(why)) => why,
                tested => return tested,
            };
            let question = text!(
                "Tag {position} does not work, and will fail. Did it lie alone on the antenna, with no spacer, all the while? (y/n)",
                position
            );
            if bench
                .prompter
                .confirm(Confirmation::LayOnTheAntenna(position), question)
                .ok_or_else(|| bench.unanswered())?
            {
                let message =
                    text!("the tag does not work, though the reference tag does: {why}", why);
                return Ok(Outcome::new(Verdict::Fail, message));
            }
        }
    }
}

fn trial_of(test: &dyn Test) -> Option<UhfTest> {
    UhfTest::for_stage(test.stage()?.kind)
}

/// For a tag that is not noticed on the spacers that the last one left.
fn come_nearer(bench: &mut Bench, has_tried_that: bool) {
    let takes_a_step = !has_tried_that && !bench.is_uhf();
    match bench.gap_by_hand.checked_sub(STEP_NEARER_MM).filter(|_| takes_a_step) {
        Some(gap @ 1..) => bench.set_gap_by_hand(
            gap,
            text!("With the tag on its metal, set the gap to {gap} mm, then press Enter.", gap),
        ),
        _ => bench.close_the_gap(),
    };
}
