//! This module simulates the mistakes that the clumsy operator makes while entering values.

use jiff::{SignedDuration, Timestamp};

use super::{ClumsyOperator, Slip, Typo};
use crate::base::sync::lock;
use crate::bench::prompt::{Answer, Prompt, Request};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Value;
use crate::rules::entry::{OpenQuestion, Question};
use crate::sim::fault::Fault;

/// If the operator returns more than this after a dwell was due to end, they enter the due time, at which the
/// chamber's timer ended it.
const LATE_RETURN: SignedDuration = SignedDuration::from_mins(5);

/// The clock jumps forward only if it saves more than this.
const MIN_CLOCK_JUMP: SignedDuration = SignedDuration::from_mins(30);

impl ClumsyOperator {
    /// Answers a prompt that asks for an entry, and may make a mistake.
    pub(super) fn enter(
        &mut self,
        prompt: &Prompt,
        asked: &OpenQuestion,
        due: Option<Timestamp>,
        tags: &[u32],
    ) -> Option<Answer> {
        let (stage, now) = (prompt.stage.as_deref()?, self.operator.calendar.calendar());
        self.confirms_last_value = true;
        if let Some(lost) = self.lose_at_entry(stage, asked, tags) {
            return Some(lost);
        }
        let time_left = due.map(|due| now.duration_until(due)).unwrap_or_default();
        let is_timed_by_hand =
            matches!(prompt.request, Request::Entry { is_timed_by_probe: false, .. });
        if is_timed_by_hand && time_left > MIN_CLOCK_JUMP && self.decide_slip(Slip::ClockSetForward)
        {
            // The PC says that the time is up, and the operator believes it unless they are asked.
            let jump = SignedDuration::from_secs(time_left.as_secs() + 1);
            self.operator.calendar.set_forward(jump);
            self.clock_jump += jump;
            self.confirms_last_value = false;
            return Some(Answer::Value(Value::Now));
        }
        if due.is_some_and(|due| now < due) && self.decide_slip(Slip::EarlyEnter) {
            self.confirms_last_value = false;
            return Some(Answer::Value(Value::Now));
        }
        let is_logged = asked
            .round
            .is_some_and(|round| lock(&self.notes).logs.contains_key(&(stage.name.clone(), round)));
        let answer = match asked.question {
            Question::Condition(_) if is_logged => Answer::Later,
            Question::Unissued => Answer::Value(Value::YesNo(lock(&self.notes).is_unissued)),
            Question::Started => {
                lock(&self.notes).chamber_is_on = true;
                self.do_correctly(prompt)?
            }
            Question::Ended => {
                let round = (stage, asked.round?);
                let answer = self.end_round(prompt, round, tags)?;
                if !is_timed_by_hand {
                    lock(&self.notes).chamber_is_on = true;
                    return Some(answer);
                }
                let Some(due) = due else { return Some(answer) };
                let ended = self.end_of_dwell(round, due);
                self.record_log(round, due - stage.dwell(), ended);
                if now.duration_since(ended) > LATE_RETURN {
                    Answer::Value(Value::Time(ended))
                } else {
                    answer
                }
            }
            _ => self.do_correctly(prompt)?,
        };
        Some(match answer {
            Answer::Value(correct) => Answer::Value(self.type_value(stage, asked, correct)),
            Answer::AllExcept { usual, named } => {
                let tags = if lock(&self.notes).random.chance(0.2) { &tags[..1] } else { tags };
                let type_value = |&position: &u32| {
                    let correct = named
                        .iter()
                        .find(|(tag, _)| *tag == position)
                        .map_or(&usual, |(_, own)| own);
                    (
                        position,
                        self.type_value(
                            stage,
                            &OpenQuestion { position: Some(position), ..asked.clone() },
                            correct.clone(),
                        ),
                    )
                };
                let mut named: Vec<(u32, Value)> = tags.iter().map(type_value).collect();
                // Sometimes the operator answers for the first tag only.
                if let [(_, only)] = &named[..] {
                    return Some(Answer::Value(only.clone()));
                }
                named.retain(|(_, value)| *value != usual);
                Answer::AllExcept { usual, named }
            }
            other => other,
        })
    }

    /// Returns the value that the operator types, which may be a typo.
    fn type_value(&mut self, stage: &Stage, asked: &OpenQuestion, correct: Value) -> Value {
        lock(&self.notes).typos.retain(|typo| (&typo.stage, &typo.asked) != (&stage.name, asked));
        self.mistyped(stage, asked, &correct).unwrap_or(correct)
    }

    fn end_round(
        &mut self,
        prompt: &Prompt,
        (stage, round): (&Stage, u32),
        tags: &[u32],
    ) -> Option<Answer> {
        // The antenna is in the chamber too, so a tag that lies on it also gets the exposure.
        if stage.in_chamber {
            self.operator.lift();
        }
        let can_be_skipped = stage.kind == StageKind::Exposure && stage.dwell_h.is_none();
        let is_skipped = lock(&self.notes)
            .skipped_exposure
            .as_ref()
            .is_some_and(|(name, skipped_round, _)| (name, *skipped_round) == (&stage.name, round));
        let is_new =
            lock(&self.notes).last_ended_rounds.insert(stage.name.clone(), round) != Some(round);
        if is_skipped || (can_be_skipped && is_new && self.decide_slip(Slip::SkippedExposure)) {
            lock(&self.notes).skipped_exposure = Some((stage.name.clone(), round, tags.to_vec()));
            return Some(Answer::Value(Value::Now));
        }
        self.do_correctly(prompt)
    }

    /// Sometimes returns a mistyped value.
    ///
    /// The operator rejects an obvious typo when asked to confirm it. A plausible typo is undone at the next
    /// prompt, or else corrected after the sitting.
    fn mistyped(&mut self, stage: &Stage, asked: &OpenQuestion, correct: &Value) -> Option<Value> {
        let (obvious, plausible) = match (&asked.question, correct) {
            (Question::Dimension(_), &Value::Number(size)) => {
                (Some(size * 10.0), Value::Number(size + 1.0))
            }
            (Question::Condition(_), &Value::Number(actual))
                if !self.operator.faults.has(Fault::HotOven) =>
            {
                (None, Value::Number(actual * 10.0))
            }
            (Question::Answer, Value::YesNo(true)) => (None, Value::YesNo(false)),
            _ => return None,
        };
        if !self.decide_slip(Slip::Typo) {
            return None;
        }
        let mut notes = lock(&self.notes);
        if let Some(obvious) = obvious.filter(|_| notes.random.chance(0.5)) {
            self.confirms_last_value = false;
            return Some(Value::Number(obvious));
        }
        let typo = Typo {
            stage: stage.name.clone(),
            asked: asked.clone(),
            correct_value: correct.stored(Timestamp::MIN),
        };
        self.will_undo = notes.random.chance(0.5);
        notes.typos.push(typo);
        notes.mistyped_tags.extend(asked.position);
        Some(plausible)
    }
}
