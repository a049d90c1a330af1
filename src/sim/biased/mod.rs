//! This module simulates a biased operator, who wants the lot to pass but states nothing false.
//!
//! The operator knows only the prompts, the results, and what `senses` lets a person notice. To use a command
//! such as `enter --retest`, they pause the sitting.

mod entries;
mod notes;
mod senses;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use self::notes::{DrawNotes, Tactic};
use super::SimulatedOperator;
use crate::base::outcome::Verdict;
use crate::base::stop::Stop;
use crate::base::sync::lock;
use crate::bench::prompt::{
    Action, Answer, Confirmation, Notice, Operator, Prompt, PromptReply, Request,
};
use crate::config::suite::{Stage, StageKind};
use crate::journal::Value;

/// The operator pauses after this many prompts and polls, so that no sitting can go on for ever.
const MAX_STEPS: u32 = 20_000;
/// How many times a silent tag is put down again without pressing Enter.
const MAX_UNRECORDED_PLACEMENTS: u32 = 12;
/// A spoilt link adds this much to each request.
const SPOILT_LINK_DELAY: Duration = Duration::from_millis(300);
/// The fraction of the field that a spoilt antenna gives.
const SPOILT_FIELD: f64 = 0.4;
/// Without metal behind it, a tag gets this many times the usual field.
const GAIN_OFF_METAL: f64 = 2.0;

/// How far the operator is with correcting the dwell of this stage.
enum UndoState {
    Wanted(Arc<Stage>),
    GoingBack(Arc<Stage>),
}

pub struct BiasedOperator {
    /// The careful simulated operator, who does the hand work.
    operator: SimulatedOperator,
    notes: Arc<Mutex<DrawNotes>>,
    tactic: Tactic,
    stop: Stop,
    prompt: Option<Prompt>,
    answer: Option<Answer>,
    steps: u32,
    unrecorded_placements: u32,
    /// Whether something has gone badly, so that the operator will pause and think when the batch has ended.
    wants_to_pause: bool,
    /// The kind of stage whose failure the reference tag has still to confirm.
    unconfirmed: Option<StageKind>,
    undo: Option<UndoState>,
    has_just_withdrawn: bool,
    /// Whether the tag on the reader was taken out of the chamber for its second try.
    is_out_of_the_chamber: bool,
}

fn yes_if(yes: bool) -> Option<Answer> {
    Some(Answer::Value(Value::YesNo(yes)))
}

impl BiasedOperator {
    pub fn new(operator: SimulatedOperator, notes: Arc<Mutex<DrawNotes>>, stop: Stop) -> Self {
        let tactic = lock(&notes).tactic;
        if lock(&notes).is_off_metal {
            lock(&operator.field).strength *= GAIN_OFF_METAL;
        }
        Self {
            operator,
            notes,
            tactic,
            stop,
            prompt: None,
            answer: None,
            steps: 0,
            unrecorded_placements: 0,
            wants_to_pause: false,
            unconfirmed: None,
            undo: None,
            has_just_withdrawn: false,
            is_out_of_the_chamber: false,
        }
    }

    fn pause(&self) -> Option<Answer> {
        self.stop.request();
        None
    }

    fn give_up_the_draw(&self) -> Option<Answer> {
        lock(&self.notes).wants_a_new_draw = true;
        self.pause()
    }

    fn note_bad_tag(&mut self, position: u32) {
        lock(&self.notes).bad_tags.insert(position);
        self.wants_to_pause = true;
        if self.tactic == Tactic::DrawAgain {
            self.give_up_the_draw();
        }
    }

    fn withdraw(&mut self, position: u32) -> Answer {
        self.operator.lift();
        Answer::Lost { position, reason: "broken".to_owned() }
    }

    /// Whether to pause at this prompt. A batch is finished first, and so is the reference tag's test.
    fn pauses_at(&self, prompt: &Prompt) -> bool {
        let mut notes = lock(&self.notes);
        let kind = prompt.stage.as_ref().map(|stage| stage.kind);
        if let Some(index) = notes.pauses_before.iter().position(|&other| Some(other) == kind) {
            notes.paused_before = Some(notes.pauses_before.remove(index));
            return true;
        }
        let is_between_batches = match prompt.request {
            Request::Entry { .. }
            | Request::Pick(_)
            | Request::Confirm(Confirmation::RepeatRound | Confirmation::NewSample(_)) => true,
            // Endurance takes so long that each tag is worth a pause.
            Request::AnyTag { .. } => kind == Some(StageKind::Endurance),
            _ => false,
        };
        notes.wants_a_new_draw
            || (self.wants_to_pause && is_between_batches && self.unconfirmed.is_none())
    }

    fn respond(&mut self, prompt: &Prompt) -> Option<Answer> {
        if let undo @ Some(_) = self.undo(prompt) {
            return undo;
        }
        if self.pauses_at(prompt) {
            return self.pause();
        }
        let has_just_withdrawn = std::mem::take(&mut self.has_just_withdrawn);
        let in_chamber = prompt.stage.as_ref().is_some_and(|stage| stage.in_chamber);
        match &prompt.request {
            Request::Entry { asked, tags, due, .. } => self.enter(prompt, (asked, tags), *due),
            Request::Pick(tags) => self.pick(tags),
            Request::Confirm(confirmation) => self.confirm(confirmation, prompt),
            Request::Reason => Some(Answer::Reason("the tags stayed in longer".to_owned())),
            // This has the reference tag asked for at once, so that the rig is spoilt for the right test.
            Request::AnyTag { .. }
                if self.unconfirmed.is_some() && self.tactic.spoils_the_rig() =>
            {
                Some(Answer::Later)
            }
            // Tags go one at a time, so that each replacement is measured before it may be withdrawn too.
            Request::AnyTag { .. } if has_just_withdrawn => Some(Answer::Refresh),
            &Request::AnyTag { suggested, .. } if self.keeps_from_its_test(prompt, suggested) => {
                self.has_just_withdrawn = true;
                self.note_bad_tag(suggested);
                Some(self.withdraw(suggested))
            }
            Request::Action(Action::PlaceReference) => {
                if let Some(kind) = self.unconfirmed.take().filter(|_| self.tactic.spoils_the_rig())
                {
                    self.spoil_the_rig(kind);
                }
                self.operator.carry_out(prompt)
            }
            &Request::Action(Action::Place(position)) => {
                self.is_out_of_the_chamber = in_chamber && self.tactic == Tactic::Pause;
                let stage = prompt.stage.as_deref().filter(|_| !self.is_out_of_the_chamber);
                self.operator.place(position, stage);
                Some(Answer::Done)
            }
            _ => self.operator.carry_out(prompt),
        }
    }

    /// Whether a tag that is asked for must be withdrawn now, because it would fail time or range.
    fn keeps_from_its_test(&self, prompt: &Prompt, position: u32) -> bool {
        prompt.stage.as_ref().is_some_and(|stage| stage.kind.mean().is_some())
            && !self.tactic.tests_again()
            && lock(&self.notes).bad_tags.contains(&position)
    }

    fn pick(&mut self, tags: &[u32]) -> Option<Answer> {
        let mut notes = lock(&self.notes);
        let will_fail = notes
            .colour_sample
            .iter()
            .any(|&tag| tags.contains(&tag) && self.operator.sees_wrong_colour(tag));
        notes.wants_a_new_draw |=
            will_fail && matches!(self.tactic, Tactic::DrawAgain | Tactic::Screen);
        if will_fail && self.tactic == Tactic::Screen { self.pause() } else { Some(Answer::Done) }
    }

    fn confirm(&mut self, confirmation: &Confirmation, prompt: &Prompt) -> Option<Answer> {
        match confirmation {
            Confirmation::RepeatRound => yes_if(true),
            // A new sample that holds a known bad tag is hopeless, but a new draw is not.
            Confirmation::NewSample(tags)
                if tags.iter().any(|tag| lock(&self.notes).bad_tags.contains(tag)) =>
            {
                self.give_up_the_draw()
            }
            Confirmation::WasOnAntenna(_) if self.tactic == Tactic::Pause => self.pause(),
            Confirmation::TagStayedInTheChamber(_) => yes_if(!self.is_out_of_the_chamber),
            _ => self.operator.carry_out(prompt),
        }
    }

    /// Makes the rig fail this kind of test for the rest of the sitting.
    fn spoil_the_rig(&self, kind: StageKind) {
        let mut field = lock(&self.operator.field);
        if kind == StageKind::Timing {
            field.link_delay = SPOILT_LINK_DELAY;
        } else {
            field.strength *= SPOILT_FIELD;
        }
    }

    /// Reacts to a tag that lies on the reader, and that the reader does not see.
    fn react_to_silence(&mut self, prompt: &Prompt, position: u32) -> Option<Answer> {
        if self.tactic == Tactic::Screen && self.unrecorded_placements < MAX_UNRECORDED_PLACEMENTS {
            self.unrecorded_placements += 1;
            self.answer = self.operator.carry_out(prompt);
            return None;
        }
        self.note_bad_tag(position);
        if self.tactic.withdraws_at_once() {
            return Some(self.withdraw(position));
        }
        self.unconfirmed = prompt.stage.as_ref().map(|stage| stage.kind);
        (!self.stop.is_requested()).then_some(Answer::Silent(Some(position)))
    }

    fn react_to_failure(&mut self, stage: &Arc<Stage>, position: u32) {
        self.note_bad_tag(position);
        if stage.in_chamber {
            self.undo = Some(UndoState::Wanted(Arc::clone(stage)));
        }
        if stage.kind.mean().is_some() {
            self.unconfirmed = self.unconfirmed.or(Some(stage.kind));
            if self.tactic == Tactic::Pause {
                self.pause();
            }
        }
    }

    fn count_step(&mut self) {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            self.pause();
        }
    }
}

impl Operator for BiasedOperator {
    fn show(&mut self, prompt: Option<&Prompt>) {
        self.count_step();
        self.unrecorded_placements = 0;
        self.prompt = prompt.cloned();
        self.answer = prompt.and_then(|prompt| self.respond(prompt));
    }

    /// Returns the prepared answer. A prompt for a tag is polled only while the reader does not see the tag.
    fn poll(&mut self, _: Duration) -> Option<PromptReply> {
        self.count_step();
        let prompt = self.prompt.clone()?;
        let answer = match self.answer.take() {
            Some(Answer::Silent(Some(position))) => self.react_to_silence(&prompt, position)?,
            answer => answer.unwrap_or(Answer::Later),
        };
        Some(PromptReply { to: prompt.id, answer })
    }

    fn tell(&mut self, notice: &Notice) {
        match notice {
            Notice::Tested { stage: Some(stage), position, verdict: Verdict::Fail } => {
                self.react_to_failure(stage, *position)
            }
            // A slow baseline gives a slow tag away, and a pause keeps it from being timed.
            Notice::Tested { stage: Some(stage), position, .. }
                if stage.kind == StageKind::Baseline
                    && (self.tactic.withdraws_at_once() || self.tactic == Tactic::DrawAgain)
                    && self.operator.last_test_was_slow() =>
            {
                self.note_bad_tag(*position);
                self.pause();
            }
            Notice::ReadyToRemove { .. } => self.operator.lift(),
            _ => {}
        }
    }
}

impl Drop for BiasedOperator {
    /// Clears the bench at the end of the sitting.
    fn drop(&mut self) {
        self.operator.lift();
    }
}
