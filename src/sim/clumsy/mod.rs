//! This module simulates a clumsy operator, who makes random mistakes but always answers truthfully about
//! them.

mod entries;
mod notes;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use self::notes::{OperatorNotes, Slip, Typo};
use super::fault::Fault;
use super::{Power, REFERENCE, STRANGER, SimulatedOperator};
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::{
    Action, Answer, Confirmation, Notice, Operator, Prompt, PromptReply, Request,
};
use crate::config::suite::StageKind;
use crate::journal::Value;

pub struct ClumsyOperator {
    /// The careful simulated operator, who does each step that is done correctly.
    operator: SimulatedOperator,
    notes: Arc<Mutex<OperatorNotes>>,
    stop: Stop,
    power: Power,
    /// Whether the gap is set with spacers. They are removed with the tag, unless the prompt says otherwise.
    has_spacers: bool,
    prompt: Option<Prompt>,
    answer: Option<Answer>,
    /// Whether the operator made a slip at the last prompt. If so, they make none at the next.
    has_just_slipped: bool,
    /// Whether the operator will confirm the last value, if asked about it.
    confirms_last_value: bool,
    /// Whether the operator has noticed a typo. They undo it at the next prompt that allows that.
    will_undo: bool,
}

impl ClumsyOperator {
    pub fn new(
        operator: SimulatedOperator,
        notes: Arc<Mutex<OperatorNotes>>,
        (stop, power): (Stop, Power),
        has_spacers: bool,
    ) -> Self {
        let (prompt, answer) = (None, None);
        Self {
            operator,
            notes,
            stop,
            power,
            has_spacers,
            prompt,
            answer,
            has_just_slipped: false,
            confirms_last_value: true,
            will_undo: false,
        }
    }

    fn decide_slip(&mut self, slip: Slip) -> bool {
        let happens = !self.has_just_slipped && lock(&self.notes).decide_slip(slip);
        self.has_just_slipped |= happens;
        happens
    }

    /// Does what the prompt asks, as the careful operator would. Only the spacer may be lifted by mistake.
    fn do_correctly(&mut self, prompt: &Prompt) -> Option<Answer> {
        let keeps_spacers = match prompt.request {
            Request::AnyTag { gap_mm: 1.., .. } => !self.decide_slip(Slip::SpacerLifted),
            ref other => {
                matches!(
                    other,
                    Request::Action(Action::SetGap(_) | Action::MoveStand(_))
                        | Request::MeasuredGap
                )
            }
        };
        if self.has_spacers && !keeps_spacers {
            lock(&self.operator.field).gap_mm = 0.0;
        }
        let is_placing = !matches!(prompt.request, Request::Entry { .. });
        let chamber_is_off = is_placing && !lock(&self.notes).chamber_is_on;
        self.operator.carry_out(&Prompt {
            stage: prompt.stage.clone().filter(|_| !chamber_is_off),
            ..prompt.clone()
        })
    }

    fn respond(&mut self, prompt: &Prompt, may_slip: bool) -> Option<Answer> {
        self.has_just_slipped = !may_slip;
        let answer = match &prompt.request {
            _ if self.will_undo && prompt.accepts(&Answer::Undo) => {
                self.will_undo = false;
                Some(Answer::Undo)
            }
            &Request::AnyTag { suggested, .. } => self.put_down(prompt, &[suggested]),
            Request::Tray { suggested } => self.put_down(prompt, suggested),
            Request::Action(
                Action::SetGap(_)
                | Action::MoveStand(_)
                | Action::Place(_)
                | Action::PlaceReference,
            ) if self.decide_slip(Slip::EarlyEnter) => Some(Answer::Done),
            Request::Confirm(confirmation) => {
                Some(Answer::Value(Value::YesNo(self.true_answer(confirmation, prompt))))
            }
            Request::Entry { asked, due, tags, .. } => self.enter(prompt, asked, *due, tags),
            _ => self.do_correctly(prompt),
        };
        self.has_just_slipped &= may_slip;
        answer
    }

    fn put_down(&mut self, prompt: &Prompt, suggested: &[u32]) -> Option<Answer> {
        // At the baseline, a tag from another lot cannot always be told from the tag that was asked for.
        let is_past_the_baseline =
            prompt.stage.as_ref().is_some_and(|stage| stage.kind != StageKind::Baseline);
        // A lost tag may be asked for again, if the process was killed before the loss was stored.
        let already_lost =
            suggested.iter().copied().find(|tag| lock(&self.notes).lost.contains(tag));
        if already_lost.is_some() || (is_past_the_baseline && self.decide_slip(Slip::LostTag)) {
            let position = already_lost.unwrap_or(suggested[0]);
            self.operator.lift();
            lock(&self.notes).lost.insert(position);
            Some(Answer::Lost { position, reason: "dropped".to_owned() })
        } else if self.decide_slip(Slip::WrongTag) {
            self.operator.place(if is_past_the_baseline { STRANGER } else { REFERENCE }, None);
            None
        } else {
            self.do_correctly(prompt)
        }
    }

    /// Returns the true answer to a yes-or-no question.
    fn true_answer(&mut self, confirmation: &Confirmation, prompt: &Prompt) -> bool {
        let mut notes = lock(&self.notes);
        match confirmation {
            &Confirmation::WasOnAntenna(position) => {
                let field = lock(&self.operator.field);
                self.operator.held_positions == [position]
                    && !field.chips.is_empty()
                    && field.gap_mm == 0.0
            }
            Confirmation::StayedInTheChamber => {
                notes.chamber_is_on &= notes.random.chance(0.7);
                notes.chamber_is_on
            }
            Confirmation::HadExposure(positions) => {
                let round = prompt.stage.as_ref().and_then(|stage| {
                    Some((&stage.name, *notes.last_ended_rounds.get(&stage.name)?))
                });
                let was_in = |(stage, round): (&String, u32)| {
                    lock(&self.operator.delivery).round(stage, round).is_some_and(|(_, tags)| {
                        positions.iter().all(|position| tags.contains(position))
                    })
                };
                let went = round.is_some_and(was_in);
                if !went {
                    self.operator.lift();
                }
                went
            }
            // The operator repeats a round only after the equipment is repaired and any typo is corrected.
            Confirmation::RepeatRound => {
                notes.typos.is_empty()
                    && ![Fault::HotOven, Fault::WarmRoom]
                        .into_iter()
                        .any(|fault| self.operator.faults.has(fault))
            }
            &Confirmation::WasAtDistance(millimetres) => {
                self.operator.gap_mm() == f64::from(millimetres)
            }
            Confirmation::AntennaIsEmpty => self.operator.on_the_antenna().is_empty(),
            Confirmation::UnlikelyValue => self.confirms_last_value,
            Confirmation::TagStayedInTheChamber(_) => notes.chamber_is_on,
            Confirmation::NewSample(_) => notes.typos.is_empty(),
            Confirmation::PositionerIsParked | Confirmation::Permit(_) => true,
        }
    }
}

impl Operator for ClumsyOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        (self.prompt, self.answer, self.operator.gives_up_at) = (prompt.cloned(), None, None);
        let Some(prompt) = prompt else { return };
        if self.power.has_failed()
            || lock(&self.notes).gives_up()
            || (prompt.request != Request::MissingTag && lock(&self.notes).decide_slip(Slip::Pause))
        {
            self.stop.request();
        } else {
            self.answer = self.respond(prompt, !self.has_just_slipped);
        }
    }

    /// Returns the prepared answer. If the prompt is still open after that, the operator does the step again,
    /// without a slip.
    fn poll(&mut self, _: Duration) -> Option<PromptReply> {
        let prompt = self.prompt.clone().filter(|_| !self.stop.is_requested())?;
        if self.operator.waits_for_probe() {
            return None;
        }
        if lock(&self.notes).gives_up() {
            self.stop.request();
        }
        let answer = self.answer.take();
        if answer.is_none() {
            self.answer = self.respond(&prompt, false);
        }
        answer.map(|answer| PromptReply { to: prompt.id, answer })
    }

    fn tell(&mut self, notice: &Notice) {
        let mut notes = lock(&self.notes);
        match notice {
            Notice::Tested { stage: Some(stage), position, verdict } if verdict.is_settled() => {
                notes.done.insert((stage.name.clone(), *position));
                if notes.chamber_is_on {
                    notes.read_in_the_chamber.insert((stage.name.clone(), *position));
                }
            }
            Notice::ReadyToRemove { .. } if !notes.decide_slip(Slip::TagLeftDown) => {
                self.operator.lift()
            }
            _ => {}
        }
    }
}

impl Drop for ClumsyOperator {
    /// Clears the bench at the end of the sitting.
    fn drop(&mut self) {
        self.operator.lift();
    }
}
