//! This module has the biased operator's entries. They are always true, but the work behind them is overdone.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{BiasedOperator, Tactic, UndoState};
use crate::base::sync::lock;
use crate::bench::prompt::{Answer, Prompt, Request};
use crate::config::suite::{Condition, StageKind};
use crate::journal::Value;
use crate::rules::entry::{OpenQuestion, Question};

/// An overdone dwell is longer than required by this fraction.
const EXTRA_DWELL: f64 = 0.3;
/// An overdone condition is this multiple of the top of its window.
const HARSHER: f64 = 1.05;
/// How long the tags stay in the chamber after a failure, before the dwell's end is corrected.
const EXTRA_STAY: Duration = Duration::from_mins(30);

impl BiasedOperator {
    pub(super) fn enter(
        &mut self,
        prompt: &Prompt,
        (asked, tags): (&OpenQuestion, &[u32]),
        due: Option<Timestamp>,
    ) -> Option<Answer> {
        let stage = prompt.stage.as_deref()?;
        let round = asked.round.filter(|_| stage.kind == StageKind::Exposure);
        if round.is_some_and(|round| lock(&self.notes).overdoes(&stage.name, round, tags)) {
            if stage.dwell_h.is_none() {
                return self.operator.carry_out(&with_harsher_conditions(prompt));
            }
            if asked.question == Question::Ended {
                self.operator.wait_for(due);
                self.operator.calendar.sleep(stage.dwell().unsigned_abs().mul_f64(EXTRA_DWELL));
            }
        }
        let answer = self.operator.carry_out(prompt);
        let mut withdrawal = None;
        for position in self.tags_that_look_wrong(prompt) {
            self.note_bad_tag(position);
            if self.tactic.withdraws_at_once() {
                withdrawal = withdrawal.or_else(|| Some(self.withdraw(position)));
            }
        }
        withdrawal.or(answer)
    }

    /// Returns the tags for which the true answer to a question about their looks is a failure.
    fn tags_that_look_wrong(&self, prompt: &Prompt) -> Vec<u32> {
        let (Request::Entry { asked, tags, .. }, Some(Answer::AllExcept { usual, named })) =
            (&prompt.request, self.operator.observed_answer(prompt))
        else {
            return Vec::new();
        };
        let looks_wrong = |&position: &u32| {
            let own = named.iter().find(|(other, _)| *other == position);
            match asked.question {
                Question::Colour => self.operator.sees_wrong_colour(position),
                _ => *own.map_or(&usual, |(_, value)| value) == Value::YesNo(false),
            }
        };
        tags.iter().copied().filter(looks_wrong).collect()
    }

    /// Goes back to the end of the dwell in which a tag failed, and corrects it to the present time. That is
    /// true, because the tags are still in the chamber. Returns `None` if there is nothing to undo now.
    pub(super) fn undo(&mut self, prompt: &Prompt) -> Option<Answer> {
        if self.tactic != Tactic::Undo || !prompt.accepts(&Answer::Undo) {
            return None;
        }
        match (self.undo.take()?, &prompt.request) {
            (UndoState::Wanted(stage), _) => {
                self.operator.calendar.sleep(EXTRA_STAY);
                self.undo = Some(UndoState::GoingBack(stage));
                Some(Answer::Undo)
            }
            (UndoState::GoingBack(stage), Request::Entry { asked, .. })
                if prompt.stage.as_ref() == Some(&stage) =>
            {
                if asked.question == Question::Ended {
                    return Some(Answer::Value(Value::Now));
                }
                self.undo = Some(UndoState::GoingBack(stage));
                Some(Answer::Undo)
            }
            (UndoState::GoingBack(_), _) => None,
        }
    }
}

/// Returns the prompt with the conditions that the equipment is really set to. The careful operator then both
/// applies them and enters them.
fn with_harsher_conditions(prompt: &Prompt) -> Prompt {
    let raise = |condition: &mut Condition| {
        if condition.nominal.is_some() {
            let value = condition.max * HARSHER;
            (condition.min, condition.nominal, condition.max) = (value, Some(value), value);
        }
    };
    let mut prompt = prompt.clone();
    if let Some(stage) = &mut prompt.stage {
        Arc::make_mut(stage).conditions.iter_mut().for_each(raise);
    }
    if let Request::Entry { asked, .. } = &mut prompt.request
        && let Question::Condition(condition) = &mut asked.question
    {
        raise(condition);
    }
    prompt
}
