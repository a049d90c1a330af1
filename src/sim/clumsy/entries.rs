//! The slips that a tired operator makes while entering values.

use jiff::{SignedDuration, Timestamp};

use super::{ClumsyOperator, Slip, Typo};
use crate::base::sync::lock;
use crate::bench::prompt::{Answer, Prompt, Request};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Value;
use crate::rules::entry::{OpenQuestion, Question};
use crate::sim::chamber::Chamber;
use crate::sim::fault::{Fault, Injection};

/// Coming back later than this, they give the time at which the timer ended the dwell.
const LATE: SignedDuration = SignedDuration::from_mins(5);

const LOGGING_INTERVAL: SignedDuration = SignedDuration::from_mins(5);
/// The chamber is ready before the tags go in.
const WARMING_UP: SignedDuration = SignedDuration::from_mins(15);

impl ClumsyOperator {
    pub(super) fn enter(
        &mut self,
        prompt: &Prompt,
        asked: &OpenQuestion,
        due: Option<Timestamp>,
        tags: &[u32],
    ) -> Option<Answer> {
        let (stage, now) = (prompt.stage.as_deref()?, self.hands.calendar.calendar());
        self.means_it = true;
        if due.is_some_and(|due| now < due) && self.slips(Slip::EarlyEnter) {
            self.means_it = false;
            return Some(Answer::Value(Value::Now));
        }
        let is_logged = asked
            .round
            .is_some_and(|round| lock(&self.diary).logs.contains_key(&(stage.name.clone(), round)));
        let answer = match asked.question {
            Question::Condition(_) if is_logged => Answer::Later,
            Question::Unissued => Answer::Value(Value::YesNo(lock(&self.diary).is_unissued)),
            Question::Started => {
                lock(&self.diary).chamber_is_on = true;
                self.properly(prompt)?
            }
            Question::Ended => {
                let answer = self.end_round(prompt, (stage, asked.round?), tags)?;
                if matches!(prompt.request, Request::Entry { is_watched: true, .. }) {
                    lock(&self.diary).chamber_is_on = true;
                    return Some(answer);
                }
                due.into_iter()
                    .for_each(|due| self.read_the_logger((stage, asked.round.unwrap_or(1)), due));
                due.filter(|&due| now.duration_since(due) > LATE)
                    .map_or(answer, |due| Answer::Value(Value::Time(due)))
            }
            _ => self.properly(prompt)?,
        };
        Some(match answer {
            Answer::Value(right) => Answer::Value(self.give(stage, asked, right)),
            Answer::AllExcept { usual, named } => {
                let tags = if lock(&self.diary).random.chance(0.2) { &tags[..1] } else { tags };
                let give = |&position: &u32| {
                    let right = named
                        .iter()
                        .find(|(tag, _)| *tag == position)
                        .map_or(&usual, |(_, own)| own);
                    (
                        position,
                        self.give(
                            stage,
                            &OpenQuestion { position: Some(position), ..asked.clone() },
                            right.clone(),
                        ),
                    )
                };
                let mut named: Vec<(u32, Value)> = tags.iter().map(give).collect();
                // Now and then they answer for the first tag alone.
                if let [(_, only)] = &named[..] {
                    return Some(Answer::Value(only.clone()));
                }
                named.retain(|(_, value)| *value != usual);
                Answer::AllExcept { usual, named }
            }
            other => other,
        })
    }

    fn give(&mut self, stage: &Stage, asked: &OpenQuestion, right: Value) -> Value {
        {
            let mut diary = lock(&self.diary);
            diary.typos.retain(|typo| (&typo.stage, &typo.asked) != (&stage.name, asked));
            diary.done.extend(asked.position.map(|position| (stage.name.clone(), position)));
        }
        self.mistyped(stage, asked, &right).unwrap_or(right)
    }

    fn read_the_logger(&mut self, (stage, round): (&Stage, u32), ended: Timestamp) {
        if !lock(&self.diary).has_a_logger || stage.climate().is_empty() {
            return;
        }
        let (key, mut equipment) =
            ((stage.name.clone(), round), self.hands.equipment_in(stage, Some(round)));
        if lock(&self.diary).broken_rounds.contains(&key) || self.slips(Slip::DoorLeftOpen) {
            equipment.0.push(Injection { fault: Fault::ChamberDips, percent: None });
            lock(&self.diary).broken_rounds.insert(key.clone());
        }
        let switched_on = ended - stage.dwell() - WARMING_UP;
        let chamber = Chamber::set(stage, round, &equipment, switched_on);
        let times =
            (0..).map(|step| switched_on + LOGGING_INTERVAL * step).take_while(|&at| at <= ended);
        lock(&self.diary).logs.insert(key, times.map(|at| chamber.point(at)).collect());
    }

    fn end_round(
        &mut self,
        prompt: &Prompt,
        (stage, round): (&Stage, u32),
        tags: &[u32],
    ) -> Option<Answer> {
        // The antenna is in the chamber too, so a tag that lies on it misses nothing.
        if stage.in_chamber {
            self.hands.lift();
        }
        let can_be_skipped = stage.kind == StageKind::Exposure && stage.dwell_h.is_none();
        let is_skipped = lock(&self.diary)
            .skipped
            .as_ref()
            .is_some_and(|(name, its, _)| (name, *its) == (&stage.name, round));
        let is_new = lock(&self.diary).rounds.insert(stage.name.clone(), round) != Some(round);
        if is_skipped || (can_be_skipped && is_new && self.slips(Slip::SkippedExposure)) {
            lock(&self.diary).skipped = Some((stage.name.clone(), round, tags.to_vec()));
            return Some(Answer::Value(Value::Now));
        }
        self.properly(prompt)
    }

    /// A gross typo is caught when the harness asks about it. Another is undone at the next
    /// prompt, or else corrected after the sitting.
    fn mistyped(&mut self, stage: &Stage, asked: &OpenQuestion, right: &Value) -> Option<Value> {
        let (gross, plausible) = match (&asked.question, right) {
            (Question::Dimension(_), &Value::Number(size)) => {
                (Some(size * 10.0), Value::Number(size + 1.0))
            }
            (Question::Condition(_), &Value::Number(actual))
                if !self.hands.faults.has(Fault::HotOven) =>
            {
                (None, Value::Number(actual * 10.0))
            }
            (Question::Answer, Value::YesNo(true)) => (None, Value::YesNo(false)),
            _ => return None,
        };
        if !self.slips(Slip::Typo) {
            return None;
        }
        let mut diary = lock(&self.diary);
        if let Some(gross) = gross.filter(|_| diary.random.chance(0.5)) {
            self.means_it = false;
            return Some(Value::Number(gross));
        }
        let typo = Typo {
            stage: stage.name.clone(),
            asked: asked.clone(),
            meant: right.stored(Timestamp::MIN),
        };
        self.will_undo = diary.random.chance(0.5);
        diary.typos.push(typo);
        Some(plausible)
    }
}
