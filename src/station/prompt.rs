//! This module converts a prompt into a short headline and buttons, for an operator who is a metre away
//! from the screen.

use jiff::Timestamp;
use serde::Serialize;

use crate::base::text::{Text, quantity, text};
use crate::bench::check::uhf_range::metres;
use crate::bench::prompt::{Action, Answer, Confirmation, Prompt, Request};
use crate::config::suite::StageKind;
use crate::journal::Colour;
use crate::rules::checks::UhfTest;
use crate::rules::entry::{OpenQuestion, Question};

/// A prompt as `parts/prompt.html` and `parts/bench.html` show it.
#[derive(Serialize)]
pub struct PromptView {
    id: String,
    /// The reader's number, from 1. It is `None` if there is only one reader.
    reader: Option<usize>,
    /// A few words to show in large type. It is `None` if the operator must read the whole text.
    headline: Option<Text>,
    text: Text,
    /// Each button's label, and the answer line that it sends.
    buttons: Vec<(Text, String)>,
    secondary_buttons: Vec<(Text, String)>,
    /// The time that the page counts down to, such as the end of a dwell.
    due: Option<Timestamp>,
    /// The positions of the tags that the prompt is about. The map highlights them.
    tags: Vec<u32>,
    /// Whether the operator answers for many tags at once, and can click on the map to name those that
    /// differ.
    takes_exceptions: bool,
    awaits_tags: bool,
    is_a_pick_list: bool,
    /// Whether the prompt is a wait that can be skipped in a rehearsal.
    can_be_skipped: bool,
    /// The label of the button that does the requested action on the simulated bench, in a rehearsal.
    simulated_action: Option<Text>,
}

impl PromptView {
    pub fn from_prompt(prompt: &Prompt, reader: Option<usize>) -> Self {
        let (due, tags) = match &prompt.request {
            Request::AnyTag { suggested: tag, .. }
            | Request::Action(Action::Place(tag))
            | Request::Confirm(
                Confirmation::WasOnAntenna(tag) | Confirmation::TagStayedInTheChamber(tag),
            ) => (None, vec![*tag]),
            Request::Tray { suggested: tags }
            | Request::Pick(tags)
            | Request::Confirm(Confirmation::HadExposure(tags)) => (None, tags.clone()),
            Request::Entry { asked, due, tags, .. } => {
                (*due, if asked.position.is_some() { tags.clone() } else { Vec::new() })
            }
            _ => (None, Vec::new()),
        };
        let secondary =
            [(Answer::Undo, text!("Undo"), "undo"), (Answer::Later, text!("Later"), "later")];
        let secondary = secondary.into_iter().filter(|(answer, ..)| prompt.accepts(answer));
        Self {
            id: prompt.id.to_string(),
            reader,
            headline: headline(prompt),
            text: prompt.text.clone(),
            buttons: buttons(prompt)
                .into_iter()
                .map(|(label, line)| (label, line.to_owned()))
                .chain(colour_buttons(prompt))
                .collect(),
            secondary_buttons: secondary.map(|(_, label, line)| (label, line.to_owned())).collect(),
            due,
            takes_exceptions: matches!(&prompt.request, Request::Entry { asked, .. } if asked.is_answered_by_looking())
                && tags.len() > 1,
            tags,
            is_a_pick_list: matches!(prompt.request, Request::Pick(_)),
            awaits_tags: prompt.awaits_tags(),
            can_be_skipped: due.is_some() || prompt.request == Request::WaitForConditions,
            simulated_action: simulated_action(&prompt.request),
        }
    }
}

fn headline(prompt: &Prompt) -> Option<Text> {
    Some(match &prompt.request {
        Request::AnyTag { suggested: position, gap_mm: 0 }
        | Request::Action(Action::Place(position)) => {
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
        Request::WaitForConditions => text!("Wait for the chamber"),
        Request::MissingTag | Request::Action(Action::PutTagBack) => text!("Put the tag back"),
        Request::Action(Action::PlaceReference) => text!("Put down the reference tag"),
        Request::Action(Action::LiftTag) => text!("Clear the antenna"),
        Request::Action(Action::RestartReader) => text!("Switch the reader off and on"),
        Request::Action(Action::SetGap(0)) => text!("Take the spacers out"),
        Request::Action(Action::SetGap(gap)) => text!("Set the gap to {gap} mm", gap),
        Request::Action(Action::MoveStand(_)) => return simulated_action(&prompt.request),
        Request::MeasuredGap => text!("Measure the gap"),
        Request::Pick(_) => text!("Pick the tags"),
        Request::Reason => text!("Give a reason"),
        Request::Confirm(Confirmation::NewSample(_)) => text!("Draw a new sample?"),
        Request::Confirm(_) => return None,
        Request::Entry { is_timed_by_probe: true, .. } => text!("The probe is timing the dwell"),
        Request::Entry { asked, tags, .. } => return entry_headline(prompt, asked, tags.len()),
    })
}

fn entry_headline(prompt: &Prompt, asked: &OpenQuestion, tag_count: usize) -> Option<Text> {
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
        (Question::Colour, _) if tag_count > 1 => text!("What colour are the tags?"),
        (Question::Answer, Some(position)) if tag_count == 1 => {
            text!("Tag {position}: {question}", position, question = stage.instruction())
        }
        (Question::Answer, _) => stage.instruction(),
        _ => return None,
    })
}

fn buttons(prompt: &Prompt) -> Vec<(Text, &'static str)> {
    let yes_and_no = || vec![(text!("Yes"), "y"), (text!("No"), "n")];
    let is_visual_stage =
        prompt.stage.as_ref().is_some_and(|stage| stage.kind == StageKind::Visual);
    match &prompt.request {
        Request::AnyTag { .. } => vec![(text!("The reader does not see this tag"), "silent")],
        Request::Tray { .. } => vec![(text!("The reader does not see this tray"), "silent")],
        Request::Action(_) => vec![(text!("Done"), "")],
        Request::Pick(_) => vec![(text!("They are all here"), "")],
        Request::Confirm(_) => yes_and_no(),
        Request::Entry { is_timed_by_probe: false, asked, tags, .. } => match asked.question {
            Question::Started | Question::Ended | Question::Recovered => vec![(text!("Now"), "")],
            Question::Provider => vec![(text!("This lab"), "")],
            Question::Declared(_) => vec![(text!("Not stated"), "n/a")],
            Question::Package => vec![(Text::label("hard"), "hard"), (Text::label("soft"), "soft")],
            Question::Answer if is_visual_stage && tags.len() > 1 => {
                vec![(text!("Yes, all of them"), "y all")]
            }
            Question::Answer if !is_visual_stage => {
                [yes_and_no(), vec![(text!("Cannot tell"), "n/a")]].concat()
            }
            Question::Answer | Question::Unissued => yes_and_no(),
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}

fn colour_buttons(prompt: &Prompt) -> Vec<(Text, String)> {
    let button = |colour: &Colour, suffix: &str| {
        (Text::label(colour.code()), format!("{}{suffix}", colour.code()))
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

fn simulated_action(request: &Request) -> Option<Text> {
    Some(match request {
        Request::Tray { .. } => text!("Lay down a tray"),
        Request::Action(Action::PlaceReference) => text!("Put down the reference tag"),
        Request::Action(Action::Place(position)) => text!("Put down tag {position}", position),
        Request::Action(Action::SetGap(gap)) => text!("Set the gap to {gap} mm", gap),
        Request::Action(Action::MoveStand(0)) => text!("Bring the stand close"),
        &Request::Action(Action::MoveStand(gap)) => {
            text!("Move the stand to {distance} m", distance = metres(gap))
        }
        Request::MissingTag | Request::Action(Action::PutTagBack) => text!("Put the tag back"),
        Request::Action(Action::RestartReader) => text!("Switch the reader off and on"),
        _ => return None,
    })
}
