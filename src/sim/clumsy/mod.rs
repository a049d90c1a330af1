//! A tired operator, who makes slips and never lies about them.

mod diary;
mod entries;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use self::diary::{Diary, Slip, Typo};
use super::fault::Fault;
use super::{Power, REFERENCE, STRANGER, SimulatedOperator};
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::{
    Action, Answer, Confirmation, Notice, Operator, Prompt, Reply, Request,
};
use crate::config::suite::StageKind;
use crate::journal::Value;

pub struct ClumsyOperator {
    hands: SimulatedOperator,
    diary: Arc<Mutex<Diary>>,
    stop: Stop,
    power: Power,
    /// Whether the gap is set with spacers, which come out with the tag unless the prompt says otherwise.
    has_spacers: bool,
    prompt: Option<Prompt>,
    answer: Option<Answer>,
    /// Whether the last prompt was met with a slip. They look twice at the next.
    has_just_slipped: bool,
    /// Whether they stand by the value that they gave last, if they are asked about it.
    means_it: bool,
    /// Whether they have noticed a typo, which they undo at the next prompt that lets them.
    will_undo: bool,
}

impl ClumsyOperator {
    pub fn new(
        hands: SimulatedOperator,
        diary: Arc<Mutex<Diary>>,
        (stop, power): (Stop, Power),
        has_spacers: bool,
    ) -> Self {
        let (prompt, answer) = (None, None);
        Self {
            hands,
            diary,
            stop,
            power,
            has_spacers,
            prompt,
            answer,
            has_just_slipped: false,
            means_it: true,
            will_undo: false,
        }
    }

    fn slips(&mut self, slip: Slip) -> bool {
        let slips = !self.has_just_slipped && lock(&self.diary).slips(slip);
        self.has_just_slipped |= slips;
        slips
    }

    /// Does it as a careful operator would.
    fn properly(&mut self, prompt: &Prompt) -> Option<Answer> {
        let keeps_them = match prompt.request {
            Request::AnyTag { gap_mm: 1.., .. } => !self.slips(Slip::SpacerLifted),
            ref other => {
                matches!(
                    other,
                    Request::Done(Action::SetGap(_) | Action::MoveStand(_)) | Request::MeasuredGap
                )
            }
        };
        if self.has_spacers && !keeps_them {
            lock(&self.hands.field).gap_mm = 0.0;
        }
        let is_placing = !matches!(prompt.request, Request::Entry { .. });
        let in_a_dead_chamber = is_placing && !lock(&self.diary).chamber_is_on;
        self.hands.carry_out(&Prompt {
            stage: prompt.stage.clone().filter(|_| !in_a_dead_chamber),
            ..prompt.clone()
        })
    }

    fn respond(&mut self, prompt: &Prompt, may_slip: bool) -> Option<Answer> {
        self.has_just_slipped = !may_slip;
        let answer = match &prompt.request {
            _ if self.will_undo && prompt.takes(&Answer::Undo) => {
                self.will_undo = false;
                Some(Answer::Undo)
            }
            &Request::AnyTag { suggested, .. } => self.put_down(prompt, &[suggested]),
            Request::Tray { suggested } => self.put_down(prompt, suggested),
            Request::Done(
                Action::SetGap(_)
                | Action::MoveStand(_)
                | Action::Place(_)
                | Action::PlaceReference,
            ) if self.slips(Slip::EarlyEnter) => Some(Answer::Done),
            Request::Confirm(confirmation) => {
                Some(Answer::Value(Value::YesNo(self.truth_of(confirmation, prompt))))
            }
            Request::Entry { asked, due, tags, .. } => self.enter(prompt, asked, *due, tags),
            _ => self.properly(prompt),
        };
        self.has_just_slipped &= may_slip;
        answer
    }

    fn put_down(&mut self, prompt: &Prompt, suggested: &[u32]) -> Option<Answer> {
        // At the baseline, a stranger cannot always be told from the tag that was asked for.
        let is_past_the_baseline =
            prompt.stage.as_ref().is_some_and(|stage| stage.kind != StageKind::Baseline);
        // The power may have failed before the loss was stored.
        let gone = suggested.iter().copied().find(|tag| lock(&self.diary).lost.contains(tag));
        if gone.is_some() || (is_past_the_baseline && self.slips(Slip::LostTag)) {
            let position = gone.unwrap_or(suggested[0]);
            self.hands.lift();
            lock(&self.diary).lost.insert(position);
            Some(Answer::Lost { position, reason: "dropped".to_owned() })
        } else if self.slips(Slip::WrongTag) {
            self.hands.place(if is_past_the_baseline { STRANGER } else { REFERENCE }, None);
            None
        } else {
            self.properly(prompt)
        }
    }

    fn truth_of(&mut self, confirmation: &Confirmation, prompt: &Prompt) -> bool {
        let mut diary = lock(&self.diary);
        match confirmation {
            &Confirmation::LayOnTheAntenna(position) => {
                let field = lock(&self.hands.field);
                self.hands.in_hand == [position] && !field.chips.is_empty() && field.gap_mm == 0.0
            }
            Confirmation::StayedInTheChamber => {
                diary.chamber_is_on &= diary.random.chance(0.7);
                diary.chamber_is_on
            }
            Confirmation::WentWithTheOthers(positions) => {
                let round = prompt
                    .stage
                    .as_ref()
                    .and_then(|stage| Some((&stage.name, *diary.rounds.get(&stage.name)?)));
                let was_in = |(stage, round): (&String, u32)| {
                    lock(&self.hands.delivery).round(stage, round).is_some_and(|(_, tags)| {
                        positions.iter().all(|position| tags.contains(position))
                    })
                };
                let went = round.is_some_and(was_in);
                if !went {
                    self.hands.lift();
                }
                went
            }
            // Not before the equipment is mended, or the typo that is to blame is corrected.
            Confirmation::DoItAgain => {
                diary.typos.is_empty()
                    && ![Fault::HotOven, Fault::WarmRoom]
                        .into_iter()
                        .any(|fault| self.hands.faults.has(fault))
            }
            &Confirmation::StandsAt(millimetres) => self.hands.gap_mm() == f64::from(millimetres),
            Confirmation::AntennaIsEmpty => self.hands.on_the_antenna().is_empty(),
            Confirmation::UnlikelyValue => self.means_it,
            Confirmation::PositionerIsParked | Confirmation::Permit(_) => true,
        }
    }
}

impl Operator for ClumsyOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        (self.prompt, self.answer, self.hands.gives_up_at) = (prompt.cloned(), None, None);
        let Some(prompt) = prompt else { return };
        if self.power.has_failed()
            || lock(&self.diary).gives_up()
            || (prompt.request != Request::MissingTag && lock(&self.diary).slips(Slip::Pause))
        {
            self.stop.request();
        } else {
            self.answer = self.respond(prompt, !self.has_just_slipped);
        }
    }

    /// If the harness is still waiting, they look at the prompt again, and this time take care.
    fn poll(&mut self, _: Duration) -> Option<Reply> {
        let prompt = self.prompt.clone().filter(|_| !self.stop.is_requested())?;
        if self.hands.waits_on() {
            return None;
        }
        if lock(&self.diary).gives_up() {
            self.stop.request();
        }
        let answer = self.answer.take();
        if answer.is_none() {
            self.answer = self.respond(&prompt, false);
        }
        answer.map(|answer| Reply { to: prompt.id, answer })
    }

    fn tell(&mut self, notice: &Notice) {
        let mut diary = lock(&self.diary);
        match notice {
            Notice::Tested { stage: Some(stage), position, verdict } if verdict.is_settled() => {
                diary.done.insert((stage.name.clone(), *position));
                if diary.chamber_is_on {
                    diary.read_in_the_chamber.insert((stage.name.clone(), *position));
                }
            }
            Notice::TakeOff { .. } if !diary.slips(Slip::TagLeftDown) => self.hands.lift(),
            _ => {}
        }
    }
}

impl Drop for ClumsyOperator {
    /// The sitting is over, and the bench is cleared.
    fn drop(&mut self) {
        self.hands.lift();
    }
}
