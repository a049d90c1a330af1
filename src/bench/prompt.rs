//! What the engine asks of an operator, and what it hears back. A terminal, a browser and the
//! simulated operator all answer these same values.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use crate::base::outcome::Verdict;
use crate::base::text::Text;
use crate::config::Permission;
use crate::config::suite::Stage;
use crate::journal::{Order, Value};
use crate::rules::entry::OpenQuestion;

/// No two prompts of a run have the same id, even across a kill.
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
    /// The lot's id, or its run's name. `None` outside an inspection.
    pub lot: Option<Arc<str>>,
    pub stage: Option<Arc<Stage>>,
    pub request: Request,
    /// The same, in words.
    pub text: Text,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// Put down any tag that is waiting, on the spacers that are there. The reader will notice it.
    AnyTag {
        suggested: u32,
        gap_mm: u32,
    },
    /// Likewise a tray of them.
    Tray {
        suggested: Vec<u32>,
    },
    /// Wait until the chamber is back in its window. The probe will notice it.
    Conditions,
    /// Put back the tag that was taken off too early. The reader will notice it.
    MissingTag,
    /// Do this, and say when it is done.
    Done(Action),
    /// Measure the gap between the tag and the antenna, in millimetres.
    MeasuredGap,
    Confirm(Confirmation),
    Entry {
        asked: OpenQuestion,
        /// The earliest time that will do.
        due: Option<Timestamp>,
        /// Those of the round, or those that are looked at together with the blank's.
        tags: Vec<u32>,
        /// The probe will end this dwell, so an answer only cuts it short.
        is_watched: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Put down the tag at this position of the delivery.
    Place(u32),
    PlaceReference,
    LiftTag,
    PutTagBack,
    /// Switch it off and on.
    RestartReader,
    /// With spacers, in millimetres.
    SetGap(u32),
    /// The stand that UHF tags go on, to so many millimetres from the antenna. 0 is close up.
    MoveStand(u32),
}

/// A question for yes or no.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Confirmation {
    PositionerIsParked,
    /// No tag is near the antenna, whatever the reader makes it seem.
    AntennaIsEmpty,
    Permit(Permission),
    /// The tag at this position was on the antenna while it did not answer.
    LayOnTheAntenna(u32),
    /// A UHF tag stands so many millimetres from the antenna.
    StandsAt(u32),
    StayedInTheChamber,
    /// These tags all had the exposure, though they may have lain on a reader meanwhile.
    WentWithTheOthers(Vec<u32>),
    DoItAgain,
    /// The value just given is meant, unlikely as it is. A number or a time takes its place, as
    /// calipers have no key for no.
    UnlikelyValue,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Done,
    Value(Value),
    /// For all the tags that are looked at together, but for those that are named with their own.
    AllExcept {
        usual: Value,
        named: Vec<(u32, Value)>,
    },
    /// This tag, or whatever was suggested, is on the reader and was not noticed.
    Silent(Option<u32>),
    /// This tag did not have the exposure.
    LeftBehind(u32),
    Lost {
        position: u32,
        reason: String,
    },
    /// Which tags are waiting?
    List,
    /// The last entry was wrong.
    Undo,
    /// Leave this for now, and go on with whatever does not depend on it.
    Later,
    /// Evidence has come by another way, so this may no longer be the thing to do.
    LookAgain,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Reply {
    pub to: PromptId,
    pub answer: Answer,
}

impl Prompt {
    /// Whether nothing goes on until it is answered. Otherwise the reader is being watched.
    pub fn awaits_an_answer(&self) -> bool {
        !(self.awaits_tags() || matches!(self.request, Request::MissingTag | Request::Conditions))
    }

    pub fn awaits_tags(&self) -> bool {
        matches!(self.request, Request::AnyTag { .. } | Request::Tray { .. })
    }

    pub fn takes(&self, answer: &Answer) -> bool {
        let fits = |asked: &OpenQuestion, value| {
            self.stage.as_ref().is_some_and(|stage| asked.question.takes(value, stage))
        };
        let is_work = self.awaits_tags() || matches!(self.request, Request::Entry { .. });
        match (&self.request, answer) {
            (Request::Done(_), Answer::Done)
            | (Request::Confirm(_), Answer::Value(Value::YesNo(_)))
            | (
                Request::Confirm(Confirmation::UnlikelyValue),
                Answer::Value(Value::Number(_) | Value::Time(_)),
            )
            | (
                Request::Confirm(Confirmation::DoItAgain),
                Answer::Undo | Answer::Later | Answer::LookAgain,
            )
            | (Request::Conditions, Answer::Later)
            | (Request::MeasuredGap, Answer::Value(Value::Number(0.0..) | Value::Unknown)) => true,
            (_, Answer::Silent(_) | Answer::LeftBehind(_) | Answer::List) => self.awaits_tags(),
            (_, Answer::Undo | Answer::Later | Answer::LookAgain) => is_work,
            (_, Answer::Lost { reason, .. }) => is_work && !reason.trim().is_empty(),
            (Request::Entry { asked, .. }, Answer::Value(value)) => fits(asked, value),
            (Request::Entry { asked, tags, .. }, Answer::AllExcept { usual, named }) => {
                asked.is_by_eye()
                    && fits(asked, usual)
                    && named.iter().all(|(tag, value)| tags.contains(tag) && fits(asked, value))
            }
            _ => false,
        }
    }
}

/// Something said to the operator that needs no answer.
#[derive(Debug, Clone, PartialEq)]
pub enum Notice {
    Remark(Text),
    /// What to do with a round's tags. It holds for as long as the stage does.
    Instructions(Text),
    /// A test has begun. It holds until the next notice.
    HandsOff(Text),
    /// Something has gone wrong that the operator should look up for.
    Warning(Text),
    /// A reading is stored. The tag may have more to come before it can be taken off.
    Tested {
        stage: Option<Arc<Stage>>,
        position: u32,
        verdict: Verdict,
    },
    /// The tag or the tray can be taken off. The verdict is the worst of what it has just had.
    TakeOff {
        verdict: Verdict,
        text: Text,
    },
}

/// A front end, as one bench sees it. No method waits for longer than it is told to.
pub trait Operator: Send {
    /// False where nobody can answer, so that nothing waits for them.
    fn is_present(&self) -> bool {
        true
    }

    /// Takes the place of the bench's last prompt. `None` leaves it with none.
    fn show(&mut self, prompt: Option<&Prompt>);

    /// A reply that arrives within `patience`, if any.
    fn poll(&mut self, patience: Duration) -> Option<Reply>;

    fn tell(&mut self, notice: &Notice);

    /// Whether the same hands work the other benches too.
    fn serves_every_bench(&self) -> bool {
        false
    }
}

/// Nobody: a CI job, or a command whose input is not a terminal.
pub struct Absent;

impl Operator for Absent {
    fn is_present(&self) -> bool {
        false
    }

    fn show(&mut self, _: Option<&Prompt>) {}

    fn poll(&mut self, _: Duration) -> Option<Reply> {
        None
    }

    fn tell(&mut self, _: &Notice) {}
}
