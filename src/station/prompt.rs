//! A prompt as a person a metre from the screen needs it: a few large words, and buttons.

use jiff::Timestamp;
use serde::Serialize;

use crate::base::text::{Text, quantity, text};
use crate::bench::check::uhf_range::metres;
use crate::bench::prompt::{Action, Answer, Confirmation, Prompt, Request};
use crate::config::suite::StageKind;
use crate::journal::Colour;
use crate::rules::checks::UhfTest;
use crate::rules::entry::{OpenQuestion, Question};

#[derive(Serialize)]
pub struct Shown {
    id: String,
    /// From 1, where there are several.
    reader: Option<usize>,
    /// `None` where the whole text must be read.
    headline: Option<Text>,
    text: Text,
    /// Each with the line that it stands for.
    buttons: Vec<(Text, String)>,
    lesser_buttons: Vec<(Text, String)>,
    due: Option<Timestamp>,
    /// The tags that it is about, for the map.
    tags: Vec<u32>,
    /// Whether tags that differ can be named by a click on the map.
    takes_exceptions: bool,
    awaits_tags: bool,
    /// In a rehearsal.
    can_be_skipped: bool,
    /// What a rehearsal's hands are to do.
    movement: Option<Text>,
}

impl Shown {
    pub fn from_prompt(prompt: &Prompt, reader: Option<usize>) -> Self {
        let (due, tags) = match &prompt.request {
            Request::AnyTag { suggested: tag, .. }
            | Request::Done(Action::Place(tag))
            | Request::Confirm(Confirmation::LayOnTheAntenna(tag)) => (None, vec![*tag]),
            Request::Tray { suggested: tags }
            | Request::Confirm(Confirmation::WentWithTheOthers(tags)) => (None, tags.clone()),
            Request::Entry { asked, due, tags, .. } => {
                (*due, if asked.position.is_some() { tags.clone() } else { Vec::new() })
            }
            _ => (None, Vec::new()),
        };
        let lesser =
            [(Answer::Undo, text!("Undo"), "undo"), (Answer::Later, text!("Later"), "later")];
        let lesser = lesser.into_iter().filter(|(answer, ..)| prompt.takes(answer));
        Self {
            id: prompt.id.to_string(),
            reader,
            headline: headline(prompt),
            text: prompt.text.clone(),
            buttons: buttons(prompt)
                .into_iter()
                .map(|(label, line)| (label, line.to_owned()))
                .chain(colours(prompt))
                .collect(),
            lesser_buttons: lesser.map(|(_, label, line)| (label, line.to_owned())).collect(),
            due,
            takes_exceptions: matches!(&prompt.request, Request::Entry { asked, .. } if asked.is_by_eye())
                && tags.len() > 1,
            tags,
            awaits_tags: prompt.awaits_tags(),
            can_be_skipped: due.is_some() || prompt.request == Request::Conditions,
            movement: movement(&prompt.request),
        }
    }
}

fn headline(prompt: &Prompt) -> Option<Text> {
    Some(match &prompt.request {
        Request::AnyTag { suggested: position, gap_mm: 0 }
        | Request::Done(Action::Place(position)) => {
            text!("Put down tag {position}", position)
        }
        &Request::AnyTag { suggested: position, gap_mm }
            if prompt
                .stage
                .as_ref()
                .is_some_and(|stage| UhfTest::for_stage(stage.kind).is_some()) =>
        {
            text!(
                "Put tag {position} on the stand at {distance} m",
                position,
                distance = metres(gap_mm)
            )
        }
        Request::AnyTag { suggested: position, gap_mm } => {
            text!("Put tag {position} on the {gap_mm} mm spacer", position, gap_mm)
        }
        Request::Tray { .. } => text!("Lay down a tray"),
        Request::Conditions => text!("Wait for the chamber"),
        Request::MissingTag | Request::Done(Action::PutTagBack) => text!("Put the tag back"),
        Request::Done(Action::PlaceReference) => text!("Put down the reference tag"),
        Request::Done(Action::LiftTag) => text!("Clear the antenna"),
        Request::Done(Action::RestartReader) => text!("Switch the reader off and on"),
        Request::Done(Action::SetGap(0)) => text!("Take the spacers out"),
        Request::Done(Action::SetGap(gap)) => text!("Set the gap to {gap} mm", gap),
        Request::Done(Action::MoveStand(_)) => return movement(&prompt.request),
        Request::MeasuredGap => text!("Measure the gap"),
        Request::Confirm(_) => return None,
        Request::Entry { is_watched: true, .. } => text!("The probe is timing the dwell"),
        Request::Entry { asked, tags, .. } => return of_an_entry(prompt, asked, tags.len()),
    })
}

fn of_an_entry(prompt: &Prompt, asked: &OpenQuestion, tags: usize) -> Option<Text> {
    let stage = prompt.stage.as_deref()?;
    Some(match (&asked.question, asked.position) {
        (Question::Started, _) => text!("Begin the dwell"),
        (Question::Ended, _) if stage.dwell_h.is_none() => text!("Expose the tags"),
        (Question::Ended, _) => text!("Wait, then end the dwell"),
        (Question::Recovered, _) => text!("Let the tags rest"),
        (Question::Condition(condition), _) => {
            text!("Actual {name}?", name = quantity(&condition.name))
        }
        (Question::Provider, _) => text!("Who did this?"),
        (Question::Declared(parameter), _) => parameter.heading(),
        (Question::Drawing, _) => text!("Enter the drawing's sizes"),
        (Question::Dimension(dimension), Some(position)) => {
            text!("Tag {position}: {name}?", position, name = quantity(&dimension.name))
        }
        (Question::Colour, _) if tags > 1 => text!("What colour are the tags?"),
        (Question::Answer, Some(position)) if tags == 1 => {
            text!("Tag {position}: {question}", position, question = stage.instruction())
        }
        (Question::Answer, _) => stage.instruction(),
        _ => return None,
    })
}

fn buttons(prompt: &Prompt) -> Vec<(Text, &'static str)> {
    let yes_and_no = || vec![(text!("Yes"), "y"), (text!("No"), "n")];
    let is_of_tags = prompt.stage.as_ref().is_some_and(|stage| stage.kind == StageKind::Visual);
    match &prompt.request {
        Request::AnyTag { .. } | Request::Tray { .. } => {
            vec![(text!("It is down, and not noticed"), "silent")]
        }
        Request::Done(_) => vec![(text!("Done"), "")],
        Request::Confirm(_) => yes_and_no(),
        Request::Entry { is_watched: false, asked, tags, .. } => match asked.question {
            Question::Started | Question::Ended | Question::Recovered => vec![(text!("Now"), "")],
            Question::Provider => vec![(text!("This lab"), "")],
            Question::Declared(_) => vec![(text!("It is not stated"), "n/a")],
            Question::Package => vec![(Text::label("hard"), "hard"), (Text::label("soft"), "soft")],
            Question::Answer if is_of_tags && tags.len() > 1 => {
                vec![(text!("Yes, all of them"), "y all")]
            }
            Question::Answer if !is_of_tags => {
                [yes_and_no(), vec![(text!("It cannot be told"), "n/a")]].concat()
            }
            Question::Answer | Question::Unissued => yes_and_no(),
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn colours(prompt: &Prompt) -> Vec<(Text, String)> {
    let button = |colour: &Colour, ending: &str| {
        (Text::label(colour.code()), format!("{}{ending}", colour.code()))
    };
    match &prompt.request {
        Request::Entry { asked: OpenQuestion { question: Question::Colour, .. }, .. } => {
            Colour::ALL.iter().map(|colour| button(colour, " all")).collect()
        }
        Request::Entry {
            asked: OpenQuestion { question: Question::OrderedColour, .. }, ..
        } => Colour::ALL
            .iter()
            .filter(|&&colour| colour != Colour::Other)
            .map(|colour| button(colour, ""))
            .collect(),
        _ => Vec::new(),
    }
}

fn movement(request: &Request) -> Option<Text> {
    Some(match request {
        Request::Tray { .. } => text!("Lay down a tray"),
        Request::Done(Action::PlaceReference) => text!("Put down the reference tag"),
        Request::Done(Action::Place(position)) => text!("Put down tag {position}", position),
        Request::Done(Action::SetGap(gap)) => text!("Set the gap to {gap} mm", gap),
        Request::Done(Action::MoveStand(0)) => text!("Bring the stand close"),
        &Request::Done(Action::MoveStand(gap)) => {
            text!("Move the stand to {distance} m", distance = metres(gap))
        }
        Request::MissingTag | Request::Done(Action::PutTagBack) => text!("Put the tag back"),
        Request::Done(Action::RestartReader) => text!("Switch the reader off and on"),
        _ => return None,
    })
}
