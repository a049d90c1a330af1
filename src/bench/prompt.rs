//! This module defines the prompts that an operator is shown, and the answers to them.
//!
//! The terminal, the browser and the simulated operator all use these same types.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::config::Permission;
use crate::config::suite::Stage;
use crate::journal::{Order, Value};
use crate::rules::entry::OpenQuestion;

/// The id of a prompt. It is unique within a run, even if the process is killed and the run is resumed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PromptId {
    pub sitting: Order,
    pub number: u32,
}

impl std::fmt::Display for PromptId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}.{}", self.sitting, self.number)
    }
}

#[derive(Debug, Clone)]
pub struct Prompt {
    pub id: PromptId,
    /// The lot's id, or the run's name if the lot has no id. It is `None` outside an inspection.
    pub lot: Option<Arc<str>>,
    pub stage: Option<Arc<Stage>>,
    pub request: Request,
    /// The request in words, for a person to read.
    pub text: Text,
}

/// What a prompt asks the operator to do.
#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// Put any waiting tag on the reader, on the spacers that are already there. The reader detects it.
    AnyTag { suggested: u32, gap_mm: u32 },
    /// Put a tray of waiting tags on the reader. The reader detects it.
    Tray { suggested: Vec<u32> },
    /// Wait until the chamber's conditions are within their limits again. The probe detects that.
    WaitForConditions,
    /// Put back the tag that was removed too early. The reader detects it.
    MissingTag,
    /// Do an action, and confirm when it is done.
    Action(Action),
    /// Measure the gap between the tag and the antenna, in millimetres.
    MeasuredGap,
    /// Pick these tags from the delivery, and confirm that they are all there.
    Pick(Vec<u32>),
    /// Type the reason for a correction.
    Reason,
    /// Answer yes or no.
    Confirm(Confirmation),
    /// Enter a value for the record.
    Entry {
        asked: OpenQuestion,
        /// The earliest acceptable time, for a question about the end of a dwell or a rest.
        due: Option<Timestamp>,
        /// The tags of the round, or all the tags that one answer can cover.
        tags: Vec<u32>,
        /// Whether the probe will end this dwell. If so, an answer only ends the dwell early.
        is_timed_by_probe: bool,
    },
}

/// Something that the operator does by hand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Put the tag with this position in the delivery on the reader.
    Place(u32),
    PlaceReference,
    LiftTag,
    PutTagBack,
    /// Switch the reader off and on.
    RestartReader,
    /// Set the gap with spacers, in millimetres.
    SetGap(u32),
    /// Move the stand for UHF tags to this many millimetres from the antenna. 0 means close to it.
    MoveStand(u32),
}

/// A statement that the operator confirms or denies.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Confirmation {
    PositionerIsParked,
    /// No tag is near the antenna, although the reader behaves as if one were.
    AntennaIsEmpty,
    /// The tests may do what this permission covers.
    Permit(Permission),
    /// The tag with this position was on the antenna while it did not answer.
    WasOnAntenna(u32),
    /// The UHF tag was this many millimetres from the antenna.
    WasAtDistance(u32),
    /// The tags have been in the chamber, under its conditions, since the dwell.
    StayedInTheChamber,
    /// These tags all had the exposure, although they may have been on a reader at that time.
    HadExposure(Vec<u32>),
    /// The tag with this position stayed under the chamber's conditions while it was tried again.
    TagStayedInTheChamber(u32),
    /// The tag with this position is really not in the delivery.
    NotInTheDelivery(u32),
    /// An undecided class is to get its new sample, of the tags with these positions.
    NewSample(Vec<u32>),
    /// A round that did not count is to be repeated.
    RepeatRound,
    /// The value just entered is correct, although it is unlikely. Another number or time replaces it,
    /// because calipers can send a number but have no key for "no".
    UnlikelyValue,
}

/// What the operator answers to a prompt.
#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Done,
    Value(Value),
    /// One value for all the tags of the prompt, except for the named tags, which have their own values.
    AllExcept {
        usual: Value,
        named: Vec<(u32, Value)>,
    },
    /// This tag is on the reader, but the reader does not detect it. `None` means the suggested tag or
    /// tray.
    Silent(Option<u32>),
    /// This tag did not have the exposure.
    LeftBehind(u32),
    /// This tag is lost or broken, and must be withdrawn.
    Lost {
        position: u32,
        reason: String,
    },
    /// This tag is on the pick list, but is not in the delivery.
    NotDelivered(u32),
    Reason(String),
    /// Show the tags that are waiting.
    List,
    /// The last entry was wrong.
    Undo,
    /// Postpone this, and continue with the tasks that do not depend on it.
    Later,
    /// Recompute the agenda. Evidence has arrived by another route, so the prompt may be out of date.
    Refresh,
}

/// An answer, with the id of the prompt that it is for.
#[derive(Debug, Clone, PartialEq)]
pub struct PromptReply {
    pub to: PromptId,
    pub answer: Answer,
}

impl Prompt {
    /// Whether the work waits for an answer. If not, it waits for the reader or the probe to detect
    /// something.
    pub fn awaits_an_answer(&self) -> bool {
        !(self.awaits_tags()
            || matches!(self.request, Request::MissingTag | Request::WaitForConditions))
    }

    pub fn awaits_tags(&self) -> bool {
        matches!(self.request, Request::AnyTag { .. } | Request::Tray { .. })
    }

    /// Whether this is a valid answer to the prompt.
    pub fn accepts(&self, answer: &Answer) -> bool {
        let fits = |asked: &OpenQuestion, value| {
            self.stage.as_ref().is_some_and(|stage| asked.question.accepts(value, stage))
        };
        let is_for_a_task = self.awaits_tags() || matches!(self.request, Request::Entry { .. });
        match (&self.request, answer) {
            (Request::Action(_), Answer::Done)
            | (Request::Pick(_), Answer::Done | Answer::Refresh)
            | (Request::Confirm(_), Answer::Value(Value::YesNo(_)))
            | (
                Request::Confirm(Confirmation::UnlikelyValue),
                Answer::Value(Value::Number(_) | Value::Time(_)),
            )
            | (
                Request::Confirm(Confirmation::RepeatRound | Confirmation::NewSample(_)),
                Answer::Undo | Answer::Later | Answer::Refresh,
            )
            | (Request::WaitForConditions, Answer::Later)
            | (Request::MeasuredGap, Answer::Value(Value::Number(0.0..) | Value::Unknown)) => true,
            (Request::Pick(tags), Answer::NotDelivered(position)) => tags.contains(position),
            (Request::Reason, Answer::Reason(reason)) => !reason.trim().is_empty(),
            (_, Answer::Silent(_) | Answer::LeftBehind(_) | Answer::List) => self.awaits_tags(),
            (_, Answer::Undo | Answer::Later | Answer::Refresh) => is_for_a_task,
            (_, Answer::Lost { reason, .. }) => is_for_a_task && !reason.trim().is_empty(),
            (Request::Entry { asked, .. }, Answer::Value(value)) => fits(asked, value),
            (Request::Entry { asked, tags, .. }, Answer::AllExcept { usual, named }) => {
                asked.is_answered_by_looking()
                    && fits(asked, usual)
                    && named.iter().all(|(tag, value)| tags.contains(tag) && fits(asked, value))
            }
            _ => false,
        }
    }
}

/// A message to the operator that needs no answer.
#[derive(Debug, Clone, PartialEq)]
pub enum Notice {
    Remark(Text),
    /// What to do with a round's tags. It applies until the stage changes.
    Instructions(Text),
    /// A test has started, so the tag must not be moved. This applies until the next notice.
    TestStarted(Text),
    /// Something has gone wrong, and needs the operator's attention.
    Warning(Text),
    /// A reading was stored. The tag may have more tests before it can be removed.
    Tested {
        stage: Option<Arc<Stage>>,
        position: u32,
        verdict: Verdict,
    },
    /// The tag or the tray can be removed. The verdict is the worst of the tests just done.
    ReadyToRemove {
        verdict: Verdict,
        text: Text,
    },
}

/// A front end, as one bench sees it. No method waits for longer than its time limit.
pub trait Operator: Send {
    /// Whether anyone can answer. If not, nothing waits for an answer.
    fn is_present(&self) -> bool {
        true
    }

    /// Replaces the bench's current prompt. `None` removes it.
    fn show(&mut self, prompt: Option<&Prompt>);

    /// Returns a reply, if one arrives within `timeout`.
    fn poll(&mut self, timeout: Duration) -> Option<PromptReply>;

    fn tell(&mut self, notice: &Notice);

    /// Whether the same person works at the other benches too.
    fn serves_every_bench(&self) -> bool {
        false
    }
}

/// The operator when nobody can answer: in a CI job, or when the input is not a terminal.
pub struct NoOperator;

impl Operator for NoOperator {
    fn is_present(&self) -> bool {
        false
    }

    fn show(&mut self, _: Option<&Prompt>) {}

    fn poll(&mut self, _: Duration) -> Option<PromptReply> {
        None
    }

    fn tell(&mut self, _: &Notice) {}
}
