//! This module simulates a clumsy operator, who makes random mistakes but always answers truthfully about
//! them.

mod dwells;
mod entries;
mod notes;
mod withdrawals;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use jiff::SignedDuration;

pub use self::notes::{AtStage, OperatorNotes, Slip, Typo};
use super::fault::Fault;
use super::{Power, REFERENCE, STRANGER, SimulatedOperator};
use crate::base::outcome::Verdict;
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
    /// Whether the tag on the antenna was taken out of the chamber for its second try.
    has_taken_tag_out: bool,
    /// The stage in whose chamber the tags were last put down.
    chamber_stage: Option<String>,
    /// How far the PC's clock has jumped forward, until the operator notices it and sets it right.
    clock_jump: SignedDuration,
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
            has_taken_tag_out: false,
            chamber_stage: None,
            clock_jump: SignedDuration::ZERO,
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
        if prompt.awaits_tags() || matches!(prompt.request, Request::Action(Action::Place(_))) {
            let is_in_chamber = prompt.stage.as_ref().is_some_and(|stage| stage.in_chamber);
            self.has_taken_tag_out =
                is_in_chamber && !prompt.awaits_tags() && self.decide_slip(Slip::TagTakenOut);
        }
        let is_in_the_room =
            is_placing && (self.has_taken_tag_out || !lock(&self.notes).chamber_is_on);
        if is_placing {
            let stage = prompt.stage.as_ref().filter(|stage| stage.in_chamber && !is_in_the_room);
            self.chamber_stage = stage.map(|stage| stage.name.clone());
        }
        self.operator.carry_out(&Prompt {
            stage: prompt.stage.clone().filter(|_| !is_in_the_room),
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
            Request::Action(Action::PutTagBack)
                if let Some(position) = self.tag_named_in(prompt) =>
            {
                self.operator.place(position, None);
                Some(Answer::Done)
            }
            Request::Pick(tags) => Some(self.pick(tags)),
            &Request::Confirm(Confirmation::WasOnAntenna(position))
                if self.pauses_to_withdraw(prompt, position) =>
            {
                None
            }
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
        if self.decide_slip(Slip::ClockSetBack) {
            let minutes = 5 + lock(&self.notes).random.below(120) as i64;
            self.operator.calendar.set_forward(SignedDuration::from_mins(-minutes));
        }
        if let Some(lost) = self.lose_one_of(suggested) {
            Some(lost)
        } else if self.decide_slip(Slip::WrongTag) {
            self.operator.place(if is_past_the_baseline { STRANGER } else { REFERENCE }, None);
            None
        } else {
            self.do_correctly(prompt)
        }
    }

    /// Finds the tag whose id a prompt gives. A tag that is not enrolled yet has no number to ask for.
    fn tag_named_in(&self, prompt: &Prompt) -> Option<u32> {
        let (notes, delivery) = (lock(&self.notes), lock(&self.operator.delivery));
        notes.picked.difference(&notes.lost).copied().find(|&position| {
            delivery
                .used_tag(position)
                .is_some_and(|tag| prompt.text.en().contains(&tag.id().to_string()))
        })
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
            Confirmation::UnlikelyValue => {
                self.operator.calendar.set_forward(-std::mem::take(&mut self.clock_jump));
                self.confirms_last_value
            }
            Confirmation::TagStayedInTheChamber(_) => {
                notes.chamber_is_on && !self.has_taken_tag_out
            }
            Confirmation::NewSample(_) => {
                notes.new_samples += u32::from(notes.typos.is_empty());
                notes.typos.is_empty()
            }
            Confirmation::PositionerIsParked
            | Confirmation::Permit(_)
            | Confirmation::NotInTheDelivery(_) => true,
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
        let answer = match self.answer.take() {
            Some(Answer::Silent(Some(position))) => Some(self.report_silence(&prompt, position)),
            None => {
                self.answer = self.respond(&prompt, false);
                None
            }
            other => other,
        };
        answer.map(|answer| PromptReply { to: prompt.id, answer })
    }

    fn tell(&mut self, notice: &Notice) {
        let mut notes = lock(&self.notes);
        match notice {
            Notice::Tested { stage: Some(stage), position, verdict } if verdict.is_settled() => {
                let has_failed = *verdict == Verdict::Fail;
                notes.note_result((stage.name.clone(), *position), has_failed);
                if has_failed && notes.decide_slip(Slip::FailingTagWithdrawn) {
                    notes.to_withdraw.insert(*position);
                    self.stop.request();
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
    /// Clears the bench at the end of the sitting, and sets the clock right.
    fn drop(&mut self) {
        // The power may fail after a reading is stored and before it is shown.
        if let Some(stage) = self.chamber_stage.as_ref().filter(|_| self.power.has_failed()) {
            let read = self.operator.on_the_antenna().iter().map(|&tag| (stage.clone(), tag));
            lock(&self.notes).read_in_the_chamber.extend(read);
        }
        self.operator.calendar.set_forward(-self.clock_jump);
        self.operator.lift();
    }
}
